"""The figures of a premium report."""

from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from scipy.special import pdtr

from riskval.kinds.premium.section.subject import (
    FEW_LARGEST,
    TRENDED,
    Subject,
    name_of,
)
from riskval.report import Figure, numbers, plots


@plots.styled
def at_a_glance(subject: Subject) -> Figure:
    found = [subject.with_tail, subject.normal if subject.method == "normal" else subject.plug_in]
    names = [name_of(premium) for premium in found]
    few_largest = subject.adequacy.few_largest if subject.adequacy else None
    for name, check in ((TRENDED, subject.trended), (FEW_LARGEST, few_largest)):
        if check:
            names.append(name)
            found.append(check)
    marks = np.array([(p.low, p.total, p.high) for p in found], float) / subject.policies
    charged = subject.adequacy.charged / subject.policies if subject.adequacy else None
    shown = marks[marks <= 6 * max(marks[1, 2], charged or 0)].tolist()
    shown += [] if charged is None else [charged]
    pad = 0.12 * (float(np.ptp(shown)) or max(shown) or 1)
    left, right = max(min(shown) - pad, -pad / 10), max(shown) + pad
    figure, ax = plots.canvas(1.0 + 0.25 * len(found))
    for row, (premium, (low, total, high)) in enumerate(zip(found, marks, strict=True)):
        colour = plots.INK if premium is subject.premium else plots.GREY
        ax.plot(np.minimum([low, high], 2 * right), [row, row], "|-", color=colour, ms=7, mew=1.2)
        ax.plot(min(total, 2 * right), row, "o", color=colour, ms=5.5)
        if high > right:
            ax.plot(right, row, ">", color=colour, ms=6, clip_on=False)
    caption = f"The premium needed, with its {subject.interval_name}."
    if charged is not None:
        ax.axvspan(left, charged, color=plots.STATUS_TINTS["green"], lw=0, zorder=0)
        ax.axvspan(charged, right, color=plots.STATUS_TINTS["red"], lw=0, zorder=0)
        ax.axvline(charged, color=plots.INK, lw=1.1)
        on_top = ax.get_xaxis_transform()
        ax.text(charged, 1.03, "Charged", ha="center", va="bottom", weight=600, transform=on_top)
        which = "every interval with a tail" if subject.tail == "pareto" else "every interval"
        caption += f" To pass, {which} must lie wholly to the left of the premium charged."
    ax.set_yticks(range(len(found)), names)
    ax.set(xlim=(left, right), ylim=(len(found) - 0.4, -0.6), ylabel="Method")
    ax.set_xlabel(subject.money.label(f"Premium {subject.basis}"))
    ax.grid(False)
    plots.amounts(ax.xaxis)
    return plots.finish(figure, "glance", caption, lead=True)


@plots.styled
def counts(subject: Subject, observed: Sequence[int]) -> Figure:
    n, mean = len(observed), float(np.mean(observed))
    figure, ax = plots.canvas(1.9)
    possible = np.arange(max(int(mean - 3 * mean**0.5), 0), mean + 3 * mean**0.5 + 5)
    low, high = possible[pdtr(possible, mean).searchsorted([0.025, 0.975])]
    label = "Usual range of a Poisson count"
    ax.axhspan(max(low - 0.3, 0), high + 0.3, color=plots.SKY, alpha=0.25, lw=0, label=label)
    ax.plot(observed, "o", ms=4 if n < 60 else 2, color=plots.BLUE, label="Claims", clip_on=False)
    ax.axhline(mean, color=plots.INK, lw=0.8, label="Average")
    starts = subject.period_starts
    yearly = subject.period == "year" and bool(starts) and starts[0].timetuple().tm_yday == 1
    ticks = range(0, n, -(-n // (12 if yearly else 6)))
    names = [
        str(starts[i].year if yearly else numbers.date(starts[i]).partition(" ")[2])
        if starts
        else str(i + 1)
        for i in ticks
    ]
    ax.set_xticks(ticks, names)
    label = subject.period.capitalize() + ("" if yearly or not starts else " beginning in")
    ax.set(xlabel=label, ylabel="Number of claims", ylim=(0, None))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    plots.amounts(ax.yaxis)
    plots.legend(figure)
    return plots.finish(
        figure,
        "counts",
        f"The number of claims in each {subject.period}. A Poisson count would stay within the "
        "band at least 19 times in 20 and show no trend; its variance equals its mean. Here the "
        f"variance is {numbers.number(subject.premium.dispersion, 1)} times the mean "
        f"(p-value {numbers.p_value(subject.premium.dispersion_p_value)}).",
    )
