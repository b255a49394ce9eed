"""A risk measure estimated from a sample, with its uncertainty."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import (
    MAX_RESAMPLES,
    Seed,
    as_choice,
    as_count,
    as_generator,
    as_probability,
)
from riskval.base.caveats import raise_caveats
from riskval.bootstrap.intervals import bootstrap_interval, normal_interval, standard_error
from riskval.bootstrap.overlap import as_overlap, even_quantiles
from riskval.bootstrap.ranks import order_statistic_interval
from riskval.bootstrap.sample import Sample, design
from riskval.bootstrap.tail import Tail
from riskval.bootstrap.weights import Resampling, Scheme, as_scheme
from riskval.errors import ArgumentError
from riskval.estimators import diagnostics
from riskval.estimators.caveats import caveats_of
from riskval.estimators.fitting import Estimator, Fit, fit
from riskval.estimators.garch import fit_garch, garch_replicates, refuse_too_few
from riskval.estimators.pareto import with_uncertainty
from riskval.estimators.result import Estimate as Estimate
from riskval.estimators.result import Interval as Interval
from riskval.estimators.splice import percentiles
from riskval.estimators.variance import plug_in_standard_error
from riskval.measures import Measure, VaR
from riskval.measures.spelling import as_measure

_INTERVALS = get_args(Interval)


def estimate(
    losses: ArrayLike,
    measure: Measure | str,
    *,
    estimator: Estimator = "empirical",
    resampling: Resampling = "efron",
    block_length: int | None = None,
    confidence_level: float = 0.9,
    n_resamples: int = 2000,
    rng: Seed = None,
    interval: Interval | None = None,
    multiplier: Any = None,
    bandwidth: float | None = None,
    probability_bandwidth: float | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    tail_threshold: float | None = None,
    overlap: int = 1,
    ordered: bool = True,
) -> Estimate:
    """Estimate a risk measure from a sample of losses, with a confidence interval.

    Parameters
    ----------
    losses
        Large is bad. In order of time, if they are a series.
    measure
        A risk measure, or its spelling such as ``"es(99%)"``.
    estimator
        ``"empirical"`` is the measure of the sample itself. ``"kernel"`` and ``"transformed"``
        smooth its distribution function, and ``"kernel_quantile"`` its quantile function (for
        distortion measures). ``"chen"`` softens the edge of expected shortfall's tail.
        ``"pareto"`` puts a fitted generalised Pareto tail in place of the worst losses, and its
        uncertainty into the interval. Either is infinite if the data cannot bound it.
    resampling
        ``"efron"``, ``"bayesian"`` or ``"multiplier"`` for independent losses; ``"blockwise"`` or
        ``"circular"`` for a stationary series; ``"garch"`` for one with lasting volatility, such
        as daily returns. That and the Pareto estimator have the percentile interval only.
    block_length
        For the two block schemes; ⌈n^{1/3}⌉ by default.
    confidence_level
        Of the two-sided interval.
    n_resamples
        With 0, a bootstrap interval is left out, and the checks of its assumptions with it.
    rng
        A seed or a NumPy generator.
    interval
        ``"basic"``, ``"percentile"`` or ``"normal"`` from the replicates. ``"plug_in"`` and, for
        value at risk, ``"order_statistic"`` need no resamples. The default is basic, except
        for value at risk, where percentile covers much better.
    multiplier
        The distribution of multiplier weights: ``"poisson"`` (the default), ``"exponential"``,
        ``"two_point"``, ``"lognormal"``, a frozen SciPy distribution, or a function of a generator
        and a count. It must not be negative, and its mean must equal its standard deviation.
    bandwidth
        The half-width of the Epanechnikov kernel in the unit of the losses, for the kernel,
        transformed and Chen estimators. Automatic by default, and held fixed across resamples.
    probability_bandwidth
        The same on the scale of probabilities, for the transformed and kernel quantile estimators.
    weights
        Each loss's weight, on any scale. Only the empirical estimator takes weights or groups.
    groups
        A label for each loss. Those with the same label are resampled together.
    tail_threshold
        Where the Pareto tail starts. By default min(n/5, 3√n) losses lie above, and at least 10.
    overlap
        The rows that one observation spans, such as 12 for a year's return taken every month. The
        interval is then that of n/overlap independent losses; for value at risk, by order
        statistics. Blocks are at least twice as long, and can only widen it.
    ordered
        False if the order of the losses means nothing, so that it is not tested.

    Returns
    -------
    Estimate
        The `value`, its `standard_error`, the interval from `low` to `high`, and diagnostics.

    Raises
    ------
    ArgumentError
        If an argument is invalid, or the estimator, resampling, interval and measure do not go
        together. An interval needs at least two losses, and garch resampling 100.

    Warns
    -----
    RiskvalWarning
        For a heavy tail, for few observations in the tail, and for serial dependence under a
        scheme that assumes none. The result keeps the messages.

    References
    ----------
    Beutner and Zähle (2018), Bootstrapping average value at risk of single and collective risks.
    Biswas and Sen, Kernel based estimation of spectral risk measures.

    Examples
    --------
    >>> losses = np.random.default_rng(1).normal(size=10_000)
    >>> result = estimate(losses, "es(99%)", rng=1)
    >>> round(result.value, 2), result.low < 2.665 < result.high
    (2.69, True)
    """
    sample, measure = Sample.of(losses, weights, groups), as_measure(measure)
    overlap = as_overlap(overlap, sample.size)
    modelled = estimator == "pareto" or resampling == "garch"
    by_rank = interval is None and isinstance(measure, VaR) and estimator == "empirical"
    if interval is None:
        interval = "percentile" if modelled or isinstance(measure, VaR) else "basic"
    as_choice(interval, "interval", _INTERVALS)
    confidence_level = as_probability(confidence_level, "confidence_level")
    n_resamples = as_count(n_resamples, "n_resamples", at_most=MAX_RESAMPLES)
    scheme = scheme_for(sample, resampling, block_length, multiplier, overlap)
    fitted = fit(sample, measure, estimator, bandwidth, probability_bandwidth, tail_threshold)
    result = Estimate(
        value=fitted.value,
        measure=measure,
        estimator=estimator,
        n_observations=sample.size,
        bandwidth=fitted.bandwidth,
        probability_bandwidth=fitted.probability_bandwidth,
        **design([sample]),
        fit=fitted.extrapolated.tail if fitted.extrapolated else None,
        overlap=overlap,
        _sample=sample,
    )
    if n_resamples == 0 and interval not in ("plug_in", "order_statistic"):
        return result

    refuse_impossible_interval(interval, measure, sample, scheme, n_resamples, estimator)
    result = replace(
        result,
        interval=interval,
        confidence_level=confidence_level,
        resampling=resampling,
        block_length=scheme.block_length,
        n_resamples=n_resamples,
    )
    generator = as_generator(rng)
    if overlap == 1 or scheme.block_length:
        result = _with_uncertainty(result, fitted, sample, scheme, generator)
    if overlap > 1:
        few = Sample.of(even_quantiles(sample.losses, sample.size // overlap))
        threshold = None if tail_threshold is None or few.size < 50 else tail_threshold
        refitted = fit(few, measure, estimator, bandwidth, probability_bandwidth, threshold)
        own = replace(scheme, n=few.size) if scheme.multiplier else Scheme("efron", few.size)
        kind = "order_statistic" if by_rank else interval
        apart = replace(result, value=refitted.value, interval=kind, block_length=None)
        result = _widened(result, _with_uncertainty(apart, refitted, few, own, generator))
    return _with_checks(result, sample, ordered)


def scheme_for(
    sample: Sample, resampling: Resampling, block_length: int | None, multiplier: Any, overlap: int
) -> Scheme:
    """The checked scheme, whose blocks outlast any `overlap`."""
    scheme = as_scheme(resampling, sample.n_units, block_length=block_length, multiplier=multiplier)
    if overlap == 1:
        return scheme
    if resampling == "garch" or not sample.plain:
        raise ArgumentError("overlap cannot go with garch resampling, weights or groups.")
    if scheme.block_length is None:
        return scheme
    return replace(
        scheme, block_length=min(max(scheme.block_length, 2 * overlap), sample.size // 2)
    )


def _with_uncertainty(
    result: Estimate, fitted: Fit, sample: Sample, scheme: Scheme, rng: np.random.Generator
) -> Estimate:
    measure, count, level = result.measure, result.n_resamples, result.confidence_level or 0
    if law := fitted.extrapolated:
        draws, shapes = law.draws(measure, count, rng)
        low, high, error = percentiles(draws, level, shapes)
        tail = law.tail and with_uncertainty(law.tail, shapes, level)
        result = replace(result, replicates=draws, standard_error=error, fit=tail, low=low)
        return replace(result, high=math.inf if law.unknown else high)
    if scheme.name == "garch":
        model = fit_garch(sample.losses, leverage=True)
        draws = garch_replicates(sample.losses, model, measure, fitted.value, count, rng)
        _, high, error = percentiles(draws, level)
        # A long spell of high volatility passes for the usual. So the lower end gets half its risk.
        low = percentiles(draws, (1 + level) / 2)[0]
        result = replace(result, replicates=draws, standard_error=error, garch=model)
        return replace(result, low=low, high=high)
    if count:
        errors = fitted.errors(scheme, count, rng)
        result = replace(result, replicates=fitted.value + errors, bias=float(errors.mean()))
    return _with_interval(result, sample, result.interval or "basic", level)


def _widened(result: Estimate, apart: Estimate) -> Estimate:
    """`result` with the uncertainty of as many losses as lie `apart`, and any of its own."""
    # Order statistics are losses, and stay where they are.
    fixed = apart.interval == "order_statistic" or math.inf in (result.value, apart.value)
    moved = 0 if fixed else result.value - apart.value
    lows = [end for end in (result.low, moved + (apart.low or 0)) if end is not None]
    highs = [end for end in (result.high, moved + (apart.high or 0)) if end is not None]
    return replace(
        apart,
        value=result.value,
        low=min(lows),
        high=max(highs),
        replicates=apart.replicates + moved,
        block_length=result.block_length,
    )


def refuse_impossible_interval(
    interval: Interval | None,
    measure: Measure,
    sample: Sample,
    scheme: Scheme,
    n_resamples: int,
    estimator: Estimator,
) -> None:
    """Raise if this interval cannot be had for this measure under this scheme."""
    garch = scheme.name == "garch"
    if estimator == "pareto" and (garch or scheme.block_length):
        raise ArgumentError(
            f"The Pareto estimator assumes independent losses, so it cannot go with {scheme.name} "
            "resampling."
        )
    if (garch or estimator == "pareto") and interval not in (None, "percentile"):
        what = "Garch resampling" if garch else "The Pareto estimator"
        raise ArgumentError(f"{what} has the percentile interval only, not the {interval} one.")
    if garch and not sample.plain:
        raise ArgumentError("Garch resampling cannot take weights or groups.")
    if garch:
        refuse_too_few(sample.losses)
    if scheme.n < 2:
        raise ArgumentError("An interval needs at least 2 losses, but there is 1.")
    if n_resamples == 1:
        raise ArgumentError("n_resamples must be 0, for the estimate alone, or at least 2.")
    if interval == "order_statistic" and not isinstance(measure, VaR):
        raise ArgumentError(
            f"The order-statistic interval applies to value at risk, not to the {measure.label}."
        )
    if interval == "order_statistic" and not sample.plain:
        raise ArgumentError("The order-statistic interval cannot take weights or groups.")
    if scheme.block_length and sample.groups is not None:
        raise ArgumentError(
            f"Groups are resampled whole, so they need no {scheme.name} resampling."
        )
    if interval == "order_statistic" and scheme.block_length:
        raise ArgumentError(
            "The order-statistic interval assumes independent losses, "
            f"so it cannot go with {scheme.name} resampling."
        )


def _with_interval(result: Estimate, sample: Sample, interval: Interval, level: float) -> Estimate:
    try:
        plug_in = plug_in_standard_error(sample, result.measure, result.block_length)
    except ArgumentError:
        # A user's own subclass of Measure has no known influence function, but can be resampled.
        if interval == "plug_in":
            raise
        plug_in = None
    by_rank: tuple[float | None, float | None] = (None, None)
    if isinstance(result.measure, VaR) and sample.plain and not result.block_length:
        by_rank = order_statistic_interval(sample.losses, result.measure, level)
    error = standard_error(result.replicates) if result.n_resamples else plug_in
    if interval == "order_statistic":
        low, high = by_rank
    elif interval == "plug_in":
        error = plug_in
        low, high = normal_interval(result.value, plug_in or 0.0, level)
    else:
        low, high = bootstrap_interval(result.value, result.replicates, level, interval)
    return replace(
        result,
        standard_error=error,
        low=low,
        high=high,
        plug_in_standard_error=plug_in,
        order_statistic_low=by_rank[0],
        order_statistic_high=by_rank[1],
    )


def _with_checks(result: Estimate, sample: Sample, ordered: bool) -> Estimate:
    # Scenarios of one group are known to depend on each other, and are resampled so.
    ordered = ordered and sample.groups is None
    p_value = diagnostics.dependence_p_value(sample.losses[:: result.overlap]) if ordered else None
    tail = Tail.of(sample, result.measure)
    if tail.unseen and result.high is not None and result.confidence_level:
        high = result.high + tail.with_unseen() - sample.value(result.measure)
        if isinstance(result.measure, VaR):
            high = tail.upper_end((1 - result.confidence_level) / 2)
        result = replace(result, high=max(result.high, high))
    result = replace(
        result,
        cliff=tail.cliff,
        tail_index=diagnostics.sample_tail_index(sample),
        tail_observations=diagnostics.tail_observations(sample, result.measure) / result.overlap,
        dependence_p_value=p_value,
    )
    return replace(
        result, warnings=raise_caveats(caveats_of(result, sample, ordered=ordered), tail.caveats())
    )
