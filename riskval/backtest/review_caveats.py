"""The caveats of a review of forecasts: on its models, its history and its primary test."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from riskval.backtest.forecasts import Forecasts
from riskval.backtest.outcome import Outcome, as_pit, tail_of
from riskval.backtest.spectral import SpectralBacktest
from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat, about, amended
from riskval.base.words import counted

LOW_POWER = 0.5
_OF_THE_WHOLE_LAW = ("berkowitz", "kolmogorov_smirnov")


def of_models(caveats: Mapping[str, Sequence[Caveat]]) -> Iterator[Caveat]:
    """Each model's caveats. Those of a model that is only compared withhold nothing."""
    (name, first), *others = caveats.items()
    yield from about(name, first) if others else first
    for name, own in others:
        yield from (amended(one, blocks_green=False) for one in about(name, own))


def beyond_data(
    n: int, spectral: SpectralBacktest | None, level: float, primary: str
) -> Iterator[Caveat]:
    if primary in _OF_THE_WHOLE_LAW:
        return
    tail = tail_of(level)
    if primary == "spectral" and spectral:
        tail = float(spectral.measure.tail_probability)
    if n * tail < 1 - 1e-9:
        yield Caveat(
            "beyond_data",
            f"In {counted(n, 'period')}, less than one loss is expected beyond the level, so a "
            "clean record shows next to nothing. Test a lower level or shorter periods, or the "
            "whole distribution by the Berkowitz test.",
        )


def of_the_test(
    decisive: Outcome, n: int, power: float, understatement: float, red_alpha: float
) -> Iterator[Caveat]:
    if power < LOW_POWER:
        message = (
            f"On this history of {counted(n, 'period')}, the primary test would catch "
            f"losses {100 * understatement:g}% larger than forecast only {power:.0%} of the time. "
            "Passing it is weak evidence that the model is sound."
        )
        yield Caveat("low_power", message, blocks_green=False)
    draws, p_value = decisive.n_simulations, decisive.p_value
    if draws and p_value and red_alpha < p_value <= 2 / (1 + draws):
        yield Caveat(
            "few_resamples",
            f"The primary test's p-value is about as small as {draws:,} simulations can show. "
            "With more, the status could be red.",
        )


def of_the_percentiles(
    losses: Floats, given: Forecasts, level: float, *, are_primary: bool
) -> Iterator[Caveat]:
    if given.pit is None or losses.size < 10:
        return
    pit, decisive = as_pit(given.pit), are_primary or given.var is None
    lower, upper = np.quantile(losses, [0.25, 0.75])
    if lower < upper and pit[losses >= upper].mean() < pit[losses <= lower].mean() - 0.3:
        message = (
            "The largest losses have the lowest forecast percentiles. The percentiles may be those "
            "of profit and not of loss; if so, the tests on them are wrong. Say which with "
            "'pit_of'."
        )
        yield Caveat("percentiles", message, blocks_green=decisive)
    elif given.var is not None:
        beyond_var, beyond_level = losses > np.asarray(given.var), pit > level
        differing = np.count_nonzero(beyond_var != beyond_level)
        if differing >= 5 and differing > 0.6 * np.count_nonzero(beyond_var | beyond_level):
            message = (
                f"The VaR was exceeded {beyond_var.sum():,} times, and the forecast percentile "
                f"passed the level {beyond_level.sum():,} times, mostly in other periods. They may "
                "belong to different models or levels. Check both columns, and the level."
            )
            yield Caveat("percentiles", message)
