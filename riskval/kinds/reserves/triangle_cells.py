"""A triangle's file as cells. Each amount of the table is a cell, or is left out for a reason."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.base.caveats import raise_caveats
from riskval.base.words import figure, quote, quotes
from riskval.errors import InputError
from riskval.inputs.cells import numerals
from riskval.inputs.cells.keys import joined
from riskval.inputs.cells.periods import times_across
from riskval.inputs.doubts import columns
from riskval.inputs.formats.grid import shown
from riskval.inputs.sources import as_names
from riskval.inputs.tables.body import Body
from riskval.inputs.tables.layout import BY_POSITION, folded
from riskval.inputs.tables.reader import Request, Table, parse
from riskval.inputs.tables.subtotals import is_sum, last_digit
from riskval.inputs.tables.unused import Unused
from riskval.kinds.reserves.run_off import Cells, odd_labels
from riskval.kinds.reserves.triangle_source import TriangleSource

ONLY_LINE = "All lines"
_PRIOR = re.compile(
    r"(?i)\b(prior|earlier|before|previous|older|pre|vor|vorjahre?|früher\w*|ant[eé]rieur\w*"
    r"|anterior\w*|pr[eé]c[eé]d\w*|avant|eerder\w*|voorgaand\w*)(\b|\d)|^\s*[<≤]"
)


def read_cells(source: TriangleSource, base: Path) -> tuple[Table, Unused, Cells]:
    """Of one sheet, with a row for each cell or with one of the two times across the top."""
    lines = as_names(source.line)
    labels = [name for name in (source.origin, source.development) if name]
    request = Request(keys=lines, texts=labels, gaps=True)
    may_be_a_list = source.cumulative is False or bool(source.payments)
    family, is_named = dict[int, str](), bool(labels)

    def settle(headers: Sequence[str], where: str) -> Request:
        if len(labels) == 2:
            return replace(request, numbers=[source.column], examine=may_be_a_list)
        known = [*lines, *labels, *source.filter, *source.skip_columns]
        family.update((at, headers[at]) for at in times_across(headers, known, where))
        if len(family) < 3:
            raise InputError(
                f"{where} has no periods across the top: its columns are {quotes(headers)}. With a "
                "row for each cell, name the columns 'origin', 'development' and 'column'."
            )
        if not labels:
            labels.append(_origin_column(headers[: min(family)], known))
        return replace(request, numbers=[*family.values()], choose=check_edges)

    def check_edges(body: Body, used: Mapping[Any, int]) -> None:
        for at in (min(family) - 1, max(family) + 1):
            # Where the origins have no header, a column of amounts may have been taken for them.
            is_mistaken = not is_named and at == used[labels[0]] and _is_uneven(body, at, source)
            if at >= 0 and (at not in used.values() or is_mistaken):
                _check_edge(body, at, [*family], source)

    table, unused = parse(source, base, request, settle).announced()
    named = joined([table.keys[name] for name in lines]).to_numpy() if lines else None
    names, line = _in_order_seen(np.full(table.rows, ONLY_LINE) if named is None else named)
    rows, times = np.arange(table.rows), [*family.values()]
    if not times:
        origins, developments = (table.texts[name] for name in labels)
        cells = Cells(names, line, rows, origins, developments, table.numbers[source.column])
        return table, unused, cells
    rows = np.tile(rows, len(times))
    down, top = table.texts[labels[0]][rows], np.repeat(np.array(times, object), table.rows)
    origins, developments = (top, down) if source.development else (down, top)
    amounts = np.concatenate([table.numbers[name] for name in times])
    return table, unused, Cells(names, line[rows], rows, origins, developments, amounts, wide=True)


def _origin_column(headers: Sequence[str], known: Sequence[str]) -> str:
    """The first before the periods that has no other use, or else the last one without a header."""
    taken = set(map(folded, known))
    named = [name for name in headers if name and folded(name) not in taken]
    nameless = [at for at, name in enumerate(headers) if not name]
    return named[0] if named else f"{BY_POSITION}{max(nameless, default=0) + 1}"


def _numbers(body: Body, at: int, source: TriangleSource) -> Floats:
    """Those of a column's first rows, with NaN for any other cell."""
    cells = pl.Series([line.cell(at) for line in body.grid.layout.sample], dtype=pl.String)
    return numerals.rough_numbers(cells, source.decimal)


def _is_uneven(body: Body, at: int, source: TriangleSource) -> bool:
    """Whether a column's numbers lie at uneven steps, unlike any that name periods."""
    values = np.unique(_numbers(body, at, source))
    steps = np.diff(values[np.isfinite(values)])
    return at > 0 and np.unique(steps).size > max(3, 0.7 * steps.size)


