"""The keys of the kind `scr_change`, and how it reads its files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from riskval import change
from riskval.base.result import Bundle
from riskval.base.words import sentences
from riskval.change.move import ErrorMethod
from riskval.change.profiles import RETURN_PERIODS
from riskval.inputs import Number, Run, ScenarioSource, Share, read_runs
from riskval.measures import DistortionMeasure, parse_measure
from riskval.report.criteria import (
    ALPHA,
    ESTIMATOR,
    MEASURE,
    THRESHOLD,
    Criterion,
)
from riskval.report.finding import Presentation
from riskval.spec.analysis import ModelUse, StatedScr
from riskval.spec.on_scenarios import ByCategory, Comparison, columns_of, under_names


@dataclass(frozen=True)
class ChangeStudy(Bundle):
    """The test, and the figures that explain the change."""

    lead: change.ChangeTest
    own_funds: dict[str, float | None]
    by_return_period: Sequence[change.ChangePoint]
    by_scenarios: Sequence[change.ChangePoint]
    attribution: change.Attribution | None


class ScrChange(ByCategory, Comparison):
    """Tests whether the SCR moved by more than the threshold between two runs of a model."""

    default_title = "Change in the SCR"
    from_model = ModelUse("after", other_runs=True, same_date=False)
    criterion_terms = (
        ALPHA,
        Criterion("error_method", technical=True),
        ESTIMATOR,
        MEASURE,
        THRESHOLD,
    )
    machine_rounding = 1e-9

    kind: Literal["scr_change"]
    before: ScenarioSource = Field(
        description="The run before the change: its file, its column and, for own funds, their "
        "'current' value."
    )
    after: ScenarioSource = Field(description="The run after the change.")
    error_method: ErrorMethod = Field(
        "bootstrap",
        description="How the standard error is found. folded reproduces the paper, and understates "
        "it for a small change.",
    )
    power: Annotated[Share, Field(ge=0.5, lt=1)] = Field(
        0.8, description="The chance of a decision that the number of scenarios needed aims at."
    )
    return_periods: tuple[Annotated[Number, Field(gt=1)], ...] = Field(
        RETURN_PERIODS, max_length=30, description="The return periods, in years, of the profile."
    )

    @model_validator(mode="after")
    def _categories_can_be_used(self) -> Self:
        split = self.named or self.before.category or self.after.category
        if split and not isinstance(parse_measure(self.measure), DistortionMeasure):
            raise ValueError(
                "Contributions by risk category need a distortion measure, such as var or es."
            )
        return self

    def stated_scr(self, results: Mapping[str, Any]) -> StatedScr | None:
        values = [results["before"], results["after"]]
        return StatedScr(values, compares=True) if self.measures_the_scr else None

    def lasting_files(self) -> list[str]:
        return [] if self.before.file == self.after.file else [self.before.file]

    def load(self, base: Path) -> tuple[Run, Run]:
        """The runs before and after, with their categories as losses."""
        runs = read_runs(
            {"before": self.before, "after": self.after},
            base,
            values=self.values,
            key=self.key,
            paired=self.paired,
            categories=columns_of(self.named),
            category_values=self.category_values,
        )
        before, after = (self.as_losses(under_names(run, self.named)) for run in runs.values())
        self.check_comparable(before, after)
        return before, after

    def present(
        self, runs: tuple[Run, Run], study: ChangeStudy, currency: str | None
    ) -> Presentation:
        from riskval.kinds.scr_change import section
        from riskval.kinds.scr_change.section.categories import largest_part

        test = study.lead
        blocks = [
            section.scr_table(test, *runs, currency),
            section.certainty(test),
            section.categories(test, study.attribution, currency),
            section.profile(test, study.by_return_period, currency),
            section.tails(test, *runs, currency),
            section.convergence(test, study.by_scenarios),
        ]
        found = section.finding(test, currency)
        why = largest_part(test, study.attribution, currency)
        found = replace(found, conclusion=sentences(found.conclusion, why))
        return Presentation(found, blocks, section.methods(test, study.attribution))
