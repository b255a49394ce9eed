"""What was measured, and how its figures and methods are named in a report."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from matplotlib.axis import Axis
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.bootstrap.sample import Sample
from riskval.estimators import Estimate
from riskval.measures import (
    ExpectedShortfall,
    Expectile,
    ExponentialSpectrum,
    GaussianDistortion,
    Mean,
    Measure,
    OneSidedMoment,
    ProportionalHazards,
    ProportionalOdds,
    RangeVaR,
    StandardDeviationPrinciple,
    VaR,
)
from riskval.report import numbers, plots

_AVERSE = (ExponentialSpectrum, GaussianDistortion, ProportionalHazards, ProportionalOdds)
ESTIMATORS = {
    "empirical": "Empirical",
    "kernel": "Kernel",
    "transformed": "Transformed kernel",
    "kernel_quantile": "Kernel quantile",
    "chen": "Chen's",
    "pareto": "Fitted Pareto tail",
}
SCHEMES = {
    "efron": "Efron's",
    "bayesian": "the Bayesian",
    "multiplier": "the multiplier",
    "blockwise": "the blockwise",
    "circular": "the circular",
    "garch": "the GARCH",
}
INTERVALS = {
    "basic": "Basic bootstrap",
    "percentile": "Percentile bootstrap",
    "normal": "Normal, with the bootstrap standard error",
    "plug_in": "Normal, with the plug-in standard error",
    "order_statistic": "Order statistics",
}


@dataclass(frozen=True)
class Subject:
    """The losses of an analysis. They are shares of the position unless `in_money`."""

    losses: Floats
    times: NDArray[Any] | None = None
    in_money: bool = True
    currency: str | None = None
    position: float | None = None
    purpose: Literal["general", "margin", "downside"] = "general"
    limit: float | None = None
    weights: Floats | None = None
    groups: NDArray[Any] | None = None
    ordered: bool = True

    @cached_property
    def _sample(self) -> Sample:
        return Sample.of(self.losses, self.weights, self.groups)

    def amount(self, value: float | None, like: Estimate) -> str:
        """For a sentence, to the digits that the error of `like` supports."""
        if value == math.inf:
            return "unbounded"
        if not self.in_money:
            return self.bare(value, like)
        return numbers.Money(self.currency, self._places(like))(value)

    def bare(self, value: float | None, like: Estimate) -> str:
        """For a table whose heading names the unit."""
        if self.in_money:
            return numbers.number(value, self._places(like))
        return numbers.percent(value, max(self._places(like) - 2, 0))

    def span(self, low: float | None, high: float | None, like: Estimate) -> str:
        return numbers.span(self.bare(low, like), self.bare(high, like))

    def stated(self, value: float) -> str:
        """A figure that the user gave, with all of its digits."""
        if not self.in_money:
            return numbers.level(value)
        return numbers.Money(self.currency, len(numbers.stated(value).partition(".")[2]))(value)

    def observed(self, value: float) -> str:
        """A figure of the data, which has no error, to four digits."""
        if not self.in_money:
            return numbers.percent(value, 2)
        return numbers.Money(self.currency, numbers.decimals(None, value))(value)

    def label(self, text: str) -> str:
        """A heading or axis label with the unit."""
        if not self.in_money:
            return f"{text} (% of position)"
        return numbers.Money(self.currency, 0).label(text)

    def ticks(self, axis: Axis) -> None:
        (plots.amounts if self.in_money else plots.percents)(axis)

    def sample(self) -> str:
        """2,600 observations from 3 January 2017 to 31 December 2026."""
        noun = "observation" if self._sample.weights is None else "weighted observation"
        size = numbers.counted(self.losses.size, noun)
        if self._sample.groups is not None:
            size += f" in {self._sample.n_units:,} groups"
        if self.times is None:
            return size
        ends = self.times[[0, -1]].tolist()
        first, last = map(numbers.date if self.times.dtype.kind == "M" else str, ends)
        return f"{size} from {first} to {last}"

    def holding(self) -> str:
        """A phrase on the position, with a leading space; nothing without one."""
        if self.position is None:
            return ""
        worth = self.observed(abs(self.position))
        return f" on a {'long' if self.position > 0 else 'short'} position of {worth}"

    def _places(self, result: Estimate) -> int:
        places = numbers.decimals(result.standard_error, result.value)
        # A large error would round 95 to 100, beyond every loss; a second digit prevents that.
        if 0 < abs(result.value) < math.inf and places < 1 - math.floor(
            math.log10(abs(result.value))
        ):
            places += 1
        if self.limit is None:
            return places
        # No figure may print as the limit, or on its other side, if it differs from it.
        limit = self.limit
        marks = [mark for mark in (result.low, result.value, result.high) if mark is not None]
        for digits in range(places, places + 4):
            if all((round(mark, digits) - limit) * (mark - limit) > 0 for mark in marks):
                return digits
        return places


def lower_quantile(subject: Subject, result: Estimate) -> str:
    """A sentence, with a leading space, if the estimate is a lower quantile, as the SCR is not."""
    measure = result.measure
    if not isinstance(measure, VaR) or measure.side == "upper":
        return ""
    lower, upper = (subject._sample.value(VaR(measure.level, side)) for side in ("lower", "upper"))
    other = (
        "the same here"
        if lower == upper
        else f"{subject.observed(upper)} here, against {subject.observed(lower)}"
    )
    upper_one = (
        "The upper quantile, which the SCR uses,"
        if subject.purpose == "general"
        else "The upper quantile"
    )
    return f" The {measure.label} is the lower quantile. {upper_one} is {other}."


def method_of(result: Estimate, lead: Estimate) -> str:
    """The estimator, and the resampling where it is not the headline figure's."""
    name = ESTIMATORS[result.estimator]
    return f"{name}, GARCH resampling" if result.garch and not lead.garch else name


def name_of(measure: Measure) -> str:
    """The label, which alone would not tell the two quantiles apart."""
    upper = isinstance(measure, VaR) and measure.side == "upper"
    return f"{measure.label} (upper quantile)" if upper else measure.label


def confidence(result: Estimate) -> str:
    return numbers.level(result.confidence_level or 0)


def meaning(measure: Measure) -> str:
    """What the measure is, for a reader who does not know it: a phrase that follows 'is'."""
    share = numbers.level(float(measure.tail_probability))
    if isinstance(measure, VaR):
        return f"the loss that is exceeded in {share} of cases"
    if isinstance(measure, ExpectedShortfall):
        return f"the average loss in the worst {share} of cases"
    if isinstance(measure, RangeVaR):
        return (
            f"the average loss in the worst {share} of cases, leaving out the worst "
            f"{numbers.level(1 - measure.upper)}"
        )
    if isinstance(measure, Mean):
        return "the average loss"
    if isinstance(measure, StandardDeviationPrinciple):
        return "the average loss plus a loading for its spread"
    if isinstance(measure, OneSidedMoment):
        return "the average loss plus a loading for the losses above it"
    if isinstance(measure, Expectile):
        return (
            "the amount at which the average excess over it, weighted by "
            f"{numbers.level(measure.level)}, balances the average saving below it, weighted by "
            f"{numbers.level(1 - measure.level)}"
        )
    if isinstance(measure, _AVERSE):
        return "an average of all losses that weighs the worse ones more"
    return "an average of the losses, each weighted by how it ranks among them"
