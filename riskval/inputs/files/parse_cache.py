"""Parsing a file once, though several sources of a spec name it.

What is kept is found by the bytes that it was made from, so it cannot belong to another version of
the file.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

from riskval.inputs import limits
from riskval.inputs.files.access import file_name, resolve

T = TypeVar("T")


@dataclass
class _Cache:
    names: set[str]
    free_bytes: int
    items: dict[Hashable, Any] = field(default_factory=dict)


_open: ContextVar[_Cache | None] = ContextVar("cache", default=None)


@contextmanager
def sharing(keys: Any) -> Iterator[None]:
    """A block that keeps what is parsed of each file that `keys` name more than once."""
    paths = Counter(resolve(file, ".") for file in named_files(keys))
    names = {file_name(str(path)) for path, times in paths.items() if times > 1}
    token = _open.set(_Cache(names, limits.SHARED_BYTES))
    try:
        yield
    finally:
        _open.reset(token)


def kept(name: str, key: Hashable, size: int, parse: Callable[[], T]) -> T | None:
    """What `parse` makes of the file `name`, if that is shared and `size` more bytes still fit."""
    cache = _open.get()
    if cache is None or name not in cache.names:
        return None
    if key not in cache.items and size <= cache.free_bytes:
        cache.items[key] = parse()
        cache.free_bytes -= size
    return cache.items.get(key)


def named_files(keys: Any) -> Iterator[str]:
    """The file of each source among a spec's `keys`."""
    for key, value in keys.items() if isinstance(keys, dict) else enumerate(keys):
        if isinstance(value, dict | list):
            yield from named_files(value)
        elif key == "file" and isinstance(value, str):
            yield value
