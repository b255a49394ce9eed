"""How often the 90% interval of `estimate` holds the true value, in each setting."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from riskval.base.arguments import Floats
from riskval.bootstrap.intervals import bootstrap_interval, normal_interval
from riskval.estimators import estimate
from riskval.estimators.survey import against_limit
from riskval.measures import DistortionMeasure, VaR, parse_measure
from riskval.studies import laws
from riskval.studies.comparison import Comparison, compare, rate, show
from riskval.studies.design import Exhibit, Experiment, Setting, Study, Trials, by_setting

_RESAMPLES, _LONG_RUN = 300, 4_000_000
INTERVALS = ("default", "basic", "percentile", "normal", "plug_in")
_SERIES: dict[str, Callable[[int, np.random.Generator], tuple[Floats, Floats]]] = {
    "Brief GARCH": partial(laws.garch, shock=0.2, memory=0.6),
    "Lasting GARCH": laws.garch,
    "Lasting GARCH, t(6)": partial(laws.garch, freedom=6),
}


@dataclass(frozen=True)
class Case:
    law: str
    n: int
    measure: str
    estimator: Any = "empirical"
    resampling: Any = "efron"
    block_length: int | None = None

    def __str__(self) -> str:
        parts = [self.law, f"n = {self.n:,}", self.measure]
        if self.estimator != "empirical":
            parts.append(self.estimator.replace("_", " "))
        if self.resampling != "efron":
            parts.append(self.resampling)
        return ", ".join(parts) + (f" of {self.block_length}" if self.block_length else "")


def _draw(law: str, n: int, rng: np.random.Generator) -> Floats:
    return _SERIES[law](n, rng)[0] if law in _SERIES else laws.draw(law, n, rng)


@cache
def truth(law: str, spelling: str) -> float:
    """By quadrature of the quantile function; for a series, from four million steps of it."""
    measure = parse_measure(spelling)
    if law in _SERIES or not isinstance(measure, DistortionMeasure):
        return measure(_draw(law, _LONG_RUN, np.random.default_rng(99)))
    if isinstance(measure, VaR):
        return float(laws.EXCEEDED[law](np.array(1 - measure.level)))
    return laws.true_value(law, measure)


def trial(case: Case, rng: np.random.Generator) -> list:
    """Whether each of the `INTERVALS` covers, and whether a limit on the truth is passed."""
    true = truth(case.law, case.measure)
    options = {key: getattr(case, key) for key in ("estimator", "resampling", "block_length")}
    losses = _draw(case.law, case.n, rng)
    found = estimate(losses, case.measure, n_resamples=_RESAMPLES, rng=rng, **options)
    ends = [(found.low or 0, found.high or 0)] * len(INTERVALS)
    if found.plug_in_standard_error is not None:
        kinds: Any = INTERVALS[1:4]
        ends[1:4] = [bootstrap_interval(found.value, found.replicates, 0.9, k) for k in kinds]
        ends[4] = normal_interval(found.value, found.plug_in_standard_error, 0.9)
    test = against_limit(found, true, rng=rng)
    return [*(low <= true <= high for low, high in ends), bool(test and test.verdict == "within")]


_THIN = [
    ("Normal", 500, "es(99%)"),
    ("Student t", 500, "es(99%)"),
    ("Student t", 1000, "es(97.5%)"),
    ("Student t", 2000, "var(99%)"),
    ("Pareto", 2000, "es(97.5%)"),
]
_INDEPENDENT = [
    Case("Normal", 20_000, "var(99.5%)"),
    Case("Normal", 20_000, "es(99%)"),
    Case("Student t", 20_000, "es(99%)"),
    Case("Normal", 1000, "exponential(20)"),
    *(Case(*design) for design in _THIN),
]
_FITTED = [Case(*design, "pareto") for design in (*_THIN, ("GPD", 200, "var(99.5%)"))]
_SMOOTHED = [
    Case(law, n, "es(97.5%)", estimator)
    for law, n in (("Student t", 1000), ("Normal", 100_000))
    for estimator in ("kernel", "transformed", "kernel_quantile", "chen")
]
_IN_BLOCKS = [
    Case(law, 2500, "es(95%)", "empirical", *scheme)
    for law in list(_SERIES)[:2]
    for scheme in (("efron", None), ("blockwise", None), ("blockwise", 200))
]
_GARCH = [Case(law, 2500, "es(95%)", resampling="garch") for law in (*_SERIES, "Normal")]


def experiments(setting: Setting) -> dict[Any, Experiment]:
    def count(case: Case) -> int:
        slow = case.n > 20_000 or case.resampling != "efron"
        return by_setting(setting, quick=2 if slow else 10, full=500 if slow else 1000)

    cases = (*_INDEPENDENT, *_FITTED, *_SMOOTHED, *_IN_BLOCKS, *_GARCH)
    return {str(case): Experiment(partial(trial, case), count(case)) for case in cases}


def summarise(trials: Trials) -> Study:
    def rows(cases: list[Case], promise: float | None = None, at: int = 0) -> list[Comparison]:
        shares = {str(case): rate(trials[str(case)][:, at]) for case in cases}
        if promise is None:
            return [show(*each) for each in shares.items()]
        rule: Any = "at_least" if at == 0 else "at_most"
        return [compare(*each, promise, rule=rule) for each in shares.items()]

    forms = [
        show(f"{case}: {kind.replace('_', '-')}", rate(trials[str(case)][:, at]))
        for case in (_INDEPENDENT[6], _INDEPENDENT[7])
        for at, kind in enumerate(INTERVALS[1:], 1)
    ]
    fitted, garch = rows(_FITTED, 0.83), rows(_GARCH, 0.82)
    greens = rows([*_INDEPENDENT, *_FITTED, *_IN_BLOCKS, *_GARCH], 0.07, -1)
    tables = {
        "independent": ("Coverage of the empirical estimator.", rows(_INDEPENDENT)),
        "forms": ("Coverage by the form of the interval.", forms),
        "smoothed": ("Coverage of the kernel estimators.", rows(_SMOOTHED)),
        "pareto": ("Coverage of the Pareto estimator.", fitted),
        "blocks": ("Coverage on a series, without a model of it.", rows(_IN_BLOCKS)),
        "garch": ("Coverage of garch resampling.", garch),
        "greens": ("How often a risk that just exceeds its limit is called within it.", greens),
    }
    counts = sorted({len(figures) for figures in trials.values()})
    return Study(
        title="Intervals on thin tails and lasting volatility",
        source="The intervals' own promise",
        design="Each case counts how often the 90% interval holds the true value. Student's t has "
        "4 degrees of freedom, and the Pareto distribution the index 1.5. The lasting GARCH is "
        "Biswas and Sen's, in which a shock has a half-life of 100 days; in the brief one it has "
        "3.",
        effort=f"{counts[0]:,} to {counts[-1]:,} trials for each case, with {_RESAMPLES} "
        "resamples.",
        lesson=f"The Pareto estimator covers in at least {min(r.value for r in fitted):.0%} of the "
        f"trials, and garch resampling in {min(r.value for r in garch):.0%}. At worst, a limit "
        f"that was exceeded passed in {max(r.value for r in greens):.1%}.",
        exhibits=[
            Exhibit(f"estimates_{name}", caption, found, against="Promised")
            for name, (caption, found) in tables.items()
        ],
    )
