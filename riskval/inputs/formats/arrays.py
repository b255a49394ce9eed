"""Parquet and NumPy's .npy: formats whose columns carry their own types."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
import polars as pl

from riskval.base.words import quote
from riskval.errors import InputError
from riskval.inputs.formats.grid import Block, Grid, Layout, Line, check_size

PARQUET_MAGIC, NPY_MAGIC = b"PAR1", b"\x93NUMPY"
_BLOCK_CELLS = 2**24


@contextmanager
def _guarded(name: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        raise InputError(f"{name} is a damaged {kind} file ({quote(error)}).") from None


def _is_opaque(dtype: pl.DataType) -> bool:
    return dtype.is_nested() or dtype in (pl.Binary, pl.Object)


def _block(columns: dict[int, pl.Series], name: str) -> Block:
    for column in columns.values():
        if _is_opaque(column.dtype):
            raise InputError(f"{name}: column {quote(column.name)} holds lists or raw bytes.")
    frame = pl.DataFrame([_simple(column).alias(str(i)) for i, column in columns.items()])
    return Block(frame, np.arange(1, frame.height + 1, dtype=np.uint32))


def _simple(column: pl.Series) -> pl.Series:
    """`column` as integers, floats, dates or text."""
    if column.dtype == pl.Datetime:
        return column.dt.date()
    if column.dtype.is_integer() or column.dtype.is_float() or column.dtype == pl.Date:
        return column
    if column.dtype == pl.Duration:
        return column.dt.to_string()
    # Text keeps every digit of a decimal key, and the exponent leaves no doubt about the point.
    text = column.cast(pl.String)
    return text + "e0" if column.dtype == pl.Decimal else text


def open_parquet(stream: BinaryIO, name: str) -> Grid:
    """The Parquet file in `stream`. Only the columns asked for are read."""
    with _guarded(name, "Parquet"):
        scan = pl.scan_parquet(stream)
        schema = scan.collect_schema()
        names = schema.names()
        height = scan.select(pl.len()).collect().item()
        check_size(name, rows=height, columns=len(names))

    def blocks(used: Sequence[int]) -> Iterator[Block]:
        # A first column of text is where a total row has its label.
        used = sorted({*used, *([0] if schema[names[0]] == pl.String else [])})
        step = max(1, _BLOCK_CELLS // len(used))
        for row in range(0, height, step):
            with _guarded(name, "Parquet"):
                frame = scan.select(pl.nth(used)).slice(row, step).collect()
                block = _block(dict(zip(used, frame, strict=True)), name)
            yield Block(block.frame, block.rows + np.uint32(row))

    shown = ["" if title.startswith("__index_level_") else title.strip() for title in names]
    layout = Layout(shown, Line(0, shown), 1)
    opaque = frozenset(i for i, dtype in enumerate(schema.dtypes()) if _is_opaque(dtype))
    return Grid(name, layout, blocks, {"Format": "Parquet"}, free_form=False, opaque=opaque)


def open_npy(stream: BinaryIO, name: str) -> Grid:
    """The array in `stream`: a vector, a matrix with a column per series, or named fields."""
    npy = np.lib.format
    with _guarded(name, ".npy"):
        old = npy.read_magic(stream) == (1, 0)
        header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, by_column, dtype = header(stream)
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which could run code and are never loaded. "
            "Save an array of numbers."
        )
    fields = [dtype[field] for field in dtype.names] if dtype.names else [dtype]
    if len(shape) not in ((1,) if dtype.names else (1, 2)) or min(shape) < 0:
        raise InputError(f"{name} has the shape {shape}, which is not a table.")
    if any(field.kind not in "iufUSMb" or not field.itemsize for field in fields):
        raise InputError(f"{name} holds values of type {quote(dtype)}, not real numbers.")
    if len(shape) == 2 and shape[0] == 1:
        # A row vector, as MATLAB makes them.
        shape = shape[1:]
    width = shape[1] if len(shape) == 2 else len(fields)
    check_size(name, rows=shape[0], columns=width)
    start = stream.tell()
    if stream.seek(0, io.SEEK_END) - start != math.prod(shape) * dtype.itemsize:
        raise InputError(f"{name} is incomplete, or holds more than one array.")

    def read(offset: int, count: int) -> Any:
        stream.seek(start + offset * dtype.itemsize)
        return np.frombuffer(stream.read(count * dtype.itemsize), dtype)

    def blocks(used: Sequence[int]) -> Iterator[Block]:
        per_row = 1 if dtype.names else width
        step = max(1, 2**24 // (per_row * dtype.itemsize))
        for row in range(0, shape[0], step):
            count = min(step, shape[0] - row)
            with _guarded(name, ".npy"):
                if by_column and not dtype.names:
                    parts = [read(i * shape[0] + row, count) for i in used]
                else:
                    rows = read(row * per_row, count * per_row)
                    parts = [rows[dtype.names[i]] if dtype.names else rows[i::width] for i in used]
                block = _block(dict(zip(used, map(_series, parts), strict=True)), name)
            yield Block(block.frame, block.rows + np.uint32(row))

    names = list(dtype.names or map(str, range(1, width + 1)))
    layout = Layout(names, Line(0, names) if dtype.names else None, 1)
    return Grid(name, layout, blocks, {"Format": "NumPy array"}, free_form=False)


def _series(values: Any) -> pl.Series:
    kinds = {"f": "float64", "M": "datetime64[D]", "S": "U"}
    return pl.Series(values.astype(kinds.get(values.dtype.kind, values.dtype.newbyteorder("="))))
