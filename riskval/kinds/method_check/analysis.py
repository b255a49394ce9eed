"""The keys of the kind `method_check`."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from riskval.inputs import Count, Number
from riskval.report.finding import Presentation
from riskval.spec.analysis import Analysis
from riskval.studies.design import Setting
from riskval.studies.runner import STUDIES, MethodCheck, StudyName


class MethodCheckAnalysis(Analysis):
    """Reruns the papers' studies through riskval, and sets our figures against theirs."""

    default_title = "Check of the methods"
    criterion_terms = ()

    kind: Literal["method_check"]
    setting: Setting = Field(
        "quick", description="Quick takes a minute and finds gross faults; full is for evidence."
    )
    studies: tuple[StudyName, ...] = Field(STUDIES, min_length=1, description="The studies to run.")
    jobs: Annotated[Count, Field(ge=1, le=1024)] | None = Field(
        None,
        description="The number of processes, which never changes a figure. By default one for "
        "quick, and one for each core for full.",
    )
    timeout: Annotated[Number, Field(gt=0, le=604_800)] = Field(
        14_400, description="Seconds after which the notebook is stopped."
    )

    def load(self, base: Path) -> None:
        """The studies make their own data."""

    @property
    def cacheable(self) -> bool:
        """Whoever asks for the check wants it run, and one study depends on an optional package."""
        return False

    def present(self, data: None, check: MethodCheck, currency: str | None) -> Presentation:
        from riskval.kinds.method_check import section

        blocks = [section.overview(check), section.studies(check), section.every_comparison(check)]
        return Presentation(section.finding(check), blocks, section.methods(check))
