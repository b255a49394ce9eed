"""Synthetic samples to measure: a year's simulated losses, a futures price and a share price."""

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.examples.capital import CURRENT, model_run


def garch(
    n: int, rng: np.random.Generator, *, reaction: float = 0.061, memory: float = 0.932
) -> Floats:
    """A stationary GARCH(1, 1) series of unit variance with normal shocks.

    The defaults are those of Biswas and Sen, with the constant 0.007 that their model lacks.
    """
    warm_up, constant, variance = 500, 1 - reaction - memory, 1.0
    series = []
    for shock in rng.normal(size=warm_up + n).tolist():
        series.append(shock * variance**0.5)
        variance = constant + reaction * series[-1] ** 2 + memory * variance
    return np.array(series[warm_up:])


def annual_losses() -> dict[str, Floats]:
    """The synthetic capital model's loss in each of its scenarios, in millions."""
    run = model_run()
    return {"scenario": run["scenario"], "loss": np.round(CURRENT - run["own_funds"], 2)}


def futures() -> dict[str, NDArray]:
    """Ten years of an index future's settlement prices, with spells of high volatility."""
    returns = 0.011 * garch(2600, np.random.default_rng(7), reaction=0.09, memory=0.88)
    return _prices("settlement", 0.0002 + returns, latest=4850.0)


def share() -> dict[str, NDArray]:
    """Six years of a share's closing prices, with independent t-distributed returns."""
    returns = 0.013 * np.random.default_rng(11).standard_t(5, 1560)
    return _prices("close", 0.0003 + returns, latest=62.4)


def _prices(name: str, log_returns: Floats, *, latest: float) -> dict[str, NDArray]:
    path = np.cumsum(np.append(0, log_returns))
    days = np.busday_offset(np.datetime64("2026-12-31"), np.arange(1 - path.size, 1))
    return {"date": days, name: np.round(latest * np.exp(path - path[-1]), 2)}


TABLES = {"annual_losses": annual_losses, "futures": futures, "share": share}
