"""When each cell of a triangle lies, and whether the cells are cumulative.

Time is in months. Each cell has the last month of its origin period, and the month at whose end it
was valued. A grid has a row for each origin period and a column for each step of development.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat
from riskval.base.words import quote
from riskval.errors import InputError
from riskval.inputs.cells.periods import (
    MONTHS_IN,
    month_in_words,
    read_count,
    read_days,
    read_periods,
)
from riskval.kinds.reserves.triangle_source import TriangleSource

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
    wide: bool = False

    def take(self, which: NDArray[np.bool_]) -> Cells:
        each = {key: one[which] for key, one in vars(self).items() if isinstance(one, np.ndarray)}
        return replace(self, **each)  # type: ignore[arg-type]


class _Axis(NamedTuple):
    """Each label's last month and the months between labels; or its number and 1, if not `dated`.

    `days` has the dates, if they are exact ones and not those of the periods' ends.
    """

    months: Months
    step: int
    dated: bool
    days: NDArray[np.datetime64] | None = None


@dataclass(frozen=True)
class Timing:
    """Each cell's months. An origin lasts `length` months, and cells lie `step` months apart.

    Unless they are `dated`, the origins were merely numbered. Development is `by_calendar` or by
    lag. Either time may be given as `exact` dates, and those of development are then in `days`.
    """

    origins: Months
    ends: Months
    length: int
    step: int
    dated: bool
    in_words: str
    by_calendar: bool
    exact: bool
    days: NDArray[np.datetime64] | None

    @classmethod
    def of(cls, cells: Cells, source: TriangleSource, place: Callable[[int], str]) -> Timing:
        def refuse(at: Any, problem: str) -> InputError:
            return InputError(f"{place(int(cells.rows[at]))}: {problem}")

        origins, length, dated, accidents = _months(cells.origins, source, "origin", refuse)
        if not dated:
            length = MONTHS_IN[source.origins_in or "years"]
            if np.unique(origins).size > 30 and not source.origins_in:
                raise refuse(
                    0, "the origins are numbered, and many. Give their unit as 'origins_in'."
                )
            origins = (origins - origins.min() + 1) * length + 11
        ends, step, is_calendar, days = _months(cells.developments, source, "development", refuse)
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
        if accidents is not None and not is_calendar:
            raise refuse(0, "the origins are exact dates, so development must be by date too.")
        exact = accidents is not None or days is not None
        told = f"origins in {_UNITS[length]}, {told}"
        return cls(origins, ends, length, step, dated, told, is_calendar, exact, days)

    def grid_months(self, grid: Floats) -> tuple[Months, Months]:
        """The origin of each row of a grid, and the valuation of each of its cells."""
        origins = self._oldest + self.length * np.arange(len(grid))[:, None]
        return origins, origins + self.first_age + self.step * np.arange(grid.shape[1])

    @cached_property
    def places(self) -> tuple[Months, Months]:
        """Each cell's row and column in a grid."""
        rows = (self.origins - self.origins.min()) // self.length
        return rows, (self.ages - self.first_age) // self.step

    @cached_property
    def ages(self) -> Months:
        return self.ends - self.origins

    @cached_property
    def first_age(self) -> int:
        return int(self.ages[self.ages > -self.length].min())

    def _origin_years(self, origins: Months, last: int) -> Months:
        """Shorter origins are joined into years that end at the valuation."""
        if self.length == 12:
            return (origins - 6) // 12
        return (last - 6) // 12 - (last - origins + self.length - 1) // 12

    @cached_property
    def _oldest(self) -> Months:
        return self.origins.min(keepdims=True)

    @cached_property
    def _longest(self) -> int:
        return int(self.ages.max())

    @cached_property
    def shape(self) -> tuple[int, int]:
        """That of a grid."""
        rows, columns = self.places
        return int(rows.max()) + 1, int(columns.max()) + 1

    def first_origin(self, last: int) -> int:
        return int(self._origin_years(self._oldest, last)[0])

    def yearly_from_cumulative(self, amounts: Floats, last: int) -> Floats:
        """Cumulative claims at every twelfth month back from the valuation."""
        origins, ends = self.grid_months(amounts)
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

    def yearly_from_increments(self, own: NDArray[np.intp], cells: Cells, last: int) -> Floats:
        """The same from the increments of the cells `own`. An absent cell is zero."""
        first, newest = self.first_origin(last), self.newest(last)
        own = own[(self.ends[own] <= last) & ~np.isnan(cells.amounts[own])]
        rows = self._origin_years(self.origins[own], last) - first
        ages = newest - first - rows - (last - self.ends[own]) // 12
        size, amounts = newest - first + 1, cells.amounts[own]
        claims = np.zeros((size, size))
        np.add.at(claims, (rows[ages >= 0], ages[ages >= 0]), amounts[ages >= 0])
        years, age = np.ogrid[:size, :size]
        known = (years >= rows.min(initial=size)) & (years + age < size)
        return np.where(
            known & (age < self._years_shown(last, cells.wide)), claims.cumsum(axis=1), np.nan
        )

    def _years_shown(self, last: int, wide: bool) -> int:
        """The years of development that the increments cover. Later ones are unknown, not zero.

        A table by lag may stop at some age. But if it has a row for each cell, it may also just
        lack those few of its oldest cells that are zero.
        """
        longest, reached = self._longest, last - int(self._oldest[0])
        if self.by_calendar or reached - longest <= (0 if wide else max(2 * self.step, 12)):
            return _MOST_YEARS + 1
        ahead = (int(self.origins[0]) - last) % self.length
        return (longest + self.length + ahead) // 12

    def newest(self, last: int) -> int:
        """The origin year in which the valuation lies."""
        ahead = (self.origins[:1] - last) % self.length
        return int(self._origin_years(last + ahead, last)[0])

    def newest_share(self, last: int) -> float:
        """The share of that year that is over."""
        return 1 - (int(self.origins[0]) - last) % self.length / 12

    def incomplete_year(self, own: NDArray[np.intp], last: int) -> tuple[int, int] | None:
        """The row of a line's oldest year and its months, if its origins begin within that year."""
        origins = np.unique(self.origins[own])
        if self.length == 12 or origins.size < 2:
            return None
        months = (last + (origins[0] - last) % self.length - origins[0]) % 12 + self.length
        lacking, spanned = (12 - months) // self.length, np.ptp(origins) // self.length + 1
        # A small book has periods without a claim anyway, and one month less does little harm.
        if months >= 11 or (1 - origins.size / spanned) ** lacking > 0.05:
            return None
        return int(self._origin_years(origins[:1], last)[0]) - self.first_origin(last), int(months)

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
    grid = np.full(timing.shape, np.nan)
    cells = cells[(columns[cells] >= 0) & ~np.isnan(amounts[cells])]
    grid[rows[cells], columns[cells]] = amounts[cells]
    return grid


