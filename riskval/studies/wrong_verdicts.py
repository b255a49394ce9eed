"""How often the change test gives a wrong verdict, in its signed form and in the paper's.

The true change lies exactly on the threshold. That is the hardest case for both verdicts: each is
then wrong, and the test promises each in at most α of the trials.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from riskval.base.arguments import Floats
from riskval.change import change_test
from riskval.studies.change_test import paired_losses
from riskval.studies.comparison import Comparison, Known, compare, rate
from riskval.studies.design import Exhibit, Experiment, Setting, Study, Trials, by_setting

_ALPHA, _RESAMPLES = 0.05, 500
_SIZES = (1000, 2000, 10_000)
_SIGNED = [
    ("Normal", 10_000, 0.03),
    ("Normal", 10_000, 0.05),
    *(("Normal", n, change) for n in _SIZES for change in (0.1, -0.1)),
    *(("Fréchet", n, change) for n in _SIZES for change in (0.5, -0.5)),
]
_SIGNED += [
    ("Weighted", 2000, 0.05),
    *(("Weighted", 20_000, change) for change in (0.05, -0.05)),
    ("Grouped", 10_000, 0.1),
    *(("Grouped", 50_000, change) for change in (0.1, -0.1)),
]
_FOLDED = [("Normal", 10_000, change) for change in (0.03, 0.05, 0.1)] + [("Fréchet", 2000, 0.5)]

_FOLDING = Known(
    "The paper's form of the test says “immaterial” too often",
    "It takes the standard error of the size of the change, without its sign. Where the change is "
    "within a few standard errors of zero, that understates the error. riskval keeps the sign by "
    "default, and offers the paper's form only to reproduce the paper.",
    high=0.2,
)
_SKEW = Known(
    "With very heavy tails and a large rise, the change test says “immaterial” a little too often",
    "The change is a ratio, and a ratio that comes out too low also gets too small a standard "
    "error. That matters only where the error is a sizeable part of the ratio itself, as it is "
    "with loosely paired runs of losses whose variance is infinite.",
    high=0.075,
    limitation=True,
)


def weighted_runs(n: int, change: float, rng: np.random.Generator) -> tuple[Floats, ...]:
    """Two normal runs under importance sampling, which shifts the first by 1.5, and the weights."""
    before = rng.normal(1.5, 1, n)
    after = 0.98 * before + math.sqrt(1 - 0.98**2) * rng.normal(size=n)
    return before, (1 + change) * after, np.exp(1.125 - 1.5 * before)


def grouped_runs(n: int, change: float, rng: np.random.Generator) -> tuple[Any, ...]:
    """Two normal runs in groups of ten, which share 90% of their variance, and the groups."""
    groups = np.arange(n) // 10
    shared, own = rng.normal(size=(2, groups[-1] + 1))[:, groups], rng.normal(size=(2, n))
    before, other = math.sqrt(0.9) * shared + math.sqrt(0.1) * own
    return before, (1 + change) * (0.9 * before + math.sqrt(1 - 0.9**2) * other), groups


def _trial(method: Any, law: str, n: int, change: float, rng: np.random.Generator) -> list:
    weights = groups = None
    if law == "Weighted":
        before, after, weights = weighted_runs(n, 0, rng)
    elif law == "Grouped":
        before, after, groups = grouped_runs(n, 0, rng)
    elif law == "Normal":
        before, own = rng.normal(size=(2, n))
        after = 0.9 * before + math.sqrt(1 - 0.9**2) * own
    else:
        before, after = paired_losses(law, "normal", 0.25, n, rng)
    test = change_test(
        before,
        (1 + change) * after,
        weights=weights,
        groups=groups,
        threshold=abs(change),
        alpha=_ALPHA,
        n_resamples=_RESAMPLES,
        error_method=method,
        rng=rng,
    )
    return [test.verdict_by_figures == "immaterial", test.verdict == "material"]


def experiments(setting: Setting) -> dict[Any, Experiment]:
    cases = [("bootstrap", *case) for case in _SIGNED] + [("folded", *case) for case in _FOLDED]
    count = by_setting(setting, quick=100, full=2000)
    return {case: Experiment(partial(_trial, *case), count) for case in cases}


def _known(method: str, law: str, change: float) -> Known | None:
    if method == "folded":
        return _FOLDING
    return _SKEW if law == "Fréchet" and change > 0 else None


def _rows(trials: Trials, method: str, verdict: int) -> list[Comparison]:
    return [
        compare(
            f"{law}, n = {n:,}, change {change:+.0%}".replace("-", "−"),
            rate(verdicts[:, verdict]),
            _ALPHA,
            rule="at_most",
            known=_known(method, law, change) if verdict == 0 else None,
        )
        for (form, law, n, change), verdicts in trials.items()
        if form == method
    ]


def summarise(trials: Trials) -> Study:
    exhibits = [
        Exhibit(name, caption, _rows(trials, method, verdict), against="Promised")
        for name, method, verdict, caption in [
            ("signed_immaterial", "bootstrap", 0, "riskval's test: a wrong “immaterial”."),
            ("signed_material", "bootstrap", 1, "riskval's test: a wrong “material”."),
            ("folded_immaterial", "folded", 0, "The paper's folded form: a wrong “immaterial”."),
        ]
    ]
    immaterial, material, folded = (max(r.value for r in e.comparisons) for e in exhibits)
    return Study(
        title="Wrong verdicts of the change test",
        source="The test's own promise",
        design="The true change is put exactly on the threshold, where each of the two verdicts "
        "should appear in at most 5% of the trials. Losses are normal with a correlation of 0.9, "
        "or heavy-tailed with a correlation of 0.25. With n = 1,000 or 2,000 scenarios, the SCR "
        "is only the 5th or the 10th worst. The weighted runs are normal under importance "
        "sampling. The grouped ones are normal in groups of ten with a correlation of 0.9.",
        effort=f"{len(next(iter(trials.values()))):,} trials for each case, with {_RESAMPLES} "
        "resamples. The paper has no such study.",
        lesson=f"At worst, riskval's test wrongly said “immaterial” in {immaterial:.1%} of the "
        f"trials and “material” in {material:.1%}. The paper's form reached {folded:.1%}.",
        exhibits=exhibits,
    )
