"""Does the model hold enough for a year's movement in the reserves?"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from riskval._arguments import Floats, Seed, as_alpha, as_count, as_generator, as_number
from riskval._caveats import Caveat, about, holding, raise_caveats
from riskval._result import Rated
from riskval._status import Status, gravest
from riskval._words import counted, figure, named
from riskval.bootstrap.needed import Undecided, size_needed
from riskval.bootstrap.sample import Sample, design
from riskval.change.materiality import SCR
from riskval.errors import ArgumentError, did_you_mean
from riskval.estimators import estimate
from riskval.parts import experience
from riskval.parts.benchmark import FLOOR, FREEDOM, Book, large_claim, outlying_cell, size_of
from riskval.parts.experience import PastYear
from riskval.parts.mack import ChainLadder, as_triangle, chain_ladder, chain_ladders
from riskval.parts.triangle_caveats import part_year, understated_error
from riskval.validation._shared import OnScenarios

TOTAL = "All lines"
# A model that holds so many times the benchmark, or so small a part of it, may be in another unit.
_OTHER_UNIT = 30
# A model that holds so many one-year errors has room for a large claim that was not stated.
_AMPLE = 12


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


@dataclass(frozen=True)
class Reserves(Rated, OnScenarios):
    """The outcome of `reserves_test`. Its figures are those of a `Line`, for all lines together.

    Errors are added up with one `correlation` between the lines, which their triangles show.
    `last_year` is the latest calendar year, and `own_benchmark` any multiple that the firm set.
    """

    reserve: float
    mack_error: float
    one_year_error: float
    floor: float
    benchmark: float
    held: float | None
    experience: tuple[PastYear, ...]
    lines: tuple[Line, ...]
    correlation: float | None
    last_year: int
    tolerance: float | None
    alpha: float
    status: Status
    warnings: tuple[Caveat, ...]
    total: Line = field(repr=False)
    own_benchmark: float | None = None
    large_claim: float | None = None
    needed: int | None = None


def reserves_test(
    triangles: ArrayLike | Mapping[str, ArrayLike],
    modelled: float | ArrayLike | Mapping[str, float | ArrayLike] | None = None,
    *,
    tolerance: float | None = None,
    benchmark: float | None = None,
    large_claims: float | ArrayLike | Mapping[str, float | ArrayLike] | None = None,
    alpha: float = 0.05,
    first_origin: int = 1,
    left_out: Mapping[str, str] | None = None,
    newest_share: float = 1.0,
    weights: ArrayLike | Mapping[str, ArrayLike | None] | None = None,
    groups: ArrayLike | Mapping[str, ArrayLike | None] | None = None,
    rng: Seed = None,
) -> Reserves:
    """Set a model's one-year reserve risk against what the claims' own run-off shows.

    Parameters
    ----------
    triangles
        One triangle as `chain_ladder` takes it, or several by line. All start at the same origin.
    modelled
        The model's one-year reserve loss: its scenarios, or the standard deviation of a normal law.
        Give one for all lines together, or several by line.
    tolerance
        The share by which the model may fall short. Without it, there is no status.
    benchmark
        The firm's own multiple of the one-year error, at least 2.58. By default it is 5.84 for a
        large book, and more for a small one.
    large_claims
        The largest possible net claim; or a list of all claims from some size up, in the origin
        years of the triangle. Give one for all lines, or several by line.
    alpha
        The accepted probability of any wrong red.
    first_origin
        The year of the first row, by which the past years are named.
    newest_share
        The share of the newest origin year that is over, such as 0.5 at 30 June. The chain ladder
        projects that year's accidents to come too, so only this share of its final cost is taken.
    left_out
        Further lines that have no usable triangle, each with the reason.
    weights, groups
        Those of the scenarios, as in `estimate`; by line if `modelled` is.
    rng
        The seed for the simulation error of the model's figure.

    Returns
    -------
    Reserves
        Green if the model holds the benchmark, less the tolerance. Red if it is shown to hold less
        than the floor, less the tolerance. Otherwise amber.

    Raises
    ------
    ArgumentError
        If no line can be projected, or `modelled` names none of them.

    Examples
    --------
    >>> from riskval.examples.parts import triangle
    >>> paid = triangle(np.random.default_rng(1))
    >>> from riskval import chain_ladder
    >>> error = chain_ladder(paid).one_year_error
    >>> [reserves_test(paid, times * error, tolerance=0.1).status for times in (0.4, 1, 3)]
    ['red', 'amber', 'green']
    """
    alpha, first_origin = as_alpha(alpha), as_count(first_origin, "first_origin")
    if tolerance is not None:
        tolerance = as_number(tolerance, "tolerance", at_least=0, below=1)
    times = None if benchmark is None else as_number(benchmark, "benchmark", at_least=FLOOR)
    given = triangles if isinstance(triangles, Mapping) else {TOTAL: triangles}
    claims = {str(name): as_triangle(one) for name, one in given.items()}
    share = as_number(newest_share, "newest_share", above=0, at_most=1)
    fits, reasons = projected(claims, left_out or {})
    last = max(int(experience.calendar(claims[n])[~np.isnan(claims[n])].max()) for n in fits)
    if share < 1:
        fits = {
            name: _of_past_accidents(claims[name], fit, last, share) for name, fit in fits.items()
        }
    large = _large_claims(large_claims, fits, [*claims, *reasons], alpha)
    lines = {
        name: _with_criteria(
            _line(name, claims[name], fit, first_origin, last, share),
            times,
            large.get(name, large.get(None)),
        )
        for name, fit in fits.items()
    }
    # A cell that stands out needs no explaining where the large claims are known.
    lines |= {
        n: replace(one, _outlier=None) for n, one in lines.items() if one.large_claim is not None
    }
    correlation = experience.correlation([*fits.values()]) if len(fits) > 1 else None
    # A line without any claims takes nothing from the total.
    lacking = [n for n in reasons if n not in claims or np.nan_to_num(claims[n]).any()]
    total = _with_criteria(
        _total([*lines.values()], correlation, lacking),
        times,
        math.hypot(*large.values()) if large else None,
    )
    lines |= {name: Line(name, reason=reason) for name, reason in reasons.items()}

    models = _models(modelled, weights, groups, [*lines])
    judge = _Judge(tolerance, alpha, max(len(models), 1), as_generator(rng))
    if None in models:
        total = judge(total, models[None])
        rated = [total]
    else:
        lines |= {name: judge(lines[name], models[name]) for name in filter(None, models)}
        rated = [lines[name] for name in filter(None, models)] or [total]
    caveats = [
        caveat
        for line in rated
        for caveat in (line.warnings if line is total else about(line.name, line.warnings))
    ]
    shared = ("reserve", "mack_error", "one_year_error", "floor", "benchmark", "held", "experience")
    return Reserves(
        **{name: getattr(total, name) for name in shared},
        lines=tuple(lines[name] for name in dict.fromkeys([*claims, *reasons])),
        correlation=correlation,
        last_year=first_origin + last,
        tolerance=tolerance,
        alpha=alpha,
        status=gravest(line.status_by_figures for line in rated),
        warnings=raise_caveats(caveats),
        total=total,
        own_benchmark=times,
        large_claim=total.large_claim,
        needed=max(line.needed or 0 for line in rated) or None,
        **design([model for model in models.values() if isinstance(model, Sample)]),
    )


def projected(
    claims: Mapping[str, Floats], left_out: Mapping[str, str]
) -> tuple[dict[str, ChainLadder], dict[str, str]]:
    """The lines that can be projected, of which there must be one, and why the others cannot."""
    fits, reasons = {}, dict(left_out)
    for name, fit in zip(claims, chain_ladders([*claims.values()]), strict=True):
        if isinstance(fit, str):
            reasons[name] = fit
        else:
            fits[name] = fit
    if not fits:
        name, reason = next(iter(reasons.items()), ("", "There is no triangle."))
        several = f"No line can be projected. {name}: {reason}"
        raise ArgumentError(several if len(reasons) > 1 else reason)
    return fits, reasons


def _of_past_accidents(claims: Floats, fit: ChainLadder, last: int, share: float) -> ChainLadder:
    """The fit with that `share` of the newest origin's final cost. Its claims set no factor."""
    if last >= len(claims) or np.isnan(so_far := claims[last, 0]):
        return fit
    scaled = claims.copy()
    scaled[last, 0] *= share
    found = chain_ladder(scaled)
    return replace(found, reserve=found.reserve - (1 - share) * float(so_far), latest=fit.latest)


