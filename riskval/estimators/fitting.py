"""An estimator fitted to a sample: its bandwidths, its value, and its replicates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, TypeAlias, get_args

import numpy as np

from riskval.base.arguments import Floats, as_choice, as_number
from riskval.bootstrap import replicates
from riskval.bootstrap.sample import Sample
from riskval.bootstrap.weights import Scheme
from riskval.errors import ArgumentError
from riskval.estimators import bandwidths
from riskval.estimators.chen import ChenShortfall
from riskval.estimators.extrapolated import Extrapolated
from riskval.estimators.kernel_quantile import default_bandwidth, smoothed_distortion
from riskval.estimators.smoothed import STEPS, SmoothedMeasure
from riskval.measures import DistortionMeasure, ExpectedShortfall, Measure

Estimator: TypeAlias = Literal[
    "empirical", "kernel", "transformed", "kernel_quantile", "chen", "pareto"
]
# The estimators that have each of these options.
OWN_OPTIONS = {
    "tail_threshold": ("pareto",),
    "bandwidth": ("kernel", "transformed", "chen"),
    "probability_bandwidth": ("transformed", "kernel_quantile"),
}
# Below this share of the losses' range, a bandwidth is lost in their rounding.
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class Fit:
    """`errors(scheme, n_resamples, rng)` draws replicates less the centre of the scheme."""

    value: float
    errors: Callable[[Scheme, int, np.random.Generator], Floats]
    bandwidth: float | None = None
    probability_bandwidth: float | None = None
    extrapolated: Extrapolated | None = None


# The estimators that do not apply to every measure.
SCOPES = {
    "chen": "Chen's estimator applies to expected shortfall only",
    "kernel_quantile": "The kernel quantile estimator applies to weighted means of quantiles only",
}


def why_not(estimator: Estimator, measure: Measure) -> str | None:
    """The reason why `estimator` does not apply to `measure`; None if it does."""
    needed = {"chen": ExpectedShortfall, "kernel_quantile": DistortionMeasure}.get(
        estimator, Measure
    )
    if isinstance(measure, needed):
        return None
    return f"{SCOPES[estimator]}, not to the {measure.label}."


def why_not_weighted(estimator: Estimator) -> str | None:
    """The reason why `estimator` cannot take weighted or grouped scenarios; None if it can."""
    if estimator == "empirical":
        return None
    return (
        f"The {estimator} estimator cannot take weights or groups: it is made for "
        "independent, equally likely losses. Use the empirical one."
    )


def fit(
    sample: Sample,
    measure: Measure,
    estimator: Estimator,
    bandwidth: float | None = None,
    probability_bandwidth: float | None = None,
    tail_threshold: float | None = None,
) -> Fit:
    """Fit `estimator` to checked losses; a bandwidth of None is chosen from the data."""
    as_choice(estimator, "estimator", get_args(Estimator))
    if reason := why_not(estimator, measure):
        raise ArgumentError(reason)
    h, b = _checked_bandwidths(estimator, bandwidth, probability_bandwidth)
    if tail_threshold is not None and estimator != "pareto":
        raise ArgumentError(f"tail_threshold applies to the pareto estimator, not to {estimator}.")
    losses, n = sample.losses, sample.size
    if not sample.plain:
        if reason := why_not_weighted(estimator):
            raise ArgumentError(reason)
        return Fit(sample.value(measure), partial(replicates.of_weighted, sample, measure))
    if estimator == "empirical":
        return _empirical(losses, measure)
    if estimator == "pareto":
        law = Extrapolated.of(losses, tail_threshold)
        return replace(_empirical(losses, measure), value=law.value(measure), extrapolated=law)
    if estimator == "kernel_quantile" and isinstance(measure, DistortionMeasure):
        smoothed = smoothed_distortion(measure, n, b)
        # The default varies with the level. It is quoted at the measure's own, or at the median.
        level = float(measure.tail_probability) if measure.tail_probability < 1 else 0.5
        return _empirical(losses, smoothed, None, b or float(default_bandwidth(np.array(level), n)))

    ordered = np.sort(losses)
    # Work around the median, so that the kernels keep their digits far from zero.
    centre = float(ordered[n // 2])
    ordered -= centre
    build: Callable[[Floats], SmoothedMeasure | ChenShortfall]
    if estimator == "chen" and isinstance(measure, ExpectedShortfall):
        h = h or bandwidths.chen_tang(ordered, float(measure.tail_probability))
        build = partial(ChenShortfall, measure=measure, bandwidth=h)
    else:
        if estimator == "transformed":
            h = h or bandwidths.swanepoel(n) * bandwidths.spread(ordered)
            # One reflection at each end holds all of a kernel only up to b = 1, or from n = 8.
            b = b or min(bandwidths.swanepoel(n), 1.0)
        h = h or bandwidths.altman_leger(ordered)
        build = partial(SmoothedMeasure, measure=measure, bandwidth=h, probability_bandwidth=b)
    if h <= _NEGLIGIBLE * (ordered[-1] - ordered[0]):
        return _empirical(losses, measure, 0.0, b)
    step = h / STEPS

    def errors(scheme: Scheme, n_resamples: int, rng: np.random.Generator) -> Floats:
        # Losses within one step of the grid move together, which frees a resample's cost from n.
        cell = np.floor((ordered - ordered[0]) / step)
        starts = np.append(0, np.flatnonzero(np.diff(cell)) + 1)
        statistic = build(np.add.reduceat(ordered, starts) / np.diff(starts, append=n))
        return replicates.of_groups(
            losses, starts, statistic, statistic.width, scheme, n_resamples, rng
        )

    return Fit(centre + build(ordered).of_sample(), errors, h, b)


def _empirical(
    losses: Floats, measure: Measure, h: float | None = None, b: float | None = None
) -> Fit:
    return Fit(measure.of_sample(losses), partial(replicates.of_measure, losses, measure), h, b)


def _checked_bandwidths(
    estimator: Estimator, h: float | None, b: float | None
) -> tuple[float | None, float | None]:
    if h is not None:
        if estimator in ("empirical", "pareto"):
            raise ArgumentError(f"The {estimator} estimator has no bandwidth.")
        if estimator == "kernel_quantile":
            raise ArgumentError(
                "The kernel_quantile estimator smooths over probabilities, not over losses; "
                "give probability_bandwidth in place of bandwidth."
            )
        h = as_number(h, "bandwidth", above=0, below=1e100)
    if b is not None:
        if estimator not in OWN_OPTIONS["probability_bandwidth"]:
            raise ArgumentError(
                "probability_bandwidth applies to the transformed and kernel_quantile estimators, "
                f"not to the {estimator} one."
            )
        b = as_number(b, "probability_bandwidth", at_least=1e-9, at_most=1)
    return h, b
