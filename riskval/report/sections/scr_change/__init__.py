"""The model-change report."""

from riskval.report.sections.scr_change.categories import categories
from riskval.report.sections.scr_change.evidence import (
    certainty,
    convergence,
    profile,
    scr_table,
    tails,
)
from riskval.report.sections.scr_change.finding import finding, methods

__all__ = [
    "categories",
    "certainty",
    "convergence",
    "finding",
    "methods",
    "profile",
    "scr_table",
    "tails",
]
