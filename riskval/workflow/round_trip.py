"""A YAML text with some values changed, and with its author's comments and layout kept."""

import io
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import accumulate
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.util import load_yaml_guess_indent

# A range of lines, and the lines that take its place.
_Edit = tuple[int, int, list[str]]


def with_changes(text: str, old: Any, new: Any) -> list[str]:
    """`text`, whose values are `old`, with the values `new`. Raises ruamel's `YAMLError`.

    The first form keeps every line that did not change, and the second is as ruamel lays it out.
    The caller must check that a form reads back as it should.
    """
    yaml = YAML()
    yaml.preserve_quotes, yaml.width = True, 1_000_000
    _, indent, offset = load_yaml_guess_indent(text)
    yaml.indent(mapping=2, sequence=max(indent or 2, (offset or 0) + 2), offset=offset or 0)
    document = yaml.load(text)
    before = _lines(yaml, document)
    after = _lines(yaml, _changed(document, old, new))
    return ["".join(_as_typed(text.splitlines(keepends=True), before, after)), "".join(after)]


def _lines(yaml: YAML, document: Any) -> list[str]:
    stream = io.StringIO()
    yaml.dump(document, stream)
    return stream.getvalue().splitlines(keepends=True)


def _changed(node: Any, old: Any, new: Any) -> Any:
    """The `node`, with only those of its parts replaced that differ."""
    if old == new or str(old) == str(new):
        return node
    if isinstance(old, dict) and isinstance(new, dict):
        own = {str(key): key for key in node}
        for key in old.keys() - new.keys():
            # Another alias of the same mapping may have lost the key already.
            node.pop(own.get(key, key), None)
        for key, value in new.items():
            if key in old:
                node[own[key]] = _changed(node[own[key]], old[key], value)
            else:
                names = [*map(str, node)]
                node.insert(
                    names.index("analyses") if "analyses" in names else len(node), key, value
                )
        return node
    if isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            # Only findings leave a list, and they are known by their titles.
            titles = [one["title"] for one in new]
            for at in reversed(range(len(old))):
                if old[at]["title"] not in titles:
                    del node[at]
            old = [one for one in old if one["title"] in titles]
        if new and len(old) == len(new):
            for at, (was, now) in enumerate(zip(old, new, strict=True)):
                node[at] = _changed(node[at], was, now)
            return node
    return new


def _as_typed(typed: Sequence[str], before: Sequence[str], after: Sequence[str]) -> Iterator[str]:
    """The lines `after`, but as they were `typed` wherever the changes did not touch them.

    ruamel joins the lines of a mapping in braces, and drops the comments below a key with that key.
    `before` is what it writes without any change.
    """
    changes = [*_differences(before, after)]
    touched = {at for start, end, _ in changes for at in range(start, end)}
    inserted = {start for start, end, _ in changes if start == end}
    edits = [
        (start, end, [*lines, *(one for one in before[start:end] if one.lstrip()[:1] in ("", "#"))])
        for start, end, lines in changes
    ] + [
        (start, end, lines)
        for start, end, lines in _rewrapped(before, typed)
        if touched.isdisjoint(range(start, end)) and inserted.isdisjoint(range(start + 1, end))
    ]
    done = 0
    for start, end, lines in sorted(edits, key=lambda edit: edit[:2]):
        yield from (*before[done:start], *lines)
        done = max(done, end)
    yield from before[done:]


def _rewrapped(before: Sequence[str], typed: Sequence[str]) -> Iterator[_Edit]:
    """The differences, with each of ruamel's lines apart wherever it merely joined typed ones."""
    for start, end, lines in _differences(before, typed):
        for at in range(start, end):
            joined = accumulate("".join(line.split()) for line in lines)
            counts = [n for n, text in enumerate(joined, 1) if text == "".join(before[at].split())]
            if not counts or at == end - 1:
                break
            yield at, at + 1, lines[: counts[0]]
            start, lines = at + 1, lines[counts[0] :]
        yield start, end, lines


def _differences(first: Sequence[str], second: Sequence[str]) -> Iterator[_Edit]:
    """Each range of the `first` lines that differs, with the lines that stand in its place."""
    for tag, start, end, low, high in SequenceMatcher(None, first, second, False).get_opcodes():
        if tag != "equal":
            yield start, end, [*second[low:high]]
