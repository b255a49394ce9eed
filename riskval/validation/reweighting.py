"""A stress without a rerun: the scenarios get the nearest weights under which it holds.

Nearest is in relative entropy, as in the R package SWIM. For a mean, the weights are then e^(θx).
For the chance of a loss, they are constant on either side of it.

The weights are fitted to the scenarios, so the stressed mean or chance has no error. The part of
each scenario's influence that this mean explains is therefore taken out, as for a control variate.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import Floats, as_number, as_probability
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.words import figure
from riskval.bootstrap.influence import unit_errors
from riskval.bootstrap.ranks import worst
from riskval.bootstrap.sample import Sample, design, effective_size
from riskval.change.materiality import SCR
from riskval.change.move import checked_values
from riskval.errors import ArgumentError
from riskval.measures import Measure
from riskval.measures.spelling import as_measure
from riskval.validation.shared import FEW, OnScenarios, as_columns

_FEWEST, _FEWEST_IN_TAIL = 100, 10
_EXTREME, _MOST_FROM_THEM = 10, 0.15


@dataclass(frozen=True)
class Reweighted(OnScenarios):
    """The outcome of `reweight`.

    Attributes
    ----------
    original, target
        The mean or the chance, without the stress and under it.
    before, after, change, standard_error
        The measure under both, and its relative change with the simulation error.
    effective_scenarios, tail_scenarios
        How many independent, equally likely scenarios the new weights leave, in all and in the
        tail.
    weights
        The new weights, which add up to 1.
    warnings
        A caveat if the result depends on the number of scenarios.
    """

    original: float
    target: float
    before: float
    after: float
    change: float
    standard_error: float
    effective_scenarios: float
    tail_scenarios: float
    weights: Floats = field(repr=False, compare=False)
    warnings: tuple[Caveat, ...] = field(default=(), kw_only=True)


def reweight(
    losses: ArrayLike,
    *,
    driver: ArrayLike | None = None,
    mean: float | None = None,
    loss: float | None = None,
    probability: float | None = None,
    measure: Measure | str = SCR,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
) -> Reweighted:
    """Stress a driver's mean or the chance of a loss, and see the measure without a rerun.

    Parameters
    ----------
    losses
        The model's annual losses.
    driver, mean
        A value for each scenario, and the mean that it is to have.
    loss, probability
        In their place: a loss, and the chance with which it is to be reached.
    measure
        By default the SCR.
    weights, groups
        As in `estimate`.

    Returns
    -------
    Reweighted
        The measure `before` and `after`, the `effective_scenarios` and the new `weights`.

    Raises
    ------
    ArgumentError
        If the scenarios cannot carry the stress: it lies beyond them, or leaves fewer than 100
        effective ones, or 10 in the tail.

    Examples
    --------
    >>> losses = np.random.default_rng(2).normal(size=100_000)
    >>> found = reweight(losses, driver=losses, mean=0.3)
    >>> round(found.after - found.before, 1)
    0.3
    """
    sample, measure = Sample.of(losses, weights, groups), as_measure(measure)
    if driver is not None and mean is not None and loss is None and probability is None:
        values = as_columns({"driver": driver}, sample.size)["driver"]
        target = as_number(mean, "mean")
        original = sample.mean(values)
        masses = _tilted(sample.masses, values, target)
    elif loss is not None and probability is not None and driver is None and mean is None:
        reached = sample.losses >= as_number(loss, "loss")
        target = as_probability(probability, "probability")
        original = float(sample.masses @ reached)
        if min(np.count_nonzero(sample.masses[side]) for side in (reached, ~reached)) < FEW:
            raise ArgumentError(
                f"The scenarios cannot carry that stress: it needs {FEW} on either side of the "
                f"loss of {figure(loss)}, and {np.count_nonzero(reached):,} of {sample.size:,} "
                "reach it."
            )
        masses = sample.masses * np.where(reached, target / original, (1 - target) / (1 - original))
        values = reached.astype(np.float64)
    else:
        raise ArgumentError("Give a driver with its mean, or else a loss with its probability.")
    stressed = Sample(sample.losses, masses / masses.sum(), sample.groups)
    effective = effective_size(stressed.by_unit(stressed.masses))
    in_tail = stressed.tail_count(measure.tail_probability)
    if effective < _FEWEST or in_tail < _FEWEST_IN_TAIL:
        raise ArgumentError(
            f"The scenarios cannot carry that stress: it leaves {effective:,.0f} effective ones, "
            f"and {in_tail:,.0f} in the tail, where {_FEWEST} and {_FEWEST_IN_TAIL} are needed. "
            "Choose a milder one, or run the model again."
        )
    before, after, _ = checked_values([sample, stressed], measure, True)
    errors = _fitted_errors(stressed, measure, values - target)
    errors -= after / before * unit_errors(sample, measure)
    return Reweighted(
        original=original,
        target=target,
        before=before,
        after=after,
        change=(after - before) / before,
        standard_error=float(np.linalg.norm(errors)) / before,
        effective_scenarios=effective,
        tail_scenarios=in_tail,
        weights=stressed.masses,
        warnings=raise_caveats(() if driver is None else _run_size(sample, stressed, values)),
        **design([sample]),
    )


def _fitted_errors(stressed: Sample, measure: Measure, off_target: Floats) -> Floats:
    """What each unit adds to the stressed measure's error, with the weights fitted anew."""
    errors = unit_errors(Sample(stressed.losses, stressed.masses), measure)
    pulls = stressed.masses * off_target
    slope = (errors @ off_target) / (pulls @ off_target)
    return stressed.by_unit(errors - slope * pulls)


def _run_size(sample: Sample, stressed: Sample, driver: Floats) -> Iterator[Caveat]:
    """A heavy-tailed driver has no tilt in the limit: its ever larger extremes take the weight."""
    shifts = (stressed.masses - sample.masses) * (driver - sample.mean(driver))
    if abs(total := shifts.sum()) < 1e-9 * np.abs(driver).max():
        return
    extreme = worst(math.copysign(1, total) * driver, _EXTREME)
    if (share := shifts[extreme].sum() / total) > _MOST_FROM_THEM:
        yield Caveat(
            "run_size",
            f"A reweighting gets {share:.0%} of its shift from the driver's {_EXTREME} most "
            "extreme values. Its result therefore depends on the number of scenarios, which its "
            "standard error does not show. Stress the chance of a loss instead, or run the model "
            "again under the stress.",
            blocks_green=False,
        )


def _tilted(masses: Floats, values: Floats, target: float) -> Floats:
    """The masses under which the values have the mean `target`."""
    from scipy.optimize import brentq

    seen = values[masses > 0]
    if not seen.min() < target < seen.max():
        raise ArgumentError(
            f"The scenarios cannot carry a mean of {figure(target)}: the driver runs from "
            f"{figure(seen.min())} to {figure(seen.max())}."
        )
    scaled = (values.clip(seen.min(), seen.max()) - target) / seen.std()

    def tilted(theta: float) -> Floats:
        exponents = theta * scaled
        return masses * np.exp(exponents - exponents.max())

    def gap(theta: float) -> float:
        return float(np.average(scaled, weights=tilted(theta)))

    reach = 1.0 if gap(0) < 0 else -1.0
    while gap(reach) * reach < 0:
        reach *= 4
    return tilted(brentq(gap, 0, reach, xtol=1e-12))
