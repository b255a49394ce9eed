"""A file of claims or policies: one amount for each, and the time in which they were observed."""

import calendar
import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from riskval._arguments import Floats
from riskval._caveats import Caveat, raise_caveats
from riskval._words import figure, quotes
from riskval.errors import InputError
from riskval.inputs import Date, Model, Source, Table, Text
from riskval.inputs.cells.keys import joined
from riskval.inputs.doubts import columns, histories, values
from riskval.inputs.sources import Columns, as_names, record
from riskval.inputs.tables.reader import Request, name_of, read_requested

MONTHS = {"year": 12, "quarter": 3, "month": 1}
_DAY = datetime.timedelta(days=1)


class ClaimSource(Source):
    """Observed claims: a row per claim or, in the individual model, a row per policy."""

    column: Text | None = Field(
        None, description="The column of amounts. Not needed if the file has only one."
    )
    date: Text | None = Field(
        None, description="The column of the claims' dates, to count them by period."
    )
    id: Columns | None = Field(
        None,
        description="The column, or a list of columns, that names the claim or policy. Rows with "
        "one id are summed, and count at the earliest of their dates.",
    )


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
            months = 12 * self.start.year + self.start.month - 1 + len(edges) * MONTHS[period]
            year, month = months // 12, months % 12 + 1
            day = min(self.start.day, calendar.monthrange(year, month)[1])
            edges.append(datetime.date(year, month, day))
        if edges[-1] - _DAY != self.end:
            ends = " or ".join(str(edge - _DAY) for edge in edges[1:][-2:])
            raise ValueError(
                f"The window from {self.start} to {self.end} is no whole number of {period}s. End "
                f"it on {ends}, or choose a shorter 'period' and a 'horizon' to match."
            )
        return edges


@dataclass(frozen=True)
class ClaimFile:
    """Each claim's or policy's amount and day, and the `rows` of `table` where it starts."""

    table: Table
    amounts: Floats
    days: NDArray[np.datetime64] | None
    rows: NDArray[np.intp]

    def place(self, i: Any) -> str:
        return self.table.place(int(self.rows[i]))

    def by_period(
        self, window: ObservationWindow, edges: list[datetime.date]
    ) -> tuple[NDArray[np.bool_], tuple[int, ...] | None]:
        """Which claims lie within the window and, if they have dates, how many in each period."""
        days, name = self.days, self.table.reading.name
        if days is None:
            return np.ones(self.amounts.size, dtype=bool), None
        period = np.array(edges, dtype="datetime64[D]").searchsorted(days, "right") - 1
        inside = (period >= 0) & (period < len(edges) - 1)
        if (outside := np.flatnonzero(~inside)).size:
            if window.outside == "refuse":
                raise InputError(
                    f"{self.place(outside[0])}: the date {days[outside[0]]} lies outside the "
                    f"window from {window.start} to {window.end} ({outside.size:,} in all). Widen "
                    "the window, or give it 'outside: ignore'."
                )
            raise_caveats(
                [
                    Caveat(
                        "outside_window",
                        f"The observation window leaves out {outside.size:,} of the {days.size:,} "
                        f"claims in {name}.",
                        blocks_green=False,
                    )
                ]
            )
        order = np.flatnonzero(inside)[np.argsort(days[inside], kind="stable")]
        raise_caveats(
            histories.unfilled_window(name, days[order], window.start, window.end),
            histories.scale_break(f"The claims of {name}", self.amounts[order], days[order]),
        )
        return inside, tuple(np.bincount(period[inside], minlength=len(edges) - 1).tolist())


def read_claims(
    source: ClaimSource, base: Path, *, policies: bool, years: float | None
) -> ClaimFile:
    """The claims, or the totals of `policies`, said to be observed in so many `years`."""
    ids = as_names(source.id)
    together = ids[0] if ids else None
    request = Request([source.column], ids, as_names(source.date), examine=True, together=together)
    table, unused = read_requested(source, base, request)
    amounts, days = table.numbers[source.column], table.dates.get(source.date or "")
    keys = joined([table.keys[name] for name in ids]) if ids else None
    file, name = table.reading.name, name_of(table, source.column)
    raise_caveats(
        values.id_as_loss(file, name, amounts),
        columns.versions(unused, amounts, keys),
        columns.claim_ids(unused, policies=policies) if keys is None else (),
        histories.observed_time(unused, years) if years and days is None else (),
    )
    rows, row = np.arange(table.rows), "a policy's total" if policies else "a claim"
    if keys is not None:
        claim = keys.rank("dense").to_numpy().astype(np.intp) - 1
        rows = np.unique(claim, return_index=True)[1]
        # In the order of their first rows, as a file with a row for each would have them.
        claim, rows = np.argsort(np.argsort(rows))[claim], np.sort(rows)
        sums, sizes = np.bincount(claim, amounts), np.bincount(claim, np.abs(amounts))
        # Payments that a reversal cancels leave a rounding error, which may be negative.
        amounts = np.where(np.abs(sums) > 1e-12 * sizes, sums, 0.0)
        if days is not None:
            days, dated = days[rows], days
            np.minimum.at(days, claim, dated)
        row = f"a part of {row}. Rows with the same {quotes(ids)} add up, to {rows.size:,} in all"
    known = {"total": amounts.sum(), "mean": amounts.mean(), "largest": amounts.max()}
    figures = "; ".join(f"{what} {figure(amount)}" for what, amount in known.items())
    record(table.reading.telling(row, figures))
    return ClaimFile(table, amounts, days, rows)
