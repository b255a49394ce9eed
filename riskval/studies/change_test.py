"""Gaigall (2021), Table 1 and Figure 1: the size and power of the change test.

The table reproduces when own funds are −X and today's are the mean of X, with X Fréchet or Pareto,
so the loss is X + E X. The second run is 1.5 times the first in law, and the true change is 50%.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from riskval.base.arguments import Floats
from riskval.change import change_test
from riskval.studies.comparison import compare, rate
from riskval.studies.design import (
    Exhibit,
    Experiment,
    Setting,
    Study,
    Trials,
    by_setting,
    p_value_curve,
)

_ALPHA, _CHANGE, _SHAPE, _PAPER_TRIALS = 0.1, 0.5, 1.5, 2000
_MULTIPLES = (0.8, 0.9, 1.0, 1.1, 1.2)
# By distribution, copula, correlation and number of scenarios: the rejection rate at each multiple.
_TABLE_1 = {
    ("Fréchet", "normal", 0.25, 2000): (0.0870, 0.1140, 0.1405, 0.1675, 0.1980),
    ("Fréchet", "normal", 0.25, 20_000): (0.0170, 0.0515, 0.1150, 0.2015, 0.3110),
    ("Fréchet", "normal", 0.25, 200_000): (0.0000, 0.0045, 0.1140, 0.5065, 0.8800),
    ("Pareto", "normal", 0.75, 2000): (0.0705, 0.0935, 0.1205, 0.1450, 0.1795),
    ("Pareto", "normal", 0.75, 20_000): (0.0155, 0.0430, 0.1165, 0.2135, 0.3495),
    ("Pareto", "normal", 0.75, 200_000): (0.0000, 0.0015, 0.0915, 0.5355, 0.9275),
    ("Fréchet", "t", 0.75, 2000): (0.0585, 0.0835, 0.1100, 0.1425, 0.1795),
    ("Fréchet", "t", 0.75, 20_000): (0.0095, 0.0335, 0.0975, 0.2235, 0.4045),
    ("Fréchet", "t", 0.75, 200_000): (0.0000, 0.0030, 0.1155, 0.6570, 0.9755),
    ("Pareto", "t", 0.25, 2000): (0.0810, 0.1100, 0.1380, 0.1695, 0.1950),
    ("Pareto", "t", 0.25, 20_000): (0.0150, 0.0370, 0.1020, 0.1985, 0.3330),
    ("Pareto", "t", 0.25, 200_000): (0.0000, 0.0035, 0.0810, 0.5025, 0.9000),
}
_TRIALS = {2000: (60, 2000), 20_000: (40, 2000), 200_000: (10, 500)}


def paired_losses(
    law: str, copula: str, correlation: float, n: int, rng: np.random.Generator
) -> Floats:
    """Two runs of shape (2, n) with the tail index 1.5 and the same scale."""
    scores = rng.normal(size=(2, n))
    scores[1] = correlation * scores[0] + math.sqrt(1 - correlation**2) * scores[1]
    if copula == "t":
        # The survival function of Student's t with 4 degrees of freedom, in closed form.
        sine = scores / np.sqrt(scores**2 + rng.chisquare(4, n))
        above = (1 - sine) ** 2 * (2 + sine) / 4
    else:
        above = ndtr(-scores)
    above = np.clip(above, 1e-300, 1 - 1e-16)
    if law == "Pareto":
        return above ** (-1 / _SHAPE) + _SHAPE / (_SHAPE - 1)
    return (-np.log1p(-above)) ** (-1 / _SHAPE) + math.gamma(1 - 1 / _SHAPE)


def _trial(law: str, copula: str, correlation: float, n: int, rng: np.random.Generator) -> list:
    before, after = paired_losses(law, copula, correlation, n, rng)
    test = change_test(
        before, (1 + _CHANGE) * after, threshold=_CHANGE, error_method="folded", rng=rng
    )
    # The paper's p-value, without the allowance that riskval's makes for an uneven tail.
    return [
        ndtr((abs(test.change) - multiple * _CHANGE) / test.standard_error)
        for multiple in _MULTIPLES
    ]


def experiments(setting: Setting) -> dict[Any, Experiment]:
    counts = {n: by_setting(setting, quick=few, full=many) for n, (few, many) in _TRIALS.items()}
    return {case: Experiment(partial(_trial, *case), counts[case[-1]]) for case in _TABLE_1}


def summarise(trials: Trials) -> Study:
    rows, curves = [], []
    for case, published in _TABLE_1.items():
        law, copula, correlation, n = case
        name = f"{law}, {copula} {correlation}, n = {n:,}"
        for multiple, figure, p_values in zip(_MULTIPLES, published, trials[case].T, strict=True):
            ours = rate(p_values <= _ALPHA)
            rows.append(
                compare(f"{name}, δ = {multiple:.0%}", ours, figure, paper_trials=_PAPER_TRIALS)
            )
            curves.append(p_value_curve(name, f"δ = {multiple:.0%}", p_values))
    counts = {case[-1]: len(rows) for case, rows in trials.items()}
    power = {
        n: np.mean([rows[:, -1] <= _ALPHA for case, rows in trials.items() if case[-1] == n])
        for n in counts
    }
    return Study(
        title="Size and power of the change test",
        source="Gaigall, Table 1, Figure 1",
        design="Two runs of n scenarios have heavy-tailed losses, joined by a normal or a t copula "
        "with the correlation shown, and the SCR truly rises by 50%. The paper's form of the test, "
        "at a significance level of 10%, tries to show the change immaterial against a threshold δ "
        "of 80% to 120% of the true change. The paper's text leaves two things open. We read its "
        "Fréchet and Pareto variables as amounts lost, since as own funds they give rates of 0 and "
        "1, and we give the t copula 4 degrees of freedom.",
        effort=f"{counts[2000]:,} trials at 2,000 scenarios, {counts[20_000]:,} at 20,000 and "
        f"{counts[200_000]:,} at 200,000, where the paper has 2,000 throughout; 2,000 resamples, "
        "as in the paper.",
        lesson="Heavy tails need many scenarios. With a threshold a fifth above the true change, "
        f"20,000 scenarios show it immaterial in {power[20_000]:.0%} of the trials, and 200,000 in "
        f"{power[200_000]:.0%}.",
        exhibits=[
            Exhibit(
                "rejection_rates", "Gaigall's Table 1: how often the verdict is “immaterial”.", rows
            )
        ],
        curves=curves,
    )
