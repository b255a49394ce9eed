"""Kind `reserves`: does the model hold enough for a year's movement in the reserves?"""

from riskval.kinds.reserves.analysis import Reserves as SPEC

__all__ = ["SPEC"]
