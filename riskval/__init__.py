"""Validation of insurers' risk models: numerics, and the reports built on them.

Names load on first use, so that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from riskval.base import display as _display
from riskval.base.version import __version__ as __version__

# A result speaks in the report's words, which load only when one is shown.
_display.presenter = lambda: import_module("riskval.report.results")

_EXPORTS = {
    "base.caveats": "Caveat",
    "errors": "ArgumentError InputError RiskvalError RiskvalWarning RunError",
    "measures": (
        "Distortion ExpectedShortfall Expectile ExponentialSpectrum GaussianDistortion Mean "
        "Measure OneSidedMoment ProportionalHazards ProportionalOdds RangeVaR "
        "StandardDeviationPrinciple VaR parse_measure"
    ),
    "change": "change_test",
    "estimators": "estimate",
    "backtest": "backtest_spectral backtest_var",
    "premium": "collective_premium individual_premium",
    "validation": (
        "capital_position dependence_test pnl_attribution reverse_stress_test reweight "
        "sensitivity_test stability_test stress_test"
    ),
    "parts": (
        "Contract calibration_test chain_ladder martingale_test project_lines proxy_test "
        "reinsurance_test reserves_test"
    ),
    "workflow": "check demo diff init open_run publish run run_many verify",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"riskval.{_HOMES[name]}"), name)
    if name in _EXPORTS:
        return import_module(f"riskval.{name}")
    raise AttributeError(f"module 'riskval' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


if TYPE_CHECKING:
    from riskval.backtest import *  # noqa: F403
    from riskval.base.caveats import Caveat as Caveat
    from riskval.change import *  # noqa: F403
    from riskval.errors import *  # noqa: F403
    from riskval.estimators import *  # noqa: F403
    from riskval.measures import *  # noqa: F403
    from riskval.parts import *  # noqa: F403
    from riskval.premium import *  # noqa: F403
    from riskval.validation import *  # noqa: F403
    from riskval.workflow import *  # noqa: F403
