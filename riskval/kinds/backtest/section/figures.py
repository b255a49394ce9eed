"""The figures of a backtest."""

from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from numpy.typing import NDArray

from riskval.backtest import counts
from riskval.backtest.outcome import tail_of
from riskval.kinds.backtest.section.wording import BASEL_WINDOW, TESTS, ZONE_STATUS, View
from riskval.report import Figure, numbers, plots

_MOST_POINTS = 1500
_FEW = 40
_SMALLEST_P = 1e-4


def _clock(ax: Axes, view: View) -> NDArray[Any]:
    """Label the axis of time, and return each period's place on it."""
    times = np.arange(1, view.losses.size + 1) if view.times is None else view.times
    if times.dtype.kind == "M":
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        days = int((times[-1] - times[0]).astype(np.int64))
        ax.xaxis.set_major_locator(locator if days > 5 else dates.DayLocator())

        def label(value: float, _: object) -> str:
            step = np.diff(ax.get_xticks()).min(initial=366)
            form = "%Y" if step >= 365 else "%Y-%m" if step >= 28 else "%Y-%m-%d"
            return dates.num2date(value).strftime(form)

        ax.xaxis.set_major_formatter(ticker.FuncFormatter(label))
        ax.set_xlabel("Date")
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
        ax.xaxis.set_major_formatter("{x:.0f}")
        ax.set_xlabel(view.noun.capitalize())
    return times


