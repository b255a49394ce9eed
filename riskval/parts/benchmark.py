"""The floor and the benchmark for a year's loss on the reserves, in one year of 200.

Merz and Wüthrich's error with a normal distribution is the textbook answer. On real triangles,
results beyond its 99.5% point are ten times too common, so it serves as a floor. The results of
large books follow Student's t with 3 degrees of freedom closely, which gives the benchmark. A small
book tells its own error less well, so the two move apart by the factor 1 + error / reserve.

A triangle cannot show a claim that is far larger than those it has had. The firm's large claims, or
its largest possible one, add that risk to the benchmark.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from riskval.base.arguments import as_number, as_sample
from riskval.errors import ArgumentError
from riskval.parts.mack import ChainLadder

FREEDOM = 3
# In one-year errors: the 99.5% points of the normal distribution and of Student's t.
FLOOR = 2.5758293035489004
BENCHMARK = 5.840909309733355
_RETURN_PERIOD = 200
# The level at which one cell of a triangle counts as standing out.
_STANDS_OUT = 0.05


@dataclass(frozen=True)
class Book:
    """The one-year `error` of a book, its `size`, and any `large_claim` of 1 year in 200."""

    error: float
    size: float
    large_claim: float | None = None

    @property
    def widening(self) -> float:
        return 1 + self.error / self.size

    @property
    def floor(self) -> float:
        return FLOOR * self.error / self.widening

    def benchmark(self, own_multiple: float | None) -> float:
        times = own_multiple or BENCHMARK * self.widening
        return math.hypot(times * self.error, self.large_claim or 0)


def size_of(fit: ChainLadder) -> float:
    """The reserve, but at least half an origin's claims, since incurred ones may leave none."""
    ultimates = np.abs(fit.ultimates)
    return max(fit.reserve, float(ultimates[ultimates > 0].mean()) / 2 if ultimates.any() else 0)


def large_claim(given: float | ArrayLike, fits: Collection[ChainLadder], alpha: float) -> float:
    """The largest possible claim as given; or from a list, what the largest of 200 years costs.

    The list has all claims from some size up in the origin years of the `fits`. They are taken to
    have a Pareto tail, as heavy as they leave open at the level `alpha`, but with a finite mean. A
    claim that comes in an origin's second year is then developed as the chain ladder would.
    """
    if np.ndim(given) == 0:
        return as_number(given, "large_claims", at_least=0)
    claims = as_sample(given, "large_claims")
    if claims.min() <= 0:
        raise ArgumentError("large_claims must all be above zero.")
    shape = 1.0
    if claims.size > 1:
        # With Pareto claims, the sum of these logarithms over the shape has a gamma distribution.
        logs = np.log(claims / claims.min()).sum()
        shape = min(logs / scipy.special.gammaincinv(claims.size - 1, alpha), 1)
    years = min(np.count_nonzero(fit.latest) for fit in fits)
    largest = max(claims.min() * (_RETURN_PERIOD * claims.size / years) ** shape, claims.max())
    return float(largest * max(1, *(math.prod(fit.factors[1:]) for fit in fits)))


def outlying_cell(fit: ChainLadder) -> tuple[int, int] | None:
    """The origin and the age of a step that is far larger than the others of its age, if any is."""
    counts = np.count_nonzero(~np.isnan(fit.residuals), axis=0)
    if not (ages := np.flatnonzero(counts >= 4)).size:
        return None
    residuals, n = fit.residuals[:, ages], counts[ages]
    squares = np.nanmax(residuals, axis=0).clip(min=0) ** 2 * n / (n - 1)
    others = (np.nansum(residuals**2, axis=0) - squares).clip(min=1e-12) / (n - 2)
    # Grubbs's test at each age, with Bonferroni's allowance for their number.
    p_values = ages.size * n * scipy.special.stdtr(n - 2, -np.sqrt(squares / others))
    if p_values.min() > _STANDS_OUT:
        return None
    age = int(ages[p_values.argmin()])
    return int(np.nanargmax(fit.residuals[:, age])), age + 1
