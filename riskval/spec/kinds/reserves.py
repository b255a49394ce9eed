"""Kind `reserves`: does the model hold enough for a year's movement in the reserves?"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from riskval import parts
from riskval._words import named, quote, quotes
from riskval.errors import ArgumentError, InputError, did_you_mean
from riskval.inputs import Model, Number, Run, ScenarioSource, Share, Text
from riskval.inputs.amounts import NonNegativeAmount, PositiveAmount
from riskval.inputs.files.access import file_name
from riskval.inputs.parts.triangle_source import TriangleSource
from riskval.inputs.parts.triangles import Triangles, read_triangles
from riskval.inputs.scenarios import read_run
from riskval.parts.benchmark import BENCHMARK
from riskval.parts.reserves import projected
from riskval.report.finding import Presentation
from riskval.spec.analysis import Alpha, Context, ModelUse
from riskval.spec.implied import BOOK, Implied, LastDate, Scale
from riskval.spec.kinds._scenarios import OnRisk, not_lopsided

# The model's figures are by line, or under None for all lines together.
Loaded = tuple[Triangles, dict[str | None, Run | float]]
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


class Reserves(OnRisk):
    """Sets the model's one-year reserve risk against what the claims' own run-off shows."""

    default_title = "Reserve risk"
    default_tool = "reserves"
    from_model = ModelUse("modelled", by_default=False)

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

    def load(self, base: Path) -> Loaded:
        triangles = read_triangles(self.triangle, base)
        try:
            projected(triangles.lines, triangles.left_out)
        except ArgumentError as error:
            raise InputError(f"{self.triangle.file}: {error}") from None
        self._large_claims(triangles)
        models: dict[str | None, Run | float] = {}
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

    def _large_claims(self, triangles: Triangles) -> Any:
        if not isinstance(self.large_claims, dict):
            return self.large_claims
        return {self._line(n, "large_claims", triangles): v for n, v in self.large_claims.items()}

    def implied(self, loaded: Loaded) -> Iterator[Implied]:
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

    def compute(self, loaded: Loaded, context: Context) -> parts.Reserves:
        triangles, models = loaded

        def each(key: str) -> Any:
            """That field of each run, by line or for the total. A figure stands for its losses."""
            found = {
                line: getattr(model, key, model if key == "losses" else None)
                for line, model in models.items()
            }
            return found.get(None, found or None)

        return parts.reserves_test(
            triangles.lines,
            each("losses"),
            tolerance=self.tolerance,
            benchmark=self.benchmark,
            large_claims=self._large_claims(triangles),
            alpha=self.alpha,
            first_origin=triangles.first_origin,
            left_out=triangles.left_out,
            newest_share=triangles.newest_share,
            weights=each("weights"),
            groups=each("groups"),
            rng=context.rng("test"),
        )

    def present(self, loaded: Loaded, test: parts.Reserves, currency: str | None) -> Presentation:
        from riskval.report.sections import reserves as section

        return Presentation(
            section.finding(test, currency), section.evidence(test, currency), [section.METHOD]
        )


SPEC = Reserves
