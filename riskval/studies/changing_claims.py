"""How often is a premium that falls short passed, when the claims change over time?"""

from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from riskval.base.arguments import Floats
from riskval.bootstrap.ranks import Indices
from riskval.measures import VaR
from riskval.premium import (
    CountLaw,
    collective_premium,
    compound_law,
    fitted_premium,
    premium_adequacy,
)
from riskval.studies import laws
from riskval.studies.comparison import compare, rate, show
from riskval.studies.design import Exhibit, Experiment, Setting, Study, Trials, by_setting
from riskval.studies.laws import Lognormal, Lomax, Severity, gamma_claims

_RESAMPLES, _MEASURE = 400, VaR(0.995)
TOO_LOW, FAIR, AMPLE, USEFUL = 0.07, 1.2, 1.35, 0.8


@dataclass(frozen=True)
class Book:
    """So many `years` of claims, with the `severity` and the `rate` that hold in the next.

    `large` is the share of the claims that are `times` as large. The spec states the `keys`.
    """

    severity: Lognormal | Lomax | Severity
    rate: float
    inflation: float = 0
    growth: float = 0
    developed: tuple[float, ...] = ()
    reported: tuple[float, ...] = ()
    dispersion: float = 1
    large: float = 0
    times: float = 1
    keys: dict[str, Any] = field(default_factory=dict, compare=False)
    years: int = 10

    def claims(self, rng: np.random.Generator) -> tuple[Floats, Indices]:
        ages = np.arange(self.years, 0.0, -1)
        means = self.rate * (1 + self.growth) ** -ages * self._known(self.reported)
        if extra := self.dispersion - 1:
            means = rng.gamma(means / extra, extra)
        years = np.repeat(np.arange(self.years), rng.poisson(means))
        amounts = self.severity.exceeded(1 - rng.random(years.size))
        amounts[rng.random(years.size) < self.large] *= self.times
        return amounts * ((1 + self.inflation) ** -ages * self._known(self.developed))[years], years

    def _known(self, shares: tuple[float, ...]) -> Floats:
        return np.append(np.ones(self.years - len(shares)), shares[::-1])


_SKEWED, _LIGHT, _YOUNG = Lognormal(0, 0.9), gamma_claims(2.5), (0.55, 0.75, 0.88, 0.95)
_BOTH = {"inflation": "fitted", "growth": "fitted"}
STEADY = "Steady, light claims"
BOOKS = {
    STEADY: Book(_LIGHT, 150),
    "Steady, skewed claims": Book(_SKEWED, 220),
    "Steady, light claims for 8 years": Book(_LIGHT, 150, years=8),
    "Lognormal claims with σ = 1": Book(Lognormal(0, 1), 200),
    "Pareto(2.5) claims": Book(Lomax(2.5, 1), 180),
    "Pareto(2) claims, 25 a year": Book(Lomax(2, 1), 25),
    "Inflation and growth of 1% each": Book(_LIGHT, 180, 0.01, 0.01, years=7),
    "Inflation of 4%": Book(_SKEWED, 220, inflation=0.04),
    "Inflation of 8%": Book(_SKEWED, 220, inflation=0.08),
    "Growth of 2%": Book(_SKEWED, 220, growth=0.02),
    "Amounts immature": Book(_SKEWED, 220, developed=_YOUNG),
    "Claims reported late": Book(_SKEWED, 220, reported=_YOUNG),
    "Count variance twice the mean": Book(_SKEWED, 220, dispersion=2),
    "0.5% large claims": Book(_LIGHT, 220, large=0.005, times=25),
    "0.2% large claims": Book(_LIGHT, 220, large=0.002, times=25),
    "0.4% large claims, 15 times as large": Book(Lognormal(0, 0.5), 120, large=0.004, times=15),
    "Inflation and growth, fitted": Book(_SKEWED, 220, 0.05, 0.03, keys=_BOTH),
    "Inflation and immaturity, stated": Book(
        _SKEWED, 220, 0.05, developed=_YOUNG, keys={"inflation": 0.05, "developed": _YOUNG}
    ),
}


@cache
def truth(book: Book) -> float:
    """The value at risk of the next year's total."""
    count = CountLaw.poisson(book.rate)
    if book.dispersion > 1:
        count = CountLaw.negative_binomial(book.rate, book.dispersion * book.rate)
    if not book.large:
        return laws.true_total(book.severity, count, _MEASURE)
    edges, middles = laws.tail_grid()
    sizes = np.outer([1, book.times], book.severity.exceeded(middles))
    weights = np.outer([1 - book.large, book.large], np.diff(edges))
    return compound_law(sizes.ravel(), count, _MEASURE, weights=weights.ravel()).value


def trial(book: Book, rng: np.random.Generator) -> list[bool]:
    """Whether the premium needed passes, and whether an ample one and a fair one do."""
    amounts, years = book.claims(rng)
    premium = collective_premium(
        amounts,
        _MEASURE,
        claim_periods=years,
        counts_by_period=np.bincount(years, minlength=book.years),
        n_resamples=_RESAMPLES,
        tolerance=1e-3,
        rng=rng,
        **book.keys,
    )
    judge = partial(
        premium_adequacy,
        premium,
        fitted=fitted_premium(premium, rng=rng),
        rng=int(rng.integers(2**63)),
    )
    ample = judge(AMPLE * truth(book))
    short_passes, fair_passes = (
        ample.required <= charged and judge(charged).status == "green"
        for charged in (truth(book), FAIR * truth(book))
    )
    return [short_passes, ample.status == "green", fair_passes]


def experiments(setting: Setting) -> dict[Any, Experiment]:
    count = by_setting(setting, quick=2, full=500)
    return {name: Experiment(partial(trial, book), count) for name, book in BOOKS.items()}


def summarise(trials: Trials) -> Study:
    wrong = [
        compare(name, rate(rows[:, 0]), TOO_LOW, rule="at_most") for name, rows in trials.items()
    ]
    passed = [
        compare(name, rate(rows[:, 1]), USEFUL, rule="at_least")
        if name == STEADY
        else show(name, rate(rows[:, 1]))
        for name, rows in trials.items()
    ]
    seen = max(row.value for row in wrong)
    return Study(
        title="Premiums on claims that change",
        source="The verdict's own promise",
        design="Ten years of dated claims are observed, and the next is priced by value at risk at "
        "99.5%. Skewed claims are lognormal and light ones gamma, mostly 150 to 220 a year. "
        "Large ones are 25 times the usual size. Immature years have 55%, 75%, 88% and 95% of "
        "their final figures. Unless a row says so, the spec states nothing of this.",
        effort=f"{len(trials[STEADY]):,} trials for each case, with {_RESAMPLES} resamples.",
        lesson=f"A premium just short of the need passed in at most {seen:.1%} of the trials. "
        f"On steady, light claims, {AMPLE} times the need "
        f"passed in {trials[STEADY][:, 1].mean():.0%}.",
        exhibits=[
            Exhibit(
                "changing_greens",
                "How often a premium just short of the need is called adequate.",
                wrong,
                against="Promised",
            ),
            Exhibit(
                "changing_ample",
                f"How often {AMPLE} times the need is called adequate.",
                passed,
                against="Promised",
            ),
            Exhibit(
                "changing_fair",
                f"How often {FAIR} times the need is called adequate.",
                [show(name, rate(rows[:, 2])) for name, rows in trials.items()],
                against="Promised",
            ),
        ],
    )
