"""The one decision on a model change, from all of the report's tests of it."""

from collections.abc import Sequence
from typing import NamedTuple

from riskval.base.status import Status, gravity
from riskval.report.model import Decision, Report, Section

DECISIONS: dict[Status, Decision] = {
    "red": "major",
    "amber": "not shown to be minor",
    "green": "minor",
}


class Decided(NamedTuple):
    """One change: its status, the section that decides it, and how many sections bear on it."""

    status: Status
    section: Section
    n_tests: int


def deciding(report: Report) -> list[Decided]:
    """Each change of the report.

    Sections of different entities test one change. If an entity has several, they test different
    ones. A report that follows last year's with other analyses is no report on a change.
    """
    on_changes = [one for one in report.sections if one.is_on_changes]
    tests = [one for one in on_changes if one.share_of_threshold is not None]
    if not tests or (report.earlier and len(on_changes) < len(report.sections)):
        return []
    entities = {one.entity for one in tests}
    # A log of changes counts if it is rated. So does the move of an entity that has no test.
    others = [
        one
        for one in on_changes
        if one.share_of_threshold is None
        and (one.status != "not_evaluated" or one.entity not in entities)
    ]
    changes = [tests] if len(entities) == len(tests) else [[one] for one in tests]
    return [_decided(own, others) for own in changes]


def _decided(tests: Sequence[Section], others: Sequence[Section]) -> Decided:
    """The `others` do not measure this change alone, so they cannot show that it is major."""
    worst = max(tests, key=lambda one: (gravity(one.status), one.share_of_threshold))
    in_doubt = [one for one in (worst, *others) if one.status != "green"]
    count = len(tests) + len(others)
    if worst.status == "red" or not in_doubt:
        return Decided(worst.status, worst, count)
    return Decided("amber", in_doubt[0], count)


def decision_of(report: Report) -> Decision | None:
    """If the report is on one change."""
    found = deciding(report)
    return DECISIONS[found[0].status] if len(found) == 1 else None
