"""The distribution of Σ g(Uᵢ) for independent Uᵢ and a non-decreasing g into [0, 1].

One term is put on a lattice without moving its mean, and the sum follows by a Fourier transform.
The transform is circular, so it need only span the range in which the sum has any mass.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from riskval.base.arguments import Floats

Function: TypeAlias = Callable[[Floats], Floats]

# The transform's rounding hides smaller probabilities.
SMALLEST_P = 1e-10
_POINTS = 2**18
_CELLS = (2**8, 2**14)


@dataclass(frozen=True)
class SumLaw:
    """``tails[i]`` is the probability that the sum is at least ``(start + i) / cells``.

    `mean` and `variance` are those of one term.
    """

    mean: float
    variance: float
    cells: int
    start: int
    tails: Floats

    def at_least(self, value: float, *, strictly: bool = False) -> float:
        at = round(value * self.cells) - self.start + strictly
        return 1.0 if at <= 0 else float(self.tails[at]) if at < self.tails.size else 0.0

    def critical(self, alpha: float) -> float:
        """The smallest lattice point that the sum reaches with probability `alpha` or less."""
        return (self.start + int(np.count_nonzero(self.tails > alpha))) / self.cells


def base_grid() -> Floats:
    """Probabilities that crowd at both ends, where a distortion may be steep."""
    ends = np.geomspace(1e-15, 0.02, 1500)
    return np.unique(np.concatenate([np.linspace(0, 1, 4097), ends, 1 - ends]))


def law_of_sum(g: Function, n: int, cdf: Function | None = None) -> SumLaw:
    """The distribution of the sum of `n` terms. U is uniform, or has the `cdf`."""
    values, masses = _one_term(g, _CELLS[0], cdf)
    rough = float(masses @ values)
    # By Bernstein's inequality, less than 1e-13 of the mass lies further out.
    reach = 8 * math.sqrt(n * max(float(masses @ values**2) - rough**2, 0.0)) + 21
    low, high = max(n * rough - reach, 0), min(n * rough + reach, n)
    cells = int(np.clip(2 ** math.floor(math.log2(_POINTS / (high - low + 1))), *_CELLS))
    values, masses = _one_term(g, cells, cdf)
    mean = float(masses @ values)
    variance = float(masses @ (values - mean) ** 2)

    scaled = values * cells
    flat = (np.diff(values) == 0) & (values[1:] > 1e-9) & (values[1:] < 1 - 1e-9)
    atomic = masses[1:][np.diff(values) == 0].sum()
    if masses[1:][flat].sum() > 1e-6 and atomic**n > 1e-9:
        # Sharing an atom between two points would split its ties; rounding up is the safe side.
        scaled = np.ceil(scaled)
        high = min(high + n / cells, n)
    below = scaled.astype(np.intp)
    share = scaled - below
    term = np.bincount(below, masses * (1 - share), cells + 2)
    term += np.bincount(below + 1, masses * share, cells + 2)

    start = math.floor(low * cells)
    size = 2 ** math.ceil(math.log2(max(high * cells - start, cells) + 2))
    law = np.roll(np.fft.irfft(np.fft.rfft(term / term.sum(), size) ** n, size), -start)
    tails = np.minimum.accumulate(np.cumsum(law[::-1])[::-1])
    return SumLaw(mean, variance, cells, start, np.clip(tails, 0, 1))


def _one_term(g: Function, cells: int, cdf: Function | None) -> tuple[Floats, Floats]:
    """Values of g(U) and their masses: a two-point Gauss rule between the lattice's crossings."""
    targets = np.minimum(np.arange(cells + 1) / cells, 1 - 1e-15)
    low, high = np.zeros(cells + 1), np.ones(cells + 1)
    for _ in range(50):
        middle = (low + high) / 2
        above = g(middle) > targets
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    edges = np.unique(np.concatenate([base_grid(), high]))
    offsets = (1 + np.array([-1, 1]) / math.sqrt(3)) / 2
    nodes = (edges[:-1, None] + np.diff(edges)[:, None] * offsets).ravel()
    masses = np.diff(edges if cdf is None else cdf(edges))
    return np.clip(g(nodes), 0, 1), np.repeat(masses / 2, 2)
