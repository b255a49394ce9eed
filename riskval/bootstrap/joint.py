"""Efron's bootstrap of paired runs, drawing only the scenarios that the statistic can see.

A tail statistic reads each run's worst few draws. The scenarios that can supply them get a count
each, and all others share one. The rare resample with too few draws among them is completed with
its remaining draws and evaluated in full, so the distribution is exactly that of the plain
bootstrap.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.bootstrap import parallel, ranks
from riskval.bootstrap.quantile import resample_quantile, resample_quantile_pair
from riskval.bootstrap.ranks import Indices
from riskval.measures import DistortionMeasure, Measure, VaR

# Counts of the given scenarios, one resample a row, to that resample's statistic.
Statistic = Callable[[NDArray], Floats]
_BATCH_CELLS = 1 << 16


def resample_measure(
    runs: Sequence[Floats], measure: Measure, n_resamples: int, rng: np.random.Generator
) -> Floats:
    """Replicates of `measure` in one run or in paired runs, of shape (runs, n_resamples)."""
    n = runs[0].size
    if isinstance(measure, VaR) and len(runs) <= 2:
        k = measure.rank_from_worst(n)
        if len(runs) == 1:
            return resample_quantile(runs[0], k, n_resamples, rng)[None]
        return resample_quantile_pair(runs[0], runs[1], k, n_resamples, rng)
    depth = tail_depth(measure, n)
    if isinstance(measure, VaR) and depth * len(runs) > _BATCH_CELLS:
        state = rng.bit_generator.state
        found = _kth_worst(runs, measure.rank_from_worst(n), depth, n_resamples, rng)
        if found is not None:
            return found
        rng.bit_generator.state = state

    def prepare(run: int, order: Indices) -> Statistic:
        return measure_of_counts(measure, runs[run][order], n)

    return resample_tails(runs, depth, prepare, n_resamples, rng)


def tail_depth(measure: Measure, n: int) -> int:
    """How many of the worst of n draws `measure` can depend on."""
    return min(n, math.floor(measure.tail_probability * n) + 1)


def measure_of_counts(measure: Measure, ordered: Floats, n: int) -> Statistic:
    """`measure` of a resample of size n, from its counts of the worst losses, largest first."""
    if not isinstance(measure, DistortionMeasure):
        return lambda counts: measure.of_law(ordered[::-1], counts[:, ::-1])
    dual = measure.dual(np.arange(tail_depth(measure, n) + 1) / n)
    steps = ordered - np.append(ordered[1:], ordered[-1])
    return lambda counts: ordered[-1] + dual.take(np.cumsum(counts, axis=1), mode="clip") @ steps


def resample_tails(
    runs: Sequence[Floats],
    depth: int,
    prepare: Callable[[int, Indices], Statistic],
    n_resamples: int,
    rng: np.random.Generator,
) -> Floats:
    """Replicates of a statistic of each run's `depth` worst draws: (runs, n_resamples, ...).

    `prepare(run, order)` is given a run's number and its worst scenarios, worst first. It returns
    the statistic as a function of their counts, which add up to at least `depth`.
    """
    n = runs[0].size
    orders, members, columns = _tails(runs, depth)
    statistics = [prepare(run, order) for run, order in enumerate(orders)]

    @cache
    def in_full() -> list[tuple[Indices, Statistic]]:
        full_orders = [ranks.worst(run, n) for run in runs]
        return [(order, prepare(run, order)) for run, order in enumerate(full_orders)]

    def complete(member_counts: NDArray) -> list[Floats]:
        others = np.delete(np.arange(n), members)
        counts = np.bincount(rng.choice(others, n - member_counts.sum()), minlength=n)
        counts[members] = member_counts
        return [statistic(counts[None, order])[0] for order, statistic in in_full()]

    batches = []
    totals = rng.binomial(n, members.size / n, n_resamples)
    rows = max(1, _BATCH_CELLS // members.size)
    for start in range(0, n_resamples, rows):
        counts = _uniform_counts(totals[start : start + rows], members.size, rng)
        by_run = [counts.take(column, axis=1) for column in columns]
        batch = np.stack([f(c) for f, c in zip(statistics, by_run, strict=True)])
        for row in np.flatnonzero(np.min([c.sum(axis=1) for c in by_run], axis=0) < depth):
            batch[:, row] = complete(counts[row])
        batches.append(batch)
    return np.concatenate(batches, axis=1)


def _tails(runs: Sequence[Floats], depth: int) -> tuple[list[Indices], Indices, list[Indices]]:
    """Each run's worst scenarios, those of any run, and the places of the former among these."""
    orders = [ranks.worst(run, ranks.reach(depth, run.size)) for run in runs]
    members, places = np.unique(np.concatenate(orders), return_inverse=True)
    return orders, members, np.split(places, len(runs))


def _kth_worst(
    runs: Sequence[Floats], k: int, depth: int, n_resamples: int, rng: np.random.Generator
) -> Floats | None:
    """`resample_tails` for a quantile of many long runs, from the same draws.

    Only the ranks around k are told apart; the worse ones are just counted. If a resample's k-th
    worst draw lies outside those ranks, the result is None.
    """
    orders, members, columns = _tails(runs, depth)
    start = max(2 * k - ranks.reach(k, 2 * k), 0)
    # A change leaves most categories as they were, and those need be counted only once.
    known: dict[bytes, int] = {}
    same = [known.setdefault(column.tobytes(), len(known)) for column in columns]
    distinct = np.array([columns[same.index(number)] for number in range(len(known))])
    worse, around = np.sort(distinct[:, :start]), distinct[:, start:].copy()
    losses = np.array([run[order[start:]] for run, order in zip(runs, orders, strict=True)])

    def evaluate(draws: Indices) -> Indices:
        # Counts of one byte stay in the processor's cache. Their mean is 1.
        counts = np.zeros(members.size, np.uint8)
        np.add.at(counts, draws, np.uint8(1))
        before = counts.take(worse, mode="wrap").sum(axis=1, dtype=np.int32)
        reached = counts.take(around, mode="wrap").cumsum(axis=1, dtype=np.int32)
        inside = (before < k) & (before + reached[:, -1] >= depth)
        return np.where(inside, (reached >= (k - before)[:, None]).argmax(axis=1), -1)

    totals = rng.binomial(runs[0].size, members.size / runs[0].size, n_resamples)
    draws = (rng.integers(0, members.size, total) for total in totals)
    places = np.transpose(parallel.evaluated(draws, evaluate, members.size))[same]
    return np.take_along_axis(losses, places, axis=1) if places.min() >= 0 else None


def _uniform_counts(totals: NDArray, cells: int, rng: np.random.Generator) -> NDArray:
    """A row of multinomial counts over equally likely cells for each total."""
    draws = rng.integers(0, cells, totals.sum())
    if totals.size > 1:
        draws += np.repeat(np.arange(totals.size) * cells, totals)
    return np.bincount(draws, minlength=totals.size * cells).reshape(totals.size, cells)
