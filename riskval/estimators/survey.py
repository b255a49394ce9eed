"""Several estimates of one sample side by side, and a verdict against a limit."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from riskval._arguments import Floats
from riskval._result import Result
from riskval.errors import RiskvalWarning
from riskval.estimators.estimation import Estimate, estimate
from riskval.estimators.fitting import BANDWIDTHS, Estimator, why_not
from riskval.measures import ExponentialSpectrum, Measure

__all__ = ["against_limit", "by_risk_aversion", "estimate_each"]

# A purpose to its own random stream, so that adding a measure moves no other figure.
Streams: TypeAlias = Callable[[str], np.random.Generator]
LimitVerdict: TypeAlias = Literal["within", "inconclusive", "exceeded", "beyond_data"]

RISK_AVERSIONS = (1.0, 5.0, 10.0, 20.0, 100.0, 200.0)
# With fewer expected beyond a quantile, more than one sample in 20 stops short of it.
FEWEST_TO_BOUND = 3
# From this size on, the plug-in interval is as good as the bootstrap's, and takes no time.
_LARGE = 50_000


@dataclass(frozen=True)
class LimitTest(Result):
    """An estimate against a limit; `headroom` is the limit less the estimate."""

    limit: float
    headroom: float
    verdict: LimitVerdict


def estimate_each(
    losses: Floats,
    measures: Sequence[Measure],
    estimators: Sequence[Estimator],
    streams: Streams,
    **options: Any,
) -> list[Estimate]:
    """Each measure by each estimator that applies to it, with the `options` of `estimate`.

    A bandwidth goes only to the estimators that have one of its kind.
    """

    def one(measure: Measure, estimator: Estimator) -> Estimate:
        own = {k: v for k, v in options.items() if estimator in BANDWIDTHS.get(k, [estimator])}
        rng = streams(f"{measure.spelling}/{estimator}")
        return estimate(losses, measure, estimator=estimator, rng=rng, **own)

    return [one(m, e) for m in measures for e in estimators if not why_not(e, m)]


def by_risk_aversion(
    losses: Floats, betas: Sequence[float], estimator: Estimator, streams: Streams, **options: Any
) -> list[Estimate]:
    """The exponential spectral measure at each β; its warnings are kept but not raised."""
    measures = [ExponentialSpectrum(beta) for beta in sorted(set(betas))]
    if losses.size > _LARGE:
        options |= {"interval": "plug_in", "n_resamples": 0}
    elif options.get("interval") == "order_statistic":
        options |= {"interval": None}
    usable: Estimator = "empirical" if estimator == "chen" else estimator
    with warnings.catch_warnings(action="ignore", category=RiskvalWarning):
        return estimate_each(losses, measures, [usable], streams, **options)


def is_beyond_data(result: Estimate) -> bool:
    """Whether too few observations carry the measure to bound it from above."""
    return (result.tail_observations or 0) < FEWEST_TO_BOUND


def against_limit(result: Estimate, limit: float | None) -> LimitTest | None:
    """Where the interval of `result` lies: wholly within the limit, wholly above it, or across it.

    The data cannot vouch for a level that lies beyond them, so such a measure is never within.
    """
    if limit is None or result.low is None or result.high is None:
        return None
    verdict: LimitVerdict
    if min(result.low, result.value) > limit:
        verdict = "exceeded"
    elif max(result.high, result.value) > limit:
        verdict = "inconclusive"
    else:
        verdict = "beyond_data" if is_beyond_data(result) else "within"
    return LimitTest(limit, limit - result.value, verdict)
