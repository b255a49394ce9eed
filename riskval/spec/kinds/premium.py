"""Kind `premium`: what premium covers the next period's claims, and is the one charged enough?"""

import datetime
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from riskval import premium as pricing
from riskval._arguments import Floats, Seed
from riskval._caveats import Caveat, holding, raise_caveats
from riskval._result import Bundle
from riskval._status import Status
from riskval.bootstrap.intervals import BootstrapInterval
from riskval.errors import ArgumentError, InputError
from riskval.estimators.pareto import fit_tail, pile_at_top
from riskval.inputs import Count, Model, Number, Share
from riskval.inputs.limits import ROWS
from riskval.premium import CountLaw, Premium, collective_premium, individual_premium
from riskval.premium.compound import TOLERANCE
from riskval.premium.counts import MAX_COUNT
from riskval.premium.result import PremiumMethod, PremiumResampling, TailModel
from riskval.report.blocks import Presentation
from riskval.spec.analysis import Analysis, Context, MeasureText, Resamples
from riskval.spec.kinds._claims import MONTHS, ClaimSource, ObservationWindow, read_claims

_Positive = Annotated[Number, Field(gt=0)]
# The keys that each law takes, in the order of its constructor.
_LAW_KEYS = {
    "poisson": ("mean",),
    "negative_binomial": ("mean", "variance"),
    "geometric": ("mean",),
    "binomial": ("n", "probability"),
    "fixed": ("n",),
}


class KnownCount(Model):
    """A known law of the number of claims in one period."""

    law: Literal["poisson", "negative_binomial", "geometric", "binomial", "fixed"] = Field(
        description="The family of the law."
    )
    mean: _Positive | None = Field(
        None, description="The expected count: for poisson, negative_binomial and geometric."
    )
    variance: _Positive | None = Field(None, description="The variance: for negative_binomial.")
    n: Count | None = Field(
        None, ge=1, description="The number of claims if fixed, or of risks if binomial."
    )
    probability: Share | None = Field(None, description="A risk's chance of a claim: for binomial.")

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        wanted = _LAW_KEYS[self.law]
        if set(self.model_dump(exclude_none=True)) != {"law", *wanted}:
            keys = " and ".join(f"'{key}'" for key in wanted)
            raise ValueError(f"A {self.law} count takes {keys}, and no other key.")
        self.count_law()
        return self

    def count_law(self) -> CountLaw:
        return getattr(CountLaw, self.law)(*(getattr(self, key) for key in _LAW_KEYS[self.law]))


@dataclass(frozen=True)
class Claims:
    """The amounts and, given a window, the first days of its periods and any counts in them."""

    amounts: Floats
    observed_periods: float | None = None
    period_starts: tuple[datetime.date, ...] = ()
    counts_by_period: tuple[int, ...] | None = None


@dataclass(frozen=True)
class PremiumStudy(Bundle):
    lead: Premium
    adequacy: pricing.Adequacy | None
    by_method: dict[str, Premium]
    fitted: Premium
    by_threshold: Sequence[pricing.TailPoint]
    by_limit: Sequence[pricing.TailPoint]
    by_size: Sequence[pricing.SizePoint]
    largest_claim_effect: pricing.LargestClaim
    observed_periods: float | None
    counts_by_period: Sequence[int] | None

    @property
    def status(self) -> Status:
        return self.adequacy.status if self.adequacy else "not_evaluated"


