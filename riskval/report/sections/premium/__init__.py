"""The premium report."""

from riskval.report.sections.premium.evidence import certainty, estimates, pooling, total_claims
from riskval.report.sections.premium.finding import finding, methods
from riskval.report.sections.premium.subject import Subject

__all__ = ["Subject", "certainty", "estimates", "finding", "methods", "pooling", "total_claims"]
