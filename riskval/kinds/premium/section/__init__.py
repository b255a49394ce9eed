"""The premium report."""

from riskval.kinds.premium.section.evidence import (
    claim_counts,
    estimates,
)
from riskval.kinds.premium.section.finding import finding, methods
from riskval.kinds.premium.section.past import past_periods
from riskval.kinds.premium.section.subject import Subject
from riskval.kinds.premium.section.tail import fitted_tail

__all__ = [
    "Subject",
    "claim_counts",
    "estimates",
    "finding",
    "fitted_tail",
    "methods",
    "past_periods",
]
