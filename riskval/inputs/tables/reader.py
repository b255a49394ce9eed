"""Users' files as checked columns: the one reader behind every kind of analysis."""

from __future__ import annotations

import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.words import quote
from riskval.errors import InputError
from riskval.inputs.cells import numerals
from riskval.inputs.cells.dates import read_dates, read_years
from riskval.inputs.cells.keys import read_keys, read_texts
from riskval.inputs.files import access
from riskval.inputs.formats import arrays, delimited, workbooks
from riskval.inputs.formats.grid import Block, Grid, RowNumbers
from riskval.inputs.sources import Reading, Source, record
from riskval.inputs.tables import facts, layout, totals
from riskval.inputs.tables.body import Body, gather
from riskval.inputs.tables.selection import choose_rows, second_table
from riskval.inputs.tables.unused import MOST_COLUMNS, Sampler, Unused

_UNREADABLE = {
    b"\xfd7zXZ": "is packed with xz. Unpack it, or use gzip",
    b"7z\xbc\xaf": "is packed with 7-Zip. Unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "is packed with Zstandard. Unpack it, or use gzip",
    b"BZh91AY": "is packed with bzip2. Unpack it, or use gzip",
}


@dataclass(frozen=True)
class Table:
    """The columns in use, in the file's order of rows and under the names that were asked for.

    Keys are int64 if all are whole numbers that fit, otherwise text, as `texts` are.
    """

    numbers: dict[Any, NDArray[np.float64]]
    keys: dict[str, NDArray[Any]]
    dates: dict[str, NDArray[np.datetime64]]
    texts: dict[str, NDArray[Any]]
    rows: int
    reading: Reading
    _where: str = field(repr=False)
    _row_numbers: RowNumbers = field(repr=False)
    # The file's own name for each column of numbers.
    _names: dict[Any, str] = field(default_factory=dict, repr=False)

    def place(self, i: int) -> str:
        """Where a row stands in the file, for a message.

        Parameters
        ----------
        i
            Its index in the table's columns.

        Returns
        -------
        str
            Such as "claims.xlsx, sheet 'Data', row 17".

        Examples
        --------
        >>> read_table(Source(file="synthetic:capital/before"), ".", numbers=["equity"]).place(0)
        'synthetic:capital/before, row 2'
        """
        return f"{self._where}, row {self._row_numbers[i]}"


def name_of(table: Table, column: str | None) -> str:
    """What the file calls one of the table's columns of numbers."""
    return table._names[column]


@dataclass(frozen=True)
class Request:
    """The columns to read, as `read_table` takes them.

    `unscaled` are the numbers that are no amounts. `examine` asks for a sample of the unused
    columns, which keeps the rows of one value of the column `together` together. `choose` may leave
    out further rows, and is given each column's position. With `years`, a column of dates may hold
    calendar years instead. `whole` names the one unused column to examine, in every row. With
    `blanks`, a cell of text may be blank. With `gaps`, a missing number is NaN.
    """

    numbers: Sequence[str | None] = ()
    keys: Sequence[str] = ()
    dates: Sequence[str] = ()
    texts: Sequence[str] = ()
    other_numbers: bool = False
    unscaled: Sequence[str | None] = ()
    examine: bool = False
    together: str | None = None
    choose: Callable[[Body, Mapping[Any, int]], None] | None = None
    years: bool = False
    whole: str | None = None
    blanks: bool = False
    gaps: bool = False

    def labels(self, source: Source) -> list[str]:
        return [*self.keys, *self.dates, *self.texts, *source.filter]

    def names(self, source: Source) -> list[str]:
        return list(
            dict.fromkeys([*(n for n in self.numbers if n is not None), *self.labels(source)])
        )


# Given the header's names and the file's, the request that then holds.
Settle = Callable[[Sequence[str], str], Request]


@dataclass(frozen=True)
class Parsed:
    """A file that has been read, with what is still to be said of it."""

    table: Table
    unused: Unused
    caveats: Sequence[Caveat]

    def announced(self) -> tuple[Table, Unused]:
        raise_caveats(self.caveats)
        return self.table, self.unused


