"""Kind `review`: what the team judged without a calculation."""

from pathlib import Path, PureWindowsPath
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema

from riskval._result import issue_warnings
from riskval._status import Status
from riskval.inputs import FilePath, digest
from riskval.inputs.sources import as_list
from riskval.spec.analysis import Analysis, Words


class Review(Analysis):
    """Records a judgement of the team's, with the fingerprints of its evidence."""

    default_title = "Review"
    default_tool = "review"

    kind: Literal["review"]
    question: Words = Field(description="What was asked.")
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

    def load(self, base: Path) -> list[dict[str, str]]:
        """Each file's name and SHA-256."""
        if not self.evidence and self.status != "not_evaluated":
            issue_warnings(["This judgement names no evidence."])
        return [
            {"name": PureWindowsPath(file).name, "sha256": digest(file, base)}
            for file in self.evidence
        ]


SPEC = Review