def odd_labels(labels: NDArray[Any], source: TriangleSource) -> list[str]:
    """Those that are not written like most: as periods, or else as whole numbers."""
    names = sorted(set(labels.tolist()))
    values, _ = _values(names, source)
    return [name for name, value in zip(names, values, strict=True) if value is None]


def _values(names: Sequence[str], source: TriangleSource) -> tuple[Sequence[Any], bool]:
    """Each label's period and True, if most are periods. Otherwise its number and False."""
    periods = read_periods(names, source.date_order)
    if 2 * sum(map(bool, periods)) > len(names):
        return periods, True
    # The supervisory template counts back from the year N.
    back = [re.fullmatch(r"(?i)(?:[^\W\d]+ )?N(?: *[-−–] *(\d+))?", name) for name in names]
    if 2 * sum(map(bool, back)) > len(names):
        return [match and -int(match[1] or 0) for match in back], False
    counts = map(read_count, names)
    return [None if count is None or count % 1 else int(count) for count in counts], False


def _months(
    labels: NDArray[Any], source: TriangleSource, role: str, refuse: Callable[[Any, str], Exception]
) -> _Axis:
    names, first, codes = np.unique(labels.astype(str), return_index=True, return_inverse=True)
    values, dated = _values(names.tolist(), source)
    for name, at, value in zip(names, first, values, strict=True):
        if value is None:
            raise refuse(at, _no_period(name, role))
    if not dated:
        return _Axis(np.array(values, np.int64)[codes], 1, False)
    ends, lengths = np.array(values).T
    days = read_days(names.tolist(), source.date_order)
    # A period is named by its first day, or by one of its last working days.
    if all(days) and len({day.day for day in days if day and 1 < day.day < 26}) >= 3:
        return _Axis(ends[codes], 1, True, np.array(days, "datetime64[D]")[codes])
    step = int(np.gcd(np.gcd.reduce(np.diff(np.unique(ends))), 12))
    if lengths.max() == 1:
        # A date may name the first day of a period, or its last.
        starts = role == "origin" and (ends[0] + 1) % step != 0 and (ends[0] + 1) % 3 != 0
        ends = ends + step - 1 if starts or ends[0] % step == 0 else ends
    return _Axis(ends[codes], step, True)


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
