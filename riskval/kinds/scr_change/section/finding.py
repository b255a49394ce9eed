"""The conclusion of a change test in plain words."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from riskval.base.status import gravity
from riskval.base.words import sentences
from riskval.change import Attribution, ChangeTest
from riskval.report import Finding, numbers
from riskval.report.comparison import (
    Formats,
    against_threshold,
    assumptions,
    at_a_cliff,
    headline_change,
    name_of,
    own_change,
    test_method,
)
from riskval.report.finding import Method
from riskval.report.glance import Glance, glance, small_table

# Past this multiple of the present run, more scenarios are no practical advice.
_PRACTICAL = 20

_EULER = Method(
    "Contributions by risk category",
    [
        "A standalone figure applies the risk measure to one category alone. An Euler contribution "
        "is the category's expected loss in the scenarios that set the total figure. For value at "
        "risk it is read, at the total's value at risk, from a linear regression of the category "
        "on the total over the neighbouring scenarios; for other measures it is the category's "
        "loss under the weights of the total. Either way the contributions add up without "
        "rescaling. Intervals come from resampling whole scenarios."
    ],
    references=[],
)


def finding(
    test: ChangeTest, currency: str | None = None, entities: Mapping[str, ChangeTest] | None = None
) -> Finding:
    """That of the test which decides: the worst, or else the nearest to its threshold."""
    if not entities:
        # A year's move has its amounts on page one, where the SCR may also stand adjusted.
        modelled = "modelled " if test.verdict == "not_tested" else ""
        return _of_one(test, currency, f"the {modelled}{name_of(test.measure)}")
    tests = {"the group": test} | {f"“{name}”": own for name, own in entities.items()}
    whose = max(
        tests, key=lambda n: (gravity(tests[n].status), abs(tests[n].change) / tests[n].threshold)
    )
    found = _of_one(tests[whose], currency, f"the {name_of(test.measure)} of {whose}")
    every = [caveat for own in tests.values() for caveat in own.warnings]
    correlations = [own.rank_correlation for own in tests.values()]
    return replace(
        found,
        question=(
            f"Did the {name_of(test.measure)} of the group, or of any of its entities, move by "
            "more than its threshold?"
        ),
        criterion=(
            "The change is minor if every move is shown to be within its threshold, and major if "
            "one is shown to be beyond it, each at a significance level of "
            f"{numbers.level(test.alpha)}."
        ),
        conclusion=f"Of {len(tests)} tests, that of {whose} decides. {found.conclusion}",
        assumptions=assumptions(every, paired=test.paired, correlations=correlations),
    )


def _of_one(test: ChangeTest, currency: str | None, subject: str) -> Finding:
    show, name = Formats.of(test, currency), name_of(test.measure)
    moved = f"{numbers.capital(subject)} stayed at {show.money(test.before)}."
    if test.after != test.before:
        # To the digits of the headline, so that page one has one figure for it.
        size, _, smoothed = headline_change(test).lstrip("+−").partition(" ")
        if smoothed or test.verdict == "not_tested":
            size = show.percent(abs(own_change(test)), sign=False)
        moved = (
            f"{numbers.capital(subject)} {'rose' if test.after > test.before else 'fell'} by "
            f"{size}, from {show.money(test.before)} to "
            f"{show.money(test.after)}."
        )
    found = Finding(
        status=test.status,
        verdict="Explained",
        headline=moved,
        question=f"Why did the {name} move?",
        criterion="",
        conclusion=sentences(moved, *_certainty(test, show)),
        next_step="",
        assumptions=assumptions(
            test.warnings, paired=test.paired, correlations=[test.rank_correlation]
        ),
    )
    if test.verdict != "not_tested":
        threshold = numbers.level(test.threshold)
        found = replace(
            found,
            verdict=test.verdict.capitalize(),
            headline=f"{numbers.capital(subject)} {against_threshold(test)}",
            question=f"Did the {name} move by more than {threshold}, up or down?",
            criterion=(
                f"The change is immaterial if it is shown to be smaller than {threshold}, and "
                "material if it is shown to be larger, each at a significance level of "
                f"{numbers.level(test.alpha)}. Otherwise the test is inconclusive."
            ),
            conclusion=f"{found.conclusion} {_judged(test)}",
            next_step=_next_step(test),
        )
    return at_a_cliff(found, test.cliff, name, show.money)


def _certainty(test: ChangeTest, show: Formats) -> Iterator[str]:
    if test.smoothed_over:
        yield f"Smoothed over the scenarios around it, the change is {show.percent(test.change)}."
    if test.standard_error:
        yield (
            f"Allowing for simulation error, the change lies between {show.percent(test.low)} and "
            f"{show.percent(test.high)} ({numbers.level(test.confidence_level)} confidence)."
        )


def _judged(test: ChangeTest) -> str:
    threshold = numbers.level(test.threshold)
    if test.verdict == "immaterial":
        return f"That is within the threshold of {threshold}, so the change is immaterial."
    if test.verdict == "material":
        return f"That is beyond the threshold of {threshold}, so the change is material."
    side = "above" if abs(test.change) > test.threshold else "within"
    return (
        f"The estimate is {side} the threshold of {threshold}, but too close to it to call the "
        f"change either material or immaterial. {_what_would_settle(test)}"
    )


@glance.register
def _glance(test: ChangeTest) -> Glance:
    show = Formats.of(test, None)
    figures = [
        show.money.bare(test.before),
        show.money.bare(test.after),
        show.percent(own_change(test)),
    ]
    intervals = [
        show.money.span(test.before_low, test.before_high),
        show.money.span(test.after_low, test.after_high),
        "" if test.smoothed_over else show.interval(test.low, test.high),
    ]
    rows = [
        [numbers.capital(name_of(test.measure)), *figures],
        [f"{numbers.level(test.confidence_level)} interval", *intervals],
    ]
    return Glance(finding(test), small_table(["Figure", "Before", "After", "Change"], rows))


def methods(test: ChangeTest, attribution: Attribution | None = None) -> list[Method]:
    """The passages for the appendix."""
    return [test_method(test), *([_EULER] if attribution else [])]


def _what_would_settle(test: ChangeTest) -> str:
    if test.scenarios_needed is None:
        return "The change lies on the threshold, so no number of scenarios would settle it."
    return (
        f"About {numbers.about(test.scenarios_needed)} scenarios, instead of "
        f"{test.n_scenarios:,}, would settle it with a chance of {numbers.level(test.power)}, if "
        "the change stays as measured."
    )


def _next_step(test: ChangeTest) -> str:
    if test.status == "green":
        return (
            "Record the change as minor, unless qualitative grounds make it major, and count it "
            "toward the accumulation of minor changes."
        )
    if test.verdict == "material":
        return "Treat the change as major under the firm's policy, and seek approval before use."
    if test.scenarios_needed is None or test.scenarios_needed > _PRACTICAL * test.n_scenarios:
        return (
            "Do not record the change as minor on this evidence. Unless a far larger run is "
            "feasible, the prudent course is to treat it as major."
        )
    return (
        "Run both models again with that many scenarios and a shared seed. Until then, do not "
        "record the change as minor."
    )
