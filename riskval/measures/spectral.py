"""Spectral measures that weigh the whole distribution (Biswas and Sen, section 2).

Each has a convex distortion over its allowed parameters, and so is coherent.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats, as_number
from riskval.measures.base import DistortionMeasure, mean_from_survival


@dataclass(frozen=True)
class Mean(DistortionMeasure):
    """The expected loss: g(u) = u.

    Examples
    --------
    >>> Mean()([0, 100])
    50.0
    """

    short_name = "mean"

    def dual(self, s: Floats) -> Floats:
        return np.array(s, dtype=np.float64)

    def of_law(self, atoms: Floats, masses: NDArray) -> Floats:
        return np.clip(masses @ atoms / masses.sum(axis=-1), atoms[0], atoms[-1])

    def standard_normal(self) -> float:
        return 0.0

    @property
    def label(self) -> str:
        return "mean"


@dataclass(frozen=True)
class ExponentialSpectrum(DistortionMeasure):
    """The exponential spectral measure: g(u) = (e^{βu} − 1)/(e^β − 1).

    Parameters
    ----------
    beta
        β, the absolute risk aversion.

    Raises
    ------
    ArgumentError
        Unless `beta` is above zero.

    Examples
    --------
    >>> round(ExponentialSpectrum(5)([0, 100]), 1)
    92.4
    """

    beta: float
    short_name = "exponential"

    def __post_init__(self) -> None:
        self._set("beta", as_number(self.beta, "beta", above=0))

    def dual(self, s: Floats) -> Floats:
        return np.expm1(-self.beta * s) / np.expm1(-self.beta)

    @property
    def label(self) -> str:
        return f"exponential spectral measure (β = {self.beta:g})"


@dataclass(frozen=True)
class _ThetaFamily(DistortionMeasure):
    """θ = 1 gives the mean, and risk aversion grows as θ falls toward 0."""

    theta: float

    def __post_init__(self) -> None:
        self._set("theta", as_number(self.theta, "theta", above=0, at_most=1))


@dataclass(frozen=True)
class ProportionalOdds(_ThetaFamily):
    """The proportional odds measure: g(u) = θu/(1 − (1 − θ)u).

    Parameters
    ----------
    theta
        θ. At 1 the measure is the mean, and risk aversion grows as θ falls.

    Raises
    ------
    ArgumentError
        Unless 0 < `theta` ≤ 1.

    Examples
    --------
    >>> round(ProportionalOdds(0.25)([0, 100]), 1)
    80.0
    """

    short_name = "odds"

    def dual(self, s: Floats) -> Floats:
        return s / (s + self.theta * (1 - s))

    @property
    def label(self) -> str:
        return f"proportional odds measure (θ = {self.theta:g})"


@dataclass(frozen=True)
class ProportionalHazards(_ThetaFamily):
    """The proportional hazards measure: g(u) = 1 − (1 − u)^θ.

    Parameters
    ----------
    theta
        θ. At 1 the measure is the mean, and risk aversion grows as θ falls.

    Raises
    ------
    ArgumentError
        Unless 0 < `theta` ≤ 1.

    Examples
    --------
    >>> round(ProportionalHazards(0.5)([0, 100]), 1)
    70.7
    """

    short_name = "hazards"

    def dual(self, s: Floats) -> Floats:
        return s**self.theta

    def standard_normal(self) -> float:
        from scipy.special import log_ndtr

        # In logarithms, since a small θ weighs probabilities that underflow.
        return mean_from_survival(
            lambda x: math.exp(self.theta * log_ndtr(-x)), 10 / math.sqrt(self.theta)
        )

    @property
    def label(self) -> str:
        return f"proportional hazards measure (θ = {self.theta:g})"


@dataclass(frozen=True)
class GaussianDistortion(_ThetaFamily):
    """g(u) = Φ(Φ⁻¹(u) + log θ): Wang's transform with λ = −log θ.

    Parameters
    ----------
    theta
        θ. At 1 the measure is the mean, and risk aversion grows as θ falls.

    Raises
    ------
    ArgumentError
        Unless 0 < `theta` ≤ 1.

    Examples
    --------
    >>> round(GaussianDistortion(0.5)([0, 100]), 1)
    75.6
    """

    short_name = "gaussian"

    def dual(self, s: Floats) -> Floats:
        from scipy.special import ndtr, ndtri

        return ndtr(ndtri(s) - math.log(self.theta))

    def standard_normal(self) -> float:
        return abs(math.log(self.theta))

    @property
    def label(self) -> str:
        return f"Gaussian distortion measure (θ = {self.theta:g})"
