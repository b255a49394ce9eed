"""Run-off triangles, long or wide, as yearly cumulative arrays by line."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat, about, raise_caveats
from riskval.base.words import counted, figure, quote, quotes
from riskval.errors import InputError
from riskval.inputs.cells.keys import near_twins
from riskval.inputs.cells.periods import last_day, month_in_words
from riskval.inputs.files.access import file_name
from riskval.inputs.sources import as_names, record
from riskval.inputs.tables.reader import Table
from riskval.inputs.tables.subtotals import refuse_subtotals, subtotals
from riskval.kinds.reserves import valuation
from riskval.kinds.reserves.run_off import Cells, Timing, looks_cumulative, placed
from riskval.kinds.reserves.triangle_cells import check_payments, read_cells, without_margins
from riskval.kinds.reserves.triangle_source import TriangleSource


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
    # The share of the newest origin year that is over, and the number of that year.
    newest_share: float = 1.0
    newest: int = 0


def read_triangles(source: TriangleSource, base: Path) -> Triangles:
    """Quarters and months are added up to years that end at the latest valuation."""
    name, sheets = file_name(source.file), as_names(source.sheet)
    if len(sheets) > 1:
        if len(set(map(str.casefold, sheets))) < len(sheets):
            raise InputError(f"'sheet' names a sheet of {name} twice.")
        each = {one: _read_sheet(source.model_copy(update={"sheet": one}), base) for one in sheets}
        found = _together(each, name, has_lines=bool(source.line))
    else:
        found = _read_sheet(source, base)
    found = _in_one_shape(found)
    if source.total_rows == "auto":
        _check_totals(found.lines, name)
    return found


def _read_sheet(source: TriangleSource, base: Path) -> Triangles:
    table, unused, every = read_cells(source, base)
    name = table.reading.name + (f", sheet {quote(source.sheet)}" if source.sheet else "")
    cells, totals, earlier = without_margins(every, source)
    raise_caveats(_one_line_twice(name, cells.names))
    timing = Timing.of(cells, source, table.place)
    order = np.argsort(cells.lines, kind="stable")
    starts = cells.lines[order].searchsorted(np.arange(1, len(cells.names)))
    by_line = dict(zip(cells.names, np.split(order, starts), strict=True))
    by_line = {line: own for line, own in by_line.items() if own.size}
    is_list = _is_list(source, timing, name)
    if is_list:
        check_payments(table, unused, every)
    left_out = {} if is_list else dict(_repeats(table, cells, timing, by_line))
    by_line = {line: own for line, own in by_line.items() if line not in left_out}
    grids = {} if is_list else {n: placed(timing, own, cells.amounts) for n, own in by_line.items()}
    cumulative = not is_list and _is_cumulative(source, name, [*grids.values()])
    last = valuation.last_month(timing, cells.amounts, source, name, cumulative=cumulative)

    lines, notes = {}, [f"In {name}, {text}" for text in earlier]
    for line, own in by_line.items():
        if cumulative:
            lines[line] = timing.yearly_from_cumulative(grids[line], last)
        else:
            lines[line] = timing.yearly_from_increments(own, cells, last)
            gaps = [] if is_list else timing.empty_periods(grids[line], last, name)
            raise_caveats(about(line, gaps) if source.line else gaps)
        if stub := timing.incomplete_year(own[~np.isnan(cells.amounts[own])], last):
            of = f" of {quote(line)}" if source.line else ""
            notes.append(_without_year(lines[line], *stub, f"In {name}, the oldest year{of}"))
    raise_caveats(Caveat("left_out", note, blocks_green=False) for note in notes)

    share = timing.newest_share(last)
    later = int(np.count_nonzero(np.nan_to_num(cells.amounts[timing.ends > last])))
    sort = "cumulative" if cumulative else "incremental, with 0 for an absent cell"
    figures = [
        f"{counted(len(lines) + len(left_out), 'line')}, {sort}",
        timing.in_words,
        f"valued at {month_in_words(last)}" if timing.dated else "",
        f"{counted(later, 'later amount')} left out" if later else "",
        *totals,
    ]
    row = (
        "a row of a triangle" if cells.wide else "a payment" if is_list else "a cell of a triangle"
    )
    record(table.reading.telling(row, "; ".join(filter(None, figures))))
    valued = last_day(last) if timing.dated else None
    return Triangles(lines, left_out, timing.first_origin(last), valued, share, timing.newest(last))


def _is_list(source: TriangleSource, timing: Timing, name: str) -> bool:
    if source.payments is None and timing.exact and source.cumulative is None:
        raise InputError(
            f"{name} has exact dates, as a list of payments does. If each row is one payment, set "
            "'cumulative: false', and they are added up."
        )
    return timing.exact and not source.cumulative if source.payments is None else source.payments


def _without_year(claims: Floats, row: int, months: int, subject: str) -> str:
    """Blank that row, and say why. Its few young months would distort the oldest factors."""
    known = claims[row][~np.isnan(claims[row])]
    claims[row] = np.nan
    return (
        f"{subject} has only its last {months} months of origins, so it develops unlike a whole "
        f"year. Its claims of {figure(known[-1] if known.size else 0)} were left out."
    )


def _together(sheets: Mapping[str, Triangles], file: str, *, has_lines: bool) -> Triangles:
    """The lines of all sheets, which must be valued at one time."""
    (first_name, first), *others = sheets.items()
    for name, other in others:
        if (other.valued, other.newest_share) != (first.valued, first.newest_share):
            raise InputError(
                f"{file}: the sheet {quote(first_name)} is valued at {first.valued or 'no date'}, "
                f"but {quote(name)} at {other.valued or 'no date'}. Bring them to one date."
            )
    # Origins that are merely numbered are aligned at their newest.
    rows = max(one.newest - one.first_origin for one in sheets.values())
    lines, left_out = dict[str, Floats](), dict[str, str]()
    for sheet, one in sheets.items():
        above = rows - (one.newest - one.first_origin)
        for line, claims in one.lines.items():
            padded = np.pad(claims, ((above, 0), (0, 0)), constant_values=np.nan)
            lines[f"{sheet} {line}" if has_lines else sheet] = padded
        left_out |= {f"{sheet} {n}" if has_lines else sheet: why for n, why in one.left_out.items()}
    newest = max(one.newest for one in sheets.values())
    return replace(first, lines=lines, left_out=left_out, first_origin=newest - rows, newest=newest)


def _in_one_shape(found: Triangles) -> Triangles:
    """All lines in the smallest array that holds each of them."""
    if not found.lines:
        return found
    shape = np.max([claims.shape for claims in found.lines.values()], axis=0)
    stack = np.full((len(found.lines), *shape), np.nan)
    for place, claims in zip(stack, found.lines.values(), strict=True):
        place[: len(claims), : claims.shape[1]] = claims
    _, rows, columns = np.nonzero(~np.isnan(stack))
    if not rows.size:
        return found
    lines = dict(
        zip(found.lines, stack[:, rows.min() : rows.max() + 1, : columns.max() + 1], strict=True)
    )
    return replace(found, lines=lines, first_origin=found.first_origin + int(rows.min()))


def _check_totals(lines: Mapping[str, Floats], file: str) -> None:
    # A year's cumulative claims may be the sum of some forty rounded quarters.
    found = [*subtotals(lines, summed=40)]
    refuse_subtotals(found, file, "line", "Choose the other lines with 'filter' or 'sheet'.")
    # Among many companies, two members of one pool may well have the same claims.
    for name, (part,) in found if len(lines) == 2 else ():
        message = (
            f"In {file}, the lines {quote(part)} and {quote(name)} have the same claims, and both "
            "were counted. If one is a total or a copy, choose the other with 'filter' or 'sheet'."
        )
        raise_caveats([Caveat("total", message)])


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
            "that tell them apart under 'line', or choose one with 'filter'. If its rows are "
            "single payments, set 'payments: true'."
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
