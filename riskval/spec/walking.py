"""Every value within a checked spec, with the keys that lead to it."""

from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import BaseModel

from riskval.inputs.amounts import StatedAmount

_T = TypeVar("_T")
Keys = tuple[str, ...]


def walk(value: Any, at: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """`value` and all that it holds. The items of a list count from 1, as in an override."""
    yield at, value
    items: Any = ()
    if isinstance(value, BaseModel | dict):
        items = dict(value).items()
    elif isinstance(value, list | tuple):
        items = enumerate(value, 1)
    for key, item in items:
        yield from walk(item, (*at, str(key)))


def all_of(kind: type[_T], value: Any) -> list[_T]:
    """Those of one type."""
    return [item for _, item in walk(value) if isinstance(item, kind)]


def amounts_read(value: Any) -> list[StatedAmount]:
    """Those that were read from a cell."""
    return [amount for amount in all_of(StatedAmount, value) if amount.reading]