def read_table(
    source: Source,
    base: str | Path,
    *,
    numbers: Sequence[str | None] = (),
    keys: Sequence[str] = (),
    dates: Sequence[str] = (),
    texts: Sequence[str] = (),
    other_numbers: bool = False,
) -> Table:
    """Read the named columns of a file.

    Parameters
    ----------
    source
        The file, and whatever settles how to read it.
    base
        The folder that its path is relative to.
    numbers
        The columns to read as numbers. `None` among them is the only one not named otherwise.
    keys, dates, texts
        The columns to read as identifiers, as dates and as text.
    other_numbers
        Whether to read every remaining column as numbers too, under its name in the file.

    Returns
    -------
    Table
        The columns by name, the number of `rows`, and how the file was read.

    Raises
    ------
    InputError
        For whatever is wrong or ambiguous, with the place, the value and the key of `source` that
        settles it.

    Examples
    --------
    >>> table = read_table(Source(file="synthetic:capital/before"), ".", numbers=["own_funds"])
    >>> table.rows, table.numbers["own_funds"][:2]
    (20000, array([1375.3 , 1390.77]))
    """
    table, _ = read_requested(source, base, Request(numbers, keys, dates, texts, other_numbers))
    record(table.reading)
    return table


def read_requested(source: Source, base: str | Path, request: Request) -> tuple[Table, Unused]:
    """`read_table`, with the unused columns, and with the reading left for the caller to record."""
    return parse(source, base, request).announced()


def parse(
    source: Source, base: str | Path, request: Request, settle: Settle | None = None
) -> Parsed:
    """The part of `read_requested` that neither warns nor doubts, and so may run in a thread."""
    name = access.file_name(source.file)
    with access.open_source(source.file, base) as stream:
        grid = open_grid(stream, name, source, request.names(source))
        request = settle(grid.layout.names, grid.where) if settle else request
        only = None in request.numbers
        at, rest = _positions(grid, request.names(source), only, request.other_numbers)
        amounts = {n: at[n] for n in request.numbers} | rest
        used = list(dict.fromkeys([*amounts.values(), *at.values()]))
        if not used:
            raise InputError(f"{grid.where} has no column of values.")
        labels, unused = [at[n] for n in request.labels(source)], layout.unused(grid.layout, used)
        examined = [i for i in unused if request.examine and i not in grid.opaque][:MOST_COLUMNS]
        if request.whole:
            examined = [layout.locate(grid.layout, request.whole, grid.where)]
        together = at[request.together] if request.together else None
        sampler = Sampler(examined, together, whole=bool(request.whole))
        filtered = bool(source.filter or request.choose)
        grid.pointed = _pointed(grid, source, set(amounts.values()) - set(labels), filtered)
        grid.labels = frozenset(labels) - set(amounts.values())
        body = gather(grid, source, used, labels, sampler)
        size = stream.seek(0, io.SEEK_END)

    positions = list(dict.fromkeys(amounts.values()))
    try:
        choose_rows(body, source, at, positions)
        if request.choose and len(body.rows):
            request.choose(body, at)
        if not len(body.rows):
            raise InputError(f"{grid.where} has no rows of data.")
        gaps = _fill_gaps(body, positions) if request.gaps else {}
        parsed = _read_numbers(body, source, positions, labels)
    except InputError as error:
        raise (second_table(body, positions[0]) if positions else None) or error from None
    for i, absent in gaps.items():
        parsed[i] = parsed[i]._replace(values=np.where(absent, np.nan, parsed[i].values))
    if source.total_rows == "auto" and not request.gaps:
        total = totals.hidden_total(body, [c.values for c in parsed.values()], positions)
        for i, column in parsed.items() if total is not None else ():
            parsed[i] = column._replace(values=np.delete(column.values, total or 0))
    days = {n: _read_times(body, at[n], source, request.years) for n in request.dates}
    keys = {n: read_keys(body.column(at[n])) for n in request.keys}
    texts = {
        n: read_texts(body.column(at[n]), blanks=request.blanks).to_numpy() for n in request.texts
    }
    _check_letters(grid, texts)

    described = {at[n]: "text" for n in texts}
    described |= {at[n]: facts.key_range(column) for n, column in keys.items()}
    described |= {at[n]: facts.date_range(*found) for n, found in days.items()}
    reading = Reading(
        file=source.file,
        name=name,
        sha256=grid.sha256,
        size=size,
        rows=len(body.rows),
        synthetic=access.is_example(source.file, grid.sha256),
        details=facts.facts(body, source, parsed, list(described.items()), unused),
        unused=tuple(grid.layout.names[i] or str(i + 1) for i in unused),
    )
    numbers = {
        n: scaled(parsed[i].values, 1 if n in request.unscaled else source.scale)
        for n, i in amounts.items()
    }
    dates = {n: found for n, (found, _) in days.items()}
    names = {n: grid.layout.names[i] or str(i + 1) for n, i in amounts.items()}
    table = Table(
        numbers, keys, dates, texts, len(body.rows), reading, grid.where, body.rows, names
    )
    return Parsed(table, sampler.unused(name, grid, source, body.rows), grid.caveats)


