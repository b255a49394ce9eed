"""Scoring functions, which rank forecasts: the true forecast has the lowest expected score."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskval.backtest.outcome import (
    Outcome,
    as_forecast,
    as_level,
    check_same_index,
    judged,
    normal_tail,
    not_evaluated,
    tail_of,
    too_few,
)
from riskval.base.arguments import Floats, as_alpha, as_count, as_sample
from riskval.base.result import Result
from riskval.errors import ArgumentError

_FEWEST = 30


def quantile_loss(losses: ArrayLike, var: ArrayLike, *, level: float) -> Floats:
    """Each period's score of a VaR forecast: (1{L > VaR} − p)(L − VaR), with p = 1 − `level`.

    Parameters
    ----------
    losses, var, level
        As in `backtest_var`.

    Returns
    -------
    ndarray
        A score for each period; lower is better.

    Raises
    ------
    ArgumentError
        If an argument is invalid, or the series differ in length or in their pandas index.

    Examples
    --------
    >>> quantile_loss([0, 14], 10, level=0.75)
    array([2.5, 3. ])
    """
    sample, rate = as_sample(losses, "losses"), tail_of(as_level(level))
    excess = sample - as_forecast(var, "var", sample)
    check_same_index(losses=losses, var=var)
    return ((excess > 0) - rate) * excess


def fissler_ziegel_loss(
    losses: ArrayLike, var: ArrayLike, es: ArrayLike, *, level: float
) -> Floats:
    """Each period's joint score of VaR and expected shortfall.

    It is max(L − VaR, 0)/(p ES) + VaR/ES + log ES − 1, the member of Fissler and Ziegel's (2016)
    family whose differences do not depend on the unit (Patton, Ziegel and Chen, 2019).

    Parameters
    ----------
    losses, var, es, level
        As in `backtest_es`; p is 1 − `level`.

    Returns
    -------
    ndarray
        A score for each period; lower is better.

    Raises
    ------
    ArgumentError
        If `es` is not above zero throughout, and as `quantile_loss` does.

    Examples
    --------
    >>> fissler_ziegel_loss([0, 14], 10, 12, level=0.75).round(2)
    array([2.32, 3.65])
    """
    sample, rate = as_sample(losses, "losses"), tail_of(as_level(level))
    quantile, shortfall = as_forecast(var, "var", sample), as_forecast(es, "es", sample)
    check_same_index(losses=losses, var=var, es=es)
    if shortfall.min() <= 0:
        at = int(np.argmax(shortfall <= 0))
        raise ArgumentError(
            f"The Fissler–Ziegel loss needs es above zero, but it is {shortfall[at]:g} at "
            f"position {at}."
        )
    return (np.maximum(sample - quantile, 0) / rate + quantile) / shortfall + np.log(shortfall) - 1


@dataclass(frozen=True)
class ScoreComparison(Result):
    """The mean scores of two forecasts, and the test of their difference.

    A negative `difference` and statistic favour the `other` forecast.
    """

    score: float
    other: float
    difference: float
    standard_error: float | None
    test: Outcome


def compare_scores(
    scores: ArrayLike, other: ArrayLike, *, lags: int | None = None, alpha: float = 0.05
) -> ScoreComparison:
    """Diebold and Mariano's (1995) two-sided test that two forecasts score alike on average.

    The null distribution is known in large samples only. Scores of a tail need many exceedances
    before it holds.

    Parameters
    ----------
    scores, other
        Each forecast's score in every period, such as its `quantile_loss`.
    lags
        Of Newey and West's variance; ⌊4(n/100)^{2/9}⌋ by default.
    alpha
        The significance level.

    Returns
    -------
    ScoreComparison
        The mean scores, their `difference` and its `test`, which is not evaluated on fewer than 30
        periods or a constant difference.

    Raises
    ------
    ArgumentError
        If an argument is invalid, or the series differ in length or in their pandas index.

    Examples
    --------
    >>> losses = np.random.default_rng(1).normal(size=2000)
    >>> sound, low = (quantile_loss(losses, var, level=0.95) for var in (1.645, 1.0))
    >>> result = compare_scores(sound, low)
    >>> round(result.difference, 3), result.test.status
    (0.029, 'rejected')
    """
    first = as_sample(scores, "scores")
    second = as_forecast(other, "other", first)
    check_same_index(scores=scores, other=other)
    n, alpha, differences = first.size, as_alpha(alpha), second - first
    lags = int(4 * (n / 100) ** (2 / 9)) if lags is None else as_count(lags, "lags", at_most=n - 1)
    mean, error = float(differences.mean()), None
    if n < _FEWEST:
        test = too_few(_FEWEST, "period")
    elif np.ptp(differences) <= 1e-12 * max(np.abs(first).max(), np.abs(second).max()):
        test = not_evaluated("The difference between the scores does not vary.")
    else:
        centred = differences - mean
        variance = centred @ centred + 2 * sum(
            (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
        )
        error = math.sqrt(variance) / n
        p_value = 2 * normal_tail(abs(mean / error))
        test = judged(Outcome(mean / error, p_value, p_value, "asymptotic"), alpha)
    return ScoreComparison(float(first.mean()), float(second.mean()), mean, error, test)
