"""Results to tables, figures and sentences.

A notebook builds these blocks from plain text. Only `markdown` and `display` turn them into
markup, and they escape everything.
"""

from riskval.report.blocks import (
    Assumption,
    Badge,
    Bullets,
    Figure,
    Finding,
    Heading,
    Method,
    Paragraph,
    Presentation,
    Ref,
    Strong,
    Table,
)

__all__ = [
    "Assumption",
    "Badge",
    "Bullets",
    "Figure",
    "Finding",
    "Heading",
    "Method",
    "Paragraph",
    "Presentation",
    "Ref",
    "Strong",
    "Table",
]
