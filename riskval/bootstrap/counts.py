"""Efron's counts at about one random byte each, with exactly the multinomial distribution.

Independent Poisson(λ) counts with the total N are multinomial given N. Adding n − N uniform draws
makes them multinomial with the total n. With λ = 1 − 3/√n those are few, and the one resample in
700 whose N exceeds n is drawn afresh, wholly from uniform draws.

A Poisson count is read from a byte: the value k owns ⌊256·P(k)⌋ of its 256 patterns. The few
patterns left over send for a second draw, from the probabilities that rounding down left over.
"""

import math

import numpy as np
from numpy.typing import NDArray

# Below this the top-up is too large a share of the draws to save anything.
SMALLEST = 1000
_SHORTFALL = 3.0
# Poisson(1) has less than 1e-32 beyond it.
_LARGEST_COUNT = 30


class EfronCounts:
    """How often each of `cells` given observations occurs in a resample of n ≥ `SMALLEST`."""

    def __init__(self, n: int, cells: int) -> None:
        self.n, self.cells = n, cells
        self.rate = 1 - _SHORTFALL / math.sqrt(n)
        shares = (
            256
            * math.exp(-self.rate)
            * np.cumprod(np.append(1, self.rate / np.arange(1, _LARGEST_COUNT)))
        )
        *self._thresholds, self._spare = np.cumsum(shares[shares >= 1].astype(int)).tolist()
        left_over = np.cumsum(shares % 1)
        self._left_over = left_over / left_over[-1]

    def draw(self, rows: int, rng: np.random.Generator) -> NDArray[np.uint8]:
        """Counts of the shape (rows, cells)."""
        n, cells = self.n, self.cells
        flat = self._poisson(rows * cells, rng)
        counts = flat.reshape(rows, cells)
        totals = counts.sum(axis=1, dtype=np.uint32) + rng.poisson(self.rate * (n - cells), rows)
        if (over := totals > n).any():
            counts[over], totals[over] = 0, 0
        added = rng.binomial(n - totals, cells / n)
        places = rng.integers(0, cells, added.sum()) + np.repeat(cells * np.arange(rows), added)
        np.add.at(flat, places, np.uint8(1))
        return counts

    def _poisson(self, size: int, rng: np.random.Generator) -> NDArray[np.uint8]:
        words = rng.integers(0, 1 << 64, -(-size // 8), dtype=np.uint64)
        patterns = words.astype("<u8", copy=False).view(np.uint8)[:size]
        counts = (patterns >= self._thresholds[0]).view(np.uint8)
        for threshold in self._thresholds[1:]:
            counts += (patterns >= threshold).view(np.uint8)
        spare = np.flatnonzero(patterns >= self._spare)
        counts[spare] = self._left_over.searchsorted(rng.random(spare.size), side="right")
        return counts
