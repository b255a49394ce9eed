"""Valuation scenarios: each asset's pricing error by term, against the tolerance."""

import numpy as np

from riskval.base.caveats import raised
from riskval.base.status import gravity
from riskval.base.words import named, sentences
from riskval.parts import Martingale
from riskval.parts.martingale import Repricing
from riskval.report import Figure, Finding, Table, numbers, plots
from riskval.report.blocks import Badge, Block, Rich
from riskval.report.finding import Assumption, Method
from riskval.report.glance import Glance, glance
from riskval.report.simulation import MOST_LISTED, errors_note, with_error

__all__ = ["METHOD", "evidence", "finding"]

METHOD = Method(
    "Martingale test",
    [
        "An asset's error at a term is the mean of its deflated total-return index over its value "
        "today, less 1. The deflator's is its mean over the curve's discount factor, less 1. The "
        "scenarios are used as they are, so these errors are facts.",
        "One test for all assets and terms tells a fault from sampling error. It takes the largest "
        "t statistic, whose distribution comes from a multiplier bootstrap. For an index it uses "
        "the running sum of the one-step returns, which is less skewed than the level. The "
        "transformation of Hall (1992) removes the remaining skewness.",
    ],
    references=["Hall 1992"],
)
_VERDICTS = {
    "green": "Within tolerance",
    "amber": "Too few scenarios",
    "red": "Beyond tolerance",
    "not_evaluated": "Measured",
}


def evidence(test: Martingale) -> list[Block]:
    """The errors by term, and each series' largest."""
    return [_figure(test), _table(test)]


_CHANCE = "Sampling error can explain that."


def finding(test: Martingale) -> Finding:
    """The status and the conclusion."""
    lead = _ranked(test)[0]
    places = numbers.percent_places(abs(lead.largest_error) / 10)
    error = numbers.percent(lead.largest_error, places, sign=True)
    headline = (
        f"The valuation scenarios miss the market price of {named([lead.name])} by up to "
        f"{error.lstrip('+−')}"
    )
    said = [
        f"The {test.n_scenarios:,} scenarios misprice {named([lead.name])} by {error} at "
        f"{_term(lead.term)}."
    ]
    criterion = "No tolerance was set, so the result is not rated."
    if test.tolerance:
        tolerance = numbers.level(test.tolerance)
        headline += f", against a tolerance of {tolerance}"
        criterion = (
            f"Green if every error is within {tolerance} of today's price. Otherwise red if it is "
            f"more than sampling error, at a significance level of {numbers.level(test.alpha)}."
        )
        beyond = [one.name for one in test.series if one.status != "green"]
        if beyond:
            said.append(f"The tolerance of {tolerance} is exceeded by {named(beyond, most=3)}.")
        else:
            said.append(f"No error is larger, so all are within the tolerance of {tolerance}.")
    if faulty := [one.name for one in test.series if one.p_value <= test.alpha]:
        said.append(f"Sampling error does not explain the errors of {named(faulty, most=3)}.")
    elif not raised(test.warnings, "rescaled"):
        said.append("Sampling error can explain all of the errors.")
    return Finding(
        status=test.status,
        verdict=_VERDICTS[test.status],
        headline=sentences(f"{headline}.", _CHANCE if test.status == "amber" else None),
        question="Do the valuation scenarios reprice the market?",
        criterion=criterion,
        conclusion=sentences(*said),
        next_step=_next_step(test),
        assumptions=[
            Assumption("the curve has a term in every year", not raised(test.warnings, "no_curve")),
            Assumption("the scenarios, or their groups, are independent"),
            Assumption("the volatilities match the prices of options"),
        ],
    )


def _next_step(test: Martingale) -> str:
    if test.needed:
        return f"Value with about {numbers.about(test.needed)} scenarios, or reduce their variance."
    return {
        "green": "Repeat this for each new set of scenarios.",
        "red": "Check the generator's drifts, its time step and its curve, and make a new set.",
        "not_evaluated": "",
    }[test.status]


@glance.register
def _glance(test: Martingale) -> Glance:
    return Glance(finding(test), _table(test))


def _ranked(test: Martingale) -> list[Repricing]:
    return sorted(test.series, key=lambda one: (-gravity(one.status), -abs(one.largest_error)))


def _term(years: float) -> str:
    return "1 year" if years == 1 else f"{numbers.stated(round(years, 2))} years"


def _table(test: Martingale) -> Table:
    rows: list[list[Rich]] = []
    for one in _ranked(test)[:MOST_LISTED]:
        noise = one.standard_errors[one.times.index(one.term)]
        error = with_error(one.largest_error, noise, percent=True)
        verdict = Badge(one.status, _VERDICTS[one.status])
        rows.append([one.name, error, _term(one.term), numbers.p_value(one.p_value), verdict])
    return Table(
        "errors",
        "The largest error of each series. The p-values allow for all series and terms.",
        ["Series", "Largest error", "At", "p-value", "Verdict"],
        rows,
        "lrrrl",
        errors_note(len(test.series), "series"),
        lead=True,
    )


@plots.styled
def _figure(test: Martingale) -> Figure:
    figure, ax = plots.canvas(2.8)
    if test.tolerance:
        tint, label = plots.STATUS_TINTS["green"], f"Tolerance, {numbers.level(test.tolerance)}"
        ax.axhspan(-test.tolerance, test.tolerance, color=tint, zorder=0, label=label)
    ax.axhline(0, color=plots.GREY, lw=0.6)
    styles = zip(plots.PALETTE, ("-", "--", "-.", ":"), strict=False)
    for one in _ranked(test):
        path = np.append(0, one.times), np.append(0, one.errors)
        if style := next(styles, None):
            ax.plot(*path, color=style[0], ls=style[1], label=one.name)
        else:
            ax.plot(*path, color=plots.GREY, lw=0.6, zorder=1, label="Other series")
    ax.set(xlabel="Term (years)", ylabel="Error in the price", xlim=(0, None))
    plots.percents(ax.yaxis, sign=True)
    plots.legend(figure, columns=6)
    caption = "How far the scenarios' price lies from the market's, by term."
    return plots.finish(figure, "martingale", caption, lead=True)
