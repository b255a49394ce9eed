"""Kind `calibration`: does a risk factor's modelled law agree with its history?"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from riskval import parts
from riskval._caveats import raise_caveats
from riskval._words import named
from riskval.bootstrap.overlap import as_overlap
from riskval.bootstrap.sample import Sample
from riskval.errors import ArgumentError, InputError
from riskval.inputs import Count, Run, ScenarioSource, Share
from riskval.inputs.scenarios.runs import read_factor
from riskval.inputs.tables.reader import Request
from riskval.parts.calibration import Adverse, ModelLaw
from riskval.report.finding import Presentation
from riskval.spec.analysis import Alpha, Analysis, Context
from riskval.spec.kinds._scenarios import not_lopsided
from riskval.spec.kinds._series import (
    OVERLAP_DESCRIPTION,
    Series,
    SeriesSource,
    doubt_history,
    gaps,
    read_in_order,
    read_series,
)

# In both, `losses` holds the factor's changes, with their own sign.
Loaded = tuple[Series, Run]


class Calibration(Analysis):
    """Tests whether a risk factor's history is wider than the model's scenarios of it."""

    default_title = "Calibration of a risk factor"
    default_tool = "calibration"

    kind: Literal["calibration"]
    history: SeriesSource = Field(description="The factor's history, with a row for each date.")
    values: Literal["change", "level", "price", "return", "loss", "pnl"] = Field(
        "change",
        description="What the history holds. A level becomes its differences, and a price its "
        "returns. All others are taken as they stand.",
    )
    overlap: Annotated[Count, Field(ge=1)] = Field(1, description=OVERLAP_DESCRIPTION)
    data: ScenarioSource = Field(
        description="The model's scenarios of the same change or return, with the same sign."
    )
    adverse: Adverse = Field("both", description="The side on which the factor brings losses.")
    tolerance: Annotated[Share, Field(gt=0)] = Field(
        "100%",  # type: ignore[assignment]
        validate_default=True,
        description="Green needs the history to rule out real moves that are wider than the "
        "model's by more than this share.",
    )
    alpha: Alpha = Field(0.05, description="α, the accepted probability of a wrong verdict.")
    n_simulations: Annotated[Count, Field(ge=100, le=1_000_000)] = Field(
        5000, description="The number of histories simulated for the test's law."
    )

    def loss_tested(self) -> str:
        factor = f"risk factor {named([self.data.column])}" if self.data.column else "risk factor"
        return f"No loss; this tests the changes of the {factor}."

    def load(self, base: Path) -> Loaded:
        history, run = self._history(base), not_lopsided(read_factor(self.data, base))
        doubt_history(history, overlap=self.overlap)
        try:
            as_overlap(self.overlap, history.losses.size)
            if history.losses.size < 2:
                raise ArgumentError("It gives fewer than two observations.")
        except ArgumentError as error:
            raise InputError(f"{history.reading.name}: {error}") from None
        try:
            ModelLaw(Sample(run.losses, run.weights), self.adverse)
        except ArgumentError as error:
            raise InputError(f"{run.reading.name}: {error}") from None
        return history, run

    def _history(self, base: Path) -> Series:
        source, rows = self.history, self.overlap
        if self.values not in ("change", "level"):
            series = read_series(source, base, values=self.values, overlap=rows)
            return series if self.values == "loss" else replace(series, losses=0.0 - series.losses)
        if source.position or source.log_returns:
            raise InputError("'position' and 'log_returns' need 'values: price'.")
        found = read_in_order(source, base, Request([source.column]))
        changes, times = found.table.numbers[source.column][found.order], found.times
        raise_caveats(gaps(times, found.table.reading.name))
        if self.values == "level":
            changes, times = (
                changes[rows:] - changes[:-rows],
                None if times is None else times[rows:],
            )
        return Series(changes, times, {}, False, found.record("a period"))

    def compute(self, loaded: Loaded, context: Context) -> parts.Calibration:
        history, run = loaded
        options = self.options_for(parts.calibration_test, weights=run.weights, groups=run.groups)
        return parts.calibration_test(
            history.losses, run.losses, **options, rng=context.rng("test")
        )

    def present(
        self, loaded: Loaded, test: parts.Calibration, currency: str | None
    ) -> Presentation:
        from riskval.report.sections import calibration as section

        in_percent = self.values in ("price", "return") and not self.history.position
        evidence = section.evidence(test, loaded[0].times, in_percent=in_percent)
        return Presentation(section.finding(test), evidence, [section.METHOD])


SPEC = Calibration
