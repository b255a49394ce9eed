"""What a package needs to add a kind of analysis. `docs/plugins.md` shows a whole plug-in.

Subclass `Analysis`, put the kind's notebook beside the module, and name the class in the entry
point group ``riskval.kinds``. Its keys have the types here, which take values as people type them:
a `Share` may be ``5%``, and a `Count` ``20,000``. Its result is a `Rated` dataclass, and it
presents that with the blocks of `riskval.report`, and its `numbers` and `plots`.
"""

from riskval.base.caveats import Caveat, concerning, for_information, raise_caveats
from riskval.base.result import Rated, Result
from riskval.base.status import Status
from riskval.inputs import Amount, Count, Date, FilePath, Flag, Model, Number, Share, Text
from riskval.report.criteria import Criterion
from riskval.spec.analysis import (
    Analysis,
    MeasureText,
    ModelUse,
    Probability,
    StatedScr,
    Surroundings,
)
from riskval.spec.implied import LastDate, Scale, Span

__all__ = [
    "Amount",
    "Analysis",
    "Caveat",
    "Count",
    "Criterion",
    "Date",
    "FilePath",
    "Flag",
    "LastDate",
    "MeasureText",
    "Model",
    "ModelUse",
    "Number",
    "Probability",
    "Rated",
    "Result",
    "Scale",
    "Share",
    "Span",
    "StatedScr",
    "Status",
    "Surroundings",
    "Text",
    "concerning",
    "for_information",
    "raise_caveats",
]
