"""Kind `sensitivity`: which assumptions matter, and do they move the SCR as expected?"""

from riskval.kinds.sensitivity.analysis import Sensitivity as SPEC

__all__ = ["SPEC"]
