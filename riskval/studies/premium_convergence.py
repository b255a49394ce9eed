"""Lauer (2017, thesis), Figure 2.2: the plug-in and the normal premium as the collective grows.

The thesis prints curves and no numbers, so its two statements about them are checked.
"""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from riskval.measures import VaR
from riskval.premium import individual_premium
from riskval.studies.comparison import compare, mean
from riskval.studies.design import Curve, Exhibit, Experiment, Setting, Study, Trials, by_setting
from riskval.studies.laws import Lomax, policy_claims, true_premium

_MEASURE = VaR(0.99)
_SEVERITIES = (Lomax(2.1, 11), Lomax(3, 20), Lomax(6, 50), Lomax(10, 90))
_SIZES, _COMPARED = (25, 50, 100, 200, 400, 800), (50, 200, 800)
_METHODS: dict[Any, str] = {"plug_in": "Plug-in", "normal": "Normal approximation"}


def _trial(severity: Lomax, n: int, rng: np.random.Generator) -> list[float]:
    claims = policy_claims(severity, n, rng)
    if not claims.any():
        # riskval declines to price a book without a claim; the thesis's estimators give zero.
        return [0.0, 0.0]
    price = partial(individual_premium, claims, _MEASURE, n_policies=n, n_resamples=0)
    return [price(method=method, tolerance=1e-3).total / n for method in _METHODS]


def experiments(setting: Setting) -> dict[Any, Experiment]:
    count = by_setting(setting, quick=25, full=500)
    return {
        (str(severity), n): Experiment(partial(_trial, severity, n), count)
        for severity, n in product(_SEVERITIES, _SIZES)
    }


def summarise(trials: Trials) -> Study:
    biases, gaps, curves = [], [], []
    for severity in _SEVERITIES:
        name = str(severity)
        truths = {n: true_premium(severity, n, _MEASURE) for n in _SIZES}
        curves.append(Curve(name, "True premium", _SIZES, list(truths.values())))
        averages = np.array([trials[name, n].mean(axis=0) for n in _SIZES])
        for label, average in zip(_METHODS.values(), averages.T, strict=True):
            curves.append(Curve(name, label, _SIZES, average.tolist()))
        for n in _COMPARED:
            plug_in, normal = trials[name, n].T / truths[n]
            biases.append(compare(f"{name}, n = {n}", mean(plug_in - 1), 0, rule="at_most"))
            gaps.append(compare(f"{name}, n = {n}", mean(normal - plug_in), 0, rule="at_most"))
    lowest = {
        n: min(r.value for r in biases[at :: len(_COMPARED)]) for at, n in enumerate(_COMPARED)
    }
    return Study(
        title="Premiums as the collective grows",
        source="Lauer, Figure 2.2",
        design=(
            "Each of n policies has a claim with a chance of 10%, from a Pareto distribution with "
            "a mean of 10. The premium per policy is the value at risk at 99% of total claims, "
            "over n, and is estimated from one year of those policies. The thesis prints no "
            "numbers here. It finds that both estimates fall short on average, and the normal "
            "approximation the more so."
        ),
        effort=f"{len(trials[str(_SEVERITIES[0]), 50]):,} trials for each case, where the thesis "
        "has 100.",
        lesson="A premium estimated from few claims is too low on average. At worst the plug-in "
        f"estimate is {-lowest[50]:.0%} short with 50 policies, and {-lowest[800]:.0%} with 800.",
        exhibits=[
            Exhibit(
                "plug_in_bias",
                "Lauer's Figure 2.2: the bias of the plug-in premium, as a share of the true one.",
                biases,
            ),
            Exhibit(
                "normal_gap",
                "Lauer's Figure 2.2: the normal approximation less the plug-in premium, as a share "
                "of the true one.",
                gaps,
            ),
        ],
        curves=curves,
    )
