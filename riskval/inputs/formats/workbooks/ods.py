"""OpenDocument spreadsheets, as LibreOffice writes them."""

import datetime
import re
from typing import Any
from xml.parsers import expat

from riskval.inputs.formats.workbooks.book import Book, Survey

_CELLS = ("table:table-cell", "table:covered-table-cell")
_ERROR = re.compile(r"#[^#\s].*[!?]|#N/?[AVD]|Err:\d+")


class Ods(Book):
    """calamine loads all sheets at once, so all are surveyed first."""

    label = "OpenDocument spreadsheet"

    def _open(self) -> None:
        self._surveys: dict[str, Survey] = {}
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        self._text: list[str] = []
        self._rows_now = range(1)
        with self._archive.open("content.xml") as part:
            parser.ParseFile(part)
        for sheet, survey in self._surveys.items():
            self._check_size(sheet, survey)
        found: Any = self._calamine.sheets_metadata
        self.sheets = {one.name: str(one.visible).endswith(".Visible") for one in found}

    def _survey(self, sheet: str) -> Survey:
        return self._surveys[sheet]

    def _start(self, tag: str, keys: dict[str, str]) -> None:
        if tag in _CELLS:
            self._cell = keys
            self._text.clear()
            self._parser.CharacterDataHandler = self._text.append
        elif tag == "table:table-row":
            first = self._rows_now.stop
            self._rows_now = range(first, first + int(keys.get("table:number-rows-repeated", 1)))
            self._column = 0
            self._hidden = keys.get("table:visibility", "visible") != "visible"
        elif tag == "table:table":
            self._sheet = keys["table:name"]
            self._surveys[self._sheet] = Survey()
            self._rows_now = range(1)
        elif tag == "table:null-date" and (day := keys.get("table:date-value")):
            self.epoch = datetime.date.fromisoformat(day[:10])

    def _end(self, tag: str) -> None:
        if tag == "office:annotation":
            self._text.clear()
        if tag not in _CELLS:
            return
        self._parser.CharacterDataHandler = None
        keys, found, rows = self._cell, self._surveys[self._sheet], self._rows_now
        first, text = self._column, "".join(self._text).strip()
        self._column += int(keys.get("table:number-columns-repeated", 1))
        if not (text or "office:value-type" in keys):
            return
        # A repeated cell counts once as content, so that a vast block of them is refused.
        found.height, found.width = rows[-1], max(found.width, self._column)
        found.filled += 1
        found.text_bytes += len(text) * len(rows) * (self._column - first)
        if found.sprawls:
            self._check_size(self._sheet, found)
        found.merge(rows[0], rows[0] + int(keys.get("table:number-rows-spanned", 1)) - 1, first)
        found.hidden.update(rows if self._hidden else ())
        kinds = keys.get("calcext:value-type"), keys.get("office:value-type")
        if "error" in kinds or ("table:formula" in keys and _ERROR.fullmatch(text)):
            for row in rows:
                named = dict.fromkeys(range(first, self._column), text or "#ERROR!")
                found.cells.setdefault(row, {}).update(named)
