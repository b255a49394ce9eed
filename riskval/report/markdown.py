"""Blocks as Pandoc Markdown. All text that enters a document passes through `escape`."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import quote

from riskval.report.blocks import (
    Badge,
    Bullets,
    Content,
    Figure,
    Heading,
    Link,
    Paragraph,
    Passage,
    Ref,
    Rich,
    Strong,
    Table,
    as_plain,
    parts,
)

# Character references, not backslashes: Quarto looks for shortcodes, code cells and fences in the
# raw text before Pandoc reads it. Punctuation stays bare only where it can mean nothing.
_SPECIAL = re.compile(
    r"""[\\`*_{}\[\]<>#!$&@^~|"']    # marks, anywhere
      | ^[^\w\s\x80-\U0010ffff]      # what could open a list or a block
      | (?<=[-.:])[-.:]              # dashes, ellipses and fences
      | :(?=\S)                      # addresses and emoji codes
    """,
    re.VERBOSE,
)
_LIST_MARK = re.compile(r"^(\w+)([.)])(?= |$)")
_LINE = 110  # characters of a table's type across the page


def printable(text: str) -> str:
    """`text` with a placeholder for each control character, which no format can hold."""
    return "".join(
        "\N{REPLACEMENT CHARACTER}"
        if (unicodedata.category(c) in ("Cc", "Cs") and not c.isspace()) or c in "\ufffe\uffff"
        else c
        for c in text
    )


def escape(text: str) -> str:
    """Markdown that shows `text` as typed, on one line."""
    line = re.sub(r"[^\S\u00a0]+", " ", printable(text))
    body = _SPECIAL.sub(lambda match: f"&#{ord(match[0])};", line.strip(" "))
    body = _LIST_MARK.sub(lambda match: f"{match[1]}&#{ord(match[2])};", body)
    before = " " if line.startswith(" ") else ""
    after = " " if body and line.endswith(" ") else ""
    return before + body + after


def inline(text: Rich, scope: str = "") -> str:
    """Rich text on one line; references point into the analysis `scope`."""
    pieces = []
    for part in parts(text):
        if isinstance(part, Strong):
            pieces.append(f"**{escape(part.text.strip())}**" if part.text.strip() else "")
        elif isinstance(part, Badge):
            pieces.append(f"[{escape(part.word)}]{{.status .{part.status}}}")
        elif isinstance(part, Link):
            pieces.append(f"[{escape(part.text)}](#analysis-{quote(part.analysis)})")
        elif isinstance(part, Ref):
            kind, _, name = part.target.partition("-")
            pieces.append(f"[@{kind}-{scope}-{name}]")
        else:
            pieces.append(escape(part))
    return "".join(pieces).strip(" ")


def shielded(text: str) -> str:
    """Text for the front matter or a caption, with each brace in a span of its own.

    Quarto looks through those once more after parsing, for shortcodes and for attributes.
    """
    return re.sub("&#12[35];", r"[\g<0>]{.brace}", inline(text))


def prose(text: str) -> str:
    """A user's own text, with its paragraphs and line breaks."""
    paragraphs = re.split(r"\n\s*\n", text.strip())
    return "\n\n".join("\\\n".join(map(inline, p.splitlines())) for p in paragraphs)


def heading(text: str, depth: int, attributes: str = "") -> str:
    """A heading; `attributes` is Pandoc's, such as "#summary"."""
    return f"{'#' * depth} {inline(text)}" + (f" {{{attributes}}}" if attributes else "")


def numbered(number: object, title: str) -> str:
    """A section's number and title, set apart so that a title may start with a digit."""
    return f"{number}\N{NO-BREAK SPACE} {title}"


def division(name: str, body: str) -> str:
    """`body` in a division, which the theme styles by its class `name`."""
    return f"::: {{.{name}}}\n{body}\n:::"


def bullets(items: Sequence[Rich], scope: str = "") -> str:
    return "\n\n".join(f"- {inline(item, scope)}" for item in items)


def grid(
    header: Sequence[str],
    rows: Sequence[Sequence[Rich]],
    align: str,
    scope: str = "",
    widths: Sequence[int] | None = None,
) -> str:
    """A pipe table. The lengths of its rules, in percent, set the widths of the columns."""
    rules = [
        f":{'-' * (width - 1)}" if side == "l" else f"{'-' * (width - 1)}:"
        for width, side in zip(widths or _widths(header, rows), align, strict=True)
    ]
    lines = [[inline(cell) for cell in header], rules]
    lines += [[inline(cell, scope) for cell in row] for row in rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def facts(pairs: Sequence[tuple[str, Rich]]) -> str:
    """Labels and their values, as a table with no heading."""
    rows = [[Strong(label), value] for label, value in pairs]
    return division("facts", grid(["", ""], rows, "ll", widths=[14, 86]))


def figure_path(figure: Figure, scope: str) -> str:
    """Where a figure lies in the run folder."""
    return f"figures/{scope}-{figure.id}.{figure.format}"


class Placed(NamedTuple):
    """A block of the analysis or chapter `scope`, whose own headings have this depth."""

    item: Content
    scope: str = "0"
    depth: int = 2


def block(item: Content, scope: str, depth: int, source: str = "") -> str:
    """As `Placed`. A figure's `source` is by default its place in the run folder."""
    match item:
        case Heading():
            return heading(item.text, min(depth + item.level - 1, 6), ".unlisted")
        case Passage():
            return item.markup
        case Paragraph(text=str(text)):
            return prose(text)
        case Paragraph():
            return inline(item.text, scope)
        case Bullets():
            return bullets(item.items, scope)
        case Figure():
            # Quarto would expand a shortcode in an attribute.
            said = escape(f"{item.alt} {item.caption}".translate({123: "(", 125: ")"}).strip())
            attributes = f'#fig-{scope}-{item.id} width={item.width}% fig-alt="{said}"'
            return (
                f"![{shielded(item.caption)}]({source or figure_path(item, scope)}){{{attributes}}}"
            )
        case Table():
            caption = (
                f": {shielded(item.caption)} {{#tbl-{scope}-{item.id}}}" if item.caption else ""
            )
            note = division("small-print", inline(item.note)) if item.note else ""
            table = grid(item.header, item.rows, item.align, scope)
            return "\n\n".join(filter(None, [table, caption, note]))


def _widths(header: Sequence[str], rows: Sequence[Sequence[Rich]]) -> list[int]:
    """Percentages that keep short cells on one line and let long ones share the rest."""
    least, most = [], []
    for title, *column in zip(header, *rows, strict=True):
        cells = [as_plain(cell) for cell in column]
        lengths = [
            len(cell) + 2 * isinstance(c, Badge) for cell, c in zip(cells, column, strict=True)
        ]
        longest = max(lengths, default=0)
        lists = any(", " in cell for cell in cells)
        words = [len(word) for text in cells for word in text.split(" ")]
        words += [len(word) + 2 for word in title.split(" ")]  # set in bold
        least.append(3 + max(min(max(words), 20), longest if longest <= 22 and not lists else 0))
        most.append(3 + max(min(longest, 70), min(len(title), 24), least[-1] - 3))
    spare, wanted = max(_LINE - sum(least), 0), max(sum(most) - sum(least), 1)
    sizes = [a + (b - a) * min(spare / wanted, 1) for a, b in zip(least, most, strict=True)]
    return [max(3, round(100 * size / sum(sizes))) for size in sizes]
