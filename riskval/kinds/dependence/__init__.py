"""Kind `dependence`: is the diversification credible?"""

from riskval.kinds.dependence.analysis import Dependence as SPEC

__all__ = ["SPEC"]
