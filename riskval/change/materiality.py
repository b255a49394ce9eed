"""Gaigall's test for a change in the SCR, with its mirror image for materiality."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from riskval._arguments import (
    MAX_RESAMPLES,
    Floats,
    Seed,
    as_choice,
    as_count,
    as_generator,
    as_number,
    as_sample,
)
from riskval._result import Result, issue_warnings
from riskval.bootstrap.influence import influence
from riskval.bootstrap.joint import resample_measure
from riskval.bootstrap.ranks import order_statistic_interval
from riskval.change.pairing import pairing_warnings, rank_correlation
from riskval.errors import ArgumentError
from riskval.measures import Measure, VaR
from riskval.measures.spelling import as_measure

Verdict = Literal["immaterial", "inconclusive", "material"]
ErrorMethod = Literal["bootstrap", "folded", "asymptotic"]

SCR = VaR(0.995, side="upper")
FEWEST_TAIL_SCENARIOS = 2
ADVISED_TAIL_SCENARIOS = 20
# A relative change or error below this is floating-point rounding.
_ROUNDING = 1e-12
_quantile = NormalDist().inv_cdf


@dataclass(frozen=True)
class ChangeTest(Result):
    """The outcome of `change_test`. Changes and thresholds are fractions of the measure before.

    Attributes
    ----------
    before, after : float
        The measure in each run.
    change, standard_error : float
        d = after/before − 1, and its simulation error.
    low, high : float
        The interval for d at `confidence_level`, which is 1 − 2α. The verdict is immaterial exactly
        when it lies within ± `threshold`.
    p_immaterial, p_material : float
        The p-values of H₀: |d| ≥ threshold, and of H₀: |d| ≤ threshold.
    verdict : {"immaterial", "inconclusive", "material"}
    smallest_immaterial_threshold : float
        The change is shown immaterial at this threshold and above.
    scenarios_needed : int or None
        The size of the smaller run that gives a decision with probability `power`, if d stays as it
        is and both runs grow alike. None where d lies on the threshold.
    n_scenarios : int
        The size of the smaller run; `n_before` and `n_after` give both.
    before_low, before_high, after_low, after_high : float
        Intervals for the measure in each run: from order statistics for value at risk, where an end
        is infinite if the run is too small to bound it, and otherwise normal.
    rank_correlation : float or None
        Spearman's correlation of paired runs, on at most 4,096 evenly spaced scenarios.
    """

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
    warnings: tuple[str, ...]
    replicates: Floats = field(repr=False, compare=False)

    def p_values(self, threshold: float) -> tuple[float, float]:
        """p_immaterial and p_material as they would be at another threshold."""
        threshold = as_number(threshold, "threshold", at_least=0)
        return p_values(self.change, self.standard_error, threshold)


def change_test(
    before: ArrayLike,
    after: ArrayLike,
    *,
    threshold: float,
    measure: Measure | str = SCR,
    alpha: float = 0.05,
    paired: bool = True,
    n_resamples: int = 2000,
    rng: Seed = None,
    error_method: ErrorMethod = "bootstrap",
    power: float = 0.8,
) -> ChangeTest:
    """Test whether a risk measure moved by more than `threshold` between two model runs.

    With d = ρ(after)/ρ(before) − 1, its standard error se and the threshold δ,

    - p_immaterial = Φ((|d| − δ)/se) tests H₀: |d| ≥ δ, and
    - p_material = Φ((δ − |d|)/se) + Φ((−δ − |d|)/se) tests H₀: |d| ≤ δ.

    The verdict is inconclusive unless one of them is at most `alpha`: failing to show that a change
    is immaterial does not show that it is material. Scenarios must be independent and equally
    likely. The test allows for simulation error only, not for error in the model.

    Parameters
    ----------
    before, after : array_like
        The loss in each scenario: current own funds less simulated own funds.
    threshold : float
        The firm's threshold as a fraction; 0.05 is 5%.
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

    References
    ----------
    Gaigall, D. (2021). Test for changes in the modeled solvency capital requirement of an internal
    risk model. ASTIN Bulletin 51(3), 813–837.

    Examples
    --------
    >>> losses = np.random.default_rng(1).normal(size=20_000)
    >>> change_test(losses, losses + 0.05, threshold=0.05, rng=1).verdict
    'immaterial'
    """
    runs = as_sample(before, "before"), as_sample(after, "after")
    threshold = as_number(threshold, "threshold", above=0)
    alpha = as_number(alpha, "alpha", above=0, below=0.5)
    power = as_number(power, "power", at_least=0.5, below=1)
    n_resamples = as_count(n_resamples, "n_resamples", at_least=2, at_most=MAX_RESAMPLES)
    as_choice(error_method, "error_method", ("bootstrap", "folded", "asymptotic"))
    measure = as_measure(measure)
    move = estimate_change(runs, measure, paired, error_method, n_resamples, as_generator(rng))

    z, se, n = _quantile(1 - alpha), move.standard_error, min(run.size for run in runs)
    p_immaterial, p_material = p_values(move.change, se, threshold)
    gap = abs(threshold - abs(move.change))
    needed = max(math.ceil(n * ((z + _quantile(power)) * se / max(gap, _ROUNDING)) ** 2), 1)
    ends = [
        order_statistic_interval(run, measure, 1 - 2 * alpha)
        if isinstance(measure, VaR)
        else (value - z * error, value + z * error)
        for run, value, error in zip(runs, move.values, move.errors, strict=True)
    ]
    correlation = rank_correlation(*runs) if paired else None
    notes = _warnings(runs, measure, move, threshold, n_resamples)
    return ChangeTest(
        before=move.values[0],
        after=move.values[1],
        change=move.change,
        standard_error=se,
        low=move.change - z * se,
        high=move.change + z * se,
        p_immaterial=p_immaterial,
        p_material=p_material,
        verdict=verdict(p_immaterial, p_material, alpha),
        smallest_immaterial_threshold=abs(move.change) + z * se,
        scenarios_needed=needed if gap > _ROUNDING else None,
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
        warnings=issue_warnings(notes + (pairing_warnings(*runs, correlation) if paired else [])),
        replicates=move.replicates,
    )


def p_values(change: float, standard_error: float, threshold: float) -> tuple[float, float]:
    """p_immaterial and p_material; with no simulation error, their limits."""

    def normal_cdf(distance: float) -> float:
        if standard_error == 0:
            return 0.5 if abs(distance) <= _ROUNDING else float(distance > 0)
        return math.erfc(-distance / standard_error / math.sqrt(2)) / 2

    size = abs(change)
    material = normal_cdf(threshold - size) + normal_cdf(-threshold - size)
    return normal_cdf(size - threshold), min(material, 1.0)


def verdict(p_immaterial: float, p_material: float, alpha: float) -> Verdict:
    """What the two p-values show at the level `alpha`."""
    if p_immaterial <= alpha:
        return "immaterial"
    return "material" if p_material <= alpha else "inconclusive"


@dataclass(frozen=True)
class Move:
    """The measure in both runs and its relative change, each with a standard error."""

    values: tuple[float, float]
    errors: tuple[float, float]
    change: float
    standard_error: float
    replicates: Floats


def estimate_change(
    runs: tuple[Floats, Floats],
    measure: Measure,
    paired: bool,
    error_method: ErrorMethod,
    n_resamples: int,
    rng: np.random.Generator,
) -> Move:
    """The change between checked runs; refuses data that cannot give one."""
    before, after = checked_values(runs, measure, paired)
    if error_method == "asymptotic":
        first, second = (influence(run, measure) / math.sqrt(run.size) for run in runs)
        errors, replicates = (first.std(), second.std()), np.empty(0)
        first *= after / before
        spread = (second - first).std() if paired else math.hypot(first.std(), second.std())
        error = spread / before
    else:
        groups = [runs] if paired else [runs[:1], runs[1:]]
        draws = np.concatenate([resample_measure(g, measure, n_resamples, rng) for g in groups])
        if draws[0].min() <= 0:
            raise ArgumentError(
                f"The {measure.label} before the change, {before:.6g}, is within simulation error "
                "of zero, so a relative change has no meaning."
            )
        errors, replicates = tuple(draws.std(axis=1, ddof=1)), draws[1] / draws[0] - 1
        error = (np.abs(replicates) if error_method == "folded" else replicates).std(ddof=1)
    return Move(
        values=(before, after),
        errors=(float(errors[0]), float(errors[1])),
        change=(after - before) / before,
        standard_error=float(error) if error > _ROUNDING else 0.0,
        replicates=replicates,
    )


def checked_values(
    runs: tuple[Floats, Floats], measure: Measure, paired: bool
) -> tuple[float, float]:
    """The measure in both runs, provided that they can be compared."""
    if paired and runs[0].size != runs[1].size:
        raise ArgumentError(
            f"Paired runs need the same scenarios, but before has {runs[0].size:,} and after has "
            f"{runs[1].size:,}. Set paired to false for runs of different sizes."
        )
    n, tail = min(run.size for run in runs), measure.tail_probability
    if n * tail < FEWEST_TAIL_SCENARIOS:
        raise ArgumentError(
            f"{n:,} scenarios are too few for the {measure.label}: the test needs at least "
            f"{math.ceil(FEWEST_TAIL_SCENARIOS / tail):,}, and is reliable from about "
            f"{math.ceil(ADVISED_TAIL_SCENARIOS / tail):,}."
        )
    before, after = (measure.of_sample(run) for run in runs)
    if before <= 0:
        raise ArgumentError(
            f"The {measure.label} before the change is {before:.6g}. A relative change needs it "
            "above zero: check that the values are losses, and the current own funds."
        )
    return before, after


def _warnings(
    runs: tuple[Floats, Floats], measure: Measure, move: Move, threshold: float, n_resamples: int
) -> list[str]:
    notes = []
    n, tail = min(run.size for run in runs), measure.tail_probability
    if n * tail < ADVISED_TAIL_SCENARIOS:
        notes.append(
            f"Only {math.ceil(n * tail)} tail scenarios carry the {measure.label}, so the standard "
            "error is itself uncertain and a wrong verdict may be likelier than stated. Use "
            f"at least {math.ceil(ADVISED_TAIL_SCENARIOS / tail):,} scenarios."
        )
    if move.values[1] <= 0:
        notes.append(
            f"The {measure.label} after the change is not above zero. Check the sign of that run "
            "and its current own funds."
        )
    if move.change == 0 and np.array_equal(*runs):
        notes.append(
            "The two runs are identical in every scenario. Check that the second is the run after "
            "the change."
        )
    elif move.standard_error == 0:
        notes.append(
            "The change shows no simulation error: in the tail, one run is a multiple of the other "
            "or the losses are all alike."
        )
    if threshold >= 1:
        notes.append(f"The threshold is {threshold:.0%}. A threshold of 5% is written 0.05.")
    if n_resamples < 200 and move.replicates.size:
        notes.append(f"With only {n_resamples} resamples the standard error is rough.")
    return notes
