"""Lauer (2017, thesis), Tables 2.1 to 2.9: the bootstrap's correction of a premium's bias.

Where the thesis and riskval differ, plain simulation of total claims, with no lattice and no
Fourier transform, decides between them.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from riskval.base.arguments import Floats
from riskval.measures import ExpectedShortfall, Measure, VaR
from riskval.premium import individual_premium
from riskval.studies.comparison import (
    Comparison,
    Known,
    Simulated,
    compare,
    mean,
    root_mean_square,
)
from riskval.studies.design import Exhibit, Experiment, Setting, Study, Trials, by_setting
from riskval.studies.laws import CLAIM_PROBABILITY, Lognormal, Lomax, policy_claims, true_premium

_POLICIES, _OBSERVED = 200, (200, 600)
_PAPER_TRIALS, _PAPER_RESAMPLES, _PAPER_PATHS = 1000, 500, 100_000
_MEASURES: dict[str, Measure] = {"ES": ExpectedShortfall(0.95), "VaR": VaR(0.95)}
# The thesis writes σ² = 0.9, but its mean of 10 needs σ = 0.9.
_SEVERITIES: tuple[Lomax | Lognormal, ...] = (
    Lomax(3, 20),
    Lomax(6, 50),
    Lomax(10, 90),
    Lognormal(1.9, 0.9),
)
_CASES = list(product(_MEASURES, _SEVERITIES))
# For each case: the table's number, its true value, and its two rows, plain and corrected. A row
# has the bias, standard deviation and root mean squared error in per cent, for u = 200 and 600.
_TABLES = [
    (
        1,
        2.2585,
        (-18.38, 44.50, 49.88, -12.86, 38.14, 40.89),
        (-12.90, 50.41, 52.54, -6.85, 45.46, 46.05),
    ),
    (
        2,
        1.8541,
        (-7.34, 36.60, 37.45, -5.31, 20.63, 21.38),
        (-2.71, 40.07, 40.17, -0.25, 25.00, 25.00),
    ),
    (
        3,
        1.8114,
        (-4.68, 31.88, 32.26, -3.23, 18.36, 18.66),
        (1.10, 37.91, 37.92, 0.83, 22.47, 22.47),
    ),
    (
        4,
        1.8246,
        (-5.12, 34.80, 35.22, -3.52, 23.36, 23.67),
        (1.18, 40.29, 40.31, 1.47, 29.75, 29.79),
    ),
    (
        6,
        1.7845,
        (-8.21, 43.50, 44.41, -4.11, 32.27, 32.56),
        (-10.42, 51.04, 52.35, -8.07, 43.14, 44.02),
    ),
    (
        7,
        1.6155,
        (-4.62, 36.32, 36.64, -2.92, 20.24, 20.47),
        (-7.14, 42.88, 43.56, -8.54, 34.72, 35.94),
    ),
    (
        8,
        1.5990,
        (-3.07, 28.94, 29.10, -1.90, 17.83, 17.93),
        (-6.49, 35.54, 36.12, -4.83, 25.68, 26.13),
    ),
    (
        9,
        1.5995,
        (-2.68, 34.80, 35.22, -1.75, 20.98, 21.05),
        (-7.19, 41.44, 40.30, -6.57, 31.24, 31.92),
    ),
]
# Table 2.5 repeats Table 2.3 at u = 200, with the Bayesian bootstrap.
_BAYESIAN_CASE, _BAYESIAN = 2, (1.66, 36.72, 36.76)
_TOLERANCE = 1e-3
_TOTALS = 10_000

_TRUE_VALUES = Known(
    "The thesis's true values are a little off",
    "They come from a simulation on a grid, and lie further from ours than its error explains. "
    "Our own plain simulation of total claims confirms riskval's values. Our biases are stated "
    "against the printed values, so that the two compare like with like.",
)
_CORRECTION = Known(
    "The correction moves the premium less than published, and does not lower value at risk",
    "In the thesis it raises expected shortfall by 4 to 6 points, lowers value at risk by 2 to 6, "
    "and widens the spread by up to 70%. Ours raises both a little and adds little spread. A "
    "bootstrap by plain simulation confirms riskval's correction. The cause of the thesis's "
    "figures cannot be told from its text.",
)
_SPREAD = Known(
    "Some published spreads are larger than ours even before the correction",
    "With heavy-tailed claims a standard deviation rests on the few trials that meet a very "
    "large claim, so its simulation error is larger than it looks.",
)


def _trial(
    measure: str, severity: Any, u: int, resampling: Any, resamples: int, rng: np.random.Generator
) -> list[float]:
    premium = individual_premium(
        policy_claims(severity, u, rng),
        _MEASURES[measure],
        n_policies=_POLICIES,
        n_resamples=resamples,
        resampling=resampling,
        tolerance=_TOLERANCE,
        rng=rng,
    )
    return [premium.total / _POLICIES, (premium.bias_corrected or 0.0) / _POLICIES]


def _simulated_truth(severity: Lomax | Lognormal, rng: np.random.Generator) -> list[float]:
    """Both premiums from simulated years."""
    counts = rng.binomial(_POLICIES, CLAIM_PROBABILITY, _TOTALS)
    claims = severity.exceeded(1 - rng.random(counts.sum()))
    totals = np.bincount(np.repeat(np.arange(_TOTALS), counts), claims, _TOTALS)
    return [measure(totals) / _POLICIES for measure in _MEASURES.values()]


def _fixed_book() -> Floats:
    """200 policies, of which 20 have claims at evenly spaced quantiles."""
    return np.append(np.zeros(180), _SEVERITIES[1].exceeded((np.arange(20) + 0.5) / 20))


def _simulated_resample(rng: np.random.Generator) -> list[float]:
    """Both premiums of one resample of the fixed book, from simulated years."""
    book = _fixed_book()
    resample = rng.choice(book, book.size)
    sizes, times = np.unique(resample, return_counts=True)
    totals = rng.multinomial(_POLICIES, times / book.size, _TOTALS // 4) @ sizes
    # A control variate: it has the mean zero, and takes out most of the noise.
    control = 1.7 * (resample.mean() - book.mean())
    return [measure(totals) / _POLICIES - control for measure in _MEASURES.values()]


def _own_resamples(rng: np.random.Generator) -> list[float]:
    """For both measures: riskval's premium of the fixed book, and its corrected one."""
    price = partial(individual_premium, n_policies=_POLICIES, tolerance=_TOLERANCE, rng=rng)
    premiums = [price(_fixed_book(), measure) for measure in _MEASURES.values()]
    return [figure / _POLICIES for p in premiums for figure in (p.total, p.bias_corrected or 0.0)]


