"""Reserve risk: the model against the triangles' floor and benchmark, and the past years."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from matplotlib.axes import Axes

from riskval.base.caveats import raised
from riskval.base.status import gravity
from riskval.base.words import named, sentences
from riskval.parts import Reserves
from riskval.parts.lines import Line
from riskval.parts.projection import Projection
from riskval.report import Bullets, Figure, Finding, Table, numbers, plots
from riskval.report.blocks import Block, Rich
from riskval.report.finding import Assumption, Method, tested
from riskval.report.glance import Glance, glance, small_table
from riskval.report.simulation import (
    MOST_DRAWN,
    MOST_LISTED,
    label_rows,
    more_scenarios,
    row_badge,
)

__all__ = ["METHOD", "evidence", "finding"]

METHOD = Method(
    "Reserve risk",
    [
        "The chain ladder projects each triangle to its oldest age, without a tail. Its error over "
        "the whole run-off is that of Mack (1993), and over one year that of Merz and Wüthrich "
        "(2008). The last age has one observation, so its variance comes from Mack's rule: the "
        "least of the two variances before it and of their extrapolation. Lines are added up with "
        "one correlation, which their residuals show. For each past year, the triangle is cut "
        "back, and the result is set against the error of that time.",
        "The floor is 2.58 one-year errors: the loss of 1 year in 200 under a normal "
        "distribution. Real results exceed it far more often, and follow Student's t with 3 "
        "degrees of freedom. The benchmark is the same loss under that distribution, 5.84 errors, "
        "unless the firm sets its own. A small book tells its error less well, so the floor is "
        "divided and that benchmark multiplied by 1 + error/reserve. Here the reserve counts as "
        "at least half of an origin year's claims.",
        "A large claim that the firm states is combined with the benchmark by the root of the sum "
        "of squares. From a list of claims, it is the largest of 200 years under a Pareto tail, "
        "developed from an origin's second year. "
        "The model's figure is its loss of 1 year in 200, less any loss that it expects.",
    ],
    references=["Mack 1993", "Merz and Wüthrich 2008"],
)
_MOST_COLUMNS = 8
_VERDICTS = {
    "green": "Meets benchmark",
    "amber": "Unclear",
    "red": "Too low",
    "not_evaluated": "Measured",
}
_NEXT_STEPS = {
    "green": "Repeat this when the next diagonal is in.",
    "amber": "The model is not shown to be too low, nor to reach the benchmark. Judge whether this "
    "book varies less than the benchmark allows for, and record why.",
    "red": "Raise the reserve risk, or show why the triangle overstates it.",
    "not_evaluated": "",
}


def evidence(test: Reserves, currency: str | None) -> list[Block]:
    """The picture, the lines, the past years, and why any line has no figures."""
    blocks: list[Block] = [_figure(test), _by_line(test, currency)]
    if test.experience:
        blocks.append(_by_year(test, currency))
    reasons = [f"{one.name} has no figures. {one.reason}" for one in test.lines if one.reason]
    return [*blocks, Bullets(reasons[:5])] if reasons else blocks


def finding(test: Reserves, currency: str | None) -> Finding:
    """The status and the conclusion."""
    rated = _rated(test)
    lead = max(rated, key=lambda one: (gravity(one.status_by_figures), one.benchmark or 0))
    headline, said = _held(lead, None if lead is test.total else lead.name, currency)
    if short := [one.name for one in rated if one.status_by_figures != "green" and one is not lead]:
        said += f" The benchmark is not shown to be met in {named(short, most=3)} either."
    bare = [one.name for one in test.lines if one.held is None and one.benchmark]
    if bare and lead is not test.total:
        said += f" The model has no figure for {named(bare, most=3)}, so that is not rated."
    criterion = "Without both a model and a tolerance, the result is not rated."
    if test.status != "not_evaluated":
        criterion = (
            "Green if the model is shown to hold the benchmark, and red if it is shown to hold "
            f"less than the floor, at a significance level of {numbers.level(test.alpha)}."
        )
        if test.own_benchmark:
            times = numbers.stated(test.own_benchmark)
            criterion += f" The benchmark is {times} one-year errors, by the firm's choice."
        if lead.large_claim:
            criterion += (
                f" The benchmark allows {_money(lead, currency)(lead.large_claim)} for one claim."
            )
        if test.tolerance:
            criterion += f" The model may fall short of each by {numbers.level(test.tolerance)}."
    return Finding(
        status=test.status,
        verdict=_VERDICTS[test.status],
        headline=headline,
        question="Does the model hold enough for a year's movement in the reserves?",
        criterion=criterion,
        conclusion=sentences(said, _worst_year(lead, currency), _not_shown(test, rated)),
        next_step=_next_step(test),
        assumptions=[*_assumptions(test)],
    )


def _not_shown(test: Reserves, rated: list[Line]) -> str:
    lines = [one for one in test.lines if one.benchmark] if rated[0] is test.total else rated
    if test.status != "green" or all(one.large_claim is not None for one in lines):
        return ""
    return "The benchmark does not cover a single claim far larger than the triangle has had."


def _next_step(test: Reserves) -> str:
    if test.needed and test.status == "amber":
        return f"The model seems to reach the benchmark. {more_scenarios(test.needed)}"
    return _NEXT_STEPS[test.status]


def _rated(test: Reserves) -> list[Line]:
    """The lines that have a model of their own, or else the total."""
    return [one for one in test.lines if one.held is not None] or [test.total]


def _money(line: Line, currency: str | None) -> numbers.Money:
    """A triangle tells its error to two or three digits."""
    size = line.one_year_error or line.held or 1
    return numbers.Money(currency, numbers.decimals(size / 10, size))


def _held(line: Line, name: str | None, currency: str | None) -> tuple[str, str]:
    """The headline, and the opening of the conclusion."""
    money, reserves = _money(line, currency), f"reserve risk in {name}" if name else "reserve risk"
    if line.benchmark is None:
        return (f"The triangle of {name} gives no benchmark.",) * 2
    benchmark = money(line.benchmark)
    shown = (
        f"For 1 year in 200, the run-off gives a benchmark of {benchmark} and a floor "
        f"of {money(line.floor)}, on reserves of {money(line.reserve)}."
    )
    if line.held is None:
        return f"Past claims give a benchmark of {benchmark} for {reserves}.", shown
    holds = f"The model holds {money(line.held)} for {reserves}"
    against = f"The benchmark from past claims is {benchmark}."
    if line.status_by_figures == "red":
        against = f"Past claims call for at least {money(line.floor)}."
    share = numbers.percent(line.held / line.benchmark, 0)
    return f"{holds}. {against}", f"{holds}, which is {share} of the benchmark. {shown}"


def _worst_year(line: Line, currency: str | None) -> str:
    if not line.experience:
        return ""
    worst = max(line.experience, key=lambda one: one.standardised)
    years = numbers.counted(len(line.experience), "past year")
    if worst.result <= 0:
        return f"In {years} tested, the reserves never made a loss."
    return (
        f"Of {years} tested, the worst was {worst.year}, with a loss of "
        f"{_money(line, currency)(worst.result)}, or {worst.standardised:.1f} times its error."
    )


def _assumptions(test: Reserves) -> Iterator[Assumption]:
    if rated := [line for line in (*test.lines, test.total) if line and line.held is not None]:
        yield tested(
            "the past years show no adverse trend and no extreme loss",
            failed=raised(test.warnings, "adverse_experience"),
            ran=all(line.experience and line.benchmark is not None for line in rated),
        )
    yield tested(
        "claims grow little at the triangle's oldest age",
        failed=raised(test.warnings, "unsettled"),
        ran=all(line.reserve is not None for line in rated),
    )
    yield Assumption("no development lies beyond that age")
    yield Assumption("the model covers the same business, and on the same basis, as the triangle")
    if any(line.large_claim is not None for line in rated):
        yield Assumption("large claims are as stated")
    yield Assumption("no latent claims or change in law lie ahead")


@glance.register
def _glance(test: Reserves) -> Glance:
    return Glance(finding(test, None), _by_line(test, None))


def _listed(test: Reserves, most: int) -> list[Line]:
    """The worst and largest lines, then the total. A single line is its own total."""
    if len(test.lines) == 1:
        return _rated(test)
    ranked = sorted(test.lines, key=lambda one: (-gravity(one.status), -(one.benchmark or 0)))
    return [*ranked[: most - 1], test.total]


def _by_line(test: Reserves, currency: str | None) -> Table:
    lines = _listed(test, MOST_LISTED)
    smallest = min(lines, key=lambda one: one.one_year_error or float("inf"))
    money, rows = _money(smallest, currency), []
    for one in lines:
        figures = (
            one.reserve,
            one.mack_error,
            one.one_year_error,
            one.floor,
            one.benchmark,
            one.held,
        )
        rated = one.status_by_figures != "not_evaluated"
        verdict = row_badge(one, _VERDICTS[one.status_by_figures]) if rated else numbers.MISSING
        row: list[Rich] = [one.name, *map(money.bare, figures), verdict]
        rows.append(row)
    notes = []
    if test.correlation is not None:
        notes.append(f"The lines' errors have a correlation of {test.correlation:.2f}.")
    if len(lines) <= len(test.lines) > 1:
        notes.append("Further lines are in results.json.")
    header = ["Line", "Reserve", "Mack's error", "One year's", "Floor", "Benchmark", "Model"]
    caption = f"{money.label('Reserves, their errors, and the loss of 1 year in 200')}."
    return Table(
        "lines", caption, [*header, "Verdict"], rows, "lrrrrrrl", sentences(*notes), lead=True
    )


def _by_year(test: Reserves, currency: str | None) -> Table:
    money = _money(test.total, currency)
    rows = [
        [
            str(one.year),
            money.bare(one.expected),
            money.bare(one.actual),
            money.bare(one.result, sign=True),
            money.bare(one.error),
            numbers.number(one.standardised, 1, sign=True),
        ]
        for one in test.experience
    ]
    note = "A rise in the final cost is a loss."
    if len(test.lines) > 1:
        note += " The picture and results.json have each line's years."
    return Table(
        "years",
        f"{money.label('Actual against expected, for the claims of earlier years')}.",
        ["Year", "Expected", "Actual", "Rise in final cost", "Predicted error", "In errors"],
        rows,
        note=note,
    )


@plots.styled
def _figure(test: Reserves) -> Figure:
    lines = [one for one in _listed(test, MOST_DRAWN) if one.one_year_error] or [test.total]
    figure, ax = plots.canvas(1.3 + 0.32 * len(lines))
    for row, line in enumerate(lines):
        _draw_line(ax, row, line)
    ax.axvline(0, color=plots.GREY, lw=0.6)
    label_rows(ax, [line.name for line in lines])
    ax.set_xlabel("A year's loss, in predicted errors")
    plots.legend(figure)
    caption = (
        "The past years' results, and the loss of 1 year in 200. A model should reach the right "
        "end of the bar, and must reach its left end."
    )
    return plots.finish(figure, "reserves", caption, lead=True)


def _draw_line(ax: Axes, row: int, line: Line) -> None:
    error = line.one_year_error or 1
    bar: dict[str, Any] = {"lw": 9, "solid_capstyle": "butt", "color": plots.ORANGE, "alpha": 0.55}
    ax.plot(
        [(line.floor or 0) / error, (line.benchmark or 0) / error],
        [row, row],
        label="Floor to benchmark",
        **bar,
    )
    if past := [one.standardised for one in line.experience]:
        ax.plot(past, [row] * len(past), "o", color=plots.BLUE, alpha=0.7, label="A past year")
    if line.held is not None:
        ax.plot(line.held / error, row, "D", color=plots.INK, ms=6, label="The model")


@glance.register
def _projection(projection: Projection) -> Glance:
    """The factors, with a row for each year of development."""
    fits = dict([*projection.fits.items()][:_MOST_COLUMNS])
    columns = [[numbers.number(factor, 3) for factor in fit.factors] for fit in fits.values()]
    steps = enumerate(zip_longest(*columns, fillvalue=numbers.MISSING), 1)
    rows = [[f"{age} to {age + 1}", *factors] for age, factors in steps]
    money = numbers.Money(None, numbers.decimals(None, max(f.reserve for f in fits.values())))
    said = [
        f"{name}: the reserve is {money(fit.reserve)}, with a one-year error of "
        f"{money(fit.one_year_error)}."
        for name, fit in fits.items()
    ]
    said += [f"{name}: {reason}" for name, reason in projection.reasons.items()][:_MOST_COLUMNS]
    return Glance(sentences(*said), small_table(["Years of development", *fits], rows))
