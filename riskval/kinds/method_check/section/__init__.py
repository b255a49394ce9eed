"""The report on riskval's own methods."""

from riskval.kinds.method_check.section.evidence import every_comparison, overview, studies
from riskval.kinds.method_check.section.finding import finding, methods

__all__ = ["every_comparison", "finding", "methods", "overview", "studies"]
