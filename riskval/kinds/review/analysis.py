"""The keys of the kind `review`, and how it reads its files."""

from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema

from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.result import Result
from riskval.base.status import Status
from riskval.inputs import FilePath, digest
from riskval.inputs.sources import as_list
from riskval.report.criteria import (
    Criterion,
)
from riskval.report.finding import Presentation
from riskval.spec.analysis import Analysis, Words
from riskval.spec.walking import Keys


@dataclass(frozen=True)
class Judgement(Result):
    """What the team found, and each file of its evidence."""

    conclusion: str
    evidence: list[dict[str, str]]
    status: Status = field(repr=False)
    judgement: bool = True


class Review(Analysis):
    """Records a judgement of the team's, with the fingerprints of its evidence."""

    default_title = "Review"
    default_tool = "review"
    criterion_terms = (Criterion("criterion", "wording"),)
    machine_rounding = 1e-9
    judged_by_the_team = True

    kind: Literal["review"]
    question: Words = Field(description="What the team asked itself.")
    criterion: Words | None = Field(None, description="What it was judged against.")
    conclusion: Words = Field(description="What the team found.")
    status: Status = Field(
        "not_evaluated", description="The team's rating. The report marks it as a judgement."
    )
    next_step: Words | None = Field(None, description="What is to be done.")
    evidence: Annotated[
        tuple[FilePath, ...],
        BeforeValidator(as_list),
        WithJsonSchema({"type": ["string", "array"]}),
    ] = Field((), max_length=100, description="Files of any type. They are hashed, and not read.")

    def other_inputs(self) -> list[str]:
        return [*super().other_inputs(), *self.evidence]

    def to_restate(self) -> dict[Keys, Any]:
        return {("conclusion",): self.conclusion}

    def load(self, base: Path) -> list[dict[str, str]]:
        """Each file's name and SHA-256."""
        if not self.evidence and self.status != "not_evaluated":
            raise_caveats(
                [Caveat("no_evidence", "This judgement names no evidence.", blocks_green=False)]
            )
        return [
            {"name": PureWindowsPath(file).name, "sha256": digest(file, base)}
            for file in self.evidence
        ]

    def present(
        self, files: list[dict[str, str]], result: Judgement, currency: str | None
    ) -> Presentation:
        from riskval.kinds.review import section

        return Presentation(
            section.finding(self, files), [section.evidence(files)], [section.METHOD]
        )
