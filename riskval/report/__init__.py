"""Results to tables, figures and sentences.

A notebook builds these blocks from plain text. Only `markdown` and `display` turn them into
markup, and they escape everything.
"""

from riskval.report.blocks import Badge, Bullets, Figure, Heading, Paragraph, Ref, Strong, Table
from riskval.report.finding import Assumption, Finding, Method, Presentation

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
