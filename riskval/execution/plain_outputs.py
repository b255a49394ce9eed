"""Tables and figures of a user's notebook that makes no call to riskval."""

from collections.abc import Mapping
from itertools import count, product
from typing import Any

from riskval.execution.outputs import FIGURE_TYPES, Markdown, Outputs, Record, shown
from riskval.report import Figure, Finding, Table

_FINDING = Finding(
    status="not_evaluated",
    verdict="For information",
    headline="The team's own analysis",
    question="",
    criterion="",
    conclusion="The notebook states no criterion. Its tables and figures follow as it showed them.",
    next_step="",
)


def collect(notebook: Mapping[str, Any]) -> Outputs:
    """Its Markdown, every image, and every HTML table such as a data frame's, in order."""
    found = Outputs(record=Record({}, _FINDING, ()))
    for data in shown(notebook):
        if isinstance(data, Markdown):
            found.blocks.append(data)
            continue
        number = 1 + sum(not isinstance(block, Markdown) for block in found.blocks)
        name, caption = f"output_{number}", f"Output {number} of the team's notebook."
        form = next((form for form, media in FIGURE_TYPES.items() if media in data), None)
        if form:
            found.blocks.append(Figure(name, caption, "".join(data[FIGURE_TYPES[form]]), form))  # type: ignore[arg-type]
        elif rows := _rows("".join(data.get("text/html", ""))):
            found.blocks.append(Table(name, caption, rows[0], rows[1:]))
    return found


def _rows(html: str) -> list[list[str]]:
    """The text of a table's cells, with a cell that spans others followed by empty ones."""
    import lxml.html

    rows = lxml.html.fragment_fromstring(html, create_parent="div").findall(".//tr")
    cells: dict[tuple[int, int], str] = {}
    for row, element in enumerate(rows):
        for cell in element.iterchildren("td", "th"):
            column = next(at for at in count() if (row, at) not in cells)
            down, across = (_span(cell.get(key, "")) for key in ("rowspan", "colspan"))
            spanned = product(range(row, row + down), range(column, column + across))
            cells |= dict.fromkeys(spanned, "") | {(row, column): cell.text_content().strip()}
    width = 1 + max((column for _, column in cells), default=-1)
    return [[cells.get((row, at), "") for at in range(width)] for row in range(len(rows)) if width]


def _span(attribute: str) -> int:
    return min(int(attribute), 1000) if attribute.isdecimal() else 1
