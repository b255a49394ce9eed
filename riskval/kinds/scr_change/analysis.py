"""The keys of the kind `scr_change`, and how it reads its files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from riskval import change
from riskval.base.caveats import Caveat, about
from riskval.base.result import Bundle
from riskval.base.status import Status, gravest
from riskval.base.words import sentences
from riskval.change.move import ErrorMethod
from riskval.change.profiles import RETURN_PERIODS
from riskval.errors import ArgumentError, InputError
from riskval.inputs import Amount, Model, Number, Run, ScenarioSource, Share, Text, read_runs
from riskval.measures import DistortionMeasure, parse_measure
from riskval.report.criteria import (
    ALPHA,
    ESTIMATOR,
    MEASURE,
    THRESHOLD,
    Criterion,
)
from riskval.report.finding import Presentation
from riskval.spec.analysis import ModelUse, StatedScr, Words
from riskval.spec.on_scenarios import ByCategory, OnPairs, columns_of, under_names
from riskval.spec.positions import by_name


class EntityChange(Model):
    """A company of the group, whose SCR has a threshold of its own."""

    column: Text | None = Field(None, description="Its column in both of the group's files.")
    threshold: Annotated[Share, Field(gt=0)] | None = Field(
        None, description="Its threshold; by default the group's."
    )
    current: Amount | None = Field(
        None, description="If that column holds own funds: their value today."
    )
    before: ScenarioSource | None = Field(None, description="In place of 'column': its run before.")
    after: ScenarioSource | None = Field(None, description="And its run after the change.")

    def source(self, side: str, group: ScenarioSource) -> ScenarioSource:
        own = {"column": self.column, "sum_of": (), "current": self.current}
        return getattr(self, side) or group.model_copy(update=own)


class Pair(tuple[Run, Run]):
    """The runs before and after the change. `entities` has those of each company."""

    entities: dict[str, tuple[Run, Run]]


@dataclass(frozen=True)
class ChangeStudy(Bundle):
    """The test, the figures that explain the change, and the test of each entity.

    The status is the worst of the tests, so the change is minor only if all show that.
    """

    lead: change.ChangeTest
    own_funds: dict[str, float | None]
    by_return_period: Sequence[change.ChangePoint]
    by_scenarios: Sequence[change.ChangePoint]
    attribution: change.Attribution | None
    entities: dict[str, change.ChangeTest] = field(default_factory=dict)

    @property
    def status(self) -> Status:
        return gravest(test.status for test in (self.lead, *self.entities.values()))

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        own = (about(name, test.warnings) for name, test in self.entities.items())
        return (*self.lead.warnings, *(caveat for caveats in own for caveat in caveats))


class ScrChange(ByCategory, OnPairs):
    """Tests whether the SCR moved by more than the threshold between two runs of a model."""

    default_title = "Change in the SCR"
    from_model = ModelUse(
        "after", other_runs=True, same_date=False, entity_keys=("column", "current")
    )
    default_areas = ("scr",)
    criterion_terms = (
        ALPHA,
        Criterion("error_method", technical=True),
        ESTIMATOR,
        MEASURE,
        THRESHOLD,
    )
    machine_rounding = 1e-9
    is_on_changes = True

    kind: Literal["scr_change"]
    before: ScenarioSource = Field(
        description="The run before the change: its file, its column and, for own funds, their "
        "'current' value."
    )
    after: ScenarioSource = Field(description="The run after the change.")
    threshold: Annotated[Share, Field(gt=0)] | None = Field(
        None,
        description="δ, the firm's threshold for a major change, such as 5%. Without it, the move "
        "is explained but not rated, as suits that of a whole year.",
    )
    entities: Annotated[dict[Words, EntityChange], BeforeValidator(by_name)] = Field(
        default_factory=dict, description="By name, the companies whose SCR is tested too."
    )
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

    @model_validator(mode="after")
    def _entities_can_be_tested(self) -> Self:
        for name, entity in self.entities.items():
            if not self.threshold:
                raise ValueError("With 'entities', the group needs its 'threshold' too.")
            if not (entity.column or (entity.before and entity.after)):
                raise ValueError(f"Give the 'column' of '{name}', or its 'before' and 'after'.")
            sources = entity.source("before", self.before), entity.source("after", self.after)
            if self.values == "own_funds" and any(one.current is None for one in sources):
                raise ValueError(f"Give the 'current' of '{name}': its own funds today.")
        return self

    def criterion_keys(self, results: Mapping[str, Any]) -> dict[str, Any]:
        own = {
            f"threshold of “{n}”": e.threshold or self.threshold for n, e in self.entities.items()
        }
        return super().criterion_keys(results) | own

    def share_of_threshold(self, results: Mapping[str, Any]) -> float | None:
        tests = (results, *results.get("entities", {}).values())
        return (
            max(abs(one["change"]) / one["threshold"] for one in tests) if self.threshold else None
        )

    def stated_scr(self, results: Mapping[str, Any]) -> StatedScr | None:
        values = [results["before"], results["after"]]
        return StatedScr(values, compares=True) if self.measures_the_scr else None

    def lasting_files(self) -> list[str]:
        return [] if self.before.file == self.after.file else [self.before.file]

    def load(self, base: Path) -> Pair:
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
        pair = Pair((before, after))
        pair.entities = {name: self._of_an_entity(name, base) for name in self.entities}
        return pair

    def _of_an_entity(self, name: str, base: Path) -> tuple[Run, Run]:
        entity = self.entities[name]
        sources = {
            f"{name}, {side}": entity.source(side, getattr(self, side))
            for side in ("before", "after")
        }
        runs = read_runs(sources, base, values=self.values, key=self.key, paired=self.paired)
        before, after = runs.values()
        try:
            self.check_comparable(before, after)
        except ArgumentError as error:
            raise InputError(f"The entity '{name}': {error}") from None
        return before, after

    def present(
        self, runs: tuple[Run, Run], study: ChangeStudy, currency: str | None
    ) -> Presentation:
        from riskval.kinds.scr_change import section
        from riskval.kinds.scr_change.section.categories import largest_part

        test = study.lead
        blocks = [
            section.entities(test, study.entities, currency),
            section.scr_table(test, *runs, currency, lead=not study.entities),
            section.certainty(test) if test.verdict != "not_tested" else None,
            section.categories(test, study.attribution, currency),
            section.profile(test, study.by_return_period, currency),
            section.tails(test, *runs, currency),
            section.convergence(test, study.by_scenarios),
        ]
        found = section.finding(test, currency, study.entities)
        why = largest_part(test, study.attribution, currency)
        found = replace(found, conclusion=sentences(found.conclusion, why))
        return Presentation(found, blocks, section.methods(test, study.attribution))
