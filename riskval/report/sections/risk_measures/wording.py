"""What was measured, and how its figures and methods are named in a report."""

from dataclasses import dataclass
from typing import Any, Literal

from matplotlib.axis import Axis
from numpy.typing import NDArray

from riskval._arguments import Floats
from riskval.estimators import Estimate
from riskval.measures import (
    ExpectedShortfall,
    Expectile,
    Mean,
    Measure,
    OneSidedMoment,
    RangeVaR,
    StandardDeviationPrinciple,
    VaR,
)
from riskval.report import numbers, plots

ESTIMATORS = {
    "empirical": "Empirical",
    "kernel": "Kernel",
    "transformed": "Transformed kernel",
    "kernel_quantile": "Kernel quantile",
    "chen": "Chen's",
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

    def amount(self, value: float | None, like: Estimate) -> str:
        """For a sentence, to the digits that the error of `like` supports."""
        if not self.in_money:
            return self.bare(value, like)
        return numbers.Money(self.currency, _places(like))(value)

    def bare(self, value: float | None, like: Estimate, *, more: int = 0) -> str:
        """For a table whose heading names the unit, with `more` digits than usual."""
        if self.in_money:
            return numbers.number(value, _places(like) + more)
        return numbers.percent(value, max(_places(like) - 2 + more, 0))

    def span(self, low: float | None, high: float | None, like: Estimate) -> str:
        return numbers.span(self.bare(low, like), self.bare(high, like))

    def stated(self, value: float) -> str:
        """A figure that the user gave, with all of its digits."""
        if not self.in_money:
            return numbers.level(value)
        return numbers.Money(self.currency, len(numbers.stated(value).partition(".")[2]))(value)

    def label(self, text: str) -> str:
        """A heading or axis label with the unit."""
        if not self.in_money:
            return f"{text} (share of the position)"
        return numbers.Money(self.currency, 0).label(text)

    def ticks(self, axis: Axis) -> None:
        (plots.amounts if self.in_money else plots.percents)(axis)

    def sample(self) -> str:
        """2,600 observations from 3 January 2017 to 31 December 2026."""
        size = numbers.counted(self.losses.size, "observation")
        if self.times is None:
            return size
        ends = self.times[[0, -1]].tolist()
        first, last = map(numbers.date if self.times.dtype.kind == "M" else str, ends)
        return f"{size} from {first} to {last}"

    def holding(self) -> str:
        """A phrase on the position, with a leading space; nothing without one."""
        if self.position is None:
            return ""
        size = abs(self.position)
        worth = numbers.Money(self.currency, numbers.decimals(None, size))(size)
        return f" on a {'long' if self.position > 0 else 'short'} position of {worth}"


def _places(result: Estimate) -> int:
    return numbers.decimals(result.standard_error, result.value)


def name_of(measure: Measure) -> str:
    """The label, which alone would not tell the two quantiles apart."""
    upper = isinstance(measure, VaR) and measure.side == "upper"
    return measure.label + " (upper quantile)" * upper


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
    return "an average of the losses, each weighted by how it ranks among them"
