"""Kind `stability`: would another seed give another SCR?"""

from riskval.kinds.stability.analysis import Stability as SPEC

__all__ = ["SPEC"]
