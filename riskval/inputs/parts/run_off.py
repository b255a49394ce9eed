"""When each cell of a triangle lies, and whether the cells are cumulative.

Time is in months. Each cell has the last month of its origin period, and the month at whose end it
was valued. A grid has a row for each origin period and a column for each step of development.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from riskval._arguments import Floats
from riskval._caveats import Caveat
from riskval._words import quote
from riskval.errors import InputError
from riskval.inputs.cells.periods import MONTHS_IN, month_in_words, read_count, read_periods

if TYPE_CHECKING:
    from riskval.inputs.parts.triangles import TriangleSource

Months = NDArray[np.int64]
_UNITS = {12: "years", 6: "half-years", 3: "quarters", 1: "months"}
_MOST_YEARS = 150


@dataclass(frozen=True)
class Cells:
    """The `names` of the lines. Then for each cell: its line, row, two labels and amount."""

    names: list[str]
    lines: NDArray[np.intp]
    rows: NDArray[np.intp]
    origins: NDArray[Any]
    developments: NDArray[Any]
    amounts: Floats


@dataclass(frozen=True)
class Timing:
    """Each cell's months. An origin lasts `length` months, and cells lie `step` months apart.

    Unless they are `dated`, the origins were merely numbered.
    """

    origins: Months
    ends: Months
    length: int
    step: int
    dated: bool
    in_words: str

    @classmethod
    def of(cls, cells: Cells, source: TriangleSource, place: Callable[[int], str]) -> Timing:
        def refuse(at: Any, problem: str) -> InputError:
            return InputError(f"{place(int(cells.rows[at]))}: {problem}")

        origins, length, dated = _months(cells.origins, source, "origin", refuse)
        if not dated:
            length = MONTHS_IN[source.origins_in or "years"]
            if np.unique(origins).size > 30 and not source.origins_in:
                raise refuse(
                    0, "the origins are numbered, and many. Give their unit as 'origins_in'."
                )
            origins = (origins - origins.min() + 1) * length + 11
        ends, step, is_calendar = _months(cells.developments, source, "development", refuse)
        filled = np.nan_to_num(cells.amounts) != 0
        if not filled.any():
            raise refuse(0, "the triangle has no amount other than zero.")
        if is_calendar:
            if not dated:
                raise refuse(0, "development is by calendar period, but the origin is no period.")
            told = f"development by calendar {_UNITS[step].removesuffix('s')}"
            if (early := filled & (ends <= origins - length)).any():
                at = early.argmax()
                raise refuse(
                    at,
                    f"{quote(cells.developments[at])} lies before its origin "
                    f"{quote(cells.origins[at])}. Check that 'origin' and 'development' name the "
                    "right columns.",
                )
        else:
            unit = _lag_unit(origins[filled], ends[filled], length, source.lags_in)
            step = unit * int(np.gcd.reduce(np.diff(np.unique(ends))) or 1)
            if unit * ends.min() > max(step, length):
                at = int(ends.argmin())
                raise refuse(
                    at,
                    f"development starts at {quote(cells.developments[at])}, so the first period "
                    "is missing. Supply it, or correct its label.",
                )
            # Lags count from 0 or from 1. Months may start within a step, as 6, 18 and 30 do.
            ends = origins - length + unit * ends + step * (ends.min() == 0)
            told = f"lags in {_UNITS[unit]}"
        if 12 % step or ends.max() - origins.min() > 12 * _MOST_YEARS:
            raise refuse(
                int(ends.argmax()),
                f"development goes in steps of {step} months, over "
                f"{(ends.max() - origins.min()) // 12} years. Check the periods, and 'lags_in'.",
            )
        return cls(origins, ends, length, step, dated, f"origins in {_UNITS[length]}, {told}")

    def grid_months(self, grid: Floats) -> tuple[Months, Months]:
        """The origin of each row of a grid, and the valuation of each of its cells."""
        origins = self.origins.min() + self.length * np.arange(len(grid))[:, None]
        return origins, origins + self.first_age + self.step * np.arange(grid.shape[1])

    @cached_property
    def places(self) -> tuple[Months, Months]:
        """Each cell's row and column in a grid."""
        rows = (self.origins - self.origins.min()) // self.length
        return rows, (self.ends - self.origins - self.first_age) // self.step

    @cached_property
    def first_age(self) -> int:
        ages = self.ends - self.origins
        return int(ages[ages > -self.length].min())

    def valuation(self, amounts: Floats, cumulative: bool, last_year: int | None, name: str) -> int:
        """The month of the latest diagonal. Later cells that are all zero stand for the future."""
        ends = self.ends[np.nan_to_num(amounts) != 0]
        if last_year is not None:
            if not (ends // 12 <= last_year).any():
                raise InputError(f"{name} has no amount up to {last_year}, its 'last_year'.")
            return int(ends[ends // 12 <= last_year].max())
        ages = self.ends - self.origins
        newest = self.origins[np.nan_to_num(amounts) != 0].max()
        if ends.max() - newest >= max(ages.max(), 24):
            raise InputError(
                f"In {name} even the newest origin is fully developed. If the later cells are "
                "projections, or repeat the latest amount, give the last real year as 'last_year'."
            )
        # A year without any payment is real if an origin begins in it.
        begun = self.origins[~np.isnan(amounts)].max() + self.first_age
        return int(ends.max() if cumulative else max(ends.max(), begun))

    def _origin_years(self, origins: Months, last: int) -> Months:
        """Shorter origins are joined into years that end at the valuation."""
        if self.length == 12:
            return (origins - 6) // 12
        return (last - 6) // 12 - (last - origins + self.length - 1) // 12

    def first_origin(self, last: int) -> int:
        return int(self._origin_years(self.origins.min(keepdims=True), last)[0])

    def yearly(self, grid: Floats, cumulative: bool, last: int) -> Floats:
        """Cumulative claims at every twelfth month back from the valuation."""
        origins, ends = self.grid_months(grid)
        amounts = grid if cumulative else np.nan_to_num(grid).cumsum(axis=1)
        if not cumulative:
            amounts[np.isnan(grid).all(axis=1)] = np.nan
        years = self._origin_years(origins[:, 0], last) - self.first_origin(last)
        has_business = np.count_nonzero(~np.isnan(amounts), axis=1) > 0
        rows, columns = np.nonzero((ends <= last) & ((last - ends) % 12 == 0))
        # The calendar year less the origin year, up to a constant.
        ages = (ends[rows, columns] - last) // 12 - years[rows]
        at, counted = (years[rows], ages - ages.min()), has_business[rows]
        claims, parts = np.zeros((2, years.max() + 1, np.ptp(ages) + 1))
        np.add.at(claims, at, np.where(counted, amounts[rows, columns], 0))
        np.add.at(parts, at, counted)
        # A year's cell is known only if that of each of its origins is.
        needed = np.bincount(years, has_business & (ends[:, 0] <= last)).clip(min=1)
        return np.where(parts >= needed[:, None], claims, np.nan)

    def part_year(self, amounts: Floats, last: int, name: str) -> Iterator[Caveat]:
        """An origin that is not over at the valuation, and would be projected as a whole one."""
        begun = (self.origins - self.length < last) & (np.nan_to_num(amounts) != 0)
        if (ahead := int(self.origins[begun].max()) - last) > 0:
            yield Caveat(
                "part_year",
                f"{name} is valued at {month_in_words(last)}, when only {self.length - ahead} of "
                f"the {self.length} months of its newest origin are over. Its projection includes "
                "accidents that have yet to happen, which are no reserve risk. Supply origins that "
                "end at the valuation, such as half-years or quarters.",
            )

    def empty_periods(self, increments: Floats, last: int, name: str) -> Iterator[Caveat]:
        """A calendar period for which no origin has a row, though most cells have one."""
        _, ends = self.grid_months(increments)
        absent = np.isnan(increments)
        past = (ends <= last) & ~absent.all(axis=1, keepdims=True)
        if not past.any() or absent[past].mean() > 0.5:
            return
        for month in np.unique(ends[past]):
            if (cells := absent[past & (ends == month)]).size >= 3 and cells.all():
                yield Caveat(
                    "missing_cells",
                    f"{name} has no movement at all in the period up to {month_in_words(month)}. "
                    "It was taken as zero. If its rows are missing, supply them.",
                )
                return


def placed(timing: Timing, cells: NDArray[np.intp], amounts: Floats) -> Floats:
    """The grid of these cells, with NaN where it has none."""
    rows, columns = timing.places
    grid = np.full((rows.max() + 1, columns.max() + 1), np.nan)
    cells = cells[(columns[cells] >= 0) & ~np.isnan(amounts[cells])]
    grid[rows[cells], columns[cells]] = amounts[cells]
    return grid


def _months(
    labels: NDArray[Any], source: TriangleSource, role: str, refuse: Callable[[Any, str], Exception]
) -> tuple[Months, int, bool]:
    """Each label's last month, the months between labels, and True; or its number, 1 and False."""
    names, first, codes = np.unique(labels.astype(str), return_index=True, return_inverse=True)
    periods = read_periods(names.tolist(), source.date_order)
    counts = [read_count(name) for name in names]
    if 2 * sum(map(bool, periods)) <= len(names):
        for name, at, count in zip(names, first, counts, strict=True):
            if count is None or not count.is_integer():
                raise refuse(at, _no_period(name, role))
        return np.array(counts, np.int64)[codes], 1, False
    for name, at, period in zip(names, first, periods, strict=True):
        if period is None:
            raise refuse(at, _no_period(name, role))
    ends, lengths = np.array(periods).T
    step = int(np.gcd(np.gcd.reduce(np.diff(np.unique(ends))), 12))
    if lengths.max() == 1:
        # A date may name the first day of a period, or its last.
        starts = role == "origin" and (ends[0] + 1) % step != 0 and (ends[0] + 1) % 3 != 0
        ends = ends + step - 1 if starts or ends[0] % step == 0 else ends
    return ends[codes], step, True


def _no_period(label: str, role: str) -> str:
    return (
        f"the {role} {quote(label)} is no period such as 2024, 2024Q3 or 2024-07-31, and no whole "
        "number. If the row is not data, name it in 'skip_rows'. For a date, set 'date_order'."
    )


def _lag_unit(origins: Months, lags: Months, length: int, stated: str | None) -> int:
    """The unit in which most origins end on one diagonal."""
    if stated:
        return MONTHS_IN[stated]
    names, codes = np.unique(origins, return_inverse=True)
    latest = np.zeros(names.size, np.int64)
    np.maximum.at(latest, codes, lags)
    in_months = np.gcd.reduce(np.diff(np.unique(lags))) >= 3
    usual = 1 if in_months else length

    def on_the_diagonal(unit: int) -> tuple[int, bool]:
        ends = names + unit * latest
        return int((ends == ends.max()).sum()), unit == usual

    return max((unit for unit in _UNITS if unit <= length), key=on_the_diagonal)


def looks_cumulative(grids: Sequence[Floats]) -> bool | None:
    """Whether the older origins level off, or else die away. None if neither is clear."""
    kept, moved = [], []
    for grid in grids:
        for row in np.abs(grid[: (len(grid) + 1) // 2]):
            row = row[~np.isnan(row)]
            # Zeros at the end may stand for the future.
            if (row := np.trim_zeros(row, "b")).size >= 4:
                later = row[row.size // 2 :]
                kept.append(later[-2:].mean() / row.max())
                moved.append(np.median(np.abs(np.diff(row)[-later.size :])) / row.max())
    if len(kept) < 3:
        return None
    if np.median(kept) > 0.85 and np.median(moved) < 0.1:
        return True
    return False if np.quantile(kept, 0.75) < 0.25 and np.median(moved) > 0 else None
