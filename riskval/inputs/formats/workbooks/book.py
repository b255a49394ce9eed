"""What the formats of workbooks share. Every cell's stored value is read, whatever it shows.

calamine gives the values, but a blank for an error or an uncalculated formula. It also holds the
whole rectangle of a sheet, and ends the process if that does not fit. So each format first looks
through the sheet for what calamine would lose, and for its size.
"""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice, repeat
from typing import Any, ClassVar

from riskval.base.words import quote, size
from riskval.errors import InputError, RunError
from riskval.inputs import limits
from riskval.inputs.files import memory
from riskval.inputs.formats.grid import EXCEL_EPOCH, NATIVE, Line
from riskval.inputs.formats.workbooks.package import with_usual_names

EPOCH_1904 = datetime.date(1904, 1, 1)
_CELL_BYTES = 32
_BATCH = 100


@dataclass
class Survey:
    """What a look through a sheet found. Rows count from 1, and columns from 0."""

    # By row and column, the text of each cell that calamine would misread.
    cells: dict[int, dict[int, str]] = field(default_factory=dict)
    # By column, the last row that has a formula.
    formulas: dict[int, int] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    height: int = 0
    width: int = 0
    filled: int = 0
    # The most that its texts can take, with a shared one counted in each cell.
    text_bytes: int = 0
    # Whether this sheet alone asks to be calculated.
    stale: bool = False
    # By first row and column, the last row of each cell that is merged downwards.
    merged: dict[int, dict[int, int]] = field(default_factory=dict)

    def merge(self, first: int, last: int, column: int) -> None:
        if last > first:
            self.merged.setdefault(first, {})[column] = last

    @property
    def sprawls(self) -> bool:
        """Whether far cells make the rectangle much larger than its content."""
        return self.height * self.width > limits.EMPTY_CELLS + 20 * self.filled


class Book:
    """An open workbook."""

    label: ClassVar[str]
    epoch = EXCEL_EPOCH
    # Whether it was saved with formulas that were still to be calculated.
    stale = False

    def __init__(self, content: bytes, name: str) -> None:
        self.content, self.name = content, name
        self.most = limits.unpacked_limit(len(content), limits.XLSX_BYTES)
        # Each worksheet's name, and whether it is visible.
        self.sheets: dict[str, bool] = {}
        self._opened: dict[str, tuple[Survey, Any]] = {}
        with guarded(name):
            self._open()

    def _open(self) -> None:
        raise NotImplementedError

    def _survey(self, sheet: str) -> Survey:
        raise NotImplementedError

    @cached_property
    def _archive(self) -> zipfile.ZipFile:
        archive = zipfile.ZipFile(io.BytesIO(self.content))
        # zipfile never unpacks more than the size that an entry declares.
        self._check_unpacked(sum(entry.file_size for entry in archive.infolist()))
        return archive

    def _name_parts_as_excel_does(self, suffix: str) -> None:
        if renamed := with_usual_names(self._archive, suffix):
            self.content, self._archive = renamed, zipfile.ZipFile(io.BytesIO(renamed))

    @cached_property
    def _calamine(self) -> Any:
        from python_calamine import CalamineWorkbook

        return CalamineWorkbook.from_filelike(io.BytesIO(self.content))

    def _check_unpacked(self, n_bytes: int) -> None:
        if n_bytes > self.most:
            raise InputError(
                f"{self.name} unpacks to more than {size(self.most)}, the limit for a workbook of "
                "its size. If it is sound, save the sheet as CSV."
            )

    def _check_size(self, sheet: str, survey: Survey) -> None:
        if survey.sprawls:
            raise InputError(
                f"{self.name}, sheet {quote(sheet)} has cells far outside its table, as far as row "
                f"{survey.height:,} and column {survey.width:,}. Delete them, or save it as xlsx."
            )
        self._check_unpacked(survey.text_bytes)
        memory.require(self.name, _CELL_BYTES * (survey.height * survey.width + 2 * survey.filled))

    def _load(self, sheet: str, survey: Survey) -> Any:
        self._check_size(sheet, survey)
        return self._calamine.get_sheet_by_name(sheet)

    def _rows(self, loaded: Any) -> Iterable[Sequence[Any]]:
        """The values from the cell A1 on. calamine leaves out empty columns on the left."""
        if loaded.start is None:
            return ()
        margin = [""] * loaded.start[1]
        return (margin + row for row in loaded.iter_rows()) if margin else loaded.iter_rows()

    def survey(self, sheet: str) -> Survey:
        if sheet not in self._opened:
            with guarded(self.name):
                survey = self._survey(sheet)
                if survey.height > limits.EXCEL_ROWS[-1]:
                    raise InputError(
                        f"{self.name}, sheet {quote(sheet)} has more rows than Excel can."
                    )
                self._opened[sheet] = survey, self._load(sheet, survey)
        return self._opened[sheet][0]

    def lines(self, sheet: str) -> Iterator[Line]:
        """The rows of `sheet` that are not empty."""
        self.survey(sheet)
        lines = self._lines(*self._opened[sheet])
        while True:
            with guarded(self.name):
                batch = list(islice(lines, _BATCH))
            if not batch:
                return
            yield from batch

    def _lines(self, survey: Survey, loaded: Any) -> Iterator[Line]:
        unpacked, marked = 0, survey.cells
        rows = islice(chain(self._rows(loaded), repeat(())), survey.height)
        for number, row in enumerate(rows, 1):
            cells = list(map(_text, row))
            for column, text in marked[number].items() if number in marked else ():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
            if any(cells):
                # A far cell stands for thousands of empty ones, and a shared text for its copies.
                unpacked += 8 * len(cells) + sum(map(len, cells))
                self._check_unpacked(unpacked)
                yield Line(number, cells)


@contextmanager
def guarded(name: str) -> Iterator[None]:
    try:
        # openpyxl warns of styles and extensions that it would lose on saving.
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, RunError, MemoryError):
        raise
    except BaseException as error:
        # A damaged workbook can raise anything. A panic of calamine's is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = quote(str(error) or type(error).__name__)
        raise InputError(
            f"{name} is damaged, has a password or is not a workbook ({cause}). Open it in "
            "Excel and save it again."
        ) from None


def _text(value: object) -> str:
    if type(value) is float or type(value) is int:
        return NATIVE + repr(value).removesuffix(".0")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()
