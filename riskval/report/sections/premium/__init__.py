"""The premium report."""

from riskval.report.sections.premium.evidence import (
    claim_counts,
    estimates,
)
from riskval.report.sections.premium.finding import finding, methods
from riskval.report.sections.premium.past import past_periods
from riskval.report.sections.premium.subject import Subject
from riskval.report.sections.premium.tail import fitted_tail

__all__ = [
    "Subject",
    "claim_counts",
    "estimates",
    "finding",
    "fitted_tail",
    "methods",
    "past_periods",
]
