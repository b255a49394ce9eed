"""What most probably breaks the firm: the chance of a loss, and the scenarios that reach it.

A column's mean at the loss is read from a linear regression on the total, over the scenarios around
it, as for an Euler contribution. So the categories add up to the loss. Importance is the reverse
sensitivity of Pesenti, Millossovich and Tsanakas (2019): the shift of a column's mean in the
failing scenarios, over the largest shift that so many scenarios could give. Standard errors come
from each unit's influence.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import Floats, as_alpha, as_number, as_probability
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.result import Rated, Result
from riskval.base.status import Status
from riskval.base.words import figure
from riskval.bootstrap.needed import Undecided, size_needed
from riskval.bootstrap.ranks import Indices
from riskval.bootstrap.sample import Sample, design, effective_size
from riskval.errors import ArgumentError
from riskval.validation.shared import (
    FEW,
    Chance,
    OnScenarios,
    as_columns,
    at_most,
    period,
    refuse_lopsided,
)

_MOST_WAYS = 4
# One column leads a failure alone if it gives this share of what the columns add to their means.
_ALONE = 2 / 3


@dataclass(frozen=True)
class Way(Result):
    """The failures that one or two columns lead: their share, and each column's mean in them."""

    led_by: tuple[str, ...]
    share: float
    standard_error: float
    means: dict[str, float]


@dataclass(frozen=True)
class ReverseStress(Rated, OnScenarios):
    """The outcome of `reverse_stress_test`. The mappings are by category and driver.

    Attributes
    ----------
    probability, low, high
        The chance of a loss of at least `loss`, and its interval at the confidence 1 − 2α.
    level, n_failing
        The loss that the other figures refer to, and the scenarios that reach it. It is below
        `loss` if too few reach that.
    at, beyond
        The mean at that level, and in the scenarios that reach it.
    own_return_period
        How rare a column's value `at` is on its own, on the side to which it moves.
    importance
        From −1 to 1: how far the column moves in a failure, of the most that it could.
    errors
        The standard errors of those four, under their names.
    ways
        The most frequent ways to fail, by category, or else by driver.
    needed
        For an amber, the number of scenarios that should settle it.
    """

    loss: float
    probability: float
    low: float
    high: float
    status: Status
    level: float
    n_failing: int
    at: dict[str, float]
    beyond: dict[str, float]
    own_return_period: dict[str, float]
    importance: dict[str, float]
    errors: dict[str, dict[str, float]]
    ways: tuple[Way, ...]
    drivers: tuple[str, ...]
    tolerated: float | None
    alpha: float
    warnings: tuple[Caveat, ...]
    needed: int | None = None


