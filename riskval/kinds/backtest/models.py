"""A backtest's models: where each one's forecasts come from, and the periods they belong to."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from riskval.backtest import Forecasts, rolling_forecasts, scenario_forecasts
from riskval.backtest.filtering import Volatility
from riskval.backtest.shortfall import below_var
from riskval.base.arguments import Floats, Seed
from riskval.base.caveats import raise_caveats
from riskval.base.words import counted, quote
from riskval.errors import ArgumentError, InputError
from riskval.estimators import estimate
from riskval.estimators.fitting import Estimator
from riskval.estimators.garch import FEWEST_PERIODS
from riskval.inputs import Count, Model, Number, Text
from riskval.inputs.doubts.columns import weights
from riskval.inputs.series import DatedSource, Series, read_in_order
from riskval.inputs.tables.reader import Request
from riskval.measures import ExpectedShortfall
from riskval.spec.analysis import Words

Side = Literal["loss", "pnl"]


class ForecastScenarios(DatedSource):
    """The scenarios that a model simulated for each period."""

    values: Side = Field(description="What the scenarios are: loss, or pnl (a loss is negative).")
    column: Text | None = Field(
        None,
        description="The column of values, in a file with a row per period and scenario. Without "
        "it, a row is a period and every column beside the date is a scenario.",
    )


class ForecastModel(Model):
    """One model: columns of forecasts, a file of scenarios, or a rolling window."""

    name: Words | None = Field(None, description="The model's name in the report.")
    var: Text | None = Field(None, description="The column of VaR forecasts.")
    es: Text | None = Field(
        None, description="The column of expected shortfall forecasts, at the same level."
    )
    pit: Text | None = Field(
        None, description="The column of each outcome's percentile in its forecast, from 0 to 1."
    )
    forecasts: DatedSource | None = Field(
        None, description="The file with those columns, if it is not that of 'data'."
    )
    sign: Side = Field(
        "loss", description="pnl if the var and es columns show a loss as a negative number."
    )
    pit_of: Side | None = Field(
        None,
        description="loss if a percentile near 1 is a large loss, pnl if it is a large profit. "
        "Needed unless 'values' is loss.",
    )
    lag: Annotated[Count, Field(ge=0)] = Field(
        0,
        description="1 if forecasts stand on the period before the one they are for; with "
        "`overlap`, it may be so many rows.",
    )
    scenarios: ForecastScenarios | None = Field(
        None, description="In place of columns: the scenarios of each period."
    )
    window: Annotated[Count, Field(ge=2)] | None = Field(
        None, description="In place of columns: forecast each period from so many before it."
    )
    estimator: Estimator = Field("empirical", description="The estimator for the window.")
    volatility: Volatility | None = Field(
        None, description="First brings the window's losses to the latest volatility."
    )
    bandwidth: Annotated[Number, Field(gt=0)] | None = Field(
        None, description="The estimator's bandwidth in the unit of the losses; else automatic."
    )
    probability_bandwidth: Annotated[Number, Field(gt=0, le=1)] | None = Field(
        None, description="Its bandwidth on the scale of probabilities; else automatic."
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(map(bool, (self.columns, self.scenarios, self.window))) != 1:
            raise ValueError(
                "Give a model exactly one source of forecasts: columns ('var', 'es', 'pit'), "
                "'scenarios' or 'window'."
            )
        for key, used, need, met in (
            ("es", self.es, "'var' at the same level", self.var),
            ("forecasts", self.forecasts, "'var' or 'pit'", self.columns),
            ("sign", self.sign != "loss", "'var'", self.var),
            ("pit_of", self.pit_of, "'pit'", self.pit),
            ("lag", self.lag, "'var' or 'scenarios'", self.var or self.scenarios),
            ("estimator", self.estimator != "empirical", "'window'", self.window),
            ("volatility", self.volatility, "'window'", self.window),
            (
                "volatility: garch",
                self.volatility == "garch",
                f"a 'window' of at least {FEWEST_PERIODS}",
                (self.window or 0) >= FEWEST_PERIODS,
            ),
            ("bandwidth", self.bandwidth, "'window'", self.window),
            ("probability_bandwidth", self.probability_bandwidth, "'window'", self.window),
        ):
            if used and not met:
                raise ValueError(f"'{key}' needs {need}.")
        if self.lag and self.pit:
            raise ValueError("'lag' does not go with 'pit', which stands with its outcome.")
        return self

    @property
    def columns(self) -> dict[str, str]:
        """The names of the columns in use, under their keys."""
        return {key: name for key in ("var", "es", "pit") if (name := getattr(self, key))}

    @property
    def label(self) -> str:
        if self.name or not self.window:
            return self.name or self.var or self.pit or "Scenarios"
        method = "historical" if self.estimator == "empirical" else self.estimator
        filtered = f", {self.volatility.upper()}-filtered" if self.volatility else ""
        return f"{method.replace('_', ' ').capitalize()}{filtered}, window {self.window:,}"

    @property
    def estimator_options(self) -> dict[str, Any]:
        return self.model_dump(include={"estimator", "bandwidth", "probability_bandwidth"})

    def lead(self, overlap: int) -> int:
        """The periods before its first forecast. A window ends before an observation begins."""
        return self.window + overlap - 1 if self.window else self.lag

    def provides(self, forecast: str) -> bool:
        """Whether the model has forecasts of this kind: var, es or pit."""
        return not self.columns or forecast in self.columns


@dataclass(frozen=True)
class Aligned:
    """A model beside the losses.

    ``rows[t]`` is the row of `given` that forecasts loss t, or −1. `unmatched` holds the times of
    forecasts that belong to no loss.
    """

    model: ForecastModel
    given: Forecasts
    rows: NDArray[np.intp]
    unmatched: NDArray[Any]
    overlap: int = 1

    def forecasts(
        self, losses: Floats, periods: NDArray[np.intp], level: float, rng: Seed
    ) -> Forecasts:
        """The forecasts of ``losses[periods]``."""
        if (window := self.model.window) and self.overlap > 1:
            known = [
                losses[start : start + window] for start in periods - self.model.lead(self.overlap)
            ]
            return scenario_forecasts(losses[periods], known, level=level, rng=rng)
        if window:
            history = losses[periods[0] - window : periods[-1] + 1]
            options = self.model.estimator_options | self.model.model_dump(include={"volatility"})
            rolled = rolling_forecasts(history, level=level, window=window, rng=rng, **options)
            return rolled.take(periods - periods[0])
        own = self.given.take(self.rows[periods])
        if own.scenarios is None:
            return own
        return scenario_forecasts(losses[periods], own.scenarios, level=level, rng=rng)


def align(model: ForecastModel, series: Series, base: Path, level: float, overlap: int) -> Aligned:
    """Read a model's forecasts, and find the loss that each is for."""
    n, nothing = series.losses.size, np.empty(0)
    if model.window:
        _check_window(model, model.window, series, level)
        rows = np.where(np.arange(n) >= model.lead(overlap), np.arange(n), -1)
        return Aligned(model, Forecasts(), rows, nothing, overlap)

    times, name = series.times, series.reading.name
    if model.scenarios:
        scenarios, times, name = _read_scenarios(model.scenarios, base)
        given, size = Forecasts(scenarios=scenarios), len(scenarios)
    else:
        columns = series.columns
        if model.forecasts:
            request = Request([*model.columns.values()], unscaled=[model.pit] if model.pit else [])
            table, order, times, _ = found = read_in_order(model.forecasts, base, request)
            found.record("a period's forecasts")
            columns = {column: values[order] for column, values in table.numbers.items()}
            name = table.reading.name
        given, size = _from_columns(model, columns, times, name), len(next(iter(columns.values())))
    rows, unmatched = _match(series, times, size, name)
    if model.lag:
        rows = np.append(np.full(model.lag, -1), rows)[:n]
    return Aligned(model, given, rows, unmatched)


