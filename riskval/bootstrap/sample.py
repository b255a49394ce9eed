"""A run's losses with their weights and groups: what a measure sees, and what is resampled.

The distribution has the atoms xᵢ and the masses wᵢ/Σw. The independent units are the groups, such
as the periods of a catastrophe model whose samples share their events; without groups, the
scenarios.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.base.arguments import Floats, as_sample
from riskval.bootstrap.ranks import Indices, at_ranks, worst
from riskval.errors import ArgumentError
from riskval.measures import Measure, VaR

_PILOT = 4000


@dataclass(frozen=True, eq=False)
class Sample:
    """Checked losses. `weights` add up to 1, and `groups` count from 0; None means there are none.

    Equal weights and groups of one are None too, so that they give the plain figures exactly.
    """

    losses: Floats
    weights: Floats | None = None
    groups: Indices | None = None
    # The longest ranking made so far.
    _ranked: list[tuple[Indices, Floats]] = field(default_factory=list, init=False, repr=False)

    @classmethod
    def of(
        cls,
        losses: ArrayLike,
        weights: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        name: str = "losses",
    ) -> "Sample":
        """The sample that these arguments of a user describe."""
        values = as_sample(losses, name)
        return cls(values, _weights(weights, values.size, name), _groups(groups, values.size, name))

    @property
    def size(self) -> int:
        return self.losses.size

    @property
    def plain(self) -> bool:
        """Whether the scenarios are independent and equally likely."""
        return self.weights is None and self.groups is None

    @cached_property
    def masses(self) -> Floats:
        """Each scenario's probability."""
        return np.full(self.size, 1 / self.size) if self.weights is None else self.weights

    @cached_property
    def n_units(self) -> int:
        return self.size if self.groups is None else int(self.groups.max()) + 1

    def unit_of(self, scenarios: Indices) -> Indices:
        return scenarios if self.groups is None else self.groups[scenarios]

    def by_unit(self, values: Floats, scenarios: Indices | None = None) -> Floats:
        """Each unit's sum of `values`, which belong to `scenarios` or else to all."""
        units = self.groups if scenarios is None else self.unit_of(scenarios)
        if units is None:
            return values
        return np.bincount(units, values, self.n_units).astype(float, copy=False)

    def with_losses(self, losses: Floats) -> "Sample":
        """Other values of the same scenarios."""
        return replace(self, losses=losses)

    def take(self, scenarios: Indices) -> "Sample":
        weights, groups = (None if a is None else a[scenarios] for a in (self.weights, self.groups))
        return Sample.of(self.losses[scenarios], weights, groups)

    def of_units(self, units: Indices) -> "Sample":
        """The scenarios of these units, so that groups stay whole."""
        return self.take(
            units if self.groups is None else np.flatnonzero(np.isin(self.groups, units))
        )

    def mean(self, values: Floats | None = None) -> float:
        """The mean of the losses, or of other `values` of the scenarios."""
        return float(np.average(self.losses if values is None else values, weights=self.weights))

    def ranked(self, share: float, spare: int = 0) -> tuple[Indices, Floats]:
        """The worst scenarios that hold over `share` of the mass, and `spare` more, worst first.

        With them comes the share of the distribution that each holds together with the worse ones.
        """
        if not self._ranked:
            self._rank(self._likely_count(share))
        while True:
            order, shares = self._ranked[0]
            count = int(shares.searchsorted(share * (1 + 1e-9), side="right")) + 1 + spare
            if count <= order.size or order.size == self.size:
                return order[:count], shares[:count]
            self._rank(2 * count)

    def value(self, measure: Measure) -> float:
        """The measure of the distribution."""
        if self.weights is None and isinstance(measure, VaR) and self.size > 100_000:
            return self.at_rank(measure.rank_from_worst(self.size))
        if self.weights is None:
            return measure.of_sample(self.losses)
        order, shares = self.ranked(float(measure.tail_probability))
        masses = self.weights[order]
        if order.size < self.size:
            masses[-1] += max(1 - shares[-1], 0)
        return float(measure.of_law(self.losses[order[::-1]], masses[::-1]))

    def at_rank(self, rank: int) -> float:
        """Of equally likely losses, that at this rank. The worst has rank 1."""
        if 20 * rank > self.size:
            return at_ranks(self.losses, rank)[0]
        return float(self.losses[self.ranked(rank / self.size, 1)[0][rank - 1]])

    def tail(self, share: float) -> tuple[Indices, Floats]:
        """The scenarios in the worst `share` of the mass, and how much each has within it.

        Those that tie on its edge share what is left, so that their order does not matter.
        """
        edge = self.quantile(share)
        inside = np.flatnonzero(self.losses >= edge)
        masses, tied = self.masses[inside], self.losses[inside] == edge
        masses[tied] *= np.clip((share - masses[~tied].sum()) / (masses[tied].sum() or 1), 0, 1)
        return inside, masses

    def tail_count(self, share: Fraction) -> float:
        """How many independent, equally likely scenarios the worst `share` is worth."""
        if self.plain:
            return float(self.size * share)
        inside, masses = self.tail(float(share))
        # Ties on the edge spread the tail over many units, but tell no more than its mass allows.
        most = float(masses.sum() ** 2 / (masses @ self.masses[inside]))
        return round(min(effective_size(self.by_unit(masses, inside)), most), 6)

    def share_error(self, share: float) -> float:
        """The standard error of the probability of a loss beyond the worst `share`'s edge."""
        order, shares = self.ranked(share)
        if self.plain:
            return math.sqrt(order.size * (self.size - order.size) / self.size**3)
        beyond = self.by_unit(self.masses[order], order)
        return float(np.linalg.norm(beyond - shares[-1] * self.by_unit(self.masses)))

    def quantile(self, share: float) -> float:
        """The loss at which the worst `share` ends: the upper quantile."""
        order, shares = self.ranked(share)
        at = min(int(shares.searchsorted(share * (1 - 1e-12))), order.size - 1)
        return float(self.losses[order[at]])

    def curve(self, share: float, fewest: int = 2) -> tuple[Floats, Floats]:
        """Return periods and losses in the worst `share`, at up to 300 points from the worst on."""
        order, shares = self.ranked(share * (1 - 1e-8))
        if order.size < fewest:
            order, shares = self.ranked(0, fewest - 1)
        order, shares = order[shares > 0], shares[shares > 0]
        at = np.unique(shares.searchsorted(np.geomspace(shares[0], shares[-1], 300)))
        return 1 / shares[at], self.losses[order[at]]

    def _rank(self, count: int) -> None:
        order = worst(self.losses, count)
        masses = np.full(order.size, 1 / self.size) if self.weights is None else self.weights[order]
        self._ranked[:] = [(order, np.cumsum(masses))]

    def _likely_count(self, share: float) -> int:
        """Importance sampling may put a seventh of the scenarios into the worst 0.5%."""
        if self.weights is None:
            return int(share * self.size + 5 * math.sqrt(share * self.size)) + 10
        step = max(1, self.size // _PILOT)
        masses = self.masses[::step][np.argsort(-self.losses[::step])]
        return step * (int(np.cumsum(step * masses).searchsorted(1.3 * share)) + 10)


def effective_size(weights: NDArray) -> float:
    """Kish's (Σw)²/Σw²."""
    return float(weights.sum() ** 2 / (weights @ weights))


def as_samples(runs: dict[str, ArrayLike], weights: Any, groups: Any) -> list[Sample]:
    """Named runs, whose `weights` and `groups` are each one array for all, or one for each."""
    each = (_each(weights, len(runs), "weights"), _each(groups, len(runs), "groups"))
    return [
        Sample.of(losses, w, g, name)
        for (name, losses), w, g in zip(runs.items(), *each, strict=True)
    ]


def same_groups(samples: Sequence[Sample]) -> bool:
    """Whether runs of the same scenarios are grouped alike."""
    first = samples[0].groups
    return all(first is s.groups or np.array_equal(first, s.groups) for s in samples)  # type: ignore[arg-type]


def _each(given: Any, count: int, name: str) -> list[Any]:
    listed = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim == 2)
    if not (listed and len(given) and (given[0] is None or np.ndim(given[0]) > 0)):
        return [given] * count
    if len(given) != count:
        raise ArgumentError(
            f"{name} must be one array, or one for each of the {count} runs, not {len(given):,}."
        )
    return list(given)


