"""Users' files as checked columns: the one reader behind every kind of analysis."""

import io
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from riskval._result import issue_warnings
from riskval.errors import InputError, did_you_mean
from riskval.inputs import arrays, delimited, files, layout, numerals, totals, workbooks
from riskval.inputs._wording import count, listing, quote
from riskval.inputs.body import Body, gather
from riskval.inputs.dates import read_dates
from riskval.inputs.grid import Block, Grid, RowNumbers
from riskval.inputs.keys import matches, read_keys, read_texts
from riskval.inputs.sources import Reading, Source, record

_MOST_DESCRIBED = 12
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "is an old .xls workbook, or has a password. Save it as plain xlsx or CSV",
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

    def place(self, i: int) -> str:
        """Where the values at index `i` stand, such as "claims.xlsx, sheet 'Data', row 17"."""
        return f"{self._where}, row {self._row_numbers[i]}"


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
    """Read the named columns of `source`, whose file is relative to the folder `base`.

    `None` among `numbers` is the only column that is not named otherwise. `other_numbers` also
    reads every remaining column as numbers, under its name in the file. Whatever is wrong or
    ambiguous is an InputError with the place, the value and the key of `source` that settles it.
    """
    name = files.file_name(source.file)
    labels = [*keys, *dates, *texts, *source.filter]
    wanted = list(dict.fromkeys([*(n for n in numbers if n is not None), *labels]))
    with files.open_source(source.file, base) as stream:
        grid = _open(stream, name, source, wanted)
        at, rest = _positions(grid, wanted, None in numbers, other_numbers)
        amounts = {n: at[n] for n in numbers} | rest
        used = list(dict.fromkeys([*amounts.values(), *at.values()]))
        if not used:
            raise InputError(f"{grid.where} has no column of values.")
        body = gather(grid, source, used, [at[label] for label in labels])
        size = stream.seek(0, io.SEEK_END)

    positions = list(dict.fromkeys(amounts.values()))
    _choose_rows(body, source, at, positions)
    parsed = _read_numbers(body, source, positions, [at[label] for label in labels])
    values = {i: found.values for i, found in parsed.items()}
    if source.total_rows == "auto":
        total = totals.hidden_total(body, [*values.values()], positions)
        values = values if total is None else {i: np.delete(v, total) for i, v in values.items()}
    days = {n: read_dates(body.column(at[n]), source.date_order, grid.epoch) for n in dates}
    found_keys = {n: read_keys(body.column(at[n])) for n in keys}
    found_texts = {n: read_texts(body.column(at[n])).to_numpy() for n in texts}
    _check_letters(grid, found_texts)

    described = [(i, _range(values[i], parsed[i].percent)) for i in positions[:_MOST_DESCRIBED]]
    described += [(at[n], _key_range(column)) for n, column in found_keys.items()]
    described += [(at[n], _date_range(*found)) for n, found in days.items()]
    described += [(at[n], "text") for n in texts]
    reading = Reading(
        file=source.file,
        name=name,
        sha256=grid.sha256,
        size=size,
        rows=len(body.rows),
        synthetic=files.is_synthetic(source.file),
        details=_facts(body, source, parsed, described),
    )
    issue_warnings(grid.doubts)
    return Table(
        {n: values[i] for n, i in amounts.items()},
        found_keys,
        {n: found for n, (found, _) in days.items()},
        found_texts,
        len(body.rows),
        record(reading),
        grid.where,
        body.rows,
    )


def _open(stream: BinaryIO, name: str, source: Source, wanted: Sequence[str]) -> Grid:
    """Go by the file's first bytes, as its extension is often wrong."""
    start = stream.read(8)
    stream.seek(0)
    for magic, problem in _UNREADABLE.items():
        if start.startswith(magic):
            raise InputError(f"{name} {problem}.")
    is_workbook = start.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    is_parquet = start.startswith(b"PAR1") and not start[4:5].isalnum()
    if source.sheet and not is_workbook:
        raise InputError(f"{name} is not a workbook, so it has no sheet {quote(source.sheet)}.")
    if not (is_workbook or is_parquet or start.startswith(b"\x93NUMPY")):
        return delimited.open_text(stream, name, source, wanted)
    # Text is hashed as it is parsed. These formats are read in jumps, so before and after.
    sha256 = files.sha256(stream)
    if is_workbook:
        grid = workbooks.open_workbook(stream, name, source, wanted)
    else:
        grid = (arrays.open_parquet if is_parquet else arrays.open_npy)(stream, name)

    def blocks(used: Sequence[int]) -> Iterator[Block]:
        yield from grid.blocks(used)
        if files.sha256(stream) != sha256:
            raise files.changed(name)

    return replace(grid, blocks=blocks, sha256=sha256)


