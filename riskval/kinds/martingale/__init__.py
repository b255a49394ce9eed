"""Kind `martingale`: do the valuation scenarios reprice the market?"""

from riskval.kinds.martingale.analysis import Martingale as SPEC

__all__ = ["SPEC"]
