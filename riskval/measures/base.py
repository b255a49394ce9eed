"""Two abstractions: a risk measure of a discrete distribution, and one given by a distortion."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.base.arguments import Floats, as_sample
from riskval.errors import ArgumentError


class Measure(ABC):
    """A law-invariant risk measure ρ of a loss, with ρ(a + sL) = a + sρ(L) for s ≥ 0."""

    short_name: ClassVar[str]

    def __call__(self, losses: ArrayLike, weights: ArrayLike | None = None) -> float:
        """The measure of a sample, or of the distribution with these atoms and weights.

        Parameters
        ----------
        losses
            Large is bad.
        weights
            One for each loss. They need not add up to one.

        Returns
        -------
        float
            In the unit of the losses.

        Raises
        ------
        ArgumentError
            If there are no losses, a value is not finite, or the weights are negative, all zero or
            of another length.

        Examples
        --------
        >>> from riskval import Mean
        >>> Mean()([0, 100]), Mean()([0, 100], weights=[9, 1])
        (50.0, 10.0)
        """
        sample = as_sample(losses, "losses")
        if weights is None:
            return self.of_sample(sample)
        masses = as_sample(weights, "weights")
        if masses.size != sample.size:
            raise ArgumentError(f"There are {sample.size:,} losses but {masses.size:,} weights.")
        if masses.min() < 0 or masses.max() == 0:
            raise ArgumentError("weights must not be negative, and not all zero.")
        if masses.min() == masses.max():
            return self.of_sample(sample)
        order = np.flatnonzero(masses)
        order = order[np.argsort(sample[order], kind="stable")]
        return float(self.of_law(sample[order], masses[order]))

    def of_sample(self, losses: Floats) -> float:
        """The measure of a sample; nothing is checked.

        Parameters
        ----------
        losses
            Finite floats, in any order.

        Returns
        -------
        float
            In the unit of the losses.

        Examples
        --------
        >>> from riskval import VaR
        >>> VaR(0.5).of_sample(np.array([3.0, 1.0, 2.0]))
        2.0
        """
        return float(self.of_law(np.sort(losses), np.ones(losses.size)))

    @abstractmethod
    def of_law(self, atoms: Floats, masses: NDArray) -> Floats:
        """The measure of one or many distributions on the same atoms; nothing is checked.

        Bootstrap weights and compound distributions both come through this method.

        Parameters
        ----------
        atoms
            Ascending, of the shape (m,).
        masses
            Of the shape (..., m), and not negative. They are normalised here.

        Returns
        -------
        ndarray
            The measure of each distribution, of the shape (...).

        Examples
        --------
        >>> from riskval import Mean
        >>> Mean().of_law(np.array([0.0, 100.0]), np.array([[1, 1], [9, 1]]))
        array([50., 10.])
        """

    @abstractmethod
    def standard_normal(self) -> float:
        """The measure of N(0, 1)."""

    @property
    def tail_probability(self) -> Fraction:
        """The worst share of the distribution, outside which the measure does not look."""
        return Fraction(1)

    @property
    @abstractmethod
    def label(self) -> str:
        """The name as it stands within a sentence: 'expected shortfall at 99%'."""

    @property
    def spelling(self) -> str:
        """The short spelling of a spec, which `parse_measure` reads back."""
        values = [repr(v).removesuffix(".0") for v in dataclasses.astuple(self)]  # type: ignore[call-overload]
        return f"{self.short_name}({', '.join(values)})" if values else self.short_name

    def _set(self, name: str, value: object) -> None:
        """Store a checked parameter on a frozen dataclass."""
        object.__setattr__(self, name, value)


class DistortionMeasure(Measure):
    """ρ = ∫ F⁻¹(u) dg(u) for a distortion g: non-decreasing, with g(0) = 0 and g(1) = 1.

    On a discrete distribution that is Σ xᵢ (g(Fᵢ) − g(Fᵢ₋₁)). It is computed from the dual
    h(s) = 1 − g(1 − s) of the exceedance probability s, because 1 − s rounds a far tail away.
    """

    @abstractmethod
    def dual(self, s: Floats) -> Floats:
        """h(s) = 1 − g(1 − s): the weight that the worst share s of the distribution receives.

        Parameters
        ----------
        s
            An array of probabilities.

        Returns
        -------
        ndarray
            h at each.

        Examples
        --------
        >>> from riskval import ExpectedShortfall
        >>> ExpectedShortfall(0.9).dual(np.array([0.05, 0.5]))
        array([0.5, 1. ])
        """

    def g(self, u: ArrayLike) -> Floats:
        """The distortion: the weight that the best share u of the distribution receives.

        Parameters
        ----------
        u
            Probabilities.

        Returns
        -------
        ndarray
            g at each.

        Examples
        --------
        >>> from riskval import ExpectedShortfall
        >>> ExpectedShortfall(0.9).g([0.5, 0.95])
        array([0. , 0.5])
        """
        return 1 - self.dual(1 - np.asarray(u, dtype=np.float64))

    def order_weights(self, n: int) -> Floats:
        """The weights g(i/n) − g((i − 1)/n) of the ascending order statistics.

        Parameters
        ----------
        n
            The size of the sample.

        Returns
        -------
        ndarray
            n weights that add up to one.

        Examples
        --------
        >>> from riskval import ProportionalHazards
        >>> ProportionalHazards(0.5).order_weights(4).round(2)
        array([0.13, 0.16, 0.21, 0.5 ])
        """
        return -np.diff(self.dual(np.arange(n, -1, -1) / n))

    def of_sample(self, losses: Floats) -> float:
        n = losses.size
        count = min(n, math.ceil(self.tail_probability * n) + 1)
        worst = np.sort(losses if count == n else np.partition(losses, n - count)[n - count :])
        weights = -np.diff(self.dual(np.arange(count, -1, -1) / n))
        return float(np.clip(np.sum(weights * worst), worst[0], worst[-1]))

    def of_law(self, atoms: Floats, masses: NDArray) -> Floats:
        at_least = mass_at_or_above(masses)
        weights = self.dual(at_least / at_least[..., :1])
        weights[..., :-1] -= weights[..., 1:]
        return np.clip(weights @ atoms, atoms[0], atoms[-1])

    def standard_normal(self) -> float:
        from scipy.special import ndtr

        return mean_from_survival(lambda x: float(self.dual(np.array([ndtr(-x)]))[0]), 38)


def mass_at_or_above(masses: NDArray) -> NDArray:
    """Sums from the top down, which keep the digits of a small tail; the first is the total."""
    return np.cumsum(masses[..., ::-1], axis=-1)[..., ::-1]


def mean_from_survival(survival: Callable[[float], float], reach: float) -> float:
    """∫₀^∞ S − ∫₋∞^0 (1 − S), for a distribution that lies within `reach` of zero."""
    from scipy.integrate import quad

    points = [2.0**k for k in range(-1, 64) if 2.0**k < reach]
    return quad(
        lambda x: survival(x) + survival(-x) - 1, 0, reach, points=points, limit=500, full_output=1
    )[0]
