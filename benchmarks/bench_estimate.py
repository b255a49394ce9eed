"""Intervals beside arch's bootstrap, and the growth of the kernel estimators' time and memory."""

from collections.abc import Callable, Iterator

import numpy as np
from arch.bootstrap import IIDBootstrap

import riskval as rv
from benchmarks.harness import Row, best_time, peak_memory

RESAMPLES = 2000
SIZE = 200_000
KERNELS = ("kernel", "transformed", "kernel_quantile", "chen")


def sample(n: int) -> np.ndarray:
    return np.random.default_rng(1).standard_t(5, n)


def against_arch(
    work: str, measure: rv.Measure, statistic: Callable[[np.ndarray], float], target: float
) -> Row:
    """The peer gets the fastest plain statistic; our time includes the checks and the plug-in."""
    losses = sample(SIZE)
    np.testing.assert_allclose(statistic(losses), measure(losses))
    arch = best_time(
        lambda: IIDBootstrap(losses, seed=1).conf_int(statistic, RESAMPLES, "basic", 0.9), 1
    )
    own = best_time(lambda: rv.estimate(losses, measure, n_resamples=RESAMPLES, rng=1))
    detail = f"{1e3 * own:,.0f} ms; arch {arch:.1f} s"
    return Row(f"{work}, {SIZE:,} observations: speed over arch", arch / own, target, True, detail)


def growth(estimator: str) -> Row:
    def seconds(losses: np.ndarray) -> float:
        return best_time(
            lambda: rv.estimate(losses, "es(97.5%)", estimator=estimator, n_resamples=0), 5
        )

    small, large = seconds(sample(100_000)), seconds(sample(1_000_000))
    work = f"Estimator {estimator}: time at 1,000,000 over 100,000"
    return Row(work, large / small, 15, False, f"{1e3 * large:,.0f} ms")


def memory(estimator: str) -> Row:
    used = peak_memory(
        "import riskval as rv; from benchmarks.bench_estimate import sample; x = sample(10**6)",
        f"rv.estimate(x, 'es(97.5%)', estimator='{estimator}', n_resamples=200, rng=1)",
    )
    work = f"Estimator {estimator} with its interval, 1,000,000: memory over 1 GB"
    return Row(work, used / 1e9, 1, False, f"{used / 1e6:.0f} MB")


def run() -> Iterator[Row]:
    tail = SIZE // 100
    yield against_arch(
        "Expected shortfall interval at 99%",
        rv.ExpectedShortfall(0.99),
        lambda x: np.partition(x, -tail)[-tail:].mean(),
        100,
    )
    spectrum = rv.ExponentialSpectrum(20)
    weights = spectrum.order_weights(SIZE)
    yield against_arch("Spectral measure interval", spectrum, lambda x: np.sort(x) @ weights, 5)
    yield from map(growth, KERNELS)
    yield from map(memory, KERNELS)
