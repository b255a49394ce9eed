"""The backtest of a spectral or other distortion risk measure."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from riskval.backtest.convolution import SMALLEST_P, SumLaw, base_grid, law_of_sum
from riskval.backtest.counts import understated_rate
from riskval.backtest.outcome import (
    RED,
    YELLOW,
    Zone,
    as_pit,
    as_understatement,
    normal_tail,
    zone_of,
)
from riskval.base.arguments import Floats, as_alpha, as_number
from riskval.base.result import Result
from riskval.errors import ArgumentError
from riskval.measures import Distortion, DistortionMeasure, Measure
from riskval.measures.spelling import as_measure

_SMOOTHING_CELLS = 4096
_grid = cache(base_grid)


@dataclass(frozen=True)
class SpectralBacktest(Result):
    """The result of `backtest_spectral`.

    Attributes
    ----------
    statistic, expected, z
        The sum of the failures g(Uᵢ), its mean under a sound model, and its standardised value,
        which is positive when risk is understated.
    p_value, p_asymptotic
        One-sided, from the exact distribution of the sum and from the normal distribution.
    zone, yellow_from, red_from
        The traffic light, and the sum's 95% and 99.99% points.
    power
        The chance of ``p_value <= alpha`` if losses are normal and 1 + `understatement` times as
        large as forecast.
    failures
        g(Uᵢ) for each period.
    """

    measure: DistortionMeasure
    n_periods: int
    statistic: float
    expected: float
    z: float
    p_value: float
    p_asymptotic: float
    zone: Zone
    yellow_from: float
    red_from: float
    alpha: float
    understatement: float
    power: float
    bandwidth: float | None
    failures: Floats = field(repr=False, compare=False)


def backtest_spectral(
    pit: ArrayLike,
    measure: Measure | str,
    *,
    alpha: float = 0.05,
    understatement: float = 0.25,
    bandwidth: float | None = None,
) -> SpectralBacktest:
    """Test whether forecasts understated a distortion risk measure.

    The failure of period i is g(Uᵢ): the share of the measure's quantiles that the loss exceeded.
    Under the null the Uᵢ are independent and uniform, so a failure has the mean ∫g and the
    variance ∫g² − (∫g)². Their sum is skewed, and the p-value comes from its exact distribution.

    Parameters
    ----------
    pit
        Uᵢ, the forecast distribution function of the loss at the loss that occurred. A value near
        1 is a large loss.
    measure
        A distortion measure, such as ``ExpectedShortfall(0.975)`` or ``ExponentialSpectrum(20)``.
    alpha, understatement
        For the power, as in `backtest_var`.
    bandwidth
        Smooths the failure with an Epanechnikov kernel of this half-width on the scale of U, as
        Biswas and Sen do. The null distribution is then that of the smoothed failure.

    Returns
    -------
    SpectralBacktest
        The `statistic`, its `z` and `p_value`, the traffic light's `zone`, and the `power`.

    Raises
    ------
    ArgumentError
        If a PIT value lies outside [0, 1], the measure is no distortion measure or puts all its
        weight on an extreme, or another argument is invalid.

    References
    ----------
    Costanzino and Curran (2015). Biswas and Sen, section 7, whose failure is 1 − g(U).

    Examples
    --------
    >>> result = backtest_spectral([0.5] * 244 + [1.0] * 6, "es(97.5%)")
    >>> result.statistic, round(result.yellow_from, 2), result.zone
    (6.0, 5.67, 'yellow')
    """
    values = as_pit(pit)
    failure = Failure.of(measure, bandwidth)
    alpha, understatement = as_alpha(alpha), as_understatement(understatement)
    n, failures = values.size, failure(values)
    law, total = null_law(failure, n), float(failures.sum())
    if law.variance < 1e-14:
        raise ArgumentError(
            f"The {failure.measure.label} puts all its weight on an extreme of the forecast, so "
            "no history can test it."
        )
    z = (total - n * law.mean) / math.sqrt(n * law.variance)
    yellow, red, power = _limits(failure, n, alpha, understatement)
    return SpectralBacktest(
        measure=failure.measure,
        n_periods=n,
        statistic=total,
        expected=n * law.mean,
        z=z,
        p_value=max(law.at_least(total), SMALLEST_P),
        p_asymptotic=normal_tail(z),
        zone=zone_of(1 - law.at_least(total, strictly=True), clean=round(total * law.cells) == 0),
        yellow_from=yellow,
        red_from=red,
        alpha=alpha,
        understatement=understatement,
        power=power,
        bandwidth=failure.bandwidth,
        failures=failures,
    )


@dataclass(frozen=True)
class Failure:
    """The failure as a function of U. Two that compare equal share their null distributions."""

    measure: DistortionMeasure = field(compare=False)
    bandwidth: float | None
    identity: Hashable

    @classmethod
    def of(cls, measure: Measure | str, bandwidth: float | None = None) -> Failure:
        measure = as_measure(measure)
        if not isinstance(measure, DistortionMeasure):
            raise ArgumentError(
                f"The {measure.label} is no distortion measure, so it has no spectral backtest."
            )
        if bandwidth is not None:
            bandwidth = as_number(bandwidth, "bandwidth", at_least=0.001, at_most=1)
        # A user's function may change between calls, so it is known by its values.
        own = isinstance(measure, Distortion) or not type(measure).__module__.startswith("riskval")
        return cls(measure, bandwidth, measure.g(_grid()).tobytes() if own else measure)

    def __call__(self, u: Floats) -> Floats:
        if self.bandwidth is None:
            return self.measure.g(u)
        return np.interp(u, np.linspace(0, 1, _SMOOTHING_CELLS + 1), self._smoothed)

    @cached_property
    def _smoothed(self) -> Floats:
        """∫ K((u − p)/b) dg(p) on a grid of u."""
        cells = _SMOOTHING_CELLS
        steps = np.diff(self.measure.g(np.linspace(0, 1, cells + 1)))
        t = np.clip((np.arange(-cells + 1, cells + 1) - 0.5) / cells / (self.bandwidth or 1), -1, 1)
        return np.maximum.accumulate(np.convolve(0.5 + 0.75 * t - 0.25 * t**3, steps, "valid"))


@lru_cache(maxsize=32)
def null_law(failure: Failure, n: int) -> SumLaw:
    return law_of_sum(failure, n)


@lru_cache(maxsize=256)
def _limits(
    failure: Failure, n: int, alpha: float, understatement: float
) -> tuple[float, float, float]:
    """Where the yellow and the red zone start, and the power."""
    law = null_law(failure, n)
    step = 1 / law.cells
    yellow, red = (max(law.critical(1 - bound) - step, step) for bound in (YELLOW, RED))
    true = law_of_sum(failure, n, lambda u: understated_rate(u, understatement))
    # The two lattices may differ, and an atom just below the critical point must stay out.
    critical = law.critical(alpha)
    return yellow, red, true.at_least(math.ceil(critical * true.cells) / true.cells)