def _check_edge(body: Body, at: int, family: Sequence[int], source: TriangleSource) -> None:
    """A column of amounts beside the periods must be their total or their latest diagonal."""
    layout = body.grid.layout
    name = (layout.names[at] if at < len(layout.names) else "") or str(at + 1)
    if folded(name) in map(folded, source.skip_columns):
        return
    edge = _numbers(body, at, source)
    if not (rows := np.flatnonzero(np.nan_to_num(edge))).size:
        return
    amounts = np.array([_numbers(body, column, source) for column in family])[:, rows]
    filled, own = np.nan_to_num(amounts), np.arange(rows.size)
    last = len(family) - 1 - (filled[::-1] != 0).argmax(axis=0)
    latest = filled[last, own]
    meanings = {
        "the sum of each row": filled.sum(axis=0),
        "the latest diagonal": latest,
        "the latest year's movement": latest - np.where(last > 0, filled[last - 1, own], 0),
    }
    for meaning, values in meanings.items():
        # A row of totals below the triangle has no diagonal.
        agree = np.isclose(values, edge[rows], rtol=0.005)
        if agree.sum() >= max(3, 0.7 * rows.size):
            body.skipped.append(f"column {quote(name)} ({meaning})")
            return
    first = layout.sample[rows[0]]
    raise InputError(
        f"{body.grid.where}: the column {quote(name)} adjoins the triangle and has amounts, such "
        f"as {quote(shown(first.cell(at)))} in row {first.number}, but its header is not written "
        "like the periods. If it is one of them, correct the header. If not, name it in "
        "'skip_columns'."
    )


def _in_order_seen(labels: NDArray[Any]) -> tuple[list[str], NDArray[np.intp]]:
    """The different labels, case aside, and each row's number among them."""
    texts = labels.astype(str)
    distinct, rows = np.unique(texts, return_inverse=True)
    alike = np.array([folded(label) for label in distinct])[rows]
    _, first, codes = np.unique(alike, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return texts[first[order]].tolist(), np.argsort(order)[codes]


def without_margins(cells: Cells, source: TriangleSource) -> tuple[Cells, list[str], list[str]]:
    """The cells without totals and without the row for all earlier years; and a note on each.

    A total is known by its sums. Any other label that is no period is left for `Timing` to refuse.
    """
    totals, earlier = [], []
    for role, other in (("origins", "developments"), ("developments", "origins")):
        for label in (
            odd_labels(getattr(cells, role), source) if source.total_rows == "auto" else ()
        ):
            own = getattr(cells, role) == label
            if _adds_up(cells, own, getattr(cells, other)):
                cells = cells.take(~own)
                totals.append(f"{quote(label)} is a total, and was left out")
    for label in _earlier_years(cells, source):
        own = cells.origins == label
        amount = figure(np.nansum(cells.amounts[own]))
        earlier.append(
            f"the origin {quote(label)} holds all earlier years together, so it shows no "
            f"development. Its amounts of {amount} were left out."
        )
        cells = cells.take(~own)
    return cells, totals, earlier


def _adds_up(cells: Cells, own: NDArray[np.bool_], across: NDArray[Any]) -> bool:
    """Whether these cells are the sums of the others with the same line and label `across`."""
    labels, codes = np.unique(across.astype(str), return_inverse=True)
    group, amounts = cells.lines * len(labels) + codes, np.nan_to_num(cells.amounts)
    total, rest = (np.bincount(group, amounts * side).astype(float) for side in (own, ~own))
    count = int(np.bincount(group).max())
    return is_sum(total, rest[None, :], last_digit(amounts) * count**0.5)


def _earlier_years(cells: Cells, source: TriangleSource) -> Iterator[str]:
    """It is called so; or it is no period, and has an amount at the oldest age alone."""
    odd, oldest = odd_labels(cells.origins, source), cells.developments[-1]
    for label in dict.fromkeys(cells.origins.tolist()):
        if _PRIOR.search(label):
            yield label
        elif label in odd and cells.wide and label == cells.origins[0]:
            filled = (cells.origins == label) & (np.nan_to_num(cells.amounts) != 0)
            if (cells.developments[filled] == oldest).all():
                yield label


def check_payments(table: Table, unused: Unused, cells: Cells) -> None:
    """The rows of a list are added up, which would hide one that is blank or stands twice."""
    if cells.wide:
        return
    for row in np.flatnonzero(np.isnan(cells.amounts))[:1]:
        raise InputError(
            f"{table.place(int(row))}: the payment has no amount. Fill it in or, to leave out such "
            "rows, set 'missing: skip'."
        )
    dates = joined([cells.origins, cells.developments])
    raise_caveats(columns.versions(unused, cells.amounts, dates))
