"""Kind `capital`: how solvent is the firm, and what makes up its SCR?"""

from riskval.kinds.capital.analysis import Capital as SPEC
from riskval.kinds.capital.analysis import CapitalStudy

__all__ = ["SPEC", "CapitalStudy"]
