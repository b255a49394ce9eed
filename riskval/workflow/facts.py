"""The one check of every input against the report's facts.

The facts are the unit, the valuation date, the model's horizon and last year's report. Each kind
states what its inputs imply (`spec/implied.py`). Here those statements are compared with the facts,
and each difference becomes a caveat that names both figures.
"""

import datetime
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from riskval.archive.stored import RunFolder
from riskval.base.caveats import Caveat, amended, settled
from riskval.base.words import capital, counted, figure, listed, sentences, time_span
from riskval.inputs.files.access import file_name
from riskval.report import numbers
from riskval.report.model import Fact, InputCheck
from riskval.spec import implied as says
from riskval.spec.carried_over import not_restated
from riskval.spec.model import Spec
from riskval.spec.step import Step
from riskval.workflow.earlier import currency_of, old_files

# A year of trading days is given as anything from 250 to 261 rows.
_SAME_SPAN = 0.1
_MOST_NAMED = 3


@dataclass(frozen=True)
class _Outcome:
    """One comparison: what was found, and the advice that becomes a caveat if it failed."""

    fact: Fact
    found: str
    agrees: bool
    advice: Caveat


def checked_against_facts(
    spec: Spec, steps: Sequence[Step], previous: RunFolder | None
) -> Iterator[Step]:
    """The steps, each with its `checks` and with a caveat for each that failed."""
    for step in steps:
        outcomes = list(dict.fromkeys(_Facts(spec, step, steps, previous).outcomes()))
        checks = tuple(InputCheck(one.fact, one.found, bool(one.agrees)) for one in outcomes)
        found = settled([*step.of_the_spec, *_caveats(outcomes)], step.analysis.confirm)
        yield replace(step, checks=checks, of_the_spec=found)


def _caveats(outcomes: Sequence[_Outcome]) -> Iterator[Caveat]:
    """One for each cause, so that whoever confirms it has seen how much that settles."""
    failed: dict[Caveat, list[str]] = defaultdict(list)
    for one in (one for one in outcomes if not one.agrees):
        failed[one.advice].append(one.found)
    for advice, found in failed.items():
        more = len(found) - _MOST_NAMED
        others = [f"The same holds for {counted(more, 'further input')}."] if more > 0 else []
        yield amended(advice, message=sentences(*found[:_MOST_NAMED], *others, advice))


