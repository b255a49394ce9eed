"""The plug-in premium and its normal approximation (Lauer 2017, thesis, chapters 2, 3 and 5)."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, Literal, get_args

import numpy as np
import scipy

from riskval.base.arguments import Floats, Seed, as_choice, as_generator, as_probability
from riskval.bootstrap import intervals
from riskval.bootstrap.intervals import BootstrapInterval
from riskval.bootstrap.weights import as_scheme
from riskval.estimators.diagnostics import tail_index
from riskval.measures import Measure
from riskval.premium import accuracy, influence, replicates
from riskval.premium.allowances import with_large_claims, with_trend_errors
from riskval.premium.caveats import NO_WIDTH, of_an_estimated_rate, of_the_claims, of_the_periods
from riskval.premium.compound import as_tolerance, law_of
from riskval.premium.experience import Experience
from riskval.premium.result import Premium, PremiumMethod, PremiumResampling


@dataclass(frozen=True)
class Options:
    """How a premium is to be estimated; `individual_premium` explains each."""

    model: Literal["individual", "collective"]
    measure: Measure
    n_policies: int | None
    method: PremiumMethod
    confidence_level: float
    interval: BootstrapInterval
    resampling: PremiumResampling
    tolerance: float
    claim_limit: float | None
    multiplier: Any = None

    @classmethod
    def of(cls, premium: Premium) -> Options:
        return cls(*(getattr(premium, field.name, None) for field in fields(cls)))  # type: ignore[arg-type]


def plug_in_premium(data: Experience, options: Options, n_resamples: int, rng: Seed) -> Premium:
    """The premium with no fitted tail. Its caveats are not yet raised."""
    measure, n_policies = options.measure, options.n_policies
    method = as_choice(options.method, "method", get_args(PremiumMethod))
    interval = as_choice(options.interval, "interval", get_args(BootstrapInterval))
    resampling = as_choice(options.resampling, "resampling", get_args(PremiumResampling))
    confidence_level = as_probability(options.confidence_level, "confidence_level")
    tolerance, generator = as_tolerance(options.tolerance), as_generator(rng)
    if options.claim_limit:
        data = data.capped(options.claim_limit)
    scheme = as_scheme(resampling, data.n, multiplier=options.multiplier)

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
        drawn = with_trend_errors(drawn, data, generator)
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
        *of_the_periods(data),
    ]
    if n_resamples and error == 0:
        caveats.append(NO_WIDTH)
    history = data.history
    found = Premium(
        model=options.model,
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
        claim_limit=options.claim_limit,
        inflation=history.inflation if history else None,
        growth=history.growth if history else None,
        past=history.past(options.claim_limit) if history else (),
    )
    return with_large_claims(found, total, data)


def _dispersion(counts: Floats | None) -> tuple[float | None, float | None]:
    """Fisher's index of dispersion, and its chi-square test against a larger variance."""
    if counts is None or counts.size < 2:
        return None, None
    index = float(counts.var(ddof=1) / counts.mean())
    return index, float(scipy.special.chdtrc(counts.size - 1, (counts.size - 1) * index))