def column_names(source: Source, base: str | Path) -> list[str]:
    """The names in the file's header."""
    with access.open_source(source.file, base) as stream:
        grid = open_grid(stream, access.file_name(source.file), source, [])
        return [name for name in grid.layout.names if name]


def _fill_gaps(body: Body, positions: Sequence[int]) -> dict[int, NDArray[np.bool_]]:
    """Put zeros for the missing numbers, so that the others can be read, and tell where."""
    gaps = {}
    for i in positions:
        cells = body.frame[str(i)]
        if (absent := numerals.are_missing(cells)).any():
            zeros = pl.zeros(len(cells), pl.Int64, eager=True).cast(cells.dtype)
            filled = zeros.zip_with(pl.Series(absent), cells).alias(str(i))
            body.frame, gaps[i] = body.frame.with_columns(filled), absent
    return gaps


def _read_times(
    body: Body, position: int, source: Source, years: bool
) -> tuple[NDArray[np.datetime64], str]:
    column = body.column(position)
    if years and (found := read_years(column.cells)) is not None:
        return found, "years"
    return read_dates(column, source.date_order, body.grid.epoch)


def scaled(values: Any, scale: float) -> Any:
    if scale == 1:
        return values
    # 0.01 is no float, and dividing by 100 more often gives the nearest one.
    return values / (1 / scale) if (1 / scale).is_integer() else values * scale


def open_grid(stream: BinaryIO, name: str, source: Source, wanted: Sequence[str]) -> Grid:
    """Go by the file's first bytes, as its extension is often wrong."""
    start = stream.read(8)
    stream.seek(0)
    for magic, problem in _UNREADABLE.items():
        if start.startswith(magic):
            raise InputError(f"{name} {problem}.")
    if start.startswith(workbooks.MAGIC):
        return workbooks.open_workbook(stream, name, source, wanted)
    if source.sheet:
        raise InputError(f"{name} is not a workbook, so it has no sheet {quote(source.sheet)}.")
    is_parquet = start.startswith(arrays.PARQUET_MAGIC) and not start[4:5].isalnum()
    if not (is_parquet or start.startswith(arrays.NPY_MAGIC)):
        return delimited.open_text(stream, name, source, wanted)
    # Text is hashed as it is parsed. These formats are read in jumps, so before and after.
    sha256 = access.sha256(stream)
    grid = (arrays.open_parquet if is_parquet else arrays.open_npy)(stream, name)

    def blocks(used: Sequence[int]) -> Iterator[Block]:
        yield from grid.blocks(used)
        if access.sha256(stream) != sha256:
            raise access.changed(name)

    return replace(grid, blocks=blocks, sha256=sha256)


