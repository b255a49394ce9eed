"""Blocks as a notebook shows them: as HTML in Jupyter, and as Markdown for Quarto."""

import os
from collections.abc import Sequence
from dataclasses import replace
from html import escape
from typing import Any

from riskval.report import markdown as md
from riskval.report.blocks import Block, Bullets, Figure, Heading, Paragraph, Rich, Table, as_plain
from riskval.report.finding import Finding

# Marks an output as riskval's own, and carries what a notebook hands over.
MEDIA_TYPE = "application/vnd.riskval+json"
# The variable in which a kernel of riskval's finds its analysis's id, seed and confirmations.
CONTEXT_VARIABLE = "RISKVAL_ANALYSIS"


def quarto_figures() -> str | None:
    """The format of figures that Quarto asks for, if this kernel is Quarto's."""
    return None if CONTEXT_VARIABLE in os.environ else os.environ.get("QUARTO_FIG_FORMAT")


def views(items: Sequence[Block | Finding], scope: str = "0") -> dict[str, Any]:
    """One output's data. Of a figure it has the caption alone.

    Quarto may embed a cell without the others, so references are words here.
    """
    # For any HTML output, Quarto would make its page load scripts from the network.
    html = {} if quarto_figures() else {"text/html": "".join(map(as_html, items))}
    return {
        **html,
        MEDIA_TYPE: {},
        "text/markdown": "".join(as_markdown(_unlinked(item), scope) for item in items),
        "text/plain": "\n\n".join(map(_as_text, items)),
    }


def as_markdown(item: Block | Finding, scope: str, source: str = "") -> str:
    """Markdown that stands on its own, between blank lines; `source` is a figure's address."""
    text = md.facts(item.facts()) if isinstance(item, Finding) else md.block(item, scope, 2, source)
    return f"\n{text.replace('{.unlisted}', '{.unlisted .unnumbered}')}\n\n"


def _unlinked(item: Block | Finding) -> Block | Finding:
    def words(text: Rich) -> Rich:
        return as_plain(text) if "[@" in md.inline(text) else text

    match item:
        case Paragraph():
            return replace(item, text=words(item.text))
        case Bullets():
            return replace(item, items=[*map(words, item.items)])
        case Figure():
            return Paragraph(item.caption)
    return item


def _as_text(item: Block | Finding) -> str:
    match item:
        case Heading() | Paragraph():
            return as_plain(item.text)
        case Bullets():
            return "\n".join(map(as_plain, item.items))
        case Figure():
            return item.caption
        case Finding():
            return "\n".join(f"{label}: {as_plain(text)}" for label, text in item.facts())
    rows = [[*map(as_plain, row)] for row in (item.header, *item.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [(str.ljust if side == "l" else str.rjust) for side in item.align]
    lines = (
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True))
        for row in rows
    )
    return "\n".join(filter(None, [item.caption, *map(str.rstrip, lines), item.note]))


def as_html(item: Block | Finding) -> str:
    """HTML for a block, or for a figure's caption."""
    match item:
        case Heading():
            body = f"<h3>{_text(item.text)}</h3>"
        case Paragraph():
            body = f"<p>{_text(item.text)}</p>"
        case Bullets():
            body = f"<ul>{''.join(f'<li>{_text(point)}</li>' for point in item.items)}</ul>"
        case Figure():
            body = f"<p>{_text(item.caption)}</p>"
        case Table():
            rows = "".join(
                _row("th" if number == 0 else "td", list(row), item.align)
                for number, row in enumerate([item.header, *item.rows])
            )
            body = f"<table>{rows}</table>"
            if item.caption:
                body = f"<p><b>{_text(item.caption)}</b></p>{body}"
            if item.note:
                body += f"<p><small>{_text(item.note)}</small></p>"
        case Finding():
            body = f"<table>{''.join(_row('td', list(f), 'll') for f in item.facts())}</table>"
    # The classes keep Jupyter from reading a dollar sign as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _row(tag: str, cells: list[Rich], align: str) -> str:
    sides = ["left" if side == "l" else "right" for side in align]
    html = "".join(
        f'<{tag} style="text-align:{side}">{_text(cell)}</{tag}>'
        for cell, side in zip(cells, sides, strict=True)
    )
    return f"<tr>{html}</tr>"


def _text(text: Rich) -> str:
    return escape(as_plain(text))
