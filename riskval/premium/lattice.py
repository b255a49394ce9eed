"""Compound distributions on a lattice, many at a time, by the fast Fourier transform.

A distribution is given by its `rates`: the expected number of claims of each size. With the
contagion c of the count, and D(z) = Σ rⱼ (zʲ − 1) over the lattice points j, the total has the
generating function (1 − cD)^(−1/c), or e^D for c = 0. Amounts in this module are in steps of the
lattice, and arrays have one row for each distribution.

The transform gives the distribution modulo the length of the lattice. Chernoff's bound
P(S ≥ x) ≤ exp(K(t) − tx), with K the cumulant generating function, places a window outside which
next to nothing lies, so the window follows the mean and nothing of weight wraps around.

The transform's rounding error is absolute, and drowns a far tail. Where that tail matters, it is
read from tilted distributions, p(x)·exp(tx − K(t)), each of which has its bulk in one stretch of
the tail.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from riskval.base.arguments import Floats

_MOST_NODES = 256
# The largest exponent t·x of a single claim, safely below overflow.
_STEEPEST = 600.0
# Neighbouring tilted distributions differ by at most this symmetric divergence, about six
# deviations.
_TILT_GAP = 40.0


@dataclass(frozen=True)
class Window:
    """Where each distribution lies, and the tilts that its far tail needs, a row for each pass."""

    first: NDArray[np.int64]
    last: NDArray[np.int64]
    size: int
    tilts: Floats

    @property
    def work(self) -> int:
        """The lattice points transformed for one distribution."""
        return self.size * (1 + len(self.tilts))

    def take(self, laws: slice | NDArray[np.intp]) -> "Window":
        return Window(self.first[laws], self.last[laws], self.size, self.tilts[:, laws])


def discretise(sizes: Floats, rates: Floats, step: float) -> tuple[Floats, Floats]:
    """The lattice points in use and their rates, from ascending claim sizes.

    A claim between two points is split between them so that its mean is kept. What falls on
    zero adds nothing to the total, and is dropped.
    """
    at = sizes / step
    nearest = np.rint(at)
    at = np.where(np.abs(at - nearest) < 1e-13 * at, nearest, at)
    below = np.floor(at)
    points, shared = _split(below, np.ceil(at), at - below, rates)
    return (points[1:], shared[:, 1:]) if points[0] == 0 else (points, shared)


def _split(below: Floats, above: Floats, share: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """Move a `share` of each rate to the point above, and the rest to the point below."""
    ends = np.sort(np.concatenate([below, above]), kind="stable")
    points = ends[_starts_of_runs(ends)]
    shared = np.zeros((len(rates), points.size))
    for ends, parts in ((below, 1 - share), (above, share)):
        starts = _starts_of_runs(ends)
        shared[:, points.searchsorted(ends[starts])] += np.add.reduceat(rates * parts, starts, 1)
    return points, shared


def _starts_of_runs(values: Floats) -> NDArray[np.intp]:
    return np.concatenate([[True], values[1:] != values[:-1]]).nonzero()[0]


def _thinned(points: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """Fewer points with the same mean. They spread more, so their bounds hold for the original."""
    if points.size <= _MOST_NODES:
        return points, rates
    nodes = np.geomspace(points[0], points[-1], _MOST_NODES)
    cell = np.minimum(nodes.searchsorted(points, "right"), _MOST_NODES - 1)
    below, above = nodes[cell - 1], nodes[cell]
    return _split(below, above, (points - below) / (above - below), rates)


def _cumulant(growth: Floats, contagion: float) -> Floats:
    """K(t) from D(eᵗ); infinite past the pole of a negative binomial count."""
    if contagion == 0:
        return growth
    if contagion < 0:
        return np.log1p(np.maximum(-contagion * growth, 1e-12 - 1)) / -contagion
    with np.errstate(divide="ignore"):
        return np.log1p(-np.minimum(contagion * growth, 1)) / -contagion


def find_window(points: Floats, rates: Floats, contagion: float, depth: float) -> Window:
    """The window beyond which each distribution has at most the mass `depth` on either side."""
    nodes, lumps = _thinned(points, rates)
    means = lumps @ nodes
    spread = math.sqrt(max(np.max(lumps @ nodes**2 + contagion * means**2), 0))
    noise = 1e-15 * max(rates.sum(axis=1).max(), 100)
    deep = depth < noise
    gentle = 0.2 / max(spread, points[-1], contagion * means.max())
    steep = _STEEPEST / points[-1] if deep else min(_STEEPEST / points[-1], 3000 * gentle)
    t = np.exp(np.arange(math.log(gentle), math.log(steep), 0.01 if deep else 0.2))
    exponents = np.outer(nodes, t)
    growth = lumps @ np.expm1(exponents)
    upward = _cumulant(growth, contagion)
    downward = _cumulant(lumps @ np.expm1(-exponents), contagion)

    last = np.min((upward - math.log(depth)) / t, axis=1)
    first = np.max((math.log(max(depth, 1e-18)) - downward) / t, axis=1).clip(0)
    top = np.full(len(rates), np.inf)
    if contagion < 0:
        top = round(-1 / contagion) * np.where(rates > 0, points, 0).max(axis=1)
    reach = last = np.minimum(np.ceil(last), top)
    tilts = np.empty((0, len(rates)))
    if deep:
        with np.errstate(all="ignore"):
            centres = (lumps * nodes) @ np.exp(exponents) / (1 - contagion * growth)
            tilts, reach = _tilts(t, upward, centres, means, last, math.log(depth / noise))
        reach = np.minimum(np.maximum(reach, last), top)
    first = np.floor(first)
    width = int(min(max(np.max(reach - first), points[-1]) + 2, 2**40))
    size = scipy.fft.next_fast_len(width, real=True)
    return Window(first.astype(np.int64), last.astype(np.int64), size, tilts)


def _tilts(
    t: Floats, cumulants: Floats, centres: Floats, means: Floats, last: Floats, gain: float
) -> tuple[Floats, Floats]:
    """Tilts that shrink the noise at `last` by e^gain, and how far the steepest one reaches."""
    rows = np.arange(len(means))
    usable = np.isfinite(np.pad(cumulants[:, 2:], ((0, 0), (0, 2)), constant_values=np.inf))
    damping = np.where(usable, cumulants - t * last[:, None], np.inf)
    # At the top of a bounded distribution, no tilt does better than the probability of that top.
    goal = np.argmax(damping <= np.maximum(gain, damping.min(axis=1) + 3)[:, None], axis=1)
    at, tilt, centre = np.full(len(means), -1), np.zeros(len(means)), means
    passes = []
    while np.any(at < goal):
        gaps = (t - tilt[:, None]) * (centres - centre[:, None])
        too_far = (t > tilt[:, None]) & ~(usable & (gaps <= _TILT_GAP))
        at = np.minimum(np.maximum(np.argmax(too_far, axis=1) - 1, at + 1), goal)
        tilt, centre = t[at], centres[rows, at]
        passes.append(tilt)
    beyond = (cumulants - cumulants[rows, at][:, None] + 25) / (t - tilt[:, None])
    return np.array(passes), np.where(t > tilt[:, None], beyond, np.inf).min(axis=1)


def masses(points: Floats, rates: Floats, contagion: float, window: Window) -> Floats:
    """The probabilities of the lattice points from ``window.first`` on, for each distribution."""
    found = _invert(points, rates, contagion, window)
    if not len(window.tilts):
        return found
    x = window.first[:, None] + np.arange(window.size)
    quietest = np.zeros(found.shape)
    for tilt in window.tilts:
        exponents = tilt[:, None] * points
        growth = np.sum(rates * np.expm1(exponents), axis=1, keepdims=True)
        tilted = rates * np.exp(exponents) / (1 - contagion * growth)
        # Undoing the tilt scales the noise by this factor, so each point takes the least.
        factor = _cumulant(growth, contagion) - tilt[:, None] * x
        better = factor < quietest
        quietest[better] = factor[better]
        found[better] = _invert(points, tilted, contagion, window)[better] * np.exp(factor[better])
    found[x > window.last[:, None]] = 0
    return found


def _invert(points: Floats, rates: Floats, contagion: float, window: Window) -> Floats:
    claims = np.zeros((len(rates), window.size))
    claims[:, points.astype(np.int64)] = rates
    growth = scipy.fft.rfft(claims)
    growth -= growth[:, :1].real.copy()
    found = scipy.fft.irfft(_generating(growth, contagion), window.size, overwrite_x=True)
    # The most negative value shows the size of the noise, which must not pass for probability.
    found *= found > np.maximum(-2 * found.min(axis=1, keepdims=True), 0)
    for row in np.flatnonzero(window.first):
        cut = window.first[row] % window.size
        found[row] = np.concatenate([found[row, cut:], found[row, :cut]])
    return found


def _generating(growth: NDArray[np.complex128], contagion: float) -> NDArray[np.complex128]:
    """(1 − cD)^(−1/c), without forming 1 − cD, which would round a small cD away."""
    if contagion > 0:
        return np.exp(scipy.special.log1p(-contagion * growth) / -contagion)
    if contagion == 0:
        # With many claims nearly all frequencies vanish, and the exponential is the main cost.
        return np.exp(growth, out=np.zeros_like(growth), where=growth.real > -60)
    trials = round(-1 / contagion)
    growth /= trials
    # Powers by squaring, of the excess over one: (1 + a)(1 + b) − 1 = a(1 + b) + b.
    one_more, excess, factor = growth + 1, growth.copy(), np.empty_like(growth)
    for bit in bin(trials)[3:]:
        excess *= np.add(excess, 2, out=factor)
        if bit == "1":
            excess *= one_more
            excess += growth
    excess += 1
    return excess
