"""The keys of the kind `premium`, and how it reads its files."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskval.bootstrap.intervals import BootstrapInterval
from riskval.errors import ArgumentError, InputError
from riskval.estimators.pareto import fit_tail, pile_at_top
from riskval.inputs import Count, Date, Share, Text
from riskval.inputs.amounts import NonNegativeAmount, PositiveAmount
from riskval.inputs.limits import ROWS
from riskval.inputs.sources import as_read
from riskval.kinds.premium.book import Claims, Cover, all_policies
from riskval.kinds.premium.claims import (
    NEEDS_A_WINDOW,
    ClaimFile,
    ClaimSource,
    Setting,
    read_claims,
)
from riskval.kinds.premium.keys import Change, KnownCount, LargeClaims, Positive, Shares
from riskval.kinds.premium.periods import (
    DAY,
    MONTHS,
    IndexSource,
    ObservationWindow,
    later,
)
from riskval.kinds.premium.result import PremiumStudy
from riskval.premium.compound import TOLERANCE
from riskval.premium.counts import MAX_COUNT
from riskval.premium.result import PremiumMethod, PremiumResampling, TailModel
from riskval.report.criteria import CONFIDENCE_LEVEL, MEASURE, Criterion
from riskval.report.finding import Presentation
from riskval.spec.analysis import Analysis, MeasureText, Resamples
from riskval.spec.implied import BOOK, COVER, PART, SAME, Implied, LastDate, Scale


class PremiumAnalysis(Analysis):
    """Estimates the premium that covers total claims, and judges the premium charged."""

    default_title = "Premium estimate"
    default_areas = ("methods",)
    criterion_terms = (MEASURE, CONFIDENCE_LEVEL, Criterion("tail", "model of the tail"))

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
        None,
        description=(
            "Collective model: a known count distribution, in place of an estimated Poisson."
        ),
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
        starts = tuple((file.edges or edges)[:-1])
        claims = Claims(file.amounts, observed, starts, None, file.unused, file.exposure)
        if file.periods is not None and not self.observed_policies:
            claims = self._in_time(claims, file, base)
        if policies:
            amounts = all_policies(file.amounts, self.observed_policies, file.name)
            return replace(claims, amounts=amounts, observed_periods=None)
        if self.claims.date and file.periods is not None:
            counts = np.bincount(file.periods, minlength=len(starts))
            return replace(claims, counts_by_period=tuple(counts.tolist()))
        return claims

    def _in_time(self, claims: Claims, file: ClaimFile, base: Path) -> Claims:
        """With each claim's period and, if the spec names the dates, what restates the claims."""
        claims = replace(
            claims,
            claim_periods=file.periods,
            periods_per_year=12 // MONTHS[self.period],
            reporting_threshold=self.reporting_threshold,
        )
        if not self.claims.date:
            return claims
        cover = Cover(file.edges, self.cover_start or file.edges[-1], self.horizon, self.period)
        cover.check_shares("developed", self.developed)
        cover.check_shares("reported", self.reported)
        return replace(
            claims,
            delay=cover.delay,
            inflation=cover.trend("inflation", self.inflation, base),
            growth=cover.trend("growth", self.growth, base),
        )

    def loss_tested(self) -> str:
        return as_read("The claims", [self.claims])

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

    def present(self, claims: Claims, study: PremiumStudy, currency: str | None) -> Presentation:
        from riskval.kinds.premium import section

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
