"""Runs of a capital model as aligned arrays of losses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import Field

from riskval._result import issue_warnings
from riskval.errors import InputError, did_you_mean
from riskval.inputs import limits
from riskval.inputs._wording import count, listing, quote
from riskval.inputs.fields import Count, Number, Text
from riskval.inputs.plausibility import doubts_about_pair, doubts_about_run, doubts_about_years
from riskval.inputs.sources import Reading, Source
from riskval.inputs.tables import Table, read_table

Floats = NDArray[np.float64]
Values = Literal["own_funds", "pnl", "loss"]


class ScenarioSource(Source):
    """One run of a capital model: a row per scenario, or a year loss table in long form."""

    column: Text | None = Field(
        None, description="The column of values. Not needed if the file has only one."
    )
    current: Number | None = Field(
        None, description="Own funds today, in the file's unit. Needed if the values are own funds."
    )
    scenarios: Count | None = Field(
        None,
        ge=1,
        le=limits.ROWS,
        description="For a year loss table with a row per event: the number of simulated years. "
        "Rows with the same key are summed, and absent years count as zero.",
    )
    category: Text | None = Field(
        None, description="For a year loss table: the column that names each row's risk category."
    )


@dataclass(frozen=True)
class Run:
    """A run's losses by scenario. `categories` are aligned with them, with the file's own sign."""

    losses: Floats
    current: float | None
    categories: dict[str, Floats]
    reading: Reading


@dataclass(frozen=True)
class _Keyed:
    """A run's values in ascending order of key. In a long table, the years with an event."""

    label: str
    source: ScenarioSource
    reading: Reading
    keys: pl.Series | None
    values: Floats
    categories: dict[str, Floats] = field(default_factory=dict)

    def take(self, rows: NDArray[np.integer], keys: pl.Series | None) -> "_Keyed":
        parts = {name: part[rows] for name, part in self.categories.items()}
        return replace(self, keys=keys, values=self.values[rows], categories=parts)


def read_runs(
    sources: Mapping[str, ScenarioSource],
    base: str | Path,
    *,
    values: Values,
    key: str | None,
    paired: bool = True,
    categories: Sequence[str] = (),
) -> dict[str, Run]:
    """Read runs of a model as losses: current − own funds, −P&L, or the losses themselves.

    With a `key` the scenarios are in its natural order, so that no result depends on the order of
    a file's rows; the years that no year loss table lists come last. Without one, rows pair by
    position. `categories` names columns or, for a source with `category`, values of that column
    (all of them if none is named).
    """
    for name, source in sources.items():
        _check_source(name, source, values, key)
    runs = [_read(name, source, base, key, categories) for name, source in sources.items()]
    runs = _same_categories(runs, categories)
    runs = _pair(runs, key) if paired else [_pair([run], key)[0] for run in runs]

    doubts = []
    result = {}
    for name, run in zip(sources, runs, strict=True):
        current = run.source.current
        if values == "own_funds" and current is not None:
            losses = current - run.values
        else:
            losses = 0.0 - run.values if values == "pnl" else run.values
        result[name] = Run(losses, current, run.categories, run.reading)
        doubts += doubts_about_run(run.label, run.values, values, current)
        numbered = run.keys is not None and run.keys.dtype != pl.String
        if numbered and values != "own_funds" and not run.source.scenarios:
            doubts += doubts_about_years(run.label, np.asarray(run.keys), run.values)
    for first, second in pairwise(runs):
        labels = first.label, second.label
        doubts += doubts_about_pair(labels, first.values, second.values, paired=paired)
    issue_warnings(doubts)
    return result


def _check_source(name: str, source: ScenarioSource, values: Values, key: str | None) -> None:
    problem = None
    if values == "own_funds" and source.current is None:
        problem = "needs 'current', its own funds today, to turn own funds into losses"
    elif source.category and not source.scenarios:
        problem = (
            "has a 'category' column, so it is a year loss table. Give 'scenarios', the number "
            "of simulated years, since years with no event are absent"
        )
    elif source.scenarios and key is None:
        problem = "gives 'scenarios', so the analysis needs 'key', the column with the year"
    elif source.scenarios and values == "own_funds":
        problem = (
            "gives 'scenarios', which sums a year's rows and counts absent years as zero. "
            "That suits losses and P&L, but not own funds"
        )
    if problem:
        raise InputError(f"The run {quote(name)} {problem}.")


