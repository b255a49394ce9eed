"""Run-off triangles, long or wide, as yearly cumulative arrays by line."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from riskval._arguments import Floats
from riskval._caveats import Caveat, about, raise_caveats
from riskval._words import counted, quote, quotes
from riskval.errors import InputError
from riskval.inputs.cells.keys import joined, near_twins
from riskval.inputs.cells.periods import last_day, month_in_words, times_across
from riskval.inputs.parts.run_off import Cells, Timing, looks_cumulative, placed
from riskval.inputs.sources import Columns, Source, as_names, record
from riskval.inputs.specs.fields import Count, Flag, Text
from riskval.inputs.tables.layout import folded
from riskval.inputs.tables.reader import Request, Table, parse

ONLY_LINE = "All lines"
Unit = Literal["years", "quarters", "months"]


class TriangleSource(Source):
    """Claims by origin and development: a row for each cell, or for each origin."""

    _runs_across: ClassVar[bool] = True

    origin: Text | None = Field(
        None,
        description="The column of origin periods, such as 2024, 2024Q3 or dates. In a table with "
        "development across the top, it is by default the first.",
    )
    development: Text | None = Field(
        None,
        description="The column of development: a lag, months, or the calendar period. Leave it "
        "out if development runs across the top.",
    )
    column: Text | None = Field(
        None, description="The column of amounts, where each cell has a row."
    )
    cumulative: Flag | None = Field(
        None,
        description="Whether the amounts are cumulative. Needed unless they clearly level off.",
    )
    line: Columns | None = Field(
        None, description="The column, or a list of columns, that names the line of business."
    )
    lags_in: Unit | None = Field(
        None, description="The unit of the lags, if the triangle's shape does not show it."
    )
    origins_in: Unit | None = Field(
        None, description="The unit of origins that are merely numbered; by default years."
    )
    last_year: Annotated[Count, Field(ge=1)] | None = Field(
        None, description="The last calendar year to read, if later cells are filled in too."
    )


@dataclass(frozen=True)
class Triangles:
    """Cumulative claims by line, whose rows are years from `first_origin`.

    `left_out` has the reason for each line that could not be read. `valued` is the last day of the
    latest diagonal, unless the origins are merely numbered.
    """

    lines: dict[str, Floats]
    left_out: dict[str, str]
    first_origin: int
    valued: datetime.date | None = None


def read_triangles(source: TriangleSource, base: Path) -> Triangles:
    """Quarters and months are added up to years that end at the latest valuation."""
    table, cells = _read_cells(source, base)
    name = table.reading.name
    raise_caveats(_one_line_twice(name, cells.names))
    timing = Timing.of(cells, source, table.place)
    by_line = {line: np.flatnonzero(cells.lines == at) for at, line in enumerate(cells.names)}
    left_out = dict(_repeats(table, cells, timing, by_line))
    grids = {
        line: placed(timing, rows, cells.amounts)
        for line, rows in by_line.items()
        if line not in left_out
    }
    cumulative = _is_cumulative(source, name, [*grids.values()])
    last = timing.valuation(cells.amounts, cumulative, source.last_year, name)
    lines = {line: timing.yearly(grid, cumulative, last) for line, grid in grids.items()}
    for line, grid in grids.items() if not cumulative else ():
        gaps = timing.empty_periods(grid, last, name)
        raise_caveats(about(line, gaps) if source.line else gaps)
    sort = "cumulative" if cumulative else "incremental, with 0 for an absent cell"
    figures = [
        f"{counted(len(by_line), 'line')}, {sort}",
        timing.in_words,
        f"valued at {month_in_words(last)}" if timing.dated else "",
    ]
    row = "a cell of a triangle" if source.origin and source.development else "a row of a triangle"
    record(table.reading.telling(row, "; ".join(filter(None, figures))))
    raise_caveats(timing.part_year(cells.amounts, last, name))
    valued = last_day(last) if timing.dated else None
    return Triangles(lines, left_out, timing.first_origin(last), valued)


def _read_cells(source: TriangleSource, base: Path) -> tuple[Table, Cells]:
    lines = as_names(source.line)
    labels = [name for name in (source.origin, source.development) if name]
    request = Request(keys=lines, texts=labels, gaps=True)
    times: list[str] = []

    def settle(headers: Sequence[str], where: str) -> Request:
        if len(labels) == 2:
            return replace(request, numbers=[source.column])
        family = times_across(headers, [*lines, *labels], where)
        if len(family) < 3:
            raise InputError(
                f"{where} has no periods across the top: its columns are {quotes(headers)}. With a "
                "row for each cell, name the columns 'origin', 'development' and 'column'."
            )
        times.extend(headers[at] for at in family)
        if not labels:
            before = [
                name for name in headers[: min(family)] if name not in (*lines, *source.filter)
            ]
            labels.append(next(filter(None, before), str(min(family))))
        return replace(request, numbers=times)

    table = parse(source, base, request, settle).announced()[0]
    named = joined([table.keys[name] for name in lines]).to_numpy() if lines else None
    names, line = _in_order_seen(np.full(table.rows, ONLY_LINE) if named is None else named)
    rows = np.arange(table.rows)
    if not times:
        origins, developments = (table.texts[name] for name in labels)
        return table, Cells(names, line, rows, origins, developments, table.numbers[source.column])
    rows = np.tile(rows, len(times))
    down, top = table.texts[labels[0]][rows], np.repeat(np.array(times, object), table.rows)
    origins, developments = (top, down) if source.development else (down, top)
    amounts = np.concatenate([table.numbers[name] for name in times])
    return table, Cells(names, line[rows], rows, origins, developments, amounts)


def _in_order_seen(labels: NDArray[Any]) -> tuple[list[str], NDArray[np.intp]]:
    """The different labels, case aside, and each row's number among them."""
    texts = labels.astype(str)
    distinct, rows = np.unique(texts, return_inverse=True)
    alike = np.array([folded(label) for label in distinct])[rows]
    _, first, codes = np.unique(alike, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return texts[first[order]].tolist(), np.argsort(order)[codes]


def _one_line_twice(file: str, lines: Sequence[str]) -> Iterator[Caveat]:
    if twins := near_twins(lines):
        yield Caveat(
            "spelling",
            f"{file} has the lines {quotes(twins)}, which differ only in accents, spacing or "
            "punctuation. If they are one line, each lacks the other's cells: spell them alike.",
        )


def _repeats(
    table: Table, cells: Cells, timing: Timing, by_line: dict[str, NDArray[np.intp]]
) -> Iterator[tuple[str, str]]:
    """The lines that have a cell twice. If most do, the spec lacks a key."""
    found = {}
    for line, own in by_line.items():
        own = own[~np.isnan(cells.amounts[own])]
        places = timing.origins[own] * 100_000 + timing.ends[own]
        order = np.argsort(places, kind="stable")
        if (again := np.flatnonzero(np.diff(places[order]) == 0)).size:
            at = own[order[again[0] + 1]]
            found[line] = (
                f"{table.place(int(cells.rows[at]))}: the cell of the origin "
                f"{quote(cells.origins[at])} at {quote(cells.developments[at])} stands a second "
                "time."
            )
    if 2 * len(found) > len(by_line):
        raise InputError(
            f"{next(iter(found.values()))} If the file holds several triangles, name the columns "
            "that tell them apart under 'line', or choose one with 'filter'."
        )
    yield from found.items()


def _is_cumulative(source: TriangleSource, name: str, grids: Sequence[Floats]) -> bool:
    shown = looks_cumulative(grids)
    if source.cumulative is None:
        if shown:
            return True
        # Incurred claims that are released also die away, so increments are never guessed.
        seen = "does not show whether its amounts are cumulative or incremental"
        if shown is False:
            seen = "has amounts that die away, as increments do, or claims that were released"
        raise InputError(f"{name} {seen}. Set 'cumulative: true' or 'cumulative: false'.")
    if shown is not None and shown != source.cumulative:
        seen = (
            "level off as each origin ages, as cumulative claims do, but are read as increments"
            if shown
            else "die away as each origin ages, as increments do, but are read as cumulative"
        )
        raise_caveats([Caveat("values", f"The amounts of {name} {seen}. Check 'cumulative'.")])
    return source.cumulative
