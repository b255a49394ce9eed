"""The keys of the kind `model_drift`, and how it reads its files."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from riskval import change
from riskval.base.arguments import Floats
from riskval.base.result import Bundle
from riskval.errors import InputError
from riskval.inputs import Share, Source, Text
from riskval.inputs.files.access import file_name
from riskval.inputs.sources import record
from riskval.inputs.tables.reader import Request, read_requested
from riskval.report.criteria import (
    THRESHOLD,
    Criterion,
)
from riskval.report.finding import Presentation
from riskval.spec.analysis import Analysis, StatedScr
from riskval.spec.implied import SAME, Implied, Scale, last_date


@dataclass(frozen=True)
class History:
    """The figures in order of time; `periods` are years or ISO dates."""

    periods: list[str]
    scr: Floats
    benchmarks: dict[str, Floats]


@dataclass(frozen=True)
class DriftStudy(Bundle):
    """The ratios, and the periods that they belong to."""

    lead: change.Drift
    periods: list[str]


class ModelDrift(Analysis):
    """Follows the ratio of the SCR to benchmarks, such as the standard formula, over the years."""

    default_title = "Model drift"
    default_areas = ("scr",)
    criterion_terms = (Criterion("benchmarks"), THRESHOLD)
    machine_rounding = 1e-9

    kind: Literal["model_drift"]
    history: Source = Field(description="A table with a row for each year or date.")
    period: Text = Field(description="Its column of years or dates.")
    scr: Text = Field(description="Its column with the model's SCR.")
    benchmarks: tuple[Text, ...] = Field(
        min_length=1, max_length=5, description="Its columns of benchmarks."
    )
    threshold: Annotated[Share, Field(gt=0)] | None = Field(
        None, description="How far a ratio may move from its first value. Without it, no status."
    )

    def stated_scr(self, results: Mapping[str, Any]) -> StatedScr | None:
        return StatedScr(results["scr"], compares=True)

    def load(self, base: Path) -> History:
        columns = [self.scr, *self.benchmarks]
        table, _ = read_requested(self.history, base, Request(columns, keys=[self.period]))
        periods = table.keys[self.period]
        if periods.dtype.kind != "i" or periods.max() > 9999:
            table, _ = read_requested(self.history, base, Request(columns, dates=[self.period]))
            periods = table.dates[self.period]
        record(table.reading.telling("a period", f"from {periods.min()} to {periods.max()}"))
        if table.rows < 2:
            raise InputError(f"{table.reading.name} has one period; drift needs at least two.")
        order = np.argsort(periods, kind="stable")
        for row in order[1:][periods[order[1:]] == periods[order[:-1]]].tolist():
            raise InputError(f"{table.place(row)}: the period {periods[row]} is repeated.")
        for name in columns:
            for row in np.flatnonzero(table.numbers[name] <= 0).tolist():
                raise InputError(
                    f"{table.place(row)}: column '{name}' is {table.numbers[name][row]:g}, but a "
                    "ratio needs amounts above zero."
                )
        benchmarks = {name: table.numbers[name][order] for name in self.benchmarks}
        return History(list(map(str, periods[order])), table.numbers[self.scr][order], benchmarks)

    def implied(self, history: History) -> Iterator[Implied]:
        name, is_numbered = file_name(self.history.file), "-" not in history.periods[-1][1:]
        yield Scale(f"the latest SCR in {name}", history.scr[-1], SAME)
        times = np.array(history.periods, "int64" if is_numbered else "datetime64[D]")
        yield from last_date(f"the last period of {name}", times)

    def present(self, history: History, study: DriftStudy, currency: str | None) -> Presentation:
        from riskval.kinds.model_drift import section

        shown = study.lead, study.periods, currency
        return Presentation(section.finding(*shown), section.evidence(*shown), [section.METHOD])
