"""Efron's bootstrap of weighted or grouped runs: whole units are drawn, with their weights.

A statistic reads a band of the distribution, such as the neighbourhood of a quantile. Only the
units with a scenario in a window around that band need a count each. The others merely add to the
mass beyond the window, or to the total. Of those, each that holds over 1/400 of the variance of
such a sum gets a count too, and the rest are pooled: given their number of draws, their sums are
taken as normal. That is the one approximation, and with at most 1,000 units none is pooled. If any
resample leaves the window, all are drawn again with a wider one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.bootstrap import counts
from riskval.bootstrap.joint import Statistic, resample_measure
from riskval.bootstrap.ranks import Indices
from riskval.bootstrap.sample import Sample
from riskval.bootstrap.weights import Scheme, batch_sizes
from riskval.measures import Measure, VaR

# The worst shares of the distribution between which a statistic looks.
Band = tuple[float, float]

_NONE_POOLED = counts.SMALLEST
_LARGEST_POOLED = 1 / 400
# In standard errors of the tail's share. About one resample in 10⁷ goes further.
_REACH = 5.3
_SPARE = 20
_BATCH_CELLS = 1 << 17


def resample_samples(
    samples: Sequence[Sample], measure: Measure, n_resamples: int, rng: np.random.Generator
) -> Floats:
    """Replicates of `measure` in one run or in paired runs, of shape (runs, n_resamples)."""
    if all(sample.plain for sample in samples):
        return resample_measure([sample.losses for sample in samples], measure, n_resamples, rng)

    def prepare(run: int, order: Indices) -> Statistic:
        # What lies outside the window is not read, so its nearest loss can stand for it.
        atoms = np.pad(samples[run].losses[order[::-1]], 1, mode="edge")
        return lambda masses: measure.of_law(atoms, masses[:, ::-1])

    tail = float(measure.tail_probability)
    band = (tail if isinstance(measure, VaR) else 0.0, tail)
    return resample_bands(samples, band, prepare, n_resamples, rng)


def resample_bands(
    samples: Sequence[Sample],
    band: Band,
    prepare: Callable[[int, Indices], Statistic],
    n_resamples: int,
    rng: np.random.Generator,
) -> Floats:
    """Replicates of a statistic of each paired run's `band`: (runs, n_resamples, ...).

    `prepare(run, order)` is given a run's number and the scenarios of its window, worst first. It
    returns the statistic as a function of rows of masses: that of all worse scenarios, that of
    each in the window, and that of all others.
    """
    reach = _REACH
    while True:
        windows = [_Window.around(sample, band, reach) for sample in samples]
        statistics = [prepare(run, window.order) for run, window in enumerate(windows)]
        if (found := _resample(windows, statistics, band, n_resamples, rng)) is not None:
            return found
        reach *= 3


@dataclass(frozen=True)
class _Window:
    """A run's scenarios in `order`, and those that are `worse`."""

    sample: Sample
    worse: Indices
    order: Indices

    @classmethod
    def around(cls, sample: Sample, band: Band, reach: float) -> "_Window":
        low, high = band
        spare = round(_SPARE * reach / _REACH)
        order, shares = sample.ranked(high + reach * sample.share_error(high), spare)
        start = shares.searchsorted(low - reach * sample.share_error(low)) - spare if low else 0
        return cls(sample, order[: max(start, 0)], order[max(start, 0) :])

    def outside(self) -> tuple[Floats, Floats]:
        """Each unit's mass among the worse scenarios, and among those that follow the window."""
        masses = self.sample.masses
        rest = masses.copy()
        rest[self.worse] = rest[self.order] = 0
        return self.sample.by_unit(masses[self.worse], self.worse), self.sample.by_unit(rest)

    def holds(self, masses: Floats, band: Band) -> bool:
        """Whether every resample has its band within the window."""
        total = masses.sum(axis=1)
        early = self.worse.size and (masses[:, 0] >= band[0] * total * (1 - 1e-9)).any()
        late = self.worse.size + self.order.size < self.sample.size
        return not (early or (late and (masses[:, -1] >= (1 - band[1] - 1e-9) * total).any()))


def _resample(
    windows: Sequence[_Window],
    statistics: Sequence[Statistic],
    band: Band,
    n_resamples: int,
    rng: np.random.Generator,
) -> Floats | None:
    """The replicates, or None if one left a window."""
    n = windows[0].sample.n_units
    sums = np.array([side for window in windows for side in window.outside()])
    units = [window.sample.unit_of(window.order) for window in windows]
    counted = np.full(n, n <= _NONE_POOLED)
    counted[np.concatenate(units)] = True
    for side in sums:
        squares = (side - side.mean()) ** 2
        counted |= squares > _LARGEST_POOLED * squares.sum()
    members = np.flatnonzero(counted)
    columns = [members.searchsorted(own) for own in units]
    weights = [window.sample.masses[window.order] for window in windows]
    own_sums, pool = sums[:, members].T, _Pool(sums.compress(~counted, axis=1))

    batches = []
    for rows in batch_sizes(n_resamples, members.size, max(1, _BATCH_CELLS // members.size)):
        drawn = _counts(n, members.size, rows, rng)
        outside = drawn @ own_sums + pool.draw(n - drawn.sum(axis=1), rng)
        batch = []
        for run, window in enumerate(windows):
            masses = np.empty((rows, window.order.size + 2))
            np.multiply(drawn.take(columns[run], axis=1), weights[run], out=masses[:, 1:-1])
            masses[:, [0, -1]] = outside[:, 2 * run : 2 * run + 2]
            # Only scenarios of no weight were drawn, which tells nothing: take the sample itself.
            masses[~masses.any(axis=1), 1:-1] = weights[run]
            if not window.holds(masses, band):
                return None
            batch.append(statistics[run](masses))
        batches.append(np.stack(batch))
    return np.concatenate(batches, axis=1)


def _counts(n: int, cells: int, rows: int, rng: np.random.Generator) -> Floats:
    """How often each of `cells` given units occurs in each resample of n."""
    if n < counts.SMALLEST:
        return Scheme("efron", n).draw(rows, rng)[:, :cells].astype(float)
    return counts.EfronCounts(n, cells).draw(rows, rng).astype(float)


class _Pool:
    """Normally distributed sums over draws from many small units, one for each row of `values`."""

    def __init__(self, values: Floats) -> None:
        count = max(values.shape[1], 1)
        self.mean = values.sum(axis=1) / count
        values -= self.mean[:, None]
        variances, axes = np.linalg.eigh(values @ values.T / count)
        # The symmetric root is unique, so that no library's choice of signs moves a figure.
        kept = np.where(variances > 1e-12 * variances.max(), variances, 0)
        self.root = axes * np.sqrt(kept) @ axes.T

    def draw(self, draws: NDArray, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal((draws.size, self.mean.size)) @ self.root
        return np.maximum(draws[:, None] * self.mean + np.sqrt(draws)[:, None] * noise, 0)
