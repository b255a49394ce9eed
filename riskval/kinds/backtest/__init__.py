"""Kind `backtest`: did past forecasts of risk hold?"""

from riskval.kinds.backtest.analysis import Backtest as SPEC
from riskval.kinds.backtest.analysis import BacktestStudy

__all__ = ["SPEC", "BacktestStudy"]
