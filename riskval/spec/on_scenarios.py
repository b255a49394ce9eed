"""The keys that the kinds on a capital model's scenarios share."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from riskval.base.words import named
from riskval.bootstrap.sample import Sample
from riskval.change.move import checked_values
from riskval.change.smoothing import ChangeEstimator, windows
from riskval.errors import ArgumentError, InputError
from riskval.inputs import Flag, Model, Run, ScenarioSource, Text, limits, read_runs
from riskval.inputs.amounts import PositiveAmount
from riskval.inputs.sources import Columns
from riskval.measures import parse_measure
from riskval.spec import risks as tree
from riskval.spec.analysis import Alpha, Analysis, MeasureText, ModelUse, Resamples, Words
from riskval.spec.implied import SAME, Implied, Scale
from riskval.spec.positions import refuse_repeats
from riskval.spec.risks import Risks, Tree
from riskval.validation.shared import refuse_lopsided

MeasureKey = Annotated[
    MeasureText,
    Field(description="The risk measure. By default the SCR: the 100th worst of 20,000 losses."),
]
SCR = "var(0.995, upper)"


class Runs(list[Any]):
    """Several runs, with their losses, weights and groups as lists. A number is a bare figure."""

    @property
    def losses(self) -> list[Any]:
        return [run.losses if isinstance(run, Run) else run for run in self]

    @property
    def weights(self) -> list[Any]:
        return [getattr(run, "weights", None) for run in self]

    @property
    def groups(self) -> list[Any]:
        return [getattr(run, "groups", None) for run in self]


def not_lopsided(run: Run) -> Run:
    """`run`, unless nearly all of its weight lies on one scenario."""
    try:
        if run.weights is not None:
            refuse_lopsided(Sample.of(run.losses, run.weights, run.groups))
    except ArgumentError as error:
        raise InputError(f"{run.reading.name}: {error}") from None
    return run


class BareFigure(Model):
    """A run that is known only by its figure, which is compared but not tested."""

    scr: PositiveAmount = Field(description="Its SCR, in place of a file.")


def run_or_figure(given: Any) -> str:
    """Which of the two a spec gives."""
    is_figure = isinstance(given, BareFigure) or (isinstance(given, dict) and "scr" in given)
    return "a figure" if is_figure else "a run"


def figures_beside_runs(runs: Sequence[Run | float], measure: str) -> Iterator[Scale]:
    """Each bare figure must be in the unit of the first run, or else of the first figure."""
    first = next((run for run in runs if isinstance(run, Run)), runs[0])
    figures = [run for run in runs if not isinstance(run, Run) and run is not first]
    beside = ("the first run's", value_of(first, measure)) if figures else None
    yield from (Scale("a run's typed SCR", figure, SAME, beside) for figure in figures)
    if not isinstance(first, Run):
        yield Scale("the first run's typed SCR", first)


def value_of(run: Run | float, measure: str) -> float:
    if isinstance(run, Run):
        return Sample(run.losses, run.weights).value(parse_measure(measure))
    return run


def named_columns(risks: Tree, categories: Sequence[str]) -> dict[str, list[str]]:
    """The columns of each category. Those are named risks, by default all leaves, or columns."""
    names = [tree.name_of(risks, name) for name in categories] or tree.leaves(risks)
    found = {name: [*tree.leaves(tree.subtree(risks, name)).values()] or [name] for name in names}
    columns = [column for own in found.values() for column in own]
    if len(found) < len(names) or len(set(columns)) < len(columns):
        raise ValueError("'categories' count a risk twice. Name a branch or its leaves, not both.")
    return found


def columns_of(named: Mapping[str, Sequence[str]]) -> list[str]:
    return [column for columns in named.values() for column in columns]


def under_names(run: Run, named: Mapping[str, Sequence[str]]) -> Run:
    """The run with each category under its name. Any drivers follow, as they are."""
    parts, used = run.categories, set(columns_of(named))
    summed = {
        name: parts[first] if not rest else sum((parts[column] for column in rest), parts[first])
        for name, (first, *rest) in named.items()
    }
    return replace(run, categories=summed | {n: c for n, c in parts.items() if n not in used})


class OnRisk(Analysis):
    """An analysis that can test one risk of the spec's `model`."""

    risk: Words | None = Field(
        None, description="A risk of the spec's 'model', to test in place of the total."
    )


