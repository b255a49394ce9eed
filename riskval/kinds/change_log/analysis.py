"""The keys of the kind `change_log`, and how it reads its files."""

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from riskval import change
from riskval.base.caveats import Caveat, holding, raise_caveats
from riskval.base.result import Bundle
from riskval.change.log import Accumulation, Cause
from riskval.errors import ArgumentError, InputError
from riskval.inputs import Date, Flag, Model, Run, ScenarioSource, Share
from riskval.report import numbers
from riskval.report.criteria import (
    ALPHA,
    ESTIMATOR,
    MEASURE,
    THRESHOLD,
    Criterion,
)
from riskval.report.finding import Presentation
from riskval.spec.analysis import ModelUse, Reason, StatedScr, Surroundings, Words
from riskval.spec.implied import SAME_RUN, Implied, LastDate, LogOfRuns
from riskval.spec.on_scenarios import (
    BareFigure,
    OnRunsOrFigures,
    Runs,
    run_or_figure,
    value_of,
)
from riskval.spec.walking import Keys


class _Entry(Model):
    date: Date = Field(description="The date of the change, or of the model's approval.")
    description: Words = Field(description="What changed.")
    owner: Words | None = Field(None, description="The role that owns the change.")
    valuation_date: Date | None = Field(None, description="The date of the run's exposure.")
    approved: Flag = Field(
        False, description="True if this model was approved: the accumulation starts again here."
    )
    major: Reason | None = Field(
        None, description="The qualitative grounds that make the change major, whatever its test."
    )
    cause: Cause = Field(
        "model", description="What changed. Only changes of the model count against the threshold."
    )


class LoggedRun(_Entry, ScenarioSource):
    """A run of the model, and the change that led to it."""


class LoggedFigure(_Entry, BareFigure):
    """The same, where only the run's SCR is known."""


_Logged = Annotated[
    Annotated[LoggedRun, Tag("a run")] | Annotated[LoggedFigure, Tag("a figure")],
    Discriminator(run_or_figure),
]


@dataclass(frozen=True)
class LogStudy(Bundle):
    """The tests, and what the log says of each run."""

    lead: change.ChangeLog
    runs: list[dict[str, Any]]


