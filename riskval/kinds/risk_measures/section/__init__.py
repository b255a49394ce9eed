"""The report on risk measures and their uncertainty."""

from riskval.kinds.risk_measures.section.evidence import (
    certainty,
    estimates_table,
    opposite_position,
    risk_aversion,
    tail,
)
from riskval.kinds.risk_measures.section.finding import finding, methods
from riskval.kinds.risk_measures.section.wording import Subject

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
