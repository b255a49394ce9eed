"""Backtests: did past forecasts of risk hold? `docs/methods/backtests.md` has the formulas."""

from riskval.backtest.forecasts import (
    Forecasts,
    rolling_estimates,
    rolling_forecasts,
    scenario_forecasts,
)
from riskval.backtest.outcome import Outcome
from riskval.backtest.pit import PITBacktest, backtest_pit
from riskval.backtest.review import Review, review_forecasts
from riskval.backtest.scores import (
    ScoreComparison,
    compare_scores,
    fissler_ziegel_loss,
    quantile_loss,
)
from riskval.backtest.shortfall import ESBacktest, backtest_es
from riskval.backtest.spectral import SpectralBacktest, backtest_spectral
from riskval.backtest.var import VaRBacktest, backtest_var

__all__ = [
    "ESBacktest",
    "Forecasts",
    "Outcome",
    "PITBacktest",
    "Review",
    "ScoreComparison",
    "SpectralBacktest",
    "VaRBacktest",
    "backtest_es",
    "backtest_pit",
    "backtest_spectral",
    "backtest_var",
    "compare_scores",
    "fissler_ziegel_loss",
    "quantile_loss",
    "review_forecasts",
    "rolling_estimates",
    "rolling_forecasts",
    "scenario_forecasts",
]
