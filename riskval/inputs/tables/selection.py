"""Which rows are data: all but totals, notes, those filtered out and missing values."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from riskval.base.caveats import Caveat
from riskval.base.words import counted, quote, quotes
from riskval.errors import InputError, did_you_mean
from riskval.inputs.cells import numerals
from riskval.inputs.cells.keys import matches, near_misses, read_texts
from riskval.inputs.sources import Source
from riskval.inputs.tables import totals
from riskval.inputs.tables.body import Body
from riskval.inputs.tables.layout import is_value


def choose_rows(body: Body, source: Source, at: Mapping[Any, int], numbers: Sequence[int]) -> None:
    """Leave the rows of data in `body`. `at` has each column's position, by the spec's name."""
    where, auto = body.grid.where, source.total_rows == "auto"
    if body.tail:
        totals.drop_foot(body, numbers, source.decimal, totals=auto)
    uneven = np.intersect1d(body.uneven, body.rows) if len(body.uneven) else body.uneven
    if len(uneven):
        raise InputError(
            f"{where}, row {uneven[0]}: the row has more cells, or fewer, than the header "
            f"({counted(len(uneven), 'such row')}). The file may be cut short, or a cell that "
            "holds the separator may lack its quotes. If the separator or the header was "
            "mistaken, set 'separator' or 'header'."
        )
    for name, values in source.filter.items():
        _filter(body, name, at[name], values)
    if source.missing == "skip" and numbers:
        absent = np.any([numerals.are_missing(body.frame[str(i)]) for i in numbers], axis=0)
        if absent.mean() > 0.1:
            body.grid.caveats.append(
                Caveat(
                    "missing_values",
                    f"In {where}, {absent.sum():,} of {absent.size:,} rows have no value and were "
                    "left out. The figures are wrong if those rows differ from the others. Supply "
                    "their values.",
                )
            )
        body.leave_out(absent, "without a value")
    if auto:
        totals.drop_subtotals(body, numbers, source.decimal)


def _filter(body: Body, name: str, position: int, values: tuple[str, ...]) -> None:
    column, where = body.column(position), body.grid.where
    kept, absent = matches(column, values)
    if absent:
        present = read_texts(column).unique(maintain_order=True).head(1000).to_list()
        raise InputError(
            f"{where}: no row has {quote(absent[0])} in column {quote(name)}, as 'filter' "
            f"asks.{did_you_mean(absent[0], present)} It has {quotes(present)}."
        )
    if near := near_misses(column.cells.filter(~kept), values):
        # Two spaces in a row would print as one.
        shown = [re.sub(" {2,}", lambda gap: f"[{len(gap[0])} spaces]", cell) for cell in near]
        message = (
            f"In {where}, the filter on {quote(name)} leaves out rows with {quotes(shown)}. "
            f"That is {quotes(values)} but for accents, spacing or punctuation. If those rows "
            "belong, add their spelling to 'filter'."
        )
        body.grid.caveats.append(Caveat("filter", message))
    body.leave_out(~kept.to_numpy(), f"by the filter on {quote(name)}")


def second_table(body: Body, position: int) -> InputError | None:
    """The error for a new header below an empty row, in the column of numbers at `position`."""
    steps, column = np.diff(body.rows), body.column(position)
    gaps = np.flatnonzero(steps > steps.min(initial=2**31))
    for last in gaps[:100].tolist():
        for i in range(last + 1, min(last + 6, len(body.rows) - 1)):
            cell = column.shown(i)
            if cell and not is_value(cell) and is_value(column.shown(i + 1)):
                return InputError(
                    f"{column.where}, row {body.rows[i]}: column {quote(column.name)} has "
                    f"{quote(cell)}, so a second table seems to start here. Set 'last_row: "
                    f"{body.rows[last]}' to read the first, or 'header: {body.rows[i]}' for this "
                    "one."
                )
            if is_value(cell):
                break
    return None
