"""The keys of the kind `reinsurance`, and how it reads its files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from riskval.base.words import named
from riskval.inputs import Count, Flag, Model, ScenarioSource, Share, Text
from riskval.inputs.amounts import NonNegativeAmount, PositiveAmount
from riskval.kinds.reinsurance.years import EventSource, Years, read_years
from riskval.parts import Contract, Reinsurance
from riskval.parts.contracts import ContractType, towers
from riskval.report.criteria import TOLERANCE, Criterion
from riskval.report.finding import Presentation
from riskval.spec.analysis import Analysis, ModelUse, Words
from riskval.spec.implied import PART, Implied, Scale, size_of
from riskval.spec.positions import refuse_repeats


class ContractTerms(Model):
    """A contract, as its wording has it."""

    name: Words = Field(description="What the report calls it.")
    type: ContractType | None = Field(
        None,
        description="By default excess_of_loss if it has an attachment or a limit, and else "
        "quota_share.",
    )
    attachment: NonNegativeAmount | None = Field(
        None,
        description="The loss at which a layer starts: of one event, or of a stop loss's year.",
    )
    limit: PositiveAmount | None = Field(
        None, description="The size of the layer. Without it, the layer has no end."
    )
    share: Annotated[Share, Field(gt=0, le=1)] | None = Field(
        None, description="The share that is ceded; for a layer, by default all of it."
    )
    reinstatements: Annotated[Count, Field(ge=0)] | None = Field(
        None, description="How often the limit is restored in a year; by default without end."
    )
    aggregate_deductible: NonNegativeAmount = Field(
        0, description="The first part of a year's losses to the layer, which the firm keeps."
    )
    premium: NonNegativeAmount = Field(0, description="Its premium, if the net loss includes it.")
    reinstatement_premium: NonNegativeAmount = Field(
        0, description="That of one full reinstatement, if the net loss includes it."
    )
    after_previous: Flag = Field(
        False,
        description="True if a layer applies to what the layer before it leaves. By default, "
        "layers that do not overlap apply to the same loss.",
    )

    @model_validator(mode="after")
    def _is_a_contract(self) -> Self:
        if self.as_contract().type == "quota_share" and self.share is None:
            raise ValueError("Give a quota share's 'share', or a layer's 'attachment' and 'limit'.")
        return self

    def as_contract(self) -> Contract:
        is_layer = self.attachment is not None or self.limit is not None
        keys = self.model_dump(exclude_none=True)
        keys.setdefault("type", "excess_of_loss" if is_layer else "quota_share")
        return Contract(**keys)


class ReinsuranceAnalysis(Analysis):
    """Tests the net loss against the gross loss and the contracts, in every scenario."""

    default_title = "Reinsurance"
    default_tool = "reinsurance"
    default_areas = ("mitigation",)
    from_model = ModelUse("data", own_columns=True)
    without_defaults = frozenset({"tolerance"})
    criterion_terms = (TOLERANCE, Criterion("test of each recovery", technical=True))
    machine_rounding = 1e-9

    kind: Literal["reinsurance"]
    data: ScenarioSource = Field(description="A run of the model, with both losses.")
    values: Literal["loss", "pnl"] = Field(
        description="What those two columns hold: loss, or pnl (a loss is negative)."
    )
    gross: Text = Field(description="The column of the loss before reinsurance.")
    net: Text = Field(description="The column of the same loss after it.")
    events: EventSource | None = Field(
        None,
        description="The gross loss of each event. Without it, an excess of loss is bounded, but "
        "not recomputed.",
    )
    contracts: tuple[ContractTerms, ...] = Field(
        (), max_length=50, description="The contracts, in the order in which they apply."
    )
    tolerance: Annotated[Share, Field(ge=0, lt=1)] = Field(
        0,
        description="The share of a recovery by which it may differ beyond rounding, as for the "
        "reinsurers' default. 'defaults' does not give it.",
    )

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        refuse_repeats((one.name for one in self.contracts), "contracts")
        towers(self.programme)
        if self.gross.casefold() == self.net.casefold():
            raise ValueError("'gross' and 'net' name the same column.")
        if self.data.column or self.data.sum_of or self.data.category:
            raise ValueError("'gross' and 'net' name the columns, so 'data' takes none of its own.")
        if self.events and not (self.contracts and self.data.key):
            raise ValueError("'events' need the 'contracts', and the scenarios' 'key' in 'data'.")
        if not self.events and any(one.reinstatement_premium for one in self.contracts):
            raise ValueError("A 'reinstatement_premium' needs the 'events'.")
        return self

    @property
    def programme(self) -> list[Contract]:
        return [one.as_contract() for one in self.contracts]

    def criterion_keys(self, results: Mapping[str, Any]) -> dict[str, Any]:
        """The contracts are renewed each year, so they are data and no criterion."""
        how = "recomputed" if results["recomputed"] else None
        return super().criterion_keys(results) | {"test of each recovery": how}

    def loss_tested(self) -> str:
        return (
            f"The net loss in column {named([self.net])}, against the gross in "
            f"{named([self.gross])}."
        )

    def load(self, base: Path) -> Years:
        return read_years(self.data, self.gross, self.net, self.values, self.events, base)

    def implied(self, years: Years) -> Iterator[Implied]:
        gross = "the largest gross losses", size_of(years.gross, years.weights)
        yield Scale(*gross)
        for one in self.contracts:
            top = (one.attachment or 0) + (one.limit or 0)
            yield Scale(f"the top of “{one.name}”", top, PART, gross)

    def present(self, years: Years, test: Reinsurance, currency: str | None) -> Presentation:
        from riskval.kinds.reinsurance import section

        shown = section.Section(test, self.programme, years, currency)
        return Presentation(shown.finding(), shown.evidence(), [section.METHOD], shown.files())
