"""Profit and loss attribution: each result in its forecast, and what is left over."""

from collections.abc import Iterator
from typing import Literal

from riskval.base.caveats import raised
from riskval.base.words import named, sentences
from riskval.report import Figure, Finding, Strong, Table, numbers, plots
from riskval.report.blocks import Badge, Block, Rich
from riskval.report.finding import Assumption, Method
from riskval.report.glance import Glance, first_table, glance
from riskval.report.simulation import ERRORS, MOST_DRAWN, label_rows, with_error
from riskval.validation import PnlAttribution
from riskval.validation.attribution import Outcome

__all__ = ["METHOD", "evidence", "finding"]

METHOD = Method(
    "Profit and loss attribution",
    [
        "Each result is placed among the scenarios that were simulated for that year. Its "
        "percentile is the share of them with a smaller loss, with ties counted half. The p-values "
        "for a result so bad, and so good, are each adjusted by Holm's (1979) method over the "
        "categories and their sums. The unexplained share is what the named parts leave of the "
        "total, over the sum of all parts without their signs. Items that are no risk, such as "
        "tax, are left out of that sum. One year can reveal only a grossly wrong forecast; a "
        "backtest of several years' percentiles is the stronger test."
    ],
    references=["Holm 1979"],
)
_WORDS = {
    "green": "Plausible",
    "amber": "Gain too large",
    "red": "Loss too large",
    "not_evaluated": "Not rated",
}


def evidence(test: PnlAttribution, currency: str | None) -> list[Block]:
    """The picture, and the table that adds up to the year's result."""
    money = _money(test, currency)
    rows: list[list[Rich]] = [
        [
            one.name if one.kind == "category" else Strong(one.name),
            money.bare(one.actual),
            money.span(*sorted(one.forecast[1::2])),
            with_error(one.percentile, one.standard_error, percent=True),
            Badge(one.status, _WORDS[one.status]),
        ]
        for one in test.outcomes
    ]
    rest: list[tuple[Rich, float | None]]
    rest = [(f"Not modelled: {name}", amount) for name, amount in test.unmodelled.items()]
    rest += [(f"No risk: {name}", amount) for name, amount in test.explained.items()]
    if test.total is not None:
        rest += [("Unexplained", test.unexplained), (Strong("The year's result"), test.total)]
    rows += [[label, money.bare(amount), "", "", ""] for label, amount in rest]
    header = ["Risk", _axis(test), "Forecast, 5% to 95%", "Percentile of the loss", "Verdict"]
    caption = money.label("The year's result by cause, against the forecast") + "."
    note = f"Rows in bold are sums. A high percentile is a bad year. {ERRORS}"
    if any(one.status == "green" and _is_outside(one) for one in test.outcomes):
        note += (
            " One result in ten lies outside its range by chance. So such a result is plausible, "
            "unless it is too extreme for the number of results tested."
        )
    return [_figure(test, money), Table("results", caption, header, rows, "lrrrl", note, lead=True)]


def _is_outside(one: Outcome) -> bool:
    low, high = sorted(one.forecast[1::2])
    return not low <= one.actual <= high


def _result(test: PnlAttribution, amount: float, money: numbers.Money) -> str:
    lost = amount > 0 if test.values == "loss" else amount < 0
    return f"a {'loss' if lost else 'gain'} of {money(abs(amount))}"


def _headline(test: PnlAttribution, money: numbers.Money) -> str:
    """What sets the status: a result beyond its forecast, or what the model leaves unexplained."""
    limit = f", against a tolerance of {numbers.level(test.tolerance)}" if test.tolerance else ""
    left_over = _left_over(test)
    beyond = [one for one in test.outcomes if one.status == test.status in ("red", "amber")]
    if left_over == "unmodelled" and test.status != "red":
        share = numbers.percent((test.unexplained_share or 0) + test.unmodelled_share)
        return f"{share} of last year's gains and losses lie outside the model{limit}."
    if test.unexplained is not None and (left_over == "unexplained" or not beyond):
        share = numbers.percent(test.unexplained_share)
        return f"{share} of last year's gains and losses are unexplained{limit}."
    lead = max(
        beyond or test.outcomes,
        key=lambda one: abs(one.percentile - 0.5) if beyond else one.percentile,
    )
    low, high = sorted(lead.forecast[1::2])
    # The end of the range on the side where the result lies.
    end = high if lead.actual > (low + high) / 2 else low
    return (
        f"“{lead.name}” gave {_result(test, lead.actual, money)} last year. The model expects to "
        f"go beyond {_result(test, end, money)} in one year of twenty."
    )


def finding(test: PnlAttribution, currency: str | None) -> Finding:
    """The status and the conclusion."""
    worst = max((o for o in test.outcomes if o.kind == "category"), key=lambda o: o.percentile)
    next_steps = {"green": "Add the percentiles to the history for backtests.", "not_evaluated": ""}
    enough = "the scenarios are enough to show a result beyond its forecast"
    assumptions = [Assumption("the results are split by the model's own categories")]
    if test.alpha:
        assumptions.append(Assumption(enough, not raised(test.warnings, "few_scenarios")))
    return Finding(
        status=test.status,
        verdict=_verdict(test),
        headline=_headline(test, _money(test, currency)),
        question="Do the modelled risks explain last year's result?",
        criterion=sentences(*_criteria(test))
        or "No criterion was set, so the result is not rated.",
        conclusion=sentences(*_conclusion(test, worst, _money(test, currency))),
        next_step=next_steps.get(
            test.status,
            "Trace these results to their causes, and check that the model has them.",
        ),
        assumptions=assumptions,
    )


