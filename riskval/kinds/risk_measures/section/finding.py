"""The conclusion on a risk figure in plain words, and the passages on method."""

import math
from collections.abc import Iterator, Sequence

from riskval.base.caveats import raised
from riskval.base.words import sentences
from riskval.estimators import Estimate, diagnostics
from riskval.estimators.survey import THIN, LimitTest
from riskval.kinds.risk_measures.section.wording import Subject, confidence, meaning
from riskval.report import Finding, numbers
from riskval.report.comparison import at_a_cliff
from riskval.report.finding import Assumption, Method, tested
from riskval.report.glance import Glance, glance, of_an_estimate

_VERDICTS = {
    "within": "Within the limit",
    "inconclusive": "Inconclusive",
    "beyond_data": "Too few data",
    "dependent": "Dependence ignored",
    "exceeded": "Above the limit",
}
_INTERVALS = Method(
    "Risk measures and their intervals",
    [
        "The empirical estimator applies a measure to the sample itself. Its interval comes from "
        "resampling (Beutner and Zähle, 2018). Efron's bootstrap draws the observations with "
        "replacement, and the Bayesian and multiplier bootstraps give them random weights; all "
        "three take the observations to be independent. The blockwise and circular bootstraps draw "
        "stretches of consecutive observations, which keeps the dependence within a stretch.",
        "The percentile interval spans the middle of the resampled estimates, and the basic "
        "interval mirrors it about the estimate. The plug-in standard error comes from each "
        "observation's influence on the empirical estimate, without resampling. An interval covers "
        "sampling error only, and takes the observations to come from one unchanging distribution.",
        "The tail index comes from a generalised Pareto distribution fitted to the worst losses. "
        "Serial dependence is tested by Ljung–Box tests of the losses and of their size, at ten "
        f"lags and a level of {numbers.level(diagnostics.DEPENDENCE_LEVEL)}.",
    ],
    references=["Beutner and Zähle 2018"],
)
_WEIGHTS = Method(
    "Weights and groups",
    [
        "A measure is that of the distribution in which each observation has its weight. "
        "Observations are resampled with their weights, and those of one group together. The "
        "number that carry a figure is Kish's effective size: that of independent, equally likely "
        "observations which would tell as much."
    ],
    references=[],
)
_PARETO = Method(
    "The Pareto estimator",
    [
        "The worst losses are replaced by a generalised Pareto distribution, fitted by maximum "
        "likelihood to their excesses over a threshold. Unless it was set, min(n/5, 3√n) of the n "
        "losses lie above it, and at least ten. For the interval, the distribution's parameters "
        "are drawn from their posterior and the other losses get Bayesian weights. A tail counts "
        f"as thin with under {THIN} observations, and as heavy with an index of 2.5 or less; with "
        f"under {10 * THIN:,} observations, an index below 20 is heavy enough."
    ],
    references=[],
)
_GARCH = Method(
    "GARCH resampling",
    [
        "A GARCH(1, 1) model, in which losses and gains may raise the volatility by different "
        "amounts, is fitted by the normal likelihood, and its parameters are drawn from "
        "their posterior. For each draw, resampled residuals give both the model's long-run figure "
        "and an estimate along the volatility observed. The gaps between the two give the interval."
    ],
    references=[],
)
_OVERLAP = Method(
    "Overlapping observations",
    [
        "The estimate uses every observation. Its interval is that of as many independent ones as "
        "fit into the history without overlap, taken at even quantiles. For value at risk it comes "
        "from the binomial distribution of their order statistics."
    ],
    references=[],
)
_KERNELS = Method(
    "Kernel estimators",
    [
        "These follow Biswas and Sen (2023), with bandwidths that scale with the data. The kernel "
        "estimator applies the measure to a smoothed distribution function. The transformed one "
        "smooths that function again on the scale of probabilities, reflected at 0 and 1. The "
        "kernel quantile estimator averages neighbouring order statistics, and Chen's (2008) gives "
        "the tail of expected shortfall a soft edge. A bandwidth is the half-width of "
        "Epanechnikov's kernel: chosen from the data unless it was set, and held fixed across "
        "resamples. The intervals do not allow for the bias that smoothing adds."
    ],
    references=["Biswas and Sen 2023", "Chen 2008"],
)


def finding(subject: Subject, lead: Estimate, test: LimitTest | None) -> Finding:
    """The question, the criterion, the result and the next step, for the headline estimate."""
    found = _finding(subject, lead, test)
    return at_a_cliff(found, lead.cliff, lead.measure.label, subject.observed)


