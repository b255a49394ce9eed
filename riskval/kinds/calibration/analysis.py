"""The keys of the kind `calibration`, and how it reads its files."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskval import parts
from riskval.base.caveats import Caveat, holding, raise_caveats
from riskval.base.words import named, time_span
from riskval.bootstrap.overlap import as_overlap, overlap_shown
from riskval.bootstrap.sample import Sample
from riskval.errors import ArgumentError, InputError
from riskval.inputs import Count, Run, ScenarioSource, Share, Text
from riskval.inputs.amounts import PositiveAmount
from riskval.inputs.doubts import histories
from riskval.inputs.files.access import file_name
from riskval.inputs.scenarios.runs import read_factor
from riskval.inputs.series import (
    Series,
    SeriesSource,
    doubt_history,
    gaps,
    read_in_order,
    read_series,
)
from riskval.inputs.tables.reader import Request
from riskval.inputs.time_axis import YEAR, Times, as_days, rows_per_year
from riskval.kinds.calibration.loss_ratios import read_loss_ratios, refuse_other_units
from riskval.parts.calibration import Adverse, ModelLaw
from riskval.report.criteria import (
    ALPHA,
    TOLERANCE,
    Criterion,
)
from riskval.report.finding import Presentation
from riskval.spec.analysis import Alpha, ModelUse
from riskval.spec.implied import Implied, Span, last_date
from riskval.spec.on_scenarios import OnRisk, not_lopsided

_YEARS = {"year": 1.0, "quarter": 1 / 4, "month": 1 / 12, "week": 1 / 52, "day": 1 / 252}
# More observations than this are seldom years.
_MOST_YEARS = 50


@dataclass(frozen=True)
class History(Series):
    """With the rows that each observation spans, and its `span` in years if that is known."""

    overlap: int = 1
    span: float | None = None


# In both, `losses` holds the factor's changes, with their own sign.
Loaded = tuple[History, Run]


class Calibration(OnRisk):
    """Tests whether the history of a risk factor or a loss ratio is wider than the model's."""

    default_title = "Calibration of a risk factor"
    default_tool = "calibration"
    from_model = ModelUse("data", values=False)
    default_areas = ("assumptions",)
    criterion_terms = (Criterion("adverse", "adverse direction"), ALPHA, TOLERANCE)

    kind: Literal["calibration"]
    history: SeriesSource = Field(description="The factor's history, with a row for each date.")
    values: Literal["change", "level", "price", "return", "loss", "pnl", "loss_ratio"] = Field(
        "change",
        description="What the history holds. A level becomes its differences, and a price its "
        "returns. All others are taken as they stand. loss_ratio tests a line's premium risk.",
    )
    premiums: Text | None = Field(
        None,
        description="For loss ratios: the history's column of premiums, if its own holds claims.",
    )
    planned_premium: PositiveAmount | None = Field(
        None, description="For loss ratios: next year's premium, if the scenarios hold claims."
    )
    overlap: Annotated[Count, Field(ge=1)] | None = Field(
        None,
        description="The rows that one observation spans, such as 12 for a year's figure taken "
        "every month. Dates show it, so it is needed only without them.",
    )
    horizon: Literal["year", "quarter", "month", "week", "day"] = Field(
        "year", description="The time that one of the model's scenarios covers."
    )
    data: ScenarioSource = Field(
        description="The model's scenarios of the same change or return, with the same sign."
    )
    adverse: Adverse = Field(
        "both", description="The side on which the factor brings losses; high for loss ratios."
    )
    tolerance: Annotated[Share, Field(gt=0)] = Field(
        "100%",  # type: ignore[assignment]
        validate_default=True,
        description="Green needs the history to rule out real moves that are wider than the "
        "model's by more than this share.",
    )
    alpha: Alpha = Field(0.05, description="α, the accepted probability of a wrong verdict.")
    n_simulations: Annotated[Count, Field(ge=100, le=1_000_000)] = Field(
        5000, description="The number of histories simulated for the test's distribution."
    )

    @model_validator(mode="before")
    @classmethod
    def _high_loss_ratios_are_adverse(cls, keys: Any) -> Any:
        is_ratio = isinstance(keys, dict) and keys.get("values") == "loss_ratio"
        return (
            keys | {"adverse": "high"}
            if is_ratio and keys.get("adverse", "both") == "both"
            else keys
        )

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.values != "loss_ratio" and (self.premiums or self.planned_premium):
            raise ValueError("'premiums' and 'planned_premium' need 'values: loss_ratio'.")
        if self.values == "loss_ratio" and self.adverse == "low":
            raise ValueError("It is a high loss ratio that brings losses; leave out 'adverse'.")
        return self

    def default_criteria(self) -> set[str]:
        return super().default_criteria() | ({"adverse"} if self.values == "loss_ratio" else set())

    def loss_tested(self) -> str:
        name = self.risk or self.data.column
        if self.values == "loss_ratio":
            return (
                f"A year's loss ratio{f', which the model has in {named([name])}' if name else ''}."
            )
        factor = f"risk factor {named([name])}" if name else "risk factor"
        return f"No loss; this tests the changes of the {factor}."

    def load(self, base: Path) -> Loaded:
        with holding() as doubts:
            history = self._history(base)
            if self.values != "loss_ratio":
                doubt_history(history, overlap=history.overlap)
        # A jump in the levels shows in their changes too, but its date is known better.
        later_breaks = [one for one in doubts if one.name == "break"][1:]
        raise_caveats(one for one in doubts if one not in later_breaks)
        run = not_lopsided(read_factor(self.data, base))
        if self.values == "loss_ratio":
            run = replace(run, losses=run.losses / (self.planned_premium or 1))
            refuse_other_units(history, run)
        try:
            as_overlap(history.overlap, history.losses.size)
            if history.losses.size < 2:
                raise ArgumentError("It gives fewer than two observations.")
        except ArgumentError as error:
            raise InputError(f"{history.reading.name}: {error}") from None
        try:
            ModelLaw(Sample(run.losses, run.weights), self.adverse)
        except ArgumentError as error:
            raise InputError(f"{run.reading.name}: {error}") from None
        if history.span is None and history.overlap == 1 and history.losses.size > _MOST_YEARS:
            message = (
                f"{history.reading.name} has no dates, so each of its {history.losses.size:,} "
                f"observations was taken to span {time_span(_YEARS[self.horizon])}. Name its "
                "column of dates under 'date', or give the time between its rows as 'time_in'."
            )
            raise_caveats([Caveat("span", message)])
        return history, run

    def _history(self, base: Path) -> History:
        source = self.history
        if self.values == "loss_ratio":
            series = read_loss_ratios(source, self.premiums, base)
            per_year = rows_per_year(series.row_times, source.time_in)
            return History(**vars(series), span=per_year and 1 / per_year)
        if self.values in ("change", "level"):
            series = self._changes(base)
        else:
            series = read_series(source, base, values=self.values, overlap=self._overlap)
            if self.values != "loss":
                series = replace(series, losses=0.0 - series.losses)
        times = series.row_times
        rows, per_year = self._overlap(times), rows_per_year(times, source.time_in)
        if self.values in ("level", "price"):
            return History(**vars(series), overlap=rows, span=self._span(times, rows, per_year))
        # Only the figures show whether one for each month is a month's change or a year's.
        shown = overlap_shown(series.losses)
        if per_year and self.overlap is None and not math.isclose(shown, rows, rel_tol=0.1):
            rows = shown
        spanned = shown if 1 < shown < 0.7 * rows else rows
        return History(**vars(series), overlap=rows, span=per_year and spanned / per_year)

    def _changes(self, base: Path) -> Series:
        source = self.history
        if source.position or source.log_returns:
            raise InputError("'position' and 'log_returns' need 'values: price'.")
        found = read_in_order(source, base, Request([source.column]))
        values, times = found.table.numbers[source.column][found.order], found.times
        rows, reading = self._overlap(found.row_times), found.record("a period")
        raise_caveats(gaps(times, reading.name))
        if self.values == "change":
            return Series(values, times, {}, False, reading, row_times=found.row_times)
        raise_caveats(histories.level_jump(f"The values of {reading.name}", values, times))
        changes, ends = values[rows:] - values[:-rows], None if times is None else times[rows:]
        return Series(changes, ends, {}, False, reading, row_times=found.row_times)

    def _overlap(self, times: Times) -> int:
        """The rows within the model's horizon. A stated number must agree with the times."""
        per_year, years = rows_per_year(times, self.history.time_in), _YEARS[self.horizon]
        if per_year is None:
            return self.overlap or 1
        rows = max(round(per_year * years), 1)
        # A year of trading days is given as anything from 250 to 261 rows.
        if self.overlap and not math.isclose(self.overlap, rows, rel_tol=0.06):
            raise InputError(
                f"The rows of {file_name(self.history.file)} lie {time_span(1 / per_year)} apart, "
                f"so the model's horizon of {time_span(years)} spans {rows:,} of them, but "
                f"'overlap' is {self.overlap:,}. Leave it out or, if the scenarios are not of "
                "that horizon, set 'horizon'."
            )
        return self.overlap or rows

    def _span(self, times: Times, rows: int, per_year: float | None) -> float | None:
        """The years between levels that lie so many `rows` apart, or those of an uneven stretch."""
        days = as_days(times) if times is not None and times.dtype.kind == "M" else None
        if days is None or days.size <= rows or not per_year or self.horizon in ("day", "week"):
            return per_year and rows / per_year
        spans = np.quantile((days[rows:] - days[:-rows]).astype(float) / YEAR, [0.1, 0.9])
        worst = float(spans[np.abs(np.log(spans * per_year / rows)).argmax()])
        return rows / per_year if math.isclose(worst, rows / per_year, rel_tol=0.1) else worst

    def implied(self, loaded: Loaded) -> Iterator[Implied]:
        """A risk factor is no amount, so it has no scale to check."""
        history, _ = loaded
        for last in last_date(f"the last date of {history.reading.name}", history.row_times):
            # The latest year's loss ratio may be left out, as its claims are not yet mature.
            yield replace(last, months_before=23) if self.values == "loss_ratio" else last
        if history.span:
            subject = f"one observation of {history.reading.name}"
            yield Span(subject, history.span, _YEARS[self.horizon])

    def present(
        self, loaded: Loaded, test: parts.Calibration, currency: str | None
    ) -> Presentation:
        from riskval.kinds.calibration import section

        in_percent = self.values in ("price", "return") and not self.history.position
        history, _ = loaded
        if self.values == "loss_ratio":
            evidence = section.evidence(test, history.times, in_percent=True, loss_ratios=True)
            return Presentation(section.of_loss_ratios(test), evidence, [section.METHOD])
        evidence = section.evidence(test, history.times, in_percent=in_percent, span=history.span)
        finding = section.finding(test, from_levels=self.values in ("level", "price"))
        return Presentation(finding, evidence, [section.METHOD])
