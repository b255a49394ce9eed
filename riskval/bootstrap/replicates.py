"""Bootstrap errors of a statistic of one sample: its replicates less their centre.

The centre is the statistic under the scheme's expected weights. That is the estimate itself, except
under blockwise resampling (Beutner and Zähle 2018, theorem 3).
"""

from collections.abc import Generator, Iterator
from functools import cache
from threading import get_ident

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.bootstrap import counts, parallel, ranks
from riskval.bootstrap.joint import Statistic, measure_of_counts, resample_measure, tail_depth
from riskval.bootstrap.sample import Sample
from riskval.bootstrap.weighted import resample_samples
from riskval.bootstrap.weights import Scheme, batch_sizes
from riskval.measures import DistortionMeasure, Measure, VaR

_BATCH_CELLS = 1 << 18


def of_measure(
    losses: Floats, measure: Measure, scheme: Scheme, n_resamples: int, rng: np.random.Generator
) -> Floats:
    """Errors of the empirical estimate of `measure`, by the fastest exact route."""
    n = losses.size
    if scheme.name == "efron" and (isinstance(measure, VaR) or n < counts.SMALLEST):
        return resample_measure([losses], measure, n_resamples, rng)[0] - measure.of_sample(losses)
    if scheme.name == "efron" and isinstance(measure, DistortionMeasure):
        return _efron_distortion(losses, measure, n_resamples, rng)
    if scheme.name == "bayesian" and ranks.reach(tail_depth(measure, n), n) < n:
        return _bayesian_tail(losses, measure, n_resamples, rng) - measure.of_sample(losses)
    ordered = np.sort(losses)
    return of_groups(
        losses, np.arange(n), lambda w: measure.of_law(ordered, w), n, scheme, n_resamples, rng
    )


