"""The backtest report."""

from riskval.report.sections.backtest import glances as glances
from riskval.report.sections.backtest.evidence import (
    comparison,
    exceedances,
    percentiles,
    test_results,
    traffic_light,
)
from riskval.report.sections.backtest.finding import finding, methods
from riskval.report.sections.backtest.wording import View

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
