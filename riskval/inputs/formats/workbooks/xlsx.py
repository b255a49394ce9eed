"""Excel's usual format."""

import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, cached_property
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from riskval.errors import InputError
from riskval.inputs import limits
from riskval.inputs.formats.grid import NO_VALUE
from riskval.inputs.formats.workbooks.book import EPOCH_1904, Book, Survey
from riskval.inputs.formats.workbooks.package import related

_YES, _NO = ("1", "true"), ("0", "false")
# A row's number and its last column. The next row must not count on from it.
_PLAIN_ROW = re.compile(
    rb'<row r="(\d+)"(?![^>]*hidden)[^>]*(?<!/)>'
    rb'(?:<c r="([A-Z]{1,2})\1"(?: s="\d+")?(?: t="[ns]")?><v>[^<]*</v></c>)+</row>(?=<row r=)'
)


class Xlsx(Book):
    label = "Excel workbook"

    def _open(self) -> None:
        self._name_parts_as_excel_does("xml")
        with self._archive.open("xl/workbook.xml") as part:
            root = ElementTree.fromstring(part.read(16 * limits.MB))
        if "purl.oclc.org/ooxml/spreadsheetml" in root.tag:
            raise InputError(
                f"{self.name} is a Strict Open XML workbook, which riskval cannot read. In Excel, "
                "save it as the ordinary type, Excel Workbook, or as CSV."
            )
        keys = {
            key: value
            for tag in ("workbookPr", "calcPr")
            for one in root.iterfind(f"{{*}}{tag}")
            for key, value in one.items()
        }
        self._uncalculated = keys.get("fullCalcOnLoad") in _YES
        manual = keys.get("calcMode") == "manual" and keys.get("calcOnSave") in _NO
        self.stale = manual or self._uncalculated or keys.get("calcCompleted") in _NO
        self.epoch = EPOCH_1904 if keys.get("date1904") in _YES else self.epoch
        paths, self._paths = related(self._archive, "workbook.xml", "worksheet"), {}
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            if paths.get(link) in self._archive.namelist():
                self._paths[sheet.attrib["name"]] = paths[link]
                self.sheets[sheet.attrib["name"]] = sheet.get("state", "visible") == "visible"

    @cached_property
    def _longest_text(self) -> int:
        names = [n for n in self._archive.namelist() if n.lower().endswith("sharedstrings.xml")]
        texts = (re.split(rb"<(?:\w+:)?si>", self._archive.read(name)) for name in names)
        return max((max(map(len, parts)) for parts in texts), default=0)

    def _survey(self, sheet: str) -> Survey:
        found, parser = Survey(), expat.ParserCreate()
        row, column, kind, formula = 0, -1, "", False
        text: list[str] = []
        # The formulas whose stored value is 0, and the columns in which any has another.
        zeros: list[tuple[int, int]] = []
        calculated: set[int] = set()

        def start(tag: str, keys: dict[str, str]) -> None:
            nonlocal row, column, kind, formula
            tag = tag.rpartition(":")[2] if ":" in tag else tag
            if tag == "c":
                kind, formula, column = keys.get("t", "n"), False, column + 1
                if place := keys.get("r"):
                    letters = place.rstrip("0123456789")
                    row, column = int(place[len(letters) :]), _column(letters)
            elif tag in ("v", "is", "f") and kind:
                if row > found.height or column >= found.width:
                    found.height, found.width = max(found.height, row), max(found.width, column + 1)
                found.filled += 1
                if kind == "s":
                    found.text_bytes += self._longest_text
                if tag == "f":
                    formula, found.formulas[column] = True, row
                    if kind != "str":
                        found.cells.setdefault(row, {})[column] = NO_VALUE
                elif kind == "e" or (formula and kind != "str"):
                    parser.CharacterDataHandler, parser.EndElementHandler = text.append, stored
            elif tag == "row":
                row, column = int(float(keys.get("r", row + 1))), -1
                if row > limits.EXCEL_ROWS[-1]:
                    found.height = row
                if keys.get("hidden") in _YES:
                    found.hidden.add(row)
            elif tag == "mergeCell":
                corners = re.findall(r"([A-Z]+)\$?(\d+)", keys.get("ref", "").upper())
                if corners:
                    (letters, first), (_, last) = corners[0], corners[-1]
                    found.merge(int(first), int(last), _column(letters))
            elif tag == "sheetCalcPr":
                found.stale = keys.get("fullCalcOnLoad") in _YES
            elif tag == "extLst":  # its formulas belong to no cell
                kind = ""

        def stored(_: str) -> None:
            parser.CharacterDataHandler = parser.EndElementHandler = None
            value, own = "".join(text).strip(), found.cells.setdefault(row, {})
            text.clear()
            if kind == "e" and value:
                own[column] = value
            elif value:
                del own[column]
                if kind in ("n", "b") and float(value) == 0:
                    zeros.append((row, column))
                else:
                    calculated.add(column)
            if not own:
                del found.cells[row]

        parser.StartElementHandler = start
        with self._archive.open(self._paths[sheet]) as part:
            while piece := part.read(4 * limits.MB):
                parser.Parse(self._without_plain_rows(piece, found))
        parser.Parse(b"", True)
        # Programs that cannot calculate store 0 for each formula, and ask Excel to do it.
        for row, column in zeros if self._uncalculated or found.stale else ():
            if column not in calculated:
                found.cells.setdefault(row, {})[column] = NO_VALUE
        return found

    def _without_plain_rows(self, piece: bytes, found: Survey) -> bytes:
        """Rows of nothing but stored numbers and texts need only be counted, which is quicker."""
        parts = _PLAIN_ROW.split(piece)
        rest = b"".join(parts[::3])
        if len(parts) > 1:
            found.height = max(found.height, *map(int, parts[1::3]))
            found.width = max(found.width, *(_column(c.decode()) + 1 for c in set(parts[2::3])))
            found.filled += piece.count(b"<v>") - rest.count(b"<v>")
            found.text_bytes += self._longest_text * (piece.count(b't="s"') - rest.count(b't="s"'))
        return rest

    def _load(self, sheet: str, survey: Survey) -> Any:
        """openpyxl is far slower, but takes a row at a time and forgives more."""
        if survey.text_bytes < limits.GB:
            with suppress(Exception):
                return super()._load(sheet, survey)
        import openpyxl

        options = {"read_only": True, "data_only": True, "keep_links": False}
        loaded: Any = openpyxl.load_workbook(io.BytesIO(self.content), **options)[sheet]
        # Some programs declare a wrong extent, at which openpyxl would stop.
        loaded.reset_dimensions()
        return loaded

    def _rows(self, loaded: Any) -> Iterable[Sequence[Any]]:
        return loaded.values if hasattr(loaded, "values") else super()._rows(loaded)


@cache
def _column(letters: str) -> int:
    """A is 0, and AA is 26."""
    digits = reversed(letters.replace("$", "").upper())
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(digits)) - 1
