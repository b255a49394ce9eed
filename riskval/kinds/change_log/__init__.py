"""Kind `change_log`: the year's model changes, one by one and accumulated."""

from riskval.kinds.change_log.analysis import ChangeLog as SPEC
from riskval.kinds.change_log.analysis import LogStudy

__all__ = ["SPEC", "LogStudy"]
