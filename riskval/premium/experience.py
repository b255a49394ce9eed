"""Observed claims with the count that goes with them, and the ways to resample both."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.bootstrap.weights import Scheme
from riskval.errors import ArgumentError
from riskval.premium.accuracy import Compound
from riskval.premium.counts import CountLaw
from riskval.premium.history import History

_MOST_GROUPS = 4096


@dataclass(frozen=True)
class Experience:
    """Distinct ascending claim `sizes`, how many `times` each was seen, and the horizon's count.

    The individual model is the case of a fixed count, one "claim" to a policy. If the count is
    `estimated`, it is Poisson with a mean in proportion to the number of claims observed. The
    `history` has the claims by period, and `large` the expected number and the amount of large
    claims that are not among them.
    """

    sizes: Floats
    times: NDArray[np.int64]
    count: CountLaw
    estimated: bool = False
    by_period: Floats | None = None
    horizon: float = 1.0
    history: History | None = None
    large: tuple[float, float] | None = None
    limit: float = math.inf

    @classmethod
    def of(cls, history: History, horizon: float, count: CountLaw | None) -> "Experience":
        """The restated claims, with a stated `count` over the horizon or else an estimated one."""
        sizes, times = np.unique(history.claims()[0], return_counts=True)
        if not sizes.any():
            raise ArgumentError("No claim reaches the highest restated reporting threshold.")
        law = count or CountLaw.poisson(float(times.sum() * horizon / history.volumes.sum()))
        return cls(sizes, times, law, count is None, history.steady_counts(), horizon, history)

    def contagion_at(self, dispersion: Floats) -> Floats:
        """That of the horizon's count, if the periods observed have this variance to mean."""
        if self.estimated and self.by_period is not None:
            return (dispersion - 1) / (self.by_period.mean() * self.horizon)
        return (dispersion - 1) / self.count.mean

    @cached_property
    def n(self) -> int:
        return int(self.times.sum())

    @cached_property
    def total(self) -> Compound:
        return Compound.of(self.sizes, self.times.astype(np.float64), self.count)

    def standard_error(self, effects: Floats) -> float:
        """The delta method's error, from what one more claim of each size adds to the premium.

        With an estimated count each observed claim is one Poisson event, so the effects are not
        centred; with a known count they are, since one claim can only take the place of another.
        """
        if not self.estimated:
            effects = effects - self.times @ effects / self.n
        return self.count.mean / self.n * math.sqrt(self.times @ effects**2)

    @cached_property
    def resamples_periods(self) -> bool:
        """Whether the periods vary more than a Poisson count, which is the least assumed."""
        counts = self.by_period
        return self.estimated and counts is not None and bool(counts.var() > counts.mean())

    def capped(self, limit: float) -> "Experience":
        """With no claim above `limit`."""
        sizes, which = np.unique(np.minimum(self.sizes, limit), return_inverse=True)
        times = np.bincount(which, self.times).astype(np.int64)
        return replace(self, sizes=sizes, times=times, limit=min(limit, self.limit))

    def grouped(self, most: int = _MOST_GROUPS) -> "Experience":
        """With neighbouring claims merged at their mean, so that a resample has a bounded cost.

        Groups are narrow both in rank and in amount, and lose about a millionth of the variance.
        The smallest and the largest claims stay as they are.
        """
        m = self.sizes.size
        if m <= most:
            return self
        centred = self.sizes - self.times @ self.sizes / self.n
        scaled = np.arcsinh(centred / math.sqrt(self.times @ centred**2 / self.n))
        by_amount = scaled.searchsorted(np.linspace(scaled[0], scaled[-1], most // 2))
        by_rank = np.linspace(1, m - 1, most // 2).astype(np.int64)
        starts = np.union1d(by_amount, by_rank)
        times = np.add.reduceat(self.times, starts)
        means = np.add.reduceat(self.times * self.sizes, starts) / times
        return replace(self, sizes=np.maximum.accumulate(means), times=times)

    def draws(self, scheme: Scheme) -> int:
        """The random numbers that one resample takes."""
        periods = self.by_period.size if self.by_period is not None else 0
        return periods + (self.sizes.size if self._draws_by_group(scheme) else self.n)

    def _draws_by_group(self, scheme: Scheme) -> bool:
        return scheme.name == "bayesian" or (
            scheme.name == "efron" and 8 * self.sizes.size < self.n
        )

    def resample(self, scheme: Scheme, rows: int, rng: np.random.Generator) -> Floats:
        """The expected number of claims of each size over the horizon, a resample a row."""
        shape, per_claim = (rows, self.sizes.size), self.count.mean / self.n
        if self.estimated and not self.resamples_periods and scheme.name == "efron":
            # Poisson(1) weights on the claims vary their number along with their sizes.
            return per_claim * rng.poisson(self.times, shape).astype(np.float64)
        weights: NDArray
        if not self._draws_by_group(scheme):
            starts = np.cumsum(self.times) - self.times
            weights = np.add.reduceat(scheme.draw(rows, rng), starts, axis=1)
        elif scheme.name == "efron":
            weights = rng.multinomial(self.n, self.times / self.n, rows)
        else:
            weights = rng.standard_gamma(self.times, shape)
        claims = np.full(rows, float(self.n))
        if self.by_period is not None and self.resamples_periods:
            claims = replace(scheme, n=self.by_period.size).draw(rows, rng) @ self.by_period
        elif self.estimated:
            claims = rng.standard_gamma(self.n, rows)
        return weights * (per_claim * claims / weights.sum(axis=1))[:, None]
