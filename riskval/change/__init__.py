"""Did the SCR move by more than the firm's threshold between two runs of a model?"""

from riskval.change.materiality import ChangeTest, change_test
from riskval.change.profiles import ChangePoint, change_by_return_period, change_by_scenarios

__all__ = [
    "ChangePoint",
    "ChangeTest",
    "change_by_return_period",
    "change_by_scenarios",
    "change_test",
]