def check_pit(pit: Floats, column: str | None, times: NDArray[Any] | None, name: str) -> None:
    if (outside := np.flatnonzero((pit < 0) | (pit > 1))).size:
        where = f"column {quote(column)}" if column else "the column"
        raise InputError(
            f"{name}: {where} has {pit[outside[0]]:g} {_when(times, outside[0])}, but a percentile "
            "lies between 0 and 1. For percentages without the % sign, set 'scale: 0.01' on a file "
            "of their own."
        )


def _when(times: NDArray[Any] | None, at: int) -> str:
    return f"in period {at + 1:,}" if times is None else f"for {times[at]}"


def _check_window(model: ForecastModel, window: int, series: Series, level: float) -> None:
    if window >= series.losses.size:
        raise InputError(
            f"{series.reading.name} gives {counted(series.losses.size, 'period')}, so a 'window' "
            f"of {window:,} leaves none to test."
        )
    try:
        first = series.losses[:window]
        estimate(first, ExpectedShortfall(level), n_resamples=0, **model.estimator_options)
    except ArgumentError as error:
        raise InputError(f"In the model {quote(model.label)}: {error}") from None


def _from_columns(
    model: ForecastModel, columns: dict[str, Floats], times: NDArray[Any] | None, name: str
) -> Forecasts:
    sign = -1.0 if model.sign == "pnl" else 1.0
    var, es = (sign * columns[column] if column else None for column in (model.var, model.es))
    pit = None
    if model.pit:
        check_pit(columns[model.pit], model.pit, times, name)
        pit = 1 - columns[model.pit] if model.pit_of == "pnl" else columns[model.pit]
    if var is not None and es is not None and (below := below_var(var, es)).size:
        raise InputError(
            f"{name}: as a loss, the expected shortfall {_when(times, below[0])} is "
            f"{es[below[0]]:g}, below the VaR of {var[below[0]]:g} "
            f"({counted(below.size, 'such period')}). Both must be at the same level. If the "
            "columns show a loss as negative, set 'sign: pnl'; if as positive, leave it out."
        )
    return Forecasts(var, es, pit)


