"""The keys of the kind `capital`, and how it reads its files."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from riskval import validation
from riskval.base.caveats import Caveat, about, holding, raise_caveats
from riskval.base.result import Bundle
from riskval.base.status import Status, gravest
from riskval.base.words import figure
from riskval.bootstrap.sample import Sample
from riskval.errors import ArgumentError, InputError
from riskval.inputs import Run, ScenarioSource, read_runs
from riskval.inputs.scenarios.runs import read_factor
from riskval.inputs.sources import unrecorded
from riskval.kinds.capital.standard_formula import StandardFormula
from riskval.measures import DistortionMeasure, parse_measure
from riskval.report.criteria import (
    ALPHA,
    MEASURE,
    TARGET,
)
from riskval.report.finding import Presentation
from riskval.spec import risks
from riskval.spec.analysis import Resamples, StatedScr, Surroundings
from riskval.spec.implied import COVER, PART, SAME, FirmScr, Implied, Renewed, Scale
from riskval.spec.on_scenarios import (
    SCR,
    MeasureKey,
    OneRun,
    columns_of,
    named_columns,
    not_lopsided,
    under_names,
    value_of,
)
from riskval.spec.positions import Entities, Entity, LastYear, Position
from riskval.validation.capital import checked_scr


@dataclass(frozen=True)
class PositionRun(Run):
    """The run of the firm or of one entity. Its `current` is its own funds.

    `branches` gives the risks below each branch of the tree. Only the firm's has `entities`.
    """

    branches: dict[str, list[str]] = field(default_factory=dict)
    entities: "dict[str, PositionRun]" = field(default_factory=dict)

    def of(self, name: str) -> "PositionRun":
        return self.entities[name] if name else self


@dataclass(frozen=True)
class CapitalStudy(Bundle):
    """The firm's position, and that of each entity."""

    lead: validation.Capital
    entities: dict[str, validation.Capital]

    @property
    def status(self) -> Status:
        return gravest(one.status for one in (self.lead, *self.entities.values()))

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        own = (about(name, one.warnings) for name, one in self.entities.items())
        return (*self.lead.warnings, *(caveat for caveats in own for caveat in caveats))


