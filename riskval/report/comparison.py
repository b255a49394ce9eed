"""Wording and formats that every comparison of model runs shares."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from matplotlib.axes import Axes

from riskval.base.caveats import Caveat, raised
from riskval.bootstrap.tail import Cliff
from riskval.change import ChangeTest
from riskval.change.materiality import SCR, bounds_of
from riskval.change.move import ADVISED_TAIL_SCENARIOS
from riskval.measures import Measure, VaR
from riskval.report import numbers, plots
from riskval.report.finding import Assumption, Finding, Method, tested


def enough_in_the_tail(caveats: Sequence[Caveat]) -> Assumption:
    text = f"at least {ADVISED_TAIL_SCENARIOS} independent scenarios carry the figure"
    return Assumption(text, not raised(caveats, "thin_tail"))


def assumptions(
    caveats: Sequence[Caveat], *, paired: bool, correlations: Sequence[float | None]
) -> list[Assumption]:
    """What comparisons of runs assume. Each has a rank correlation, unless a run is constant."""
    if raised(caveats, "untested"):
        return [Assumption("the simulation error of each bare figure is negligible")]
    found = [
        Assumption("the runs differ", not raised(caveats, "identical_runs")),
        enough_in_the_tail(caveats),
    ]
    if paired:
        lost = raised(caveats, "pairing_lost", "sorted")
        found.append(
            tested(
                "they move together, as paired runs do", failed=lost, ran=None not in correlations
            )
        )
    return [
        *found,
        Assumption("the scenarios, or their groups, are independent"),
        Assumption("only what is described differs between the runs"),
    ]


def at_a_cliff(
    finding: Finding, cliff: Cliff | None, name: str, money: Callable[[float], str]
) -> Finding:
    """The finding, with how far the figure would jump if there is a cliff. Page one shows both."""
    if cliff is None:
        return finding
    jump = numbers.percent(cliff.jump, 0, sign=True)
    said = (
        f"The {name} sits at a cliff: at about 1 in {cliff.return_period:,.0f}, "
        f"the loss jumps from {money(cliff.below)} to {money(cliff.above)}. Crossing it would move "
        f"the {name} by {jump}."
    )
    return replace(
        finding,
        headline=f"{finding.headline} A cliff in the losses could move the {name} by {jump}.",
        conclusion=f"{said} {finding.conclusion}",
    )


def name_of(measure: Measure) -> str:
    """Only the upper 99.5% quantile is called the SCR."""
    return "SCR" if measure == SCR else measure.label


def definition(measure: Measure, n: int, weighted: bool = False, *, after: bool = False) -> str:
    """A sentence on which scenario gives the figure, where it is a single one."""
    subject = f"After the change, the {name_of(measure)}" if after else f"The {name_of(measure)}"
    if not isinstance(measure, VaR):
        return ""
    if weighted:
        return (
            f"{subject} is the {measure.side} quantile at "
            f"{numbers.level(measure.level)} of {n:,} weighted scenarios."
        )
    rank = measure.rank_from_worst(n)
    ending = "th" if 11 <= rank % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}.get(rank % 10, "th")
    return (
        f"{subject} is the {rank:,}{ending} worst loss of {n:,} scenarios: the "
        f"{measure.side} quantile at {numbers.level(measure.level)}."
    )


def smoothing_note(test: ChangeTest) -> str:
    """Which change was tested, if not that of the figure itself."""
    if not (mean := test.smoothed_over):
        return ""
    periods = [numbers.number(1 / (1 - level)) for level in (mean.lower, mean.upper)]
    return (
        f"The change tested is that of the mean loss between 1 in {periods[0]} and 1 in "
        f"{periods[1]}, which estimates the same change with less error."
    )


def own_change(test: ChangeTest) -> float:
    """The change of the figure itself, which a smoothed test does not test."""
    return (test.after - test.before) / test.before


def headline_change(test: ChangeTest) -> str:
    """The change of the figure itself, as every section gives it for page one.

    Only if that lies on the other side of the threshold does the smoothed one stand in its place.
    """
    own, threshold = own_change(test), test.threshold
    differs = (abs(own) > threshold) != (abs(test.change) > threshold)
    change, places = test.change if differs else own, 1
    while places < 4 and 1e-9 < 100 * abs(abs(change) - threshold) < 10.0**-places / 2:
        places += 1
    printed = numbers.percent(change, places, sign=True)
    return f"{printed} smoothed" if differs else printed


def against_threshold(test: ChangeTest, verdict: str | None = None) -> str:
    """The end of a sentence: how far its subject moved, and on which side of the threshold."""
    printed, verdict = headline_change(test), verdict or test.verdict
    size, _, smoothed = printed.lstrip("+−").partition(" ")
    verb = "fell" if printed.startswith("−") else "rose"
    moved = f"{verb} by {size}{' when smoothed' if smoothed else ''}"
    if test.after == test.before and not test.change:
        moved = "did not move"
    side = "above" if abs(test.change) > test.threshold else "within"
    said = f"{moved}, which is {side} the threshold of {numbers.level(test.threshold)}."
    if verdict != "inconclusive":
        return said
    return f"{said} Simulation error leaves open which side the true change is on."


@dataclass(frozen=True)
class Formats:
    """Money and percentages to the digits that the simulation error of a test supports."""

    money: numbers.Money
    places: int

    @classmethod
    def of(cls, test: ChangeTest, currency: str | None) -> "Formats":
        digits = numbers.decimals(test.standard_error * test.before, test.before)
        # However alike the runs are, each has its own error, and further digits would be noise.
        digits = min(digits, numbers.decimals(None, test.before) + 1)
        places = numbers.percent_places(test.standard_error)
        # An end of the interval must not print as the threshold that it differs from.
        gap = min(abs(abs(end) - test.threshold) for end in (test.low, test.high))
        while places < 4 and 1e-9 < 100 * gap < 10.0**-places / 2:
            places += 1
        return cls(numbers.Money(currency, digits), places)

    def percent(self, value: float, *, sign: bool = True) -> str:
        return numbers.percent(value, self.places, sign=sign)

    def interval(self, low: float, high: float) -> str:
        return numbers.span(self.percent(low), self.percent(high))


def threshold_band(ax: Axes, threshold: float | None) -> None:
    """Make the vertical axis one of relative changes, and shade those within the threshold."""
    if threshold is not None and math.isfinite(threshold):
        label = f"Within the threshold of ±{numbers.level(threshold)}"
        ax.axhspan(-threshold, threshold, color=plots.STATUS_TINTS["green"], zorder=0, label=label)
    ax.axhline(0, color=plots.GREY, lw=0.6)
    ax.set_ylabel("Relative change")
    plots.percents(ax.yaxis, sign=True)


def test_method(test: ChangeTest) -> Method:
    """The appendix's passage on the change test."""
    resampled = "pairs of scenarios" if test.paired else "the scenarios of each run separately"
    design = "Scenarios are taken to be independent"
    if test.n_groups:
        resampled = f"whole groups of {'paired scenarios' if test.paired else 'each run'}"
        design = "Groups are taken to be independent, though their own scenarios need not be"
    if test.weighted:
        design += ". Each scenario keeps its weight"
    elif not test.n_groups:
        design += " and equally likely"
    error = {
        "bootstrap": f"the standard deviation of d over {test.n_resamples:,} bootstrap resamples "
        f"of {resampled}. The paper takes that of |d|, which understates the error of a small "
        "change",
        "folded": f"the standard deviation of |d| over {test.n_resamples:,} bootstrap resamples "
        f"of {resampled}, as in the paper. That understates the error of a small change",
        "asymptotic": "the asymptotic one of the paper's Theorem 1, with the sign of its cross "
        "term corrected",
    }[test.error_method]
    smoothing = (
        "A smoothed test takes each figure as the mean of the scenarios within two standard errors "
        "of its rank, which removes the chance of which one scenario holds that rank. Any bias "
        "that a window twice as wide reveals, as at the end of a reinsurance layer, is added to s, "
        "and moves the interval's end out."
    )
    test_itself = [
        "The test follows Gaigall (2021). The change d is the figure after, divided by the "
        f"figure before, less one. Its standard error s is {error}. {design}."
    ]
    if test.estimator == "smoothed":
        test_itself.append(smoothing)
    if not bounds_of(test).normal:
        test_itself.append(
            "Here the losses do not rise evenly around the figure, or some scenarios weigh much, "
            "so d need not be normal. Each end of the interval, and each p-value, must therefore "
            "also hold by the bootstrap's own quantiles, at half the significance level. With "
            "heavy weights, the ends move out by what one more such scenario in the tail would "
            "do."
        )
    return Method(
        "Test for a change",
        [
            *test_itself,
            "With the threshold δ and the normal distribution function Φ, the p-value for "
            "“immaterial” is Φ((|d| − δ)/s), and that for “material” is Φ((δ − |d|)/s) + "
            "Φ((−δ − |d|)/s). A verdict needs its own p-value to be at most the significance level "
            "α. If neither is, the result is inconclusive: failing to show that a change is "
            "immaterial does not show that it is material. The interval for d has the confidence "
            "1 − 2α, so the change is immaterial exactly when the interval lies within the "
            "threshold.",
            "Article 115 of the Solvency II Directive (2009/138/EC) leaves it to the firm's policy "
            "to tell minor from major model changes. The Directive sets no percentage.",
        ],
        references=["Solvency II Directive 2009", "Gaigall 2021"],
    )
