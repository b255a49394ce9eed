"""Checks of what an interval assumes: a light enough tail, enough of it, and independence.

A heavy or thin tail withholds no green by itself: a green must then hold under a fitted tail.
"""

import math
from fractions import Fraction

import numpy as np

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat
from riskval.base.words import counted, sentences
from riskval.bootstrap.ranks import worst
from riskval.bootstrap.sample import Sample, effective_size
from riskval.measures import (
    DistortionMeasure,
    Expectile,
    Measure,
    OneSidedMoment,
    ProportionalHazards,
    StandardDeviationPrinciple,
)

FEW = 20
# With fewer expected beyond a quantile, more than one sample in 20 stops short of it.
FEWEST_TO_BOUND = 3
DEPENDENCE_LEVEL = 0.01
_FEWEST_TO_FIT = 10
# An index up to this multiple of the one needed counts as near it.
_NEAR = 1.25
_LAGS = 10


def fit_pareto(excesses: Floats) -> tuple[float, float]:
    """The shape ξ and scale of a generalised Pareto distribution for positive, ascending excesses.

    Zhang and Stephens' (2009) estimator: the likelihood-weighted mean of ξ/scale over a grid. It
    needs no iteration and exists for every sample, which maximum likelihood does not.
    """
    k = excesses.size
    scaled = excesses / excesses[-1]
    m = 20 + math.isqrt(k)
    quartile = max(scaled[max(0, int(k / 4 + 0.5) - 1)], 1e-100)
    ratios = (np.sqrt(m / (np.arange(m) + 0.5)) - 1) / (3 * quartile) - 1
    ratios = ratios[ratios != 0]
    shapes = np.log1p(ratios[:, None] * scaled).mean(axis=1)
    log_likelihood = k * (np.log(ratios / shapes) - shapes)
    ratio = float(np.average(ratios, weights=np.exp(log_likelihood - log_likelihood.max())))
    shape = float(np.log1p(ratio * scaled).mean())
    return shape, float(excesses[-1] * (shape / ratio if ratio else scaled.mean()))


def tail_excesses(losses: Floats, count: int) -> Floats:
    """By how much the `count` worst losses exceed the next, ascending and without zeros."""
    top = losses[worst(losses, count + 1)][::-1]
    return top[top > top[0]] - top[0]


def tail_index(losses: Floats) -> float | None:
    """The index a of P(L > x) ~ x^(−a): moments of an order below it are finite.

    It is 1/ξ of a generalised Pareto distribution fitted to the worst min(n/5, 3√n) losses, so
    that, unlike Hill's estimate, it does not move with a shift of the losses. It is infinite for a
    tail no heavier than an exponential one, and None with fewer than ten distinct losses in the
    tail.
    """
    return _index_of(tail_excesses(losses, int(min(losses.size / 5, 3 * math.sqrt(losses.size)))))


def _index_of(excesses: Floats) -> float | None:
    if np.unique(excesses).size < _FEWEST_TO_FIT:
        return None
    shape, _ = fit_pareto(excesses)
    return 1 / shape if shape > 0 else math.inf


def heavy_tail_caveats(
    index: float | None, measure: Measure | None = None, *, subject: str = "losses"
) -> list[Caveat]:
    """A caveat if the tail `index` is near or below what an interval needs: 2, a finite variance.

    Given a `measure`, the bound is that of its empirical estimate: none for a quantile, and more
    than 2 for a measure that is built on higher moments.
    """
    needed = 2.0 if measure is None else index_needed(measure)
    if measure is not None and needed == math.inf:
        message = (
            f"The {measure.label} rests so much on the very worst {subject} that, unless these "
            "are bounded, the estimate tends to be too low and its interval too narrow."
        )
        return [Caveat("heavy_tail", message, blocks_green=False)]
    if index is None or index > _NEAR * needed:
        return []
    need = "a finite variance, which means an index above 2"
    if measure is not None and needed != 2:
        need = f"an index above {needed:.3g} for the {measure.label}"
    message = sentences(
        f"The {subject} have a heavy tail: the tail index is about {index:.1f}, and the theory "
        f"behind the interval needs {need}.",
        "The index is known too roughly to be sure of that." if index > needed else None,
        "The interval may be too narrow, above all at its upper end.",
    )
    return [Caveat("heavy_tail", message, blocks_green=False)]


def index_needed(measure: Measure) -> float:
    """The tail index above which the measure's influence function has a finite variance."""
    if isinstance(measure, StandardDeviationPrinciple) and measure.loading:
        return 4.0
    if isinstance(measure, OneSidedMoment) and measure.loading:
        return 2 * measure.order
    if isinstance(measure, ProportionalHazards):
        return 2 / (2 * measure.theta - 1) if measure.theta > 0.5 else math.inf
    if isinstance(measure, DistortionMeasure):
        ignores_the_worst = measure.dual(np.array([1e-9]))[0] == 0
        return 0.0 if ignores_the_worst else 2.0
    return 2.0


