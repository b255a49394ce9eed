"""The validation team's own findings, as a spec lists them or as a table holds them."""

import datetime
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, TypeAdapter, ValidationError

from riskval.base.words import quote, quotes
from riskval.errors import InputError, did_you_mean
from riskval.inputs import Amount, Date, Flag, Model, Number, Text
from riskval.inputs.specs.checking import sentence
from riskval.inputs.tables.lists import Listing, ListSource, read_list
from riskval.spec.analysis import Id, Words

_NUMBER = TypeAdapter(Number)


def _amount_or_words(given: Any) -> str:
    with suppress(ValidationError):
        _NUMBER.validate_python(given)
        return "an amount"
    return "an amount" if isinstance(given, dict) else "words"


_Impact = Annotated[
    Annotated[Amount, Tag("an amount")] | Annotated[str, Tag("words")],
    Discriminator(_amount_or_words),
]


class TeamFinding(Model):
    """A finding that the validation team raises itself."""

    id: Words | None = Field(None, description="Its number, by which it is matched across years.")
    title: Words = Field(description="The finding in a line. Without an id, it is matched by this.")
    severity: Literal["high", "medium", "low"] = Field(description="How grave it is.")
    owner: Words = Field(description="The role that must act.")
    due: Date | None = Field(None, description="The date by which to act.")
    raised: Date | None = Field(None, description="When it was raised, which gives its age.")
    first_due: Date | None = Field(None, description="The date first set, if it was extended.")
    detail: Text | None = Field(None, description="More words, printed as typed.")
    response: Text | None = Field(None, description="The owner's answer, printed as typed.")
    scr_impact: _Impact | None = Field(
        None, description="Its effect on the SCR: an amount, or words such as +7%."
    )
    analysis: Id | None = Field(None, description="The id of the analysis that it concerns.")
    closed: Flag = Field(False, description="True once it is resolved.")


# The headers by which each key is known, in order of preference, without case or punctuation.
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


class FindingsFile(ListSource):
    """A table with a row for each finding. The usual headers are recognised."""

    columns: dict[Literal[tuple(_HEADERS)], Text] = Field(  # type: ignore[valid-type]
        default_factory=dict,
        description="The header of any key that is not recognised, as {title: Feststellung}. "
        "{due: none} says that the table has no due dates.",
    )

    def read(
        self, base: Path, analyses: Collection[str], today: datetime.date | None = None
    ) -> tuple[TeamFinding, ...]:
        """The findings, which may concern these `analyses`. `today` is the report's date."""
        headers = {key: names.split(", ") for key, names in _HEADERS.items()}
        stated = {key: name for key, name in self.columns.items() if name.casefold() != "none"}
        headers = {k: names for k, names in headers.items() if k in stated or k not in self.columns}
        table = read_list(self, base, headers, stated, needed=("title", "severity", "owner"))
        findings = tuple(_findings(table, today or datetime.date.today()))
        if table.other_dates and "due" not in self.columns and not any(f.due for f in findings):
            raise InputError(
                f"{table.where} has dates under {quotes(table.other_dates)}, but no due date was "
                "found, so no finding could be overdue. Name their column, as with 'columns: "
                f"{{due: {table.other_dates[0]}}}', or set 'columns: {{due: none}}'."
            )
        try:
            check_findings(findings, analyses)
        except ValueError as error:
            raise InputError(f"{table.where}: {error}") from None
        return findings


def _form(given: Any) -> str:
    return "a table" if isinstance(given, dict | str | FindingsFile) else "a list"


Findings = Annotated[
    Annotated[tuple[TeamFinding, ...], Tag("a list")] | Annotated[FindingsFile, Tag("a table")],
    Discriminator(_form),
]


def check_findings(findings: Sequence[TeamFinding], analyses: Collection[str]) -> None:
    for finding in findings:
        if finding.analysis and finding.analysis not in analyses:
            raise ValueError(
                f"The finding '{finding.title}' concerns '{finding.analysis}', but no analysis "
                f"has that id.{did_you_mean(finding.analysis, analyses)}"
            )
    for name, uses in Counter(one.id.casefold() for one in findings if one.id).items():
        if uses > 1:
            raise ValueError(f"{uses} findings have the id '{name}'; give each an id of its own.")


def _findings(table: Listing, today: datetime.date) -> Iterator[TeamFinding]:
    dates = {key: table.dates(key) for key in ("revised_due", "due", "raised", "first_due")}
    closures = _closures(table)
    amounts = _impacts(table)
    for at in range(table.rows):
        keys: dict[str, Any] = {key: text for key in _HEADERS if (text := table.text(key, at))}
        keys |= {key: column[at] for key, column in dates.items()}
        # The latest date that was set stands, and the earliest shows whether it was extended.
        revised, due, first = (keys[key] for key in ("revised_due", "due", "first_due"))
        keys |= {"due": revised or due or first, "first_due": first or (revised and due)}
        keys["scr_impact"] = keys.get("scr_impact") if amounts[at] is None else amounts[at]
        for key in ("title", "severity", "owner"):
            if key not in keys:
                raise InputError(
                    f"{table.place(key, at)} is blank. If the row is no finding, name it in "
                    "'skip_rows'."
                )
        keys["severity"] = _meaning(table, "severity", at, _SEVERITIES)
        keys["closed"] = _is_closed(table, at, closures[at], today)
        keys = {key: value for key, value in keys.items() if key in TeamFinding.model_fields}
        try:
            yield TeamFinding.model_validate(keys)
        except ValidationError as error:
            problem = error.errors()[0]
            raise InputError(
                f"{table.place(str(problem['loc'][0]), at)}: {sentence(problem)}"
            ) from None


def _impacts(table: Listing) -> list[float | None]:
    """The impacts as amounts, unless some are percentages or words."""
    if not any("%" in table.text("scr_impact", at) for at in range(table.rows)):
        with suppress(InputError):
            return table.numbers("scr_impact")
    return [None] * table.rows


def _meaning(table: Listing, key: str, at: int, meanings: Mapping[str, str]) -> str:
    text = table.text(key, at)
    # Lists are often numbered so as to sort: "1 - High".
    word = " ".join(re.sub(r"^\d\W+|\W+", " ", text).casefold().split())
    for meaning, words in meanings.items():
        if word in words.split(", "):
            return meaning
    raise InputError(
        f"{table.place(key, at)} has {quote(text)}, whose meaning is not clear. Write one of "
        f"{quotes(list(meanings))}."
    )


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
        return _meaning(table, "status", at, states) == "closed"
    if closure:
        return closure <= today
    text = table.text("closed", at)
    if text in ("", "0", "1"):
        return text == "1"
    return _meaning(table, "closed", at, states) == "closed"
