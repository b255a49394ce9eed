"""The chapters on findings and registers, and on how everything moved since the earlier report."""

import datetime
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from riskval.base.status import Status
from riskval.base.words import as_sentence, sentences
from riskval.report import markdown as md
from riskval.report import numbers, tracking
from riskval.report.blocks import Anchor, Badge, Inline, Link, Rich, Table
from riskval.report.model import REGISTERS, Action, Earlier, Outcome, RegisterItem, Report, badges
from riskval.report.movement import moves

# With more analyses than this, those that stayed green are only named.
_ALL_MOVES = 8


def severity(action: Action) -> Badge:
    return Badge(tracking.SEVERITY_STATUS[action.severity], action.severity.capitalize())


def who(item: Action | RegisterItem) -> str:
    owner = item.owner or "No owner"
    if item.due is None:
        return f"{owner}, with no date"
    return f"{owner}, {'by' if item.state == 'open' else 'due'} {numbers.date(item.due)}"


def rating(item: RegisterItem) -> Badge | None:
    """The team's own, if its status is one."""
    word = (item.status or "").strip().casefold()
    return next((Badge(status) for status in ("green", "amber", "red") if status == word), None)


def concern_of(item: RegisterItem) -> Status | None:
    """Amber or red, if the team rates it so. Bad news makes it amber at least."""
    badge = None if item.closed else rating(item)
    if badge and badge.status != "green":
        return badge.status
    return "amber" if tracking.is_bad_news(item) else None


def actions(report: Report) -> Iterator[md.Placed]:
    rows = []
    for action in report.actions:
        impact = _effect(action, report)
        said = sentences(
            action.detail,
            impact and f"Effect on the SCR: {impact}.",
            action.response and f"Response: {action.response}",
        )
        about: list[Inline] = [said]
        for section in (one for one in report.sections if one.id == action.analysis):
            about += [" Concerns: ", Link(report.name_of(section), section.id), "."]
        state = sentences(*tracking.news(action), tracking.age(action, report.date))
        rows.append(_row(report, action, about, severity(action), state))
    caption = "Findings raised by the validation team, with who acts and by when."
    header = ["Finding", "Severity", "Who acts, and by when", "State"]
    yield _table(report, Table("actions", caption, header, rows, "llll"))


def register(report: Report, key: str) -> Iterator[md.Placed]:
    """The items come ranked by their effect on the SCR."""
    rows = []
    for item in report.registers[key]:
        details = {
            "Part": item.part,
            "Value": item.value,
            "Rationale": item.rationale,
            "Mitigation": item.mitigation,
            "Approved": item.approved and _as_a_date(item.approved),
            "Measured by the run": item.sensitivity and f"“{item.sensitivity}”",
        }
        about = sentences(
            *(as_sentence(f"{label}: {text}") for label, text in details.items() if text)
        )
        status: list[Inline] = [f"Status: {as_sentence(item.status)} "] if item.status else []
        if badge := rating(item):
            status = [badge, " "]
        state = [*status, sentences(*tracking.register_news(item))]
        rows.append(_row(report, item, [about], _effect(item, report) or "Not measured", state))
    caption = f"{REGISTERS[key]}, with the largest effect on the SCR first."
    header = ["Subject", "Effect on the SCR", "Who reviews, and by when", "State"]
    yield _table(report, Table(key, caption, header, rows, "lrll"))


def _row(
    report: Report, item: Action | RegisterItem, about: list[Inline], weight: Rich, state: Rich
) -> list[Rich]:
    name = Anchor(report.link_to(item, as_sentence(item.name)))
    return [[name, " ", *about], weight, f"{who(item)}.", state]


def _table(report: Report, table: Table) -> md.Placed:
    note = "The report has no date, so nothing can be shown to be overdue."
    if report.date:
        note = f"The states are those at {numbers.date(report.date)}."
    return md.Placed(replace(table, note=note))


def _as_a_date(text: str) -> str:
    with suppress(ValueError):
        return numbers.date(datetime.date.fromisoformat(text))
    return text


def _effect(item: Action | RegisterItem, report: Report) -> str | None:
    impact = item.scr_impact
    if not isinstance(impact, float):
        return impact
    places = len(numbers.stated(impact).partition(".")[2])
    if isinstance(item, RegisterItem) and item.sensitivity:
        places = max(numbers.decimals(None, impact) - 2, 0)
    return numbers.Money(report.own_currency, places)(impact, sign=True)


def tally(report: Report) -> str:
    """What has happened to the findings, for page one."""
    counts = Counter(change for action in report.actions for change in action.changes)
    states = Counter(action.state for action in report.actions)
    if not report.actions:
        return ""
    still = numbers.counted(states["open"] + states["overdue"], "finding is", "findings are")
    late = f", with {states['overdue']} overdue" if states["overdue"] else ""
    text = f"{still} open{late}."
    done = [f"{n} {word}" for word in ("opened", "closed", "downgraded") if (n := counts[word])]
    done += [f"{states['dropped']} dropped"] if states["dropped"] else []
    return f"{text} Since the earlier report: {numbers.listed(done)}." if done else text


def movement(report: Report, earlier: Earlier) -> Iterator[str | md.Placed]:
    dated = f", at {numbers.date(earlier.valuation_date)}" if earlier.valuation_date else ""
    yield md.inline(f"The earlier report is “{earlier.title}”{dated}.")
    found = moves(report, earlier)
    new = [move.name for move in found if move.word == "New"]
    same = [
        move
        for move in found
        if move.word == "Same status" and move.section and move.section.status == "green"
    ]
    rows: list[list[Rich]] = [
        [
            Link(move.name, move.section.id) if move.section else move.name,
            _cell(move.then),
            _cell(move.section.outcome if move.section else None),
            f"{move.word}: {numbers.listed(move.changes)}." if move.changes else move.word,
        ]
        for move in found
        if move.then and (move not in same or len(found) <= _ALL_MOVES)
    ]
    header = ["Subject", "Earlier", "Now", "Movement"]
    note = "Two statuses are compared only if their criterion is the same."
    if rows:
        yield md.Placed(Table("movement", "How the analyses moved.", header, rows, "llll", note))
    if same and len(found) > _ALL_MOVES:
        names = numbers.listed([f"“{move.name}”" for move in same])
        yield md.inline(f"Green in both reports, under the same criteria: {names}.")
    if new:
        yield md.inline(f"New in this report: {numbers.listed([f'“{name}”' for name in new])}.")


def _cell(outcome: Outcome | None) -> Rich:
    if outcome is None:
        return numbers.MISSING
    said = f" {outcome.headline}"
    return [*badges(outcome.status, outcome.judgement), said]
