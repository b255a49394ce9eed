"""The conclusion on a premium in plain words, and the passages on method."""

import math
from collections.abc import Iterator

from riskval._caveats import raised
from riskval.premium import Premium
from riskval.report import Finding, numbers
from riskval.report.blocks import Assumption, Method
from riskval.report.glance import Glance, glance, of_an_estimate
from riskval.report.sections.premium.subject import Subject

_NEXT_STEPS = {
    "adequate": "Keep the premium, and repeat the estimate when more claims have been observed.",
    "inconclusive": "Do not record the premium as adequate on this evidence. Raise it to the level "
    "of the criterion, or narrow the interval with more claims experience.",
    "inadequate": "Raise the premium, or reduce the risk through reinsurance or policy limits. "
    "Until then, capital has to cover the gap.",
}
_UNBOUNDED = (
    "Do not record the premium as adequate. Limit each claim, by the policy or by reinsurance, and "
    "state that limit; or obtain more claims experience."
)
_TAIL = Method(
    "The fitted tail",
    [
        "The largest claims are replaced by a generalised Pareto law, fitted by maximum likelihood "
        "to their excesses over a threshold. Unless it was set, min(n/5, 3√n) of the n claims lie "
        "above that threshold, and at least ten. Claims at a limit count as censored. For the "
        "interval, the law's parameters are drawn from their posterior, and the other claims and "
        "their rate get Bayesian weights. If the counts by period are overdispersed, the count is "
        "negative binomial. The upper end is unbounded where the data leave open a tail so heavy "
        "that the risk measure is infinite."
    ],
    references=[],
)
_WEIGHTS = {
    "efron": "drawing with replacement (Efron's bootstrap)",
    "bayesian": "exponential weights (the Bayesian bootstrap)",
    "multiplier": "random weights (the multiplier bootstrap)",
}
_INTERVALS = {
    "percentile": "The interval runs between quantiles of the resampled premiums.",
    "basic": "The interval reflects the quantiles of the resampled premiums about the estimate.",
    "normal": "The interval is the estimate plus and minus a multiple of the standard error.",
}


def finding(subject: Subject) -> Finding:
    """The estimate and, given the premium charged, the verdict on it."""
    premium, adequacy, amount = subject.premium, subject.adequacy, subject.amount
    cover = f"the {premium.measure.label} of total claims over {subject.periods(subject.horizon)}"
    needed = "no finite amount" if premium.total == math.inf else amount(premium.total)
    if adequacy is None:
        return Finding(
            status="not_evaluated",
            verdict="Estimate",
            headline=f"Premium of {needed} {subject.basis}",
            question=f"What premium covers {cover}?",
            criterion="",
            conclusion=_needed(subject),
            next_step="Add expenses and profit to arrive at a price. For a verdict on adequacy, "
            "state the premium charged.",
            assumptions=[*_assumptions(subject)],
            caveats=premium.warnings,
        )
    charged, unbounded = subject.charged_amount(adequacy.charged), adequacy.required == math.inf
    _, high = subject.ends
    if adequacy.verdict_by_figures == "adequate":
        judged = (
            f"reaches the {amount(adequacy.required)} that the criterion asks, so it is adequate"
        )
    elif adequacy.verdict_by_figures == "inadequate":
        judged = "falls short by more than chance explains, so it is inadequate"
    elif unbounded or adequacy.charged >= max(high, premium.total):
        judged = "is therefore not shown adequate"
    else:
        judged = (
            f"is {'below' if adequacy.margin < 0 else 'not below'} the estimate, but the data are "
            "too uncertain to call it either adequate or inadequate"
        )
    both = (
        "with a fitted tail" if subject.tail == "pareto" else "both with a fitted tail and without"
    )
    bound = "" if unbounded else f": {amount(adequacy.required)} {subject.basis}"
    open_ended = unbounded and adequacy.verdict_by_figures == "inconclusive"
    return Finding(
        status=adequacy.status_by_figures,
        verdict=adequacy.verdict_by_figures.capitalize(),
        headline=f"{charged} charged {subject.basis}, against {needed} needed",
        question=f"Does the premium charged, net of expenses, cover {cover}?",
        criterion=f"The premium is adequate if it reaches the upper end of the "
        f"{subject.interval_name} for the premium needed, {both}{bound}. It is inadequate below "
        "the lower end. Otherwise the test is inconclusive.",
        conclusion=f"{_needed(subject)} The premium charged, {charged}, {judged}.",
        next_step=_UNBOUNDED if open_ended else _NEXT_STEPS[adequacy.verdict_by_figures],
        assumptions=[*_assumptions(subject)],
        caveats=adequacy.warnings,
    )