def tail_observations(sample: Sample, measure: Measure) -> float:
    """How many observations carry the measure.

    That is n(1 − α) for a measure of the worst share 1 − α, and the number of losses above an
    expectile. For a spectrum with the weights w it is 1/Σw², which agrees for expected shortfall.
    With weights or groups it is Kish's effective size of the units under the measure's weights.
    """
    losses, n = sample.losses, sample.size
    if not sample.plain:
        return _effective_observations(sample, measure)
    if measure.tail_probability < 1:
        return float(n * min(measure.tail_probability, 1 - measure.tail_probability))
    if isinstance(measure, Expectile):
        return float(np.count_nonzero(losses >= measure.of_sample(losses)))
    if isinstance(measure, DistortionMeasure):
        return round(float(1 / np.sum(measure.order_weights(n) ** 2)), 6)
    return float(n)


def _effective_observations(sample: Sample, measure: Measure) -> float:
    if measure.tail_probability < 1:
        return sample.tail_count(measure.tail_probability)
    order, shares = sample.ranked(1)
    weights = sample.masses[order]
    if isinstance(measure, Expectile):
        weights = weights * (sample.losses[order] >= sample.value(measure))
    elif isinstance(measure, DistortionMeasure):
        weights = np.diff(measure.dual(np.minimum(shares, 1)), prepend=0)
    return round(effective_size(sample.by_unit(weights, order)), 6)


def sample_tail_index(sample: Sample) -> float | None:
    """`tail_index`; with weights, that of as many even quantiles as the tail is worth."""
    if sample.weights is None:
        return tail_index(sample.losses)
    share = min(Fraction(1, 5), Fraction(3, math.isqrt(sample.size)))
    count = int(sample.tail_count(share))
    order, shares = sample.ranked(float(share))
    at = shares.searchsorted((np.arange(count + 1) + 0.5) * float(share) / (count + 1))
    return _index_of(tail_excesses(sample.losses[order[at]], count))


def thin_tail_caveats(count: float, measure: Measure) -> list[Caveat]:
    """A caveat if fewer than 20 observations carry the measure."""
    if count >= FEW:
        return []
    carry = counted(math.floor(count), "observation carries", "observations carry")
    message = (
        f"Only about {carry} the {measure.label}. With fewer than {FEW}, the estimate is rough and "
        "its interval tends to be too narrow."
    )
    if count >= FEWEST_TO_BOUND:
        return [Caveat("thin_tail", message, blocks_green=False)]
    if count < 1:
        message = (
            f"The {measure.label} lies beyond the data: less than one observation is expected "
            "that far out. Neither the estimate nor its interval can be relied on."
        )
    return [Caveat("beyond_data", f"{message} Obtain more observations, or lower the level.")]


def dependence_p_value(losses: Floats) -> float | None:
    """The p-value of serial independence; None for a short, constant or sorted sample.

    Ljung–Box tests at ten lags, of the losses and of their distance from the median (volatility
    clusters), joined by Bonferroni's bound. The outer 5% at each end are pulled in first, so that
    the test keeps its size under a heavy tail.
    """
    from scipy.special import chdtrc

    n = losses.size
    if n < 3 * _LAGS or is_sorted(losses):
        return None
    pilot = np.sort(losses[:: max(1, n // 5000)])
    low, middle, high = pilot[[pilot.size // 20, pilot.size // 2, -1 - pilot.size // 20]]
    if low == high:
        return None
    level = (np.clip(losses, low, high) - middle) / (high - low)
    statistic = max(_ljung_box(level), _ljung_box(np.abs(level)))
    return min(1.0, 2 * float(chdtrc(_LAGS, statistic)))


def _ljung_box(series: Floats) -> float:
    n, centred = series.size, series - series.mean()
    total = centred @ centred
    if total <= 1e-20 * n:
        return 0.0
    terms = ((centred[lag:] @ centred[:-lag]) ** 2 / (n - lag) for lag in range(1, _LAGS + 1))
    return float(n * (n + 2) * sum(terms) / total**2)


def is_sorted(losses: Floats) -> bool:
    """Whether the losses only rise or only fall, and so have lost their order in time."""
    return bool((losses[1:] >= losses[:-1]).all() or (losses[1:] <= losses[:-1]).all())


def dependence_caveats(losses: Floats, p_value: float | None, *, in_blocks: bool) -> list[Caveat]:
    """A caveat for dependence that the scheme ignores, or for blocks cut from sorted losses."""
    if in_blocks:
        if losses.size >= 3 * _LAGS and is_sorted(losses) and losses[0] != losses[-1]:
            return [
                Caveat(
                    "unordered",
                    "The losses are sorted by size, but this resampling needs them in order of "
                    "time. The interval is far too wide.",
                    blocks_green=False,
                )
            ]
    elif p_value is not None and p_value < DEPENDENCE_LEVEL:
        return [
            Caveat(
                "serial_dependence",
                "The losses show serial dependence, but the interval assumes that they are "
                "independent, so it is probably too narrow. Garch resampling allows for lasting "
                "volatility, and blockwise resampling for dependence that is brief.",
            )
        ]
    return []


def tie_caveats(ordered: Floats) -> list[Caveat]:
    """A caveat if one value holds over a tenth of the ascending losses to be smoothed."""
    span = max(5, ordered.size // 10)
    if ordered[0] == ordered[-1] or not (ordered[span:] == ordered[:-span]).any():
        return []
    return [
        Caveat(
            "ties",
            "More than a tenth of the losses share one value. A kernel estimator assumes a "
            "continuous distribution and smears that value out, so the empirical estimator is the "
            "safer one.",
            blocks_green=False,
        )
    ]
