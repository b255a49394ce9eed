"""The rows under the header: gathering the columns in use, and leaving out what is not data."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat
from riskval.base.words import counted, listed
from riskval.errors import InputError
from riskval.inputs import limits
from riskval.inputs.files import memory
from riskval.inputs.files.streams import AHEAD
from riskval.inputs.formats.grid import NATIVE, UNEVEN, Block, Column, Grid, Line, RowNumbers
from riskval.inputs.sources import Source
from riskval.inputs.tables.column_builder import ColumnBuilder
from riskval.inputs.tables.layout import filled_columns, is_value
from riskval.inputs.tables.unused import Sampler

TAIL_ROWS = 60
_TOTAL = (
    r"(?:(?:grand|sub)[- ]?)?tota(?:ls?|al|le|li|ux|lt)|sum(?:me|ma|a)?|som(?:me|ma)?|soma"
    r"|(?:gesamt|zwischen|end)(?:summe|ergebnis)|(?:ins)?gesamt|ergebnis|eindtotaal|razem|ogółem"
    r"|celkem|součet|spolu|összesen|yhteensä|i ?alt|toplam|ukupno|σύνολο|итого|всего|合計|合计|总计"
)
# The word alone, or as Excel's subtotals have it. "Total loss" is a kind of claim.
TOTAL_LABEL = rf"(?i)^\W*(?:[0-9]\S* )?(?:{_TOTAL})(?: général| general| [0-9]\S*)?\W*$"
TOTAL_WORD = rf"(?i)\b(?:{_TOTAL})\b"


@dataclass
class Body:
    """The cells in use, by position in the file, and what is known of the rows they stand in."""

    grid: Grid
    frame: pl.DataFrame
    rows: RowNumbers
    # The last rows, with all of their first columns.
    tail: list[Line]
    # The row, column and text of each label that says "total".
    totals: list[tuple[int, int, str]]
    # The rows that have more or fewer cells than the header.
    uneven: RowNumbers
    skipped: list[str] = field(default_factory=list)
    # The columns with decimal points that were read as numbers at once.
    values: dict[int, Floats] = field(default_factory=dict)

    def column(self, index: int) -> Column:
        name = self.grid.layout.names[index] or str(index + 1)
        return Column(name, self.frame[str(index)], self.rows, self.grid.where)

    def keep(self, mask: NDArray[np.bool_]) -> None:
        self.frame, self.rows = self.frame.filter(pl.Series(mask)), self.rows[mask]
        self.values = {i: self.frame[str(i)].to_numpy(writable=True) for i in self.values}

    def leave_out(self, mask: NDArray[np.bool_], why: str) -> None:
        """Leave out the rows in `mask`, and note how many."""
        if mask.any():
            self.skipped.append(f"{counted(int(mask.sum()), 'row')} {why}")
            self.keep(~mask)

    def drop(self, rows: Sequence[int], why: str) -> None:
        """Leave out the rows with these numbers, and note it."""
        gone = np.isin(self.rows, rows)
        if gone.any():
            found = self.rows[gone].tolist()
            word = "row" if len(found) == 1 else "rows"
            self.skipped.append(f"{word} {listed(found, most=8)} ({why})")
            self.keep(~gone)


def gather(
    grid: Grid, source: Source, used: Sequence[int], labels: Sequence[int], sampler: Sampler
) -> Body:
    """Read the `used` columns. `labels` are those among them that name a row.

    The `sampler` gets the columns that it asks for, which have no say in what a row is.
    """
    names = [str(i) for i in used]
    leading = [i for i in filled_columns(grid.layout.sample)[:2] if i <= max(used) + 1]
    label_names = [str(i) for i in sorted({0, *leading, *labels})]
    cells = {i: ColumnBuilder(str(i), grid.expected if i in grid.pointed else None) for i in used}
    numbers, uneven = [], [np.empty(0, np.uint32)]
    last: list[Block] = []
    totals: list[tuple[int, int, str]] = []
    marked = [np.empty(0, np.uint32)]
    beyond = 0
    for block in grid.blocks([*used, *sampler.columns]):
        memory.require(grid.where, AHEAD * block.frame.estimated_size())
        sampler.add(block)
        if not grid.free_form:
            block = block._replace(frame=_without_sampled(block.frame, sampler))
        named = label_names if block.has_words else []
        if grid.free_form:
            block = _without_empty_rows(block, names[0])
        if source.last_row:
            inside = int(np.searchsorted(block.rows, source.last_row, side="right"))
            beyond += len(block.rows) - inside
            block = Block(block.frame.head(inside), block.rows[:inside])
        frame, rows = block.frame, block.rows
        if UNEVEN in frame.columns:
            uneven.append(rows[(frame[UNEVEN] != "").fill_null(False).to_numpy()])
        totals += [found for name in named for found in _total_labels(block, name)]
        if grid.free_form and 0 not in used and "0" in named and "0" in frame.columns:
            hashed = frame["0"].cast(pl.String).str.starts_with("#") & frame[names[0]].is_not_null()
            marked.append(rows[hashed.fill_null(False).to_numpy()])
        last = [block] if len(rows) >= TAIL_ROWS else [*last, block] if len(rows) else last
        for i, column in cells.items():
            column.add(frame[str(i)])
        numbers.append(rows)
    if not sum(map(len, numbers)):
        raise InputError(f"{grid.where} has no rows of data.")
    grid.check(used)
    # Numbers, keys and their order take a few times the room of the cells.
    memory.require(grid.where, 3 * sum(column.size for column in cells.values()))
    rows, whole = np.concatenate(numbers), {i: column.whole() for i, column in cells.items()}
    tail = [line for block in last for line in _last_lines(block, labels)][-TAIL_ROWS:]
    frame = pl.DataFrame([series for series, _ in whole.values()])
    body = Body(grid, frame, rows, tail, totals, np.concatenate(uneven))
    body.values = {i: values for i, (_, values) in whole.items() if values is not None}
    body.skipped += grid.layout.skipped
    _note_gaps(body, source)
    _doubt_comments(grid, np.concatenate(marked), len(rows), source)
    if beyond:
        body.skipped.append(f"{counted(beyond, 'row')} below 'last_row'")
    elif grid.free_form and int(rows[-1]) in limits.EXCEL_ROWS:
        message = (
            f"{grid.where} ends at row {rows[-1]:,}, exactly where an Excel sheet is full. Rows "
            "beyond it may have been cut off when the file was saved."
        )
        grid.caveats.append(Caveat("cut_off", message))
    if source.skip_rows:
        body.drop(source.skip_rows, "named in 'skip_rows'")
        body.tail = [line for line in tail if line.number not in source.skip_rows]
    return body


def _without_sampled(frame: pl.DataFrame, sampler: Sampler) -> pl.DataFrame:
    """A first column of text stays, as a total row has its label there."""
    return frame.drop(str(i) for i in sampler.columns if i or frame["0"].dtype != pl.String)


def _without_empty_rows(block: Block, first: str) -> Block:
    def blank(name: str) -> pl.Expr:
        return pl.col(name).str.strip_chars().fill_null("") == ""

    frame, rows = block.frame, block.rows
    # Comparing is much quicker than trimming, and finds every cell that starts with white space.
    cells = frame[first]
    if pl.Float64 in frame.dtypes:
        return block
    if not (cells.has_nulls() or (cells < "!").any() or (block.has_words and (cells > "~").any())):
        return block
    empty = frame.select(blank(first)).to_series().to_numpy(writable=True)
    if empty.any():
        rest = frame.filter(pl.Series(empty)).select(pl.all_horizontal(map(blank, frame.columns)))
        empty[empty] = rest.to_series().to_numpy()
    return Block(frame.filter(pl.Series(~empty)), rows[~empty]) if empty.any() else block


def _total_labels(block: Block, name: str) -> list[tuple[int, int, str]]:
    if name not in block.frame.columns or block.frame[name].dtype != pl.String:
        return []
    cells = block.frame[name]
    # Casting is the quickest way to see that a column has no words.
    if not cells.cast(pl.Float64, strict=False).has_nulls():
        return []
    at = cells.str.contains(TOTAL_LABEL).arg_true()
    found = zip(block.rows[at.to_numpy()].tolist(), cells.gather(at), strict=True)
    return [(row, int(name), text.strip()) for row, text in found]


def _last_lines(block: Block, labels: Sequence[int]) -> list[Line]:
    last = block.frame.tail(TAIL_ROWS)
    shown = [int(name) for name in last.columns[:100] if name != UNEVEN]
    shown += [i for i in labels if i not in shown]
    lines = [Line(int(row), [""] * (max(shown) + 1)) for row in block.rows[-TAIL_ROWS:]]
    for i in shown:
        cells = last[str(i)]
        prefix = NATIVE if cells.dtype.is_numeric() else ""
        for line, cell in zip(lines, cells.cast(pl.String), strict=True):
            line.cells[i] = "" if cell is None else prefix + cell.strip()
    return lines


def _doubt_comments(grid: Grid, marked: RowNumbers, rows: int, source: Source) -> None:
    """A few rows that start with # were probably commented out; many are labels such as #12."""
    unsettled = np.setdiff1d(marked, source.skip_rows)
    if 0 < len(unsettled) < rows / 2:
        message = (
            f"{grid.where} has {counted(len(unsettled), 'row')} starting with #, the first at row "
            f"{unsettled[0]}. Such rows were read as data; if they are meant as comments, name "
            "them in 'skip_rows'."
        )
        grid.caveats.append(Caveat("comments", message))


def _note_gaps(body: Body, source: Source) -> None:
    grid = body.grid
    if not grid.free_form:
        return
    start = grid.layout.start
    if gaps := int(body.rows[-1]) - start + 1 - len(body.rows):
        body.skipped.append(counted(gaps, "empty row"))
    # With one column, an empty row cannot be told from a blank cell.
    if not gaps or sum(map(bool, grid.layout.names)) > 1 or len(filled_columns(body.tail)) > 1:
        return
    if "skip" in (source.empty_rows, source.missing):
        return
    last = max((line.number for line in body.tail if any(map(is_value, line.cells))), default=0)
    rows = body.rows[body.rows <= last].astype(np.int64)
    steps = np.diff(rows, prepend=start - 1)
    # Some programs leave every other line empty.
    if len(steps) and steps.max() > 1 and steps[1:].min(initial=2) == 1:
        at = (steps > 1).argmax()
        raise InputError(
            f"{grid.where}, row {rows[at] - steps[at] + 1}: the only column is blank "
            f"({counted(int((steps - 1).sum()), 'such row')} in all), so a value may be lost. Fill "
            "it in, or set 'empty_rows: skip' if these rows are not data."
        )
