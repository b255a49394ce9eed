"""Dependence: the diversification benefit, and each pair against independence and expectation."""

from collections.abc import Sequence

from riskval.base.status import gravity
from riskval.base.words import sentences
from riskval.report import Figure, Finding, Table, numbers, plots
from riskval.report.blocks import Badge, Block, Rich
from riskval.report.comparison import enough_in_the_tail, name_of
from riskval.report.finding import Assumption, Method
from riskval.report.glance import Glance, first_table, glance
from riskval.report.simulation import (
    MOST_LISTED,
    confidence,
    errors_note,
    label_rows,
    with_error,
)
from riskval.validation import Dependence
from riskval.validation.dependence import Expectation, Pair

__all__ = ["METHOD", "evidence", "finding"]

METHOD = Method(
    "Dependence",
    [
        "Spearman's correlation is that of the ranks, and its error comes from its spread over "
        "separate batches of scenarios. A joint exceedance at the level p is the chance that two "
        "risks are both above their own p-quantiles: (1 − p)² if they are independent, and at most "
        "1 − p. It has the exact binomial interval. The p-values for “too weak” are adjusted "
        "by Holm's (1979) method. Where a cap or a mass of zeros ties scenarios, a rank "
        "correlation is set against what a Gaussian copula with the expected one would show "
        "through the same ties, if the dependence is that strong in both halves of the other "
        "risk. It is too weak only if it is so however the ties are broken.",
        "The independent figure comes from shuffling each category's scenarios, since the root of "
        "the sum of squares is no lower bound for skewed risks. The fully dependent one is the sum "
        "of the standalone figures. The benefit is the share of that sum which the model saves.",
    ],
    references=["Holm 1979"],
)
_WORDS = {"green": "Met", "amber": "Unclear", "red": "Weaker"}
# A run of more than so many times the size is no practical advice.
_MOST_TIMES = 1000
_CASES = {"independent": "Independent", "modelled": "As modelled", "dependent": "Fully dependent"}


def evidence(test: Dependence, currency: str | None) -> list[Block]:
    """The picture, the expectations, the pairs and the benefit."""
    blocks: list[Block] = [_figure(test, currency)]
    failing = sum(one.status != "green" for one in test.expectations)
    listed = _worst_first(test.expectations)[: max(failing, MOST_LISTED)]
    checks: list[list[Rich]] = [
        [
            _names(one),
            f"Joint exceedance at {numbers.level(one.level)}" if one.level else "Rank correlation",
            _expected(one),
            _shown(one, one.found),
            numbers.span(_shown(one, one.low), _shown(one, one.high)),
            Badge(one.status, _WORDS[one.status]),
        ]
        for one in test.expectations
        if one in listed
    ]
    if checks:
        header = ["Pair", "Figure", "Expected", "Model", confidence(test.alpha), "Verdict"]
        caption = "The model's dependence against what the firm expects."
        notes = []
        if left := len(test.expectations) - len(checks):
            notes.append(f"The other {left:,} expectations are met by a wider margin.")
        if any(one.status == "green" and one.high < one.comparable for one in listed):
            notes.append("An expectation above the interval is met if it is within the tolerance.")
        blocks.append(
            Table("expected", caption, header, checks, "llrrrl", sentences(*notes), lead=True)
        )

    levels, pairs = list(test.pairs[0].joint_exceedance), _strongest(test)[:MOST_LISTED]
    rows = [
        [
            _names(pair),
            with_error(pair.spearman, pair.spearman_error),
            *(
                with_error(pair.joint_exceedance[p], pair.joint_error[p], percent=True)
                for p in levels
            ),
        ]
        for pair in pairs
    ]
    for label, rho, power in (("If independent", "0", 2), ("If fully dependent", "1", 1)):
        rows.append([label, rho, *(numbers.level((1 - float(p)) ** power) for p in levels)])
    header = [
        "Pair",
        "Rank correlation",
        *(f"Both above {numbers.level(float(p))}" for p in levels),
    ]
    caption = "Each pair's rank correlation, and the chance that both are in their own tails."
    note = errors_note(len(test.pairs), "pairs")
    blocks.append(Table("pairs", caption, header, rows, note=note))

    found, name = test.diversification, name_of(test.measure)
    cells = [with_error(getattr(found, case), found.errors[case]) for case in _CASES]
    cells.append(with_error(found.benefit, found.errors.get("benefit"), percent=True))
    caption = numbers.Money(currency, 0).label(f"The {name} of the categories' sum") + "."
    return [*blocks, Table("benefit", caption, [*_CASES.values(), "Benefit"], [cells], "rrrr")]


