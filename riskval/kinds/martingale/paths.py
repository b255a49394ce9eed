"""Valuation scenarios: a row for each scenario and time, or the times across the columns."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import Field, model_validator

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.words import counted, figure, quote, quotes
from riskval.errors import InputError, did_you_mean
from riskval.inputs.cells.keys import joined, natural_order
from riskval.inputs.cells.periods import (
    MONTHS_IN,
    last_day,
    read_count,
    read_periods,
    times_across,
    unit_named,
)
from riskval.inputs.sources import Columns, Source, as_names, record
from riskval.inputs.specs.fields import Number, Text
from riskval.inputs.tables.reader import Request, Table, parse

MOST_YEARS = 150


class PathsSource(Source):
    """Deflators and total-return indices, by scenario and time."""

    _runs_across: ClassVar[bool] = True

    scenario: Columns = Field(
        description="The column, or a list of columns, that names a scenario."
    )
    time: Text | None = Field(
        None,
        description="The column of times: from 0, as calendar years, or as dates. Leave it out if "
        "the times run across the top.",
    )
    deflator: Text | None = Field(
        None,
        description="The deflator's column, or its name under 'variable'. In a file of one series "
        "with the times across, any name. Without a deflator, the assets count as deflated.",
    )
    assets: Columns | None = Field(None, description="The same for each total-return index.")
    variable: Text | None = Field(
        None, description="The column that names each row's series, if the series stand in rows."
    )
    column: Text | None = Field(
        None, description="The column of values, with both 'time' and 'variable'."
    )
    time_in: Literal["years", "quarters", "months"] = Field(
        "years", description="The unit of times that are numbers."
    )
    start: Annotated[Number, Field(gt=0)] | None = Field(
        None, description="The value of every index today, if the file has no time 0."
    )
    group: Text | None = Field(
        None, description="The column that labels dependent scenarios, such as antithetic pairs."
    )

    @property
    def names(self) -> list[str]:
        return [*as_names(self.deflator), *as_names(self.assets)]

    @model_validator(mode="after")
    def _names_its_series(self) -> Self:
        if not self.names or len({name.casefold() for name in self.names}) < len(self.names):
            raise ValueError("Name the 'deflator' or the 'assets', and each series once.")
        if len(self.names) > 1 and not (self.time or self.variable):
            raise ValueError("For several series, name the column 'time' or the column 'variable'.")
        return self


@dataclass(frozen=True)
class PathSet:
    """Each series has a row for each of the `scenarios`, and a column for each of the `times`."""

    scenarios: list[str]
    times: Floats
    series: dict[str, Floats]
    groups: NDArray[Any] | None
    # The day that the paths start from, if their times are years or dates.
    today: datetime.date | None = None


def read_paths(source: PathsSource, base: Path) -> PathSet:
    """The scenarios come in the natural order of their names, whatever the order of the rows."""
    table, headers = _read_table(source, base)
    keys = joined([table.keys[name] for name in as_names(source.scenario)])
    rows = dict(_rows_by_series(table, source))
    scenarios = (
        keys.gather(np.concatenate([*rows.values()])) if source.variable else keys
    ).unique()
    scenarios = scenarios.gather(natural_order(scenarios))
    scenario = _positions(keys, scenarios)
    labels = pl.Series(headers) if headers else joined([table.keys[source.time or ""]])
    distinct = labels.unique(maintain_order=True)
    years, first_month = _years(distinct.cast(pl.String).to_list(), source, table.reading.name)
    times, time = np.unique(years, return_inverse=True)
    time = time[_positions(labels, distinct)]
    grid = _Grid(table, scenarios, times)
    if headers:
        if times.size < len(headers):
            raise InputError(f"{table.reading.name} has two columns for one time.")
        values = np.column_stack([table.numbers[headers[at]] for at in np.argsort(time)])
        series = {name: values[grid.ordered(name, own, scenario)] for name, own in rows.items()}
    else:
        series = grid.of_long_table(source, rows, scenario * times.size + time)
    groups = None
    if source.group:
        groups = np.empty(len(scenarios), table.keys[source.group].dtype)
        used = next(iter(rows.values()))
        groups[scenario[used]] = table.keys[source.group][used]
    if (
        first_month is not None
        and source.start
        and times.size > 1
        and not _is_today(source, series)
    ):
        # The file leaves out today, which then lies one step before its first time.
        times, first_month = times + times[1], first_month - round(12 * times[1])
    row = "a scenario's path" if headers else "a scenario at one time"
    told = f"{counted(len(scenarios), 'scenario')}; {figure(times[0])} to {figure(times[-1])} years"
    record(table.reading.telling(row, told))
    today = None if first_month is None else last_day(first_month)
    return PathSet(scenarios.cast(pl.String).to_list(), times, series, groups, today)


def _is_today(source: PathsSource, series: dict[str, Floats]) -> bool:
    """Whether every path begins at today's value: 1 for the deflator, and `start` for an index."""
    return all(
        np.allclose(paths[:, 0], 1 if name == source.deflator else source.start or 1, rtol=1e-6)
        for name, paths in series.items()
    )


