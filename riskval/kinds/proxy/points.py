"""A proxy's validation points, whose columns may stand in several files that a key joins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import polars as pl
from pydantic import Discriminator, Field, Tag

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.words import counted, quote, quotes
from riskval.errors import InputError
from riskval.inputs.amounts import Amount
from riskval.inputs.cells.keys import joined
from riskval.inputs.scenarios import Values
from riskval.inputs.sources import Columns, Source, as_names, record
from riskval.inputs.specs.fields import Text
from riskval.inputs.tables.reader import Request, Table, read_requested


class JoinedSource(Source):
    """A further file with a row for each point."""

    key: Columns | None = Field(
        None, description="Its column that names the point; by default that of the points' file."
    )
    column: Columns | None = Field(
        None, description="Its column of values, or its columns of factors; by default the others."
    )


def _here_or_there(given: Any) -> str:
    return "a file" if isinstance(given, dict | JoinedSource) else "a column"


_InAFile = Annotated[JoinedSource, Tag("a file")]
_Column = Annotated[Annotated[Text, Tag("a column")] | _InAFile, Discriminator(_here_or_there)]
_Columns = Annotated[Annotated[Columns, Tag("a column")] | _InAFile, Discriminator(_here_or_there)]


class PointsSource(Source):
    """The scenarios that both the heavy model and the proxy have valued."""

    heavy: Text = Field(description="The column of the heavy model's values.")
    proxy: _Column = Field(
        description="The column of the proxy's values; or {file, key, column} if they stand apart."
    )
    standard_error: _Column | None = Field(
        None, description="Likewise, the heavy values' standard errors from the inner simulation."
    )
    factors: _Columns | None = Field(None, description="Likewise, the columns of risk factors.")
    key: Columns | None = Field(
        None, description="The column that names a point; by default the analysis's."
    )
    current: Amount | None = Field(
        None, description="Own funds today, if the values are own funds; by default the run's."
    )


@dataclass(frozen=True)
class Points:
    """The losses by the heavy model and by the proxy, aligned with the rest."""

    heavy: Floats
    proxy: Floats
    standard_errors: Floats | None
    factors: dict[str, Floats]


def read_points(
    source: PointsSource, base: Path, values: Values, key: Sequence[str], current: float | None
) -> Points:
    """`key` and `current` serve where the source has none."""
    given = {role: getattr(source, role) for role in ("proxy", "standard_error", "factors")}
    apart = {role: one for role, one in given.items() if isinstance(one, JoinedSource)}
    here = {role: as_names(one) for role, one in given.items() if role not in apart}
    # Only a join needs the analysis's key, which the points may well lack.
    key = as_names(source.key) or (key if apart else [])
    numbers = [source.heavy, *(name for names in here.values() for name in names)]
    request = Request([*dict.fromkeys(numbers)], keys=key, unscaled=here.get("factors", ()))
    table, _ = read_requested(source, base, request)
    if apart and not key:
        raise InputError(f"{table.reading.name} needs a 'key', by which the other files join it.")
    keys = _keys(table, key) if key else pl.Series([])
    record(table.reading.telling("a validation point"))
    columns = {role: {name: table.numbers[name] for name in names} for role, names in here.items()}
    for role, other in apart.items():
        columns[role] = _joined(other, base, role, keys, as_names(other.key) or key, table)
    [proxy], errors = (
        columns["proxy"].values(),
        next(iter(columns["standard_error"].values()), None),
    )
    if errors is not None and errors.min() < 0:
        raise InputError(f"{table.place(int(errors.argmin()))}: its standard error is negative.")
    points = _each_once(
        Points(table.numbers[source.heavy], proxy, errors, columns["factors"]), table
    )
    if values == "loss":
        return points
    today = 0.0 if values == "pnl" else source.current if source.current is not None else current
    if today is None:
        raise InputError(f"{table.reading.name} holds own funds, so it needs 'current'.")
    return replace(points, heavy=today - points.heavy, proxy=today - points.proxy)


def _each_once(points: Points, table: Table) -> Points:
    """Rows of one scenario are one point, with the mean of its different heavy valuations.

    A scenario is known by its proxy value and its factors or, without those, its heavy value.
    """
    heavy, count = points.heavy, points.heavy.size
    marks = [points.proxy, *(points.factors.values() or [heavy])]
    if not points.factors:
        # At a cap or at zero, both models give one value for many different scenarios.
        marks.append(np.where(heavy == points.proxy, np.arange(count), -1))
    _, first, point = np.unique(
        np.column_stack(marks), axis=0, return_index=True, return_inverse=True
    )
    if first.size == count:
        return points
    found = (
        f"{table.reading.name} has {count:,} rows but only {first.size:,} different points, and "
        "each was counted once."
    )
    if first.size < 0.9 * count:
        raise_caveats([Caveat("repeated_rows", f"{found} Check that it is the file meant.")])
    else:
        raise_caveats([Caveat("repeated_points", found, blocks_green=False)])
    valuations = np.unique(np.column_stack([point.ravel(), heavy]), axis=0)
    times = np.bincount(own := valuations[:, 0].astype(int))
    order = np.argsort(first)
    rows, errors = first[order], points.standard_errors
    return Points(
        (np.bincount(own, valuations[:, 1]) / times)[order],
        points.proxy[rows],
        None if errors is None else errors[rows] / np.sqrt(times[order]),
        {name: column[rows] for name, column in points.factors.items()},
    )


def _keys(table: Table, names: Sequence[str]) -> pl.Series:
    keys = joined([table.keys[name] for name in names]).cast(pl.String)
    folded = keys.str.to_lowercase()
    if (again := ~folded.is_first_distinct()).any():
        at = again.arg_true()[0]
        raise InputError(
            f"{table.place(at)}: the key {quote(keys[at])} stands a second time "
            f"({counted(int(again.sum()), 'repeat')} in all). Keep one row for each point."
        )
    return keys


def _joined(
    source: JoinedSource, base: Path, role: str, keys: pl.Series, key: Sequence[str], points: Table
) -> dict[str, Floats]:
    """The columns of a further file, in the order of the points."""
    names: list[str | None] = [*as_names(source.column)]
    if role != "factors" and len(names) > 1:
        raise InputError(f"'{role}' takes one column, not {quotes(names)}.")
    everything = role == "factors" and not names
    request = Request(names or ([] if everything else [None]), keys=key, other_numbers=everything)
    table, _ = read_requested(source, base, request)
    record(table.reading.telling("a validation point"))
    own = _keys(table, key)
    rows = keys.str.to_lowercase().replace_strict(
        own.str.to_lowercase(), pl.Series(np.arange(table.rows)), default=None
    )
    file, other = table.reading.name, points.reading.name
    if rows.has_nulls():
        lacking = keys.filter(rows.is_null()).to_list()
        raise InputError(
            f"{file} has no row for {counted(len(lacking), 'point')} of {other}: "
            f"{quotes(lacking, most=6)}. Supply them, or check 'key'."
        )
    if spare := own.filter(~pl.Series(np.isin(np.arange(table.rows), rows))).to_list():
        message = (
            f"{file} has {counted(len(spare), 'row')} without a point in {other}: "
            f"{quotes(spare, most=6)}. They were left out."
        )
        # A full run has more scenarios than points, but no valuation has a spare standard error.
        is_odd = role == "standard_error"
        advice = " Check that these standard errors belong to these points." if is_odd else ""
        raise_caveats([Caveat("unmatched_rows", message + advice, blocks_green=is_odd)])
    return {str(name): column[rows.to_numpy()] for name, column in table.numbers.items()}
