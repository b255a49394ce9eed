"""Stopping before memory runs out: Polars would abort the process, with no word of the file."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from riskval.base.words import size
from riskval.errors import RunError
from riskval.inputs.limits import MB

# What one piece of a file may need, and the address space that Polars' threads reserve beyond that.
_RESERVE, _ADDRESSES = 64 * MB, 256 * MB
_CGROUP = Path("/sys/fs/cgroup")


def headroom() -> float:
    """The bytes that this process can still have, as far as the system tells."""
    import psutil

    room: float = psutil.virtual_memory().available
    with suppress(psutil.Error, OSError, RuntimeError):
        room += psutil.swap_memory().free
    used = psutil.Process().memory_info()
    with suppress(OSError, ValueError):
        room = min(room, int((_CGROUP / "memory.max").read_text("ascii")) - used.rss)
    if sys.platform != "win32":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            # Each of the threads that Polars has yet to start reserves some more.
            unborn = max(6 + 4 * (psutil.cpu_count() or 1) - psutil.Process().num_threads(), 0)
            room = min(room, limit - used.vms - _ADDRESSES - unborn * _RESERVE)
    return room


def require(name: str, needed: float = 0) -> None:
    """Refuse to go on with the file `name` unless so many bytes are free."""
    if (room := headroom()) < needed + _RESERVE:
        raise _short(name, f": about {size(int(needed + _RESERVE - room))} more is needed")


@contextmanager
def guarded(name: str) -> Iterator[None]:
    """Turn a failed allocation into an error that names the file."""
    try:
        require(name)
        yield
    except MemoryError:
        raise _short(name, "") from None


def _short(name: str, detail: str) -> RunError:
    return RunError(
        f"There is not enough memory to read {name}{detail}. Close other programs, or export "
        "fewer rows or columns; Parquet needs the least."
    )