def _line(
    name: str, claims: Floats, fit: ChainLadder, first_origin: int, last: int, share: float
) -> Line:
    outlier = outlying_cell(fit)
    return Line(
        name,
        fit.reserve,
        fit.mack_error,
        fit.one_year_error,
        experience=tuple(experience.past_years(claims, fit, first_origin)),
        warnings=(
            *understated_error(claims, fit, first_origin, last),
            *part_year(fit, last, share),
        ),
        degrees_of_freedom=fit.degrees_of_freedom / _dispersion(fit),
        _size=size_of(fit),
        _outlier=outlier and (first_origin + outlier[0], outlier[1]),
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
    _refuse_unknown(given, lines)
    return {n: large_claim(one, [fits[n]], alpha) for n, one in given.items() if n in fits}


def _refuse_unknown(names: Iterable[str], lines: Sequence[str]) -> None:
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


def _models(
    modelled: Any, weights: Any, groups: Any, lines: Sequence[str]
) -> dict[str | None, Sample | float]:
    """By line, or under None for the total."""
    if modelled is None:
        return {}
    if not isinstance(modelled, Mapping):
        return {None: _model(modelled, weights, groups)}
    _refuse_unknown(modelled, lines)

    def own(given: Any, name: str) -> Any:
        return given.get(name) if isinstance(given, Mapping) else given

    return {n: _model(one, own(weights, n), own(groups, n)) for n, one in modelled.items()}


def _model(given: Any, weights: Any, groups: Any) -> Sample | float:
    if np.ndim(given) == 0:
        return as_number(given, "A standard deviation", at_least=0)
    return Sample.of(given, weights, groups, "modelled")


@dataclass(frozen=True)
class _Judge:
    """Rates one of so many `lines` that have a model."""

    tolerance: float | None
    alpha: float
    lines: int
    rng: np.random.Generator

    def __call__(self, line: Line, model: Sample | float) -> Line:
        held, low, high, caveats = self._held(model)
        status: Status = "not_evaluated" if self.tolerance is None else "amber"
        if line.floor is None or line.benchmark is None:
            return replace(line, held=held, status=status)
        caveats += [*line.warnings, *_against_experience(line, held)]
        if self.tolerance is not None:
            # The triangle only estimates its error, so red needs the lower end of that estimate.
            freedom = line.degrees_of_freedom
            surely = math.sqrt(freedom / scipy.special.chdtri(freedom, self.alpha / self.lines))
            if high < (1 - self.tolerance) * surely * line.floor:
                status = "red"
            elif low >= (least := (1 - self.tolerance) * line.benchmark):
                status = "green"
                caveats += _large_claims_unknown(line, held)
            elif held > least and isinstance(model, Sample):
                undecided = Undecided(held, low, high, least=least)
                line = replace(line, needed=size_needed(model.size, [undecided], self.alpha))
        # The session's confirmations must reach the line's own status too.
        with holding():
            settled = raise_caveats(caveats)
        return replace(line, held=held, status=status, warnings=settled)

    def _held(self, model: Sample | float) -> tuple[float, float, float, list[Caveat]]:
        """The model's figure, the ends of its interval, and the caveats of its scenarios."""
        if not isinstance(model, Sample):
            return FLOOR * model, FLOOR * model, FLOOR * model, []
        with holding() as caveats:
            found = estimate(
                model.losses,
                SCR,
                weights=model.weights,
                groups=model.groups,
                ordered=False,
                confidence_level=1 - 2 * self.alpha,
                rng=self.rng,
            )
        # An expected loss belongs in the best estimate, and covers no surprise.
        mean = model.mean()
        deviations = model.by_unit(model.masses * (model.losses - mean))
        unsure = -scipy.special.ndtri(self.alpha) * float(np.linalg.norm(deviations))
        least, expected, most = (max(mean + side * unsure, 0) for side in (-1, 0, 1))
        low, high = (math.inf if end is None else end for end in (found.low, found.high))
        below = math.hypot(found.value - low, most - expected)
        above = math.hypot(high - found.value, expected - least)
        held = found.value - expected
        return held, held - below, held + above, caveats


def _large_claims_unknown(line: Line, held: float) -> Iterator[Caveat]:
    if line._outlier and held < _AMPLE * (line.one_year_error or 0):
        origin, age = line._outlier
        yield Caveat(
            "large_claims",
            f"The claims of {origin} rose unusually in their year {age + 1} of development, as one "
            "large claim would make them. A far larger one could exceed the benchmark. State the "
            "book's large claims, or its largest possible net claim, under 'large_claims'.",
        )


def _against_experience(line: Line, held: float) -> Iterator[Caveat]:
    error, past = line.one_year_error or 0, line.experience
    benchmark = line.benchmark or 0
    times = held / benchmark
    if not 1 / _OTHER_UNIT < times < _OTHER_UNIT:
        yield Caveat(
            "scale",
            f"The model holds {figure(held)}, against a benchmark of {figure(benchmark)}. "
            "Check that it covers the same business as the triangle, and in the same unit.",
        )
    if not past:
        yield Caveat(
            "short_triangle",
            "The triangle is too small to test any past year, and its error is very uncertain. "
            "Supply at least six origins with claims.",
        )
        return
    worst = max(past, key=lambda one: one.standardised)
    scores = scipy.special.ndtri(
        scipy.special.stdtr(FREEDOM, [one.standardised for one in past]).clip(1e-9, 1 - 1e-9)
    )
    if worst.standardised > max(held / error, FLOOR):
        yield Caveat(
            "adverse_experience",
            f"In {worst.year} the reserves lost {worst.standardised:.1f} times the error that was "
            f"predicted. The model holds {held / error:.1f} times today's error for 1 year in 200. "
            "Find the cause, and show that the model allows for it.",
        )
    elif scipy.special.ndtr(-scores.sum() / math.sqrt(scores.size)) < 0.01:
        yield Caveat(
            "adverse_experience",
            f"Over the last {counted(len(past), 'year')} the reserves lost "
            f"{figure(sum(one.result for one in past))}, more than chance explains. So the chain "
            "ladder may miss a trend, such as rising inflation. Show that the model allows for it.",
        )
