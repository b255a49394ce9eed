"""What a report is made of. Every string here is plain text, never markup."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field

from riskval.base.status import Status
from riskval.errors import ArgumentError
from riskval.report import numbers

STATUS_WORDS: dict[str, str] = {
    "green": "Green",
    "amber": "Amber",
    "red": "Red",
    "not_evaluated": "Not rated",
}
# Each one's fill and ink in Word and Excel.
STATUS_STYLES = {
    "green": ("D5EFE3", "075E45"),
    "amber": ("FCE9BF", "6B4700"),
    "red": ("F8D7CC", "8F2A00"),
    "not_evaluated": ("E4E7EB", "3E4C59"),
}


def _tag(name: str) -> Any:
    """The field by which JSON tells one class from another."""
    return working(name)


def working(default: object) -> Any:
    """A field that riskval sets itself."""
    return field(default=default, kw_only=True, repr=False)


@dataclass(frozen=True)
class Strong:
    """Text in bold.

    Parameters
    ----------
    text
        The words.

    Examples
    --------
    >>> Paragraph(["The change is ", Strong("material"), "."]).text[1]
    Strong(text='material')
    """

    text: str
    type: Literal["strong"] = _tag("strong")


@dataclass(frozen=True)
class Ref:
    """A reference to a table or figure of the same analysis, which the report numbers.

    Parameters
    ----------
    target
        "tbl-" or "fig-", then its id.

    Raises
    ------
    ArgumentError
        If `target` has another form.

    Examples
    --------
    >>> Paragraph([Ref("tbl-ratios"), " gives each line of business."]).text[0]
    Ref(target='tbl-ratios')
    """

    target: str
    type: Literal["ref"] = _tag("ref")

    def __post_init__(self) -> None:
        if not re.fullmatch(r"(tbl|fig)-[a-z0-9]+(_[a-z0-9]+)*", self.target):
            raise ArgumentError(f"A reference reads tbl-ID or fig-ID, not '{self.target}'.")


@dataclass(frozen=True)
class Badge:
    """A status in colour, for a table's cell.

    Parameters
    ----------
    status
        "green", "amber", "red" or "not_evaluated".
    text
        Its word, if not that of the status.

    Examples
    --------
    >>> Badge("red", "Too low").word
    'Too low'
    """

    status: Status
    text: str = ""
    type: Literal["badge"] = _tag("badge")

    @property
    def word(self) -> str:
        """What it says."""
        return self.text or STATUS_WORDS[self.status]


@dataclass(frozen=True)
class Link:
    """Words that lead to the section of an `analysis`, or `to` another place of that name."""

    text: str
    analysis: str
    to: Literal["analysis", "detail", "file", "finding", "method"] = working("analysis")
    type: Literal["link"] = _tag("link")


@dataclass(frozen=True)
class Anchor:
    """Words to which a `Link` leads."""

    link: Link
    type: Literal["anchor"] = _tag("anchor")

    @property
    def text(self) -> str:
        return self.link.text


_Marked: TypeAlias = Strong | Ref | Badge | Link | Anchor
Inline: TypeAlias = str | Annotated[_Marked, Field(discriminator="type")]
Rich: TypeAlias = Inline | Sequence[Inline]


def parts(text: Rich) -> Sequence[Inline]:
    """`text` as a sequence of inline parts."""
    return [text] if isinstance(text, str | _Marked) else text


def joined(items: Sequence[Inline]) -> list[Inline]:
    """With commas between them."""
    return [part for item in items for part in (", ", item)][1:]


def as_plain(text: Rich) -> str:
    """The words of `text`, where references have no numbers."""
    words: list[str] = []
    for part in parts(text):
        if isinstance(part, Ref):
            article = "The" if "".join(words)[-2:] in ("", ". ") else "the"
            words.append(f"{article} {'table' if part.target.startswith('tbl') else 'figure'}")
        elif isinstance(part, Badge):
            words.append(part.word)
        else:
            words.append(part if isinstance(part, str) else part.text)
    return "".join(words)


@dataclass(frozen=True)
class Heading:
    """A heading within an analysis.

    Parameters
    ----------
    text
        The words.
    level
        1 for the analysis's top level of headings, 2 for the next, and so on.

    Examples
    --------
    >>> Heading("Loss ratios").text
    'Loss ratios'
    """

    text: str
    level: int = working(1)
    type: Literal["heading"] = _tag("heading")


@dataclass(frozen=True)
class Paragraph:
    """Running text.

    Parameters
    ----------
    text
        A string, or a list of strings, `Strong` and `Ref`.

    Examples
    --------
    >>> Paragraph("No loss ratio is above its limit.").text
    'No loss ratio is above its limit.'
    """

    text: Rich
    type: Literal["paragraph"] = _tag("paragraph")


@dataclass(frozen=True)
class Bullets:
    """A list of short points.

    Parameters
    ----------
    items
        Each like the text of a `Paragraph`.

    Examples
    --------
    >>> Bullets(["Motor is within its limit.", [Strong("Property"), " is not."]]).items[1]
    [Strong(text='Property'), ' is not.']
    """

    items: Sequence[Rich]
    type: Literal["bullets"] = _tag("bullets")


@dataclass(frozen=True)
class Table:
    """A numbered table of cells that are already formatted.

    Parameters
    ----------
    id
        Small letters and digits, joined by underscores; a `Ref` names it.
    caption
        What the table shows.
    header, rows
        The columns' names, and the cells, each like the text of a `Paragraph`.
    align
        An "l" or "r" for each column; by default all but the first are "r".
    note
        Set in small type below the table.
    lead
        Whether it stays in the text where the detail goes to an appendix.
    page_one
        Whether it also stands on page one, as the solvency position does.
    exact
        The unrounded figures, for the workbook. They are taken from cells that
        `riskval.report.numbers` formatted.

    Raises
    ------
    ArgumentError
        If `id` has another form, or `align` or a row does not match the header.

    Examples
    --------
    >>> Table("ratios", "Loss ratios.", ["Line", "Ratio"], [["Motor", "83%"]]).align
    'lr'
    """

    id: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Rich]]
    align: str = ""
    note: str = ""
    lead: bool = working(False)
    page_one: bool = working(False)
    # By row and column, the unrounded figures behind the cells.
    exact: Sequence[tuple[int, int, numbers.Exact]] = working(())
    type: Literal["table"] = _tag("table")

    def __post_init__(self) -> None:
        _check_id(self.id)
        width = len(self.header)
        object.__setattr__(self, "align", self.align or "l" + "r" * (width - 1))
        if not re.fullmatch(f"[lr]{{{width}}}", self.align):
            raise ArgumentError(f"Table '{self.id}' needs an l or r for each of {width} columns.")
        for number, row in enumerate(self.rows, 1):
            if len(row) != width:
                raise ArgumentError(
                    f"Row {number} of table '{self.id}' has {len(row)} cells, not {width}."
                )
        figures = [
            (down, across, found)
            for down, row in enumerate(self.rows)
            for across, cell in enumerate(row)
            if (found := numbers.exact(cell.text if isinstance(cell, Strong) else cell))
        ]
        object.__setattr__(self, "exact", tuple(figures or self.exact))


@dataclass(frozen=True)
class Figure:
    """A numbered figure. A session's `figure` makes one from a Matplotlib figure.

    Parameters
    ----------
    id
        Small letters and digits, joined by underscores; a `Ref` names it.
    caption
        What to see in the figure.
    content, format
        SVG text and "svg", or a PNG in base64 and "png".
    lead
        Whether it stays in the text where the detail goes to an appendix. The first such figure
        moves to page one where its analysis is the only one of the report.
    alt
        What a screen reader says before the caption.
    width
        The share of the text's width, in per cent.

    Raises
    ------
    ArgumentError
        If `id` has another form.

    Examples
    --------
    >>> Figure("trend", "The ratio falls.", '<svg xmlns="http://www.w3.org/2000/svg"/>').format
    'svg'
    """

    id: str
    caption: str
    content: str = field(repr=False)
    format: Literal["svg", "png", "jpg"] = "svg"
    lead: bool = False
    alt: str = working("")
    width: int = working(100)
    type: Literal["figure"] = _tag("figure")

    def __post_init__(self) -> None:
        _check_id(self.id)


Block: TypeAlias = Annotated[
    Heading | Paragraph | Bullets | Table | Figure, Field(discriminator="type")
]


@dataclass(frozen=True)
class Passage:
    """A paragraph or list of the team's Markdown, which `prose` has written anew and made safe."""

    markup: str


Content: TypeAlias = Block | Passage
# As a section's functions give them: one, several, or None where there is nothing to show.
Blocks: TypeAlias = Sequence[Block | Sequence[Block] | None]


def _check_id(name: str) -> None:
    if not re.fullmatch(r"[a-z0-9]+(_[a-z0-9]+)*", name):
        raise ArgumentError(
            f"The id of a table or figure has small letters, digits and underscores, not '{name}'."
        )
