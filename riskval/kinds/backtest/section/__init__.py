"""The backtest report."""

from riskval.kinds.backtest.section import glances as glances
from riskval.kinds.backtest.section.evidence import (
    comparison,
    exceedances,
    percentiles,
    test_results,
    traffic_light,
)
from riskval.kinds.backtest.section.finding import finding, methods
from riskval.kinds.backtest.section.wording import View

__all__ = [
    "View",
    "comparison",
    "exceedances",
    "finding",
    "methods",
    "percentiles",
    "test_results",
    "traffic_light",
]
