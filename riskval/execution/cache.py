"""Executed notebooks, kept under a hash of everything that went into them.

An entry is written under a name of its own and then renamed, so runs can share the cache without
locks. Its first line is the SHA-256 of its key and the rest; one that does not match is ignored. So
is one whose notebook imported a module or opened a file that has changed since. Beyond the size
limit, the entries that were used longest ago go.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from riskval.errors import InputError
from riskval.execution import unlisted
from riskval.execution.cache_folder import folder_of
from riskval.execution.imports import Imports
from riskval.spec import kinds
from riskval.spec.step import Step
from riskval.system.folders import replace
from riskval.system.versions import code_digest, versions

_DEFAULT_MB = 500
# An entry, or one that was not finished.
_OWN = re.compile(r"[0-9a-f]{32}\.nb|\.[0-9a-f]{16}\.part")


@dataclass(frozen=True)
class Entry:
    """The place of one analysis in the cache, which may hold `limit` bytes."""

    path: Path
    base: Path
    limit: float

    @classmethod
    def of(cls, step: Step) -> "Entry":
        facts = [
            step.context,
            step.parameters,
            sorted(step.inputs.items()),
            unlisted.named(step),
            hashlib.sha256(step.notebook).hexdigest(),
            code_digest(),
            versions(numerical_only=True),
            kinds.package(step.analysis.kind),
        ]
        megabytes = os.environ.get("RISKVAL_CACHE_MB") or str(_DEFAULT_MB)
        if not re.fullmatch(r"[0-9]+(\.[0-9]+)?", megabytes):
            raise InputError(f"RISKVAL_CACHE_MB must be a number of megabytes, not '{megabytes}'.")
        name = hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:32] + ".nb"
        return cls(folder_of(step.base) / name, step.base, float(megabytes) * 2**20)

    def read(self) -> dict[str, Any] | None:
        """The notebook, if it is there, whole and current."""
        try:
            seal, _, body = self.path.read_bytes().partition(b"\n")
        except OSError:
            return None
        if seal != self._seal(body):
            return None
        notebook, opened = json.loads(body)
        if opened != unlisted.hashes(opened, self.base):
            return None
        with suppress(OSError):
            os.utime(self.path)
        return notebook if Imports.of(notebook).are_current(self.base) else None

    def write(self, notebook: dict[str, Any], opened: Iterable[str] = ()) -> None:
        """Keep the notebook if the disk allows; a run needs no cache to succeed."""
        body = json.dumps([notebook, unlisted.opened(opened, self.base)]).encode()
        with suppress(OSError):
            replace(self.path, self._seal(body) + b"\n" + body)
            self._prune()

    def _prune(self) -> None:
        # RISKVAL_CACHE may name a folder that holds other files too.
        own = [path for path in self.path.parent.iterdir() if _OWN.fullmatch(path.name)]
        used = 0
        for path, found in sorted(((p, p.stat()) for p in own), key=lambda p: -p[1].st_mtime):
            if (used := used + found.st_size) > self.limit:
                path.unlink(missing_ok=True)

    def _seal(self, body: bytes) -> bytes:
        return hashlib.sha256(self.path.name.encode() + body).hexdigest().encode()
