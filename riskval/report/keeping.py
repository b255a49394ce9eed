"""What a Markdown parser would drop without a word, rewritten so that it stays as text."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode as Node

_BAR = re.compile(r"(?<!\\)\|")


def kept_whole(text: str, parser: MarkdownIt) -> tuple[str, list[tuple[int, str]]]:
    """`text` with the same lines, and a remark with its line wherever the meaning is in doubt."""
    found: dict[str, Any] = {}
    tree, lines = Node(parser.parse(text, found)), text.split("\n")
    for at in (*_idle_definitions(text, found), *_idle_footnotes(tree)):
        lines[at] = lines[at].replace("[", "\\[", 1)
    remarks = []
    for table in (node for node in tree.walk() if node.type == "table"):
        head, *rows = (row for part in table.children for row in part.children)
        for at in (row.map[0] for row in rows if row.map):
            if (line := _with_cells(lines[at], len(head.children))) != lines[at]:
                lines[at] = line
                remark = (
                    "The row has more cells than the table's header, so the last one holds the "
                    "rest. Write a bar within a cell as \\|."
                )
                remarks.append((at + 1, remark))
    return "\n".join(lines), remarks


def _idle_definitions(text: str, found: dict[str, Any]) -> Iterator[int]:
    """The lines such as "[Note]: unaudited", which define no address that a link uses."""
    brackets = Counter(_label(words) for words in re.findall(r"\[([^][]+)\]", text))
    for label, definition in found.get("references", {}).items():
        if brackets[_label(label)] < 2 or not re.search(r"[/:]|\w\.\w", definition["href"]):
            yield definition["map"][0]
    yield from (definition["map"][0] for definition in found.get("duplicate_refs", ()))


def _label(words: str) -> str:
    return " ".join(words.casefold().split())


def _idle_footnotes(tree: Node) -> Iterator[int]:
    """The first lines of the footnotes to which the text does not refer, or that come twice."""
    wanted = {
        node.meta["label"] for node in _outside_footnotes([tree]) if node.type == "footnote_ref"
    }
    for node in (node for node in tree.walk() if node.type == "footnote_reference"):
        if node.meta["label"] not in wanted and node.map:
            yield node.map[0]
        wanted.discard(node.meta["label"])


def _outside_footnotes(nodes: Sequence[Node]) -> Iterator[Node]:
    for node in (node for node in nodes if node.type != "footnote_reference"):
        yield node
        yield from _outside_footnotes(node.children)


def _with_cells(line: str, count: int) -> str:
    """A table's row with so many cells, unless the further ones are all blank."""
    opening = re.match(r"[\s>]*\|?", line)
    start = opening[0] if opening else ""
    cells = _BAR.split(line[len(start) :])
    while cells and not cells[-1].strip():
        cells.pop()
    if len(cells) <= count:
        return line
    return start + "|".join([*cells[: count - 1], "\\|".join(cells[count - 1 :])]) + "|"
