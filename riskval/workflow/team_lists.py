"""The team's findings and registers: read with the spec, and followed after the analyses."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from riskval.base.words import quotes
from riskval.errors import InputError, did_you_mean
from riskval.inputs import Reading, recording
from riskval.report.model import REGISTERS, Action, Earlier, RegisterItem
from riskval.report.tracking import tracked
from riskval.spec.analysis import Analysis
from riskval.spec.findings import check_findings
from riskval.spec.model import Spec

# By an analysis's id, what it recorded.
Results = Mapping[str, Mapping[str, Any]]
_HOLDS = {"findings": "The team's findings", **REGISTERS}


@dataclass(frozen=True)
class TeamLists:
    """The items of each list by its key in the spec, and the `files` by what they hold."""

    items: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    files: Mapping[str, Reading] = field(default_factory=dict)

    def findings(self, spec: Spec, earlier: Earlier | None) -> list[Action]:
        actions = [Action(**one.model_dump()) for one in self.items["findings"]]
        return tracked(actions, earlier.actions if earlier else None, spec.date)

    def registers(
        self, spec: Spec, results: Results, earlier: Earlier | None
    ) -> dict[str, list[RegisterItem]]:
        """Each with the largest effect on the SCR first, and those of no known effect last."""
        effects, scr, found = _effects(spec, results), _scr(spec, results), {}
        for key in REGISTERS:
            items = []
            for one in self.items[key]:
                measured = (
                    {"scr_impact": effects.get(_key(one.sensitivity))} if one.sensitivity else {}
                )
                items.append(RegisterItem(**one.model_dump() | measured, closed=one.closed))
            items.sort(key=lambda item: (item.closed, -_size(item.scr_impact, scr)))
            found[key] = tracked(items, earlier.registers[key] if earlier else None, spec.date)
        return found


def read_lists(spec: Spec, base: Path) -> TeamLists:
    items, files = {}, dict[str, Reading]()
    for key, holds in _HOLDS.items():
        given = getattr(spec, key)
        with recording() as readings:
            items[key] = given if isinstance(given, tuple) else given.read(base, spec.date)
        files |= {holds: readings[0]} if readings else {}
        try:
            if key == "findings":
                check_findings(items[key], [analysis.id for analysis in spec.analyses])
            else:
                _check_runs(items[key], spec)
        except ValueError as error:
            raise InputError(f"{readings[0].name if readings else key}: {error}") from None
    return TeamLists(items, files)


def of_the_firm(spec: Spec) -> list[Analysis]:
    """The analyses of the report's own entity, in its own currency."""
    return [
        one
        for one in spec.analyses
        if one.entity in (None, spec.entity) and one.currency in (None, spec.currency)
    ]


def _key(description: str) -> str:
    """A minus is typed in several ways."""
    return " ".join(re.sub("[−–]", "-", description).casefold().split())


def _check_runs(items: Iterable[Any], spec: Spec) -> None:
    runs = [name for one in of_the_firm(spec) for name in one.runs_with_effects()]
    for item in (one for one in items if one.sensitivity):
        uses = [*map(_key, runs)].count(_key(item.sensitivity))
        opening = f"'{item.title}' takes its effect from the run '{item.sensitivity}', but"
        if uses > 1:
            raise ValueError(f"{opening} {uses} runs have that description.")
        if not uses:
            known = (
                did_you_mean(item.sensitivity, runs) or f" The runs are {quotes(runs) or 'none'}."
            )
            raise ValueError(f"{opening} no sensitivity run of the firm's SCR is called so.{known}")


def _effects(spec: Spec, results: Results) -> dict[str, float]:
    found: dict[str, float] = {}
    for one in (one for one in of_the_firm(spec) if one.runs_with_effects()):
        # A user's notebook may record other results than its kind's.
        with suppress(KeyError, TypeError):
            found |= {_key(name): by for name, by in one.scr_effects(results[one.id]).items()}
    return found


def _scr(spec: Spec, results: Results) -> float | None:
    for one in sorted(of_the_firm(spec), key=lambda one: not one.gives_the_position):
        with suppress(KeyError, TypeError, IndexError):
            if stated := one.stated_scr(results[one.id]):
                return stated.values[0]
    return None


def _size(impact: float | str | None, scr: float | None) -> float:
    """As an amount, where a percentage is one of the SCR. It is below zero if unknown."""
    if isinstance(impact, float):
        return abs(impact)
    found = re.fullmatch(r"[-+−±]? ?(\d+(?:[.,]\d+)?) ?(%?)", (impact or "").strip())
    if not found:
        return -1.0
    return float(found[1].replace(",", ".")) * ((scr or 100) / 100 if found[2] else 1)
