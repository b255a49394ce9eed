"""Sensitivity: the runs ranked by their effect, each against what was expected of it."""

import math

from riskval.base.caveats import raised
from riskval.base.words import named, sentences
from riskval.report import Figure, Finding, Table, numbers, plots
from riskval.report.blocks import Block, Rich
from riskval.report.comparison import assumptions, name_of
from riskval.report.finding import Method
from riskval.report.glance import Glance, first_table, glance
from riskval.report.simulation import (
    MOST_DRAWN,
    confidence,
    label_rows,
    more_scenarios,
    row_badge,
    with_doubt,
)
from riskval.validation import Sensitivity
from riskval.validation.sensitivity import Shift

__all__ = ["METHOD", "evidence", "finding"]

METHOD = Method(
    "Sensitivity",
    [
        "Each run is compared with the base as in the change test of Gaigall (2021), which gives "
        "the relative change and its interval. A run is against expectation if its change is shown "
        "to lie outside the expected range. Those p-values are adjusted by Holm's (1979) method, "
        "so that the chance of any wrong red stays at the significance level. A run is as expected "
        "if its interval lies inside the range."
    ],
    references=["Gaigall 2021", "Holm 1979"],
)
_WORDS = {
    "green": "As expected",
    "amber": "Unclear",
    "red": "Against",
    "not_evaluated": "Not rated",
}


def evidence(test: Sensitivity, currency: str | None) -> list[Block]:
    """The tornado and its table."""
    ranked = sorted(test.runs, key=lambda run: run.rank)
    money = numbers.Money(currency, numbers.decimals(None, test.base))
    rows: list[list[Rich]] = [
        [
            run.description,
            money.bare(run.value),
            _percent(run, run.change),
            _interval(run),
            _expected(run),
            row_badge(run, _WORDS[run.status]),
        ]
        for run in ranked
    ]
    name = name_of(test.measure)
    header = ["Run", numbers.capital(name), "Change", confidence(test.alpha), "Expected", "Verdict"]
    caption = f"Each run against the base, whose {name} is {money(test.base)}."
    note = ""
    if test.estimator == "smoothed":
        note = "Each change is that of the mean loss around the figure, which has less error."
        if raised(test.warnings, "uneven_tail"):
            note += " Where the losses do not rise evenly there, it is that of the figure itself."
    return [_tornado(test, ranked), Table("runs", caption, header, rows, "lrrrll", note, lead=True)]


def finding(test: Sensitivity) -> Finding:
    """The status and the conclusion."""
    name, top = name_of(test.measure), min(test.runs, key=lambda run: run.rank)
    by = {
        word: [run.description for run in test.runs if run.status_by_figures == word]
        for word in _WORDS
    }
    rated = len(test.runs) - len(by["not_evaluated"])
    said = [
        f"Of {numbers.counted(len(test.runs), 'run')}, “{top.description}” moves the {name} most: "
        f"by {_percent(top, top.change)} ({_interval(top).lower()}).",
    ]
    if rated:
        said.append(
            f"The model meets {len(by['green'])} of {numbers.counted(rated, 'expectation')}."
        )
    if by["red"]:
        said.append(f"The move is against expectation for {named(by['red'], most=3)}.")
    if by["amber"]:
        said.append(f"The scenarios cannot tell for {named(by['amber'], most=3)}.")
    verdict, next_step = {
        "green": ("As expected", "Give the assumptions that matter most the closest review."),
        "amber": ("Unclear", f"{more_scenarios(test.needed)} Until then, rely on no unclear run."),
        "red": ("Against expectation", "Explain each such move, or correct the model."),
        "not_evaluated": ("Ranked", ""),
    }[test.status]
    criterion = (
        "Red if a move is shown to be against its expected direction or range, at a significance "
        f"level of {numbers.level(test.alpha)} over all runs. Green if each is shown to meet it."
    )
    return Finding(
        status=test.status,
        verdict=verdict,
        headline=_headline(test, name),
        question=f"Which assumptions matter, and do they move the {name} as expected?",
        criterion=criterion if rated else "No expectation was set, so the result is not rated.",
        conclusion=sentences(*said),
        next_step=next_step,
        assumptions=assumptions(
            test.warnings,
            paired=test.paired,
            correlations=[one._rank_correlation for one in test.runs],
        ),
    )


def _headline(test: Sensitivity, name: str) -> str:
    """Of the run that fails by most, or else of the largest move."""
    lead = min(test.runs, key=lambda run: (run.status_by_figures != test.status, run.rank))
    if test.status not in ("red", "amber"):
        lead = min(test.runs, key=lambda run: run.rank)
    size = _percent(lead, lead.change).lstrip("+−")
    moved = f"“{lead.description}” {'lowers' if lead.change < 0 else 'raises'} the {name} by {size}"
    if test.status in ("red", "amber"):
        ways = {"Up": "a rise", "Down": "a fall"}
        expected = ways.get(_expected(lead), _expected(lead))
        return with_doubt(f"{moved}, where {expected} was expected.", test.status)
    said = f"{moved}, which is the largest move."
    if test.status != "green":
        return said
    if unrated := sum(run.status == "not_evaluated" for run in test.runs):
        return f"{said} Every expectation is met, but {unrated} of {len(test.runs)} runs had none."
    return f"{said} Every move is as expected."


@glance.register
def _glance(test: Sensitivity) -> Glance:
    return Glance(finding(test), first_table(evidence(test, None)))


def _percent(run: Shift, value: float) -> str:
    return numbers.percent(value, numbers.percent_places(run.standard_error), sign=True)


def _interval(run: Shift) -> str:
    if raised(run.warnings, "untested"):
        return "Not tested"
    return numbers.span(_percent(run, run.low), _percent(run, run.high))


def _expected(run: Shift) -> str:
    if run.expected is None:
        return numbers.MISSING
    low, high = run.expected
    if math.inf in (-low, high):
        return "Up" if high > 0 else "Down"
    return numbers.span(*(f"{'+' if end > 0 else ''}{numbers.level(end)}" for end in (low, high)))


@plots.styled
def _tornado(test: Sensitivity, ranked: list[Shift]) -> Figure:
    grave = [run for run in ranked if run.status == "red"]
    drawn = sorted(
        list(dict.fromkeys(ranked[:3] + grave + ranked))[:MOST_DRAWN], key=lambda run: run.rank
    )
    figure, ax = plots.canvas(1.1 + 0.3 * len(drawn))
    for row, run in enumerate(drawn):
        colour = plots.STATUS_COLOURS[run.status]
        hatch = "///" if run.status == "red" else ""
        ax.barh(
            row,
            run.change,
            0.6,
            color=colour,
            hatch=hatch,
            label=row_badge(run, _WORDS[run.status]).word,
        )
        ax.plot([run.low, run.high], [row, row], "|-", color=plots.INK, lw=1, ms=5)
    ax.axvline(0, color=plots.INK, lw=0.6)
    name = name_of(test.measure)
    ax.set_xlabel(f"Change in the {name}")
    plots.percents(ax.xaxis, sign=True)
    label_rows(ax, [run.description for run in drawn], 44)
    plots.legend(figure)
    caption = f"What each assumption does to the {name}, largest first, with its "
    caption += f"{confidence(test.alpha)}."
    if len(drawn) < len(ranked):
        caption += f" {len(drawn)} of {len(ranked)} runs are drawn."
    return plots.finish(figure, "tornado", caption, lead=True)
