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

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.base.arguments import Floats, as_count
from riskval.base.result import Result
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


def chain_ladder(
    triangle: ArrayLike,
    *,
    last_years: int | None = None,
    leave_out: Collection[tuple[int, int]] = (),
) -> ChainLadder:
    """Project a run-off triangle, and find the error of its reserve.

    Parameters
    ----------
    triangle
        Cumulative claims, with a row for each origin year and a column for each year of
        development. NaN marks the future, and any cell that is missing. Zeros and falls are
        allowed. An origin with nothing but zeros had no business.
    last_years
        Estimate the factors and their variances from only so many of the latest calendar years.
    leave_out
        The steps to leave out of those estimates, each as its row and the column that it starts
        from. Both count from 0. The errors take it that what is left out stays out next year.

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
    [fit] = chain_ladders([claims], _steps_used(claims, last_years, leave_out))
    if isinstance(fit, str):
        raise ArgumentError(fit)
    return fit


def _steps_used(
    claims: Floats, last_years: int | None, leave_out: Collection[tuple[int, int]]
) -> NDArray[np.bool_]:
    """By origin and age, whether the step to the next age counts."""
    rows, steps = len(claims), max(claims.shape[1] - 1, 1)
    used = np.ones((rows, steps), dtype=bool)
    if last_years is not None:
        latest = calendar(claims)[~np.isnan(claims)].max(initial=0)
        used &= calendar(used) >= latest - as_count(last_years, "last_years", at_least=2)
    for row, column in leave_out:
        row = as_count(row, "A row of leave_out", at_most=rows - 1)
        used[row, as_count(column, "A column of leave_out", at_most=steps - 1)] = False
    return used


def calendar(cells: NDArray[Any]) -> NDArray[np.intp]:
    """Each cell's year, counted from the first origin."""
    return np.add.outer(*map(np.arange, cells.shape))


def chain_ladders(
    triangles: Sequence[Floats], used: NDArray[np.bool_] | bool = True
) -> list[ChainLadder | str]:
    """Each triangle's chain ladder, or the reason why it has none. All are worked at once."""
    claims, known = _stacked(triangles)
    ages = np.where(known, np.arange(claims.shape[2]), 0).max(axis=2)
    oldest = ages.max(axis=1)
    latest = np.take_along_axis(claims, ages[..., None], axis=2)[..., 0]
    factors, variances, bases, freedoms, residuals = _steps(claims, known, used)

    steps = np.arange(factors.shape[1])
    is_step = steps < oldest[:, None]
    standing = np.einsum("to,toa->ta", np.abs(latest), ages[..., None] == steps) * is_step
    to_pass = standing.copy()
    for age in steps[1:]:
        to_pass[:, age] += to_pass[:, age - 1] * np.abs(factors[:, age - 1]) * is_step[:, age]
    unknown = (to_pass > 0) & ((bases <= 0) | np.isnan(variances))
    variances, divisors = np.nan_to_num(variances), np.where(bases > 0, bases, 1)
    to_ultimate = np.ones((len(claims), steps.size + 1))
    to_ultimate[:, :-1] = np.cumprod(factors[:, ::-1], axis=1)[:, ::-1]
    weights = variances * to_ultimate[:, 1:] ** 2
    knock_on = 1 + (to_pass - standing) / (divisors + standing)
    next_year = weights * (standing + standing**2 / divisors) * knock_on**2
    one_year_errors = np.sqrt(next_year.sum(axis=1))
    mack_errors = np.sqrt((weights * (to_pass + to_pass**2 / divisors)).sum(axis=1))
    ultimates = latest * np.take_along_axis(to_ultimate, ages, axis=1)
    reserves, volumes = (ultimates - latest).sum(axis=1), np.abs(latest).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = next_year / one_year_errors[:, None] ** 2
        degrees = 1 / (shares**2 / freedoms).sum(axis=1)
    counts, is_open = known.sum(axis=(1, 2)), standing.sum(axis=1) > 0

    def outcome(at: int) -> ChainLadder | str:
        if not counts[at]:
            return "The triangle has no claims."
        if not is_open[at]:
            return "No origin with claims has any development left within the triangle."
        if unknown[at, age := unknown[at].argmax()]:
            step = f"from year {age + 1} to year {age + 2} of development"
            if bases[at, age] <= 0:
                return f"No earlier origin has claims that show the step {step}."
            return f"Too few origins have claims to show how the step {step} varies."
        if one_year_errors[at] <= 1e-12 * volumes[at]:
            return "All origins develop exactly alike, so the triangle shows no error."
        if one_year_errors[at] > _ABSURD * volumes[at]:
            return (
                f"The error would be over {_ABSURD} times all claims so far, because a factor "
                "rests on claims that are tiny or cancel out."
            )
        rows, columns = slice(len(triangles[at])), slice(oldest[at])
        return ChainLadder(
            reserve=float(reserves[at]),
            mack_error=float(mack_errors[at]),
            one_year_error=float(one_year_errors[at]),
            degrees_of_freedom=float(degrees[at]),
            factors=tuple(factors[at, columns].tolist()),
            sigmas=tuple(np.sqrt(variances[at, columns]).tolist()),
            latest=tuple(latest[at, rows].tolist()),
            ultimates=tuple(ultimates[at, rows].tolist()),
            ages=ages[at, rows],
            residuals=residuals[at, rows, columns],
        )

    return [outcome(at) for at in range(len(triangles))]


