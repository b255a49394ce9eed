"""The keys of the kind `dependence`, and how it reads its files."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from riskval import validation
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.words import named
from riskval.errors import InputError
from riskval.inputs import Model, Number, Run, Share, Text
from riskval.inputs.tables.lists import ListSource
from riskval.inputs.tables.matrix import read_correlations
from riskval.report.criteria import ALPHA, MEASURE, Criterion
from riskval.report.finding import Presentation
from riskval.report.numbers import level
from riskval.spec import risks
from riskval.spec.analysis import Probability, StatedScr
from riskval.spec.on_scenarios import SCR, MeasureKey, OneRun, under_names
from riskval.spec.positions import refuse_repeats
from riskval.validation.dependence import JOINT_TOLERANCE, LEVELS, TOLERANCE, checked


class ExpectedPair(Model):
    """The least dependence that the firm expects between two categories."""

    first: Text = Field(description="A category.")
    second: Text = Field(description="Another.")
    spearman: Annotated[Number, Field(ge=-1, le=1)] | None = Field(
        None, description="Their rank correlation."
    )
    joint_exceedance: dict[Probability, Probability] = Field(
        default_factory=dict,
        description="By level, the chance that both are above their own quantiles: {90%: 3%}.",
    )

    @model_validator(mode="after")
    def _expects_something(self) -> Self:
        if self.spearman is None and not self.joint_exceedance:
            raise ValueError("Give 'spearman' or 'joint_exceedance'.")
        return self


class CorrelationMatrix(ListSource):
    """A table with a row and a column for some or all categories. One triangle may be blank."""

    correlation: Literal["spearman", "gaussian"] = Field(
        "spearman",
        description="What it holds: rank correlations, or the parameters of a Gaussian copula.",
    )


def _form(given: Any) -> str:
    return "a matrix" if isinstance(given, dict | str | CorrelationMatrix) else "a list"


_Expected = Annotated[
    Annotated[tuple[ExpectedPair, ...], Tag("a list")]
    | Annotated[CorrelationMatrix, Tag("a matrix")],
    Discriminator(_form),
]


@dataclass(frozen=True)
class RunAndExpected(Run):
    """With what is expected of each pair, as `dependence_test` takes it."""

    expected: dict[Any, float] = field(default_factory=dict)


def _not_covered(run: RunAndExpected) -> Iterator[Caveat]:
    covered = {name for pair in run.expected for name in pair}
    if left := [name for name in run.categories if name not in covered]:
        message = f"The matrix does not cover {named(left)}, so that dependence is not tested."
        yield Caveat("not_covered", message, blocks_green=False)


class Dependence(OneRun):
    """Measures the dependence between categories, and tests that it is no weaker than expected."""

    default_title = "Dependence and diversification"
    default_tool = "dependence"
    without_defaults = frozenset({"tolerance"})
    default_areas = ("diversification",)
    criterion_terms = (
        ALPHA,
        Criterion(
            "joint_tolerance", "tolerance for joint exceedances", share=True, looser="higher"
        ),
        MEASURE,
        Criterion("tolerance in correlation", looser="higher"),
        Criterion("correlation", looser="lower"),
        Criterion("joint exceedance", share=True, looser="lower"),
    )
    machine_rounding = 1e-9

    kind: Literal["dependence"]
    expected: _Expected = Field(
        (),
        description="The dependence expected: a list of pairs, or {file: NAME} for a matrix of "
        "correlations. Without it, no status.",
    )
    tolerance: Annotated[Share, Field(ge=0, lt=1)] = Field(
        TOLERANCE,
        description="How far a rank correlation may fall below the expected one. 'defaults' does "
        "not give it.",
    )
    joint_tolerance: Annotated[Share, Field(ge=0, lt=1)] = Field(
        JOINT_TOLERANCE, description="By what share of it a joint exceedance may."
    )
    levels: tuple[Probability, ...] = Field(
        LEVELS, min_length=1, max_length=4, description="The levels of the joint exceedances."
    )
    measure: MeasureKey = SCR

    @model_validator(mode="after")
    def _pairs_are_distinct(self) -> Self:
        pairs = (" and ".join(sorted([pair.first, pair.second])) for pair in self._pairs)
        refuse_repeats(pairs, "expected")
        return self

    @property
    def _pairs(self) -> tuple[ExpectedPair, ...]:
        return self.expected if isinstance(self.expected, tuple) else ()

    def criterion_keys(self, results: Mapping[str, Any]) -> dict[str, Any]:
        found = super().criterion_keys(results) | {"tolerance in correlation": self.tolerance}
        for one in results.get("expectations", ()):
            what = f"joint exceedance at {level(one['level'])}" if one["level"] else "correlation"
            found[f"{what} of “{one['first']}” and “{one['second']}”"] = one["expected"]
        return found

    def default_criteria(self) -> set[str]:
        found = super().default_criteria()
        return found | {"tolerance in correlation"} if "tolerance" in found else found

    def stated_scr(self, results: Mapping[str, Any]) -> StatedScr | None:
        found = results["diversification"]
        stated = StatedScr([found["modelled"]], found["errors"]["modelled"])
        return stated if self.measures_the_scr else None

    def _expected_of_pairs(self) -> dict[Any, float]:
        expected: dict[Any, float] = {}
        for pair in self._pairs:
            names = tuple(risks.name_of(self.risks, name) for name in (pair.first, pair.second))
            expected |= {} if pair.spearman is None else {names: pair.spearman}
            expected |= {(*names, at): p for at, p in pair.joint_exceedance.items()}
        return expected

    def lasting_files(self) -> list[str]:
        return [self.expected.file] if isinstance(self.expected, CorrelationMatrix) else []

    def _matrix(self, source: CorrelationMatrix, base: Path, run: Run) -> dict[Any, float]:
        """Its rank correlations. It may name a risk by its column, and may cover only some."""
        columns = risks.leaves(self.risks)
        names = [*run.categories] if self.categories else risks.names(self.risks) or run.categories
        known = {name: [name, columns.get(name, name)] for name in names}
        expected = read_correlations(source, base, known)
        if source.correlation == "gaussian":
            return {pair: round(6 / math.pi * math.asin(r / 2), 4) for pair, r in expected.items()}
        return expected

    def _at_their_level(self, run: Run, expected: Mapping[Any, float]) -> Run:
        """The run with each branch that something is expected of, in place of its leaves."""
        if self.categories or not self.risks:
            return run
        wanted = {name for key in expected for name in key[:2]}
        below, kept = risks.branches(self.risks), risks.down_to(self.risks, wanted)
        for name in sorted(wanted & {*risks.names(self.risks)} - {*kept}):
            raise InputError(
                f"'expected' names '{name}' and a risk that includes it. Test each level of the "
                "tree in an analysis of its own."
            )
        return under_names(run, {name: below.get(name, [name]) for name in kept})

    def loss_tested(self) -> str:
        return self.of_each_category()

    def load(self, base: Path) -> RunAndExpected:
        """The run, with its categories as losses."""
        run = self.as_losses(self.read(base))
        matrix = self.expected if isinstance(self.expected, CorrelationMatrix) else None
        expected = self._matrix(matrix, base, run) if matrix else self._expected_of_pairs()
        run = RunAndExpected(**vars(self._at_their_level(run, expected)), expected=expected)
        raise_caveats(_not_covered(run) if matrix else ())
        checked(run.categories, expected, run.weights, run.groups)
        parts = sum(run.categories.values())
        if (run.losses + parts).std() < 0.5 * (run.losses - parts).std():
            against = (
                "The categories move against the total, so their sign is probably reversed and the "
                "wrong tail is tested. Say whether they hold losses or P&L with 'category_values'."
            )
            raise_caveats([Caveat("category_sign", against)])
        elif (run.losses - parts).std() > 0.05 * run.losses.std():
            short = (
                "The categories do not add up to the total, and the diversification shown is "
                "that of their sum. A risk may be missing, or 'category_values' be wrong."
            )
            raise_caveats([Caveat("category_sum", short, blocks_green=False)])
        return run

    def present(self, run: Run, test: validation.Dependence, currency: str | None) -> Presentation:
        from riskval.kinds.dependence import section

        return Presentation(
            section.finding(test, currency), section.evidence(test, currency), [section.METHOD]
        )