class ChangeLog(OnRunsOrFigures):
    """Tests each of a year's changes, and their accumulation since the last approved model."""

    default_title = "Model changes of the year"
    from_previous = frozenset({"opening", "opening_error"})
    from_model = ModelUse(None, other_runs=True, same_date=False)
    default_areas = ("scr",)
    criterion_terms = (
        Criterion("accumulation", "way of adding up changes", looser="net"),
        ALPHA,
        ESTIMATOR,
        MEASURE,
        THRESHOLD,
    )
    machine_rounding = 1e-9
    is_on_changes = True

    kind: Literal["change_log"]
    runs: tuple[_Logged, ...] = Field(
        min_length=2,
        max_length=200,
        description="The runs in order of date. The first is the model that the year began with.",
    )
    threshold: Annotated[Share, Field(gt=0)] = Field(
        description="δ, the firm's threshold for a material change, such as 5%."
    )
    accumulation: Accumulation = Field(
        "net", description="absolute adds the changes up without signs, so none offsets another."
    )
    opening: Annotated[Share, Field(gt=-1)] = Field(
        0.0,
        description="The change accumulated between the last approval and the first run. The "
        "report's 'previous' supplies it, unless that run is 'approved'.",
    )
    opening_error: Annotated[Share, Field(ge=0)] = Field(
        0.0, description="Its standard error, which 'previous' supplies too."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for first, second in pairwise(self.runs):
            if second.date < first.date:
                raise ValueError(
                    f"The runs must be in order of date, but '{second.description}' "
                    f"({second.date}) follows '{first.description}' ({first.date})."
                )
        if self.runs[0].major:
            raise ValueError("The first run is the approved model, so it cannot be a major change.")
        if self.runs[0].approved and self.opening:
            raise ValueError("The first run is approved, so there is no 'opening' change.")
        for run in (run for run in self.runs if run.major and run.cause != "model"):
            raise ValueError(f"'{run.description}' is no change of the model, so it is not major.")
        return self

    def with_surroundings(self, around: Surroundings) -> Self:
        """With the accumulation at which the previous report's log ended."""
        earlier = around.earlier or {}
        is_settled = "opening" in self.model_fields_set or self.runs[0].approved
        # A user's notebook may have recorded other results.
        if is_settled or not earlier.keys() >= {"runs", "accumulated"}:
            return self
        reached = self._start_among(earlier, around.base)
        if reached < 0 or earlier["runs"][reached]["approved"]:
            return self
        if (then := earlier.get("accumulation", "net")) != self.accumulation:
            raise InputError(
                f"The earlier report accumulated {then} changes, so it cannot supply the "
                f"{self.accumulation} sum since the last approval. Give that as 'opening'."
            )
        change, error = earlier.get("opening", 0.0), earlier.get("opening_error", 0.0)
        if reached:
            test = earlier["accumulated"][reached - 1]["test"]
            change, error = test["change"], test["standard_error"]
        return self.model_copy(update={"opening": change, "opening_error": error})

    def _start_among(self, earlier: Mapping[str, Any], base: Path) -> int:
        """Which of the earlier log's runs this one starts from: by its SCR, or else by its date."""
        with holding():
            [first] = self.read_each({"0": self.runs[0]}, base)
        scr, start = value_of(first, self.measure), self.runs[0].date.isoformat()
        by_date = sum(run["date"] <= start for run in earlier["runs"]) - 1
        values = enumerate(earlier.get("values", ()))
        same = [at for at, value in values if math.isclose(value, scr, rel_tol=SAME_RUN)]
        return by_date if by_date in same or not same else same[-1]

    def implied(self, runs: Sequence[Run | float]) -> Iterator[Implied]:
        yield from super().implied(runs)
        # A year's last change may well have been in January.
        yield LastDate("the date of the last logged change", self.runs[-1].date, months_before=11)
        if not self.runs[0].approved:
            yield LogOfRuns(tuple(value_of(run, self.measure) for run in runs))

    def to_restate(self) -> dict[Keys, Any]:
        """Its first run is rightly last year's, and the dates are checked as they stand."""
        values = super().to_restate().items()
        return {k: v for k, v in values if k[1:2] != ("1",) and not isinstance(v, datetime.date)}

    def lasting_files(self) -> list[str]:
        first, *later = (getattr(run, "file", None) for run in self.runs)
        return [first] if first and first not in later else []

    def stated_scr(self, results: Mapping[str, Any]) -> StatedScr | None:
        return StatedScr(results["values"], compares=True) if self.measures_the_scr else None

    @property
    def entries(self) -> list[dict[str, Any]]:
        """What the log says of each run, without its file."""
        return [run.model_dump(include={*_Entry.model_fields}) for run in self.runs]

    def load(self, base: Path) -> Runs:
        """The runs, aligned by scenario."""
        names = [f"{number}: {run.description}" for number, run in enumerate(self.runs)]
        runs = self.read_each(dict(zip(names, self.runs, strict=True)), base)
        for name, (first, second) in zip(names, pairwise(runs), strict=False):
            try:
                self.check_comparable(first, second)
            except ArgumentError as error:
                raise InputError(f"The change after run '{name}': {error}") from None
        raise_caveats(self._mixed_dates())
        return runs

    def _mixed_dates(self) -> Iterator[Caveat]:
        """Between two changes of the exposure or the markets, all runs should have one date."""
        stretches: list[set[datetime.date]] = [set()]
        for run in self.runs:
            if run.cause != "model":
                stretches.append(set())
            stretches[-1].update(filter(None, [run.valuation_date]))
        if dates := sorted({day for own in stretches if len(own) > 1 for day in own}):
            yield Caveat(
                "valuation_dates",
                "The runs are at different valuation dates "
                f"({numbers.listed([numbers.date(day) for day in dates])}), so the changes "
                "between them mix changes of the model with changes of the exposure. Run each "
                "model on the same exposure, and log a move to a new date with 'cause: exposure'.",
            )

    def present(self, runs: Runs, study: LogStudy, currency: str | None) -> Presentation:
        from riskval.kinds.change_log.section import LogSection

        section = LogSection(study.lead, self.runs, currency)
        blocks = [section.changes(), section.accumulation()]
        return Presentation(section.finding(), blocks, section.methods())
