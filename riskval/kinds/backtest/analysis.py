"""The keys of the kind `backtest`, and how it reads its files."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from riskval.backtest import Forecasts, Review
from riskval.backtest.review import NEEDS, Primary
from riskval.backtest.simulation import N_SIMULATIONS
from riskval.backtest.spectral import Failure
from riskval.backtest.var import doubts_about_var
from riskval.base.arguments import MAX_RESAMPLES, Floats, Seed
from riskval.base.caveats import Caveat, about, raise_caveats
from riskval.base.result import Bundle
from riskval.base.words import counted, listed, quote
from riskval.errors import InputError
from riskval.inputs import Count, Date, Number, Share, Source
from riskval.inputs.doubts import histories
from riskval.inputs.files.access import file_name
from riskval.inputs.series import (
    OVERLAP_DESCRIPTION,
    VALUES_DESCRIPTION,
    Series,
    SeriesSource,
    doubt_history,
    read_series,
)
from riskval.inputs.sources import as_list
from riskval.kinds.backtest.models import Aligned, ForecastModel, align, check_pit
from riskval.report.criteria import (
    ALPHA,
    LEVEL,
    MEASURE,
    Criterion,
)
from riskval.report.finding import Presentation
from riskval.spec.analysis import Alpha, Analysis, MeasureText, Probability
from riskval.spec.implied import BOOK, Implied, Scale, last_date, size_of
from riskval.spec.walking import all_of

_SELF_CORRECTING = Caveat(
    "self_correcting",
    "A rolling window adapts to the losses, so over a long history their percentiles come out "
    "even almost by construction. The primary test is therefore easy to pass, and says "
    "little about how late the forecasts react.",
    blocks_green=False,
)


@dataclass(frozen=True)
class History:
    """The periods under test: their losses and times, and the means to forecast them.

    `unit` is money, return (a share of the position) or percentile.
    """

    losses: Floats
    times: NDArray[Any] | None
    unit: Literal["money", "return", "percentile"]
    _level: float
    _all_losses: Floats
    _periods: NDArray[np.intp]
    _models: list[Aligned]

    def forecasts(self, rng: Seed = None) -> dict[str, Forecasts]:
        """Each model's forecasts under its name. Rolling windows are estimated here."""
        if self.unit == "percentile":
            return {"Model": Forecasts(pit=self.losses)}
        # All models spread their ranks alike, so that their order changes no result.
        seed = None if rng is None else int(np.random.default_rng(rng).integers(2**63))
        return {
            one.model.label: one.forecasts(self._all_losses, self._periods, self._level, seed)
            for one in self._models
        }


@dataclass(frozen=True)
class BacktestStudy(Bundle):
    """The review, and the forecasts that it tested."""

    lead: Review
    forecasts: dict[str, Forecasts] = field(repr=False)