Method = Callable[[Floats], ChainLadder]


def fit_each(triangles: Sequence[Floats], method: Method) -> list[ChainLadder | str]:
    """Each triangle's fit by `method`, or the reason why it has none."""
    if method is chain_ladder:
        return chain_ladders(triangles)
    fits: list[ChainLadder | str] = []
    for triangle in triangles:
        try:
            fits.append(method(triangle))
        except ArgumentError as error:
            fits.append(str(error))
    return fits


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


def _stacked(triangles: Sequence[Floats]) -> tuple[Floats, NDArray[np.bool_]]:
    """The claims by triangle, origin and age, with zeros for the unknown; and which are known."""
    shape = np.max([(1, 2), *(one.shape for one in triangles)], axis=0)
    claims = np.full((len(triangles), *shape), np.nan)
    for place, one in zip(claims, triangles, strict=True):
        place[: len(one), : one.shape[1]] = one
    known = ~np.isnan(claims)
    claims[~known] = 0
    return claims, known & claims.any(axis=2, keepdims=True)


def _steps(
    claims: Floats, known: NDArray[np.bool_], used: NDArray[np.bool_] | bool
) -> tuple[Floats, ...]:
    """By triangle and age: f, σ² (NaN if unknown), S and σ's degrees of freedom. Then residuals."""
    start, end = claims[..., :-1], claims[..., 1:]
    # A step from zero to zero tells nothing.
    seen = used & known[..., :-1] & known[..., 1:] & ((start != 0) | (end != 0))
    start, end = start * seen, end * seen
    bases, counts = start.sum(axis=1), seen.sum(axis=1)
    factors = np.divide(end.sum(axis=1), bases, out=np.ones(bases.shape), where=bases > 0)
    # Mack's model lets nothing arise from zero. Where it does, the step has the average variance.
    average = np.where(bases > 0, bases / counts.clip(1), np.inf)
    sizes = np.where(start > 0, start, average[:, None])
    surprises = (end - factors[:, None] * start) / np.sqrt(sizes)
    freedoms = (counts - 1).clip(1)
    variances = np.where(counts > 1, (surprises**2).sum(axis=1) / freedoms, np.nan)
    scales = np.sqrt(np.where(variances > 0, variances, np.nan))
    # Mack's rule, where an age has too few steps of its own.
    for age in np.flatnonzero((counts[:, 2:] < 2).any(axis=0)) + 2:
        older, newer = variances[:, age - 2], variances[:, age - 1]
        falling = newer**2 / np.where(older == 0, np.inf, older)
        ruled = np.minimum(np.minimum(older, newer), falling)
        variances[:, age] = np.where(counts[:, age] < 2, ruled, variances[:, age])
    return factors, variances, bases, freedoms, np.where(seen, surprises / scales[:, None], np.nan)
