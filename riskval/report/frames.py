"""A data frame, or a mapping of columns, as a table."""

import numbers as number_types
from typing import Any

import numpy as np

from riskval.errors import ArgumentError
from riskval.report import Table, numbers


def as_table(data: Any, id: str, caption: str, decimals: int | None) -> Table:
    # A pandas index is data, unless it merely counts the rows.
    if hasattr(data, "reset_index") and (
        any(data.index.names) or list(data.index) != list(range(len(data)))
    ):
        data = data.reset_index()
    names = list(data.columns if hasattr(data, "columns") else data)
    columns = [_cells(list(data[name]), decimals) for name in names]
    if len({len(cells) for cells, _ in columns}) != 1:
        raise ArgumentError("A table needs at least one column, and all of the same length.")
    rows = [list(row) for row in zip(*(cells for cells, _ in columns), strict=True)]
    align = "".join(side for _, side in columns)
    return Table(id, caption, [str(name) for name in names], rows, align)


def _cells(values: list[Any], decimals: int | None) -> tuple[list[str], str]:
    """A column as text, and its alignment."""

    def absent(value: Any) -> bool:
        return value is None or (
            not isinstance(value, str) and str(value) in ("nan", "NaT", "<NA>")
        )

    present = [value for value in values if not absent(value)]
    if not all(isinstance(v, number_types.Real) and not isinstance(v, bool) for v in present):
        return [numbers.MISSING if absent(value) else str(value) for value in values], "l"
    if all(isinstance(value, number_types.Integral) for value in present):
        # A column of years takes no thousands separators.
        form = "d" if all(1900 <= value <= 2200 for value in present) else ",d"
        return [
            numbers.MISSING if absent(v) else format(v, form).replace("-", "−") for v in values
        ], "r"
    if decimals is None:
        decimals = numbers.decimals(
            None, max((abs(v) for v in present if np.isfinite(v)), default=0)
        )
    return [numbers.number(None if absent(v) else v, decimals) for v in values], "r"
