"""The validation team's own findings, as a spec lists them or as a table holds them."""

import datetime
import re
from collections.abc import Collection, Sequence
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from riskval.errors import did_you_mean
from riskval.inputs import Date, Flag, Model, Text
from riskval.inputs.tables.lists import Listing
from riskval.spec.analysis import Id, Words
from riskval.spec.lists import Impact, ListFile, list_or_table, meaning, refuse_repeated_ids


class TeamFinding(Model):
    """A finding that the validation team raises itself."""

    id: Words | None = Field(None, description="Its number, by which it is matched across years.")
    title: Words = Field(description="The finding in a line. Without an id, it is matched by this.")
    severity: Literal["high", "medium", "low"] = Field(description="How serious it is.")
    owner: Words = Field(description="The role that must act.")
    due: Date | None = Field(None, description="The date by which to act.")
    raised: Date | None = Field(None, description="When it was raised, which gives its age.")
    first_due: Date | None = Field(None, description="The date first set, if it was extended.")
    detail: Text | None = Field(None, description="More words, printed as typed.")
    response: Text | None = Field(None, description="The owner's answer, printed as typed.")
    scr_impact: Impact | None = Field(
        None, description="Its effect on the SCR: an amount, or words such as +7%."
    )
    analysis: Id | None = Field(None, description="The id of the analysis that it concerns.")
    closed: Flag = Field(False, description="True once it is resolved.")


_HEADERS = {
    "id": "id, finding id, issue id, ref, reference, finding ref, no, nr, number, finding no, "
    "finding number, issue no, #",
    "title": "title, finding title, finding, issue title, issue, subject, summary, description",
    "severity": "severity, rating, risk rating, priority, materiality, significance, grade",
    "owner": "owner, action owner, finding owner, responsible, responsibility, assigned to, who",
    "revised_due": "revised due date, current due date, revised due, new due date, extended to, "
    "revised deadline, revised target date",
    "due": "due, due date, due by, deadline, target date",
    "raised": "raised, date raised, raised on, raised date, opened, date opened, created",
    "first_due": "first due, first due date, original due date, original due, original deadline, "
    "initial due date, original target date, due date",
    "detail": "detail, details, description, finding description",
    "response": "response, management response, owner response, progress, update",
    "scr_impact": "scr impact, impact on scr, impact on the scr, capital impact",
    "analysis": "analysis, analysis id",
    "status": "status, state, open/closed, current status, finding status",
    "closed": "closed, date closed, closed on, closed date, closure date",
}
_SEVERITIES = {
    "high": "high, h, very high, critical, major, red",
    "medium": "medium, m, med, moderate, amber",
    "low": "low, l, very low, minor, green",
}
_CLOSED = "closed, resolved, done, complete, completed, remediated, withdrawn, yes, y, true, x"
_OPEN = (
    "open, new, in progress, ongoing, pending, not started, on track, overdue, extended, reopened, "
    "no, n, false"
)


class FindingsFile(ListFile):
    """A table with a row for each finding. The usual headers are recognised."""

    _item = TeamFinding
    _noun = "finding"
    _headers = _HEADERS
    _needed = ("title", "severity", "owner")
    _dates = ("due", "revised_due", "raised", "first_due")

    def _interpret(self, rows: list[dict[str, Any]], table: Listing, today: datetime.date) -> None:
        for at, (keys, closure) in enumerate(zip(rows, _closures(table), strict=True)):
            # The latest date that was set stands, and the earliest shows whether it was extended.
            revised, due, first = (keys[key] for key in ("revised_due", "due", "first_due"))
            keys |= {"due": revised or due or first, "first_due": first or (revised and due)}
            keys["severity"] = meaning(table, "severity", at, _SEVERITIES)
            keys["closed"] = _is_closed(table, at, closure, today)


Findings = Annotated[
    Annotated[tuple[TeamFinding, ...], Tag("a list")] | Annotated[FindingsFile, Tag("a table")],
    Discriminator(list_or_table),
]


def check_findings(findings: Sequence[TeamFinding], analyses: Collection[str]) -> None:
    for finding in findings:
        if finding.analysis and finding.analysis not in analyses:
            raise ValueError(
                f"The finding '{finding.title}' concerns '{finding.analysis}', but no analysis "
                f"has that id.{did_you_mean(finding.analysis, analyses)}"
            )
    refuse_repeated_ids(findings, "finding")


def _closures(table: Listing) -> list[datetime.date | None]:
    """The dates of closing. That column may hold words too, such as yes."""
    # A status decides where there is one, so whatever stands beside it need not be a date.
    dated = [at for at in range(table.rows) if re.search(r"\d\d", table.text("closed", at))]
    return table.dates("closed", [at for at in dated if not table.text("status", at)])


def _is_closed(
    table: Listing, at: int, closure: datetime.date | None, today: datetime.date
) -> bool:
    """A status decides. Without one, a yes does, or a date of closing that is not still to come."""
    states = {"open": _OPEN, "closed": _CLOSED}
    if table.text("status", at):
        return meaning(table, "status", at, states) == "closed"
    if closure:
        return closure <= today
    text = table.text("closed", at)
    if text in ("", "0", "1"):
        return text == "1"
    return meaning(table, "closed", at, states) == "closed"
