"""The chapters on the team's findings, and on how everything moved since the earlier report."""

from collections import Counter
from collections.abc import Iterator

from riskval.base.words import sentences
from riskval.report import markdown as md
from riskval.report import numbers, tracking
from riskval.report.blocks import Anchor, Badge, Inline, Link, Rich, Table
from riskval.report.model import Action, Earlier, Outcome, Report, badges
from riskval.report.movement import moves


def severity(action: Action) -> Badge:
    return Badge(tracking.SEVERITY_STATUS[action.severity], action.severity.capitalize())


def who(action: Action) -> str:
    if action.due is None:
        return f"{action.owner}, with no date"
    when = "by" if action.state == "open" else "due"
    return f"{action.owner}, {when} {numbers.date(action.due)}"


def actions(report: Report) -> Iterator[str | md.Placed]:
    rows: list[list[Rich]] = [
        [
            _described(action, report),
            severity(action),
            f"{who(action)}.",
            sentences(*tracking.news(action), tracking.age(action, report.date)),
        ]
        for action in report.actions
    ]
    header = ["Finding", "Severity", "Who acts, and by when", "State"]
    caption = "Findings raised by the validation team, with who acts and by when."
    note = "The report has no date, so no finding can be shown to be overdue."
    if report.date:
        note = f"States and ages are at {numbers.date(report.date)}."
    yield md.Placed(Table("actions", caption, header, rows, "llll", note))


def _described(action: Action, report: Report) -> list[Inline]:
    name = action.name if action.name[-1] in ".?!" else f"{action.name}."
    impact = action.scr_impact
    if isinstance(impact, float):
        places = len(numbers.stated(impact).partition(".")[2])
        impact = numbers.Money(report.currency, places)(impact, sign=True)
    words = sentences(
        action.detail,
        f"Effect on the SCR: {impact}." if impact else None,
        action.response and f"Response: {action.response}",
    )
    text: list[Inline] = [Anchor(report.link_to(action, name)), f" {words}"]
    for section in (one for one in report.sections if one.id == action.analysis):
        text += [" Concerns: ", Link(report.name_of(section), section.id), "."]
    return text


def tally(report: Report) -> str:
    """What has happened to the findings, for page one."""
    counts = Counter(change for action in report.actions for change in action.changes)
    states = Counter(action.state for action in report.actions)
    if not report.actions:
        return ""
    still = numbers.counted(states["open"] + states["overdue"], "finding is", "findings are")
    text = f"{still} open" + (f", {states['overdue']} overdue." if states["overdue"] else ".")
    done = [f"{n} {word}" for word in ("opened", "closed", "downgraded") if (n := counts[word])]
    done += [f"{states['dropped']} dropped"] if states["dropped"] else []
    return f"{text} Since the earlier report: {numbers.listed(done)}." if done else text


def movement(report: Report, earlier: Earlier) -> Iterator[str | md.Placed]:
    dated = f", at {numbers.date(earlier.valuation_date)}" if earlier.valuation_date else ""
    yield md.inline(f"The earlier report is “{earlier.title}”{dated}.")
    rows: list[list[Rich]] = [
        [
            Link(move.name, move.section.id) if move.section else move.name,
            _cell(move.then),
            _cell(move.section.outcome if move.section else None),
            f"{move.word}: {numbers.listed(move.changes)}." if move.changes else move.word,
        ]
        for move in moves(report, earlier)
    ]
    header = ["Subject", "Earlier", "Now", "Movement"]
    note = "Two statuses are compared only if their criterion is the same."
    yield md.Placed(Table("movement", "How each analysis moved.", header, rows, "llll", note))


def _cell(outcome: Outcome | None) -> Rich:
    if outcome is None:
        return numbers.MISSING
    said = f" {numbers.capital(outcome.verdict)}. {outcome.headline}"
    return [*badges(outcome.status, outcome.judgement), said]
