"""Bootstrap errors of a statistic of one sample: its replicates less their centre.

The centre is the statistic under the scheme's expected weights. That is the estimate itself, except
under blockwise resampling (Beutner and Zähle 2018, theorem 3).
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from riskval._arguments import Floats
from riskval.bootstrap import ranks
from riskval.bootstrap.joint import Statistic, resample_measure, tail_depth
from riskval.bootstrap.weights import Scheme, batch_sizes
from riskval.measures import Measure


def of_measure(
    losses: Floats, measure: Measure, scheme: Scheme, n_resamples: int, rng: np.random.Generator
) -> Floats:
    """Errors of the empirical estimate of `measure`, by the fastest exact route."""
    n = losses.size
    if scheme.name == "efron":
        return resample_measure([losses], measure, n_resamples, rng)[0] - measure.of_sample(losses)
    if scheme.name == "bayesian" and ranks.reach(tail_depth(measure, n), n) < n:
        return _bayesian_tail(losses, measure, n_resamples, rng) - measure.of_sample(losses)
    ordered = np.sort(losses)
    return of_groups(
        losses, np.arange(n), lambda w: measure.of_law(ordered, w), n, scheme, n_resamples, rng
    )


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


def _bayesian_tail(
    losses: Floats, measure: Measure, n_resamples: int, rng: np.random.Generator
) -> Floats:
    """The worst losses get an exponential weight each, and all others one gamma variate.

    In the rare resample whose tail reaches into the others, their total is split by a Dirichlet
    vector, which is their exact law given that total.
    """
    n = losses.size
    count = ranks.reach(tail_depth(measure, n), n)
    atoms = losses[ranks.worst(losses, count + 1)][::-1]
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
