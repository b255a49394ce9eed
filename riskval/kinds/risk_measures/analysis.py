"""The keys of the kind `risk_measures`, and how it reads its files."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from riskval.base.caveats import raise_caveats
from riskval.base.result import Bundle
from riskval.base.status import Status
from riskval.bootstrap.overlap import as_overlap
from riskval.bootstrap.sample import Sample
from riskval.bootstrap.weights import MultiplierName, Resampling
from riskval.errors import ArgumentError, InputError
from riskval.estimators import Estimate, survey
from riskval.estimators.estimation import Interval, refuse_impossible_interval, scheme_for
from riskval.estimators.extrapolated import Extrapolated
from riskval.estimators.fitting import OWN_OPTIONS, Estimator, why_not, why_not_weighted
from riskval.estimators.survey import RISK_AVERSIONS
from riskval.inputs import Amount, Count, Number, ScenarioSource, Share, Text
from riskval.inputs.amounts import OrCell
from riskval.inputs.doubts.values import absent_years
from riskval.inputs.scenarios.runs import read_sample
from riskval.inputs.series import (
    OVERLAP_DESCRIPTION,
    VALUES_DESCRIPTION,
    Series,
    SeriesSource,
    doubt_history,
    read_series,
)
from riskval.inputs.sources import Columns
from riskval.measures import Measure, parse_measure
from riskval.report.criteria import (
    CONFIDENCE_LEVEL,
    LIMIT,
)
from riskval.report.finding import Presentation
from riskval.spec.analysis import MeasureText, ModelUse, Probability, Resamples
from riskval.spec.implied import BOOK, Implied, Scale, last_date, size_of
from riskval.spec.on_scenarios import OnRisk

_AmountOrShare = Annotated[Number | Share, OrCell]


def _whole_items(value: Any) -> Any:
    """One item as a list; and YAML's [range_var(0.9, 0.99)], which it cuts at the comma, fixed."""
    items: list[Any] = []
    for item in value if isinstance(value, list | tuple) else [value]:
        if items and isinstance(items[-1], str) and items[-1].count("(") > items[-1].count(")"):
            items[-1] += f", {item}"
        else:
            items.append(item)
    return items


class RiskSource(SeriesSource, ScenarioSource):
    """Scenarios or a year loss table, as in the change test; or a history with a row per period."""

    column: Text | None = Field(
        None, description="The column of values. Not needed if the file has only one."
    )
    key: Columns | None = Field(
        None, description="The column, or a list of columns, that names the scenario or year."
    )

    @property
    def scenario_keys(self) -> list[str]:
        """The keys in use that no history has."""
        keys = ("key", "scenarios", "group", "category", "samples", "current", "sum_of")
        return [key for key in keys if getattr(self, key) not in (None, ())]


@dataclass(frozen=True)
class RiskStudy(Bundle):
    """The headline estimate, its test against the limit, and the other estimates."""

    lead: Estimate
    limit_test: survey.LimitTest | None
    position: float | None
    estimates: list[Estimate]
    by_risk_aversion: list[Estimate]
    opposite_position: Estimate | None

    @property
    def status(self) -> Status:
        return self.limit_test.status if self.limit_test else "not_evaluated"


