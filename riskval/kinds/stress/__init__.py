"""Kind `stress`: does the model agree with the experts on how rare some losses are?"""

from riskval.kinds.stress.analysis import Stress as SPEC

__all__ = ["SPEC"]