def _outline(values: NDArray[Any]) -> NDArray[np.intp]:
    """The positions to draw: all, or the highest and the lowest of each short stretch."""
    step = -(-2 * values.size // _MOST_POINTS)
    if step <= 2:
        return np.arange(values.size)
    blocks = np.pad(values, (0, -values.size % step), mode="edge").reshape(-1, step)
    starts = step * np.arange(len(blocks))
    return np.unique([starts + blocks.argmax(axis=1), starts + blocks.argmin(axis=1)])


@plots.styled
def history(view: View) -> Figure:
    figure, ax = plots.canvas(2.7)
    x, given, few = _clock(ax, view), view.given, view.losses.size <= _FEW
    by_percentile = given.var is None
    y = np.asarray(given.pit) if by_percentile else view.losses
    name = "Percentile of the loss" if by_percentile else "Loss"
    shown = _outline(y)
    if few or by_percentile:
        ax.plot(x[shown], y[shown], "o", ms=4.5 if few else 1.5, color=plots.GREY, label=name)
    else:
        ax.vlines(x[shown], 0, y[shown], color=plots.GREY, lw=0.5, label=name)
    var = np.full(y.size, view.review.level) if given.var is None else given.var
    for values, label, colour, line in (
        (var, f"VaR at {view.level}", plots.BLUE, "-"),
        (given.es, "Expected shortfall", plots.PURPLE, "--"),
    ):
        if values is not None:
            at, marker = _outline(values), "_" if few else ""
            ax.plot(x[at], values[at], color=colour, ls=line, lw=1.1, marker=marker, label=label)
    days = np.flatnonzero(view.first.var.hits)
    caption = "No loss was above the VaR, the solid line."
    if days.size:
        caption = "A marked loss exceeded the VaR. Marks should be rare and should not cluster."
        at = days[_outline(y[days])]
        ax.plot(x[at], y[at], "D", ms=3.6, color=plots.VERMILION, label="Exceedance")
    if by_percentile:
        ax.set(ylabel=name, ylim=(-0.03, 1.03))
    else:
        ax.set_ylabel(view.label("Loss"))
        if y.min() < 0:
            caption += " Profits are below zero."
    (plots.percents if by_percentile or view.as_percent else plots.amounts)(ax.yaxis)
    plots.legend(figure)
    if shown.size < y.size:
        caption += " Only the extremes of each short stretch are drawn."
    return plots.finish(figure, "history", caption, lead=True)


@plots.styled
def traffic_light(view: View) -> Figure:
    figure, ax = plots.canvas(2.1)
    x, n, rate = _clock(ax, view), view.losses.size, tail_of(view.review.level)
    so_far = np.cumsum(view.first.var.hits)
    if view.latest is not None:
        x, count = x[BASEL_WINDOW - 1 :], np.append(0, so_far)
        count = count[BASEL_WINDOW:] - count[:-BASEL_WINDOW]
        starts = np.tile(counts.zone_starts(BASEL_WINDOW, rate), (count.size, 1))
        what = f"in the latest {view.periods(BASEL_WINDOW)}"
    else:
        count, what = so_far, "so far"
        starts = np.array([counts.zone_starts(size, rate) for size in range(1, n + 1)])
    at = np.unique([0, *_outline(count), count.size - 1])
    top = 1.12 * max(count.max(), starts.max()) + 0.8
    edges = [np.full(at.size, -0.5), *(starts[at].T - 0.5), np.full(at.size, top)]
    for (zone, status), low, high in zip(ZONE_STATUS.items(), edges, edges[1:], strict=False):
        tint, label = plots.STATUS_TINTS[status], f"{zone.capitalize()} zone"
        ax.fill_between(x[at], low, high, step="mid", color=tint, lw=0, label=label)
    for edge, line in zip(edges[1:3], (":", "--"), strict=True):
        ax.step(x[at], edge, where="mid", color=plots.GREY, lw=0.6, ls=line)
    ax.step(x[at], count[at], where="mid", color=plots.INK, lw=1.2, label="Exceedances")
    ax.set(ylabel="Exceedances", ylim=(-0.5, top), xlim=(x[0], x[-1]))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    ax.grid(False)
    plots.legend(figure)
    last = list(ZONE_STATUS)[int(np.sum(count[-1] >= starts[-1]))]
    return plots.finish(
        figure,
        "traffic_light",
        f"The number of exceedances {what}, at each point in time. It ends at {count[-1]:,}, in "
        f"the {last} zone.",
    )


@plots.styled
def p_values(view: View) -> Figure:
    tests = {name: test for name, test in view.first.tests.items() if test.p_value is not None}
    alpha, rows = view.review.alpha, np.arange(len(tests))
    own, large = (
        np.maximum(np.array([getattr(test, key) for test in tests.values()], float), _SMALLEST_P)
        for key in ("p_value", "p_asymptotic")
    )
    figure, ax = plots.canvas(0.9 + 0.155 * len(tests))
    left = min(_SMALLEST_P, alpha) / 1.5
    label = f"Rejects at {numbers.level(alpha)}"
    ax.axvspan(left, alpha, color=plots.STATUS_TINTS["amber"], lw=0, zorder=0, label=label)
    ax.plot(own, rows, "o", ms=5, color=plots.BLUE, label="p-value")
    ax.plot(large, rows, "|", ms=7, color=plots.INK, label="Large-sample p-value")
    ax.set_yticks(rows, [TESTS[name].title for name in tests])
    ax.set(xlim=(left, 1.3), ylim=(len(tests) - 0.4, -0.6), xlabel="p-value", ylabel="Test")
    plots.log_scale(ax, "x")
    plots.legend(figure)
    caption = "A test rejects the model where its dot lies in the shaded band."
    if _SMALLEST_P in (*own, *large):
        caption += " Smaller p-values are drawn at 0.0001."
    return plots.finish(figure, "p_values", caption)


@plots.styled
def percentiles(view: View) -> Figure:
    pit, tested = np.asarray(view.given.pit), view.first.pit
    n, level = pit.size, view.review.level
    bins = 5 if n < 50 else 10 if n < 500 else 20
    panels = [(np.histogram(pit, bins, (0, 1))[0], 0.0, "All losses")]
    # With less than one exceedance expected and none seen, the tail's panel would be empty.
    if tested and (n * (1 - level) >= 1 or any(tested.tail_counts)):
        panels.append((np.array(tested.tail_counts), level, f"Beyond {view.level}"))
    figure, axes = plots.canvas(2.3, 1, len(panels), squeeze=False)
    for ax, (heights, start, title) in zip(axes[0], panels, strict=True):
        edges = np.linspace(start, 1, heights.size + 1)
        share = (1 - start) / heights.size
        low = n + 1 - counts.critical_count(n, 1 - share, 0.025)
        high = counts.critical_count(n, share, 0.025) - 1
        ax.axhspan(low, high, color=plots.STATUS_TINTS["green"], lw=0, label="Range of chance, 95%")
        ax.bar(edges[:-1] + share / 2, heights, 0.8 * share, color=plots.BLUE, label="Observed")
        ax.axhline(n * share, color=plots.INK, lw=0.9, ls="--", label="Expected")
        ax.set(xlim=(start, 1), xlabel="Percentile of the loss in its forecast", title=title)
        ax.set(ylabel=f"{view.noun.capitalize()}s", ylim=(0, 1.1 * max(high, heights.max(), 1)))
        ax.set_xticks(np.linspace(start, 1, 5 if start else 6))
        ax.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
        ax.grid(False)
        plots.percents(ax.xaxis)
    plots.legend(figure)
    return plots.finish(
        figure,
        "percentiles",
        "With a sound model the bars are level, and most end within the band. High bars at the "
        "right mean that large losses came more often than forecast.",
    )
