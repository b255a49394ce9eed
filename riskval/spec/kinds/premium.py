"""Kind `premium`: what premium covers the next period's claims, and is the one charged enough?"""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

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
from riskval.inputs import Count, Date, Share, Text
from riskval.inputs.amounts import NonNegativeAmount, PositiveAmount
from riskval.inputs.limits import ROWS
from riskval.premium import Premium, collective_premium, individual_premium
from riskval.premium.adequacy import clearly_rises, total_like, trend_caveat
from riskval.premium.compound import TOLERANCE
from riskval.premium.counts import MAX_COUNT
from riskval.premium.result import PremiumMethod, PremiumResampling, TailModel
from riskval.report.finding import Presentation
from riskval.spec.analysis import Analysis, Context, MeasureText, Resamples
from riskval.spec.implied import BOOK, COVER, PART, SAME, Implied, LastDate, Scale
from riskval.spec.kinds._claims import NEEDS_A_WINDOW, ClaimFile, ClaimSource, Setting, read_claims
from riskval.spec.kinds._periods import (
    DAY,
    MONTHS,
    IndexSource,
    ObservationWindow,
    edges_from,
    later,
    read_index,
)
from riskval.spec.kinds._premium_keys import Change, KnownCount, LargeClaims, Positive, Shares


@dataclass(frozen=True)
class Claims:
    """The amounts and, given a window, the first days of its periods and any counts in them.

    `history` has the arguments that place and restate the claims. `unused_column` names the
    column that gave their periods, if the spec does not.
    """

    amounts: Floats
    observed_periods: float | None = None
    period_starts: tuple[datetime.date, ...] = ()
    counts_by_period: tuple[int, ...] | None = None
    history: Mapping[str, Any] = field(default_factory=dict)
    unused_column: str | None = None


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
    trended: Premium | None
    trended_total: float | None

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
    claims: ClaimSource = Field(description="The file of the claims observed.")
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
        None, description="When claims were observed. In the collective model, dates need it."
    )
    observed_periods: Positive | None = Field(
        None, description="Collective model: for how many periods, in place of a window."
    )
    horizon: Positive = Field(1, description="Collective model: the periods to be covered.")
    count: KnownCount | None = Field(
        None, description="Collective model: a known count law, in place of an estimated Poisson."
    )
    inflation: Change | None = Field(
        None,
        description="Of the claims' sizes: a yearly rate, fitted, or a table of a price index "
        "that includes the period covered.",
    )
    growth: Change | None = Field(
        None, description="Collective model: the same for the exposure, such as the policies."
    )
    developed: Shares = Field(
        (), description="The share of a claim's final amount known so far; the latest period first."
    )
    reported: Shares = Field(
        (), description="The share of the final number of claims known so far, likewise."
    )
    cover_start: Date | None = Field(
        None, description="The first day covered, if that is not the day after the window."
    )
    rates: dict[Text, PositiveAmount] = Field(
        default_factory=dict,
        description="The report's units for one of each currency, such as {EUR: 7.46}.",
    )
    large_claims: LargeClaims | None = Field(
        None, description="Events to allow for that are not in the data."
    )
    reporting_threshold: PositiveAmount | None = Field(
        None,
        description="Collective model: the recorded amount below which the file has no claims. "
        "Restated claims count from its highest restated value.",
    )
    charged_per_policy: NonNegativeAmount | None = Field(
        None, description="The premium charged per policy for the horizon, net of expenses."
    )
    charged_total: NonNegativeAmount | None = Field(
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
    tail_threshold: NonNegativeAmount | None = Field(
        None,
        description="The claim size at which the fitted tail starts. By default min(n/5, 3√n) of "
        "the n claims lie above it, and at least ten.",
    )
    claim_limit: PositiveAmount | None = Field(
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
        if self.rates and not self.claims.currency:
            raise ValueError(
                "'rates' needs the column of currencies, as 'currency' within 'claims'."
            )
        for key in ("inflation", "growth", "developed", "reported", "cover_start"):
            if getattr(self, key) not in (None, ()) and not self.claims.date:
                raise ValueError(
                    f"'{key}' needs the column of dates or years, as 'date' within 'claims'."
                )
        if self.window:
            self.window.edges(self.period)
        if self.model == "individual":
            self._check_individual()
        else:
            self._check_collective()
        return self

    def _check_individual(self) -> None:
        if self.n_policies is None:
            raise ValueError("The individual model needs 'n_policies', the number to be insured.")
        if self.observed_policies and (self.claims.date or self.claims.exposure):
            raise ValueError(
                "With 'date' or 'exposure', the file must list the policies without a claim too. "
                "Leave out 'observed_policies'."
            )
        if self.window and not self.claims.date:
            raise ValueError("In the individual model, 'window' needs 'date' within 'claims'.")
        for key in ("observed_periods", "count", "horizon", "growth", "reporting_threshold"):
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(
                    f"'{key}' belongs to the collective model. In the individual model each row "
                    "is one policy's total for one period, and the premium covers one period."
                )

    def _check_collective(self) -> None:
        if self.observed_policies is not None:
            raise ValueError("'observed_policies' belongs to the individual model.")
        if self.claims.exposure:
            raise ValueError(
                "'exposure' belongs to the individual model. Give the book's size under 'growth'."
            )
        if self.count and self.growth is not None:
            raise ValueError("A stated 'count' is that of the period covered; leave out 'growth'.")
        if self.window and self.observed_periods:
            raise ValueError("Give 'window' or 'observed_periods', not both.")
        if self.claims.date and not (self.window or self.observed_periods):
            raise ValueError(NEEDS_A_WINDOW)
        if not (self.window or self.observed_periods or self.count):
            raise ValueError("Say how long claims were observed: 'observed_periods' or 'window'.")
        if self.count:
            self.count.count_law().over(self.horizon)

    @property
    def charged(self) -> float | None:
        """The total premium charged."""
        if self.charged_per_policy is None or self.n_policies is None:
            return self.charged_total
        return self.charged_per_policy * self.n_policies

    def criterion_keys(self, results: Mapping[str, Any]) -> dict[str, Any]:
        # Its `tolerance` is that of the numerics.
        return {name: getattr(self, name) for name in ("measure", "confidence_level", "tail")}

    def load(self, base: Path) -> Claims:
        """The claims within the window, by period if they have dates."""
        edges = self.window.edges(self.period) if self.window else []
        observed = len(edges) - 1 if edges else self.observed_periods
        policies = self.model == "individual"
        setting = Setting(
            policies,
            self.period,
            self.window,
            observed,
            self.rates,
            self.currency,
            growth_is_stated=self.growth is not None or self.count is not None,
        )
        file = read_claims(self.claims, base, setting)
        self._check_thresholds(file)
        starts, history = tuple((file.edges or edges)[:-1]), self._history(file, base)
        if policies:
            amounts = self._all_policies(file.amounts, file.name)
            return Claims(amounts, None, starts, None, history, file.unused)
        counts = None
        if self.claims.date and file.periods is not None:
            counts = tuple(np.bincount(file.periods, minlength=len(starts)).tolist())
        return Claims(file.amounts, observed, starts, counts, history, file.unused)

    def implied(self, claims: Claims) -> Iterator[Implied]:
        yield from self._dates(claims)
        sizes = claims.amounts[claims.amounts > 0]
        usual = "the mean claim", float(sizes.mean())
        # A limit may lie far above all claims, but one far below them hides their risk.
        at_least = SAME[0], 1e30
        yield Scale("the limit per claim", self.claim_limit or 0, at_least, usual)
        if self.large_claims:
            yield Scale("the stated large claim", self.large_claims.amount, at_least, usual)
        if self.model == "individual":
            count = float(self.n_policies or 0)
        elif self.count:
            count = self.count.count_law().over(self.horizon).mean
        else:
            count = claims.amounts.size / (claims.observed_periods or 1) * self.horizon
        # Where claims are rare, a premium is nearer to the largest of them than to their mean.
        stated = self.large_claims.amount if self.large_claims else 0
        cost = max(count * float(claims.amounts.mean()), float(sizes.max()), stated)
        beside = "the claims of the period covered", cost
        yield Scale("the premium charged", self.charged or 0, (PART[0], COVER[1]), beside)
        yield Scale(*beside, BOOK)

    def _dates(self, claims: Claims) -> Iterator[LastDate]:
        """The cover starts at the valuation date. The claims may leave out an immature year."""
        end = self.window.end if self.window else None
        if end is None and claims.period_starts:
            end = later(claims.period_starts[-1], 1, self.period) - DAY
        if end:
            yield LastDate(
                "the last day of the claims observed", end, 18 if self.cover_start else 6
            )
        if self.cover_start:
            yield LastDate("the first day covered", self.cover_start, months_after=12)

    def lasting_files(self) -> list[str]:
        """An index that reaches the period covered may have done so a year ago."""
        return [one.file for one in (self.inflation, self.growth) if isinstance(one, IndexSource)]

    def _check_thresholds(self, file: ClaimFile) -> None:
        if file.amounts.min() < (self.reporting_threshold or 0):
            raise InputError(
                f"{file.place(file.amounts.argmin())}: the claim of {file.amounts.min():,.12g} is "
                "below the 'reporting_threshold'."
            )
        # The tail's threshold applies to restated claims.
        if self.tail_threshold is not None and self.inflation is None and not self.developed:
            sizes = np.sort(np.minimum(file.amounts, self.claim_limit or np.inf))
            try:
                censored = sizes[-1] == self.claim_limit or pile_at_top(sizes)
                fit_tail(sizes, self.tail_threshold, censored=censored)
            except ArgumentError as error:
                raise InputError(f"{file.name}: {error}") from None

    def _history(self, file: ClaimFile, base: Path) -> dict[str, Any]:
        history: dict[str, Any] = {} if file.exposure is None else {"exposure": file.exposure}
        if file.periods is None or self.observed_policies:
            return history
        history |= {"claim_periods": file.periods, "periods_per_year": 12 // MONTHS[self.period]}
        if self.reporting_threshold:
            history["reporting_threshold"] = self.reporting_threshold
        return history | self._restating(file.edges, base) if self.claims.date else history

    def _restating(self, edges: Sequence[datetime.date], base: Path) -> dict[str, Any]:
        start = self.cover_start or edges[-1]
        if start < edges[-1]:
            raise InputError(f"'cover_start' must not lie before {edges[-1]}, when the claims end.")
        months_between = round((start - edges[-1]).days / 365.25 * 12)
        keys: dict[str, Any] = {"delay": months_between / MONTHS[self.period]}
        for key in ("developed", "reported"):
            keys[key] = getattr(self, key)
            if len(keys[key]) >= len(edges):
                raise InputError(
                    f"'{key}' has more shares than the {len(edges) - 1} periods observed."
                )
        for key in ("inflation", "growth"):
            if isinstance(given := getattr(self, key), IndexSource):
                given = read_index(
                    given, base, key, edges, edges_from(start, self.horizon, self.period)
                )
            if given is not None:
                keys[key] = given
        return keys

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
        options = self.model_dump(include=keys | {"tolerance", "claim_limit", "large_claims"})
        options.update(claims.history, method=method, rng=rng)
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
            adequacy = pricing.premium_adequacy(
                lead, self.charged, fitted=fitted, rng=rng("checks")
            )
        trended = adequacy.trended if adequacy else pricing.trended_premium(lead, rng=rng("checks"))
        if trended and not adequacy and clearly_rises(trended):
            raise_caveats([trend_caveat(trended)])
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
            trended=trended,
            trended_total=total_like(lead, trended) if trended else None,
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
            trended=study.trended,
            trended_total=study.trended_total,
            unused_column=claims.unused_column,
            developed=self.developed,
            reported=self.reported,
        )
        blocks = [
            section.past_periods(subject),
            section.estimates(subject),
            section.claim_counts(subject),
            section.fitted_tail(subject, study.by_threshold, study.by_limit),
        ]
        return Presentation(section.finding(subject), blocks, section.methods(subject))


SPEC = PremiumAnalysis
