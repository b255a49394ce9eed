"""Results to tables, figures and sentences.

A notebook builds these blocks from plain text. Only `markdown` and `display` turn them into
markup, and they escape everything.
"""

from riskval.report.blocks import (
    Bullets,
    Figure,
    Finding,
    Heading,
    Paragraph,
    Ref,
    Strong,
    Table,
)

__all__ = ["Bullets", "Figure", "Finding", "Heading", "Paragraph", "Ref", "Strong", "Table"]
