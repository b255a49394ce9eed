"""Kind `dependence`: is the diversification credible?"""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from riskval import validation
from riskval._caveats import Caveat, raise_caveats
from riskval.inputs import Model, Number, Run, Text
from riskval.report.blocks import Presentation
from riskval.spec.analysis import Context, Probability
from riskval.spec.kinds._scenarios import SCR, MeasureKey, OneRun, refuse_repeats
from riskval.validation.dependence import LEVELS, checked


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


class Dependence(OneRun):
    """Measures the dependence between categories, and tests that it is no weaker than expected."""

    default_title = "Dependence and diversification"
    default_tool = "dependence"

    kind: Literal["dependence"]
    expected: tuple[ExpectedPair, ...] = Field(
        (), description="The dependence expected of some pairs. Without it, no status."
    )
    levels: tuple[Probability, ...] = Field(
        LEVELS, min_length=1, max_length=4, description="The levels of the joint exceedances."
    )
    measure: MeasureKey = SCR

    @model_validator(mode="after")
    def _pairs_are_distinct(self) -> Self:
        pairs = (" and ".join(sorted([pair.first, pair.second])) for pair in self.expected)
        refuse_repeats(pairs, "expected")
        return self

    def test_options(self) -> dict[str, Any]:
        """The keyword arguments of the test."""
        expected: dict[Any, float] = {}
        for pair in self.expected:
            names = pair.first, pair.second
            expected |= {} if pair.spearman is None else {names: pair.spearman}
            expected |= {(*names, level): p for level, p in pair.joint_exceedance.items()}
        return self.options_for(validation.dependence_test, expected=expected)

    def load(self, base: Path) -> Run:
        """The run, with its categories as losses."""
        run = self.as_losses(self.read(base))
        checked(run.categories, self.test_options()["expected"], run.weights, run.groups)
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

    def compute(self, run: Run, context: Context) -> validation.Dependence:
        return validation.dependence_test(
            run.categories,
            **self.test_options(),
            weights=run.weights,
            groups=run.groups,
            rng=context.rng("test"),
        )

    def present(self, run: Run, test: validation.Dependence, currency: str | None) -> Presentation:
        from riskval.report.sections import dependence as section

        return Presentation(
            section.finding(test, currency), section.evidence(test, currency), [section.METHOD]
        )


SPEC = Dependence
