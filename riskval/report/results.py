"""What a result shows of itself: its glance and its caveats, as text and for Jupyter."""

import sys
from dataclasses import replace
from importlib import import_module
from typing import Any

from riskval.base.caveats import as_caveat
from riskval.base.resources import KINDS
from riskval.base.result import Result, by_figures
from riskval.report import Bullets, Finding, Paragraph, Strong, display, numbers
from riskval.report.blocks import Block, Rich
from riskval.report.finding import in_a_line, with_caveats
from riskval.report.glance import Glance, glance, has_glance

_MOST_ROWS = 12
_SECTIONS = [f"riskval.kinds.{path.parent.name}.section" for path in KINDS.glob("*/section*")]


def _glance(result: Result) -> Glance:
    """A kind's section registers the glances of its results when it is imported."""
    for name in sorted(
        _SECTIONS, key=lambda name: name.removesuffix(".section") not in sys.modules
    ):
        if has_glance(result):
            break
        import_module(name)
    shown = glance(by_figures(result))
    if not isinstance(shown.said, Finding):
        # Only a finding applies the caveats, so all else shows the status as it stands.
        return glance(result)
    return replace(shown, said=with_caveats(shown.said, getattr(result, "warnings", ())))


def conclusion(result: Result) -> str:
    """The result in a few sentences, or else its figures, with its caveats."""
    shown = _glance(result)
    if isinstance(shown.said, Finding):
        words = shown.said.conclusion
    else:
        figures = (f"{row[0]} {row[-1]}" for row in shown.table.rows[:_MOST_ROWS])
        words = shown.said or f"{_named(result)} {'; '.join(figures)}."
    return " ".join([words, *_caveats(result)])


def views(result: Result) -> dict[str, Any]:
    """The result by media type, for Jupyter and Quarto."""
    shown = _glance(result)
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