class _Facts:
    """Those that one analysis is checked against."""

    def __init__(
        self, spec: Spec, step: Step, steps: Sequence[Step], previous: RunFolder | None
    ) -> None:
        self.spec, self.step, self.previous = spec, step, previous
        self.currency = step.analysis.currency or spec.currency
        self.size = self._size(steps)

    def _size(self, steps: Sequence[Step]) -> tuple[str, float] | None:
        """The SCR of its entity, or else of the firm; or what the `model` states in its place."""
        spec = self.spec
        for entity in (self.step.analysis.entity or spec.entity, spec.entity):
            for other in steps:
                whose = (
                    other.analysis.entity or spec.entity,
                    other.analysis.currency or spec.currency,
                )
                for one in other.implied if whose == (entity, self.currency) else ():
                    if isinstance(one, says.FirmScr):
                        return "the modelled SCR", one.amount
        if spec.model and self.currency == spec.currency:
            if spec.model.reported_scr:
                return "the reported SCR", spec.model.reported_scr
            if own_funds := spec.model.own_funds or spec.model.data.current:
                return "own funds", own_funds
        return None

    @property
    def is_a_later_year(self) -> bool:
        """Whether the `previous` report is of an earlier date, and not another try at this one."""
        now, then = self.spec.valuation_date, self.previous and self.previous.results.valuation_date
        return now > then if now and then else bool(self.spec.carried_over or not self.previous)

    def outcomes(self) -> Iterator[_Outcome]:
        for one in self.step.implied:
            match one:
                case says.Scale():
                    yield from self._unit(one)
                case says.LastDate() if self.spec.valuation_date:
                    yield _date(one, self.spec.valuation_date)
                case says.Span():
                    yield _horizon(one)
                case says.Forecast() if self.spec.model:
                    yield _forecast(one, self.spec.model.data.file)
                case says.Renewed() if self.is_a_later_year:
                    yield _renewed(one)
                case says.LogOfRuns():
                    yield from self._log(one)
        yield from self._files()
        yield from self._restated()

    def _unit(self, scale: says.Scale) -> Iterator[_Outcome]:
        other, amount = scale.beside or self.size or ("", 0.0)
        if not (amount and scale.amount):
            return
        times = abs(scale.amount / amount)
        agrees = scale.within[0] <= times <= scale.within[1]
        both = f"{capital(scale.subject)} ({figure(scale.amount)}) and {other} ({figure(amount)})"
        factor = figure(float(f"{max(times, 1 / times):.2g}"))
        yield _Outcome(
            "unit",
            f"{both} {'fit one unit' if agrees else f'differ by a factor of about {factor}'}.",
            agrees,
            Caveat(
                "scale",
                "If they are in different units, such as thousands and millions, correct the "
                "amount or give its file a 'scale'.",
            ),
        )

    def _log(self, log: says.LogOfRuns) -> Iterator[_Outcome]:
        analysis, ended = self.step.analysis, None
        earlier = self.previous and self.previous.analyses.get(analysis.id)
        if not (self.previous and earlier and earlier.kind == analysis.kind):
            return
        # A user's notebook may have recorded other results.
        with suppress(KeyError, IndexError, TypeError):
            ended = earlier.results["values"][-1]
        if ended is None or currency_of(self.previous, analysis.id) != self.currency:
            return
        yield _Outcome(
            "last_year",
            f"The earlier report's log ended at an SCR of {figure(ended)}, and this one begins at "
            f"{figure(log.values[0])}.",
            any(math.isclose(value, ended, rel_tol=says.SAME_RUN) for value in log.values),
            Caveat(
                "log_gap",
                "The step between them is in neither log. Begin with last year's last run, and log "
                "that step with its 'cause'.",
            ),
        )

    def _files(self) -> Iterator[_Outcome]:
        earlier = self.previous and self.previous.as_earlier().outcomes.get(self.step.analysis.id)
        if not (earlier and earlier.inputs and self.step.inputs and self.is_a_later_year):
            return
        old = old_files(self.step, earlier.inputs)
        found = "Its files are not those of the earlier report."
        if old:
            verb = "is" if len(old) == 1 else "are"
            found = f"{listed(old, most=3)} {verb} unchanged since the earlier report."
        yield _Outcome("last_year", found, not old, Caveat("old_file", "Supply this year's data."))

    def _restated(self) -> Iterator[_Outcome]:
        analysis, ids = self.step.analysis, [one.id for one in self.spec.analyses]
        if left := not_restated(analysis.to_restate(), analysis.id, ids, self.spec.carried_over):
            shown = [f"{path} ({text[:40]})" for path, text in left.items()]
            yield _Outcome(
                "last_year",
                "Some values were typed for the earlier report, and are not yet restated. "
                f"They are {listed(shown, most=6)}.",
                False,
                Caveat(
                    "carried_over",
                    "Change each value or, if it still holds, delete its line in 'carried_over'.",
                ),
            )


def _date(last: says.LastDate, valuation: datetime.date) -> _Outcome:
    months = 12 * (last.day.year - valuation.year) + last.day.month - valuation.month
    agrees = -last.months_before <= months <= last.months_after
    return _Outcome(
        "date",
        f"{capital(last.subject)} is {numbers.date(last.day)}, {'and' if agrees else 'but'} the "
        f"valuation date is {numbers.date(valuation)}.",
        agrees,
        Caveat("other_date", "Supply the data as of the valuation date, or correct that date."),
    )


def _horizon(span: says.Span) -> _Outcome:
    agrees = math.isclose(span.years, span.horizon, rel_tol=_SAME_SPAN)
    return _Outcome(
        "horizon",
        f"{capital(span.subject)} spans {time_span(span.years)}, {'and' if agrees else 'but'} the "
        f"model's horizon is {time_span(span.horizon)}.",
        agrees,
        Caveat("span", "Supply changes over that horizon, or the prices or levels themselves."),
    )


def _forecast(forecast: says.Forecast, year_end: str) -> _Outcome:
    agrees = forecast.file != year_end
    return _Outcome(
        "date",
        f"The forecast, {file_name(forecast.file)}, is {'not ' * agrees}the year-end run.",
        agrees,
        Caveat("other_date", "That forecasts next year. Name the run of a year ago under 'data'."),
    )


def _renewed(one: says.Renewed) -> _Outcome:
    return _Outcome(
        "last_year",
        f"{capital(one.subject)} are {figure(one.amount)}, against {figure(one.last_year)} a year "
        "ago.",
        one.amount != one.last_year,
        Caveat("old_amount", "That is exactly the same. Give this year's figure."),
    )
