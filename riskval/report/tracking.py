"""The team's findings from one report to the next: their state, and what has been done to them."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace

from riskval.base.status import Status
from riskval.report import numbers
from riskval.report.model import Action, Change, Earlier, Severity, State

SEVERITY_STATUS: dict[Severity, Status] = {"high": "red", "medium": "amber", "low": "not_evaluated"}
_MILDEST_FIRST = ("low", "medium", "high")


def tracked(
    actions: Sequence[Action], earlier: Earlier | None, day: datetime.date | None
) -> list[Action]:
    """The findings as they stand on `day`, and then those that were open `earlier` and are gone."""
    before = []
    if earlier:
        before = [replace(one, reported=one.reported or earlier.date) for one in earlier.actions]
    matches, gone = matched(actions, before)
    found = [
        _followed(action, then, day, compared=earlier is not None)
        for action, then in zip(actions, matches, strict=True)
    ]
    dropped = [one for one in gone if not one.closed and one.state != "dropped"]
    return found + [
        replace(one, state="dropped", changes=(), earlier_severity=None) for one in dropped
    ]


def matched(
    actions: Sequence[Action], before: Sequence[Action]
) -> tuple[list[Action | None], list[Action]]:
    """Each finding's earlier self, and the earlier ones that have none now.

    They match by id. Where either lacks one, they match by title.
    """
    left = dict(enumerate(before))
    by_id = {_key(one.id): at for at, one in left.items() if one.id}
    matches = [left.pop(by_id.get(_key(one.id), -1), None) if one.id else None for one in actions]
    by_title: dict[str, list[int]] = {}
    for at, one in left.items():
        by_title.setdefault(_key(one.title), []).append(at)
    for place, action in enumerate(actions):
        for at in by_title.get(_key(action.title), ()):
            if not matches[place] and at in left and not (action.id and left[at].id):
                matches[place] = left.pop(at)
    return matches, list(left.values())


def _key(text: str | None) -> str:
    return " ".join((text or "").casefold().split())


def _followed(
    now: Action, then: Action | None, day: datetime.date | None, *, compared: bool
) -> Action:
    # The earliest date stands, so that rewriting one cannot hide a finding's age or its delay.
    versions = [now, then] if then else [now]
    raised = min((one.raised for one in versions if one.raised), default=None)
    dues = [day for one in versions for day in (one.first_due, one.due) if day]
    now = replace(
        now,
        raised=raised,
        first_due=min(dues, default=None),
        reported=then.reported if then else day,
        earlier_severity=then.severity if then and then.severity != now.severity else None,
    )
    return replace(now, state=_state(now, day), changes=tuple(_changes(now, then, compared)))


def _state(action: Action, day: datetime.date | None) -> State:
    if action.closed:
        return "closed"
    return "overdue" if action.due and day and action.due < day else "open"


def _changes(now: Action, then: Action | None, compared: bool) -> Iterator[Change]:
    if compared and then is None:
        yield "opened"
    elif then and not now.closed and (then.closed or then.state == "dropped"):
        yield "reopened"
    if compared and now.closed and not (then and then.closed):
        yield "closed"
    if not now.closed and now.first_due and now.first_due < (now.due or datetime.date.max):
        yield "extended"
    if now.earlier_severity:
        yield "downgraded" if is_milder(now.severity, now.earlier_severity) else "upgraded"


def is_milder(severity: Severity, other: Severity) -> bool:
    return _MILDEST_FIRST.index(severity) < _MILDEST_FIRST.index(other)


def is_bad_news(action: Action) -> bool:
    """Whether something has happened to it that must not pass unnoticed."""
    bad = {"extended", "downgraded", "upgraded", "reopened"}
    return action.state in ("overdue", "dropped") or bool(bad.intersection(action.changes))


def news(action: Action) -> Iterator[str]:
    """Its state and its changes, in sentences."""
    if action.state == "dropped":
        yield "Dropped: it was open in the earlier report, and is gone without being closed."
    elif action.state == "overdue":
        yield "Overdue."
    elif action.closed:
        yield "Closed since the earlier report." if "closed" in action.changes else "Closed."
    else:
        yield {"opened": "Open, and new.", "reopened": "Reopened."}.get(
            next(iter(action.changes), ""), "Open."
        )
    if "extended" in action.changes and action.first_due:
        how = "Extended" if action.due else "Its date was removed"
        yield f"{how}: it was first due on {numbers.date(action.first_due)}."
    for change in {"downgraded", "upgraded"}.intersection(action.changes):
        yield f"{change.capitalize()} from {action.earlier_severity} to {action.severity}."


def age(action: Action, day: datetime.date | None) -> str:
    """A sentence: whole months since it was raised, or else since it was first reported."""
    start = action.raised or action.reported
    if not (start and day) or action.closed:
        return ""
    months = 12 * (day.year - start.year) + day.month - start.month - (day.day < start.day)
    if months < 1:
        return "Under a month old." if action.raised else ""
    length = numbers.counted(months, "month")
    return f"{length} old." if action.raised else f"At least {length} old."
