"""Spearman's rank correlation of scenarios, and its error.

That comes from the spread over separate batches of scenarios. Small batches understate what a few
heavy weights do to the whole run, so with weights each scenario's influence must agree.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.bootstrap.sample import Sample
from riskval.change.pairing import rank_correlation

_BATCHES, _LARGEST_BATCH, _CHUNK = 50, 2000, 1 << 15


def scores(values: Floats, weights: Floats | None) -> NDArray[np.float32]:
    """Each value's place in the distribution, from −1/2 to 1/2; ties share the middle of theirs."""
    order, n = np.argsort(values), values.size
    ordered = values[order]
    ends = np.arange(1, n + 1) / n if weights is None else np.cumsum(weights[order]) / weights.sum()
    last = np.flatnonzero(np.append(ordered[1:] != ordered[:-1], True))
    middles = ends[last] - np.diff(ends[last], prepend=0) / 2 - 0.5
    found = np.empty(n, np.float32)
    found[order] = middles if last.size == n else np.repeat(middles, np.diff(last, prepend=-1))
    return found


def _products(rows: NDArray[Any], weights: Floats | None) -> Floats:
    """The weighted sums of the products of each two rows, a piece at a time to save memory."""
    total = np.zeros((len(rows), len(rows)))
    for start in range(0, rows.shape[1], _CHUNK):
        piece = rows[:, start : start + _CHUNK].astype(np.float64)
        total += (piece if weights is None else piece * weights[start : start + _CHUNK]) @ piece.T
    return total


def spearman(arrays: Sequence[Floats], weights: Floats | None) -> Floats:
    rows = np.empty((len(arrays), arrays[0].size), np.float32)
    for row, values in zip(rows, arrays, strict=True):
        row[:] = scores(values, weights)
    products = _products(rows, weights)
    spread = np.where([np.ptp(values) > 0 for values in arrays], np.sqrt(np.diag(products)), np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.clip(products / np.outer(spread, spread), -1, 1)


def spearman_errors(
    sample: Sample, arrays: Sequence[Floats], rng: np.random.Generator
) -> tuple[Floats, int]:
    """The standard errors, and their degrees of freedom."""
    count = min(_BATCHES, sample.n_units // 10)
    size = min(sample.n_units // count, _LARGEST_BATCH if sample.plain else sample.n_units)
    batch = np.full(sample.n_units, count)
    batch[rng.choice(sample.n_units, count * size, replace=False)] = np.arange(count * size) // size
    batch = batch if sample.groups is None else batch[sample.groups]
    order = np.flatnonzero(batch < count)
    order = order[np.argsort(batch[order], kind="stable")]
    found = []
    for rows in np.split(order, np.cumsum(np.bincount(batch[order]))[:-1]):
        weights = None if sample.weights is None else sample.weights[rows] + 1e-300
        found.append(np.nan_to_num(spearman([values[rows] for values in arrays], weights)))
    return np.std(found, axis=0, ddof=1) * math.sqrt(size / sample.n_units), count - 1


def most_tied(values: Floats) -> tuple[int, int]:
    """How often the most frequent value occurs in an even sample of the scenarios, and its size."""
    pilot = values[:: max(1, values.size // 5000)]
    return int(np.unique(pilot, return_counts=True)[1].max()), pilot.size


def has_ties(values: Floats) -> bool:
    """Whether one value is that of a hundredth of the scenarios or more."""
    count, size = most_tied(values)
    return count >= 0.01 * size + 2


def utmost_spearman(first: Floats, second: Floats, weights: Floats | None) -> float:
    """With each column's ties broken in the order of the other; −1 if there are hardly any."""
    if not (has_ties(first) or has_ties(second)):
        return -1.0
    ranks = [
        np.argsort(np.lexsort(keys)).astype(float) for keys in ((second, first), (first, second))
    ]
    return float(spearman(ranks, weights)[0, 1])


def weighted_error(sample: Sample, first: Floats, second: Floats) -> tuple[float, float]:
    """The standard error by each scenario's influence, and Satterthwaite's degrees of freedom."""
    both = [scores(values, sample.weights).astype(np.float64) for values in (first, second)]
    u, v = (own / math.sqrt(sample.mean(own**2)) for own in both)
    influence = u * v - sample.mean(u * v) * (u**2 + v**2) / 2
    squares = sample.by_unit(sample.masses * influence) ** 2
    if not squares.any():
        return 0.0, math.inf
    return math.sqrt(squares.sum()), float(squares.sum() ** 2 / np.sum(squares**2))


def with_antithetic_pairs(sample: Sample, arrays: Sequence[Floats]) -> Sample:
    """Mirrored scenarios, in adjacent rows or in two halves, as groups: each pair counts once."""
    half = sample.size // 2
    if sample.groups is not None or sample.size % 2:
        return sample
    for order in ("C", "F"):
        twins = (values.reshape((half, 2), order=order).T for values in arrays)
        if any((rank_correlation(*two) or 0) < -max(0.3, 6 / half**0.5) for two in twins):
            groups = np.repeat(np.arange(half)[:, None], 2, axis=1).ravel(order)
            return Sample(sample.losses, sample.weights, groups)
    return sample
