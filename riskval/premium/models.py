"""Premiums in the individual and the collective model, from claims as they were observed."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import (
    MAX_RESAMPLES,
    Seed,
    as_choice,
    as_count,
    as_number,
)
from riskval.base.caveats import Caveat, raise_caveats
from riskval.bootstrap.intervals import BootstrapInterval
from riskval.errors import ArgumentError
from riskval.measures import Measure
from riskval.measures.spelling import as_measure
from riskval.premium import checks
from riskval.premium.amounts import Negative
from riskval.premium.caveats import of_a_stated_law
from riskval.premium.compound import TOLERANCE
from riskval.premium.counts import MAX_COUNT, CountLaw, as_count_law
from riskval.premium.experience import Experience
from riskval.premium.history import Change, History
from riskval.premium.plug_in import Options, plug_in_premium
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
    exposure: ArrayLike | None = None,
    claim_periods: ArrayLike | None = None,
    inflation: Change = None,
    developed: Sequence[float] = (),
    reported: Sequence[float] = (),
    large_claims: Mapping[str, float] | None = None,
    periods_per_year: int = 1,
    delay: float = 0,
    currency: ArrayLike | None = None,
    rates: Mapping[str, float] | None = None,
    negative: Negative | None = None,
) -> Premium:
    """The premium for `n_policies` independent policies like those observed.

    With μ̂ the empirical distribution of the u observed policies, the total is ρ(μ̂*ⁿ) by plug-in, or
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
        "efron", "bayesian" or "multiplier", and the distribution of the last, as in
        `riskval.estimate`.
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
    exposure
        The share of a period for which each policy was in force. Claims come whole, so with this
        or any restating, the policies with a claim are a Poisson number per unit of exposure.
    claim_periods, inflation, developed, reported, large_claims, periods_per_year, delay
        As in `collective_premium`, with a period for each policy.
    currency, rates, negative
        Likewise.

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
    amounts, kept = checks.cleaned(claims, currency, rates, negative)
    n_policies = as_count(n_policies, "n_policies", at_least=1, at_most=MAX_COUNT)
    sizes, times = np.unique(amounts, return_counts=True)
    data = Experience(sizes, times, CountLaw.fixed(n_policies))
    restated = checks.needs_periods(claim_periods, inflation, None, developed, reported)
    if exposure is not None or claim_periods is not None:
        periods = np.zeros(amounts.size, np.intp)
        if claim_periods is not None:
            periods = checks.as_periods(claim_periods, kept, None)
        volumes = np.bincount(periods, checks.as_exposure(exposure, kept)) / n_policies
        own = periods[amounts > 0]
        counts = np.bincount(own, minlength=volumes.size).astype(float)
        if not volumes[counts > 0].all():
            raise ArgumentError("A period has claims, but no exposure.")
        history = History.of(
            amounts[amounts > 0], own, counts, *checks.timing(1, delay, periods_per_year)
        )
        history = (
            replace(history, volumes=volumes).developed(developed, reported).inflated(inflation)
        )
        by_rate = restated or exposure is not None
        data = Experience.of(history, 1, None) if by_rate else replace(data, history=history)
    options = Options(
        "individual",
        as_measure(measure),
        n_policies,
        method,
        confidence_level,
        interval,
        resampling,
        tolerance,
        checks.as_limit(claim_limit),
        multiplier,
    )
    data = replace(data, large=checks.as_large(large_claims, 1))
    found = _estimated(data, options, n_resamples, rng, tail, tail_threshold)
    return replace(found, n_observations=amounts.size)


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
    claim_periods: ArrayLike | None = None,
    inflation: Change = None,
    growth: Change = None,
    developed: Sequence[float] = (),
    reported: Sequence[float] = (),
    large_claims: Mapping[str, float] | None = None,
    periods_per_year: int = 1,
    delay: float = 0,
    currency: ArrayLike | None = None,
    rates: Mapping[str, float] | None = None,
    negative: Negative | None = None,
    reporting_threshold: float | None = None,
) -> Premium:
    """The premium for the claims of the next `horizon` periods, of the collective observed.

    Claims arrive at the rate λ̂ = (number of claims)/τ, with sizes from their empirical
    distribution μ̂. Over the horizon T the total is ρ(compound Poisson(λ̂T, μ̂)) by plug-in, or
    λ̂T·m̂ + √(λ̂T·m̂₂)·ρ(N(0, 1)) by the normal approximation. The bootstrap varies both the rate
    and the sizes.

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
        A known distribution of the number of claims in one period, in place of the estimated one.
        If the claims observed reject it, a caveat keeps a premium from counting as adequate.
    measure, method, n_resamples, rng, confidence_level, interval, resampling, multiplier
        As in `individual_premium`.
    tolerance, tail, tail_threshold, claim_limit
        Likewise. A claim is restated before it is limited.
    claim_periods
        Each claim's period, counted from 0. The next four need it. Without them it changes no
        figure, but lets `premium_adequacy` check for trends.
    inflation, growth
        Of the claims' sizes, and of the exposure: a yearly rate, "fitted", or a value for each
        period observed and then one for that covered. A fitted trend's error is in the interval.
    developed, reported
        The share known so far of each claim's final amount, and of the number of claims; the
        latest period first.
    large_claims
        Events that are not in the data, as ``{"per_period": 0.1, "amount": 500_000}``.
    periods_per_year, delay
        Such as 12 for months; and the periods between the last observed and the first covered.
    currency, rates
        Each claim's currency, and the units of the result for one of each.
    negative
        "zero" or "skip" for amounts below zero, which are otherwise refused.
    reporting_threshold
        The recorded amount below which claims are absent. The premium is then for those above its
        highest restated value.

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
    amounts, kept = checks.cleaned(claims, currency, rates, negative)
    horizon = as_number(horizon, "horizon", above=0)
    if n_policies is not None:
        n_policies = as_count(n_policies, "n_policies", at_least=1, at_most=MAX_COUNT)
    if observed_periods is not None:
        observed_periods = as_number(observed_periods, "observed_periods", above=0)
    by_period = None
    if counts_by_period is not None:
        by_period = checks.as_counts(counts_by_period, amounts.size, observed_periods)
        observed_periods = by_period.size
    if count is None and observed_periods is None:
        raise ArgumentError(
            "observed_periods is needed: the number of periods in which the claims were observed, "
            "those with no claim included."
        )
    stated = None if count is None else as_count_law(count).over(horizon)
    if stated and growth is not None:
        raise ArgumentError("A stated count is that of the period covered, so it takes no growth.")
    history, timing = None, checks.timing(horizon, delay, periods_per_year)
    if claim_periods is not None:
        periods = checks.as_periods(claim_periods, kept, observed_periods)
        counts = np.bincount(periods, minlength=math.ceil(observed_periods or 0)).astype(float)
        history = History.of(amounts, periods, counts, *timing)
        history = history.ending_after(observed_periods or counts.size)
        history = replace(
            history, reporting_threshold=checks.as_floor(reporting_threshold, amounts)
        )
    elif by_period is not None:
        history = History.of(amounts, None, by_period, *timing)
    if checks.needs_periods(claim_periods, inflation, growth, developed, reported) and history:
        history = history.developed(developed, reported)
        data = Experience.of(history.inflated(inflation).grown(growth), horizon, stated)
    else:
        sizes, times = np.unique(amounts, return_counts=True)
        law = stated or CountLaw.poisson(amounts.size * horizon / (observed_periods or 1))
        data = Experience(sizes, times, law, stated is None, by_period, horizon, history)
    rejected = []
    if count is not None and observed_periods is not None:
        known = float(data.history.volumes.sum()) if data.history else observed_periods
        rejected = [*of_a_stated_law(count, data.n, known, data.by_period)]
    options = Options(
        "collective",
        as_measure(measure),
        n_policies,
        method,
        confidence_level,
        interval,
        resampling,
        tolerance,
        checks.as_limit(claim_limit),
        multiplier,
    )
    data = replace(data, large=checks.as_large(large_claims, horizon))
    return _estimated(data, options, n_resamples, rng, tail, tail_threshold, rejected)


def _estimated(
    data: Experience,
    options: Options,
    n_resamples: int,
    rng: Seed,
    tail: TailModel,
    tail_threshold: float | None,
    of_the_law: Sequence[Caveat] = (),
) -> Premium:
    as_choice(tail, "tail", get_args(TailModel))
    n_resamples = as_count(n_resamples, "n_resamples", at_most=MAX_RESAMPLES)
    if n_resamples == 1:
        raise ArgumentError("n_resamples must be 0, for the point estimate alone, or at least 2.")
    if tail == "none" and tail_threshold is not None:
        raise ArgumentError('tail_threshold needs tail="pareto".')
    found = plug_in_premium(data, options, n_resamples if tail == "none" else 0, rng)
    found = replace(found, warnings=(*found.warnings, *of_the_law))
    if tail == "none":
        return replace(found, warnings=raise_caveats(found.warnings))
    if found.method == "normal":
        raise ArgumentError('The normal approximation has no tail to fit; use method="plug_in".')
    return fitted_premium(found, tail_threshold=tail_threshold, n_resamples=n_resamples, rng=rng)
