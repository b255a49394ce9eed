"""The team's own Markdown as blocks.

It is parsed as CommonMark with tables and footnotes but no HTML, and written anew with every word
escaped. So neither Quarto, Pandoc nor Typst ever reads the team's characters as instructions.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from urllib.parse import unquote

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode as Node
from mdit_py_plugins.footnote import footnote_plugin

from riskval.report import markdown as md
from riskval.report.blocks import Content, Figure, Heading, Passage, Rich, Strong, Table
from riskval.report.keeping import kept_whole

# Takes an image's address and its line, and gives the figure, or else None.
Pictures = Callable[[str, int], Figure | None]
# Takes a line, and what is to be said of it.
Remark = Callable[[int, str], None]
_CODE = ("fence", "code_block")
_CAPTION = re.compile(r"(?:Table)?: +(.+)", re.DOTALL)
# A footnote's own tokens have no tag.
_NESTING, _DEEPEST = ("li", "blockquote", "em", "strong", "a", ""), 20


class NestedTooDeeply(Exception):
    """Its message continues the name of the file."""


def parse(
    text: str,
    pictures: Pictures,
    name: str = "text",
    remark: Remark = lambda line, said: None,
    scope: str = "",
) -> list[Content]:
    """Headings count from 1 and skip no level. The ids of tables and figures start with `name`.

    That need only be distinct within the analysis `scope`.
    """
    parser = MarkdownIt("commonmark", {"html": False, "maxNesting": 100}).enable("table")
    parser.use(footnote_plugin, inline=False, move_to_end=False)
    _check_depth(text, parser)
    text, remarks = kept_whole(text, parser)
    for line, said in remarks:
        remark(line, said)
    tree = Node(parser.parse(text))
    _attach_footnotes(tree, f"{scope}{name}")
    blocks: list[Content] = []
    open_levels: list[str] = []
    for node in tree.children:
        last = blocks[-1] if blocks else None
        caption = _CAPTION.fullmatch(_words(node)) if node.type == "paragraph" else None
        if node.type == "heading" and (title := _words(node).strip()):
            open_levels = [tag for tag in open_levels if tag < node.tag] + [node.tag]
            blocks.append(Heading(title, level=len(open_levels)))
        elif node.type == "table":
            blocks.append(_table(node, f"{name}_{len(blocks)}"))
        elif caption and isinstance(last, Table) and not last.caption:
            blocks[-1] = replace(last, caption=caption[1])
        elif markup := _block(node).strip():
            blocks.append(Passage("\n\n".join([markup, *_footnotes(node, markup)])))
        for image in (one for one in node.walk() if one.type == "image"):
            if image.parent and image.parent.type == "image":
                continue
            source = str(image.attrs["src"])
            words = "".join(map(_words, image.children)).strip() or str(
                image.attrs.get("title", "")
            )
            if figure := pictures(unquote(source), node.map[0] + 1 if node.map else 1):
                named = words or figure.caption
                blocks.append(replace(figure, id=f"{name}_{len(blocks)}", caption=named))
            else:
                blocks.append(Passage(md.inline(f"[Image not shown: {words or 'no description'}]")))
    return blocks


def _check_depth(text: str, parser: MarkdownIt) -> None:
    def too_deep(line: int | None) -> NestedTooDeeply:
        return NestedTooDeeply(
            f"{f', line {line}' if line else ''}: lists, quotations and emphasis may be nested at "
            f"most {_DEEPEST} deep."
        )

    try:
        pending = [(parser.parse(text), 0, 0)]
    except RecursionError:
        raise too_deep(None) from None
    while pending:
        tokens, depth, line = pending.pop()
        for token in tokens:
            line = token.map[0] + 1 if token.map else line
            depth += token.nesting if token.tag in _NESTING else 0
            if depth > _DEEPEST:
                raise too_deep(line)
            if token.children:
                pending.append((token.children, depth + (token.type == "image"), line))


def _attach_footnotes(tree: Node, name: str) -> None:
    """Give each mark in the text its note, and a label that is its own in the whole report."""
    notes = {one.meta["label"]: one for one in tree.walk() if one.type == "footnote_reference"}
    within_notes = {id(node) for note in notes.values() for node in note.walk()}
    for number, node in enumerate(one for one in tree.walk() if one.type == "footnote_ref"):
        if id(node) not in within_notes and node.meta["label"] in notes:
            node.meta.update(note=notes[node.meta["label"]], mark=f"[^{name}_{number}]")


def _footnotes(node: Node, markup: str) -> Iterator[str]:
    for mark in (one for one in node.walk() if one.type == "footnote_ref" and "note" in one.meta):
        if mark.meta["mark"] in markup:
            text = "\n\n".join(map(_block, mark.meta["note"].children)) or "&#160;"
            yield f"{mark.meta['mark']}: " + text.replace("\n", "\n    ")


def _words(node: Node) -> str:
    if node.type == "footnote_ref":
        # A heading, a caption or a cell has its note in brackets.
        if "note" not in node.meta:
            return f"[^{node.meta['label']}]"
        inner = (one for one in node.meta["note"].walk() if one.type in ("inline", *_CODE))
        return f" ({' '.join(map(_words, inner))})"
    if node.type in ("softbreak", "hardbreak"):
        return " "
    if node.type in ("text", "code_inline", *_CODE):
        return node.content
    words = "" if node.type == "image" else "".join(map(_words, node.children))
    return words + _address(node, words)


def _address(node: Node, words: str) -> str:
    """A link's target, which is printed, since a signed report must not depend on a click."""
    target = unquote(str(node.attrs["href"])) if node.type == "link" else ""
    return f" ({target})" if target.removeprefix("mailto:") not in ("", words) else ""


