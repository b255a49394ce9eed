"""A review: the team's own judgement, marked as one, with its evidence."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Protocol

from riskval.base.status import Status
from riskval.report import Finding, Table
from riskval.report.finding import Assumption, Method

__all__ = ["METHOD", "evidence", "finding"]

METHOD = Method(
    "Reviews",
    [
        "A review is the validation team's judgement. riskval calculates nothing for it and does "
        "not read its evidence. It records each file's fingerprint, so that an audit can show the "
        "file to be the one that was reviewed."
    ],
    references=[],
)
_HEADLINE = 140


class Judgement(Protocol):
    """What the spec says."""

    @property
    def question(self) -> str: ...
    @property
    def criterion(self) -> str | None: ...
    @property
    def conclusion(self) -> str: ...
    @property
    def status(self) -> Status: ...
    @property
    def next_step(self) -> str | None: ...


def evidence(files: Sequence[Mapping[str, str]]) -> Table | None:
    """The files with the start of their fingerprints."""
    rows = [[file["name"], file["sha256"][:16]] for file in files]
    caption = "The evidence reviewed. The manifest has each fingerprint in full."
    return Table("evidence", caption, ["File", "SHA-256 starts"], rows, "ll") if rows else None


def finding(review: Judgement, files: Sequence[Mapping[str, str]]) -> Finding:
    """The status and the conclusion."""
    return Finding(
        status=review.status,
        verdict="Judgement",
        headline=textwrap.shorten(review.conclusion, _HEADLINE, placeholder=" …"),
        question=review.question,
        criterion=review.criterion or "",
        conclusion=f"The team judges, with no test by riskval: {review.conclusion}",
        next_step=review.next_step or "",
        assumptions=[
            Assumption("the evidence supports the judgement")
            if files
            else Assumption("the judgement names its evidence", False)
        ],
    )
