"""One figure for each study."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from riskval.report import Figure, plots
from riskval.studies.comparison import Comparison
from riskval.studies.design import Study

_LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKS: dict[str, dict[str, Any]] = {
    "agrees": {"label": "Agrees", "color": plots.BLUE, "marker": "o"},
    "borderline": {"label": "Borderline", "color": plots.ORANGE, "marker": "D"},
    "known": {"label": "Known difference", "color": plots.PURPLE, "marker": "s"},
    "disagrees": {"label": "Disagrees", "color": plots.VERMILION, "marker": "X"},
    "shown": {"label": "Not compared", "color": plots.GREY, "marker": "v"},
}


def _panels(
    study: Study, columns: int, height: float, x: str, y: str, **shared: bool
) -> tuple[Canvas, list[Axes]]:
    """The study's curves, a panel for each group; `height` is that of a row of panels."""
    titles = list(dict.fromkeys(curve.panel for curve in study.curves))
    labels = list(dict.fromkeys(curve.label for curve in study.curves))
    rows = math.ceil(len(titles) / columns)
    figure, grid = plots.canvas(0.7 + height * rows, rows, columns, squeeze=False, **shared)
    axes = dict(zip(titles, grid.flat, strict=True))
    for curve in study.curves:
        at = labels.index(curve.label)
        style = {"color": plots.PALETTE[at], "ls": _LINES[at], "lw": 1.2}
        axes[curve.panel].plot(curve.x, curve.y, label=curve.label, **style)
        axes[curve.panel].set_title(curve.panel, fontsize=8.5)
    figure.supxlabel(x, fontsize=9)
    figure.supylabel(y, fontsize=9)
    return figure, list(axes.values())


@plots.styled
def _p_values(columns: int, id: str, caption: str, study: Study) -> Figure:
    y = "Share of trials at or below it"
    figure, axes = _panels(
        study, columns, 4.2 / columns - 0.05, "p-value", y, sharex=True, sharey=True
    )
    for ax in axes:
        ax.plot([0, 1], [0, 1], color=plots.GREY, lw=0.6, zorder=1)
        ax.set(xlim=(0, 1), ylim=(-0.02, 1.02), xticks=(0, 0.5, 1), yticks=(0, 0.5, 1))
        plots.percents(ax.yaxis)
    plots.legend(figure, columns=5)
    return plots.finish(figure, id, caption)


@plots.styled
def _case_study(study: Study) -> Figure:
    x = "Threshold, as a share of the modelled change"
    figure, axes = _panels(study, 2, 1.8, x, "p-value for “immaterial”", sharey=True)
    for ax in axes:
        ax.axhline(0.1, color=plots.INK, lw=0.7, label="α = 10%")
        plots.percents(ax.xaxis)
    plots.legend(figure, columns=5)
    caption = (
        "Gaigall's Figure 2, from one pair of runs of 20,000 scenarios. The change is shown "
        "immaterial at the thresholds where its curve lies below α."
    )
    return plots.finish(figure, "case_study", caption)


@plots.styled
def _market_data(study: Study) -> Figure:
    figure, axes = _panels(study, 3, 1.7, "Risk aversion β", "Daily loss (%)", sharey=True)
    for ax in axes:
        plots.log_scale(ax, "x", (1, 5, 20, 200))
    plots.legend(figure)
    caption = (
        "The exponential spectral measure, of different indices. Ours approaches the worst day "
        "from below, as it must; the published figures grow with no sign of a limit."
    )
    return plots.finish(figure, "market_data", caption)


@plots.styled
def _premium_convergence(study: Study) -> Figure:
    figure, axes = _panels(study, 4, 1.8, "Number of policies", "Premium per policy", sharey=True)
    for ax in axes:
        plots.log_scale(ax, "x", (25, 100, 400))
    plots.legend(figure)
    caption = (
        "Lauer's Figure 2.2: the average estimates against the true premium, with the heaviest "
        "tail on the left. The gap closes as the collective grows, and slowly for heavy tails."
    )
    return plots.finish(figure, "premium_convergence", caption)


def _marks(ax: Axes, rows: Sequence[Comparison], x: Sequence, y: Sequence, **style: Any) -> None:
    for outcome, mark in _MARKS.items():
        if at := [i for i, row in enumerate(rows) if row.outcome == outcome]:
            ax.plot([x[i] for i in at], [y[i] for i in at], ls="", **mark, **style)


