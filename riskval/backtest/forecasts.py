"""Forecasts to backtest: made from a rolling window of past losses, or read off scenarios."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from riskval._arguments import Floats, Seed, as_count, as_sample
from riskval._result import Result, issue_warnings
from riskval.backtest.outcome import as_level, tail_of
from riskval.backtest.simulation import stream
from riskval.errors import ArgumentError
from riskval.estimators import Estimate, estimate
from riskval.estimators.fitting import Estimator
from riskval.estimators.kernel import KernelSums, integrated
from riskval.estimators.kernel_quantile import default_bandwidth
from riskval.measures import DistortionMeasure, ExpectedShortfall, Measure, VaR
from riskval.measures.base import percent
from riskval.measures.spelling import as_measure

_CHUNK = 200_000


@dataclass(frozen=True, eq=False)
class Forecasts(Result):
    """One model's forecasts, with an entry for each period. It needs `var` or `pit`.

    Attributes
    ----------
    var, es
        Value at risk and expected shortfall, both at the level of the backtest.
    pit
        The forecast distribution function of the loss, at the loss that occurred.
    scenarios
        The simulated losses of each period, in ascending order.
    """

    var: Floats | None = None
    es: Floats | None = None
    pit: Floats | None = None
    scenarios: list[Floats] | None = field(default=None, repr=False)

    def take(self, periods: ArrayLike) -> "Forecasts":
        """The forecasts at these positions."""
        at = np.asarray(periods, dtype=np.intp)
        var, es, pit = (
            None if values is None else np.asarray(values)[at]
            for values in (self.var, self.es, self.pit)
        )
        scenarios = None if self.scenarios is None else [self.scenarios[i] for i in at]
        return Forecasts(var, es, pit, scenarios)


def rolling_estimates(
    losses: ArrayLike,
    measure: Measure | str,
    *,
    window: int = 250,
    estimator: Estimator = "empirical",
    bandwidth: float | None = None,
    probability_bandwidth: float | None = None,
) -> Floats:
    """Forecasts of any measure for ``losses[window:]``, each from the `window` losses before it.

    `estimator` and the bandwidths are those of `estimate`. Automatic bandwidths are chosen anew in
    each window.

    Examples
    --------
    >>> rolling_estimates([1, 2, 3, 10, 5], "mean", window=3)
    array([2., 5.])
    """
    measure = as_measure(measure)
    _, windows = _windows(losses, window)
    options: dict[str, Any] = {
        "estimator": estimator,
        "bandwidth": bandwidth,
        "probability_bandwidth": probability_bandwidth,
    }
    if estimator == "empirical" and isinstance(measure, DistortionMeasure):
        estimate(windows[0], measure, n_resamples=0, **options)  # Refuses a stray bandwidth.
        weights = measure.order_weights(windows.shape[1])
        blocks = (np.sort(windows[rows]) for rows in _chunks(windows))
        return np.concatenate(
            [np.clip((b * weights).sum(axis=1), b[:, 0], b[:, -1]) for b in blocks]
        )
    return np.array([estimate(past, measure, n_resamples=0, **options).value for past in windows])


def rolling_forecasts(
    losses: ArrayLike,
    *,
    level: float,
    window: int = 250,
    estimator: Estimator = "empirical",
    bandwidth: float | None = None,
    probability_bandwidth: float | None = None,
    rng: Seed = None,
) -> Forecasts:
    """VaR, expected shortfall and PIT values for ``losses[window:]``, from the losses before each.

    The empirical PIT value is the loss's rank among the window and itself, spread at random within
    its step. That makes it exactly uniform for independent losses of one law, even with ties. The
    other estimators give their own distribution function. Chen's estimator takes VaR and the PIT
    value from the kernel estimate with its bandwidth.

    Parameters
    ----------
    estimator, bandwidth, probability_bandwidth
        As in `estimate`.
    rng
        For the spread within a step. The default is a fixed seed.
    """
    level = as_level(level)
    realised, windows = _windows(losses, window)
    options: dict[str, Any] = {
        "estimator": estimator,
        "bandwidth": bandwidth,
        "probability_bandwidth": probability_bandwidth,
    }
    issue_warnings(_doubts_about_size(windows.shape[1], level, "A window of", "periods"))
    spread = stream(rng, "ranks").random(realised.size)
    ranks = np.concatenate([_rank(windows[r], realised[r], spread[r]) for r in _chunks(windows)])
    measures = VaR(level), ExpectedShortfall(level)
    if estimator == "empirical":
        var, es = (rolling_estimates(losses, m, window=window, **options) for m in measures)
        return Forecasts(var, es, ranks)

    var, es, pit = np.empty((3, realised.size))
    for t, past in enumerate(windows):
        fitted = estimate(past, measures[1], n_resamples=0, **options)
        same = options
        if estimator != "kernel_quantile":
            smoother = "kernel" if estimator == "chen" else estimator
            same = options | {"estimator": smoother, "bandwidth": fitted.bandwidth or None}
        var[t], es[t] = estimate(past, measures[0], n_resamples=0, **same).value, fitted.value
        if fitted.bandwidth == 0 or past.min() == past.max():
            pit[t] = ranks[t]
        elif estimator == "kernel_quantile":
            pit[t] = _inverse_kernel_quantile(np.sort(past), realised[t], probability_bandwidth)
        else:
            pit[t] = _smoothed_cdf(np.sort(past) - realised[t], fitted)
    return Forecasts(var, es, np.clip(pit, 0, 1))


def scenario_forecasts(
    losses: ArrayLike, scenarios: Iterable[ArrayLike], *, level: float, rng: Seed = None
) -> Forecasts:
    """VaR, expected shortfall and PIT values from the losses that a model simulated each period.

    `scenarios` has a row for each of `losses`; rows may differ in length. PIT values are spread
    within their step, as in `rolling_forecasts`.
    """
    realised, level = as_sample(losses, "losses"), as_level(level)
    rows = as_scenarios(scenarios, realised.size)
    fewest = min(row.size for row in rows)
    issue_warnings(_doubts_about_size(fewest, level, "A forecast from", "scenarios"))
    var, es = (
        np.array([m.of_sample(r) for r in rows]) for m in (VaR(level), ExpectedShortfall(level))
    )
    spread = stream(rng, "ranks").random(realised.size)
    pit = [_rank(row, realised[t], spread[t]) for t, row in enumerate(rows)]
    return Forecasts(var, es, np.array(pit), rows)


def as_scenarios(scenarios: Any, n_periods: int) -> list[Floats]:
    """A checked, ascending row of scenarios for each period."""
    if hasattr(scenarios, "columns"):
        scenarios = scenarios.to_numpy()
    if not isinstance(scenarios, Iterable):
        raise ArgumentError("scenarios must have a row of simulated losses for each period.")
    rows = [np.sort(as_sample(r, f"scenarios[{t}]", min_size=2)) for t, r in enumerate(scenarios)]
    if len(rows) != n_periods:
        raise ArgumentError(
            f"There are {n_periods:,} losses but {len(rows):,} rows of scenarios; each period "
            "needs one of each."
        )
    return rows


def as_window(window: object, n_losses: int) -> int:
    window = as_count(window, "window", at_least=2)
    if window >= n_losses:
        raise ArgumentError(
            f"A window of {window:,} periods leaves none of the {n_losses:,} losses to test."
        )
    return window


def _windows(losses: ArrayLike, window: int) -> tuple[Floats, Floats]:
    """The losses to forecast, and a view with the losses before each."""
    sample = as_sample(losses, "losses")
    window = as_window(window, sample.size)
    return sample[window:], sliding_window_view(sample[:-1], window)


def _chunks(windows: Floats) -> Iterator[slice]:
    step = _CHUNK // windows.shape[1] + 1
    return (slice(start, start + step) for start in range(0, len(windows), step))


def _rank(sample: Floats, loss: Floats, spread: Floats) -> Floats:
    below = np.count_nonzero(sample < loss[..., None], axis=-1)
    tied = np.count_nonzero(sample == loss[..., None], axis=-1)
    return (below + spread * (tied + 1)) / (sample.shape[-1] + 1)


def _smoothed_cdf(ordered: Floats, fitted: Estimate) -> float:
    """The kernel or transformed distribution function at zero."""
    h, b = fitted.bandwidth or 0.0, fitted.probability_bandwidth
    u = float(integrated(-ordered / h).mean())
    if b is None:
        return u
    sums = KernelSums(ordered, h)
    own = 1 - sums.at(ordered, sums.running(np.full(ordered.size, 1 / ordered.size)))
    return float(integrated(np.array([u - own, u + own, u - 2 + own]) / b).sum(axis=0).mean() - 1)


def _inverse_kernel_quantile(ordered: Floats, loss: float, bandwidth: float | None) -> float:
    """The level at which the kernel quantile estimate reaches `loss`."""
    from scipy.optimize import brentq

    edges = np.linspace(0, 1, ordered.size + 1)

    def excess(u: float) -> float:
        b = bandwidth or default_bandwidth(np.array(u), ordered.size)
        weights = np.diff(integrated((edges - u) / b))
        return float(weights @ (ordered - loss) / weights.sum())

    ends = 1e-12, 1 - 1e-12
    if excess(ends[1]) <= 0:
        return 1.0
    return 0.0 if excess(ends[0]) >= 0 else brentq(excess, *ends, xtol=1e-10)


def _doubts_about_size(size: int, level: float, lead: str, noun: str) -> list[str]:
    if size * tail_of(level) >= 1:
        return []
    return [
        f"{lead} {size:,} {noun} is too small to reach the level of {percent(level)}. Its worst "
        f"loss is exceeded about once in {size + 1:,} periods, more often than the level promises."
    ]
