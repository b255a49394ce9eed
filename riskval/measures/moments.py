"""Measures that no distortion gives: two moment principles and the expectile."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats, as_number, as_probability
from riskval.base.words import percent
from riskval.measures.base import Measure, mass_at_or_above
from riskval.measures.spectral import Mean


def _centred(atoms: Floats, masses: NDArray) -> tuple[Floats, Floats, Floats]:
    """Each distribution's mean, the atoms less that mean, and the probabilities."""
    mean = Mean().of_law(atoms, masses)
    return mean, atoms - mean[..., None], masses / masses.sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class StandardDeviationPrinciple(Measure):
    """E L + c·sd(L), with the divisor n in the standard deviation. It is not monotone.

    Parameters
    ----------
    loading
        c, the number of standard deviations.

    Raises
    ------
    ArgumentError
        If `loading` is negative.

    Examples
    --------
    >>> StandardDeviationPrinciple(0.5)([0, 100])
    75.0
    """

    loading: float
    short_name = "sd"

    def __post_init__(self) -> None:
        self._set("loading", as_number(self.loading, "loading", at_least=0))

    def of_law(self, atoms: Floats, masses: NDArray) -> Floats:
        mean, deviations, probabilities = _centred(atoms, masses)
        return mean + self.loading * np.sqrt(np.sum(probabilities * deviations**2, axis=-1))

    def standard_normal(self) -> float:
        return self.loading

    @property
    def label(self) -> str:
        return f"standard deviation principle (c = {self.loading:g})"


@dataclass(frozen=True)
class OneSidedMoment(Measure):
    """E L + a·(E[((L − E L)⁺)^p])^{1/p}; coherent for a ≤ 1.

    Parameters
    ----------
    order, loading
        p and a.

    Raises
    ------
    ArgumentError
        If `order` is below 1, or `loading` is negative.

    Examples
    --------
    >>> OneSidedMoment(order=1, loading=0.5)([0, 100])
    62.5
    """

    order: float
    loading: float
    short_name = "one_sided"

    def __post_init__(self) -> None:
        self._set("order", as_number(self.order, "order", at_least=1))
        self._set("loading", as_number(self.loading, "loading", at_least=0))

    def of_law(self, atoms: Floats, masses: NDArray) -> Floats:
        mean, deviations, probabilities = _centred(atoms, masses)
        excess = np.where(probabilities > 0, np.maximum(deviations, 0), 0)
        # Scaled by the largest excess, so that a high power cannot overflow.
        scale = excess.max(axis=-1)
        excess /= np.where(scale > 0, scale, 1)[..., None]
        moment = np.sum(probabilities * excess**self.order, axis=-1)
        return mean + self.loading * scale * moment ** (1 / self.order)

    def standard_normal(self) -> float:
        p = self.order
        log_moment = (p / 2 - 1) * math.log(2) + math.lgamma((p + 1) / 2) - math.log(math.pi) / 2
        return self.loading * math.exp(log_moment / p)

    @property
    def label(self) -> str:
        return f"one-sided moment measure (p = {self.order:g}, a = {self.loading:g})"


@dataclass(frozen=True)
class Expectile(Measure):
    """The root m of α E(L − m)⁺ = (1 − α) E(m − L)⁺; coherent for α ≥ 1/2.

    Both sides are linear between two atoms, so the root is found exactly, with no iteration.

    Parameters
    ----------
    level
        α; 0.5 gives the mean.

    Raises
    ------
    ArgumentError
        Unless 0 < `level` < 1.

    Examples
    --------
    >>> round(Expectile(0.9)([0, 100]), 6)
    90.0
    """

    level: float
    short_name = "expectile"

    def __post_init__(self) -> None:
        self._set("level", as_probability(self.level, "level"))

    def of_law(self, atoms: Floats, masses: NDArray) -> Floats:
        _, deviations, probabilities = _centred(atoms, masses)
        share = mass_at_or_above(probabilities)
        excess = mass_at_or_above(probabilities * deviations)
        # With centred atoms the equation reads (2α − 1) E(L − m)⁺ = (1 − α) m.
        tilt = 2 * self.level - 1
        roots = tilt * excess / (1 - self.level + tilt * share)
        above = np.argmax(deviations >= roots, axis=-1)[..., None]
        shift = np.take_along_axis(roots - deviations, above, axis=-1)[..., 0]
        return np.clip(atoms[above[..., 0]] + shift, atoms[0], atoms[-1])

    def standard_normal(self) -> float:
        from scipy.optimize import brentq

        normal = NormalDist()

        def balance(m: float) -> float:
            excess = normal.pdf(m) - m * normal.cdf(-m)
            return (2 * self.level - 1) * excess - (1 - self.level) * m

        return brentq(balance, -40, 40, xtol=1e-14)

    @property
    def label(self) -> str:
        return f"expectile at {percent(self.level)}"