@plots.styled
def _rates(axis: str, id: str, caption: str, names: Sequence[str], study: Study) -> Figure:
    """A dot for each row, against the promised rate. An exhibit with no name is left out."""
    shown = {name: exhibit for name, exhibit in zip(names, study.exhibits, strict=True) if name}
    sizes = [len(exhibit.comparisons) for exhibit in shown.values()]
    height = 0.8 + 0.3 * len(sizes) + min(0.135 * sum(sizes), 6.2)
    figure, _ = plots.canvas(height, len(sizes), sharex=True, height_ratios=sizes)
    axes = figure.axes
    for ax, (name, exhibit) in zip(axes, shown.items(), strict=True):
        rows, places = exhibit.comparisons, range(len(exhibit.comparisons))
        low = [max(row.value - 2 * row.error, 0) for row in rows]
        high = [min(row.value + 2 * row.error, 1) for row in rows]
        ax.hlines(places, low, high, color=plots.GREY, lw=0.9)
        _marks(ax, rows, [row.value for row in rows], places)
        ax.axvline(rows[0].reference or 0.9, color=plots.INK, lw=0.8, label="Promised")
        ax.set_yticks(places, [row.case for row in rows], fontsize=8)
        ax.set(title=name, ylim=(len(rows) - 0.4, -0.6))
    axes[-1].set_xlabel(axis)
    plots.percents(axes[-1].xaxis)
    plots.legend(figure, columns=6)
    return plots.finish(figure, id, f"{caption} Bars are two standard errors each way.")


@plots.styled
def _hard_scenarios(study: Study) -> Figure:
    """A row for each test, with a dot for each distribution."""
    figure, axes = plots.canvas(3.8, columns=3, sharey=True)
    titles = ("A wrong green", "A wrong red", "A sound case is green")
    for ax, title, exhibit in zip(axes, titles, study.exhibits, strict=True):
        rows = exhibit.comparisons
        names = [row.case.partition(":")[0] for row in rows]
        tests = list(dict.fromkeys(names))
        _marks(ax, rows, [row.value for row in rows], [*map(tests.index, names)], ms=3, alpha=0.7)
        if rows[0].reference:
            ax.axvline(rows[0].reference, color=plots.INK, lw=0.8, label="Promised")
        ax.set_yticks(range(len(tests)), tests, fontsize=8)
        ax.set(title=title, xlabel="Share of trials", ylim=(len(tests) - 0.4, -0.6))
        plots.percents(ax.xaxis)
    plots.legend(figure, columns=6)
    caption = "Each dot is one distribution. A wrong status should lie to the left of the line."
    return plots.finish(figure, "hard_scenarios", caption)


def _against_published(ax: Axes, rows: Sequence[Comparison], title: str) -> None:
    _marks(ax, rows, [row.reference for row in rows], [row.value for row in rows], ms=3, alpha=0.8)
    ax.set_title(title, fontsize=8.5)


@plots.styled
def _kernel_estimators(study: Study) -> Figure:
    titles = "Kernel", "Transformed", "Kernel quantile", "Transformed, odds", "Chen's"
    figure, axes = plots.canvas(2.4, 1, len(titles), sharey=True)
    for ax, exhibit, title in zip(axes, study.exhibits, titles, strict=False):
        _against_published(ax, exhibit.comparisons, title)
        published = [row.reference or 1 for row in exhibit.comparisons]
        wide = max(published) > 10
        ax.set_xlim(0.4, 120 if wide else 9)
        plots.log_scale(ax, "x", (1, 10, 100) if wide else (0.5, 1, 2, 5))
        ax.plot([0.4, 2.5], [0.4, 2.5], color=plots.GREY, lw=0.6, zorder=1)
    plots.log_scale(axes[0], "y", (0.5, 1, 2))
    axes[0].set_ylabel("Our ratio")
    figure.supxlabel("Published ratio of mean squared errors", fontsize=9)
    plots.legend(figure)
    caption = (
        "Each ratio of Biswas and Sen's Tables 1 to 3. A point on the line matches the paper; one "
        "far to its right is an estimator that does much better here than there."
    )
    return plots.finish(figure, "kernel_estimators", caption)