def finding(test: Dependence, currency: str | None) -> Finding:
    """The status and the conclusion."""
    found, name = test.diversification, name_of(test.measure)
    money = numbers.Money(currency, numbers.decimals(found.errors["modelled"], found.modelled))
    said = (
        f"The {name} is {money(found.modelled)}, against {money(found.independent)} for "
        f"independent risks and {money(found.dependent)} for fully dependent ones."
    )
    if found.benefit is not None:
        said += f" So diversification saves {numbers.percent(found.benefit, 0)}."
    by = {s: [one for one in test.expectations if one.status == s] for s in _WORDS}
    if by["red"]:
        said += f" The dependence is weaker than expected {_between(by['red'])}."
    if by["amber"]:
        said += f" The scenarios cannot tell whether it is as expected {_between(by['amber'])}."
    if test.status == "green":
        said += f" {_met(test.expectations)}"
    rank_only = bool(test.expectations) and not any(one.level for one in test.expectations)
    if rank_only:
        said += " Only rank correlations were stated, so the dependence in the tail was not tested."
    verdict, next_step = {
        "green": ("As expected", "Review the expectations each year against experience."),
        "amber": ("Unclear", _what_would_settle(test)),
        "red": ("Too weak", "Strengthen that dependence, or justify the benefit that it gives."),
        "not_evaluated": ("Measured", ""),
    }[test.status]
    criterion = (
        "Green if each dependence is shown to fall short of what is expected by at most "
        f"{numbers.stated(test.tolerance)} in correlation, or {numbers.level(test.joint_tolerance)}"
        " of a joint exceedance. Red if one is shown to fall short by more, at a significance "
        f"level of {numbers.level(test.alpha)} over all pairs."
    )
    if any(one.with_ties is not None for one in test.expectations):
        criterion += " With ties, what is expected is what a Gaussian copula shows through them."
    if rated := len(test.expectations):
        said += f" The model meets {len(by['green'])} of {numbers.counted(rated, 'expectation')}."
    return Finding(
        status=test.status,
        verdict=verdict,
        headline=_headline(test, money),
        question="Is the diversification credible?",
        criterion=criterion if rated else "No expectation was set, so the result is not rated.",
        conclusion=said,
        next_step=next_step,
        assumptions=[
            enough_in_the_tail(test.warnings),
            Assumption("the firm's expectations are right"),
            *([Assumption("the dependence in the tail is strong enough")] if rank_only else []),
        ],
    )


def _worst_first(checks: Sequence[Expectation]) -> list[Expectation]:
    return sorted(
        checks,
        key=lambda one: (-gravity(one.status), (one.found - one.comparable) / (one.margin or 1e-9)),
    )


def _headline(test: Dependence, money: numbers.Money) -> str:
    if not test.expectations:
        found = test.diversification
        return (
            f"The {name_of(test.measure)} is {money(found.modelled)} with diversification, "
            f"against {money(found.dependent)} without it."
        )
    worst, *others = _worst_first(test.expectations)
    figures = f"{_shown(worst, worst.found)} in the model, against {_expected(worst)} intended."
    said = f"The risks “{worst.first}” and “{worst.second}” have a correlation of {figures}"
    if worst.level:
        said = (
            f"The chance that “{worst.first}” and “{worst.second}” both have a year among their "
            f"worst {numbers.level(1 - worst.level)} is {figures}"
        )
    if test.status == "green":
        return f"No dependence tested is too weak. {said}"
    if more := sum(one.status == worst.status for one in others):
        word = "too weak" if worst.status == "red" else "in doubt"
        said += (
            f" {numbers.counted(more, 'other dependence is', 'other dependences are')} {word} too."
        )
    return (
        f"{said} The scenarios leave open whether that is too weak."
        if test.status == "amber" and not more
        else said
    )