class Capital(Position, OneRun):
    """Gives the SCR by category and the solvency ratio, against a target and last year."""

    default_title = "Capital and solvency"
    default_tool = "capital"
    from_previous = frozenset({"last_year"})
    default_areas = ("scr",)
    criterion_terms = (ALPHA, MEASURE, TARGET)
    machine_rounding = 1e-9
    gives_the_position = True

    kind: Literal["capital"]
    entities: Entities = Field(
        default_factory=dict, description="The companies of a group, by name."
    )
    measure: MeasureKey = SCR
    n_resamples: Resamples = Field(2000, description="The number of bootstrap resamples.")

    @model_validator(mode="after")
    def _can_be_calculated(self) -> Self:
        if self.risk:
            raise ValueError("One risk has no solvency ratio. Leave out 'risk'.")
        for name, position in self.positions.items():
            whose = f" of '{name}'" if name else ""
            if position.own_funds is None and self.source_of(position).current is None:
                raise ValueError(f"Give the 'own_funds'{whose}, or 'current' in its 'data'.")
            is_split = named_columns(position.risks, position.categories)
            if is_split and not isinstance(parse_measure(self.measure), DistortionMeasure):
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
        current = source.current if position.current is None else position.current
        # The group's `current` is not the entity's, even where `defaults` have put it there.
        if position.current is None and current == self.data.current and position.own_funds:
            current = None
        column = {"column": position.column, "sum_of": ()} if position.column else {}
        return source.model_copy(update={"current": current, **column})

    def with_surroundings(self, around: Surroundings) -> Self:
        """With last year's figures, and the losses of the report's stress tests."""

        def supplied(position: Position, entity: str | None, earlier: Any) -> dict[str, Any]:
            losses = {
                name: loss
                for own, analysis in around.beside
                if own == entity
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
        """With the adjustments, as a history may have it, and without, as the model's runs do."""
        values = [results["scr"], results.get("modelled_scr", results["scr"])]
        stated = StatedScr(values, results["standard_error"])
        return stated if self.measures_the_scr else None

    def scr_shares(self, results: Mapping[str, Any]) -> dict[str, float]:
        """The Euler contributions and the adjustments, which add up to the SCR."""
        amounts = results["contributions"]
        if risks.leaves(self.risks).keys() == amounts.keys():
            below = risks.branches(self.risks).items()
            amounts = amounts | {name: sum(amounts[leaf] for leaf in own) for name, own in below}
        amounts = results["adjustments"] | amounts if self.measures_the_scr else {}
        return {name: amount / results["scr"] for name, amount in amounts.items()}

    def load(self, base: Path) -> PositionRun:
        """The runs, with their categories as losses."""
        runs = {}
        for name, position in self.positions.items():
            source = self.source_of(position)
            named = named_columns(position.risks, position.categories)
            if name and source.current is None:
                source = source.model_copy(update={"current": self._stand_in(name, source, base)})
            [run] = read_runs(
                {name or "data": source},
                base,
                values=self.values,
                key=self.key,
                paired=False,
                categories=columns_of(named),
                category_values=self.category_values,
            ).values()
            run = self.as_losses(under_names(not_lopsided(run), named))
            try:
                sample, measure = Sample(run.losses, run.weights), parse_measure(self.measure)
                checked_scr(sample, measure, position.adjustments)
            except ArgumentError as error:
                raise InputError(f"{run.reading.name}: {error}") from None
            caveats = StandardFormula.of(position, _tree(position, run)).caveats()
            raise_caveats(about(name, caveats) if name else caveats)
            own_funds = run.current if position.own_funds is None else position.own_funds
            branches = risks.branches(_tree(position, run))
            runs[name] = PositionRun(**vars(replace(run, current=own_funds)), branches=branches)
        return replace(runs.pop(""), entities=runs)

    def _stand_in(self, name: str, source: ScenarioSource, base: Path) -> float | None:
        """For an entity's `current`, which its eligible own funds are not.

        It is estimated as if the entity expected the same return on own funds as the group does.
        """
        if self.values != "own_funds":
            # No loss rests on it. It only serves the doubt whether the values are own funds.
            return self.entities[name].own_funds
        keyed = (one.model_copy(update={"key": one.key or self.key}) for one in (source, self.data))
        with holding(), unrecorded():
            own, group = (read_factor(one, base) for one in keyed)
        means = [Sample(run.losses, run.weights).mean() for run in (own, group)]
        if not (self.data.current and means[1]):
            return None
        current = means[0] * self.data.current / means[1]
        message = (
            f"{name}: today's value of its column of own funds is not stated, so its losses are "
            f"measured from an estimate, {figure(current)}. Give that value as the entity's "
            "'current'."
        )
        raise_caveats([Caveat("estimated_current", message)])
        return current

    def implied(self, whole: PositionRun) -> Iterator[Implied]:
        for name, position in self.positions.items():
            run, of = whole.of(name), f" of “{name}”" if name else ""
            own_funds, modelled = run.current or 0.0, value_of(run, self.measure)
            scr = f"the modelled SCR{of}", modelled
            yield Scale(*scr) if name else FirmScr(modelled)
            yield Scale(f"own funds{of}", own_funds, COVER, scr)
            yield Scale(f"the reported SCR{of}", position.reported_scr or 0, SAME, scr)
            standard = StandardFormula.of(position, _tree(position, run))
            yield Scale(f"the standard formula's SCR{of}", standard.total or 0, SAME, scr)
            largest = max(standard.risks.values(), default=0)
            yield Scale(f"the standard formula's largest risk{of}", largest, PART, scr)
            for label, amount in (position.adjustments | position.stresses).items():
                yield Scale(f"“{label}”{of}", amount, PART, scr)
            if then := position.last_year:
                yield Scale(f"last year's SCR{of}", then.scr, SAME, scr)
                now = f"this year's{of}", own_funds
                yield Scale(f"last year's own funds{of}", then.own_funds, SAME, now)
                yield Renewed(f"own funds{of}", own_funds, then.own_funds)

    def present(self, run: PositionRun, study: CapitalStudy, currency: str | None) -> Presentation:
        from riskval.kinds.capital import section

        results, positions = {"": study.lead, **study.entities}, []
        for name, keys in self.positions.items():
            tree = _tree(keys, run.of(name))
            standard = StandardFormula.of(keys, tree)
            depths = {risk: depth for risk, _, depth in risks.nodes(tree)}
            then = keys.last_year
            if then:
                # Last year's report may have had the columns in place of the names.
                named = {risks.name_of(tree, risk): one for risk, one in then.standalone.items()}
                then = then.model_copy(update={"standalone": named})
            positions.append(
                section.Position(name, results[name], then, standard, depths, currency)
            )
        whole, *entities = positions
        finding = section.finding(whole, entities)
        return Presentation(finding, section.evidence(whole, entities), [section.METHOD])


def _tree(position: Capital | Entity, run: Run) -> risks.Tree:
    """Its risks, or the list of its categories if those are not the leaves."""
    columns = risks.leaves(position.risks)
    if columns.keys() == run.categories.keys():
        return position.risks
    return {name: columns.get(name, name) for name in run.categories}
