"""A list that people keep by hand: its headers are their own, and any cell may be blank."""

import datetime
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, ClassVar

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from riskval.base.caveats import raise_caveats
from riskval.base.words import quote, quotes
from riskval.errors import InputError
from riskval.inputs.cells import notation, numerals
from riskval.inputs.cells.dates import read_dates
from riskval.inputs.files import access
from riskval.inputs.formats.grid import NO_VALUE, Column, Grid, shown
from riskval.inputs.sources import Reading, Source, record
from riskval.inputs.tables import facts, layout
from riskval.inputs.tables.body import Body, gather
from riskval.inputs.tables.reader import open_grid
from riskval.inputs.tables.selection import choose_rows
from riskval.inputs.tables.unused import Sampler

# The header is sought in so many rows, as a list of words alone does not show where it is.
_ROWS_SEARCHED = 12
SIDE = "name of each row"
_NOTHING = {"", "-", "–", "—", "n/a", "na", "#n/a", "tbd", "tbc", "none"}


class ListSource(Source):
    """Any row below its header is an item, though it may look like more of the header."""

    _header_is_one_row: ClassVar[bool] = True


@dataclass(frozen=True)
class Listing:
    """The columns that were found, by key. One that the file lacks reads as blank."""

    columns: Mapping[str, Column]
    rows: int
    where: str
    source: Source
    epoch: datetime.date
    points: bool
    # The headers of the columns of dates that no key took.
    other_dates: Sequence[str] = ()

    def text(self, key: str, at: int) -> str:
        if key not in self.columns:
            return ""
        column = self.columns[key]
        text = column.shown(at)
        if text == NO_VALUE or re.fullmatch(r"#[A-Z/0]+[!?]", text):
            raise column.error(pl.Series(np.arange(self.rows) == at), "which is an error")
        is_number = text != str(column.cells[at]).strip() or column.cells.dtype.is_numeric()
        if text in ("-", "–"):
            return ""
        return text.removesuffix(".0") if is_number else text

    def place(self, key: str, at: int) -> str:
        column = self.columns[key]
        return f"{self.where}, row {column.rows[at]}: column {quote(column.name)}"

    def dates(self, key: str, rows: Sequence[int] | None = None) -> list[datetime.date | None]:
        """Those of all rows, or of these `rows` alone."""
        filled, column = self._filled(key, rows)
        if not column:
            return [None] * self.rows
        return self._spread(filled, read_dates(column, self.source.date_order, self.epoch)[0])

    def numbers(self, key: str) -> list[float | None]:
        filled, column = self._filled(key)
        if not column:
            return [None] * self.rows
        # Few cells may not show which mark is the decimal one, but a comma between cells does.
        found = numerals.read_numbers(column, self.source.decimal, points=self.points)
        return self._spread(filled, found.values * self.source.scale)

    def _filled(
        self, key: str, rows: Sequence[int] | None = None
    ) -> tuple[list[int], Column | None]:
        wanted = range(self.rows) if rows is None else rows
        filled = [at for at in wanted if self.text(key, at).casefold() not in _NOTHING]
        if not filled:
            return [], None
        column = self.columns[key]
        return filled, replace(column, cells=column.cells.gather(filled), rows=column.rows[filled])

    def _spread(self, filled: Sequence[int], values: ArrayLike) -> list[Any]:
        by_row = dict(zip(filled, np.asarray(values).tolist(), strict=True))
        return [by_row.get(at) for at in range(self.rows)]


