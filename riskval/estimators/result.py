"""An estimate of a risk measure, with its uncertainty."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from riskval.base.arguments import (
    Floats,
)
from riskval.base.caveats import Caveat
from riskval.base.result import Result
from riskval.bootstrap.sample import Sample
from riskval.bootstrap.tail import Cliff
from riskval.bootstrap.weights import Resampling
from riskval.estimators.fitting import Estimator
from riskval.estimators.garch import Garch
from riskval.estimators.pareto import ParetoTail
from riskval.measures import Measure

Interval: TypeAlias = Literal["basic", "percentile", "normal", "plug_in", "order_statistic"]


@dataclass(frozen=True, kw_only=True)
class Estimate(Result):
    """An estimate and its uncertainty. A figure that was not asked for, or does not apply, is None.

    Attributes
    ----------
    value
        The estimate, in the unit of the losses.
    standard_error
        The standard deviation of the replicates; the plug-in one if there are none, or if the
        interval is the plug-in one.
    low, high
        The ends of the two-sided interval.
    bias
        The mean of the replicates less `value`. It does not see the bias of smoothing.
    plug_in_standard_error
        The asymptotic standard error, from the influence values of the empirical estimate.
    order_statistic_low, order_statistic_high
        For value at risk of independent losses, the distribution-free interval. An end that the
        sample is too small to bound is infinite.
    bandwidth, probability_bandwidth
        The kernel's half-width in the unit of the losses, and on the scale of probabilities.
    tail_index
        Moments of an order below it are finite; infinite for a light tail.
    tail_observations
        How many independent, equally likely observations carry the measure.
    dependence_p_value
        The p-value of a test of serial independence.
    replicates
        The bootstrap distribution. Blockwise replicates are shifted from their centre to `value`.
    weighted, n_groups
        Whether the observations differ in weight, and the number of groups resampled whole.
    fit, garch
        The tail behind the Pareto estimator, and the model behind garch resampling.
    overlap
        The rows that one observation spans.
    cliff
        For value at risk, any jump in the losses near it.
    """

    value: float
    standard_error: float | None = None
    low: float | None = None
    high: float | None = None
    measure: Measure
    estimator: Estimator
    n_observations: int
    bandwidth: float | None = None
    probability_bandwidth: float | None = None
    interval: Interval | None = None
    confidence_level: float | None = None
    resampling: Resampling | None = None
    block_length: int | None = None
    n_resamples: int = 0
    bias: float | None = None
    plug_in_standard_error: float | None = None
    order_statistic_low: float | None = None
    order_statistic_high: float | None = None
    tail_index: float | None = None
    tail_observations: float | None = None
    dependence_p_value: float | None = None
    warnings: tuple[Caveat, ...] = ()
    replicates: Floats = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    weighted: bool = False
    n_groups: int | None = None
    fit: ParetoTail | None = None
    garch: Garch | None = None
    overlap: int = 1
    cliff: Cliff | None = None
    _sample: Sample | None = field(default=None, repr=False, compare=False)
