"""A history of losses, profits, returns or prices, read as losses in order of time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.words import counted, figure, quote
from riskval.errors import InputError
from riskval.inputs import Amount, Flag, Reading, Source, Table, Text
from riskval.inputs.doubts import columns as unused_columns
from riskval.inputs.doubts import histories, words
from riskval.inputs.doubts import values as plausible
from riskval.inputs.sources import record
from riskval.inputs.tables.reader import Request, name_of, read_requested
from riskval.inputs.tables.unused import Unused
from riskval.inputs.time_axis import Times, TimeUnit

SeriesValues = Literal["loss", "pnl", "return", "price"]
VALUES_DESCRIPTION = (
    "What the column holds: loss, pnl (a loss is negative), return, or price (the loss is minus "
    "the return since the row before)."
)

OVERLAP_DESCRIPTION = (
    "The rows that one observation spans, such as 12 for a year's figure taken every month. Of "
    "prices, the returns are then taken over so many rows."
)

# Exchanges close for up to three weekdays in a row, and on up to one weekday in fifteen.
_LONGEST_HOLIDAY = 3
_SHARE_OF_HOLIDAYS = 0.1


class DatedSource(Source):
    """A file with a row per period."""

    date: Text | None = Field(
        None,
        description="The column of dates or years. Without it, rows are taken in order.",
    )
    period: Text | None = Field(
        None, description="In place of 'date': a column of whole numbers, such as years."
    )
    time_in: TimeUnit | None = Field(
        None, description="The unit of 'period', or else the time between rows that have no dates."
    )

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        if self.date and self.period:
            raise ValueError("Give 'date' or 'period', not both.")
        if self.date and self.time_in:
            raise ValueError("Dates show their own unit; leave out 'time_in'.")
        return self


class SeriesSource(DatedSource):
    """One column of losses, profits, returns or prices."""

    column: Text | None = Field(
        None, description="The column of values. Not needed if the file has only one."
    )
    position: Amount | None = Field(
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
    Scenarios may have `weights` and `groups`. Unless the losses are `ordered`, their order means
    nothing. `row_times` are those of all of the file's rows, of which the first may have no loss.
    """

    losses: Floats
    times: NDArray[Any] | None
    columns: dict[str, Floats]
    in_money: bool
    reading: Reading
    weights: Floats | None = None
    groups: NDArray[Any] | None = None
    ordered: bool = True
    from_prices: bool = False
    row_times: Times = None


class Ordered(NamedTuple):
    """A table, the order of its rows in time, their times in that order, and its unused columns."""

    table: Table
    order: NDArray[np.intp]
    times: NDArray[Any] | None
    unused: Unused

    @property
    def row_times(self) -> Times:
        """The times; or else those of an unused column, if they rise from row to row."""
        for column in self.unused.columns if self.times is None else ():
            is_time = column.calendar_years or column.numbers is None or column.name in words.TIME
            times = column.times if is_time and self.unused.at.size == self.unused.rows else None
            if times is not None and (times[1:] > times[:-1]).all():
                return _as_days(times)
        return self.times

    def record(self, row: str, figures: str = "") -> Reading:
        """Record the reading, with what one `row` is."""
        how = "in the order of the file" if self.times is None else "put in order of time"
        known = [] if self.times is None else [f"from {self.times[0]} to {self.times[-1]}"]
        told = self.table.reading.telling(
            f"{row}, {how}", "; ".join(filter(None, [*known, figures]))
        )
        return record(told)


def read_series(
    source: SeriesSource,
    base: str | Path,
    *,
    values: SeriesValues | Literal["pit"],
    also: Sequence[str] = (),
    unscaled: Sequence[str] = (),
    weight: str | None = None,
    ordered: bool = True,
    overlap: int | Callable[[Times], int] = 1,
) -> Series:
    """Read `source` as losses, with the columns `also`. Of prices, the first rows have no loss.

    `scale` does not apply to those that are `unscaled`. `ordered` says that the order matters.
    `overlap` may be a function, which finds it from the times.
    """
    _check_keys(source, values)
    weights = [weight] if weight else []
    request = Request([source.column, *also, *weights], unscaled=[*unscaled, *weights])
    table, order, times, unused = found = read_in_order(source, base, request, ordered=ordered)
    column, file = table.numbers[source.column], table.reading.name
    raise_caveats(gaps(times, file))
    if values != "pit":
        name = name_of(table, source.column)
        raise_caveats(
            plausible.column_name(file, name, values, column),
            plausible.id_as_loss(file, name, column),
            plausible.of_series(file, column, values),
        )
    overlap = overlap if isinstance(overlap, int) else overlap(found.row_times)
    if values == "price":
        _check_prices(table, column, overlap)
        raise_caveats(histories.price_jump(f"The prices of {file}", column[order], times))
        ratios = column[order[overlap:]] / column[order[:-overlap]]
        gains = np.log(ratios) if source.log_returns else ratios - 1
        order, times = order[overlap:], None if times is None else times[overlap:]
    else:
        gains = -column[order] if values in ("loss", "pit") else column[order]
    losses = 0.0 - (source.position or 1.0) * gains
    if not weight and values in ("loss", "pnl"):
        raise_caveats(unused_columns.weights(unused, column if values == "loss" else -column))
    mean = "" if values in ("pit", "price") else f"mean loss {figure(float(losses.mean()))}"
    return Series(
        losses=losses,
        times=times,
        columns={name: table.numbers[name][order] for name in also},
        in_money=values in ("loss", "pnl") or source.position is not None,
        reading=found.record("a period", mean),
        weights=table.numbers[weight][order] if weight else None,
        from_prices=values == "price",
        row_times=found.row_times,
    )


