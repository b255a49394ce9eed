"""Tests of the number of exceedances and of the first one, the traffic light, and their power.

With a sound model, the number of exceedances in n periods is binomial with the rate p = 1 − level.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.backtest.outcome import (
    RED,
    YELLOW,
    Outcome,
    chi_squared,
    normal_tail,
    too_few,
)
from riskval.backtest.simulation import tolerance
from riskval.base.arguments import Floats

TARGET_POWER = 0.8


def at_least(count: ArrayLike, n: ArrayLike, rate: float) -> Floats:
    """P(X ≥ count) for a binomial X."""
    from scipy.special import betainc

    count, n = np.asarray(count), np.asarray(n)
    inner = betainc(np.maximum(count, 1), np.maximum(n - count + 1, 1), rate)
    return np.where(count <= 0, 1.0, np.where(count > n, 0.0, inner))


def log_choose(n: ArrayLike, k: ArrayLike) -> Floats:
    """log C(n, k) for 0 ≤ k ≤ n."""
    from scipy.special import gammaln

    n, k = np.asarray(n), np.asarray(k)
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def log_binomial(count: NDArray, n: int, rate: float) -> Floats:
    """log P(X = count)."""
    return log_choose(n, count) + count * math.log(rate) + (n - count) * math.log1p(-rate)


def best_log_likelihood(ones: ArrayLike, zeros: ArrayLike) -> Floats:
    """The Bernoulli log-likelihood at the observed rate, with 0·log 0 = 0."""
    from scipy.special import xlogy

    total = np.maximum(np.add(ones, zeros), 1)
    return xlogy(ones, ones / total) + xlogy(zeros, zeros / total)


def pof_statistic(count: ArrayLike, n: ArrayLike, rate: float) -> Floats:
    """Twice the log-likelihood ratio of the observed rate to `rate`."""
    count, rest = np.asarray(count), np.subtract(n, count)
    null = count * math.log(rate) + rest * math.log1p(-rate)
    return np.maximum(2 * (best_log_likelihood(count, rest) - null), 0.0)


def exact_outcome(statistic: float, values: Floats, masses: Floats, df: int) -> Outcome:
    """The outcome of a likelihood ratio whose null distribution has these `values` and `masses`."""
    beyond = masses[values >= statistic - tolerance(statistic)].sum() / masses.sum()
    return Outcome(statistic, min(float(beyond), 1.0), chi_squared(statistic, df))


@lru_cache(maxsize=256)
def proportion_of_failures(count: int, n: int, rate: float) -> Outcome:
    """Kupiec's (1995) test, against too many exceedances and too few."""
    counts = np.arange(n + 1)
    values = pof_statistic(counts, n, rate)
    return exact_outcome(float(values[count]), values, np.exp(log_binomial(counts, n, rate)), 1)


def binomial(count: int, n: int, rate: float) -> Outcome:
    """The one-sided test against too many exceedances; the statistic is the standardised count."""
    z = (count - n * rate) / math.sqrt(n * rate * (1 - rate))
    return Outcome(z, float(at_least(count, n, rate)), normal_tail(z))


def time_until_first_failure(days: NDArray[np.intp], n: int, rate: float) -> Outcome:
    """Kupiec's (1995) test of the first waiting time, given that it ends within the history."""
    if not days.size:
        return too_few(1, "exceedance")
    waits = np.arange(1, n + 1)
    values = pof_statistic(1, waits, rate)
    return exact_outcome(float(values[days[0]]), values, np.exp((waits - 1) * math.log1p(-rate)), 1)


@lru_cache(maxsize=256)
def critical_count(n: int, rate: float, alpha: float) -> int:
    """The smallest count with P(X ≥ count) ≤ alpha; n + 1 if there is none."""
    low, high = 0, n + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if at_least(middle, n, rate) <= alpha else (middle, high)
    return high


def zone_starts(n: int, rate: float) -> tuple[int, int]:
    """The counts at which the yellow and the red zone start. No exceedance is always green."""
    # P(X ≤ x) ≥ bound where P(X ≥ x + 1) ≤ 1 − bound.
    yellow, red = (max(critical_count(n, rate, 1 - bound) - 1, 1) for bound in (YELLOW, RED))
    return yellow, red


def understated_rate(rate: ArrayLike, understatement: float) -> Floats:
    """The true exceedance rate, where normal losses are 1 + `understatement` times the forecast."""
    from scipy.special import ndtr, ndtri

    return ndtr(ndtri(rate) / (1 + understatement))


@lru_cache(maxsize=64)
def periods_needed(rate: float, true_rate: float, alpha: float) -> int | None:
    """The shortest history on which the binomial test has a power of 80%, if there is one."""
    if true_rate <= rate:
        return None
    # For each critical count, the fewest periods that give the power; then the first of size alpha.
    counts = np.unique(np.append(np.arange(1, 200), np.geomspace(200, 1e6, 300).astype(np.int64)))
    low, high = counts - 1.0, np.ceil(10 * counts / true_rate)
    for _ in range(int(math.log2(high[-1])) + 1):
        middle = np.ceil((low + high) / 2)
        enough = at_least(counts, middle, true_rate) >= TARGET_POWER
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    valid = high[at_least(counts, high, rate) <= alpha]
    return int(valid[0]) if valid.size else None
