"""Chen's (2008) kernel estimator of expected shortfall (Biswas and Sen, section 5.3).

With p the tail probability, q solves mean K((Xᵢ − q)/h) = p, and the estimate is
Σ Xᵢ K((Xᵢ − q)/h) / (np): a mean of the losses, with a soft edge in place of the cut at the
quantile. It is therefore never above the empirical expected shortfall.
"""

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.estimators.kernel import integrated
from riskval.measures import ExpectedShortfall, VaR


class ChenShortfall:
    """The estimate for ascending `atoms`, as a function of their weights."""

    def __init__(self, atoms: Floats, measure: ExpectedShortfall, bandwidth: float) -> None:
        self.atoms, self.bandwidth = atoms, bandwidth
        self.quantile, self.tail = VaR(measure.level), float(measure.tail_probability)
        self.width = atoms.size

    def of_sample(self) -> float:
        """The estimate under equal weights."""
        n = self.atoms.size
        start = self.atoms[[n - self.quantile.rank_from_worst(n)]]
        return float(self._around(start, np.broadcast_to(1 / (self.tail * n), (1, n)))[0])

    def __call__(self, weights: NDArray) -> Floats:
        """The estimate under each row of weights."""
        start = self.quantile.of_law(self.atoms, weights)
        return self._around(start, weights / (self.tail * weights.sum(axis=1, keepdims=True)))

    def _around(self, start: Floats, weights: Floats) -> Floats:
        """Given each row's empirical quantile, and weights that add up to 1/p."""
        atoms, h = self.atoms, self.bandwidth
        # The root lies within h of the empirical quantile, so only losses within 2h count in part.
        first = atoms.searchsorted(start.min() - 2 * h, side="left")
        last = atoms.searchsorted(start.max() + 2 * h, side="right")
        near, beyond = weights[:, first:last], weights[:, last:]
        distance = (atoms[first:last] - start[:, None]) / h
        root = _root(distance, near, 1 - beyond.sum(axis=1))
        soft = np.sum(near * distance * integrated(distance - root[:, None]), axis=1)
        return start + h * soft + np.sum(beyond * (atoms[last:] - start[:, None]), axis=1)


def _root(distance: Floats, weights: Floats, target: Floats) -> Floats:
    """The r in [−1, 1] with Σ w K(distance − r) = target, by Newton's method within a bracket."""
    root = np.zeros(target.size)
    low, high = root - 1, root + 1
    for _ in range(100):
        t = distance - root[:, None]
        excess = np.sum(weights * integrated(t), axis=1) - target
        open_ = np.abs(excess) > 1e-12
        if not open_.any():
            break
        low, high = np.where(excess > 0, root, low), np.where(excess > 0, high, root)
        slope = 0.75 * np.sum(weights * np.maximum(1 - t * t, 0), axis=1)
        step = root + excess / np.maximum(slope, 1e-100)
        step = np.where((low < step) & (step < high), step, (low + high) / 2)
        root = np.where(open_, step, root)
    return root
