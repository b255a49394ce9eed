"""The pictures of a log of changes: the waterfall, and the accumulation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from riskval.change import ChangeLog
from riskval.report import Figure, numbers, plots
from riskval.report.comparison import name_of, threshold_band
from riskval.report.simulation import label_rows

_MOST_BARS = 20
_COLOURS = {
    "Level": plots.GREY,
    "The model, up": plots.VERMILION,
    "The model, down": plots.BLUE,
    "Exposure or markets": plots.SKY,
    "The other changes": plots.PURPLE,
}


@plots.styled
def waterfall(log: ChangeLog, entries: Sequence[Any], money: numbers.Money) -> Figure:
    """A bar for each change, under its description. Of many, the smallest share the last bar."""
    values, name = np.array(log.values), name_of(log.steps[0].test.measure)
    moves = np.diff(values)
    drawn = np.sort(np.argsort(-np.abs(moves), kind="stable")[:_MOST_BARS])
    bars = []
    for at in drawn.tolist():
        of_the_model = "The model, up" if moves[at] >= 0 else "The model, down"
        sort = of_the_model if log.steps[at].counted else "Exposure or markets"
        bars.append((f"{at + 1} {entries[at + 1].description}", moves[at], sort))
    if others := moves.size - drawn.size:
        rest = moves.sum() - moves[drawn].sum()
        bars.append((numbers.counted(others, "smaller change"), rest, "The other changes"))
    levels = np.cumsum([values[0], *(move for _, move, _ in bars)])
    room, last = max(float(np.ptp(levels)), 0.01 * abs(values[0])), len(bars) + 1
    figure, ax = plots.canvas(1.0 + 0.27 * (last + 1))
    ax.barh([0, last], values[[0, -1]], 0.65, color=_COLOURS["Level"])
    for row, (_, move, sort) in enumerate(bars, 1):
        ax.barh(row, move, 0.65, levels[row - 1], color=_COLOURS[sort], label=sort)
    ax.vlines(levels, np.arange(last), np.arange(1, last + 1), color=plots.INK, lw=0.5, zorder=0.9)
    ends = [levels[0], *np.maximum(levels[:-1], levels[1:]), levels[-1]]
    words = [money.bare(move, sign=True) for _, move, _ in bars]
    for row, word in enumerate([money.bare(values[0]), *words, money.bare(values[-1])]):
        ax.text(ends[row] + 0.02 * room, row, word, va="center", size=8.5)
    label_rows(ax, [entries[0].description, *(label for label, _, _ in bars), "The latest run"], 44)
    ax.set_xlim(levels.min() - 0.3 * room, levels.max() + 0.25 * room)
    ax.set_xlabel(money.label(numbers.capital(name)))
    plots.amounts(ax.xaxis)
    plots.legend(figure)
    caption = (
        f"How each change moved the {name}, from the first run to the latest. The axis does not "
        "start at zero."
    )
    return plots.finish(figure, "waterfall", caption, lead=True)


@plots.styled
def accumulated_path(log: ChangeLog) -> Figure:
    tests, last = log.accumulated, log.accumulated[-1].test
    figure, ax = plots.canvas(2.3)
    threshold_band(ax, last.threshold)
    for base in dict.fromkeys(one.base for one in tests):
        since = [one for one in tests if one.base == base]
        below = [0, *(max(one.test.change - one.test.low, 0) for one in since)]
        above = [0, *(max(one.test.high - one.test.change, 0) for one in since)]
        ax.errorbar(
            [base, *(one.run for one in since)],
            [0 if base else log.opening, *(one.test.change for one in since)],
            [below, above],
            fmt="o-",
            color=plots.BLUE,
            lw=1,
            capsize=3,
            label=f"Accumulated change, with {numbers.level(last.confidence_level)} interval",
        )
    ax.set(xticks=range(0, len(tests) + 1, 1 + len(tests) // 25), xlabel="Run")
    plots.legend(figure)
    return plots.finish(
        figure,
        "accumulated",
        "The accumulated change after each run. Where it leaves the band, minor changes may "
        "have added up to a major one. An approval sets it back to zero.",
    )
