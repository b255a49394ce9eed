"""Reading several files, two at a time where that is safe: one reader leaves a core half idle."""

import io
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from pathlib import Path

from riskval.errors import InputError
from riskval.inputs.files import access, memory
from riskval.inputs.files.streams import GZIP_MAGIC
from riskval.inputs.formats import arrays, workbooks
from riskval.inputs.sources import Source
from riskval.inputs.tables.reader import Parsed, Request, Settle, parse

# Each reader watches the memory as if it were alone, so two need this many times their files.
_AMPLE = 8
_NOT_PLAIN = (*workbooks.MAGIC, GZIP_MAGIC, arrays.PARQUET_MAGIC, arrays.NPY_MAGIC)


def parse_all(
    reads: Sequence[tuple[Source, Request, Settle]], base: str | Path
) -> Generator[Parsed, None, None]:
    """`parse` for each read. They come in order, and so do their errors."""
    context = copy_context()

    def read(asked: tuple[Source, Request, Settle]) -> Parsed:
        return context.copy().run(parse, asked[0], base, *asked[1:])

    if not _independent([source.file for source, _, _ in reads], base):
        yield from map(read, reads)
        return
    with ThreadPoolExecutor(2) as threads:
        yield from threads.map(read, reads)


def _independent(names: Sequence[str], base: str | Path) -> bool:
    """Whether these are different files of plain text, and memory is ample.

    The size of a packed file says little, and its library may change the process's warnings.
    """
    if not 1 < len(names) == len({access.resolve(name, base) for name in names}):
        return False
    size = 0
    try:
        for name in names:
            if access.is_synthetic(name):
                return False
            with access.open_source(name, base) as stream:
                if stream.read(8).startswith(_NOT_PLAIN):
                    return False
                size += stream.seek(0, io.SEEK_END)
    except InputError:
        return False
    return memory.headroom() > 2**30 + _AMPLE * size
