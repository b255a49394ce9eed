"""Simulated histories of overlapping observations, as positions in a table of percentiles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from riskval.base.arguments import Floats

# The table has so many steps to a standard deviation, and reaches so many to each side.
_STEPS, _REACH = 100, 7
# In spells, the logarithm of the variance has this standard deviation, and a memory of so many
# spans. That is about a monthly GARCH(1, 1) with the weights 0.15 and 0.8.
_SPREAD, _MEMORY = 0.6, 1.5
_LAGS = 6
# A drifting mean has a memory of so many spans, and at most this share of the variance.
_DRIFT_MEMORY, _MOST_DRIFT = 10, 0.1


@dataclass(frozen=True)
class Histories:
    """`size` sums of `overlap` normal steps each.

    Their volatility may come in `spells`, and their mean may be `drifting` slowly.
    """

    size: int
    overlap: int
    spells: bool = False
    drifting: bool = False

    @property
    def drift(self) -> float:
        """The drift's share of the variance: as much as so short a history would not reveal."""
        return min(math.sqrt(self.overlap / self.size), _MOST_DRIFT) if self.drifting else 0.0

    def percentiles(self) -> Floats:
        """The chance of a sum below each position in the table."""
        sums = (np.arange(2 * _REACH * _STEPS) + 0.5) / _STEPS - _REACH
        if not self.spells:
            return scipy.special.ndtr(sums)
        volatilities = self._volatilities(self.overlap, 4000, np.random.default_rng(0))
        scales = np.sqrt((1 - self.drift) * np.mean(volatilities**2, axis=0) + self.drift)
        typical = np.quantile(scales, (np.arange(50) + 0.5) / 50)
        return scipy.special.ndtr(sums[:, None] / typical).mean(axis=1)

    def draw(self, count: int, rng: np.random.Generator) -> Iterator[NDArray[np.intp]]:
        """So many histories, in a few arrays with a row for each."""
        length = self.size + self.overlap
        for rows in np.diff([*range(0, count, max(1_000_000 // length, 1)), count]):
            steps = rng.standard_normal((length, rows))
            if self.spells:
                steps *= self._volatilities(length, rows, rng)
            walks = np.cumsum(steps, axis=0)
            sums = (walks[self.overlap :] - walks[: -self.overlap]) / math.sqrt(self.overlap)
            if self.drifting:
                means = _lasting(-(-self.size // self.overlap), rows, _DRIFT_MEMORY, rng)
                sums *= math.sqrt(1 - self.drift)
                sums += (math.sqrt(self.drift) * means).repeat(self.overlap, axis=0)[: self.size]
            yield ((sums.T + _REACH) * _STEPS).astype(np.intp).clip(0, 2 * _REACH * _STEPS - 1)

    def _volatilities(self, length: int, count: int, rng: np.random.Generator) -> NDArray:
        logs = _lasting(length, count, _MEMORY * self.overlap, rng)
        return np.exp(_SPREAD / 2 * logs - _SPREAD**2 / 4)


def _lasting(length: int, count: int, memory: float, rng: np.random.Generator) -> NDArray:
    """Columns of a standard normal AR(1) series, whose correlation fades over `memory` rows."""
    kept, series = math.exp(-1 / memory), rng.standard_normal((length, count))
    series[1:] *= math.sqrt(1 - kept**2)
    for step in range(1, length):
        series[step] += kept * series[step - 1]
    return series


def shows_spells(history: Floats, overlap: int) -> bool:
    """Whether large steps follow each other more than chance explains, at the level of 20%."""
    steps = np.diff(history) if overlap > 1 else history
    sizes = np.abs(steps - np.median(steps))
    # Steps that lie one overlap apart share a row.
    lags = [lag for lag in range(1, _LAGS + 1) if lag != overlap or overlap == 1]
    sizes -= sizes.mean()
    products = sum(sizes[lag:] @ sizes[:-lag] for lag in lags)
    return bool(products > 0.84 * (sizes @ sizes) * math.sqrt(len(lags) / sizes.size))
