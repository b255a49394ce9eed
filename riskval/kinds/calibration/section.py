"""Calibration: a risk factor's history within the model's ranges, and its worst years."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from riskval.base.caveats import raised
from riskval.base.words import sentences, time_span
from riskval.bootstrap.overlap import FEWEST_FOR_OVERLAP
from riskval.parts import Calibration
from riskval.parts.calibration import FAULT, Episode
from riskval.report import Figure, Finding, Table, numbers, plots
from riskval.report.blocks import Block
from riskval.report.finding import Assumption, Method, tested
from riskval.report.glance import Glance, glance
from riskval.report.simulation import confidence

Times = NDArray[np.datetime64] | None
METHOD = Method(
    "Calibration against history",
    [
        "Each observation gets a normal score from its percentile among the model's scenarios. "
        "The statistic is the mean square of the scores on the adverse side. Its distribution is "
        "simulated from overlapping sums of normal steps. Their mean drifts slowly, and they have "
        "spells of high volatility if the history shows any.",
        "The width is the factor by which the history must shrink towards the model's median for "
        "the statistic to be typical. Its interval holds the factors that the test does not "
        "reject. Its upper end always allows for spells, and must also hold for the history moved "
        "to the model's median.",
    ],
    references=[],
)
_MOVES = {"low": "falls", "high": "rises", "both": "moves"}
_VERDICTS = {
    "green": ("Not rejected", "Repeat this as the history grows."),
    "amber": ("Unclear", "Supply a longer history, or support the calibration by other evidence."),
    "red": ("Too narrow", "Widen the calibration, or show why this history no longer applies."),
}


def evidence(
    test: Calibration,
    times: Times = None,
    *,
    in_percent: bool = False,
    span: float | None = None,
    loss_ratios: bool = False,
) -> list[Block]:
    """The history, and its worst observations. Their dates and `span` in years may be unknown."""
    label = "Loss ratio" if loss_ratios else "Change"
    blocks: list[Block] = [_figure(test, times, in_percent, label)]
    return [*blocks, _table(test, times, in_percent, span, label)] if test.worst else blocks


def of_loss_ratios(test: Calibration) -> Finding:
    """The same test, in the words of premium risk."""
    found, years = finding(test), numbers.counted(test.n_observations, "year")
    worst, one_in_ten = (numbers.percent(v, 0) for v in (test.history.max(), test.quantiles[3]))
    beyond = int((test.history > test.quantiles[3]).sum())
    power = (
        f"The test is weak: from {years}, it finds a spread that is {numbers.level(FAULT)} too "
        f"narrow in only {numbers.percent(test.power, 0)} of cases."
    )
    fit = {
        "green": "That fits the model, but so few years are weak evidence.",
        "amber": "So few years can neither confirm nor reject the model.",
        "red": "The model understates the bad years.",
    }[test.status]
    seen = (
        f"The loss ratio was above {one_in_ten} in {beyond or 'none'} of {years}; the model "
        "expects that in one year of ten."
    )
    p_value = f"The worst was {worst}, and the p-value is {numbers.p_value(test.p_value)}."
    return replace(
        found,
        headline=f"{seen} {fit}",
        question="Do the line's past loss ratios fit the model's distribution of next year's?",
        criterion=found.criterion.replace("real rises are", "the bad years are"),
        conclusion=sentences(seen, p_value, fit, None if test.status == "red" else power),
        assumptions=[
            Assumption(
                "the past loss ratios are final, and at next year's rates and mix of business"
            ),
            Assumption("the model is right beyond the worst year that the history holds"),
        ],
    )


def finding(test: Calibration, *, from_levels: bool = False) -> Finding:
    """The status and the conclusion. Changes `from_levels` overlap as riskval made them."""
    moves, width = _MOVES[test.adverse], _times(test.width)
    interval = numbers.span(_times(test.low), _times(test.high))
    headline = f"Past {moves} were {width} times as large as the model's."
    said = (
        f"In {test.n_observations:,} observations, the {moves} were {width} times as wide as the "
        f"model's ({confidence(test.alpha)} {interval})."
    )
    if math.isinf(test.width):
        headline = said = f"Past {moves} were far beyond the model's."
    elif math.isfinite(test.high) and test.status != "red":
        headline += (
            f" Allowing for chance, real ones may be up to {_times(test.high)} times as large."
        )
    elif test.status == "amber":
        headline += " The history is too short to set a limit on the real ones."
    if test.status == "amber" and math.isfinite(test.high):
        headline += f" The limit is {numbers.stated(1 + test.tolerance)} times."
    p_value = numbers.p_value(test.p_value)
    outcome = f"That is more than chance explains (p-value {p_value})."
    if test.status != "red":
        outcome = (
            f"The model is not rejected (p-value {p_value}). If real {moves} were "
            f"{numbers.level(FAULT)} wider than the model's, the test would find that in "
            f"{numbers.percent(test.power, 0)} of such histories."
        )
    verdict, next_step = _VERDICTS[test.status]
    if test.needed:
        next_step += f" About {numbers.about(test.needed)} observations should settle this test."
    elif test.status == "amber":
        next_step = "A longer history is unlikely to settle this. Support it by other evidence."
    return Finding(
        status=test.status,
        verdict=verdict,
        headline=headline,
        question="Does the risk factor's modelled distribution agree with its history?",
        criterion=f"Red if real {moves} are shown to be wider than the model's, at a significance "
        f"level of {numbers.level(test.alpha)}. Otherwise green if they are shown to be at most "
        f"{numbers.stated(1 + test.tolerance)} times as wide.",
        conclusion=sentences(said, outcome),
        next_step=next_step,
        assumptions=[*_assumptions(test, from_levels)],
    )


def _times(width: float) -> str:
    return numbers.number(width, 2 if width < 3 else 1)


def _assumptions(test: Calibration, from_levels: bool) -> Iterator[Assumption]:
    if (failed := raised(test.warnings, "overlap")) or not from_levels:
        text = "the observations overlap" if test.overlap > 1 else "the observations do not overlap"
        text = "the overlap is as stated" if failed else text
        yield tested(text, failed=failed, ran=test.n_observations >= FEWEST_FOR_OVERLAP)
    odd = raised(test.warnings, "too_calm", "scale")
    yield Assumption("history and scenarios have one unit and horizon", False if odd else None)
    yield Assumption("the past is a guide to next year")
    yield Assumption("the model is right beyond the worst that the history holds")


@glance.register
def _glance(test: Calibration) -> Glance:
    return Glance(finding(test), _table(test, None, False, None))


def _table(
    test: Calibration, times: Times, in_percent: bool, span: float | None, label: str = "Change"
) -> Table:
    places = numbers.decimals(float(np.ptp(test.history)) / 100)

    def row(one: Episode) -> list[str]:
        when = f"Observation {one.position + 1:,}"
        if times is not None:
            time = times[one.position]
            when = numbers.date(time.item()) if times.dtype.kind == "M" else str(time)
        value = numbers.number(one.value, places, sign=True)
        if in_percent:
            value = numbers.percent(one.value, sign=label == "Change")
        if math.isinf(one.return_period):
            return [when, value, "Beyond all scenarios"]
        return [when, value, numbers.affixed("1 in ", numbers.number(one.return_period))]

    spans = (test.n_observations + test.overlap - 1) // test.overlap
    length = f" of {time_span(span)}" if span else ""
    return Table(
        "worst",
        "The worst observations that do not overlap, and how rare the model makes each.",
        ["Up to", label, "The model's chance"],
        [row(one) for one in test.worst],
        note=f"The history holds {numbers.counted(spans, 'separate span')}{length}.",
        lead=True,
    )


@plots.styled
def _figure(test: Calibration, times: Times, in_percent: bool, label: str) -> Figure:
    figure, ax = plots.canvas(2.8)
    rarest_fall, fall, median, rise, rarest_rise = test.quantiles
    ax.axhspan(rarest_fall, rarest_rise, color="#E3F1FA", zorder=0, label="The model, to 1 in 200")
    ax.axhspan(fall, rise, color="#BFDFF3", zorder=0, label="To 1 in 10")
    ax.axhline(median, color=plots.GREY, lw=0.6)
    x = np.arange(1, test.n_observations + 1) if times is None else times
    ax.plot(x, test.history, color=plots.INK, lw=0.9, label="History")
    if worst := [one.position for one in test.worst]:
        ax.plot(x[worst], test.history[worst], "o", color=plots.VERMILION, label="The worst")
    if x.dtype.kind != "M":
        ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="Observation" if times is None else "", ylabel=label)
    if in_percent:
        plots.percents(ax.yaxis, sign=label == "Change")
    else:
        plots.amounts(ax.yaxis)
    plots.legend(figure)
    caption = "The history, within the ranges that the model gives to each side."
    return plots.finish(figure, "calibration", caption, lead=True)
