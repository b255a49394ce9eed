"""Kind `data_quality`: are the model's data accurate, complete and appropriate?"""

from riskval.kinds.data_quality.analysis import DataQuality as SPEC
from riskval.kinds.data_quality.checking import check_data

__all__ = ["SPEC", "check_data"]
