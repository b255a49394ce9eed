"""The conclusion of a change test in plain words."""

from riskval.change import Attribution, ChangeTest
from riskval.report import Finding, numbers
from riskval.report.comparison import (
    Formats,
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


def finding(test: ChangeTest, currency: str | None = None) -> Finding:
    """The question, the criterion, the result and the next step."""
    show, name = Formats.of(test, currency), name_of(test.measure)
    threshold = numbers.level(test.threshold)
    if test.after == test.before:
        moved = f"The {name} stayed at {show.money(test.before)}."
    else:
        moved = (
            f"The {name} {'rose' if test.after > test.before else 'fell'} by "
            f"{show.percent(abs(own_change(test)), sign=False)}, from {show.money(test.before)} to "
            f"{show.money(test.after)}."
        )
    if test.smoothed_over:
        moved += (
            f" Smoothed over the scenarios around it, the change is {show.percent(test.change)}."
        )
    if test.standard_error:
        moved += (
            f" Allowing for simulation error, the change lies between {show.percent(test.low)} and "
            f"{show.percent(test.high)} ({numbers.level(test.confidence_level)} confidence)."
        )
    judged = {
        "immaterial": f"That is within the threshold of {threshold}, so the change is immaterial.",
        "material": f"That is beyond the threshold of {threshold}, so the change is material.",
        "inconclusive": f"That is too close to the threshold of {threshold} to call the change "
        f"either material or immaterial. {_what_would_settle(test)}",
    }[test.verdict]
    found = Finding(
        status=test.status,
        verdict=test.verdict.capitalize(),
        headline=f"{numbers.capital(name)} {headline_change(test)}, against a threshold of "
        f"{threshold}",
        question=f"Did the {name} move by more than {threshold}, up or down?",
        criterion=f"The change is immaterial if it is shown to be smaller than {threshold}, and "
        f"material if it is shown to be larger, each at a significance level of "
        f"{numbers.level(test.alpha)}. Otherwise the test is inconclusive.",
        conclusion=f"{moved} {judged}",
        next_step=_next_step(test),
        assumptions=assumptions(
            test.warnings, paired=test.paired, correlations=[test.rank_correlation]
        ),
    )
    return at_a_cliff(found, test.cliff, name, show.money)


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