class Backtest(Analysis):
    """Tests past forecasts of VaR, expected shortfall or a spectral measure against the losses."""

    default_title = "Backtest"
    default_tool = "backtest"
    default_areas = ("methods",)
    criterion_terms = (
        ALPHA,
        Criterion("last", "number of periods tested"),
        LEVEL,
        MEASURE,
        Criterion("primary", "primary test"),
        Criterion("red_alpha", "significance level for red", share=True),
    )

    kind: Literal["backtest"]
    data: SeriesSource = Field(description="What happened, with a row per period.")
    values: Literal["loss", "pnl", "return", "price", "pit"] = Field(
        description=f"{VALUES_DESCRIPTION} pit is each loss's percentile in its forecast, near 1 "
        "for a large loss; it needs no 'models'."
    )
    level: Annotated[Probability, Field(ge=0.5)] = Field(
        description="The level of the VaR and of expected shortfall, such as 99%."
    )
    models: Annotated[tuple[ForecastModel, ...], BeforeValidator(as_list)] = Field(
        (),
        max_length=7,
        description="The forecasts: columns, scenarios or a rolling window. The first is under "
        "test; any others are compared with it.",
    )
    measure: MeasureText | None = Field(
        None, description="The measure of the spectral test; by default expected shortfall."
    )
    primary: Primary | None = Field(
        None,
        description="The one test that sets the status. By default spectral if 'measure' is given, "
        "z2 if the first model has an 'es' column, and otherwise traffic_light.",
    )
    alpha: Alpha = Field(0.05, description="The p-value at or below which a test rejects: amber.")
    red_alpha: Alpha = Field(
        0.001, description="The primary test's p-value at or below which the status is red."
    )
    understatement: Annotated[Share, Field(gt=0, le=100)] = Field(
        0.25, description="Power is stated against losses larger than forecast by this share."
    )
    start: Date | None = Field(None, description="The first day to test.")
    end: Date | None = Field(None, description="The last day to test.")
    last: Annotated[Count, Field(ge=1)] | None = Field(
        None, description="Test only so many of the latest periods, such as 250."
    )
    overlap: Annotated[Count, Field(ge=1)] = Field(1, description=OVERLAP_DESCRIPTION)
    tail_df: Annotated[Number, Field(gt=1)] | None = Field(
        None,
        description="The degrees of freedom of the t tail that the tests z1 and z2 assume; by "
        "default from the ratio of expected shortfall to VaR.",
    )
    n_simulations: Annotated[Count, Field(ge=999, le=MAX_RESAMPLES)] = Field(
        N_SIMULATIONS, description="The number of draws behind a simulated p-value."
    )

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.values == "pit" and (self.models or self.data.position or self.data.log_returns):
            raise ValueError(
                "With 'values: pit', leave out 'models', 'position' and 'log_returns'."
            )
        if self.values != "pit" and not self.models:
            raise ValueError(
                "Give the forecasts under 'models', such as {var: COLUMN} or {window: 250}."
            )
        for name, uses in Counter(model.label for model in self.models).items():
            if uses > 1:
                raise ValueError(f"{uses} models are called {quote(name)}; give each a 'name'.")
        if self.values != "loss" and any(m.pit and not m.pit_of for m in self.models):
            raise ValueError(
                "Say what the 'pit' column is a percentile of: 'pit_of: loss' if a value near 1 "
                "is a large loss, 'pit_of: pnl' if it is a large profit."
            )
        if (self.start or self.end) and not self.data.date:
            raise ValueError("'start' and 'end' need a 'date' column in 'data'.")
        if self.red_alpha > self.alpha:
            raise ValueError("'red_alpha' must not be above 'alpha'.")
        for model in self.models:
            if model.lag not in (0, 1, self.overlap):
                raise ValueError("'lag' must be 0, 1, or as many rows as 'overlap'.")
            if self.overlap > 1 and (model.volatility or model.estimator != "empirical"):
                raise ValueError("With 'overlap', a 'window' takes no 'estimator' or 'volatility'.")
        if self.measure:
            Failure.of(self.measure)
        for test in (self.primary_test, *(["spectral"] if self.measure else [])):
            need = NEEDS[test]
            if need and not (self.models[0].provides(need) if self.models else need == "pit"):
                raise ValueError(
                    f"The {test} test needs the first model's '{need}' column, 'scenarios' or a "
                    "'window'."
                )
        return self

    @property
    def primary_test(self) -> str:
        if self.primary or self.measure:
            return self.primary or "spectral"
        return "z2" if self.models and self.models[0].es else "traffic_light"

    def load(self, base: Path) -> History:
        """The periods for which every model has a forecast."""
        series = self._series(base)
        models = [align(model, series, base, self.level, self.overlap) for model in self.models]
        wanted = self._wanted(series)
        periods = wanted[np.all([wanted >= 0, *(m.rows[wanted] >= 0 for m in models)], axis=0)]
        if not periods.size:
            raise InputError(
                f"{series.reading.name} has no period to test: none within 'start', 'end' and "
                "'last' has a forecast from every model."
            )
        if self.overlap > 1 and periods.size < 2 * self.overlap:
            raise InputError(
                f"{series.reading.name} has {counted(periods.size, 'period')} to test, which hold "
                f"fewer than two separate ones with an 'overlap' of {self.overlap:,}."
            )
        for one in models:
            raise_caveats(self._mismatches(one, series, wanted))
        self._doubt(series, models, periods)
        if self.models and self.models[0].window and NEEDS[self.primary_test] == "pit":
            raise_caveats([_SELF_CORRECTING])
        return History(
            series.losses[periods],
            None if series.times is None else series.times[periods],
            "percentile" if self.values == "pit" else "money" if series.in_money else "return",
            self.level,
            series.losses,
            periods,
            models,
        )

    def _series(self, base: Path) -> Series:
        if self.values == "pit":
            series = read_series(self.data, base, values="pit")
            check_pit(series.losses, self.data.column, series.times, series.reading.name)
            return series
        own = [model for model in self.models if not model.forecasts]
        also = [column for model in own for column in model.columns.values()]
        if self.data.column in also:
            raise InputError(f"Column {quote(self.data.column)} is both outcome and forecast.")
        # Forecasts are in the unit of the losses, which is not that of prices or of a position.
        alike = self.values != "price" and self.data.position is None
        unscaled = [model.pit for model in own if model.pit] if alike else also
        return read_series(
            self.data, base, values=self.values, also=also, unscaled=unscaled, overlap=self.overlap
        )

    def _doubt(self, series: Series, models: list[Aligned], periods: NDArray[np.intp]) -> None:
        losses, name = series.losses[periods], series.reading.name
        times = None if series.times is None else series.times[periods]
        tested = Series(losses, times, {}, series.in_money, series.reading)
        if times is not None:
            start = None if self.last == periods.size else self.start
            raise_caveats(histories.unfilled_period(name, times, start, self.end))
        if self.last and periods.size < self.last:
            short = (
                f"{self.last:,} periods were to be tested, but there are only {periods.size:,}. "
                "Supply the others, or lower 'last'."
            )
            if periods.size < 0.98 * self.last:
                raise_caveats([Caveat("period", short)])
            else:
                raise_caveats([Caveat("gaps", short, blocks_green=False)])
        if not models:
            raise_caveats(histories.zeros(f"The percentiles of {name}", losses, times))
        for one in models:
            if one.given.var is None:
                used = slice(periods[0] - (one.model.window or 0), periods[-1] + 1)
                doubt_history(series, used, overlap=self.overlap)
                continue
            var, label = one.given.var[one.rows[periods]], one.model.label
            doubt_history(tested, var=var, overlap=self.overlap)
            if self.overlap > 1:
                # The review doubts the periods that it tests.
                continue
            raise_caveats(histories.shift(f"“{label}”", losses, var))
            doubts = doubts_about_var(losses, var, self.level)
            raise_caveats(about(label, doubts) if len(models) > 1 else doubts)

    def _wanted(self, series: Series) -> NDArray[np.intp]:
        """The periods that the spec asks for, less those that only fill a window."""
        lead = max((model.lead(self.overlap) for model in self.models), default=0)
        wanted = np.arange(lead, series.losses.size)
        if series.times is not None:
            wanted = wanted[self._in_range(series.times[wanted])]
        return wanted[-self.last :] if self.last else wanted

    def _in_range(self, times: NDArray[Any]) -> NDArray[np.bool_]:
        inside = np.ones(times.size, dtype=bool)
        if self.start:
            inside &= times >= np.datetime64(self.start)
        if self.end:
            inside &= times <= np.datetime64(self.end)
        return inside

    def _mismatches(
        self, one: Aligned, series: Series, wanted: NDArray[np.intp]
    ) -> Iterator[Caveat]:
        if series.times is None:
            return
        name = f"“{one.model.label}”"
        if (lacking := wanted[one.rows[wanted] < 0]).size:
            message = (
                f"The model {name} has no forecast for {counted(lacking.size, 'period')} with an "
                f"outcome ({listed(series.times[lacking].tolist(), most=3)}). They are left out of "
                "every test, which could hide exceedances. Supply them, or set 'start' and 'end'."
            )
            if lacking.size > 0.05 * wanted.size:
                yield Caveat("period", message)
            else:
                # Calendars often differ by a few days, which matters if a large loss is among them.
                large = series.losses[lacking].max() > np.quantile(
                    series.losses[wanted], self.level
                )
                yield Caveat("missing_forecasts", message, blocks_green=large)
        spare = one.unmatched
        if spare.size:
            spare = spare[self._in_range(spare)]
            spare = spare[spare >= series.times[wanted[0]]] if self.last else spare
        if spare.size:
            message = (
                f"The model {name} has forecasts for {counted(spare.size, 'period')} with no "
                f"outcome ({listed(spare.tolist(), most=3)}). They are not tested."
            )
            yield Caveat("spare_forecasts", message, blocks_green=False)

    def implied(self, history: History) -> Iterator[Implied]:
        name = file_name(self.data.file)
        yield from last_date(f"the last date tested in {name}", history.times)
        if history.unit == "money":
            yield Scale(f"the largest amounts in {name}", size_of(history.losses), BOOK)

    def lasting_files(self) -> list[str]:
        """The forecasts of past periods stay as they were."""
        return [one.file for one in all_of(Source, self.models) if one.file != self.data.file]

    def present(self, history: History, study: BacktestStudy, currency: str | None) -> Presentation:
        from riskval.kinds.backtest import section

        review = study.lead
        tested = np.arange(review.offset, history.losses.size, review.overlap)
        view = section.View(
            review,
            history.losses[tested],
            {name: given.take(tested) for name, given in study.forecasts.items()},
            None if history.times is None else history.times[tested],
            history.unit,
            currency,
        )
        blocks = [
            section.exceedances(view),
            section.traffic_light(view),
            section.test_results(view),
            section.percentiles(view),
            section.comparison(view),
        ]
        return Presentation(section.finding(view), blocks, section.methods(view))
