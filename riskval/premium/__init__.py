"""Premiums from observed claims, with their error, and the compound distributions behind them."""

from riskval.premium.adequacy import (
    Adequacy,
    check_trends,
    premium_adequacy,
    total_under_trends,
    trended_premium,
)
from riskval.premium.compound import CompoundLaw, compound_law, panjer
from riskval.premium.counts import CountLaw
from riskval.premium.history import PastPeriod, Trend
from riskval.premium.models import collective_premium, individual_premium
from riskval.premium.result import Premium
from riskval.premium.studies import (
    LargestClaim,
    SizePoint,
    largest_claim_effect,
    premium_by_method,
    premium_by_size,
)
from riskval.premium.tail import TailPoint, fitted_premium, premium_by_limit, premium_by_threshold

__all__ = [
    "Adequacy",
    "CompoundLaw",
    "CountLaw",
    "LargestClaim",
    "PastPeriod",
    "Premium",
    "SizePoint",
    "TailPoint",
    "Trend",
    "check_trends",
    "collective_premium",
    "compound_law",
    "fitted_premium",
    "individual_premium",
    "largest_claim_effect",
    "panjer",
    "premium_adequacy",
    "premium_by_limit",
    "premium_by_method",
    "premium_by_size",
    "premium_by_threshold",
    "total_under_trends",
    "trended_premium",
]