def _positions(
    grid: Grid, wanted: Sequence[str], only: bool, others: bool
) -> tuple[dict[Any, int], dict[str, int]]:
    """The position of each wanted column (and of None, the `only` one), and those of the others."""
    hint = ""
    if grid.guessed_encoding:
        hint = f" The file was read as {grid.guessed_encoding}; if that is wrong, set 'encoding'."
    at: dict[Any, int] = {n: layout.locate(grid.layout, n, grid.where, hint) for n in wanted}
    rest = layout.remaining(grid.layout, list(at.values()))
    if only:
        if len(rest) != 1:
            problem = "several columns of values; say which to use" if rest else "no other column"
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


def _choose_rows(body: Body, source: Source, at: dict[Any, int], numbers: Sequence[int]) -> None:
    where, auto = body.grid.where, source.total_rows == "auto"
    if body.tail:
        totals.drop_foot(body, numbers, source.decimal, totals=auto)
    uneven = np.intersect1d(body.uneven, body.rows) if len(body.uneven) else body.uneven
    if len(uneven):
        raise InputError(
            f"{where}, row {uneven[0]}: the row has more cells, or fewer, than the header "
            f"({count(len(uneven), 'such row')}). The file may be cut short, or a cell that "
            "holds the separator may lack its quotes. If the separator or the header was "
            "mistaken, set 'separator' or 'header'."
        )
    for name, values in source.filter.items():
        column = body.column(at[name])
        kept, absent = matches(column, values)
        if absent:
            present = read_texts(column).unique(maintain_order=True).head(1000).to_list()
            raise InputError(
                f"{where}: no row has {quote(absent[0])} in column {quote(name)}, as 'filter' "
                f"asks.{did_you_mean(absent[0], present)} It has {listing(present)}."
            )
        if not kept.all():
            body.skipped.append(
                f"{count(int((~kept).sum()), 'row')} by the filter on {quote(name)}"
            )
            body.keep(kept.to_numpy())
    if auto:
        totals.drop_subtotals(body)
    if not len(body.rows):
        raise InputError(f"{where} has no rows of data.")


def _read_numbers(
    body: Body, source: Source, positions: Sequence[int], labels: Sequence[int]
) -> dict[int, numerals.Numbers]:
    """Each column by its own rows or, where those leave a doubt, by the rest of the file."""
    grid = body.grid
    sample = grid.layout.sample
    others = [i for i in layout.filled_columns(sample) if i not in labels]
    parsed: dict[int, numerals.Numbers] = {}
    undecided: dict[int, numerals.Undecided] = {}
    # Where commas separate cells, decimal commas are all but unknown, and need quotes.
    points = grid.comma_separated and not any("," in c for line in sample for c in line.cells)
    points = points or files.is_synthetic(source.file)
    together = numerals.read_together([body.column(i) for i in positions], source.decimal, points)
    if together:
        return dict(zip(positions, together, strict=True))
    for i in positions:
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
            grid.doubts.append(
                f"{grid.where} does not say how its accented letters are stored, and was read as "
                f"{grid.guessed_encoding}. If {quote(word)} looks wrong, state the file's encoding."
            )
            return


def _range(values: NDArray[np.float64], percent: bool) -> str:
    low, high = (
        f"{x:,.0f}" if 1e6 <= abs(x) < 1e18 else f"{x:,.7g}" for x in (values.min(), values.max())
    )
    return f"from {low} to {high}" + (" (percentages, divided by 100)" if percent else "")


def _key_range(keys: NDArray[Any]) -> str:
    if keys.dtype.kind == "i":
        return f"keys from {keys.min()} to {keys.max()}"
    return f"keys such as {quote(keys[0])}"


def _date_range(days: NDArray[np.datetime64], note: str) -> str:
    return f"dates from {days.min()} to {days.max()}" + (f" ({note})" if note else "")


def _facts(
    body: Body,
    source: Source,
    parsed: dict[int, numerals.Numbers],
    described: Sequence[tuple[int, str]],
) -> tuple[tuple[str, str], ...]:
    grid = body.grid
    synthetic = files.is_synthetic(source.file)
    facts = [("Format", "Synthetic table, made by riskval")] if synthetic else [*grid.facts.items()]
    marks = sorted({numerals.MARK_NAMES[found.mark] for found in parsed.values() if found.mark})
    if marks and not synthetic:
        facts.append(("Decimal mark", " and ".join(marks)))
    if grid.free_form and not synthetic:
        header = grid.layout.header
        facts.append(("Header", f"row {header.number}" if header else "none"))
    facts.append(("Rows used", f"{len(body.rows):,}"))
    facts += [(f"Column {quote(body.column(i).name)}", text) for i, text in described]
    if rest := [found.values for found in list(parsed.values())[_MOST_DESCRIBED:]]:
        ends = np.array([(values.min(), values.max()) for values in rest])
        facts.append((count(len(rest), "further column"), _range(ends, False)))
    for name, values in source.filter.items():
        facts.append(("Filter", f"{quote(name)} is {' or '.join(map(quote, values))}"))
    facts.append(("Rows skipped", "; ".join(body.skipped) or "none"))
    return tuple(facts)
