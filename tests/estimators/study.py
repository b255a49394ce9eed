"""Seeded simulations of coverage and of mean squared error.

The tests run small ones. ``python tests/estimators/study.py`` prints the tables of the docs.
"""

import warnings
from functools import cache

import numpy as np
from scipy import special

import riskval as rv
from riskval.bootstrap.intervals import bootstrap_interval, normal_interval
from riskval.examples.risk import garch

QUANTILES = {
    "normal": special.ndtri,
    "t(4)": lambda u: special.stdtrit(4, u),
    "GPD(1/3)": lambda u: 3 * ((1 - u) ** (-1 / 3) - 1),
    "Pareto(1.5)": lambda u: (1 - u) ** (-1 / 1.5),
}
SAMPLERS = {
    "normal": lambda n, rng: rng.normal(size=n),
    "t(4)": lambda n, rng: rng.standard_t(4, n),
    "GPD(1/3)": lambda n, rng: 3 * rng.pareto(3, n),
    "Pareto(1.5)": lambda n, rng: 1 + rng.pareto(1.5, n),
    "GARCH, brief": lambda n, rng: garch(n, rng, reaction=0.2, memory=0.6),
    "GARCH, lasting": garch,
}


@cache
def long_run(law):
    return SAMPLERS[law](4_000_000, np.random.default_rng(99))


@cache
def truth(law, spelling):
    """By quadrature of the quantile function; for a series, from four million steps of it."""
    measure = rv.parse_measure(spelling)
    if law not in QUANTILES:
        return measure(long_run(law))
    if isinstance(measure, rv.VaR):
        return float(QUANTILES[law](measure.level))
    edges = special.expit(np.linspace(-33, 33, 20_001))
    return float(QUANTILES[law]((edges[1:] + edges[:-1]) / 2) @ np.diff(measure.g(edges)))


def coverage(law, n, spelling, trials, *, n_resamples=500, **options):
    """The share of 90% intervals of each kind that hold the true value.

    The samples depend on the law and n alone, so that estimators and schemes meet the same ones.
    """
    data, rng, target = np.random.default_rng(1), np.random.default_rng(2), truth(law, spelling)
    hits = {}
    for _ in range(trials):
        losses = SAMPLERS[law](n, data)
        found = rv.estimate(losses, spelling, n_resamples=n_resamples, rng=rng, **options)
        ends = {
            kind: bootstrap_interval(found.value, found.replicates, 0.9, kind)
            for kind in ("basic", "percentile", "normal")
        }
        ends["plug_in"] = normal_interval(found.value, found.plug_in_standard_error, 0.9)
        if found.order_statistic_low is not None:
            ends["order_statistic"] = found.order_statistic_low, found.order_statistic_high
        for kind, (low, high) in (ends | {"default": (found.low, found.high)}).items():
            hits[kind] = hits.get(kind, 0) + (low <= target <= high)
    return {kind: count / trials for kind, count in hits.items()}


def error_ratios(law, n, spelling, estimators, trials):
    """Each estimator's mean squared error over the empirical one's, on the same samples."""
    rng, names = np.random.default_rng(3), ("empirical", *estimators)
    samples = (SAMPLERS[law](n, rng) for _ in range(trials))
    values = [
        [rv.estimate(losses, spelling, estimator=name, n_resamples=0).value for name in names]
        for losses in samples
    ]
    squared = np.mean((np.array(values) - truth(law, spelling)) ** 2, axis=0)
    return squared[1:] / squared[0]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def share(value):
    return "–" if value is None else f"{value:.0%}"


def main():
    warnings.simplefilter("ignore", rv.RiskvalWarning)
    kinds = ("basic", "percentile", "normal", "plug_in", "order_statistic")
    row("Law", "Measure", "n", *kinds)
    for case in (
        ("normal", "var(0.995)", 20_000),
        ("normal", "var(0.99)", 2000),
        ("normal", "es(0.99)", 20_000),
        ("normal", "es(0.975)", 1000),
        ("normal", "es(0.99)", 500),
        ("normal", "exponential(20)", 1000),
        ("t(4)", "var(0.99)", 2000),
        ("t(4)", "es(0.99)", 20_000),
        ("t(4)", "es(0.975)", 1000),
        ("t(4)", "es(0.99)", 500),
        ("Pareto(1.5)", "es(0.975)", 2000),
    ):
        found = coverage(case[0], case[2], case[1], 1000)
        row(*case, *(share(found.get(kind)) for kind in kinds))

    schemes = [("efron", None), ("blockwise", None), ("circular", None)]
    schemes += [("blockwise", 50), ("blockwise", 200)]
    row("Series", *schemes)
    for law in ("normal", "GARCH, brief", "GARCH, lasting"):
        options = [{"resampling": name, "block_length": length} for name, length in schemes]
        found = [coverage(law, 2500, "es(0.95)", 500, n_resamples=300, **o) for o in options]
        row(law, *(share(each["default"]) for each in found))

    smoothers = ("kernel", "transformed", "kernel_quantile", "chen")
    row("Law", "n", "empirical", *smoothers)
    for law, n in (("normal", 1000), ("t(4)", 1000), ("normal", 100_000)):
        found = [
            coverage(law, n, "es(0.975)", 300, n_resamples=200, estimator=name)
            for name in ("empirical", *smoothers)
        ]
        row(law, n, *(share(each["default"]) for each in found))


if __name__ == "__main__":
    main()
