"""Blocks as Pandoc Markdown. All text that enters a document passes through `escape`."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import quote

from riskval.report.blocks import (
    Anchor,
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
# Control characters other than white space, halves of surrogate pairs, and two non-characters.
_UNPRINTABLE = re.compile(r"(?!\s)[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LONGEST_WORD = 36  # that the PDF keeps whole in a table
_LINE = 110  # characters of a table's type across the page


def printable(text: str) -> str:
    """`text` with a placeholder for each control character, which no format can hold."""
    return _UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", text)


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
            pieces.append(f"[{escape(part.text)}](#{part.to}-{quote(part.analysis)})")
        elif isinstance(part, Anchor):
            pieces.append(f"[{escape(part.text)}]{{#{part.link.to}-{part.link.analysis}}}")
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


def target_heading(link: Link, depth: int) -> str:
    """An unlisted heading to which `link` leads. Quarto 1.7 would drop the heading's own id."""
    return f"{'#' * depth} {inline(Anchor(link))} {{.unlisted}}"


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
            first, *rest = (_columns(item, at, scope) for at in _pieces(item.header, item.rows))
            return "\n\n".join(filter(None, [first, caption, *rest, note]))


def _columns(table: Table, at: Sequence[int], scope: str) -> str:
    rows = [[row[i] for i in at] for row in table.rows]
    return grid([table.header[i] for i in at], rows, "".join(table.align[i] for i in at), scope)


def _pieces(header: Sequence[str], rows: Sequence[Sequence[Rich]]) -> list[list[int]]:
    """The columns of each table into which one too wide for the page is cut. All have the first."""
    first, *others = _narrowest(header, rows)
    count = math.ceil(sum(others) / (_LINE - first))
    even, pieces, used = sum(others) / max(count, 1), [[0]], 0
    for at, width in enumerate(others, 1):
        if used and (first + used + width > _LINE or used + width / 2 > even):
            pieces, used = [*pieces, [0]], 0
        pieces[-1].append(at)
        used += width
    return pieces


def _narrowest(header: Sequence[str], rows: Sequence[Sequence[Rich]]) -> list[int]:
    """The characters that each column needs, so that no word or badge is broken."""
    widths = []
    for title, *column in zip(header, *rows, strict=True):
        words = [len(word) + 1 for word in title.split(" ")]  # set in bold
        for cell in column:
            words += [len(word) for word in as_plain(cell).split(" ")]
            words += [len(part.word) + 3 for part in parts(cell) if isinstance(part, Badge)]
        widths.append(3 + min(max(words), _LONGEST_WORD))
    return widths


def _widths(header: Sequence[str], rows: Sequence[Sequence[Rich]]) -> list[int]:
    """Percentages that keep short cells on one line and let long ones share the rest."""
    narrowest, least, most = _narrowest(header, rows), [], []
    for narrow, (title, *column) in zip(narrowest, zip(header, *rows, strict=True), strict=True):
        cells = [as_plain(cell) for cell in column]
        longest = max(map(len, cells), default=0)
        on_one_line = longest <= 22 and not any(", " in cell for cell in cells)
        least.append(max(narrow, 3 + longest if on_one_line else 0))
        most.append(max(3 + min(longest, _LINE), 3 + min(len(title), 24), least[-1]))
    if sum(least) > _LINE:
        least, most = narrowest, least
    spare, wanted = max(_LINE - sum(least), 0), max(sum(most) - sum(least), 1)
    sizes = [a + (b - a) * min(spare / wanted, 1) for a, b in zip(least, most, strict=True)]
    return [max(3, round(100 * size / sum(sizes))) for size in sizes]
