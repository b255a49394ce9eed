"""What the smoothed change test saves in scenarios, and whether it keeps its level.

The true change is known from the runs' distributions, and the threshold is put exactly on it.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtr

from riskval.base.arguments import Floats
from riskval.change import change_test
from riskval.studies.comparison import Comparison, compare, rate, ratio, show
from riskval.studies.design import Exhibit, Experiment, Setting, Study, Trials, by_setting
from riskval.studies.wrong_verdicts import grouped_runs, weighted_runs

_ALPHA, _AT_A_KINK, _RESAMPLES, _TAIL = 0.05, 0.07, 300, 0.005
_SIZES = (10_000, 40_000, 200_000)
_ATTACHMENT = 2.3
Runs = tuple[Floats, Floats, dict[str, Any]]


def _recalibrated(n: int, rng: np.random.Generator) -> Runs:
    factor, others = 0.4 * rng.standard_t(4, n), 0.6 * rng.normal(size=n)
    return factor + others, 1.1 * factor + others, {}


def _pareto(n: int, rng: np.random.Generator) -> Runs:
    first, second = rng.pareto(2, (2, n))
    return first + second, 1.1 * first + second, {}


def _redrawn(n: int, rng: np.random.Generator) -> Runs:
    module, new, others = rng.normal(size=(3, n)) * [[0.4], [0.6], [math.sqrt(0.84)]]
    return module + others, new + others, {}


def _net(gross: Floats, period: float) -> Floats:
    """Net of a layer that pays 80%, and runs out once in so many years."""
    return gross - 0.8 * np.clip(gross - _ATTACHMENT, 0, -ndtri(1 / period) - _ATTACHMENT)


def _layer(period: float, n: int, rng: np.random.Generator) -> Runs:
    gross = rng.normal(size=n)
    return _net(gross, 1e12), _net(gross, period), {}


def _weighted(n: int, rng: np.random.Generator) -> Runs:
    before, after, weights = weighted_runs(n, 0.05, rng)
    return before, after, {"weights": weights}


def _grouped(n: int, rng: np.random.Generator) -> Runs:
    before, after, groups = grouped_runs(n, 0.1, rng)
    return before, after, {"groups": groups}


def _quantile(exceeded: Callable[[float], float]) -> float:
    from scipy.optimize import brentq

    return float(brentq(lambda x: exceeded(x) - _TAIL, 1, 100, xtol=1e-10))


def _of_pareto(scale: float) -> float:
    from scipy.integrate import quad

    def exceeded(x: float) -> float:
        both = quad(lambda y: 2 * (1 + y) ** -3 * (1 + (x - y) / scale) ** -2, 0, x)[0]
        return float(both + (1 + x) ** -2)

    return _quantile(exceeded)


def _of_factor(scale: float) -> float:
    others = ndtri((np.arange(20_000) + 0.5) / 20_000)
    return _quantile(lambda x: float(stdtr(4, (0.6 * others - x) / scale).mean()))


def _of_layer(period: float) -> float:
    return float(_net(-ndtri(_TAIL), period) / _net(-ndtri(_TAIL), 1e12) - 1)


# By name: the runs, and their true change.
CASES: dict[str, tuple[Callable[[int, np.random.Generator], Runs], Callable[[], float]]] = {
    "One factor recalibrated": (_recalibrated, lambda: _of_factor(0.44) / _of_factor(0.4) - 1),
    "A Pareto(2) risk up 10%": (_pareto, lambda: _of_pareto(1.1) / _of_pareto(1) - 1),
    "One module redrawn": (_redrawn, lambda: math.sqrt(1.2) - 1),
    "Weighted": (_weighted, lambda: 0.05),
    "Grouped": (_grouped, lambda: 0.1),
} | {
    f"A layer runs out at 1 in {period}": (partial(_layer, period), partial(_of_layer, period))
    for period in (150, 180, 195)
}


@cache
def true_change(case: str) -> float:
    return CASES[case][1]()


def trial(case: str, n: int, rng: np.random.Generator) -> list:
    """Each wrong verdict of the smoothed test, and its squared error and the plain one's."""
    before, after, design = CASES[case][0](n, rng)
    truth = true_change(case)
    test = change_test(
        before,
        after,
        threshold=truth,
        estimator="smoothed",
        n_resamples=_RESAMPLES,
        rng=rng,
        **design,
    )
    errors = np.array([test.change, test.after / test.before - 1]) - truth
    return [test.verdict_by_figures == "immaterial", test.verdict == "material", *errors**2]


def experiments(setting: Setting) -> dict[Any, Experiment]:
    count = partial(by_setting, setting)
    return {
        (case, n): Experiment(partial(trial, case, n), count(quick=15 if n < 1e5 else 2, full=1000))
        for case, n in product(CASES, _SIZES)
    }


def _verdicts(trials: Trials, verdict: int) -> list[Comparison]:
    return [
        compare(
            f"{case}, n = {n:,}",
            rate(rows[:, verdict]),
            _AT_A_KINK if "layer" in case else _ALPHA,
            rule="at_most",
        )
        for (case, n), rows in trials.items()
    ]


def summarise(trials: Trials) -> Study:
    small, large = _SIZES[:2]
    errors = {c: ratio(trials[c, small][:, 2], trials[c, large][:, 3]) for c in CASES}
    savings = [
        compare(case, error, 1, rule="at_most") if "recalibrated" in case else show(case, error)
        for case, error in errors.items()
    ]
    wrong = [
        Exhibit(f"smoothed_{word}", f"A wrong “{word}”.", _verdicts(trials, at), against="Promised")
        for at, word in enumerate(("immaterial", "material"))
    ]
    caption = (
        f"The squared error of the smoothed change from {small:,} scenarios, over that of the "
        f"plain one from {large:,}. At 1 or less, a quarter of the scenarios is enough."
    )
    worst = max(row.value for exhibit in wrong for row in exhibit.comparisons)
    return Study(
        title="The smoothed change test",
        source="The test's own promise",
        design="The true change is put exactly on the threshold, where each verdict should appear "
        "in at most 5% of the trials, or 7% where a reinsurance layer puts a kink next to the SCR. "
        "The recalibration raises a Student t factor by 10% beside normal risks.",
        effort=f"{len(next(iter(trials.values()))):,} trials for each case, with {_RESAMPLES} "
        "resamples.",
        lesson=f"At worst, a verdict was wrong in {worst:.1%} of the trials. For a recalibration, "
        f"a quarter of the scenarios gives {savings[0].value:.0%} of the plain test's squared "
        "error. Where the change draws new random numbers, smoothing gains little.",
        exhibits=[*wrong, Exhibit("smoothed_saving", caption, savings, "number", "Promised")],
    )
