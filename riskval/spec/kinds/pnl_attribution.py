"""Kind `pnl_attribution`: do the modelled risks explain last year's result?"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, field_validator

from riskval import validation
from riskval._caveats import Caveat, raise_caveats
from riskval.errors import InputError
from riskval.inputs import Number, Run, Share, Source, Text
from riskval.inputs.sources import record
from riskval.inputs.tables.body import TOTAL_LABEL
from riskval.inputs.tables.reader import Request, read_requested
from riskval.report.blocks import Presentation
from riskval.spec.analysis import Alpha, Context, Words
from riskval.spec.kinds._scenarios import OneRun
from riskval.validation.attribution import check_names

_AMOUNTS = TypeAdapter(dict[Text, Number])


class ResultsTable(Source):
    """Last year's results: a row for each category, or one row with a column for each."""

    category: Text | None = Field(
        None, description="The column that names each row's category; by default 'category'."
    )
    column: Text | None = Field(None, description="The column of amounts, if there are others.")
    unit: Text | None = Field(None, description="A column of business units, for subtotals.")
    risk: Text | None = Field(None, description="A column of risk types, for subtotals.")


@dataclass
class Actual:
    """The year's results by name, the categories of each subtotal, and the whole result."""

    amounts: dict[str, float] = field(default_factory=dict)
    subtotals: dict[str, list[str]] = field(default_factory=dict)
    total: float | None = None


class PnlAttribution(OneRun):
    """Places each of last year's results in its forecast, and shows what they leave unexplained."""

    default_title = "Profit and loss attribution"
    default_tool = "pnl_attribution"

    kind: Literal["pnl_attribution"]
    actual: ResultsTable | dict[Text, Number] = Field(
        description="The year's results, in the sign of the categories: a table, or amounts by "
        "category. Further names are risks that the model lacks."
    )
    total: Number | None = Field(
        None, description="The whole result in the same sign, without capital raised or paid out."
    )
    subtotals: dict[Words, tuple[Text, ...]] = Field(
        default_factory=dict, description="The categories of each business unit or risk type."
    )
    tolerance: Annotated[Share, Field(gt=0)] | None = Field(
        None, description="The largest unexplained share accepted."
    )
    alpha: Alpha | None = Field(  # type: ignore[assignment]
        None,
        description="The accepted probability of a wrong red among the percentiles; 5% beside a "
        "'tolerance'. With neither, no status.",
    )

    @field_validator("actual", mode="before")
    @classmethod
    def _table_or_amounts(cls, given: Any) -> Any:
        if isinstance(given, dict) and "file" not in given:
            return _AMOUNTS.validate_python(given)
        return ResultsTable.model_validate(given)

    def load(self, base: Path) -> tuple[Run, Actual]:
        """The forecast and the results, both in the file's own sign."""
        run = self.read(base)
        if not run.categories:
            raise InputError("Name the columns of the risks under 'categories'.")
        spelt = {name.casefold(): name for name in run.categories}
        actual, members = Actual(total=self.total), dict[str, list[int]]()
        rows = self._rows(base, list(run.categories))
        for number, (given, amount, groups) in enumerate(rows):
            name = spelt.get(given.casefold(), given)
            if name not in run.categories and re.search(TOTAL_LABEL, name):
                if not math.isclose(amount, amount if actual.total is None else actual.total):
                    raise InputError(f"'actual' has '{name}' as {amount:g}, unlike 'total'.")
                actual.total = amount
                continue
            actual.amounts[name] = actual.amounts.get(name, 0) + amount
            for group in groups if name in run.categories else ():
                members.setdefault(group, []).append(number)
        for group, numbers in members.items():
            names = {rows[number][0].casefold() for number in numbers}
            # A unit that shares a category with another has no forecast of its own.
            if sum(name.casefold() in names for name, *_ in rows) == len(numbers):
                actual.subtotals[group] = [spelt[name] for name in spelt if name in names]
            else:
                raise_caveats(
                    [
                        Caveat(
                            "no_forecast",
                            f"“{group}” shares a category, so it has no forecast of its own.",
                            blocks_green=False,
                        )
                    ]
                )
        actual.subtotals |= {group: list(names) for group, names in self.subtotals.items()}
        check_names(run.categories, actual.amounts, actual.subtotals)
        if self.tolerance and actual.total is None:
            raise InputError("'tolerance' needs the whole result as 'total'.")
        return run, actual

    def _rows(self, base: Path, categories: list[str]) -> list[tuple[str, float, list[str]]]:
        """Each result's name and amount, and the subtotals that it belongs to."""
        source = self.actual
        if isinstance(source, dict):
            return [(name, amount, []) for name, amount in source.items()]
        groups, table = [column for column in (source.unit, source.risk) if column], None
        if not (source.category or source.column or groups):
            with suppress(InputError):
                table, _ = read_requested(source, base, Request(categories))
        if table:
            if table.rows > 1:
                raise InputError(
                    f"{table.reading.name} has {table.rows:,} rows of results. Choose the year's "
                    "with 'filter'."
                )
            record(table.reading.telling("the year's results"))
            return [(name, float(table.numbers[name][0]), []) for name in categories]
        labels = [source.category or "category", *groups]
        table, _ = read_requested(source, base, Request([source.column], texts=labels))
        record(table.reading.telling("a category's result"))
        rows = list(zip(*(map(str, table.texts[column]) for column in labels), strict=True))
        for at, row in enumerate(rows):
            if row in rows[:at]:
                raise InputError(
                    f"{table.place(at)}: '{row[0]}' is repeated. Choose one year with 'filter', or "
                    "name the column that tells the rows apart under 'unit'."
                )
        amounts = table.numbers[source.column].tolist()
        return [(row[0], amount, list(row[1:])) for row, amount in zip(rows, amounts, strict=True)]

    def compute(self, data: tuple[Run, Actual], context: Context) -> validation.PnlAttribution:
        run, actual = data
        return validation.pnl_attribution(
            run.categories,
            actual.amounts,
            total=actual.total,
            values=self.category_kind,
            subtotals=actual.subtotals,
            tolerance=self.tolerance,
            alpha=self.alpha,
            weights=run.weights,
            groups=run.groups,
        )

    def present(
        self, data: tuple[Run, Actual], test: validation.PnlAttribution, currency: str | None
    ) -> Presentation:
        from riskval.report.sections import pnl_attribution as section

        return Presentation(
            section.finding(test, currency), section.evidence(test, currency), [section.METHOD]
        )


SPEC = PnlAttribution
