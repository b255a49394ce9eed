"""What an analysis concludes, with the gate that withholds green."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, TypeAlias, get_args

from pydantic import PlainSerializer, PlainValidator

from riskval.base.caveats import Caveat, as_caveat, as_keys, blocking, is_withheld, merged
from riskval.base.status import Status
from riskval.base.words import as_sentence
from riskval.errors import ArgumentError, did_you_mean
from riskval.report.blocks import (
    STATUS_WORDS,
    Badge,
    Blocks,
    Inline,
    Rich,
    Strong,
    as_plain,
    working,
)

# A caveat as a field of what is written to JSON and read back.
StoredCaveat: TypeAlias = Annotated[Caveat, PlainValidator(as_caveat), PlainSerializer(as_keys)]
# A full stop within a quotation ends nothing.
_FIRST_SENTENCE = re.compile(r"(?>“[^”]*”|(?<!\w)'[^']*'|.)*?\.(?= [A-Z“'])", re.DOTALL)
# The verdict of a finding whose green is withheld.
UNCONFIRMED = "Unconfirmed"


@dataclass(frozen=True)
class Assumption:
    """Something that a verdict takes to be so.

    Parameters
    ----------
    text
        A clause, such as "the runs have seeds of their own".
    holds
        True only if a test ran on the data, could have failed, and did not. False if it failed,
        and None if it is merely assumed. Raise a caveat too where a failure should withhold green.

    Examples
    --------
    >>> Assumption("the model is right").holds is None
    True
    """

    text: str
    holds: bool | None = None

    def __post_init__(self) -> None:
        if self.holds is not None:
            object.__setattr__(self, "holds", bool(self.holds))


def tested(text: str, *, failed: bool, ran: bool) -> Assumption:
    """An assumption whose test may not have run, or may have had too few data to fail."""
    return Assumption(text, False if failed else True if ran else None)


@dataclass(frozen=True)
class Finding:
    """What an analysis concludes, in words for a board member.

    This is the gate for green. Word a finding as its figures have it: if one of its `caveats`
    withholds green, it turns amber and "Unconfirmed" here. A session adds all that were raised.

    Parameters
    ----------
    status
        "green", "amber", "red" or "not_evaluated".
    verdict, headline
        A word or two; and a sentence for page one, which names the thing and its two figures.
    question, criterion, next_step
        What was asked, how it was judged, and what to do now. Each may be empty.
    conclusion
        Two or three sentences, with figures, that stand on their own.
    assumptions
        What the verdict takes to be so, each an `Assumption`.
    caveats
        What qualifies it, each a `riskval.Caveat`.

    Raises
    ------
    ArgumentError
        If `status` is none of the four.

    Examples
    --------
    >>> finding = Finding("green", "Met", "83%", "Is it below 90%?", "", "It is 83%.", "")
    >>> [label for label, _ in finding.facts()]
    ['Question', 'Result']
    """

    status: Status
    verdict: str
    headline: str
    question: str
    criterion: str
    conclusion: str
    next_step: str
    assumptions: Sequence[Assumption] = working(())
    caveats: Sequence[StoredCaveat] = working(())

    def __post_init__(self) -> None:
        if self.status not in get_args(Status):
            raise ArgumentError(
                f"status must be one of {', '.join(STATUS_WORDS)}, not {self.status!r}."
                + did_you_mean(self.status, STATUS_WORDS)
            )
        object.__setattr__(self, "caveats", merged(self.caveats))
        if is_withheld(self.status, self.caveats):
            withheld = {
                "status": "amber",
                "verdict": UNCONFIRMED,
                "headline": f"{as_sentence(self.headline)} An open caveat leaves this unconfirmed.",
                "conclusion": f"{self.conclusion} But a caveat is open, so this result is "
                "unconfirmed.",
                "next_step": "Remove the cause of each open caveat, or record why it does no harm. "
                "Until then, do not rely on this result.",
            }
            for name, value in withheld.items():
                object.__setattr__(self, name, value)

    def facts(self) -> list[tuple[str, Rich]]:
        """The question, the criterion, the result, what it rests on and the next step, if given."""
        result: Rich = [Badge(self.status), " ", Strong(f"{self.verdict}."), f" {self.conclusion}"]
        facts: list[tuple[str, Rich]] = [
            ("Question", self.question),
            ("Criterion", self.criterion),
            ("Result", result),
            *(("Still open", statement(caveat)) for caveat in blocking(self.caveats)),
            ("Assumes", self._assumed()),
            ("Next step", self.next_step),
        ]
        return [(label, text) for label, text in facts if text]

    def _assumed(self) -> list[Inline]:
        outcomes = {False: "Failed:", True: "Tested and held:", None: "Assumed:"}
        text: list[Inline] = []
        for holds, label in outcomes.items():
            if clauses := [f"that {one.text}" for one in self.assumptions if one.holds == holds]:
                text += [" ", Strong(label), f" {'; '.join(clauses)}."]
        return text[1:]


def with_caveats(finding: Finding, caveats: Iterable[Caveat]) -> Finding:
    """The finding with these caveats too, which may withhold its green."""
    return replace(finding, caveats=[*finding.caveats, *caveats])


def statement(caveat: Caveat) -> list[Inline]:
    """A caveat with the name by which a spec confirms it, and the reason if one does."""
    noun = "doubt" if caveat.is_doubt else "caveat"
    if caveat.confirmed is not None:
        settled = Strong(f"Settled {noun} “{caveat.name}”.")
        return [settled, f" {caveat} ", Strong("The team confirms:"), f" {caveat.confirmed}"]
    if caveat.blocks_green:
        return [Strong(f"{noun.capitalize()} “{caveat.name}”."), f" {caveat}"]
    return [caveat.message]


def what_was_seen(caveat: Caveat) -> str:
    """A caveat's first sentence. The rest tells the team what to do, and is not for the board."""
    found = _FIRST_SENTENCE.match(caveat)
    return found[0] if found else caveat.message


def in_a_line(caveat: Caveat) -> str:
    """The same as plain text, for a console."""
    if caveat.blocks_green or caveat.confirmed is not None:
        return as_plain(statement(caveat))
    return f"Warning: {caveat}"


@dataclass(frozen=True)
class Method:
    """A passage for the appendix on method; analyses that use the same one share it.

    Parameters
    ----------
    title, paragraphs
        Its heading and its text.
    references
        The works that it cites: the key of one that riskval knows, or any other's whole entry.

    Examples
    --------
    >>> Method("Counting", ["The test is Kupiec's (1995)."], ["Kupiec 1995"]).title
    'Counting'
    """

    title: str
    paragraphs: Sequence[str]
    references: Sequence[str] | None = None


@dataclass(frozen=True)
class Presentation:
    """What a kind makes of its result, for the report.

    Parameters
    ----------
    finding
        What it concludes.
    blocks
        The tables, figures and text, as a session's `show` takes them.
    methods
        The passages for the appendix.
    files
        Texts by file name, such as a long list. The run folder keeps them under `files`, and
        `publish` leaves them out.

    Raises
    ------
    ArgumentError
        If a file has no plain name.

    Examples
    --------
    >>> from riskval.report import Paragraph
    >>> finding = Finding("green", "Met", "83%", "Is it below 90%?", "", "It is 83%.", "")
    >>> Presentation(finding, [Paragraph("Motor has the highest ratio.")]).methods
    ()
    """

    finding: Finding
    blocks: Blocks = ()
    methods: Sequence[Method] = ()
    files: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in self.files:
            if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*\.[a-z0-9]+", name):
                raise ArgumentError(f"A file needs a plain name such as 'list.csv', not '{name}'.")
