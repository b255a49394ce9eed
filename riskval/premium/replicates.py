"""Bootstrap replicates of a premium, in batches of bounded memory."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from riskval.base.arguments import Floats
from riskval.bootstrap.weights import Scheme, batch_sizes
from riskval.errors import ArgumentError
from riskval.measures import Measure, VaR
from riskval.premium import accuracy, lattice
from riskval.premium.accuracy import Compound, Rung, Solution
from riskval.premium.experience import Experience

# Lattice points and random numbers over all resamples: a few minutes on one core.
MAX_WORK = 5_000_000_000
_BATCH_ROWS = 256
_BATCH_CELLS = 1 << 20
_CACHE_CELLS = 1 << 15
# A resample that needs a lattice of its own costs about as much as so many points.
_OWN_LATTICE = 100_000
# A resample may err by this share of the standard error, or this multiple of the tolerance.
_SHARE_OF_ERROR, _MOST_SLACK = 0.03, 30


def normal_replicates(
    data: Experience, quantile: float, scheme: Scheme, n_resamples: int, rng: np.random.Generator
) -> Floats:
    """Replicates of mean + `quantile`·deviation."""
    data = data.grouped()
    refuse_beyond_limit(n_resamples, data.draws(scheme))
    total, found = data.total, []
    for rates in _batches(data, scheme, n_resamples, rng):
        mean, deviation = accuracy.moments(total.sizes, rates, total.contagion)
        found.append(total.shift + mean + quantile * deviation)
    return np.concatenate(found)


def plug_in_replicates(
    data: Experience,
    measure: Measure,
    solution: Solution,
    tolerance: float,
    rough_error: float,
    scheme: Scheme,
    n_resamples: int,
    rng: np.random.Generator,
) -> Floats:
    """Replicates of the measure of the compound distribution.

    They share a lattice as coarse as `rough_error`, a first standard error, allows, and are moved
    by what that lattice gets wrong on the data themselves.
    """
    allowed = tolerance * solution.scale
    slack = _SHARE_OF_ERROR * rough_error
    rung = _coarsest(solution, measure, min(max(slack, allowed), _MOST_SLACK * allowed))
    data = data.grouped()
    total, (tail, _) = data.total, accuracy.linear_tail(measure)
    if total.frequency == 0:
        return np.full(n_resamples, solution.value)
    capped = solution.cap < total.sizes[-1]
    work = (rung.work if rung else 0) + (_OWN_LATTICE if capped or rung is None else 0)
    refuse_beyond_limit(n_resamples, work + data.draws(scheme))

    found = []
    for rates in _batches(data, scheme, n_resamples, rng):
        values, apart = np.empty(len(rates)), np.full(len(rates), rung is None)
        if capped:
            apart = accuracy.safe_cap(total.sizes, rates, total.contagion, tail) > solution.cap
        if rung and not apart.all():
            shared = _on_shared_lattice(total, rates[~apart], measure, rung.step, solution)
            values[~apart] = np.maximum(shared + (solution.value - rung.value), total.shift)
        for row in np.flatnonzero(apart):
            values[row] = _on_own_lattice(data, rates[row], measure, _MOST_SLACK * tolerance)
        # The transform's rounding must not pass for variety among the resamples.
        values[np.abs(values - solution.value) < 1e-9 * solution.scale] = solution.value
        found.append(values)
    return np.concatenate(found)


def _batches(
    data: Experience, scheme: Scheme, n_resamples: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Their size depends on the data alone, so that both methods see the same resamples."""
    rows = min(max(_BATCH_CELLS // data.draws(scheme), 1), _BATCH_ROWS)
    for count in batch_sizes(n_resamples, 1, rows):
        yield data.resample(scheme, count, rng)


def _coarsest(solution: Solution, measure: Measure, allowed: float) -> Rung | None:
    chosen = None
    for rung in reversed(solution.rungs):
        rounding = rung.step if isinstance(measure, VaR) else 0
        if chosen and max(abs(rung.value - solution.value), rounding) > allowed:
            break
        chosen = rung
    return chosen


def _on_shared_lattice(
    total: Compound, rates: Floats, measure: Measure, step: float, solution: Solution
) -> Floats:
    sizes = total.capped(solution.cap).sizes
    beyond = accuracy.linear_tail(measure)[1] * (rates @ (total.sizes - sizes))
    points, on_points = lattice.discretise(sizes, rates, step)
    window = lattice.find_window(points, on_points, total.contagion, solution.depth)
    if window.size > 4 * accuracy.MAX_POINTS:
        raise ArgumentError(
            f"A resample needs a lattice of {window.size:,} points. Loosen the tolerance."
        )
    atoms, within = np.arange(float(window.size)), np.empty(len(rates))
    chunk = math.ceil(_CACHE_CELLS / window.size)
    for start in range(0, len(rates), chunk):
        rows = slice(start, start + chunk)
        masses = lattice.masses(points, on_points[rows], total.contagion, window.take(rows))
        within[rows] = measure.of_law(atoms, masses)
    return total.shift + step * (window.first + within) + beyond


def _on_own_lattice(data: Experience, rates: Floats, measure: Measure, tolerance: float) -> float:
    if not rates.any():
        return 0.0
    count = replace(data.count, mean=float(rates.sum())) if data.estimated else data.count
    total = Compound.of(data.sizes[rates > 0], rates[rates > 0], count)
    return accuracy.solve(total, measure, min(tolerance, 0.1)).value


def refuse_beyond_limit(n_resamples: int, work: int) -> None:
    if n_resamples * work > MAX_WORK:
        raise ArgumentError(
            f"{n_resamples:,} resamples of {work:,} lattice points and random numbers each are "
            f"beyond the limit of {MAX_WORK:,} in all. Use at most {MAX_WORK // work:,} "
            "resamples, or a looser tolerance."
        )
