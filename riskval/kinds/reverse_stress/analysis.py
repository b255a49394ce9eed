"""The keys of the kind `reverse_stress`, and how it reads its files."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from riskval import validation
from riskval.base.arguments import Floats
from riskval.base.result import Bundle
from riskval.bootstrap.sample import Sample
from riskval.errors import ArgumentError, InputError, did_you_mean
from riskval.inputs import Amount, Model, Run, Text, limits
from riskval.report.blocks import Blocks
from riskval.report.criteria import (
    ALPHA,
    MEASURE,
    Criterion,
)
from riskval.report.finding import Presentation
from riskval.spec.analysis import Probability, StatedScr
from riskval.spec.implied import PART, Implied, Scale, size_of
from riskval.spec.on_scenarios import SCR, MeasureKey, OneRun
from riskval.spec.positions import refuse_repeats
from riskval.validation import reweight
from riskval.validation.reverse import supported_level


class Reweighting(Model):
    """A stress without a rerun: a `driver` with its `mean`, or the `probability` of a `loss`."""

    driver: Text | None = Field(None, description="One of the drivers or categories.")
    mean: Amount | None = Field(
        None, description="The mean that it is to have; for a category, its mean loss."
    )
    loss: Amount | None = Field(None, description="A loss; by default that of the analysis.")
    probability: Probability | None = Field(
        None, description="The chance with which that loss is to be reached."
    )

    @model_validator(mode="after")
    def _one_stress(self) -> Self:
        given = set(self.model_dump(exclude_none=True))
        if given not in ({"driver", "mean"}, {"probability"}, {"loss", "probability"}):
            raise ValueError("Give 'driver' and 'mean', or else 'probability' with any 'loss'.")
        return self


class Stress(NamedTuple):
    """The same as the arguments of `reweight`."""

    driver: Floats | None = None
    mean: float | None = None
    loss: float | None = None
    probability: float | None = None


@dataclass(frozen=True)
class ReverseStudy(Bundle):
    """The test, and the SCR under each stress."""

    lead: validation.ReverseStress
    reweighted: list[validation.Reweighted]


class ReverseStress(OneRun):
    """Finds how likely a ruinous loss is, and what the scenarios that reach it look like."""

    default_title = "Reverse stress test"
    default_tool = "reverse_stress"
    default_areas = ("scr",)
    criterion_terms = (
        ALPHA,
        Criterion("loss"),
        MEASURE,
        Criterion("tolerated", "chance tolerated", share=True, looser="higher"),
    )

    kind: Literal["reverse_stress"]
    drivers: tuple[Text, ...] = Field(
        (), max_length=limits.CATEGORY_COLUMNS, description="Columns of risk factors, in any unit."
    )
    loss: Amount | None = Field(
        None,
        description="ℓ, the loss that would break the firm; by default its 'current' own funds.",
    )
    own_funds: Amount | None = Field(
        None, description="That default where the run has no 'current'. The 'model' supplies it."
    )
    tolerated: Probability | None = Field(
        None, description="The highest chance of that loss accepted. Without it, no status."
    )
    reweight: tuple[Reweighting, ...] = Field(
        (), max_length=20, description="Stresses whose SCR is found without a rerun."
    )
    measure: MeasureKey = SCR

    @model_validator(mode="after")
    def _loss_is_known(self) -> Self:
        refuse_repeats([*self.named, *self.drivers], "categories' with 'drivers")
        if self.loss is None and self.data.current is None and self.own_funds is None:
            raise ValueError("Give the 'loss' that would break the firm, or 'current' in 'data'.")
        return self

    @property
    def ruinous_loss(self) -> float:
        return self.data.current or self.own_funds or 0.0 if self.loss is None else self.loss

    def stresses(self, run: Run) -> list[Stress]:
        """Those of `reweight`, each with the values of its driver."""
        found = []
        for one in self.reweight:
            if one.driver is None:
                loss = self.ruinous_loss if one.loss is None else one.loss
                found.append(Stress(loss=loss, probability=one.probability))
            elif one.driver in run.categories:
                found.append(Stress(run.categories[one.driver], one.mean))
            else:
                raise InputError(
                    f"'reweight' names '{one.driver}', which is not among the 'drivers' or "
                    f"'categories'.{did_you_mean(one.driver, run.categories)}"
                )
        return found

    def stated_scr(self, results: Mapping[str, Any]) -> StatedScr | None:
        before = [one["before"] for one in results["reweighted"][:1]]
        return StatedScr(before) if before and self.measures_the_scr else None

    def load(self, base: Path) -> Run:
        """The run. Its categories are losses, and the drivers stand among them."""
        run = self.as_losses(self.read(base, self.drivers), self.drivers)
        supported_level(Sample(run.losses, run.weights, run.groups), self.ruinous_loss)
        for number, stress in enumerate(self.stresses(run), 1):
            try:
                reweight(
                    run.losses,
                    **stress._asdict(),
                    measure=self.measure,
                    weights=run.weights,
                    groups=run.groups,
                )
            except ArgumentError as error:
                raise InputError(f"Stress {number} of 'reweight': {error}") from None
        return run

    def implied(self, run: Run) -> Iterator[Implied]:
        yield from super().implied(run)
        worst = "the model's largest amounts", size_of(run.losses, run.weights)
        # Own funds may well be thirty times the worst loss from one small risk.
        within = (PART[0], 1 / PART[0]) if self.risk and self.loss is None else PART
        yield Scale("the loss that would break the firm", self.ruinous_loss, within, worst)

    def present(self, run: Run, study: ReverseStudy, currency: str | None) -> Presentation:
        from riskval.kinds.reverse_stress import section

        test = study.lead
        stressed = section.reweighting(
            test, self.reweight, study.reweighted, self.measure, currency
        )
        blocks: Blocks = [section.evidence(test, run, currency), stressed]
        finding = section.finding(test, currency, summed=not self.data.column)
        return Presentation(finding, blocks, [section.METHOD])
