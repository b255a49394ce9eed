"""The software that a run's figures depend on."""

import hashlib
import platform
from functools import cache
from importlib import metadata

from riskval.base.resources import NOTEBOOKS, PACKAGE
from riskval.base.version import __version__

_NUMERICAL = ("numpy", "scipy", "polars", "python-calamine", "matplotlib")
_WORKFLOW = ("papermill", "ipykernel", "openpyxl", "xlrd", "pydantic", "pypandoc-binary", "typst")


@cache
def versions(*, numerical_only: bool = False) -> dict[str, str]:
    """Versions by name: of everything, or only of what can change a number or a figure."""
    names = _NUMERICAL if numerical_only else _NUMERICAL + _WORKFLOW
    own = {"riskval": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in names}


@cache
def code_digest() -> str:
    """The SHA-256 of riskval's source and notebooks, which a version does not pin in a checkout."""
    digest = hashlib.sha256()
    for folder, pattern in ((PACKAGE, "*.py"), (NOTEBOOKS, "*.ipynb")):
        for path in sorted(folder.rglob(pattern), key=lambda path: path.parts):
            digest.update(path.relative_to(folder).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()
