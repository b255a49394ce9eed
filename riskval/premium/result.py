"""A premium estimate with all that is known of its error."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat
from riskval.base.result import Result
from riskval.bootstrap.intervals import BootstrapInterval
from riskval.estimators.pareto import ParetoTail
from riskval.measures import Measure
from riskval.premium.compound import CompoundLaw
from riskval.premium.counts import CountLaw
from riskval.premium.experience import Experience
from riskval.premium.history import PastPeriod, Trend

PremiumMethod: TypeAlias = Literal["plug_in", "normal"]
TailModel: TypeAlias = Literal["none", "pareto"]
PremiumResampling: TypeAlias = Literal["efron", "bayesian", "multiplier"]


@dataclass(frozen=True)
class Premium(Result):
    """A premium for the total claims of a collective. All amounts but `per_policy` are totals.

    With ``n_resamples=0``, the figures of the bootstrap and of the influence function are None.

    Attributes
    ----------
    total, per_policy
        The risk measure of total claims, and that over `n_policies`; None without `n_policies`.
    expected_claims, risk_loading
        The mean of total claims, and what the premium has beyond it.
    standard_deviation
        That of total claims: the risk that is insured, not the error of the estimate.
    standard_error, low, high
        The bootstrap's standard error and two-sided interval.
    bias, bias_corrected
        The mean of the replicates less `total`, and `total` less that bias.
    asymptotic_standard_error, asymptotic_low, asymptotic_high
        The interval of Lauer's (2017) thesis. It allows for the error of `expected_claims` alone,
        so it is too narrow.
    influence_standard_error
        The delta method's standard error, which allows for the error of the loading too.
    numerical_error
        An estimate, on the safe side, of the lattice's error in `total`.
    n_observations, n_claims, largest_claim
        The rows observed, those of them above zero, and the largest.
    count
        The distribution of the number of claims over the horizon; fixed, in the individual model.
    tail_index
        Of the claims; infinite for a light tail, and None for too few claims.
    dispersion, dispersion_p_value
        The variance of the counts by period over their mean, and the one-sided p-value of the
        Poisson distribution.
    replicates
        The premium of each resample.
    law
        The distribution of total claims behind a plug-in estimate; None if that needed no lattice.
    tail, fit, claim_limit
        With the tail "pareto", the figures are those of the fitted distribution, and may be
        infinite; only Lauer's interval stays the plug-in one. `standard_error` is then half the
        range of the middle 68% of the draws. `fit` is None if the largest claims are all alike.
    inflation, growth
        The trends by which the claims were restated; None where there is none.
    past
        Each period observed, at the prices and the volume to be covered; empty without periods.
    large_claims_loading
        What the stated large claims add to `total`.
    """

    model: Literal["individual", "collective"]
    method: PremiumMethod
    measure: Measure
    total: float
    per_policy: float | None
    expected_claims: float
    risk_loading: float
    standard_deviation: float
    standard_error: float | None
    low: float | None
    high: float | None
    bias: float | None
    bias_corrected: float | None
    asymptotic_standard_error: float
    asymptotic_low: float
    asymptotic_high: float
    influence_standard_error: float | None
    numerical_error: float
    tolerance: float
    confidence_level: float
    interval: BootstrapInterval
    resampling: PremiumResampling
    n_resamples: int
    n_policies: int | None
    n_observations: int
    n_claims: int
    largest_claim: float
    count: CountLaw
    count_estimated: bool
    tail_index: float | None
    dispersion: float | None
    dispersion_p_value: float | None
    warnings: tuple[Caveat, ...]
    replicates: Floats = field(repr=False, compare=False)
    law: CompoundLaw | None = field(repr=False, compare=False)
    _experience: Experience = field(repr=False, compare=False)
    tail: TailModel = "none"
    fit: ParetoTail | None = None
    claim_limit: float | None = None
    inflation: Trend | None = None
    growth: Trend | None = None
    past: tuple[PastPeriod, ...] = ()
    large_claims_loading: float | None = None
