"""Which of several lines, categories or columns is the sum of others, whatever it is called."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.base.words import quote, quotes
from riskval.errors import InputError

# A sum must hold in so many cells that are clear of the rounding, or it may be chance.
_FEWEST_CELLS = 5
_MOST_CELLS, _MOST_NEIGHBOURS, _MOST_SEARCHED = 2000, 200, 60


class Subtotal(NamedTuple):
    """An item that equals the sum of `parts`. With one part, it is a copy of that."""

    name: str
    parts: list[str]


def subtotals(items: Mapping[str, Floats], *, summed: int = 1) -> Iterator[Subtotal]:
    """The items have the same cells. Each cell may be the sum of so many rounded amounts.

    The parts may be all other items or a run of neighbours. Among up to 60 items they may be any.
    """
    if len(items) < 2:
        return
    names, table = _with_amounts(items)
    if len(names) < 2:
        return
    rounding = last_digit(table) * np.sqrt(summed)
    found: set[int] = set()
    for at, parts in _candidates(table, rounding):
        is_new = at not in found and (len(parts) > 1 or parts[0] not in found)
        if is_new and is_sum(table[at], table[parts], rounding):
            found.add(at)
            yield Subtotal(names[at], [names[part] for part in parts])


def refuse_subtotals(found: Sequence[Subtotal], where: str, noun: str, remedy: str) -> None:
    """Stop at a sum of two or more. `noun` says what the items are."""
    for name, parts in (one for one in found if len(one.parts) > 1):
        raise InputError(
            f"{where}: the {noun} {quote(name)} is the sum of {quotes(parts, most=6)}, so those "
            f"amounts would count twice. {remedy} If it is no total, set 'total_rows: none'."
        )


def is_sum(total: Floats, parts: Floats, rounding: float | None = None) -> bool:
    """Whether the rows of `parts` add up to `total` in every cell, but for rounding."""
    rounding = last_digit(np.vstack([total, parts])) if rounding is None else rounding
    slack = _slack(total, len(parts), rounding)
    clear = np.unique(np.abs(total[np.abs(total) > 20 * slack]))
    return clear.size >= _FEWEST_CELLS and np.abs(parts.sum(axis=0) - total).max() <= slack


def _slack(total: Floats, count: int, rounding: float) -> float:
    """The rounding errors of many parts mostly cancel."""
    return (
        max(rounding * min((count + 1) / 2, 1.5 * count**0.5), 1e-6 * np.abs(total).max()) * 1.001
    )


def _with_amounts(items: Mapping[str, Floats]) -> tuple[list[str], Floats]:
    """The items that are not all zero, on a sample of the cells in which any has an amount."""
    columns = [np.ravel(one) for one in items.values()]
    step = max(columns[0].size // (50 * _MOST_CELLS), 1)
    table = np.nan_to_num(np.array([one[::step] for one in columns]))
    cells = np.flatnonzero(table.any(axis=0))
    table = table[:, cells[:: max(cells.size // _MOST_CELLS, 1)]]
    kept = table.any(axis=1)
    return [name for name, keep in zip(items, kept, strict=True) if keep], table[kept]


def last_digit(table: Floats) -> float:
    """The unit to which the amounts were rounded; 0 if they were not."""
    values = table[table != 0][:5000]
    for places in range(-3, 10):
        shifted = values * 10.0**places
        if (
            np.abs(shifted - shifted.round()).max(initial=0) < 1e-4
            and np.abs(shifted).min(initial=1) > 0.5
        ):
            return 10.0**-places
    return 0.0


def _candidates(table: Floats, rounding: float) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Each item with parts that may add up to it. The sums over the cells rule out the others."""
    count, cells = table.shape
    sums = table.sum(axis=1)
    before = np.append(0, sums.cumsum())
    for at in reversed(range(count)):
        if abs(before[-1] - 2 * sums[at]) <= cells * _slack(table[at], count, rounding):
            yield at, np.delete(np.arange(count), at)
        slack = cells * _slack(table[at], min(count, _MOST_NEIGHBOURS), rounding)
        starts = np.arange(max(at - _MOST_NEIGHBOURS, 0), at)
        for start in starts[np.abs(before[at] - before[starts] - sums[at]) <= slack][::-1]:
            yield at, np.arange(start, at)
        ends = np.arange(at + 2, min(at + _MOST_NEIGHBOURS, count) + 1)
        for end in ends[np.abs(before[ends] - before[at + 1] - sums[at]) <= slack]:
            yield at, np.arange(at + 1, end)
    if 2 < count <= min(_MOST_SEARCHED, cells):
        yield from _by_regression(table, rounding)


def _by_regression(table: Floats, rounding: float) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Regressed on the others, a total has the weight 1 for its parts and 0 for the rest."""
    reduced = np.linalg.qr(table.T).R
    reach = _slack(table, len(table), rounding) * np.sqrt(table.shape[1])
    if np.linalg.svd(reduced, compute_uv=False)[-1] > reach:
        return
    from scipy.optimize import nnls

    for at in reversed(range(len(table))):
        others = np.delete(np.arange(len(table)), at)
        weights, _ = nnls(reduced[:, others], reduced[:, at], maxiter=100 * len(table))
        if (parts := others[weights > 0.5]).size:
            yield at, parts
