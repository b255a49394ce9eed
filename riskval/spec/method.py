"""A kind's method: the cells of its notebook that are tagged "method".

They are the only source of the calculation. `Analysis.compute` runs the same cells, with the
three names that the notebook gives them: `analysis`, `keys` and `loaded`. They leave a `result`.
"""

import hashlib
import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Protocol

import numpy as np

TAG = "method"


class Context(Protocol):
    """What a method may use of the notebook's session."""

    def rng(self, purpose: str = "") -> np.random.Generator: ...

    def progress(self, doing: str, share: float | None = None) -> None: ...


@dataclass(frozen=True)
class Streams:
    """A context outside a notebook, with the random streams that a session would have."""

    id: str
    seed: int = 1

    def rng(self, purpose: str = "") -> np.random.Generator:
        return stream(self.id, self.seed, purpose)

    def progress(self, doing: str, share: float | None = None) -> None:
        """There is no console to tell."""


def stream(id: str, seed: int, purpose: str) -> np.random.Generator:
    name = hashlib.sha256(f"{id}/{purpose}".encode()).digest()
    return np.random.default_rng([int.from_bytes(name, "big"), seed])


def sources(notebook: Path) -> list[str]:
    """The code of each cell of the method."""
    cells = json.loads(notebook.read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in cells if TAG in cell["metadata"].get("tags", ())]


@cache
def method_cells(notebook: Path) -> tuple[CodeType, ...]:
    return tuple(compile(code, f"<{notebook.name}>", "exec") for code in sources(notebook))
