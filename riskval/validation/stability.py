"""Would another seed give another figure? `run_error` has the statistics."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
import scipy
from numpy.typing import ArrayLike

from riskval.base.arguments import (
    MAX_RESAMPLES,
    Floats,
    Seed,
    as_alpha,
    as_count,
    as_generator,
    as_number,
)
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.result import Rated, Result
from riskval.base.status import Status
from riskval.bootstrap.sample import Sample, as_samples, design
from riskval.bootstrap.tail import Cliff, Tail, heavy_weights
from riskval.bootstrap.weighted import resample_samples
from riskval.change.materiality import SCR, PerRun
from riskval.change.pairing import both_sorted, rank_correlation
from riskval.errors import ArgumentError
from riskval.estimators.diagnostics import sample_tail_index
from riskval.measures import Measure, RangeVaR, VaR
from riskval.measures.spelling import as_measure
from riskval.validation.run_error import Basis, Runs
from riskval.validation.shared import FEW, OnScenarios, at_most
from riskval.validation.within_runs import Sampling, pooled, sampling_of

_PILOT, _LIGHT_TAIL, _WORST_COMPARED = 2000, 4, 100


@dataclass(frozen=True)
class RunValue(Result):
    """The measure on so many scenarios, with its bootstrap standard error."""

    n_scenarios: int
    value: float
    standard_error: float


@dataclass(frozen=True)
class Stability(Rated, OnScenarios):
    """The outcome of `stability_test`. Errors are standard errors, as shares of `mean`.

    Attributes
    ----------
    runs, by_size
        Each run, and nested random parts of the first.
    seed_error, bootstrap_error
        The error of a run of `n_scenarios`, from the spread over seeds and from within the runs.
        The first is None for one run.
    error, low, high
        The error that is judged, with its interval at the confidence 1 − 2α.
    basis
        What that error is: the spread over "seeds", the runs' "bootstrap", or on an uneven tail
        that of the "pooled" scenarios.
    scenarios_needed
        The run size at which `error` would equal the tolerance. None on an uneven tail, where the
        error does not fall with the root of that size.
    needed
        Unless the result is green, the run size at which as many seeds would show the error to be
        within the tolerance in about 80% of cases. None where `scenarios_needed` is.
    sampling
        "independent", "stratified" or "dependent": as stated, or as the scenarios seem.
    cliff
        Any jump in the losses near a value at risk.
    """

    mean: float
    seed_error: float | None
    bootstrap_error: float
    error: float
    low: float
    high: float
    n_scenarios: int
    scenarios_needed: int | None
    status: Status
    runs: tuple[RunValue, ...]
    by_size: tuple[RunValue, ...]
    tolerance: float | None
    alpha: float
    measure: Measure
    warnings: tuple[Caveat, ...]
    basis: Basis = "seeds"
    sampling: Sampling = "independent"
    cliff: Cliff | None = None
    needed: int | None = None
    # Whether every two runs could be searched for shared random numbers.
    _seeds_compared: bool = field(default=False, repr=False)
    # Whether the runs had enough different losses to tell how heavy their tail is.
    _tail_fitted: bool = field(default=False, repr=False)


def stability_test(
    runs: Sequence[ArrayLike],
    *,
    tolerance: float | None = None,
    measure: Measure | str = SCR,
    alpha: float = 0.05,
    n_resamples: int = 1000,
    rng: Seed = None,
    weights: PerRun = None,
    groups: PerRun = None,
    stratified: bool = False,
) -> Stability:
    """Test whether the simulation error of a risk measure is within a tolerance.

    Parameters
    ----------
    runs
        The losses of one or more runs of one model, each with a seed of its own.
    tolerance
        The largest standard error accepted, as a share of the measure. Without it, no status.
    measure
        By default the SCR.
    alpha
        The accepted probability of a wrong green, and of a wrong red.
    n_resamples, rng
        The size and the seed of the bootstrap within each run.
    weights, groups
        As in `change_test`.
    stratified
        Whether the scenarios are stratified or quasi-random, which does not always show in them.
        One such run can then be green, but not red.

    Returns
    -------
    Stability
        The `mean`, `seed_error`, `bootstrap_error`, `status` and `scenarios_needed`.

    Raises
    ------
    ArgumentError
        If a run is too small for the measure, two are the same, or a measure is not above zero.

    Examples
    --------
    >>> runs = np.random.default_rng(1).normal(size=(8, 20_000))
    >>> stability_test(runs, tolerance=0.03, rng=1).status
    'green'
    """
    measure, alpha, generator = as_measure(measure), as_alpha(alpha), as_generator(rng)
    n_resamples = as_count(n_resamples, "n_resamples", at_least=2, at_most=MAX_RESAMPLES)
    tolerance = None if tolerance is None else as_number(tolerance, "tolerance", above=0)
    samples, in_tail = checked(runs, measure, weights, groups)

    def valued(run: Sample) -> RunValue:
        draws = resample_samples([run], measure, n_resamples, generator)[0]
        return RunValue(run.size, run.value(measure), float(np.std(draws - draws[0], ddof=1)))

    found = [valued(run) for run in samples]
    by_size = (*map(valued, _parts(samples[0], measure, generator)), found[0])
    values, errors = np.array([(run.value, run.standard_error) for run in found]).T
    whole = Tail.of(pooled(samples), measure)
    # In the pool, a heavy scenario of one run would seem light.
    heaviest = max((Tail.of(run, measure) for run in samples), key=lambda tail: tail.unseen)
    if heaviest.unseen:
        in_pool = heaviest.unseen * heaviest.sample.size / whole.sample.size
        whole = replace(whole, unseen=in_pool, cliff=None)
    evidence = Runs(samples, values, errors, whole, n_resamples)
    sampling = sampling_of(samples)
    if stratified and sampling == "independent":
        sampling = "stratified"
    error, n = evidence.judged(sampling, alpha, generator), min(run.size for run in samples)
    on_tolerance = needed = None
    if tolerance and whole.even and evidence.basis != "pooled":
        on_tolerance = max(math.ceil(n * (error.value / tolerance) ** 2), 1)
        if tolerance < error.high < math.inf:
            needed = math.ceil(_room(len(samples), sampling) * n * (error.high / tolerance) ** 2)
    # Two scramblings of one quasi-random sequence move together, though they are independent.
    in_sequence = all(sampling_of([run]) == "stratified" for run in samples[:2])

    indices = [] if isinstance(measure, VaR | RangeVaR) else [*map(sample_tail_index, samples)]
    caveats = [
        *_shared_seeds(samples, in_sequence),
        *_heavy_tail(indices, measure),
        *_of_the_tail(heaviest, whole, len(samples)),
    ]
    if in_tail < FEW:
        rough = (
            f"Only about {in_tail:.0f} scenarios carry the {measure.label}, so its error is rough. "
            "Add scenarios, or runs with other seeds."
        )
        caveats.append(Caveat("thin_tail", rough, blocks_green=not np.ptp(values)))
    seed_error = evidence.over_seeds(alpha).value if len(samples) > 1 else None
    is_replaced = evidence.basis == "seeds" and error.value != seed_error
    return Stability(
        mean=evidence.mean,
        seed_error=seed_error,
        bootstrap_error=evidence.bootstrap_error,
        error=error.value,
        low=error.low,
        high=error.high,
        n_scenarios=n,
        scenarios_needed=on_tolerance,
        needed=needed,
        status=at_most(tolerance, error.low, error.high),
        runs=tuple(found),
        by_size=by_size,
        tolerance=tolerance,
        alpha=alpha,
        measure=measure,
        warnings=raise_caveats(caveats),
        basis="bootstrap" if is_replaced else evidence.basis,
        sampling=sampling,
        cliff=whole.cliff,
        _tail_fitted=2 * indices.count(None) < len(indices),
        _seeds_compared=len(samples) > 1
        and not in_sequence
        and all(_comparable(*two) for two in combinations(samples, 2)),
        **design(samples),
    )


def checked(
    runs: Sequence[ArrayLike], measure: Measure, weights: PerRun, groups: PerRun
) -> tuple[list[Sample], float]:
    """The runs as samples, and the fewest scenarios that carry the measure in any."""
    samples = as_samples({f"run {i}": run for i, run in enumerate(runs, 1)}, weights, groups)
    in_tail = min((run.tail_count(measure.tail_probability) for run in samples), default=0)
    if in_tail < 2:
        raise ArgumentError(
            f"Each run needs at least 2 scenarios in the tail of the {measure.label}."
        )
    for number, run in enumerate(samples, 1):
        if (value := run.value(measure)) <= 0:
            raise ArgumentError(
                f"In run {number} the {measure.label} is {value:.6g}, but a relative error needs "
                "it above zero."
            )
    for (i, a), (j, b) in combinations(enumerate((run.losses for run in samples), 1), 2):
        alike = a.size == b.size and a.max() == b.max() > a.min() == b.min()
        if alike and np.array_equal(np.sort(a), np.sort(b)):
            raise ArgumentError(
                f"Runs {i} and {j} hold the same losses; each needs a seed of its own."
            )
    return samples, in_tail


def _room(seeds: int, sampling: Sampling) -> float:
    """For the next runs' own interval, whose upper end may lie higher by chance.

    Where the seeds alone decide, the ratio of two such variances has Fisher's F distribution.
    """
    if seeds == 1 or sampling == "independent":
        return 1.5
    return max(float(scipy.special.fdtri(seeds - 1, seeds - 1, 0.8)), 1.5)


def _parts(run: Sample, measure: Measure, rng: np.random.Generator) -> list[Sample]:
    order, parts = rng.permutation(run.n_units), []
    for share in (1 / 16, 1 / 8, 1 / 4, 1 / 2):
        with suppress(ArgumentError):
            parts.append(run.of_units(order[: round(share * order.size)]))
    return [part for part in parts if part.tail_count(measure.tail_probability) >= 5]


def _comparable(first: Sample, second: Sample) -> bool:
    return not both_sorted(first.losses, second.losses)


def _shared_seeds(samples: Sequence[Sample], in_sequence: bool) -> Iterator[Caveat]:
    worst = [run.losses[run.ranked(0, _WORST_COMPARED)[0]] for run in samples]
    for (i, a), (j, b) in combinations(enumerate(samples), 2):
        if _move_together(a, b, 0.99 if in_sequence else 0.2) or _share_losses(worst[i], worst[j]):
            yield Caveat(
                "shared_seeds",
                f"Runs {i + 1} and {j + 1} move together, so they share random numbers, as one "
                "seed at two sizes does. Their spread then understates the error, and cannot show "
                "it to be small. Give each run a seed of its own.",
            )
            return


def _move_together(first: Sample, second: Sample, least: float) -> bool:
    """Whether the rank correlation of their first rows is clearly above 0, and `least`."""
    count = min(first.size, second.size, _PILOT)
    alike = rank_correlation(first.losses[:count], second.losses[:count]) or 0
    return _comparable(first, second) and alike > max(least, 5 / count**0.5)


def _share_losses(first: Floats, second: Floats) -> bool:
    """Whether the worst losses of one recur in the other, in any order, though none is tied."""
    if any(np.unique(losses).size < losses.size for losses in (first, second)):
        return False
    edge = max(first[-1], second[-1])
    fewer, more = sorted((losses[losses >= edge] for losses in (first, second)), key=len)
    return fewer.size >= 5 and bool(np.isin(fewer, more).mean() > 0.8)


def _of_the_tail(heaviest: Tail, whole: Tail, n_runs: int) -> Iterator[Caveat]:
    if heaviest.unseen and n_runs == 1:
        # Its error comes mostly from the rare runs that have a far heavier scenario still.
        yield heavy_weights(heaviest.unseen, heaviest.share, blocks_green=True)
    else:
        yield from (heaviest if heaviest.unseen else whole).caveats()


def _heavy_tail(indices: Sequence[float | None], measure: Measure) -> Iterator[Caveat]:
    index = statistics.median([one or math.inf for one in indices] or [math.inf])
    if index < _LIGHT_TAIL:
        yield Caveat(
            "heavy_tail",
            f"The tail is heavy, with an index of about {index:.1f}. A rare run then gives a far "
            f"larger {measure.label} than those seen, so they cannot show its error to be small. "
            "Test a value at risk instead.",
        )
