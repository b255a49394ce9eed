"""Kind `method_check`: do riskval's methods reproduce the papers, and keep their promises?"""

from riskval.kinds.method_check.analysis import MethodCheckAnalysis as SPEC

__all__ = ["SPEC"]