def _positions(
    grid: Grid, wanted: Sequence[str], only: bool, others: bool
) -> tuple[dict[Any, int], dict[str, int]]:
    """The position of each wanted column (and of None, the `only` one), and those of the others."""
    hint = ""
    if grid.guessed_encoding:
        hint = f" The file was read as {grid.guessed_encoding}; if that is wrong, set 'encoding'."
    if grid.uncalculated:
        hint = (
            " But the workbook was saved without calculating its formulas, and a header that is a "
            "formula then has no text. Open it in Excel, calculate (F9) and save it."
        )
    at: dict[Any, int] = {n: layout.locate(grid.layout, n, grid.where, hint) for n in wanted}
    rest = layout.remaining(grid.layout, list(at.values()))
    if only:
        if len(rest) != 1:
            problem = (
                "several columns of values; name one under 'column'" if rest else "no other column"
            )
            raise InputError(f"{grid.where} has {problem}. {layout.describe(grid.layout)}")
        at[None] = rest.pop()
    if not others:
        return at, {}
    names = grid.layout.names
    # Only a first column may go without a name: it is the index that pandas and R write.
    nameless = [i for i in layout.filled_columns(grid.layout.sample)[1:] if i < len(names)]
    if nameless := [i + 1 for i in nameless if not names[i]]:
        raise InputError(f"{grid.where}: column {nameless[0]} has values but no name.")
    for name, times in Counter(names[i] for i in rest).items():
        if times > 1 or name in at:
            layout.locate(grid.layout, name, grid.where)
    return at, {names[i]: i for i in rest}


def _takes_points(grid: Grid, source: Source) -> bool:
    """Where commas separate cells, decimal commas are all but unknown, and need quotes."""
    cells = (cell for line in grid.layout.sample for cell in line.cells)
    bare = grid.comma_separated and not any("," in cell for cell in cells)
    return bare or access.is_synthetic(source.file)


def _pointed(grid: Grid, source: Source, amounts: set[int], filtered: bool) -> frozenset[int]:
    """Those of the `amounts` whose first rows show decimal points, whichever rows are chosen."""
    known = source.decimal == "." or _takes_points(grid, source)
    if not grid.expected or source.decimal == "," or (filtered and not known):
        return frozenset()
    # Unlike 1.5, 1.234 could have a point between its thousands.
    proof = re.compile(r"-?\d+\.\d+" if known else r"-?\d+\.(\d\d?|\d{4,})")
    sample = grid.layout.sample
    return frozenset(i for i in amounts if any(proof.fullmatch(line.cell(i)) for line in sample))


def _read_numbers(
    body: Body, source: Source, positions: Sequence[int], labels: Sequence[int]
) -> dict[int, numerals.Numbers]:
    """Each column by its own rows or, where those leave a doubt, by the rest of the file."""
    grid = body.grid
    sample = grid.layout.sample
    others = [i for i in layout.filled_columns(sample) if i not in labels]
    parsed = {i: numerals.Numbers(values, ".") for i, values in body.values.items()}
    undecided: dict[int, numerals.Undecided] = {}
    points = _takes_points(grid, source)
    together = numerals.read_together([body.column(i) for i in positions], source.decimal, points)
    if together:
        return dict(zip(positions, together, strict=True))
    for i in [i for i in positions if i not in parsed]:
        try:
            parsed[i] = numerals.read_numbers(body.column(i), source.decimal, points=points)
        except numerals.Undecided as error:
            undecided[i] = error
    if undecided:
        marks = {found.mark for found in parsed.values() if found.mark}
        marks |= numerals.marks_shown(sample, [i for i in others if i not in positions])
        for i, doubt in undecided.items():
            settled = marks or ({"."} if grid.comma_separated and doubt.mark == "." else set())
            if len(settled) != 1:
                raise InputError(str(doubt))
            parsed[i] = numerals.read_numbers(body.column(i), min(settled))
    return {i: parsed[i] for i in positions}


def _check_letters(grid: Grid, texts: dict[str, NDArray[Any]]) -> None:
    """Warn if text that a report may print depends on a guess at the code page."""
    for column in texts.values() if grid.guessed_encoding else ():
        if word := next((cell for cell in column if not cell.isascii()), None):
            grid.caveats.append(
                Caveat(
                    "encoding",
                    f"{grid.where} does not say how its accented letters are stored, and was read "
                    f"as {grid.guessed_encoding}. If {quote(word)} looks wrong, state the file's "
                    "encoding.",
                    blocks_green=False,
                )
            )
            return
