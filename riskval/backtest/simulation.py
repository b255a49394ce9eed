"""Monte Carlo p-values that depend on the data and a seed alone.

A null distribution is a pure function of its sizes and a `Simulation`, so it can be cached.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from riskval.backtest.outcome import Outcome, not_evaluated
from riskval.base.arguments import MAX_RESAMPLES, Floats, Seed, as_count, as_generator

if TYPE_CHECKING:
    from scipy.sparse import csr_array

N_SIMULATIONS = 9999
# Past this many values in one history, the large-sample distribution stands in for simulation.
LARGEST_HISTORY = 10_000
_FEWEST = 999
_VALUES_PER_SIMULATION = 500
_BATCH = 200_000


@dataclass(frozen=True)
class Simulation:
    """The seed and the size of a simulation."""

    seed: int
    count: int

    @classmethod
    def of(cls, rng: Seed, n_simulations: int = N_SIMULATIONS) -> "Simulation":
        """None is a fixed seed here, so that a repeated call gives the same p-value."""
        count = as_count(n_simulations, "n_simulations", at_least=99, at_most=MAX_RESAMPLES)
        return cls(0 if rng is None else int(as_generator(rng).integers(2**63)), count)

    def generator(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, unrelated to any that made the user's data."""
        return np.random.default_rng([zlib.crc32(purpose.encode()), self.seed])

    def count_for(self, size: float) -> int:
        """Fewer draws for histories of more than 500 values, to bound time and memory."""
        affordable = int(self.count * _VALUES_PER_SIMULATION / max(size, 1))
        return min(self.count, max(affordable, _FEWEST))

    def law(
        self, purpose: str, size: int, draw: Callable[[np.random.Generator, int], Floats]
    ) -> Floats:
        """The statistics that `draw(rng, rows)` makes of histories of `size` values."""
        rng, count, rows = self.generator(purpose), self.count_for(size), _BATCH // size + 1
        return np.concatenate([draw(rng, min(rows, count - i)) for i in range(0, count, rows)])


def stream(rng: Seed, purpose: str) -> np.random.Generator:
    """A generator for `purpose`, from a fixed seed unless `rng` gives another."""
    return Simulation.of(rng).generator(purpose)


def tolerance(statistic: float) -> float:
    """How far below `statistic` a value still counts as a tie; ties count against rejection."""
    return 1e-9 * max(1.0, abs(statistic)) if math.isfinite(statistic) else 0.0


def upper_p(null: Floats, statistic: float) -> float:
    """(1 + the draws at or above `statistic`) / (1 + the draws), which keeps a test's size."""
    return (1 + int(np.count_nonzero(null >= statistic - tolerance(statistic)))) / (1 + null.size)


def simulated(
    statistic: float, null: Floats | None, p_asymptotic: float | None, sign: int = 1
) -> Outcome:
    """The outcome of a test that rejects for large `sign` × `statistic`."""
    if null is None and p_asymptotic is None:
        return not_evaluated("The values do not vary.")
    if null is None:
        return Outcome(statistic, p_asymptotic, p_asymptotic, "asymptotic")
    p_value = upper_p(sign * null, sign * statistic)
    return Outcome(statistic, p_value, p_asymptotic, "simulated", null.size)


@lru_cache(maxsize=4)
def exceedance_histories(n: int, rate: float, simulation: Simulation) -> "csr_array":
    """Independent exceedances at `rate`: a sparse row of `n` periods for each simulation."""
    from scipy.sparse import csr_array

    rng, rows = simulation.generator("exceedances"), simulation.count_for(n * rate)
    # One long sequence, cut into rows; its waiting times are geometric.
    expected, end = rows * n * rate, rows * n
    batch = int(expected + 10 * math.sqrt(expected) + 10)
    at = np.cumsum(rng.geometric(rate, batch)) - 1
    while at[-1] < end:
        at = np.append(at, at[-1] + np.cumsum(rng.geometric(rate, batch)))
    starts = np.searchsorted(at, n * np.arange(rows + 1))
    return csr_array((np.ones(starts[-1]), at[: starts[-1]] % n, starts), shape=(rows, n))
