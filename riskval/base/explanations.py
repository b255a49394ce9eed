"""What each caveat means. The manual's pages on caveats and doubts are written from these.

Those that several kinds can raise stand in caveats.toml here, and a kind's own in the file of that
name in its folder. Specs confirm caveats by name, so no name may change.
"""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from riskval.base.resources import KINDS

FILE = "caveats.toml"


@dataclass(frozen=True)
class Explanation:
    """What was `seen`, and one of the other three.

    A doubt about a file always withholds green, and has a `fix`. Any other caveat says when it
    `withholds` green, or else why a `green_stands`.
    """

    seen: str
    fix: str = ""
    withholds: str = ""
    green_stands: str = ""


@cache
def explained_in(folder: Path) -> dict[str, Explanation] | None:
    """By name; None if the folder has no such file."""
    if not (folder / FILE).is_file():
        return None
    tables = tomllib.loads((folder / FILE).read_text(encoding="utf-8"))
    return {name: Explanation(**keys) for name, keys in tables.items()}


def shared() -> dict[str, Explanation]:
    return explained_in(Path(__file__).parent) or {}


@cache
def doubts() -> frozenset[str]:
    return frozenset(name for name, explanation in shared().items() if explanation.fix)


def every_name() -> set[str]:
    """Those of all of riskval's own caveats."""
    own = (explained_in(folder) or {} for folder in KINDS.iterdir())
    return set(shared()).union(*own)
