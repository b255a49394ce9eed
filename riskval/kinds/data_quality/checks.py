"""The checks as a spec states them."""

import datetime
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema, model_validator

from riskval.base.words import listed, named
from riskval.inputs import Amount, Date, Model, Number, Share, Source, Text
from riskval.inputs.files.access import file_name
from riskval.inputs.sources import Columns, as_list, as_names
from riskval.report import numbers
from riskval.spec.analysis import Words

Dimension = Literal["accuracy", "completeness", "appropriateness"]
Form = Literal["complete", "unique", "between", "allowed", "against"]
_FORMS: tuple[Form, ...] = "complete", "unique", "between", "allowed", "against"


class OtherTable(Source):
    """A ledger, or last year's file. Its rows are added up like those of the data."""

    column: Text | None = Field(None, description="Its column of amounts; by default the check's.")
    by: Columns | None = Field(None, description="Its columns of groups; by default the check's.")


def _table_or_amount(given: Any) -> str:
    if isinstance(given, dict):
        return "an amount" if "row" in given else "a table"
    is_file = isinstance(given, str) and re.search(r"[/\\]|\.[A-Za-z]", given)
    return "a table" if is_file or isinstance(given, OtherTable) else "an amount"


def _date_or_number(given: Any) -> str:
    is_date = isinstance(given, str) and re.search(r"\d{4}-\d\d?-\d|\d[/.]\d\d?[/.]\d{4}", given)
    return "a date" if is_date or isinstance(given, datetime.date) else "a number"


def _percent_as_number(given: Any) -> Any:
    """A range may be one of shares, such as [0%, 100%]."""
    if isinstance(given, str) and re.fullmatch(r"-?\d+(\.\d+)? ?%", given):
        return float(f"{given[:-1].strip()}e-2")
    return given


_End = Annotated[
    Annotated[Number, BeforeValidator(_percent_as_number), Tag("a number")]
    | Annotated[Date, Tag("a date")],
    Discriminator(_date_or_number),
]
_Other = Annotated[
    Annotated[OtherTable, Tag("a table")] | Annotated[Amount, Tag("an amount")],
    Discriminator(_table_or_amount),
]
_Values = Annotated[
    tuple[Text, ...], BeforeValidator(as_list), WithJsonSchema({"type": ["array", "string"]})
]


class Check(Model):
    """One check. It has one of the keys complete, unique, between, allowed and against."""

    complete: Columns | None = Field(None, description="Columns that need a value in every row.")
    unique: Columns | None = Field(
        None, description="A column, or several together, whose value no two rows may share."
    )
    column: Text | None = Field(None, description="The column for between, allowed or against.")
    between: tuple[_End | None, _End | None] | None = Field(
        None, description="The least and the greatest number or date allowed. Either may be null."
    )
    allowed: _Values = Field((), description="The values allowed, in any letter case.")
    against: _Other | None = Field(
        None,
        description="What the column must add up to: an amount, or a table such as a ledger or "
        "last year's file. Without a column, the rows are counted.",
    )
    by: Columns | None = Field(None, description="With a table: compare the total of each group.")
    tolerance: Annotated[Share, Field(ge=0, lt=1)] = Field(
        0.0, description="The share of the rows that may fail, or by which a total may differ."
    )
    name: Words | None = Field(None, description="What the report calls the check.")
    dimension: Dimension | None = Field(
        None, description="The heading that it is reported under, if not the usual one."
    )

    @model_validator(mode="after")
    def _is_one_check(self) -> Self:
        if len([form for form in _FORMS if getattr(self, form) not in (None, ())]) != 1:
            raise ValueError(f"Give each check exactly one of {listed([*map(repr, _FORMS)])}.")
        if self.form in ("between", "allowed") and not self.column:
            raise ValueError(f"'{self.form}' needs a 'column'.")
        if self.form in ("complete", "unique") and self.column:
            raise ValueError(f"'{self.form}' names its columns itself; leave out 'column'.")
        if self.by and not isinstance(self.against, OtherTable):
            raise ValueError("'by' needs a table under 'against'.")
        if isinstance(other := self.against, OtherTable):
            if other.by and len(as_names(other.by)) != len(as_names(self.by)):
                raise ValueError("'by' must name as many columns as it does within 'against'.")
            if other.missing == "skip":
                raise ValueError("Leave out 'missing'. A blank amount adds nothing to a total.")
        if self.between:
            ends: list[Any] = [end for end in self.between if end is not None]
            if len({*map(type, ends)}) != 1 or ends != sorted(ends):
                raise ValueError("'between' needs two numbers or two dates, the lower one first.")
        return self

    @property
    def form(self) -> Form:
        return next(form for form in _FORMS if getattr(self, form) not in (None, ()))

    @property
    def columns(self) -> list[str]:
        """Those that it tests."""
        return as_names(self.complete or self.unique or self.column)

    @property
    def is_of_dates(self) -> bool:
        return any(isinstance(end, datetime.date) for end in self.between or ())

    @property
    def heading(self) -> Dimension:
        """A value outside the model's classes or dates may be right, but does not suit it."""
        if self.dimension or self.form in ("complete", "against"):
            return self.dimension or "completeness"
        return "appropriateness" if self.form == "allowed" or self.is_of_dates else "accuracy"

    @property
    def label(self) -> str:
        """What the report calls it. A total's rule leaves out what is replaced every year."""
        if self.name or self.against is None:
            return self.name or self.rule
        if isinstance(self.against, OtherTable):
            return f"{self.rule} with {file_name(self.against.file)}"
        return f"{self.rule} with {numbers.stated(self.against)}"

    @property
    def rule(self) -> str:
        """What must hold, as a clause."""
        columns = named(self.columns, most=6)
        verb = "is" if len(self.columns) == 1 else "are"
        if self.form == "complete":
            return f"{columns} {verb} filled in"
        if self.form == "unique":
            return f"{columns} {verb} unique{' together' if verb == 'are' else ''}"
        if self.form == "allowed":
            return f"{columns} is one of {named(self.allowed, most=6)}"
        if self.form == "between":
            return f"{columns} is {self.range}"
        total = f"the total of {columns}" if columns else "the number of rows"
        return f"{total}{f' by {named(as_names(self.by))}' if self.by else ''} agrees"

    @property
    def range(self) -> str:
        low, high = (
            numbers.date(end) if isinstance(end, datetime.date) else numbers.stated(end or 0)
            for end in self.between or ()
        )
        has_low, has_high = (end is not None for end in self.between or ())
        if has_low and has_high:
            return f"between {low} and {high}"
        if self.is_of_dates:
            return f"on or after {low}" if has_low else f"on or before {high}"
        return f"at least {low}" if has_low else f"at most {high}"
