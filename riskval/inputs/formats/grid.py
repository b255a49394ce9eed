"""What every format hands on: cells in numbered rows, not yet interpreted."""

import datetime
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskval.base.caveats import Caveat
from riskval.base.words import quote
from riskval.errors import InputError
from riskval.inputs import limits

# Starts the text of a workbook's true number, to which no country's notation applies.
NATIVE = "\x01"
# The column of a block that is not blank where a row has too many cells, or too few.
UNEVEN = "uneven"
EXCEL_EPOCH = datetime.date(1899, 12, 30)

RowNumbers = NDArray[np.uint32]


class Line(NamedTuple):
    """One row, with its number in the file and its cells trimmed."""

    number: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class Block(NamedTuple):
    """Consecutive rows. The frame's columns are called "0", "1", … after their position."""

    frame: pl.DataFrame
    rows: RowNumbers
    # False if the block is known to hold no letter, which saves looking for labels.
    has_words: bool = True


@dataclass(frozen=True)
class Layout:
    """Where a file's table is. `names` has "" for a column without one."""

    names: list[str]
    header: Line | None
    start: int
    sample: list[Line] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


@dataclass
class Grid:
    """An open file. `blocks` yields the rows from `layout.start`, with at least the given columns.

    `facts`, `warnings`, `doubts` and `sha256`, that of the bytes parsed, are complete once the
    blocks are read.
    """

    where: str
    layout: Layout
    blocks: Callable[[Sequence[int]], Iterator[Block]]
    facts: dict[str, str]
    caveats: list[Caveat] = field(default_factory=list)
    sha256: str = ""
    # The parts of a spreadsheet that Parquet and .npy lack: titles, empty rows and notes.
    free_form: bool = True
    comma_separated: bool = False
    guessed_encoding: str | None = None
    # Whether it has formulas that were saved without being calculated.
    uncalculated: bool = False
    epoch: datetime.date = EXCEL_EPOCH
    # Adds the doubts about the columns in use, once the blocks are read.
    check: Callable[[Sequence[int]], None] = lambda used: None
    # Of a text file, about how many rows it has.
    expected: int = 0
    # The columns that are known to have decimal points, which a block may give as numbers.
    pointed: frozenset[int] = frozenset()
    # The columns that name a row, and hold no amounts.
    labels: frozenset[int] = frozenset()
    # The columns of lists or raw bytes, which cannot be read.
    opaque: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Column:
    """A column in use, which knows where each of its cells stands."""

    name: str
    cells: pl.Series
    rows: RowNumbers
    where: str

    def shown(self, i: int) -> str:
        return shown(self.cells[i])

    def error(self, bad: pl.Series, problem: str, hint: str = "") -> InputError:
        """The error for the first of the `bad` cells, which `problem` describes unless blank."""
        at = bad.arg_true()
        value = self.shown(at[0])
        if not value:
            found = "is blank"
        elif value == NO_VALUE:
            found, hint = "has a formula with no stored value", _RECALCULATE
        else:
            found = f"has {quote(value)}, {problem}"
        others = f" ({len(at):,} such rows in all)" if len(at) > 1 else ""
        place = f"{self.where}, row {self.rows[at[0]]}"
        return InputError(f"{place}: column {quote(self.name)} {found}{others}. {hint}".strip())


NO_VALUE = "#FORMULA!"
_RECALCULATE = "Open the workbook in Excel, let it calculate, and save it."


def shown(cell: object) -> str:
    """A cell as its owner sees it."""
    return "" if cell is None else str(cell).removeprefix(NATIVE).strip()


def to_array(values: pl.Series) -> NDArray[Any]:
    """A writable copy of `values`. Polars would join its chunks in a second copy first."""
    return np.concatenate([chunk.to_numpy() for chunk in values.get_chunks()])


def text_block(lines: Sequence[Line], width: int) -> Block:
    """`lines` as a block of `width` columns of text."""
    padded = (line.cells[:width] + [""] * (width - len(line.cells)) for line in lines)
    columns = list(zip(*padded, strict=True)) or [()] * width
    frame = pl.DataFrame([pl.Series(str(i), c, dtype=pl.String) for i, c in enumerate(columns)])
    return Block(frame, np.array([line.number for line in lines], dtype=np.uint32))


def check_size(where: str, *, rows: int = 0, columns: int = 0) -> None:
    """Refuse a table beyond the limits."""
    for found, limit, noun in ((rows, limits.ROWS, "rows"), (columns, limits.COLUMNS, "columns")):
        if found > limit:
            raise InputError(f"{where} has more than {limit:,} {noun}, which is the limit.")
