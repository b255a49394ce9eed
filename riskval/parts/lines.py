"""The floor and the benchmark of each line of business, and of all lines together."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from riskval.base.caveats import Caveat, about
from riskval.base.result import Rated
from riskval.base.status import Status
from riskval.base.words import named
from riskval.errors import ArgumentError, did_you_mean
from riskval.parts import experience
from riskval.parts.benchmark import Book, large_claim, outlying_cell, size_of
from riskval.parts.experience import PastYear
from riskval.parts.mack import ChainLadder
from riskval.parts.projection import TOTAL, Projection
from riskval.parts.triangle_caveats import part_year, understated_error


@dataclass(frozen=True)
class Line(Rated):
    """One line of business, or all together. If it has no figures, `reason` says why.

    Attributes
    ----------
    reserve, mack_error, one_year_error
        As in `ChainLadder`.
    floor, benchmark
        The least and the advised loss of 1 year in 200.
    large_claim
        The claim of 1 year in 200 that the benchmark includes, if large claims were stated.
    needed
        The number of scenarios that should settle an amber, if more would.
    held
        The model's loss of 1 year in 200, less any loss that it expects.
    experience
        The past years, oldest first.
    """

    name: str
    reserve: float | None = None
    mack_error: float | None = None
    one_year_error: float | None = None
    floor: float | None = None
    benchmark: float | None = None
    held: float | None = None
    experience: tuple[PastYear, ...] = ()
    reason: str | None = None
    status: Status = "not_evaluated"
    warnings: tuple[Caveat, ...] = ()
    degrees_of_freedom: float = field(default=1.0, repr=False)
    large_claim: float | None = None
    needed: int | None = None
    _size: float = field(default=0.0, repr=False)
    # The origin year and the age of a cell that may hold a large claim.
    _outlier: tuple[int, int] | None = field(default=None, repr=False)


def lines_of(
    projection: Projection, own_multiple: float | None, large_claims: Any, alpha: float
) -> tuple[dict[str, Line], Line, float | None]:
    """Each line, all lines together, and the correlation with which their errors are added."""
    fits, reasons, claims = projection.fits, projection.reasons, projection.triangles
    large = _large_claims(large_claims, fits, [*claims, *reasons], alpha)
    lines = {}
    for name in fits:
        claim = large.get(name, large.get(None))
        line = _with_criteria(_line(name, projection), own_multiple, claim)
        # A cell that stands out needs no explaining where the large claims are known.
        lines[name] = line if claim is None else replace(line, _outlier=None)
    correlation = experience.correlation([*fits.values()]) if len(fits) > 1 else None
    # A line without any claims takes nothing from the total.
    lacking = [n for n in reasons if n not in claims or np.nan_to_num(claims[n]).any()]
    total = _total([*lines.values()], correlation, lacking)
    total = _with_criteria(total, own_multiple, math.hypot(*large.values()) if large else None)
    lines |= {name: Line(name, reason=reason) for name, reason in reasons.items()}
    return {name: lines[name] for name in (*claims, *reasons)}, total, correlation


def _line(name: str, projection: Projection) -> Line:
    claims, fit, first = projection.triangles[name], projection.fits[name], projection.first_origin
    outlier, last = outlying_cell(fit), projection.last_year - first
    return Line(
        name,
        fit.reserve,
        fit.mack_error,
        fit.one_year_error,
        experience=tuple(experience.past_years(claims, fit, first, projection.method)),
        warnings=(
            *understated_error(claims, fit, first, last),
            *part_year(fit, last, projection.newest_share),
        ),
        degrees_of_freedom=fit.degrees_of_freedom / _dispersion(fit),
        _size=size_of(fit),
        _outlier=outlier and (first + outlier[0], outlier[1]),
    )


def _with_criteria(line: Line, own_multiple: float | None, claim: float | None) -> Line:
    book = Book(line.one_year_error or 0, line._size or math.inf, claim)
    return replace(
        line, floor=book.floor, benchmark=book.benchmark(own_multiple), large_claim=claim
    )


def _large_claims(
    given: Any, fits: Mapping[str, ChainLadder], lines: Sequence[str], alpha: float
) -> dict[str | None, float]:
    """The claim of 1 year in 200 by line, or under None for all lines."""
    if not isinstance(given, Mapping):
        return {} if given is None else {None: large_claim(given, fits.values(), alpha)}
    refuse_unknown(given, lines)
    return {n: large_claim(one, [fits[n]], alpha) for n, one in given.items() if n in fits}


def refuse_unknown(names: Iterable[str], lines: Sequence[str]) -> None:
    for name in (name for name in names if name not in lines):
        raise ArgumentError(f"No line is called '{name}'.{did_you_mean(name, lines)}")


def _dispersion(fit: ChainLadder) -> float:
    """How much more a variance varies with these residuals than with normal ones."""
    counts = np.count_nonzero(~np.isnan(fit.residuals), axis=0)
    # The mean sum of fourth powers of so many normal residuals, once they are standardised.
    normal = (3 * (counts - 1) ** 3 / (counts * (counts + 1)).clip(1))[counts > 1].sum()
    kurtosis = 3 * np.nansum(fit.residuals**4) / normal if normal else 3
    return max((kurtosis - 1) / 2, 1)


def _total(lines: Sequence[Line], correlation: float | None, lacking: Sequence[str]) -> Line:
    left_out = Caveat(
        "line_left_out",
        f"The total leaves out {named(lacking, most=3)}, for which the chain ladder gives no "
        "figure. Add those claims to a like line, or give the model's figures by line.",
    )
    caveats = [left_out] if lacking else []
    if correlation is None:
        return replace(lines[0], name=TOTAL, warnings=(*lines[0].warnings, *caveats))
    errors = [line.one_year_error or 0 for line in lines]
    error = experience.combined(errors, correlation)
    # What is wrong with a small line hardly touches the total.
    for line in (line for line in lines if (line.one_year_error or 0) > 0.1 * error):
        caveats += about(line.name, line.warnings)
    leading = max(lines, key=lambda line: line.one_year_error or 0)
    spread = sum(e**4 / line.degrees_of_freedom for e, line in zip(errors, lines, strict=True))
    return Line(
        TOTAL,
        sum(line.reserve or 0 for line in lines),
        experience.combined([line.mack_error or 0 for line in lines], correlation),
        error,
        experience=tuple(experience.years_in_total([one.experience for one in lines], correlation)),
        warnings=tuple(caveats),
        degrees_of_freedom=sum(e**2 for e in errors) ** 2 / spread,
        _size=sum(line._size for line in lines),
        _outlier=leading._outlier,
    )
