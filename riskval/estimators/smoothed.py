"""Risk measures of the kernel distribution function, plain and transformed (Biswas and Sen).

The plain one is F_h(x) = mean K((x − Xᵢ)/h). Swanepoel and van Graan's is G(F_h(x)), where G is the
kernel distribution function of the Uᵢ = F_h(Xᵢ) with a bandwidth b, here reflected at 0 and 1 so
that it is a distribution function on [0, 1].

Both are evaluated exactly on a grid of 32 steps a bandwidth that skips the gaps in the data. Each
step's mass then sits at its middle, which serves every measure alike and errs by O(step²).
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.estimators.kernel import INTEGRATED, KernelSums, read
from riskval.measures import Measure, VaR

STEPS = 32
# Only a bandwidth far below the spacing of a large sample reaches this many steps.
_MOST_STEPS = 1 << 20
_MOST_KEPT = 1 << 18


class SmoothedMeasure:
    """`measure` of the smoothed distribution of ascending `atoms`, as a function of their weights.

    With a `probability_bandwidth` b ≤ 1, the distribution is the transformed one.
    """

    def __init__(
        self, atoms: Floats, measure: Measure, bandwidth: float, probability_bandwidth: float | None
    ) -> None:
        self.measure, self.probability_bandwidth = measure, probability_bandwidth
        self.sums = KernelSums(atoms, bandwidth)
        self.edges = _grid(atoms, bandwidth)
        self.width = 4 * max(self.edges.size, atoms.size)

    def of_sample(self) -> float:
        """The estimate under equal weights; a quantile is refined to the root itself."""
        atoms = self.sums.ordered
        weights = np.full(atoms.size, 1 / atoms.size)
        running = self.sums.running(weights)
        transform = None
        if self.probability_bandwidth is not None:
            transform = _Transform(
                self.sums.at(atoms, running), weights, self.probability_bandwidth
            )

        def survival(points: Floats) -> Floats:
            plain = self.sums.at(points, running)
            return plain if transform is None else transform(plain)

        edges, values = self.edges, _tidy(survival(self.edges))
        if isinstance(self.measure, VaR):
            for _ in range(2):
                step = int(_step_of_quantile(self.measure, values))
                edges, ends = (
                    np.linspace(edges[step], edges[step + 1], 257),
                    values[step : step + 2],
                )
                values = survival(edges)
                values[[0, -1]] = ends
        return float(self._of_survival(edges, values))

    def __call__(self, weights: NDArray) -> Floats:
        """The estimate under each row of weights."""
        weights = weights / weights.sum(axis=1, keepdims=True)
        running = self.sums.running(weights)
        # Keeping the stencil saves a search a resample, at 88 bytes a step.
        if self.edges.size <= _MOST_KEPT:
            values = read(running, *self._at_edges)
        else:
            values = self.sums.at(self.edges, running)
        if self.probability_bandwidth is not None:
            for row, own in enumerate(read(running, *self._at_atoms)):
                values[row] = _Transform(own, weights[row], self.probability_bandwidth)(values[row])
        return self._of_survival(self.edges, _tidy(values))

    @cached_property
    def _at_edges(self) -> tuple[NDArray, Floats]:
        return self.sums.stencil(self.edges, INTEGRATED)

    @cached_property
    def _at_atoms(self) -> tuple[NDArray, Floats]:
        return self.sums.stencil(self.sums.ordered, INTEGRATED)

    def _of_survival(self, edges: Floats, survival: Floats) -> Floats:
        if not isinstance(self.measure, VaR):
            masses = survival[..., :-1] - survival[..., 1:]
            return self.measure.of_law((edges[:-1] + edges[1:]) / 2, masses)
        step = _step_of_quantile(self.measure, survival)
        before = np.take_along_axis(survival, step[..., None], axis=-1)[..., 0]
        after = np.take_along_axis(survival, step[..., None] + 1, axis=-1)[..., 0]
        share = (before - float(self.measure.tail_probability)) / (before - after)
        return edges[step] + np.clip(share, 0, 1) * (edges[step + 1] - edges[step])


class _Transform:
    """s ↦ 1 − G(1 − s), given each atom's own smoothed exceedance probability Vᵢ = 1 − Uᵢ.

    By the kernel's symmetry that is mean[K((s − Vᵢ)/b) + K((s + Vᵢ)/b) + K((s − 2 + Vᵢ)/b)] − 1.
    """

    def __init__(self, own: Floats, weights: Floats, bandwidth: float) -> None:
        self.sums = KernelSums(np.maximum.accumulate(own[::-1]), bandwidth)
        self.running = self.sums.running(weights[::-1])

    def __call__(self, s: Floats) -> Floats:
        above = self.sums.at(np.concatenate([-s, s, 2 - s]), self.running).reshape(3, -1)
        return above[0] - above[1] + above[2]


def _step_of_quantile(measure: VaR, survival: Floats) -> NDArray:
    """The first step at whose end the exceedance probability has fallen past the measure's."""
    return np.argmin(measure.dual(survival[..., 1:]), axis=-1)


def _tidy(survival: Floats) -> Floats:
    """Remove rounding, so that the values fall from exactly 1 to exactly 0.

    A distortion with an infinite slope at the top would magnify a stray 1e-16 beyond the data.
    """
    survival[survival < 1e-14] = 0
    survival[..., 0], survival[..., -1] = 1, 0
    return np.minimum.accumulate(survival, axis=-1)


def _grid(atoms: Floats, bandwidth: float) -> Floats:
    """Even steps across each stretch that the kernels cover, and one step across each gap."""
    gaps = np.flatnonzero(atoms[1:] - atoms[:-1] > 2 * bandwidth)
    starts = atoms[np.append(0, gaps + 1)] - bandwidth
    lengths = atoms[np.append(gaps, -1)] + bandwidth - starts
    step = max(bandwidth / STEPS, lengths.sum() / _MOST_STEPS)
    # Less a margin, since a lone loss takes a whole number of steps, give or take rounding.
    steps = np.maximum(np.ceil(lengths / step - 1e-3), 1).astype(np.intp)
    stretch = np.repeat(np.arange(steps.size), steps + 1)
    within = np.arange(stretch.size) - (np.cumsum(steps + 1) - steps - 1)[stretch]
    return starts[stretch] + within * (lengths / steps)[stretch]
