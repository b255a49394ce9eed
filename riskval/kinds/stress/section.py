"""Stress tests: each stress on the loss curve, with the model's and the experts' return period."""

import math
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes

from riskval.base.caveats import raised
from riskval.base.status import gravity
from riskval.base.words import named, sentences
from riskval.inputs import Run
from riskval.report import Figure, Finding, Table, numbers, plots
from riskval.report.blocks import Badge, Block, Rich
from riskval.report.finding import Assumption, Method
from riskval.report.glance import Glance, glance, small_table
from riskval.report.simulation import (
    MOST_DRAWN,
    confidence,
    label_rows,
    loss_curve,
    more_scenarios,
    once_in,
    with_doubt,
    years,
)
from riskval.validation import Stress
from riskval.validation.stress import StressedLoss

__all__ = ["METHOD", "evidence", "finding"]

METHOD = Method(
    "Stress tests",
    [
        "A stress's modelled return period is one over the chance of a year with at least its "
        "loss in what was tested. The interval is the exact binomial one; with weights or groups "
        "it takes the number of independent scenarios that has the same variance. Beyond the worst "
        "scenario there is only a lower bound. The p-values for “rarer than the experts hold” are "
        "adjusted by Holm's (1979) method."
    ],
    references=["Holm 1979"],
)
_WORDS = {
    "agrees": "Agrees",
    "rarer": "Rarer",
    "commoner": "More cautious",
    "unclear": "Unclear",
    "not_rated": "Not rated",
}
_READING = "A dot to the right of its bar is a loss that the model makes rarer than the experts do."
_SENTENCES = {
    "rarer": "The model understates the chance of {}.",
    "commoner": "The model expects {} more often than the experts do.",
    "unclear": "The scenarios cannot tell whether the model agrees with them on {}.",
    "agrees": "The model agrees with them on {}.",
}


def evidence(test: Stress, run: Run, currency: str | None) -> list[Block]:
    """The loss curve with the stresses, and their table."""
    rows: list[list[Rich]] = [
        [
            f"{number}\N{NO-BREAK SPACE} {one.name}",
            numbers.stated(one.loss),
            _experts(one),
            *years(one.return_period, one.low, one.high),
            Badge(one.status, _WORDS[one.verdict]),
        ]
        for number, one in enumerate(test.tests, 1)
    ]
    loss = numbers.Money(currency, 0).label("Loss")
    header = ["Stress", loss, "Experts", "Model", confidence(test.alpha), "Verdict"]
    caption = "How rare each loss is, as a return period in years."
    losses = sorted(one.loss for one in test.tests)
    gaps = [(high - low) / (max(map(abs, losses)) or 1) for low, high in pairwise(losses)]
    # On the curve, the names of many or of close stresses would overlap.
    crowded = len(losses) > 5 or min(gaps, default=1) < 0.15
    figure = _by_row(test) if crowded else _figure(test, run, currency)
    return [figure, Table("stresses", caption, header, rows, "lrrrrl", lead=True)]


