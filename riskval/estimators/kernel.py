"""The Epanechnikov kernel, and its sums over a sorted sample in O(n log n).

The kernel is a polynomial, so its sum over a window follows from running sums of powers. Powers of
the losses themselves would cancel where these lie far from zero. The line is therefore cut into
cells a little wider than a window, and each loss is measured from the start of its own cell.
"""

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats

# ∫ t² k(t) dt and 2 ∫ t k(t) K(t) dt.
SECOND_MOMENT = 1 / 5
VARIANCE_GAIN = 9 / 35

# Coefficients of 1, t, t², t³ on [−1, 1].
INTEGRATED = (0.5, 0.75, 0.0, -0.25)
DENSITY = (0.75, 0.0, -0.75, 0.0)
SLOPE = (0.0, -1.5, 0.0, 0.0)

_CHUNK = 1 << 14


def integrated(t: Floats) -> Floats:
    """K(t), the distribution function of the density k(t) = 3(1 − t²)/4 on [−1, 1]."""
    t = np.minimum(np.maximum(t, -1.0), 1.0)
    return (1 + t) ** 2 * (2 - t) / 4


class KernelSums:
    """Sums Σ wᵢ p((Xᵢ − x)/h) over the Xᵢ within h of x, for ascending X and a cubic p."""

    def __init__(self, ordered: Floats, bandwidth: float) -> None:
        self.ordered, self.bandwidth = ordered, bandwidth
        cell = np.floor((ordered - ordered[ordered.size // 2]) / (2.5 * bandwidth))
        bounds = np.concatenate([[0], np.flatnonzero(cell[1:] != cell[:-1]) + 1, [ordered.size]])
        sizes = bounds[1:] - bounds[:-1]
        self._origin = np.repeat(ordered[bounds[:-1]], sizes)
        self._cell_end = np.repeat(bounds[1:], sizes)
        self._offset = (ordered - self._origin) / bandwidth

    def running(self, weights: NDArray) -> Floats:
        """Sums of w·offset^p from each loss upward, for p = 0 to 3: (..., 4, n + 1).

        They start at the top, which keeps the digits of a small tail.
        """
        sums = np.zeros((*weights.shape[:-1], 4, self.ordered.size + 1))
        sums[..., 0, :-1] = weights
        for power in range(1, 4):
            np.multiply(sums[..., power - 1, :-1], self._offset, out=sums[..., power, :-1])
        np.cumsum(sums[..., ::-1], axis=-1, out=sums[..., ::-1])
        return sums

    def stencil(self, points: Floats, cubic: tuple[float, ...]) -> tuple[NDArray, Floats]:
        """Where to read the running sums for each point, (3, m), and the factors, (4, 2, m).

        A window meets at most two cells, which the three places delimit. Above the window, the
        integrated kernel counts each loss in full; `read` adds that.
        """
        last = self.ordered.size - 1
        places = np.empty((3, points.size), dtype=np.intp)
        places[0] = self.ordered.searchsorted(points - self.bandwidth, side="left")
        places[2] = self.ordered.searchsorted(points + self.bandwidth, side="right")
        places[1] = np.minimum(self._cell_end[np.minimum(places[0], last)], places[2])
        t = (self._origin[np.minimum(places[:2], last)] - points) / self.bandwidth
        # The part of a window in a cell may be empty, and that cell any distance away.
        t *= places[:2] < places[1:]
        a, b, c, d = cubic
        factors = np.empty((4, *t.shape))
        factors[0] = a + t * (b + t * (c + t * d))
        factors[1] = b + t * (2 * c + t * (3 * d))
        factors[2] = c + t * (3 * d)
        factors[3] = d
        return places, factors

    def at(self, points: Floats, running: Floats, cubic: tuple[float, ...] = INTEGRATED) -> Floats:
        """The sums at `points`, in chunks that bound the memory."""
        parts = [
            read(running, *self.stencil(points[at : at + _CHUNK], cubic), above=cubic is INTEGRATED)
            for at in range(0, points.size, _CHUNK)
        ]
        return np.concatenate(parts, axis=-1)


def read(running: Floats, places: NDArray, factors: Floats, *, above: bool = True) -> Floats:
    """Apply a stencil to running sums; with `above`, add the weight above each window."""
    ends = running.take(places, axis=-1)
    sums = np.einsum("...pcm,pcm->...m", ends[..., :2, :] - ends[..., 1:, :], factors)
    return sums + ends[..., 0, 2, :] if above else sums