@glance.register
def _glance(test: PnlAttribution) -> Glance:
    return Glance(finding(test, None), first_table(evidence(test, None)))


def _left_over(test: PnlAttribution) -> Literal["unexplained", "unmodelled"] | None:
    """What takes the movements outside the model beyond the tolerance, if anything does."""
    unexplained = test.unexplained_share or 0
    if not test.tolerance or unexplained + test.unmodelled_share <= test.tolerance:
        return None
    return "unexplained" if unexplained > test.tolerance else "unmodelled"


def _verdict(test: PnlAttribution) -> str:
    if _left_over(test) == "unexplained":
        return "Unexplained"
    return {
        "green": "Explained" if test.tolerance else "Within forecast",
        "amber": "Not modelled" if _left_over(test) else "Gain beyond forecast",
        "red": "Beyond forecast",
        "not_evaluated": "Attributed",
    }[test.status]


def _criteria(test: PnlAttribution) -> Iterator[str]:
    if test.tolerance:
        yield (
            f"Red if over {numbers.level(test.tolerance)} of all movements are unexplained, and "
            "amber if they are so together with the risks that the model lacks."
        )
    if test.alpha:
        yield (
            "Red if a loss is too large for its forecast, and amber if a gain is, at a "
            f"significance level of {numbers.level(test.alpha)} over all results."
        )
        if not test.tolerance:
            yield "The unexplained part is not rated."


def _conclusion(test: PnlAttribution, worst: Outcome, money: numbers.Money) -> Iterator[str]:
    def result(amount: float) -> str:
        return _result(test, amount, money)

    yield f"The modelled risks gave {result(test.modelled)}."
    if test.unmodelled:
        yield f"Risks that the model lacks gave {result(sum(test.unmodelled.values()))}."
    if test.explained:
        items = named(list(test.explained), most=3)
        yield f"What is no risk ({items}) gave {result(sum(test.explained.values()))}."
    if test.unexplained is not None:
        share = numbers.percent(test.unexplained_share)
        yield f"{money(abs(test.unexplained))} is unexplained, or {share} of all movements."
    yield (
        f"The worst result for its forecast was that of “{worst.name}”, which was worse than "
        f"{_percentile(worst)} of the scenarios."
    )
    if names := [one.name for one in test.outcomes if one.status == "red"]:
        yield f"The forecast is too mild for {named(names, most=3)}."
    if names := [one.name for one in test.outcomes if one.status == "amber"]:
        yield f"The result is too good for the forecast of {named(names, most=3)}."
    if _left_over(test) == "unmodelled":
        yield f"Risks not modelled make up {numbers.percent(test.unmodelled_share)}."


def _percentile(one: Outcome) -> str:
    return numbers.percent(one.percentile, numbers.percent_places(one.standard_error))


def _money(test: PnlAttribution, currency: str | None) -> numbers.Money:
    largest = max(abs(value) for one in test.outcomes for value in (one.actual, *one.forecast))
    return numbers.Money(currency, numbers.decimals(None, largest))


def _axis(test: PnlAttribution) -> str:
    return "Loss" if test.values == "loss" else "Profit"


@plots.styled
def _figure(test: PnlAttribution, money: numbers.Money) -> Figure:
    odd = sorted(test.outcomes, key=lambda o: (o.kind != "total", -abs(o.percentile - 0.5)))
    drawn = [one for one in test.outcomes if one in odd[:MOST_DRAWN]]
    figure, ax = plots.canvas(1.1 + 0.28 * len(drawn))
    for row, one in enumerate(drawn):
        for at, colour, label in ((0, "#D5EAF7", "99% of"), (1, plots.SKY, "90% of")):
            start, end = one.forecast[at], one.forecast[-1 - at]
            ax.barh(row, end - start, 0.55, start, color=colour, label=f"{label} the forecast")
        beyond = one.status in ("red", "amber")
        marker, label = ("D", "Beyond the forecast") if beyond else ("o", "The result")
        colour = plots.VERMILION if beyond else plots.INK
        ax.plot(one.actual, row, marker, color=colour, ms=5, label=label)
    ax.use_sticky_edges = False
    ax.axvline(0, color=plots.GREY, lw=0.6)
    ax.set_xlabel(money.label(_axis(test)))
    plots.amounts(ax.xaxis)
    label_rows(ax, [one.name for one in drawn])
    plots.legend(figure)
    caption = (
        "Each result in the range forecast for it. One in ten should lie outside the dark bar."
    )
    if len(drawn) < len(test.outcomes):
        caption += f" The {len(drawn)} most unusual are drawn."
    return plots.finish(figure, "results", caption, lead=True)