class RiskMeasures(OnRisk):
    """Estimates risk measures with their uncertainty, and tests the first against a limit."""

    default_title = "Risk measures"
    from_model = ModelUse("data")
    default_areas = ("scr",)
    criterion_terms = (CONFIDENCE_LEVEL, LIMIT)

    kind: Literal["risk_measures"]
    data: RiskSource = Field(description="The observations or scenarios.")
    values: Literal["loss", "pnl", "return", "price", "own_funds"] = Field(
        description=f"{VALUES_DESCRIPTION} With own_funds, the loss is 'current' less the value."
    )
    units: Amount | None = Field(
        None,
        description="For prices, in place of a position: the number of units held, or a futures "
        "contract's multiplier; negative if short. The position is that times the latest price.",
    )
    purpose: Literal["general", "margin", "downside"] = Field(
        "general",
        description="Words the report for a futures margin, which adds the opposite position, or "
        "for an asset's downside risk.",
    )
    measures: Annotated[tuple[MeasureText, ...], BeforeValidator(_whole_items)] = Field(
        ("var(0.995)", "es(0.99)"),
        min_length=1,
        max_length=20,
        description="Such as var(99.5%), es(99%) or exponential(20). The first is the headline.",
    )
    estimators: Annotated[tuple[Estimator, ...], BeforeValidator(_whole_items)] = Field(
        ("empirical",),
        min_length=1,
        description="empirical uses the sample as it is, pareto fits a tail to its worst losses, "
        "and the others smooth it. Each is used for the measures that it applies to. The first is "
        "the headline.",
    )
    limit: _AmountOrShare | None = Field(
        None,
        description="The most that the first measure may be, as a loss: an amount, or a share such "
        "as 5% for returns without a position. Without it, the analysis is not rated.",
    )
    confidence_level: Probability = Field(
        0.9,
        description="The level of the two-sided intervals. At 90%, each end is a one-sided test at "
        "5%.",
    )
    interval: Interval | None = Field(
        None, description="The kind of interval: by default percentile for var, and else basic."
    )
    resampling: Resampling = Field(
        "efron",
        description="garch allows for lasting volatility, as in market data; blockwise and "
        "circular for brief dependence.",
    )
    block_length: Annotated[Count, Field(ge=1)] | None = Field(
        None, description="For blocks: by default the cube root of the number of observations."
    )
    overlap: Annotated[Count, Field(ge=1)] = Field(1, description=OVERLAP_DESCRIPTION)
    multiplier: MultiplierName | None = Field(
        None,
        description=(
            "For multiplier resampling: the distribution of the weights; by default poisson."
        ),
    )
    n_resamples: Resamples = Field(2000, description="The number of bootstrap resamples.")
    bandwidth: Annotated[Number, Field(gt=0)] | None = Field(
        None,
        description="The kernel's half-width in the unit of the losses, for the kernel, "
        "transformed and chen estimators; by default chosen from the data.",
    )
    probability_bandwidth: Annotated[Share, Field(ge=1e-9, le=1)] | None = Field(
        None,
        description="The same on the scale of probabilities, for the transformed and "
        "kernel_quantile estimators.",
    )
    tail_threshold: _AmountOrShare | None = Field(
        None,
        description="The loss at which the pareto tail starts. By default min(n/5, 3√n) losses lie "
        "above it, and at least ten.",
    )
    risk_aversions: Annotated[
        tuple[Annotated[Number, Field(gt=0)], ...], BeforeValidator(_whole_items)
    ] = Field(
        RISK_AVERSIONS,
        max_length=20,
        description="The values of β at which the exponential spectral measure is shown.",
    )

    @field_validator("limit", mode="before")
    @classmethod
    def _limit_in_the_unit_of_the_losses(cls, limit: Any, known: ValidationInfo) -> Any:
        if limit is None or not {"data", "values", "units"} <= known.data.keys():
            return limit
        held = known.data["data"].position, known.data["units"]
        in_money = known.data["values"] not in ("return", "price") or held != (None, None)
        if in_money and str(limit).rstrip().endswith(("%", "％")):
            raise ValueError("The losses are amounts of money, so give the limit as an amount.")
        return limit

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        measures = self.parsed_measures()
        for key, items in (("measures", self.measures), ("estimators", self.estimators)):
            if len(set(items)) < len(items):
                raise ValueError(f"'{key}' names the same one twice.")
        if reason := why_not(self.estimators[0], measures[0]):
            raise ValueError(f"The first estimator must apply to the first measure. {reason}")
        for estimator in self.estimators:
            if all(why_not(estimator, measure) for measure in measures):
                raise ValueError(why_not(estimator, measures[0]))
        for measure in measures:
            if all(why_not(estimator, measure) for estimator in self.estimators):
                raise ValueError(f"{why_not(self.estimators[0], measure)} Add the empirical one.")
        for key, users in OWN_OPTIONS.items():
            if getattr(self, key) is not None and not set(users) & set(self.estimators):
                raise ValueError(f"'{key}' applies to the estimators {', '.join(users)} only.")
        self._check_position()
        self._check_scenarios()
        return self

    def _check_position(self) -> None:
        if self.units is not None and self.values != "price":
            raise ValueError(f"'units' applies to prices, but 'values' is {self.values}.")
        if self.units is not None and self.data.position is not None:
            raise ValueError("Give 'units' or 'position', not both.")
        if self.units == 0:
            raise ValueError("'units' is zero, so there would be no loss.")

    def _check_scenarios(self) -> None:
        data = self.data
        keys = data.scenario_keys
        if self.values == "own_funds":
            keys.append("values: own_funds")
        if keys and self.values in ("return", "price"):
            raise ValueError(f"'{keys[0]}' belongs to scenarios, but 'values' is {self.values}.")
        if keys and (data.date or data.position is not None or data.log_returns):
            raise ValueError(
                f"'{keys[0]}' belongs to scenarios, which have no 'date', 'position' or "
                "'log_returns'."
            )
        if keys and self.overlap > 1:
            raise ValueError(f"'{keys[0]}' belongs to scenarios, which do not overlap.")
        if data.key and data.period:
            raise ValueError("Give 'key' or 'period', not both.")

    def parsed_measures(self) -> list[Measure]:
        return [parse_measure(text) for text in self.measures]

    def criterion_keys(self, results: Mapping[str, Any]) -> dict[str, Any]:
        headline = {"measure": self.measures[:1], "estimator": self.estimators[:1]}
        return super().criterion_keys(results) | headline

    def load(self, base: Path) -> tuple[Series, float | None]:
        """The losses in order of time, and the position that they refer to."""
        series = self._read(base)
        position = self.data.position
        if self.units is not None:
            position = self.units * float(next(iter(series.columns.values()))[-1])
            series = replace(series, losses=position * series.losses, in_money=True)
        if not series.in_money and self.limit is not None and abs(self.limit) >= 1:
            raise InputError(
                f"Without a position the losses are shares, so a limit of {self.limit:g} would be "
                f"{100 * self.limit:,g}%. Write it like 5%, or give a position."
            )
        try:
            sample = Sample.of(series.losses, series.weights, series.groups)
            overlap = as_overlap(self.overlap, sample.size)
            scheme = scheme_for(
                sample, self.resampling, self.block_length, self.multiplier, overlap
            )
            for measure, estimator in product(self.parsed_measures(), self.estimators):
                refuse_impossible_interval(
                    self.interval, measure, sample, scheme, self.n_resamples, estimator
                )
            if self.tail_threshold is not None:
                Extrapolated.of(sample.losses, self.tail_threshold)
            for estimator in () if sample.plain else self.estimators:
                if reason := why_not_weighted(estimator):
                    raise ArgumentError(f"{reason} Check 'estimators'.")
        except ArgumentError as error:
            raise InputError(f"{series.reading.name}: {error}") from None
        return replace(series, weights=sample.weights, groups=sample.groups), position

    def _read(self, base: Path) -> Series:
        data, values = self.data, self.values
        in_order = self.resampling in ("blockwise", "circular", "garch") or self.overlap > 1
        timed = (
            data.date or data.period or in_order or data.position is not None or data.log_returns
        )
        if values == "own_funds" or (
            values in ("loss", "pnl") and (data.scenario_keys or not timed)
        ):
            source = data.model_copy(update={"key": data.key or data.period})
            run, history = read_sample(source, base, values)  # type: ignore[arg-type]
            ordered = history or in_order
            return Series(run.losses, None, {}, True, run.reading, run.weights, run.groups, ordered)
        # A column of None is the file's only one.
        also: list[Any] = [] if self.units is None else [data.column]
        ordered = values == "price" or in_order
        series = read_series(
            data,
            base,
            values=values,
            also=also,
            weight=data.weight,
            ordered=ordered,
            overlap=self.overlap,
        )
        doubt_history(series, overlap=self.overlap)
        if data.period and series.times is not None and values in ("loss", "pnl"):
            raise_caveats(absent_years(f"of {series.reading.name}", series.times, series.losses))
        return series

    def implied(self, data: tuple[Series, float | None]) -> Iterator[Implied]:
        series, _ = data
        worst = (
            f"the largest amounts in {series.reading.name}",
            size_of(series.losses, series.weights),
        )
        yield from last_date(f"the last date of {series.reading.name}", series.times)
        yield Scale("the limit", self.limit or 0, beside=worst)
        if series.in_money:
            yield Scale(*worst, BOOK)

    def present(
        self, data: tuple[Series, float | None], study: RiskStudy, currency: str | None
    ) -> Presentation:
        from riskval.kinds.risk_measures import section

        series, position = data
        lead, test = study.lead, study.limit_test
        subject = section.Subject(
            losses=series.losses,
            times=series.times,
            in_money=series.in_money,
            currency=currency,
            position=position,
            purpose=self.purpose,
            limit=self.limit,
            weights=series.weights,
            groups=series.groups,
            ordered=series.ordered,
        )
        blocks = [
            section.estimates_table(subject, study.estimates, test),
            section.opposite_position(subject, lead, study.opposite_position),
            section.tail(subject, lead),
            section.certainty(subject, lead),
            section.risk_aversion(subject, study.by_risk_aversion),
        ]
        methods = section.methods([*study.estimates, *(test.cross_checks if test else ())])
        return Presentation(section.finding(subject, lead, test), blocks, methods)
