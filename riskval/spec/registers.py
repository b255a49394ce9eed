"""The registers of expert judgements and of the model's limitations."""

import datetime
import re
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from riskval.errors import InputError
from riskval.inputs import Date, Model, Text
from riskval.inputs.tables.lists import Listing
from riskval.spec.analysis import Words
from riskval.spec.lists import Impact, ListFile, list_or_table

_ENDED = "closed, retired, withdrawn, superseded, replaced, resolved, removed, obsolete"


class _Item(Model):
    id: Words | None = Field(None, description="Its number, by which it is matched across years.")
    title: Words = Field(description="What it is, in a line. Without an id, it is matched by this.")
    part: Words | None = Field(None, description="The part of the model that it concerns.")
    owner: Words | None = Field(None, description="The role that answers for it.")
    review_by: Date | None = Field(None, description="The date by which it must be reviewed.")
    status: Words | None = Field(
        None,
        description="The team's rating (green, amber or red), or its own word. Closed, retired, "
        "withdrawn and the like end the item.",
    )
    scr_impact: Impact | None = Field(
        None, description="Its effect on the SCR: an amount, or words such as +7%."
    )
    sensitivity: Words | None = Field(
        None, description="Or the description of the sensitivity run that measures that effect."
    )

    @model_validator(mode="after")
    def _has_one_effect(self) -> Self:
        if self.sensitivity and self.scr_impact is not None:
            raise ValueError("Give 'scr_impact' or 'sensitivity', not both.")
        return self

    @property
    def closed(self) -> bool:
        return (self.status or "").strip().casefold() in _ENDED.split(", ")


def _date_as_text(given: Any) -> Any:
    return given.isoformat() if isinstance(given, datetime.date) else given


class ExpertJudgement(_Item):
    """An assumption that experts set, where the data do not."""

    value: Text | None = Field(None, description="What they chose. A change reaches page one.")
    rationale: Text | None = Field(None, description="Why, printed as typed.")
    approved: Annotated[Text, BeforeValidator(_date_as_text)] | None = Field(
        None, description="When it was last approved, or by whom."
    )


class ModelLimitation(_Item):
    """A circumstance in which the model does not work well."""

    mitigation: Text | None = Field(None, description="What is done about it, printed as typed.")


_HEADERS = {
    "id": "id, ref, reference, no, nr, number, #, ej id, ej ref, judgement id, limitation id",
    "title": "title, judgement, judgment, expert judgement, expert judgment, limitation, "
    "model limitation, assumption, name, subject, summary, description",
    "part": "part, model part, part of the model, risk, risk category, risk module, module, "
    "component, area",
    "owner": "owner, responsible, responsibility, expert, who",
    "review_by": "review by, next review, next review date, review date, review due, "
    "review due date, next review due, due, due date, expiry, expiry date, valid until",
    "status": "status, rating, rag, state",
    "scr_impact": "scr impact, impact on scr, impact on the scr, capital impact, effect on scr, "
    "effect on the scr, impact",
    "sensitivity": "sensitivity, sensitivity run, sensitivity test",
}


class JudgementsFile(ListFile):
    """A table with a row for each expert judgement. The usual headers are recognised."""

    _item = ExpertJudgement
    _noun = "judgement"
    _dates = ("review_by",)
    _headers = _HEADERS | {
        "value": "value, selected value, chosen value, current value, parameter value, selection",
        "rationale": "rationale, justification, reason, reasoning, basis",
        "approved": "approved, approved on, date approved, approval date, last approved, "
        "last reviewed, last review, approved by",
    }

    def _interpret(self, rows: list[dict[str, Any]], table: Listing, today: datetime.date) -> None:
        dated = [at for at, keys in enumerate(rows) if re.search(r"\d\d", keys.get("approved", ""))]
        # Words such as "Board, 2025" stay as they are.
        with suppress(InputError):
            for keys, day in zip(rows, table.dates("approved", dated), strict=True):
                keys |= {"approved": day} if day else {}


class LimitationsFile(ListFile):
    """A table with a row for each limitation. The usual headers are recognised."""

    _item = ModelLimitation
    _noun = "limitation"
    _dates = ("review_by",)
    _headers = _HEADERS | {
        "mitigation": "mitigation, mitigant, mitigating action, mitigating actions, remediation, "
        "action, response"
    }


ExpertJudgements = Annotated[
    Annotated[tuple[ExpertJudgement, ...], Tag("a list")]
    | Annotated[JudgementsFile, Tag("a table")],
    Discriminator(list_or_table),
]
ModelLimitations = Annotated[
    Annotated[tuple[ModelLimitation, ...], Tag("a list")]
    | Annotated[LimitationsFile, Tag("a table")],
    Discriminator(list_or_table),
]
