"""Did the SCR move by more than the firm's threshold between runs of a model, and why?"""

from riskval.bootstrap.tail import Cliff
from riskval.change.attribution import Attribution, attribute_change
from riskval.change.drift import Drift, model_drift
from riskval.change.log import ChangeLog, change_log_test
from riskval.change.materiality import ChangeTest, change_test
from riskval.change.profiles import ChangePoint, change_by_return_period, change_by_scenarios

__all__ = [
    "Attribution",
    "ChangeLog",
    "ChangePoint",
    "ChangeTest",
    "Cliff",
    "Drift",
    "attribute_change",
    "change_by_return_period",
    "change_by_scenarios",
    "change_log_test",
    "change_test",
    "model_drift",
]
