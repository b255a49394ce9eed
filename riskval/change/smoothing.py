"""The change in a quantile, read from the scenarios around it instead of from one.

In paired runs, most of the error of the change comes from which single scenario happens to be the
k-th worst. The mean of the ranks within 2√k of k estimates the same change with far less. In
general that window spans two standard errors of the tail's probability to each side, so it narrows
as the run grows.

A kink near the quantile, as where a reinsurance layer runs out, biases that mean in proportion to
the window's width. So a window twice as wide shows the bias, and what chance does not explain of
the gap between the two is added to the error. A clear gap also moves one end of the interval out.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from riskval.base.arguments import Floats
from riskval.bootstrap.joint import Statistic
from riskval.bootstrap.ranks import Indices
from riskval.bootstrap.sample import Sample
from riskval.bootstrap.weighted import resample_bands
from riskval.errors import ArgumentError
from riskval.measures import Measure, RangeVaR, VaR

ChangeEstimator = Literal["empirical", "smoothed"]
_WIDEST, _CLEAR = 0.3, 1.5


def windows(runs: Sequence[Sample], measure: Measure) -> list[RangeVaR]:
    """The mean of the quantiles around `measure`, and that of twice as many, for all `runs`."""
    if not isinstance(measure, VaR):
        raise ArgumentError(
            f"The smoothed estimator applies to value at risk, not to the {measure.label}, which "
            "is a mean of many scenarios already."
        )
    tail = float(measure.tail_probability)
    error = max(
        math.sqrt(tail * (1 - tail) / run.size) if run.plain else run.share_error(tail)
        for run in runs
    )
    half = np.clip(2 * error, 1e-4 * tail, _WIDEST * min(tail, 1 - tail))
    return [RangeVaR(*np.round(measure.level + np.array([-h, h]), 14)) for h in (half, 2 * half)]


def resample_windows(
    runs: Sequence[Sample], means: Sequence[RangeVaR], n_resamples: int, rng: np.random.Generator
) -> Floats:
    """Replicates in one run or in paired runs, of shape (runs, n_resamples, means)."""
    bands = [(1 - mean.upper, 1 - mean.lower) for mean in means]

    def prepare(run: int, order: Indices) -> Statistic:
        losses = runs[run].losses[order]
        steps = -np.diff(losses, prepend=losses[0], append=losses[-1])

        def statistic(masses: Floats) -> Floats:
            reached = np.cumsum(masses, axis=1)
            reached = reached[:, :-1] / reached[:, -1:]
            parts = [(reached.clip(a, b) @ steps - a * steps.sum()) / (b - a) for a, b in bands]
            return losses[-1] + np.stack(parts, axis=1)

        return statistic

    return resample_bands(runs, bands[-1], prepare, n_resamples, rng)


def with_kink(error: float, gap: float, gap_error: float) -> float:
    """The `error` of the change, given the `gap` to the wider window's and its standard error."""
    return math.sqrt(error**2 + max(gap**2 - gap_error**2, 0))


def bias_of(gap: float, gap_error: float) -> float:
    """The `gap`, if it is clear: a kink biases the wider window twice as much as the one tested."""
    return gap if abs(gap) > _CLEAR * gap_error else 0.0


def growth_needed(error: float, plain_error: float, wanted: float) -> float:
    """By what factor the runs must grow for the smoothed change to have the error `wanted`.

    The order statistic's precision grows with the run, and what smoothing adds only with its root.
    """
    plain = min(error / plain_error, 1) ** 2 if plain_error else 1.0
    added, target = 1 - plain, (error / wanted) ** 2
    return (2 * target / (added + math.sqrt(added**2 + 4 * plain * target))) ** 2 if error else 0.0
