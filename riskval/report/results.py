"""What a result shows of itself: its glance and its caveats, as text and for Jupyter."""

import pkgutil
from dataclasses import replace
from importlib import import_module
from typing import Any

from riskval._caveats import as_caveat
from riskval._result import Result
from riskval.report import Bullets, Finding, Paragraph, Strong, display, numbers, sections
from riskval.report.blocks import Block, Rich
from riskval.report.finding import in_a_line
from riskval.report.glance import glance

_MOST_ROWS = 12

# Importing a section registers the glances of its results.
for _section in pkgutil.iter_modules(sections.__path__, f"{sections.__name__}."):
    import_module(_section.name)


def conclusion(result: Result) -> str:
    """The result in a few sentences, or else its figures, with its caveats."""
    shown = glance(result)
    if isinstance(shown.said, Finding):
        words = shown.said.conclusion
    else:
        figures = (f"{row[0]} {row[-1]}" for row in shown.table.rows[:_MOST_ROWS])
        words = shown.said or f"{_named(result)} {'; '.join(figures)}."
    return " ".join([words, *_caveats(result)])


def views(result: Result) -> dict[str, Any]:
    """The result by media type, for Jupyter and Quarto."""
    shown = glance(result)
    opening: Rich
    if isinstance(shown.said, Finding):
        opening = [Strong(f"{shown.said.verdict}."), f" {shown.said.conclusion}"]
    else:
        opening = shown.said or _named(result)
    blocks: list[Block] = [Paragraph(opening)]
    if rows := shown.table.rows:
        more = len(rows) - _MOST_ROWS
        note = f"The result holds {numbers.counted(more, 'more row')}." if more > 0 else ""
        blocks.append(replace(shown.table, caption="", rows=rows[:_MOST_ROWS], note=note, exact=()))
    if caveats := _caveats(result):
        blocks.append(Bullets(caveats))
    return display.views(blocks)


def _named(result: Result) -> str:
    name = type(result).__name__
    verdict = getattr(result, "verdict", getattr(result, "status", None))
    return f"{name}: {verdict.replace('_', ' ')}." if verdict else f"{name}."


def _caveats(result: Result) -> list[str]:
    return [in_a_line(as_caveat(caveat)) for caveat in getattr(result, "warnings", ())]
