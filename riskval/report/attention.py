"""What needs attention: all that is red, amber, overdue, dropped, loosened or overridden."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from riskval.base.status import Status, gravest, gravity
from riskval.base.words import as_sentence, sentences
from riskval.report import numbers, tracking
from riskval.report.blocks import Badge, Inline, Link, Rich
from riskval.report.follow_up import concern_of, severity, who
from riskval.report.model import Action, Report, Section, badges, graver
from riskval.report.movement import Move, moves
from riskval.report.revision import revised

_ITEMS = {"expert_judgements": "Expert judgement", "model_limitations": "Limitation"}


@dataclass(frozen=True)
class Point:
    """A row of the table. Among those of one `status`, the `pressing` ones come first."""

    status: Status
    pressing: bool
    subject: str | Link
    what: str
    who: Sequence[Inline] = ()
    badges: Rich = ""


def points(report: Report) -> list[Point]:
    """The most serious first."""
    found = list(_points(report))
    return sorted(found, key=lambda point: (-gravity(point.status), not point.pressing))


def _points(report: Report) -> Iterator[Point]:
    earlier = moves(report, report.earlier) if report.earlier else []
    with_news = {move.section.id: move for move in earlier if move.section and move.news}
    left = {id(one): one for one in report.actions if not one.closed or tracking.is_bad_news(one)}
    for _, section in report.numbered():
        grave = section.status in ("red", "amber") and len(report.sections) > 1
        if grave or section.judgement or section.id in with_news:
            own = [action for action in report.actions if action.analysis == section.id]
            remedies = [action for action in own if action.state in ("open", "overdue")]
            # A finding that says no more than the status does needs no row of its own.
            for action in (one for one in remedies if _adds_nothing(one, section)):
                del left[id(action)]
            yield _of_section(report, section, with_news.get(section.id), remedies)
    yield from (_of_finding(report, action) for action in left.values())
    yield from _of_the_registers(report)
    yield from _of_the_parts(report)
    for move in earlier:
        if move.section is None and move.then:
            was = graver(move.then.status, move.then.judgement)
            marks = badges(move.then.status, move.then.judgement)
            yield Point(gravest([was, "green"]), True, move.name, move.news, (), ["Was ", *marks])
    if old := report.superseded:
        for subject, text, _ in (change for change in revised(report, old) if change[2]):
            yield Point("amber", False, subject, f"Changed since the version before. {text}")
    if report.unchanged:
        what = f"{numbers.capital(numbers.listed(report.unchanged, most=8))}."
        yield Point("amber", True, "Unchanged since the earlier report", what)


def _of_the_registers(report: Report) -> Iterator[Point]:
    for key, items in report.registers.items():
        for item in items:
            if status := concern_of(item):
                bad = tracking.is_bad_news(item)
                said = tracking.register_news(item) if bad else [f"The team rates it {status}."]
                name = report.link_to(item, f"{_ITEMS[key]} {item.name}")
                yield Point(status, bad, name, sentences(*said), [f"{who(item)}."], Badge(status))


def _of_the_parts(report: Report) -> Iterator[Point]:
    for part in report.parts:
        if part.material and part.state in ("overdue", "untested"):
            share = (
                f"It makes up {numbers.percent(part.share, 0)} of the SCR." if part.share else ""
            )
            state = "This report has no rated test of this part."
            if part.next_due:
                state += f" Its validation was due on {numbers.date(part.next_due)}."
            badge = Badge("amber", "Overdue" if part.state == "overdue" else "Not tested")
            owner = [f"{part.owner}."] if part.owner else []
            yield Point("amber", True, part.name, sentences(state, share), owner, badge)


def _adds_nothing(action: Action, section: Section) -> bool:
    graver_than_it = gravity(tracking.SEVERITY_STATUS[action.severity]) > gravity(section.status)
    return not (graver_than_it or tracking.is_bad_news(action))


def _of_section(
    report: Report, section: Section, move: Move | None, remedies: Sequence[Action]
) -> Point:
    found, judgement = section.finding, section.judgement
    what = sentences(
        as_sentence(found.headline),
        move.news if move else None,
        f"The team judges it {judgement.status}: {judgement.reason}" if judgement else None,
    )
    actors: list[Inline] = []
    for action in remedies:
        actors += [report.link_to(action), f" ({action.severity} severity). {who(action)}. "]
    # Whatever was loosened or overridden ranks with the ambers, and a former red with the reds.
    status = gravest([section.status, "amber", move.then.status if move and move.then else "amber"])
    subject = Link(report.name_of(section), section.id)
    return Point(status, bool(move or judgement), subject, what, actors, section.badges)


def _of_finding(report: Report, action: Action) -> Point:
    bad = tracking.is_bad_news(action)
    statuses = [
        tracking.SEVERITY_STATUS[one] for one in (action.severity, action.earlier_severity) if one
    ]
    status = gravest([*statuses, "amber"] if bad else statuses)
    what = sentences(*tracking.news(action), tracking.age(action, report.date) if bad else None)
    return Point(status, bad, report.link_to(action), what, [f"{who(action)}."], severity(action))
