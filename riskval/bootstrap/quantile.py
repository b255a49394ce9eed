"""Efron's bootstrap of a quantile, for one run or a pair, without drawing the resamples.

Lay the n scenarios along (0, n), worst first, a unit each. A resample is n uniform points there, so
its k-th worst draw sits at n·Beta(k, n − k + 1). That settles one run.

Given that point, the resample consists of the point itself, k − 1 uniform draws before it and n − k
after it. How many of each fall into any set of scenarios is binomial. So the second run's k-th
worst draw is found by bisection over that run's order, at two binomial variates a step.

The distribution is exactly that of resampling the pairs, at O(log k) a resample. Ties do no harm,
because every order that agrees with the values gives the same k-th worst value.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.bootstrap import ranks
from riskval.bootstrap.ranks import Indices


def resample_quantile(losses: Floats, k: int, n_resamples: int, rng: np.random.Generator) -> Floats:
    """Replicates of the k-th worst loss."""
    rank = _points(losses.size, k, n_resamples, rng).astype(np.intp)
    return losses[ranks.worst(losses, int(rank.max()) + 1)[rank]]


def resample_quantile_pair(
    first: Floats, second: Floats, k: int, n_resamples: int, rng: np.random.Generator
) -> Floats:
    """Replicates of the k-th worst loss in each of two paired runs, of shape (2, n_resamples)."""
    n = first.size
    point = _points(n, k, n_resamples, rng)
    rank = point.astype(np.intp)
    first_order = ranks.worst(first, int(rank.max()) + 1)
    replicates = np.empty((2, n_resamples))
    replicates[0] = first[first_order[rank]]

    everything = _Draws(
        size=np.full(n_resamples, n),
        before=rank,
        has_point=np.ones(n_resamples, dtype=bool),
        fraction=point - rank,
        early=np.full(n_resamples, k - 1),
        late=np.full(n_resamples, n - k),
        wanted=np.full(n_resamples, k),
    )
    head = _Stretch(ranks.worst(second, ranks.reach(k, n)), first_order, n)
    inside, draws = everything.narrow(
        head.scenarios.size, head.count_before(rank), head.position[rank] >= 0, rng
    )
    replicates[1, inside] = second[head.search(draws.take(inside), rank[inside], rng)]
    if not inside.all():
        rest = _Stretch(ranks.worst(second, n)[head.scenarios.size :], first_order, n)
        replicates[1, ~inside] = second[rest.search(draws.take(~inside), rank[~inside], rng)]
    return replicates


def _points(n: int, k: int, n_resamples: int, rng: np.random.Generator) -> Floats:
    return np.minimum(n * rng.beta(k, n - k + 1, n_resamples), np.nextafter(n, 0))


@dataclass(frozen=True)
class _Draws:
    """For each resample, a set of scenarios that holds the draw sought, and what fell into it."""

    size: NDArray  # scenarios in the set
    before: NDArray  # of those, the ones wholly before the point
    has_point: NDArray  # whether the point's own scenario is in the set
    fraction: NDArray  # the part of that scenario before the point
    early: NDArray  # draws in the set before the point
    late: NDArray  # draws in the set after the point
    wanted: NDArray  # the rank, among the set's draws, of the one sought

    def narrow(
        self, size: NDArray | int, before: NDArray, has_point: NDArray, rng: np.random.Generator
    ) -> tuple[NDArray, "_Draws"]:
        """Split off the set's worst part, described by the arguments, and keep the right side.

        Returns whether the draw sought lies in that part, and the side that holds it.
        """
        whole = self.before + self.fraction * self.has_point
        part = before + self.fraction * has_point
        early = rng.binomial(self.early, _share(part, whole))
        late = rng.binomial(self.late, _share(size - part, self.size - whole))
        count = early + late + has_point
        inside = count >= self.wanted
        return inside, _Draws(
            size=np.where(inside, size, self.size - size),
            before=np.where(inside, before, self.before - before),
            has_point=self.has_point & (has_point == inside),
            fraction=self.fraction,
            early=np.where(inside, early, self.early - early),
            late=np.where(inside, late, self.late - late),
            wanted=np.where(inside, self.wanted, self.wanted - count),
        )

    def take(self, mask: NDArray) -> "_Draws":
        return _Draws(**{name: values[mask] for name, values in vars(self).items()})


def _share(part: NDArray, whole: NDArray) -> NDArray:
    return np.minimum(part / np.maximum(whole, 1e-300), 1.0)


class _Stretch:
    """Consecutive scenarios of the second run's order, with their ranks in the first run."""

    def __init__(self, scenarios: Indices, first_order: Indices, n: int) -> None:
        self.scenarios = scenarios
        places = np.full(n, -1, np.int32)
        places[scenarios] = np.arange(scenarios.size)
        # By rank in the first run: the place in this stretch, or −1.
        self.position = places[first_order]

    def count_before(self, rank: Indices) -> NDArray:
        """How many of the stretch's scenarios rank before `rank` in the first run."""
        return np.concatenate([[0], np.cumsum(self.position >= 0)])[rank]

    def search(self, draws: _Draws, rank: Indices, rng: np.random.Generator) -> Indices:
        """The scenario sought by each resample, found one bit of its place at a time.

        A wavelet matrix counts the scenarios before the point: `places` is kept grouped by the bits
        decided so far, in the first run's order within each group, and `start` marks a resample's
        group.
        """
        places = self.position[self.position >= 0]
        point_place = self.position[rank]
        start = np.zeros(rank.size, dtype=np.intp)
        place = np.zeros(rank.size, dtype=np.intp)
        for bit in reversed(range((self.scenarios.size - 1).bit_length())):
            half = 1 << bit
            low = (places & half) == 0
            lows = np.concatenate([[0], np.cumsum(low)])
            inside, draws = draws.narrow(
                np.minimum(draws.size, half),
                lows[start + draws.before] - lows[start],
                draws.has_point & ((point_place & half) == 0),
                rng,
            )
            start = np.where(inside, lows[start], lows[-1] + start - lows[start])
            place += half * ~inside
            places = np.concatenate([places[low], places[~low]])
        return self.scenarios[place]
