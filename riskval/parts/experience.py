"""How a triangle's past years turned out, against what the chain ladder foresaw at their start."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from riskval.base.arguments import Floats
from riskval.base.result import Result
from riskval.parts.mack import ChainLadder, Method, calendar, fit_each

# Older years say little about today's book, and a small triangle little about its own error.
_MOST_YEARS, _FEWEST_ORIGINS = 6, 5


@dataclass(frozen=True)
class PastYear(Result):
    """One calendar year, for the origins that were open at its start.

    Attributes
    ----------
    expected, actual
        The claims that the chain ladder expected in the year, and those that came.
    result
        The rise in the estimate of their final cost. A loss is positive.
    error, standardised
        The one-year error that was predicted at its start, and the result in such errors.
    """

    year: int
    expected: float
    actual: float
    result: float
    error: float
    standardised: float


def past_years(
    claims: Floats, now: ChainLadder, first_origin: int, method: Method
) -> list[PastYear]:
    """Cut off the latest diagonals, one at a time. The years come oldest first."""
    years = calendar(claims)
    latest = int(years[~np.isnan(claims)].max())
    found, after = [], now
    cut_before = range(latest, latest - _MOST_YEARS, -1)
    earlier = fit_each([np.where(years < year, claims, np.nan) for year in cut_before], method)
    for year, before in zip(cut_before, earlier, strict=True):
        if isinstance(before, str) or np.count_nonzero(before.latest) < _FEWEST_ORIGINS:
            break
        if len(after.factors) >= len(before.factors):
            found.append(_year(claims, before, after, year, first_origin))
        after = before
    return found[::-1]


def _year(
    claims: Floats, before: ChainLadder, after: ChainLadder, year: int, first_origin: int
) -> PastYear:
    """Both estimates stop at the earlier triangle's oldest age, as its error did."""
    oldest = len(before.factors)
    rows = np.flatnonzero((before.ages < oldest) & (np.arange(len(claims)) < year))
    was, ages = np.take(before.latest, rows), after.ages[rows].clip(max=oldest)
    now = np.nan_to_num(claims[rows, ages])
    old, new = (
        np.append(np.cumprod(fit.factors[:oldest][::-1])[::-1], 1) for fit in (before, after)
    )
    result = float(now @ new[ages] - was @ old[before.ages[rows]])
    moved = ages > before.ages[rows]
    expected = float(was @ (moved * (np.take(before.factors, before.ages[rows]) - 1)))
    error = before.one_year_error
    actual = float((now - was).sum())
    return PastYear(first_origin + year, expected, actual, result, error, result / error)


def correlation(fits: Sequence[ChainLadder]) -> float:
    """One correlation for all pairs of lines, from their surprises in the same cells."""
    shape = np.max([fit.residuals.shape for fit in fits], axis=0)
    sums, squares, counts = np.zeros((3, *shape))
    for fit in fits:
        cells = tuple(map(slice, fit.residuals.shape))
        sums[cells] += np.nan_to_num(fit.residuals)
        squares[cells] += np.nan_to_num(fit.residuals) ** 2
        counts[cells] += ~np.isnan(fit.residuals)
    scale = (squares * (counts - 1)).sum()
    return float(np.clip((sums**2 - squares).sum() / scale, 0, 1)) if scale else 1.0


def combined(errors: Sequence[float], correlation: float) -> float:
    """The error of a sum."""
    alone = sum(error**2 for error in errors)
    return float(np.sqrt((1 - correlation) * alone + correlation * sum(errors) ** 2))


def years_in_total(lines: Sequence[Sequence[PastYear]], correlation: float) -> Iterator[PastYear]:
    """Each year, summed over the lines that have it."""
    for year in sorted({one.year for line in lines for one in line}):
        parts = [one for line in lines for one in line if one.year == year]
        result = sum(one.result for one in parts)
        error = combined([one.error for one in parts], correlation)
        expected = sum(one.expected for one in parts)
        actual = sum(one.actual for one in parts)
        yield PastYear(year, expected, actual, result, error, result / error)
