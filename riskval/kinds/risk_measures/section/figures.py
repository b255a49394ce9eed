"""The figures on risk measures."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from numpy.typing import NDArray

from riskval.estimators import Estimate
from riskval.kinds.risk_measures.section.wording import Subject, confidence, method_of
from riskval.report import Figure, numbers, plots

_MOST_STROKES = 1500


@plots.styled
def at_a_glance(subject: Subject, estimates: Sequence[Estimate]) -> Figure:
    lead, rows, limit = estimates[0], range(len(estimates)), subject.limit
    figure, ax = plots.canvas(0.95 + 0.27 * len(estimates))
    marks = [v for result in estimates for v in (result.low, result.value, result.high)] + [limit]
    # An end far beyond all else would squeeze the rest into a corner.
    reach = 10 * max(float(np.abs(subject.losses).max()), abs(limit or 0))
    finite = [mark for mark in marks if mark is not None and abs(mark) <= reach] or [reach]
    pad = 0.2 * ((max(finite) - min(finite)) or abs(finite[0]) or 1)
    left, right = min(finite) - pad, max(finite) + pad
    for row, result in zip(rows, estimates, strict=True):
        colour = plots.INK if result is lead else plots.GREY
        ends = np.clip(_ends(result), left, right)
        ax.plot(ends, [row, row], "|-", color=colour, ms=7, mew=1.2)
        if ends[1] == right:
            ax.plot(right, row, ">", color=colour, ms=6, clip_on=False)
        ax.plot(min(result.value, right), row, "o", color=colour, ms=6 if result is lead else 4.5)
    caption = f"The {lead.measure.label}, with its {confidence(lead)} interval"
    caption += ". The top row is the headline figure." if len(estimates) > 1 else "."
    if limit is not None:
        bound = "Margin held" if subject.purpose == "margin" else "Limit"
        ax.axvspan(left, limit, color=plots.STATUS_TINTS["green"], linewidth=0, zorder=0)
        ax.axvspan(limit, right, color=plots.STATUS_TINTS["red"], linewidth=0, zorder=0)
        ax.axvline(limit, color=plots.INK, lw=1.1)
        on_top = ax.get_xaxis_transform()
        ax.text(limit, 1.03, bound, ha="center", va="bottom", weight=600, transform=on_top)
        caption += f" To pass, the interval must lie wholly to the left of the {bound.lower()}."
    ax.set_yticks(rows, [method_of(result, lead) for result in estimates])
    ax.set(xlim=(left, right), ylim=(len(estimates) - 0.4, -0.6), ylabel="Estimator")
    ax.set_xlabel(subject.label(numbers.capital(lead.measure.label)))
    ax.grid(False)
    subject.ticks(ax.xaxis)
    return plots.finish(figure, "glance", caption, lead=True)


@plots.styled
def loss_tail(subject: Subject, lead: Estimate) -> Figure:
    share = float(lead.measure.tail_probability)
    periods, values = subject._sample.curve(max(0.1, 2 * share) if share < 1 else 0.5, 20)
    figure, ax = plots.canvas(2.4)
    ax.plot(periods, values, "o", ms=2.6, color=plots.BLUE, label="Observed loss")
    _mark_estimate(ax, subject, lead)
    plots.log_scale(ax, "x")
    ax.set_xlabel("Reached once in this many observations")
    plots.legend(figure)
    return plots.finish(
        figure,
        "tail",
        "The worst losses against their rarity; the largest is "
        f"{subject.observed(float(values[0]))}. Points that bend upward mark a heavy tail.",
    )


@plots.styled
def history(subject: Subject, lead: Estimate, times: NDArray[Any]) -> Figure:
    losses = subject.losses
    # A long series is drawn as the range of each few periods, which keeps every extreme.
    starts = np.arange(0, losses.size, math.ceil(losses.size / _MOST_STROKES))
    low, high = np.minimum.reduceat(losses, starts), np.maximum.reduceat(losses, starts)
    figure, ax = plots.canvas(2.2)
    width = min(6, max(0.5, 200 / starts.size))
    ax.vlines(times[starts], np.minimum(low, 0), np.maximum(high, 0), lw=width, label="Loss")
    _mark_estimate(ax, subject, lead)
    if times.dtype.kind == "M":
        locator = dates.AutoDateLocator(minticks=3)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.set_xlabel("Date" if times.dtype.kind == "M" else "Period")
    plots.legend(figure)
    return plots.finish(
        figure,
        "history",
        "The loss in each period; a gain points down. Where large losses come in spells, the "
        "figure is an average over calm and rough times, not a forecast for the next period.",
    )


def _mark_estimate(ax: Axes, subject: Subject, lead: Estimate) -> None:
    if math.isfinite(lead.value):
        label = numbers.capital(lead.measure.label)
        ax.axhline(lead.value, color=plots.VERMILION, lw=1.1, label=label)
    if np.isfinite(ends := _ends(lead)).all():
        label = f"{confidence(lead)} interval"
        ax.axhspan(*ends, color=plots.VERMILION, alpha=0.15, linewidth=0, label=label)
    ax.set_ylabel(subject.label("Loss"))
    subject.ticks(ax.yaxis)


@plots.styled
def resamples(subject: Subject, lead: Estimate) -> Figure:
    figure, ax = plots.canvas(2.2)
    # Counted on the errors, whose range is not lost in the rounding of a large estimate.
    counts, edges = np.histogram(lead.replicates - lead.value, 40)
    ax.stairs(counts, lead.value + edges, fill=True, color=plots.SKY, label="Resamples")
    ax.axvline(lead.value, color=plots.INK, lw=1.2, label="Estimate")
    for end in filter(math.isfinite, _ends(lead)):
        ax.axvline(end, color=plots.VERMILION, lw=1, ls="--", label=f"{confidence(lead)} interval")
    ax.set(xlabel=subject.label(numbers.capital(lead.measure.label)), ylabel="Resamples")
    subject.ticks(ax.xaxis)
    plots.amounts(ax.yaxis)
    plots.legend(figure)
    return plots.finish(
        figure,
        "resamples",
        "The headline figure in each resample. The wider the spread, the less sure the figure; a "
        "lumpy or lopsided shape means that a few losses decide it.",
    )


@plots.styled
def risk_aversion(subject: Subject, points: Mapping[float, Estimate]) -> Figure:
    betas, results = list(points), list(points.values())
    figure, ax = plots.canvas(2.2)
    low, high = np.array([_ends(result) for result in results]).T
    ax.plot(betas, [result.value for result in results], "o-", label="Estimate")
    label = f"{confidence(results[0])} interval"
    ax.fill_between(betas, low, high, color=plots.BLUE, alpha=0.18, linewidth=0, label=label)
    plots.log_scale(ax, "x", betas if len(betas) <= 8 else None)
    ax.set(xlabel="Risk aversion β", ylabel=subject.label("Estimate"))
    subject.ticks(ax.yaxis)
    plots.legend(figure)
    return plots.finish(
        figure,
        "aversion",
        "The exponential spectral measure against risk aversion. It rises with β, and grows less "
        "sure as fewer losses carry it.",
    )


def _ends(result: Estimate) -> tuple[float, float]:
    return (
        -math.inf if result.low is None else result.low,
        math.inf if result.high is None else result.high,
    )
