"""Runs of a model as aligned arrays of losses, with their weights and groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat, holding, raise_caveats
from riskval.base.words import figure, quote, quotes
from riskval.bootstrap.sample import Sample
from riskval.change.materiality import SCR
from riskval.errors import ArgumentError, InputError, did_you_mean
from riskval.inputs.cells.keys import distinct
from riskval.inputs.doubts import values as plausible
from riskval.inputs.scenarios.pairing import pair
from riskval.inputs.scenarios.rows import Keyed, read_rows
from riskval.inputs.scenarios.source import ScenarioSource, Values
from riskval.inputs.sources import Reading, as_names, record


@dataclass(frozen=True)
class Run:
    """A run's losses by scenario. `categories` are aligned with them, with the file's own sign.

    `weights` add up to 1, and `groups` number the scenarios that must be resampled together. Both
    are None for independent, equally likely scenarios.
    """

    losses: Floats
    current: float | None
    categories: dict[str, Floats]
    reading: Reading
    weights: Floats | None = None
    groups: NDArray[Any] | None = None
    # The scenarios' names, where a reader was asked for them.
    keys: pl.Series | None = field(default=None, kw_only=True, repr=False)


def read_runs(
    sources: Mapping[str, ScenarioSource],
    base: str | Path,
    *,
    values: Values,
    key: str | Sequence[str] | None,
    paired: bool = True,
    categories: Sequence[str] = (),
    category_values: Literal["loss", "pnl"] | None = None,
    drivers: Sequence[str] = (),
) -> dict[str, Run]:
    """Read runs of a model as losses: current − own funds, −P&L, or the losses themselves.

    Parameters
    ----------
    sources
        Each run's file by name.
    base
        The folder that their paths are relative to.
    values
        What the files hold: "own_funds", "pnl" or "loss".
    key
        The column or columns that name a scenario. Scenarios then come in its natural order, so
        that no result depends on the order of a file's rows; the years that no year loss table
        lists come last. With None, rows pair by position.
    paired
        Whether the runs share their scenarios.
    categories
        Columns or, for a source with `category`, values of that column (all if none is named).
    category_values
        Where the total is the categories' sum: what they hold, if not what `values` says.
    drivers
        Columns of risk factors. They stand among the `categories`, but are not scaled or summed.

    Returns
    -------
    dict of Run
        Under the names of `sources`.

    Raises
    ------
    InputError
        If a file is wrong or ambiguous, paired runs differ in their scenarios, or no run has a
        category that is named.

    Warns
    -----
    RiskvalWarning
        For each doubt about the data.

    Examples
    --------
    >>> source = ScenarioSource(file="synthetic:capital/before", column="own_funds", current=1250)
    >>> runs = read_runs({"before": source}, ".", values="own_funds", key="scenario")
    >>> runs["before"].losses[:2]
    array([-125.3 , -140.77])
    """
    opposite = category_values not in (None, values)
    sources = {name: _with_key(source, key) for name, source in sources.items()}
    keyed = read_rows(sources, base, values, categories, opposite=opposite, drivers=drivers)
    keyed = _same_categories(keyed, [*categories, *drivers])
    keyed = pair(keyed) if paired else [pair([run])[0] for run in keyed]
    runs, own = zip(*(_finished(run, values, capital=True) for run in keyed), strict=True)
    samples = [Sample(run.losses, run.weights) for run in runs]
    joint = [
        doubt
        for (first, one), (second, other) in pairwise(zip(keyed, samples, strict=True))
        for doubt in plausible.of_pair((first.label, second.label), (one, other), paired=paired)
    ]
    # A doubt about two runs says more than the same about one of them.
    said = {doubt.name for doubt in joint}
    raise_caveats(joint, [doubt for doubts in own for doubt in doubts if doubt.name not in said])
    return dict(zip(sources, runs, strict=True))


def read_run(source: ScenarioSource, base: str | Path, *, values: Values) -> Run:
    """One sample of losses on its own, which need not come from a capital model."""
    return read_sample(source, base, values)[0]


def read_sample(source: ScenarioSource, base: str | Path, values: Values) -> tuple[Run, bool]:
    """The same, and whether its rows may be a history in order of time."""
    keyed = read_rows({"": source}, base, values, (), capital=values == "own_funds")
    run, doubts = _finished(pair(keyed, scattered=True)[0], values, capital=values == "own_funds")
    raise_caveats(doubts)
    return run, keyed[0].may_be_a_history


def read_labelled(
    source: ScenarioSource, base: Path, values: Values, key: Sequence[str], factors: Sequence[str]
) -> Run:
    """One run with those of the `factors` that its file has, and its scenarios' keys, if any."""
    rows = read_rows({"data": _with_key(source, key)}, base, values, (), optional=factors)
    [keyed] = pair(rows)
    run, doubts = _finished(keyed, values, capital=True)
    raise_caveats(doubts)
    is_one_each = keyed.keys is not None and len(keyed.keys) == run.losses.size
    return replace(run, keys=keyed.keys) if is_one_each else run


