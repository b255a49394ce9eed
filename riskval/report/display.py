"""Blocks as a notebook shows them."""

from html import escape

from riskval.report.blocks import (
    Block,
    Bullets,
    Figure,
    Finding,
    Heading,
    Paragraph,
    Rich,
    Table,
    as_plain,
)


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
            body = f"<p><b>{_text(item.caption)}</b></p><table>{rows}</table>"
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
