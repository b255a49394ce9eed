"""What follows from a premium estimate: pooling, and the effect of the largest claim."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from riskval.base.arguments import Streams, as_number
from riskval.base.caveats import holding
from riskval.base.result import Result
from riskval.errors import ArgumentError
from riskval.premium import accuracy
from riskval.premium.accuracy import Compound
from riskval.premium.result import Premium, PremiumMethod, TailModel

# Enough for a curve in a figure.
_CURVE_TOLERANCE = 1e-3


@dataclass(frozen=True)
class SizePoint(Result):
    """The totals of a collective that is `multiple` times as large."""

    multiple: float
    plug_in: float
    normal: float
    expected_claims: float


@dataclass(frozen=True)
class LargestClaim(Result):
    """The total premium had the largest claim not occurred, or been twice as large.

    `without` is None if no other claim would remain.
    """

    amount: float
    without: float | None
    doubled: float


def premium_by_size(
    premium: Premium, multiples: Iterable[float] = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100)
) -> tuple[SizePoint, ...]:
    """The premium of smaller and larger collectives of independent risks like those observed.

    A multiple is rounded to a whole number of policies or trials. One whose lattice would be too
    large is left out. The figures are plug-in ones, with no fitted tail.

    Parameters
    ----------
    premium
        What `individual_premium` or `collective_premium` gave.
    multiples
        Of the collective's size.

    Returns
    -------
    tuple of SizePoint
        By ascending multiple.

    Raises
    ------
    ArgumentError
        If a multiple is not above zero.

    Examples
    --------
    >>> from riskval import collective_premium
    >>> premium = collective_premium([50] * 20, "var(99%)", observed_periods=10, n_resamples=0)
    >>> [(point.multiple, point.plug_in) for point in premium_by_size(premium, [1, 10])]
    [(1.0, 300.0), (10.0, 1550.0)]
    """
    data, quantile = premium._experience, premium.measure.standard_normal()
    whole = data.count.most or premium.n_policies
    wanted = {as_number(multiple, "A multiple", above=0) for multiple in multiples}
    if whole:
        wanted = {max(round(multiple * whole), 1) / whole for multiple in wanted}
    points = []
    for multiple in sorted(wanted):
        try:
            total = replace(data, count=data.count.over(multiple)).total
            tolerance = max(premium.tolerance, _CURVE_TOLERANCE)
            value = accuracy.solve(total, premium.measure, tolerance).value
        except ArgumentError:
            continue
        if (
            multiple == 1
            and premium.method == "plug_in"
            and premium.tail == "none"
            and not data.large
        ):
            value = premium.total
        normal = total.mean + quantile * total.deviation
        points.append(SizePoint(multiple, value, normal, total.mean))
    return tuple(points)


def largest_claim_effect(premium: Premium) -> LargestClaim:
    """How much the estimate owes to its largest claim, with no fitted tail.

    Without that claim, its policy still counts as observed, and an estimated rate falls by one
    claim.

    Parameters
    ----------
    premium
        What `individual_premium` or `collective_premium` gave.

    Returns
    -------
    LargestClaim
        That claim's `amount`, and the total premium `without` it and with it `doubled`.

    Raises
    ------
    ArgumentError
        If the lattice would be too large even at ten times the premium's tolerance.

    Examples
    --------
    >>> from riskval import collective_premium
    >>> premium = collective_premium([10, 20, 90], "mean", observed_periods=1, n_resamples=0)
    >>> effect = largest_claim_effect(premium)
    >>> round(effect.without), round(premium.total), round(effect.doubled)
    (30, 120, 210)
    """
    data = premium._experience
    largest, others = float(data.sizes[-1]), data.times.astype(np.float64)
    others[-1] -= 1

    def value(sizes: np.ndarray, weights: np.ndarray) -> float:
        count = data.count
        if data.estimated:
            count = replace(count, mean=count.mean * float(weights.sum()) / data.n)
        total = Compound.of(sizes[weights > 0], weights[weights > 0], count)
        if premium.method == "normal":
            return total.mean + premium.measure.standard_normal() * total.deviation
        try:
            return accuracy.solve(total, premium.measure, premium.tolerance).value
        except ArgumentError:
            # A claim of twice the size can need twice the lattice.
            return accuracy.solve(total, premium.measure, 10 * premium.tolerance).value

    without = None
    if premium.n_claims > 1:
        without = value(
            np.append(0, data.sizes),
            np.append(premium.model == "individual" and not data.estimated, others),
        )
    twice = min(2 * largest, premium.claim_limit or math.inf)
    doubled = value(np.append(data.sizes, twice), np.append(others, 1))
    return LargestClaim(largest, without, doubled)


def premium_by_method(
    estimate: Callable[..., Premium], streams: Streams, *, tail: TailModel = "none"
) -> dict[str, Premium]:
    """The plug-in estimate and the normal approximation, from the same resamples.

    Parameters
    ----------
    estimate
        `collective_premium` or `individual_premium`, with all arguments but `method` and `rng`.
    streams
        A function from a purpose to its own generator, such as a session's `rng`.
    tail
        "pareto" if the estimate with a fitted tail is the headline. The caveats of these two are
        then kept with them, but not raised.

    Returns
    -------
    dict of Premium
        Under "plug_in" and "normal".

    Raises
    ------
    ArgumentError
        As `estimate` does.

    Examples
    --------
    >>> from functools import partial
    >>> from riskval import collective_premium
    >>> estimate = partial(collective_premium, [10, 20, 30], "mean", observed_periods=1)
    >>> found = premium_by_method(estimate, lambda purpose: np.random.default_rng(1))
    >>> round(found["normal"].total)
    60
    """
    with holding() if tail == "pareto" else nullcontext():
        methods = get_args(PremiumMethod)
        return {method: estimate(method=method, rng=streams("bootstrap")) for method in methods}
