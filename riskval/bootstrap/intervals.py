"""Confidence intervals from bootstrap replicates."""

import math
from statistics import NormalDist
from typing import Literal, TypeAlias

import numpy as np

from riskval.base.arguments import Floats
from riskval.bootstrap.ranks import interval_ranks
from riskval.bootstrap.tail import Tail
from riskval.measures import VaR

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


def quantile_interval(tail: Tail, confidence_level: float) -> tuple[float, float]:
    """An interval for value at risk that needs no resamples. An unbounded end is infinite.

    For weighted or grouped scenarios it is Woodruff's: the normal interval for the probability of
    the tail, read off the sample's quantiles.
    """
    sample = tail.sample
    if sample.plain and isinstance(tail.measure, VaR):
        low, high = interval_ranks(sample.size, tail.measure, confidence_level)
        return (
            sample.at_rank(low) if low <= sample.size else -math.inf,
            sample.at_rank(high) if high >= 1 else math.inf,
        )
    rarest, commonest = normal_interval(
        tail.share, sample.share_error(tail.share), confidence_level
    )
    highest = sample.quantile(rarest) if rarest > 0 else math.inf
    if tail.unseen:
        highest = max(highest, tail.upper_end((1 - confidence_level) / 2))
    return sample.quantile(commonest) if commonest < 1 else -math.inf, highest
