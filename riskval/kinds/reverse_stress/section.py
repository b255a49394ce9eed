"""The reverse stress test: how likely a ruinous loss is, what causes it, and the ways to fail."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np

from riskval.base.caveats import raised
from riskval.base.words import named
from riskval.inputs import Run
from riskval.measures import parse_measure
from riskval.report import Figure, Finding, Table, numbers, plots
from riskval.report.blocks import Block
from riskval.report.comparison import name_of
from riskval.report.finding import Assumption, Method
from riskval.report.glance import Glance, glance, small_table
from riskval.report.simulation import (
    MOST_LISTED,
    confidence,
    errors_note,
    label_rows,
    loss_curve,
    more_scenarios,
    once_in,
    with_doubt,
    with_error,
)
from riskval.validation import ReverseStress, Reweighted
from riskval.validation.shared import period

__all__ = ["METHOD", "evidence", "finding", "reweighting"]

METHOD = Method(
    "Reverse stress test",
    [
        "The chance is that of a loss at least as large, with the exact binomial interval. A "
        "column's mean at the loss comes from a linear regression on the total over the scenarios "
        "around it, so the categories add up to the loss. Importance is the reverse sensitivity of "
        "Pesenti, Millossovich and Tsanakas (2019): how far a column's mean moves in the failing "
        "scenarios, as a share of the most that so many scenarios could move it. One category "
        "leads a failure if it gives two thirds of what all add to their means; otherwise the "
        "largest two do.",
        "A reweighting gives the scenarios the nearest weights, in relative entropy, under which "
        "the stress holds. It cannot show a loss that no scenario has, and it moves every risk "
        "that depends on the stressed one. Its standard error allows for fitting the weights.",
    ],
    references=["Pesenti, Millossovich and Tsanakas 2019"],
)


class Stress(Protocol):
    """What the spec says of a reweighting."""

    @property
    def driver(self) -> str | None: ...
    @property
    def loss(self) -> float | None: ...


def evidence(test: ReverseStress, run: Run, currency: str | None) -> list[Block]:
    """The picture, the causes in order of importance, and the ways to fail."""
    categories, level = _categories(test), _money(test, currency)(test.level)
    blocks: list[Block] = [
        _ways(test, currency) if len(categories) > 1 else _curve(test, run, currency)
    ]
    ranked = sorted(test.at, key=lambda name: (name in test.drivers, -abs(test.importance[name])))
    fields = ("at", "own_return_period", "beyond", "importance")
    rows = [
        [
            f"{name} (driver)" if name in test.drivers else name,
            *(with_error(getattr(test, key)[name], test.errors[key][name]) for key in fields),
        ]
        for name in ranked
        if name in test.drivers or name in categories[:MOST_LISTED]
    ]
    header = ["Risk", "At that loss", "Own return period", "Beyond it", "Importance"]
    note = (
        "The own return period, in years, says how rare the value at that loss is on its own. An "
        "importance of ±1 is the most that a risk could matter. "
    ) + errors_note(len(categories), "categories")
    if rows:
        caption = f"The mean of each risk at a loss of {level}, and in the scenarios beyond it."
        blocks.append(Table("causes", caption, header, rows, note=note, lead=True))
    rows = [
        [numbers.listed(way.led_by), with_error(way.share, way.standard_error, percent=True)]
        for way in test.ways
    ]
    if rows:
        caption = f"The most frequent ways to fail, among the {test.n_failing:,} scenarios that do."
        blocks.append(Table("ways", caption, ["Led by", "Share of the failures"], rows))
    return blocks


def reweighting(
    test: ReverseStress,
    stresses: Sequence[Stress],
    results: Sequence[Reweighted],
    measure: str,
    currency: str | None,
) -> Table | None:
    """What each stress does to the measure."""
    if not results:
        return None
    money, rows = numbers.Money(currency, numbers.decimals(None, results[0].before)), []
    for stress, one in zip(stresses, results, strict=True):
        start = numbers.number(one.original, numbers.decimals(None, one.original) - 1)
        what = f"Mean of {stress.driver}: {start} to {numbers.stated(one.target)}"
        if stress.driver is None:
            loss = numbers.stated(test.loss if stress.loss is None else stress.loss)
            start = numbers.percent(one.original, numbers.decimals(None, 100 * one.original) - 2)
            what = f"Chance of losing {loss}: {start} to {numbers.level(one.target)}"
        if one.warnings:
            what += " (depends on the run's size)"
        change = with_error(one.change, one.standard_error, percent=True)
        counts = (f"{count:,.0f}" for count in (one.effective_scenarios, one.tail_scenarios))
        rows.append([what, money.bare(one.after), change, *counts])
    name = name_of(parse_measure(measure))
    header = ["Stress", numbers.capital(name), "Change", "Effective scenarios", "In the tail"]
    caption = f"The {name} of {money(results[0].before)} under other weights, without a rerun."
    return Table("reweighted", caption, header, rows)


def finding(test: ReverseStress, currency: str | None, *, summed: bool = False) -> Finding:
    """The status and the conclusion. If the loss was `summed` from its categories, they add up."""
    money = _money(test, currency)
    periods = period(test.probability), period(test.high), period(test.low)
    said = f"The model reaches a loss of {money(test.loss)} {once_in(*periods)}."
    if test.level < test.loss:
        said += f" Too few scenarios go so far to show why; they support {money(test.level)}."
    if test.ways:
        way = test.ways[0]
        said += f" Of the failures there, {numbers.percent(way.share, 0)} are led by "
        said += f"{named(way.led_by, most=3)}{' alone' if len(way.led_by) == 1 else ' together'}."
    if len(ranked := _categories(test) or sorted(test.drivers, key=_by_importance(test))) > 1:
        said += f" The most important risk is “{ranked[0]}”."
    criterion = "No tolerated chance was set, so the result is not rated."
    headline = f"The model expects a loss of {money(test.loss)} {once_in(*periods, interval=False)}"
    if test.tolerated:
        headline += f"; the firm tolerates that once in {1 / test.tolerated:,.0f} years"
        criterion = (
            f"Green if the yearly chance is shown to be at most {numbers.level(test.tolerated)}, "
            f"or once in {1 / test.tolerated:,.0f} years, and red if it is shown to be larger, "
            f"at a significance level of {numbers.level(test.alpha)}."
        )
    verdict, next_step = {
        "green": ("Tolerated", "Check that the recovery plan covers these ways to fail."),
        "amber": (
            "Unclear",
            f"{more_scenarios(test.needed)} Until then, treat the chance as too high.",
        ),
        "red": ("Too likely", "Reduce the leading risks, or raise capital."),
        "not_evaluated": ("Measured", ""),
    }[test.status]
    return Finding(
        status=test.status,
        verdict=verdict,
        headline=with_doubt(f"{headline}.", test.status),
        question="What most probably breaks the firm?",
        criterion=criterion,
        conclusion=said,
        next_step=next_step,
        assumptions=[*_assumptions(test, summed)],
    )


def _assumptions(test: ReverseStress, summed: bool) -> Iterator[Assumption]:
    yield Assumption("enough scenarios reach the loss to show its causes", test.level == test.loss)
    if _categories(test) and not summed:
        yield Assumption("the categories add up to it", not raised(test.warnings, "category_sum"))
    yield Assumption("the model has every risk that could break the firm")


@glance.register
def _glance(test: ReverseStress) -> Glance:
    rows = [[name, with_error(value, test.errors["at"][name])] for name, value in test.at.items()]
    return Glance(finding(test, None), small_table(["Risk", "At that loss"], rows))


def _by_importance(test: ReverseStress) -> Callable[[str], float]:
    return lambda name: -abs(test.importance[name])


def _categories(test: ReverseStress) -> list[str]:
    return sorted((name for name in test.at if name not in test.drivers), key=_by_importance(test))


def _money(test: ReverseStress, currency: str | None) -> numbers.Money:
    whole = test.loss == round(test.loss) and abs(test.level) >= 100
    return numbers.Money(currency, 0 if whole else numbers.decimals(None, test.loss))


@plots.styled
def _ways(test: ReverseStress, currency: str | None) -> Figure:
    bars = [test.at, *(way.means for way in test.ways)]
    names = sorted(_categories(test), key=lambda name: -max(abs(bar[name]) for bar in bars))
    groups = {name: [name] for name in names[:6]} | {"All others": names[6:]}
    figure, ax = plots.canvas(1.3 + 0.36 * len(bars))
    ends = np.zeros((2, len(bars)))
    for (label, members), colour in zip(groups.items(), plots.PALETTE, strict=False):
        if members:
            widths = np.array([sum(bar[name] for name in members) for bar in bars])
            side = (widths < 0).astype(int), np.arange(len(bars))
            ax.barh(side[1], widths, 0.62, ends[side], color=colour, ec="white", label=label)
            ends[side] += widths
    ax.axvline(test.level, color=plots.INK, lw=0.8, ls="--")
    ways = [f"{numbers.percent(w.share, 0)}: led by {numbers.listed(w.led_by)}" for w in test.ways]
    label_rows(ax, ["On average, at that loss", *ways])
    money = _money(test, currency)
    ax.set_xlabel(money.label("Mean loss"))
    plots.amounts(ax.xaxis)
    plots.legend(figure)
    caption = (
        f"What makes up a loss of {money(test.level)}, the dashed line. Below the average stand "
        "the most frequent ways to go beyond it, each with its share of the failures."
    )
    return plots.finish(figure, "ways", caption, lead=True)


@plots.styled
def _curve(test: ReverseStress, run: Run, currency: str | None) -> Figure:
    figure, ax = loss_curve(run, [period(test.high), 200], currency)
    ax.axhline(test.loss, color=plots.INK, lw=0.8, ls="--", label="The loss tested")
    if test.probability:
        ends, label = [period(test.high), period(test.low)], confidence(test.alpha)
        ax.plot(ends, [test.loss] * 2, "|-", color=plots.INK, lw=2, ms=7, label=label)
    if test.tolerated:
        ax.axvline(1 / test.tolerated, color=plots.VERMILION, lw=1, label="The chance tolerated")
    plots.log_scale(ax, "x")
    plots.legend(figure)
    caption = "The loss is as rare as the return period at which the curve meets the dashed line."
    return plots.finish(figure, "curve", caption, lead=True)
