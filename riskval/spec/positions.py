"""The solvency position of a firm or of a group's entity, as `model` and `capital` state it."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from riskval.inputs import Amount, Model, ScenarioSource, Share, Text, limits
from riskval.inputs.amounts import PositiveAmount, is_cell
from riskval.spec.analysis import Words
from riskval.spec.risks import Risks

TOTAL = "total"


def refuse_repeats(names: Iterable[str], key: str) -> None:
    seen: set[str] = set()
    for name in names:
        if name.casefold() in seen:
            raise ValueError(f"'{key}' names '{name}' twice.")
        seen.add(name.casefold())


class LastYear(Model):
    """The position a year ago."""

    scr: PositiveAmount = Field(description="The SCR then, after any adjustments.")
    own_funds: Amount = Field(description="The own funds then.")
    standalone: dict[Text, Amount] = Field(
        default_factory=dict, description="Each risk's own SCR then."
    )
    adjustments: dict[Text, Amount] = Field(
        default_factory=dict, description="The adjustments that its SCR included."
    )

    @classmethod
    def of(cls, results: Mapping[str, Any] | None) -> "LastYear | None":
        """From the results of a capital analysis."""
        if not results or not results.keys() >= {"scr", "own_funds", "standalone"}:
            return None
        return cls(
            scr=results["scr"],
            own_funds=results["own_funds"],
            standalone=results["standalone"] | results.get("branches", {}),
            adjustments=results.get("adjustments", {}),
        )


def _with_total(given: Any) -> Any:
    if given is not None and (is_cell(given) or not isinstance(given, dict)):
        return {TOTAL: given}
    return {TOTAL if str(k).casefold() == TOTAL else k: v for k, v in (given or {}).items()}


class Filed(Model):
    """What the firm files beside its model's run."""

    own_funds: Amount | None = Field(
        None, description="The eligible own funds; by default 'current' of 'data'."
    )
    adjustments: dict[Words, Amount] = Field(
        default_factory=dict,
        description="By name, the amounts between the modelled loss and the SCR. One that lowers "
        "the SCR, as deferred taxes do, is negative.",
    )
    reported_scr: PositiveAmount | None = Field(
        None, description="The SCR that the firm files, which the report reconciles with its own."
    )


class Position(Filed):
    """The same, and what it is compared with."""

    target: Annotated[Share, Field(ge=1)] | None = Field(
        None,
        description="The least solvency ratio accepted, such as 150%. Without it, no status unless "
        "the ratio may be below 100%.",
    )
    standard_formula: Annotated[
        dict[Text, Amount],
        BeforeValidator(_with_total),
        WithJsonSchema({"type": ["object", "number", "string"]}),
    ] = Field(
        default_factory=dict,
        description="The standard formula's SCR: its 'total', or its rows by name. Those may be "
        "risks at any level, and others such as a negative diversification.",
    )
    stresses: dict[Words, Amount] = Field(
        default_factory=dict,
        description="By name, losses after which to give the ratio. Those of the report's stress "
        "tests are added.",
    )
    last_year: LastYear | None = Field(
        None, description="The figures a year ago. The report's 'previous' supplies them."
    )


class Entity(Position):
    """A company of the group."""

    data: ScenarioSource | None = Field(None, description="Its run; by default the group's file.")
    column: Text | None = Field(None, description="Its column, if it shares the group's file.")
    current: Amount | None = Field(
        None,
        description="If that column holds own funds: their value today, on the column's basis.",
    )
    categories: tuple[Text, ...] = Field(
        (), max_length=limits.CATEGORY_COLUMNS, description="The columns of its risk categories."
    )
    risks: Risks = Field(default_factory=dict, description="Or its risks, as a tree of names.")

    @model_validator(mode="after")
    def _has_scenarios(self) -> Self:
        if not (self.data or self.column):
            raise ValueError("Give its 'data', or its 'column' in the group's file.")
        refuse_repeats(self.categories, "categories")
        return self


def by_name(given: Any) -> Any:
    """A list of entities, each with its `name`, serves as well as a mapping."""
    if not (isinstance(given, list) and all(isinstance(e, dict) and "name" in e for e in given)):
        return given
    refuse_repeats((str(entity["name"]) for entity in given), "entities")
    return {e["name"]: {key: value for key, value in e.items() if key != "name"} for e in given}


Entities = Annotated[dict[Words, Entity], Field(max_length=100), BeforeValidator(by_name)]