def of_weighted(
    sample: Sample, measure: Measure, scheme: Scheme, n_resamples: int, rng: np.random.Generator
) -> Floats:
    """The same for weighted or grouped scenarios; `scheme` draws the sample's units."""
    if scheme.name == "efron":
        return resample_samples([sample], measure, n_resamples, rng)[0] - sample.value(measure)
    order = np.argsort(sample.losses, kind="stable")
    atoms, masses, units = sample.losses[order], sample.masses[order], sample.unit_of(order)

    def statistic(weights: NDArray) -> Floats:
        drawn = weights[:, units] * masses
        drawn[~drawn.any(axis=1)] = masses
        return measure.of_law(atoms, drawn)

    rows = max(1, _BATCH_CELLS // sample.size)
    batches = [statistic(weights) for weights in scheme.batches(n_resamples, rng, rows=rows)]
    return np.concatenate(batches) - statistic(scheme.expected()[None])[0]


def of_groups(
    losses: Floats,
    starts: NDArray,
    statistic: Statistic,
    width: int,
    scheme: Scheme,
    n_resamples: int,
    rng: np.random.Generator,
) -> Floats:
    """Errors of a statistic of the total weights of groups of the ascending losses.

    The groups begin at the ranks `starts`, and the statistic works on `width` numbers a resample.
    """
    n = losses.size
    sizes = np.diff(starts, append=n)
    order = np.argsort(losses, kind="stable") if scheme.block_length else slice(None)

    def totals(weights: NDArray) -> NDArray:
        weights = weights[:, order]
        return weights if starts.size == n else np.add.reduceat(weights, starts, axis=1)

    def batches() -> Iterator[NDArray]:
        for rows in batch_sizes(n_resamples, width):
            if scheme.name == "bayesian":
                yield rng.standard_gamma(sizes, (rows, sizes.size))
            elif scheme.name == "efron" and 10 * starts.size < n:
                yield rng.multinomial(n, sizes / n, rows)
            else:
                yield np.concatenate([totals(w) for w in scheme.batches(rows, rng)])

    centre = statistic(totals(scheme.expected()[None]))[0]
    return np.concatenate([statistic(weights) for weights in batches()]) - centre


def worst_values(losses: Floats, count: int) -> Floats:
    """The `count` largest losses, largest first."""
    if 10 * count < losses.size:
        return losses[ranks.worst(losses, count)]
    return np.sort(losses)[::-1][:count]


def _efron_distortion(
    losses: Floats, measure: DistortionMeasure, n_resamples: int, rng: np.random.Generator
) -> Floats:
    """With the losses descending, and Cᵢ draws among the first i, ρ* = Σ h(Cᵢ/n)(xᵢ − xᵢ₊₁) + xₙ.

    So a resample needs no sort: only counts, their running sum, and a table of the dual h. A tail
    measure needs the counts of the worst losses alone. The rare resample with too few draws among
    those is completed with its remaining draws and evaluated in full.
    """
    n, depth = losses.size, tail_depth(measure, losses.size)
    ordered = worst_values(losses, ranks.reach(depth, n))
    cells, steps = ordered.size, -np.diff(ordered, append=ordered[-1])
    dual = measure.dual(np.arange(depth + 1) / n)
    centre = dual.take(np.arange(1, cells + 1), mode="clip") @ steps
    sampler, most_rows = counts.EfronCounts(n, cells), max(1, min(_BATCH_CELLS // cells, 64))
    width, long = min(cells, _BATCH_CELLS), cells >= parallel.WORTHWHILE

    @cache
    def buffers(_thread: int) -> list[NDArray]:
        return [np.empty((most_rows, width), kind) for kind in (np.intp, float)]

    def draws() -> Generator[tuple[NDArray, dict[int, NDArray]], None, None]:
        for rows in batch_sizes(n_resamples, cells, most_rows):
            drawn = sampler.draw(rows, rng)
            totals = drawn.sum(axis=1, dtype=np.uint32) if cells < n else np.full(rows, n)
            short = np.flatnonzero(totals < depth).tolist()
            yield drawn, {row: rng.integers(0, n - cells, n - int(totals[row])) for row in short}

    def errors(draw: tuple[NDArray, dict[int, NDArray]]) -> Floats:
        drawn, others = draw
        batch, total = np.full(len(drawn), -centre), np.zeros(len(drawn), np.intp)
        for start in range(0, cells, width):
            part = drawn[:, start : start + width]
            running, heights = (b[: len(drawn), : part.shape[1]] for b in buffers(get_ident()))
            running[:] = part
            running[:, 0] += total
            # NumPy lets the other thread run during the sum of one row, but not that of a few.
            for rows in running if long else [running]:
                rows.cumsum(axis=-1, out=rows)
            total = running[:, -1].copy()
            dual.take(running, mode="clip", out=heights)
            own = steps[start : start + width]
            # BLAS is quicker, but its threads would hinder these.
            batch += np.einsum("ij,j", heights, own) if long else heights @ own
        for row, more in others.items():
            in_full = measure_of_counts(measure, worst_values(losses, n), n)
            whole = np.append(drawn[row], np.bincount(more, minlength=n - cells))
            batch[row] = in_full(whole[None])[0] - measure.of_sample(losses)
        return batch

    return np.concatenate(parallel.evaluated(draws(), errors, cells))


def _bayesian_tail(
    losses: Floats, measure: Measure, n_resamples: int, rng: np.random.Generator
) -> Floats:
    """The worst losses get an exponential weight each, and all others one gamma variate.

    In the rare resample whose tail reaches into the others, their total is split by a Dirichlet
    vector, which is their exact distribution given that total.
    """
    n = losses.size
    count = ranks.reach(tail_depth(measure, n), n)
    atoms = worst_values(losses, count + 1)[::-1]
    tail, batches = float(measure.tail_probability), []
    for rows in batch_sizes(n_resamples, count):
        weights = rng.standard_exponential((rows, count + 1))
        weights[:, 0] = rng.standard_gamma(n - count, rows)
        batch = measure.of_law(atoms, weights)
        for row in np.flatnonzero(weights[:, 0] >= (1 - tail) * weights.sum(axis=1)):
            others = rng.standard_exponential(n - count)
            others *= weights[row, 0] / others.sum()
            batch[row] = measure.of_law(np.sort(losses), np.append(others, weights[row, 1:]))
        batches.append(batch)
    return np.concatenate(batches)
