"""Every table of the report as a workbook, with its figures unrounded and its text as text."""

import datetime
import io
import re
import textwrap
import zipfile
from collections.abc import Sequence
from itertools import count
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.writer.excel import ExcelWriter

from riskval.rendering.office import repacked
from riskval.report import numbers
from riskval.report.blocks import STATUS_STYLES, Badge, Rich, Strong, Table, as_plain, parts
from riskval.report.markdown import printable
from riskval.report.model import Report

_NUMBER = re.compile(r"[-+−]?(?:0|[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d{0,14})(\.\d+)?(%?)")
_FIRST_ROW, _LINE_POINTS = 4, 15


def workbook(report: Report, tables: Sequence[tuple[str, Table]]) -> bytes:
    """A sheet of contents, and one for each table under its number in the report."""
    book = Workbook()
    contents: Any = book.active
    contents.title = "Contents"
    marks = ["DRAFT" if report.control.draft else "", report.control.classification, report.footer]
    footer = " · ".join(filter(None, marks))
    _put(contents, 1, 1, Strong(report.title))
    _put(contents, 2, 1, " ".join([f"{footer}.", f"Run: {report.run_at}.", *report.notices]))
    for across, (name, width) in enumerate({"Sheet": 16, "Section": 40, "Table": 100}.items(), 1):
        _put(contents, _FIRST_ROW, across, Strong(name))
        contents.column_dimensions["ABC"[across - 1]].width = width
    titles = {s.id: f"{number} {report.name_of(s)}" for number, s in report.numbered()}
    counters = {"Table": count(1), "Unnumbered": count(1)}
    for row, (scope, table) in enumerate(tables, _FIRST_ROW + 1):
        kind = "Table" if table.caption else "Unnumbered"
        name = f"{kind} {next(counters[kind])}"
        _fill(book.create_sheet(name), table, footer)
        link = _put(contents, row, 1, name)
        link.hyperlink, link.style = Hyperlink("", location=f"'{name}'!A1"), "Hyperlink"
        _put(contents, row, 2, titles.get(scope, ""))
        _put(contents, row, 3, table.caption or ", ".join(table.header))
    for sheet in book:
        page: Any = sheet
        page.oddHeader.center.text = "DRAFT" if report.control.draft else ""
        page.sheet_properties.pageSetUpPr.fitToPage, page.page_setup.fitToHeight = True, 0
    book.properties.creator = "riskval"
    book.properties.created = book.properties.modified = datetime.datetime(1980, 1, 1)
    out = io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(out, "w")).save()
    return repacked(out.getvalue())


def _fill(sheet: Any, table: Table, footer: str) -> None:
    """A cell of two figures, such as an interval, takes two columns."""
    _put(sheet, 1, 1, Strong(table.caption))
    _put(sheet, 2, 1, footer)
    exact = {(down, across): found for down, across, found in table.exact}
    column = 1
    for across, (title, side) in enumerate(zip(table.header, table.align, strict=True)):
        seconds = [found.second for at, found in exact.items() if at[1] == across and found.second]
        names = [title, *(f"{title}: {second}" for second in seconds[:1])]
        longest = max((len(as_plain(row[across])) for row in table.rows), default=0)
        for offset, name in enumerate(names):
            head = _put(sheet, _FIRST_ROW, column + offset, Strong(name))
            head.alignment = Alignment("right" if side == "r" else "left", wrap_text=True)
            sheet.column_dimensions[head.column_letter].width = min(max(longest + 3, 16), 60)
        for down, row in enumerate(table.rows):
            figure = exact.get((down, across)) or (_parsed(row[across]) if side == "r" else None)
            at = _FIRST_ROW + 1 + down
            if figure is None:
                cell = _put(sheet, at, column, row[across])
                cell.alignment = Alignment(head.alignment.horizontal, "top", wrap_text=True)
                continue
            for offset, value in enumerate(figure.values):
                sheet.cell(at, column + offset, value).number_format = figure.format
        column += len(names)
    # LibreOffice does not fit a row to its wrapped text on opening.
    for cells in sheet.iter_rows(min_row=_FIRST_ROW):
        lines = (
            len(textwrap.wrap(cell.value, int(sheet.column_dimensions[cell.column_letter].width)))
            for cell in cells
            if cell.data_type == "s"
        )
        if (most := max(lines, default=1)) > 1:
            sheet.row_dimensions[cells[0].row].height = min(_LINE_POINTS * most, 400)
    _put(sheet, _FIRST_ROW + len(table.rows) + 2, 1, table.note)
    sheet.freeze_panes = sheet.cell(_FIRST_ROW + 1, 1)


def _parsed(cell: Rich) -> numbers.Exact | None:
    """A count, or a figure that a user's notebook printed itself."""
    if not (match := _NUMBER.fullmatch(as_plain(cell))):
        return None
    digits = match[0].replace("−", "-").replace(",", "").replace("%", "e-2")
    form = ("#,##0" if "," in match[0] else "0") + re.sub(r"\d", "0", match[1] or "") + match[2]
    return numbers.Exact((float(digits),), form)


def _put(sheet: Any, row: int, column: int, text: Rich) -> Any:
    cell = sheet.cell(row, column)
    if words := printable(re.sub(r"[^\S\n]", " ", as_plain(text))):
        # Excel reads _x0041_ as the letter A.
        cell.value = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", words)
        cell.data_type, cell.quotePrefix = "s", words[0] in "=+-@"
    first = next(iter(parts(text)), "")
    if isinstance(first, Badge):
        fill, ink = STATUS_STYLES[first.status]
        cell.fill, cell.font = (
            PatternFill("solid", fgColor=fill),
            Font("Calibri", 11, b=True, color=ink),
        )
    elif isinstance(text, Strong):
        cell.font = Font("Calibri", 11, b=True)
    return cell
