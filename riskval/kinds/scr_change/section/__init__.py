"""The model-change report."""

from riskval.kinds.scr_change.section.categories import categories
from riskval.kinds.scr_change.section.evidence import (
    certainty,
    convergence,
    entities,
    profile,
    scr_table,
    tails,
)
from riskval.kinds.scr_change.section.finding import finding, methods

__all__ = [
    "categories",
    "certainty",
    "convergence",
    "entities",
    "finding",
    "methods",
    "profile",
    "scr_table",
    "tails",
]
