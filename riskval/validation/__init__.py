"""The tests of an annual validation, on a model's scenarios. None sets a pass mark of its own."""

from riskval.validation.attribution import PnlAttribution, pnl_attribution
from riskval.validation.capital import Capital, capital_position
from riskval.validation.dependence import Dependence, dependence_test
from riskval.validation.reverse import ReverseStress, reverse_stress_test
from riskval.validation.reweighting import Reweighted, reweight
from riskval.validation.sensitivity import Sensitivity, sensitivity_test
from riskval.validation.stability import Stability, stability_test
from riskval.validation.stress import Stress, stress_test

__all__ = [
    "Capital",
    "Dependence",
    "PnlAttribution",
    "ReverseStress",
    "Reweighted",
    "Sensitivity",
    "Stability",
    "Stress",
    "capital_position",
    "dependence_test",
    "pnl_attribution",
    "reverse_stress_test",
    "reweight",
    "sensitivity_test",
    "stability_test",
    "stress_test",
]
