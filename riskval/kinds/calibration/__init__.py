"""Kind `calibration`: does a risk factor's modelled distribution agree with its history?"""

from riskval.kinds.calibration.analysis import Calibration as SPEC

__all__ = ["SPEC"]
