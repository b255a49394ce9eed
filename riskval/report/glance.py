"""A result at a glance, as Jupyter shows it: its conclusion and a small table.

Each section registers how its own results are worded. Any other result shows its fields.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import singledispatch
from typing import Any

from riskval.base.result import Bundle, Result
from riskval.report import Finding, Table, numbers
from riskval.report.blocks import Block, Rich


@dataclass(frozen=True)
class Glance:
    """`said` is a finding, or a few sentences; None where the table has to speak."""

    said: Finding | str | None
    table: Table


@singledispatch
def glance(result: Result) -> Glance:
    return Glance(None, fields_of(result))


@glance.register
def _bundle(result: Bundle) -> Glance:
    return glance(result.lead)


def has_glance(result: Result) -> bool:
    """Whether a section has registered one for it."""
    if isinstance(result, Bundle):
        return has_glance(result.lead)
    return glance.dispatch(type(result)) is not glance.dispatch(object)


def small_table(header: Sequence[str], rows: Sequence[Sequence[Rich]], align: str = "") -> Table:
    return Table("result", "", header, rows, align)


def first_table(blocks: Iterable[Block]) -> Table:
    return next(block for block in blocks if isinstance(block, Table))


def fields_of(result: Any, *names: str) -> Table:
    """The named fields; by default all that hold something."""
    chosen = names or [f.name for f in fields(result) if f.repr and f.name != "warnings"]
    values = {name: getattr(result, name) for name in chosen}
    rows = [[name, _text(value)] for name, value in values.items() if value is not None]
    return small_table(["Field", "Value"], rows)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return numbers.number(value, numbers.decimals(None, value))
    if isinstance(value, Result):
        return _text(getattr(value, "value", type(value).__name__))
    if isinstance(value, Mapping | tuple | list):
        return numbers.counted(len(value), "item")
    return str(getattr(value, "spelling", value))


def of_an_estimate(result: Any, value: float, opening: str) -> Glance:
    """For a result with a `standard_error`, an interval and `n_observations`."""
    show = numbers.Money(None, numbers.decimals(result.standard_error, value))
    amount = show.bare(value)
    said = f"{opening} {'unbounded' if amount == numbers.MISSING else amount}."
    figures = {"Estimate": amount}
    if result.confidence_level and (result.low, result.high) != (None, None):
        name = f"{numbers.level(result.confidence_level)} interval"
        ends = show.span(result.low, result.high)
        said += f" Allowing for sampling error, its {name} is {ends}."
        figures |= {name: ends, "Standard error": show.bare(result.standard_error)}
    figures["Observations"] = f"{result.n_observations:,}"
    return Glance(said, small_table([*figures], [[*figures.values()]], "r" * len(figures)))
