"""Changes beyond one pair of runs: against a bare figure, and several in a row."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import as_alpha, as_number
from riskval.base.caveats import Caveat, holding, merged
from riskval.bootstrap.sample import Sample, as_samples
from riskval.change.bounds import Bounds
from riskval.change.materiality import (
    ChangeTest,
    PerRun,
    bounds_of,
    change_test,
    p_values,
    verdict,
)
from riskval.measures.spelling import as_measure

# A run's scenarios, or just its figure.
Given: TypeAlias = Sample | float
UNTESTED = Caveat(
    "untested",
    "A bare figure has no known simulation error, so it is compared but not tested. Supply the "
    "run's scenarios.",
)


def as_given(runs: Mapping[str, ArrayLike], weights: PerRun, groups: PerRun) -> list[Given]:
    """Each run checked. A single number is a bare figure, and has no weights or groups."""
    bare = [np.isscalar(run) for run in runs.values()]

    def of_samples(given: PerRun) -> Any:
        if isinstance(given, list | tuple) and len(given) == len(runs):
            return [own for own, is_bare in zip(given, bare, strict=True) if not is_bare]
        return given

    scenarios = {name: run for name, run in runs.items() if not np.isscalar(run)}
    samples = iter(
        as_samples(scenarios, of_samples(weights), of_samples(groups)) if scenarios else ()
    )
    return [
        as_number(run, name, above=0) if np.isscalar(run) else next(samples)
        for name, run in runs.items()
    ]


def samples_of(runs: Sequence[Given]) -> list[Sample]:
    return [run for run in runs if isinstance(run, Sample)]


def compared(first: Given, second: Given, **options: Any) -> ChangeTest:
    """`change_test`, with its caveats held. With a bare figure, the change is taken as exact."""
    if isinstance(first, Sample) and isinstance(second, Sample):
        with holding():
            return change_test(
                first.losses,
                second.losses,
                weights=(first.weights, second.weights),
                groups=(first.groups, second.groups),
                **options,
            )
    measure, alpha = as_measure(options["measure"]), as_alpha(options["alpha"])
    before, after = (
        run.value(measure) if isinstance(run, Sample) else run for run in (first, second)
    )
    bounds = Bounds(after / as_number(before, f"The {measure.label} before", above=0) - 1, 0.0)
    threshold = as_number(options["threshold"], "threshold", above=0)
    return ChangeTest(
        before=before,
        after=after,
        **_judged(bounds, threshold, alpha),
        n_scenarios=0,
        n_before=0,
        n_after=0,
        before_low=before,
        before_high=before,
        after_low=after,
        after_high=after,
        rank_correlation=None,
        threshold=threshold,
        alpha=alpha,
        confidence_level=round(1 - 2 * alpha, 12),
        power=0.8,
        measure=measure,
        paired=False,
        error_method="bootstrap",
        n_resamples=0,
        warnings=(UNTESTED,),
        replicates=np.empty(0),
    )


def compounded(tests: Sequence[ChangeTest], opening: Bounds, like: ChangeTest) -> ChangeTest:
    """The `opening` change and then those `tests`, with the settings and the end of `like`.

    How their errors depend on each other is not known, so the errors and the ends add up.
    """
    parts = [opening, *map(bounds_of, tests)]
    factor = math.prod(1 + part.change for part in parts)
    error = sum(part.error * abs(factor / (1 + part.change or 1)) for part in parts)
    normal = Bounds(factor - 1, error)
    ends = np.prod(1 + np.array([part.interval(like.alpha) for part in parts]), axis=0) - 1
    low, high = normal.interval(like.alpha)
    bounds = replace(normal, down=max(low - ends[0], 0), up=max(ends[1] - high, 0))
    own = (1 + opening.change) * math.prod(test.after / test.before for test in tests)
    return replace(
        like,
        # What the figure would be now, had none of these changes been made.
        before=like.after / (own or 1),
        **_judged(bounds, like.threshold, like.alpha),
        warnings=merged(caveat for test in tests for caveat in test.warnings),
    )


def without_signs(
    steps: Sequence[tuple[float, ChangeTest]], opening: Bounds, like: ChangeTest
) -> ChangeTest:
    """The sum of the `opening` change and of those `steps`, each by its size times its weight.

    The errors and the ends add up, which also covers the noise in the size of a change near zero.
    """
    change, error = abs(opening.change), opening.error
    below = above = 0.0
    for weight, test in steps:
        change, error = change + weight * abs(test.change), error + weight * test.standard_error
        # What an uneven tail adds to the normal interval, towards zero and away from it.
        low, high = Bounds(test.change, test.standard_error).interval(like.alpha)
        down, up = (low - test.low, test.high - high)[:: 1 if test.change >= 0 else -1]
        far_side = max(-test.low, test.high) - max(-low, high)
        below, above = below + weight * max(down, 0), above + weight * max(up, far_side, 0)
    # `like` is the net sum, which compounds and so may be a little larger.
    bounds = Bounds(max(change, abs(like.change)), error, down=below, up=above)
    return replace(like, **_judged(bounds, like.threshold, like.alpha))


def _judged(bounds: Bounds, threshold: float, alpha: float) -> dict[str, Any]:
    """The fields of a test that follow from its bounds."""
    low, high = bounds.interval(alpha)
    p_immaterial, p_material = p_values(bounds, threshold)
    return {
        "change": bounds.change,
        "standard_error": bounds.error,
        "low": low,
        "high": high,
        "p_immaterial": p_immaterial,
        "p_material": p_material,
        "verdict": verdict(p_immaterial, p_material, alpha),
        "smallest_immaterial_threshold": max(-low, high),
        "scenarios_needed": None,
        "needed": None,
        "_bounds": bounds,
    }