def _read(
    name: str, source: ScenarioSource, base: str | Path, key: str | None, categories: Sequence[str]
) -> _Keyed:
    columns = () if source.category else categories
    table = read_table(
        source,
        base,
        numbers=[source.column, *columns],
        keys=[key] if key is not None else [],
        texts=[source.category] if source.category else [],
    )
    label = f"{quote(name)} ({table.reading.name})"
    parts = {column: table.numbers[column] for column in columns}
    run = _Keyed(label, source, table.reading, None, table.numbers[source.column], parts)
    if key is None:
        return run
    found = table.keys[key]
    keys = pl.Series(found) if found.dtype.kind == "i" else pl.Series(found.tolist())
    order = _natural_order(keys)
    keys = keys.gather(order)
    first = (keys != keys.shift(1)).fill_null(True).to_numpy()
    if source.scenarios:
        return _sum_years(run, table, keys, order, first)
    if not first.all():
        at = int(first.argmin())
        rows = sorted(order[at - 1 : at + 1])
        raise InputError(
            f"{table.place(rows[1])}: the key {quote(keys[at])} of column {quote(key)} is "
            f"repeated from {table.place(rows[0]).rpartition(', ')[2]} "
            f"({count(int((~first).sum()), 'repeat')} in all). If this is a year loss table with "
            "a row per event, give 'scenarios', the number of simulated years. If the file holds "
            "several runs or entities, choose one with 'filter'."
        )
    return run.take(order, keys)


def _natural_order(keys: pl.Series) -> NDArray[np.integer]:
    """The order in which S2 comes before S10."""
    if keys.dtype != pl.String:
        return keys.arg_sort().to_numpy()
    padded = keys.str.to_lowercase().str.replace_all("([0-9]+)", "0" * 40 + "${1}")
    padded = padded.str.replace_all("0*([0-9]{40,})", "${1}")
    frame = pl.DataFrame({"padded": padded, "key": keys})
    return frame.select(pl.arg_sort_by("padded", "key")).to_series().to_numpy()


def _sum_years(
    run: _Keyed, table: Table, keys: pl.Series, order: NDArray[np.integer], first: NDArray[np.bool_]
) -> _Keyed:
    years = np.empty(len(order), dtype=np.int64)
    years[order] = np.cumsum(first) - 1
    n_years = int(first.sum())

    def total(amounts: Floats) -> Floats:
        # Adding in order of size makes the sums independent of the rows' order, to the last bit.
        by_size = np.argsort(amounts)
        return np.bincount(years[by_size], amounts[by_size], n_years).astype(np.float64)

    parts = {name: total(part) for name, part in run.categories.items()}
    if run.source.category:
        names = pl.Series(table.texts[run.source.category].tolist())
        spellings = names.unique().sort().to_list()
        if len(spellings) > limits.CATEGORIES:
            raise InputError(
                f"{table.reading.name}: column {quote(run.source.category)} has "
                f"{len(spellings):,} risk categories, and the limit is {limits.CATEGORIES}."
            )
        for name in _distinct(spellings):
            same = [other for other in spellings if other.casefold() == name.casefold()]
            parts[name] = total(np.where(names.is_in(same).to_numpy(), run.values, 0.0))
    keys = keys.filter(pl.Series(first))
    return replace(run, keys=keys, values=total(run.values), categories=parts)


def _distinct(names: Sequence[str]) -> list[str]:
    """One spelling, the first, of each name that differs by more than case."""
    return sorted({name.casefold(): name for name in reversed(names)}.values(), key=str.casefold)


