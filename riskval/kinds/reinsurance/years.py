"""The simulated years with their gross and net losses, and the events within them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import Field

from riskval.base.arguments import Floats
from riskval.base.words import counted, figure, quote
from riskval.errors import InputError
from riskval.inputs import ScenarioSource, Source, Table, Text
from riskval.inputs.cells.keys import joined
from riskval.inputs.scenarios.pairing import pair
from riskval.inputs.scenarios.rows import read_rows
from riskval.inputs.sources import Columns, as_names, record
from riskval.inputs.tables.reader import Request, read_requested


class EventSource(Source):
    """A row for each event. Those of one scenario are in the order in which they happen."""

    key: Columns | None = Field(
        None, description="The column or columns that name its scenario; by default as in 'data'."
    )
    column: Text | None = Field(
        None, description="The column of gross losses. Not needed if the file has only one."
    )


@dataclass(frozen=True)
class Years:
    """The fields are the arguments of `reinsurance_test`. `keys` name the first so many years."""

    gross: Floats
    net: Floats
    keys: pl.Series | None
    weights: Floats | None
    groups: NDArray[Any] | None
    events: Floats | None = None
    event_scenarios: NDArray[np.intp] | None = None
    scales: tuple[float, float] = (1.0, 1.0)


def read_years(
    source: ScenarioSource,
    gross: str,
    net: str,
    values: Literal["loss", "pnl"],
    events: EventSource | None,
    base: Path,
) -> Years:
    sources = {"data": source.model_copy(update={"column": gross})}
    [run] = pair(read_rows(sources, base, values, [net], capital=False))
    if len(run.samples) > 1:
        raise InputError(f"{run.reading.name} has several samples. Choose one with 'filter'.")
    sign = -1.0 if values == "pnl" else 1.0
    before, after = (0.0 + sign * one.ravel() for one in (run.values, *run.categories.values()))
    if before.max() <= 0:
        raise InputError(
            f"{run.reading.name}: column {quote(gross)} has no loss in any scenario. Check "
            "'values'."
        )
    means = f"mean gross loss {figure(before.mean())}; mean net loss {figure(after.mean())}"
    record(run.reading.telling(run.row, means))
    years = Years(before, after, run.keys, run.weights, run.groups, scales=(source.scale, 1.0))
    if events is None or run.keys is None:
        return years
    key = as_names(events.key or source.key)
    table, _ = read_requested(events, base, Request([events.column], keys=key))
    losses = table.numbers[events.column]
    losses = 0.0 - losses if values == "pnl" and losses.max() <= 0 else losses
    if losses.min() < 0:
        at = int(losses.argmin())
        raise InputError(f"{table.place(at)}: the event's loss is {losses[at]:g}, below zero.")
    record(table.reading.telling("an event", f"largest loss {figure(losses.max())}"))
    positions = _positions(table, key, run.keys, run.reading.name)
    return replace(
        years, events=losses, event_scenarios=positions, scales=(source.scale, events.scale)
    )


def _positions(events: Table, key: list[str], scenarios: pl.Series, file: str) -> NDArray[np.intp]:
    """Where each event's scenario stands among the `scenarios`, which are in ascending order."""
    own = joined([events.keys[name] for name in key])
    if own.dtype == scenarios.dtype != pl.String and scenarios[-1] - scenarios[0] < len(scenarios):
        # They are numbered without a gap.
        at = own.to_numpy() - scenarios[0]
        unknown = np.flatnonzero((at < 0) | (at >= len(scenarios)))
    else:
        if own.dtype != scenarios.dtype:
            own, scenarios = own.cast(pl.String), scenarios.cast(pl.String)
        found = own.replace_strict(scenarios, pl.int_range(len(scenarios), eager=True), default=-1)
        at = found.to_numpy()
        unknown = np.flatnonzero(at < 0)
    if unknown.size:
        first = int(unknown[0])
        raise InputError(
            f"{events.place(first)}: {file} has no scenario {quote(own[first])} "
            f"({counted(unknown.size, 'such event')}). Both files must be of the same run."
        )
    return at.astype(np.intp, copy=False)
