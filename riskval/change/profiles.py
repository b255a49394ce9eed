"""A tested change seen again at other return periods, and on fewer scenarios."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import Seed, as_generator, as_number
from riskval.base.result import Result
from riskval.bootstrap.sample import Sample
from riskval.change.materiality import ChangeTest, bounds_of, tested_samples
from riskval.change.move import estimate_change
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
    risk. Left out are periods with under ten independent scenarios beyond them, and those whose
    loss before the change is not clearly above zero.

    Parameters
    ----------
    before, after
        The losses that were tested.
    test
        What `change_test` gave for them.
    return_periods
        In years; 200 is the level 99.5%.
    rng
        The seed of the bootstrap.

    Returns
    -------
    tuple of ChangePoint
        By ascending period, which is `at`.

    Raises
    ------
    ArgumentError
        If a period is not above 1, or the runs do not fit the weights and groups of `test`.

    Examples
    --------
    >>> from riskval import change_test
    >>> losses = np.random.default_rng(1).normal(size=20_000)
    >>> test = change_test(losses, losses + 0.1, threshold=0.05, rng=1)
    >>> points = change_by_return_period(losses, losses + 0.1, test, return_periods=[10, 200])
    >>> [(point.at, round(point.change, 3)) for point in points]
    [(10.0, 0.08), (200.0, 0.039)]
    """
    runs = tested_samples(before, after, test)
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

    The subsets are random because a file's first rows need not be a fair sample. Groups stay
    whole.

    Parameters
    ----------
    before, after
        The losses that were tested.
    test
        What `change_test` gave for them.
    rng
        The seed of the subsets and of the bootstrap.

    Returns
    -------
    tuple of ChangePoint
        By ascending number of scenarios, which is `at`. A subset with under ten independent
        scenarios in its tail is left out.

    Raises
    ------
    ArgumentError
        If a loss is not finite, or the runs do not fit the weights and groups of `test`.

    Examples
    --------
    >>> from riskval import change_test
    >>> losses = np.random.default_rng(1).normal(size=20_000)
    >>> test = change_test(losses, losses + 0.1, threshold=0.05, rng=1)
    >>> [point.at for point in change_by_scenarios(losses, losses + 0.1, test, rng=1)]
    [2500, 5000, 7500, 10000, 15000, 20000]
    """
    runs, generator = tested_samples(before, after, test), as_generator(rng)
    orders = [generator.permutation(runs[0].n_units)]
    orders.append(orders[0] if test.paired else generator.permutation(runs[1].n_units))
    cases = []
    for share in (1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1):
        with suppress(ArgumentError):
            parts = [
                run.of_units(order[: round(share * order.size)])
                for run, order in zip(runs, orders, strict=True)
            ]
            cases.append((min(part.size for part in parts), parts, test.measure))
    return _points(cases, test, generator)


def _points(
    cases: Iterable[tuple[float, Sequence[Sample], Measure]],
    test: ChangeTest,
    rng: np.random.Generator,
) -> tuple[ChangePoint, ...]:
    points = []
    for at, runs, measure in cases:
        n = min(run.size for run in runs)
        if n == test.n_scenarios and measure.spelling == test.measure.spelling:
            # The test's own figures, so that a report never shows two versions of them.
            values, bounds = (test.before, test.after), bounds_of(test)
        elif min(run.tail_count(measure.tail_probability) for run in runs) < _FEWEST_IN_TAIL:
            continue
        else:
            try:
                move = estimate_change(
                    runs,
                    measure,
                    test.paired,
                    test.error_method,
                    test.n_resamples,
                    rng,
                    test.estimator,
                )
            except ArgumentError:
                continue
            values, bounds = move.values, move.bounds
        ends = bounds.interval(test.alpha)
        points.append(ChangePoint(at, *values, bounds.change, bounds.error, *ends))
    return tuple(points)
