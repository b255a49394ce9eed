"""The influence function of a premium: what one more claim of each size adds to it.

The derivative of the compound distribution toward a claim y is E N times the distribution of S′ +
y, where S′ has the count that remains when one claim is singled out: the same Poisson count, or one
policy fewer. So the effect of y is Eψ(S′ + y) − Eψ(S′), with ψ the influence function of the
measure at the distribution of S (Lauer 2017, thesis, chapters 4 and 5; Beutner and Zähle 2018,
section 2.2).
"""

import numpy as np

from riskval.base.arguments import Floats
from riskval.measures import (
    Distortion,
    DistortionMeasure,
    Expectile,
    Measure,
    OneSidedMoment,
    RangeVaR,
    StandardDeviationPrinciple,
    VaR,
)
from riskval.premium import accuracy, lattice
from riskval.premium.accuracy import Compound, Rung, Solution

_MOST_NODES = 400


def normal_effects(total: Compound, quantile: float) -> Floats:
    """The effects on mean + `quantile`·deviation."""
    if total.deviation == 0:
        return total.sizes
    cross = 2 * total.contagion * (total.mean - total.shift)
    return total.sizes * (1 + quantile * (total.sizes + cross) / (2 * total.deviation))


def plug_in_effects(total: Compound, measure: Measure, solution: Solution) -> Floats | None:
    """The effects on the measure of the total; None for a measure of unknown influence."""
    if not solution.rungs:
        return np.zeros(total.sizes.size)
    rung, kept, c = solution.rungs[-1], total.capped(solution.cap), total.contagion
    points, rates = lattice.discretise(kept.sizes, kept.rates[None], rung.step)
    first, others = rung.first, rung.masses
    if c == -1:
        first, others = 0, np.ones(1)
    elif c:
        window = lattice.find_window(points, rates * (1 + c), c / (1 + c), solution.depth)
        first = int(window.first[0])
        others = lattice.masses(points, rates * (1 + c), c / (1 + c), window)[0]

    x = np.arange(first, first + others.size + int(points[-1])) - rung.first
    psi = _influence(x, rung, measure, solution.depth)
    if psi is None:
        return None
    if points.size > _MOST_NODES:
        # Evenly in rank for the many small claims, and in ratio for the few large ones.
        by_rank = points[np.linspace(0, points.size - 1, _MOST_NODES // 2).astype(np.int64)]
        points = np.union1d(by_rank, np.geomspace(points[0], points[-1], _MOST_NODES // 2).round())
    nodes = np.append(0, points).astype(np.int64)
    # Plain sums, since a transform would lose the far tail, where ψ can be vast.
    means = np.array([others @ psi[node : node + others.size] for node in nodes]) / others.sum()
    effects = rung.step * np.interp(kept.sizes / rung.step, nodes, means - means[0])
    return effects + accuracy.linear_tail(measure)[1] * (total.sizes - kept.sizes)


def _influence(x: np.ndarray, rung: Rung, measure: Measure, depth: float) -> Floats | None:
    """ψ up to a constant, at consecutive points `x` that count from the first of the rung."""
    law = rung.masses / rung.masses.sum()
    atoms = np.arange(float(law.size))
    if isinstance(measure, DistortionMeasure):
        at_least = np.append(np.cumsum(law[::-1])[::-1], 0)
        floor = max(depth, 1e-12) if isinstance(measure, Distortion) else depth
        share = at_least[x.clip(0, law.size)].clip(floor, 1)
        # ψ′ is the slope of the distortion. A jump has none, so it is spread over nearby levels.
        spread = 0.1 if isinstance(measure, Distortion) else 1e-3
        half = spread * np.minimum(share, np.maximum(1 - share, 1e-4))
        low, high = share - half, np.minimum(share + half, 1)
        if isinstance(measure, VaR):
            # The distribution counts as a histogram, or the density would depend on where atoms
            # fall.
            middles = np.concatenate([share[:1], (share[1:] + share[:-1]) / 2, share[-1:]])
            low, high = np.minimum(low, middles[1:]), np.maximum(high, middles[:-1])
            reach = 0.1 * min(measure.level, 1 - measure.level)
            measure = RangeVaR(measure.level - reach, measure.level + reach)
        return np.cumsum((measure.dual(high) - measure.dual(low)) / (high - low))
    if isinstance(measure, Expectile):
        root, level = float(measure.of_law(atoms, law)), measure.level
        average = law @ np.where(atoms > root, level, 1 - level)
        return np.where(x > root, level, 1 - level) * (x - root) / average
    mean = law @ atoms
    if isinstance(measure, StandardDeviationPrinciple):
        deviation = np.sqrt(law @ (atoms - mean) ** 2)
        return x + measure.loading * (x - mean) ** 2 / (2 * deviation)
    if isinstance(measure, OneSidedMoment):
        p, unit = measure.order, atoms[-1] - mean
        excess = np.maximum(atoms - mean, 0) / unit
        slope = law @ np.where(excess > 0, excess ** (p - 1), 0)
        own = unit * (np.maximum(x - mean, 0) / unit) ** p / p - slope * x
        return x + measure.loading * (law @ excess**p) ** (1 / p - 1) * own
    return None
