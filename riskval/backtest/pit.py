"""Tests of the whole forecast distribution, and of its tail, on PIT values.

Each statistic takes histories as rows, so the same code serves the data and the null distribution.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.backtest.convolution import SMALLEST_P
from riskval.backtest.counts import understated_rate
from riskval.backtest.outcome import (
    Outcome,
    as_level,
    as_pit,
    as_understatement,
    chi_squared,
    normal_tail,
    not_evaluated,
    run_tests,
    tail_of,
    too_few,
)
from riskval.backtest.simulation import (
    LARGEST_HISTORY,
    N_SIMULATIONS,
    Simulation,
    simulated,
)
from riskval.backtest.spectral import Failure, null_law
from riskval.base.arguments import Floats, Seed, as_alpha
from riskval.base.result import Result
from riskval.measures import ExpectedShortfall

LAGS = 5
TAIL_CELLS = 4
_FEWEST_FOR_LAGS = 20
_FEWEST_FOR_FIT = 5


@dataclass(frozen=True)
class PITBacktest(Result):
    """The result of `backtest_pit`.

    Attributes
    ----------
    tail_counts
        How many values fell in each quarter of the tail beyond `level`, from mild to worst.
    tests
        An `Outcome` under each test's name.
    power
        The chance that the multinomial test rejects if losses are normal and 1 + `understatement`
        times as large as forecast.
    """

    level: float
    n_periods: int
    tail_counts: tuple[int, ...]
    tests: dict[str, Outcome]
    alpha: float
    understatement: float
    power: float


def backtest_pit(
    pit: ArrayLike,
    *,
    level: float,
    alpha: float = 0.05,
    understatement: float = 0.25,
    tests: Iterable[str] | None = None,
    n_simulations: int = N_SIMULATIONS,
    rng: Seed = None,
) -> PITBacktest:
    """Test whether PIT values are independent and uniform, as those of a sound forecast are.

    Three tests look at the tail beyond `level`, through H = max(U − level, 0)/(1 − level):

    - ``du_escanciano``: the standardised mean of H, two-sided;
    - ``du_escanciano_conditional``: the Box–Pierce statistic of H at five lags;
    - ``multinomial``: Nass's statistic for the counts in four equal parts of the tail.

    Two look at the whole distribution:

    - ``berkowitz``: the likelihood ratio of a normal AR(1) for Φ⁻¹(U) to standard white noise;
    - ``kolmogorov_smirnov``: the largest distance from the uniform distribution function.

    Parameters
    ----------
    pit
        As in `backtest_spectral`, in order of time.
    level
        Where the tail starts, such as 0.975.
    tests
        Some of the five; by default all.
    alpha, understatement, n_simulations, rng
        As in `backtest_var`.

    Returns
    -------
    PITBacktest
        Each of the `tests`, the `tail_counts` and the `power`.

    Raises
    ------
    ArgumentError
        If a PIT value lies outside [0, 1], or another argument is invalid.

    References
    ----------
    Du and Escanciano (2017). Kratz, Lok and McNeil (2018). Berkowitz (2001).

    Examples
    --------
    >>> pit = np.random.default_rng(1).random(250) ** 0.25
    >>> result = backtest_pit(pit, level=0.975, tests=["multinomial"])
    >>> result.tail_counts, result.tests["multinomial"].status
    ((4, 4, 11, 4), 'rejected')
    """
    values, level, alpha = as_pit(pit), as_level(level), as_alpha(alpha)
    understatement = as_understatement(understatement)
    simulation = Simulation.of(rng, n_simulations)
    n, rate = values.size, tail_of(level)
    # Rounded, so that a value stated as 0.9875 lies on the edge and not a hair beyond it.
    edges = np.round(1 - _edges(rate), 15)
    cells = np.bincount(np.searchsorted(edges, values), minlength=TAIL_CELLS + 1)
    available = {
        "du_escanciano": lambda: _unconditional(values, level),
        "du_escanciano_conditional": lambda: _conditional(values, level, simulation),
        "multinomial": lambda: _multinomial(cells, rate, simulation),
        "berkowitz": lambda: _berkowitz(values, simulation),
        "kolmogorov_smirnov": lambda: _kolmogorov_smirnov(values, simulation),
    }
    return PITBacktest(
        level=level,
        n_periods=n,
        tail_counts=tuple(cells[1:].tolist()),
        tests=run_tests(available, tests, alpha),
        alpha=alpha,
        understatement=understatement,
        power=_multinomial_power(n, rate, alpha, understatement, simulation),
    )


@lru_cache(maxsize=128)
def _uniform_law(
    statistic: Callable[..., Floats], n: int, simulation: Simulation, *options: float
) -> Floats | None:
    if n > LARGEST_HISTORY:
        return None
    return simulation.law("pit", n, lambda rng, rows: statistic(rng.random((rows, n)), *options))


def _unconditional(pit: Floats, level: float) -> Outcome:
    failure = Failure.of(ExpectedShortfall(level))
    law, total = null_law(failure, pit.size), float(failure(pit).sum())
    z = (total - pit.size * law.mean) / math.sqrt(pit.size * law.variance)
    smaller_tail = min(law.at_least(total), 1 - law.at_least(total, strictly=True))
    return Outcome(z, min(max(2 * smaller_tail, SMALLEST_P), 1.0), 2 * normal_tail(abs(z)))


def _conditional(pit: Floats, level: float, simulation: Simulation) -> Outcome:
    if pit.size < _FEWEST_FOR_LAGS:
        return too_few(_FEWEST_FOR_LAGS, "period")
    if pit.max() <= level:
        return too_few(1, "exceedance")
    statistic = float(_box_pierce(pit[None], level)[0])
    null = _uniform_law(_box_pierce, pit.size, simulation, level)
    return simulated(statistic, null, chi_squared(statistic, LAGS))


def _box_pierce(pit: Floats, level: float) -> Floats:
    """The statistic of each history with an exceedance; without one, H would be constant."""
    n = pit.shape[1]
    centred = ExpectedShortfall(level).g(pit[pit.max(axis=1) > level]) - (1 - level) / 2
    covariances = [
        np.einsum("ij,ij->i", centred[:, lag:], centred[:, : n - lag]) / (n - lag)
        for lag in range(LAGS + 1)
    ]
    return n * np.sum((covariances[1:] / np.maximum(covariances[0], 1e-300)) ** 2, axis=0)


def _edges(rate: float) -> Floats:
    """The exceedance probabilities at which the parts of the tail start."""
    return rate * np.arange(TAIL_CELLS, 0, -1) / TAIL_CELLS


def _chances(edges: Floats) -> Floats:
    return -np.diff(edges, prepend=1, append=0)


def _pearson(cells: NDArray, rate: float) -> Floats:
    expected = cells.sum(axis=-1, keepdims=True) * _chances(_edges(rate))
    return np.sum((cells - expected) ** 2 / expected, axis=-1)


@lru_cache(maxsize=64)
def _pearson_law(n: int, rate: float, simulation: Simulation, understatement: float = 0) -> Floats:
    chances = _chances(understated_rate(_edges(rate), understatement))
    cells = simulation.generator("multinomial").multinomial(n, chances, simulation.count)
    return _pearson(cells, rate)


def _multinomial(cells: NDArray, rate: float, simulation: Simulation) -> Outcome:
    n, k = int(cells.sum()), TAIL_CELLS
    if n < 2:
        return too_few(2, "period")
    # Nass scales Pearson's statistic so that a χ² distribution has its exact mean and variance.
    scale = 2 * k / (2 * k + (np.sum(1 / _chances(_edges(rate))) - (k**2 + 4 * k + 1)) / n)
    statistic = float(scale * _pearson(cells, rate))
    null = scale * _pearson_law(n, rate, simulation)
    return simulated(statistic, null, chi_squared(statistic, scale * k))


@lru_cache(maxsize=256)
def _multinomial_power(
    n: int, rate: float, alpha: float, understatement: float, simulation: Simulation
) -> float:
    null = np.sort(_pearson_law(n, rate, simulation))
    true = _pearson_law(n, rate, simulation, understatement)
    beyond = null.size - np.searchsorted(null, true - 1e-9 * np.maximum(true, 1))
    return float(np.mean((1 + beyond) / (1 + null.size) <= alpha)) if n > 1 else 0.0


def _berkowitz(pit: Floats, simulation: Simulation) -> Outcome:
    if pit.size < _FEWEST_FOR_FIT:
        return too_few(_FEWEST_FOR_FIT, "period")
    if extreme := np.count_nonzero((pit == 0) | (pit == 1)):
        return not_evaluated(
            f"The test needs every loss inside the range of its forecast; {extreme:,} of "
            f"{pit.size:,} lay outside."
        )
    if np.ptp(pit) < 1e-9:
        return not_evaluated("The values do not vary.")
    statistic = float(_likelihood_ratio(pit[None])[0])
    null = _uniform_law(_likelihood_ratio, pit.size, simulation)
    return simulated(statistic, null, chi_squared(statistic, 3))


def _likelihood_ratio(pit: Floats) -> Floats:
    """The exact likelihood has its best mean and variance in closed form; ρ is searched for."""
    from scipy.special import ndtri

    z = ndtri(pit)
    n, null = z.shape[1], np.einsum("ij,ij->i", z, z)
    z -= z.mean(axis=1, keepdims=True)
    squares = np.einsum("ij,ij->i", z, z)[:, None]
    products = np.einsum("ij,ij->i", z[:, 1:], z[:, :-1])[:, None]
    ends, end_squares = z[:, :1] + z[:, -1:], z[:, :1] ** 2 + z[:, -1:] ** 2

    centre, reach = np.zeros((len(z), 1)), 1.0
    for _ in range(8):
        rho = np.clip(centre + reach * np.linspace(-1, 1, 13), -1 + 1e-9, 1 - 1e-9)
        residual = squares - 2 * rho * products + rho**2 * (squares - end_squares)
        residual -= (rho * ends) ** 2 * (1 - rho) / (n - (n - 2) * rho)
        fit = np.log1p(-(rho**2)) - n * np.log(np.maximum(residual, 1e-300) / n) - n
        centre, reach = np.take_along_axis(rho, fit.argmax(axis=1)[:, None], 1), reach / 6
    return np.maximum(fit.max(axis=1) + null, 0)


def _kolmogorov_smirnov(pit: Floats, simulation: Simulation) -> Outcome:
    from scipy.special import kolmogorov

    statistic = float(_distance(pit[None])[0])
    null = _uniform_law(_distance, pit.size, simulation)
    return simulated(statistic, null, float(kolmogorov(math.sqrt(pit.size) * statistic)))


def _distance(pit: Floats) -> Floats:
    n = pit.shape[1]
    return np.abs(np.sort(pit) - (np.arange(n) + 0.5) / n).max(axis=1) + 0.5 / n
