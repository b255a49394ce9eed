"""The tests of proxies, reserves, valuation scenarios and calibrations, on known truths."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from riskval.base.arguments import Floats
from riskval.examples import parts as made
from riskval.studies import part_trials as drawn
from riskval.studies.comparison import Comparison, Known, compare, rate, show
from riskval.studies.design import Exhibit, Experiment, Setting, Study, Trials, by_setting
from riskval.studies.part_trials import (
    CalibrationCase,
    LargeClaims,
    MartingaleCase,
    ProxyCase,
    ReservesCase,
)

_WRONG, _COVERED = 0.07, 0.85
Fault = Callable[[Floats, np.random.Generator], Floats]


def _too_low(share: float) -> Fault:
    return lambda factors, rng: share * (factors[0] + factors[1])


def _omitted(size: float, shocks: made.Shocks = made.normal) -> Fault:
    return lambda factors, rng: size * shocks(rng, factors[0].shape)


def _jumps(chance: float, size: float) -> Fault:
    return lambda factors, rng: np.where(rng.random(factors[0].size) < chance, size, 0.0)


def _kink(factor: int, start: float, slope: float, most: float = math.inf) -> Fault:
    """A loss that sets in beyond `start`, on that side of zero."""
    side = math.copysign(1, start)
    return lambda factors, rng: (slope * side * (factors[factor] - start)).clip(0, most)


def _cross_term(factors: Floats, rng: np.random.Generator) -> Floats:
    return 0.07 * (factors[0] + factors[1]) * rng.normal(size=factors[0].size)


def _joint_stress(factors: Floats, rng: np.random.Generator) -> Floats:
    return 0.8 * factors[2].clip(min=0) * (factors[3] - 1).clip(min=0)


PROXIES = {
    "no fault": ProxyCase(_too_low(0)),
    "4% too low": ProxyCase(_too_low(0.04)),
    "3.5% too high": ProxyCase(_too_low(-0.035), noise=0.15),
    "a risk omitted": ProxyCase(_omitted(0.425)),
    "a risk omitted, noise unknown": ProxyCase(_omitted(0.5), noise=0.2, noise_known=False),
    "a skewed risk omitted": ProxyCase(_omitted(0.35, drawn.skewed(3))),
    "errors from Student's t(3)": ProxyCase(_omitted(0.4, drawn.student(3))),
    "a cross term omitted": ProxyCase(_cross_term),
    "jumps omitted in 4% of scenarios": ProxyCase(_jumps(0.04, 1.3)),
    "jumps omitted in 0.8% of scenarios": ProxyCase(_jumps(0.008, 2.4)),
    "the same with 150 points": ProxyCase(_jumps(0.008, 2.4), points=150),
    "jumps omitted in 0.3% of scenarios": ProxyCase(_jumps(0.003, 3)),
    "an option omitted": ProxyCase(_kink(0, 1.5, 0.35), noise=0.2),
    "a quadratic misses a kink": ProxyCase(_kink(3, -2.15, 4), quadratic=True),
    "a quadratic misses a layer": ProxyCase(_kink(2, 1.9, 5, most=2.5), quadratic=True),
    "a quadratic misses a joint stress": ProxyCase(_joint_stress, quadratic=True),
}
_LARGE_BOOK = partial(made.run_off, pattern=made.LIABILITY, variation=0.07)
RESERVES = {
    "normal steps": ReservesCase(partial(made.run_off, pattern=made.LIABILITY, variation=0.1)),
    "t steps": ReservesCase(partial(made.run_off, variation=0.12, shocks=drawn.student(3.5))),
    "skewed steps": ReservesCase(partial(made.run_off, variation=0.2, shocks=drawn.skewed(1.5))),
    "15 origins": ReservesCase(partial(made.run_off, origins=15, shocks=drawn.student(6)), 15),
    "calendar shocks of 6%": ReservesCase(partial(drawn.with_calendar_shocks, 0.06)),
    "400 claims a year": ReservesCase(partial(drawn.few_claims, 400, 1.1)),
    "40 claims a year": ReservesCase(partial(drawn.few_claims, 40, 1.3)),
    "80 claims a year, very skewed": ReservesCase(partial(drawn.few_claims, 80, 1.6)),
    "3 Pareto(1.8) claims a year": ReservesCase(_LARGE_BOOK, large=LargeClaims(3, 6, 1.8)),
    "the same, listed": ReservesCase(_LARGE_BOOK, large=LargeClaims(3, 6, 1.8, listed=True)),
    "1 Pareto(1.4) claim a year, listed": ReservesCase(
        _LARGE_BOOK, large=LargeClaims(1, 5, 1.4, listed=True)
    ),
}
VALUATIONS = {
    "3 assets, 60 years": MartingaleCase((0.05, 0.11, 0.18)),
    "8 assets, 40 years": MartingaleCase(tuple(np.linspace(0.03, 0.24, 8)), years=40),
    "250 scenarios": MartingaleCase((0.06, 0.15), scenarios=250, years=50),
    "antithetic pairs": MartingaleCase((0.07, 0.21), years=50, antithetic=True),
    "crashes": MartingaleCase((0.13, 0.05), years=45, crashes=0.04),
    "volatile rates": MartingaleCase((0.08, 0.16), years=80, rate_volatility=0.011),
    "rare defaults": MartingaleCase((0.004, 0.1), years=35, crashes=0.0015, loss=0.55),
    "very rare total losses": MartingaleCase((0.0,), 600, years=25, crashes=0.0007, loss=1),
}


def _months(shocks: made.Shocks) -> Callable[[int, np.random.Generator], Floats]:
    return lambda count, rng: shocks(rng, (count,))


def _garch(count: int, rng: np.random.Generator) -> Floats:
    variance, steps = 1.0, []
    for shock in rng.normal(size=count + 100).tolist():
        steps.append(math.sqrt(variance) * shock)
        variance = 0.06 + 0.13 * steps[-1] ** 2 + 0.81 * variance
    return np.array(steps[100:])


def _trending(count: int, rng: np.random.Generator) -> Floats:
    """Each month repeats a fifth of the last one's shock."""
    return np.convolve(rng.normal(size=count + 1), [1, 0.2], "valid")


