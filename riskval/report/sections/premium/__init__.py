"""The premium report. `certainty`, `total_claims` and `pooling` are for a longer one."""

from riskval.report.sections.premium.evidence import (
    certainty,
    claim_counts,
    estimates,
    pooling,
    total_claims,
)
from riskval.report.sections.premium.finding import finding, methods
from riskval.report.sections.premium.past import past_periods
from riskval.report.sections.premium.subject import Subject
from riskval.report.sections.premium.tail import fitted_tail

__all__ = [
    "Subject",
    "certainty",
    "claim_counts",
    "estimates",
    "finding",
    "fitted_tail",
    "methods",
    "past_periods",
    "pooling",
    "total_claims",
]
