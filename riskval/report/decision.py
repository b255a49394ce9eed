"""The one decision on a model change, from all of the report's tests of it."""

from collections.abc import Sequence

from riskval.base.status import Status, gravity
from riskval.report.model import Decision, Report, Section

DECISIONS: dict[Status, Decision] = {
    "red": "major",
    "amber": "not shown to be minor",
    "green": "minor",
}


def deciding(report: Report) -> list[tuple[Section, int]]:
    """For each change, the section that decides it and the number of sections that test it.

    Sections of different entities test one change. If an entity has several, they test different
    ones. A report that follows last year's with other analyses is no report on a change.
    """
    tests = [one for one in report.sections if one.share_of_threshold is not None]
    tests = [one for one in tests if one.status in DECISIONS]
    if not tests or (report.earlier and len(tests) < len(report.sections)):
        return []
    is_one_change = len({one.entity for one in tests}) == len(tests)
    changes: Sequence[Sequence[Section]] = [tests] if is_one_change else [[one] for one in tests]
    return [
        (max(own, key=lambda one: (gravity(one.status), one.share_of_threshold)), len(own))
        for own in changes
    ]


def decision_of(report: Report) -> Decision | None:
    """If the report is on one change."""
    found = deciding(report)
    return DECISIONS[found[0][0].status] if len(found) == 1 else None
