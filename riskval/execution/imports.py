"""What a notebook imported: packages by their versions, and other modules by their hashes."""

import hashlib
import os
import site
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

from riskval.base.resources import PACKAGE

# For a kernel to evaluate: the file of each module, as JSON.
QUESTION = (
    "__import__('json').dumps({name: vars(module).get('__file__') for name, module in "
    "list(__import__('sys').modules.items()) if isinstance(module, type(__import__('sys')))}, "
    "default=str)"
)
_KEY = "riskval_imports"


@dataclass(frozen=True)
class Imports:
    """`modules` are those outside any installed package, by their paths from the spec's folder."""

    packages: dict[str, str] = field(default_factory=dict)
    modules: dict[str, str] = field(default_factory=dict)

    @classmethod
    def found(cls, files: Mapping[str, str | None], base: Path) -> "Imports":
        """From a kernel's answer to `QUESTION`."""
        providers = metadata.packages_distributions()
        tops = {name.partition(".")[0] for name in files} - {"riskval"}
        packages = {name: _version(name) for top in tops for name in providers.get(top, ())}
        installed = (*site.getsitepackages(), site.getusersitepackages(), Path(os.__file__).parent)
        modules = {}
        for name, file in files.items():
            if file and name.partition(".")[0] not in sys.stdlib_module_names:
                path = base / file
                if not any(path.is_relative_to(str(folder)) for folder in (*installed, PACKAGE)):
                    with suppress(OSError, ValueError):
                        modules[Path(os.path.relpath(path, base)).as_posix()] = _digest(path)
        return cls(dict(sorted(packages.items())), dict(sorted(modules.items())))

    @classmethod
    def of(cls, notebook: Mapping[str, Any]) -> "Imports":
        return cls(**notebook["metadata"].get(_KEY, {}))

    def keep_in(self, notebook: dict[str, Any]) -> None:
        notebook["metadata"][_KEY] = asdict(self)

    def are_current(self, base: Path) -> bool:
        try:
            modules = {file: _digest(base / file) for file in self.modules}
        except OSError:
            return False
        return self == Imports({name: _version(name) for name in self.packages}, modules)


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except (metadata.PackageNotFoundError, ValueError):
        return "not installed"


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
