"""Biswas and Sen, Tables 1 to 3: ratios of mean squared errors between estimators.

riskval's estimators depart from the printed ones, so many ratios must differ. Two further exhibits
have exact references, which keeps those known differences from hiding a fault.
"""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy.special import betainc

from riskval.base.arguments import Floats
from riskval.estimators import estimate
from riskval.measures import (
    DistortionMeasure,
    ExpectedShortfall,
    ExponentialSpectrum,
    ProportionalOdds,
)
from riskval.studies import laws
from riskval.studies.biswas_sen_tables import LAWS, PAPER_TRIALS, TABLE_1, TABLE_2, TABLE_3
from riskval.studies.comparison import Comparison, Known, compare, mean, ratio
from riskval.studies.design import Exhibit, Experiment, Setting, Study, Trials, by_setting

_SIZES, _LARGE = (30, 100, 250), 20_000
_SPECTRA = {beta: ExponentialSpectrum(beta) for beta in (20, 10, 5, 1)}
_ODDS = {theta: ProportionalOdds(theta) for theta in (0.1, 0.05, 0.025, 0.005)}
_SHORTFALLS = {level: ExpectedShortfall(level) for level in (0.95, 0.97, 0.99)}
_MEASURES: list[DistortionMeasure] = [*_SPECTRA.values(), *_ODDS.values(), *_SHORTFALLS.values()]
_COLUMNS: list[tuple[DistortionMeasure, Any]] = [
    *product(_SPECTRA.values(), ("empirical", *TABLE_1)),
    *product(_ODDS.values(), ("empirical", "transformed")),
    *product(_SHORTFALLS.values(), ("chen", "transformed")),
]
_IN_THE_LIMIT: list[tuple[DistortionMeasure, Any]] = [
    *product([_SPECTRA[10]], ("empirical", *TABLE_1)),
    *product([_SHORTFALLS[0.95]], ("empirical", "chen")),
]
_NAMES = {
    "empirical": "Empirical",
    "kernel": "Kernel",
    "transformed": "Transformed",
    "kernel_quantile": "Kernel quantile",
    "chen": "Chen's",
}

# No explanation here accounts for one estimator having over three times the error of another.
_PLAUSIBLE = (1 / 3, 3)
_TRANSFORMED = Known(
    "The transformed estimator does not always beat the empirical one",
    "As printed, its distribution function stops short of 0 and 1, so that tail quantiles are "
    "infinite, and its bandwidth depends on the unit of the data. riskval reflects it at both "
    "ends and standardises the bandwidth. The paper does not say how it got finite figures, so "
    "they cannot be reproduced. Ours lie on both sides of 1, and far below it only where "
    "the measure reaches beyond the largest loss of a light-tailed sample.",
    *_PLAUSIBLE,
)
_KERNEL = Known(
    "The plain kernel estimator stays closer to the empirical one than published",
    "The paper finds from two thirds to seven times the error of the empirical estimator. "
    "Smoothing moves no "
    "quantile by more than the bandwidth, and with the bandwidth that the paper names, that is "
    "too little for the large ratios. The cause of its figures cannot be told from its text.",
    *_PLAUSIBLE,
)
_QUANTILE = Known(
    "The kernel quantile estimator is not the printed one",
    "The printed weights do not add up to 1, and take a bandwidth in the unit of the losses for "
    "one on the scale of probabilities. riskval normalises the weights, and smooths over the "
    "spread of an order statistic.",
    *_PLAUSIBLE,
)
_CHEN = Known(
    "Chen's estimator does far better than published",
    "The paper finds up to 89 times the error of the transformed estimator. Both stay close to "
    "the mean of the worst losses, and here both approach the truth. Chen's has the larger error, "
    "as in the paper, since it cannot reach beyond the largest loss. The cause of the published "
    "size of the gap cannot be told from the text.",
    *_PLAUSIBLE,
)
_SMOOTHING = Known(
    "The transformed estimator overstates a light tail by up to 1%, even in large samples",
    "Its bandwidth shrinks only with the seventh root of the sample size. At 20,000 losses it is "
    "still a third of their standard deviation, which widens a normal distribution by up to 1%.",
    limitation=True,
)
_KNOWN = {"kernel": _KERNEL, "transformed": _TRANSFORMED, "kernel_quantile": _QUANTILE}


def _trial(law: str, n: int, columns: list, rng: np.random.Generator) -> list[float]:
    losses = laws.draw(law, n, rng)
    return [estimate(losses, m, estimator=name, n_resamples=0).value for m, name in columns]


def _long_run(rng: np.random.Generator) -> list[float]:
    """The measures of the GARCH model, which has no closed form, from a million days."""
    losses = laws.draw("GARCH", 1_000_000, rng)
    return [measure(losses) for measure in _MEASURES]


