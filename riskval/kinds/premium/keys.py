"""The keys of a premium that have keys, or several forms, of their own."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from riskval.inputs import Count, Model, Number, Share
from riskval.inputs.amounts import OrCell
from riskval.kinds.premium.periods import IndexSource
from riskval.premium import CountLaw

Positive = Annotated[Number, Field(gt=0)]
# The keys that each distribution takes, in the order of its constructor.
_LAW_KEYS = {
    "poisson": ("mean",),
    "negative_binomial": ("mean", "variance"),
    "geometric": ("mean",),
    "binomial": ("n", "probability"),
    "fixed": ("n",),
}


class KnownCount(Model):
    """A known distribution of the number of claims in one period."""

    law: Literal["poisson", "negative_binomial", "geometric", "binomial", "fixed"] = Field(
        description="The family of the distribution."
    )
    mean: Positive | None = Field(
        None, description="The expected count: for poisson, negative_binomial and geometric."
    )
    variance: Positive | None = Field(None, description="The variance: for negative_binomial.")
    n: Count | None = Field(
        None, ge=1, description="The number of claims if fixed, or of risks if binomial."
    )
    probability: Share | None = Field(None, description="A risk's chance of a claim: for binomial.")

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        wanted = _LAW_KEYS[self.law]
        if set(self.model_dump(exclude_none=True)) != {"law", *wanted}:
            keys = " and ".join(f"'{key}'" for key in wanted)
            raise ValueError(f"A {self.law} count takes {keys}, and no other key.")
        self.count_law()
        return self

    def count_law(self) -> CountLaw:
        return getattr(CountLaw, self.law)(*(getattr(self, key) for key in _LAW_KEYS[self.law]))


class LargeClaims(Model):
    """Events that can happen, but are not in the data."""

    per_period: Annotated[Number, Field(gt=0, le=1e6)] = Field(
        description="The number expected in a period, such as 0.1 for one in ten."
    )
    amount: Annotated[Number, Field(gt=0, lt=1e100), OrCell] = Field(
        description="What each costs, at the prices of the period covered."
    )


def _form(value: Any) -> str:
    if isinstance(value, dict | IndexSource):
        return "table"
    # A misspelt "fitted" gets the message about the words allowed, not that about numbers.
    return "word" if isinstance(value, str) and value.strip()[:1].isalpha() else "rate"


Change = Annotated[
    Annotated[Share, Field(gt=-0.5, le=1), Tag("rate")]
    | Annotated[Literal["fitted"], Tag("word")]
    | Annotated[IndexSource, Tag("table")],
    Discriminator(_form),
]
Shares = tuple[Annotated[Share, Field(gt=0, le=5)], ...]
