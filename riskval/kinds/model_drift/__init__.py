"""Kind `model_drift`: the SCR over the years against benchmarks."""

from riskval.kinds.model_drift.analysis import DriftStudy
from riskval.kinds.model_drift.analysis import ModelDrift as SPEC

__all__ = ["SPEC", "DriftStudy"]
