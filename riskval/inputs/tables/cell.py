"""One amount of a firm's table, found by the label of its row and the header of its column."""

import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from pydantic import Field

from riskval.base.caveats import raise_caveats
from riskval.base.words import figure, listed, quote, quotes
from riskval.errors import InputError, did_you_mean
from riskval.inputs.cells import notation, numerals
from riskval.inputs.files import access
from riskval.inputs.formats.grid import NO_VALUE, Column, Line
from riskval.inputs.sources import Reading, Source
from riskval.inputs.specs.fields import Number, Text
from riskval.inputs.tables.body import Body, gather
from riskval.inputs.tables.layout import folded
from riskval.inputs.tables.reader import open_grid, scaled
from riskval.inputs.tables.unused import Sampler


class Cell(Source):
    """One cell of a table, in place of a typed amount."""

    # A row of years above the amounts is a header here, and no sign of a transposed table.
    _runs_across: ClassVar[bool] = True

    row: Text = Field(description="A label or a code that stands in the cell's row.")
    column: Text | None = Field(
        None, description="A header above the cell. Not needed if the row has only one amount."
    )
    found: Number | None = Field(
        None, description="The amount that a run read, which its run folder records here."
    )


def read_cell(cell: Cell, base: Path) -> tuple[float, Reading]:
    """The amount times the cell's `scale`, and how the file was read."""
    name = access.file_name(cell.file)
    with access.open_source(cell.file, base) as stream:
        # A template has titles, several rows of headers and several blocks. So all rows are read.
        whole = cell.model_copy(update={"header": 0, "empty_rows": "skip"})
        grid = open_grid(stream, name, whole, [])
        positions = [at for at in range(len(grid.layout.names)) if at not in grid.opaque]
        body = gather(grid, whole, positions, positions, Sampler([], None))
        size = stream.seek(0, io.SEEK_END)
    columns = [body.column(at) for at in positions]
    lines = [
        Line(int(number), [column.shown(row) for column in columns])
        for row, number in enumerate(body.rows)
    ]
    names = [] if grid.free_form else [Line(0, [column.name for column in columns])]
    table = _Table([*names, *lines], grid.where)
    line = table.row_of(cell)
    at = table.column_of(cell.column, line) if cell.column else table.only_amount(cell, line)
    column = replace(columns[at], name=cell.column or columns[at].name)
    value = _number(body, column, lines.index(line), cell)
    amount = float(scaled(value, cell.scale))
    raise_caveats(grid.caveats)
    place = ", ".join(filter(None, [cell.row, cell.column]))
    details = [*grid.facts.items(), ("Figures", f"{place}: {figure(amount)}")]
    if cell.scale != 1:
        details.append(("Scale", f"the file's values are multiplied by {cell.scale:,.10g}"))
    synthetic = access.is_example(cell.file, grid.sha256)
    return amount, Reading(
        file=cell.file,
        name=name,
        sha256=grid.sha256,
        size=size,
        rows=1,
        synthetic=synthetic,
        details=tuple(details),
    )


def _label(text: str) -> str:
    """Without what people do not count as a difference. A workbook holds 2026 as 2026.0."""
    days = set(notation.read_date(text.removesuffix(" 00:00:00")).values())
    return str(days.pop()) if len(days) == 1 else folded(text.removesuffix(".0").rstrip(": "))


def _positions(label: str, line: Line) -> list[int]:
    wanted = _label(label)
    return [at for at, text in enumerate(line.cells) if text and _label(text) == wanted]


def _words(lines: Sequence[Line]) -> list[str]:
    texts = (text for line in lines[:1000] for text in line.cells)
    return [text for text in dict.fromkeys(texts) if text and not notation.read_number(text)]


