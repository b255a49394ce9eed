"""Gaigall's test for a change in the SCR, with its mirror image for materiality."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.base.arguments import (
    MAX_RESAMPLES,
    Floats,
    Seed,
    as_alpha,
    as_choice,
    as_count,
    as_generator,
    as_number,
)
from riskval.base.caveats import Caveat, raise_caveats, raised
from riskval.base.result import Judged
from riskval.base.status import Status
from riskval.bootstrap.intervals import quantile_interval
from riskval.bootstrap.sample import Sample, as_samples, design
from riskval.bootstrap.tail import Cliff
from riskval.change.bounds import ROUNDING, Bounds
from riskval.change.move import ADVISED_TAIL_SCENARIOS, ErrorMethod, Move, estimate_change
from riskval.change.pairing import pairing_caveats, rank_correlation
from riskval.change.smoothing import ChangeEstimator, growth_needed
from riskval.errors import ArgumentError
from riskval.measures import Measure, RangeVaR, VaR
from riskval.measures.spelling import as_measure

Verdict = Literal["immaterial", "inconclusive", "material", "not_tested"]
# One array for all runs, or one for each.
PerRun = ArrayLike | Sequence[ArrayLike | None] | None

STATUSES: dict[str, Status] = {
    "immaterial": "green",
    "inconclusive": "amber",
    "material": "red",
    "not_tested": "not_evaluated",
}
SCR = VaR(0.995, side="upper")
_quantile = NormalDist().inv_cdf
# With fewer tail scenarios, or fewer resamples, wrong greens are clearly likelier than α.
_FEWEST_FOR_GREEN, _FEWEST_RESAMPLES = 5, 20


@dataclass(frozen=True)
class ChangeTest(Judged):
    """The outcome of `change_test`. Changes and thresholds are fractions of the measure before.

    Attributes
    ----------
    before, after : float
        The measure in each run.
    change, standard_error : float
        d = after/before − 1, or that of the smoothed figures, and its simulation error.
    low, high : float
        The interval for d at `confidence_level`, which is 1 − 2α. The verdict is immaterial exactly
        when it lies within ± `threshold`.
    p_immaterial, p_material : float
        The p-values of H₀: |d| ≥ threshold, and of H₀: |d| ≤ threshold.
    verdict : {"immaterial", "inconclusive", "material", "not_tested"}
        Inconclusive in place of immaterial while one of the `warnings` withholds green.
    smallest_immaterial_threshold : float
        The change is shown immaterial at this threshold and above.
    scenarios_needed : int or None
        The size of the smaller run that gives a decision with probability `power`, if d stays as it
        is and both runs grow alike. None where d lies on the threshold.
    needed : int or None
        The same if the test is inconclusive, and else None.
    n_scenarios : int
        The size of the smaller run; `n_before` and `n_after` give both.
    before_low, before_high, after_low, after_high : float
        Intervals for the measure in each run: from the ordered losses for value at risk, where an
        end is infinite if the run is too small to bound it, and otherwise normal.
    rank_correlation : float or None
        Spearman's correlation of paired runs, on at most 4,096 evenly spaced scenarios.
    weighted : bool
        Whether the scenarios of a run differ in weight.
    n_groups : int or None
        The number of groups that were resampled whole, in the run with fewer; None without groups.
    tail_scenarios : float
        How many independent, equally likely scenarios the thinner of the two tails is worth.
    smoothed_over : RangeVaR or None
        For the smoothed estimator, the mean of quantiles whose change was tested. None too if an
        uneven tail ruled that out.
    cliff : Cliff or None
        A jump in the losses near the quantile: after the change, or else before it.
    """

    STATUSES = STATUSES

    before: float
    after: float
    change: float
    standard_error: float
    low: float
    high: float
    p_immaterial: float
    p_material: float
    verdict: Verdict
    smallest_immaterial_threshold: float
    scenarios_needed: int | None
    n_scenarios: int
    n_before: int
    n_after: int
    before_low: float
    before_high: float
    after_low: float
    after_high: float
    rank_correlation: float | None
    threshold: float
    alpha: float
    confidence_level: float
    power: float
    measure: Measure
    paired: bool
    error_method: ErrorMethod
    n_resamples: int
    warnings: tuple[Caveat, ...]
    replicates: Floats = field(repr=False, compare=False)
    weighted: bool = False
    n_groups: int | None = None
    tail_scenarios: float | None = None
    needed: int | None = field(default=None, kw_only=True)
    estimator: ChangeEstimator = "empirical"
    smoothed_over: RangeVaR | None = None
    cliff: Cliff | None = None
    _bounds: Bounds | None = field(default=None, repr=False, compare=False)
    _weights: tuple[Floats | None, ...] = field(default=(None, None), repr=False, compare=False)
    _groups: tuple[NDArray | None, ...] = field(default=(None, None), repr=False, compare=False)

    def p_values(self, threshold: float) -> tuple[float, float]:
        """The two p-values as they would be at another threshold.

        Parameters
        ----------
        threshold
            As a fraction; 0.05 is 5%.

        Returns
        -------
        p_immaterial, p_material : float
            As in `change_test`.

        Raises
        ------
        ArgumentError
            If `threshold` is negative.

        Examples
        --------
        >>> losses = np.random.default_rng(1).normal(size=20_000)
        >>> test = change_test(losses, losses + 0.1, threshold=0.05, rng=1)
        >>> [round(p, 3) for p in test.p_values(0.04)]
        [0.016, 0.984]
        """
        threshold = as_number(threshold, "threshold", at_least=0)
        return p_values(bounds_of(self), threshold)


def change_test(
    before: ArrayLike,
    after: ArrayLike,
    *,
    threshold: float | None,
    measure: Measure | str = SCR,
    alpha: float = 0.05,
    paired: bool = True,
    n_resamples: int = 2000,
    rng: Seed = None,
    error_method: ErrorMethod = "bootstrap",
    power: float = 0.8,
    weights: PerRun = None,
    groups: PerRun = None,
    estimator: ChangeEstimator = "empirical",
) -> ChangeTest:
    """Test whether a risk measure moved by more than `threshold` between two model runs.

    With d = ρ(after)/ρ(before) − 1, its standard error se and the threshold δ,

    - p_immaterial = Φ((|d| − δ)/se) tests H₀: |d| ≥ δ, and
    - p_material = Φ((δ − |d|)/se) + Φ((−δ − |d|)/se) tests H₀: |d| ≤ δ.

    The verdict is inconclusive unless one of them is at most `alpha`: failing to show that a change
    is immaterial does not show that it is material. Scenarios, or their `groups`, must be
    independent. The test allows for simulation error only, not for error in the model.

    Where a run has an atom, a gap or a kink near the quantile, or heavy weights, the interval
    and the p-values must also hold by the bootstrap's own quantiles.

    Parameters
    ----------
    before, after : array_like
        The loss in each scenario: current own funds less simulated own funds.
    threshold : float or None
        The firm's threshold as a fraction; 0.05 is 5%. With None, the change is only measured. The
        result then has an infinite threshold, p-values of 1 and the verdict "not_tested".
    measure : Measure or str
        By default the SCR: the ⌈0.005 n⌉-th worst loss.
    alpha : float
        The accepted probability of each wrong verdict.
    paired : bool
        Whether scenario j is the same draw in both runs. Use False for different seeds or sizes.
    n_resamples : int
        The number of bootstrap resamples.
    rng : int, numpy.random.Generator or None
        The seed of the bootstrap.
    error_method : {"bootstrap", "folded", "asymptotic"}
        The standard deviation of the resampled d; that of the resampled |d|, as in the paper, which
        is too small near d = 0; or the paper's Theorem 1 with its cross term negative.
    power : float
        The chance of a decision that `scenarios_needed` aims at.
    weights : array_like or pair of array_like, optional
        Each scenario's weight, on any scale: one array for both runs, or one for each.
    groups : array_like or pair of array_like, optional
        A label for each scenario. Those with the same label are resampled together.
    estimator : {"empirical", "smoothed"}
        For value at risk, "smoothed" takes d from the mean of the scenarios within 2√k ranks of the
        k-th worst, which decides a recalibration from far fewer. `before` and `after` stay as they
        are.

    Returns
    -------
    ChangeTest
        The `change` with its `standard_error`, both p-values, the `verdict` and `scenarios_needed`.

    Raises
    ------
    ArgumentError
        If an argument is invalid, paired runs differ in size or groups, the tail is worth fewer
        than two scenarios, or the measure before is not clearly above zero.

    Warns
    -----
    RiskvalWarning
        For a tail of under 20 scenarios, identical runs, or a pairing that looks lost or false.

    References
    ----------
    Gaigall, D. (2021). Test for changes in the modeled solvency capital requirement of an internal
    risk model. ASTIN Bulletin 51(3), 813–837.

    Examples
    --------
    >>> losses = np.random.default_rng(1).normal(size=20_000)
    >>> test = change_test(losses, losses + 0.05, threshold=0.05, rng=1)
    >>> round(test.change, 3), test.verdict
    (0.02, 'immaterial')
    """
    runs = as_samples({"before": before, "after": after}, weights, groups)
    is_tested = threshold is not None
    threshold = as_number(threshold, "threshold", above=0) if is_tested else math.inf
    alpha = as_alpha(alpha)
    power = as_number(power, "power", at_least=0.5, below=1)
    n_resamples = as_count(n_resamples, "n_resamples", at_least=2, at_most=MAX_RESAMPLES)
    as_choice(error_method, "error_method", ("bootstrap", "folded", "asymptotic"))
    measure = as_measure(measure)
    as_choice(estimator, "estimator", get_args(ChangeEstimator))
    generator = as_generator(rng)
    move = estimate_change(runs, measure, paired, error_method, n_resamples, generator, estimator)

    p_immaterial, p_material = p_values(move.bounds, threshold) if is_tested else (1.0, 1.0)
    low, high = move.bounds.interval(alpha)
    plain = None
    if move.smoothed_over:
        with suppress(ArgumentError):
            plain = estimate_change(runs, measure, paired, error_method, n_resamples, generator)
    n = min(run.size for run in runs)
    needed = _scenarios_needed(n, move, plain, threshold, alpha, power) if is_tested else None
    ends = _intervals_of_the_runs(move, measure, alpha)
    losses = runs[0].losses, runs[1].losses
    correlation = rank_correlation(*losses) if paired else None
    caveats = [
        *_caveats(runs, measure, move, threshold, n_resamples),
        *_of_the_tails(move, estimator),
    ]
    return ChangeTest(
        before=move.values[0],
        after=move.values[1],
        change=move.change,
        standard_error=move.standard_error,
        low=low,
        high=high,
        p_immaterial=p_immaterial,
        p_material=p_material,
        verdict=verdict(p_immaterial, p_material, alpha) if is_tested else "not_tested",
        smallest_immaterial_threshold=max(-low, high),
        scenarios_needed=needed,
        needed=needed if min(p_immaterial, p_material) > alpha else None,
        n_scenarios=n,
        n_before=runs[0].size,
        n_after=runs[1].size,
        before_low=ends[0][0],
        before_high=ends[0][1],
        after_low=ends[1][0],
        after_high=ends[1][1],
        rank_correlation=correlation,
        threshold=threshold,
        alpha=alpha,
        confidence_level=round(1 - 2 * alpha, 15),
        power=power,
        measure=measure,
        paired=bool(paired),
        error_method=error_method,
        n_resamples=n_resamples,
        warnings=raise_caveats(caveats, pairing_caveats(*losses, correlation)),
        replicates=move.replicates,
        **design(runs),
        tail_scenarios=move.tail_scenarios,
        estimator=estimator,
        smoothed_over=move.smoothed_over,
        cliff=move.tails[1].cliff or move.tails[0].cliff,
        _bounds=move.bounds,
        _weights=tuple(run.weights for run in runs),
        _groups=tuple(run.groups for run in runs),
    )


def _scenarios_needed(
    n: int, move: Move, plain: Move | None, threshold: float, alpha: float, power: float
) -> int | None:
    """The size at which the interval is narrow enough to lie on one side of the threshold.

    The error of a smoothed change shrinks more slowly, which the `plain` change shows.
    """
    gap, z = abs(threshold - abs(move.change)), _quantile(1 - alpha)
    if gap <= ROUNDING:
        return None
    wanted = gap / (z + _quantile(power))
    low, high = move.bounds.interval(alpha)
    growth = (max(high - move.change, move.change - low) / z / wanted) ** 2
    if plain:
        growth = growth_needed(move.standard_error, plain.standard_error, wanted)
    return max(math.ceil(n * growth), 1)


def _intervals_of_the_runs(move: Move, measure: Measure, alpha: float) -> list[tuple[float, float]]:
    """From the ordered losses for value at risk, and otherwise normal."""
    if isinstance(measure, VaR):
        return [quantile_interval(tail, 1 - 2 * alpha) for tail in move.tails]
    z = _quantile(1 - alpha)
    return [
        (v - z * error, v + z * error) for v, error in zip(move.values, move.errors, strict=True)
    ]


def tested_samples(before: ArrayLike, after: ArrayLike, test: ChangeTest) -> list[Sample]:
    """Two runs with the weights and groups of `test`."""
    return as_samples({"before": before, "after": after}, test._weights, test._groups)


def bounds_of(test: ChangeTest) -> Bounds:
    return test._bounds or Bounds(test.change, test.standard_error)


def p_values(bounds: Bounds, threshold: float) -> tuple[float, float]:
    """p_immaterial and p_material."""
    return bounds.p_within(-threshold, threshold), bounds.p_outside(-threshold, threshold)


def verdict(p_immaterial: float, p_material: float, alpha: float) -> Verdict:
    """What the two p-values show at the level `alpha`."""
    if p_immaterial <= alpha:
        return "immaterial"
    return "material" if p_material <= alpha else "inconclusive"


def _caveats(
    runs: Sequence[Sample], measure: Measure, move: Move, threshold: float, n_resamples: int
) -> Iterator[Caveat]:
    if (count := move.tail_scenarios) < ADVISED_TAIL_SCENARIOS:
        advised = ADVISED_TAIL_SCENARIOS / measure.tail_probability
        few = f"Only {math.ceil(count)} tail scenarios carry the {measure.label}"
        advice = f"Use at least {math.ceil(advised):,} scenarios."
        if not all(run.plain for run in runs):
            few = f"The tail of the {measure.label} is worth only {count:.0f} independent scenarios"
            times = math.ceil(ADVISED_TAIL_SCENARIOS / count)
            advice = f"Use at least {times} times as many independent scenarios."
        yield Caveat(
            "thin_tail",
            f"{few}, so the standard error is itself uncertain and a wrong verdict may be "
            f"likelier than stated. {advice}",
            blocks_green=count < _FEWEST_FOR_GREEN,
        )
    if move.values[1] <= 0:
        yield Caveat(
            "not_positive",
            f"The {measure.label} after the change is not above zero. Check the sign of that run "
            "and its current own funds.",
        )
    if move.change == 0 and _identical(*runs):
        yield Caveat(
            "identical_runs",
            "The two runs are identical in every scenario. Check that the second is the run after "
            "the change.",
        )
    elif move.standard_error == 0:
        yield Caveat(
            "no_width",
            "The change shows no simulation error: in the tail, one run is a multiple of the other "
            "or the losses are all alike.",
            blocks_green=False,
        )
    if 1 <= threshold < math.inf:
        yield Caveat(
            "threshold", f"The threshold is {threshold:.0%}. A threshold of 5% is written 0.05."
        )
    if n_resamples < 200 and move.replicates.size:
        yield Caveat(
            "few_resamples",
            f"With only {n_resamples} resamples the standard error is rough. Use at least 200.",
            blocks_green=n_resamples < _FEWEST_RESAMPLES,
        )


def _of_the_tails(move: Move, estimator: ChangeEstimator) -> Iterator[Caveat]:
    before, after = (list(tail.caveats()) for tail in move.tails)
    # One of each name is enough, unless it is the other that withholds green.
    yield from after
    yield from (one for one in before if one.blocks_green or not raised(after, one.name))
    if estimator == "smoothed" and not move.smoothed_over:
        yield Caveat(
            "uneven_tail",
            "The losses do not rise evenly around the quantile, so a mean over them would be "
            "biased. The change was tested without smoothing.",
            blocks_green=False,
        )


def _identical(first: Sample, second: Sample) -> bool:
    """Whether two runs hold the same losses with the same weights, in whatever order."""
    # The extremes tell nearly all other runs apart, without a sort.
    if first.size != second.size or np.ptp(first.losses) != np.ptp(second.losses):
        return False
    a, b = (np.lexsort([run.masses, run.losses]) for run in (first, second))
    same_weights = np.allclose(first.masses[a], second.masses[b], rtol=1e-12, atol=0)
    return same_weights and np.array_equal(first.losses[a], second.losses[b])
