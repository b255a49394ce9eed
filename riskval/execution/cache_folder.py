"""Where the cache lies. The command asks this before its slow imports."""

import os
from collections.abc import Iterable
from pathlib import Path


def folder_of(base: Path) -> Path:
    return Path(os.environ.get("RISKVAL_CACHE") or base / ".riskval" / "cache")


def may_be_cached(specs: Iterable[Path]) -> bool:
    """Whether each of these specs or folders has a cache, so that they may need no kernel."""
    bases = (spec if os.path.isdir(spec) else spec.parent for spec in specs)  # noqa: PTH112
    return all(os.path.isdir(folder_of(base)) for base in bases)  # noqa: PTH112