def read_factor(source: ScenarioSource, base: str | Path) -> Run:
    """The scenarios of a risk factor, as they stand. What is odd for a loss is not for a factor."""
    with holding() as raised:
        keyed = pair(read_rows({"": source}, base, "loss", (), capital=False), scattered=True)[0]
    raise_caveats(caveat for caveat in raised if caveat.name != "values")
    return _finished(keyed, "loss", capital=False, noun="value")[0]


def _with_key(source: ScenarioSource, key: str | Sequence[str] | None) -> ScenarioSource:
    return source if source.key else source.model_copy(update={"key": tuple(as_names(key)) or None})


def _same_categories(runs: list[Keyed], wanted: Sequence[str]) -> list[Keyed]:
    found = distinct([name for run in runs for name in run.categories])
    for name in wanted:
        if name.casefold() not in map(str.casefold, found):
            raise InputError(
                f"No run has the risk category {quote(name)}.{did_you_mean(name, found)} "
                f"The categories are {quotes(found)}."
            )
    same = []
    for run in runs:
        own = {name.casefold(): part for name, part in run.categories.items()}
        names = wanted or (found if run.source.category else ())
        zeros = np.zeros(run.values.shape)
        same.append(replace(run, categories={n: own.get(n.casefold(), zeros) for n in names}))
    return same


def _finished(
    run: Keyed, kind: Values, *, capital: bool, noun: str = "loss"
) -> tuple[Run, list[Caveat]]:
    """The run as losses, with its reading recorded, and the doubts about its values."""
    (size, samples), current = run.values.shape, run.source.current
    groups = np.arange(size) if run.groups is None and samples > 1 else run.groups
    weights, groups = (None if a is None else np.repeat(a, samples) for a in (run.weights, groups))
    try:
        given = Sample.of(run.values.ravel(), weights, groups)
    except ArgumentError as error:
        raise InputError(f"The run {run.label}: {error}") from None
    losses = given.losses
    if kind != "loss":
        losses = (current if kind == "own_funds" and current is not None else 0.0) - losses
    sample = given.with_losses(losses)
    scr = sample.value(SCR)

    doubts = list(plausible.of_run(run.label, run.column, given, kind, current))
    if capital and not doubts:
        doubts += plausible.mean_loss(run.label, sample, scr, kind, current)
    numbered = run.keys is not None and run.keys.dtype != pl.String
    if numbered and kind != "own_funds" and not run.source.scenarios:
        doubts += plausible.absent_years(run.label, np.asarray(run.keys), given.losses)

    figures = [f"mean {noun} {figure(sample.mean())}"]
    if sample.size >= 200 and noun == "loss":
        figures.append(f"{'SCR' if capital else 'loss at 1 in 200'} {figure(scr)}")
    if current is not None:
        figures.append(f"current own funds {figure(current)}")
    row = run.row
    if sample.weights is not None:
        row += f"; weighted by {quote(run.source.weight)}"
    if run.source.group and sample.groups is not None:
        row += f"; resampled in {sample.n_units:,} groups by {quote(run.source.group)}"
    reading = record(run.reading.telling(row, "; ".join(figures)))
    parts = {name: part.ravel() for name, part in run.categories.items()}
    return Run(losses, current, parts, reading, sample.weights, sample.groups), doubts
