"""The fitted tail in a premium report: the fit, and the effects of threshold and limit."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from riskval.estimators.pareto import ParetoTail
from riskval.estimators.splice import Tails
from riskval.kinds.premium.section.subject import Subject
from riskval.premium import TailPoint
from riskval.report import Figure, Heading, Paragraph, Ref, Table, numbers, plots
from riskval.report.blocks import Block, Rich


def fitted_tail(
    subject: Subject, by_threshold: Sequence[TailPoint], by_limit: Sequence[TailPoint]
) -> list[Block]:
    """The fit against the largest claims, and what a limit on each claim would give."""
    blocks: list[Block] = [Heading("The largest claims")]
    if fit := subject.with_tail.fit:
        blocks += [Paragraph(_lead(subject, fit, by_threshold)), _fit(subject, fit, by_threshold)]
    else:
        blocks.append(Paragraph("The largest claims are too few or too alike to fit a tail to."))
    if by_limit:
        rows = [
            [subject.claim(point.at, bare=True), subject.cell(point.total), subject.span(point)]
            for point in by_limit
        ]
        header = [subject.money.label("Limit on each claim"), "Premium", subject.interval_name]
        caption = subject.money.label(f"The premium {subject.basis} if claims were limited")
        note = "The cost of the reinsurance that would provide such a limit is not included."
        blocks.append(Table("limits", f"{caption}.", header, rows, "rrr", note))
    return blocks


def _lead(subject: Subject, fit: ParetoTail, points: Sequence[TailPoint]) -> Rich:
    premium = subject.with_tail
    censored = f", of which {fit.n_censored:,} stopped at a limit" if fit.n_censored else ""
    shape = numbers.span(*(numbers.number(end, 2) for end in (fit.shape_low, fit.shape_high)))
    as_it_was = premium.largest_claim != premium.claim_limit and not premium.inflation
    counts_as = "observed is" if as_it_was and not subject.developed else "counts as"
    text: list[str | Ref] = [
        f"The largest claim {counts_as} {subject.claim(premium.largest_claim)}. To allow for "
        f"others, a Pareto tail is fitted to the {fit.n_excesses:,} above "
        f"{subject.claim(fit.threshold)}{censored} (",
        Ref("fig-tail"),
        f"). Its shape is {numbers.number(fit.shape, 2)} ({subject.interval_name}: {shape}), where "
        "0 is a light tail and 1 is one without a finite mean.",
    ]
    totals = [point.total for point in points]
    if len(totals) < 2 or min(totals) == math.inf:
        return text
    least = subject.amount(min(totals))
    most = "no finite amount" if max(totals) == math.inf else subject.amount(max(totals))
    if least == most:
        text.append(f" At every threshold shown, the premium is {least} {subject.basis}.")
    else:
        text.append(
            f" Over the thresholds shown, the premium runs from {least} to {most} {subject.basis}."
        )
    return text


@plots.styled
def _fit(subject: Subject, fit: ParetoTail, points: Sequence[TailPoint]) -> Figure:
    points = [point for point in points if point.total < math.inf and point.at > 0]
    figure, axes = plots.canvas(2.7, 1, 2 if len(points) > 1 else 1, squeeze=False)
    _largest(axes[0, 0], subject, fit)
    caption = "The largest claims should follow the line, which goes on beyond them."
    if len(points) > 1:
        _thresholds(axes[0, 1], subject, fit, points)
        caption = (
            "Left: the largest claims should follow the line, which goes on beyond them. Right: "
            "the less the premium moves with the threshold, the less it depends on that choice."
        )
    plots.legend(figure, columns=5)
    return plots.finish(figure, "tail", caption)


def _largest(ax: Axes, subject: Subject, fit: ParetoTail) -> None:
    premium, k = subject.with_tail, fit.n_excesses
    ranks = np.unique(np.geomspace(1, k, 300).astype(int))
    rarity = (premium.n_claims + 1) / ranks
    ax.plot(rarity, fit.threshold + fit.excesses[-ranks], "o", ms=2.6, label="Claims")
    depths = np.linspace(0, math.log(10 * k), 80)
    line = fit.threshold + Tails.of(fit.shape, fit.scale, 1).excess(depths[None])[0]
    line = np.minimum(line, premium.claim_limit or math.inf)
    ax.plot(premium.n_claims / k * np.exp(depths), line, color=plots.VERMILION, label="Fitted tail")
    plots.log_scale(ax, "x")
    if line[-1] > 8 * line[0] > 0:
        plots.log_scale(ax, "y")
    plots.amounts(ax.yaxis)
    ax.set(xlabel="Reached by one claim in", ylabel=subject.money.label("Claim"))


def _thresholds(ax: Axes, subject: Subject, fit: ParetoTail, points: Sequence[TailPoint]) -> None:
    at = [point.at for point in points]
    total, low, high = (
        np.array([(p.total, p.low, p.high) for p in points], float).T / subject.policies
    )
    charged = subject.adequacy.charged / subject.policies if subject.adequacy else 0
    # An end far above the estimates would flatten them.
    top = min(1.05 * max(np.nanmax(high), charged), 4 * total.max())
    label = subject.interval_name
    ax.fill_between(at, low, high.clip(max=2 * top), color=plots.SKY, alpha=0.25, lw=0, label=label)
    ax.plot(at, total, "o-", color=plots.INK, ms=3, lw=1, label="Premium needed")
    ax.axvline(fit.threshold, color=plots.GREY, lw=1, ls=":")
    if 0 < charged < top:
        ax.axhline(charged, color=plots.GREEN, ls="--", lw=1.2, label="Premium charged")
    ax.set(ylim=(0, top), xlabel=subject.money.label("Threshold; dotted, the one used"))
    ax.set_ylabel(subject.money.label(f"Premium {subject.basis}"))
    plots.amounts(ax.xaxis)
    plots.amounts(ax.yaxis)
    ax.locator_params(axis="x", nbins=5)