def read_list(
    source: ListSource,
    base: Path,
    headers: Mapping[str, Sequence[str]],
    stated: Mapping[str, str],
    needed: Collection[str],
    *,
    side: bool = False,
    at_least: int = 0,
) -> Listing:
    """The columns whose header is `stated`, or is one of the key's usual `headers`.

    With `side`, also the first other column that is filled, under the key `SIDE`. The header is
    the first row with all `needed` keys, and with `at_least` so many in all.
    """
    name = access.file_name(source.file)
    with access.open_source(source.file, base) as stream:
        grid, at = _with_header(stream, name, source, headers, stated, needed, at_least)
        if side:
            others = {*layout.filled_columns(grid.layout.sample)} - {*at.values()}
            at[SIDE] = min(others, default=0)
        filters = {
            column: layout.locate(grid.layout, column, grid.where) for column in source.filter
        }
        used = list(dict.fromkeys([*at.values(), *filters.values()]))
        body = gather(grid, source, used, used, Sampler([], None))
        size = stream.seek(0, 2)
    _drop_notes(body, list(at.values()))
    # No row of such a list is a total, or a note for looking like one.
    body.tail = []
    choose_rows(body, source.model_copy(update={"total_rows": "none"}), filters, [])
    unused = layout.unused(grid.layout, used)
    described = [(position, f"the {key.replace('_', ' ')}") for key, position in at.items()]
    record(
        Reading(
            file=source.file,
            name=name,
            sha256=grid.sha256,
            size=size,
            rows=len(body.rows),
            synthetic=access.is_example(source.file, grid.sha256),
            details=facts.facts(body, source, {}, described, unused),
            unused=tuple(grid.layout.names[i] or str(i + 1) for i in unused),
        )
    )
    raise_caveats(grid.caveats)
    columns = {key: body.column(position) for key, position in at.items()}
    dates = [grid.layout.names[i] or str(i + 1) for i in unused if _holds_dates(grid, i)]
    return Listing(
        columns, len(body.rows), grid.where, source, grid.epoch, grid.comma_separated, dates
    )


def _holds_dates(grid: Grid, position: int) -> bool:
    cells = [shown(line.cell(position)) for line in grid.layout.sample]
    cells = [cell for cell in cells if cell.casefold() not in _NOTHING]
    return 2 * sum(bool(notation.read_date(cell)) for cell in cells) > len(cells)


def _with_header(
    stream: BinaryIO,
    name: str,
    source: Source,
    headers: Mapping[str, Sequence[str]],
    stated: Mapping[str, str],
    needed: Collection[str],
    at_least: int,
) -> tuple[Grid, dict[str, int]]:
    """The table under the first row that has all the `needed` headers, and each key's column."""
    rows = [None, *range(1, _ROWS_SEARCHED + 1)] if source.header is None else [source.header]
    tried: list[tuple[Grid, dict[str, int]]] = []
    errors: list[InputError] = []
    for row in rows:
        stream.seek(0)
        try:
            grid = open_grid(stream, name, source.model_copy(update={"header": row}), [])
        except InputError as error:
            errors.append(error)
            continue
        at = dict(_matched(grid, headers, stated))
        if at.keys() >= {*needed, *stated} and len(at) >= at_least:
            return grid, at
        tried.append((grid, at))
    if not tried:
        raise errors[0]
    grid, at = max(tried, key=lambda found: len(found[1]))
    key = next(key for key in (*stated, *needed, *headers) if key not in at)
    usual = stated.get(key) or headers[key][0]
    if len(headers[key]) == 1 or at_least:
        raise InputError(
            f"{grid.where} has no column {quote(usual)}. {layout.describe(grid.layout)}"
        )
    raise InputError(
        f"{grid.where} has no column for the {key}, such as {quote(usual)}. "
        f"{layout.describe(grid.layout)} Name it, as with 'columns: {{{key}: HEADER}}'."
    )


def _matched(
    grid: Grid, headers: Mapping[str, Sequence[str]], stated: Mapping[str, str]
) -> Iterator[tuple[str, int]]:
    free = {i: name for i, name in enumerate(grid.layout.names) if name}
    wanted = {key: [name] for key, name in stated.items()}
    for key, names in (wanted | {k: v for k, v in headers.items() if k not in stated}).items():
        for name in names:
            found = [i for i, header in free.items() if header == name]
            found = found or [i for i, header in free.items() if _bare(header) == _bare(name)]
            if len(found) > 1:
                raise InputError(
                    f"{grid.where}: {quotes([free[i] for i in found])} could each be the {key}. "
                    "Rename all but one."
                )
            if found:
                del free[found[0]]
                yield key, found[0]
                break


def _bare(header: str) -> str:
    """Without case, spaces, punctuation, or a unit in brackets."""
    words = re.sub(r"[\W_]+", "", re.split(r"[(\[]", header.casefold())[0])
    return words or header.strip()


def _drop_notes(body: Body, positions: Sequence[int]) -> None:
    """Leave out last rows with one cell each, below an empty row."""
    columns = [body.column(position) for position in positions]
    start = len(body.rows)
    while start and sum(bool(column.shown(start - 1)) for column in columns) <= 1:
        start -= 1
    if 0 < start < len(body.rows) and body.rows[start] > body.rows[start - 1] + 1:
        body.drop(body.rows[start:].tolist(), "note")
