"""How a notebook hands over its work: as outputs with a media type of riskval's own.

The executed notebook is thus the whole result of an analysis, and all that the cache must keep.
"""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from riskval.base.caveats import Caveat
from riskval.inputs import Reading
from riskval.report.blocks import Block
from riskval.report.display import MEDIA_TYPE
from riskval.report.finding import Finding, Method, StoredCaveat

FIGURE_TYPES = {"svg": "image/svg+xml", "png": "image/png", "jpg": "image/jpeg"}
# The key, in an output's metadata, of a message about progress; such an output is not kept.
PROGRESS_KEY = "riskval_progress"


@dataclass(frozen=True)
class Record:
    """An analysis's figures for results.json, its finding with its caveats, and its methods."""

    results: dict[str, Any]
    finding: Finding
    methods: tuple[Method, ...]


@dataclass(frozen=True)
class Markdown:
    """A Markdown cell or output, with the cell's attached images in base64."""

    text: str
    attachments: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    cell: bool = False


@dataclass
class Outputs:
    """All that a notebook handed over. `started` tells whether it used riskval at all."""

    started: bool = False
    record: Record | None = None
    blocks: list[Block | Markdown] = field(default_factory=list)
    caveats: list[Caveat] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)


@cache
def _adapter(name: str) -> TypeAdapter[Any]:
    types: dict[str, Any] = {
        "block": Block,
        "record": Record,
        "reading": Reading,
        "warning": StoredCaveat,
        "file": tuple[str, str],
        "start": str,
    }
    return TypeAdapter(types[name])


def encode(name: str, value: Any) -> dict[str, Any]:
    """The data of an output that carries a block, record, reading, caveat, file or the start."""
    keys = _adapter(name).dump_python(value, mode="json", warnings="error")
    if name == "block" and keys["type"] == "figure":
        return {
            MEDIA_TYPE: {name: keys | {"content": ""}},
            FIGURE_TYPES[value.format]: value.content,
        }
    return {MEDIA_TYPE: {name: keys}}


def collect(notebook: Mapping[str, Any]) -> Outputs:
    """Read back what `encode` wrote, in order."""
    found = Outputs()
    for data in shown(notebook):
        if isinstance(data, Markdown):
            found.blocks.append(data)
            continue
        for name, keys in data.get(MEDIA_TYPE, {}).items():
            if name == "block" and keys["type"] == "figure":
                keys = keys | {"content": "".join(data[FIGURE_TYPES[keys["format"]]])}
            value, found.started = _adapter(name).validate_python(keys), True
            if name == "record":
                found.record = value
            elif name == "block":
                found.blocks.append(value)
            elif name == "warning":
                found.caveats.append(value)
            elif name == "file":
                found.files.update([value])
            elif name == "reading" and value not in found.readings:
                found.readings.append(value)
    return found


def teaching_tag(cell: Mapping[str, Any]) -> str:
    """Keeps a Markdown cell out of reports, but only until a user changes its text."""
    text = "".join(cell["source"]).encode(errors="replace")
    return f"teaching-{hashlib.sha256(text).hexdigest()[:8]}"


def shown(notebook: Mapping[str, Any]) -> Iterator[Markdown | Mapping[str, Any]]:
    """The notebook's Markdown, and the data of its other outputs, in order."""
    for cell in notebook["cells"]:
        # Quarto's and Jupyter Book's tags.
        hiding = {"remove-cell", "remove_cell"}
        if cell["cell_type"] == "markdown":
            hiding.add(teaching_tag(cell))
        hidden = hiding & set(cell.get("metadata", {}).get("tags", ()))
        if cell["cell_type"] == "markdown" and not hidden:
            yield Markdown("".join(cell["source"]), cell.get("attachments", {}), cell=True)
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "text/markdown" not in data or MEDIA_TYPE in data:
                yield data
            elif not hidden:
                yield Markdown("".join(data["text/markdown"]))
