"""Kind `proxy`: how far off is the SCR because of the proxy model?"""

from riskval.kinds.proxy.analysis import Proxy as SPEC

__all__ = ["SPEC"]
