"""The keys that the kinds on a capital model's scenarios share."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from riskval.bootstrap.sample import Sample
from riskval.change.move import checked_values
from riskval.change.smoothing import ChangeEstimator, windows
from riskval.errors import ArgumentError, InputError
from riskval.inputs import Flag, Run, ScenarioSource, Text, limits, read_runs
from riskval.inputs.sources import Columns
from riskval.measures import parse_measure
from riskval.spec.analysis import Alpha, Analysis, MeasureText, Resamples
from riskval.validation._shared import refuse_lopsided

MeasureKey = Annotated[
    MeasureText,
    Field(description="The risk measure. By default the SCR: the 100th worst of 20,000 losses."),
]
SCR = "var(0.995, upper)"


def design(runs: Sequence[Run]) -> dict[str, Any]:
    """The arguments `weights` and `groups` of a function of several runs."""
    return {"weights": [run.weights for run in runs], "groups": [run.groups for run in runs]}


def not_lopsided(run: Run) -> Run:
    """`run`, unless nearly all of its weight lies on one scenario."""
    try:
        if run.weights is not None:
            refuse_lopsided(Sample.of(run.losses, run.weights, run.groups))
    except ArgumentError as error:
        raise InputError(f"{run.reading.name}: {error}") from None
    return run


def refuse_repeats(names: Iterable[str], key: str) -> None:
    seen: set[str] = set()
    for name in names:
        if name.casefold() in seen:
            raise ValueError(f"'{key}' names '{name}' twice.")
        seen.add(name.casefold())


class OnScenarios(Analysis):
    values: Literal["own_funds", "pnl", "loss"] = Field(
        description="What the column holds. The loss is current less own_funds, or minus pnl."
    )
    key: Columns | None = Field(
        None,
        description="The column, or a list of columns, that names a scenario. Without it, the "
        "rows of two runs pair by position.",
    )
    alpha: Alpha = Field(0.05, description="α, the accepted probability of a wrong verdict.")


class OnPairs(OnScenarios):
    measure: MeasureKey = SCR
    paired: Flag = Field(
        True, description="Whether the runs share their seed. False resamples each run on its own."
    )
    n_resamples: Resamples = Field(2000, description="The number of bootstrap resamples.")
    estimator: ChangeEstimator = Field(
        "empirical",
        description="smoothed, for a value at risk at the k-th worst loss, tests the mean of the "
        "losses within about 2√k ranks. A recalibration then needs far fewer scenarios.",
    )

    def check_comparable(self, first: Run, second: Run) -> None:
        """Refuse what the test would refuse, before any notebook starts."""
        samples = [Sample(run.losses, run.weights, run.groups) for run in (first, second)]
        checked_values(samples, parse_measure(self.measure), self.paired)
        if self.estimator == "smoothed":
            checked_values(samples, windows(samples, parse_measure(self.measure))[-1], self.paired)


class ByCategory(OnScenarios):
    categories: tuple[Text, ...] = Field(
        (),
        max_length=limits.CATEGORY_COLUMNS,
        description="The columns of risk categories. In a year loss table, values of its "
        "'category' column; by default all.",
    )
    category_values: Literal["loss", "pnl"] | None = Field(
        None, description="What those columns hold: by default pnl if the total is, else loss."
    )

    @model_validator(mode="after")
    def _categories_are_distinct(self) -> Self:
        refuse_repeats(self.categories, "categories")
        return self

    @property
    def category_kind(self) -> Literal["loss", "pnl"]:
        return "pnl" if (self.category_values or self.values) == "pnl" else "loss"

    def as_losses(self, run: Run, drivers: Sequence[str] = ()) -> Run:
        """The run with its categories as losses."""
        if self.category_kind == "loss":
            return run
        parts = run.categories.items()
        return replace(run, categories={n: c if n in drivers else -c for n, c in parts})


class OneRun(ByCategory):
    data: ScenarioSource = Field(description="A run of the model.")

    def read(self, base: Path, drivers: Sequence[str] = ()) -> Run:
        """The run, with its categories in the file's own sign."""
        runs = read_runs(
            {"data": self.data},
            base,
            values=self.values,
            key=self.key,
            paired=False,
            categories=self.categories,
            category_values=self.category_values,
            drivers=drivers,
        )
        return not_lopsided(runs["data"])
