"""A premium estimated again with a fitted tail, at other thresholds, and under other limits."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from riskval.base.arguments import MAX_RESAMPLES, Floats, Seed, as_count, as_generator, as_number
from riskval.base.caveats import raise_caveats
from riskval.base.result import Result
from riskval.estimators.pareto import (
    FEWEST_EXCESSES,
    SHAPES,
    fit_tail,
    pile_at_top,
    threshold_below,
    with_uncertainty,
)
from riskval.estimators.splice import percentiles
from riskval.premium.allowances import with_large_claims, with_trend_errors
from riskval.premium.caveats import NO_MEAN, OF_ANY_METHOD, UNBOUNDED, allowed_dispersion, piled_at
from riskval.premium.counts import CountLaw, overdispersed
from riskval.premium.fitted import Model
from riskval.premium.result import Premium
from riskval.premium.trends import dispersions, steadied

_CURVE_DRAWS, _CURVE_TOLERANCE = 500, 1e-3
_STRATA = 10
# Ten claims say next to nothing of a shape, so theirs may reach this, or what all claims allow.
_SHAPE_OF_FEW = 0.25


@dataclass(frozen=True)
class TailPoint(Result):
    """The total premium with a fitted tail, and its interval, `at` a threshold or a limit."""

    at: float
    n_excesses: int
    total: float
    low: float | None
    high: float | None


def fitted_premium(
    premium: Premium,
    *,
    tail_threshold: float | None = None,
    n_resamples: int | None = None,
    rng: Seed = None,
) -> Premium:
    """A premium estimated again, as with ``tail="pareto"``.

    Parameters
    ----------
    premium
        What `individual_premium` or `collective_premium` gave.
    tail_threshold, rng
        As in `individual_premium`.
    n_resamples
        By default as many as `premium` has.

    Returns
    -------
    Premium
        With the tail in `fit`. Its figures are infinite where the claims cannot bound them.

    Raises
    ------
    ArgumentError
        If an argument is invalid, the threshold leaves fewer than two exact claims above it, or the
        lattice or the bootstrap would be too large.

    Examples
    --------
    >>> from riskval import collective_premium
    >>> claims = np.random.default_rng(1).lognormal(2, 1, 500)
    >>> premium = collective_premium(claims, "es(99%)", observed_periods=5, n_resamples=0)
    >>> round(premium.total, -1), round(fitted_premium(premium).total, -1)
    (1660.0, 2470.0)
    """
    count = premium.n_resamples if n_resamples is None else n_resamples
    count = as_count(count, "n_resamples", at_most=MAX_RESAMPLES)
    found = _fitted(premium, tail_threshold, premium.claim_limit, count, as_generator(rng))
    return replace(found, warnings=raise_caveats(found.warnings))


def premium_by_threshold(premium: Premium, *, rng: Seed = None) -> tuple[TailPoint, ...]:
    """A fitted premium with a quarter to four times as many claims in its tail.

    Parameters
    ----------
    premium
        One with a fitted tail.
    rng
        The seed of the intervals, which take at most 500 draws at each other threshold.

    Returns
    -------
    tuple of TailPoint
        By ascending threshold, which is `at`; empty if `premium` has no `fit`.

    Raises
    ------
    ArgumentError
        If `rng` is no seed, or a lattice would be too large.

    Examples
    --------
    >>> from riskval import collective_premium
    >>> claims = np.random.default_rng(1).lognormal(2, 1, 100)
    >>> premium = collective_premium(claims, "var(99%)", observed_periods=5, n_resamples=0)
    >>> [point.n_excesses for point in premium_by_threshold(fitted_premium(premium))]
    [80, 57, 40, 28, 20, 14, 10]
    """
    claims, fit, generator = _positive(premium), premium.fit, as_generator(rng)
    if fit is None:
        return ()
    counts = np.rint(fit.n_excesses * 2.0 ** np.array([2, 1.5, 1, 0.5, -0.5, -1, -1.5, -2]))
    counts = counts[(counts >= fit.n_censored + FEWEST_EXCESSES) & (counts < claims.size)]
    rough = replace(premium, tolerance=max(premium.tolerance, _CURVE_TOLERANCE))
    draws, points = min(premium.n_resamples, _CURVE_DRAWS), [_point(fit.threshold, premium)]
    for at in np.unique(claims[-1 - counts.astype(int)]).tolist():
        if at != fit.threshold and (claims > at).sum() >= fit.n_censored + FEWEST_EXCESSES:
            points.append(_point(at, _fitted(rough, at, premium.claim_limit, draws, generator)))
    return tuple(sorted(points, key=lambda point: point.at))


def premium_by_limit(
    premium: Premium, limits: Iterable[float] | None = None, *, rng: Seed = None
) -> tuple[TailPoint, ...]:
    """The fitted premium if no claim could cost more than each of `limits`.

    Parameters
    ----------
    premium
        One with a fitted tail.
    limits
        By default, round amounts near one, three and ten times the largest claim; but none if
        `premium` has a limit, or no upper end of at least twice its estimate.
    rng
        The seed of the intervals.

    Returns
    -------
    tuple of TailPoint
        By ascending limit, which is `at`.

    Raises
    ------
    ArgumentError
        If a limit is not above zero, or a lattice would be too large.

    Examples
    --------
    >>> from riskval import collective_premium
    >>> claims = np.random.default_rng(1).lognormal(2, 1, 500)
    >>> premium = collective_premium(claims, "es(99%)", observed_periods=5, n_resamples=0)
    >>> [round(p.total, -1) for p in premium_by_limit(fitted_premium(premium), [50, 500])]
    [1440.0, 1860.0]
    """
    if limits is None:
        if premium.claim_limit or (premium.high or 0) < 2 * premium.total < math.inf:
            return ()
        limits = [_round_up(times * premium.largest_claim) for times in (1, 3, 10)]
    rough = replace(premium, tolerance=max(premium.tolerance, _CURVE_TOLERANCE))
    threshold, generator = premium.fit.threshold if premium.fit else None, as_generator(rng)
    points = []
    for limit in sorted({as_number(limit, "A limit", above=0) for limit in limits}):
        at = threshold if limit >= premium.largest_claim else None
        points.append(_point(limit, _fitted(rough, at, limit, premium.n_resamples, generator)))
    return tuple(points)


def premium_of_the_largest(premium: Premium, *, rng: Seed = None) -> Premium | None:
    """A fitted premium with only ten exact claims in its tail; None if it has hardly more.

    A few claims of another kind can hide in a tail that is fitted to many ordinary ones.
    """
    fit, claims = premium.fit, _positive(premium)
    if fit is None or fit.n_censored >= FEWEST_EXCESSES or fit.n_excesses < 2 * FEWEST_EXCESSES:
        return None
    threshold = threshold_below(claims, claims.size - fit.n_censored - FEWEST_EXCESSES)
    if np.count_nonzero(claims > threshold) < fit.n_censored + 2:
        return None
    rough = replace(premium, tolerance=max(premium.tolerance, _CURVE_TOLERANCE))
    heaviest = max(fit.shape_high or fit.shape, _SHAPE_OF_FEW)
    draws, generator = premium.n_resamples, as_generator(rng)
    return _fitted(rough, threshold, premium.claim_limit, draws, generator, heaviest)


def _round_up(amount: float) -> float:
    unit = 10.0 ** math.floor(math.log10(amount))
    return next(digit * unit for digit in (1, 2, 3, 5, 10) if digit * unit >= amount)


def _point(at: float, found: Premium) -> TailPoint:
    return TailPoint(
        at, found.fit.n_excesses if found.fit else 0, found.total, found.low, found.high
    )


def _positive(premium: Premium) -> np.ndarray:
    data = premium._experience
    return np.repeat(data.sizes, data.times * (data.sizes > 0))


def _fitted(
    premium: Premium,
    threshold: float | None,
    claim_limit: float | None,
    count: int,
    rng: np.random.Generator,
    heaviest: float = SHAPES[1],
) -> Premium:
    limit = claim_limit or math.inf
    data, claims = premium._experience.capped(limit), np.minimum(_positive(premium), limit)
    if threshold is not None:
        threshold = as_number(threshold, "tail_threshold", at_least=0)
    piled = claims[-1] < limit and pile_at_top(claims)
    fit = fit_tail(claims, threshold, censored=piled or claims[-1] == limit, heaviest=heaviest)
    caveats = [caveat for caveat in premium.warnings if caveat.name in OF_ANY_METHOD]
    caveats += [piled_at(claims[-1], fit.n_censored)] if piled and fit else []
    # A handful of claims says nothing of the next one, however alike they are.
    unknown = fit is None and claims.size < FEWEST_EXCESSES and claims[0] < limit
    index = premium.dispersion or 1
    # A test first would let through just the dispersion that matters, so there is none.
    if index > 1 + 1e-6 and not data.count.contagion:
        contagion = float(data.contagion_at(np.asarray(index)))
        data = replace(data, count=CountLaw("negative binomial", data.count.mean, contagion))
    if overdispersed(premium._experience.count, premium.dispersion_p_value):
        caveats += [allowed_dispersion(index)] if data.count.contagion > 0 else []

    model = Model.of(data, fit, limit, premium.measure)
    point = model.point(premium.tolerance)
    low = high = error = None
    draws = np.empty(0)
    if count:
        draws, shapes = model.draws(point, count, rng, _dispersions(premium))
        draws = with_trend_errors(draws, data, rng)
        low, high, error = percentiles(draws, premium.confidence_level, shapes)
        fit = fit and with_uncertainty(fit, shapes, premium.confidence_level)
        if unknown:
            high = _at_the_limit(model, premium, count, rng) if claim_limit else math.inf
    if math.inf in (high, point.value):
        caveats.append(UNBOUNDED)
    elif fit and (fit.chance_of_no_mean or 0) > 0.05 and not claim_limit:
        caveats.append(NO_MEAN)
    found = replace(
        premium,
        method="plug_in",
        tail="pareto",
        fit=fit,
        claim_limit=claim_limit,
        total=point.value,
        per_policy=point.value / premium.n_policies if premium.n_policies else None,
        expected_claims=point.mean,
        risk_loading=point.value - point.mean if point.mean < math.inf else math.inf,
        standard_deviation=point.deviation,
        standard_error=error,
        low=low,
        high=high,
        bias=None,
        bias_corrected=None,
        influence_standard_error=None,
        numerical_error=point.error,
        interval="percentile",
        resampling="bayesian",
        n_resamples=count,
        count=data.count,
        warnings=tuple(caveats),
        replicates=draws,
        law=point.law,
    )
    return with_large_claims(found, point.uncut, data)


def _dispersions(premium: Premium) -> Floats | None:
    """Equally likely values of the counts' index of dispersion, unless it is stated."""
    data, index = premium._experience, premium.dispersion
    if data.by_period is None or data.count.contagion or index is None:
        return None
    chances = (np.arange(_STRATA) + 0.5) / _STRATA
    return dispersions(*steadied(index, data.by_period.size - 1), chances)


def _at_the_limit(model: Model, premium: Premium, count: int, rng: np.random.Generator) -> float:
    """The upper end if every claim were as large as the limit."""
    data = model.data
    worst = replace(data, sizes=np.where(data.sizes > 0, model.limit, 0)).capped(model.limit)
    model = Model.of(worst, None, model.limit, model.measure)
    draws, _ = model.draws(model.point(premium.tolerance), count, rng)
    return percentiles(draws, premium.confidence_level)[1]