@plots.styled
def _bias_correction(study: Study) -> Figure:
    panels = {
        "plain, bias": "Bias",
        "plain, standard deviation": "Standard deviation",
        "effect of the correction": "Effect of the correction",
    }
    figure, axes = plots.canvas(2.6, 1, len(panels))
    for ax, (ending, title) in zip(axes, panels.items(), strict=True):
        rows = [row for row in study.comparisons if row.case.endswith(ending)]
        _against_published(ax, rows, title)
        anchor = rows[0].value
        ax.axline((anchor, anchor), slope=1, color=plots.GREY, lw=0.6, zorder=1)
        for axis in (ax.xaxis, ax.yaxis):
            plots.percents(axis)
        ax.locator_params(nbins=4)
    axes[0].set_ylabel("Ours")
    figure.supxlabel("Published, as a share of the true premium", fontsize=9)
    plots.legend(figure)
    caption = (
        "The plain estimator and the correction in Lauer's tables. A point on the line matches "
        "the thesis."
    )
    return plots.finish(figure, "bias_correction", caption)


FIGURES: dict[str, Callable[[Study], Figure]] = {
    "change_test": partial(
        _p_values,
        3,
        "change_test",
        "Gaigall's Figure 1: the p-values for “immaterial”. At δ = 100% the curve should follow "
        "the diagonal; the others should leave it further as n grows.",
    ),
    "wrong_verdicts": partial(
        _rates,
        "Share of trials with that verdict",
        "wrong_verdicts",
        "How often a verdict is wrong. A dot should lie on the line or to its left.",
        ("A wrong “immaterial”", "A wrong “material”", "A wrong “immaterial”, the paper's form"),
    ),
    "smoothed_change": partial(
        _rates,
        "Share of trials with that verdict",
        "smoothed_change",
        "How often a smoothed verdict is wrong. A dot should lie near the line or to its left.",
        ("A wrong “immaterial”", "A wrong “material”", ""),
    ),
    "validation_tools": partial(
        _rates,
        "Share of trials with that status",
        "validation_tools",
        "How often a model on its criterion gets a status. A dot should lie on the line or to its "
        "left.",
        ("Red", "Green", ""),
    ),
    "estimate_coverage": partial(
        _rates,
        "Share of intervals that hold the truth",
        "estimate_coverage",
        "The coverage of 90% intervals. A dot should lie to the right of the line.",
        ("", "", "", "The Pareto estimator", "", "Garch resampling", ""),
    ),
    "premium_coverage": partial(
        _rates,
        "Share of intervals that hold the truth",
        "premium_coverage",
        "The coverage of 90% intervals. A dot should lie to the right of the line.",
        ("With a fitted tail", "", "", "", "Plug-in"),
    ),
    "changing_claims": partial(
        _rates,
        "Share of trials that are green",
        "changing_claims",
        "How often a premium that falls short passes. A dot should lie to the left of the line.",
        ("A wrong green", "", ""),
    ),
    "short_histories": partial(
        _rates,
        "Share of trials with that status",
        "short_histories",
        "How often a limit on the truth gets a status. A dot should lie to the left of the line.",
        ("Green", "Red", "", "", "", ""),
    ),
    "hard_scenarios": _hard_scenarios,
    "more_data": partial(
        _rates,
        "Share of trials with that status",
        "more_data",
        "How often a test on its criterion is wrong. A dot should lie to the left of the line.",
        ("A wrong green", "A wrong red", "", "", ""),
    ),
    "model_parts": partial(
        _rates,
        "Share of trials with that status",
        "model_parts",
        "How often a test of a part is wrong. A dot should lie to the left of the line.",
        ("A wrong green", "A wrong red", "", "", ""),
    ),
    "case_study": _case_study,
    "kernel_estimators": _kernel_estimators,
    "market_data": _market_data,
    "interval_coverage": partial(
        _rates,
        "Share of intervals that hold the truth",
        "interval_coverage",
        "The coverage of 90% intervals. A dot to the left of the line is an interval that "
        "promises more than it keeps.",
        ("Single risks", "Premiums"),
    ),
    "premium_convergence": _premium_convergence,
    "bias_correction": _bias_correction,
    "backtests": partial(
        _p_values,
        4,
        "backtests",
        "The p-values of sound forecasts. A curve on the diagonal is an exact test, and one below "
        "it a cautious one. One above it near the left would reject too often. Steps come from "
        "counts, and a curve that ends low from histories that a test could not evaluate.",
    ),
}
