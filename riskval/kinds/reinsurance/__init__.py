"""Kind `reinsurance`: does the net loss follow from the gross loss and the contracts?"""

from riskval.kinds.reinsurance.analysis import ReinsuranceAnalysis as SPEC

__all__ = ["SPEC"]
