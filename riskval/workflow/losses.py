"""Which loss each analysis tested, and whether all mean the same by "the SCR"."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from riskval.base.caveats import Caveat
from riskval.base.words import figure, named, sentences
from riskval.inputs import ScenarioSource, Source
from riskval.inputs.sources import as_read
from riskval.report.numbers import with_currency
from riskval.spec.analysis import Analysis, StatedScr
from riskval.spec.implied import SAME_RUN
from riskval.spec.model import Spec
from riskval.spec.on_scenarios import OnRisk
from riskval.spec.walking import all_of

_VALUES = {
    "own_funds": "The fall in own funds",
    "pnl": "The profit or loss",
    "loss": "The loss",
    "price": "The fall in price",
    "return": "The negative return",
    "pit": "Each loss's percentile in its forecast",
}
# Two figures agree as printed, or else within so many standard errors. One that no analysis of the
# entity gives is taken to be that of some 20,000 scenarios.
_ERRORS, _USUAL_ERROR = 3, 0.02


def loss_tested(analysis: Analysis) -> str:
    """In a sentence; nothing if the analysis reads no column of values."""
    if own := analysis.loss_tested():
        return own
    sources = [one for one in all_of(Source, analysis) if hasattr(one, "column")]
    values = getattr(analysis, "values", None)
    if not (sources and values):
        return ""
    # Any table of actual results, exposures or an index follows the losses themselves.
    sources = [one for one in sources if one is sources[0] or isinstance(one, ScenarioSource)]
    if isinstance(analysis, OnRisk) and analysis.risk:
        return as_read(f"The loss from the risk {named([analysis.risk])}", sources)
    text = _VALUES.get(values, "The loss")
    if getattr(analysis, "risks", None):
        return as_read(text, sources, "the risks")
    return as_read(text, sources, named(getattr(analysis, "categories", ()), most=6))


@dataclass(frozen=True)
class _Claim:
    analysis: Analysis
    stated: StatedScr

    @property
    def value(self) -> float:
        return self.stated.values[-1]


def reconciled(spec: Spec, results: Mapping[str, Mapping[str, Any]]) -> dict[str, str | Caveat]:
    """By id, for each analysis whose SCR is not its entity's: why not, or else a caveat."""
    groups: dict[tuple[str | None, ...], list[_Claim]] = defaultdict(list)
    for analysis in spec.analyses:
        # A user's notebook may record other results than its kind's.
        with suppress(KeyError, TypeError, IndexError):
            of_one_risk = isinstance(analysis, OnRisk) and analysis.risk
            if not of_one_risk and (stated := analysis.stated_scr(results[analysis.id])):
                whose = analysis.entity or spec.entity, analysis.currency or spec.currency
                groups[whose].append(_Claim(analysis, stated))
    return {name: said for claims in groups.values() for name, said in _of_an_entity(spec, claims)}


def _among(value: float, claim: _Claim) -> bool:
    return any(math.isclose(own, value, rel_tol=SAME_RUN) for own in claim.stated.values)


def _of_an_entity(spec: Spec, claims: Sequence[_Claim]) -> Iterator[tuple[str, str | Caveat]]:
    current = [claim for claim in claims if not claim.stated.compares]
    if not current:
        return
    known = [one.stated.error / abs(one.value) for one in current if one.stated.error and one.value]
    usual = max(known, default=_USUAL_ERROR)

    def within_error(first: _Claim, second: _Claim) -> bool:
        errors = (one.stated.error or usual * one.value for one in (first, second))
        return abs(first.value - second.value) <= _ERRORS * math.hypot(*errors)

    # That of an analysis of capital, or else the one with which most others agree.
    main = max(
        current,
        key=lambda one: (
            one.analysis.gives_the_position,
            sum(within_error(one, other) for other in current),
        ),
    )
    currency = main.analysis.currency or spec.currency
    other = f"{with_currency(figure(main.value), currency)} in “{spec.title_of(main.analysis)}”"
    # An analysis of capital gives its SCR with any adjustments first.
    adjusted, unadjusted = main.stated.values[0], ""
    if adjusted != main.value:
        unadjusted = (
            "The SCR here is the model's own figure. With the firm's adjustments, the SCR is "
            f"{with_currency(figure(adjusted), currency)}."
        )
    for claim in claims:
        if claim is main or _among(adjusted, claim):
            continue
        if _among(main.value, claim):
            yield claim.analysis.id, unadjusted
            continue
        said = f"Its SCR is {with_currency(figure(claim.value), currency)}, against {other}."
        if within_error(claim, main):
            yield (
                claim.analysis.id,
                sentences(said, "Simulation error can explain that.", unadjusted),
            )
            continue
        message = (
            f"{said} Simulation error cannot explain that, so it may test another loss, date or "
            "version of the model. Check its files and columns."
        )
        # A comparison may well be of versions other than the current one.
        yield (
            claim.analysis.id,
            Caveat("other_scr", message, blocks_green=not claim.stated.compares),
        )
