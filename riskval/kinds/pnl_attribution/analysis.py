"""The keys of the kind `pnl_attribution`, and how it reads its files."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, field_validator

from riskval import validation
from riskval.bootstrap.sample import Sample
from riskval.errors import InputError
from riskval.inputs import Amount, Run, Share, Text
from riskval.kinds.pnl_attribution.ledger import Actual, Line, ResultsTable, as_actual, read_lines
from riskval.report.criteria import (
    ALPHA,
    TOLERANCE,
    Criterion,
)
from riskval.report.finding import Presentation
from riskval.spec import risks
from riskval.spec.analysis import Alpha, ModelUse, Words
from riskval.spec.implied import Forecast, Implied, Scale
from riskval.spec.on_scenarios import OneRun
from riskval.validation.attribution import check_names

_AMOUNTS = TypeAdapter(dict[Text, Amount])


class PnlAttribution(OneRun):
    """Places each of last year's results in its forecast, and shows what they leave unexplained."""

    default_title = "Profit and loss attribution"
    default_tool = "pnl_attribution"
    from_model = ModelUse("data", other_runs=True, same_date=False)
    default_areas = ("attribution",)
    criterion_terms = (ALPHA, Criterion("explained", "list of what is no risk"), TOLERANCE)

    kind: Literal["pnl_attribution"]
    actual: ResultsTable | dict[Text, Amount] = Field(
        description="The year's results, in the sign of the categories: a table, or amounts by "
        "category. Further names are risks that the model lacks."
    )
    total: Amount | None = Field(
        None, description="The whole result in the same sign, without capital raised or paid out."
    )
    explained: tuple[Text, ...] | None = Field(
        None,
        description="The results that are no risk. By default those called tax or unwind.",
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

    def loss_tested(self) -> str:
        return self.of_each_category()

    def load(self, base: Path) -> tuple[Run, Actual]:
        """The forecast and the results, both in the file's own sign."""
        run = self.read(base)
        if not run.categories:
            raise InputError("Name the columns of the risks under 'categories'.")
        if isinstance(self.actual, dict):
            lines = [Line(name, amount) for name, amount in self.actual.items()]
        else:
            lines = read_lines(self.actual, base, list(run.categories))
        lines = [replace(line, name=risks.name_of(self.risks, line.name)) for line in lines]
        actual = as_actual(lines, run.categories, self.total, self.explained)
        actual.subtotals |= {group: list(names) for group, names in self.subtotals.items()}
        check_names(run.categories, actual.amounts, actual.subtotals, actual.explained)
        if self.tolerance and actual.total is None:
            raise InputError("'tolerance' needs the whole result as 'total'.")
        return run, actual

    def implied(self, data: tuple[Run, Actual]) -> Iterator[Implied]:
        run, actual = data
        yield from super().implied(data)
        yield Forecast(self.data.file)
        sample, parts = Sample(run.losses, run.weights), run.categories.items()
        usual = "those of a usual year in the forecast", sum(sample.mean(abs(c)) for _, c in parts)
        results = sum(abs(actual.amounts[name]) for name, _ in parts)
        # A quiet year with few risks may be far below a usual one, so the range is wide.
        yield Scale("the year's results", results, (1 / 100, 100), usual)

    def present(
        self, data: tuple[Run, Actual], test: validation.PnlAttribution, currency: str | None
    ) -> Presentation:
        from riskval.kinds.pnl_attribution import section

        return Presentation(
            section.finding(test, currency), section.evidence(test, currency), [section.METHOD]
        )
