"""The report on risk measures and their uncertainty."""

from riskval.report.sections.risk_measures.evidence import (
    certainty,
    estimates_table,
    opposite_position,
    risk_aversion,
    tail,
)
from riskval.report.sections.risk_measures.finding import finding, methods
from riskval.report.sections.risk_measures.wording import Subject

__all__ = [
    "Subject",
    "certainty",
    "estimates_table",
    "finding",
    "methods",
    "opposite_position",
    "risk_aversion",
    "tail",
]
