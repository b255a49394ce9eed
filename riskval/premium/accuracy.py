"""The risk measure of a compound distribution: the choice of lattice, and its error."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from riskval.base.arguments import Floats
from riskval.errors import ArgumentError
from riskval.measures import (
    Distortion,
    DistortionMeasure,
    ExpectedShortfall,
    Expectile,
    Measure,
    OneSidedMoment,
    RangeVaR,
    StandardDeviationPrinciple,
    VaR,
)
from riskval.measures.base import mass_at_or_above
from riskval.premium import lattice
from riskval.premium.counts import CountLaw

MAX_POINTS = 2**22
# Irrational, so that two lattices share no point and cannot agree through a common error.
_REFINEMENT = math.sqrt(5)
_FINEST_TOLERANCE = 1e-10
_DEPTHS = 10.0 ** -np.arange(1, 281)


@dataclass(frozen=True)
class Compound:
    """Total claims: a certain amount `shift`, plus claims of the ascending `sizes`.

    `rates` are the expected numbers of claims of each size, and `contagion` is the count's.
    """

    sizes: Floats
    rates: Floats
    contagion: float
    shift: float = 0.0

    @classmethod
    def of(cls, sizes: Floats, weights: Floats, count: CountLaw) -> "Compound":
        # Of a fixed number of claims only the differences are random, and need the lattice.
        least = float(sizes[0]) if count.mean == count.most else 0.0
        rates = weights * (count.mean / weights.sum())
        return cls(sizes - least, rates, count.contagion, least * count.mean)

    @cached_property
    def mean(self) -> float:
        return self.shift + float(self.rates @ self.sizes)

    @cached_property
    def deviation(self) -> float:
        return float(moments(self.sizes, self.rates, self.contagion)[1])

    @cached_property
    def frequency(self) -> float:
        """The expected number of claims above zero."""
        return float(self.rates[self.sizes > 0].sum())

    @property
    def chance_of_claim(self) -> float:
        return float(_chance_of_any(np.array(self.frequency), self.contagion))

    def capped(self, cap: float) -> "Compound":
        return self if cap >= self.sizes[-1] else replace(self, sizes=self.sizes.clip(max=cap))


@dataclass(frozen=True)
class Rung:
    """The distribution on one lattice, whose points are shift + step·(first + 0, 1, 2, …).

    `blur` is the variance that splitting the claims has added to the total.
    """

    step: float
    first: int
    masses: Floats
    value: float
    work: int
    blur: float = 0.0


@dataclass(frozen=True)
class Solution:
    """The measure, its error, and the ever finer lattices that led to it.

    Claims above `cap` were cut to it, which leaves the distribution below shift + cap as it is.
    `scale` is the amount to which the tolerance refers. A total that needs no lattice has no rungs.
    """

    value: float
    error: float
    scale: float
    cap: float
    depth: float
    rungs: tuple[Rung, ...]


def moments(sizes: Floats, rates: Floats, contagion: float) -> tuple[Floats, Floats]:
    """The mean and standard deviation of the total, for one row of rates or many."""
    mean = rates @ sizes
    return mean, np.sqrt(np.maximum(rates @ sizes**2 + contagion * mean**2, 0))


def _chance_of_any(frequency: Floats, contagion: float) -> Floats:
    """The probability of at least one claim, from their expected number."""
    if contagion == 0:
        return -np.expm1(-frequency)
    with np.errstate(divide="ignore"):
        return -np.expm1(-np.log1p(np.maximum(contagion * frequency, -1)) / contagion)


def linear_tail(measure: Measure) -> tuple[float, float]:
    """The worst share of which the measure sees the mean alone, and its weight there.

    Claims beyond that quantile can be capped: ρ(S) = ρ(capped S) + weight·E(S − capped S).
    """
    tail = float(measure.tail_probability)
    if isinstance(measure, RangeVaR):
        return 1 - measure.upper, 0.0
    if isinstance(measure, VaR):
        return tail, 0.0
    return (tail, 1 / tail) if isinstance(measure, ExpectedShortfall) else (0.0, 0.0)


def safe_cap(sizes: Floats, rates: Floats, contagion: float, tail: float) -> Floats:
    """An amount that the total exceeds with a probability below `tail`, for each row of rates.

    Either a claim above some size occurs, or the others add up to more than Cantelli's bound.
    """
    larger = rates.sum(axis=-1, keepdims=True) - np.cumsum(rates, axis=-1)
    spare = 0.9999 * tail - _chance_of_any(larger, contagion)
    mean = np.cumsum(rates * sizes, axis=-1)
    variance = np.maximum(np.cumsum(rates * sizes**2, axis=-1) + contagion * mean**2, 0)
    bounds = mean + np.sqrt(variance / np.where(spare > 0, spare, 1))
    return np.where(spare > 0, np.maximum(bounds, sizes), np.inf).min(axis=-1)


def solve_or_coarser(
    total: Compound, measure: Measure, tolerance: float, *, whole_law: bool = False
) -> Solution:
    """A very heavy tail can outgrow the lattice, and is then known far too roughly to need it."""
    try:
        return solve(total, measure, tolerance, whole_law=whole_law)
    except ArgumentError:
        if tolerance >= 0.01:
            raise
        return solve_or_coarser(total, measure, 10 * tolerance, whole_law=whole_law)


def solve(
    total: Compound, measure: Measure, tolerance: float, *, whole_law: bool = False
) -> Solution:
    """Refine the lattice until three in a row agree to the tolerance.

    The error falls with the square of the step where the distribution is smooth, and with the step
    itself where it is lumpy. The estimate assumes the slower rate, so it is usually far too high.
    Unless `whole_law` is asked for, claims too large for the measure to tell apart are capped.
    """
    if tolerance < _FINEST_TOLERANCE:
        raise ArgumentError(
            f"No lattice can meet a tolerance of {tolerance:g}: below {_FINEST_TOLERANCE:g}, "
            "rounding error takes over. Loosen the tolerance."
        )
    if total.frequency == 0 or _sees_no_claim(total, measure):
        found = Solution(total.shift, 0.0, total.shift, math.inf, 1.0, ())
        if whole_law and total.frequency:
            shape = solve(total, StandardDeviationPrinciple(1), tolerance, whole_law=True)
            return replace(found, rungs=shape.rungs)
        return found
    tail, weight = linear_tail(measure)
    cap = math.inf
    if not whole_law and _chance_of_any(total.rates[-1], total.contagion) < tail:
        # With room to spare, so that most resamples can share the cap.
        cap = 2 * float(safe_cap(total.sizes, total.rates, total.contagion, tail)) or math.inf
    kept = total.capped(cap)
    beyond = weight * float(total.rates @ (total.sizes - kept.sizes))
    depth = tail_depth(kept, measure, tolerance)
    unit = _common_unit(kept.sizes)
    # The first lattice has some hundred points, and adds at most a tenth to the variance.
    step = min(
        (12 * kept.deviation + kept.sizes[-1]) / 128,
        kept.deviation * math.sqrt(0.4 / kept.frequency),
    )
    rungs: list[Rung] = []
    while True:
        exact = unit >= step / _REFINEMENT
        rungs.append(on_lattice(kept, measure, unit if exact else step, depth, tolerance, beyond))
        value = rungs[-1].value
        scale = min(value, max(10 * total.deviation, value - total.mean))
        allowed = tolerance * scale
        # A hundredth of the tolerance is set aside for the tail outside the window.
        error = 0.01 * allowed + (0.0 if exact else _lattice_error(rungs, measure))
        if exact or (error <= allowed and allowed > 0):
            value = value if exact or isinstance(measure, VaR) else _extrapolated(rungs)
            return Solution(value, error, scale, cap, depth, tuple(rungs))
        if len(rungs) >= 3 and allowed > 0:
            finer = step / allowed if isinstance(measure, VaR) else math.sqrt(error / allowed) / 2
            needed = rungs[-1].masses.size * (min(finer, step / unit) if unit else finer)
            _refuse_beyond_limit(needed, tolerance)
        step /= _REFINEMENT


def _lattice_error(rungs: list[Rung], measure: Measure) -> float:
    """The error of the last of three or more lattices, with the rounding to its step."""
    if len(rungs) < 3:
        return math.inf
    coarse, middle, fine = (rung.value for rung in rungs[-3:])
    rounding = rungs[-1].step if _rests_on_a_point(rungs[-1], measure) else 0.0
    return max(abs(fine - middle), abs(middle - coarse) / _REFINEMENT, rounding)


def _rests_on_a_point(rung: Rung, measure: Measure) -> bool:
    """Whether one lattice point carries much of the measure, as for a quantile or an atom.

    The value is then rounded to the step, and three lattices can round it alike by chance.
    """
    if isinstance(measure, VaR) or not isinstance(measure, DistortionMeasure):
        return isinstance(measure, VaR)
    at_least = mass_at_or_above(rung.masses)
    weights = -np.diff(measure.dual(at_least / at_least[0]), append=0)
    # The atom at zero lies on every lattice.
    return bool(weights[rung.first == 0 :].max(initial=0) > 0.05)


def _extrapolated(rungs: list[Rung]) -> float:
    """The value at no blur (Richardson), if the last three lie on a line; else the last value."""
    coarse, middle, fine = rungs[-3:]
    if not 0 < 2 * fine.blur < middle.blur < coarse.blur / 2:
        return fine.value
    slope = (middle.value - fine.value) / (middle.blur - fine.blur)
    check = (coarse.value - middle.value) / (coarse.blur - middle.blur)
    return fine.value - slope * fine.blur if abs(check - slope) < 0.2 * slope else fine.value


def on_lattice(
    total: Compound,
    measure: Measure,
    step: float,
    depth: float,
    tolerance: float,
    beyond: float = 0.0,
) -> Rung:
    """The distribution and its measure at one step; `beyond` is the share of capped claims."""
    points, rates = lattice.discretise(total.sizes, total.rates[None], step)
    window = lattice.find_window(points, rates, total.contagion, depth)
    _refuse_beyond_limit(window.size, tolerance)
    masses = lattice.masses(points, rates, total.contagion, window)[0]
    first = int(window.first[0])
    within = float(measure.of_law(np.arange(float(window.size)), masses))
    value = total.shift + step * (first + within) + beyond
    blur = float(step**2 * (rates[0] @ points**2) - total.rates @ total.sizes**2)
    return Rung(step, first, masses, value, window.work, blur)


def tail_depth(total: Compound, measure: Measure, tolerance: float) -> float:
    """A tail probability so small that the measure cannot feel what lies beyond it."""
    share = 1e-3 * min(tolerance, 1e-3)
    tail = linear_tail(measure)[0] or float(measure.tail_probability)
    largest = float(total.rates[total.sizes.searchsorted(total.sizes[-1]) :].sum())
    depth = share * min(largest, total.chance_of_claim, tail, 1 - tail or 1)
    floor = _DEPTHS[-1]
    if isinstance(measure, Expectile):
        depth *= min(measure.level, 1 - measure.level)
    elif isinstance(measure, OneSidedMoment):
        depth *= math.exp(-2 * measure.order) * min(largest, 1) ** min(measure.order - 1, 10)
    elif not isinstance(measure, DistortionMeasure):
        depth /= 100
    elif not linear_tail(measure)[0]:
        # A function of u = 1 − s cannot tell a smaller s from zero.
        depths = _DEPTHS[:15] if isinstance(measure, Distortion) else _DEPTHS
        weights = measure.dual(np.append(depths, total.chance_of_claim))
        felt = weights[:-1] > weights[-1] * share
        if weights[-2] > weights[-1] * tolerance / 100:
            floor, depth = depths[-1], 0.0
        else:
            depth = min(depth, depths[min(int(felt.sum()), depths.size - 1)])
    if depth < floor:
        raise ArgumentError(
            f"No lattice can meet a tolerance of {tolerance:g}: the {measure.label} gives weight "
            f"to totals that are less likely than {floor:g}. Choose a less extreme measure, or "
            "loosen the tolerance."
        )
    return float(depth)


def _sees_no_claim(total: Compound, measure: Measure) -> bool:
    """Whether a claim is too rare for the measure, as for a quantile within the atom at zero."""
    if not isinstance(measure, DistortionMeasure):
        return False
    return bool(measure.dual(np.array([total.chance_of_claim]))[0] == 0)


def _common_unit(sizes: Floats) -> float:
    """An amount of which all sizes are multiples, so that a lattice holds them exactly; or 0."""
    shares, parts = sizes / sizes[-1], 1
    while True:
        off = np.abs(shares * parts - np.rint(shares * parts)) > 5e-14 * parts * shares
        if not off.any():
            return float(sizes[-1]) / parts
        share = Fraction(float(shares[np.argmax(off)])).limit_denominator(MAX_POINTS)
        finer = math.lcm(parts, share.denominator)
        if finer == parts or finer > MAX_POINTS:
            return 0.0
        parts = finer


def _refuse_beyond_limit(points: float, tolerance: float) -> None:
    if points > MAX_POINTS:
        raise ArgumentError(
            f"The lattice cannot meet a tolerance of {tolerance:g}: it would need at least "
            f"{points:,.0f} points, and the limit is {MAX_POINTS:,}. Loosen the tolerance or, for "
            "a very large collective, use the normal approximation."
        )
