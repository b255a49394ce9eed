"""Kind `stability`: would another seed give another SCR?"""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from riskval import validation
from riskval.inputs import Run, ScenarioSource, Share, read_runs
from riskval.measures import parse_measure
from riskval.report.finding import Presentation
from riskval.spec.analysis import Context, ModelUse, Resamples, StatedScr
from riskval.spec.kinds._scenarios import SCR, MeasureKey, OnScenarios, design
from riskval.validation.stability import checked


class Stability(OnScenarios):
    """Tests whether the simulation error of the SCR is within the firm's tolerance."""

    default_title = "Stability"
    default_tool = "stability"
    from_model = ModelUse("runs", other_runs=True)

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

    def load(self, base: Path) -> list[Run]:
        sources = {str(number): run for number, run in enumerate(self.runs, 1)}
        named = read_runs(sources, base, values=self.values, key=self.key, paired=False)
        runs = list(named.values())
        checked([run.losses for run in runs], parse_measure(self.measure), **design(runs))
        return runs

    def compute(self, runs: list[Run], context: Context) -> validation.Stability:
        options = self.options_for(validation.stability_test, **design(runs))
        return validation.stability_test(
            [run.losses for run in runs], **options, rng=context.rng("test")
        )

    def present(
        self, runs: list[Run], test: validation.Stability, currency: str | None
    ) -> Presentation:
        from riskval.report.sections import stability as section

        return Presentation(
            section.finding(test, currency), section.evidence(test, currency), [section.METHOD]
        )


SPEC = Stability
