"""Beutner and Zähle (2018): do bootstrap intervals of expected shortfall cover the truth?

The paper proves that they do in the limit, and has no simulation. The reference is therefore the
confidence level itself.
"""

import math
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
from scipy.special import gammaincc, gammaln

from riskval.estimators import estimate
from riskval.measures import ExpectedShortfall
from riskval.premium import CountLaw, collective_premium, individual_premium
from riskval.studies import laws
from riskval.studies.comparison import Comparison, Known, compare, rate, show
from riskval.studies.design import Exhibit, Experiment, Setting, Study, Trials, by_setting

_MEASURE, _CONFIDENCE, _RESAMPLES, _CORRELATION = ExpectedShortfall(0.95), 0.9, 400, 0.5
_CLAIMS_A_YEAR, _POLICIES = 20, 200
_SINGLE = {
    "Efron": ("efron", "Lognormal"),
    "Bayesian": ("bayesian", "Lognormal"),
    "Poisson multipliers": ("multiplier", "Lognormal"),
    "Blockwise": ("blockwise", "Normal"),
    "Circular": ("circular", "Normal"),
    "Efron, misused on a dependent series": ("efron", "Normal"),
}
_COMPOUND = ("Known count, basic interval", "Known count", "Estimated count", "Individual model")
_LOSSES, _CLAIMS = (400, 4000), (100, 1000)

_SMALL_SAMPLES = Known(
    "Intervals cover less often than stated when the tail is thinly observed",
    "The theory holds in the limit. A sample that misses its largest losses gives a low estimate "
    "and a narrow interval at once, so most misses have the truth above the interval. Blocks also "
    "leave out some of the dependence. The shortfall shrinks as the sample grows.",
    limitation=True,
)
_NO_LOADING = Known(
    "Lauer's asymptotic interval is too narrow",
    "It allows for the error of expected claims, but not for that of the risk loading. riskval "
    "shows it for comparison, and uses the bootstrap.",
    0.5,
    _CONFIDENCE,
)


def _single(resampling: Any, law: str, n: int, rng: np.random.Generator) -> list:
    dependent = law == "Normal"
    losses = laws.autoregression(n, _CORRELATION, rng) if dependent else laws.draw(law, n, rng)
    result = estimate(losses, _MEASURE, resampling=resampling, n_resamples=_RESAMPLES, rng=rng)
    return [result.low, result.high]


def _compound(model: str, n: int, rng: np.random.Generator) -> list:
    """Both intervals from about n exponential claims."""
    options: dict[str, Any] = {"n_resamples": _RESAMPLES, "tolerance": 1e-3, "rng": rng}
    if model == "Individual model":
        observed = round(n / laws.CLAIM_PROBABILITY)
        claims = rng.exponential(size=observed) * (rng.random(observed) < laws.CLAIM_PROBABILITY)
        result = individual_premium(claims, _MEASURE, n_policies=_POLICIES, **options)
    elif model == "Estimated count":
        claims, years = rng.exponential(size=rng.poisson(n)), n / _CLAIMS_A_YEAR
        result = collective_premium(claims, _MEASURE, observed_periods=years, **options)
    else:
        options |= {"interval": "basic"} if "basic" in model else {}
        count = CountLaw.poisson(_CLAIMS_A_YEAR)
        result = collective_premium(rng.exponential(size=n), _MEASURE, count=count, **options)
    return [result.low, result.high, result.asymptotic_low, result.asymptotic_high]


@cache
def true_total(individual: bool) -> float:
    """Expected shortfall of total claims in closed form; k claims are gamma distributed."""
    from scipy.optimize import brentq

    k, p = np.arange(1, _POLICIES + 1), laws.CLAIM_PROBABILITY
    logs = k * math.log(_CLAIMS_A_YEAR) - _CLAIMS_A_YEAR
    if individual:
        logs = gammaln(_POLICIES + 1) - gammaln(_POLICIES + 1 - k)
        logs += k * math.log(p) + (_POLICIES - k) * math.log1p(-p)
    chances, tail = np.exp(logs - gammaln(k + 1)), float(_MEASURE.tail_probability)
    quantile = brentq(lambda x: chances @ gammaincc(k, x) - tail, 0, 200)
    return float(chances @ (k * gammaincc(k + 1, quantile)) / tail)


def experiments(setting: Setting) -> dict[Any, Experiment]:
    plan = {}
    for (name, design), n in product(_SINGLE.items(), _LOSSES):
        count = by_setting(setting, quick=60 if n == _LOSSES[0] else 10, full=1000)
        plan[name, n] = Experiment(partial(_single, *design, n), count)
    for name, n in product(_COMPOUND, _CLAIMS):
        count = by_setting(setting, quick=30 if n == _CLAIMS[0] else 10, full=1000)
        plan[name, n] = Experiment(partial(_compound, name, n), count)
    return plan


def _row(case: str, ends: Any, truth: float, known: Known | None) -> Comparison:
    covered = rate((ends[:, 0] <= truth) & (truth <= ends[:, 1]))
    return compare(case, covered, _CONFIDENCE, known=known) if known else show(case, covered)


def summarise(trials: Trials) -> Study:
    small, large = (_SMALL_SAMPLES.within(low, _CONFIDENCE) for low in (0.75, 0.86))
    single = [
        _row(
            f"{name}, n = {n:,}",
            trials[name, n],
            laws.true_value(law, _MEASURE),
            None if "misused" in name else known,
        )
        for (name, (_, law)), (n, known) in product(
            _SINGLE.items(), zip(_LOSSES, (small, large), strict=True)
        )
    ]
    compound = [
        _row(f"{name}, {n:,} claims", trials[name, n], true_total("Individual" in name), known)
        for name, (n, known) in product(_COMPOUND, zip(_CLAIMS, (small, large), strict=True))
    ]
    asymptotic = [
        _row(
            f"Lauer's asymptotic interval, {n:,} claims",
            trials["Estimated count", n][:, 2:],
            true_total(False),
            _NO_LOADING,
        )
        for n in _CLAIMS
    ]
    few, many = ([r.value for r in single[at::2] if r.reference] for at in (0, 1))
    counts = sorted({len(rows) for rows in trials.values()})
    count = f"{counts[0]:,}" + (f" to {counts[-1]:,}" if len(counts) > 1 else "")
    return Study(
        title="Coverage of bootstrap intervals",
        source="Beutner and Zähle",
        design="A 90% interval for expected shortfall at 95% should hold the true value in 90% of "
        "the trials. The multiplier schemes get independent lognormal losses. The block schemes "
        "get a normal series in which neighbours have a correlation of 0.5. The compound bootstrap "
        "prices about 20 exponential claims a year, whose total is known in closed form.",
        effort=f"{count} trials for each case, with {_RESAMPLES} resamples. The paper proves "
        "coverage in the limit and has no simulation.",
        lesson=f"With 20 losses in the tail, the intervals cover in {min(few):.0%} to "
        f"{max(few):.0%} of the trials; with 200, in {min(many):.0%} to {max(many):.0%}.",
        exhibits=[
            Exhibit(
                "coverage_single",
                "How often the basic interval covers the expected shortfall of a single risk.",
                single,
                against="Promised",
            ),
            Exhibit(
                "coverage_compound",
                "How often the interval covers the premium; a percentile interval unless stated.",
                [*compound, *asymptotic],
                against="Promised",
            ),
        ],
    )
