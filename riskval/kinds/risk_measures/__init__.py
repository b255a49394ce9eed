"""Kind `risk_measures`: how large is the risk in a sample of losses, and how sure is the figure?"""

from riskval.kinds.risk_measures.analysis import RiskMeasures as SPEC
from riskval.kinds.risk_measures.analysis import RiskStudy

__all__ = ["SPEC", "RiskStudy"]
