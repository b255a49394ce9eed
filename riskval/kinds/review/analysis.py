"""The keys of the kind `review`, and how it reads its files."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema, model_validator

from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.result import Result
from riskval.base.status import Status, gravest
from riskval.inputs import FilePath, Model, digest
from riskval.inputs.sources import as_list
from riskval.inputs.tables.lists import Listing
from riskval.report.criteria import (
    Criterion,
)
from riskval.report.finding import Presentation
from riskval.spec.analysis import Analysis, Words
from riskval.spec.lists import ListFile, list_or_table, meaning
from riskval.spec.walking import Keys

_RATINGS = {
    "green": "green, g, pass, passed, met, ok, satisfactory",
    "amber": "amber, a, yellow, orange, partly met, partially met",
    "red": "red, r, fail, failed, not met, unsatisfactory",
    "not_evaluated": "not_evaluated, not evaluated, not rated, not assessed, n a, na",
}


class ReviewItem(Model):
    """One of the things that a review judged."""

    title: Words = Field(description="What was judged.")
    status: Status = Field("not_evaluated", description="The team's rating of it.")
    conclusion: Words | None = Field(None, description="What the team found.")


class ItemsFile(ListFile):
    """A table with a row for each item. The usual headers are recognised."""

    _item = ReviewItem
    _noun = "item"
    _needed = ("title", "status")
    _headers: ClassVar[Mapping[str, str]] = {
        "title": "title, item, subject, topic, requirement, check, question, name, description",
        "status": "status, rating, rag, result, outcome",
        "conclusion": "conclusion, finding, findings, comment, comments, assessment, remarks",
    }

    def _interpret(self, rows: list[dict[str, Any]], table: Listing, today: datetime.date) -> None:
        for at, keys in enumerate(rows):
            keys["status"] = meaning(table, "status", at, _RATINGS)


_Items = Annotated[
    Annotated[tuple[ReviewItem, ...], Tag("a list")] | Annotated[ItemsFile, Tag("a table")],
    Discriminator(list_or_table),
]


class Reviewed(list[dict[str, str]]):
    """Each file of the evidence with its name and SHA-256; and the `items`, each with its keys."""

    items: list[dict[str, Any]]


@dataclass(frozen=True)
class Judgement(Result):
    """What the team found, its evidence, and any items. The status is no better than an item's."""

    conclusion: str | None
    evidence: list[dict[str, str]]
    status: Status = field(repr=False)
    judgement: bool = True
    items: Sequence[dict[str, Any]] = ()

    def __post_init__(self) -> None:
        worst = gravest([self.status, *(item["status"] for item in self.items)])
        is_partial = self.status == "not_evaluated" and worst == "green"
        # Green items say nothing of those that are not rated.
        if not (is_partial and any(item["status"] == "not_evaluated" for item in self.items)):
            vars(self)["status"] = worst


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
    conclusion: Words | None = Field(None, description="What the team found; needed without items.")
    status: Status = Field(
        "not_evaluated", description="The team's rating. The report marks it as a judgement."
    )
    next_step: Words | None = Field(None, description="What is to be done.")
    evidence: Annotated[
        tuple[FilePath, ...],
        BeforeValidator(as_list),
        WithJsonSchema({"type": ["string", "array"]}),
    ] = Field((), max_length=100, description="Files of any type. They are hashed, and not read.")

    items: _Items = Field(
        (),
        description="Things that each have their own rating: a list, or {file: NAME} for a table. "
        "The review's status is at least the worst of theirs.",
    )

    @model_validator(mode="after")
    def _concludes_something(self) -> Self:
        if not (self.conclusion or self.items):
            raise ValueError("Give the team's 'conclusion', or its 'items'.")
        return self

    def other_inputs(self) -> list[str]:
        return [*super().other_inputs(), *self.evidence]

    def to_restate(self) -> dict[Keys, Any]:
        items = self.items if isinstance(self.items, tuple) else ()
        words: dict[Keys, Any] = {("conclusion",): self.conclusion}
        for number, item in enumerate(items, 1):
            words["items", str(number), "conclusion"] = item.conclusion or item.title
        return {keys: text for keys, text in words.items() if text}

    def load(self, base: Path) -> Reviewed:
        items = self.items if isinstance(self.items, tuple) else self.items.read(base)
        is_rated = any(one.status != "not_evaluated" for one in (self, *items))
        if is_rated and not self.evidence:
            raise_caveats(
                [Caveat("no_evidence", "This judgement names no evidence.", blocks_green=False)]
            )
        reviewed = Reviewed(
            {"name": PureWindowsPath(file).name, "sha256": digest(file, base)}
            for file in self.evidence
        )
        reviewed.items = [item.model_dump() for item in items]
        return reviewed

    def present(self, reviewed: Reviewed, result: Judgement, currency: str | None) -> Presentation:
        from riskval.kinds.review import section

        finding = section.finding(
            result.status, self.question, result.conclusion, result.items, bool(result.evidence)
        )
        finding = replace(finding, criterion=self.criterion or "", next_step=self.next_step or "")
        return Presentation(finding, [section.items_table(result.items)], [section.METHOD])
