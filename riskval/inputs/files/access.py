"""Finding, opening and hashing the files that a spec names."""

import hashlib
import io
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from riskval import examples
from riskval.errors import InputError, RunError, did_you_mean


def is_synthetic(file: str) -> bool:
    """Whether `file` names one of riskval's synthetic tables."""
    return file.startswith(examples.PREFIX)


def is_example(file: str, sha256: str) -> bool:
    """Whether it is such a table, or an unchanged copy of one that `init` wrote."""
    copy = re.fullmatch(r"synthetic_([a-z]+)_(\w+)\.csv", file_name(file))
    return is_synthetic(file) or bool(copy and sha256 in _example_hashes(f"{copy[1]}/{copy[2]}"))


@cache
def _example_hashes(name: str) -> list[str]:
    content = examples.csv_bytes(name) if name in examples.names() else b""
    return [hashlib.sha256(content.replace(b"\n", end)).hexdigest() for end in (b"\n", b"\r\n")]


def file_name(file: str) -> str:
    """`file` without its folders, as reports print it."""
    return file if is_synthetic(file) else re.split(r"[\\/]", file.rstrip("\\/"))[-1]


def resolve(file: str, base: str | Path) -> Path:
    """The path of `file`, which is relative to the folder `base` and may have backslashes."""
    return Path(base) / os.path.expanduser(file.replace("\\", "/"))  # noqa: PTH111


def digest(file: str, base: str | Path) -> str:
    """The SHA-256 of `file`, as its `Reading` would give it."""
    with open_source(file, base) as stream:
        return sha256(stream)


def has_digest(file: str, base: str | Path, expected: str) -> bool:
    """Whether `file` can be read, and has this SHA-256."""
    try:
        return digest(file, base) == expected
    except InputError:
        return False


def one_version(readings: Iterable[Iterable[tuple[str, str]]]) -> dict[str, str]:
    """The SHA-256 of each file, which must have been the same whenever it was read."""
    hashes: dict[str, str] = {}
    for file, seen in chain.from_iterable(readings):
        if hashes.setdefault(file, seen) != seen:
            raise changed_input(file)
    return hashes


def changed_input(file: str) -> RunError:
    return RunError(f"{file} changed during the run. Run again once it is complete.")


def sha256(stream: BinaryIO) -> str:
    """The SHA-256 of all of `stream`, which is left at its start."""
    stream.seek(0)
    found = hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[call-overload]
    stream.seek(0)
    return found


@contextmanager
def open_source(file: str, base: str | Path) -> Iterator[BinaryIO]:
    """The bytes of a spec's `file`, synthetic or on disk."""
    if is_synthetic(file):
        yield io.BytesIO(examples.csv_bytes(file.removeprefix(examples.PREFIX)))
        return
    if re.match(r"[A-Za-z][A-Za-z0-9]+://", file):
        raise InputError(f"{file} is an address, and riskval reads only files. Download it first.")
    if os.name != "nt" and re.match(r"[A-Za-z]:[\\/]", file):
        raise InputError(
            f"{file} is on a Windows drive, which this computer does not have. "
            "Give the path relative to the spec."
        )
    with open_file(resolve(file, base)) as stream:
        yield stream


@contextmanager
def open_file(path: Path) -> Iterator[BinaryIO]:
    """Open `path`. The system's faults, and a change while it is open, become InputErrors."""
    try:
        if not path.exists():
            near = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
            raise InputError(f"There is no file {path}.{did_you_mean(path.name, near)}")
        # Opening a pipe or a device could block for ever.
        if not path.is_file():
            raise InputError(f"{path} is {'a folder, ' if path.is_dir() else ''}not a file.")
        with path.open("rb") as stream:
            before = os.fstat(stream.fileno())
            try:
                yield stream
            except InputError:
                # A half-written file explains whatever else was found wrong with it.
                _check_unchanged(path, before, stream)
                raise
            _check_unchanged(path, before, stream)
    except OSError as error:
        hint = " Close it if it is open in Excel." if isinstance(error, PermissionError) else ""
        raise InputError(f"{path} cannot be read: {error.strerror or error}.{hint}") from None


def changed(name: str) -> InputError:
    """The error for a file that was written to while it was read."""
    return InputError(f"{name} changed while it was being read. Run again once it is complete.")


def _check_unchanged(path: Path, before: os.stat_result, stream: BinaryIO) -> None:
    after = os.fstat(stream.fileno())
    if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
        raise changed(path.name) from None
