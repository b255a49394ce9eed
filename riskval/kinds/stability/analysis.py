"""The keys of the kind `stability`, and how it reads its files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from riskval import validation
from riskval.inputs import ScenarioSource, Share, read_runs
from riskval.measures import parse_measure
from riskval.report.criteria import (
    ALPHA,
    MEASURE,
    TOLERANCE,
    Criterion,
)
from riskval.report.finding import Presentation
from riskval.spec.analysis import ModelUse, Resamples, StatedScr
from riskval.spec.on_scenarios import SCR, MeasureKey, OnScenarios, Runs
from riskval.validation.stability import checked


class Stability(OnScenarios):
    """Tests whether the simulation error of the SCR is within the firm's tolerance."""

    default_title = "Stability"
    default_tool = "stability"
    from_model = ModelUse("runs", other_runs=True)
    default_areas = ("scr",)
    criterion_terms = (ALPHA, MEASURE, Criterion("stratified", technical=True), TOLERANCE)

    kind: Literal["stability"]
    runs: tuple[ScenarioSource, ...] = Field(
        min_length=1,
        max_length=200,
        description="Runs of one model, each with a seed of its own. Three will often do; "
        "stratified runs need eight or more.",
    )
    tolerance: Annotated[Share, Field(gt=0)] | None = Field(
        None,
        description="τ, the largest standard error accepted, as a share of the SCR. Without it, no "
        "status.",
    )
    stratified: bool = Field(
        False,
        description="Whether the scenarios are stratified or quasi-random, as with Latin hypercube "
        "or Sobol sampling. That does not always show in them.",
    )
    measure: MeasureKey = SCR
    n_resamples: Resamples = Field(1000, description="The bootstrap resamples within each run.")

    def stated_scr(self, results: Mapping[str, Any]) -> StatedScr | None:
        error = results["error"] * results["mean"]
        return StatedScr([results["mean"]], error) if self.measures_the_scr else None

    def load(self, base: Path) -> Runs:
        sources = {str(number): run for number, run in enumerate(self.runs, 1)}
        named = read_runs(sources, base, values=self.values, key=self.key, paired=False)
        runs = Runs(named.values())
        checked(runs.losses, parse_measure(self.measure), runs.weights, runs.groups)
        return runs

    def present(self, runs: Runs, test: validation.Stability, currency: str | None) -> Presentation:
        from riskval.kinds.stability import section

        return Presentation(
            section.finding(test, currency), section.evidence(test, currency), [section.METHOD]
        )