class OnScenarios(OnRisk):
    from_model = ModelUse("data", other_runs=True)

    values: Literal["own_funds", "pnl", "loss"] = Field(
        description="What the column holds. The loss is current less own_funds, or minus pnl."
    )
    key: Columns | None = Field(
        None,
        description="The column, or a list of columns, that names a scenario. Without it, the "
        "rows of two runs pair by position.",
    )
    alpha: Alpha = Field(0.05, description="α, the accepted probability of a wrong verdict.")

    @property
    def measures_the_scr(self) -> bool:
        return parse_measure(getattr(self, "measure", SCR)) == parse_measure(SCR)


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

    def read_each(self, given: Mapping[str, Any], base: Path) -> Runs:
        """The runs, aligned by scenario, with any bare figures among them."""
        files = {name: run for name, run in given.items() if not isinstance(run, BareFigure)}
        options: dict[str, Any] = {"values": self.values, "key": self.key, "paired": self.paired}
        read = read_runs(files, base, **options) if files else {}
        return Runs(run.scr if isinstance(run, BareFigure) else read[n] for n, run in given.items())

    def check_comparable(self, first: Run | float, second: Run | float) -> None:
        """Refuse what the test would refuse, before any notebook starts."""
        if not (isinstance(first, Run) and isinstance(second, Run)):
            return
        samples = [Sample(run.losses, run.weights, run.groups) for run in (first, second)]
        checked_values(samples, parse_measure(self.measure), self.paired)
        if self.estimator == "smoothed":
            checked_values(samples, windows(samples, parse_measure(self.measure))[-1], self.paired)


class OnRunsOrFigures(OnPairs):
    def implied(self, runs: Sequence[Run | float]) -> Iterator[Implied]:
        yield from super().implied(runs)
        yield from figures_beside_runs(runs, self.measure)

    @model_validator(mode="before")
    @classmethod
    def _figures_need_no_values(cls, keys: Any) -> Any:
        if not (isinstance(keys, dict) and isinstance(runs := keys.get("runs"), list | tuple)):
            return keys
        given = [*runs, *filter(None, [keys.get("base")])]
        only_figures = all(run_or_figure(run) == "a figure" for run in given)
        return {"values": "loss"} | keys if only_figures else keys


class ByCategory(OnScenarios):
    categories: tuple[Text, ...] = Field(
        (),
        max_length=limits.CATEGORY_COLUMNS,
        description="The columns of risk categories, or names of 'risks'. In a year loss table, "
        "values of its 'category' column. By default all risks, or all of those values.",
    )
    risks: Risks = Field(
        default_factory=dict, description="The risks as a tree of names; by default the model's."
    )
    category_values: Literal["loss", "pnl"] | None = Field(
        None, description="What those columns hold: by default pnl if the total is, else loss."
    )

    @model_validator(mode="after")
    def _categories_are_distinct(self) -> Self:
        refuse_repeats(self.categories, "categories")
        named_columns(self.risks, self.categories)
        return self

    @property
    def named(self) -> dict[str, list[str]]:
        """The columns of each category, by the name that the report prints."""
        return named_columns(self.risks, self.categories)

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

    def of_each_category(self) -> str:
        """For `loss_tested`, in a kind that tests the categories and not their total."""
        columns = columns_of(self.named)
        noun = "column" if len(columns) == 1 else "columns"
        return f"The loss from each risk, from {noun} {named(list(columns), most=6)}."

    def read(self, base: Path, drivers: Sequence[str] = ()) -> Run:
        """The run, with its categories in the file's own sign."""
        runs = read_runs(
            {"data": self.data},
            base,
            values=self.values,
            key=self.key,
            paired=False,
            categories=columns_of(self.named),
            category_values=self.category_values,
            drivers=drivers,
        )
        return under_names(not_lopsided(runs["data"]), self.named)
