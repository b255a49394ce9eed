"""Wrong verdicts on histories that say less than their length suggests."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from riskval.backtest import Forecasts, review_forecasts
from riskval.base.arguments import Floats
from riskval.estimators import estimate
from riskval.estimators.survey import against_limit
from riskval.measures import parse_measure
from riskval.studies import laws
from riskval.studies.comparison import compare, rate, show
from riskval.studies.design import Exhibit, Experiment, Setting, Study, Trials, by_setting

_RESAMPLES, _LONG_RUN, _MONTHS = 300, 4_000_000, 12
WRONG, AMPLE = 0.07, 1.75
Law = Callable[[int, np.random.Generator], Floats]


def yearly(n: int, rng: np.random.Generator, freedom: float = math.inf) -> Floats:
    """A year's loss, taken every month. Without `freedom`, it is standard normal."""
    size = n + _MONTHS - 1
    months = rng.normal(size=size) if freedom == math.inf else rng.standard_t(freedom, size)
    return np.convolve(months, np.ones(_MONTHS), "valid") / math.sqrt(_MONTHS)


def with_catastrophes(n: int, rng: np.random.Generator) -> Floats:
    return rng.normal(size=n) + (rng.random(n) < 1 / 20) * rng.lognormal(2, 0.6, n)


def with_leverage(n: int, rng: np.random.Generator, freedom: int = 0) -> Floats:
    return laws.garch(n, rng, shock=0.075, memory=0.905, freedom=freedom, leverage=0.9)[0]


@dataclass(frozen=True)
class Case:
    law: Law
    n: int
    measure: str
    keys: dict[str, Any] = field(default_factory=dict, compare=False)


_HEAVY, _STATED, _GARCH = partial(yearly, freedom=5), {"overlap": _MONTHS}, {"resampling": "garch"}
CASES = {
    "20 overlapping years, VaR 80%": Case(_HEAVY, 240, "var(80%)", _STATED),
    "20 overlapping years, VaR 95%": Case(_HEAVY, 240, "var(95%)", _STATED),
    "40 overlapping years, VaR 90%": Case(_HEAVY, 480, "var(90%)", _STATED),
    "40 overlapping years, ES 90%": Case(_HEAVY, 480, "es(90%)", _STATED),
    "40 overlapping years, not stated, in blocks": Case(
        _HEAVY, 480, "var(90%)", {"resampling": "blockwise"}
    ),
    "25 years with catastrophes, fitted VaR 99.5%": Case(
        with_catastrophes, 25, "var(99.5%)", {"estimator": "pareto"}
    ),
    "GARCH with leverage, ES 97.5%": Case(with_leverage, 2500, "es(97.5%)", _GARCH),
    "The same with t(8) shocks": Case(partial(with_leverage, freedom=8), 2500, "es(97.5%)", _GARCH),
}
# The years observed, and the level of the value at risk.
BACKTESTS = {"20 overlapping years at 95%": (20, 0.95), "40 overlapping years at 90%": (40, 0.9)}


@cache
def truth(name: str) -> float:
    case = CASES[name]
    return parse_measure(case.measure)(case.law(_LONG_RUN, np.random.default_rng(99)))


def limit_trial(name: str, rng: np.random.Generator) -> list[bool]:
    """Whether a limit on the truth is green, whether it is red, and whether an ample one passes."""
    case = CASES[name]
    found = estimate(
        case.law(case.n, rng), case.measure, n_resamples=_RESAMPLES, rng=rng, **case.keys
    )
    tests = [against_limit(found, times * truth(name), rng=rng) for times in (1, AMPLE)]
    tight, ample = (test and test.status for test in tests)
    return [tight == "green", tight == "red", ample == "green"]


def backtest_trial(years: int, level: float, rng: np.random.Generator) -> list[bool]:
    """Whether a sound model is red, whether it is green, and whether half of its VaR is."""
    losses, statuses = yearly(years * _MONTHS, rng), []
    for share in (1, 0.5):
        models = {"Model": Forecasts(var=np.full(losses.size, share * ndtri(level)))}
        review = review_forecasts(losses, models, level=level, overlap=_MONTHS, n_simulations=999)
        statuses.append(review.status)
    return [statuses[0] == "red", statuses[0] == "green", statuses[1] == "green"]


def experiments(setting: Setting) -> dict[Any, Experiment]:
    count = by_setting(setting, quick=4, full=500)
    limits = {name: Experiment(partial(limit_trial, name), count) for name in CASES}
    return limits | {
        name: Experiment(partial(backtest_trial, *design), count)
        for name, design in BACKTESTS.items()
    }


def summarise(trials: Trials) -> Study:
    def rows(names: Any, column: int, most: float | None = None) -> list[Any]:
        rates = {name: rate(trials[name][:, column]) for name in names}
        return [
            show(name, share) if most is None else compare(name, share, most, rule="at_most")
            for name, share in rates.items()
        ]

    exhibit = partial(Exhibit, against="Promised")
    greens = rows(CASES, 0, WRONG)
    # An overlap that is not stated withholds green, but leaves the interval too narrow.
    stated = [
        name for name, case in CASES.items() if "overlap" in case.keys or case.law is not _HEAVY
    ]
    return Study(
        title="Limits and backtests on short histories",
        source="The verdicts' own promise",
        design="A limit lies on the true figure, so that green and red are both wrong. Overlapping "
        "years are sums of twelve months, with t(5) shocks for the limits and normal ones for the "
        "backtests. A catastrophe comes once in 20 years. The GARCH series have 2,500 days.",
        effort=f"{len(next(iter(trials.values()))):,} trials for each case, with {_RESAMPLES} "
        "resamples.",
        lesson=f"At worst, a limit was wrongly green in {max(row.value for row in greens):.1%} of "
        "the trials. A history that expects less than one loss beyond the level is never green.",
        exhibits=[
            exhibit("short_greens", "How often the limit is wrongly green.", greens),
            exhibit("wrong_reds", "How often it is wrongly red.", rows(stated, 1, WRONG)),
            exhibit("short_ample", f"How often {AMPLE} times the truth is green.", rows(CASES, 2)),
            exhibit("backtest_reds", "How often a sound model is red.", rows(BACKTESTS, 0, 0.002)),
            exhibit("backtest_greens", "How often it is green.", rows(BACKTESTS, 1)),
            exhibit("backtest_misses", "How often half of its VaR is green.", rows(BACKTESTS, 2)),
        ],
    )
