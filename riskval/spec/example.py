"""A kind's example.yml: the keys of its example, and those that bring it to each status."""

from dataclasses import dataclass
from typing import Any

import yaml

from riskval.spec import kinds

FILE = "example.yml"


@dataclass(frozen=True)
class Example:
    kind: str
    keys: dict[str, Any]
    cases: dict[str, dict[str, Any]]

    def at(self, status: str) -> dict[str, Any]:
        """The keys of the analysis that has this status."""
        return {"kind": self.kind} | self.keys | self.cases[status]


def example_of(kind: str) -> Example | None:
    path = kinds.model(kind).module_folder() / FILE
    if not path.is_file():
        return None
    keys = yaml.safe_load(path.read_text(encoding="utf-8"))
    return Example(kind, keys["keys"], keys["cases"])
