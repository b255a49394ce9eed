"""The logo and the team's images, checked before the run so that none can fail the rendering."""

import base64
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from riskval.errors import InputError
from riskval.inputs.files.access import open_file
from riskval.report import Figure
from riskval.report.bitmaps import bitmap

_LARGEST = 10_000_000
# The room for a figure, in tenths of an inch.
_WIDTH, _HEIGHT = 65, 75
_OUTSIDE = re.compile(
    rb"<script|<!ENTITY[^>]*SYSTEM|@import|url\(\s*[\"']?(?![\"'#]|data:)"
    rb"|<(?:\w+:)?(?:image|use|feImage)\b[^>]*href\s*=\s*[\"'](?!data:|#)"
)


@dataclass(frozen=True)
class Image:
    """`width` is the per cent of the text's width at which it has its own size, or fits a page."""

    format: Literal["svg", "png", "jpg"]
    content: bytes = field(repr=False)
    width: int

    def as_figure(self, caption: str) -> Figure:
        text = self.content if self.format == "svg" else base64.b64encode(self.content)
        return Figure(
            "image", caption, text.decode(errors="replace"), self.format, width=self.width
        )


def read_image(path: Path, what: str = "image") -> Image:
    """Read a PNG, JPEG or SVG image, whatever its file is called."""
    with open_file(path) as stream:
        return as_image(stream.read(_LARGEST + 1), f"The {what} {path.name}")


def as_image(content: bytes, name: str) -> Image:
    if len(content) > _LARGEST:
        raise InputError(f"{name} is larger than 10 MB.")
    form: Literal["svg", "png", "jpg"]
    if content.startswith(b"\x89PNG"):
        form = "png"
    elif content.startswith(b"\xff\xd8\xff"):
        form = "jpg"
    elif b"<svg" in content[:4096]:
        form = "svg"
        if _OUTSIDE.search(content):
            raise InputError(f"{name} holds a script or links to another file. Save it as PNG.")
    else:
        raise InputError(f"{name} is no PNG, JPEG or SVG image.")
    try:
        drawn = bitmap(content, f".{form}", None, ppi=10)
    except ValueError as error:
        raise InputError(f"{name} is damaged: {error}.") from None
    width, height = (int.from_bytes(drawn[at : at + 4]) for at in (16, 20))
    return Image(
        form,
        content,
        max(round(100 * width / _WIDTH * min(1, _WIDTH / width, _HEIGHT / height)), 1),
    )
