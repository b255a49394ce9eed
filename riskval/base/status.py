"""The four statuses of a result, and their order."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

Status: TypeAlias = Literal["green", "amber", "red", "not_evaluated"]
_MILDEST_FIRST = ("not_evaluated", "green", "amber", "red")


def gravity(status: str) -> int:
    """A rank for comparing statuses; red is the worst."""
    return _MILDEST_FIRST.index(status)


def gravest(statuses: Iterable[Status]) -> Status:
    return max(statuses, key=gravity, default="not_evaluated")
