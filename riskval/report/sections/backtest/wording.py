"""Names and formats that every part of a backtest's report shares."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskval._arguments import Floats
from riskval._status import Status
from riskval.backtest import Forecasts, Review, VaRBacktest, backtest_var
from riskval.backtest.review import ModelReview
from riskval.report import numbers
from riskval.report.blocks import Badge

# Each test's name, and the fault that it looks for.
TESTS = {
    "traffic_light": ("Traffic light", "Too many exceedances"),
    "binomial": ("Binomial", "Too many exceedances"),
    "pof": ("Kupiec", "A wrong exceedance rate"),
    "tuff": ("First failure", "An odd first waiting time"),
    "independence": ("Independence", "Exceedances in a row"),
    "conditional_coverage": ("Conditional coverage", "A wrong rate, or runs"),
    "duration": ("Duration", "Odd waiting times"),
    "dynamic_quantile": ("Dynamic quantile", "Predictable exceedances"),
    "z1": ("Acerbi–Székely 1", "Too large exceedances"),
    "z2": ("Acerbi–Székely 2", "Understated shortfall"),
    "mcneil_frey": ("McNeil–Frey", "Too large exceedances"),
    "spectral": ("Spectral", "An understated measure"),
    "du_escanciano": ("Du–Escanciano 1", "A heavy or light tail"),
    "du_escanciano_conditional": ("Du–Escanciano 2", "Clustered tail losses"),
    "multinomial": ("Multinomial", "A wrong shape of the tail"),
    "berkowitz": ("Berkowitz", "A wrong centre or spread"),
    "kolmogorov_smirnov": ("Kolmogorov–Smirnov", "A wrong shape overall"),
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


def in_sentence(test: str) -> tuple[str, str]:
    """A test's name and its fault, with capitals for people's names only."""
    name, fault = TESTS[test]
    after_people = "–" in name or test in ("pof", "berkowitz")
    return f"{name if after_people else name.lower()} test", fault.lower()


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
    return numbers.stated(round(count, 1 + (count < 10)) if count >= 1 else float(f"{count:.2g}"))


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