def _same_categories(runs: list[_Keyed], wanted: Sequence[str]) -> list[_Keyed]:
    found = _distinct([name for run in runs for name in run.categories])
    for name in wanted:
        if name.casefold() not in map(str.casefold, found):
            raise InputError(
                f"No run has the risk category {quote(name)}.{did_you_mean(name, found)} "
                f"The categories are {listing(found)}."
            )
    same = []
    for run in runs:
        own = {name.casefold(): part for name, part in run.categories.items()}
        names = wanted or (found if run.source.category else ())
        zeros = np.zeros(len(run.values))
        same.append(replace(run, categories={n: own.get(n.casefold(), zeros) for n in names}))
    return same


def _pair(runs: list[_Keyed], key: str | None) -> list[_Keyed]:
    """The runs with the same scenario at each position."""
    sizes = [run.source.scenarios or len(run.values) for run in runs]
    keys = [run.keys for run in runs if run.keys is not None]
    long = any(run.source.scenarios for run in runs)
    if len(set(sizes)) > 1 and (not keys or long):
        other = next(i for i, size in enumerate(sizes) if size != sizes[0])
        raise InputError(
            f"The run {runs[0].label} has {count(sizes[0], 'scenario')} and {runs[other].label} "
            f"has {sizes[other]:,}, so they cannot be paired. If they are independent runs, set "
            "'paired: false'."
        )
    if not keys:
        return runs
    if len({column.dtype for column in keys}) > 1:
        keys = [column.cast(pl.String) for column in keys]
    if not long and all(column.equals(keys[0]) for column in keys):
        return runs
    if keys[0].dtype == pl.String:
        folded = [column.str.to_lowercase() for column in keys]
        if all(column.n_unique() == len(column) for column in folded):
            keys = folded
    every = pl.concat(keys).unique()
    every = every.gather(_natural_order(every))
    for run, column in zip(runs, keys, strict=True):
        if not run.source.scenarios and len(column) < len(every):
            raise _missing_keys(run, column, runs, keys, key)
    if len(every) > sizes[0]:
        raise InputError(
            f"Column {quote(key)} of {listing([run.label for run in runs], quoted=False)} has "
            f"{len(every):,} different years, but 'scenarios' is {sizes[0]:,}."
        )
    _check_numbering(every, runs, sizes[0], key)
    index = every.to_frame("key").with_row_index("at")
    paired = []
    for run, column in zip(runs, keys, strict=True):
        joined = column.to_frame("key").join(index, on="key", how="left", maintain_order="left")
        at = joined["at"].to_numpy()
        parts = {name: _spread(part, at, sizes[0]) for name, part in run.categories.items()}
        paired.append(replace(run, values=_spread(run.values, at, sizes[0]), categories=parts))
    return paired


def _spread(values: Floats, at: NDArray[np.integer], size: int) -> Floats:
    full = np.zeros(size)
    full[at] = values
    return full


def _check_numbering(years: pl.Series, runs: list[_Keyed], size: int, key: str | None) -> None:
    """Warn if years that are numbered 1, 2, 3… do not fit `scenarios`: it scales every result."""
    if years.dtype == pl.String or len(years) == size:
        return
    low, high = years[0], years[-1]
    # If events fall on years at random, so long a gap at the end has a chance below e^-20.
    ends_early = 0 <= low <= high < size and len(years) * np.log(size / max(high, 1)) > 20
    if high - low >= size or ends_early:
        files = listing(list(dict.fromkeys(run.reading.name for run in runs)), quoted=False)
        issue_warnings(
            [
                f"The years in column {quote(key)} of {files} run from {low:,} to {high:,}, but "
                f"the number of simulated years is given as {size:,}. If that number is wrong, "
                "so is every figure based on it."
            ]
        )


def _missing_keys(
    run: _Keyed, own: pl.Series, runs: list[_Keyed], keys: list[pl.Series], key: str | None
) -> InputError:
    absent = [column.filter(~column.is_in(own.implode())) for column in keys]
    other = next(i for i, column in enumerate(absent) if len(column))
    shown = listing(absent[other].head(5).to_list())
    return InputError(
        f"The run {run.label} lacks {count(len(absent[other]), 'key')} of column {quote(key)} "
        f"that {runs[other].label} has: {shown}{' and others' if len(absent[other]) > 5 else ''}. "
        "If the runs are independent, set 'paired: false'. If years with no event are left out, "
        "give 'scenarios', the number of simulated years."
    )
