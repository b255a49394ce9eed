"""One file's rows as scenarios: what a row is, and the sums, weights and groups that follow."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.base.caveats import raise_caveats
from riskval.base.words import counted, quote, quotes
from riskval.errors import InputError
from riskval.inputs import limits
from riskval.inputs.cells.keys import distinct, joined, natural_order
from riskval.inputs.doubts import columns, histories, values, words
from riskval.inputs.scenarios import catastrophe, years
from riskval.inputs.scenarios.catastrophe import Oasis
from riskval.inputs.scenarios.source import ScenarioSource, Values
from riskval.inputs.sources import Reading, as_names
from riskval.inputs.tables.layout import folded
from riskval.inputs.tables.parallel import parse_all
from riskval.inputs.tables.reader import Request, Table, name_of
from riskval.inputs.tables.subtotals import refuse_subtotals, subtotals
from riskval.inputs.tables.unused import Unused


@dataclass(frozen=True)
class Keyed:
    """A run's values in ascending order of key; in a year loss table, the years with an event.

    `source` has every key that the file itself settled. `values` and `categories` have a column
    for each of the `samples`, and `weights` and `groups` one entry for each key. `row` says what
    one row of the file is, and `column` is the name of the values.
    """

    label: str
    source: ScenarioSource
    reading: Reading
    row: str
    column: str
    keys: pl.Series | None
    values: Floats
    categories: dict[str, Floats] = field(default_factory=dict)
    weights: Floats | None = None
    groups: NDArray[Any] | None = None
    samples: tuple[int, ...] = (1,)
    may_be_a_history: bool = False


@dataclass
class _Plan:
    """The columns to read. Those of an Oasis table are settled once its header is known."""

    name: str
    source: ScenarioSource
    kind: Values
    categories: Sequence[str]
    drivers: Sequence[str]
    # Further drivers, which are read if the file has them.
    optional: Sequence[str] = ()
    oasis: Oasis | None = None
    # Whether the spec's key names the sample too, so that `scenarios` may count the samples' years.
    counts_samples: bool = False

    @property
    def summed(self) -> bool:
        """Whether the total is the sum of the categories."""
        named = self.source.column or self.source.sum_of
        return not named and bool(self.categories) and self.kind != "own_funds"

    @property
    def table(self) -> object:
        """Equal for runs that are columns of one table, which is then read once for all."""
        if not self.source.column or self.source.missing == "skip":
            return self.name
        keys = ScenarioSource.model_fields.keys() - {"column", "current"}
        return (self.source.model_dump_json(include=keys),)

    def request(self) -> Request:
        source, oasis = self.source, self.oasis
        weight, keys = as_names(source.weight), as_names(source.key)
        return Request(
            numbers=[
                *([] if self.summed else source.sum_of or [source.column]),
                *self.categories,
                *self.drivers,
                *weight,
            ],
            unscaled=[*self.drivers, *weight],
            keys=[*keys, *as_names(source.group), *(oasis.labels if oasis else ())],
            texts=as_names(source.category),
            examine=True,
            together=keys[0] if keys else None,
            choose=partial(oasis.choose_rows, source=source) if oasis else None,
        )

    def settle(self, names: Sequence[str], where: str) -> Request:
        source = self.source
        self.oasis = oasis = Oasis.of(names, where)
        if oasis is None:
            catastrophe.refuse_by_names(names, source, where)
            there = set() if source.scenarios else set(map(folded, names))
            self.drivers = [*self.drivers, *(n for n in self.optional if folded(n) in there)]
        else:
            keys = [
                key for key in as_names(source.key) if folded(key) != folded(oasis.sample or "")
            ]
            self.counts_samples = len(keys) < len(as_names(source.key))
            if folded(oasis.event or "") in map(folded, keys):
                raise InputError(
                    f"{where} is a period loss table, whose events add up to years. Set 'key: "
                    f"{oasis.period}'."
                )
            settled = {"key": tuple(keys) or oasis.period, "weight": source.weight or oasis.weight}
            if not (self.summed or source.sum_of):
                settled["column"] = source.column or oasis.loss
            self.source = source.model_copy(update=settled)
        if problem := self._problem():
            raise InputError(f"The run {_label(self.name, where)} {problem}.")
        return self.request()

    def _problem(self) -> str | None:
        source, long = self.source, self.source.scenarios or self.oasis
        if self.kind == "own_funds" and long:
            return (
                "is a year loss table, which sums a year's rows and counts absent years as zero. "
                "That suits losses and P&L, but not own funds: check 'values'"
            )
        if self.kind == "own_funds" and source.current is None:
            return "needs 'current', its own funds today, to turn own funds into losses"
        if self.drivers and long:
            return "is a year loss table, whose rows add up to years, as drivers do not"
        if source.category and not long:
            return (
                "has a 'category' column, so it is a year loss table. Give 'scenarios', the number "
                "of simulated years, since years with no event are absent"
            )
        if long and source.key is None:
            return "gives 'scenarios', so it needs 'key', the column with the year"
        if source.samples and not (self.oasis and self.oasis.sample):
            return (
                "gives 'samples', but is no Oasis sample table. List the sample's column in 'key'"
            )
        return None


def read_rows(
    sources: Mapping[str, ScenarioSource],
    base: str | Path,
    kind: Values,
    categories: Sequence[str],
    *,
    opposite: bool = False,
    capital: bool = True,
    drivers: Sequence[str] = (),
    optional: Sequence[str] = (),
) -> list[Keyed]:
    """Read the named runs. Their `categories` may have the `opposite` sign of the total."""
    plans = [
        _Plan(name, source, kind, () if source.category else categories, drivers, optional)
        for name, source in sources.items()
    ]
    tables: dict[object, list[_Plan]] = defaultdict(list)
    for plan in plans:
        tables[plan.table].append(plan)
    reads = [
        (own[0].source, _joint([p.request() for p in own]), partial(_settle, own))
        for own in tables.values()
    ]
    runs: dict[str, Keyed] = {}
    with closing(parse_all(reads, base)) as parsed:
        for own in tables.values():
            read = next(parsed).announced()
            runs |= {plan.name: _keyed(plan, *read, base, opposite, capital) for plan in own}
    return [runs[name] for name in sources]


def _settle(plans: Sequence[_Plan], names: Sequence[str], where: str) -> Request:
    return _joint([plan.settle(names, where) for plan in plans])


def _joint(requests: Sequence[Request]) -> Request:
    """One request for runs that differ only in their columns of values."""
    numbers = dict.fromkeys(name for request in requests for name in request.numbers)
    return replace(requests[0], numbers=[*numbers])


def _keyed(
    plan: _Plan, table: Table, unused: Unused, base: str | Path, opposite: bool, capital: bool
) -> Keyed:
    name, source, kind, drivers = plan.name, plan.source, plan.kind, plan.drivers
    file = table.reading.name
    parts = {column: table.numbers[column] for column in plan.categories}
    for added in (plan.categories, source.sum_of) if source.total_rows == "auto" else ():
        found = [*subtotals({column: table.numbers[column] for column in added})]
        refuse_subtotals(found, file, "column", "Name either it or its parts.")
    if plan.summed:
        amounts = (-1 if opposite else 1) * np.sum(list(parts.values()), axis=0)
        # The only other column is the total, if it looks like one.
        if len(unused.columns) == 1 and columns.is_total(unused.columns[0], amounts[unused.at]):
            named = {name: source.model_copy(update={"column": unused.columns[0].name})}
            [run] = read_rows(named, base, kind, plan.categories, capital=capital, drivers=drivers)
            return run
        raise_caveats(columns.total(unused, amounts))
        column = ""
    elif source.sum_of:
        amounts, column = np.sum([table.numbers[one] for one in source.sum_of], axis=0), ""
    else:
        amounts, column = table.numbers[source.column], name_of(table, source.column)
        raise_caveats(
            values.column_name(file, column, kind, amounts),
            values.id_as_loss(file, column, amounts),
        )

    parts |= {column: table.numbers[column] for column in drivers}
    key = as_names(source.key)
    keys = joined([table.keys[part] for part in key]) if key else None
    weights = _weights(table, source)
    groups = table.keys[source.group] if source.group else None
    label = _label(name, file)
    run = Keyed(label, source, table.reading, "", column, keys, amounts, parts, weights, groups)
    losses = amounts if kind == "loss" else -amounts
    if keys is not None and (source.scenarios or plan.oasis):
        run = _year_table(run, keys, table, plan)
        if not plan.oasis:
            raise_caveats(columns.versions(unused, amounts, keys))
    else:
        catastrophe.refuse_curve(unused, losses, file)
        run = replace(
            run, may_be_a_history=not (capital or key) and columns.may_be_a_history(unused)
        )
        _doubt_rows(run, unused, capital)
        run = _scenario_table(run, table, capital)
    if weights is None:
        raise_caveats(columns.weights(unused, losses, run.source.scenarios))
    if plan.summed:
        return replace(run, row=f"{run.row}; the total is the sum of the categories")
    return run


def _label(name: str, file: str) -> str:
    """What follows "the run" in a message."""
    return f"{quote(name)} ({file})" if name else f"of {file}"


def _weights(table: Table, source: ScenarioSource) -> Floats | None:
    if source.weight is None:
        return None
    weights = table.numbers[source.weight]
    if weights.min() < 0:
        at = int(weights.argmin())
        raise InputError(
            f"{table.place(at)}: the weight {weights[at]:g} in column {quote(source.weight)} is "
            "negative. Check 'weight'."
        )
    return weights


def _doubt_rows(run: Keyed, unused: Unused, capital: bool) -> None:
    """The doubts about a table whose every row is taken to be a scenario."""
    key = as_names(run.source.key)
    raise_caveats(columns.versions(unused, run.values, None))
    if run.groups is None:
        raise_caveats(columns.years(unused, key[0] if key else None, capital=capital))
    if run.may_be_a_history and columns.dates_of(unused):
        subject = f"The values of {unused.file}"
        raise_caveats(histories.scale_break(subject, run.values, None))
        raise_caveats(histories.zeros(subject, run.values, None))
        raise_caveats(histories.weekends(subject, run.values, None))
        raise_caveats(histories.running_total(subject, run.values, None))
    for column in unused.columns if not key and unused.at.size == unused.rows else ():
        numbers = None if column.fractional or column.calendar_years else column.numbers
        if numbers is not None and column.name in words.SCENARIO and (np.diff(numbers) > 0).all():
            raise_caveats(values.absent_years(run.label, numbers.astype(np.int64), run.values))


def _scenario_table(run: Keyed, table: Table, capital: bool) -> Keyed:
    order: Any = slice(None)
    keys, row = run.keys, "a scenario" if capital or run.source.key else "a scenario or observation"
    if keys is not None:
        ranked = natural_order(keys)
        keys = keys.gather(ranked)
        order = ranked if (ranked[1:] < ranked[:-1]).any() else order
        if (again := (keys == keys.shift(1)).fill_null(False)).any():
            at = again.arg_true()[0]
            rows = sorted(ranked[at - 1 : at + 1])
            raise InputError(
                f"{table.place(rows[1])}: the key {quote(keys[at])} of column "
                f"{quotes(as_names(run.source.key))} is repeated from "
                f"{table.place(rows[0]).rpartition(', ')[2]} "
                f"({counted(int(again.sum()), 'repeat')} in all). If this is a year loss table "
                "with a row per event, give 'scenarios', the number of simulated years. If the "
                "file holds several runs or entities, choose one with 'filter'. If it takes "
                "several columns to name a scenario, list them in 'key'."
            )
    if run.weights is not None and not run.weights.any():
        raise InputError(
            f"{table.reading.name}: every weight in {quote(run.source.weight)} is zero."
        )
    return replace(
        run,
        row=row,
        keys=keys,
        values=run.values[order, None],
        categories={name: part[order, None] for name, part in run.categories.items()},
        weights=None if run.weights is None else run.weights[order],
        groups=None if run.groups is None else run.groups[order],
    )


def _year_table(run: Keyed, keys: pl.Series, table: Table, plan: _Plan) -> Keyed:
    source, oasis = run.source, plan.oasis
    order = natural_order(keys)
    keys = keys.gather(order)
    first = (keys != keys.shift(1)).fill_null(True).to_numpy()
    year = np.empty(len(order), dtype=np.int64)
    year[order] = np.cumsum(first) - 1
    keys, leading = keys.filter(pl.Series(first)), order[first]

    def by_year(cells: NDArray[Any] | None, column: str | None) -> NDArray[Any] | None:
        if cells is not None and (odd := cells != cells[leading][year]).any():
            at = int(odd.argmax())
            raise InputError(
                f"{table.place(at)}: column {quote(column)} has {quote(cells[at])}, but "
                f"{quote(cells[leading[year[at]]])} elsewhere in the year "
                f"{quote(keys[int(year[at])])}. A weight or group belongs to the whole year; check "
                "'key', 'weight' and 'group'."
            )
        return None if cells is None else cells[leading]

    weights, groups = by_year(run.weights, source.weight), by_year(run.groups, source.group)
    samples: tuple[int, ...] = (1,)
    sample: Any = 0
    if oasis and oasis.sample and table.keys[oasis.sample][0] > 0:
        samples, sample = years.samples(table.keys[oasis.sample], oasis.sample, source, run.label)
    size = years.number_of_years(
        run.label, source, keys, weights, len(samples) * plan.counts_samples
    )
    if size * len(samples) > limits.ROWS:
        raise InputError(
            f"The run {run.label} has {size:,} periods of {len(samples):,} samples, and the limit "
            f"is {limits.ROWS:,} years. Choose fewer samples with 'filter'."
        )
    cell, shape = year * len(samples) + sample, (len(keys), len(samples))

    def total(amounts: Floats) -> Floats:
        # Adding in order of size makes the sums independent of the rows' order, to the last bit.
        by_size = np.argsort(amounts)
        sums = np.bincount(cell[by_size], amounts[by_size], shape[0] * shape[1])
        return sums.astype(np.float64).reshape(shape)

    parts = run.categories | _by_category(table, source, run.values)
    totals, parts = total(run.values), {name: total(part) for name, part in parts.items()}
    if source.category and source.total_rows == "auto":
        _check_categories(parts, table, source, int(np.bincount(cell).max()))
    if weights is not None:
        losses = totals.mean(axis=1) * (1 if plan.kind == "loss" else -1)
        weights = years.probabilities(run.label, weights, losses, size)
    row = f"an event's {oasis.content(table.keys)}, as Oasis writes it" if oasis else "an event"
    row += f". Rows with the same {quotes(as_names(source.key))} add up to a year"
    if len(samples) > 1:
        row += (
            f" in each of {len(samples):,} samples, and a period's samples are resampled together"
        )
    return replace(
        run,
        source=source.model_copy(update={"scenarios": size}),
        row=f"{row}; {len(keys):,} of {size:,} {'periods' if oasis else 'years'} have an event",
        keys=keys,
        values=totals,
        categories=parts,
        weights=weights,
        groups=groups,
        samples=samples,
    )


def _check_categories(
    parts: Mapping[str, Floats], table: Table, source: ScenarioSource, most_rows: int
) -> None:
    """A label whose years are the sums of other labels' years, or the same as another's."""
    found = [*subtotals(parts, summed=most_rows)]
    refuse_subtotals(found, table.reading.name, "category", "Choose the others with 'filter'.")
    for name, same in found[:1]:
        raise_caveats(
            [columns.version_doubt(table.reading.name, source.category or "", [name, *same])]
        )


def _by_category(table: Table, source: ScenarioSource, amounts: Floats) -> dict[str, Floats]:
    """The amounts of each risk category that the column `category` names."""
    if not source.category:
        return {}
    names = pl.Series(table.texts[source.category].tolist())
    spellings = names.unique().sort().to_list()
    if len(spellings) > limits.CATEGORIES:
        raise InputError(
            f"{table.reading.name}: column {quote(source.category)} has {len(spellings):,} risk "
            f"categories, and the limit is {limits.CATEGORIES}. Leave out 'category' and, to add "
            "them all up, list them in 'filter'."
        )
    if columns.gross_and_net(spellings):
        raise_caveats([columns.version_doubt(table.reading.name, source.category, spellings)])
    parts = {}
    for name in distinct(spellings):
        same = [other for other in spellings if other.casefold() == name.casefold()]
        parts[name] = np.where(names.is_in(same).to_numpy(), amounts, 0.0)
    return parts
