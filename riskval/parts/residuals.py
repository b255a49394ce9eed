"""Where a proxy errs: against the heavy model's own noise, by risk factor, and by rank."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from riskval.base.arguments import Floats
from riskval.base.multiple_testing import holm
from riskval.base.result import Result

# The bands' edges, as multiples of the return period of the SCR.
_BANDS = (0.1, 0.5, 1, 2, 10)


@dataclass(frozen=True)
class Residuals(Result):
    """Heavy less proxy, over all points. It is positive where the proxy understates the loss.

    Attributes
    ----------
    noise, p_noise
        The root mean square of the standard errors, and the p-value for "they explain all of the
        residuals".
    rank_correlation
        Between the heavy and the proxy losses; None if either is constant.
    """

    mean: float
    root_mean_square: float
    largest: float
    noise: float | None
    p_noise: float | None
    rank_correlation: float | None


@dataclass(frozen=True)
class FactorEffect(Result):
    """The share of the residuals' ranks that one factor's ranks `explain`, by a parabola.

    The p-value allows for the number of factors.
    """

    name: str
    explained: float
    p_value: float


@dataclass(frozen=True)
class Band(Result):
    """The residuals of the points whose proxy loss has a return period from `first` to `last`."""

    first: float
    last: float
    n_points: int
    mean: float
    root_mean_square: float


def summary(heavy: Floats, proxy: Floats, standard_errors: Floats | None) -> Residuals:
    errors = heavy - proxy
    noise = p_noise = correlation = None
    if standard_errors is not None:
        noise = _root_mean_square(standard_errors)
        if (noisy := standard_errors > 0).any():
            squares = np.sum((errors[noisy] / standard_errors[noisy]) ** 2)
            p_noise = float(scipy.special.chdtrc(noisy.sum(), squares))
    if np.ptp(heavy) and np.ptp(proxy):
        correlation = float(np.corrcoef(_ranks(heavy), _ranks(proxy))[0, 1])
    largest = float(errors[np.abs(errors).argmax()])
    spread = _root_mean_square(errors)
    return Residuals(float(errors.mean()), spread, largest, noise, p_noise, correlation)


def by_factor(errors: Floats, factors: Mapping[str, Floats]) -> list[FactorEffect]:
    """The strongest first. Ranks keep a few large residuals from deciding the F test."""
    target, n = _ranks(errors), errors.size
    shares, p_values = [], []
    for values in factors.values():
        ranks = _ranks(values)
        terms = np.column_stack([np.ones(n), ranks, ranks**2])
        fit, _, count, _ = np.linalg.lstsq(terms, target, rcond=1e-9)
        share = float(np.var(terms @ fit) / np.var(target)) if target.any() and count > 1 else 0.0
        ratio = share / max(1 - share, 1e-300) * (n - count) / max(count - 1, 1)
        shares.append(min(share, 1.0))
        p_values.append(float(scipy.special.fdtrc(max(count - 1, 1), n - count, ratio)))
    effects = map(FactorEffect, factors, shares, holm(p_values))
    return sorted(effects, key=lambda one: -one.explained)


def are_alike(errors: Floats, losses: Floats) -> bool:
    """Whether the scatter around a straight line has one level and one size at all these losses."""
    terms = np.column_stack([np.ones(losses.size), losses - losses.mean()])
    scatter = errors - terms @ np.linalg.lstsq(terms, errors, rcond=1e-9)[0]
    shapes = scatter, np.abs(scatter - np.median(scatter))
    return all(by_factor(one, {"loss": losses})[0].p_value > 0.025 for one in shapes)


def by_rank(errors: Floats, chances: Floats, share: float) -> Iterator[Band]:
    """`chances` are those of a proxy loss at least as large as each point's."""
    periods = 1 / chances.clip(min=1e-300)
    for first, last in pairwise([1, *(times / share for times in _BANDS if times > share), np.inf]):
        inside = errors[(periods >= first * (1 - 1e-9)) & (periods < last * (1 - 1e-9))]
        if inside.size:
            yield Band(first, last, inside.size, float(inside.mean()), _root_mean_square(inside))


def _ranks(values: Floats) -> Floats:
    """From −1/2 to 1/2, with ties at their mean."""
    ordered = np.sort(values)
    middle = ordered.searchsorted(values) + ordered.searchsorted(values, side="right")
    return middle / (2 * values.size) - 0.5


def _root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