def _read_table(source: PathsSource, base: Path) -> tuple[Table, list[str]]:
    """With the headers that are times, if those run across."""
    keys = [*as_names(source.scenario), *as_names(source.group), *as_names(source.time)]
    request = Request(keys=[*dict.fromkeys(keys)], texts=as_names(source.variable))
    if source.time:
        request = replace(request, numbers=[source.column] if source.variable else source.names)
    times: list[str] = []

    def settle(headers: Sequence[str], where: str) -> Request:
        if source.time:
            return request
        labels = request.labels(source)
        times.extend(headers[at] for at in times_across(headers, labels, where))
        if len(times) < 2:
            raise InputError(
                f"{where} has no times across the top: its columns are {quotes(headers)}. With a "
                "row for each scenario and time, name the column 'time'."
            )
        return replace(request, numbers=times)

    return parse(source, base, request, settle).announced()[0], times


def _rows_by_series(table: Table, source: PathsSource) -> list[tuple[str, NDArray[np.intp]]]:
    if not source.variable:
        every = np.arange(table.rows)
        return [(name, every) for name in source.names]
    labels = pl.Series(table.texts[source.variable].tolist())
    folded, found = labels.str.to_lowercase(), []
    for name in source.names:
        if not (rows := np.flatnonzero(folded == name.lower())).size:
            known = labels.unique(maintain_order=True).head(1000).to_list()
            raise InputError(
                f"{table.reading.name} has no series {quote(name)} in column "
                f"{quote(source.variable)}.{did_you_mean(name, known)} It has {quotes(known)}."
            )
        found.append((name, rows))
    return found


def _positions(labels: pl.Series, distinct: pl.Series) -> NDArray[np.int64]:
    numbers = pl.Series(np.arange(len(distinct)))
    return labels.replace_strict(distinct, numbers, default=0).to_numpy()


def _years(labels: Sequence[str], source: PathsSource, file: str) -> tuple[Floats, int | None]:
    """From today; or for calendar years and dates from the first, with the month of that."""
    periods = read_periods(labels, source.date_order)
    if all(periods):
        months = np.array([period.end for period in periods if period])
        return (months - months.min()) / 12, int(months.min())
    counts = [read_count(label) for label in labels]
    if None in counts:
        raise InputError(
            f"{file}: the time {quote(labels[counts.index(None)])} is no number, year or date."
        )
    years = np.array(counts, float) * MONTHS_IN[source.time_in] / 12
    if years.max() > MOST_YEARS:
        raise InputError(
            f"{file} would run for {figure(years.max())} years. Give the unit of its times, as "
            "with 'time_in: months'."
        )
    unit = unit_named(source.time or labels[-1])
    if unit and source.time_in == "years" and not (years % 1).any():
        message = (
            f"The times of {file} are called {unit}, but were read as years, up to "
            f"{figure(years.max())}. If they are {unit}, set 'time_in: {unit}'."
        )
        raise_caveats([Caveat("span", message)])
    return years, None


@dataclass(frozen=True)
class _Grid:
    table: Table
    scenarios: pl.Series
    times: Floats

    def of_long_table(
        self, source: PathsSource, rows: dict[str, NDArray[np.intp]], cells: NDArray[np.int64]
    ) -> dict[str, Floats]:
        numbers, each = self.table.numbers, self.times.size
        if source.variable:
            orders = {name: self.ordered(name, own, cells, each) for name, own in rows.items()}
            return {n: numbers[source.column][at].reshape(-1, each) for n, at in orders.items()}
        order = self.ordered(*next(iter(rows.items())), cells, each)
        # Each column goes as it is put in order, which halves the memory.
        return {name: numbers.pop(name)[order].reshape(-1, each) for name in rows}

    def ordered(
        self, name: str, rows: NDArray[np.intp], cells: NDArray[np.int64], each: int = 1
    ) -> NDArray[np.intp] | slice:
        """These `rows` in the order of their `cells`, of which a scenario must have so many."""
        size, cells = len(self.scenarios) * each, cells[rows]
        if size == self.table.rows == rows.size and (np.diff(cells) == 1).all():
            return slice(None)
        order = np.argsort(cells, kind="stable")
        wrong = np.flatnonzero(np.append(cells[order], size) != np.arange(rows.size + 1))
        if not wrong.size:
            return rows[order]
        at = int(wrong[0])
        is_repeat = at < rows.size and bool(cells[order[at]] < at)
        scenario, time = divmod(at - is_repeat, each)
        cell = f"the scenario {quote(self.scenarios[scenario])}"
        cell += f" at {figure(self.times[time])} years" if each > 1 else ""
        if is_repeat:
            raise InputError(
                f"{self.table.place(int(rows[order[at]]))}: {cell} stands a second time. If the "
                "file holds several series or economies, set 'variable' or 'filter'."
            )
        raise InputError(f"{self.table.reading.name} has no row of {quote(name)} for {cell}.")
