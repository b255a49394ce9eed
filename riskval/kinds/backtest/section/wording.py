"""Names and formats that every part of a backtest's report shares."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskval.backtest import Forecasts, Review, VaRBacktest, backtest_var
from riskval.backtest.review import ModelReview
from riskval.base.arguments import Floats
from riskval.base.caveats import holding
from riskval.base.status import Status
from riskval.report import numbers
from riskval.report.blocks import Badge


@dataclass(frozen=True)
class Named:
    """A test's name and the fault that it looks for, as they stand within a sentence."""

    name: str
    fault: str

    @property
    def title(self) -> str:
        return numbers.capital(self.name)


TESTS = {
    "traffic_light": Named("traffic light", "too many exceedances"),
    "binomial": Named("binomial", "too many exceedances"),
    "pof": Named("Kupiec", "a wrong exceedance rate"),
    "tuff": Named("first failure", "an odd first waiting time"),
    "independence": Named("independence", "exceedances in a row"),
    "conditional_coverage": Named("conditional coverage", "a wrong rate, or runs"),
    "duration": Named("duration", "odd waiting times"),
    "dynamic_quantile": Named("dynamic quantile", "predictable exceedances"),
    "z1": Named("Acerbi–Székely 1", "too large exceedances"),
    "z2": Named("Acerbi–Székely 2", "understated shortfall"),
    "mcneil_frey": Named("McNeil–Frey", "too large exceedances"),
    "spectral": Named("spectral", "an understated measure"),
    "du_escanciano": Named("Du–Escanciano 1", "a heavy or light tail"),
    "du_escanciano_conditional": Named("Du–Escanciano 2", "clustered tail losses"),
    "multinomial": Named("multinomial", "a wrong shape of the tail"),
    "berkowitz": Named("Berkowitz", "a wrong centre or spread"),
    "kolmogorov_smirnov": Named("Kolmogorov–Smirnov", "a wrong shape overall"),
}
BASEL_WINDOW = 250
ZONE_STATUS: dict[str, Status] = {"green": "green", "yellow": "amber", "red": "red"}
_SPACINGS = {
    "day": (1, 1),
    "week": (7, 7),
    "month": (28, 31),
    "quarter": (89, 92),
    "year": (364, 366),
}


def zone_badge(zone: str) -> Badge:
    return Badge(ZONE_STATUS[zone], zone.capitalize())


def chance(probability: float) -> str:
    """A probability in a sentence, never printed as certain or impossible unless it is zero."""
    if probability > 0.99:
        return "over 99%"
    if 0 < probability < 0.001:
        return "under 0.1%"
    return numbers.percent(probability, 1 if 0 < probability < 0.0995 else 0)


def expected_count(count: float) -> str:
    if count < 1:
        return numbers.stated(float(f"{count:.2g}"))
    return numbers.stated(round(count, 2 if count < 10 else 1))


@dataclass(frozen=True)
class View:
    """A review with the history behind it. `unit` is money, return or percentile."""

    review: Review
    losses: Floats
    forecasts: Mapping[str, Forecasts]
    times: NDArray[Any] | None = None
    unit: str = "money"
    currency: str | None = None

    @property
    def first(self) -> ModelReview:
        return self.review.models[self.review.model]

    @property
    def given(self) -> Forecasts:
        """The forecasts of the model under test."""
        return self.forecasts[self.review.model]

    @property
    def level(self) -> str:
        return numbers.level(self.review.level)

    @cached_property
    def latest(self) -> VaRBacktest | None:
        """The traffic light of the latest 250 periods, where the history is clearly longer."""
        hits = self.first.var.hits
        if hits.size <= 1.2 * BASEL_WINDOW:
            return None
        with holding():
            return backtest_var(hits[-BASEL_WINDOW:], 0.5, level=self.review.level, tests=())

    @cached_property
    def noun(self) -> str:
        """What one period is called."""
        if self.times is None or self.times.size < 2:
            return "period"
        step = np.quantile(np.diff(self.times).astype(np.int64), 0.5, method="lower")
        if self.times.dtype.kind != "M":
            years = step == 1 and self.times[0] >= 1900 and self.times[-1] <= 2200
            return "year" if years else "period"
        return next((noun for noun, (a, b) in _SPACINGS.items() if a <= step <= b), "period")

    def periods(self, count: int) -> str:
        return numbers.counted(count, self.noun)

    def when(self, at: int) -> str:
        """The time of the period at this position."""
        if self.times is None:
            return f"{at % self.losses.size + 1:,}"
        time = self.times[at].item()
        return str(time) if isinstance(time, int) else numbers.date(time)

    @property
    def span(self) -> str:
        """Such as '250 days from 2 January 2026 to 31 December 2026'."""
        count = self.periods(self.losses.size)
        if self.times is None or self.losses.size == 1:
            return count
        return f"{count} from {self.when(0)} to {self.when(-1)}"

    @cached_property
    def as_percent(self) -> bool:
        """Whether losses are fractions. Returns that are already percentages stay as they are."""
        return self.unit == "percentile" or (self.unit == "return" and self.losses.max() <= 1)

    @cached_property
    def _money(self) -> numbers.Money:
        currency = self.currency if self.unit == "money" else None
        size = np.abs(self.losses if self.given.var is None else self.given.var).max()
        return numbers.Money(currency, numbers.decimals(None, float(size)))

    def amount(self, value: float, *, bare: bool = False) -> str:
        if self.as_percent:
            return numbers.percent(value, 2)
        return self._money.bare(value) if bare else self._money(value)

    def label(self, text: str) -> str:
        """A heading or axis label with the unit."""
        if self.unit == "return":
            return f"{text} ({'share of position' if self.as_percent else 'as a return'})"
        return self._money.label(text)
