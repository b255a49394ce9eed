"""Claims by period, restated at the prices and the volume of the period to be covered.

Time counts in periods, and a period stands at its middle: the first at 0. A claim is multiplied by
its period's factor for prices and development. A period's volume is the exposure whose claims are
known, as a multiple of that of one period to be covered.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from riskval.base.arguments import Floats, as_choice, as_number, as_sample
from riskval.base.result import Result
from riskval.bootstrap.ranks import Indices
from riskval.errors import ArgumentError
from riskval.premium.trends import Line, Tally, fit_line, sizes_by_period

# A yearly rate, "fitted", or a value for each period observed and then one for that covered.
Change: TypeAlias = float | Literal["fitted"] | ArrayLike | None


@dataclass(frozen=True)
class Trend(Result):
    """The yearly `rate` at which claims were restated; from a table, its mean.

    A `fitted` one has a 90% interval from `low` to `high`, and `p_rising` tests it against none.
    It is not `stated` if it was fitted only as a check.
    """

    rate: float
    fitted: bool = False
    low: float | None = None
    high: float | None = None
    p_rising: float | None = None
    stated: bool = True
    _line: Line | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class PastPeriod(Result):
    """A period's `claims`, and their total as `recorded` and `restated`, each under any limit.

    `volume` is its known exposure over that of a period to be covered.
    """

    claims: int
    recorded: float
    restated: float
    volume: float


@dataclass(frozen=True)
class History:
    """`recorded` amounts in their `periods`, which are None if only the `counts` are known."""

    recorded: Floats
    periods: Indices | None
    counts: Floats
    factors: Floats
    volumes: Floats
    # The middle of the time to be covered, and the periods in a year.
    target: float
    per_year: int = 1
    reporting_threshold: float = 0.0
    inflation: Trend | None = None
    growth: Trend | None = None

    @classmethod
    def of(
        cls, amounts: Floats, periods: Indices | None, counts: Floats, ahead: float, per_year: int
    ) -> History:
        """As recorded. The middle of the cover lies `ahead` periods after the end of the last."""
        ones = np.ones(counts.size)
        return cls(amounts, periods, counts, ones, ones, counts.size - 0.5 + ahead, per_year)

    def ending_after(self, observed: float) -> History:
        """With a last period that was observed only in part."""
        lacking = self.counts.size - observed
        volumes = np.append(self.volumes[:-1], self.volumes[-1] * (1 - lacking))
        return replace(self, volumes=volumes, target=self.target - lacking)

    @property
    def floor(self) -> float:
        """The highest restated reporting threshold. Below it, some period lacks its claims."""
        return self.reporting_threshold * float(self.factors.max())

    def claims(self) -> tuple[Floats, Indices | None]:
        """The restated claims from that floor up, and their periods."""
        if self.periods is None:
            return self.recorded, None
        amounts = self.recorded * self.factors[self.periods]
        kept = amounts >= self.floor * (1 - 1e-12)
        return amounts[kept], self.periods[kept]

    def sizes(self) -> Tally | None:
        amounts, periods = self.claims()
        return None if periods is None else sizes_by_period(amounts, periods, self.counts.size)

    def numbers(self) -> Tally:
        _, periods = self.claims()
        counts = (
            self.counts if periods is None else np.bincount(periods, minlength=self.counts.size)
        )
        return Tally(counts.astype(float), self.volumes)

    def developed(self, amounts: Sequence[float], claims: Sequence[float]) -> History:
        """Given the shares known so far, of each claim's amount and of their number."""
        return replace(
            self,
            factors=self.factors / self._known(amounts, "developed"),
            volumes=self.volumes * self._known(claims, "reported"),
        )

    def inflated(self, inflation: Change) -> History:
        if inflation is None:
            return self
        levels, trend = self._levels(inflation, "inflation", self.sizes, self.inflation)
        return replace(self, factors=self.factors / levels, inflation=trend)

    def grown(self, growth: Change) -> History:
        if growth is None:
            return self
        levels, trend = self._levels(growth, "growth", self.numbers, self.growth)
        return replace(self, volumes=self.volumes * levels, growth=trend)

    def trend_errors(self, count: int, rng: np.random.Generator, price_share: float) -> Floats:
        """Draws of the factor by which the fitted trends may leave the total off.

        Only the `price_share` of the total follows the prices.
        """
        logs = np.zeros(count)
        for trend, share in ((self.inflation, price_share), (self.growth, 1)):
            if trend and (line := trend._line):
                logs += share * line.errors(count, rng) * (self.target - line.centre)
        return np.exp(logs.clip(-50, 50))

    def steady_counts(self) -> Floats:
        """Counts about a level mean, which scatter as those observed do about their volumes."""
        tally = self.numbers()
        if not np.ptp(self.volumes):
            return tally.observed
        used = self.volumes > 0
        expected = (self.volumes * tally.observed.sum() / self.volumes.sum())[used]
        residuals = (tally.observed[used] - expected) / np.sqrt(expected)
        if self.growth and self.growth.fitted and residuals.size > 2:
            # The fit took up one of the degrees of freedom.
            residuals *= math.sqrt((residuals.size - 1) / (residuals.size - 2))
        mean = expected.mean()
        return np.maximum(mean + (residuals - residuals.mean()) * math.sqrt(mean), 0)

    def past(self, limit: float | None) -> tuple[PastPeriod, ...]:
        amounts, periods = self.claims()
        if periods is None or self.periods is None or self.counts.size < 2:
            return ()
        recorded = np.bincount(self.periods, self.recorded.clip(0, limit), self.counts.size)
        totals = np.bincount(periods, amounts.clip(0, limit), self.counts.size)
        return tuple(
            PastPeriod(int(claims), float(before), float(total / (volume or 1)), float(volume))
            for claims, before, total, volume in zip(
                self.counts, recorded, totals, self.volumes, strict=True
            )
        )

    def _known(self, shares: Sequence[float], name: str) -> Floats:
        given = [as_number(share, f"A share in {name}", above=0, at_most=5) for share in shares]
        if len(given) > self.counts.size:
            raise ArgumentError(
                f"{name} has {len(given)} shares, but {self.counts.size} periods were observed."
            )
        return np.array(given + [1.0] * (self.counts.size - len(given)))[::-1]

    def _levels(
        self, change: Change, name: str, tally: Callable[[], Tally | None], so_far: Trend | None
    ) -> tuple[Floats, Trend]:
        """Each period's level over that of the cover, and the trend with any applied `so_far`."""
        times = np.arange(self.counts.size, dtype=np.float64) - self.target
        if isinstance(change, str):
            as_choice(change, name, ["fitted"])
            return self._fitted(name, tally(), times, so_far)
        if np.ndim(change) == 0:  # type: ignore[arg-type]
            rate = as_number(change, name, above=-0.5, at_most=1)
            return (1 + rate) ** (times / self.per_year), Trend(rate)
        table = as_sample(change, name)  # type: ignore[arg-type]
        if table.size != times.size + 1 or table.min() <= 0:
            raise ArgumentError(
                f"{name} needs {times.size + 1} values above zero: one for each period observed, "
                "and then one for the period covered."
            )
        mean_rate = (table[-1] / table[0]) ** (self.per_year / self.target) - 1
        return table[:-1] / table[-1], Trend(float(mean_rate))

    def _fitted(
        self, name: str, tally: Tally | None, times: Floats, so_far: Trend | None
    ) -> tuple[Floats, Trend]:
        if tally is None:
            return np.ones(times.size), Trend(0.0, True, 0.0, 0.0, 1.0)
        if (line := fit_line(tally)) is None:
            raise ArgumentError(f"To fit the {name}, at least two periods must have claims.")
        reach = float(scipy.special.stdtrit(line.freedom, 0.95)) * line.full_error
        before = 1 + so_far.rate if so_far else 1
        rate, low, high = (
            before * math.exp(min(self.per_year * (line.slope + side * reach), 50)) - 1
            for side in (0, -1, 1)
        )
        return np.exp(line.slope * times), Trend(rate, True, low, high, line.p_rising, _line=line)
