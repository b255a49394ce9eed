"""Kind `pnl_attribution`: do the modelled risks explain last year's result?"""

from riskval.kinds.pnl_attribution.analysis import PnlAttribution as SPEC

__all__ = ["SPEC"]
