"""A review: the team's own judgement, marked as one, with its evidence."""

import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from riskval.base.status import Status, gravity
from riskval.base.words import as_sentence, counted, listed, named, sentences
from riskval.report import Badge, Finding, Table, numbers
from riskval.report.blocks import STATUS_WORDS, Rich
from riskval.report.finding import Assumption, Method

METHOD = Method(
    "Reviews",
    [
        "A review is the validation team's judgement. riskval calculates nothing for it and does "
        "not read its evidence. It records each file's fingerprint, so that an audit can show the "
        "file to be the one that was reviewed."
    ],
    references=[],
)
_HEADLINE = 200


Items = Sequence[Mapping[str, Any]]


def items_table(items: Items) -> Table | None:
    rows: list[list[Rich]] = [
        [item["title"], item["conclusion"] or numbers.MISSING, Badge(item["status"])]
        for item in items
    ]
    header, caption = ["Item", "Conclusion", "Rating"], "The team's judgement of each item."
    return Table("items", caption, header, rows, "lll", lead=True) if rows else None


def finding(
    status: Status, question: str, conclusion: str | None, items: Items, has_evidence: bool
) -> Finding:
    """Page one gives the worst item in place of the conclusion, which might not mention it."""
    worst = max(items, key=lambda item: gravity(item["status"]), default=None)
    counts = Counter(item["status"] for item in items)
    ranked = sorted(counts, key=gravity, reverse=True)
    tally = listed([f"{counts[one]} {STATUS_WORDS[one].lower()}" for one in ranked])
    tally = tally and f"The review rates {counted(len(items), 'item')}: {tally}."
    if len(counts) == 1:
        titles = named([item["title"] for item in items], most=3)
        tally = f"The review rates {titles} as {STATUS_WORDS[ranked[0]].lower()}."
    headline = as_sentence(conclusion or tally)
    if worst and worst["status"] in ("amber", "red"):
        headline = sentences(f"“{worst['title']}” is {worst['status']}.", worst["conclusion"])
    return Finding(
        status=status,
        verdict="Judgement",
        headline=textwrap.shorten(headline, _HEADLINE, placeholder=" …"),
        question=question,
        criterion="",
        conclusion=f"The team judges, with no test by riskval: {sentences(conclusion, tally)}",
        next_step="",
        assumptions=[
            Assumption("the evidence supports the judgement")
            if has_evidence
            else Assumption("the judgement names its evidence", False)
        ],
    )
