"""Seeded synthetic data. None of it describes a real insurer.

A spec names a table as ``file: synthetic:capital/before``: the entry "before" of ``TABLES`` in the
module `capital` of this package. An entry is a function that returns the columns by name.
"""

import pkgutil
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from riskval.errors import InputError, did_you_mean

PREFIX = "synthetic:"
__all__ = ["csv_bytes", "names"]


def names() -> list[str]:
    """The name of every synthetic table."""
    modules = [module.name for module in pkgutil.iter_modules(__path__)]
    return [f"{module}/{table}" for module in modules for table in _tables(module)]


def csv_bytes(name: str) -> bytes:
    """The synthetic table `name` as a plain CSV file."""
    import polars as pl

    module, _, table = name.partition("/")
    if table not in _tables(module):
        raise InputError(f"There is no synthetic table '{name}'.{did_you_mean(name, names())}")
    return pl.DataFrame(dict(_tables(module)[table]())).write_csv().encode()


def _tables(module: str) -> Mapping[str, Callable[[], Mapping[str, Any]]]:
    if module not in [known.name for known in pkgutil.iter_modules(__path__)]:
        return {}
    return getattr(import_module(f"{__name__}.{module}"), "TABLES", {})
