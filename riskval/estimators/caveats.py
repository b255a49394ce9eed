"""The caveats of an estimate, from its diagnostics."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat, amended
from riskval.bootstrap.overlap import overlap_caveats
from riskval.bootstrap.sample import Sample
from riskval.estimators import diagnostics
from riskval.estimators.garch import FEWEST_PERIODS, Garch, fit_garch
from riskval.estimators.result import Estimate
from riskval.estimators.variance import short_block_caveats
from riskval.measures import VaR


def caveats_of(result: Estimate, sample: Sample, *, ordered: bool) -> Iterator[Caveat]:
    measure, count = result.measure, result.tail_observations or 0
    if result.estimator == "pareto":
        yield from _of_a_fitted_tail(result, count)
    else:
        # The resamples of a GARCH model have its heavy tail.
        yield from diagnostics.heavy_tail_caveats(
            None if result.garch else result.tail_index, measure
        )
        yield from diagnostics.thin_tail_caveats(count, measure)
    # Advice on blocks or on GARCH would mislead where the observations overlap.
    overlapping = [*overlap_caveats(sample.losses, result.overlap)] if ordered else []
    yield from overlapping or _of_dependence(result, sample)
    if result.bandwidth or result.probability_bandwidth:
        yield from _of_smoothing(result, sample.losses)
    yield from _of_the_interval(result)


def _of_dependence(result: Estimate, sample: Sample) -> Iterator[Caveat]:
    in_blocks = bool(result.block_length or result.garch)
    p_value = result.dependence_p_value
    if result.overlap > 1:
        if not in_blocks and p_value is not None and p_value < diagnostics.DEPENDENCE_LEVEL:
            yield Caveat(
                "serial_dependence",
                "Even losses that do not overlap depend on each other, so the interval is probably "
                "too narrow. Circular resampling in long blocks allows for that.",
            )
        return
    yield from diagnostics.dependence_caveats(sample.losses, p_value, in_blocks=in_blocks)
    error = result.plug_in_standard_error
    for caveat in short_block_caveats(sample, result.measure, result.block_length, error):
        # A green must then hold under garch resampling too, which allows for lasting volatility.
        model = volatility_model(result, sample)
        yield amended(caveat, blocks_green=model is None or model.drifts)
    if result.garch and result.garch.drifts:
        yield Caveat(
            "serial_dependence",
            "The losses follow each other in level, and not only in size. Garch resampling leaves "
            "that out, so the interval is probably too narrow; blockwise resampling allows for it.",
        )


def volatility_model(result: Estimate, sample: Sample) -> Garch | None:
    """The GARCH model of a series that was resampled in blocks, if its volatility clusters."""
    p_value = result.dependence_p_value
    dependent = p_value is not None and p_value < diagnostics.DEPENDENCE_LEVEL
    fits = sample.plain and sample.size >= FEWEST_PERIODS and result.overlap == 1
    if not (result.block_length and dependent and fits):
        return None
    model = fit_garch(sample.losses)
    return model if model.alpha > 0.01 else None


def _of_a_fitted_tail(result: Estimate, count: float) -> Iterator[Caveat]:
    if count < 1:
        yield Caveat(
            "beyond_data",
            f"The {result.measure.label} lies beyond the data, so it rests on the fitted tail "
            "going on unchanged. Obtain more observations, or lower the level.",
        )
    if result.fit and (result.fit.chance_of_no_mean or 0) > 0.05 and not result.fit.n_censored:
        message = "The losses leave open a tail so heavy that their mean may be unbounded."
        yield Caveat("no_mean", message, blocks_green=False)


def _of_smoothing(result: Estimate, losses: Floats) -> Iterator[Caveat]:
    if result.bandwidth:
        yield from diagnostics.tie_caveats(np.sort(losses))
    # A smoothed quantile leaves the order statistic by chance too, by some half a standard error.
    allowed = 1.5 if isinstance(result.measure, VaR) else 1.0
    moved = result.value - result.measure.of_sample(losses)
    if result.standard_error and abs(moved) > allowed * result.standard_error:
        yield Caveat(
            "smoothing_bias",
            f"A smoothed estimate of the {result.measure.label} differs from the empirical one by "
            "more than its standard error. That may be the bias of smoothing, which its interval "
            "does not allow for. The empirical estimator has none.",
            blocks_green=moved < 0,
        )


def _of_the_interval(result: Estimate) -> Iterator[Caveat]:
    label = result.measure.label
    if result.low == -math.inf or result.high == math.inf:
        message = (
            f"There are too few losses to bound the {label} on both sides at this confidence level."
        )
        yield Caveat("unbounded", message, blocks_green=False)
    if result.low == result.high:
        message = (
            f"The interval of the {label} has no width, because the losses that decide it are "
            "equal. That does not show the figure to be certain."
        )
        yield Caveat("no_width", message, blocks_green=False)
    if result.interval in ("basic", "percentile") and result.confidence_level:
        needed = math.ceil(round(10 / (1 - result.confidence_level), 6))
        if result.n_resamples < needed:
            yield Caveat(
                "few_resamples",
                f"{result.n_resamples:,} resamples are too few to place the ends of this interval; "
                f"use at least {needed:,}.",
            )
