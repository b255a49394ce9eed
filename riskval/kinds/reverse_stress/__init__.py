"""Kind `reverse_stress`: what most probably breaks the firm?"""

from riskval.kinds.reverse_stress.analysis import ReverseStress as SPEC
from riskval.kinds.reverse_stress.analysis import ReverseStudy

__all__ = ["SPEC", "ReverseStudy"]