def design(runs: Sequence[Sample]) -> dict[str, Any]:
    """A result's fields `weighted` and `n_groups`, by which a session sees that it used them."""
    return {
        "weighted": any(run.weights is not None for run in runs),
        "n_groups": min((run.n_units for run in runs if run.groups is not None), default=None),
    }


def _weights(weights: ArrayLike | None, n: int, run: str) -> Floats | None:
    if weights is None:
        return None
    masses = as_sample(weights, "weights")
    if masses.size != n:
        raise ArgumentError(f"{run} has {n:,} values, but there are {masses.size:,} weights.")
    low, high = masses.min(), masses.max()
    if low < 0 or high == 0:
        raise ArgumentError("weights must not be negative, and not all zero.")
    return None if math.isclose(low, high, rel_tol=1e-12) else masses / masses.sum()


def _groups(groups: ArrayLike | None, n: int, run: str) -> Indices | None:
    """The labels as numbers in order of first appearance, so that any labelling draws alike."""
    if groups is None:
        return None
    labels = np.asarray(groups)
    if labels.shape != (n,):
        raise ArgumentError(f"{run} has {n:,} values, but groups has the shape {labels.shape}.")
    try:
        if (labels != labels).any():
            raise TypeError
        _, first, codes = np.unique(labels, return_index=True, return_inverse=True)
    except TypeError:
        raise ArgumentError("groups must be labels of one type, with none missing.") from None
    if first.size == 1 < n:
        raise ArgumentError("All scenarios are in one group, which leaves nothing to resample.")
    return None if first.size == n else np.argsort(np.argsort(first))[codes]
