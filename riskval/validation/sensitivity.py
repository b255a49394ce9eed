"""Which assumptions matter, and do they move the figure as expected?

Each run is a change test against the base. An expectation is a range for the change: above zero,
below it, within what is negligible, or the firm's own. The p-values against the expectations are
adjusted by Holm's method. That all are met needs no adjustment, since each must be shown.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import Seed, as_choice, as_generator, as_number
from riskval.base.caveats import Caveat, about, merged, raise_caveats
from riskval.base.multiple_testing import holm
from riskval.base.result import Rated
from riskval.base.status import Status, gravest
from riskval.base.words import named
from riskval.bootstrap.needed import Undecided, size_needed
from riskval.bootstrap.sample import design
from riskval.change.bounds import ROUNDING
from riskval.change.comparing import as_given, compared, samples_of
from riskval.change.materiality import SCR, PerRun, bounds_of
from riskval.change.smoothing import ChangeEstimator
from riskval.errors import ArgumentError, did_you_mean
from riskval.measures import Measure
from riskval.measures.spelling import as_measure
from riskval.validation.shared import OnScenarios

Direction: TypeAlias = Literal["up", "down", "none"]


@dataclass(frozen=True)
class Shift(Rated):
    """One run against the base. `rank` counts from the largest change, either way.

    `expected` is the range of the change, with an open end infinite. `p_against` is the adjusted
    p-value for a change outside it.
    """

    description: str
    value: float
    change: float
    standard_error: float
    low: float
    high: float
    rank: int = 0
    expected: tuple[float, float] | None = None
    p_against: float | None = None
    status: Status = "not_evaluated"
    warnings: tuple[Caveat, ...] = field(default=(), repr=False)
    # With the base; None if the pairing could not be tested.
    _rank_correlation: float | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Sensitivity(Rated, OnScenarios):
    """The outcome of `sensitivity_test`: the measure of the `base`, and the `runs` as given.

    For an amber, `needed` is the number of scenarios that should settle it.
    """

    base: float
    runs: tuple[Shift, ...]
    status: Status
    alpha: float
    measure: Measure
    estimator: ChangeEstimator
    warnings: tuple[Caveat, ...]
    paired: bool = True
    needed: int | None = None


def sensitivity_test(
    base: ArrayLike,
    runs: Mapping[str, ArrayLike],
    *,
    expected: Mapping[str, Direction | tuple[float, float]] | None = None,
    negligible: float = 0.01,
    measure: Measure | str = SCR,
    alpha: float = 0.05,
    paired: bool = True,
    estimator: ChangeEstimator = "empirical",
    n_resamples: int = 2000,
    rng: Seed = None,
    weights: PerRun = None,
    groups: PerRun = None,
) -> Sensitivity:
    """Rank runs with other assumptions by their change, and test each against what was expected.

    Parameters
    ----------
    base
        The losses of the model as it is.
    runs
        The losses of each other run, by its description. A single number, here or as the base,
        is a bare figure, which is compared but not tested.
    expected
        By description: "up", "down", "none", or a range for the change such as (0.02, 0.1). A run
        without one is not rated.
    negligible
        The largest change that counts as none.
    measure, alpha, paired, estimator, n_resamples, rng
        As in `change_test`.
    weights, groups
        One array for all runs, or one for the base and then for each run.

    Returns
    -------
    Sensitivity
        Its `runs` have the `change`, `low`, `high` and `status`. That is red if the change is shown
        to be outside its range, green if it is shown to be within, and else amber.

    Raises
    ------
    ArgumentError
        If there is no run, an expectation names none, or `change_test` refuses one.

    Examples
    --------
    >>> losses = np.random.default_rng(1).normal(size=20_000)
    >>> runs, expected = {"More volatility": losses - 0.1}, {"More volatility": "up"}
    >>> sensitivity_test(losses, runs, expected=expected, rng=1).status
    'red'
    """
    if not runs:
        raise ArgumentError("A sensitivity test needs at least one run beside the base.")
    negligible = as_number(negligible, "negligible", above=0)
    ranges = {name: _range(name, one, negligible) for name, one in (expected or {}).items()}
    for name in ranges.keys() - runs.keys():
        raise ArgumentError(f"No run is called '{name}'.{did_you_mean(name, runs)}")
    named = {"base": base} | {f"'{name}'": run for name, run in runs.items()}
    first, *others = as_given(named, weights, groups)
    shifts: list[Shift] = []
    rated: dict[str, float] = {}
    for name, run, stream in zip(runs, others, as_generator(rng).spawn(len(runs)), strict=True):
        try:
            test = compared(
                first,
                run,
                threshold=0.5,
                measure=measure,
                alpha=alpha,
                paired=paired,
                estimator=estimator,
                n_resamples=n_resamples,
                rng=stream,
            )
        except ArgumentError as error:
            raise ArgumentError(f"The run '{name}': {error}") from None
        figures = test.after, test.change, test.standard_error, test.low, test.high
        shift = Shift(name, *figures, expected=ranges.get(name), warnings=test.warnings)
        shifts.append(replace(shift, _rank_correlation=test.rank_correlation))
        if name in ranges:
            rated[name] = bounds_of(test).p_outside(*ranges[name])

    adjusted = dict(zip(rated, holm(list(rated.values())), strict=True))
    ranks = np.argsort(np.argsort([-abs(one.change) for one in shifts], kind="stable")) + 1
    shifts = [
        _judged(replace(one, rank=rank, p_against=adjusted.get(one.description)), alpha)
        for one, rank in zip(shifts, ranks.tolist(), strict=True)
    ]
    status, samples = gravest(one.status_by_figures for one in shifts), samples_of([first, *others])
    unclear = [
        Undecided(one.change, one.low, one.high, *one.expected)
        for one in shifts
        if one.expected and one.status_by_figures == "amber"
    ]
    needed = None
    if status == "amber" and samples:
        needed = size_needed(min(run.size for run in samples), unclear, alpha, len(rated))
    return Sensitivity(
        base=test.before,
        runs=tuple(shifts),
        status=status,
        needed=needed,
        alpha=alpha,
        measure=as_measure(measure),
        estimator=estimator,
        warnings=raise_caveats(_caveats(shifts)),
        paired=bool(paired),
        **(design(samples) if samples else {}),
    )


def _caveats(shifts: Sequence[Shift]) -> Iterator[Caveat]:
    """Each caveat of the runs once, with every run that it concerns."""
    for caveat in merged(caveat for one in shifts for caveat in one.warnings):
        names = [one.description for one in shifts if caveat in one.warnings]
        yield from about(named(names), [caveat])


def _range(name: str, expected: object, negligible: float) -> tuple[float, float]:
    words = {"up": (0.0, math.inf), "down": (-math.inf, 0.0), "none": (-negligible, negligible)}
    if not isinstance(expected, list | tuple):
        return words[as_choice(str(expected), f"What is expected of '{name}'", words)]
    ends = [as_number(end, f"The range of '{name}'") for end in expected]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ArgumentError(f"The range of '{name}' needs a lower end, and then a higher one.")
    return ends[0], ends[1]


def _judged(one: Shift, alpha: float) -> Shift:
    if one.expected is None or one.p_against is None:
        return one
    met = one.expected[0] + ROUNDING < one.low and one.high < one.expected[1] - ROUNDING
    return replace(one, status="red" if one.p_against <= alpha else "green" if met else "amber")
