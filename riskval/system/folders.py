"""Files and folders that appear whole or not at all, and are never lost once they are whole."""

import errno
import hashlib
import json
import os
import platform
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from riskval.errors import InputError, RunError

_DRAFT, _FINISHED = ".riskval-partial-", ".riskval-finished"
_HOST = hashlib.sha256(platform.node().encode()).hexdigest()[:4]
# Windows refuses longer paths by default. Within a run folder, none needs more than the second.
_LONGEST_PATH, _LONGEST_WITHIN = 259, 56
_MAY_BE_TOO_LONG = (errno.ENOENT, errno.EINVAL, errno.ENAMETOOLONG)
_STALE_SECONDS = 86_400
# A virus scanner or an indexer holds a new file for up to a few seconds.
FIRST_PAUSE = 0.05


def is_free(folder: Path) -> bool:
    return not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))


def require_free(folder: Path) -> None:
    """Refuse a place that holds anything; an empty folder will do."""
    if not is_free(folder):
        raise InputError(
            f"{folder} already exists, and riskval overwrites nothing. Name a new one."
        )


def require_writable(folder: Path) -> None:
    """Refuse a place where a run could not be written, before any work is spent on it."""
    draft = _draft_beside(folder.resolve())
    existing = next(one for one in draft.parents if one.exists())
    longest = max(len(str(draft)), len(str(folder.resolve()))) + _LONGEST_WITHIN
    probe = existing / draft.name.ljust(min(longest - len(str(existing)) - 1, 250), "-")
    try:
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise RunError(f"{folder} could not be written: {cause_of(error)}") from None


def cause_of(error: OSError) -> str:
    """Why a file could not be written. Windows calls a path that is too long "not found"."""
    length = len(str(error.filename or ""))
    if os.name == "nt" and length > _LONGEST_PATH - 12 and error.errno in _MAY_BE_TOO_LONG:
        return (
            f"a path of {length} characters is more than Windows allows. Choose a folder with a "
            "shorter path, or have long paths enabled."
        )
    return f"{error.strerror or error}."


def _draft_beside(folder: Path) -> Path:
    token = uuid.uuid4().hex[:4]
    return first_free(folder.with_name(f"{_DRAFT}{_HOST}-{os.getpid()}-{token}"))


def first_free(folder: Path, taken: set[Path] | None = None) -> Path:
    """`folder`, or the first of folder-2, folder-3 and so on that does not exist."""
    candidate, number = folder, 1
    while candidate.exists() or candidate in (taken or ()):
        number += 1
        candidate = folder.with_name(f"{folder.name}-{number}")
    return candidate


@dataclass
class Draft:
    """A folder under construction at `path`, and the `place` that it takes in the end."""

    path: Path
    place: Path


@contextmanager
def building(folder: Path, *, or_next: bool = False) -> Iterator[Draft]:
    """Yield a hidden draft beside `folder`, which takes its name once the block has succeeded.

    If that name has been taken meanwhile, the draft gets the next free one. That is an error,
    unless `or_next` allows it.
    """
    resolved = folder.resolve()
    draft = Draft(_draft_beside(resolved), folder)
    clear_drafts(resolved.parent)
    try:
        try:
            draft.path.mkdir(parents=True)
            yield draft
        except OSError as error:
            raise RunError(f"{resolved} could not be written: {cause_of(error)}") from None
    except BaseException:
        shutil.rmtree(draft.path, ignore_errors=True)
        raise
    try:
        draft.place = _place(draft.path, folder)
    except OSError as error:
        with suppress(OSError):
            (draft.path / _FINISHED).touch()
        raise RunError(
            f"{folder} could not be written: {cause_of(error)} The finished work is kept "
            f"as {draft.path}; rename that folder."
        ) from None
    if draft.place != folder and not or_next:
        raise RunError(f"{folder} was taken meanwhile, so the finished work is in {draft.place}.")


def _place(draft: Path, folder: Path) -> Path:
    while True:
        place = folder if is_free(folder) else first_free(folder)
        try:
            _move(draft, place.resolve())
        except OSError:
            if is_free(place):
                raise
        else:
            return place


def _move(draft: Path, place: Path) -> None:
    def rename() -> None:
        with suppress(FileNotFoundError):
            place.rmdir()
        draft.rename(place)

    # Replacing the working folder would leave the user's shell in one that is gone.
    if place != Path.cwd().resolve():
        with suppress(PermissionError):
            return patiently(rename)
    # A file that is held open can still be read.
    if not is_free(place):
        raise FileExistsError
    try:
        shutil.copytree(draft, place, dirs_exist_ok=True)
    except OSError:
        shutil.rmtree(place, ignore_errors=True)
        raise
    return shutil.rmtree(draft, ignore_errors=True)


def patiently(action: Callable[[], object]) -> None:
    """Try again for some seconds while the system denies access."""
    Retrying(
        retry=retry_if_exception_type(PermissionError),
        wait=wait_exponential(multiplier=FIRST_PAUSE),
        stop=stop_after_attempt(8),
        reraise=True,
    )(action)


def clear_drafts(parent: Path) -> None:
    """Remove the unfinished drafts of killed runs: at once on this machine, else after a day."""
    for draft in parent.glob(f"{_DRAFT}*"):
        import psutil

        host, _, rest = draft.name.removeprefix(_DRAFT).partition("-")
        pid = rest.partition("-")[0]
        with suppress(OSError):
            dead = host == _HOST and pid.isdecimal() and not psutil.pid_exists(int(pid))
            stale = time.time() - draft.stat().st_mtime > _STALE_SECONDS
            if (dead or stale) and not (draft / _FINISHED).exists():
                shutil.rmtree(draft)


def write(path: Path, content: str | bytes) -> None:
    """Write bytes, or UTF-8 with the same line endings on every system."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode("utf-8", "replace") if isinstance(content, str) else content)


def replace(path: Path, content: str | bytes) -> None:
    """`write`, so that others see the old file or the new one, and never a part."""
    draft = path.with_name(f".{uuid.uuid4().hex[:16]}.part")
    try:
        write(draft, content)
        patiently(lambda: draft.replace(path))
    finally:
        with suppress(OSError):
            draft.unlink()


def way_to(path: Path, start: Path) -> str:
    """`path` as seen from the folder `start`."""
    try:
        return Path(os.path.relpath(path.resolve(), start.resolve())).as_posix()
    except ValueError:  # another drive
        return path.resolve().as_posix()


def as_json(value: Any) -> str:
    """Strict JSON."""
    return json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def write_json(path: Path, value: Any) -> None:
    write(path, as_json(value))
