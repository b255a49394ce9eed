"""What a forecast says of the loss beyond its VaR, for simulating tests of expected shortfall.

A draw is a depth: a uniform share of the tail, with 0 at the worst loss and 1 at the VaR.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from riskval.backtest.simulation import Simulation
from riskval.base.arguments import Floats

# Even steps in 1/df, so that calls with similar forecasts share their draws.
_DEGREES = (math.inf, *(40 / step for step in range(1, 17)))


def depths(size: int, simulation: Simulation) -> Floats:
    return 1 - simulation.generator("depths").random(size)


@dataclass(frozen=True)
class StudentTail:
    """A t distribution's tail, moved and scaled to each period's VaR and expected shortfall."""

    var: Floats
    es: Floats
    rate: float
    df: float

    def losses(self, days: NDArray, simulation: Simulation) -> Floats:
        """A loss beyond the VaR for each of `days`."""
        # A seed's draws start alike whatever their number, so few sizes need caching.
        excess = _excesses(1 << days.size.bit_length(), self.rate, self.df, simulation)
        return self.var[days] + np.maximum(self.es - self.var, 0)[days] * excess[: days.size]


@dataclass(frozen=True)
class ScenarioTail:
    """The worst share `rate` of each period's ascending scenarios."""

    scenarios: list[Floats]
    rate: float

    def losses(self, days: NDArray, simulation: Simulation) -> Floats:
        """A loss from the tail for each of `days`."""
        widths = np.array([row.size for row in self.scenarios]) * self.rate
        tails = [row[::-1][: math.ceil(w)] for row, w in zip(self.scenarios, widths, strict=True)]
        starts = np.cumsum([0, *map(len, tails)])
        ranks = np.ceil(depths(days.size, simulation) * widths[days]).astype(np.intp) - 1
        return np.concatenate(tails)[starts[days] + ranks]


Tail: TypeAlias = StudentTail | ScenarioTail


def matching_df(var: Floats, es: Floats, rate: float) -> float:
    """The degrees of freedom of the centred t distribution with the forecasts' median ES/VaR."""
    usable = var > 0
    if rate >= 0.5 or not usable.any():
        return math.inf
    ratio = np.median(es[usable] / var[usable])
    pairs = np.array([student_forecast(rate, df) for df in _DEGREES])
    return _DEGREES[int(np.argmin(np.abs(pairs[:, 1] / pairs[:, 0] - ratio)))]


@lru_cache(maxsize=256)
def student_forecast(rate: float, df: float) -> tuple[float, float]:
    """The VaR and the expected shortfall of a standard t distribution, or of the normal one."""
    from scipy.special import betaln

    var = float(_quantile(np.array(rate), df))
    if df == math.inf:
        return var, math.exp(-(var**2) / 2) / math.sqrt(2 * math.pi) / rate
    log_density = -(df + 1) / 2 * math.log1p(var**2 / df) - betaln(0.5, df / 2) - math.log(df) / 2
    return var, math.exp(log_density) * (df + var**2) / (df - 1) / rate


def _quantile(exceedance: Floats, df: float) -> Floats:
    from scipy.special import ndtri, stdtrit

    return -(ndtri(exceedance) if df == math.inf else stdtrit(df, exceedance))


@lru_cache(maxsize=16)
def _excesses(size: int, rate: float, df: float, simulation: Simulation) -> Floats:
    """Draws of (L − VaR)/(ES − VaR) given an exceedance, whose mean is 1."""
    var, es = student_forecast(rate, df)
    # The t quantile is slow, and all but straight over short steps in the logarithm of the depth.
    steps = np.linspace(0, 25, 2501)
    table = (_quantile(rate * np.exp(-steps), df) - var) / (es - var)
    return np.interp(-np.log(depths(size, simulation)), steps, table)
