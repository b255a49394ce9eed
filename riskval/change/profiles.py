"""A tested change seen again at other return periods, and on fewer scenarios."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from riskval._arguments import Floats, Seed, as_generator, as_number, as_sample
from riskval._result import Result
from riskval.change.materiality import ChangeTest, estimate_change
from riskval.errors import ArgumentError
from riskval.measures import ExpectedShortfall, Measure, VaR

RETURN_PERIODS = (5, 10, 20, 50, 100, 200, 500, 1000)
_FEWEST_IN_TAIL = 10


@dataclass(frozen=True)
class ChangePoint(Result):
    """The change, with its interval, at a return period or a number of scenarios (`at`)."""

    at: float
    before: float
    after: float
    change: float
    standard_error: float
    low: float
    high: float


def change_by_return_period(
    before: ArrayLike,
    after: ArrayLike,
    test: ChangeTest,
    *,
    return_periods: Sequence[float] = RETURN_PERIODS,
    rng: Seed = None,
) -> tuple[ChangePoint, ...]:
    """The change in the loss exceeded once in so many years, with the settings of `test`.

    A test of expected shortfall gives that measure at each period, and any other gives value at
    risk. Left out are periods with under ten scenarios beyond them, and those whose loss before
    the change is not clearly above zero.
    """
    runs = as_sample(before, "before"), as_sample(after, "after")
    side = test.measure.side if isinstance(test.measure, VaR) else "upper"
    cases = []
    for period in sorted({as_number(p, "return period", above=1) for p in return_periods}):
        level = 1 - 1 / period
        shortfall = isinstance(test.measure, ExpectedShortfall)
        cases.append((period, runs, ExpectedShortfall(level) if shortfall else VaR(level, side)))
    return _points(cases, test, as_generator(rng))


def change_by_scenarios(
    before: ArrayLike, after: ArrayLike, test: ChangeTest, *, rng: Seed = None
) -> tuple[ChangePoint, ...]:
    """The change on nested random subsets of the scenarios, from a sixteenth of them to all.

    The subsets are random because a file's first rows need not be a fair sample.
    """
    first, second = as_sample(before, "before"), as_sample(after, "after")
    generator = as_generator(rng)
    order = generator.permutation(first.size)
    first, second = first[order], second[order] if test.paired else generator.permutation(second)
    cases = []
    for share in (1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1):
        runs = first[: round(share * first.size)], second[: round(share * second.size)]
        cases.append((min(run.size for run in runs), runs, test.measure))
    return _points(cases, test, generator)


def _points(
    cases: Iterable[tuple[float, tuple[Floats, Floats], Measure]],
    test: ChangeTest,
    rng: np.random.Generator,
) -> tuple[ChangePoint, ...]:
    z = NormalDist().inv_cdf(1 - test.alpha)
    points = []
    for at, runs, measure in cases:
        n = min(run.size for run in runs)
        if n == test.n_scenarios and measure.spelling == test.measure.spelling:
            # The test's own figures, so that a report never shows two versions of them.
            values, change, error = (test.before, test.after), test.change, test.standard_error
        elif n * measure.tail_probability < _FEWEST_IN_TAIL:
            continue
        else:
            try:
                move = estimate_change(
                    runs, measure, test.paired, test.error_method, test.n_resamples, rng
                )
            except ArgumentError:
                continue
            values, change, error = move.values, move.change, move.standard_error
        points.append(
            ChangePoint(at, *values, change, error, change - z * error, change + z * error)
        )
    return tuple(points)
