"""What of a template is still in a spec: its tables, and words that are not about the user's."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import yaml

from riskval.archive.stored import RunFolder
from riskval.base.resources import REPORTS
from riskval.inputs import Reading
from riskval.report import numbers
from riskval.spec.model import Spec

# Titles of analyses and the like may well be a firm's own too.
_KEYS = {
    "commentary": "commentary",
    "statement": "opinion",
    "conclusion": "conclusions",
}


def leftovers(
    spec: Spec,
    readings: Sequence[Reading],
    chapters: Sequence[str],
    lists: Mapping[str, Reading],
    previous: RunFolder | None,
) -> list[str]:
    """Warnings for page one, where some file is the user's own. `chapters` are their hashes."""
    own = [reading.name for reading in readings if not reading.synthetic]
    if not own:
        return []
    left = [what for what, text in _texts(spec.model_dump(mode="json")) if text in _templates()]
    if any(sha256 in _templates() for sha256 in chapters):
        left.append("chapters")
    left += [holds.split("'s ")[-1].lower() for holds, one in lists.items() if one.synthetic]
    notes = []
    if previous and previous.results.synthetic:
        notes.append("The earlier report rests on synthetic data.")
    if left:
        names = numbers.listed(list(dict.fromkeys(left)))
        notes.append(f"Words of riskval's template are still in this report: the {names}.")
    if spec.synthetic:
        notes.append(
            f"This report is marked as synthetic, but {own[0]} is none of riskval's examples and "
            "may hold real data."
        )
    return notes


@cache
def _templates() -> frozenset[str]:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    specs = [yaml.load((REPORTS / f"{n}.yml").read_bytes(), loader) for n in ("change", "annual")]
    chapters = (hashlib.sha256(path.read_bytes()).hexdigest() for path in REPORTS.glob("*.md"))
    return frozenset([*(text for spec in specs for _, text in _texts(spec)), *chapters])


def _texts(keys: Any, top: bool = True) -> Iterator[tuple[str, str]]:
    # At the top, `detail` is a setting and no finding's words.
    names = _KEYS | ({"title": "title"} if top else {"detail": "findings"})
    for key, value in keys.items() if isinstance(keys, dict) else enumerate(keys):
        if isinstance(value, dict | list):
            yield from _texts(value, False)
        elif key in names and isinstance(value, str):
            yield names[key], " ".join(value.split())