@glance.register
def _glance(test: Dependence) -> Glance:
    return Glance(finding(test, None), first_table(evidence(test, None)))


def _what_would_settle(test: Dependence) -> str:
    if test.needed and test.needed <= _MOST_TIMES * test.n_scenarios:
        return f"Run the model with about {numbers.about(test.needed)} scenarios."
    if any(one.status == "amber" and one._tied for one in test.expectations):
        return (
            "Test those risks before any cap or layer that ties their scenarios, or test a joint "
            "exceedance beyond the ties."
        )
    return (
        "The dependence is too close to the criterion for more scenarios to settle. Strengthen it, "
        "or test a joint exceedance at a lower level."
    )


def _met(checks: Sequence[Expectation]) -> str:
    """Green allows a margin, so the figure that uses most of it is named."""
    worst = _worst_first(checks)[0]
    if worst.found >= worst.comparable:
        return "Each dependence tested is measured at or above what is expected."
    return (
        "No dependence tested falls short by more than the criterion allows. That "
        f"{_between([worst])} is {_shown(worst, worst.found)}, where {_expected(worst)} is "
        "expected."
    )


def _expected(one: Expectation) -> str:
    if one.with_ties is not None:
        return f"{numbers.stated(one.expected)} ({_shown(one, one.with_ties)} with ties)"
    return numbers.level(one.expected) if one.level else numbers.stated(one.expected)


def _between(checks: Sequence[Expectation]) -> str:
    pairs = list(dict.fromkeys(f"between “{one.first}” and “{one.second}”" for one in checks))
    if len(pairs) > 2:
        pairs[2:] = [f"in {numbers.counted(len(pairs) - 2, 'more pair')}"]
    return ", and ".join(pairs)


def _names(pair: Pair | Expectation) -> str:
    return f"{pair.first} and {pair.second}"


def _shown(one: Expectation, value: float) -> str:
    error = (one.high - one.low) / 3
    if one.level:
        return numbers.percent(value, numbers.percent_places(error))
    return numbers.number(value, min(max(numbers.decimals(error), 2), 4))


def _strongest(test: Dependence) -> list[Pair]:
    """Those that fail an expectation, and then the rest by their correlation."""
    red = {(one.first, one.second) for one in test.expectations if one.status == "red"}
    return sorted(test.pairs, key=lambda p: ((p.first, p.second) not in red, -abs(p.spearman or 0)))


@plots.styled
def _figure(test: Dependence, currency: str | None) -> Figure:
    pairs = [pair for pair in _strongest(test) if pair.spearman is not None][:8]
    figure, (left, right) = plots.canvas(max(2.3, 1.2 + 0.27 * len(pairs)), columns=2)
    name, found = name_of(test.measure), test.diversification
    money = numbers.Money(currency, numbers.decimals(found.errors["modelled"], found.modelled))
    values = [getattr(found, case) for case in _CASES]
    labels = [label.replace(" ", "\n") for label in _CASES.values()]
    bars = left.bar(labels, values, 0.6, color=[plots.GREY, plots.BLUE, plots.GREY])
    left.bar_label(bars, [money.bare(value) for value in values], size=8.5, padding=2)
    left.set_ylabel(money.label(numbers.capital(name)))
    left.margins(y=0.12)
    left.grid(False, axis="x")
    plots.amounts(left.yaxis)
    expected = {(e.first, e.second): e.expected for e in test.expectations if not e.level}
    for row, pair in enumerate(pairs):
        right.barh(row, pair.spearman, 0.55, color=plots.BLUE, label="The model")
        if (value := expected.get((pair.first, pair.second))) is not None:
            right.plot(value, row, "D", color=plots.ORANGE, mec=plots.INK, ms=5, label="Expected")
    right.axvline(0, color=plots.INK, lw=0.6)
    right.set(xlabel="Rank correlation", xlim=(min(right.get_xlim()[0], -0.05), 1))
    label_rows(right, [_names(pair) for pair in pairs] or [""], 26)
    if expected:
        plots.legend(figure)
    caption = (
        f"The modelled {name} beside those of independent and of fully dependent risks, and the "
        "pairs that depend on each other most."
    )
    return plots.finish(figure, "dependence", caption, lead=True)
