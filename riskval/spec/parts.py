"""The parts of the model, with who owns each and how often it is validated."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag

from riskval.inputs import Count, Date, Flag, Model, Share
from riskval.spec.analysis import Words


class PartPolicy(Model):
    """What the validation policy says of one part."""

    owner: Words | None = Field(None, description="The role that answers for it.")
    every_years: Annotated[Count, Field(ge=1, le=20)] = Field(
        1, description="The years from one validation to the next."
    )
    last_validated: Date | None = Field(
        None, description="When that was, if neither this report nor the previous one shows it."
    )
    share: Share | None = Field(
        None, description="Its share of the SCR, if no risk or adjustment has its name."
    )
    material: Flag | None = Field(
        None, description="By default it is material unless its share is known to be under 5%."
    )


def _form(given: Any) -> str:
    return "by name" if isinstance(given, dict) else "a list"


_Policy = Annotated[PartPolicy, BeforeValidator(lambda given: given or {})]
Parts = Annotated[
    Annotated[tuple[Words, ...], Tag("a list")] | Annotated[dict[Words, _Policy], Tag("by name")],
    Discriminator(_form),
]