def _read_scenarios(
    source: ForecastScenarios, base: Path
) -> tuple[list[Floats], NDArray[Any] | None, str]:
    long = source.column is not None
    if long and not (source.date or source.period):
        raise InputError("Scenarios in one 'column' need 'date' or 'period' to group them by.")
    request = Request([source.column] if long else [], other_numbers=not long)
    table, order, times, unused = found = read_in_order(source, base, request, repeats=long)
    found.record("one of a period's equally likely scenarios" if long else "a period's scenarios")
    name, sign = table.reading.name, -1.0 if source.values == "pnl" else 1.0
    if long and times is not None:
        raise_caveats(weights(unused, sign * table.numbers[source.column]))
        times, starts = np.unique(times, return_index=True)
        rows = np.split(sign * table.numbers[source.column][order], starts[1:])
    elif len(table.numbers) > 2:
        for column, values in table.numbers.items():
            if values.size > 2 and np.all(np.abs(np.diff(values)) == 1):
                raise InputError(
                    f"{name}: column {quote(column)} counts up or down, so it is no scenario. "
                    "Name it under 'period', or remove it."
                )
        rows = list(sign * np.column_stack(list(table.numbers.values()))[order])
    else:
        raise InputError(
            f"{name} has {counted(len(table.numbers), 'column')} of scenarios. If a row is one "
            "scenario, name its 'column'."
        )
    if few := [t for t, row in enumerate(rows) if row.size < 2]:
        raise InputError(f"{name} has only one scenario {_when(times, few[0])}.")
    return rows, times, name


def _match(
    series: Series, times: NDArray[Any] | None, size: int, name: str
) -> tuple[NDArray[np.intp], NDArray[Any]]:
    """For each loss the row with its time, or −1; and the times that no loss has."""
    n, own = series.losses.size, series.times
    # The first rows of a series of prices have no loss.
    dropped = series.reading.rows - n
    if own is None and times is None:
        if size not in (n, n + dropped):
            raise InputError(
                f"{series.reading.name} gives {counted(n, 'period')}, but {name} has {size:,}. "
                "Without dates they pair by position; name a 'date' or 'period' column in both."
            )
        return np.arange(size - n, size), np.empty(0)
    if own is None or times is None or own.dtype.kind != times.dtype.kind:
        raise InputError(
            f"To align {name} with {series.reading.name}, name a 'date' column in both or a "
            "'period' column in both."
        )
    at = np.minimum(np.searchsorted(times, own), size - 1)
    rows = np.where(times[at] == own, at, -1)
    if rows.max() < 0:
        raise InputError(
            f"{name} runs from {times[0]} to {times[-1]} and {series.reading.name} from {own[0]} "
            f"to {own[-1]}, with no period in common."
        )
    unmatched = np.setdiff1d(times, own)
    return rows, unmatched[min(dropped, unmatched.searchsorted(own[0])) :]
