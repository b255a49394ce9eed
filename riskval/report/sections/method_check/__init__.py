"""The report on riskval's own methods."""

from riskval.report.sections.method_check.evidence import every_comparison, overview, studies
from riskval.report.sections.method_check.finding import finding, methods

__all__ = ["every_comparison", "finding", "methods", "overview", "studies"]
