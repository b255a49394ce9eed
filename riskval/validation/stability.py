"""Would another seed give another figure?

The spread over m seeds has a χ² law with m − 1 degrees of freedom, whatever the sampling design.
With one run there is the bootstrap alone. Its error for a quantile rests on the r scenarios that
one standard error spans, which is √k with k beyond it. In large samples that is as good as 1.77r
degrees of freedom. Smaller ones more often overstate the error, so the interval's upper end has
1.5r, and its lower end half of that.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from riskval._arguments import MAX_RESAMPLES, Seed, as_alpha, as_count, as_generator, as_number
from riskval._caveats import Caveat, raise_caveats
from riskval._result import Rated, Result
from riskval._status import Status
from riskval.bootstrap.sample import Sample, as_samples, design
from riskval.bootstrap.weighted import resample_samples
from riskval.change.materiality import SCR, PerRun
from riskval.change.pairing import both_sorted, rank_correlation
from riskval.errors import ArgumentError
from riskval.estimators.diagnostics import sample_tail_index
from riskval.measures import Measure, RangeVaR, VaR
from riskval.measures.spelling import as_measure
from riskval.validation._shared import FEW, OnScenarios, at_most

_PILOT, _LIGHT_TAIL = 2000, 4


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
        The one of these that is judged, with its interval at the confidence 1 − 2α.
    scenarios_needed
        The run size at which `error` would equal the tolerance.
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
    # Whether every two runs could be searched for shared random numbers.
    _seeds_compared: bool = field(default=False, repr=False)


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
    sizes, values, errors = np.array([(r.n_scenarios, r.value, r.standard_error) for r in found]).T
    mean, n = float(np.average(values, weights=sizes)), int(sizes.min())
    # A run's variance falls with its size, so all are brought to the size of the smallest.
    within = math.sqrt(np.mean(sizes * errors**2) / n) / mean
    between = None
    if len(found) > 1:
        between = math.sqrt(sizes @ (values - mean) ** 2 / (len(found) - 1) / n) / mean
    # Runs that agree exactly sit on an atom of the law, which says little of the next one.
    by_seeds = bool(np.ptp(values))
    if between is not None and by_seeds:
        error = between
        freedom_above = freedom_below = len(found) - 1.0
    else:
        error = within
        freedom_above = sum(_freedom(run, measure, n_resamples) for run in samples)
        freedom_below = freedom_above / 2
    low = error * math.sqrt(freedom_below / chdtri(freedom_below, alpha))
    high = error * math.sqrt(freedom_above / chdtri(freedom_above, 1 - alpha))

    caveats = [*_shared_seeds(samples), *_heavy_tail(samples, measure)]
    if in_tail < FEW:
        rough = (
            f"Only about {in_tail:.0f} scenarios carry the {measure.label}, so its error is rough. "
            "Add scenarios, or runs with other seeds."
        )
        caveats.append(Caveat("thin_tail", rough, blocks_green=not by_seeds))
    return Stability(
        mean=mean,
        seed_error=between,
        bootstrap_error=within,
        error=error,
        low=low,
        high=high,
        n_scenarios=n,
        scenarios_needed=max(math.ceil(n * (error / tolerance) ** 2), 1) if tolerance else None,
        status=at_most(tolerance, low, high),
        runs=tuple(found),
        by_size=(*map(valued, _parts(samples[0], measure, generator)), found[0]),
        tolerance=tolerance,
        alpha=alpha,
        measure=measure,
        warnings=raise_caveats(caveats),
        _seeds_compared=len(samples) > 1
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


def _freedom(run: Sample, measure: Measure, n_resamples: int) -> float:
    """The degrees of freedom that a run's bootstrap error is as good as."""
    share = float(measure.tail_probability)
    spanned = math.sqrt(run.tail_count(measure.tail_probability))
    if run.weights is not None and isinstance(measure, VaR):
        edge = run.weights[run.ranked(share)[0][-FEW:]]
        spanned = min(spanned, run.share_error(share) / edge.mean())
    return 1 / (1 / max(1.5 * spanned, 1) + 1 / n_resamples)


def _parts(run: Sample, measure: Measure, rng: np.random.Generator) -> list[Sample]:
    order, parts = rng.permutation(run.n_units), []
    for share in (1 / 16, 1 / 8, 1 / 4, 1 / 2):
        with suppress(ArgumentError):
            parts.append(run.of_units(order[: round(share * order.size)]))
    return [part for part in parts if part.tail_count(measure.tail_probability) >= 5]


def _comparable(first: Sample, second: Sample) -> bool:
    return first.size == second.size and not both_sorted(first.losses, second.losses)


def _shared_seeds(samples: Sequence[Sample]) -> Iterator[Caveat]:
    for (i, a), (j, b) in combinations(enumerate(samples, 1), 2):
        if not _comparable(a, b):
            continue
        if (rank_correlation(a.losses[:_PILOT], b.losses[:_PILOT]) or 0) > max(
            0.2, 5 / a.size**0.5
        ):
            yield Caveat(
                "shared_seeds",
                f"Runs {i} and {j} move together, so they share random numbers. Their spread then "
                "understates the error, and cannot show it to be small. Give each run a seed of "
                "its own.",
            )
            return


def _heavy_tail(samples: Sequence[Sample], measure: Measure) -> Iterator[Caveat]:
    if isinstance(measure, VaR | RangeVaR):
        return
    index = statistics.median(sample_tail_index(run) or math.inf for run in samples)
    if index < _LIGHT_TAIL:
        yield Caveat(
            "heavy_tail",
            f"The tail is heavy, with an index of about {index:.1f}. A rare run then gives a far "
            f"larger {measure.label} than those seen, so they cannot show its error to be small. "
            "Test a value at risk instead.",
        )
