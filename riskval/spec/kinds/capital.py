"""Kind `capital`: how solvent is the firm, and what makes up its SCR?"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from riskval import validation
from riskval._caveats import Caveat, about, holding, raise_caveats
from riskval._result import Bundle
from riskval._status import Status, gravest
from riskval.bootstrap.sample import Sample
from riskval.errors import ArgumentError, InputError, did_you_mean
from riskval.inputs import Model, Number, Run, ScenarioSource, Share, Text, limits, read_runs
from riskval.measures import DistortionMeasure, parse_measure
from riskval.report.finding import Presentation
from riskval.spec.analysis import Context, Resamples, StatedScr, Surroundings, Words
from riskval.spec.kinds._scenarios import (
    SCR,
    MeasureKey,
    OneRun,
    not_lopsided,
    refuse_repeats,
)
from riskval.validation.capital import checked_scr

TOTAL = "total"


class LastYear(Model):
    """The position a year ago."""

    scr: Annotated[Number, Field(gt=0)] = Field(description="The SCR then.")
    own_funds: Number = Field(description="The own funds then.")
    standalone: dict[Text, Number] = Field(
        default_factory=dict, description="Each category's own SCR then."
    )

    @classmethod
    def of(cls, results: Mapping[str, Any] | None) -> "LastYear | None":
        if not results or not results.keys() >= cls.model_fields.keys():
            return None
        return cls(**{key: results[key] for key in cls.model_fields})


def _with_total(given: Any) -> Any:
    if given is not None and not isinstance(given, dict):
        return {TOTAL: given}
    return {TOTAL if str(k).casefold() == TOTAL else k: v for k, v in (given or {}).items()}


class _Position(Model):
    own_funds: Number | None = Field(
        None, description="The eligible own funds; by default 'current' of 'data'."
    )
    target: Annotated[Share, Field(ge=1)] | None = Field(
        None,
        description="The least solvency ratio accepted, such as 150%. Without it, no status unless "
        "the ratio may be below 100%.",
    )
    standard_formula: Annotated[
        dict[Text, Annotated[Number, Field(ge=0)]], BeforeValidator(_with_total)
    ] = Field(
        default_factory=dict, description="The standard formula's SCR by category, and its 'total'."
    )
    stresses: dict[Words, Number] = Field(
        default_factory=dict,
        description="By name, losses after which to give the ratio. Those of the report's stress "
        "and reverse stress tests are added.",
    )
    last_year: LastYear | None = Field(
        None, description="The figures a year ago. The report's 'previous' supplies them."
    )


class Entity(_Position):
    """A company of the group."""

    data: ScenarioSource | None = Field(None, description="Its run; by default the group's file.")
    column: Text | None = Field(None, description="Its column, if it shares the group's file.")
    categories: tuple[Text, ...] = Field(
        (), max_length=limits.CATEGORY_COLUMNS, description="The columns of its risk categories."
    )

    @model_validator(mode="after")
    def _has_scenarios(self) -> Self:
        if not (self.data or self.column):
            raise ValueError("Give its 'data', or its 'column' in the group's file.")
        refuse_repeats(self.categories, "categories")
        return self


def _by_name(given: Any) -> Any:
    """A list of entities, each with its `name`, serves as well."""
    if not (isinstance(given, list) and all(isinstance(e, dict) and "name" in e for e in given)):
        return given
    refuse_repeats((str(entity["name"]) for entity in given), "entities")
    return {e["name"]: {key: value for key, value in e.items() if key != "name"} for e in given}


@dataclass(frozen=True)
class GroupRun(Run):
    """The run of the whole, with those of its entities. Their `current` is their own funds."""

    entities: dict[str, Run] = field(default_factory=dict)


@dataclass(frozen=True)
class CapitalStudy(Bundle):
    lead: validation.Capital
    entities: dict[str, validation.Capital]

    @property
    def status(self) -> Status:
        return gravest(one.status for one in (self.lead, *self.entities.values()))

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        own = (about(name, one.warnings) for name, one in self.entities.items())
        return (*self.lead.warnings, *(caveat for caveats in own for caveat in caveats))


class Capital(_Position, OneRun):
    """Gives the SCR by category and the solvency ratio, against a target and last year."""

    default_title = "Capital and solvency"
    default_tool = "capital"
    from_previous = frozenset({"last_year"})

    kind: Literal["capital"]
    entities: Annotated[dict[Words, Entity], BeforeValidator(_by_name)] = Field(
        default_factory=dict, max_length=100, description="The companies of a group, by name."
    )
    measure: MeasureKey = SCR
    n_resamples: Resamples = Field(2000, description="The number of bootstrap resamples.")

    @model_validator(mode="after")
    def _can_be_calculated(self) -> Self:
        for name, position in self.positions.items():
            whose = f" of '{name}'" if name else ""
            if position.own_funds is None and self.source_of(position).current is None:
                raise ValueError(f"Give the 'own_funds'{whose}, or 'current' in its 'data'.")
            if position.categories and not isinstance(
                parse_measure(self.measure), DistortionMeasure
            ):
                raise ValueError("'categories' need a distortion measure, such as var or es.")
        return self

    @property
    def positions(self) -> dict[str, "Capital | Entity"]:
        """The whole under the empty name, and then each entity."""
        return {"": self, **self.entities}

    def source_of(self, position: "Capital | Entity") -> ScenarioSource:
        if not isinstance(position, Entity):
            return self.data
        source = position.data or self.data.model_copy(update={"current": None})
        # The group's `current` is not the entity's, even where `defaults` have put it there.
        shared = source.current in (None, self.data.current) and position.own_funds is not None
        current = position.own_funds if shared else source.current
        return source.model_copy(
            update={"column": position.column or source.column, "current": current}
        )

    def with_surroundings(self, around: Surroundings) -> Self:
        """With last year's figures, and the losses of the report's stress tests."""

        def supplied(position: _Position, entity: str | None, earlier: Any) -> dict[str, Any]:
            losses = {
                name: loss
                for own, analysis in around.beside
                if own == entity and hasattr(analysis, "stressed_losses")
                for name, loss in analysis.stressed_losses().items()
            }
            last_year = position.last_year or LastYear.of(earlier)
            return {"stresses": position.stresses | losses, "last_year": last_year}

        earlier = around.earlier if around.same_unit else None
        before = (earlier or {}).get("entities", {})
        entities = {
            name: entity.model_copy(update=supplied(entity, name, before.get(name)))
            for name, entity in self.entities.items()
        }
        own = supplied(self, around.entity, earlier)
        return self.model_copy(update=own | {"entities": entities})

    def criterion_keys(self, results: Mapping[str, Any]) -> dict[str, Any]:
        targets = {f"target of “{name}”": entity.target for name, entity in self.entities.items()}
        return super().criterion_keys(results) | targets

    def stated_scr(self, results: Mapping[str, Any]) -> StatedScr | None:
        stated = StatedScr([results["scr"]], results["standard_error"])
        return stated if self.measures_the_scr else None

    def load(self, base: Path) -> GroupRun:
        """The runs, with their categories as losses."""
        runs = {}
        for name, position in self.positions.items():
            [run] = read_runs(
                {name or "data": self.source_of(position)},
                base,
                values=self.values,
                key=self.key,
                paired=False,
                categories=position.categories,
                category_values=self.category_values,
            ).values()
            try:
                checked_scr(Sample(run.losses, run.weights), parse_measure(self.measure))
            except ArgumentError as error:
                raise InputError(f"{run.reading.name}: {error}") from None
            known = [*run.categories, TOTAL]
            for key in position.standard_formula:
                if key.casefold() not in map(str.casefold, known):
                    raise InputError(
                        f"'standard_formula' has '{key}', which is neither a category nor "
                        f"'{TOTAL}'.{did_you_mean(key, known)}"
                    )
            own_funds = run.current if position.own_funds is None else position.own_funds
            runs[name] = replace(self.as_losses(not_lopsided(run)), current=own_funds)
        return GroupRun(**vars(runs.pop("")), entities=runs)

    def compute(self, whole: GroupRun, context: Context) -> CapitalStudy:
        found = {}
        for name, position in self.positions.items():
            run = whole.entities[name] if name else whole
            with holding():
                found[name] = validation.capital_position(
                    run.losses,
                    run.current or 0.0,
                    categories=run.categories,
                    target=position.target,
                    stresses=position.stresses,
                    measure=self.measure,
                    alpha=self.alpha,
                    n_resamples=self.n_resamples,
                    rng=context.rng(f"scr {name}"),
                    weights=run.weights,
                    groups=run.groups,
                )
        study = CapitalStudy(found.pop(""), found)
        raise_caveats(study.warnings)
        return study

    def present(self, run: GroupRun, study: CapitalStudy, currency: str | None) -> Presentation:
        from riskval.report.sections import capital as section

        results = {"": study.lead, **study.entities}
        whole, *entities = (
            section.Position(name, results[name], keys.last_year, keys.standard_formula, currency)
            for name, keys in self.positions.items()
        )
        finding = section.finding(whole, entities)
        return Presentation(finding, section.evidence(whole, entities), [section.METHOD])


SPEC = Capital
