"""Several estimates of one sample side by side, and a verdict against a limit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from riskval.base.arguments import Floats, Seed, Streams, as_generator
from riskval.base.caveats import Caveat, blocking, for_information, holding, raised
from riskval.base.result import Judged
from riskval.base.status import Status
from riskval.bootstrap.needed import Undecided, size_needed
from riskval.bootstrap.sample import Sample
from riskval.estimators.caveats import volatility_model
from riskval.estimators.diagnostics import heavy_tail_caveats, index_needed
from riskval.estimators.estimation import Estimate, estimate
from riskval.estimators.fitting import OWN_OPTIONS, Estimator, why_not
from riskval.measures import ExponentialSpectrum, Measure

__all__ = ["against_limit", "by_risk_aversion", "estimate_each"]

LimitVerdict: TypeAlias = Literal["within", "inconclusive", "exceeded", "beyond_data", "dependent"]

RISK_AVERSIONS = (1.0, 5.0, 10.0, 20.0, 100.0, 200.0)
# From this size on, the plug-in interval is as good as the bootstrap's, and takes no time.
_LARGE = 50_000
_CURVE_DRAWS = 400
# With fewer observations in the tail, the bootstrap is too often too low.
THIN = 100
# A tail index below this is taken for a power law.
_POWER_LAW = 20


@dataclass(frozen=True)
class LimitTest(Judged):
    """An estimate against a limit; `headroom` is the limit less the estimate.

    `cross_checks` are the further estimates whose intervals must lie within the limit too. If
    it is inconclusive, `needed` is the number of observations that should settle it.
    """

    STATUSES: ClassVar[Mapping[str, Status]] = {
        "within": "green",
        "inconclusive": "amber",
        "beyond_data": "amber",
        "dependent": "amber",
        "exceeded": "red",
    }

    limit: float
    headroom: float
    verdict: LimitVerdict
    cross_checks: tuple[Estimate, ...] = ()
    warnings: tuple[Caveat, ...] = field(default=(), repr=False)
    needed: int | None = None


def estimate_each(
    losses: Floats,
    measures: Sequence[Measure],
    estimators: Sequence[Estimator],
    streams: Streams,
    **options: Any,
) -> list[Estimate]:
    """Each measure by each estimator that applies to it.

    Parameters
    ----------
    losses
        Large is bad.
    measures, estimators
        Instances of `Measure`, and the names that `estimate` takes.
    streams
        A function from a purpose to its own generator, such as a session's `rng`.
    **options
        Those of `estimate`. A bandwidth or threshold goes only to the estimators that have one.

    Returns
    -------
    list of Estimate
        By measure, and then by estimator. Only the first one's caveats withhold a report's green.

    Raises
    ------
    ArgumentError
        As `estimate` does.

    Examples
    --------
    >>> from riskval import ExpectedShortfall, VaR
    >>> losses, streams = np.arange(1000.0), lambda purpose: np.random.default_rng(1)
    >>> measures = [VaR(0.9), ExpectedShortfall(0.9)]
    >>> found = estimate_each(losses, measures, ["empirical"], streams, n_resamples=0)
    >>> [round(one.value, 1) for one in found]
    [899.0, 949.5]
    """

    def one(measure: Measure, estimator: Estimator) -> Estimate:
        own = {k: v for k, v in options.items() if estimator in OWN_OPTIONS.get(k, [estimator])}
        rng = streams(f"{measure.spelling}/{estimator}")
        return estimate(losses, measure, estimator=estimator, rng=rng, **own)

    wanted = [(m, e) for m in measures for e in estimators if not why_not(e, m)]
    headline = [one(*pair) for pair in wanted[:1]]
    with for_information():
        return headline + [one(*pair) for pair in wanted[1:]]


def by_risk_aversion(
    losses: Floats, betas: Sequence[float], estimator: Estimator, streams: Streams, **options: Any
) -> list[Estimate]:
    """The exponential spectral measure at each β; its warnings are kept but not raised.

    Parameters
    ----------
    losses, streams, **options
        As in `estimate_each`. For speed, a fitted model gets at most 400 resamples; without one,
        over 50,000 losses get the plug-in interval.
    betas
        The risk aversions.
    estimator
        As in `estimate`. Chen's does not apply, and gives way to the empirical one.

    Returns
    -------
    list of Estimate
        By ascending β.

    Raises
    ------
    ArgumentError
        If a β is not above zero, and as `estimate` does.

    Examples
    --------
    >>> losses, streams = np.arange(1000.0), lambda purpose: np.random.default_rng(1)
    >>> [round(one.value) for one in by_risk_aversion(losses, [5, 20], "empirical", streams)]
    [806, 949]
    """
    measures = [ExponentialSpectrum(beta) for beta in sorted(set(betas))]
    modelled = estimator == "pareto" or options.get("resampling") == "garch"
    if modelled:
        options |= {"n_resamples": min(options.get("n_resamples", _CURVE_DRAWS), _CURVE_DRAWS)}
    elif losses.size > _LARGE:
        options |= {"interval": "plug_in", "n_resamples": 0}
    elif options.get("interval") == "order_statistic":
        options |= {"interval": None}
    usable: Estimator = "empirical" if estimator == "chen" else estimator
    with holding():
        return estimate_each(losses, measures, [usable], streams, **options)


def against_limit(result: Estimate, limit: float | None, *, rng: Seed = 0) -> LimitTest | None:
    """Where the interval of `result` lies: wholly within the limit, wholly above it, or across it.

    "Within" is the claim that must hold. So it is not made of a level beyond the data, or of
    dependent losses that were resampled as independent. On a thin or heavy tail it must hold under
    a fitted tail too, and blocks of a series with clusters of volatility under garch resampling.

    Parameters
    ----------
    result
        What `estimate` gave.
    limit
        In the unit of the losses.
    rng
        The seed of those cross-checks.

    Returns
    -------
    LimitTest or None
        The `limit`, the `headroom`, the `cross_checks` and a `verdict`: "within", "exceeded",
        "inconclusive", "beyond_data" or "dependent". None without a limit or an interval.

    Raises
    ------
    ArgumentError
        If the cross-checks are reached and `rng` is no seed.

    Examples
    --------
    >>> result = estimate(np.random.default_rng(1).normal(size=10_000), "es(95%)", rng=1)
    >>> [against_limit(result, limit).verdict for limit in (1.5, 2.05, 2.5)]
    ['exceeded', 'inconclusive', 'within']
    """
    if limit is None or result.low is None or result.high is None:
        return None
    test = partial(LimitTest, limit, limit - result.value, warnings=result.warnings)
    # Of a quantile, the bootstrap's lower end lies a rank too high, and the exact one does not.
    by_rank = math.inf if result.order_statistic_low is None else result.order_statistic_low
    low, high = min(result.low, result.value, by_rank), max(result.high, result.value)
    if low > limit:
        return test("exceeded")
    if high > limit:
        return test("inconclusive", needed=_needed(result, low, high, limit))
    if raised(blocking(result.warnings), "beyond_data"):
        return test("beyond_data")
    if raised(blocking(result.warnings), "serial_dependence", "overlap"):
        return test("dependent")
    with holding():
        checks = tuple(_cross_checks(result, as_generator(rng)))
    high = max([high, *(max(check.high or 0, check.value) for check in checks)])
    if high <= limit:
        return test("within", checks)
    return test("inconclusive", checks, needed=_needed(result, low, high, limit))


def _needed(result: Estimate, low: float, high: float, limit: float) -> int | None:
    undecided = Undecided(result.value, low, high, most=limit)
    return size_needed(result.n_observations, [undecided], (1 - (result.confidence_level or 0)) / 2)


def _cross_checks(result: Estimate, rng: np.random.Generator) -> Iterator[Estimate]:
    sample, measure = result._sample, result.measure
    if sample is None or result.estimator == "pareto":
        return
    options: dict[str, Any] = {"confidence_level": result.confidence_level, "rng": rng}
    options["n_resamples"] = result.n_resamples or 2000
    count = result.tail_observations or 0
    heavy = heavy_tail_caveats(result.tail_index, measure) and not result.garch
    # Under any power law, a mean of the worst losses is skewed until there are very many of them.
    skewed = index_needed(measure) and (result.tail_index or math.inf) < _POWER_LAW
    if count < THIN or heavy or (skewed and count < 10 * THIN and not result.garch):
        losses = _as_independent(sample, measure)
        yield estimate(losses, measure, estimator="pareto", overlap=result.overlap, **options)
    # Short blocks cut the clusters of volatility, and long ones are too few.
    if volatility_model(result, sample):
        yield estimate(sample.losses, measure, resampling="garch", **options)


def _as_independent(sample: Sample, measure: Measure) -> Floats:
    """The losses; with weights or groups, as many even quantiles as their tail is worth."""
    if sample.plain:
        return sample.losses
    share = min(measure.tail_probability, Fraction(1, 20))
    size = min(round(sample.tail_count(share) / share), 10**6)
    order, shares = sample.ranked(1)
    at = shares.searchsorted((np.arange(size) + 0.5) / size).clip(max=order.size - 1)
    return sample.losses[order[at]]