def experiments(setting: Setting) -> dict[Any, Experiment]:
    count = by_setting(setting, quick=25, full=PAPER_TRIALS)
    plan: dict[Any, Experiment] = {
        (law, n): Experiment(partial(_trial, law, n, _COLUMNS), count)
        for law, n in product(LAWS, _SIZES)
    }
    large = partial(_trial, "Normal", _LARGE, _IN_THE_LIMIT)
    plan["large"] = Experiment(large, by_setting(setting, quick=20, full=100))
    plan["long run"] = Experiment(_long_run, by_setting(setting, quick=1, full=10))
    return plan


def _expected_estimate(law: str, n: int, measure: DistortionMeasure) -> float:
    """The exact mean of the empirical estimate, from its beta-distributed order statistics."""
    edges, middles = laws.tail_grid()
    edges, middles, rank = edges[::10], edges[5::10], np.arange(1, n + 1)[:, None]
    chances = np.diff(betainc(rank, n + 1 - rank, edges))
    worst_first = np.diff(measure.dual(np.arange(n + 1) / n))
    return float(worst_first @ chances @ laws.EXCEEDED[law](middles))


def _exact_rows(trials: Trials) -> list[Comparison]:
    rows = []
    for (measure, name), values in zip(_IN_THE_LIMIT, trials["large"].T, strict=True):
        truth = laws.true_value("Normal", measure)
        case = f"{_NAMES[name]}, {measure.label}, normal, n = {_LARGE:,}"
        known = _SMOOTHING.within(truth, 1.01 * truth) if name == "transformed" else None
        rows.append(compare(case, mean(values), truth, rounding=0.002 * truth, known=known))
    for n in _SIZES:
        values = trials["Normal", n][:, _COLUMNS.index((_SPECTRA[20], "empirical"))]
        case = f"Empirical, {_SPECTRA[20].label}, normal, n = {n}"
        rows.append(compare(case, mean(values), _expected_estimate("Normal", n, _SPECTRA[20])))
    return rows


def summarise(trials: Trials) -> Study:
    truths = {(law, m): laws.true_value(law, m) for law, m in product(LAWS[:3], _MEASURES)}
    truths |= dict(zip(product(["GARCH"], _MEASURES), trials["long run"].mean(0), strict=True))

    def squares(law: str, n: int, measure: DistortionMeasure, name: str) -> Floats:
        return (trials[law, n][:, _COLUMNS.index((measure, name))] - truths[law, measure]) ** 2

    def rows(table: dict, symbol: str, measures: dict, top: str, bottom: str) -> list[Comparison]:
        return [
            compare(
                f"{symbol} = {parameter}, n = {n}, {law}",
                ratio(*(squares(law, n, measures[parameter], name) for name in (top, bottom))),
                figure,
                paper_trials=PAPER_TRIALS,
                known=_KNOWN.get(top, _CHEN),
            )
            for (parameter, n), published in table.items()
            for law, figure in zip(LAWS, published, strict=True)
        ]

    exhibits = [
        Exhibit(
            f"mse_{name}",
            f"Biswas and Sen's Table 1: the mean squared error of the {_NAMES[name].lower()} "
            "estimator over that of the empirical one, for the exponential spectrum.",
            rows(table, "β", _SPECTRA, name, "empirical"),
            "number",
        )
        for name, table in TABLE_1.items()
    ]
    exhibits += [
        Exhibit(
            "mse_odds",
            "Biswas and Sen's Table 2: the mean squared error of the transformed estimator over "
            "that of the empirical one, for the proportional odds distortion.",
            rows(TABLE_2, "θ", _ODDS, "transformed", "empirical"),
            "number",
        ),
        Exhibit(
            "mse_chen",
            "Biswas and Sen's Table 3: the mean squared error of Chen's estimator over that of "
            "the transformed one, for expected shortfall.",
            rows(TABLE_3, "Level", _SHORTFALLS, "chen", "transformed"),
            "number",
        ),
        Exhibit(
            "estimator_means",
            "The average estimate against exact values: in large samples the true measure, with "
            "0.2% allowed for smoothing, and in small ones the exact mean of the estimator.",
            _exact_rows(trials),
            "number",
            "Exact",
        ),
    ]
    gains = [row.value for row in exhibits[1].comparisons]
    return Study(
        title="Kernel estimators of risk measures",
        source="Biswas and Sen, Tables 1 to 3",
        design=(
            "Samples of 30, 100 and 250 losses come from a generalised Pareto distribution (GPD) "
            "with shape 1/3, Student's t with 4 degrees of freedom, the normal distribution, and a "
            "GARCH(1,1) model. The paper's GARCH model has no constant and dies out; ours adds "
            "0.007, for a variance of 1. A ratio below 1 means that the first estimator is the "
            "more accurate."
        ),
        effort=f"{len(trials['Normal', 30]):,} trials for each case, where the paper has "
        f"{PAPER_TRIALS:,}.",
        lesson="The paper's tables do not reproduce. For the exponential spectrum, the transformed "
        f"estimator has {min(gains):.2f} to {max(gains):.2f} times the mean squared error of the "
        "empirical one, which is why the empirical one is riskval's default.",
        exhibits=exhibits,
    )
