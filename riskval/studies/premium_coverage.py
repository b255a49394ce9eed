"""Do premium intervals cover the true premium, and how often is one that falls short passed?"""

import math
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from riskval.base.arguments import Floats
from riskval.measures import parse_measure
from riskval.premium import (
    CountLaw,
    Premium,
    collective_premium,
    fitted_premium,
    individual_premium,
    premium_adequacy,
)
from riskval.studies import laws
from riskval.studies.comparison import Comparison, compare, median, rate, show
from riskval.studies.design import Exhibit, Experiment, Setting, Study, Trials, by_setting
from riskval.studies.laws import Lognormal, Lomax, Severity, gamma_claims

_RESAMPLES, _YEARS, _POLICIES = 400, 10, 200
COVERAGE, TOO_LOW = 0.83, 0.07
# Stands for an end that the data do not bound, as a multiple of the truth.
_UNBOUNDED = 1e6


@dataclass(frozen=True)
class Case:
    """Ten years of claims at a `rate`, or so many observed `policies` to price 200."""

    severity: Lomax | Lognormal | Severity
    measure: str
    rate: float = 0
    policies: int = 0
    limit: float | None = None
    dispersion: float = 1
    resampling: Any = "efron"

    def __str__(self) -> str:
        parts = [
            str(self.severity),
            f"{self.rate:g} a year" if self.rate else f"{self.policies:,} policies",
            f"limit {self.limit:g}" if self.limit else "",
            "overdispersed" if self.dispersion > 1 else "",
            "" if self.resampling == "efron" else "Bayesian",
            self.measure.replace("es(", "ES ").replace("var(", "VaR ").rstrip(")"),
        ]
        return ", ".join(filter(None, parts))

    def plug_in(self, rng: np.random.Generator) -> Premium:
        options: dict[str, Any] = {"n_resamples": _RESAMPLES, "tolerance": 1e-3, "rng": rng}
        options |= {"claim_limit": self.limit, "resampling": self.resampling}
        if not self.rate:
            claims = self.severity.exceeded(1 - rng.random(self.policies))
            claims *= rng.random(self.policies) < laws.CLAIM_PROBABILITY
            return individual_premium(claims, self.measure, n_policies=_POLICIES, **options)
        extra = self.dispersion - 1
        counts = rng.poisson(
            rng.gamma(self.rate / extra, extra, _YEARS) if extra else self.rate, _YEARS
        )
        claims = self.severity.exceeded(1 - rng.random(counts.sum()))
        return collective_premium(claims, self.measure, counts_by_period=counts, **options)


def _weibull(s: Floats) -> Floats:
    return np.log(s) ** 2


def _reported(s: Floats) -> Floats:
    return 1000 / np.sqrt(s)


def _burr(s: Floats) -> Floats:
    return np.sqrt(s ** (-1 / 1.25) - 1)


_LIGHT, _HEAVY, _DANISH, _GAMMA = Lomax(10, 90), Lomax(3, 20), Lomax(2.3, 1), gamma_claims(2)
CASES = (
    Case(_LIGHT, "es(95%)", policies=200),
    Case(_LIGHT, "es(95%)", policies=200, resampling="bayesian"),
    Case(_LIGHT, "es(95%)", policies=2000),
    Case(_HEAVY, "es(95%)", policies=200),
    Case(_HEAVY, "var(95%)", policies=200),
    Case(_HEAVY, "es(95%)", policies=2000),
    Case(_GAMMA, "es(99.5%)", 50),
    Case(Lognormal(0, 1), "es(99.5%)", 50),
    Case(Severity("Weibull(0.5)", _weibull), "es(99.5%)", 50),
    Case(_DANISH, "var(99.5%)", 200),
    Case(_DANISH, "es(99.5%)", 200),
    Case(Severity("Burr(2, 1.25)", _burr), "es(99%)", 100),
    Case(Severity("Pareto(2) from 1,000", _reported), "var(99.5%)", 20),
    Case(Lomax(1.2, 1), "es(99.5%)", 50, limit=200),
    Case(_GAMMA, "es(99.5%)", 50, dispersion=4),
)


