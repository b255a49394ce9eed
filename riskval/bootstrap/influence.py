"""Influence values of the empirical risk measure, which give its asymptotic variance."""

import numpy as np

from riskval.base.arguments import Floats
from riskval.bootstrap.ranks import worst
from riskval.bootstrap.sample import Sample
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
    return _of_moments(Sample(losses), measure)


def unit_errors(sample: Sample, measure: Measure) -> Floats:
    """What each independent unit adds to the estimate's error; their squares sum to its variance.

    That is Σ wᵢ(ψᵢ − Eψ)/Σw over the unit's scenarios, with ψ taken at the weighted distribution.
    """
    if sample.plain:
        values = influence(sample.losses, measure)
    elif isinstance(measure, VaR):
        values = _of_weighted_quantile(sample, float(measure.tail_probability))
    elif isinstance(measure, DistortionMeasure):
        order, shares = sample.ranked(float(measure.tail_probability))
        # g′ is averaged over each atom's mass, or over a sliver where it has none.
        widths = np.maximum(sample.masses[order], 1e-12)
        ends = np.clip([shares - widths, shares], 0, 1)
        slopes = (measure.dual(ends[1]) - measure.dual(ends[0])) / widths
        steps = -slopes[:-1] * np.diff(sample.losses[order])
        values = np.zeros(sample.size)
        values[order[:-1]] = np.cumsum(steps[::-1])[::-1]
    else:
        values = _of_moments(sample, measure)
    return sample.by_unit(sample.masses * (values - sample.mean(values)))


def _of_moments(sample: Sample, measure: Measure) -> Floats:
    losses, mean = sample.losses, sample.mean
    if np.ptp(losses[sample.masses > 0]) == 0:
        return np.zeros(losses.size)
    centred = losses - mean()
    if isinstance(measure, StandardDeviationPrinciple):
        return centred + measure.loading * centred**2 / (2 * np.sqrt(mean(centred**2)))
    if isinstance(measure, OneSidedMoment):
        p, excess = measure.order, np.maximum(centred, 0) / centred.max()
        moment = mean(excess**p)
        slope = mean(np.where(excess > 0, excess ** (p - 1), 0))
        own = centred.max() * excess**p / p - slope * centred
        return centred + measure.loading * moment ** (1 / p - 1) * own
    if isinstance(measure, Expectile):
        residuals = losses - sample.value(measure)
        weights = np.where(residuals > 0, measure.level, 1 - measure.level)
        return weights * residuals / mean(weights)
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


def _of_weighted_quantile(sample: Sample, tail: float) -> Floats:
    """The same, with the quantiles two standard errors of the tail's share to each side."""
    width = max(2 * sample.share_error(tail), 1e-12)
    low, high = max(tail - width, 0), min(tail + width, 1)
    values = np.zeros(sample.size)
    values[sample.ranked(tail)[0]] = (sample.quantile(low) - sample.quantile(high)) / (high - low)
    return values
