"""The relative change of a measure between two runs, with its simulation error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskval.base.arguments import Floats
from riskval.bootstrap.influence import unit_errors
from riskval.bootstrap.sample import Sample, same_groups
from riskval.bootstrap.tail import Tail
from riskval.bootstrap.weighted import resample_samples
from riskval.change.bounds import ROUNDING, Bounds
from riskval.change.smoothing import ChangeEstimator, bias_of, resample_windows, windows, with_kink
from riskval.errors import ArgumentError
from riskval.measures import Measure, RangeVaR

ErrorMethod = Literal["bootstrap", "folded", "asymptotic"]
FEWEST_TAIL_SCENARIOS = 2
ADVISED_TAIL_SCENARIOS = 20


@dataclass(frozen=True)
class Move:
    """The measure in both runs and its relative change, each with a standard error."""

    values: tuple[float, float]
    errors: tuple[float, float]
    change: float
    standard_error: float
    replicates: Floats
    tail_scenarios: float
    smoothed_over: RangeVaR | None
    tails: tuple[Tail, ...]
    bounds: Bounds


def estimate_change(
    runs: Sequence[Sample],
    measure: Measure,
    paired: bool,
    error_method: ErrorMethod,
    n_resamples: int,
    rng: np.random.Generator,
    estimator: ChangeEstimator = "empirical",
) -> Move:
    """The change between checked runs; refuses data that cannot give one."""
    first, second, in_tail = checked_values(runs, measure, paired)
    tails = tuple(Tail.of(run, measure) for run in runs)
    means = windows(runs, measure) if estimator == "smoothed" else []
    normal = all(tail.even and not tail.unseen for tail in tails)
    if means and any(tail.rough for tail in tails):
        # A mean across an atom or a gap is not that of the quantile.
        means = []
    # From here on, the last axis has the figure tested, and then the wider window if there is one.
    before, after = np.array(
        [checked_values(runs, m, paired)[:2] for m in means] or [(first, second)]
    ).T
    changes = (after - before) / before
    if error_method == "asymptotic" and normal:
        tested: Sequence[Measure] = means or (measure,)
        old, new = (np.array([unit_errors(run, m) for m in tested]).T for run in runs)
        errors, replicates = [np.linalg.norm(own[:, 0]) for own in (old, new)], np.empty(0)
        parts = new - after / before * old if paired else np.vstack([new, after / before * old])
        error, gap_error = np.linalg.norm(_with_gap(parts / before), axis=0)
    else:
        draws = np.concatenate(
            [
                resample_windows(together, means, n_resamples, rng)
                if means
                else resample_samples(together, measure, n_resamples, rng)[..., None]
                for together in ([runs] if paired else [runs[:1], runs[1:]])
            ]
        )
        if draws[0].min() <= 0:
            raise ArgumentError(
                f"The {measure.label} before the change, {first:.6g}, is within simulation error "
                "of zero, so a relative change has no meaning."
            )
        errors, ratios = list(draws[..., 0].std(axis=1, ddof=1)), draws[1] / draws[0] - 1
        replicates, spread = ratios[:, 0], np.abs(ratios) if error_method == "folded" else ratios
        error, gap_error = (column.std(ddof=1) for column in _with_gap(spread).T)
    gap = float(changes[-1] - changes[0])
    error = with_kink(error, gap, gap_error) if means else error
    error = float(error) if error > ROUNDING else 0.0
    bounds = Bounds.of(float(changes[0]), error, replicates[:0] if normal else replicates, tails)
    return Move(
        values=(first, second),
        errors=(float(errors[0]), float(errors[1])),
        change=float(changes[0]),
        standard_error=error,
        replicates=replicates,
        tail_scenarios=in_tail,
        smoothed_over=means[0] if means else None,
        tails=tails,
        bounds=bounds.less(bias_of(gap, gap_error)),
    )


def _with_gap(columns: Floats) -> Floats:
    return np.stack([columns[:, 0], columns[:, -1] - columns[:, 0]], axis=1)


def checked_values(
    runs: Sequence[Sample], measure: Measure, paired: bool
) -> tuple[float, float, float]:
    """The measure in both runs and the size of the thinner tail, if they can be compared."""
    if paired and runs[0].size != runs[1].size:
        raise ArgumentError(
            f"Paired runs need the same scenarios, but before has {runs[0].size:,} and after has "
            f"{runs[1].size:,}. Set paired to false for runs of different sizes."
        )
    if paired and not same_groups(runs):
        raise ArgumentError("Paired runs need the same groups. Set paired to false if they differ.")
    n, tail = min(run.size for run in runs), measure.tail_probability
    in_tail = min(run.tail_count(tail) for run in runs)
    if in_tail < FEWEST_TAIL_SCENARIOS and not all(run.plain for run in runs):
        raise ArgumentError(
            f"With their weights and groups, the scenarios that carry the {measure.label} are "
            f"worth only {in_tail:.2g} independent ones. The test needs at least "
            f"{FEWEST_TAIL_SCENARIOS}, and is reliable from about {ADVISED_TAIL_SCENARIOS}."
        )
    if in_tail < FEWEST_TAIL_SCENARIOS:
        raise ArgumentError(
            f"{n:,} scenarios are too few for the {measure.label}: the test needs at least "
            f"{math.ceil(FEWEST_TAIL_SCENARIOS / tail):,}, and is reliable from about "
            f"{math.ceil(ADVISED_TAIL_SCENARIOS / tail):,}."
        )
    before, after = (run.value(measure) for run in runs)
    if before <= 0:
        raise ArgumentError(
            f"The {measure.label} before the change is {before:.6g}. A relative change needs it "
            "above zero: check that the values are losses, and the current own funds."
        )
    return before, after, in_tail
