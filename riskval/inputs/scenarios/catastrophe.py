"""Catastrophe model output: Oasis's period loss tables, and the tables that are no samples.

The columns are those of Open Results Data (ORD) and of ktools' legacy pltcalc. A sample table lists
each event's loss by period and sample, and each period and sample is a year. Negative sample ids
are statistics: −1 is the analytical mean, and −2 to −5 are no losses at all. A moment table lists
each event's mean loss, once for each kind of mean. Both leave out years without a loss.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskval.base.arguments import Floats
from riskval.base.words import listed, quote
from riskval.errors import InputError
from riskval.inputs.cells.keys import read_keys
from riskval.inputs.doubts import words
from riskval.inputs.scenarios.source import ScenarioSource
from riskval.inputs.sources import as_names
from riskval.inputs.tables.body import Body
from riskval.inputs.tables.layout import folded
from riskval.inputs.tables.unused import Unused

_ROLES = {
    "period": ("period", "periodno"),
    "loss": ("loss", "meanloss", "mean"),
    "weight": ("periodweight",),
    "sample": ("sampleid", "sidx"),
    "mean": ("sampletype", "type"),
    "summary": ("summaryid",),
    "event": ("eventid",),
}
_MEANS = {1: "the analytical mean", 2: "the sample mean"}
_USUAL_PERIODS = (2, 5, 10, 20, 25, 50, 100, 200, 250, 500, 1000, 10_000)
_EXPORT = (
    "Export the model's year loss table, with a row for each simulated year and event (in Oasis, "
    "the sample or moment period loss table), and give its 'key' and 'scenarios'."
)


@dataclass(frozen=True)
class Oasis:
    """The names that a period loss table has for these columns."""

    period: str
    loss: str | None
    weight: str | None
    sample: str | None
    mean: str | None
    summary: str | None
    event: str | None

    @classmethod
    def of(cls, names: Sequence[str], where: str) -> "Oasis | None":
        """The table with these columns, if it is a period loss table."""
        known = {folded(name): name for name in names}
        found: dict[str, Any] = {
            role: next((known[name] for name in spellings if name in known), None)
            for role, spellings in _ROLES.items()
        }
        # "type" is Oasis's only in the legacy table.
        if not {"sampletype", "periodno"} & known.keys():
            found["mean"] = None
        marked = found["event"] and any(found[role] for role in ("sample", "mean", "summary"))
        if not found["period"] or not (marked or found["weight"]):
            return None
        if "quantile" in known:
            raise InputError(
                f"{where} is a quantile period loss table, and the quantiles of events do not add "
                "up to that of a year. Export the sample or the moment period loss table."
            )
        return cls(**found)

    @property
    def labels(self) -> list[str]:
        """The columns that say what a row is, beside the period."""
        return [name for name in (self.sample, self.mean, self.summary) if name]

    def choose_rows(self, body: Body, at: Mapping[Any, int], source: ScenarioSource) -> None:
        """Leave out statistics, and refuse rows that would count a loss twice."""
        where = body.grid.where
        if self.sample:
            column = body.column(at[self.sample])
            ids = read_keys(column)
            if ids.dtype.kind != "i" or not ((ids > 0) | (ids == -1)).any():
                raise InputError(
                    f"{where}: column {quote(self.sample)} must number the samples from 1, with −1 "
                    "for the mean. Other negative ids are statistics and no losses; check 'filter'."
                )
            kept = ids > 0 if ids.max() > 0 else ids == -1
            body.leave_out(~kept, "of statistics, whose sample id is not above zero")
        if self.mean and len(kinds := np.unique(read_keys(body.column(at[self.mean])))) > 1:
            named = [f"{kind} is {_MEANS[kind]}" for kind in kinds.tolist() if kind in _MEANS]
            raise InputError(
                f"{where} gives each event's loss more than once: in column {quote(self.mean)}, "
                f"{listed(named or kinds.tolist(), most=12)}. Choose one, as with "
                f"'filter: {{{self.mean}: {kinds[-1]}}}'."
            )
        chosen = [*source.filter, *as_names(source.category)]
        if self.summary and folded(self.summary) not in map(folded, chosen):
            summaries = np.unique(read_keys(body.column(at[self.summary]))).tolist()
            if len(summaries) > 1:
                raise InputError(
                    f"{where} holds {len(summaries):,} summaries, "
                    f"{listed(summaries, most=12)}. Choose among them, as with 'filter: "
                    f"{{{self.summary}: {summaries[0]}}}', or add them up with 'category: "
                    f"{self.summary}' if they are parts of one portfolio."
                )

    def content(self, keys: Mapping[str, Any]) -> str:
        """What a row's amount is, given the table's columns of keys."""
        if self.sample:
            return "loss in one sample" if keys[self.sample][0] > 0 else "analytical mean loss"
        kind = _MEANS.get(keys[self.mean][0], "") if self.mean else ""
        return f"{kind.removeprefix('the ')} loss".strip()


def refuse_by_names(names: Sequence[str], source: ScenarioSource, where: str) -> None:
    """Refuse the event tables, averages and exceedance curves that their header gives away."""
    known = set(map(folded, names))
    if {"eptype", "returnperiod"} <= known or {"summaryid", "returnperiod"} <= known:
        raise _curve(where, "ReturnPeriod")
    moments = {"meanloss", "sdloss"} <= known or {"mean", "standarddeviation"} <= known
    if moments and "summaryid" in known and not known & {"eventid", *_ROLES["period"]}:
        raise InputError(
            f"{where} is an average loss table: a row is the mean annual loss of one summary, so "
            f"the rows are no sample of annual losses. {_EXPORT}"
        )
    if any(name in words.SCENARIO for name in names):
        return
    # With weights that it calls probabilities, a spec may well mean that one event is a scenario.
    rate = next((name for name in names if name in words.RATE), None)
    events = any(name in words.EVENT for name in names)
    if {"eventid", "summaryid"} <= known or (events and rate and not _has_years(names, source)):
        has = f"a rate ({quote(rate)})" if rate else "no period"
        raise InputError(
            f"{where} is an event loss table: a row is an event with {has}, not a simulated year, "
            f"so the rows are no sample of annual losses. {_EXPORT}"
        )


def _has_years(names: Sequence[str], source: ScenarioSource) -> bool:
    keys = {folded(key) for key in as_names(source.key)}
    return bool(source.scenarios) and any(
        folded(name) in keys and name not in words.EVENT for name in names
    )


def refuse_curve(unused: Unused, losses: Floats, where: str) -> None:
    """Refuse losses at chosen return periods or probabilities. A whole ranked run is a sample."""
    order = np.argsort(losses[unused.at], kind="stable")
    for column in unused.columns if unused.at.size == unused.rows else ():
        if column.numbers is None or not np.isfinite(levels := column.numbers[order]).all():
            continue
        # Rarity moves one way with the loss, wherever that moves.
        steps = np.diff(levels)[np.diff(losses[order]) != 0]
        if steps.size < 2 or not ((steps > 0).all() or (steps < 0).all()):
            continue
        with np.errstate(divide="ignore"):
            readings = [1 / levels, levels, 1 - levels, levels / 100, 1 - levels / 100]
        if any(_are_ranks(chances) for chances in readings):
            continue
        usual = max(
            sum(np.isclose(chances, 1 / period).any() for period in _USUAL_PERIODS)
            for chances in readings
        )
        if column.name in words.RARITY or (usual >= 5 and 6 * usual >= levels.size):
            raise _curve(where, column.name)


def _are_ranks(chances: Floats) -> bool:
    """Whether they are 1/n, 2/n, … up to 1, within a rank and the rounding of an export."""
    n = chances.size
    return bool(np.abs(np.sort(chances) - np.arange(0.5, n) / n).max() < 1 / n + 0.01) and n >= 200


def _curve(where: str, column: str) -> InputError:
    return InputError(
        f"{where} is an exceedance curve: a row is the loss at a return period or probability "
        f"({quote(column)}), so the rows are no sample of annual losses. {_EXPORT}"
    )
