"""The figures of a change test."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes

from riskval.bootstrap.ranks import Indices, worst
from riskval.bootstrap.sample import Sample
from riskval.change import ChangePoint, ChangeTest
from riskval.change.materiality import SCR, verdict
from riskval.measures import VaR
from riskval.report import Figure, numbers, plots
from riskval.report.comparison import Formats, name_of, threshold_band

_MOST_POINTS = 1200


@plots.styled
def at_a_glance(test: ChangeTest) -> Figure:
    show, name = Formats.of(test, None), name_of(test.measure)
    left, right = min(-test.threshold, test.low), max(test.threshold, test.high)
    left, right = left - 0.25 * (right - left), right + 0.25 * (right - left)
    figure, ax = plots.canvas(1.45)
    for start, end, word in (
        (left, -test.threshold, "material"),
        (-test.threshold, test.threshold, "immaterial"),
        (test.threshold, right, "material"),
    ):
        ax.axvspan(start, end, color=plots.STATUS_TINTS[test.STATUSES[word]], linewidth=0)
        if end - start > 0.1 * (right - left):
            ax.text(
                (start + end) / 2, 1.05, word.capitalize(), ha="center", va="bottom", weight=600
            )
    error = [[test.change - test.low], [test.high - test.change]]
    ax.errorbar(test.change, 0.36, xerr=error, fmt="o", ms=6, color=plots.INK, lw=1.6, capsize=4)
    ax.text(test.change, 0.6, show.percent(test.change), ha="center", size=10.5, weight=600)
    ax.set(xlim=(left, right), ylim=(0, 1), yticks=[], xlabel=f"Change in the {name}")
    ax.spines["left"].set_visible(False)
    ax.grid(False)
    plots.percents(ax.xaxis, sign=True)
    where = {
        "immaterial": "lies within",
        "inconclusive": "is not clear of",
        "material": "lies beyond",
    }
    return plots.finish(
        figure,
        "glance",
        f"The change in the {name}. Its {numbers.level(test.confidence_level)} interval "
        f"{where[test.verdict]} the threshold of ±{numbers.level(test.threshold)}.",
        lead=True,
    )


@plots.styled
def p_values(test: ChangeTest) -> Figure:
    right = 1.35 * max(test.threshold, test.smallest_immaterial_threshold)
    near = abs(test.change) + test.standard_error * np.linspace(-4, 4, 120)
    grid = np.unique(np.clip(np.append(np.linspace(0, right, 400), near), 0, right))
    pairs = [test.p_values(threshold) for threshold in grid]
    verdicts = np.array([verdict(*pair, test.alpha) for pair in pairs])

    figure, ax = plots.canvas(2.9)
    for word, status in test.STATUSES.items():
        if (inside := np.flatnonzero(verdicts == word)).size:
            start, end = grid[inside[0]], grid[min(inside[-1] + 1, grid.size - 1)]
            ax.axvspan(start, end, color=plots.STATUS_TINTS[status], linewidth=0, zorder=0)
            # The curves cross in the inconclusive band, so a narrow one goes by its colour.
            if end - start > 0.12 * right:
                ax.text(
                    (start + end) / 2,
                    1.03,
                    word.capitalize(),
                    ha="center",
                    va="bottom",
                    weight=600,
                    transform=ax.get_xaxis_transform(),
                )
    immaterial, material = np.array(pairs).T
    ax.plot(grid, immaterial, color=plots.BLUE, label="p-value for “immaterial”")
    ax.plot(grid, material, color=plots.VERMILION, ls="--", label="p-value for “material”")
    ax.axhline(
        test.alpha, color=plots.INK, lw=0.8, ls=":", label=f"α = {numbers.level(test.alpha)}"
    )
    label = f"Firm's threshold, {numbers.level(test.threshold)}"
    ax.axvline(test.threshold, color=plots.INK, lw=1.1, label=label)
    ax.plot([test.threshold] * 2, [test.p_immaterial, test.p_material], "o", color=plots.INK)
    ax.set(xlim=(0, right), ylim=(-0.03, 1.03), xlabel="Threshold", ylabel="p-value")
    ax.grid(False)
    plots.percents(ax.xaxis)
    plots.legend(figure)
    return plots.finish(
        figure,
        "p_values",
        "The verdict at every threshold. A claim is shown where its curve lies below α. The firm's "
        f"threshold, the vertical line, falls in the {test.verdict} region.",
    )


@plots.styled
def return_periods(test: ChangeTest, points: Sequence[ChangePoint]) -> Figure:
    figure, ax = plots.canvas(2.4)
    _intervals(ax, test, points)
    plots.log_scale(ax, "x", [point.at for point in points])
    ax.set_xlabel("Return period (years)")
    plots.legend(figure)
    caption = "The change at each return period."
    if test.verdict != "not_tested":
        caption += (
            " An interval that lies wholly outside the band marks a level that moved by more than "
            "the threshold."
        )
    return plots.finish(figure, "periods", caption)


@plots.styled
def convergence(test: ChangeTest, points: Sequence[ChangePoint]) -> Figure:
    figure, ax = plots.canvas(2.4)
    _intervals(ax, test, points)
    ax.set(xlim=(0, None), xlabel="Number of scenarios")
    plots.amounts(ax.xaxis)
    plots.legend(figure)
    caption = (
        f"The change in the {name_of(test.measure)} on growing random subsets of the scenarios. "
        "The interval should narrow as they grow"
    )
    if test.verdict != "not_tested":
        caption += "; a verdict needs it wholly inside or wholly outside the band"
    return plots.finish(figure, "convergence", f"{caption}.")


def _intervals(ax: Axes, test: ChangeTest, points: Sequence[ChangePoint]) -> None:
    threshold_band(ax, test.threshold)
    ax.errorbar(
        [point.at for point in points],
        [point.change for point in points],
        np.array([(point.change - point.low, point.high - point.change) for point in points]).T,
        fmt="o-",
        color=plots.BLUE,
        lw=1,
        capsize=3,
        label=f"Change, with {numbers.level(test.confidence_level)} interval",
    )


@plots.styled
def loss_tails(test: ChangeTest, before: Sample, after: Sample, currency: str | None) -> Figure:
    figure, ax = plots.canvas(2.6)
    tail = float(test.measure.tail_probability)
    for run, label, colour, line in (
        (before, "Before", plots.BLUE, "--"),
        (after, "After", plots.VERMILION, "-"),
    ):
        periods, losses = run.curve(max(0.1, min(2 * tail, 1)) if tail < 1 else 0.1)
        ax.plot(periods, losses, color=colour, ls=line, label=label)
    caption = "The loss that is reached once in so many years, in each run."
    if isinstance(test.measure, VaR):
        name = name_of(test.measure)
        ax.axvline(1 / tail, color=plots.INK, lw=0.8, ls=":", label=f"Level of the {name}")
        caption += f" The gap at the dotted line is the change in the {name}."
    plots.log_scale(ax, "x")
    plots.amounts(ax.yaxis)
    ax.set(xlabel="Return period (years)", ylabel=numbers.Money(currency, 0).label("Loss"))
    plots.legend(figure)
    return plots.finish(figure, "tails", f"{caption} The far right rests on a few scenarios.")


@plots.styled
def paired_tail(test: ChangeTest, before: Sample, after: Sample, currency: str | None) -> Figure:
    level = test.measure if test.measure.tail_probability < 1 else SCR
    first, second = (_tail(run, level.tail_probability) for run in (before, after))
    groups = [
        (np.intersect1d(first, second), "Among the worst in both runs", plots.BLUE, "o"),
        (np.setdiff1d(first, second), "Before only", plots.GREEN, "v"),
        (np.setdiff1d(second, first), "After only", plots.VERMILION, "^"),
    ]
    step = math.ceil(sum(group[0].size for group in groups) / _MOST_POINTS)
    figure, ax = plots.canvas(2.6)
    for scenarios, label, colour, marker in groups:
        shown = scenarios[np.argsort(-before.losses[scenarios], kind="stable")][::step]
        if shown.size:
            moved = after.losses[shown] - before.losses[shown]
            ax.plot(
                before.losses[shown], moved, marker, ms=3.2, color=colour, alpha=0.75, label=label
            )
    ax.axhline(0, color=plots.INK, lw=0.8, label="No change")
    money = numbers.Money(currency, 0)
    ax.set(xlabel=money.label("Loss before"), ylabel=money.label("Loss after, less before"))
    plots.amounts(ax.xaxis)
    plots.amounts(ax.yaxis)
    plots.legend(figure)
    thinned = f" One point in {step} is drawn." if step > 1 else ""
    which = f"{first.size:,} worst scenarios of each run"
    if test.weighted:
        share = numbers.level(float(level.tail_probability))
        which = f"scenarios in each run's worst {share}, whatever their weight"
    return plots.finish(
        figure,
        "pairs",
        f"The {which}, of which {groups[0][0].size:,} are the same. "
        f"A point above the line is a scenario that the change made worse.{thinned}",
    )


def _tail(run: Sample, share: Fraction) -> Indices:
    count = math.ceil(share * run.size) if run.weights is None else run.ranked(float(share))[0].size
    return worst(run.losses, max(count, 10))
