"""Runs side by side: the same scenario at each position, and absent years filled in."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.words import counted, listed, quotes
from riskval.errors import InputError
from riskval.inputs.cells.keys import natural_order
from riskval.inputs.scenarios.rows import Keyed
from riskval.inputs.sources import as_names


def pair(runs: list[Keyed], *, scattered: bool = False) -> list[Keyed]:
    """The runs with the same scenario at each position.

    The years that no run lists come last, or are `scattered` among the others as in the simulation.
    """
    sizes = [run.source.scenarios or len(run.values) for run in runs]
    keys = [run.keys for run in runs if run.keys is not None]
    long = any(run.source.scenarios for run in runs)
    if 0 < len(keys) < len(runs):
        bare = next(run for run in runs if run.keys is None)
        raise InputError(
            f"The run {bare.label} needs a 'key', as the run that it is paired with has."
        )
    _check_alike(runs, [len(run.samples) for run in runs], "sample")
    if not keys or long:
        _check_alike(runs, sizes, "scenario")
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
    every = every.gather(natural_order(every))
    for run, column in zip(runs, keys, strict=True):
        if not run.source.scenarios and len(column) < len(every):
            raise _missing_keys(run, column, runs, keys)
    if len(every) > sizes[0]:
        raise InputError(
            f"Column {_key(runs[0])} of {listed([run.label for run in runs], most=12)} has "
            f"{len(every):,} different years, but 'scenarios' is {sizes[0]:,}."
        )
    _check_numbering(every, runs, sizes[0])
    places = _places(every, sizes[0]) if scattered else np.arange(len(every))
    index = pl.DataFrame({"key": every, "at": places})
    positions = [
        column.to_frame("key").join(index, on="key", how="left", maintain_order="left")["at"]
        for column in keys
    ]
    return _filled(runs, [at.to_numpy() for at in positions], sizes[0])


def _key(run: Keyed) -> str:
    return quotes(as_names(run.source.key))


def _check_alike(runs: list[Keyed], sizes: list[int], noun: str) -> None:
    for run, size in zip(runs, sizes, strict=True):
        if size != sizes[0]:
            raise InputError(
                f"The run {runs[0].label} has {counted(sizes[0], noun)} and {run.label} has "
                f"{size:,}, so they cannot be paired. If they are independent runs, set 'paired: "
                "false'."
            )


def _places(years: pl.Series, size: int) -> NDArray[np.int64]:
    """Where the listed years stand among all: by their numbers, or else anywhere in their order."""
    if years.dtype != pl.String and years[-1] - years[0] < size:
        return years.to_numpy() - max(min(years[0], 1), years[-1] - size + 1)
    return np.sort(np.random.default_rng(0).choice(size, len(years), replace=False))


def _filled(runs: list[Keyed], positions: list[NDArray[Any]], size: int) -> list[Keyed]:
    """Each run at its `positions` among `size` years. The absent ones have no loss."""

    def spread(values: NDArray[Any], at: NDArray[Any], absent: Any = 0.0) -> NDArray[Any]:
        full = np.full((size, *values.shape[1:]), absent, dtype=values.dtype)
        full[at] = values
        return full

    # A year has the group that any run gives it, and otherwise one of its own.
    known = np.array(
        [f"\0{i}" for i in range(size if any(r.groups is not None for r in runs) else 0)], object
    )
    for run, at in zip(runs, positions, strict=True):
        if run.groups is not None:
            known[at] = run.groups.astype(str)
    filled = []
    for run, at in zip(runs, positions, strict=True):
        weights, groups = run.weights, None
        if weights is not None:
            weights = spread(weights, at, max(1 - weights.sum(), 0) / max(size - at.size, 1))
        if run.groups is not None:
            groups = known.copy()
            groups[at] = run.groups.astype(str)
        parts = {name: spread(part, at) for name, part in run.categories.items()}
        values = spread(run.values, at)
        filled.append(replace(run, values=values, categories=parts, weights=weights, groups=groups))
    return filled


def _check_numbering(years: pl.Series, runs: list[Keyed], size: int) -> None:
    """Doubt years that are numbered 1, 2, 3… and do not fit `scenarios`: it scales every result."""
    if years.dtype == pl.String or len(years) == size:
        return
    low, high = years[0], years[-1]
    # If events fall on years at random, so long a gap at the end has a chance below e^-20.
    ends_early = 0 <= low <= high < size and len(years) * np.log(size / max(high, 1)) > 20
    if high - low >= size or ends_early:
        files = listed(list(dict.fromkeys(run.reading.name for run in runs)), most=12)
        message = (
            f"The years in column {_key(runs[0])} of {files} run from {low:,} to {high:,}, but the "
            f"number of simulated years is given as {size:,}. If 'scenarios' is wrong, so is every "
            "figure based on it."
        )
        raise_caveats([Caveat("scenarios", message)])


def _missing_keys(
    run: Keyed, own: pl.Series, runs: list[Keyed], keys: list[pl.Series]
) -> InputError:
    absent = [column.filter(~column.is_in(own.implode())) for column in keys]
    other = next(i for i, column in enumerate(absent) if len(column))
    shown = quotes(absent[other].head(5).to_list())
    return InputError(
        f"The run {run.label} lacks {counted(len(absent[other]), 'key')} of column {_key(run)} "
        f"that {runs[other].label} has: {shown}{' and others' if len(absent[other]) > 5 else ''}. "
        "If the runs are independent, set 'paired: false'. If years with no event are left out, "
        "give 'scenarios', the number of simulated years."
    )
