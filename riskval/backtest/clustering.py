"""Tests of whether exceedances come in clusters: Christoffersen's, and the duration test.

`days` holds the positions of the exceedances among n periods. Given their number, a sound model
makes every arrangement equally likely, so the tests of independence do not depend on the level.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from riskval.backtest import counts
from riskval.backtest.outcome import Outcome, chi_squared, not_evaluated, too_few
from riskval.backtest.simulation import Simulation, tolerance, upper_p
from riskval.base.arguments import Floats

# Arrangements this unlikely are left out of the exact distributions, which bounds p-values from
# below.
_NEGLIGIBLE = 1e-15
_SHAPES = (0.01, 10.0)
_ALL = "Every period is an exceedance."


def independence(days: NDArray[np.intp], n: int) -> Outcome:
    """Christoffersen's (1998) likelihood ratio of a Markov chain to independent exceedances."""
    if not days.size:
        return too_few(1, "exceedance")
    if days.size == n:
        return not_evaluated(_ALL)
    return _exact(_markov_statistic_of(days, n), *_arrangements(days.size, n), df=1)


def conditional_coverage(days: NDArray[np.intp], n: int, rate: float) -> Outcome:
    """The sum of the statistics for the proportion of failures and for independence."""
    if n < 2:
        return too_few(2, "period")
    statistic = float(counts.pof_statistic(days.size, n, rate)) + _markov_statistic_of(days, n)
    return _exact(statistic, *_coverage_law(n, rate), df=2)


def _exact(statistic: float, values: Floats, tails: Floats, df: int) -> Outcome:
    at = np.searchsorted(values, statistic - tolerance(statistic))
    p_value = max(float(tails[at]) if at < tails.size else 0.0, _NEGLIGIBLE)
    return Outcome(statistic, p_value, chi_squared(statistic, df))


