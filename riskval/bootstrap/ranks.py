"""The worst scenarios of a run, and the order-statistic interval that they give."""

import math
from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.measures import VaR

Indices = NDArray[np.intp]
_PILOT = 20_000


def worst(losses: Floats, count: int) -> Indices:
    """Positions of the `count` largest losses, largest first; ties go by position."""
    count = min(count, losses.size)
    found = _candidates(losses, count)
    values = losses[found]
    if found.size > count:
        cut = np.partition(values, -count)[-count]
        keep = values > cut
        keep[np.flatnonzero(values == cut)[: count - np.count_nonzero(keep)]] = True
        found, values = found[keep], values[keep]
    if found.size < 2000:
        return found[np.argsort(-values, kind="stable")]
    # Two plain sorts, the second to order the ties, take a third of the time of a stable one.
    order = np.argsort(-values)
    tiers = np.cumsum(np.diff(values[order], prepend=np.inf) != 0)
    return np.sort(tiers * losses.size + found[order]) % losses.size


def at_ranks(losses: Floats, *ranks: int) -> list[float]:
    """The losses at these ranks, where the worst has rank 1."""
    tail = losses[_candidates(losses, max(ranks))] if 20 * max(ranks) < losses.size else losses
    return [float(np.partition(tail, -rank)[-rank]) for rank in ranks]


def _candidates(losses: Floats, count: int) -> Indices:
    """Ascending positions that include those of the `count` largest losses.

    A pilot sample suggests a cut, so that one comparison per scenario finds a small tail.
    """
    pilot = losses[:: max(1, losses.size // _PILOT)]
    expected = count * pilot.size / losses.size
    at = max(0, pilot.size - math.ceil(expected + 5 * math.sqrt(expected) + 5))
    found = np.flatnonzero(losses >= np.partition(pilot, at)[at])
    if found.size < count:
        found = np.flatnonzero(losses >= np.partition(losses, -count)[-count])
    return found


def reach(depth: int, n: int) -> int:
    """How many of the worst scenarios nearly always hold a resample's `depth` worst draws.

    About one resample in 10⁹ goes further. Callers handle it exactly, so this sets speed only.
    """
    return min(n, math.ceil(depth + 6 * math.sqrt(depth) + 20))


def order_statistic_interval(
    losses: Floats, measure: VaR, confidence_level: float
) -> tuple[float, float]:
    """The distribution-free interval for a quantile of independent losses.

    The number of losses beyond the true quantile is binomial, which gives the two ranks; each end
    errs with probability at most (1 − confidence_level)/2. An end that the sample is too small to
    bound is infinite.
    """
    n = losses.size
    low_rank, high_rank = interval_ranks(n, measure, confidence_level)
    low, high = at_ranks(losses, min(low_rank, n), max(high_rank, 1))
    return low if low_rank <= n else -math.inf, high if high_rank >= 1 else math.inf


def interval_ranks(n: int, measure: VaR, confidence_level: float) -> tuple[int, int]:
    """The ranks of that interval's ends, where the worst has 1. Each may lie beyond the sample."""
    from scipy.special import betainc

    tail, miss = float(measure.tail_probability), (1 - confidence_level) / 2

    def at_least(count: int) -> float:
        return float(betainc(count, n - count + 1, tail))

    ranks = range(1, n + 1)
    high_rank = bisect_left(ranks, True, key=lambda r: at_least(r) < 1 - miss)
    low_rank = bisect_left(ranks, True, key=lambda r: at_least(r) <= miss) + 1
    return low_rank, high_rank
