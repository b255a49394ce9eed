"""A history of losses, profits, returns or prices, read as losses in order of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from riskval._arguments import Floats
from riskval._result import issue_warnings
from riskval.errors import InputError
from riskval.inputs import Flag, Number, Reading, Source, Table, Text, read_table
from riskval.inputs._wording import count, quote

SeriesValues = Literal["loss", "pnl", "return", "price"]
VALUES_DESCRIPTION = (
    "What the column holds: loss, pnl (a loss is negative), return, or price (the loss is minus "
    "the return since the row before)."
)

# Exchanges close for up to three weekdays in a row, and on up to one weekday in fifteen.
_LONGEST_HOLIDAY = 3
_SHARE_OF_HOLIDAYS = 0.1


class DatedSource(Source):
    """A file with a row per period."""

    date: Text | None = Field(
        None, description="The column of dates. Without it or 'period', rows are taken in order."
    )
    period: Text | None = Field(
        None, description="In place of 'date': a column of whole numbers, such as years."
    )

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        if self.date and self.period:
            raise ValueError("Give 'date' or 'period', not both.")
        return self


class SeriesSource(DatedSource):
    """One column of losses, profits, returns or prices."""

    column: Text | None = Field(
        None, description="The column of values. Not needed if the file has only one."
    )
    position: Number | None = Field(
        None,
        description="For returns and prices: the amount held, negative if short. Without it, "
        "losses are in the unit of the returns.",
    )
    log_returns: Flag = Field(
        False, description="For prices: take logarithmic returns instead of simple ones."
    )


@dataclass(frozen=True)
class Series:
    """Losses in order of time.

    `times` holds days or whole numbers, if the source names such a column. `columns` are further
    columns, aligned with the losses. `in_money` is false for returns without a position.
    """

    losses: Floats
    times: NDArray[Any] | None
    columns: dict[str, Floats]
    in_money: bool
    reading: Reading


def read_series(
    source: SeriesSource, base: str | Path, *, values: SeriesValues, also: Sequence[str] = ()
) -> Series:
    """Read `source` as losses, with the columns `also`. Of prices, the first row has no loss."""
    _check_keys(source, values)
    table, order, times = read_in_order(source, base, [source.column, *also])
    column = table.numbers[source.column]
    issue_warnings(_doubts(column, values, table.reading.name) + gaps(times, table.reading.name))
    if values == "price":
        _check_prices(table, column)
        ratios = column[order[1:]] / column[order[:-1]]
        gains = np.log(ratios) if source.log_returns else ratios - 1
        order, times = order[1:], None if times is None else times[1:]
    else:
        gains = -column[order] if values == "loss" else column[order]
    return Series(
        losses=0.0 - (source.position or 1.0) * gains,
        times=times,
        columns={name: table.numbers[name][order] for name in also},
        in_money=values in ("loss", "pnl") or source.position is not None,
        reading=table.reading,
    )


def read_in_order(
    source: DatedSource,
    base: str | Path,
    numbers: Sequence[str | None],
    *,
    other_numbers: bool = False,
    repeats: bool = False,
) -> tuple[Table, NDArray[np.intp], NDArray[Any] | None]:
    """The table, the order of its rows in time, and their times in that order."""
    table = read_table(
        source,
        base,
        numbers=list(dict.fromkeys(numbers)),
        dates=[source.date] if source.date else [],
        keys=[source.period] if source.period else [],
        other_numbers=other_numbers,
    )
    times: NDArray[Any]
    if source.date:
        times = table.dates[source.date]
    elif source.period:
        times = table.keys[source.period]
        if times.dtype.kind != "i":
            raise InputError(
                f"{table.reading.name}: column {quote(source.period)} must hold whole numbers, "
                "such as years. Name a column of dates under 'date'."
            )
    else:
        return table, np.arange(table.rows), None
    order = np.argsort(times, kind="stable")
    times = times[order]
    again = np.flatnonzero(times[1:] == times[:-1])
    if again.size and not repeats:
        first = int(again[0])
        raise InputError(
            f"{table.place(order[first + 1])}: {times[first]} stands a second time, after "
            f"{table.place(order[first]).rpartition(', ')[2]} "
            f"({count(again.size, 'repeat')} in all). Keep one row per period; 'filter' can "
            "choose among several series in one file."
        )
    return table, order, times


def gaps(times: NDArray[Any] | None, name: str) -> list[str]:
    """A warning if ascending `times` skip periods. Weekends and holidays are no gaps."""
    if times is None or times.size < 3:
        return []
    steps = np.diff(times).astype(np.int64)
    usual = np.quantile(steps, 0.5, method="lower")
    if times.dtype.kind == "M" and usual == 1 and np.is_busday(times).mean() > 0.95:
        skipped = np.busday_count(times[:-1] + 1, times[1:])
        long = skipped > _LONGEST_HOLIDAY
        if not long.any() and skipped.sum() > max(_SHARE_OF_HOLIDAYS * times.size, 6):
            return [
                f"{name} has no row for {count(int(skipped.sum()), 'weekday')} between "
                f"{times[0]} and {times[-1]}, more than holidays explain."
            ]
    else:
        long = steps > 1.6 * usual
    if not long.any():
        return []
    at = int(np.argmax(np.where(long, steps, 0)))
    which = "a gap, from" if long.sum() == 1 else f"{long.sum():,} gaps, the longest from"
    return [
        f"{name} has {which} {times[at]} to {times[at + 1]}. The rows on either side are treated "
        "as consecutive periods."
    ]


def _check_keys(source: SeriesSource, values: SeriesValues) -> None:
    if source.position is not None and values in ("loss", "pnl"):
        raise InputError(f"'position' applies to returns and prices, but 'values' is {values}.")
    if source.position == 0:
        raise InputError("'position' is zero, so there would be no loss.")
    if source.log_returns and values != "price":
        raise InputError(f"'log_returns' applies to prices, but 'values' is {values}.")


def _check_prices(table: Table, prices: Floats) -> None:
    if prices.size < 2:
        raise InputError(f"{table.reading.name} has one price; a return needs two.")
    if prices.min() <= 0:
        at = int(np.argmax(prices <= 0))
        raise InputError(
            f"{table.place(at)}: the price is {prices[at]:g}, but prices must be above zero. If "
            "the column holds returns or profits, say so in 'values'."
        )


def _doubts(column: Floats, values: SeriesValues, name: str) -> list[str]:
    """A warning if the column does not look like what it is called."""
    if column.size < 20:
        return []
    if values in ("pnl", "return") and column.min() > 0:
        called = "returns" if values == "return" else "profit and loss"
        return [
            f"{name} is read as {called}, yet every value is above zero. The values may be prices "
            "or losses; if so, the results are wrong."
        ]
    if values == "loss" and column.max() < 0:
        return [
            f"{name} is read as losses, yet every value is below zero. The values may be profit "
            "and loss, in which a loss is negative; if so, the results are wrong."
        ]
    if values == "return" and column.min() < -1:
        return [
            f"{name} has a return of {column.min():.3g}, a loss of more than the whole position. "
            "If the returns are percentages without the % sign, every loss is 100 times too large."
        ]
    return []
