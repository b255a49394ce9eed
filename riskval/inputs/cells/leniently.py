"""Columns in which a bad cell is no error: it reads as null, and the caller counts it.

Each function first takes the cells that are written plainly, which is quick, and then gives the
few others to the strict readers.
"""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import replace

import polars as pl

from riskval.inputs.cells import keys, numerals
from riskval.inputs.cells.dates import is_date, read_dates
from riskval.inputs.formats.grid import NATIVE, Column, Grid

# No marker of a missing value is longer, unless it is padded with spaces.
_LONGEST_MARKER = 5


def decimal_mark(grid: Grid, columns: Sequence[int]) -> str | None:
    """The mark that the first rows prove. Where commas separate the cells, it is the point."""
    marks = numerals.marks_shown(grid.layout.sample, columns)
    if len(marks) == 1:
        return marks.pop()
    return "." if grid.comma_separated and not marks else None


def missing(cells: pl.Series) -> pl.Series:
    """Which cells are blank, hold a marker such as N/A, or hold an error of Excel's."""
    if cells.dtype != pl.String:
        return pl.Series(numerals.are_missing(cells))
    first = pl.first()
    # Spaces, "#" and other signs sort before the digits, and letters with accents after "~".
    odd = (
        (first.str.len_bytes() <= _LONGEST_MARKER) & (first >= ":") | (first < "0") | (first > "~")
    )
    doubtful = cells.to_frame().lazy().filter(odd).unique().collect().to_series()
    markers = doubtful.filter(pl.Series(numerals.are_missing(doubtful)) | keys.are_errors(doubtful))
    return cells.is_in(markers.implode()).fill_null(True) if len(markers) else cells.is_null()


def numbers(column: Column, mark: str | None) -> pl.Series:
    """Without a `mark`, the column must prove its own."""
    cells = column.cells
    if cells.dtype != pl.String:
        values = cells.cast(pl.Float64) if cells.dtype.is_numeric() else _nulls(cells, pl.Float64)
    else:
        text = pl.first().str.replace_many([".", ","], ["x", "."]) if mark == "," else pl.first()
        plain = text.cast(pl.Float64 if mark else pl.Int64, strict=False).cast(pl.Float64)
        values = _with_the_rest(
            # A frame works on all cores, and a series on one.
            cells.to_frame().select(plain).to_series(),
            column,
            lambda rest: numerals.are_numbers(rest, mark),
            lambda rest: pl.Series(numerals.read_numbers(rest, mark).values),
        )
    return values if values.is_finite().all() else values.set(~values.is_finite(), None)


def dates(column: Column, order: str | None, epoch: datetime.date) -> pl.Series:
    """Without an `order` of day and month, the column must prove its own."""
    if column.cells.dtype == pl.Date:
        return column.cells
    column = replace(column, cells=column.cells.cast(pl.String))

    def are_dates(rest: pl.Series) -> pl.Series:
        known = [cell for cell in rest.unique() if is_date(cell.removeprefix(NATIVE), order, epoch)]
        return rest.is_in(known)

    # A year of two digits could be read as one of the first century.
    plain = column.cells.str.to_date("%Y-%m-%d", strict=False)
    plain = plain.set(plain < datetime.date(1000, 1, 1), None)
    return _with_the_rest(
        plain, column, are_dates, lambda rest: pl.Series(read_dates(rest, order, epoch)[0])
    )


def _with_the_rest(
    plain: pl.Series,
    column: Column,
    are_readable: Callable[[pl.Series], pl.Series],
    read: Callable[[Column], pl.Series],
) -> pl.Series:
    if plain.null_count() == column.cells.null_count():
        return plain
    at = (plain.is_null() & column.cells.is_not_null()).arg_true()
    at = at.filter(are_readable(column.cells.gather(at)))
    if not len(at):
        return plain
    rest = replace(column, cells=column.cells.gather(at), rows=column.rows[at.to_numpy()])
    return plain.scatter(at, read(rest))


def _nulls(cells: pl.Series, dtype: type[pl.DataType]) -> pl.Series:
    return pl.repeat(None, len(cells), dtype=dtype, eager=True)
