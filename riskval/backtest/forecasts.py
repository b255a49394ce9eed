"""Forecasts to backtest: made from a rolling window of past losses, or read off scenarios."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from riskval.backtest.filtering import REFIT, Volatility, filtered
from riskval.backtest.outcome import as_level, tail_of
from riskval.backtest.simulation import stream
from riskval.base.arguments import Floats, Seed, as_count, as_sample
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.result import Result
from riskval.base.words import percent
from riskval.errors import ArgumentError
from riskval.estimators import Estimate, estimate
from riskval.estimators.fitting import Estimator
from riskval.estimators.kernel import KernelSums, integrated
from riskval.estimators.kernel_quantile import default_bandwidth
from riskval.estimators.splice import Tails
from riskval.measures import DistortionMeasure, ExpectedShortfall, Measure, VaR
from riskval.measures.spelling import as_measure

_CHUNK = 200_000


@dataclass(frozen=True, eq=False)
class Forecasts(Result):
    """One model's forecasts, with an entry for each period. It needs `var` or `pit`.

    Parameters
    ----------
    var, es
        Value at risk and expected shortfall, both at the level of the backtest.
    pit
        The forecast distribution function of the loss, at the loss that occurred.
    scenarios
        The simulated losses of each period, in ascending order.

    Examples
    --------
    >>> Forecasts(var=np.array([2.3, 2.4])).to_dict()
    {'var': [2.3, 2.4], 'es': None, 'pit': None}
    """

    var: Floats | None = None
    es: Floats | None = None
    pit: Floats | None = None
    scenarios: list[Floats] | None = field(default=None, repr=False)

    def take(self, periods: ArrayLike) -> Forecasts:
        """The forecasts of some periods.

        Parameters
        ----------
        periods
            Their positions, counted from zero.

        Returns
        -------
        Forecasts
            In the order of `periods`.

        Raises
        ------
        IndexError
            If a position is out of range.

        Examples
        --------
        >>> Forecasts(var=np.array([2.3, 2.4, 2.5])).take([0, 2]).var
        array([2.3, 2.5])
        """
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
    volatility: Volatility | None = None,
) -> Floats:
    """Forecasts of any measure, each from the `window` losses before it.

    Parameters
    ----------
    losses, window, volatility
        As in `rolling_forecasts`.
    measure, estimator, bandwidth, probability_bandwidth
        As in `estimate`. Automatic bandwidths are chosen anew in each window.

    Returns
    -------
    ndarray
        A forecast for each of ``losses[window:]``.

    Raises
    ------
    ArgumentError
        If an argument is invalid, the window leaves no loss to forecast, or the estimator does not
        apply to the measure.

    Examples
    --------
    >>> rolling_estimates([1, 2, 3, 10, 5], "mean", window=3)
    array([2., 5.])
    """
    measure = as_measure(measure)
    options = _options(estimator, bandwidth, probability_bandwidth)
    blocks = _blocks(losses, window, volatility)
    return np.concatenate([_estimates(windows, measure, options) for _, windows in blocks])


def _options(estimator: Estimator, h: float | None, b: float | None) -> dict[str, Any]:
    return {"estimator": estimator, "bandwidth": h, "probability_bandwidth": b, "n_resamples": 0}


def _estimates(windows: Floats, measure: Measure, options: dict[str, Any]) -> Floats:
    if options["estimator"] == "empirical" and isinstance(measure, DistortionMeasure):
        estimate(windows[0], measure, **options)  # Refuses a stray bandwidth.
        ordered, weights = np.sort(windows), measure.order_weights(windows.shape[1])
        return np.clip((ordered * weights).sum(axis=1), ordered[:, 0], ordered[:, -1])
    return np.array([estimate(past, measure, **options).value for past in windows])


def rolling_forecasts(
    losses: ArrayLike,
    *,
    level: float,
    window: int = 250,
    estimator: Estimator = "empirical",
    bandwidth: float | None = None,
    probability_bandwidth: float | None = None,
    rng: Seed = None,
    volatility: Volatility | None = None,
) -> Forecasts:
    """VaR, expected shortfall and PIT values for ``losses[window:]``, from the losses before each.

    The empirical PIT value is the loss's rank among the window and itself, spread at random within
    its step. That makes it exactly uniform for independent losses of one distribution, even with
    ties. The other estimators give their own distribution function. Chen's estimator takes VaR and
    the PIT value from the kernel estimate with its bandwidth.

    Parameters
    ----------
    losses
        In order of time, with a loss positive.
    level
        Of the VaR and the expected shortfall, such as 0.99.
    window
        The number of past losses behind each forecast; at least 2.
    estimator, bandwidth, probability_bandwidth
        As in `estimate`.
    rng
        For the spread within a step. The default is a fixed seed.
    volatility
        "ewma" or "garch" first rescales each past loss from its own day's volatility to the next
        day's, which is filtered historical simulation. The first has the memory 0.94. The second is
        fitted to the window, of at least 100 periods, and fitted again every 21.

    Returns
    -------
    Forecasts
        With `var`, `es` and `pit`.

    Raises
    ------
    ArgumentError
        If an argument is invalid, the window leaves no loss to forecast, or a fitted tail makes
        expected shortfall infinite.

    Examples
    --------
    >>> forecasts = rolling_forecasts([1, 2, 3, 10, 5, 4], level=0.5, window=4)
    >>> forecasts.var, forecasts.es
    (array([2., 3.]), array([6.5, 7.5]))
    """
    level, options = as_level(level), _options(estimator, bandwidth, probability_bandwidth)
    measures, ranks, parts = (VaR(level), ExpectedShortfall(level)), stream(rng, "ranks"), []
    for realised, windows in _blocks(losses, window, volatility):
        pit = _rank(windows, realised, ranks.random(realised.size))
        if estimator == "empirical":
            parts.append([*(_estimates(windows, m, options) for m in measures), pit])
        else:
            each = zip(windows, realised, pit, strict=True)
            parts.append(list(np.array([_one(*period, level, options) for period in each]).T))
    raise_caveats(_doubts_about_size(window, level, "A window of", "periods"))
    var, es, pit = np.concatenate(parts, axis=1)
    if np.isinf(es).any():
        raise ArgumentError(
            f"In the window before period {window + int(es.argmax()) + 1:,}, the fitted tail is so "
            "heavy that expected shortfall is infinite. Use a longer window or another estimator."
        )
    return Forecasts(var, es, np.clip(pit, 0, 1))


def _one(
    past: Floats, loss: float, rank: float, level: float, options: dict[str, Any]
) -> tuple[float, float, float]:
    """One period's VaR, expected shortfall and PIT value, by an estimator that is not empirical."""
    estimator, fitted = options["estimator"], estimate(past, ExpectedShortfall(level), **options)
    if estimator not in ("kernel_quantile", "pareto"):
        smoother = "kernel" if estimator == "chen" else estimator
        options = options | {"estimator": smoother, "bandwidth": fitted.bandwidth or None}
    if (tail := fitted.fit) and loss > tail.threshold:
        depth = Tails.of(tail.shape, tail.scale, 1).depth(loss - tail.threshold)[0, 0]
        # A loss beyond the end of a bounded fit is as rare as the window can tell, and no rarer.
        beyond = tail.n_excesses / past.size * np.exp(-depth)
        rank = 1 - beyond if beyond > 1e-12 else rank
    elif estimator == "kernel_quantile" and past.min() < past.max():
        rank = _inverse_kernel_quantile(np.sort(past), loss, options["probability_bandwidth"])
    elif fitted.bandwidth and past.min() < past.max():
        rank = _smoothed_cdf(np.sort(past) - loss, fitted)
    return estimate(past, VaR(level), **options).value, fitted.value, rank


