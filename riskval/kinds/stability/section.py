"""Stability: the SCR by seed and by run size, and its error against the tolerance."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from riskval.base.caveats import raised
from riskval.base.words import sentences
from riskval.measures import RangeVaR, VaR
from riskval.report import Figure, Finding, Table, numbers, plots
from riskval.report.blocks import Block
from riskval.report.comparison import at_a_cliff, enough_in_the_tail, name_of
from riskval.report.finding import Assumption, Method, tested
from riskval.report.glance import Glance, first_table, glance
from riskval.report.simulation import (
    MOST_LISTED,
    confidence,
    errors_note,
    with_error,
)
from riskval.validation import Stability

__all__ = ["METHOD", "evidence", "finding"]

METHOD = Method(
    "Stability",
    [
        "The error over seeds is the standard deviation of the figure over m runs, as a share of "
        "their mean. Its interval rests on the χ² distribution with m − 1 degrees of freedom. The "
        "bootstrap finds the same error within each run, but takes the scenarios, or their "
        "groups, to be independent. Where they seem so, it may lower the interval's upper end, "
        "but not below 1.3 times its own error. With one run it is all there is. Errors fall with "
        "the square root of the run's size, which gives the scenarios needed.",
        "Beside an atom or a cliff in the losses, and with heavy weights, the figure is not "
        "normal. Its error then follows from the distribution of a run's order statistics on the "
        "pooled scenarios, and the interval from their Bayesian bootstrap.",
    ],
    references=[],
)

_VERDICTS = {"green": "Stable", "amber": "Unclear", "red": "Unstable", "not_evaluated": "Measured"}


_TOO_CLOSE = "The runs cannot tell whether the true error is within the tolerance."


def evidence(test: Stability, currency: str | None) -> list[Block]:
    """The picture, the two errors, and the runs."""
    name, percent = numbers.capital(name_of(test.measure)), _Percent(test)
    errors = {
        "seeds": ("Over seeds", test.seed_error),
        "bootstrap": ("Within a run, by bootstrap", test.bootstrap_error),
        "pooled": ("From the pooled scenarios", test.error if test.basis == "pooled" else None),
    }
    rows = [
        [label, percent(error), percent.interval() if basis == test.basis else numbers.MISSING]
        for basis, (label, error) in errors.items()
        if error is not None
    ]
    named = [(str(number), run) for number, run in enumerate(test.runs[:MOST_LISTED], 1)]
    named += [("Part of run 1", part) for part in test.by_size[-2::-1]]
    compared = (
        "The one with an interval is judged. They should be alike, unless the sampling is "
        "stratified, the scenarios depend on each other, or the losses jump near the figure."
    )
    return [
        _figure(test, currency),
        Table(
            "errors",
            f"The standard error of a run of {test.n_scenarios:,} scenarios.",
            ["Found", "Standard error", confidence(test.alpha)],
            rows,
            note=compared if len(rows) > 1 else "",
            lead=True,
        ),
        Table(
            "runs",
            f"{name} by seed and by run size.",
            ["Run", "Scenarios", numbers.Money(currency, 0).label(name)],
            [[k, f"{r.n_scenarios:,}", with_error(r.value, r.standard_error)] for k, r in named],
            note=errors_note(len(test.runs), "runs"),
        ),
    ]


def finding(test: Stability, currency: str | None) -> Finding:
    """The status and the conclusion."""
    name, percent = name_of(test.measure), _Percent(test)
    money = numbers.Money(currency, numbers.decimals(test.error * test.mean, test.mean))
    values = [run.value for run in test.runs]
    said = f"From one run, the {name} is {money(test.mean)}."
    if len(values) > 1 and min(values) == max(values):
        said = f"Each of {len(values)} seeds gives the same {name}, {money(test.mean)}."
    elif len(values) > 1:
        ends = f"{money(min(values))} to {money(max(values))}"
        said = f"Over {len(values)} seeds, the {name} runs from {ends}."
    said += (
        f" Its standard error at {test.n_scenarios:,} scenarios is {percent(test.error)} "
        f"({confidence(test.alpha)} {percent.interval()})."
    )
    criterion = "No tolerance was set, so the result is not rated."
    headline = f"The simulation error of the {name} is {percent(test.error)}"
    if test.tolerance:
        tolerance = numbers.level(test.tolerance)
        headline += f", against a tolerance of {tolerance}"
        said += f" {_against(test, tolerance)}"
        criterion = (
            f"Green if the standard error is shown to be at most {tolerance} of the {name}, and "
            f"red if it is shown to be larger, at a significance level of "
            f"{numbers.level(test.alpha)}."
        )
    found = Finding(
        status=test.status,
        verdict=_VERDICTS[test.status],
        headline=sentences(f"{headline}.", _TOO_CLOSE if test.status == "amber" else None),
        question=f"Would another seed give another {name}?",
        criterion=criterion,
        conclusion=said,
        next_step=_next_step(test),
        assumptions=[*_assumptions(test)],
    )
    return at_a_cliff(found, test.cliff, name, money)


def _against(test: Stability, tolerance: str) -> str:
    if test.status == "green":
        return f"That is within the tolerance of {tolerance}."
    if test.status == "red":
        return f"That is above the tolerance of {tolerance}."
    if test.error <= (test.tolerance or 0):
        return f"It seems within the tolerance of {tolerance}, but is not shown to be."
    return f"It seems above the tolerance of {tolerance}, but is not shown to be."


def _next_step(test: Stability) -> str:
    """More scenarios, where they lower the error. More seeds only measure it better."""
    if test.tolerance is None:
        return ""
    if test.status == "green":
        return "Keep the number of scenarios, and repeat this after a major change."
    if len(test.runs) == 1 and test.sampling == "stratified":
        return "Add runs with other seeds: one stratified run cannot show its own error."
    if test.error <= test.tolerance and not test.needed:
        return "Keep the number of scenarios, and add runs with other seeds."
    if test.cliff:
        return (
            "Find what makes the cliff, and decide which side of it to hold capital for. More "
            "scenarios help only once they tell on which side the model lies."
        )
    step = "Run the model with more scenarios."
    if test.needed:
        step = f"Run the model with about {numbers.about(test.needed)} scenarios for each seed."
    if len(test.runs) == 1:
        step += " If they are stratified, say so and add runs with other seeds instead."
    return step


def _assumptions(test: Stability) -> Iterator[Assumption]:
    yield enough_in_the_tail(test.warnings)
    if not isinstance(test.measure, VaR | RangeVaR):
        heavy = raised(test.warnings, "heavy_tail")
        yield tested("the tail is light enough", failed=heavy, ran=test._tail_fitted)
    own_seeds = "the runs have seeds of their own"
    if raised(test.warnings, "shared_seeds"):
        yield Assumption(own_seeds, False)
    elif len(test.runs) > 1:
        yield Assumption(own_seeds, True if test._seeds_compared else None)
    if len(test.runs) > 1:
        yield Assumption("all runs are of one model and one valuation date")
    if test.sampling == "independent" or test.basis != "seeds":
        yield Assumption("the scenarios of a run are independent")


@glance.register
def _glance(test: Stability) -> Glance:
    return Glance(finding(test, None), first_table(evidence(test, None)))


class _Percent:
    def __init__(self, test: Stability) -> None:
        self.test, self.places = test, numbers.percent_places((test.high - test.low) / 3)

    def __call__(self, value: float) -> str:
        return numbers.percent(value, self.places)

    def interval(self) -> str:
        return numbers.span(self(self.test.low), self(self.test.high))


@plots.styled
def _figure(test: Stability, currency: str | None) -> Figure:
    figure, (left, right) = plots.canvas(2.5, columns=2, sharey=True)
    z, sizes = ndtri(1 - test.alpha), [part.n_scenarios for part in test.by_size]
    seeds = np.arange(1, len(test.runs) + 1)
    for ax, x, runs in ((left, seeds, test.runs), (right, sizes, test.by_size)):
        if test.tolerance:
            ends = test.mean * (1 - test.tolerance), test.mean * (1 + test.tolerance)
            label = f"Mean ± the tolerance of {numbers.level(test.tolerance)}"
            ax.axhspan(*ends, color=plots.STATUS_TINTS["green"], zorder=0, label=label)
        ax.axhline(test.mean, color=plots.GREY, lw=0.6)
        y, bars = [run.value for run in runs], [z * run.standard_error for run in runs]
        label = f"A run, with its {confidence(test.alpha)}"
        ax.errorbar(x, y, bars, fmt="o", color=plots.BLUE, lw=1, capsize=2, label=label)
    name = name_of(test.measure)
    left.set(xlabel="Run", xticks=seeds[:: 1 + seeds.size // 13], xlim=(0.4, seeds.size + 0.6))
    left.set(title="By seed", ylabel=numbers.Money(currency, 0).label(numbers.capital(name)))
    right.set(title="By size", xlabel="Scenarios", xlim=(sizes[0] / 1.4, sizes[-1] * 1.4))
    plots.log_scale(right, "x", sizes)
    plots.amounts(left.yaxis)
    plots.legend(figure)
    caption = f"How the {name} varies with the seed, and how it settles as the run grows."
    if test.tolerance:
        caption += " At the tolerance, two runs in three would lie in the band."
    return plots.finish(figure, "stability", caption, lead=True)