@glance.register
def _glance(premium: Premium) -> Glance:
    return of_an_estimate(premium, premium.total, f"The premium by the {premium.measure.label} is")


def _needed(subject: Subject) -> str:
    premium, fitted, amount = subject.premium, subject.with_tail, subject.amount
    (low, high), basis = subject.ends, subject.basis
    confidence = f"({numbers.level(premium.confidence_level)} confidence)"
    if premium.total == math.inf:
        least = f" It is at least {amount(low)} {basis} {confidence}." if low < math.inf else ""
        return f"The claims have so heavy a tail that no premium may be enough.{least}"
    text = f"The premium needed is {amount(premium.total)} {basis}"
    if subject.policies > 1:
        text += f", or about {subject.total_money(premium.total)} for {subject.policies:,} policies"
    text += "."
    if high > low:
        where = f"lies between {amount(low)} and {amount(high)}"
        where = f"is at least {amount(low)}" if high == math.inf else where
        text += f" Allowing for the limited claims experience, it {where} {basis} {confidence}."
    if math.inf in (fitted.high, fitted.total):
        text += (
            " The data cannot bound it: they leave open claims so large that no premium would do."
        )
    elif fitted is not premium and fitted.high and fitted.high > high:
        text += f" With claims larger than any observed, it may be up to {amount(fitted.high)}."
    return text


def _assumptions(subject: Subject) -> Iterator[Assumption]:
    premium = subject.plug_in
    counted_by_period = premium.dispersion_p_value is not None
    if premium.model == "individual":
        yield Assumption("the policies are independent and alike")
    elif raised(premium.warnings, "count_law", "overdispersed"):
        yield Assumption(f"the number of claims is {premium.count.name}", False)
    else:
        held = True if counted_by_period else None
        yield Assumption(f"the number of claims is {premium.count.name}", held)
    fitted = subject.with_tail
    yield Assumption("the claims bound the premium", math.inf not in (fitted.total, fitted.high))
    yield Assumption("the claims are final, and at the prices and the exposure to be covered")


def methods(subject: Subject) -> list[Method]:
    """The passages for the appendix."""
    premium = subject.plug_in
    if premium.model == "individual":
        model = (
            "Policies are taken to be independent and alike. A policy's total claims follow the "
            "distribution of the policies observed, those with no claim included."
        )
        resampled = "the policies"
    else:
        model = (
            "Total claims are the sum of a random number of independent claims, whose sizes follow "
            "the distribution of the claims observed. The number of claims is "
            + (
                "Poisson, at the rate observed."
                if premium.count_estimated
                else f"taken as known to be {premium.count.name}."
            )
        )
        resampled = "the claims"
    bootstrap = f"The bootstrap repeats the estimate after reweighting {resampled} by "
    bootstrap += f"{_WEIGHTS[premium.resampling]}. "
    if premium.count_estimated:
        bootstrap += (
            "The rate of claims varies too: by resampling the periods where their counts vary "
            "more than a Poisson count, and otherwise as a Poisson count does. "
        )
    return [
        Method(
            f"Premium in the {premium.model} model",
            [
                f"{model} The plug-in estimate applies the risk measure to the resulting "
                "distribution of total claims, computed by the fast Fourier transform on a lattice "
                "that keeps each claim's mean. The normal approximation applies it to a normal "
                "distribution with the same mean and variance. Both follow the thesis of Lauer "
                "(2017).",
                f"{bootstrap}{_INTERVALS[premium.interval]}",
                "Claims are taken as final and at the price level of the period to be covered. No "
                "allowance is made for inflation, late reporting, a change in exposure, or events "
                "that strike many policies at once.",
            ],
            references=["Lauer 2017"],
        ),
        _TAIL,
    ]