def scenario_forecasts(
    losses: ArrayLike, scenarios: Iterable[ArrayLike], *, level: float, rng: Seed = None
) -> Forecasts:
    """VaR, expected shortfall and PIT values from the losses that a model simulated each period.

    Parameters
    ----------
    losses
        The loss that occurred in each period.
    scenarios
        A row of simulated losses for each period; rows may differ in length.
    level, rng
        As in `rolling_forecasts`, which spreads PIT values within their step in the same way.

    Returns
    -------
    Forecasts
        With `var`, `es`, `pit` and the sorted `scenarios`.

    Raises
    ------
    ArgumentError
        If an argument is invalid, or the periods do not each have a row of at least two scenarios.

    Examples
    --------
    >>> scenario_forecasts([40, 190], [range(1, 101), range(101, 201)], level=0.9).var
    array([ 90., 190.])
    """
    realised, level = as_sample(losses, "losses"), as_level(level)
    rows = as_scenarios(scenarios, realised.size)
    fewest = min(row.size for row in rows)
    raise_caveats(_doubts_about_size(fewest, level, "A forecast from", "scenarios"))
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


def _blocks(
    losses: ArrayLike, window: int, volatility: Volatility | None
) -> Iterator[tuple[Floats, Floats]]:
    """The losses to forecast and, as a row for each, the losses before it; some at a time."""
    sample = as_sample(losses, "losses")
    window = as_window(window, sample.size)
    realised, windows = sample[window:], sliding_window_view(sample[:-1], window)
    step = REFIT * (_CHUNK // (REFIT * window) + 1)
    for start in range(0, len(windows), step):
        past = windows[start : start + step]
        yield realised[start : start + step], filtered(past, volatility) if volatility else past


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


def _doubts_about_size(size: int, level: float, lead: str, noun: str) -> list[Caveat]:
    if size * tail_of(level) >= 1:
        return []
    return [
        Caveat(
            "short_window",
            f"{lead} {size:,} {noun} is too small to reach the level of {percent(level)}. Its "
            f"worst loss is exceeded about once in {size + 1:,} periods, more often than the level "
            "promises.",
            blocks_green=False,
        )
    ]
