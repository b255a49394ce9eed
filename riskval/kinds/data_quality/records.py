"""A file of records as it stands. A bad value is kept, since the checks are to find it.

The file may hold personal data, so no message here quotes a cell.
"""

import io
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import polars as pl
from pydantic import Field

from riskval.base.caveats import raise_caveats
from riskval.errors import InputError
from riskval.inputs import Reading, Source
from riskval.inputs.cells import leniently
from riskval.inputs.files import access
from riskval.inputs.formats.grid import Grid, Line, RowNumbers, shown
from riskval.inputs.sources import Columns, record
from riskval.inputs.tables import facts, layout
from riskval.inputs.tables.body import TOTAL_LABEL, Body, gather
from riskval.inputs.tables.reader import open_grid, scaled
from riskval.inputs.tables.selection import choose_rows
from riskval.inputs.tables.unused import Sampler


class RecordSource(Source):
    """A file with a row for each policy, claim or asset."""

    # A first row of bad values is no second row of the header.
    _header_is_one_row: ClassVar[bool] = True

    key: Columns | None = Field(
        None, description="The column or columns by which the report names a failing row."
    )


@dataclass(frozen=True)
class Records:
    """The columns in use as `cells`, and the number of each row in the file.

    Those that hold `numbers` or `dates` are given as such too, with null for any other cell.
    """

    cells: dict[str, pl.Series]
    numbers: dict[str, pl.Series]
    dates: dict[str, pl.Series]
    rows: RowNumbers
    reading: Reading


def read_records(
    source: Source,
    base: Path,
    columns: Sequence[str],
    *,
    numbers: Collection[str] = (),
    dates: Collection[str] = (),
) -> Records:
    """`numbers` and `dates` are among the `columns`."""
    name, wanted = access.file_name(source.file), [*dict.fromkeys([*columns, *source.filter])]
    with access.open_source(source.file, base) as stream:
        grid = open_grid(stream, name, source, wanted)
        at = {column: layout.locate(grid.layout, column, grid.where) for column in wanted}
        body = _gathered(grid, source, [*dict.fromkeys(at.values())] or [0])
        size = stream.seek(0, io.SEEK_END)
    _drop_foot(body, [at[column] for column in numbers], source)
    body.tail = []
    choose_rows(body, source.model_copy(update={"total_rows": "none"}), at, [])
    if not len(body.rows):
        raise InputError(f"{grid.where} has no rows of data.")
    unused = layout.unused(grid.layout, [*at.values()])
    details = facts.facts(body, source, {}, [(i, "checked") for i in {*at.values()}], unused)
    reading = Reading(
        file=source.file,
        name=name,
        sha256=grid.sha256,
        size=size,
        rows=len(body.rows),
        synthetic=access.is_example(source.file, grid.sha256),
        details=details,
        unused=tuple(grid.layout.names[i] or str(i + 1) for i in unused),
    )
    raise_caveats(grid.caveats)
    mark = source.decimal or leniently.decimal_mark(grid, [at[column] for column in numbers])
    return Records(
        cells={column: body.frame[str(at[column])] for column in columns},
        numbers={
            column: scaled(leniently.numbers(body.column(at[column]), mark), source.scale)
            for column in numbers
        },
        dates={
            column: leniently.dates(body.column(at[column]), source.date_order, grid.epoch)
            for column in dates
        },
        rows=body.rows,
        reading=record(reading.telling("a record")),
    )


def _gathered(grid: Grid, source: Source, used: list[int]) -> Body:
    """A row that is blank in the columns used is still a row, if any other column is filled."""
    if grid.free_form and not grid.expected:
        used = [*dict.fromkeys([*used, *layout.filled_columns(grid.layout.sample)])]
    blocks = grid.blocks
    # Totals are sought at the foot alone, which spares a search of every row for their labels.
    grid.blocks = lambda wanted: (block._replace(has_words=False) for block in blocks(wanted))
    return gather(grid, source, used, [], Sampler([], None))


def _drop_foot(body: Body, amounts: Sequence[int], source: Source) -> None:
    """Leave out notes below an empty row, and a total. Any other odd row is left to the checks."""
    lines = [*body.tail]
    apart = [n for n in range(1, len(lines)) if lines[n].number > lines[n - 1].number + 1]
    if apart and len(layout.filled_columns(lines)) > 2:
        foot = lines[apart[-1] :]
        if all(sum(map(bool, line.cells)) == 1 and " " in "".join(line.cells) for line in foot):
            body.drop([line.number for line in foot], "note")
            del lines[apart[-1] :]
    if source.total_rows == "auto" and len(lines) > 1 and _is_total(body, lines, amounts, source):
        body.drop([lines[-1].number], "total")


def _is_total(body: Body, lines: Sequence[Line], amounts: Sequence[int], source: Source) -> bool:
    """Whether the last row says so first; or has no label, and is the sum of all others."""
    *above, last = lines
    first = next((at for at, cell in enumerate(last.cells) if cell), 0)
    if re.search(TOTAL_LABEL, shown(last.cell(first))):
        return all(line.cell(first) != last.cell(first) for line in above)
    if first not in amounts or first == 0 or len(body.rows) < 4 or body.rows[-1] != last.number:
        return False
    mark = source.decimal or leniently.decimal_mark(body.grid, amounts)
    values = leniently.numbers(body.column(first), mark).to_numpy()
    return values[-1] != 0 and math.isclose(np.nansum(values[:-1]), values[-1], rel_tol=1e-6)
