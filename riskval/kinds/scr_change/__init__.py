"""Kind `scr_change`: did the SCR move by more than the threshold between two runs?"""

from riskval.kinds.scr_change.analysis import ChangeStudy
from riskval.kinds.scr_change.analysis import ScrChange as SPEC

__all__ = ["SPEC", "ChangeStudy"]
