"""The measure of distributions whose worst outcomes go on as a generalised Pareto tail.

The loss is X + E. X is a discrete distribution that stops at a cap, and the excess E over that cap
comes with X's worst outcomes. The two rise together, so a distortion measure is the sum of their
measures. E is held as cells of probability, each at its exact mean; that leaves no error in the
mean, value at risk or expected shortfall. A depth t stands for the share e^(−t) of the tail.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from riskval.base.arguments import Floats
from riskval.estimators.diagnostics import index_needed
from riskval.measures import (
    DistortionMeasure,
    ExpectedShortfall,
    Mean,
    Measure,
    ProportionalHazards,
    RangeVaR,
    VaR,
)
from riskval.measures.base import mass_at_or_above

_EDGES = np.exp(-np.append(np.arange(0, 20, 0.1), np.geomspace(20, 160, 50)))
_DEEPEST = 170.0
_HUGE = 1e100


@dataclass(frozen=True)
class Tails:
    """Many tails as columns of one row each: how likely an excess is, and the most it can be."""

    shape: Floats
    scale: Floats
    chance: Floats
    room: float = math.inf

    @classmethod
    def of(cls, shape: object, scale: object, chance: object, room: float = math.inf) -> "Tails":
        columns = (np.asarray(c, dtype=np.float64).reshape(-1, 1) for c in (shape, scale, chance))
        return cls(next(columns), next(columns), next(columns), room)

    def take(self, rows: np.ndarray) -> "Tails":
        return Tails(self.shape[rows], self.scale[rows], self.chance[rows], self.room)

    def excess(self, depth: Floats | float) -> Floats:
        """The excess at a depth, before any limit."""
        return self.scale * depth * scipy.special.exprel(self.shape * depth)

    def depth(self, excess: Floats | float) -> Floats:
        if np.isinf(excess).all():
            return np.full(self.shape.shape, _DEEPEST)
        shape = np.where(np.abs(self.shape) < 1e-9, 1e-9, self.shape)
        with np.errstate(divide="ignore"):
            depth = np.log1p(np.maximum(shape * excess / self.scale, -1)) / shape
        return np.minimum(depth, _DEEPEST)

    def mean_up_to(self, depth: Floats) -> Floats:
        """E min(Y, the excess at this depth)."""
        return self.scale * depth * scipy.special.exprel((self.shape - 1) * depth)

    def beyond(self, cap: float) -> "Tails":
        """The tails of what exceeds the excess `cap`."""
        depth = self.depth(cap)
        scale, chance = self.scale * np.exp(self.shape * depth), self.chance * np.exp(-depth)
        room = max(self.room - cap, 0.0)
        return replace(self, scale=scale, chance=chance * (room > 0), room=room)

    def cells(self, depths: Floats) -> tuple[Floats, Floats]:
        """For ascending depths from 0, the chance of reaching each, and the mean excess from there
        to the next. The last cell holds all the rest."""
        end = self.depth(self.room)
        depths = np.concatenate([np.minimum(depths, end), end], axis=1)
        width = np.diff(depths, axis=1)
        within = self.mean_up_to(width) - np.exp(-width) * self.excess(width)
        within /= np.maximum(-np.expm1(-width), 1e-300)
        rest = self.scale / np.maximum(1 - self.shape, 1e-9)
        within = np.concatenate([within.clip(0), rest], axis=1)
        means = self.excess(depths) + np.exp(self.shape * depths) * within
        return self.chance * np.exp(-depths), np.minimum(means, min(self.room, _HUGE))


def _heaviest_shape(measure: Measure) -> float:
    """The ξ from which the measure is infinite."""
    if isinstance(measure, ProportionalHazards):
        return measure.theta
    return 2 / needed if (needed := index_needed(measure)) else math.inf


def spliced(measure: Measure, atoms: Floats, masses: Floats, tails: Tails) -> Floats:
    """The measure of each row, with its row of `tails`; infinite where that is too heavy."""
    with np.errstate(divide="ignore"):
        depths = np.log(np.maximum(tails.chance / _edges(measure), 1))
    chances, means = tails.cells(np.concatenate([0 * tails.chance, depths], axis=1))
    if isinstance(measure, DistortionMeasure):
        weights = -np.diff(measure.dual(chances.ravel()).reshape(chances.shape), axis=1, append=0)
        values = measure.of_law(atoms, masses) + np.sum(weights * means, axis=1)
    else:
        shares = -np.diff(chances, axis=1, append=0)
        rows = zip(masses / masses.sum(axis=1, keepdims=True), means, shares, strict=True)
        values = np.array([_of_one(measure, atoms, *row) for row in rows])
    endless = (
        (tails.shape >= _heaviest_shape(measure)) & (tails.chance > 0) & math.isinf(tails.room)
    )
    return np.where(endless[:, 0], np.inf, values)


def _edges(measure: Measure) -> Floats:
    """Descending probabilities between which the measure's weights are even, or nearly so."""
    tail = float(measure.tail_probability)
    if isinstance(measure, RangeVaR):
        return np.array([tail, 1 - measure.upper])
    if isinstance(measure, VaR | ExpectedShortfall | Mean):
        return tail * np.array([1 + 1e-9, 1, 1 - 1e-9])
    return _EDGES


def _of_one(
    measure: Measure, atoms: Floats, masses: Floats, excesses: Floats, shares: Floats
) -> float:
    moved = np.clip(shares.sum() - (mass_at_or_above(masses) - masses), 0, masses)
    start = moved @ atoms / moved.sum() if moved.any() else atoms[-1]
    every = np.append(atoms, start + excesses)
    order = np.argsort(every, kind="stable")
    return float(measure.of_law(every[order], np.append(masses - moved, shares)[order]))


def percentiles(
    draws: Floats, confidence_level: float, shapes: Floats | None = None
) -> tuple[float, float, float]:
    """The interval of draws that may be infinite, and half the range of their middle 68%.

    Lognormal and Weibull tails look heavier where they are observed than further out. So for the
    lower end, the draws are reweighted to lower their `shapes` by half a standard deviation.
    """
    miss = (1 - confidence_level) / 2
    ends = np.quantile(np.minimum(draws, 1e300), [miss, 1 - miss, 0.15866, 0.84134])
    if shapes is not None and np.ptp(shapes):
        weights = np.exp((shapes.mean() - shapes) / shapes.std() / 2)
        ends[0] = np.quantile(draws, miss, weights=weights, method="inverted_cdf")
    low, high, lower, upper = np.where(ends > 1e280, np.inf, ends).tolist()
    return min(low, high), high, (upper - lower) / 2 if upper < math.inf else math.inf
