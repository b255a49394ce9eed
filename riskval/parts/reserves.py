"""Does the model hold enough for a year's movement in the reserves?"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from riskval.base.arguments import Seed, as_alpha, as_generator, as_number
from riskval.base.caveats import Caveat, about, collector, holding, raise_caveats, settled
from riskval.base.result import Rated
from riskval.base.status import Status, gravest
from riskval.base.words import counted, figure
from riskval.bootstrap.needed import Undecided, size_needed
from riskval.bootstrap.sample import Sample, design
from riskval.change.materiality import SCR
from riskval.estimators import estimate
from riskval.parts.benchmark import FLOOR, FREEDOM
from riskval.parts.experience import PastYear
from riskval.parts.lines import Line, lines_of, refuse_unknown
from riskval.parts.projection import Projection, project_lines
from riskval.validation.shared import OnScenarios

# A model that holds so many times the benchmark, or so small a part of it, may be in another unit.
_OTHER_UNIT = 30
# A model that holds so many one-year errors has room for a large claim that was not stated.
_AMPLE = 12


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
    triangles: ArrayLike | Mapping[str, ArrayLike] | Projection,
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
        One triangle as `chain_ladder` takes it, or several by line, or their projection by
        `project_lines`.
    modelled
        The model's one-year reserve loss: its scenarios, or the standard deviation of a normal
        distribution. Give one for all lines together, or several by line.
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
    first_origin, left_out, newest_share
        As in `project_lines`. A projection has its own.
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
    alpha = as_alpha(alpha)
    if tolerance is not None:
        tolerance = as_number(tolerance, "tolerance", at_least=0, below=1)
    times = None if benchmark is None else as_number(benchmark, "benchmark", at_least=FLOOR)
    if not isinstance(triangles, Projection):
        triangles = project_lines(
            triangles, first_origin=first_origin, left_out=left_out, newest_share=newest_share
        )
    lines, total, correlation = lines_of(triangles, times, large_claims, alpha)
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
        lines=tuple(lines.values()),
        correlation=correlation,
        last_year=triangles.last_year,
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


def _models(
    modelled: Any, weights: Any, groups: Any, lines: Sequence[str]
) -> dict[str | None, Sample | float]:
    """By line, or under None for the total."""
    if modelled is None:
        return {}
    if not isinstance(modelled, Mapping):
        return {None: _model(modelled, weights, groups)}
    refuse_unknown(modelled, lines)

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
        # The spec's confirmations must reach the line's own status too.
        warnings = settled(caveats, collector().confirm)
        return replace(line, held=held, status=status, warnings=warnings)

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
