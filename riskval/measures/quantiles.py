"""Value at risk, and its averages over a range of levels."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.base.arguments import Floats, as_choice, as_probability, exact
from riskval.base.words import percent
from riskval.errors import ArgumentError
from riskval.measures.base import DistortionMeasure, mass_at_or_above

_NORMAL = NormalDist()
# Sums of fractional masses carry rounding, and 0.1 + 0.2 must count as reaching 0.3.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class VaR(DistortionMeasure):
    """Value at risk: a quantile of the loss.

    The lower quantile inf{x: F(x) ≥ α} is order statistic ⌈αn⌉. The upper one,
    inf{x: F(x) > α}, is the ⌈(1 − α)n⌉-th worst value, which is Gaigall's (2021) SCR. They differ
    only where αn is whole: of 20,000 scenarios at 99.5% they are the 101st and the 100th worst.

    Parameters
    ----------
    level
        α, such as 0.995.
    side
        The "lower" or the "upper" quantile.

    Raises
    ------
    ArgumentError
        Unless 0 < `level` < 1 and `side` is one of the two.

    Examples
    --------
    >>> VaR(0.9)(range(1, 11)), VaR(0.9, side="upper")(range(1, 11))
    (9.0, 10.0)
    """

    level: float
    side: Literal["lower", "upper"] = "lower"
    short_name = "var"

    def __post_init__(self) -> None:
        self._set("level", as_probability(self.level, "level"))
        as_choice(self.side, "side", ("lower", "upper"))

    @property
    def tail_probability(self) -> Fraction:
        return 1 - exact(self.level)

    def rank_from_worst(self, n: int) -> int:
        """The k for which the measure of a sample is its k-th worst value.

        Parameters
        ----------
        n
            The size of the sample.

        Returns
        -------
        int
            k, where 1 is the worst.

        Examples
        --------
        >>> VaR(0.995, side="upper").rank_from_worst(20_000)
        100
        """
        tail = self.tail_probability * int(n)
        return math.ceil(tail) if self.side == "upper" else math.floor(tail) + 1

    def dual(self, s: Floats) -> Floats:
        tail = float(self.tail_probability)
        if self.side == "upper":
            return np.asarray(s >= tail * (1 - _ROUNDING), dtype=np.float64)
        return np.asarray(s > tail * (1 + _ROUNDING), dtype=np.float64)

    def order_weights(self, n: int) -> Floats:
        weights = np.zeros(n)
        weights[n - self.rank_from_worst(n)] = 1
        return weights

    def of_sample(self, losses: Floats) -> float:
        index = losses.size - self.rank_from_worst(losses.size)
        return float(np.partition(losses, index)[index])

    def of_law(self, atoms: Floats, masses: NDArray) -> Floats:
        at_least = mass_at_or_above(masses)
        reached = np.count_nonzero(self.dual(at_least / at_least[..., :1]), axis=-1)
        return atoms[np.maximum(reached, 1) - 1]

    def standard_normal(self) -> float:
        return _NORMAL.inv_cdf(self.level)

    @property
    def label(self) -> str:
        return f"value at risk at {percent(self.level)}"

    @property
    def spelling(self) -> str:
        return f"var({self.level!r}{', upper' if self.side == 'upper' else ''})"


@dataclass(frozen=True)
class ExpectedShortfall(DistortionMeasure):
    """The mean of the worst share 1 − α of the distribution: g(u) = max(u − α, 0)/(1 − α).

    An atom on the boundary counts in part, which keeps the measure coherent. It is also called
    average or tail value at risk.

    Parameters
    ----------
    level
        α, such as 0.99.

    Raises
    ------
    ArgumentError
        Unless 0 < `level` < 1.

    Examples
    --------
    >>> ExpectedShortfall(0.8)(range(1, 11))
    9.5
    """

    level: float
    short_name = "es"

    def __post_init__(self) -> None:
        self._set("level", as_probability(self.level, "level"))

    @property
    def tail_probability(self) -> Fraction:
        return 1 - exact(self.level)

    def dual(self, s: Floats) -> Floats:
        return np.minimum(s / float(self.tail_probability), 1.0)

    def g(self, u: ArrayLike) -> Floats:
        # Exactly zero up to the level, which 1 − h(1 − u) is not in floating point.
        return np.maximum(np.asarray(u, dtype=np.float64) - self.level, 0) / (1 - self.level)

    def standard_normal(self) -> float:
        return _density_at(self.level) / float(self.tail_probability)

    @property
    def label(self) -> str:
        return f"expected shortfall at {percent(self.level)}"


@dataclass(frozen=True)
class RangeVaR(DistortionMeasure):
    """The mean of the quantiles between two levels: g rises linearly from one to the other.

    Parameters
    ----------
    lower, upper
        The two levels.

    Raises
    ------
    ArgumentError
        Unless 0 < `lower` < `upper` < 1.

    Examples
    --------
    >>> round(RangeVaR(0.5, 0.9)(range(1, 11)), 6)
    7.5
    """

    lower: float
    upper: float
    short_name = "range_var"

    def __post_init__(self) -> None:
        self._set("lower", as_probability(self.lower, "lower"))
        self._set("upper", as_probability(self.upper, "upper"))
        if exact(self.lower) >= exact(self.upper):
            raise ArgumentError(
                f"The lower level, {self.lower}, must be below the upper one, {self.upper}."
            )

    @property
    def tail_probability(self) -> Fraction:
        return 1 - exact(self.lower)

    def dual(self, s: Floats) -> Floats:
        start, end = float(1 - exact(self.upper)), float(self.tail_probability)
        return np.clip((s - start) / (end - start), 0.0, 1.0)

    def standard_normal(self) -> float:
        return (_density_at(self.lower) - _density_at(self.upper)) / (self.upper - self.lower)

    @property
    def label(self) -> str:
        return f"range value at risk from {percent(self.lower)} to {percent(self.upper)}"


def _density_at(level: float) -> float:
    return _NORMAL.pdf(_NORMAL.inv_cdf(level))
