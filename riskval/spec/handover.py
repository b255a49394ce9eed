"""What the check has read, kept for the notebook so that it need not parse the files again.

It waits in a temporary folder that only its owner can open, and that goes when the analysis ends.
Where that fails, as on a full disk, the notebook reads the files itself.
"""

import mmap
import os
import pickle
import shutil
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from riskval.base.caveats import Caveat, raise_caveats
from riskval.inputs import Reading
from riskval.inputs.sources import record
from riskval.spec.analysis import Analysis

# The variable in which a kernel finds the folder.
VARIABLE = "RISKVAL_DATA"
_ALIGNMENT = 64
# The arrays are in two files, as a file takes one writer at a time.
_REST, _HALVES = "rest", ("first", "second")


@dataclass(frozen=True)
class Loaded:
    """The outcome of an analysis's `load`, with all that it recorded and raised."""

    data: Any
    readings: list[Reading]
    caveats: list[Caveat]


class Handover(ExitStack):
    """The folders of one run, which go at the latest when its block ends."""

    def keep(self, analysis: Analysis, base: Path, loaded: Loaded) -> Path | None:
        folder = None
        try:
            self.callback(discard, folder := Path(tempfile.mkdtemp(prefix="riskval-")))
            # Arrays stand apart, so that the notebook can use them where they lie.
            arrays: list[pickle.PickleBuffer] = []
            rest = pickle.dumps(loaded, protocol=5, buffer_callback=arrays.append)
            (folder / _REST).write_bytes(pickle.dumps((_request(analysis, base), rest)))
            half = len(arrays) // 2
            with ThreadPoolExecutor(len(_HALVES)) as threads:
                paths = [folder / name for name in _HALVES]
                list(threads.map(_write, paths, (arrays[:half], arrays[half:])))
        except Exception:  # a plug-in's data may fail to pickle in any way
            discard(folder)
            return None
        return folder


def size(folder: Path | None) -> int:
    """The bytes that were kept."""
    return sum(path.stat().st_size for path in folder.glob("*")) if folder else 0


def discard(folder: Path | None) -> None:
    if folder:
        shutil.rmtree(folder, ignore_errors=True)


def load(analysis: Analysis, base: Path) -> Any:
    """As `analysis.load`, from what was kept if that was read for the same keys and folder."""
    loaded = None
    with suppress(Exception):
        if folder := os.environ.get(VARIABLE):
            request, rest = pickle.loads(Path(folder, _REST).read_bytes())
            if request == _request(analysis, base):
                arrays = [array for name in _HALVES for array in _read(Path(folder, name))]
                loaded = pickle.loads(rest, buffers=arrays)
    if loaded is None:
        return analysis.load(base)
    for reading in loaded.readings:
        record(reading)
    raise_caveats(loaded.caveats)
    return loaded.data


def _write(path: Path, arrays: list[pickle.PickleBuffer]) -> None:
    with path.open("wb") as stream:
        pickle.dump([array.raw().nbytes for array in arrays], stream)
        for array in arrays:
            stream.write(bytes(-stream.tell() % _ALIGNMENT))
            stream.write(array.raw())


def _read(path: Path) -> Iterator[memoryview]:
    with path.open("rb") as stream:
        lengths, end = pickle.load(stream), stream.tell()
        whole: Any = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY)
    # Windows could not delete a file that is still mapped.
    view = memoryview(whole if os.name == "posix" else bytearray(whole))
    for length in lengths:
        end += -end % _ALIGNMENT + length
        yield view[end - length : end]


def _request(analysis: Analysis, base: Path) -> tuple[Any, ...]:
    keys = analysis.model_dump(mode="json", exclude={"currency", *analysis.outside_notebook})
    return analysis.kind, keys, base.resolve()
