"""How solvent is the firm? The SCR by category, and own funds as a multiple of it.

The ratio meets its target if the SCR is at most own funds over the target. So it is judged as any
limit on a risk measure is, with the same allowance for thin, uneven and weighted tails. Adjustments
such as deferred taxes are taken as known, and only move that limit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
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
from riskval.base.caveats import Caveat, holding, raise_caveats
from riskval.base.result import Rated
from riskval.base.status import Status
from riskval.base.words import figure
from riskval.bootstrap.sample import Sample, design
from riskval.bootstrap.tail import Cliff
from riskval.change.attribution import contributions
from riskval.change.materiality import SCR
from riskval.errors import ArgumentError
from riskval.estimators import Estimate, estimate
from riskval.estimators.survey import against_limit
from riskval.measures import DistortionMeasure, Measure
from riskval.measures.spelling import as_measure
from riskval.validation.shared import OnScenarios, as_columns, refuse_lopsided

# A remainder within this share of the SCR is the rounding of an export; a large one is told.
_ROUNDING, _LARGE = 1e-4, 0.05
# The reported SCR may come from another seed, and so differ by this many standard errors.
_ERRORS = 2


@dataclass(frozen=True)
class Capital(Rated, OnScenarios):
    """The outcome of `capital_position`. The mappings are by category, or by stress.

    Attributes
    ----------
    scr, scr_low, scr_high, standard_error
        The SCR, its interval at the confidence 1 − 2α, and its simulation error.
    modelled_scr, adjustments, reported_scr
        The measure of the model's losses, the amounts that lead from it to `scr`, and the figure
        that the firm files.
    ratio, ratio_low, ratio_high
        The `own_funds` over the SCR, and over the ends of its interval.
    standalone, contributions
        Each category's own SCR, and its Euler share of the modelled SCR.
    branches
        The own SCR of each sum of categories.
    remainder
        The share of what the categories leave of the total; None if they add up to it.
    diversification
        The sum of the standalone figures, that of any remainder included, less the modelled SCR.
    after_stress
        The ratio after each loss, with the SCR as it is.
    cliff
        Any jump in the losses near the SCR.
    needed
        For an amber, the number of scenarios that should settle it.
    """

    scr: float
    scr_low: float
    scr_high: float
    standard_error: float
    own_funds: float
    ratio: float
    ratio_low: float
    ratio_high: float
    target: float | None
    status: Status
    standalone: dict[str, float]
    contributions: dict[str, float]
    remainder: float | None
    diversification: float | None
    stresses: dict[str, float]
    after_stress: dict[str, float]
    alpha: float
    measure: Measure
    warnings: tuple[Caveat, ...]
    cliff: Cliff | None = None
    modelled_scr: float = field(kw_only=True)
    adjustments: dict[str, float] = field(default_factory=dict, kw_only=True)
    reported_scr: float | None = field(default=None, kw_only=True)
    branches: dict[str, float] = field(default_factory=dict, kw_only=True)
    needed: int | None = field(default=None, kw_only=True)
    # The remainder's own SCR, which the table of categories needs to add up.
    _remainder_alone: float = field(default=0.0, repr=False)


def capital_position(
    losses: ArrayLike,
    own_funds: float,
    *,
    categories: Mapping[str, ArrayLike] | None = None,
    branches: Mapping[str, Sequence[str]] | None = None,
    adjustments: Mapping[str, float] | None = None,
    reported_scr: float | None = None,
    target: float | None = None,
    stresses: Mapping[str, float] | None = None,
    measure: Measure | str = SCR,
    alpha: float = 0.05,
    n_resamples: int = 2000,
    rng: Seed = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
) -> Capital:
    """Find the SCR, its parts and the solvency ratio, and judge that against a target.

    Parameters
    ----------
    losses
        The model's annual losses.
    own_funds
        The eligible own funds, in the same unit.
    categories
        By name, each category's loss in every scenario.
    branches
        By name, the categories of each larger risk, such as those of market risk.
    adjustments
        By name, signed amounts that are added to the modelled SCR, such as deferred taxes.
    reported_scr
        The SCR that the firm files. A difference beyond simulation error and rounding is a caveat.
    target
        The least ratio that the firm accepts, such as 1.5.
    stresses
        By name, losses after which to give the ratio.
    measure
        By default the SCR. With categories, it must be a distortion measure.
    alpha, n_resamples, rng, weights, groups
        As in `change_test`.

    Returns
    -------
    Capital
        The `scr`, the `ratio` and the `status`. That is green if the ratio is shown to reach the
        target, and red if it is shown not to. Without a target it is not rated, unless the ratio
        may be below 100%.

    Raises
    ------
    ArgumentError
        If the SCR is not above zero, the target is below 100%, or a category differs in length.

    Examples
    --------
    >>> equity, credit = np.random.default_rng(1).normal(0, 100, (2, 20_000))
    >>> parts = {"equity": equity, "credit": credit}
    >>> found = capital_position(equity + credit, 700, categories=parts, target=1.5, rng=1)
    >>> round(found.ratio, 1), found.status
    (1.9, 'green')
    """
    sample, measure = refuse_lopsided(Sample.of(losses, weights, groups)), as_measure(measure)
    own_funds, alpha = as_number(own_funds, "own_funds"), as_alpha(alpha)
    target = None if target is None else as_number(target, "target", at_least=1)
    lost = {
        name: as_number(loss, f"The loss of '{name}'") for name, loss in (stresses or {}).items()
    }
    added = {name: as_number(one, f"'{name}'") for name, one in (adjustments or {}).items()}
    reported = None if reported_scr is None else as_number(reported_scr, "reported_scr", above=0)
    modelled, generator = checked_scr(sample, measure, added), as_generator(rng)
    shift = sum(added.values())
    scr = modelled + shift
    with holding():
        found = estimate(
            sample.losses,
            measure,
            confidence_level=round(1 - 2 * alpha, 12),
            n_resamples=as_count(n_resamples, "n_resamples", at_least=100, at_most=MAX_RESAMPLES),
            rng=generator,
            weights=sample.weights,
            groups=sample.groups,
            ordered=False,
        )
    low, high = min(found.low or 0, modelled) + shift, max(found.high or math.inf, modelled) + shift
    columns = as_columns(categories, sample.size)
    shares, remainder, alone = _shares(sample, columns, measure, modelled)
    standalone = {name: sample.with_losses(part).value(measure) for name, part in columns.items()}
    ends = sorted((own_funds / high, own_funds / low if low > 0 else math.inf))
    status, needed = _status(found, own_funds / (target or 1) - shift, own_funds, target, generator)
    return Capital(
        scr=scr,
        scr_low=low,
        scr_high=high,
        standard_error=found.standard_error or 0.0,
        own_funds=own_funds,
        ratio=own_funds / scr,
        ratio_low=ends[0],
        ratio_high=ends[1],
        target=target,
        status=status,
        needed=needed,
        standalone=standalone,
        contributions=shares,
        remainder=remainder,
        diversification=sum(standalone.values()) + alone - modelled if columns else None,
        stresses=lost,
        after_stress={name: (own_funds - loss) / scr for name, loss in lost.items()},
        alpha=alpha,
        measure=measure,
        warnings=raise_caveats(
            found.warnings,
            _caveats(remainder, modelled),
            _against_reported(
                scr, found.standard_error or 0.0, reported, own_funds / (target or 1)
            ),
        ),
        modelled_scr=modelled,
        adjustments=added,
        reported_scr=reported,
        branches={
            name: sample.with_losses(_sum_of(columns, own)).value(measure)
            for name, own in (branches or {}).items()
        },
        cliff=found.cliff,
        _remainder_alone=alone,
        **design([sample]),
    )


def checked_scr(sample: Sample, measure: Measure, adjustments: Mapping[str, float]) -> float:
    """The modelled SCR, which must be above zero with the adjustments and without them."""
    if (scr := sample.value(measure)) <= 0:
        raise ArgumentError(
            f"The {measure.label} is {scr:g}, so there is no solvency ratio. Check whether the "
            "values are losses, profits or own funds."
        )
    if scr + (shift := sum(adjustments.values())) <= 0:
        raise ArgumentError(
            f"The adjustments of {figure(shift)} leave nothing of the modelled {figure(scr)}, so "
            "there is no solvency ratio. Check their unit."
        )
    return scr


def _sum_of(columns: Mapping[str, Floats], names: Sequence[str]) -> Floats:
    if not names or not columns.keys() >= set(names):
        raise ArgumentError(f"A branch lists some of the categories, not {list(names)!r}.")
    return np.sum([columns[name] for name in names], axis=0)


def _status(
    found: Estimate, limit: float, own_funds: float, target: float | None, rng: Seed
) -> tuple[Status, int | None]:
    """With the scenarios needed. `limit` is the most that the modelled SCR may be."""
    if min(own_funds, limit) <= 0:
        return "red", None
    test = against_limit(found, limit, rng=rng)
    status = test.status_by_figures if test else "amber"
    if target is None and status == "green":
        return "not_evaluated", None
    return status, test.needed if test else None


def _shares(
    sample: Sample, columns: dict[str, Floats], measure: Measure, scr: float
) -> tuple[dict[str, float], float | None, float]:
    """The categories' contributions, and any remainder's contribution and own measure."""
    if not columns:
        return {}, None, 0.0
    if not isinstance(measure, DistortionMeasure):
        raise ArgumentError(f"Categories need a distortion measure, not the {measure.label}.")
    *shares, remainder = contributions(sample, columns, measure).tolist()
    by_name, rest = dict(zip(columns, shares, strict=True)), sample.losses - sum(columns.values())
    if np.abs(rest).max() <= _ROUNDING * scr:
        return by_name, None, 0.0
    return by_name, remainder, sample.with_losses(rest).value(measure)


def _against_reported(
    scr: float, error: float, reported: float | None, limit: float
) -> Iterator[Caveat]:
    """`limit` is the most that the SCR may be."""
    if reported is None:
        return
    # A figure filed as 412 may be anything from 411.5 to 412.5.
    places = len(f"{reported:.10f}".rstrip("0").partition(".")[2])
    rounding = min(0.5 * 10.0**-places, 0.01 * reported)
    both = f"The reported SCR is {figure(reported)}, but the model and its adjustments give"
    if abs(reported - scr) > _ERRORS * error + rounding:
        yield Caveat(
            "reported_scr",
            f"{both} {figure(scr)}. Simulation error and rounding cannot explain that. An "
            "adjustment may be missing, or the run may not be the one that was filed.",
        )
    elif scr <= limit < reported:
        yield Caveat(
            "reported_scr",
            f"{both} {figure(scr)}. With the reported figure, the ratio is too low. Find out "
            "which of the two is right.",
        )


def _caveats(remainder: float | None, scr: float) -> Iterator[Caveat]:
    if (share := abs(remainder or 0) / scr) > _LARGE:
        yield Caveat(
            "category_sum",
            f"The categories do not add up to the total, and leave {share:.0%} of the SCR. A risk "
            "may be missing, or 'category_values' be wrong.",
            blocks_green=False,
        )
