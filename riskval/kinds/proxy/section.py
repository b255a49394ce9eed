"""Proxy model: the SCR's error against the tolerance, and where the proxy errs."""

import math
from collections.abc import Iterator
from dataclasses import replace

from riskval.base.caveats import raised
from riskval.base.words import named, sentences
from riskval.parts import Proxy
from riskval.parts.residuals import Band, Residuals
from riskval.report import Figure, Finding, Table, numbers, plots
from riskval.report.blocks import Block
from riskval.report.finding import Assumption, Method
from riskval.report.glance import Glance, glance
from riskval.report.simulation import confidence

__all__ = ["METHOD", "evidence", "finding"]

METHOD = Method(
    "Proxy model",
    [
        "A residual is the heavy model's loss less the proxy's. The residuals of the points near "
        "the SCR are split into a straight line in the proxy's loss and a scatter, which is shrunk "
        "by the heavy model's own noise. Both are spread over the proxy's full run, and the SCR "
        "is taken anew. Its interval comes from the Bayesian bootstrap of the points, with one "
        "more point whose error is 1.5 times as unusual as any seen.",
        "Where risk factors explain a part of the residuals, broken lines in those factors are "
        "fitted to all points and added to every scenario first. A third of their effect on the "
        "SCR widens the interval on each side.",
        "The residuals are set against their standard errors by a χ² test, and against each "
        "factor by an F test on ranks, adjusted by Holm's (1979) method.",
    ],
    references=["Holm 1979"],
)
_MOST_FACTORS = 3


def evidence(test: Proxy, currency: str | None) -> list[Block]:
    """The picture, the residuals, and the factors that explain most of them."""
    blocks: list[Block] = [_figure(test, currency), _residuals(test, currency)]
    if test.factors:
        rows = [
            [one.name, numbers.percent(one.explained, 0), numbers.p_value(one.p_value)]
            for one in test.factors[:_MOST_FACTORS]
        ]
        caption = "The risk factors that explain most of the residuals."
        note = "Further factors are in results.json." if len(test.factors) > len(rows) else ""
        blocks.append(Table("factors", caption, ["Factor", "Explains", "p-value"], rows, note=note))
    return blocks


_OPEN = "The test points leave open whether the true error is within that."


def finding(test: Proxy, currency: str | None) -> Finding:
    """The status and the conclusion."""
    criterion = "No tolerance was set, so the result is not rated."
    headline, said = _error(test, currency)
    if test.tolerance:
        tolerance = numbers.level(test.tolerance)
        criterion = (
            f"Green if the SCR's error is shown to be within {tolerance} either way, and red if it "
            f"is shown to be beyond, at a significance level of {numbers.level(test.alpha)}."
        )
        if test.scr_error is not None:
            headline += f", against a tolerance of {tolerance}"
            said += f" {_AGAINST[test.status].format(tolerance)}"
    if test.status == "green":
        share = numbers.percent(min(3 / test.n_used, 1), 1)
        said += f" An error in under {share} of the scenarios may have escaped the points."
    drivers = [*test.explained_by, *(one.name for one in test.factors if one.p_value <= test.alpha)]
    if drivers := [*dict.fromkeys(drivers)]:
        said += f" The residuals vary with {named(drivers, most=3)}."
    verdict, next_step = {
        "green": (
            "Within tolerance",
            "Repeat this with fresh points whenever the proxy is refitted.",
        ),
        "amber": ("Unclear", _to_settle(test)),
        "red": ("Beyond tolerance", _to_correct(test)),
        "not_evaluated": ("Measured", ""),
    }[test.status]
    found = Finding(
        status=test.status,
        verdict=verdict,
        headline=sentences(f"{headline}.", _OPEN if test.status == "amber" and test.scr else None),
        question="How far off is the SCR because of the proxy model?",
        criterion=criterion,
        conclusion=said,
        next_step=next_step,
        assumptions=[*_assumptions(test)],
        caveats=test.warnings,
    )
    # An open caveat has advice of its own, but here riskval knows what would close it.
    return (
        replace(found, next_step=_to_settle(test)) if test.withheld and test.to_revalue else found
    )


_AGAINST = {
    "green": "That is within the tolerance of {}.",
    "amber": "The points do not show whether it is within the tolerance of {}.",
    "red": "That is beyond the tolerance of {}.",
}


def _error(test: Proxy, currency: str | None) -> tuple[str, str]:
    """The headline, and the opening of the conclusion."""
    if test.scr is None or test.scr_error is None or test.low is None or test.high is None:
        typical = test.residuals.root_mean_square
        money = numbers.Money(currency, numbers.decimals(typical / 10, typical))
        return "Without the proxy model's full run, its effect on the SCR is unknown", (
            f"At {test.n_points:,} points the proxy typically errs by {money(typical)}. Without "
            "its full run, that does not tell the SCR's error."
        )
    spread = (test.high - test.low) / 3
    places = min(numbers.percent_places(spread), 2)
    money = numbers.Money(currency, numbers.decimals(spread * test.scr, test.scr))
    error, low, high = (
        numbers.percent(x, places, sign=True) for x in (test.scr_error, test.low, test.high)
    )
    size = numbers.percent(abs(test.scr_error), places)
    way = "understates" if test.scr_error >= 0 else "overstates"
    headline = f"The proxy model {way} the SCR by {size}"
    return headline, sentences(
        f"The proxy gives an SCR of {money(test.scr)}.",
        f"By {test.n_used:,} heavy valuations, the heavy model would give {money(test.heavy_scr)}, "
        f"a difference of {error} ({confidence(test.alpha)} {numbers.span(low, high)}).",
    )


