"""The figures of a premium report."""

from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from scipy.special import ndtr, pdtr

from riskval.premium import CompoundLaw, SizePoint
from riskval.report import Figure, numbers, plots
from riskval.report.sections.premium.subject import (
    FEW_LARGEST,
    METHOD_NAMES,
    TRENDED,
    Subject,
    name_of,
)

_BARS = 90
_LINES = {"plug_in": (plots.BLUE, "-"), "normal": (plots.VERMILION, "--")}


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
def law_of_total(subject: Subject, law: CompoundLaw) -> Figure:
    premium = subject.plug_in
    mean, deviation = premium.expected_claims, premium.standard_deviation
    above = law.exceedance(law.atoms)
    rarest = min(1e-3, float(premium.measure.tail_probability) / 5, above[0] / 20)
    left = law.atoms[np.argmax(above < 0.9995)]
    left = max(0.0, min(left, mean - 3.3 * deviation))
    right = min(law.atoms[np.argmax(above <= rarest)], law.valid_below)
    right = max(right, min(1.05 * premium.total, premium.total + deviation), left + law.step)
    # Whole numbers of lattice steps, so that no bar holds one point more than its neighbour.
    width = law.step * np.ceil((right - left) / _BARS / law.step)
    first = law.atoms[0] + law.step * (np.floor((left - law.atoms[0]) / law.step) - 0.5)
    edges = first + width * np.arange(np.ceil((right - first) / width) + 1)
    x = np.linspace(max(first, 0), right, 500)

    figure, (body, tail) = plots.canvas(2.6, 1, 2)
    shares, normal = -np.diff(law.exceedance(edges)), np.diff(ndtr((edges - mean) / deviation))
    body.stairs(shares, edges, fill=True, color=plots.BLUE, alpha=0.45, lw=0)
    body.plot(edges[1:] - width / 2, normal, color=plots.VERMILION, ls="--")
    body.set(ylabel="Probability of each bar", ylim=(0, None))
    plots.percents(body.yaxis)
    curves = {"plug_in": law.exceedance(x), "normal": ndtr((mean - x) / deviation)}
    for method, (colour, line) in _LINES.items():
        shown = np.maximum(curves[method], rarest / 100)
        tail.plot(x, shown, color=colour, ls=line, label=METHOD_NAMES[method])
    tail.set(ylabel="Chance of a higher total", ylim=(rarest, 1.2))
    plots.log_scale(tail, "y", [10.0**-k for k in range(13) if 10.0**-k >= 0.999 * rarest])
    plots.percents(tail.yaxis)
    for ax in (body, tail):
        ax.axvline(subject.premium.total, color=plots.INK, lw=1, label="Premium needed")
        ax.set_xlabel(subject.total_money.label("Total claims"))
        ax.xaxis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        plots.amounts(ax.xaxis)
    plots.legend(figure, tail)
    return plots.finish(
        figure,
        "law",
        "The distribution of total claims, and its tail on a logarithmic scale. Where the dashed "
        "line runs below the solid one, the normal approximation makes a high total look too rare.",
    )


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


@plots.styled
def by_size(subject: Subject, points: Sequence[SizePoint]) -> Figure:
    sizes = np.array([point.multiple for point in points]) * subject.policies
    figure, ax = plots.canvas(2.3)
    for method, (colour, line) in _LINES.items():
        values = np.array([getattr(point, method) for point in points]) / sizes
        ax.plot(sizes, values, color=colour, ls=line, marker="o", ms=3, label=METHOD_NAMES[method])
    expected = subject.premium.expected_claims / subject.policies
    ax.axhline(expected, color=plots.GREY, lw=1, ls=":", label="Expected claims")
    ax.axvline(subject.policies, color=plots.INK, lw=1, label="This collective")
    plots.log_scale(ax, "x")
    plots.amounts(ax.yaxis)
    known = subject.premium.n_policies is not None
    ax.set(
        xlabel="Number of policies" if known else "Size, as a multiple of this collective",
        ylabel=subject.money.label("Per policy" if known else "Per unit of size"),
        ylim=(min(0, ax.get_ylim()[0]), None),
    )
    plots.legend(figure)
    return plots.finish(
        figure,
        "size",
        f"The premium {'per policy' if known else 'per unit of size'} in smaller and larger "
        "collectives of like risks. The gap to the dotted line is the risk loading.",
    )


@plots.styled
def bootstrap(subject: Subject) -> Figure:
    premium, n = subject.premium, subject.policies
    values = premium.replicates / n
    figure, ax = plots.canvas(2.2)
    low, high = subject.ends
    label = f"{numbers.level(premium.confidence_level)} interval"
    ax.axvspan(low / n, high / n, color=plots.SKY, alpha=0.2, lw=0, zorder=0, label=label)
    times, edges = np.histogram(values - values.min(), 50)
    ax.stairs(times / values.size, edges + values.min(), fill=True, color=plots.BLUE, alpha=0.6)
    ax.axvline(premium.total / n, color=plots.INK, lw=1, label="Premium needed")
    caption = "The premium that other claims experience of the same kind might have given."
    if subject.adequacy:
        charged = subject.adequacy.charged / n
        reach = 2 * np.ptp(values)
        if values.min() - reach <= charged <= values.max() + reach:
            ax.axvline(charged, color=plots.VERMILION, ls="--", label="Premium charged")
            caption += " To be adequate, the premium charged must at least clear the band."
        else:
            side = "right" if charged > values.max() else "left"
            caption += f" The premium charged lies far off to the {side}."
    else:
        caption += " The wider the spread, the less the data say about the premium."
    ax.set(xlabel=subject.money.label(f"Premium {subject.basis}"), ylabel="Share of resamples")
    plots.amounts(ax.xaxis)
    plots.percents(ax.yaxis)
    plots.legend(figure)
    return plots.finish(figure, "bootstrap", caption)
