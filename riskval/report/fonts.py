"""The report's fonts, and the characters that they lack."""

import unicodedata
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from riskval.base.caveats import Caveat
from riskval.base.resources import THEME
from riskval.base.words import listed

FAMILIES = ("Source Sans Pro", "DejaVu Sans")


def main_files() -> list[Path]:
    """The text face, in two weights, which lies in the theme."""
    return [THEME / "fonts" / f"SourceSansPro-{weight}.ttf" for weight in ("Regular", "Semibold")]


def fallback_files() -> list[Path]:
    """The face for characters that the text face lacks, and its licence."""
    folder = _package("matplotlib") / "mpl-data" / "fonts" / "ttf"
    return [folder / "DejaVuSans.ttf", folder / "LICENSE_DEJAVU"]


def beyond_main(text: str) -> set[str]:
    """The characters of `text` that need the fallback."""
    return _lacking({c for c in text if not c.isascii() and not c.isspace()}, main_files()[0])


def missing(text: str) -> list[str]:
    """The characters of `text` that no font prints. PDF/A forbids private-use ones as well."""
    private = {c for c in set(text) if unicodedata.category(c) == "Co"}
    return sorted(_lacking(beyond_main(text), fallback_files()[0]) | private)


def missing_caveat(characters: list[str]) -> Caveat:
    """The limitation that a report states for these characters."""
    codes = listed([f"U+{ord(c):04X}" for c in characters], most=8)
    message = (
        f"The report's fonts lack some characters of the text ({codes}). The PDF and the "
        "figures show a placeholder for each; the text in HTML and Word is complete."
    )
    return Caveat("fonts", message, blocks_green=False)


def _lacking(characters: set[str], font: Path) -> set[str]:
    return {c for c in characters if ord(c) not in _code_points(font)}


@cache
def _code_points(font: Path) -> frozenset[int]:
    from fontTools.ttLib import TTFont

    with TTFont(font, lazy=True) as face:
        return frozenset(face.getBestCmap())


def _package(name: str) -> Path:
    """A package's folder, without the cost of importing it."""
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"No module named '{name}'")
    return Path(spec.origin).parent
