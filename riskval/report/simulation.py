"""Wording and pictures that the sections of the annual validation's tests share."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from riskval.base.result import Rated
from riskval.base.status import Status
from riskval.bootstrap.sample import Sample
from riskval.inputs import Run
from riskval.report import numbers, plots
from riskval.report.blocks import Badge
from riskval.report.finding import UNCONFIRMED

ERRORS = "After ± stands the standard error of the simulation."
# The most rows of a picture, and of a table whose full length results.json keeps.
MOST_DRAWN, MOST_LISTED = 14, 15


def confidence(alpha: float) -> str:
    return f"{numbers.level(1 - 2 * alpha)} interval"


def more_scenarios(needed: int | None) -> str:
    """What would settle an amber."""
    if needed is None:
        return "No number of scenarios is likely to settle this."
    return f"A run of about {numbers.about(needed)} scenarios should settle this."


def with_doubt(headline: str, status: Status) -> str:
    """An amber's headline says why its two figures decide nothing."""
    return f"{headline} Simulation error leaves the result open." if status == "amber" else headline


def with_error(value: float | None, error: float | None, *, percent: bool = False) -> str:
    """A figure and its standard error, to the digits that the error supports."""
    if value is None or not math.isfinite(value):
        return numbers.MISSING
    scale, error = 100 if percent else 1, error or 0
    printed = numbers.percent if percent else numbers.number
    finest = numbers.decimals(None, scale * value)
    if not 1e-9 * abs(value) < error < math.inf:
        return printed(value, finest - 1 if percent else finest)
    places = min(numbers.decimals(scale * error), max(finest + 1, 2))
    first, last = printed(value, places), printed(error, places)
    text = f"{first.removesuffix('%')}\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}{last}"
    return numbers.joined(text, first, last, second="standard error")


def years(period: float, low: float, high: float) -> tuple[str, str]:
    """A return period and its interval, to the digits that the interval supports."""
    first, *ends = _in_years(period, low, high)
    return first, numbers.span(*ends)


def once_in(period: float, low: float, high: float, *, interval: bool = True) -> str:
    """The same for a sentence."""
    first, *ends = _in_years(period, low, high)
    if not math.isfinite(period):
        return f"less than once in {ends[0]} years"
    return (
        f"once in {first} years ({numbers.span(*ends)})" if interval else f"once in {first} years"
    )


def _in_years(period: float, low: float, high: float) -> list[str]:
    error = (high - low) / 3
    return [
        numbers.number(figure, min(numbers.decimals(min(error, figure / 3), figure), 1))
        for figure in (period, low, high)
    ]


def errors_note(count: int, noun: str) -> str:
    """For a table of figures with errors, which lists the first of `count` things."""
    return f"{ERRORS} Further {noun} are in results.json." if count > MOST_LISTED else ERRORS


def row_badge(row: Rated, word: str) -> Badge:
    """The status of one row of a table, with the `word` that its figures give it."""
    return Badge("amber", UNCONFIRMED) if row.withheld else Badge(row.status_by_figures, word)


def label_rows(ax: Axes, labels: Sequence[str], length: int = 36) -> None:
    """Make the vertical axis a list, with row 0 at the top."""
    ax.set_yticks(range(len(labels)), [plots.shorten(label, length) for label in labels])
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.grid(False, axis="y")
    ax.tick_params(axis="y", length=0)


def loss_curve(run: Run, around: Sequence[float], currency: str | None) -> tuple[Any, Axes]:
    """A figure with the model's loss by return period, `around` some periods."""
    figure, ax = plots.canvas(2.9)
    periods, losses = Sample(run.losses, run.weights).curve(min(2 / min(*around, 20), 1))
    near = periods <= 10 * max(around)
    ax.plot(periods[near], losses[near], color=plots.BLUE, label="The model")
    ax.set(xlabel="Return period (years)", ylabel=numbers.Money(currency, 0).label("Loss"))
    plots.amounts(ax.yaxis)
    return figure, ax
