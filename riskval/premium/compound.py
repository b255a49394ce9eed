"""The distribution of total claims, by the fast Fourier transform and by Panjer's recursion."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import Floats, as_number, as_sample
from riskval.base.result import Result
from riskval.errors import ArgumentError
from riskval.measures import ExpectedShortfall, Measure
from riskval.measures.spelling import as_measure
from riskval.premium import accuracy, lattice
from riskval.premium.accuracy import Compound, Rung, Solution
from riskval.premium.counts import CountLaw, as_count_law

TOLERANCE = 1e-4
_MEASURE = ExpectedShortfall(0.995)
_MOST_TERMS = 2**19
_MOST_PRODUCTS = 2e10


@dataclass(frozen=True)
class CompoundLaw(Result):
    """The distribution of total claims on a lattice.

    Attributes
    ----------
    measure, value
        The risk measure for which the lattice was made, and its value.
    numerical_error
        An estimate, on the safe side, of the lattice's error in `value`; None for a given step.
    step
        The distance between atoms; 0 if the total is certain.
    atoms, masses
        The distribution. ``other_measure(law.atoms, law.masses)`` applies any other measure, though
        with no promise of accuracy.
    valid_below
        Infinite, except in the distribution that comes with a premium: there a claim too large for
        the measure to tell from a smaller one may have been capped, which alters the distribution
        from here on.
    """

    measure: Measure
    value: float
    numerical_error: float | None
    step: float
    atoms: Floats = field(repr=False, compare=False)
    masses: Floats = field(repr=False, compare=False)
    valid_below: float = field(default=math.inf, repr=False)

    def exceedance(self, amounts: ArrayLike) -> Floats:
        """The probability that total claims are above each amount.

        Parameters
        ----------
        amounts
            In the unit of the claims.

        Returns
        -------
        ndarray
            A probability for each.

        Examples
        --------
        >>> compound_law([100, 200], CountLaw.fixed(3)).exceedance([300, 500]).round(3)
        array([0.875, 0.125])
        """
        above = np.append(np.cumsum(self.masses[::-1])[::-1], 0)
        nudged = np.asarray(amounts, dtype=np.float64) + 1e-9 * self.step
        return above[self.atoms.searchsorted(nudged, "right")] / above[0]


def compound_law(
    claims: ArrayLike,
    count: CountLaw,
    measure: Measure | str = _MEASURE,
    *,
    weights: ArrayLike | None = None,
    tolerance: float = TOLERANCE,
    step: float | None = None,
) -> CompoundLaw:
    """The distribution of Y₁ + … + Y_N by the fast Fourier transform, and a risk measure of it.

    Parameters
    ----------
    claims, weights
        The distribution of a claim Y: a sample, or atoms with weights. None may be negative.
    count
        The distribution of N, which is independent of the claims.
    measure
        The measure that the lattice must get right.
    tolerance
        The numerical error allowed, as a share of the measure's value. For a large collective
        it is a share of ten standard deviations of the total, so that the loading keeps its digits.
    step
        A step of your own in place of the automatic one, to compare with another program.

    Returns
    -------
    CompoundLaw
        The measure's `value` with its `numerical_error`, and the distribution's `atoms` and
        `masses`.

    Raises
    ------
    ArgumentError
        If a claim is negative or none is positive, an argument is invalid, or no lattice within the
        limit meets `tolerance` or has this `step`.

    Examples
    --------
    >>> from riskval import VaR
    >>> compound_law([100, 200], CountLaw.fixed(3), VaR(0.8)).value
    500.0
    """
    total, measure = _checked(claims, weights, count), as_measure(measure)
    tolerance = as_tolerance(tolerance)
    if step is None or total.frequency == 0:
        return law_of(total, measure, accuracy.solve(total, measure, tolerance, whole_law=True))
    depth = accuracy.tail_depth(total, measure, tolerance)
    rung = accuracy.on_lattice(total, measure, _as_step(step, total), depth, tolerance)
    return _on_rung(total, measure, rung, None)


def panjer(
    claims: ArrayLike,
    count: CountLaw,
    measure: Measure | str = _MEASURE,
    *,
    step: float,
    weights: ArrayLike | None = None,
) -> CompoundLaw:
    """The distribution of `compound_law` by Panjer's (1981) recursion: a slow cross-check.

    With rⱼ the expected number of claims of j steps and c the count's contagion,
    pₖ = Σⱼ (c + (1 − c) j/k) rⱼ pₖ₋ⱼ / (1 + c Σⱼ rⱼ). The terms are rescaled on the way, so the
    recursion starts even where P(S = 0) underflows. For a binomial or fixed count it subtracts
    and can lose all its digits; that is detected and refused.

    Parameters
    ----------
    claims, count, measure, weights
        As in `compound_law`.
    step
        The distance between the lattice's points.

    Returns
    -------
    CompoundLaw
        With no estimate of the `numerical_error`.

    Raises
    ------
    ArgumentError
        If the step is too fine, the recursion is unstable, and as `compound_law` does.

    Examples
    --------
    >>> panjer([100, 200], CountLaw.poisson(2), "var(99%)", step=100).value
    900.0
    """
    total, measure = _checked(claims, weights, count), as_measure(measure)
    if total.frequency == 0:
        return compound_law(claims, count, measure, weights=weights)
    step, c = _as_step(step, total), total.contagion
    points, rates = lattice.discretise(total.sizes, total.rates[None], step)
    depth = accuracy.tail_depth(total, measure, 1e-6)
    size = int(lattice.find_window(points, rates, c, depth).last[0]) + 1
    if size > _MOST_TERMS or size * points.size > _MOST_PRODUCTS:
        raise ArgumentError(
            f"Panjer's recursion would need {size:,} terms of {points.size:,} products each; the "
            f"limits are {_MOST_TERMS:,} terms and {_MOST_PRODUCTS:,.0f} products. Widen the step."
        )
    masses = _recurse(points.astype(np.int64), rates[0], c, size)
    mean = step * (masses @ np.arange(size))
    if not (masses.min() > -1e-12 and math.isclose(mean, total.rates @ total.sizes, rel_tol=1e-6)):
        raise ArgumentError(
            f"Panjer's recursion is unstable for this {count.name} count; use compound_law."
        )
    masses = masses.clip(0)
    value = total.shift + step * float(measure.of_law(np.arange(float(size)), masses))
    return _on_rung(total, measure, Rung(step, 0, masses, value, size), None)


def _recurse(points: np.ndarray, rates: Floats, c: float, size: int) -> Floats:
    reach = int(points[-1])
    terms = np.zeros(reach + size)
    terms[reach] = 1
    with np.errstate(all="ignore"):
        factors = np.array([c * rates, (1 - c) * points * rates]) / (1 + c * rates.sum())
        for k in range(1, size):
            constant, falling = factors @ terms[reach + k - points]
            terms[reach + k] = constant + falling / k
            if terms[reach + k] > 1e200:
                terms /= 1e200
        return terms[reach:] / terms.sum()


def law_of(total: Compound, measure: Measure, solution: Solution) -> CompoundLaw:
    """The finest distribution of a solution."""
    if not solution.rungs:
        return CompoundLaw(measure, solution.value, 0.0, 0.0, np.array([total.shift]), np.ones(1))
    law = _on_rung(total, measure, solution.rungs[-1], solution.error)
    limit = total.shift + solution.cap - law.step if solution.cap < total.sizes[-1] else math.inf
    return replace(law, value=solution.value, valid_below=limit)


def _on_rung(total: Compound, measure: Measure, rung: Rung, error: float | None) -> CompoundLaw:
    atoms = total.shift + rung.step * (rung.first + np.arange(rung.masses.size))
    return CompoundLaw(
        measure, rung.value, error, rung.step, atoms, rung.masses / rung.masses.sum()
    )


def as_claims(claims: ArrayLike, name: str = "claims") -> Floats:
    """Amounts of which none is negative and at least one is positive."""
    amounts = as_sample(claims, name, min_size=0)
    if amounts.size and amounts.min() < 0:
        at = int(np.argmax(amounts < 0))
        raise ArgumentError(
            f"{name} has the negative amount {amounts[at]:g} at position {at}. Net recoveries "
            "and reversals against the claims that they belong to."
        )
    if not amounts.size or amounts.max() == 0:
        raise ArgumentError("There are no claims above zero, so no premium can be estimated.")
    if amounts.max() < 1e-100:
        raise ArgumentError(f"All of {name} lie below 1e-100; state them in a smaller unit.")
    return amounts


def as_tolerance(tolerance: object) -> float:
    return as_number(tolerance, "tolerance", above=0, at_most=0.1)


def _as_step(step: float, total: Compound) -> float:
    step = as_number(step, "step", above=0)
    largest, width = total.sizes[-1], max(total.sizes[-1], 4 * total.deviation)
    if not width / accuracy.MAX_POINTS <= step <= 1e6 * largest:
        raise ArgumentError(
            f"A step of {step:g} is out of scale with claims of up to {largest:g}: a lattice "
            f"has at most {accuracy.MAX_POINTS:,} points."
        )
    return step


def _checked(claims: ArrayLike, weights: ArrayLike | None, count: CountLaw) -> Compound:
    amounts = as_claims(claims)
    shares = np.ones(amounts.size) if weights is None else as_sample(weights, "weights")
    if shares.size != amounts.size:
        raise ArgumentError(f"There are {amounts.size:,} claims but {shares.size:,} weights.")
    if shares.min() < 0 or shares.max() == 0:
        raise ArgumentError("weights must not be negative, and not all zero.")
    sizes, which = np.unique(amounts[shares > 0], return_inverse=True)
    summed = np.bincount(which, shares[shares > 0]).astype(np.float64)
    return Compound.of(sizes, summed, as_count_law(count))
