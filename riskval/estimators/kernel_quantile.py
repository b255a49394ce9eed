"""Sheather and Marron's (1990) kernel quantile estimator (Biswas and Sen, section 5.1).

Q(u) weighs order statistic i by K((i/n − u)/b) − K(((i − 1)/n − u)/b), normalised to 1, and the
estimate is ∫ Q(u) dg(u). That is again a weighted sum of order statistics: the empirical estimate
under a smoothed distortion. So it is resampled like any distortion measure, fast paths included.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from riskval.base.arguments import Floats
from riskval.estimators.kernel import integrated
from riskval.measures import DistortionMeasure, RangeVaR, VaR

_NODES_PER_BANDWIDTH = 8
_CHUNK = 1 << 15
_LARGEST_CACHED = 20_000


def default_bandwidth(u: Floats, n: int) -> Floats:
    """b(u) = √(5u(1 − u)/(n + 1)), which gives the kernel the spread of an order statistic."""
    return np.sqrt(5 * u * (1 - u) / (n + 1))


@dataclass(frozen=True, eq=False)
class SmoothedDistortion(DistortionMeasure):
    """The distortion under which the worst j of n losses together weigh `cumulative[j]`."""

    original: DistortionMeasure
    n: int
    cumulative: Floats

    def dual(self, s: Floats) -> Floats:
        position = np.minimum(s * self.n, self.cumulative.size - 1)
        below = np.minimum(position.astype(np.intp), self.cumulative.size - 2)
        low = self.cumulative[below]
        return low + (position - below) * (self.cumulative[below + 1] - low)

    @property
    def tail_probability(self) -> Fraction:
        return Fraction(self.cumulative.size - 1, self.n)

    @property
    def label(self) -> str:
        return self.original.label


def smoothed_distortion(
    measure: DistortionMeasure, n: int, bandwidth: float | None
) -> SmoothedDistortion:
    """The measure whose empirical estimate is the kernel quantile estimate of `measure`."""
    try:
        hash(measure)
    except TypeError:
        return _smooth(measure, n, bandwidth)
    # A rolling window asks for the same weights every day.
    return (_cached if n <= _LARGEST_CACHED else _smooth)(measure, n, bandwidth)


def _smooth(measure: DistortionMeasure, n: int, bandwidth: float | None) -> SmoothedDistortion:
    nodes, masses = _quadrature(measure, n, bandwidth)
    widths = default_bandwidth(nodes, n) if bandwidth is None else np.full(nodes.size, bandwidth)
    masses = masses / (integrated((1 - nodes) / widths) - integrated(-nodes / widths))
    first = np.maximum(np.floor((nodes - widths) * n), 0).astype(np.intp)
    last = np.minimum(np.ceil((nodes + widths) * n), n).astype(np.intp)
    weights = np.zeros(max(1, last.max()))
    rows = max(1, _CHUNK // int((last - first).max() + 1))
    for start in range(0, nodes.size, rows):
        part = slice(start, start + rows)
        ranks = first[part, None] + np.arange(max(1, (last - first)[part].max()) + 1)
        ranks = np.minimum(ranks, weights.size)
        shares = np.diff(integrated((ranks / n - nodes[part, None]) / widths[part, None]), axis=1)
        cells = np.minimum(ranks[:, :-1], weights.size - 1)
        np.add.at(weights, cells.ravel(), (masses[part, None] * shares).ravel())
    cumulative = np.append(0, np.cumsum(weights))
    return SmoothedDistortion(measure, n, cumulative / cumulative[-1])


_cached = lru_cache(maxsize=64)(_smooth)


def _quadrature(
    measure: DistortionMeasure, n: int, bandwidth: float | None
) -> tuple[Floats, Floats]:
    """Exceedance probabilities and masses that stand for dg, several within each bandwidth."""
    tail = float(measure.tail_probability)
    if isinstance(measure, VaR):
        return np.array([tail]), np.ones(1)
    start = 1 - measure.upper if isinstance(measure, RangeVaR) else 0.0
    # In the angle arcsin √s, the default bandwidth is the same everywhere.
    low, high = math.asin(math.sqrt(start)), math.asin(math.sqrt(tail))
    width = math.sqrt(1.25 / (n + 1)) if bandwidth is None else max(bandwidth, 1 / n)
    count = max(math.ceil(_NODES_PER_BANDWIDTH * (high - low) / width), 512)
    edges = np.sin(np.linspace(low, high, min(count, 1 << 20) + 1)) ** 2
    edges[[0, -1]] = start, tail
    masses = np.diff(measure.dual(edges))
    return ((edges[:-1] + edges[1:]) / 2)[masses > 0], masses[masses > 0]