def finding(test: Stress) -> Finding:
    """The status and the conclusion."""
    by = {word: [one.name for one in test.tests if one.verdict == word] for word in _WORDS}
    rated = len(test.tests) - len(by["not_rated"])
    lead = max(test.tests, key=lambda one: (bool(one.expected), gravity(one.status), one.loss))
    often = once_in(lead.return_period, lead.low, lead.high)
    said = [f"The model reaches the loss of “{lead.name}” {often}."]
    if lead.expected:
        said.append(f"The experts expect it once in {_experts(lead)} years.")
    said += [text.format(named(by[word], most=3)) for word, text in _SENTENCES.items() if by[word]]
    verdict, next_step = {
        "green": ("Agrees", "Renew the stresses as the business changes."),
        "amber": (
            _WORDS["unclear" if by["unclear"] else "commoner"],
            sentences(
                more_scenarios(test.needed) if by["unclear"] else "",
                "Review the amber stresses with the experts.",
            ),
        ),
        "red": (
            "Too rare",
            "Find why the model makes the loss so rare, and correct the model or the stress.",
        ),
        "not_evaluated": ("Measured", ""),
    }[test.status]
    criterion = (
        "Red if the model is shown to make a loss rarer than the experts do, at a significance "
        f"level of {numbers.level(test.alpha)} over all stresses. Green if every interval lies "
        "within the experts' range."
    )
    count = numbers.counted(rated or len(test.tests), "stress", "stresses")
    said.append(
        f"In all, it agrees on {len(by['agrees'])} of {count}."
        if rated
        else f"The test covers {count}."
    )
    often = once_in(lead.return_period, lead.low, lead.high, interval=False)
    headline = f"The model expects a loss like “{lead.name}” {often}"
    headline += f"; the experts say once in {_experts(lead)} years." if lead.expected else "."
    if lead.verdict == "unclear":
        headline = with_doubt(headline, "amber")
    if test.status == "green" and rated > 1:
        headline = f"The model agrees with the experts on all {rated} stresses. {headline}"
    return Finding(
        status=test.status,
        verdict=verdict,
        headline=headline,
        question="Does the model agree with the experts on how rare these events are?",
        criterion=criterion if rated else "The experts gave no range, so the result is not rated.",
        conclusion=sentences(*said),
        next_step=next_step,
        assumptions=[
            Assumption("the scenarios reach every stress", not raised(test.warnings, "unreached")),
            Assumption("the experts' ranges are for the loss tested, whichever event brings it"),
        ],
    )


@glance.register
def _glance(test: Stress) -> Glance:
    rows = [[one.name, *years(one.return_period, one.low, one.high)] for one in test.tests]
    header = ["Stress", "Return period", confidence(test.alpha)]
    return Glance(finding(test), small_table(header, rows))


def _experts(one: StressedLoss) -> str:
    return numbers.span(*map(numbers.stated, one.expected)) if one.expected else numbers.MISSING


def _mark(ax: Axes, one: StressedLoss, y: float, alpha: float) -> float:
    """Draw a stress at the height `y`, and give its right end."""
    reached = math.isfinite(one.return_period)
    if one.expected:
        style: dict[str, Any] = {"lw": 6, "zorder": 1, "solid_capstyle": "butt"}
        ax.plot(one.expected, [y, y], color=plots.ORANGE, label="The experts' range", **style)
    x = one.return_period if reached else one.low
    label = f"Modelled, with {confidence(alpha)}" if reached else "Beyond the scenarios"
    ax.plot([one.low, one.high if reached else x], [y, y], color=plots.INK, lw=1)
    ax.plot(x, y, "o" if reached else ">", color=plots.INK, label=label)
    return max([one.high if reached else x, *(one.expected or ())])


@plots.styled
def _by_row(test: Stress) -> Figure:
    numbered = list(enumerate(test.tests, 1))
    drawn = sorted(sorted(numbered, key=lambda item: -gravity(item[1].status))[:MOST_DRAWN])
    figure, ax = plots.canvas(1.1 + 0.3 * len(drawn))
    for row, (_, one) in enumerate(drawn):
        _mark(ax, one, row, test.alpha)
    label_rows(ax, [f"{number} {one.name}" for number, one in drawn], 44)
    ax.set_xlabel("Return period (years)")
    plots.log_scale(ax, "x")
    plots.legend(figure)
    caption = f"How rare each stress is. {_READING}"
    if len(drawn) < len(numbered):
        caption += f" The {len(drawn)} worst are drawn."
    return plots.finish(figure, "stresses", caption, lead=True)


@plots.styled
def _figure(test: Stress, run: Run, currency: str | None) -> Figure:
    around = [end for one in test.tests for end in (one.low, *(one.expected or ()))]
    figure, ax = loss_curve(run, around, currency)
    for number, one in enumerate(test.tests, 1):
        at = _mark(ax, one, one.loss, test.alpha), one.loss
        name = f"{number} {plots.shorten(one.name, 45)}"
        ax.annotate(name, at, (7, 0), textcoords="offset points", va="top", size=8.5)
    ax.margins(0.03, 0.1)
    plots.log_scale(ax, "x")
    plots.legend(figure)
    caption = f"Each stress on the model's loss curve. {_READING}"
    return plots.finish(figure, "stresses", caption, lead=True)
