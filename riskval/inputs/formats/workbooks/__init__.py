"""Workbooks: telling their format, choosing the sheet, and its rows as blocks."""

import hashlib
import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import BinaryIO

import numpy as np

from riskval.base.caveats import Caveat
from riskval.base.words import counted, quote, quotes
from riskval.errors import InputError, did_you_mean
from riskval.inputs import limits
from riskval.inputs.files import parse_cache
from riskval.inputs.formats.grid import NO_VALUE, Block, Grid, Layout, Line, text_block
from riskval.inputs.formats.workbooks.binary import Xls, Xlsb
from riskval.inputs.formats.workbooks.book import Book, Survey, guarded
from riskval.inputs.formats.workbooks.ods import Ods
from riskval.inputs.formats.workbooks.package import main_part
from riskval.inputs.formats.workbooks.xlsx import Xlsx
from riskval.inputs.sources import Source
from riskval.inputs.tables.layout import HEAD_ROWS, find_layout, folded, has_columns, value_columns

_COMPOUND = b"\xd0\xcf\x11\xe0"
MAGIC = (b"PK\x03\x04", b"PK\x05\x06", _COMPOUND)
_BLOCK_CELLS = 200_000


def open_workbook(stream: BinaryIO, name: str, source: Source, wanted: Sequence[str]) -> Grid:
    """The sheet that `source` names, or else the only one with a table of the `wanted` columns."""
    content = stream.read()
    sha256 = hashlib.sha256(content).hexdigest()
    book = parse_cache.kept(name, (name, sha256), 8 * len(content), partial(_book, content, name))
    book = book or _book(content, name)
    sheet = _named_sheet(book, source.sheet) if source.sheet else _only_sheet(book, source, wanted)
    where, survey = f"{name}, sheet {quote(sheet)}", book.survey(sheet)
    head = list(islice(book.lines(sheet), HEAD_ROWS + (source.header or 0)))
    layout = find_layout(head, wanted, source, where)
    width = len(layout.names)

    def split() -> Iterator[Block]:
        body = (line for line in book.lines(sheet) if line.number >= layout.start)
        lines = _with_merged(body, survey, grid.labels) if survey.merged else body
        batches = iter(lambda: list(islice(lines, max(1, _BLOCK_CELLS // width))), [])
        return (text_block(batch, width) for batch in batches)

    def blocks(_: Sequence[int]) -> Iterator[Block]:
        key, hidden = (
            (sha256, sheet, layout.start, width, grid.labels if survey.merged else None),
            0,
        )
        kept = parse_cache.kept(name, key, 40 * survey.height * width, lambda: list(split()))
        for block in kept or split():
            inside = block.rows[block.rows <= (source.last_row or limits.EXCEL_ROWS[-1])]
            hidden += int(np.isin(inside, list(survey.hidden)).sum())
            yield block
        if hidden:
            grid.facts["Hidden rows"] = f"{hidden:,}, read like the others"
            grid.caveats.append(
                Caveat(
                    "hidden_rows",
                    f"{where} has {counted(hidden, 'hidden row')}, which riskval reads like the "
                    "others. To leave out what Excel's filter hides, repeat that filter under "
                    "'filter'.",
                    blocks_green=False,
                )
            )

    def check(used: Sequence[int]) -> None:
        computed = [i for i in used if survey.formulas.get(i, 0) >= layout.start]
        if (book.stale or survey.stale) and computed:
            message = (
                f"{where} was saved without calculating its formulas, so those in column "
                f"{quote(layout.names[computed[0]] or computed[0] + 1)} may show old values. Open "
                "it in Excel, calculate (F9) and save it."
            )
            grid.caveats.append(Caveat("stale", message))

    facts = {"Format": book.label, "Sheet": sheet}
    grid = Grid(where, layout, blocks, facts, sha256=sha256, epoch=book.epoch, check=check)
    is_stale = book.stale or survey.stale or any(NO_VALUE in line.cells for line in head)
    grid.uncalculated = is_stale and bool(survey.formulas)
    return grid


def _with_merged(lines: Iterable[Line], survey: Survey, labels: frozenset[int]) -> Iterator[Line]:
    """A label that is merged over several rows names each of them. An amount counts once."""
    above: dict[int, tuple[int, str]] = {}
    for line in lines:
        above = {column: one for column, one in above.items() if one[0] >= line.number}
        for column, (_, label) in above.items():
            line.cells.extend([""] * (column + 1 - len(line.cells)))
            line.cells[column] = label
        for column, last in survey.merged.get(line.number, {}).items():
            if column in labels and line.cell(column):
                above[column] = last, line.cell(column)
        yield line


def _book(content: bytes, name: str) -> Book:
    if content.startswith(_COMPOUND):
        return Xls(content, name)
    with guarded(name):
        archive = zipfile.ZipFile(io.BytesIO(content))
        main = main_part(archive)
    if main:
        return (Xlsb if main.lower().endswith(".bin") else Xlsx)(content, name)
    if "content.xml" in archive.namelist():
        return Ods(content, name)
    raise InputError(f"{name} is a zip archive, and no workbook. Unpack it.")


def _named_sheet(book: Book, wanted: str) -> str:
    names = list(book.sheets)
    found = [n for n in names if n == wanted] or [n for n in names if folded(n) == folded(wanted)]
    if len(found) != 1:
        raise InputError(
            f"{book.name} has no sheet {quote(wanted)}.{did_you_mean(wanted, names)} "
            f"Its sheets are {quotes(names, most=30)}."
        )
    return found[0]


def _only_sheet(book: Book, source: Source, wanted: Sequence[str]) -> str:
    names = [name for name, visible in book.sheets.items() if visible] or list(book.sheets)
    if len(names) == 1:
        return names[0]
    heads = {n: list(islice(book.lines(n), HEAD_ROWS + (source.header or 0))) for n in names}
    filled = [name for name in names if heads[name]]
    if not filled:
        raise InputError(f"{book.name} is empty.")
    tables: list[str] = []
    fitting: list[str] = []
    for name in filled:
        layout: Layout | None
        try:
            layout = find_layout(heads[name], wanted, source, book.name)
        except InputError:
            layout = None
        if layout is None or value_columns(layout.sample):
            tables.append(name)
            if layout is None or has_columns(layout, wanted):
                fitting.append(name)
    found = fitting or tables or filled
    if len(found) > 1:
        having = "could hold the table" if fitting else f"lack a column of {quotes(wanted)}"
        raise InputError(f"{book.name}: the sheets {quotes(found)} all {having}. Set 'sheet'.")
    return found[0]