class _Table:
    """All rows of a file as text."""

    def __init__(self, lines: Sequence[Line], where: str) -> None:
        self.lines, self.where = lines, where

    def row_of(self, cell: Cell) -> Line:
        found = [line for line in self.lines if _positions(cell.row, line)]
        if not found:
            labels = _words(self.lines)
            raise InputError(
                f"{self.where} has no row {quote(cell.row)}.{did_you_mean(cell.row, labels)} Its "
                f"labels are {quotes(labels)}."
            )
        # A title or a section's heading may have the same words, but it has no amount.
        found = [line for line in found if sum(map(bool, line.cells)) > 1] or found
        for name, values in cell.filter.items():
            wanted = set(map(_label, values))
            found = [one for one in found if _label(one.cell(self.column_of(name, one))) in wanted]
            if not found:
                raise InputError(
                    f"{self.where}: no row {quote(cell.row)} has {quotes(values)} in column "
                    f"{quote(name)}, as 'filter' asks."
                )
        if len(found) > 1:
            raise InputError(
                f"{self.where} has {quote(cell.row)} in the rows "
                f"{listed([line.number for line in found], most=6)}. Choose one with 'filter' or "
                "'skip_rows', or name the row by its code."
            )
        return found[0]

    def column_of(self, header: str, line: Line) -> int:
        """The position under the nearest such header above the row."""
        above = [other for other in self.lines if other.number < line.number]
        for other in reversed(above):
            found = _positions(header, other)
            if len(found) > 1:
                raise InputError(
                    f"{self.where}, row {other.number}: {len(found)} columns are called "
                    f"{quote(header)}. Name the column by another of its headers, or rename it."
                )
            if found:
                self._refuse_merged(header, other, found[0], line)
                return found[0]
        labels = _words(above)
        raise InputError(
            f"{self.where} has no column {quote(header)} above row {line.number}."
            f"{did_you_mean(header, labels)} The labels there are {quotes(labels) or 'none'}."
        )

    def _refuse_merged(self, header: str, headers: Line, at: int, line: Line) -> None:
        """A header that spans several columns is stored in the first of them alone."""
        if not headers.cell(at + 1) and notation.read_number(line.cell(at + 1)):
            raise InputError(
                f"{self.where}, row {headers.number}: the header {quote(header)} seems to span "
                "several columns of amounts. Name the column by a header of its own."
            )

    def only_amount(self, cell: Cell, line: Line) -> int:
        labels = {*_positions(cell.row, line), *(self.column_of(n, line) for n in cell.filter)}
        amounts = [
            at
            for at, text in enumerate(line.cells)
            if at not in labels and (text == NO_VALUE or notation.read_number(text))
        ]
        # A blank under a header may be this year's figure, beside last year's.
        others = [other for other in self.lines if other is not line]
        amounts += [
            at
            for at, text in enumerate(line.cells)
            if amounts and not text and any(notation.read_number(o.cell(at)) for o in others)
        ]
        if len(amounts) != 1:
            problem = "several columns of amounts" if amounts else "no amount that can be told"
            raise InputError(
                f"{self.where}, row {line.number}: {quote(cell.row)} has {problem}. Name the "
                "header of the one to take under 'column'."
            )
        return amounts[0]


def _number(body: Body, column: Column, row: int, cell: Cell) -> float:
    """Under the decimal mark that the cell shows, or else the table's other amounts."""
    one = replace(column, cells=column.cells.slice(row, 1), rows=column.rows[row : row + 1])
    try:
        found = numerals.read_numbers(one, cell.decimal, points=body.grid.comma_separated)
    except numerals.Undecided as doubt:
        texts = (text for line in body.grid.layout.sample for text in line.cells)
        marks = {min(read) for read in map(notation.read_number, texts) if len(read) == 1}
        if len(marks) != 1:
            raise InputError(str(doubt)) from None
        found = numerals.read_numbers(one, marks.pop())
    if found.percent:
        raise InputError(
            f"{one.where}, row {one.rows[0]}: {quote(one.shown(0))} is a percentage, not an amount."
        )
    return float(found.values[0])
