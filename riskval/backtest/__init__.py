"""Backtests: did past forecasts of risk hold? `docs/methods/backtests.md` has the formulas."""

from riskval.backtest.outcome import Outcome
from riskval.backtest.spectral import SpectralBacktest, backtest_spectral
from riskval.backtest.var import VaRBacktest, backtest_var

__all__ = ["Outcome", "SpectralBacktest", "VaRBacktest", "backtest_spectral", "backtest_var"]