def _ascending(values: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """Sorted values, and the probability of each or a larger one."""
    order = np.argsort(values)
    tails = np.cumsum(masses[order][::-1])[::-1]
    return values[order], tails / tails[0]


def _markov_statistic_of(days: NDArray[np.intp], n: int) -> float:
    if not days.size:
        return 0.0
    runs = 1 + np.count_nonzero(np.diff(days) > 1)
    first, last = np.array([days[0] == 0, days[-1] == n - 1], dtype=int)
    return float(_markov_statistic(days.size, n, np.asarray(runs), first, last))


def _markov_statistic(count: int, n: int, runs: NDArray, first: NDArray, last: NDArray) -> Floats:
    """The statistic from the runs of exceedances, and whether they open and close the history."""
    n11, n01, n10 = count - runs, runs - first, runs - last
    n00 = n - 1 - n11 - n01 - n10
    fit = counts.best_log_likelihood
    return np.maximum(2 * (fit(n01, n00) + fit(n11, n10) - fit(n01 + n11, n00 + n10)), 0.0)


def _arrangement_masses(count: int, n: int) -> tuple[Floats, Floats]:
    """The distribution of the statistic over all arrangements of `count` exceedances.

    x exceedances split into r runs in C(x − 1, r − 1) ways, and so do the other periods.
    """
    if count in (0, n):
        return np.zeros(1), np.ones(1)
    usual = count * (n - count + 1) / n
    reach = 10 * math.sqrt(count * (n - count) * min(count, n - count)) / n + 25
    likely = np.arange(max(1, int(usual - reach)), min(count, int(usual + reach)) + 1)
    runs, first, last = (a.ravel() for a in np.meshgrid(likely, [0, 1], [0, 1]))
    calm = runs + 1 - first - last
    possible = (calm >= 1) & (calm <= n - count)
    runs, first, last, calm = (a[possible] for a in (runs, first, last, calm))
    ways = counts.log_choose(count - 1, runs - 1) + counts.log_choose(n - count - 1, calm - 1)
    masses = np.exp(ways - counts.log_choose(n, count))
    return _markov_statistic(count, n, runs, first, last), masses


@lru_cache(maxsize=256)
def _arrangements(count: int, n: int) -> tuple[Floats, Floats]:
    return _ascending(*_arrangement_masses(count, n))


@lru_cache(maxsize=8)
def _coverage_law(n: int, rate: float) -> tuple[Floats, Floats]:
    chances = np.exp(counts.log_binomial(np.arange(n + 1), n, rate))
    values, masses = [], []
    for count in np.flatnonzero(chances > _NEGLIGIBLE / 1e4).tolist():
        statistics, shares = _arrangement_masses(count, n)
        kept = shares * chances[count] > _NEGLIGIBLE / 1e7
        values.append(statistics[kept] + counts.pof_statistic(count, n, rate))
        masses.append(shares[kept] * chances[count])
    return _ascending(np.concatenate(values), np.concatenate(masses))


def duration(days: NDArray[np.intp], n: int, simulation: Simulation) -> Outcome:
    """Christoffersen and Pelletier's (2004) ratio of Weibull to exponential waiting times.

    Whole days make the fitted shape exceed 1 under the null, so clustering first lowers the
    ratio. The p-value therefore takes both tails of its signed root.
    """
    if days.size < 3:
        return too_few(3, "exceedance")
    if days.size == n:
        return not_evaluated(_ALL)
    calm = np.diff(days, prepend=-1, append=n) - 1
    root = float(_signed_root(calm[None])[0])
    null = _duration_law(days.size, n, simulation)
    p_value = min(1.0, 2 * min(upper_p(null, root), upper_p(-null, -root)))
    return Outcome(root**2, p_value, chi_squared(root**2, 1), "simulated", null.size)


@lru_cache(maxsize=256)
def _duration_law(count: int, n: int, simulation: Simulation) -> Floats:
    def draw(rng: np.random.Generator, rows: int) -> Floats:
        # A multinomial with flat Dirichlet chances makes every arrangement equally likely.
        return _signed_root(rng.multinomial(n - count, rng.dirichlet(np.ones(count + 1), rows)))

    return simulation.law("duration", count, draw)


def _signed_root(calm: NDArray) -> Floats:
    """The root of the ratio, positive for clustering, from the calm spells around exceedances.

    With k complete durations, the Weibull log-likelihood of shape b at its best scale is
    k log b − k log Σ D^b + b Σ' log D, up to a constant. Σ' leaves out the first and last
    duration, which are censored. It is concave in b.
    """
    lengths = calm + 1.0
    lengths[:, -1] -= 1
    present = np.ones(calm.shape)
    present[:, [0, -1]] = calm[:, [0, -1]] > 0
    logs = np.log(np.maximum(lengths, 1))
    logs -= logs[:, 1:-1].mean(axis=1, keepdims=True)

    def likelihood(shape: Floats) -> Floats:
        return np.log(shape) - np.log(np.sum(present * np.exp(shape[:, None] * logs), axis=1))

    shape, todo = np.ones(len(calm)), np.arange(len(calm))
    low, high = np.full(len(calm), _SHAPES[0]), np.full(len(calm), 2 * _SHAPES[1])
    for _ in range(60):
        b, x = shape[todo], logs[todo]
        weights = present[todo] * np.exp(b[:, None] * x)
        total = weights.sum(axis=1)
        weights *= x
        mean = weights.sum(axis=1) / total
        variance = np.einsum("ij,ij->i", weights, x) / total - mean**2
        slope = 1 / b - mean
        low[todo], high[todo] = np.where(slope > 0, (b, high[todo]), (low[todo], b))
        step = b + slope / (1 / b**2 + variance)
        inside = (step >= low[todo]) & (step <= high[todo])
        shape[todo] = np.minimum(np.where(inside, step, (low + high)[todo] / 2), _SHAPES[1])
        todo = todo[np.abs(shape[todo] - b) > 1e-5]
        if not todo.size:
            break
    ratio = 2 * (calm.shape[1] - 2) * (likelihood(shape) - likelihood(np.ones(len(calm))))
    return np.sign(1 - shape) * np.sqrt(np.maximum(ratio, 0))
