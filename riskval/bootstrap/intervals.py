"""Confidence intervals from bootstrap replicates."""

from statistics import NormalDist
from typing import Literal, TypeAlias

import numpy as np

from riskval._arguments import Floats

BootstrapInterval: TypeAlias = Literal["basic", "percentile", "normal"]


def bootstrap_interval(
    value: float, replicates: Floats, confidence_level: float, method: BootstrapInterval = "basic"
) -> tuple[float, float]:
    """The two-sided interval around the estimate `value`.

    With q the quantiles of replicates − value and τ = 1 − confidence_level, the basic interval is
    [value − q(1 − τ/2), value − q(τ/2)] (Beutner and Zähle 2018, equation 12), and the percentile
    interval is its mirror image. Replicates with another centre, as under blockwise resampling,
    must be shifted to `value` first.
    """
    if method == "normal":
        return normal_interval(value, standard_error(replicates), confidence_level)
    miss = (1 - confidence_level) / 2
    low, high = map(float, np.quantile(replicates, [miss, 1 - miss]))
    if method == "percentile":
        return low, high
    return value - (high - value), value - (low - value)


def normal_interval(value: float, error: float, confidence_level: float) -> tuple[float, float]:
    """value ± z·error, for the standard error `error`."""
    half = -NormalDist().inv_cdf((1 - confidence_level) / 2) * error
    return value - half, value + half


def standard_error(replicates: Floats) -> float:
    """The standard deviation of at least two replicates; exactly 0 where they all agree."""
    return float(np.std(replicates - replicates[0], ddof=1))
