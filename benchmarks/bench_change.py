"""The change test beside SciPy's and arch's bootstraps, and beside one selection per run."""

from collections.abc import Iterator

import numpy as np
from arch.bootstrap import IIDBootstrap
from scipy import stats

import riskval as rv
from benchmarks.harness import Row, best_time, peak_memory

RESAMPLES = 2000


def runs(n: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(1)
    before = rng.normal(size=n)
    return before, 1.05 * (0.9 * before + np.sqrt(0.19) * rng.normal(size=n))


def change(before: np.ndarray, after: np.ndarray) -> float:
    at = before.size - before.size // 200
    return np.partition(after, at)[at] / np.partition(before, at)[at] - 1


def ours(pair: tuple[np.ndarray, np.ndarray]) -> float:
    return best_time(lambda: rv.change_test(*pair, threshold=0.05, rng=1), repeats=7)


def against_peers(n: int, target: float) -> Row:
    pair = runs(n)
    options = {"paired": True, "vectorized": False, "method": "percentile", "batch": 10}
    scipy = best_time(lambda: stats.bootstrap(pair, change, n_resamples=RESAMPLES, **options), 1)
    arch = best_time(lambda: IIDBootstrap(*pair, seed=1).apply(change, RESAMPLES), 1)
    own = ours(pair)
    detail = f"{1e3 * own:.1f} ms; SciPy {scipy:.1f} s, arch {arch:.1f} s"
    work = f"Change test, {n:,} scenarios: speed over the faster peer"
    return Row(work, min(scipy, arch) / own, target, True, detail)


def memory(resamples: int) -> int:
    return peak_memory(
        "import riskval as rv; from benchmarks.bench_change import runs; pair = runs(10**7)",
        f"rv.change_test(*pair, threshold=0.05, n_resamples={resamples}, rng=1)",
    )


def run() -> Iterator[Row]:
    yield against_peers(200_000, 300)
    yield against_peers(1_000_000, 500)

    pair = runs(1_000_000)
    own, select = ours(pair), best_time(lambda: change(*pair), repeats=7)
    detail = f"{1e3 * own:.1f} ms against {1e3 * select:.1f} ms"
    work = "Change test, 1,000,000: time over one `np.partition` of each run"
    yield Row(work, own / select, 5, False, detail)
    large = ours(runs(10_000_000))
    work = "Change test: time at 10 million over 1 million"
    yield Row(work, large / own, 10, False, f"{1e3 * large:.0f} ms")

    usual, tenfold, inputs = memory(RESAMPLES), memory(10 * RESAMPLES), 2 * 8 * 10**7
    work = "Change test, 10 million: extra memory over the inputs"
    yield Row(work, usual / inputs, 3, False, f"{usual / 1e6:.0f} MB")
    work = "The same: memory added by ten times the resamples, over the inputs"
    yield Row(work, max(tenfold - usual, 0) / inputs, 0.1, False, f"{tenfold / 1e6:.0f} MB in all")