def _to_settle(test: Proxy) -> str:
    if test.scr is None:
        return "Supply the proxy's full run."
    steps = []
    if test.to_revalue:
        steps.append(
            f"Have the heavy model value {numbers.counted(len(test.to_revalue), 'more scenario')}, "
            "from the list that comes with this report."
        )
    if (test.needed or 0) > test.n_used + len(test.to_revalue):
        steps.append(
            f"About {numbers.about(test.needed or 0)} points near the SCR should settle this, "
            "which takes a larger run."
        )
    if test.residuals.noise is None:
        steps.append("Supply the standard errors of the heavy values.")
    return sentences(*steps) or "Refit the proxy, and test it on fresh points."


def _to_correct(test: Proxy) -> str:
    """Only the near end of the interval is shown, and a proxy that is prudent needs no margin."""
    if test.low is None or test.low <= 0:
        return "Refit the proxy. Until then, take no credit for the SCR being too high."
    least = math.floor(1000 * test.low) / 1000
    return f"Refit the proxy. Until then, add at least {numbers.percent(least, 1)} to the SCR."


def _assumptions(test: Proxy) -> Iterator[Assumption]:
    def unless(name: str) -> bool | None:
        return False if raised(test.warnings, name) else None

    yield Assumption("the proxy was not fitted to the points", unless("fitted_points"))
    yield Assumption("the points were not chosen by their heavy loss", unless("chosen_points"))
    if test.scr is not None:
        elsewhere = raised(test.warnings, "points_elsewhere", "few_points")
        yield Assumption("enough points lie near the SCR", not elsewhere)
        if test.status in ("green", "amber"):
            untouched = raised(test.warnings, "extremes")
            yield Assumption("the points reach the extremes of each factor named", not untouched)
        yield Assumption("no rare, large error escaped the points", unless("missed_tail"))
    yield Assumption("the heavy model is right")


@glance.register
def _glance(test: Proxy) -> Glance:
    return Glance(finding(test, None), _residuals(test, None))


def _residuals(test: Proxy, currency: str | None) -> Table:
    whole = test.residuals
    size = whole.root_mean_square
    money = numbers.Money(currency, numbers.decimals(size / 10, size))
    groups: list[tuple[str, int, Band | Residuals]] = [
        (_periods(band), band.n_points, band) for band in test.bands
    ]
    groups.append(("All points", test.n_points, whole))
    rows = [
        [name, f"{count:,}", money.bare(one.mean, sign=True), money.bare(one.root_mean_square)]
        for name, count, one in groups
    ]
    note = f"The largest residual is {money.bare(whole.largest, sign=True)}."
    if whole.noise is not None and whole.p_noise is not None:
        note += (
            f" The heavy model's own noise is {money.bare(whole.noise)}; the p-value for its being "
            f"the only cause is {numbers.p_value(whole.p_noise)}."
        )
    return Table(
        "residuals",
        f"{money.label('Residuals')}. They are positive where the proxy understates the loss.",
        ["Proxy's loss", "Points", "Mean", "Root mean square"],
        rows,
        note=note,
        lead=True,
    )


def _periods(band: Band) -> str:
    if math.isinf(band.last):
        return f"Rarer than 1 in {band.first:,.0f}"
    if band.first == 1:
        return f"Up to 1 in {band.last:,.0f}"
    return f"1 in {band.first:,.0f} to 1 in {band.last:,.0f}"


@plots.styled
def _figure(test: Proxy, currency: str | None) -> Figure:
    losses, errors, used = test.points
    money = numbers.Money(currency, 0)
    caption = "The proxy's error at each point. Above zero, it understates the loss."
    if test.scr is None:
        figure, ax = plots.canvas()
    else:
        figure, (ax, right) = plots.canvas(columns=2, width_ratios=(4, 1))
        ax.axvline(test.scr, color=plots.INK, lw=0.8, ls="--", label="The proxy's SCR")
        if test.tolerance:
            tint, label = plots.STATUS_TINTS["green"], f"Tolerance, {numbers.level(test.tolerance)}"
            right.axhspan(-test.tolerance, test.tolerance, color=tint, zorder=0, label=label)
        right.axhline(0, color=plots.GREY, lw=0.6)
        right.plot([0, 0], [test.low, test.high], color=plots.INK, lw=1.2)
        right.plot(0, test.scr_error, "o", color=plots.INK)
        right.set(title="The SCR's error", xticks=[])
        plots.percents(right.yaxis, sign=True)
        caption += f" On the right is what that does to the SCR, with its {confidence(test.alpha)}."
    ax.axhline(0, color=plots.GREY, lw=0.6)
    others = "A point" if test.scr is None else "A point further away"
    for chosen, colour, label in (
        (~used, plots.GREY, others),
        (used, plots.BLUE, "A point near the SCR"),
    ):
        if count := int(chosen.sum()):
            style = {"ms": 3, "mew": 0, "alpha": 0.7, "rasterized": count > 2000}
            ax.plot(losses[chosen], errors[chosen], "o", color=colour, label=label, **style)
    ax.set(xlabel=money.label("The proxy's loss"), ylabel=money.label("Heavy less proxy"))
    plots.amounts(ax.xaxis)
    plots.amounts(ax.yaxis)
    plots.legend(figure)
    return plots.finish(figure, "proxy", caption, lead=True)