class PremiumAnalysis(Analysis):
    """Estimates the premium that covers total claims, and judges the premium charged."""

    default_title = "Premium estimate"

    kind: Literal["premium"]
    model: Literal["collective", "individual"] = Field(
        description="collective for a row per claim; individual for a row per policy and period."
    )
    claims: ClaimSource = Field(
        description="The claims observed, at the price level to be covered."
    )
    measure: MeasureText = Field(
        description="The risk measure of total claims that the premium must cover, such as es(99%)."
    )
    n_policies: Count | None = Field(
        None,
        ge=1,
        le=MAX_COUNT,
        description="The number of policies insured. The individual model needs it; in the "
        "collective model it only divides the total.",
    )
    observed_policies: Count | None = Field(
        None,
        ge=1,
        le=ROWS,
        description="Individual model: the number of policies observed, if the file leaves out "
        "those without a claim.",
    )
    period: Literal["year", "quarter", "month"] = Field(
        "year", description="The unit of time of the counts, the observed periods and the horizon."
    )
    window: ObservationWindow | None = Field(
        None, description="Collective model: when claims were observed. Dates need it."
    )
    observed_periods: _Positive | None = Field(
        None, description="Collective model: for how many periods, in place of a window."
    )
    horizon: _Positive = Field(1, description="Collective model: the periods to be covered.")
    count: KnownCount | None = Field(
        None, description="Collective model: a known count law, in place of an estimated Poisson."
    )
    charged_per_policy: Annotated[Number, Field(ge=0)] | None = Field(
        None, description="The premium charged per policy for the horizon, net of expenses."
    )
    charged_total: Annotated[Number, Field(ge=0)] | None = Field(
        None, description="The same for all policies together. Without either, there is no verdict."
    )
    method: PremiumMethod = Field(
        "plug_in", description="The headline's method, if it has no fitted tail."
    )
    tail: TailModel = Field(
        "none",
        description="pareto makes the estimate with a fitted tail the headline. Either way it is "
        "shown, and a green must hold under it.",
    )
    tail_threshold: Annotated[Number, Field(ge=0)] | None = Field(
        None,
        description="The claim size at which the fitted tail starts. By default min(n/5, 3√n) of "
        "the n claims lie above it, and at least ten.",
    )
    claim_limit: _Positive | None = Field(
        None,
        description="The most that one claim costs, under a policy limit or a retention. In the "
        "individual model it applies to a policy's total.",
    )
    confidence_level: Annotated[Share, Field(ge=0.5, lt=1)] = Field(
        0.9,
        description="The level of the two-sided interval. At 90%, each end is a one-sided test at "
        "5%.",
    )
    interval: BootstrapInterval = Field("percentile", description="The bootstrap interval's form.")
    resampling: PremiumResampling = Field(
        "efron", description="The bootstrap's weights; multiplier draws Poisson weights."
    )
    n_resamples: Resamples = Field(2000, description="The number of bootstrap resamples.")
    tolerance: Annotated[Share, Field(ge=1e-10, le=0.1)] = Field(
        TOLERANCE, description="The numerical error allowed, as a share of the premium."
    )

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.charged_per_policy is not None:
            if self.charged_total is not None:
                raise ValueError("Give 'charged_per_policy' or 'charged_total', not both.")
            if self.n_policies is None:
                raise ValueError("'charged_per_policy' needs 'n_policies'.")
        if self.tail == "pareto" and self.method == "normal":
            raise ValueError("The normal approximation has no tail to fit; leave out 'method'.")
        if self.model == "individual":
            self._check_individual()
        else:
            self._check_collective()
        return self

    def _check_individual(self) -> None:
        if self.n_policies is None:
            raise ValueError("The individual model needs 'n_policies', the number to be insured.")
        given = {key: getattr(self, key) for key in ("window", "observed_periods", "count")}
        for key, value in (
            given | {"date": self.claims.date, "horizon": self.horizon != 1}
        ).items():
            if value:
                raise ValueError(
                    f"'{key}' belongs to the collective model. In the individual model each row "
                    "is one policy's total for one period, and the premium covers one period."
                )

    def _check_collective(self) -> None:
        if self.observed_policies is not None:
            raise ValueError("'observed_policies' belongs to the individual model.")
        if self.window and self.observed_periods:
            raise ValueError("Give 'window' or 'observed_periods', not both.")
        if self.claims.date and not self.window:
            raise ValueError(
                "Dated claims need a 'window' with the first and last day observed. The first "
                "and last claim do not show it, since quiet times at either end count too."
            )
        if not (self.window or self.observed_periods or self.count):
            raise ValueError("Say how long claims were observed: 'observed_periods' or 'window'.")
        if self.window:
            self.window.edges(self.period)
        if self.count:
            self.count.count_law().over(self.horizon)

    @property
    def charged(self) -> float | None:
        """The total premium charged."""
        if self.charged_per_policy is None or self.n_policies is None:
            return self.charged_total
        return self.charged_per_policy * self.n_policies

    def load(self, base: Path) -> Claims:
        """The claims within the window, counted by period if they have dates."""
        source, edges = self.claims, self.window.edges(self.period) if self.window else []
        periods = len(edges) - 1 if edges else self.observed_periods
        years = periods and periods * MONTHS[self.period] / 12
        file = read_claims(source, base, policies=self.model == "individual", years=years)
        amounts, name = file.amounts, file.table.reading.name
        kept, counts = np.ones(amounts.size, dtype=bool), None
        if self.window:
            kept, counts = file.by_period(self.window, edges)
        if (negative := np.flatnonzero(kept & (amounts < 0))).size:
            raise InputError(
                f"{file.place(negative[0])}: the claim of {amounts[negative[0]]:,.12g} is "
                f"negative ({negative.size:,} in all). Net recoveries and reversals against the "
                "claims that they belong to" + ("." if source.id else ", as the key 'id' does.")
            )
        if not amounts[kept].any():
            within = " within the window" if source.date else ""
            raise InputError(
                f"{name} has no claims above zero{within}, so no premium can be estimated."
            )
        if self.tail_threshold is not None:
            sizes = np.sort(np.minimum(amounts[kept], self.claim_limit or np.inf))
            try:
                censored = sizes[-1] == self.claim_limit or pile_at_top(sizes)
                fit_tail(sizes, self.tail_threshold, censored=censored)
            except ArgumentError as error:
                raise InputError(f"{name}: {error}") from None
        if self.model == "individual":
            return Claims(self._all_policies(amounts, name))
        return Claims(amounts[kept], periods, tuple(edges[:-1]), counts)

    def _all_policies(self, amounts: Floats, name: str) -> Floats:
        if self.observed_policies is None:
            if amounts.all():
                raise_caveats(
                    [
                        Caveat(
                            "no_zeros",
                            f"Every policy in {name} has a claim. If policies without one were "
                            "left out, the premium is far too high; give 'observed_policies'.",
                            blocks_green=False,
                        )
                    ]
                )
            return amounts
        if self.observed_policies < amounts.size:
            raise InputError(
                f"{name} has {amounts.size:,} policies, more than the {self.observed_policies:,} "
                "of 'observed_policies'."
            )
        return np.append(amounts, np.zeros(self.observed_policies - amounts.size))

    def estimate(self, claims: Claims, method: PremiumMethod, rng: Seed) -> Premium:
        """The premium by one method with no fitted tail, and with this spec's other options."""
        # Where the fitted tail leads, the limits of the other methods are no limits of the report.
        with holding() if self.tail == "pareto" else nullcontext():
            return self._estimate(claims, method, rng)

    def _estimate(self, claims: Claims, method: PremiumMethod, rng: Seed) -> Premium:
        keys = {"n_policies", "confidence_level", "interval", "resampling", "n_resamples"}
        options = self.model_dump(include=keys | {"tolerance", "claim_limit"})
        options.update(method=method, rng=rng)
        if self.model == "individual":
            return individual_premium(claims.amounts, self.measure, **options)
        return collective_premium(
            claims.amounts,
            self.measure,
            observed_periods=claims.observed_periods,
            counts_by_period=claims.counts_by_period,
            horizon=self.horizon,
            count=self.count.count_law() if self.count else None,
            **options,
        )

    def compute(self, claims: Claims, context: Context) -> PremiumStudy:
        rng, methods = context.rng, get_args(PremiumMethod)
        by_method = {name: self.estimate(claims, name, rng("bootstrap")) for name in methods}
        plug_in = by_method["plug_in"]
        fitted = pricing.fitted_premium(
            plug_in, tail_threshold=self.tail_threshold, rng=rng("tail")
        )
        lead = fitted if self.tail == "pareto" else by_method[self.method]
        adequacy = None
        if self.charged is not None:
            adequacy = pricing.premium_adequacy(lead, self.charged, fitted=fitted)
        return PremiumStudy(
            lead=lead,
            adequacy=adequacy,
            by_method=by_method,
            fitted=fitted,
            by_threshold=pricing.premium_by_threshold(fitted, rng=rng("thresholds")),
            by_limit=pricing.premium_by_limit(fitted, rng=rng("limits")),
            by_size=pricing.premium_by_size(plug_in),
            largest_claim_effect=pricing.largest_claim_effect(by_method[self.method]),
            observed_periods=claims.observed_periods,
            counts_by_period=claims.counts_by_period,
        )

    def present(self, claims: Claims, study: PremiumStudy, currency: str | None) -> Presentation:
        from riskval.report.sections import premium as section

        subject = section.Subject(
            plug_in=study.by_method["plug_in"],
            normal=study.by_method["normal"],
            fitted=study.fitted,
            method=self.method,
            tail=self.tail,
            adequacy=study.adequacy,
            currency=currency,
            period=self.period,
            horizon=self.horizon,
            observed_periods=claims.observed_periods,
            period_starts=claims.period_starts,
            counts_by_period=claims.counts_by_period,
        )
        blocks = [
            section.estimates(subject),
            section.claim_counts(subject),
            section.fitted_tail(subject, study.by_threshold, study.by_limit),
        ]
        return Presentation(section.finding(subject), blocks, section.methods(subject))


SPEC = PremiumAnalysis
