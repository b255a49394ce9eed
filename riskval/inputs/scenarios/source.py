"""What a spec says about a file of scenarios."""

from typing import Literal, Self

from pydantic import Field, model_validator

from riskval.inputs import limits
from riskval.inputs.amounts import Amount
from riskval.inputs.sources import Columns, Source
from riskval.inputs.specs.fields import Count, Text

Values = Literal["own_funds", "pnl", "loss"]


class ScenarioSource(Source):
    """One run of a model: a row per scenario, or a year loss table with a row per event."""

    column: Text | None = Field(
        None,
        description="The column of values. Not needed if the file has only one. Left out beside "
        "'categories', the total is their sum.",
    )
    sum_of: tuple[Text, ...] = Field(
        (),
        max_length=limits.CATEGORY_COLUMNS,
        description="In place of 'column': the columns whose sum is the value.",
    )
    current: Amount | None = Field(
        None,
        description="Own funds today, in the report's unit. Needed if the values are own funds.",
    )
    key: Columns | None = Field(
        None,
        description="The column, or a list of columns, that names the scenario or year; by "
        "default the analysis's.",
    )
    weight: Text | None = Field(
        None,
        description="The column of the scenarios' weights, on any scale. In a year loss table it "
        "is the year's probability, and absent years share what is left of 1.",
    )
    group: Text | None = Field(
        None,
        description="The column that labels dependent scenarios, which are resampled together.",
    )
    scenarios: Count | None = Field(
        None,
        ge=1,
        le=limits.ROWS,
        description="For a year loss table with a row per event: the number of simulated years. "
        "Rows with the same key are summed, and absent years count as zero.",
    )
    category: Text | None = Field(
        None, description="For a year loss table: the column that names each row's risk category."
    )
    samples: Count | None = Field(
        None,
        ge=1,
        le=limits.ROWS,
        description="For an Oasis sample table: the number of samples; by default its highest id.",
    )

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        if self.column and self.sum_of:
            raise ValueError("Give 'column' or 'sum_of', not both.")
        if len({name.casefold() for name in self.sum_of}) < len(self.sum_of):
            raise ValueError("'sum_of' names a column twice.")
        return self
