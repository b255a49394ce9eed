"""A generalised Pareto distribution above a threshold, and what the data leave open about it.

An excess Y over the threshold has P(Y > y) = (1 + ξy/σ)^(−1/ξ). With τ = ξ/σ, the likelihood of d
exact excesses, and of others that are only known to reach a limit, is σ^(−d) exp(−Z/σ − T). Here
Z = Σ log(1 + τy)/τ runs over all excesses and T = Σ log(1 + τy) over the exact ones. So one pass
over the data serves every σ, and the likeliest is Z/d.

The posterior has the prior e^(−ξ/2)/σ on −1/2 < ξ < 2. It reaches well past ξ = 1, so that data
which do not rule out an infinite mean give no upper bound.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from riskval.base.arguments import Floats, as_number
from riskval.base.result import Result
from riskval.errors import ArgumentError

FEWEST_EXCESSES = 10
SHAPES = (-0.5, 2.0)
# The grid's range in w = log(1 + τ·largest excess), and its cells in w and in log σ.
_SPAN, _CELLS, _SCALES = (-14.0, 40.0), 120, 40


@dataclass(frozen=True)
class ParetoTail(Result):
    """A generalised Pareto distribution, fitted by maximum likelihood above `threshold`.

    Attributes
    ----------
    n_excesses, n_censored
        The observations above the threshold, and those of them that stopped at a limit.
    shape, scale
        ξ and σ. Moments of an order below 1/ξ are finite.
    shape_low, shape_high
        The interval for ξ, at the confidence level of the result that holds this fit.
    chance_of_no_mean
        The posterior probability of ξ ≥ 1.
    """

    threshold: float
    n_excesses: int
    n_censored: int
    shape: float
    scale: float
    shape_low: float | None = None
    shape_high: float | None = None
    chance_of_no_mean: float | None = None
    excesses: Floats = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    # The largest shape that the fit and its draws may have.
    _heaviest: float = field(default=SHAPES[1], repr=False, compare=False)


def pile_at_top(ordered: Floats) -> bool:
    """Whether the largest of the ascending values recurs as a limit would make it."""
    top = int(ordered.searchsorted(ordered[-1]))
    below = np.unique(ordered[max(top - 1000, 0) : top], return_counts=True)[1][-5:]
    return bool(ordered.size - top > 2 * below.max(initial=1))


def fit_tail(
    ordered: Floats, threshold: float | None, *, censored: bool, heaviest: float = SHAPES[1]
) -> ParetoTail | None:
    """The tail of ascending values, of which the largest may be `censored`.

    The default threshold leaves min(n/5, 3√n) values above it, and at least ten exact ones. There
    is no tail to fit if fewer than two exact values lie above it.
    """
    n = ordered.size
    exact = int(ordered.searchsorted(ordered[-1])) if censored else n
    if threshold is None:
        count = max(int(min(n / 5, 3 * math.sqrt(n))), n - exact + FEWEST_EXCESSES)
        threshold = threshold_below(ordered, max(n - count, 1))
    elif (threshold := as_number(threshold, "tail_threshold")) >= ordered[-1] or (
        exact - ordered.searchsorted(threshold, "right") < 2
    ):
        raise ArgumentError(
            f"A tail_threshold of {threshold:,.10g} leaves fewer than two exact values above it, "
            f"as the largest is {ordered[-1]:,.10g}. Lower it, or leave it out."
        )
    excesses = ordered[ordered.searchsorted(threshold, "right") :] - threshold
    if excesses.size - (n - exact) < 2:
        return None
    shape, scale = _Likelihood(excesses, n - exact, heaviest).maximum()
    return ParetoTail(
        threshold, excesses.size, n - exact, shape, scale, excesses=excesses, _heaviest=heaviest
    )


def threshold_below(ordered: Floats, first: int) -> float:
    """A threshold under the values from `first` on. Rounded values stand for an interval."""
    value = ordered[min(first, ordered.size - 1)]
    lower = ordered[max(int(ordered.searchsorted(value)) - 1, 0)]
    if lower == value < ordered[-1]:
        value = ordered[ordered.searchsorted(value, "right")]
    tied = ordered.searchsorted(lower, "right") - ordered.searchsorted(lower) > 1
    return float((lower + value) / 2 if tied else lower)


def draw_tails(tail: ParetoTail, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Shapes and scales from the posterior, stratified by shape, in random order."""
    return _Likelihood(tail.excesses, tail.n_censored, tail._heaviest).draw(count, rng)


