"""A sample's measure with a generalised Pareto tail in place of its worst losses."""

import math
from dataclasses import dataclass

import numpy as np

from riskval.base.arguments import Floats
from riskval.bootstrap.weights import batch_sizes
from riskval.estimators.pareto import (
    FEWEST_EXCESSES,
    ParetoTail,
    draw_tails,
    fit_tail,
    pile_at_top,
)
from riskval.estimators.splice import Tails, spliced
from riskval.measures import Measure


@dataclass(frozen=True)
class Extrapolated:
    """Ascending losses and their tail. A largest loss that recurs is taken for a limit."""

    ordered: Floats
    tail: ParetoTail | None
    limited: bool

    @classmethod
    def of(cls, losses: Floats, threshold: float | None = None) -> "Extrapolated":
        ordered = np.sort(losses)
        limited = pile_at_top(ordered)
        return cls(ordered, fit_tail(ordered, threshold, censored=limited), limited)

    @property
    def unknown(self) -> bool:
        """Whether the losses are too few to say anything of the next."""
        return self.tail is None and self.ordered.size < FEWEST_EXCESSES

    def value(self, measure: Measure) -> float:
        if self.tail is None:
            return measure.of_sample(self.ordered)
        atoms, counts = self._atoms(np.arange(self.ordered.size - self.tail.n_excesses))
        return float(
            self._values(measure, atoms, counts[None], self.tail.shape, self.tail.scale)[0]
        )

    def draws(
        self, measure: Measure, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The measure and the shape under Bayesian weights and the tail's posterior."""
        shapes, scales = draw_tails(self.tail, count, rng) if self.tail else np.ones((2, count))
        atoms, counts = self._atoms(self._starts(measure))
        values, start = [], 0
        for size in batch_sizes(count, atoms.size):
            rows = slice(start, start := start + size)
            masses = rng.standard_gamma(counts, (size, counts.size))
            values.append(self._values(measure, atoms, masses, shapes[rows], scales[rows]))
        return np.concatenate(values), shapes

    def _starts(self, measure: Measure) -> np.ndarray:
        """Groups of the other losses, each a fifth as wide as chance moves a rank there."""
        n = self.ordered.size
        ranks = np.unique((np.arange(10 * math.sqrt(n / 2) + 1) ** 2 / 100).astype(np.intp))
        starts = np.union1d(ranks, n - 1 - ranks)
        seen = n * float(measure.tail_probability)
        near = starts >= n - seen - 6 * math.sqrt(seen) - 20
        body = n - (self.tail.n_excesses if self.tail else 0)
        return starts[(starts >= 0) & (starts < body) & (near | (starts == 0))]

    def _atoms(self, starts: np.ndarray) -> tuple[Floats, Floats]:
        """Each group's mean and size, and then the threshold with the number of excesses."""
        body = self.ordered[: self.ordered.size - (self.tail.n_excesses if self.tail else 0)]
        counts = np.diff(starts, append=body.size).astype(np.float64)
        means = np.add.reduceat(body, starts) / counts if body.size else body
        if self.tail is None:
            return means, counts
        return np.append(means, self.tail.threshold), np.append(counts, self.tail.n_excesses)

    def _values(
        self, measure: Measure, atoms: Floats, masses: Floats, shape: object, scale: object
    ) -> Floats:
        if self.tail is None:
            return measure.of_law(atoms, masses)
        room = self.ordered[-1] - self.tail.threshold if self.limited else math.inf
        tails = Tails.of(shape, scale, masses[:, -1] / masses.sum(axis=1), room)
        return spliced(measure, atoms, masses, tails)
