"""Kind `calibration`: does a risk factor's modelled law agree with its history?"""

from riskval.kinds.calibration.analysis import Calibration as SPEC

__all__ = ["SPEC"]