@cache
def truth(case: Case) -> float:
    count = CountLaw.binomial(_POLICIES, laws.CLAIM_PROBABILITY)
    if case.dispersion > 1:
        count = CountLaw.negative_binomial(case.rate, case.dispersion * case.rate)
    elif case.rate:
        count = CountLaw.poisson(case.rate)
    return laws.true_total(
        case.severity, count, parse_measure(case.measure), case.limit or math.inf
    )


def trial(number: int, rng: np.random.Generator) -> Floats:
    """The ends of both intervals over the truth, and whether the true premium passes under each."""
    case = CASES[number]
    plug_in, needed = case.plug_in(rng), truth(case)
    fitted = fitted_premium(plug_in, rng=rng)
    ends = np.array([fitted.low, fitted.high, plug_in.low, plug_in.high]) / needed
    passed = [
        needed >= fitted.total and premium_adequacy(p, needed, fitted=fitted).verdict == "adequate"
        for p in (fitted, plug_in)
    ]
    return np.append(np.minimum(ends, _UNBOUNDED), passed)


def experiments(setting: Setting) -> dict[Any, Experiment]:
    count = by_setting(setting, quick=8, full=1000)
    return {str(case): Experiment(partial(trial, i), count) for i, case in enumerate(CASES)}


def _upper_end(case: str, highs: Floats) -> Comparison:
    if case == str(CASES[6]):
        return compare(case, median(highs), 1.15, rule="at_most")
    return show(case, median(highs))


def summarise(trials: Trials) -> Study:
    cases = trials.items()
    covered, plug_in = (
        {case: rate((rows[:, at] <= 1) & (rows[:, at + 1] >= 1)) for case, rows in cases}
        for at in (0, 2)
    )
    # Whichever estimate leads, a pass needs the fitted interval to lie below the premium.
    low = [compare(case, rate(rows[:, 1] < 1), TOO_LOW, rule="at_most") for case, rows in cases]
    passed = [
        compare(case, rate(rows[:, 4] + rows[:, 5]), TOO_LOW, rule="at_most")
        for case, rows in cases
    ]
    bounded = {
        case: rows[:, 1] for case, rows in cases if np.quantile(rows[:, 1], 0.8) < _UNBOUNDED
    }
    exhibits = [
        Exhibit(
            "fitted_coverage",
            "How often the 90% interval with a fitted tail covers the true premium.",
            [compare(case, share, COVERAGE, rule="at_least") for case, share in covered.items()],
            against="Promised",
        ),
        Exhibit("fitted_too_low", "How often it lies wholly below it.", low, against="Promised"),
        Exhibit(
            "wrong_greens",
            "How often a premium just short of the need is called adequate.",
            passed,
            against="Promised",
        ),
        Exhibit(
            "fitted_upper_end",
            "The median upper end over the true premium, where the data mostly give one.",
            [_upper_end(case, highs) for case, highs in bounded.items()],
            unit="number",
            against="Promised",
        ),
        Exhibit(
            "plug_in_coverage",
            "How often the plug-in interval covers the true premium.",
            [show(case, share) for case, share in plug_in.items()],
        ),
    ]
    worst = [min(share.value for share in shares.values()) for shares in (covered, plug_in)]
    return Study(
        title="Premiums on heavy tails",
        source="The intervals' own promise",
        design=(
            "Claims are drawn from a known distribution, so that the true premium is known. Rows "
            "with policies price 200 policies whose chance of a claim is 0.1. The others observe "
            "ten years and price one. A 90% interval is to cover the truth in at least 83% of the "
            "trials, and to lie wholly below it in at most 7%."
        ),
        effort=f"{len(next(iter(trials.values()))):,} trials for each case, with {_RESAMPLES} "
        "resamples.",
        lesson=f"With a fitted tail the interval covers in at least {worst[0]:.0%} of the trials, "
        f"and the plug-in one in as few as {worst[1]:.0%}. At worst, a premium that fell short "
        f"passed in {max(row.value for row in passed):.1%}.",
        exhibits=exhibits,
    )
