"""Kind `premium`: what premium covers the next period's claims, and is the one charged enough?"""

from riskval.kinds.premium.analysis import PremiumAnalysis as SPEC
from riskval.kinds.premium.result import PremiumStudy

__all__ = ["SPEC", "PremiumStudy"]
