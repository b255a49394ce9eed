"""Kind `change_log`: the year's model changes, one by one and accumulated."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from riskval import change
from riskval._caveats import Caveat, raise_caveats
from riskval._result import Bundle
from riskval.errors import ArgumentError, InputError
from riskval.inputs import Date, Flag, Run, ScenarioSource, read_runs
from riskval.report import numbers
from riskval.report.blocks import Presentation
from riskval.spec.analysis import Context, Reason, Words
from riskval.spec.kinds._comparison import Comparison
from riskval.spec.kinds._scenarios import design


class LoggedRun(ScenarioSource):
    """A run of the model, and the change that led to it."""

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


@dataclass(frozen=True)
class LogStudy(Bundle):
    lead: change.ChangeLog
    runs: list[dict[str, Any]]


class ChangeLog(Comparison):
    """Tests each of a year's changes, and their accumulation since the last approved model."""

    default_title = "Model changes of the year"

    kind: Literal["change_log"]
    runs: tuple[LoggedRun, ...] = Field(
        min_length=2,
        max_length=200,
        description="The runs in order of date. The first is the approved model.",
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
        return self

    def test_options(self) -> dict[str, Any]:
        approved = [number for number, run in enumerate(self.runs) if run.approved]
        major = [number for number, run in enumerate(self.runs) if run.major]
        return super().test_options() | {"approved": approved, "major": major}

    def load(self, base: Path) -> list[Run]:
        """The runs, aligned by scenario."""
        sources = {f"{number}: {run.description}": run for number, run in enumerate(self.runs)}
        runs = read_runs(sources, base, values=self.values, key=self.key, paired=self.paired)
        for (name, first), (_, second) in pairwise(runs.items()):
            try:
                self.check_comparable(first, second)
            except ArgumentError as error:
                raise InputError(f"The change after run '{name}': {error}") from None
        dates = sorted({run.valuation_date for run in self.runs if run.valuation_date})
        if len(dates) > 1:
            raise_caveats(
                [
                    Caveat(
                        "valuation_dates",
                        "The runs are at different valuation dates "
                        f"({numbers.listed([numbers.date(day) for day in dates])}), so the changes "
                        "between them mix changes of the model with changes of the exposure. Run "
                        "each model on the same exposure.",
                    )
                ]
            )
        return list(runs.values())

    def compute(self, runs: list[Run], context: Context) -> LogStudy:
        losses = [run.losses for run in runs]
        log = change.change_log_test(
            losses, **design(runs), **self.test_options(), rng=context.rng("tests")
        )
        own_keys = LoggedRun.model_fields.keys() - ScenarioSource.model_fields.keys()
        return LogStudy(log, [run.model_dump(include=own_keys) for run in self.runs])

    def present(self, runs: list[Run], study: LogStudy, currency: str | None) -> Presentation:
        from riskval.report.sections.change_log import LogSection

        section = LogSection(study.lead, self.runs, currency)
        blocks = [section.changes(), section.accumulation()]
        return Presentation(section.finding(), blocks, section.methods())


SPEC = ChangeLog
