"""Log-linear trends in the number and the size of claims, with their errors.

Both are quasi-Poisson regressions on time. For sizes, the response is each period's sum of a power
λ of the claims, whose mean grows like the λ-th power of the prices. A small λ suits skewed claims
and a large one light claims, so the one with the least error is taken. The error is at least that
of independent claims, and more where the periods scatter more than those would.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy

from riskval.base.arguments import Floats
from riskval.bootstrap.ranks import Indices

# The first is as good as the logarithm.
_POWERS = (0.02, 0.25, 0.5, 1.0)
# With fewer degrees of freedom, those that are lacking count as showing no extra scatter.
_LEAST_FREEDOM = 5
# The steepest trend, as the logarithm of the change over the whole history.
_STEEPEST = 8.0


@dataclass(frozen=True)
class Tally:
    """By period, what was `observed`, and the `base` that it is in proportion to without a trend.

    `observed` has about the variance of a Poisson count, and grows like the `power` of the trend.
    """

    observed: Floats
    base: Floats
    power: float = 1.0

    def first(self, count: int) -> Tally:
        return Tally(self.observed[:count], self.base[:count], self.power)


@dataclass(frozen=True)
class Line:
    """A fitted trend: the logarithm of the change a period, known best at the time `centre`.

    `error` is that of independent claims. `dispersion` is how many times their variance the
    periods show about the line, with so many degrees of `freedom`.
    """

    slope: float
    error: float
    centre: float
    dispersion: float
    freedom: float

    @property
    def full_error(self) -> float:
        return self.error * math.sqrt(max(self.dispersion, 1))

    @property
    def p_rising(self) -> float:
        """The one-sided p-value of no trend, against a rise."""
        return float(scipy.special.stdtr(self.freedom, -self.slope / self.full_error))

    def errors(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws of what the slope may be off by."""
        spread = dispersions(self.dispersion, self.freedom, rng.random(count))
        return self.error * np.sqrt(spread) * rng.normal(size=count)


def steadied(dispersion: float, freedom: float) -> tuple[float, float]:
    """An index of dispersion and its degrees of freedom, drawn toward 1 if those are very few."""
    total = max(freedom, _LEAST_FREEDOM)
    return (dispersion * freedom + total - freedom) / total, total


def dispersions(observed: float, freedom: float, chances: Floats) -> Floats:
    """The quantiles of the true index of dispersion, which is at least 1.

    The index observed is the true one times a χ² over its degrees of freedom.
    """
    return np.maximum(observed * freedom / scipy.special.chdtri(freedom, chances), 1)


def sizes_by_period(amounts: Floats, periods: Indices, count: int) -> Tally | None:
    """The tally of the sizes of claims, or None if they are all alike."""
    logs, periods = np.log(amounts[amounts > 0]), periods[amounts > 0]
    if logs.size < 3 or not np.ptp(logs):
        return None
    claims = np.bincount(periods, minlength=count).astype(float)
    best, least_error = None, math.inf
    for power in _POWERS:
        values = np.exp(power * (logs - logs.max()))
        sums = np.bincount(periods, values, count).astype(float)
        trend = np.exp(_slope(sums, claims) * (periods - periods.mean()))
        spread = max(float(np.var(values / trend, ddof=2) / np.mean(values / trend) ** 2), 1e-12)
        if spread / power**2 < least_error:
            least_error = spread / power**2
            best = Tally(sums / values.mean() / spread, claims, power)
    return best


def fit_line(tally: Tally | None, *, flat: bool = False) -> Line | None:
    """The trend, or with `flat` the scatter about none. None if under two periods have claims."""
    if tally is None or np.count_nonzero(tally.observed) < 2:
        return None
    times, used = np.arange(tally.base.size), tally.base > 0
    slope = 0.0 if flat else _slope(tally.observed, tally.base)
    expected = _expected(tally, slope, times.size)
    centre = float(np.average(times, weights=expected))
    freedom = int(np.count_nonzero(used)) - (1 if flat else 2)
    pearson = float(np.sum((tally.observed - expected)[used] ** 2 / expected[used]))
    error = 1 / math.sqrt(expected @ (times - centre) ** 2)
    scatter = steadied(pearson / max(freedom, 1), freedom)
    return Line(slope / tally.power, error / tally.power, centre, *scatter)


def p_falling_off(tally: Tally | None, latest: int) -> float:
    """The p-value of the `latest` periods being in line with the others, against lying below.

    The others' trend is carried on where it clearly rises, since that would hide a shortfall. One
    that moves the whole history by less than its standard error does not count.
    """
    if tally is None or (count := tally.base.size - latest) < 2:
        return 1.0
    line = fit_line(tally.first(count))
    rising = line is not None and line.p_rising < 0.05
    line = line if rising else fit_line(tally.first(count), flat=True)
    expected = _expected(tally, line.slope * tally.power, count)[count:] if line else np.zeros(1)
    shortfall = expected.sum() - tally.observed[count:].sum()
    if line is None or shortfall < math.sqrt(tally.observed.sum()):
        return 1.0
    variance = 1 / expected.sum() + 1 / tally.observed[:count].sum()
    if rising:
        ahead = np.average(np.arange(count, count + latest), weights=expected) - line.centre
        variance += (line.error * tally.power * ahead) ** 2
    # On the scale of square roots, a count is nearly normal even where it is small.
    gap = 2 * (math.sqrt(tally.observed[count:].sum() / expected.sum()) - 1)
    return float(
        scipy.special.stdtr(line.freedom, gap / math.sqrt(variance * max(line.dispersion, 1)))
    )


def _expected(tally: Tally, slope: float, fitted_on: int) -> Floats:
    shape = tally.base * np.exp(slope * np.arange(tally.base.size))
    return shape * tally.observed[:fitted_on].sum() / shape[:fitted_on].sum()


def _slope(observed: Floats, base: Floats) -> float:
    """The slope at which the expected values have the same mean time as those observed."""
    times = np.arange(base.size) - np.average(np.arange(base.size), weights=observed)
    low, high = -_STEEPEST / base.size, _STEEPEST / base.size
    for _ in range(50):
        middle = (low + high) / 2
        if (base * np.exp(middle * times)) @ times < 0:
            low = middle
        else:
            high = middle
    return (low + high) / 2
