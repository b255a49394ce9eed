"""Rolling backtests at ten times the data, and the gain from cached null laws."""

import itertools
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Row, best_time
from riskval import backtest

WINDOW = 250
# A new seed and length for every run, so that no null law comes from the cache.
_RUNS = itertools.count(1)


def rolling_backtest(n: int, estimator: str) -> None:
    run = next(_RUNS)
    losses = np.random.default_rng(run).standard_t(5, WINDOW + n + run)
    forecasts = backtest.rolling_forecasts(losses, level=0.99, window=WINDOW, estimator=estimator)
    backtest.review_forecasts(losses[WINDOW:], {"model": forecasts}, level=0.99, rng=run)


def growth(n: int, estimator: str, repeats: int) -> Row:
    small, large = (
        best_time(lambda m=m: rolling_backtest(m, estimator), repeats) for m in (n, 10 * n)
    )
    work = f"Rolling backtest, all tests, {estimator}: time at {10 * n:,} periods over {n:,}"
    return Row(work, large / small, 15, False, f"{large:.2f} s against {small:.2f} s")


def run() -> Iterator[Row]:
    rolling_backtest(100, "kernel")
    yield growth(1000, "empirical", 3)
    yield growth(20_000, "empirical", 2)
    for estimator in ("kernel", "transformed", "kernel_quantile", "chen"):
        yield growth(250, estimator, 1)

    losses = np.random.default_rng(1).normal(size=1_000_000)
    small, large = (
        best_time(lambda n=n: backtest.rolling_forecasts(losses[:n], level=0.99), 2)
        for n in (100_000, 1_000_000)
    )
    work = "Rolling forecasts alone: time at 1,000,000 periods over 100,000"
    yield Row(work, large / small, 15, False, f"{large:.2f} s against {small:.2f} s")

    first, again = (
        best_time(lambda: backtest.backtest_var(losses[:500], 1.96, level=0.975), repeats)
        for repeats in (1, 20)
    )
    work = "VaR backtest, 500 periods: speed of a repeated call over the first"
    yield Row(work, first / again, 10, True, f"{1e3 * again:.1f} ms against {1e3 * first:.0f} ms")
