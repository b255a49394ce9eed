"""How a table was read, in the words of `riskval check` and the provenance appendix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskval.base.words import counted, quote, quotes
from riskval.inputs.cells import numerals
from riskval.inputs.files import access
from riskval.inputs.sources import Source
from riskval.inputs.tables.body import Body

_MOST_DESCRIBED = 12


def key_range(keys: NDArray[Any]) -> str:
    if keys.dtype.kind == "i":
        return f"keys from {keys.min()} to {keys.max()}"
    return f"keys such as {quote(keys[0])}"


def date_range(days: NDArray[np.datetime64], note: str) -> str:
    return f"dates from {days.min()} to {days.max()}" + (f" ({note})" if note else "")


def facts(
    body: Body,
    source: Source,
    parsed: dict[int, numerals.Numbers],
    labels: Sequence[tuple[int, str]],
    unused: Sequence[int],
) -> tuple[tuple[str, str], ...]:
    """`labels` describes the columns of keys, dates and text, by position."""
    grid = body.grid
    synthetic = access.is_synthetic(source.file)
    found = [("Format", "Synthetic table, made by riskval")] if synthetic else [*grid.facts.items()]
    marks = sorted({numerals.MARK_NAMES[column.mark] for column in parsed.values() if column.mark})
    if marks and not synthetic:
        found.append(("Decimal mark", " and ".join(marks)))
    if grid.free_form and not synthetic:
        header = grid.layout.header
        found.append(("Header", f"row {header.number}" if header else "none"))
    found.append(("Rows used", f"{len(body.rows):,}"))
    numbers = list(parsed.items())
    described = [(i, _range(c.values, c.percent)) for i, c in numbers[:_MOST_DESCRIBED]]
    found += [(f"Column {quote(body.column(i).name)}", text) for i, text in [*described, *labels]]
    if rest := [column.values for _, column in numbers[_MOST_DESCRIBED:]]:
        ends = np.array([_ends(values) for values in rest])
        found.append((counted(len(rest), "further column"), _range(ends, False)))
    if unused:
        names = [grid.layout.names[i] or str(i + 1) for i in unused]
        found.append(("Columns not used", quotes(names, most=30)))
    if source.scale != 1:
        found.append(("Scale", f"the file's values are multiplied by {source.scale:,.10g}"))
    for name, values in source.filter.items():
        found.append(("Filter", f"{quote(name)} is {' or '.join(map(quote, values))}"))
    found.append(("Rows skipped", "; ".join(body.skipped) or "none"))
    return tuple(found)


def _ends(values: NDArray[np.float64]) -> tuple[float, float]:
    """The least and the greatest that are not missing."""
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def _range(values: NDArray[np.float64], percent: bool) -> str:
    ends = _ends(values)
    if np.isnan(ends[0]):
        return "blank"
    low, high = (f"{x:,.0f}" if 1e6 <= abs(x) < 1e18 else f"{x:,.7g}" for x in ends)
    return f"from {low} to {high}" + (" (percentages, divided by 100)" if percent else "")
