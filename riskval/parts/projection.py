"""The projection of several lines of business, each by the same method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import Floats, as_count, as_number
from riskval.base.result import Result
from riskval.errors import ArgumentError
from riskval.parts.mack import ChainLadder, Method, as_triangle, calendar, chain_ladder, fit_each

TOTAL = "All lines"


@dataclass(frozen=True)
class Projection(Result):
    """The outcome of `project_lines`.

    Attributes
    ----------
    fits
        The chain ladder of each line that has one.
    reasons
        Why each other line has none.
    first_origin, last_year
        The first origin year, and the latest calendar year.
    """

    fits: dict[str, ChainLadder]
    reasons: dict[str, str]
    first_origin: int
    last_year: int
    newest_share: float
    triangles: dict[str, Floats] = field(repr=False, compare=False)
    method: Method = field(repr=False, compare=False)


def project_lines(
    triangles: ArrayLike | Mapping[str, ArrayLike],
    *,
    method: Method | None = None,
    first_origin: int = 1,
    left_out: Mapping[str, str] | None = None,
    newest_share: float = 1.0,
) -> Projection:
    """Project each line's triangle. `reserves_test` takes the result in place of the triangles.

    Parameters
    ----------
    triangles
        One triangle as `chain_ladder` takes it, or several by line. All start at the same origin.
    method
        A function from a triangle to its `ChainLadder`; by default `chain_ladder`. It is also used
        on each past year.
    first_origin
        The year of the first row, by which the past years are named.
    left_out
        Further lines that have no usable triangle, each with the reason.
    newest_share
        The share of the newest origin year that is over, such as 0.5 at 30 June. The chain ladder
        projects that year's accidents to come too, so only this share of its final cost is taken.

    Returns
    -------
    Projection
        The `fits` by line, and the `reasons` why any other line has none.

    Raises
    ------
    ArgumentError
        If no line can be projected.

    Examples
    --------
    >>> from riskval.examples.parts import triangle
    >>> paid = {"Motor": triangle(np.random.default_rng(1))}
    >>> recent = project_lines(paid, method=lambda one: chain_ladder(one, last_years=5))
    >>> list(recent.fits)
    ['Motor']
    """
    method = method or chain_ladder
    first_origin = as_count(first_origin, "first_origin")
    share = as_number(newest_share, "newest_share", above=0, at_most=1)
    given = triangles if isinstance(triangles, Mapping) else {TOTAL: triangles}
    claims = {str(name): as_triangle(one) for name, one in given.items()}
    fits, reasons = {}, dict(left_out or {})
    for name, fit in zip(claims, fit_each([*claims.values()], method), strict=True):
        if isinstance(fit, str):
            reasons[name] = fit
        else:
            fits[name] = fit
    if not fits:
        name, reason = next(iter(reasons.items()), ("", "There is no triangle."))
        several = f"No line can be projected. {name}: {reason}"
        raise ArgumentError(several if len(reasons) > 1 else reason)
    last = max(int(calendar(claims[name])[~np.isnan(claims[name])].max()) for name in fits)
    if share < 1:
        fits = {
            n: _of_past_accidents(claims[n], fit, last, share, method) for n, fit in fits.items()
        }
    return Projection(fits, reasons, first_origin, first_origin + last, share, claims, method)


def _of_past_accidents(
    claims: Floats, fit: ChainLadder, last: int, share: float, method: Method
) -> ChainLadder:
    """The fit with that `share` of the newest origin's final cost. Its claims set no factor."""
    if last >= len(claims) or np.isnan(so_far := claims[last, 0]):
        return fit
    scaled = claims.copy()
    scaled[last, 0] *= share
    found = method(scaled)
    return replace(found, reserve=found.reserve - (1 - share) * float(so_far), latest=fit.latest)
