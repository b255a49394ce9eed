"""Excel's binary formats: xlsb, with the records of Microsoft's MS-XLSB, and the old xls."""

import io
import struct
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

from riskval.errors import InputError
from riskval.inputs.formats.workbooks.book import EPOCH_1904, Book, Survey
from riskval.inputs.formats.workbooks.package import related

_ERRORS = {
    0: "#NULL!",
    7: "#DIV/0!",
    15: "#VALUE!",
    23: "#REF!",
    29: "#NAME?",
    36: "#NUM!",
    42: "#N/A",
}
_ROW, _SHARED_CELL, _SHARED_TEXT, _PROPERTIES, _SHEET, _CALCULATION = 0, 7, 19, 153, 156, 157
_VALUES, _FORMULAS, _FAULTS, _SHORT = range(2, 12), range(8, 12), (3, 11), range(13, 19)
_RICH_CELL, _MERGED = 62, 176
# The records of an xls file that hold the shared texts, and a cell with one of them.
_XLS_TEXTS, _XLS_TEXT_CELL = 0xFC, 0xFD


class Xlsb(Book):
    label = "Excel binary workbook"

    def _open(self) -> None:
        self._name_parts_as_excel_does("bin")
        paths, self._paths = related(self._archive, "workbook.bin", "worksheet"), {}
        for kind, body in _records(self._archive.read("xl/workbook.bin")):
            if kind == _PROPERTIES and body[0] & 1:
                self.epoch = EPOCH_1904
            elif kind == _CALCULATION:
                manual, flags = _whole(body, 4) == 0, body[24]
                # Calculate on loading; some cells not calculated; calculate on saving.
                self.stale = bool(flags & 0x11 or (manual and not flags & 0x20))
            elif kind == _SHEET:
                end = 12 + 2 * _whole(body, 8)
                if path := paths.get(body[12:end].decode("utf-16-le", "replace")):
                    name = body[end + 4 : end + 4 + 2 * _whole(body, end)].decode("utf-16-le")
                    self._paths[name], self.sheets[name] = path, _whole(body, 0) == 0

    @cached_property
    def _text_sizes(self) -> list[int]:
        paths = related(self._archive, "workbook.bin", "sharedStrings").values()
        records = (record for path in paths for record in _records(self._archive.read(path)))
        return [len(body) for kind, body in records if kind == _SHARED_TEXT]

    def _survey(self, sheet: str) -> Survey:
        found, row = Survey(), 0
        for kind, body in _records(self._archive.read(self._paths[sheet])):
            if kind in _VALUES or kind == _RICH_CELL:
                column = _whole(body, 0)
                if row > found.height or column >= found.width:
                    found.height, found.width = max(found.height, row), max(found.width, column + 1)
                found.filled += 1
                if kind == _SHARED_CELL:
                    found.text_bytes += self._text_sizes[_whole(body, 8)]
                if kind in _FORMULAS:
                    found.formulas[column] = row
                if kind in _FAULTS:
                    found.cells.setdefault(row, {})[column] = _ERRORS.get(body[8], "#ERROR!")
                if kind == _RICH_CELL:
                    text = body[13 : 13 + 2 * _whole(body, 9)].decode("utf-16-le", "replace")
                    found.cells.setdefault(row, {})[column] = text.strip()
            elif kind == _ROW:
                row = _whole(body, 0) + 1
                if body[11] & 0x10:
                    found.hidden.add(row)
            elif kind == _MERGED:
                found.merge(_whole(body, 0) + 1, _whole(body, 4) + 1, _whole(body, 8))
            elif kind in _SHORT:
                raise InputError(
                    f"{self.name} has cells in a short form that riskval cannot read. Open it in "
                    "Excel and save it again."
                )
        return found


def _whole(body: bytes, at: int) -> int:
    return int.from_bytes(body[at : at + 4], "little")


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record's kind and body. Its kind and length come first, with seven bits to a byte."""
    at = 0
    while at < len(data):
        head = []
        for most in (14, 28):
            value = 0
            for shift in range(0, most, 7):
                value, at = value | (data[at] & 127) << shift, at + 1
                if data[at - 1] < 128:
                    break
            head.append(value)
        yield head[0], data[at : at + head[1]]
        at += head[1]


class Xls(Book):
    """A sheet has at most 65,536 rows, so xlrd is fast enough, and it names errors itself."""

    label = "Excel 97–2003 workbook"

    def _open(self) -> None:
        import xlrd

        if "EncryptedPackage".encode("utf-16-le") in self.content:
            raise InputError(f"{self.name} has a password. Save it without one, or as CSV.")
        options = {"formatting_info": True, "ragged_rows": True, "logfile": io.StringIO()}
        try:
            self._book = xlrd.open_workbook(file_contents=self.content, **options)
        except AssertionError:
            self._book = xlrd.open_workbook(file_contents=_recounted(self.content), **options)
        self.epoch = EPOCH_1904 if self._book.datemode else self.epoch
        self.sheets = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}

    def _survey(self, sheet: str) -> Survey:
        own = self._book.sheet_by_name(sheet)
        hidden = {row + 1 for row, found in own.rowinfo_map.items() if found.hidden}
        found = Survey(hidden=hidden, height=own.nrows)
        for above, last, column, _ in own.merged_cells:
            found.merge(above + 1, last, column)
        return found

    def _load(self, sheet: str, survey: Survey) -> Any:
        return self._book.sheet_by_name(sheet)

    def _rows(self, loaded: Any) -> Iterable[Sequence[Any]]:
        import xlrd

        def value(cell: Any) -> Any:
            match cell.ctype:
                case xlrd.XL_CELL_ERROR:
                    return _ERRORS.get(cell.value, "#ERROR!")
                case xlrd.XL_CELL_BOOLEAN:
                    return bool(cell.value)
                case xlrd.XL_CELL_DATE if 0 <= cell.value < 2_900_000:
                    moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
                    return moment if cell.value >= 1 else moment.time()
            return cell.value

        return ([*map(value, row)] for row in loaded.get_rows())


def _recounted(content: bytes) -> bytes:
    """An xls file's records, where its count of shared texts is that of those in use.

    Some programs state too many, which Excel forgives and xlrd does not.
    """
    from xlrd.compdoc import CompDoc

    records = bytearray(CompDoc(content, logfile=io.StringIO()).get_named_stream("Workbook"))
    at = count_at = count = 0
    while at + 4 <= len(records):
        kind, length = struct.unpack_from("<HH", records, at)
        if kind == _XLS_TEXTS:
            count_at = at + 8
        elif kind == _XLS_TEXT_CELL:
            count = max(count, struct.unpack_from("<I", records, at + 10)[0] + 1)
        at += 4 + length
    if count_at:
        struct.pack_into("<I", records, count_at, count)
    return bytes(records)