def _drifting(share: float, years: float, count: int, rng: np.random.Generator) -> Floats:
    """The mean has that share of a year's variance, and a memory of so many years."""
    kept, means = math.exp(-1 / (12 * years)), [rng.normal()]
    for shock in (math.sqrt(1 - kept**2) * rng.normal(size=count - 1)).tolist():
        means.append(kept * means[-1] + shock)
    return math.sqrt((1 - share) / 12) * rng.normal(size=count) + share**0.5 / 12 * np.array(means)


HISTORIES = {
    "normal months, 25 years": CalibrationCase(_months(made.normal), 25),
    "t months, 35 years, both sides": CalibrationCase(_months(drawn.student(5)), 35, "both"),
    "skewed months, 15 years": CalibrationCase(_months(drawn.skewed(2)), 15, "high"),
    "GARCH months, 30 years": CalibrationCase(_garch, 30),
    "trending months, 45 years": CalibrationCase(_trending, 45),
    "a drifting mean, 35 years": CalibrationCase(partial(_drifting, 0.13, 8), 35),
    "a very slow drift, 25 years": CalibrationCase(partial(_drifting, 0.1, 25), 25, "high"),
    "overlap not stated": CalibrationCase(_months(made.normal), 30, overlap_stated=False),
}
_LIMITS = {
    "Proxy: jumps omitted in 0.3% of scenarios": Known(
        "An error in fewer than 3 of n scenarios can escape n points",
        "The points then look like those of a perfect proxy. A green states that share.",
        high=0.4,
        limitation=True,
    ),
    "Reserves: 3 Pareto(1.8) claims a year": Known(
        "A triangle cannot show a claim far larger than those it has had",
        "If none of its cells stands out, it looks like that of a book without large claims. A "
        "green says that it does not cover them, unless the firm lists them.",
        high=0.4,
        limitation=True,
    ),
}


def experiments(setting: Setting) -> dict[Any, Experiment]:
    count = by_setting(setting, quick=2, full=500)
    runs = by_setting(setting, quick=1000, full=20_000)
    cases: dict[str, Any] = {
        "Proxy": PROXIES,
        "Reserves": {name: partial(case, runs) for name, case in RESERVES.items()},
        "Martingale": VALUATIONS,
        "Calibration": HISTORIES,
    }
    return {
        f"{kind}: {name}": Experiment(trial, count)
        for kind, own in cases.items()
        for name, trial in own.items()
    }


def summarise(trials: Trials) -> Study:
    def wrong(at: int) -> list[Comparison]:
        return [
            compare(case, rate(rows[:, at]), _WRONG, rule="at_most", known=_LIMITS.get(case))
            for case, rows in trials.items()
        ]

    def shown(at: int) -> list[Comparison]:
        return [show(case, rate(rows[:, at])) for case, rows in trials.items()]

    covered = [
        compare(case, rate(rows[:, 4]), _COVERED, rule="at_least", known=_covers_less(case))
        for case, rows in trials.items()
        if case.startswith("Proxy")
    ]
    greens, reds = wrong(0), wrong(1)
    exhibit = partial(Exhibit, against="Promised")
    return Study(
        title="The tests of a model's parts",
        source="The tests' own promise",
        design="Each criterion lies on the truth, so that green and red are both wrong. A clearly "
        "sound case is a proxy with 4 points of tolerance to spare, a model with three times the "
        "true reserve risk, a sound set against 10%, or the true distribution of a factor. The "
        "faults are the proxy's own against 2%, a third of the reserve risk, 0.3% a year of "
        "drift, and real moves that are 25% wider.",
        effort=f"{len(next(iter(trials.values()))):,} trials for each case.",
        lesson=f"At worst, a test was wrongly green in {max(row.value for row in greens):.1%} of "
        f"the trials, and wrongly red in {max(row.value for row in reds):.1%}.",
        exhibits=[
            exhibit("parts_greens", "How often a test is wrongly green.", greens),
            exhibit("parts_reds", "How often it is wrongly red.", reds),
            exhibit("parts_sound", "How often a clearly sound case is green.", shown(2)),
            exhibit("parts_power", "How often the fault is red.", shown(3)),
            exhibit("parts_covered", "How often the proxy's 90% interval holds.", covered),
        ],
    )


def _covers_less(case: str) -> Known | None:
    limit = _LIMITS.get(case)
    return limit and limit.within(0.5, 1)
