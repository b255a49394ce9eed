"""Kind `notebook`: the team's own notebook, run with parameters."""

from riskval.kinds.notebook.analysis import OwnNotebook as SPEC

__all__ = ["SPEC"]
