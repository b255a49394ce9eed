"""Kind `review`: what the team judged without a calculation."""

from riskval.kinds.review.analysis import Judgement
from riskval.kinds.review.analysis import Review as SPEC

__all__ = ["SPEC", "Judgement"]
