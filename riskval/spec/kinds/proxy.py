"""Kind `proxy`: how far off is the SCR because of the proxy model?"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from riskval import parts
from riskval._words import named
from riskval.bootstrap.sample import Sample
from riskval.errors import InputError
from riskval.inputs import Count, Run, ScenarioSource, Share, read_runs
from riskval.inputs.parts.points import Points, PointsSource, read_points
from riskval.inputs.sources import as_names
from riskval.parts.proxy import FEWEST_POINTS, checked_scr
from riskval.report.finding import Presentation
from riskval.spec.analysis import Context, StatedScr
from riskval.spec.implied import Implied, Scale, size_of
from riskval.spec.kinds._scenarios import OnScenarios, not_lopsided

Loaded = tuple[Points, Run | None]


class Proxy(OnScenarios):
    """Estimates the error that a proxy model brings into the SCR."""

    default_title = "Proxy model"
    default_tool = "proxy"

    kind: Literal["proxy"]
    points: PointsSource = Field(
        description="Scenarios valued by both models. Choose them by their proxy loss, around the "
        "SCR, and fit the proxy to none of them."
    )
    data: ScenarioSource | None = Field(
        None, description="The proxy's full run. Without it, the SCR's error is unknown."
    )
    tolerance: Annotated[Share, Field(gt=0)] | None = Field(
        None,
        description="The largest error accepted, either way, as a share of the SCR. Without it, no "
        "status.",
    )
    n_resamples: Annotated[Count, Field(ge=100, le=100_000)] = Field(
        1000, description="The number of bootstrap resamples of the points."
    )

    def stated_scr(self, results: Mapping[str, Any]) -> StatedScr | None:
        return StatedScr([results["scr"]]) if results["scr"] else None

    def loss_tested(self) -> str:
        loss = {"own_funds": "fall in own funds", "pnl": "profit or loss", "loss": "loss"}
        return (
            f"The {loss[self.values]}, by the heavy model from column {named([self.points.heavy])}."
        )

    def load(self, base: Path) -> Loaded:
        run = None
        if self.data:
            source = {"data": self.data}
            run = read_runs(source, base, values=self.values, key=self.key, paired=False)["data"]
            checked_scr(Sample(not_lopsided(run).losses, run.weights))
        current = self.data.current if self.data else None
        points = read_points(self.points, base, self.values, as_names(self.key), current)
        if points.heavy.size < FEWEST_POINTS:
            raise InputError(f"{self.points.file} has fewer than {FEWEST_POINTS} points.")
        return points, run

    def implied(self, loaded: Loaded) -> Iterator[Implied]:
        points, run = loaded
        yield from super().implied(loaded)
        beside = ("those of the full run", size_of(run.losses, run.weights)) if run else None
        yield Scale("the largest amounts at the points", size_of(points.proxy), beside=beside)

    def compute(self, loaded: Loaded, context: Context) -> parts.Proxy:
        points, run = loaded
        design = {"weights": run.weights, "groups": run.groups} if run else {}
        return parts.proxy_test(
            points.heavy,
            points.proxy,
            run.losses if run else None,
            standard_errors=points.standard_errors,
            factors=points.factors,
            **self.options_for(parts.proxy_test, **design),
            rng=context.rng("test"),
        )

    def present(self, loaded: Loaded, test: parts.Proxy, currency: str | None) -> Presentation:
        from riskval.report.sections import proxy as section

        return Presentation(
            section.finding(test, currency), section.evidence(test, currency), [section.METHOD]
        )


SPEC = Proxy
