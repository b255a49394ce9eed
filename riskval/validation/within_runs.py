"""What the scenarios within the runs say of a quantile's error, and whether they may be believed.

A run's k-th worst loss is the quantile at a Beta(k, n − k + 1) share, whatever the distribution. So
its standard deviation follows from the quantile function near that share, which all runs together
estimate. The Bayesian bootstrap of that function gives an interval for it, which holds at atoms and
cliffs too. All this takes the scenarios, or their groups, to be independent.
"""

import math
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
import scipy

from riskval.base.arguments import Floats
from riskval.bootstrap.sample import Sample
from riskval.bootstrap.tail import Tail

Sampling: TypeAlias = Literal["independent", "stratified", "dependent"]
_DRAWS, _CELLS, _REACH = 600, 200, 9
_BLOCKS, _LEVEL, _PILOT = 64, 0.001, 20_000
# In shuffled rows only the runs' totals can show a dependence, so their test is more eager.
_LEVEL_ACROSS_RUNS = 0.02
# Right on a cliff the error is at its largest, so that every draw errs on the low side.
_MARGIN = 1.05


def pooled(samples: Sequence[Sample]) -> Sample:
    """All runs as one, in which each counts by its size."""
    if len(samples) == 1:
        return samples[0]
    losses = np.concatenate([run.losses for run in samples])
    weights = groups = None
    if any(run.weights is not None for run in samples):
        weights = np.concatenate([run.masses * run.size for run in samples]) / losses.size
    if any(run.groups is not None for run in samples):
        starts = np.cumsum([0, *(run.n_units for run in samples)])
        own = (run.unit_of(np.arange(run.size)) for run in samples)
        groups = np.concatenate([units + start for units, start in zip(own, starts, strict=False)])
    return Sample(losses, weights, groups)


def quantile_error(
    whole: Tail, n: int, alpha: float, rng: np.random.Generator
) -> tuple[float, float, float]:
    """The relative error of a run of n of the `whole` scenarios, and the ends of its interval."""
    sample, share = whole.sample, whole.share
    worth = share * (1 - share) / (sample.share_error(share) ** 2 + whole.unseen**2)
    size = worth * n / sample.size
    reach = _REACH * math.sqrt(share / size)
    order, shares = sample.ranked(min(share + reach + 10 / size, 1))
    first = min(int(shares.searchsorted(share - reach)), order.size - 1)
    ends = np.unique(np.linspace(first, order.size - 1, _CELLS).astype(int))
    atoms, masses = sample.losses[order[ends]], np.diff(shares[ends], prepend=0, append=1).clip(0)
    drawn = rng.standard_gamma(worth * masses, (_DRAWS, masses.size))
    beyond = np.cumsum(np.vstack([masses, drawn / drawn.sum(axis=1, keepdims=True)]), axis=1)
    grid = np.linspace(max(share - 2 * reach, 0), min(share + 2 * reach, 1), 400)
    # The chance that a run's quantile reaches each atom.
    reached = np.interp(
        beyond[:, :-1], grid, scipy.special.betainc(share * size, (1 - share) * size + 1, grid)
    )
    reached[:, -1] = 1
    chances, centred = np.diff(reached, axis=1, prepend=0), atoms - sample.value(whole.measure)
    means = chances @ centred
    spread = np.sqrt((chances @ centred**2 - means**2).clip(0))
    errors = spread / np.maximum(means + sample.value(whole.measure), 1e-6 * np.abs(atoms).max())
    low, high = np.quantile(errors[1:], [alpha, 1 - alpha])
    return float(errors[0]), float(low / _MARGIN), float(high * _MARGIN)


def sampling_of(samples: Sequence[Sample]) -> Sampling:
    """How the scenarios seem to have been drawn, by how evenly their bad years are spread.

    Over stretches of a run, and over the runs, independent ones have multinomial counts. Stratified
    and quasi-random ones vary less, and ones that depend on each other more.
    """
    if any(run.groups is not None for run in samples):
        return "independent"
    pilots = [run.losses[:: -(-run.size // _PILOT)] for run in samples]
    cuts = np.unique(np.quantile(np.concatenate(pilots), [0.5, 0.75, 0.9, 0.95, 0.98, 0.99]))
    tables = [_by_stretch(run.losses, cuts) for run in samples]
    tests = [
        np.sum([_pearson(np.stack([t[:, i], t[:, 0] - t[:, i]], axis=1)) for t in tables], axis=0)
        for i in range(1, cuts.size + 1)
    ]
    totals = np.array(
        [[run.size, *(np.count_nonzero(run.losses > c) for c in cuts)] for run in samples]
    )
    across_runs = _pearson(-np.diff(totals, axis=1, append=0))
    if across_runs[1] and scipy.special.chdtrc(*across_runs[::-1]) < _LEVEL_ACROSS_RUNS:
        return "dependent"
    tests.append(across_runs)
    statistics, freedom = np.array([test for test in tests if test[1]]).reshape(-1, 2).T
    if (scipy.special.chdtrc(freedom, statistics) < _LEVEL).any():
        return "dependent"
    return (
        "stratified" if (scipy.special.chdtr(freedom, statistics) < _LEVEL).any() else "independent"
    )


def _by_stretch(losses: Floats, cuts: Floats) -> Floats:
    """For each stretch of a run: its scenarios, and those above each cut."""
    count = max(min(_BLOCKS, losses.size // 100), 1)
    stretches = losses[: losses.size // count * count].reshape(count, -1)
    return np.stack([np.count_nonzero(stretches > cut, axis=1) for cut in (-np.inf, *cuts)], axis=1)


def _pearson(counts: Floats) -> tuple[float, float]:
    """The χ² statistic of a table whose rows should be alike, and its degrees of freedom."""
    counts = counts[:, counts.sum(axis=0) >= 2 * len(counts)]
    if min(counts.shape) < 2:
        return 0.0, 0.0
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    statistic = float(np.sum((counts - expected) ** 2 / expected))
    return statistic, (counts.shape[0] - 1.0) * (counts.shape[1] - 1.0)
