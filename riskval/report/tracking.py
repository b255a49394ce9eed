"""Findings and registers from one report to the next: their state, and what was done to them."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from riskval.base.status import Status
from riskval.report import numbers
from riskval.report.model import Action, Change, RegisterItem, Severity, State

SEVERITY_STATUS: dict[Severity, Status] = {"high": "red", "medium": "amber", "low": "not_evaluated"}
_MILDEST_FIRST = ("low", "medium", "high")


_Item = TypeVar("_Item", Action, RegisterItem)
# The fields of a register's item whose change must be reported, and their names in a sentence.
WATCHED = {
    "title": "title",
    "value": "value",
    "rationale": "rationale",
    "mitigation": "mitigation",
    "scr_impact": "effect on the SCR",
    "status": "status",
}


def tracked(
    items: Sequence[_Item], before: Sequence[_Item] | None, day: datetime.date | None
) -> list[_Item]:
    """The items as they stand on `day`, and then those that were open `before` and are gone."""
    matches, gone = matched(items, before or ())
    found = []
    item: Any
    then: Any
    for item, then in zip(items, matches, strict=True):
        follow: Any = _followed if isinstance(item, Action) else _reviewed
        now: Any = follow(item, then, day)
        changes: Any = (*_of_its_life(item, then, before is not None), *now.changes)
        found.append(replace(now, state=_state(item, day), changes=changes))
    dropped = [one for one in gone if not one.closed and one.state != "dropped"]
    return found + [replace(_as_unchanged(one), state="dropped", changes=()) for one in dropped]


def _as_unchanged(item: _Item) -> _Item:
    if isinstance(item, Action):
        return replace(item, earlier_severity=None)
    return replace(item, earlier={})


def matched(
    actions: Sequence[_Item], before: Sequence[_Item]
) -> tuple[list[_Item | None], list[_Item]]:
    """Each item's earlier self, and the earlier ones that have none now.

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


def _followed(now: Action, then: Action | None, day: datetime.date | None) -> Action:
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
    return replace(now, changes=tuple(_of_a_finding(now)))


def _reviewed(
    now: RegisterItem, then: RegisterItem | None, day: datetime.date | None
) -> RegisterItem:
    if then is None or now.closed:
        return now
    earlier = {
        key: getattr(then, key)
        for key in WATCHED
        if _comparable(getattr(then, key)) != _comparable(getattr(now, key))
    }
    if now.sensitivity:
        # A measured effect moves with the model, and is no change of the item.
        earlier.pop("scr_impact", None)
    changes: list[Change] = ["changed"] if earlier else []
    # A new approval shows that the review took place.
    is_later = then.review_by and then.review_by < (now.review_by or datetime.date.max)
    if is_later and (now.approved in (None, then.approved) or not now.review_by):
        earlier["review_by"] = str(then.review_by)
        changes.append("extended")
    return replace(now, earlier=earlier, changes=tuple(changes))


def _comparable(value: float | str | None) -> float | str:
    """So that 25% and 0.25 are the same, and so are texts that differ in their spaces."""
    text = _key(None if value is None else str(value))
    with suppress(ValueError):
        return round(float(text[:-1]) / 100 if text.endswith("%") else float(text), 12)
    return text


def _state(action: Action | RegisterItem, day: datetime.date | None) -> State:
    if action.closed:
        return "closed"
    return "overdue" if action.due and day and action.due < day else "open"


def _of_its_life(now: _Item, then: _Item | None, compared: bool) -> Iterator[Change]:
    if compared and then is None:
        yield "opened"
    elif then and not now.closed and (then.closed or then.state == "dropped"):
        yield "reopened"
    if compared and now.closed and not (then and then.closed):
        yield "closed"


def _of_a_finding(now: Action) -> Iterator[Change]:
    if not now.closed and now.first_due and now.first_due < (now.due or datetime.date.max):
        yield "extended"
    if now.earlier_severity:
        yield "downgraded" if is_milder(now.severity, now.earlier_severity) else "upgraded"


def is_milder(severity: Severity, other: Severity) -> bool:
    return _MILDEST_FIRST.index(severity) < _MILDEST_FIRST.index(other)


def is_bad_news(action: Action | RegisterItem) -> bool:
    """Whether something has happened to it that must not pass unnoticed."""
    bad = {"extended", "downgraded", "upgraded", "reopened", "changed"}
    return action.state in ("overdue", "dropped") or bool(bad.intersection(action.changes))


def register_news(item: RegisterItem) -> Iterator[str]:
    """Its state and its changes, in sentences."""
    if item.state == "dropped":
        yield "Dropped: it was in the earlier report, and is gone without being closed."
    elif item.state == "overdue":
        yield "Its review is overdue."
    elif item.closed:
        yield "Closed since the earlier report." if "closed" in item.changes else "Closed."
    elif item.changes[:1] in (("opened",), ("reopened",)):
        yield "New." if "opened" in item.changes else "In use again."
    elif not item.changes:
        yield "In use."
    for key, was in item.earlier.items():
        if key == "review_by":
            day = numbers.date(datetime.date.fromisoformat(str(was)))
            yield f"Its review was due on {day}, and was put off."
        elif key in ("rationale", "mitigation"):
            yield f"Its {key} has changed."
        else:
            yield f"Its {WATCHED[key]} went from {_shown(was)} to {_shown(getattr(item, key))}."


def _shown(value: float | str | None) -> str:
    if value is None:
        return "none"
    return f"“{value}”" if isinstance(value, str) else numbers.stated(value)


def news(action: Action) -> Iterator[str]:
    """Its state and its changes, in sentences."""
    if action.state == "dropped":
        yield "Dropped: it was open in the earlier report, and is gone without being closed."
    elif action.state == "overdue":
        yield "The finding is overdue."
    elif action.closed:
        yield "Closed since the earlier report." if "closed" in action.changes else "Closed."
    else:
        ways = {"opened": "is new", "reopened": "was reopened"}
        yield f"The finding {ways.get(next(iter(action.changes), ''), 'is open')}."
    if "extended" in action.changes and action.first_due:
        how = "was put off" if action.due else "now has no date"
        yield f"It was first due on {numbers.date(action.first_due)}, and {how}."
    for change in {"downgraded", "upgraded"}.intersection(action.changes):
        yield f"It was {change} from {action.earlier_severity} to {action.severity}."


def age(action: Action, day: datetime.date | None) -> str:
    """A sentence: whole months since it was raised, or else since it was first reported."""
    start = action.raised or action.reported
    if not (start and day) or action.closed:
        return ""
    months = 12 * (day.year - start.year) + day.month - start.month - (day.day < start.day)
    if months < 1:
        return "It is under a month old." if action.raised else ""
    length = numbers.counted(months, "month")
    return f"It is {length} old." if action.raised else f"It is at least {length} old."
