"""The keys of the kind `reserves`, and how it reads its files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from riskval import parts
from riskval.base.words import named, quote, quotes
from riskval.errors import ArgumentError, InputError, did_you_mean
from riskval.inputs import Model, Number, Run, ScenarioSource, Share, Text
from riskval.inputs.amounts import NonNegativeAmount, PositiveAmount
from riskval.inputs.files.access import file_name
from riskval.inputs.scenarios import read_run
from riskval.kinds.reserves.triangle_source import TriangleSource
from riskval.kinds.reserves.triangles import Triangles, read_triangles
from riskval.parts.benchmark import BENCHMARK
from riskval.parts.projection import project_lines
from riskval.report.criteria import (
    ALPHA,
    TOLERANCE,
    Criterion,
)
from riskval.report.finding import Presentation
from riskval.spec.analysis import Alpha, ModelUse
from riskval.spec.implied import BOOK, Implied, LastDate, Scale
from riskval.spec.on_scenarios import OnRisk, Runs, not_lopsided

# A large claim, as a multiple of a year's claims. Outside this range, it may be in another unit.
_OF_A_YEAR = 1e-3, 50


class Spread(Model):
    """A one-year reserve loss that is known only by its spread, and is taken to be normal."""

    standard_deviation: NonNegativeAmount = Field(description="In the unit of the triangle.")


def _form(given: Any) -> str:
    keys = given if isinstance(given, dict) else {}
    if isinstance(given, Spread) or "standard_deviation" in keys:
        return "a figure"
    return "by line" if keys and not keys.keys() & {"file", "column"} else "a run"


_Figure = Annotated[Spread, Tag("a figure")]
_Run = Annotated[ScenarioSource, Tag("a run")]
_ByLine = Annotated[dict[Text, Annotated[_Figure | _Run, Discriminator(_form)]], Tag("by line")]


def _claims_form(given: Any) -> str:
    if isinstance(given, list | tuple):
        return "a list"
    return "by line" if isinstance(given, dict) and "file" not in given else "an amount"


_Claim = Annotated[PositiveAmount, Tag("an amount")]
_Claims = Annotated[tuple[PositiveAmount, ...], Field(min_length=1), Tag("a list")]
_OfALine = Annotated[_Claim | _Claims, Discriminator(_claims_form)]
_LargeClaims = Annotated[
    _Claim | _Claims | Annotated[dict[Text, _OfALine], Tag("by line")], Discriminator(_claims_form)
]


class Modelled(dict[str | None, Run | float]):
    """The model's run or figure by line, or under None for all lines together.

    Its losses, weights and groups have the form that `reserves_test` takes.
    """

    @property
    def losses(self) -> Any:
        return self._each(Runs(self.values()).losses)

    @property
    def weights(self) -> Any:
        return self._each(Runs(self.values()).weights)

    @property
    def groups(self) -> Any:
        return self._each(Runs(self.values()).groups)

    def _each(self, values: list[Any]) -> Any:
        by_line = dict(zip(self, values, strict=True))
        return by_line.get(None, by_line or None)


class Reserves(OnRisk):
    """Sets the model's one-year reserve risk against what the claims' own run-off shows."""

    default_title = "Reserve risk"
    default_tool = "reserves"
    from_model = ModelUse("modelled", by_default=False, by_name=True)
    default_areas = ("methods",)
    criterion_terms = (ALPHA, TOLERANCE, Criterion("benchmark", looser="lower"))
    machine_rounding = 1e-9

    kind: Literal["reserves"]
    triangle: TriangleSource = Field(
        description="The claims, paid or incurred, of one or more lines."
    )
    modelled: Annotated[_Figure | _Run | _ByLine, Discriminator(_form)] | None = Field(
        None,
        description="The model's one-year reserve loss for all lines together: its scenarios, or "
        "{standard_deviation: 120}. Or one of those under each line's name. Without it, no status.",
    )
    values: Literal["own_funds", "pnl", "loss"] | None = Field(
        None, description="What those scenarios hold. Needed if there are any."
    )
    tolerance: Annotated[Share, Field(ge=0, lt=1)] | None = Field(
        None,
        description="The share by which the model may fall short of the benchmark, and of the "
        "floor. It may be 0%. Without it, no status.",
    )
    benchmark: Annotated[Number, Field(ge=2.58, le=100)] | None = Field(
        None,
        description="The firm's own multiple of the one-year error. By default it is 5.84 for a "
        "large book, and more for a small one.",
    )
    large_claims: _LargeClaims | None = Field(
        None,
        description="The largest possible net claim; or a list of all claims from some size up, in "
        "the origin years of the triangle. Or one of those under each line's name.",
    )
    alpha: Alpha = Field(0.05, description="α, the accepted probability of a wrong verdict.")

    @property
    def _models(self) -> dict[str | None, Spread | ScenarioSource]:
        if isinstance(self.modelled, dict):
            return {**self.modelled}  # type: ignore[dict-item]
        return {None: self.modelled} if self.modelled else {}

    @model_validator(mode="after")
    def _scenarios_have_values(self) -> Self:
        if not self.values and any(isinstance(m, ScenarioSource) for m in self._models.values()):
            raise ValueError(
                "Say what the modelled scenarios hold: 'values: loss' or 'values: pnl'."
            )
        return self

    def loss_tested(self) -> str:
        said = "A year's rise in the estimated cost of past claims"
        runs = [one for one in self._models.values() if isinstance(one, ScenarioSource)]
        if self.risk:
            return f"{said}, which the model has as the risk {named([self.risk])}."
        if columns := [run.column for run in runs if run.column]:
            noun = "column" if len(columns) == 1 else "columns"
            return f"{said}, which the model has in {noun} {named(columns, most=3)}."
        return f"{said}."

    def criterion_keys(self, results: Mapping[str, Any]) -> dict[str, Any]:
        lines = sorted(filter(None, self._models))
        own = {"benchmark": self.benchmark or round(BENCHMARK, 2), "lines rated": lines or None}
        large = {"allowance for large claims": None if self.large_claims is None else "stated"}
        return super().criterion_keys(results) | own | large

    def load(self, base: Path) -> tuple[Triangles, Modelled]:
        triangles = read_triangles(self.triangle, base)
        try:
            project_lines(triangles.lines, left_out=triangles.left_out)
        except ArgumentError as error:
            raise InputError(f"{self.triangle.file}: {error}") from None
        self.large_claims_of(triangles)
        models = Modelled()
        for name, model in self._models.items():
            line = name and self._line(name, "modelled", triangles)
            if isinstance(model, Spread):
                models[line] = model.standard_deviation
            else:
                models[line] = not_lopsided(read_run(model, base, values=self.values or "loss"))
        return triangles, models

    def _line(self, name: str, key: str, triangles: Triangles) -> str:
        """What the triangle's file calls the line that the spec names under `key`."""
        known = [*triangles.lines, *triangles.left_out]
        for line in known:
            if line.casefold() == name.casefold():
                return line
        raise InputError(
            f"'{key}' names the line {quote(name)}, which {self.triangle.file} lacks."
            f"{did_you_mean(name, known)} It has {quotes(known)}."
        )

    def large_claims_of(self, triangles: Triangles) -> Any:
        """The key `large_claims`, with each line spelt as in the triangles."""
        if not isinstance(self.large_claims, dict):
            return self.large_claims
        return {self._line(n, "large_claims", triangles): v for n, v in self.large_claims.items()}

    def implied(self, loaded: tuple[Triangles, Modelled]) -> Iterator[Implied]:
        """The test itself sets the model's figure beside the triangle's."""
        (triangles, _), name = loaded, file_name(self.triangle.file)
        if triangles.valued:
            # The diagonal of the third quarter may serve for a year end, but no later one can.
            yield LastDate(f"the latest diagonal of {name}", triangles.valued, 5, 0)
        largest = sum(np.nanmax(np.abs(line), initial=0) for line in triangles.lines.values())
        yield Scale(f"the claims of the largest origin year in {name}", largest, BOOK)
        beside = "the claims of the largest origin year", largest
        for amount in (np.max(one) for one in self._claims_stated):
            yield Scale("the largest claim stated", float(amount), _OF_A_YEAR, beside)

    @property
    def _claims_stated(self) -> list[Any]:
        if isinstance(self.large_claims, dict):
            return [*self.large_claims.values()]
        return [] if self.large_claims is None else [self.large_claims]

    def present(self, loaded: Any, test: parts.Reserves, currency: str | None) -> Presentation:
        from riskval.kinds.reserves import section

        return Presentation(
            section.finding(test, currency), section.evidence(test, currency), [section.METHOD]
        )
