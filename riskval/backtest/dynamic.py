"""Engle and Manganelli's (2004) dynamic quantile test.

It regresses Hitₜ = 1{lossₜ > VaRₜ} − p on a constant, four earlier hits and VaRₜ. The statistic is
the explained sum of squares over p(1 − p). The null distribution is simulated with the VaR held
fixed.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from riskval.backtest.outcome import Outcome, chi_squared, not_evaluated, too_few
from riskval.backtest.simulation import (
    LARGEST_HISTORY,
    Simulation,
    exceedance_histories,
    simulated,
)
from riskval.base.arguments import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LAGS = 4
_FEWEST = 20


@dataclass(frozen=True)
class _Fits:
    """Each history's regression on the constant and its own lags, which no VaR changes."""

    hits: "csr_array"
    inverse: Floats
    coefficients: Floats
    explained: Floats
    rank: NDArray[np.intp]


def dynamic_quantile(
    days: NDArray[np.intp], var: Floats, rate: float, simulation: Simulation
) -> Outcome:
    from scipy.sparse import csr_array

    n = var.size
    if n < _FEWEST:
        return too_few(_FEWEST, "period")
    if not days.size:
        return too_few(1, "exceedance")
    if days.size == n:
        return not_evaluated("Every period is an exceedance.")
    own = _fit(csr_array((np.ones(days.size), days, [0, days.size]), shape=(1, n)), rate)
    statistics, df = _statistics(own, var, rate)
    null = None
    if n * rate <= LARGEST_HISTORY:
        null = _statistics(_null_fits(n, rate, simulation), var, rate)[0]
    statistic = float(statistics[0])
    return simulated(statistic, null, chi_squared(statistic, int(df[0])))


@lru_cache(maxsize=4)
def _null_fits(n: int, rate: float, simulation: Simulation) -> _Fits:
    return _fit(exceedance_histories(n, rate, simulation), rate)


def _fit(hits: "csr_array", rate: float) -> _Fits:
    rows, n = hits.shape
    row, day = np.repeat(np.arange(rows), np.diff(hits.indptr)), hits.indices
    # Bit k says that there was also an exceedance k periods later, in the same history.
    later = np.ones(day.size, dtype=np.int64)
    for ahead in range(1, LAGS + 1):
        gap = day[ahead:] - day[:-ahead]
        near = np.flatnonzero((gap <= LAGS) & (row[ahead:] == row[:-ahead]))
        later[near] |= 1 << gap[near]
    products = np.empty((rows, LAGS + 1, LAGS + 1))
    for i, j in combinations_with_replacement(range(LAGS + 1), 2):
        both = (later & (1 << (j - i)) > 0) & (day >= LAGS - j) & (day < n - j)
        products[:, i, j] = products[:, j, i] = np.bincount(row[both], minlength=rows)

    # Lag 0 is the regressand, and the constant takes its place among the regressors.
    totals = np.einsum("rii->ri", products)
    gram = products.copy()
    gram[:, 0], gram[:, :, 0], gram[:, 0, 0] = totals, totals, n - LAGS
    moments = products[:, 0] - rate * gram[:, 0]
    inverse = np.linalg.pinv(gram, rcond=1e-11, hermitian=True)
    coefficients = np.einsum("rij,rj->ri", inverse, moments)
    rank = np.einsum("rij,rji->r", inverse, gram).round().astype(np.intp)
    return _Fits(hits, inverse, coefficients, np.sum(coefficients * moments, axis=1), rank)


def _statistics(fits: _Fits, var: Floats, rate: float) -> tuple[Floats, NDArray[np.intp]]:
    """The statistics and their degrees of freedom, with the VaR added as one more regressor."""
    n, used = var.size, var[LAGS:]
    if np.ptp(used) <= 1e-12 * np.abs(used).max():
        return fits.explained / (rate * (1 - rate)), fits.rank
    centred = (used - used.mean()) / np.ptp(used)
    centred /= np.linalg.norm(centred)
    shifted = np.zeros((n, LAGS + 1))
    for lag in range(LAGS + 1):
        shifted[LAGS - lag : n - lag, lag] = centred
    sums = fits.hits @ shifted
    lagged = sums[:, 1:]
    covariance = sums[:, 0] - np.einsum("ri,ri->r", lagged, fits.coefficients[:, 1:])
    left = 1 - np.einsum(
        "ri,ri->r", np.einsum("rij,rj->ri", fits.inverse[:, 1:, 1:], lagged), lagged
    )
    new = left > 1e-9
    explained = fits.explained + np.where(new, covariance**2 / np.where(new, left, 1), 0)
    return explained / (rate * (1 - rate)), fits.rank + new