def with_uncertainty(tail: ParetoTail, shapes: Floats, confidence_level: float) -> ParetoTail:
    """`tail` with what these draws of its shape show."""
    miss = (1 - confidence_level) / 2
    low, high = np.quantile(shapes, [miss, 1 - miss]).tolist()
    chance = float(np.mean(shapes >= 1))
    return replace(tail, shape_low=low, shape_high=high, chance_of_no_mean=chance)


class _Likelihood:
    """Of ascending excesses, in units of the largest."""

    def __init__(self, excesses: Floats, n_censored: int, heaviest: float) -> None:
        self.shapes = SHAPES[0], heaviest
        self.unit, self.censored = float(excesses[-1]), n_censored
        self.exact = excesses[: excesses.size - n_censored] / self.unit

    def at(self, w: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """τ, Z, T, and the likeliest σ that keeps ξ within its range."""
        tau = np.expm1(np.where(w == 0, 1e-12, w))
        parts = np.array_split(tau, max(1, tau.size * self.exact.size >> 20))
        t = np.concatenate([np.log1p(np.outer(part, self.exact)).sum(axis=1) for part in parts])
        z = (t + self.censored * np.log1p(tau)) / tau
        most = np.where(tau < 0, *self.shapes) / tau
        return tau, z, t, np.minimum(z / self.exact.size, most)

    def log(self, z: Floats, t: Floats, scale: Floats) -> Floats:
        return -self.exact.size * np.log(scale) - z / scale - t

    def maximum(self) -> tuple[float, float]:
        w = np.linspace(*_SPAN, _CELLS)
        for _ in range(9):
            tau, z, t, scale = self.at(w)
            best = int(self.log(z, t, scale).argmax())
            w = np.linspace(w[max(best - 1, 0)], w[min(best + 1, w.size - 1)], 13)
        return float(tau[best] * scale[best]), float(self.unit * scale[best])

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        reach = 5 / math.sqrt(self.exact.size)
        offsets, height = np.linspace(-reach, 1.4 * reach, _SCALES, retstep=True)
        span = _SPAN
        for _ in range(3):
            w, width = np.linspace(*span, _CELLS, retstep=True)
            tau, z, t, centre = (column[:, None] for column in self.at(w))
            scales = centre * np.exp(offsets)
            # Near a bound, many cells have one shape. A last digit must not decide their order.
            shapes = np.round(tau * scales, 8)
            # dξ dσ/σ is σ·e^w dw d(log σ).
            logs = self.log(z, t, scales) + np.log(scales) + w[:, None] - shapes / 2
            logs[(shapes < self.shapes[0]) | (shapes > self.shapes[1])] = -np.inf
            felt = w[logs.max(axis=1) > logs.max() - 12]
            span = felt[0] - width, felt[-1] + width
        order = np.argsort(shapes, axis=None, kind="stable")
        shares = np.cumsum(np.exp(logs - logs.max()).ravel()[order])
        strata = (rng.permutation(count) + rng.random(count)) / count
        row, column = np.divmod(order[shares.searchsorted(strata * shares[-1])], _SCALES)
        at = w[row] + width * rng.uniform(-0.5, 0.5, count)
        offset = offsets[column] + height * rng.uniform(-0.5, 0.5, count)
        scale = np.exp(np.interp(at, w, np.log(centre[:, 0])) + offset)
        return np.clip(np.expm1(at) * scale, *self.shapes), self.unit * scale
