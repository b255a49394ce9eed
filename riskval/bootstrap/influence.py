"""Influence values of the empirical risk measure, which give its asymptotic variance."""

import numpy as np

from riskval._arguments import Floats
from riskval.bootstrap.ranks import worst
from riskval.errors import ArgumentError
from riskval.measures import (
    DistortionMeasure,
    Expectile,
    Measure,
    OneSidedMoment,
    StandardDeviationPrinciple,
    VaR,
)


def influence(losses: Floats, measure: Measure) -> Floats:
    """Each loss's influence ψ on `measure`, up to a constant: the estimate has variance Var ψ / n.

    For a distortion, ψ′ = g′(F), which gives the plug-in variance of Beutner and Zähle. For value
    at risk, ψ is the indicator of the tail over the density at the quantile.
    """
    if isinstance(measure, VaR):
        return _of_quantile(losses, measure)
    if isinstance(measure, DistortionMeasure):
        order = np.argsort(losses, kind="stable")
        slopes = losses.size * measure.order_weights(losses.size)
        values = np.zeros(losses.size)
        values[order[1:]] = np.cumsum(slopes[1:] * np.diff(losses[order]))
        return values
    if np.ptp(losses) == 0:
        return np.zeros(losses.size)
    centred = losses - losses.mean()
    if isinstance(measure, StandardDeviationPrinciple):
        return centred + measure.loading * centred**2 / (2 * centred.std())
    if isinstance(measure, OneSidedMoment):
        p, excess = measure.order, np.maximum(centred, 0) / centred.max()
        moment = np.mean(excess**p)
        slope = np.mean(np.where(excess > 0, excess ** (p - 1), 0))
        own = centred.max() * excess**p / p - slope * centred
        return centred + measure.loading * moment ** (1 / p - 1) * own
    if isinstance(measure, Expectile):
        residuals = losses - measure.of_sample(losses)
        weights = np.where(residuals > 0, measure.level, 1 - measure.level)
        return weights * residuals / weights.mean()
    raise ArgumentError(f"The asymptotic variance of the {measure.label} is not known.")


def _of_quantile(losses: Floats, measure: VaR) -> Floats:
    """The density comes from the spacing of the order statistics about 2√k ranks to each side."""
    n = losses.size
    k = measure.rank_from_worst(n)
    width = max(1, round(2 * np.sqrt(k * (1 - k / n))))
    top, bottom = max(1, k - width), min(n, k + width)
    order = worst(losses, bottom)
    values = np.zeros(n)
    values[order[:k]] = n * (losses[order[top - 1]] - losses[order[-1]]) / max(1, bottom - top)
    return values
