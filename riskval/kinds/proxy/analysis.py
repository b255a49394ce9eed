"""The keys of the kind `proxy`, and how it reads its files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import polars as pl
from pydantic import Field

from riskval import parts
from riskval.base.words import named
from riskval.bootstrap.sample import Sample
from riskval.errors import InputError
from riskval.inputs import Count, Run, ScenarioSource, Share
from riskval.inputs.scenarios.runs import read_labelled
from riskval.inputs.sources import as_names
from riskval.kinds.proxy.points import Points, PointsSource, read_points
from riskval.parts.proxy import FEWEST_POINTS, checked_scr
from riskval.report.criteria import (
    ALPHA,
    TOLERANCE,
)
from riskval.report.finding import Presentation
from riskval.report.lists import as_csv
from riskval.spec.analysis import StatedScr
from riskval.spec.implied import Implied, Scale, size_of
from riskval.spec.on_scenarios import OnScenarios, not_lopsided

Loaded = tuple[Points, Run | None]


class Proxy(OnScenarios):
    """Estimates the error that a proxy model brings into the SCR."""

    default_title = "Proxy model"
    default_tool = "proxy"
    default_areas = ("methods",)
    criterion_terms = (ALPHA, TOLERANCE)

    kind: Literal["proxy"]
    points: PointsSource = Field(
        description="Scenarios valued by both models. A green needs 400 around the SCR, and some "
        "at each factor's extremes; the run lists them. Fit the proxy to none of them."
    )
    data: ScenarioSource | None = Field(
        None,
        description="The proxy's full run, with the same columns of risk factors as the points. "
        "Without it, the SCR's error is unknown.",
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
        current, key = self.data.current if self.data else None, as_names(self.key)
        points = read_points(self.points, base, self.values, key, current)
        if points.heavy.size < FEWEST_POINTS:
            raise InputError(f"{self.points.file} has fewer than {FEWEST_POINTS} points.")
        if not self.data:
            return points, None
        run = read_labelled(self.data, base, self.values, key, [*points.factors])
        checked_scr(Sample(not_lopsided(run).losses, run.weights))
        return points, run

    def implied(self, loaded: Loaded) -> Iterator[Implied]:
        points, run = loaded
        yield from super().implied(loaded)
        beside = ("those of the full run", size_of(run.losses, run.weights)) if run else None
        yield Scale("the largest amounts at the points", size_of(points.proxy), beside=beside)

    def present(self, loaded: Loaded, test: parts.Proxy, currency: str | None) -> Presentation:
        from riskval.kinds.proxy import section

        _, run = loaded
        return Presentation(
            section.finding(test, currency),
            section.evidence(test, currency),
            [section.METHOD],
            files={"to-revalue.csv": _to_revalue(test, run)} if run and test.to_revalue else {},
        )


def _to_revalue(test: parts.Proxy, run: Run) -> str:
    """As CSV. Without keys, a scenario is known by its place among the rows that were read."""
    at = np.array([*test.to_revalue])
    names = {"Position": at + 1} if run.keys is None else {"Scenario": run.keys.gather(at)}
    about = {"Reason": [*test.to_revalue.values()], "Proxy's loss": run.losses[at]}
    factors = {name: values[at] for name, values in run.categories.items()}
    return as_csv(pl.DataFrame(names | about | factors))