def doubt_history(
    series: Series, part: slice = slice(None), var: Floats | None = None, *, overlap: int = 1
) -> None:
    """Raise the doubts about `part` of a history, whose size follows its `var` if it has one."""
    losses, times = series.losses[part], None if series.times is None else series.times[part]
    subject = f"The losses of {series.reading.name}"
    raise_caveats(
        histories.zeros(subject, losses, times), histories.weekends(subject, losses, times)
    )
    if overlap == 1:
        raise_caveats(histories.running_total(subject, losses, times))
    if var is not None and np.mean(var > 0) > 0.9:
        subject = f"Beside the VaR, the losses of {series.reading.name}"
        losses = np.divide(losses, var, out=np.zeros(losses.size), where=var > 0)
    elif series.from_prices:
        # A return has no unit. A new unit of the prices shows as a jump instead.
        return
    if overlap > 1:
        # Overlapping values stay large or small for long. The steps between them do not.
        losses, times = np.diff(losses), None if times is None else times[1:]
    raise_caveats(histories.scale_break(subject, losses, times))


def read_in_order(
    source: DatedSource,
    base: str | Path,
    request: Request,
    *,
    repeats: bool = False,
    ordered: bool = True,
) -> Ordered:
    """The numbers of `request`, in order of time. The caller records the reading."""
    request = replace(
        request,
        numbers=list(dict.fromkeys(request.numbers)),
        dates=[source.date] if source.date else [],
        keys=[source.period] if source.period else [],
        examine=True,
        years=True,
    )
    table, unused = read_requested(source, base, request)
    times: NDArray[Any]
    if source.date:
        times = _as_days(table.dates[source.date])
    elif source.period:
        times = table.keys[source.period]
        if times.dtype.kind != "i":
            raise InputError(
                f"{table.reading.name}: column {quote(source.period)} must hold whole numbers, "
                "such as years. Name a column of dates under 'date'."
            )
    else:
        raise_caveats(unused_columns.order(unused) if ordered else ())
        return Ordered(table, np.arange(table.rows), None, unused)
    order = np.argsort(times, kind="stable")
    times = times[order]
    again = np.flatnonzero(times[1:] == times[:-1])
    if again.size and not repeats:
        first = int(again[0])
        message = (
            f"{table.place(order[first + 1])}: the {'date' if source.date else 'period'} "
            f"{times[first]} stands a second time, after "
            f"{table.place(order[first]).rpartition(', ')[2]} "
            f"({counted(again.size, 'repeat')} in all). Keep one row per period; 'filter' can "
            "choose among several series in one file."
        )
        if hasattr(source, "scenarios") and not source.date:
            message += (
                " If the rows are the events of simulated years, give their number as 'scenarios'."
            )
        raise InputError(message)
    return Ordered(table, order, times, unused)


def _as_days(times: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
    """A year's figure is known at its end."""
    return (times + 1).astype("datetime64[D]") - 1 if times.dtype == "datetime64[Y]" else times


def gaps(times: NDArray[Any] | None, name: str) -> list[Caveat]:
    """A caveat if ascending `times` skip periods. Weekends and holidays are no gaps."""
    if times is None or times.size < 3:
        return []
    steps = np.diff(times).astype(np.int64)
    usual = np.quantile(steps, 0.5, method="lower")
    if times.dtype.kind == "M" and usual == 1 and np.is_busday(times).mean() > 0.95:
        skipped = np.busday_count(times[:-1] + np.timedelta64(1, "D"), times[1:])
        long = skipped > _LONGEST_HOLIDAY
        if not long.any() and skipped.sum() > max(_SHARE_OF_HOLIDAYS * times.size, 6):
            return [
                Caveat(
                    "gaps",
                    f"{name} has no row for {counted(int(skipped.sum()), 'weekday')} between "
                    f"{times[0]} and {times[-1]}, more than holidays explain.",
                    blocks_green=False,
                )
            ]
    else:
        long = steps > 1.6 * usual
    if not long.any():
        return []
    at = int(np.argmax(np.where(long, steps, 0)))
    which = "a gap, from" if long.sum() == 1 else f"{long.sum():,} gaps, the longest from"
    return [
        Caveat(
            "gaps",
            f"{name} has {which} {times[at]} to {times[at + 1]}. The rows on either side are "
            "treated as consecutive periods.",
            blocks_green=False,
        )
    ]


def _check_keys(source: SeriesSource, values: str) -> None:
    if source.position is not None and values in ("loss", "pnl"):
        raise InputError(f"'position' applies to returns and prices, but 'values' is {values}.")
    if source.position == 0:
        raise InputError("'position' is zero, so there would be no loss.")
    if source.log_returns and values != "price":
        raise InputError(f"'log_returns' applies to prices, but 'values' is {values}.")


def _check_prices(table: Table, prices: Floats, overlap: int) -> None:
    if prices.size <= overlap:
        have = "one price" if prices.size == 1 else f"{prices.size:,} prices"
        need = "two" if overlap == 1 else f"{overlap + 1:,}"
        raise InputError(f"{table.reading.name} has {have}; a return needs {need}.")
    if prices.min() <= 0:
        at = int(np.argmax(prices <= 0))
        raise InputError(
            f"{table.place(at)}: the price is {prices[at]:g}, but prices must be above zero. If "
            "the column holds returns or profits, say so in 'values'."
        )