def _finding(subject: Subject, lead: Estimate, test: LimitTest | None) -> Finding:
    name, value = lead.measure.label, subject.amount(lead.value, lead)
    opening = {
        "general": f"The {name}{subject.holding()} is",
        "margin": f"The margin needed{subject.holding()}, by the {name}, is",
        "downside": f"The downside risk{subject.holding()}, by the {name}, is",
    }[subject.purpose]
    result = f"{opening} {value}. {_uncertainty(subject, lead)}"
    what = {"general": name, "margin": "margin needed", "downside": "downside risk"}[
        subject.purpose
    ]
    headline = f"The {what} is {value}"
    defined = f"The {name} is {meaning(lead.measure)}."
    limited = None
    if lead.warnings and not _beyond_data(lead):
        limited = "The interval has limitations, listed in this report."
    if test is None:
        return Finding(
            status="not_evaluated",
            verdict="For information",
            headline=f"{headline}.",
            question=f"How large is the {what}, and how sure is that figure?",
            criterion=f"{defined} No limit was set, so the figure is not rated.",
            conclusion=sentences(result, limited),
            next_step="Where a decision rests on this figure, allow for the whole interval.",
            assumptions=[*_assumptions(lead)],
        )
    bound = "margin held" if subject.purpose == "margin" else "limit"
    limit = subject.stated(test.limit)
    status = test.status
    verdict = _VERDICTS[test.verdict]
    if subject.purpose == "margin":
        verdict = {"green": "Margin suffices", "red": "Margin too low"}.get(status, verdict)
    judged = {
        "within": f"That is within the {bound} of {limit}.",
        "exceeded": f"The whole interval is above the {bound} of {limit}.",
        "inconclusive": f"The estimate is {'above' if test.headroom < 0 else 'within'} the {bound} "
        f"of {limit}, but too uncertain to settle the question.",
        "beyond_data": f"The data therefore cannot show it to be within the {bound} of {limit}.",
        "dependent": f"That is within the {bound} of {limit}, but the losses depend on each other "
        "in a way that this interval ignores.",
    }[test.verdict]
    if test.cross_checks:
        widest = max(test.cross_checks, key=lambda check: check.high or 0)
        why = "lasting volatility" if widest.garch else "losses larger than any observed"
        reach = (
            f"up to {subject.amount(widest.high, lead)}"
            if widest.high != math.inf
            else "of any size"
        )
        so = "That is still" if test.verdict == "within" else "So it is not shown to be"
        judged = f"Allowing also for {why}, it may be {reach}. {so} within the {bound} of {limit}."
    against = f"{limit} held" if subject.purpose == "margin" else f"a limit of {limit}"
    left_open = "The data leave open whether the true figure is within that."
    return Finding(
        status=status,
        verdict=verdict,
        headline=sentences(
            f"{headline}, against {against}.", left_open if status == "amber" else None
        ),
        question=f"Does the margin of {limit} cover the risk?"
        if subject.purpose == "margin"
        else f"Is the {what} within the limit of {limit}?",
        criterion=f"{defined} The status is green if its {confidence(lead)} interval lies wholly "
        f"within the {bound}, red if it lies wholly above, and otherwise amber. On a thin or "
        "heavy tail, a green must hold under a fitted one too; on a dependent series, it must "
        "allow for that dependence.",
        conclusion=sentences(result, judged, limited),
        next_step=_next_step(subject, test),
        assumptions=[*_assumptions(lead)],
    )


@glance.register
def _glance(result: Estimate) -> Glance:
    return of_an_estimate(result, result.value, f"The {result.measure.label} is")


def _beyond_data(lead: Estimate) -> bool:
    return raised(lead.warnings, "beyond_data") and lead.estimator != "pareto"


def _assumptions(lead: Estimate) -> Iterator[Assumption]:
    caveats = lead.warnings
    yield Assumption("the sample reaches the level", not raised(caveats, "beyond_data"))
    failed = raised(caveats, "serial_dependence", "short_blocks", "overlap")
    if failed or lead.block_length or lead.garch:
        # No test shows that blocks or a GARCH model catch all dependence.
        text = "the resampling allows for any dependence between the losses"
        yield tested(text, failed=failed, ran=False)
    else:
        which = "losses that do not overlap" if lead.overlap > 1 else "the losses"
        yield tested(
            f"{which} are independent", failed=False, ran=lead.dependence_p_value is not None
        )
    yield Assumption("future losses follow the same distribution as these")


def _uncertainty(subject: Subject, lead: Estimate) -> str:
    low, high = subject.amount(lead.low, lead), subject.amount(lead.high, lead)
    if _beyond_data(lead):
        return "The sample hardly reaches losses so rare, so the true figure may be far higher."
    if lead.low == math.inf:
        return "The tail is too heavy for this measure."
    if lead.low == lead.high:
        return "The losses that decide it are equal, so its uncertainty cannot be measured."
    if lead.low == -math.inf and lead.high == math.inf:
        return "The sample is too small to bound it."
    where = f"lies between {low} and {high}"
    if lead.high == math.inf:
        where = f"is at least {low}, with no upper bound from so small a sample"
    elif lead.low == -math.inf:
        where = f"is at most {high}"
    return f"Allowing for sampling error, it {where} ({confidence(lead)} confidence)."


def _next_step(subject: Subject, test: LimitTest) -> str:
    margin = subject.purpose == "margin"
    if test.verdict == "within":
        return "No action beyond the regular review."
    if test.verdict == "exceeded":
        if margin:
            return "Raise the margin, or reduce the position."
        return (
            "Escalate the breach under the firm's policy, and reduce the risk or review the limit."
        )
    if test.verdict == "beyond_data":
        return "Obtain more observations, or set the limit at a level that the sample reaches."
    if test.verdict == "dependent" and raised(test.warnings, "overlap"):
        return "Check how many rows one observation spans, and state that as 'overlap'."
    if test.verdict == "dependent":
        return (
            "Run it again with resampling that allows for the dependence: garch for market data, "
            "blockwise for other series, or groups for scenarios."
        )
    settles = "No number of observations is likely to settle this."
    if test.needed:
        settles = f"About {numbers.about(test.needed)} observations should settle this."
    if margin:
        return f"{settles} Until then, consider raising the margin to the interval's upper end."
    return f"{settles} Until then, do not record the limit as met."


def methods(estimates: Sequence[Estimate]) -> list[Method]:
    """The passages for the appendix."""
    used = {result.estimator for result in estimates}
    needed = [
        (_KERNELS, used - {"empirical", "pareto"}),
        (_PARETO, "pareto" in used),
        (_GARCH, any(result.garch for result in estimates)),
        (_OVERLAP, any(result.overlap > 1 for result in estimates)),
        (_WEIGHTS, any(result.weighted or result.n_groups for result in estimates)),
    ]
    return [_INTERVALS, *(method for method, wanted in needed if wanted)]