def reverse_stress_test(
    losses: ArrayLike,
    loss: float,
    *,
    categories: Mapping[str, ArrayLike] | None = None,
    drivers: Mapping[str, ArrayLike] | None = None,
    tolerated: float | None = None,
    alpha: float = 0.05,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
) -> ReverseStress:
    """Find how likely a loss is, and what the scenarios that reach it look like.

    Parameters
    ----------
    losses
        The model's annual losses.
    loss
        The loss that would break the firm, such as its own funds.
    categories, drivers
        By name, the parts of the loss, and risk factors in any unit.
    tolerated
        The highest chance accepted. Without it, no status.
    alpha
        The accepted probability of a wrong green, and of a wrong red.
    weights, groups
        As in `estimate`.

    Returns
    -------
    ReverseStress
        The `probability` and `status`; each column's mean `at` the loss and its `importance`.

    Raises
    ------
    ArgumentError
        If the columns differ in length or share a name, or there are too few scenarios.

    Examples
    --------
    >>> equity, credit = np.random.default_rng(1).normal(size=(2, 100_000)) * [[80], [60]]
    >>> parts = {"equity": equity, "credit": credit}
    >>> found = reverse_stress_test(equity + credit, 250, categories=parts)
    >>> round(found.probability, 3), round(found.importance["equity"], 1)
    (0.006, 0.8)
    """
    sample, alpha = Sample.of(losses, weights, groups), as_alpha(alpha)
    loss = as_number(loss, "loss")
    tolerated = None if tolerated is None else as_probability(tolerated, "tolerated")
    parts, factors = as_columns(categories, sample.size), as_columns(drivers, sample.size)
    for name in parts.keys() & factors.keys():
        raise ArgumentError(f"'{name}' is both a category and a driver.")
    chance = Chance.of(sample, sample.losses >= loss)
    low, high = chance.interval(alpha)

    level, caveats = supported_level(sample, loss), chance.caveats()
    if level < loss:
        caveats.append(
            Caveat(
                "causes_elsewhere",
                f"Too few scenarios reach the loss of {figure(loss)} to show what causes it. The "
                f"causes shown are those of {figure(level)}, the furthest loss that {FEW} "
                "independent scenarios reach.",
                blocks_green=False,
            )
        )
    if chance.value > 0.5:
        caveats.append(
            Caveat(
                "loss_sign",
                "Most scenarios reach the loss. Check its sign and unit: a loss is positive.",
            )
        )
    failing = np.flatnonzero((sample.losses >= level) & (sample.masses > 0))
    near, factors_at = _line(sample, level, failing)
    found = {
        name: _column(sample.with_losses(column), sample, failing, near, factors_at)
        for name, column in (parts | factors).items()
    }
    at, beyond, rarity, importance, *errors = (
        {n: f[i] for n, f in found.items()} for i in range(8)
    )
    if parts and abs(sum(at[name] for name in parts) - level) > 0.05 * abs(level):
        caveats.append(
            Caveat(
                "category_sum",
                f"The categories add up to {figure(sum(at[name] for name in parts))} of the loss "
                f"of {figure(level)}. A risk may be missing, or their sign reversed.",
                blocks_green=False,
            )
        )
    # Drivers have no common unit, so each counts in standard deviations toward failure.
    units = {name: np.sign(importance[name]) / (factors[name].std() or 1) for name in factors}
    status, needed = at_most(tolerated, low, high), None
    if tolerated is not None and status == "amber":
        needed = size_needed(
            sample.size, [Undecided(chance.value, low, high, most=tolerated)], alpha
        )
    return ReverseStress(
        loss=loss,
        probability=chance.value,
        low=low,
        high=high,
        status=status,
        needed=needed,
        level=level,
        n_failing=failing.size,
        at=at,
        beyond=beyond,
        own_return_period=rarity,
        importance=importance,
        errors=dict(zip(("at", "beyond", "own_return_period", "importance"), errors, strict=True)),
        ways=_ways(sample, failing, parts or factors, {} if parts else units),
        drivers=tuple(factors),
        tolerated=tolerated,
        alpha=alpha,
        warnings=raise_caveats(caveats),
        **design([sample]),
    )


def supported_level(sample: Sample, loss: float) -> float:
    """`loss`, or the furthest level below it that enough independent scenarios reach."""
    refuse_lopsided(sample)
    share = max(float(sample.masses @ (sample.losses >= loss)), 1e-12)
    first = share
    while sample.tail_count(Fraction(min(share, 1))) < FEW - 1e-6:
        share = max(1.1 * share, FEW / sample.size * sample.plain)
        if share > 0.5:
            raise ArgumentError(
                f"A reverse stress test needs at least {2 * FEW} independent scenarios."
            )
    return loss if share == first else min(sample.quantile(share), loss)


def _line(sample: Sample, level: float, failing: Indices) -> tuple[Indices, Floats]:
    """The scenarios around `level`, and the weights that read a regression on the total there."""
    share = float(sample.masses[failing].sum())
    width = min(2 * effective_size(sample.masses[failing]) ** -0.2, 1) * share
    order, shares = sample.ranked(min(share + width, 1))
    losses, masses = sample.losses[order], sample.masses[order]
    # Scenarios that tie get the same weight, so that the order of rows does not matter.
    ties = np.cumsum(np.diff(losses, prepend=losses[0]) != 0)
    middle = (np.bincount(ties, shares - masses / 2) / np.bincount(ties))[ties]
    kernel = masses * np.maximum(1 - ((middle - share) / width) ** 2, 1e-9 * (losses == level))
    kernel = kernel if kernel.any() else masses
    near, kernel = order[kernel > 0], kernel[kernel > 0] / kernel.sum()
    offsets = sample.losses[near] - kernel @ sample.losses[near]
    spread = float(kernel @ offsets**2)
    slope = (level - kernel @ sample.losses[near]) / spread if spread > (1e-12 * level) ** 2 else 0
    return near, kernel * (1 + slope * offsets)


