"""All that the analysis of a premium calculates."""

from collections.abc import Sequence
from dataclasses import dataclass

from riskval import premium as pricing
from riskval.base.caveats import Caveat
from riskval.base.result import Bundle
from riskval.base.status import Status
from riskval.premium import Premium


@dataclass(frozen=True)
class PremiumStudy(Bundle):
    """The headline estimate, the verdict on the premium charged, and the estimates beside them."""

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

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        return (self.adequacy or self.lead).warnings