def _inline(node: Node) -> str:
    if node.type == "footnote_ref":
        return str(node.meta.get("mark") or md.escape(_words(node)))
    if node.type in ("text", "code_inline", "softbreak"):
        return md.escape(_words(node))
    if node.type in ("hardbreak", "image"):
        return "\\\n" if node.type == "hardbreak" else ""
    # Runs of text are escaped whole, since a mark such as 1. can span two of them.
    inner = run = ""
    for child in node.children:
        if child.type in ("text", "code_inline", "softbreak"):
            run += _words(child)
        else:
            inner, run = inner + md.escape(run) + _inline(child), ""
    inner += md.escape(run)
    if node.type in ("em", "strong") and inner.strip():
        return f"[{inner}]{{.{node.type}}}"
    return inner + md.escape(_address(node, "".join(map(_words, node.children))))


def _block(node: Node) -> str:
    if node.type == "footnote_reference":
        return ""
    inner = [_block(child) for child in node.children] if node.type != "inline" else []
    match node.type:
        case "inline":
            return _inline(node).strip(" \n\\")
        case "bullet_list" | "ordered_list":
            return "\n\n".join(_items(node, inner))
        case "blockquote":
            return "\n".join(f"> {line}" for line in "\n\n".join(inner).splitlines())
        case "fence" | "code_block":
            lines = (_indented(line) for line in node.content.splitlines() if line.strip())
            return "\\\n".join(f"> {line}" for line in lines)
        case "tr":
            return "; ".join(inner)
    return "\n\n".join(filter(None, inner))


def _indented(line: str) -> str:
    text = line.expandtabs(4)
    return md.inline("\N{NO-BREAK SPACE}" * (len(text) - len(text.lstrip())) + text.lstrip())


def _items(node: Node, items: list[str]) -> Iterator[str]:
    for number, item in enumerate(items, int(node.attrs.get("start", 1))):
        mark = f"{number}. " if node.type == "ordered_list" else "- "
        yield mark + (item or "&#160;").replace("\n", "\n" + " " * len(mark))


def _table(node: Node, name: str) -> Table:
    head, *rows = (row.children for part in node.children for row in part.children)

    def cell(one: Node) -> Rich:
        parts = [c for c in one.children[0].children if c.type != "text" or c.content]
        return Strong(_words(one)) if [c.type for c in parts] == ["strong"] else _words(one)

    align = "".join("r" if "right" in str(one.attrs.get("style")) else "l" for one in head)
    return Table(name, "", [_words(one) for one in head], [[*map(cell, r)] for r in rows], align)
