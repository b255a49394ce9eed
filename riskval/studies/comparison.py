"""One simulated figure set against a published or promised one, and the judgement on it.

A comparison has a p-value for "the two differ by simulation error alone". Rates get exact tests.
Other figures get Student's t, with the paper's own simulation error added to ours.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr, bdtrc, gammaln, stdtr

from riskval.base.arguments import Floats
from riskval.base.result import Result

Rule = Literal["equal", "at_most", "at_least"]
Outcome = Literal["agrees", "borderline", "known", "disagrees", "shown"]

# The chance that sound methods fail one comparison or more, and that one looks borderline.
SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class Simulated:
    """A figure with its standard error, from so many trials; `hits` makes it a rate."""

    value: float
    error: float = 0.0
    trials: float = math.inf
    hits: int | None = None


def rate(events: NDArray) -> Simulated:
    """The share of trials in which something happened."""
    hits, trials = int(np.count_nonzero(events)), events.size
    return Simulated(hits / trials, _rate_error(hits, trials), trials, hits)


def mean(values: Floats) -> Simulated:
    """The average over the trials."""
    return _by_delta_method(values.mean(), values)


def median(values: Floats) -> Simulated:
    """The middle one of the trials, with an error from the ranks one standard error around it."""
    step = min(0.5 / math.sqrt(values.size), 0.25)
    low, middle, high = np.quantile(values, [0.5 - step, 0.5, 0.5 + step]).tolist()
    return Simulated(middle, (high - low) / 2, values.size)


def ratio(top: Floats, bottom: Floats) -> Simulated:
    """The ratio of two averages over the same trials."""
    value = top.mean() / bottom.mean()
    return _by_delta_method(value, (top - value * bottom) / bottom.mean())


def root_mean_square(values: Floats) -> Simulated:
    """The root of the average square; of centred values, their standard deviation."""
    value = math.sqrt(np.mean(values**2))
    return _by_delta_method(value, values**2 / (2 * value))


def _by_delta_method(value: float, influence: Floats) -> Simulated:
    error = influence.std(ddof=1) / math.sqrt(influence.size)
    return Simulated(float(value), float(error), influence.size)


def _rate_error(hits: int, trials: int) -> float:
    # Half a hit more on each side, so that a rate of 0 or 1 does not pass for exact.
    share = (hits + 0.5) / (trials + 1)
    return math.sqrt(share * (1 - share) / trials)


@dataclass(frozen=True)
class Known(Result):
    """A difference that is understood. It excuses only a figure of ours from `low` to `high`.

    A `limitation` is a weakness of riskval's own method, where the others are the paper's matter.
    """

    title: str
    explanation: str
    low: float = field(default=-math.inf, repr=False)
    high: float = field(default=math.inf, repr=False)
    limitation: bool = False

    def within(self, low: float, high: float) -> "Known":
        """The same explanation, for figures in this range."""
        return replace(self, low=low, high=high)


@dataclass(frozen=True)
class Comparison(Result):
    """One row of the report.

    Attributes
    ----------
    value, error : float
        Our figure and its standard error.
    reference, reference_error : float or None
        The published or promised figure, and the standard error of the paper's own simulation.
    rule : {"equal", "at_most", "at_least"}
        How ours should stand to the reference.
    p_value : float or None
        For the hypothesis that it does; None for a figure that is only shown.
    outcome : {"agrees", "borderline", "known", "disagrees", "shown"}
    difference : str or None
        The title of the explanation, where the outcome is "known".
    """

    case: str
    value: float
    error: float
    reference: float | None = None
    reference_error: float = 0.0
    rule: Rule = "equal"
    p_value: float | None = None
    outcome: Outcome = "shown"
    difference: str | None = None
    known: Known | None = field(default=None, repr=False)
    p_known: float = field(default=0.0, repr=False)

    def judged(self, comparisons: int) -> "Comparison":
        """With its outcome, as one of so many comparisons (Bonferroni's allowance)."""
        if self.p_value is None:
            return self
        strict = SIGNIFICANCE / comparisons
        if self.p_value > SIGNIFICANCE:
            return replace(self, outcome="agrees")
        if self.known and self.p_known > strict:
            return replace(self, outcome="known", difference=self.known.title)
        return replace(self, outcome="borderline" if self.p_value > strict else "disagrees")


def show(case: str, ours: Simulated, reference: float | None = None) -> Comparison:
    """A figure for information, with nothing that it must match."""
    return Comparison(case, ours.value, ours.error, reference)


def compare(
    case: str,
    ours: Simulated,
    reference: float,
    *,
    rule: Rule = "equal",
    paper_trials: int | None = None,
    reference_error: float = 0.0,
    rounding: float = 0.0,
    known: Known | None = None,
) -> Comparison:
    """Set `ours` against `reference`.

    A published figure from `paper_trials` trials has an error too. For a rate it is binomial;
    otherwise, unless `reference_error` gives it, it is ours scaled to that number of trials.
    `rounding` is half a unit of the last printed digit, or the accuracy of a computed reference.
    """
    if paper_trials and ours.hits is not None:
        hits = round(reference * paper_trials)
        reference_error = _rate_error(hits, paper_trials)
        p_value = _by_rule(rule, *_fisher(ours.hits, int(ours.trials), hits, paper_trials))
    else:
        if paper_trials:
            reference_error = ours.error * math.sqrt(ours.trials / paper_trials)
        p_value = _by_rule(
            rule,
            _tails(ours, reference - rounding, reference_error)[0],
            _tails(ours, reference + rounding, reference_error)[1],
        )
    p_known = 0.0
    if known:
        p_known = min(_tails(ours, known.low)[0], _tails(ours, known.high)[1])
    return Comparison(
        case,
        ours.value,
        ours.error,
        reference,
        reference_error,
        rule,
        p_value,
        known=known,
        p_known=p_known,
    )


def _by_rule(rule: Rule, so_low: float, so_high: float) -> float:
    both = min(1.0, 2 * min(so_low, so_high))
    return {"equal": both, "at_most": so_high, "at_least": so_low}[rule]


def _tails(ours: Simulated, truth: float, other_error: float = 0.0) -> tuple[float, float]:
    """The chances of a figure as low as ours, and as high, if it aims at `truth`."""
    if ours.hits is not None:
        truth, trials = min(max(truth, 0.0), 1.0), int(ours.trials)
        return float(bdtr(ours.hits, trials, truth)), float(bdtrc(ours.hits - 1, trials, truth))
    error = math.hypot(ours.error, other_error)
    if error == 0:
        return float(ours.value >= truth), float(ours.value <= truth)
    t = (ours.value - truth) / error
    return float(stdtr(ours.trials - 1, t)), float(stdtr(ours.trials - 1, -t))


def _fisher(hits: int, trials: int, other_hits: int, other_trials: int) -> tuple[float, float]:
    """Both tails of Fisher's exact test that two rates are the same."""
    total = hits + other_hits
    own = np.arange(max(0, total - other_trials), min(total, trials) + 1)
    cells = np.array([own, trials - own, total - own, other_trials - total + own])
    logs = -gammaln(cells + 1).sum(axis=0)
    chances = np.exp(logs - logs.max())
    chances /= chances.sum()
    return float(chances[own <= hits].sum()), float(chances[own >= hits].sum())
