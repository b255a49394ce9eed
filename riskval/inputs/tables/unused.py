"""The columns that a spec does not name: a bounded sample of them, for the checks of doubts."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.errors import InputError
from riskval.inputs import limits
from riskval.inputs.cells import numerals
from riskval.inputs.cells.dates import read_dates, rough_dates
from riskval.inputs.formats.grid import NATIVE, Block, Column, Grid, RowNumbers
from riskval.inputs.sources import Source
from riskval.inputs.tables.layout import MISSING

MOST_COLUMNS = 40
_MOST_CELLS = 400_000
_MOST_ROWS = 100_000
_STRETCH = 128
_GLANCE = 200


@dataclass(frozen=True)
class Spare:
    """An unused column at the rows examined. It is `first` if no named column stands before it."""

    name: str
    first: bool
    _cells: pl.Series
    _source: Source
    _epoch: datetime.date

    @cached_property
    def text(self) -> pl.Series:
        """The cells, trimmed, with null for a blank."""
        text = self._cells.cast(pl.String).str.strip_prefix(NATIVE).str.strip_chars()
        return text.set(text.fill_null("") == "", None)

    @cached_property
    def labels(self) -> pl.Series:
        """The cells that name something: not blanks, markers such as N/A, or zero."""
        text = self.text.drop_nulls()
        return text.filter(~text.str.contains(MISSING) & (text != "0"))

    @cached_property
    def numbers(self) -> Floats | None:
        """The values, with NaN for any other cell, if nearly all cells are numbers."""
        mark = self._source.decimal
        if self._cells.dtype == pl.Date or not len(self._glance):
            return None
        if np.isfinite(numerals.rough_numbers(self._glance, mark)).mean() < 0.9:
            return None
        return numerals.rough_numbers(self._cells, mark)

    @cached_property
    def fractional(self) -> bool:
        """Whether it holds measurements, which are neither ids nor labels."""
        return self.numbers is not None and bool((self.numbers % 1 > 0).any())

    @cached_property
    def calendar_years(self) -> bool:
        years = self.numbers
        return not (years is None or self.fractional or ((years < 1850) | (years > 2200)).any())

    @cached_property
    def days(self) -> NDArray[np.int64] | None:
        """Evenly spaced cells as day numbers, if they are dates."""
        cells = self._glance
        if self.fractional or not len(cells) or not re.search("[0-9]", str(cells[0])):
            return None
        column = Column(self.name, cells, np.zeros(len(cells), np.uint32), "")
        readings = []
        for order in [self._source.date_order] if self._source.date_order else ["dmy", "mdy"]:
            with suppress(InputError):
                readings.append(read_dates(column, order, self._epoch)[0].astype(np.int64))
        # Where day and month could be either way round, the smoother series is the likelier.
        return min(readings, key=lambda days: np.abs(np.diff(days)).sum(), default=None)

    @cached_property
    def times(self) -> NDArray[np.datetime64] | None:
        """Each row's year or day, if nearly all have one. The others get that of the row above."""
        if self.calendar_years and self.numbers is not None:
            times = (self.numbers - 1970).astype("datetime64[Y]")
        elif len(self._glance) and np.isnat(self._rough_dates(self._glance)).mean() < 0.1:
            times = self._rough_dates(self._cells)
        else:
            return None
        known = np.flatnonzero(~np.isnat(times))
        if known.size < 0.9 * times.size:
            return None
        return times[known[(known.searchsorted(np.arange(times.size), "right") - 1).clip(0)]]

    def _rough_dates(self, cells: pl.Series) -> NDArray[np.datetime64]:
        text = cells.cast(pl.String).str.strip_prefix(NATIVE).str.strip_chars()
        return rough_dates(text, self._source.date_order, self._epoch)

    @cached_property
    def _glance(self) -> pl.Series:
        cells = self._cells.gather_every(max(1, len(self._cells) // _GLANCE))
        return cells.filter(cells.cast(pl.String).str.strip_chars().fill_null("") != "")


@dataclass(frozen=True)
class Unused:
    """A table's unused columns. `at` gives the table's rows that they show, of `rows` in all."""

    file: str
    columns: Sequence[Spare]
    at: NDArray[np.intp]
    rows: int


class Sampler:
    """Keeps all rows of a small file, and ever fewer as a large one goes on.

    Rows with the same cell in the column `by` are kept or dropped together, so that a year stays
    whole wherever its rows stand. Without that column, stretches of rows are.
    """

    def __init__(self, columns: Sequence[int], by: int | None, *, whole: bool = False) -> None:
        self.columns, self._by = columns, by
        self._most = min(_MOST_ROWS, _MOST_CELLS // max(len(columns), 1))
        if whole:
            self._most = limits.ROWS
        self._frames: list[pl.DataFrame] = []
        self._every = 1

    def add(self, block: Block) -> None:
        if not self.columns:
            return
        rows = pl.Series("row", block.rows)
        lot = rows // _STRETCH if self._by is None else block.frame[str(self._by)].hash(1)
        names = [str(i) for i in self.columns]
        frame = self._thinned(block.frame.select(names).with_columns(rows, lot.alias("lot")))
        # A copy of the text lets go of the piece of the file that it points into.
        self._frames.append(
            frame.with_columns(pl.col(pl.String) + "") if self._every > 1 else frame
        )
        while sum(frame.height for frame in self._frames) > self._most and self._every < 2**30:
            self._every *= 2
            self._frames = list(map(self._thinned, self._frames))

    def unused(self, name: str, grid: Grid, source: Source, rows: RowNumbers) -> Unused:
        """The sample, less the rows that are not among those in use."""
        if not self._frames:
            return Unused(name, (), np.empty(0, np.intp), len(rows))
        frame = pl.concat(self._frames)
        at = np.minimum(rows.searchsorted(frame["row"].to_numpy()), len(rows) - 1)
        used = rows[at] == frame["row"].to_numpy()
        frame, names = frame.filter(pl.Series(used)), grid.layout.names
        columns = [
            Spare(names[i] or str(i + 1), not any(names[:i]), frame[str(i)], source, grid.epoch)
            for i in self.columns
        ]
        return Unused(name, columns if used.sum() > 1 else (), at[used], len(rows))

    def _thinned(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.filter(frame["lot"] % self._every == 0) if self._every > 1 else frame
