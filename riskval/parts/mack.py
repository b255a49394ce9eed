"""The chain ladder, with Mack's (1993) error and Merz and Wüthrich's (2008) error over one year.

In Mack's model, an origin's cumulative claims C at the age j grow to f·C at the next age, with the
variance σ²·C. For each age, let

- S be the sum of the claims from which f was estimated,
- D the sum of the claims that stand at this age today,
- P the sum of all claims that have yet to pass it, as projected to it, and
- g the product of the later factors.

Mack's squared error of the whole run-off is the sum over the ages of σ²g²(P + P²/S). Next year
shows only how D develops. That surprise has the variance σ²(D + D²/S), and it also moves the factor
for the younger origins. So the squared error over one year is the sum of
σ²g²(D + D²/S)·(1 + (P − D)/(S + D))², which is Merz and Wüthrich's formula arranged by age.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval._arguments import Floats
from riskval._result import Result
from riskval.errors import ArgumentError

_ABSURD = 20


@dataclass(frozen=True)
class ChainLadder(Result):
    """The outcome of `chain_ladder`.

    Attributes
    ----------
    reserve
        The claims still to come, up to the oldest age in the triangle. There is no tail factor.
    mack_error, one_year_error
        The root of its mean squared error over the whole run-off, and over the next year.
    degrees_of_freedom
        How well the triangle tells the one-year error, as Satterthwaite's count.
    factors, sigmas
        For each age but the last: the factor f to the next, and Mack's σ.
    latest, ultimates
        For each origin: its claims so far, and as projected.
    """

    reserve: float
    mack_error: float
    one_year_error: float
    degrees_of_freedom: float
    factors: tuple[float, ...]
    sigmas: tuple[float, ...]
    latest: tuple[float, ...]
    ultimates: tuple[float, ...]
    # Each origin's latest age, and each step's surprise in standard deviations; NaN if it has none.
    ages: NDArray[np.intp] = field(repr=False, compare=False)
    residuals: Floats = field(repr=False, compare=False)


def chain_ladder(triangle: ArrayLike) -> ChainLadder:
    """Project a run-off triangle, and find the error of its reserve.

    Parameters
    ----------
    triangle
        Cumulative claims, with a row for each origin year and a column for each year of
        development. NaN marks the future, and any cell that is missing. Zeros and falls are
        allowed. An origin with nothing but zeros had no business.

    Returns
    -------
    ChainLadder
        The `reserve`, its `mack_error` and its `one_year_error`. Where an age has only one step,
        its σ comes from Mack's rule.

    Raises
    ------
    ArgumentError
        If the triangle is too small or too empty to tell a factor or a variance that it needs.

    Examples
    --------
    >>> nan = np.nan
    >>> paid = [[100, 150, 170, 175], [110, 170, 190, nan], [90, 140, nan, nan], [120] + 3 * [nan]]
    >>> fit = chain_ladder(paid)
    >>> round(fit.reserve), round(fit.mack_error, 1), round(fit.one_year_error, 1)
    (121, 6.6, 5.9)
    """
    claims = as_triangle(triangle)
    known = ~np.isnan(claims) & np.nan_to_num(claims).any(axis=1, keepdims=True)
    if not known.any():
        raise ArgumentError("The triangle has no claims.")
    ages = np.where(known, np.arange(claims.shape[1]), 0).max(axis=1)
    width = int(ages.max()) + 1
    claims, known = np.where(known, claims, 0)[:, :width], known[:, :width]
    latest = claims[np.arange(len(claims)), ages]
    factors, variances, bases, freedoms, residuals = _steps(claims, known)

    standing = np.bincount(ages, np.abs(latest), width)[:-1]
    if not standing.any():
        raise ArgumentError("No origin with claims has any development left within the triangle.")
    to_pass = standing.astype(np.float64)
    for age in range(1, width - 1):
        to_pass[age] += to_pass[age - 1] * abs(factors[age - 1])
    _require_estimates(to_pass, bases, variances)
    to_ultimate = np.append(np.cumprod(factors[::-1])[::-1], 1)
    weights = np.nan_to_num(variances) * to_ultimate[1:] ** 2
    bases = np.where(bases > 0, bases, 1)
    knock_on = 1 + (to_pass - standing) / (bases + standing)
    next_year = weights * (standing + standing**2 / bases) * knock_on**2
    if next_year.sum() <= (1e-12 * np.abs(latest).sum()) ** 2:
        raise ArgumentError("All origins develop exactly alike, so the triangle shows no error.")
    if next_year.sum() > (_ABSURD * np.abs(latest).sum()) ** 2:
        raise ArgumentError(
            f"The error would be over {_ABSURD} times all claims so far, because a factor rests "
            "on claims that are tiny or cancel out."
        )
    ultimates = latest * to_ultimate[ages]
    return ChainLadder(
        reserve=float((ultimates - latest).sum()),
        mack_error=float(np.sqrt(weights @ (to_pass + to_pass**2 / bases))),
        one_year_error=float(np.sqrt(next_year.sum())),
        degrees_of_freedom=float(next_year.sum() ** 2 / (next_year**2 / freedoms).sum()),
        factors=tuple(factors.tolist()),
        sigmas=tuple(np.sqrt(np.nan_to_num(variances)).tolist()),
        latest=tuple(latest.tolist()),
        ultimates=tuple(ultimates.tolist()),
        ages=ages,
        residuals=residuals,
    )


def as_triangle(triangle: ArrayLike) -> Floats:
    try:
        claims = np.asarray(triangle, dtype=float)
    except (TypeError, ValueError):
        raise ArgumentError(
            "A triangle needs numbers in rows of one length, with NaN for the future."
        ) from None
    if claims.ndim != 2 or not claims.size:
        raise ArgumentError(f"A triangle needs rows and columns, not the shape {claims.shape}.")
    if (np.abs(claims) > 1e50).any():
        raise ArgumentError("A triangle's claims must be finite and below 1e50.")
    return claims


def _steps(claims: Floats, known: NDArray[np.bool_]) -> tuple[Floats, ...]:
    """By age: f, σ² (NaN if unknown), S and σ's degrees of freedom. Then the residuals."""
    # A step from zero to zero tells nothing.
    seen = known[:, :-1] & known[:, 1:] & ((claims[:, :-1] != 0) | (claims[:, 1:] != 0))
    start, end = claims[:, :-1] * seen, claims[:, 1:] * seen
    bases, counts = start.sum(axis=0), seen.sum(axis=0)
    factors = np.divide(end.sum(axis=0), bases, out=np.ones(bases.size), where=bases > 0)
    # Mack's model lets nothing arise from zero. Where it does, the step has the average variance.
    sizes = np.where(start > 0, start, np.where(bases > 0, bases / counts.clip(1), np.inf))
    surprises = (end - factors * start) / np.sqrt(sizes)
    freedoms = (counts - 1).clip(1)
    variances = np.where(counts > 1, (surprises**2).sum(axis=0) / freedoms, np.nan)
    scales = np.sqrt(np.where(variances > 0, variances, np.nan))
    for age in np.flatnonzero(counts[2:] < 2) + 2:
        older, newer = variances[age - 2 : age]
        variances[age] = np.min([older, newer, newer**2 / older if older else 0])
    return factors, variances, bases, freedoms, np.where(seen, surprises / scales, np.nan)


def _require_estimates(to_pass: Floats, bases: Floats, variances: Floats) -> None:
    for age in np.flatnonzero(to_pass > 0):
        step = f"from year {age + 1} to year {age + 2} of development"
        if bases[age] <= 0:
            raise ArgumentError(f"No earlier origin has claims that show the step {step}.")
        if np.isnan(variances[age]):
            raise ArgumentError(f"Too few origins have claims to show how the step {step} varies.")
