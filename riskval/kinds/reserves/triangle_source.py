"""What a spec says about a file of run-off triangles."""

import datetime
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from riskval.inputs.sources import Columns, Source, as_list
from riskval.inputs.specs.fields import Count, Date, Flag, Text

Unit = Literal["years", "quarters", "months"]


class TriangleSource(Source):
    """Claims by origin and development: a row for each cell, each origin or each payment."""

    _runs_across: ClassVar[bool] = True

    sheet: Columns | None = Field(  # type: ignore[assignment]
        None, description="The workbook's sheet, or a list of sheets with a line of business each."
    )
    origin: Text | None = Field(
        None,
        description="The column of origin periods, such as 2024, 2024Q3 or dates. In a table with "
        "development across the top, it is by default the first.",
    )
    development: Text | None = Field(
        None,
        description="The column of development: a lag, months, or the calendar period. Leave it "
        "out if development runs across the top.",
    )
    column: Text | None = Field(
        None, description="The column of amounts, where each cell has a row."
    )
    cumulative: Flag | None = Field(
        None,
        description="Whether the amounts are cumulative. Needed unless they clearly level off.",
    )
    line: Columns | None = Field(
        None, description="The column, or a list of columns, that names the line of business."
    )
    lags_in: Unit | None = Field(
        None, description="The unit of the lags, if the triangle's shape does not show it."
    )
    origins_in: Unit | None = Field(
        None, description="The unit of origins that are merely numbered; by default years."
    )
    last_year: Annotated[Count, Field(ge=1)] | None = Field(
        None, description="The last calendar year to read, if later cells are filled in too."
    )
    valued: Date | None = Field(
        None,
        description="Likewise, the last day to read, which ends a month. For a list of payments it "
        "is by default the end of the last payment's quarter.",
    )
    payments: Flag | None = Field(
        None,
        description="Whether the rows are single payments, to be added up by cell. Increments with "
        "exact dates are by default.",
    )
    skip_columns: Annotated[
        tuple[Text, ...], BeforeValidator(as_list), WithJsonSchema({"type": ["array", "string"]})
    ] = Field((), description="Columns of other amounts beside the periods, such as premiums.")

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.valued and self.last_year:
            raise ValueError("Give 'valued' or 'last_year', not both.")
        if self.valued and (self.valued + datetime.timedelta(days=1)).day != 1:
            raise ValueError("'valued' must be the last day of a month.")
        if self.payments and self.cumulative:
            raise ValueError("Single 'payments' are not 'cumulative'.")
        return self

    @property
    def last_month(self) -> int | None:
        """The last month to read, counted from the year 0, if the spec sets one."""
        if self.valued:
            return 12 * self.valued.year + self.valued.month - 1
        return self.last_year and 12 * self.last_year + 11
