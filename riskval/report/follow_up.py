"""The validation team's own findings, and how everything moved since an earlier report."""

from collections.abc import Iterator

from riskval._status import Status, gravity
from riskval.report import markdown as md
from riskval.report import numbers
from riskval.report.blocks import Badge, Finding, Rich, Strong, Table
from riskval.report.model import Action, Earlier, Outcome, Report

SEVERITY_STATUS: dict[str, Status] = {"high": "red", "medium": "amber", "low": "not_evaluated"}


def actions(report: Report) -> Iterator[str | md.Placed]:
    names = {section.id: report.name_of(section) for section in report.sections}
    rows: list[list[Rich]] = []
    for action in report.actions:
        about = f" Concerns: {names[action.analysis]}." if action.analysis else ""
        title = action.title if action.title[-1] in ".?!" else f"{action.title}."
        rows.append(
            [
                [Strong(title), f" {action.detail or ''}{about}"],
                Badge(SEVERITY_STATUS[action.severity], action.severity.capitalize()),
                action.owner,
                numbers.date(action.due) if action.due else numbers.MISSING,
                _state(action, report),
            ]
        )
    header = ["Finding", "Severity", "Owner", "Due", "State"]
    caption = "Findings raised by the validation team, with who acts and by when."
    yield md.Placed(Table("actions", caption, header, rows, "lllll"))


def movement(report: Report, earlier: Earlier) -> Iterator[str | md.Placed]:
    dated = f", at {numbers.date(earlier.valuation_date)}" if earlier.valuation_date else ""
    yield md.inline(f"The earlier report is “{earlier.title}”{dated}.")
    rows: list[list[Rich]] = []
    for _, section in report.numbered():
        then, now = earlier.outcomes.get(section.id), section.finding
        moved = _direction(then.status, now.status) if then else "New"
        rows.append([report.name_of(section), _cell(then), _cell(now), moved])
    present = {section.id for section in report.sections}
    for name, then in earlier.outcomes.items():
        if name not in present:
            title = f"{then.entity}: {then.title}" if then.entity else then.title
            rows.append([title, _cell(then), numbers.MISSING, "Not repeated"])
    header = ["Subject", "Earlier", "Now", "Movement"]
    yield md.Placed(Table("movement", "How each analysis moved.", header, rows, "llll"))

    current = {action.title: action for action in report.actions}
    rows = [
        [
            action.title,
            action.severity.capitalize(),
            _state(current[action.title], report) if action.title in current else "Not mentioned",
        ]
        for action in earlier.actions
        if not action.closed
    ]
    if rows:
        caption = "What became of the team's findings that were open then."
        header = ["Finding", "Severity then", "Now"]
        yield md.Placed(Table("carried", caption, header, rows, "lll"))


def _state(action: Action, report: Report) -> str:
    if action.closed:
        return "Closed"
    late = action.due and report.valuation_date and action.due < report.valuation_date
    return "Overdue" if late else "Open"


def _cell(outcome: Outcome | Finding | None) -> Rich:
    if outcome is None:
        return numbers.MISSING
    return [
        Badge(outcome.status),
        f" {outcome.verdict[:1].upper()}{outcome.verdict[1:]}. {outcome.headline}",
    ]


def _direction(then: Status, now: Status) -> str:
    if then == now:
        return "Same status"
    if "not_evaluated" in (then, now):
        return "Now rated" if then == "not_evaluated" else "No longer rated"
    return "Worse" if gravity(now) > gravity(then) else "Better"