def _error(sample: Sample, scenarios: Indices, terms: Floats) -> float:
    units = np.unique(sample.unit_of(scenarios), return_inverse=True)[1]
    return float(np.linalg.norm(np.bincount(units, terms)))


def _column(
    own: Sample, total: Sample, failing: Indices, near: Indices, factors: Floats
) -> tuple[float, ...]:
    """At, beyond, own return period and importance; then the error of each."""
    values, masses, mean = own.losses, own.masses, own.mean()
    if not np.ptp(values):
        return mean, mean, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0
    at, share = float(factors @ values[near]), float(masses[failing].sum())
    design = np.stack([np.ones(near.size), total.losses[near] - total.losses[near].mean()], axis=1)
    residuals = values[near] - design @ np.linalg.lstsq(design, values[near], rcond=None)[0]
    beyond = float(masses[failing] @ values[failing]) / share
    terms = masses[failing] * (values[failing] - beyond) / share
    at_error = _error(own, near, factors * residuals)
    side_of = np.greater_equal if at >= mean else np.less_equal
    chance, *around = (
        Chance.of(own, side_of(values, at + z * at_error), heavy=False) for z in (0, -1, 1)
    )
    rarity = period(chance.value)
    rarity_error = math.hypot(chance.error, (around[0].value - around[1].value) / 2)

    sign = 1.0 if beyond >= mean else -1.0
    side = own if sign > 0 else own.with_losses(-values)
    worst, within = side.tail(min(share, 1))
    edge, utmost = side.losses[worst].min(), float(within @ side.losses[worst]) / share
    reach = utmost - sign * mean
    importance = (
        float(np.clip((beyond - mean) / reach, -1, 1)) if share < 1 - 1e-9 and reach else 0.0
    )
    # The utmost shift errs by its own scenarios, and by the number that fail.
    others = (
        np.append(within * (side.losses[worst] - edge), masses[failing] * (edge - utmost)) / share
    )
    joint = np.append(terms, -importance * others) / (reach or 1)
    return (
        at,
        beyond,
        rarity,
        importance,
        at_error,
        _error(own, failing, terms),
        rarity_error * rarity**2 if chance.value else math.inf,
        _error(own, np.concatenate([failing, worst, failing]), joint),
    )


def _ways(
    sample: Sample, failing: Indices, columns: dict[str, Floats], units: Mapping[str, float]
) -> tuple[Way, ...]:
    if len(columns) < 2:
        return ()
    names, masses = list(columns), sample.masses[failing] / sample.masses[failing].sum()
    values = np.stack([column[failing] for column in columns.values()], axis=1)
    added = (values - [sample.mean(c) for c in columns.values()]) * [units.get(n, 1) for n in names]
    second, first = np.argsort(added, axis=1, kind="stable")[:, -2:].T
    alone = added.max(axis=1) >= _ALONE * added.clip(0).sum(axis=1)
    second = np.where(alone, first, second)
    codes = np.minimum(first, second) * len(names) + np.maximum(first, second)
    shares, ways = np.bincount(codes, masses), []
    for code in np.argsort(-shares, kind="stable")[: min(_MOST_WAYS, np.count_nonzero(shares))]:
        own = codes == code
        leaders = tuple(dict.fromkeys(names[i] for i in divmod(code, len(names))))
        means = dict(zip(names, (masses[own] @ values[own] / shares[code]).tolist(), strict=True))
        error = _error(sample, failing, masses * (own - shares[code]))
        ways.append(Way(leaders, float(shares[code]), error, means))
    return tuple(ways)