def experiments(setting: Setting) -> dict[Any, Experiment]:
    count = by_setting(setting, quick=40, full=_PAPER_TRIALS)
    resamples = by_setting(setting, quick=50, full=_PAPER_RESAMPLES)
    cases = [(*case, u, "efron") for case in _CASES for u in _OBSERVED]
    plan: dict[Any, Experiment] = {
        case: Experiment(partial(_trial, *case, resamples), count)
        for case in [*cases, (*_CASES[_BAYESIAN_CASE], _OBSERVED[0], "bayesian")]
    }
    batches = by_setting(setting, quick=30, full=300)
    for severity in _SEVERITIES:
        plan["truth", severity] = Experiment(partial(_simulated_truth, severity), batches)
    plan["plain bootstrap"] = Experiment(_simulated_resample, 5 * batches)
    plan["own bootstrap"] = Experiment(_own_resamples, batches // 3)
    return plan


def _error_rows(case: str, errors: Floats, published: Any, corrected: bool) -> list[Comparison]:
    """The bias, the standard deviation and the root mean squared error."""
    bias, deviation, root = (figure / 100 for figure in published)
    ours = mean(errors)
    # A few trials can miss the rare large claim, and then understate their own error.
    ours = replace(ours, error=max(ours.error, deviation / math.sqrt(errors.size)))
    known = _CORRECTION.within(bias - 0.08, bias + 0.12) if corrected else None
    error = deviation / math.sqrt(_PAPER_TRIALS)
    rows = [compare(f"{case}, bias", ours, bias, reference_error=error, known=known)]
    for name, values, figure in (
        ("standard deviation", errors - errors.mean(), deviation),
        ("root mean squared error", errors, root),
    ):
        known = (_CORRECTION if corrected else _SPREAD).within(figure / 2, figure)
        spread = root_mean_square(values)
        rows.append(
            compare(f"{case}, {name}", spread, figure, paper_trials=_PAPER_TRIALS, known=known)
        )
    return rows


def _tables(trials: Trials) -> list[Exhibit]:
    exhibits = {}
    for (measure, severity), (number, truth, *published) in zip(_CASES, _TABLES, strict=True):
        rows = []
        for u, (plain, corrected) in zip(
            _OBSERVED, np.split(np.array(published), 2, 1), strict=True
        ):
            errors = trials[measure, severity, u, "efron"].T / truth - 1
            rows += _error_rows(f"u = {u}, plain", errors[0], plain.tolist(), False)
            rows += _error_rows(f"u = {u}, corrected", errors[1], corrected.tolist(), True)
            rows.append(
                compare(
                    f"u = {u}, effect of the correction",
                    mean(errors[1] - errors[0]),
                    float(corrected[0] - plain[0]) / 100,
                    paper_trials=_PAPER_TRIALS,
                    known=_CORRECTION.within(0, 0.065),
                )
            )
        caption = f"the {_MEASURES[measure].label}, with {severity} claims."
        exhibits[number] = rows, caption
    truth = _TABLES[_BAYESIAN_CASE][1]
    errors = trials[(*_CASES[_BAYESIAN_CASE], _OBSERVED[0], "bayesian")][:, 1] / truth - 1
    exhibits[5] = (
        _error_rows("u = 200, corrected", errors, _BAYESIAN, True),
        "as its Table 2.3, with the Bayesian bootstrap.",
    )
    return [
        Exhibit(f"lauer_{number}", f"Lauer's Table 2.{number}: {caption}", rows)
        for number, (rows, caption) in sorted(exhibits.items())
    ]


def _true_values(trials: Trials, truths: list[float]) -> tuple[list[Comparison], list[Comparison]]:
    """Ours against the printed ones, and against plain simulation."""
    printed, simulated = [], []
    for (measure, severity), (_, figure, *_), truth in zip(_CASES, _TABLES, truths, strict=True):
        plain = mean(trials["truth", severity][:, list(_MEASURES).index(measure)])
        case, ours = f"{_MEASURES[measure].label}, {severity}", Simulated(truth)
        case = case[0].upper() + case[1:]
        error = plain.error * math.sqrt(plain.trials * _TOTALS / _PAPER_PATHS)
        known = _TRUE_VALUES.within(0.96 * figure, 1.04 * figure)
        printed.append(compare(case, ours, figure, reference_error=error, known=known))
        simulated.append(
            compare(case, ours, plain.value, reference_error=plain.error, rounding=_TOLERANCE)
        )
    return printed, simulated


def _correction_rows(trials: Trials) -> list[Comparison]:
    rows = []
    for at, measure in enumerate(_MEASURES.values()):
        totals, corrected = trials["own bootstrap"].T[2 * at : 2 * at + 2]
        plain = mean(totals[0] - trials["plain bootstrap"][:, at])
        case = f"Correction of the {measure.label}, one fixed book"
        ours = mean(corrected - totals)
        rows.append(
            compare(case, ours, plain.value, reference_error=plain.error, rounding=_TOLERANCE)
        )
    return rows


def summarise(trials: Trials) -> Study:
    truths = [true_premium(severity, _POLICIES, _MEASURES[name]) for name, severity in _CASES]
    printed, simulated = _true_values(trials, truths)
    heavy = trials[(*_CASES[0], _OBSERVED[0], "efron")]
    plain, corrected = 1 - heavy.mean(axis=0) / truths[0]
    full = len(heavy) == _PAPER_TRIALS
    return Study(
        title="Correcting the bias of a premium",
        source="Lauer, Tables 2.1 to 2.9",
        design="The premium for 200 policies is estimated from u = 200 or 600 observed ones, of "
        "which one in ten has a claim. The bootstrap estimates the bias, and the corrected premium "
        "takes it off. Errors are shares of the true value that the thesis prints. We read its "
        "lognormal parameter 0.9 as the standard deviation, since that gives the mean it states.",
        effort=f"{len(heavy):,} trials for each case"
        + (
            " and 500 resamples, as in the thesis."
            if full
            else ", with 50 resamples; the thesis has 1,000 and 500."
        ),
        lesson="The correction removes only part of the bias where it matters most. With the "
        f"heaviest tail and 200 policies observed, expected shortfall is {plain:.0%} too low on "
        f"average before it and {corrected:.0%} after.",
        exhibits=[
            *_tables(trials),
            Exhibit("true_premiums", "The true premiums of Lauer's tables.", printed, "number"),
            Exhibit(
                "simulated_premiums",
                "riskval's true premiums and its correction, against plain simulation.",
                [*simulated, *_correction_rows(trials)],
                "number",
                "Simulated",
            ),
        ],
    )
