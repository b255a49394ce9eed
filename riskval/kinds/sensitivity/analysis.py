"""The keys of the kind `sensitivity`, and how it reads its files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from riskval import validation
from riskval.errors import ArgumentError, InputError
from riskval.inputs import Model, ScenarioSource, Share
from riskval.report.criteria import (
    ALPHA,
    ESTIMATOR,
    MEASURE,
    Criterion,
)
from riskval.report.finding import Presentation
from riskval.report.numbers import level, span
from riskval.spec.analysis import ModelUse, StatedScr, Words
from riskval.spec.on_scenarios import (
    BareFigure,
    OnRunsOrFigures,
    Runs,
    run_or_figure,
)
from riskval.spec.positions import refuse_repeats


class _Shift(Model):
    description: Words = Field(description="What was changed.")
    expected: Literal["up", "down", "none"] | None = Field(
        None, description="How the SCR should move. Without this or 'range', no status."
    )
    range: tuple[Share, Share] | None = Field(
        None, description="The change expected, from and to, such as [2%, 10%]."
    )

    @model_validator(mode="after")
    def _expectation_is_sound(self) -> Self:
        if self.range:
            low, high = self.range
            if low >= high:
                raise ValueError("'range' needs a lower end, and then a higher one.")
            fits = {"up": low >= 0, "down": high <= 0, "none": low < 0 < high, None: True}
            if not fits[self.expected]:
                raise ValueError(f"'range' contradicts 'expected: {self.expected}'.")
        return self


class ShiftedRun(_Shift, ScenarioSource):
    """A run with one assumption changed."""


class ShiftedFigure(_Shift, BareFigure):
    """The same, where only the run's SCR is known."""


_Base = Annotated[
    Annotated[ScenarioSource, Tag("a run")] | Annotated[BareFigure, Tag("a figure")],
    Discriminator(run_or_figure),
]
_Shifted = Annotated[
    Annotated[ShiftedRun, Tag("a run")] | Annotated[ShiftedFigure, Tag("a figure")],
    Discriminator(run_or_figure),
]


class Sensitivity(OnRunsOrFigures):
    """Ranks runs with other assumptions, and tests each against the move that was expected."""

    default_title = "Sensitivity"
    default_tool = "sensitivity"
    from_model = ModelUse("base", other_runs=True)
    default_areas = ("assumptions",)
    criterion_terms = (
        ALPHA,
        ESTIMATOR,
        MEASURE,
        Criterion("negligible", "negligible change", share=True, looser="higher"),
    )
    machine_rounding = 1e-9
    describes_runs_by_file = True

    kind: Literal["sensitivity"]
    base: _Base = Field(description="The model as it is.")
    runs: tuple[_Shifted, ...] = Field(
        min_length=1,
        max_length=200,
        description="The runs with other assumptions, each with a 'description', and 'expected' or "
        "'range'.",
    )
    negligible: Annotated[Share, Field(gt=0)] = Field(
        0.01, description="The largest change that meets 'expected: none'."
    )

    @model_validator(mode="after")
    def _runs_are_distinct(self) -> Self:
        refuse_repeats((run.description for run in self.runs), "runs")
        return self

    @property
    def expected(self) -> dict[str, Any]:
        """The range or the direction that is expected of each run that has one."""
        moves = {run.description: run.range or run.expected for run in self.runs}
        return {name: move for name, move in moves.items() if move}

    def criterion_keys(self, results: Mapping[str, Any]) -> dict[str, Any]:
        return super().criterion_keys(results) | {
            f"move expected of “{name}”": move if isinstance(move, str) else span(*map(level, move))
            for name, move in self.expected.items()
        }

    def stated_scr(self, results: Mapping[str, Any]) -> StatedScr | None:
        return StatedScr([results["base"]]) if self.measures_the_scr else None

    def runs_with_effects(self) -> list[str]:
        is_the_scr = self.measures_the_scr and not self.risk
        return [run.description for run in self.runs] if is_the_scr else []

    def scr_effects(self, results: Mapping[str, Any]) -> dict[str, float]:
        return {run["description"]: run["value"] - results["base"] for run in results["runs"]}

    def load(self, base: Path) -> Runs:
        """The base and then the other runs, aligned by scenario."""
        sources = {f"{number}: {run.description}": run for number, run in enumerate(self.runs, 1)}
        first, *others = self.read_each({"base": self.base, **sources}, base)
        for name, run in zip(sources, others, strict=True):
            try:
                self.check_comparable(first, run)
            except ArgumentError as error:
                raise InputError(f"The run '{name}' against the base: {error}") from None
        return Runs([first, *others])

    def present(
        self, runs: Runs, test: validation.Sensitivity, currency: str | None
    ) -> Presentation:
        from riskval.kinds.sensitivity import section

        return Presentation(
            section.finding(test), section.evidence(test, currency), [section.METHOD]
        )
