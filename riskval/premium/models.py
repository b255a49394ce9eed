"""Premiums in the individual and the collective model (Lauer 2017, thesis, chapters 2, 3, 5)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from riskval._arguments import (
    MAX_RESAMPLES,
    Floats,
    Seed,
    as_choice,
    as_count,
    as_generator,
    as_number,
    as_probability,
    as_sample,
)
from riskval._caveats import Caveat, raise_caveats
from riskval.bootstrap import intervals
from riskval.bootstrap.intervals import BootstrapInterval
from riskval.bootstrap.weights import as_scheme
from riskval.errors import ArgumentError
from riskval.estimators.diagnostics import tail_index
from riskval.measures import Measure
from riskval.measures.spelling import as_measure
from riskval.premium import accuracy, influence, replicates
from riskval.premium.caveats import NO_WIDTH, of_a_stated_law, of_an_estimated_rate, of_the_claims
from riskval.premium.compound import TOLERANCE, as_claims, as_tolerance, law_of
from riskval.premium.counts import MAX_COUNT, CountLaw, as_count_law
from riskval.premium.experience import Experience
from riskval.premium.result import Premium, PremiumMethod, PremiumResampling, TailModel
from riskval.premium.tail import fitted_premium


def individual_premium(
    claims: ArrayLike,
    measure: Measure | str,
    *,
    n_policies: int,
    method: PremiumMethod = "plug_in",
    n_resamples: int = 2000,
    rng: Seed = None,
    confidence_level: float = 0.9,
    interval: BootstrapInterval = "percentile",
    resampling: PremiumResampling = "efron",
    multiplier: Any = None,
    tolerance: float = TOLERANCE,
    tail: TailModel = "none",
    tail_threshold: float | None = None,
    claim_limit: float | None = None,
) -> Premium:
    """The premium for `n_policies` independent policies like those observed.

    With μ̂ the empirical law of the u observed policies, the total is ρ(μ̂*ⁿ) by plug-in, or
    n·m̂ + √n·ŝ·ρ(N(0, 1)) by the normal approximation, where ŝ² has the divisor u.

    Parameters
    ----------
    claims
        The total claims of each observed policy in one period, zeros included.
    measure
        The risk measure ρ of the collective's total claims, or its spelling, such as "es(99.5%)".
    n_policies
        The number of policies to be insured.
    method
        "plug_in" or "normal".
    n_resamples
        The number of bootstrap resamples; 0 gives the point estimate alone.
    rng
        A seed or a NumPy generator.
    confidence_level, interval
        Of the two-sided bootstrap interval: "percentile", "basic" or "normal".
    resampling, multiplier
        "efron", "bayesian" or "multiplier", and the law of the last, as in `riskval.estimate`.
    tolerance
        The lattice's error allowed, as a share of the total, or of ten standard deviations of
        total claims if that is less. A looser one is faster.
    tail
        "pareto" puts a fitted generalised Pareto tail in place of the largest claims, and its
        uncertainty into the interval, whose upper end is infinite if the data cannot bound it. The
        draws are then Bayesian and the interval is their percentiles, whatever else is asked.
    tail_threshold
        Where that tail starts. By default min(m/5, 3√m) of the m claims lie above, and at least 10.
    claim_limit
        The most that a claim costs, under a policy limit or a retention; in the individual model,
        a policy's total. Larger amounts are cut to it, and count as censored in the fit.

    Returns
    -------
    Premium
        The `total` and `per_policy`, and the total's `standard_error`, `low` and `high`.

    Raises
    ------
    ArgumentError
        If a claim is negative or none is positive, an argument is invalid, a fitted tail goes with
        the normal method, or the lattice or the bootstrap would be too large.

    References
    ----------
    Lauer (2017), thesis, chapter 2.

    Examples
    --------
    >>> from riskval import VaR
    >>> individual_premium([0, 0, 0, 80], VaR(0.9), n_policies=4, n_resamples=0).per_policy
    40.0
    """
    amounts = as_claims(claims)
    n_policies = as_count(n_policies, "n_policies", at_least=1, at_most=MAX_COUNT)
    sizes, times = np.unique(amounts, return_counts=True)
    data = Experience(sizes, times, CountLaw.fixed(n_policies))
    options = confidence_level, interval, resampling, multiplier, tolerance
    plug_in = partial(_premium, "individual", measure, n_policies, method, *options)
    return _with_tail(plug_in, data, n_resamples, rng, tail, tail_threshold, claim_limit)


def collective_premium(
    claims: ArrayLike,
    measure: Measure | str,
    *,
    observed_periods: float | None = None,
    horizon: float = 1,
    n_policies: int | None = None,
    method: PremiumMethod = "plug_in",
    n_resamples: int = 2000,
    rng: Seed = None,
    counts_by_period: ArrayLike | None = None,
    count: CountLaw | None = None,
    confidence_level: float = 0.9,
    interval: BootstrapInterval = "percentile",
    resampling: PremiumResampling = "efron",
    multiplier: Any = None,
    tolerance: float = TOLERANCE,
    tail: TailModel = "none",
    tail_threshold: float | None = None,
    claim_limit: float | None = None,
) -> Premium:
    """The premium for the claims of the next `horizon` periods, of the collective observed.

    Claims arrive at the rate λ̂ = (number of claims)/τ, with sizes from their empirical law μ̂.
    Over the horizon T the total is ρ(compound Poisson(λ̂T, μ̂)) by plug-in, or λ̂T·m̂ +
    √(λ̂T·m̂₂)·ρ(N(0, 1)) by the normal approximation. The bootstrap varies both the rate and the
    sizes.

    Parameters
    ----------
    claims
        The amount of each claim observed.
    observed_periods
        The length τ of the observation window, periods with no claim included. It is needed
        unless `counts_by_period` or `count` is given.
    horizon
        The number of periods that the premium covers.
    n_policies
        The number of policies that share the premium. It does not change the total.
    counts_by_period
        The number of claims in each period, zeros included. If these vary more than a Poisson
        count does, the bootstrap resamples the periods, and a clear excess gives a warning.
    count
        A known law of the number of claims in one period, in place of the estimated one. If the
        claims observed reject it, a caveat keeps a premium from counting as adequate.
    measure, method, n_resamples, rng, confidence_level, interval, resampling, multiplier
        As in `individual_premium`.
    tolerance, tail, tail_threshold, claim_limit
        Likewise.

    Returns
    -------
    Premium
        The `total` with its `standard_error`, `low` and `high`; `per_policy` needs `n_policies`.

    Raises
    ------
    ArgumentError
        If nothing gives the rate of claims, `counts_by_period` disagrees with `claims` or
        `observed_periods`, and as `individual_premium` does.

    Examples
    --------
    >>> from riskval import VaR
    >>> collective_premium([50] * 20, VaR(0.99), observed_periods=10, n_resamples=0).total
    300.0
    """
    amounts = as_claims(claims)
    horizon = as_number(horizon, "horizon", above=0)
    if n_policies is not None:
        n_policies = as_count(n_policies, "n_policies", at_least=1, at_most=MAX_COUNT)
    if observed_periods is not None:
        observed_periods = as_number(observed_periods, "observed_periods", above=0)
    by_period = None
    if counts_by_period is not None:
        by_period = _as_counts(counts_by_period, amounts.size, observed_periods)
        observed_periods = by_period.size
    if count is not None:
        law = as_count_law(count).over(horizon)
    elif observed_periods is not None:
        law = CountLaw.poisson(amounts.size * horizon / observed_periods)
    else:
        raise ArgumentError(
            "observed_periods is needed: the number of periods in which the claims were observed, "
            "those with no claim included."
        )
    sizes, times = np.unique(amounts, return_counts=True)
    data = Experience(sizes, times, law, count is None, by_period)
    options = confidence_level, interval, resampling, multiplier, tolerance
    plug_in = partial(_premium, "collective", measure, n_policies, method, *options)
    rejected = []
    if count is not None and observed_periods is not None:
        rejected = [*of_a_stated_law(count, amounts.size, observed_periods, by_period)]
    return _with_tail(plug_in, data, n_resamples, rng, tail, tail_threshold, claim_limit, rejected)


def _as_counts(counts_by_period: ArrayLike, n_claims: int, periods: float | None) -> Floats:
    counts = as_sample(counts_by_period, "counts_by_period")
    if counts.min() < 0 or np.any(counts != np.rint(counts)):
        raise ArgumentError("counts_by_period must hold whole numbers, none of them negative.")
    if counts.sum() != n_claims:
        raise ArgumentError(
            f"counts_by_period adds up to {counts.sum():,.0f}, but there are {n_claims:,} claims."
        )
    if periods not in (None, counts.size):
        raise ArgumentError(
            f"counts_by_period has {counts.size:,} periods, but observed_periods is {periods:g}. "
            "List the periods with no claim too."
        )
    return counts


def _with_tail(
    plug_in: Callable[[Experience, int, Seed], Premium],
    data: Experience,
    n_resamples: int,
    rng: Seed,
    tail: TailModel,
    tail_threshold: float | None,
    claim_limit: float | None,
    of_the_law: Sequence[Caveat] = (),
) -> Premium:
    as_choice(tail, "tail", get_args(TailModel))
    n_resamples = as_count(n_resamples, "n_resamples", at_most=MAX_RESAMPLES)
    if n_resamples == 1:
        raise ArgumentError("n_resamples must be 0, for the point estimate alone, or at least 2.")
    if claim_limit is not None:
        claim_limit = as_number(claim_limit, "claim_limit", above=1e-100)
        data = data.capped(claim_limit)
    if tail == "none" and tail_threshold is not None:
        raise ArgumentError('tail_threshold needs tail="pareto".')
    found = plug_in(data, n_resamples if tail == "none" else 0, rng)
    found = replace(found, claim_limit=claim_limit, warnings=(*found.warnings, *of_the_law))
    if tail == "none":
        return replace(found, warnings=raise_caveats(found.warnings))
    if found.method == "normal":
        raise ArgumentError('The normal approximation has no tail to fit; use method="plug_in".')
    return fitted_premium(found, tail_threshold=tail_threshold, n_resamples=n_resamples, rng=rng)


def _premium(
    model: Literal["individual", "collective"],
    measure: Measure | str,
    n_policies: int | None,
    method: PremiumMethod,
    confidence_level: float,
    interval: BootstrapInterval,
    resampling: PremiumResampling,
    multiplier: Any,
    tolerance: float,
    data: Experience,
    n_resamples: int,
    rng: Seed,
) -> Premium:
    measure = as_measure(measure)
    as_choice(method, "method", get_args(PremiumMethod))
    as_choice(interval, "interval", get_args(BootstrapInterval))
    as_choice(resampling, "resampling", get_args(PremiumResampling))
    scheme = as_scheme(resampling, data.n, multiplier=multiplier)
    confidence_level = as_probability(confidence_level, "confidence_level")
    tolerance, generator = as_tolerance(tolerance), as_generator(rng)

    total, drawn, effects = data.total, np.empty(0), None
    asymptotic_error = data.standard_error(data.sizes)
    if method == "normal":
        quantile, law, numerical_error = measure.standard_normal(), None, 0.0
        value = total.mean + quantile * total.deviation
        if n_resamples:
            drawn = replicates.normal_replicates(data, quantile, scheme, n_resamples, generator)
            effects = influence.normal_effects(total, quantile)
    else:
        solution = accuracy.solve(total, measure, tolerance)
        value, numerical_error = solution.value, solution.error
        law = law_of(total, measure, solution) if solution.rungs else None
        if n_resamples:
            effects = influence.plug_in_effects(total, measure, solution)
            rough = max(asymptotic_error, 0 if effects is None else data.standard_error(effects))
            drawn = replicates.plug_in_replicates(
                data, measure, solution, tolerance, rough, scheme, n_resamples, generator
            )

    low = high = error = bias = None
    # No premium for claims that cannot be negative lies below zero.
    floor = min(value, 0.0)
    if n_resamples:
        low, high = intervals.bootstrap_interval(value, drawn, confidence_level, interval)
        low, high = max(low, floor), max(high, floor)
        error, bias = intervals.standard_error(drawn), float(np.mean(drawn - value))
    asymptotic = intervals.normal_interval(value, asymptotic_error, confidence_level)

    positive = np.repeat(data.sizes, data.times * (data.sizes > 0))
    index = tail_index(positive)
    dispersion, p_value = _dispersion(data.by_period)
    caveats = [
        *of_the_claims(data, measure, positive.size, index),
        *of_an_estimated_rate(data, dispersion, p_value),
    ]
    if n_resamples and error == 0:
        caveats.append(NO_WIDTH)
    return Premium(
        model=model,
        method=method,
        measure=measure,
        total=value,
        per_policy=value / n_policies if n_policies else None,
        expected_claims=total.mean,
        risk_loading=value - total.mean,
        standard_deviation=total.deviation,
        standard_error=error,
        low=low,
        high=high,
        bias=bias,
        bias_corrected=None if bias is None else value - bias,
        asymptotic_standard_error=asymptotic_error,
        asymptotic_low=max(asymptotic[0], floor),
        asymptotic_high=asymptotic[1],
        influence_standard_error=None if effects is None else data.standard_error(effects),
        numerical_error=numerical_error,
        tolerance=tolerance,
        confidence_level=confidence_level,
        interval=interval,
        resampling=resampling,
        n_resamples=n_resamples,
        n_policies=n_policies,
        n_observations=data.n,
        n_claims=positive.size,
        largest_claim=float(data.sizes[-1]),
        count=data.count,
        count_estimated=data.estimated,
        tail_index=index,
        dispersion=dispersion,
        dispersion_p_value=p_value,
        warnings=tuple(caveats),
        replicates=drawn,
        law=law,
        _experience=data,
    )


def _dispersion(counts: Floats | None) -> tuple[float | None, float | None]:
    """Fisher's index of dispersion, and its chi-square test against a larger variance."""
    if counts is None or counts.size < 2:
        return None, None
    index = float(counts.var(ddof=1) / counts.mean())
    return index, float(chdtrc(counts.size - 1, (counts.size - 1) * index))
