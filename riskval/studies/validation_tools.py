"""How often the tests of an annual validation are wrong, and how often they find a fault.

The losses are lognormal with a Gaussian copula, so every truth has a closed form. A sound model
stands exactly on its criterion, where a red and a green should each be as rare as α.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, owens_t

from riskval import validation
from riskval.base.arguments import Floats
from riskval.bootstrap.sample import Sample
from riskval.change.materiality import SCR
from riskval.studies.comparison import compare, rate, show
from riskval.studies.design import Exhibit, Experiment, Setting, Study, Trials, by_setting

_ALPHA, _SIZE, _GROUP, _SHIFT, _SIGMA = 0.05, 10_000, 5, 1.0, 0.5
DESIGNS = ("independent", "weighted", "grouped")


def _draw(design: str, columns: int, rng: np.random.Generator) -> tuple[Floats, dict[str, Any]]:
    """Independent standard normal columns, and their weights or groups."""
    normal = rng.normal(size=(columns, _SIZE))
    if design == "weighted":
        normal[0] += _SHIFT
        return normal, {"weights": np.exp(-_SHIFT * normal[0])}
    if design == "grouped":
        shared = np.repeat(rng.normal(size=(columns, _SIZE // _GROUP)), _GROUP, axis=1)
        return 0.6 * normal + 0.8 * shared, {"groups": np.arange(_SIZE) // _GROUP}
    return normal, {}


def _loss(normal: Any) -> Any:
    return np.exp(_SIGMA * normal)


@cache
def _true_error(design: str) -> float:
    """The SCR's relative error, by plain simulation of many runs."""
    rng, values = np.random.default_rng(99), []
    for _ in range(4000):
        normal, keys = _draw(design, 1, rng)
        values.append(Sample.of(_loss(normal[0]), keys.get("weights")).value(SCR))
    return float(np.std(values) / np.mean(values))


def _stability(seeds: int, design: str, faulty: bool, rng: np.random.Generator) -> Any:
    runs = [_draw(design, 1, rng) for _ in range(seeds)]
    keys: Any = {key: [own[key] for _, own in runs] for key in runs[0][1]}
    tolerance = _true_error(design) / (2 if faulty else 1)
    losses = [_loss(normal[0]) for normal, _ in runs]
    return validation.stability_test(losses, tolerance=tolerance, n_resamples=200, rng=rng, **keys)


def _sensitivity(design: str, faulty: bool, rng: np.random.Generator) -> Any:
    (kept, *redrawn), keys = _draw(design, 6, rng)
    base, *others = (_loss(0.98 * kept + math.sqrt(1 - 0.98**2) * own) for own in redrawn)
    others[0] = others[0] * (0.93 if faulty else 1)
    runs = {str(number): run for number, run in enumerate(others)}
    expected: Any = dict.fromkeys(runs, "up")
    return validation.sensitivity_test(
        base, runs, expected=expected, n_resamples=200, rng=rng, **keys
    )


def _stress(design: str, faulty: bool, rng: np.random.Generator) -> Any:
    normal, keys = _draw(design, 1, rng)
    periods = {"20": 20.0, "100": 100.0, "500": 500.0}
    true = periods | ({"100": 200.0} if faulty else {})
    stresses = {name: _loss(-ndtri(1 / period)) for name, period in true.items()}
    expected = {name: (period / 5, period) for name, period in periods.items()}
    return validation.stress_test(_loss(normal[0]), stresses, expected=expected, **keys)


def _reverse(design: str, faulty: bool, rng: np.random.Generator) -> Any:
    normal, keys = _draw(design, 1, rng)
    loss = _loss(-ndtri(0.004 if faulty else 0.002))
    return validation.reverse_stress_test(_loss(normal[0]), loss, tolerated=0.002, **keys)


def _dependence(design: str, faulty: bool, rng: np.random.Generator) -> Any:
    (shared, *own), keys = _draw(design, 5, rng)
    loadings = [0.9 * 0.5**0.5 if faulty else 0.5**0.5, *[0.5**0.5] * 3]
    risks = {
        str(i): _loss(b * shared + (1 - b * b) ** 0.5 * own[i]) for i, b in enumerate(loadings)
    }
    edge = ndtri(0.95)
    joint = float(ndtr(-edge) - 2 * owens_t(edge, math.sqrt(1 / 3)))
    expected: Any = dict.fromkeys(combinations(risks, 2), 6 / math.pi * math.asin(0.25))
    expected |= {(*pair, 0.95): joint for pair in expected}
    keys |= {"tolerance": 0, "joint_tolerance": 0, "levels": ()}
    return validation.dependence_test(risks, expected=expected, rng=rng, **keys)


def _attribution(design: str, faulty: bool, rng: np.random.Generator) -> Any:
    normal, keys = _draw(design, 4, rng)
    year = _loss(rng.normal(size=4) * (2 if faulty else 1))
    forecast, actual = (
        dict(zip("abcd", _loss(normal), strict=True)),
        dict(zip("abcd", year, strict=True)),
    )
    return validation.pnl_attribution(forecast, actual, alpha=_ALPHA, **keys)


# By name: the test, its fault, and whether a green would be wrong on the criterion.
CASES: dict[str, tuple[Callable[[str, bool, np.random.Generator], Any], str, bool]] = {
    "Stability, 8 seeds": (partial(_stability, 8), "twice the tolerance", True),
    "Stability, one run": (partial(_stability, 1), "twice the tolerance", True),
    "Sensitivity": (_sensitivity, "one of four runs 7% down", True),
    "Stress": (_stress, "a 1-in-100 loss twice as rare", True),
    "Reverse stress": (_reverse, "1 in 250 for 1 in 500", True),
    "Dependence": (_dependence, "one risk's correlations 0.45 for 0.5", False),
    "Attribution": (_attribution, "twice the volatility, in one year", False),
}


def trial(case: str, design: str, rng: np.random.Generator) -> list:
    """Whether the sound model is red, and green, and whether the faulty one is red."""
    sound, faulty = (CASES[case][0](design, fault, rng).status for fault in (False, True))
    return [sound == "red", sound == "green", faulty == "red"]


def experiments(setting: Setting) -> dict[Any, Experiment]:
    count = by_setting(setting, quick=10, full=1000)
    return {key: Experiment(partial(trial, *key), count) for key in product(CASES, DESIGNS)}


def summarise(trials: Trials) -> Study:
    reds, greens = (
        [
            compare(f"{case}, {design}", rate(rows[:, at]), _ALPHA, rule="at_most")
            for (case, design), rows in trials.items()
            if not at or CASES[case][2]
        ]
        for at in (0, 1)
    )
    power = [
        show(f"{case}, {design}: {CASES[case][1]}", rate(rows[:, 2]))
        for (case, design), rows in trials.items()
    ]
    return Study(
        title="The tests of an annual validation",
        source="The tests' own promise",
        design=f"Runs have {_SIZE:,} lognormal scenarios: independent, weighted by importance "
        f"sampling, or in dependent groups of {_GROUP}. A sound model stands exactly on its "
        "criterion.",
        effort=f"{len(next(iter(trials.values()))):,} trials for each case.",
        lesson=f"At worst, a sound model was red in {max(row.value for row in reds):.1%} of the "
        f"trials, and one on the criterion green in {max(row.value for row in greens):.1%}.",
        exhibits=[
            Exhibit("tools_red", "A wrong red.", reds, against="Promised"),
            Exhibit("tools_green", "A green on the criterion.", greens, against="Promised"),
            Exhibit("tools_power", "How often a fault is found.", power, against="Promised"),
        ],
    )
