"""The conclusion on a premium in plain words, and the passages on method."""

import math
from collections.abc import Iterator

from riskval.base.caveats import raised
from riskval.base.words import sentences
from riskval.kinds.premium.section.subject import Subject
from riskval.premium import Premium
from riskval.premium.adequacy import clearly_rises
from riskval.report import Finding, numbers
from riskval.report.finding import Assumption, Method, tested
from riskval.report.glance import Glance, glance, of_an_estimate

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
_RISING = (
    "Do not record the premium as adequate. Decide what inflation and growth to expect, state "
    "them, and repeat the test. If the trends go on, the premium must rise."
)
_RESTATING = Method(
    "Restating past claims",
    [
        "Each claim is multiplied by the rise in prices from the middle of its period to the "
        "middle of the cover, divided by its share known so far, and then limited. The rate of "
        "claims is their number over the volume whose claims are known. A fitted trend is "
        "log-linear, by quasi-Poisson regression on time, and its error is part of the interval. "
        "Where no trend is stated, or the claims clearly outrun the one that is, a premium counts "
        "as adequate only if it is so under the fitted trends as well. These allowances come on "
        "top of each other. So with a 90% interval, the premium must hold with a chance of 92% "
        "under the fitted tail, and of 80% under trends that may be chance."
    ],
    references=[],
)
_TAIL = Method(
    "The fitted tail",
    [
        "The largest claims are replaced by a generalised Pareto distribution, fitted by maximum "
        "likelihood to their excesses over a threshold. Unless it was set, min(n/5, 3√n) of the n "
        "claims lie above that threshold, and at least ten. Claims at a limit count as censored. "
        "For the interval, the distribution's parameters are drawn from their posterior, and the "
        "other claims and their rate get Bayesian weights. The count is negative binomial, as far "
        "as the counts by period scatter more than a Poisson count or may do so. The upper end is "
        "unbounded where the data leave open a tail so heavy that the risk measure is infinite. An "
        "adequate premium must also hold with a tail fitted to the ten largest claims alone. If "
        "the largest is over four times the tenth largest, it must also survive three more claims "
        "of twice that size in the time observed."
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


_TOO_FEW = "The claims leave open whether it is enough."


def finding(subject: Subject) -> Finding:
    """The estimate and, given the premium charged, the verdict on it."""
    premium, adequacy, amount = subject.premium, subject.adequacy, subject.amount
    cover = f"the {premium.measure.label} of total claims over {subject.periods(subject.horizon)}"
    needed = "no finite amount" if premium.total == math.inf else amount(premium.total)
    if adequacy is None:
        return Finding(
            status="not_evaluated",
            verdict="Estimate",
            headline=f"The premium needed is {needed} {subject.basis}.",
            question=f"What premium covers {cover}?",
            criterion="",
            conclusion=_needed(subject),
            next_step="Add expenses and profit to arrive at a price.",
            assumptions=[*_assumptions(subject)],
        )
    charged, unbounded = subject.charged_amount(adequacy.charged), adequacy.required == math.inf
    _, high = subject.ends
    if adequacy.verdict == "adequate":
        judged = (
            f"reaches the {amount(adequacy.required)} that the criterion asks, so it is adequate"
        )
    elif adequacy.verdict == "inadequate":
        judged = "falls short by more than chance explains, so it is inadequate"
    elif unbounded or subject.if_rising or adequacy.charged >= max(high, premium.total):
        judged = "is therefore not shown adequate"
    else:
        judged = (
            f"is {'below' if adequacy.margin < 0 else 'not below'} the estimate, but the data are "
            "too uncertain to call it either adequate or inadequate"
        )
    checks = "with a fitted tail"
    if subject.trended:
        checks += ", and under the trends that the claims show"
    bound = "" if unbounded else f" That takes {amount(adequacy.required)} {subject.basis}."
    open_ended = unbounded and adequacy.verdict == "inconclusive"
    headline = f"The premium charged is {charged} {subject.basis}, against {needed} needed"
    next_step = _UNBOUNDED if open_ended else _NEXT_STEPS[adequacy.verdict]
    if adequacy.needed:
        rows = "policies" if premium.model == "individual" else "claims"
        next_step += f" About {numbers.about(adequacy.needed)} observed {rows} should settle this."
    if subject.if_rising and adequacy.charged < subject.if_rising:
        headline += f", or {amount(subject.if_rising)} if the trends go on"
        next_step = next_step if adequacy.status == "red" else _RISING
    return Finding(
        status=adequacy.status,
        verdict=adequacy.verdict.capitalize(),
        headline=sentences(
            f"{headline}.", _TOO_FEW if adequacy.verdict == "inconclusive" else None
        ),
        question=f"Does the premium charged, net of expenses, cover {cover}?",
        criterion=f"The premium is adequate if it reaches the upper end of the "
        f"{subject.interval_name} for the premium needed, and also holds {checks}.{bound} It is "
        "inadequate below the lower end. Otherwise the test is inconclusive.",
        conclusion=f"{_needed(subject)} The premium charged, {charged}, {judged}.",
        next_step=next_step,
        assumptions=[*_assumptions(subject)],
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
    if subject.if_rising:
        return (
            f"On the average of the past periods, the premium needed is {amount(premium.total)} "
            f"{basis}. But the claims rise, and if that goes on it is about "
            f"{amount(subject.if_rising)}."
        )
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
        text += f" {_with_the_fitted_tail(fitted)}, it may be up to {amount(fitted.high)}."
    return text


def _with_the_fitted_tail(fitted: Premium) -> str:
    """What it allows for beyond the plug-in estimate."""
    if raised(fitted.warnings, "overdispersed"):
        return "With a fitted tail, and numbers of claims that scatter as the past ones did"
    return "With claims larger than any observed"


def _assumptions(subject: Subject) -> Iterator[Assumption]:
    premium = subject.plug_in
    if premium.model == "individual":
        yield Assumption("the policies are independent and alike")
    else:
        text = f"the number of claims varies no more than a {premium.count.name} count does"
        if rejected := raised(premium.warnings, "count_law"):
            text = f"the number of claims is {premium.count.name}, as stated"
        failed = rejected or raised(premium.warnings, "overdispersed")
        yield tested(text, failed=failed, ran=premium.dispersion_p_value is not None)
    fitted = subject.with_tail
    # Under a limit per claim, any claims would.
    if (unbounded := math.inf in (fitted.total, fitted.high)) or premium.claim_limit is None:
        yield Assumption("the claims bound the premium", not unbounded)
    if premium.past:
        trends, periods = (premium.inflation, premium.growth), len(premium.past)
        stated, with_claims = any(trends), sum(bool(one.claims) for one in premium.past)
        yield tested(
            "the claims rise no faster than allowed for" if stated else "the claims do not rise",
            failed=subject.trended is not None and clearly_rises(subject.trended),
            # Claims cannot rise faster than trends that were fitted to them.
            ran=with_claims >= 2 and not all(trend and trend.fitted for trend in trends),
        )
        yield tested(
            "the latest claims are no fewer or smaller than the earlier ones suggest",
            failed=raised(premium.warnings, "immature"),
            ran=periods >= 3 and sum(bool(one.claims) for one in premium.past[:-1]) >= 2,
        )
        if stated:
            yield Assumption("prices and volume will be as assumed")
    else:
        yield Assumption("the claims are final, and at the prices and the exposure to be covered")
    if premium.large_claims_loading is None:
        yield Assumption("no large claim of a kind that is absent from the data can occur")
    else:
        yield Assumption("large claims are as rare and as large as stated")


def methods(subject: Subject) -> list[Method]:
    """The passages for the appendix."""
    premium = subject.plug_in
    if premium.model == "individual" and premium.count_estimated:
        model = (
            "Claims come whole, however long a policy is in force. So the policies with a claim "
            "are a Poisson number, at the rate observed for each unit of exposure, and their "
            "totals follow the distribution of those observed."
        )
        resampled = "those totals"
    elif premium.model == "individual":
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
                "No allowance is made for events that strike many policies at once.",
            ],
            references=["Lauer 2017"],
        ),
        _TAIL,
        *([_RESTATING] if premium.past else []),
    ]
