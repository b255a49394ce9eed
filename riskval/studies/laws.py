"""The loss processes of the studies, and their true risk measures."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit, gammainccinv, ndtri, stdtrit

from riskval.base.arguments import Floats
from riskval.measures import DistortionMeasure, Measure
from riskval.premium import CountLaw, compound_law

# By name: the loss that is exceeded with the probability s.
EXCEEDED: dict[str, Callable[[Floats], Floats]] = {
    "GPD": lambda s: 3 * (s ** (-1 / 3) - 1),
    "Student t": lambda s: -stdtrit(4, s),
    "Normal": lambda s: -ndtri(s),
    "Lognormal": lambda s: np.exp(-0.5 * ndtri(s)),
    "Pareto": lambda s: s ** (-1 / 1.5),
}
_WARM_UP = 1000
CLAIM_PROBABILITY = 0.1


def draw(law: str, n: int, rng: np.random.Generator) -> Floats:
    """Losses of one of the distributions of `EXCEEDED`, or of "GARCH"."""
    if law == "GARCH":
        return garch(n, rng)[0]
    return EXCEEDED[law](np.maximum(rng.random(n), 1e-17))


def garch(
    n: int,
    rng: np.random.Generator,
    shock: float = 0.061,
    memory: float = 0.932,
    freedom: int = 0,
    leverage: float = 0,
) -> tuple[Floats, Floats]:
    """A stationary series of losses, and the volatility of each; with `freedom`, of t shocks.

    Biswas and Sen's GARCH(1, 1) has no constant and dies out; this one has a unit variance. With
    `leverage` τ, a shock counts 1 + τ times if it is a loss, and else 1 − τ times.
    """
    size, constant, variances = _WARM_UP + n, round(1 - shock - memory, 12), [1.0]
    shocks = (
        rng.standard_t(freedom, size) * math.sqrt(1 - 2 / freedom)
        if freedom
        else rng.normal(size=size)
    )
    weights = shock * (1 + leverage * np.sign(shocks[:-1]))
    for growth in (weights * shocks[:-1] ** 2 + memory).tolist():
        variances.append(constant + growth * variances[-1])
    volatility = np.sqrt(variances[_WARM_UP:])
    return volatility * shocks[_WARM_UP:], volatility


def autoregression(n: int, correlation: float, rng: np.random.Generator) -> Floats:
    """A stationary AR(1) series with standard normal margins."""
    shocks = rng.normal(size=n).tolist()
    series, scale = shocks[:1], math.sqrt(1 - correlation**2)
    for shock in shocks[1:]:
        series.append(correlation * series[-1] + scale * shock)
    return np.array(series)


def tail_grid() -> tuple[Floats, Floats]:
    """Edges and middles of cells of exceedance probability, which grow finer toward 0 and 1."""
    points = expit(np.linspace(-35, 35, 40_001))
    return points[::2], points[1::2]


def true_value(law: str, measure: DistortionMeasure) -> float:
    """∫ F⁻¹ dg, by quadrature of the quantile function."""
    edges, middles = tail_grid()
    return float(np.sum(EXCEEDED[law](middles) * np.diff(measure.dual(edges))))


@dataclass(frozen=True)
class Lomax:
    """Lauer's Pareto distribution of a claim, with P(Y > y) = (1 + y/scale)^(−shape)."""

    shape: float
    scale: float

    def __str__(self) -> str:
        return f"Pareto({self.shape:g}, {self.scale:g})"

    def exceeded(self, s: Floats) -> Floats:
        return self.scale * (s ** (-1 / self.shape) - 1)


@dataclass(frozen=True)
class Lognormal:
    """A claim whose logarithm has this mean and standard deviation."""

    mean: float
    deviation: float

    def __str__(self) -> str:
        return f"Lognormal({self.mean:g}, {self.deviation:g})"

    def exceeded(self, s: Floats) -> Floats:
        return np.exp(self.mean - self.deviation * ndtri(s))


@dataclass(frozen=True)
class Severity:
    """Any other distribution of a claim, by the amount that is exceeded with the probability s."""

    name: str
    exceeded: Callable[[Floats], Floats]

    def __str__(self) -> str:
        return self.name


def gamma_claims(shape: float) -> Severity:
    return Severity(f"Gamma({shape:g})", partial(gammainccinv, shape))


def policy_claims(severity: Lomax | Lognormal, n: int, rng: np.random.Generator) -> Floats:
    """The claims of n policies in Lauer's individual model, most of them zero."""
    return severity.exceeded(1 - rng.random(n)) * (rng.random(n) < CLAIM_PROBABILITY)


def true_premium(severity: Lomax | Lognormal, n_policies: int, measure: Measure) -> float:
    """The true premium per policy in Lauer's individual model."""
    count = CountLaw.binomial(n_policies, CLAIM_PROBABILITY)
    return true_total(severity, count, measure) / n_policies


def true_total(
    severity: Lomax | Lognormal | Severity,
    count: CountLaw,
    measure: Measure,
    limit: float = math.inf,
) -> float:
    """Value at risk or expected shortfall of total claims, from the compound distribution."""
    edges, middles = tail_grid()
    claims, weights = np.minimum(severity.exceeded(middles), limit), np.diff(edges)
    # Any one of these puts the total beyond its value at risk, so only their mean matters.
    far = middles < 1e-6
    claims[far] = np.average(claims[far], weights=weights[far])
    return compound_law(claims, count, measure, weights=weights).value
