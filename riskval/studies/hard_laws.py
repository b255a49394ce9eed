"""Models as insurers have them: with layers, large defaults, lumps, weights and stratified draws.

Each has two risks, which are rising functions of normal factors with the correlation 0.3. So their
copula is known. A change of the model alters the risks, and draws a little of the second anew.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from riskval.base.arguments import Floats
from riskval.bootstrap.sample import Sample
from riskval.change.materiality import SCR
from riskval.measures import VaR

SIZE, CORRELATION, _KEPT = 10_000, 0.3, 0.995
_TRUTH_POINTS = 1 << 21
Curve = Callable[[Floats], Floats]
Design = Literal["random", "latin", "sobol", "antithetic"]


@dataclass(frozen=True)
class Model:
    """Two risks. Any `layer` on their sum pays a share of it between two return periods."""

    market: Curve
    other: Curve
    layer: tuple[float, float, float] | None = None

    def parts(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        return self.market(first), self.other(second)

    def total(self, first: Floats, second: Floats) -> Floats:
        gross = np.add(*self.parts(first, second))
        if self.layer is None:
            return gross
        start, end = self._layer_ends
        return gross - self.layer[0] * (gross.clip(start, end) - start)

    @cached_property
    def _layer_ends(self) -> Floats:
        periods = np.array(self.layer[1:] if self.layer else ())
        return np.quantile(np.add(*self.parts(*_correlated(_even_points())[:2])), 1 - 1 / periods)


@dataclass(frozen=True)
class Scenarios:
    """One run of both models, with the parts of the first."""

    before: Floats
    after: Floats
    parts: tuple[Floats, Floats]
    weights: Floats | None


@dataclass(frozen=True, eq=False)
class Law:
    """A model `before` and `after` a change. Importance sampling may `shift` the market."""

    before: Model
    after: Model
    design: Design = "random"
    shift: float = 0
    smooth: bool = False

    def run(self, rng: np.random.Generator) -> Scenarios:
        factors, weights = self._factors(rng)
        first, second, redrawn = factors
        return Scenarios(
            self.before.total(first, second),
            self.after.total(first, redrawn),
            self.before.parts(first, second),
            weights,
        )

    def seed(self, rng: np.random.Generator) -> tuple[Floats, Floats | None]:
        """Just the losses before, and their weights."""
        factors, weights = self._factors(rng)
        return self.before.total(*factors[:2]), weights

    def _factors(self, rng: np.random.Generator) -> tuple[tuple[Floats, ...], Floats | None]:
        normal = _normal(self.design, rng)
        normal[0] += self.shift
        return _correlated(normal), np.exp(-self.shift * normal[0]) if self.shift else None

    @cached_property
    def truth(self) -> "Truth":
        # Well-aimed weights make a run so precise that only points shifted alike can check it.
        shift, points = self.shift if self.smooth else 0, _even_points().copy()
        points[0] += shift
        first, second, redrawn = _correlated(points)
        weights = np.exp(-shift * points[0]) if shift else None
        before = Sample.of(self.before.total(first, second), weights)
        scr, after = before.value(SCR), before.with_losses(self.after.total(first, redrawn))
        ruin = before.value(VaR(1 - 1 / 300, side="upper"))
        chance = float(before.masses @ (before.losses >= ruin))
        return Truth(scr, after.value(SCR) / scr - 1, ruin, chance, before.mean())


@dataclass(frozen=True)
class Truth:
    """The `scr`, its `change`, and a loss of about 1 in 300 with the `chance` of reaching it."""

    scr: float
    change: float
    ruin: float
    chance: float
    mean: float


def _normal(design: Design, rng: np.random.Generator, size: int = SIZE) -> Floats:
    if design == "random":
        return rng.normal(size=(3, size))
    if design == "antithetic":
        half = rng.normal(size=(3, size // 2, 1))
        return (half * [1, -1]).reshape(3, size)
    if design == "latin":
        strata = rng.permuted(np.tile(np.arange(size), (3, 1)), axis=1)
        return ndtri((strata + rng.random((3, size))).clip(1e-12) / size)
    from scipy.stats import qmc

    # Models are run with round numbers of points, though powers of two would be more even.
    with warnings.catch_warnings(action="ignore"):
        return ndtri(qmc.Sobol(3, seed=rng).random(size).T.clip(1e-12))


@cache
def _even_points() -> Floats:
    """Quasi-random factors, so many that their figures stand for the truth."""
    return _normal("sobol", np.random.default_rng(99), _TRUTH_POINTS)


def _correlated(normal: Floats) -> tuple[Floats, Floats, Floats]:
    """The market's factor, and the other risk's before and after the change."""
    market, own, fresh = normal
    rest = math.sqrt(1 - CORRELATION**2)
    redrawn = _KEPT * own + math.sqrt(1 - _KEPT**2) * fresh
    return market, CORRELATION * market + rest * own, CORRELATION * market + rest * redrawn


def normal(size: float) -> Curve:
    return partial(np.multiply, size)


def skewed(size: float, sigma: float) -> Curve:
    return lambda z: size * np.exp(sigma * z)


def netted(gross: Curve, start: float, end: float) -> Curve:
    """Net of a layer between two return periods."""
    low, high = gross(-ndtri(1 / np.array([start, end])))
    return lambda z: gross(z) - (gross(z).clip(low, high) - low)


def default(size: float, chance: float) -> Curve:
    """An ordinary risk, and one default in its worst years."""
    return lambda z: 30 * z + size * (z > -ndtri(chance))


def rare(size: float, chance: float) -> Curve:
    """A loss in only so many of the years."""
    return lambda z: size * np.expm1(np.maximum(z + ndtri(chance), 0))


def credit(chance: float, exposures: tuple[int, ...]) -> Curve:
    """The defaults of 40 names with these exposures in turn, and an asset correlation of 0.2."""
    factors = ndtri((np.arange(400) + 0.5) / 400)[:, None]
    chances = ndtr((ndtri(chance) + math.sqrt(0.2) * factors) / math.sqrt(0.8))
    masses = np.zeros((factors.size, 40 * max(exposures) + 1))
    masses[:, 0] = 1
    for exposure in np.resize(exposures, 40):
        masses += chances * (np.roll(masses, exposure, axis=1) - masses)
    steps = ndtri(np.cumsum(masses.mean(axis=0)).clip(max=1))
    return lambda z: 10 * steps.searchsorted(z).astype(np.float64)


def _steps(size: float) -> Curve:
    return lambda z: np.where(z > 0, size, 0.0)


@cache
def laws() -> dict[str, Law]:
    """Every distribution, by name."""
    market, stronger, storm = normal(90), normal(96), skewed(25, 0.8)
    usual, changed = Model(market, storm), Model(stronger, storm)
    small, large = skewed(3, 0.7), skewed(17, 1.1)
    with_default = Model(market, default(420, 0.004)), Model(market, default(440, 0.0043))
    return {
        "Smooth": Law(usual, changed, smooth=True),
        "Smooth, heavy-tailed": Law(
            Model(market, large), Model(market, skewed(18.5, 1.1)), smooth=True
        ),
        "A layer that ends at 1 in 240": Law(
            Model(market, storm, (1, 40, 240)), Model(stronger, storm, (1, 40, 215))
        ),
        "A layer of 75% that ends at 1 in 190": Law(
            Model(market, storm, (0.75, 60, 600)), Model(market, storm, (0.75, 60, 190))
        ),
        "A cap from 1 in 170": Law(
            Model(market, storm, (1, 170, 1e6)), Model(stronger, storm, (1, 210, 1e6))
        ),
        "A layer on one risk": Law(
            Model(market, netted(storm, 12, 70)), Model(stronger, netted(storm, 12, 60))
        ),
        "A default of 0.4%": Law(*with_default),
        "A default of 0.56%": Law(
            Model(market, default(350, 0.0056)), Model(stronger, default(370, 0.0056))
        ),
        "Lumpy credit": Law(
            Model(_steps(10), credit(0.012, (2, 5, 9))), Model(_steps(10), credit(0.015, (2, 5, 9)))
        ),
        "Mostly zero": Law(
            Model(rare(100, 0.09), rare(250, 0.03)), Model(rare(100, 0.09), rare(275, 0.03))
        ),
        "Weights, well aimed": Law(
            Model(market, small), Model(stronger, small), shift=1.3, smooth=True
        ),
        "Weights, partly aimed": Law(usual, Model(market, skewed(28, 0.8)), shift=1.2),
        "Weights that miss a risk, 1.6σ": Law(
            Model(market, large), Model(market, skewed(19, 1.1)), shift=1.6
        ),
        "Weights that miss a risk, 2σ": Law(
            Model(market, rare(300, 0.02)), Model(market, rare(340, 0.02)), shift=2
        ),
        "Latin hypercube": Law(usual, changed, "latin", smooth=True),
        "Sobol": Law(usual, changed, "sobol", smooth=True),
        "Antithetic": Law(usual, changed, "antithetic", smooth=True),
        "Sobol, with a default of 0.4%": Law(*with_default, "sobol"),
    }
