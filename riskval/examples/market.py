"""Synthetic histories to backtest, in millions: a portfolio's days and an insurer's years."""

import numpy as np
from numpy.typing import NDArray

from riskval.backtest.tails import student_forecast

_DF = 5


def portfolio(n: int = 1250, seed: int = 1) -> dict[str, NDArray]:
    """Daily profit and loss from a GARCH(1,1) with t innovations, and forecasts of it.

    The columns var_99, var_975, es_975 and pit are the true ones. stale_var_99 ignores changes in
    volatility and takes losses to be normal.
    """
    from scipy.special import ndtri, stdtr

    shocks = np.random.default_rng(seed).standard_t(_DF, n)
    unit = np.sqrt((_DF - 2) / _DF)
    variance = np.ones(n)
    for t in range(1, n):
        variance[t] = 0.03 + (0.88 + 0.09 * (unit * shocks[t - 1]) ** 2) * variance[t - 1]
    scale = 4 * unit * np.sqrt(variance)
    var_975, es_975 = student_forecast(0.025, _DF)
    amounts = {
        "pnl": -scale * shocks,
        "var_99": scale * student_forecast(0.01, _DF)[0],
        "var_975": scale * var_975,
        "es_975": scale * es_975,
        "stale_var_99": np.full(n, 3 * ndtri(0.99)),
    }
    return {
        "date": np.busday_offset("2026-12-31", np.arange(1 - n, 1), roll="backward"),
        **{name: np.round(values, 3) for name, values in amounts.items()},
        "pit": np.round(stdtr(_DF, shocks), 6),
    }


def annual(seed: int = 2026) -> dict[str, NDArray]:
    """Ten years of losses in own funds, each with the SCR and its percentile in a sound model."""
    from scipy.special import ndtr, ndtri

    shocks = np.random.default_rng(seed).normal(size=10)
    scale = 260 * 1.04 ** np.arange(10)
    loss, scr = (scale * (np.expm1(0.35 * z) - 0.12) for z in (shocks, ndtri(0.995)))
    return {
        "year": np.arange(2017, 2027),
        "loss": np.round(loss, 1),
        "scr": np.round(scr, 1),
        "percentile": np.round(ndtr(shocks), 4),
    }


TABLES = {"portfolio": portfolio, "annual": annual}
