"""The periods in which claims were observed, and a table with a value for each."""

import calendar
import datetime
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat, raise_caveats
from riskval.errors import InputError
from riskval.inputs import Date, Model, Source, Text
from riskval.inputs.sources import record
from riskval.inputs.tables.reader import Request, read_requested

MONTHS = {"year": 12, "quarter": 3, "month": 1}
DAY = datetime.timedelta(days=1)
Times = NDArray[np.datetime64]


class ObservationWindow(Model):
    """The time in which claims were observed: a whole number of periods."""

    start: Date = Field(description="The first day observed.")
    end: Date = Field(description="The last day observed.")
    outside: Literal["refuse", "ignore"] = Field(
        "refuse", description="What to do with a claim that is dated outside the window."
    )

    def edges(self, period: str) -> list[datetime.date]:
        """The first day of each period, and the day after the last."""
        if not self.start <= self.end < datetime.date(9998, 1, 1):
            raise ValueError(f"The window cannot run from {self.start} to {self.end}.")
        edges = [self.start]
        while edges[-1] <= self.end:
            edges.append(later(self.start, len(edges), period))
        if edges[-1] - DAY != self.end:
            ends = " or ".join(str(edge - DAY) for edge in edges[1:][-2:])
            raise ValueError(
                f"The window from {self.start} to {self.end} is no whole number of {period}s. End "
                f"it on {ends}, or choose a shorter 'period' and a 'horizon' to match."
            )
        return edges


class IndexSource(Source):
    """A price index or a size of the book, for each period observed and for that covered."""

    period: Text = Field(
        description="The column of years or dates. Rows within one period are averaged."
    )
    column: Text | None = Field(
        None, description="The column of values. Not needed if the file has only one other."
    )


def later(start: datetime.date, count: int, period: str) -> datetime.date:
    """The day so many periods after `start`."""
    year, month = divmod(12 * start.year + start.month - 1 + count * MONTHS[period], 12)
    return datetime.date(year, month + 1, min(start.day, calendar.monthrange(year, month + 1)[1]))


def edges_from(start: datetime.date, count: float, period: str) -> list[datetime.date]:
    return [later(start, i, period) for i in range(math.ceil(count) + 1)]


def calendar_edges(times: Times, period: str) -> list[datetime.date]:
    """Those of the calendar periods from the earliest time to the latest."""
    first, last = (
        np.array([times.min(), times.max()], "datetime64[M]").astype(int) // MONTHS[period]
    )
    return edges_from(later(datetime.date(1970, 1, 1), first, period), last - first + 1, period)


def are_years(times: Times) -> bool:
    return times.dtype == "datetime64[Y]"


def periods_of(times: Times, edges: Sequence[datetime.date]) -> NDArray[np.intp]:
    """Each time's period, or −1 if it has none. A year names the period that begins in it."""
    periods = np.array(edges, dtype=times.dtype).searchsorted(times, "right") - 1
    return np.where(periods < len(edges) - 1, periods, -1)


def read_index(
    source: IndexSource,
    base: Path,
    key: str,
    observed: Sequence[datetime.date],
    covered: Sequence[datetime.date],
) -> Floats:
    """The value of each period between the `observed` edges, and the mean of those `covered`."""
    request = Request([source.column], dates=[source.period], years=True)
    table, _ = read_requested(source, base, request)
    values, times = table.numbers[source.column], table.dates[source.period]
    if values.min() <= 0:
        raise InputError(
            f"{table.place(int(values.argmin()))}: the value {values.min():g} is not above zero. "
            f"'{key}' needs a level for each period, such as an index, and not its change."
        )
    levels = []
    for start, end in [*pairwise(observed), *pairwise(covered)]:
        if are_years(times):
            within = times == np.datetime64(start, "Y")
        else:
            within = (times >= np.datetime64(start)) & (times < np.datetime64(end))
        if not within.any():
            raise InputError(
                f"{table.reading.name} has no value for the time from {start} to {end - DAY}. "
                f"'{key}' needs one for each period observed, and for the period covered."
            )
        levels.append(values[within].mean())
    count = len(observed) - 1
    found = np.array([*levels[:count], np.mean(levels[count:])])
    raise_caveats(_rates_as_prices(table.reading.name, found) if key == "inflation" else ())
    record(table.reading.telling(f"a level for '{key}'", f"{found[-1]:,.6g} in the period covered"))
    return found


def _rates_as_prices(file: str, levels: Floats) -> Iterator[Caveat]:
    if levels.max() < 0.3 or (levels[1:] / levels[:-1]).min() < 0.8:
        yield Caveat(
            "values",
            f"{file} is read as a price index, but its values look like yearly rates: they run "
            f"from {levels.min():.3g} to {levels.max():.3g}. If so, turn them into an index.",
        )
