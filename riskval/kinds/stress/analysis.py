"""The keys of the kind `stress`, and how it reads its files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from riskval import validation
from riskval.inputs import Amount, Model, Number, Run, ScenarioSource, read_runs
from riskval.report.criteria import (
    ALPHA,
)
from riskval.report.finding import Presentation
from riskval.spec.analysis import Words
from riskval.spec.implied import Implied, Scale, size_of
from riskval.spec.on_scenarios import OnScenarios, not_lopsided
from riskval.spec.positions import refuse_repeats

_Years = Annotated[Number, Field(ge=1)]


class StressedLoss(Model):
    """An event, its loss, and how rare the experts hold it to be."""

    name: Words = Field(description="The event.")
    loss: Amount = Field(description="Its loss, as a positive amount in the report's unit.")
    return_period: tuple[_Years, _Years] | None = Field(
        None,
        description="From and to, in years: how rare the experts hold a year at least so bad. "
        "Without it, no status.",
    )

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.return_period and self.return_period[0] >= self.return_period[1]:
            raise ValueError("'return_period' needs a shorter period, and then a longer one.")
        return self


class Stress(OnScenarios):
    """Sets the modelled return period of each stress against the experts' range."""

    default_title = "Stress tests"
    default_tool = "stress"
    default_areas = ("assumptions",)
    criterion_terms = (ALPHA,)

    kind: Literal["stress"]
    data: ScenarioSource = Field(description="A run of the model.")
    tests: tuple[StressedLoss, ...] = Field(
        min_length=1,
        max_length=50,
        description="The stresses, each with a 'name', a 'loss' and the experts' 'return_period'.",
    )

    @model_validator(mode="after")
    def _tests_are_distinct(self) -> Self:
        refuse_repeats((test.name for test in self.tests), "tests")
        return self

    def criterion_keys(self, results: Mapping[str, Any]) -> dict[str, Any]:
        found = super().criterion_keys(results)
        for one in (one for one in self.tests if one.return_period):
            found[f"loss of “{one.name}”"] = one.loss
            found[f"return period of “{one.name}”"] = one.return_period
        return found

    def stressed_losses(self) -> dict[str, float]:
        return {one.name: one.loss for one in self.tests}

    def load(self, base: Path) -> Run:
        source = {"data": self.data}
        run = read_runs(source, base, values=self.values, key=self.key, paired=False)["data"]
        return not_lopsided(run)

    def implied(self, run: Run) -> Iterator[Implied]:
        yield from super().implied(run)
        worst = "the model's largest amounts", size_of(run.losses, run.weights)
        yield from (
            Scale(f"the loss of “{one.name}”", one.loss, beside=worst) for one in self.tests
        )

    def present(self, run: Run, test: validation.Stress, currency: str | None) -> Presentation:
        from riskval.kinds.stress import section

        return Presentation(
            section.finding(test), section.evidence(test, run, currency), [section.METHOD]
        )
