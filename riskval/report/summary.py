"""Page one: the team's opinion, how solvent the firm is, each part's rating, and what needs
attention. The list of every test follows.

The board's brief is the same page, cut to a `Size` that fits on two pages.
"""

import textwrap
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from riskval.base.caveats import blocking
from riskval.base.status import Status, gravity
from riskval.base.words import sentences
from riskval.report import markdown as md
from riskval.report import numbers
from riskval.report.attention import points
from riskval.report.blocks import (
    STATUS_WORDS,
    Badge,
    Inline,
    Link,
    Rich,
    Strong,
    Table,
    as_plain,
    parts,
)
from riskval.report.coverage import gaps, lacking_tools, part_rating
from riskval.report.decision import DECISIONS, deciding
from riskval.report.finding import UNCONFIRMED, what_was_seen
from riskval.report.follow_up import tally
from riskval.report.model import Report, Section
from riskval.report.movement import moves

_SCR = (
    "SCR is the solvency capital requirement: the loss that the model expects to be exceeded in "
    "one year of 200."
)


@dataclass(frozen=True)
class Size:
    """Limits for the summary. If there are more items, the most serious ones are shown."""

    points: int = 10**9
    tests: int = 10**9
    caveats: int = 5
    characters: int = 10**9
    brief: bool = True

    def cell(self, text: Rich) -> Rich:
        """For a table: cut to fit, and in a brief without links, as their targets are not there."""
        if not self.brief:
            return text
        words = (part.text if isinstance(part, Link) else part for part in parts(text))
        return [self.fit(part, 3) if isinstance(part, str) else part for part in words]

    def fit(self, text: str, share: int = 1) -> str:
        if len(text) <= self.characters // share:
            return text
        return textwrap.shorten(text, self.characters // share, placeholder=" … (see the report)")


WHOLE = Size(brief=False)
# Each is tried in turn, until the brief fits on two pages.
BRIEFS = (
    Size(40, 40, 5, 3000),
    Size(30, 0, 5, 3000),
    Size(18, 0, 3, 1500),
    Size(10, 0, 2, 800),
    Size(4, 0, 1, 400),
)


def summary(report: Report, limitations: int, size: Size = WHOLE) -> Iterator[str | md.Placed]:
    if opinion := report.opinion:
        said = (
            ("Opinion of the validation team", opinion.statement),
            ("Decision sought", opinion.decision),
        )
        texts = [f"**{label}.** {md.prose(size.fit(text))}" for label, text in said if text]
        yield md.division("opinion", "\n\n".join(texts))
    yield md.heading("Summary", 1, "#summary")
    alone = len(report.sections) == 1
    yield from _decisions(report, size)
    yield from _solvency(report, size)
    if alone:
        yield md.Placed(_tests(report, size))
    else:
        yield from _ratings(report, size)
    yield from _attention(report, size)
    yield from _open_caveats(report, size)
    if alone:
        yield from _conclusion(report, size)
    if notes := sentences(*_notes(report, limitations, size)):
        yield md.inline(notes)
    if not alone and size.tests:
        yield md.division("overleaf", "")
        yield md.heading("Every test", 2, "#tests .unlisted")
        yield md.Placed(_tests(report, size))
    if report.commentary:
        yield md.heading("Commentary of the validation team", 2, "#commentary .unlisted")
        yield md.prose(size.fit(report.commentary))


def _open_caveats(report: Report, size: Size) -> Iterator[str]:
    """Why green is withheld. Each analysis has its first before any has more."""
    ranked = sorted(
        (
            (place, section, caveat)
            for _, section in report.numbered()
            for place, caveat in enumerate(blocking(section.finding.caveats))
        ),
        key=lambda item: (item[0], item[1].finding.verdict != UNCONFIRMED),
    )
    if not ranked:
        return
    firsts = sum(place == 0 for place, _, _ in ranked)
    shown = ranked[: max(min(firsts, size.points), size.caveats)]
    yield md.heading("Open caveats", 2, "#doubts .unlisted")
    yield md.inline("No result is green until the validation team has settled its caveats.")
    yield md.bullets([[*report.lead_in(one), what_was_seen(caveat)] for _, one, caveat in shown])
    if more := len(ranked) - len(shown):
        yield md.inline(f"The report's Limitations have {numbers.counted(more, 'further caveat')}.")


def _decisions(report: Report, size: Size) -> Iterator[str]:
    for status, section, count in deciding(report)[: size.points]:
        name = Link(report.name_of(section), section.id)
        of_them = f"Of {count} tests, the one" if count > 1 else "The test"
        text: list[Inline] = [
            Badge(status),
            " ",
            Strong(f"The change is {DECISIONS[status]}."),
            f" {of_them} that decides is “",
            name,
            # The table of a single test follows at once, and has its headline.
            "”." if len(report.sections) == 1 else f"”. {section.finding.headline}",
            " No threshold is set for that." if section.status == "not_evaluated" else "",
        ]
        yield md.division("decision", md.inline(size.cell(text)))


def _on_page_one(section: Section) -> list[Table]:
    return [block for block in section.blocks if isinstance(block, Table) and block.page_one]


def _solvency(report: Report, size: Size) -> Iterator[md.Placed]:
    """The tables that analyses have for page one. The first explains what the SCR is."""
    sections = [section for section in report.sections if _on_page_one(section)]
    for number, section in enumerate(sections[: size.caveats], 1):
        for place, table in enumerate(_on_page_one(section), 1):
            caption = table.caption
            if len(sections) > 1:
                caption = f"{size.fit(report.name_of(section), 4)}. {caption}"
            note = sentences(table.note, _SCR if number == place == 1 else None)
            shown = replace(table, id=f"{table.id}_{number}", caption=caption, note=size.fit(note))
            if len(table.rows) <= size.points:
                yield md.Placed(shown)


def _ratings(report: Report, size: Size) -> Iterator[str]:
    counts = Counter(section.finding.status for section in report.sections)
    yield md.inline(f"Of {len(report.sections)} analyses, {_tally(counts)}.")
    text: list[Inline] = []
    for part in report.parts[: 2 * size.points]:
        name = f"{size.fit(part.name, 8)}\N{NO-BREAK SPACE}"
        text += [" · " if text else " ", name, *part_rating(report, part)]
    if text:
        yield md.inline([Strong("By part of the model."), *text])


def _attention(report: Report, size: Size) -> Iterator[str | md.Placed]:
    if not (found := points(report)):
        rated = any(section.status == "green" for section in report.sections)
        if rated and len(report.sections) > 1:
            yield "No test calls for action."
        return
    rows = [
        [size.cell(cell) for cell in (point.subject, point.what, point.who, point.badges)]
        for point in found[: size.points]
    ]
    unowned = any(not point.who for point in found[: size.points])
    note = "Where nobody is named, no finding gives the point an owner yet." if unowned else ""
    if left := found[size.points :]:
        grave = sum(point.status == "red" or point.pressing for point in left)
        note += (
            f" The report has {numbers.counted(len(left), 'further point')}. Of those, {grave} "
            "are red, overdue, dropped, loosened or overridden."
        )
    header = ["Subject", "What is the matter", "Who acts, and by when", "Status"]
    caption = "What needs attention, the most serious first."
    yield md.Placed(Table("attention", caption, header, rows, "llll", note.strip()))


def _tests(report: Report, size: Size) -> Table:
    ranked = sorted(report.sections, key=lambda section: -gravity(section.status))
    kept = {section.id for section in ranked[: max(size.tests, 1)]}
    rows: list[list[Rich]] = []
    entity = ""
    for number, section in report.numbered():
        if section.id not in kept:
            continue
        if report.entities and entity != report.entity_of(section):
            entity = report.entity_of(section)
            rows.append([Strong(entity), "", ""])
        subject, found = Link(md.numbered(number, section.title), section.id), section.finding
        rows.append([size.cell(subject), size.cell(found.headline), section.badges])
    texts = [report.title, report.commentary or "", *(as_plain(c) for row in rows for c in row)]
    texts += [section.finding.conclusion for section in report.sections]
    defined = any(map(_on_page_one, report.sections))
    notes = [_SCR] if not defined and any("SCR" in text for text in texts) else []
    if left := [section.status for section in ranked if section.id not in kept]:
        notes.append(f"Of {len(left)} further tests in the report, {_tally(Counter(left))}.")
    caption = f"{'The worst results' if left else 'Every result'} of this report."
    header = ["Subject", "Result", "Status"]
    return Table("findings", caption, header, rows, "lll", " ".join(notes))


def _tally(counts: Counter[Status]) -> str:
    ranked = sorted(counts.items(), key=lambda item: -gravity(item[0]))
    return numbers.listed(
        [f"{n} {'is' if n == 1 else 'are'} {STATUS_WORDS[status].lower()}" for status, n in ranked]
    )


def _conclusion(report: Report, size: Size) -> Iterator[str | md.Placed]:
    """Of a report's only analysis."""
    [section] = report.sections
    yield md.heading("Conclusion", 2, "#conclusion .unlisted")
    yield md.inline(size.fit(section.finding.conclusion))
    if section.next_step:
        yield md.inline([Strong("Next step."), f" {size.fit(section.next_step)}"])
    if report.lead and size.caveats > 1:
        yield md.Placed(report.lead, section.id)


def _notes(report: Report, limitations: int, size: Size) -> Iterator[str]:
    yield tally(report)
    if report.earlier:
        words = Counter(move.word for move in moves(report, report.earlier))
        moved = [
            f"{numbers.counted(words[word], 'status', 'statuses')} {verb}"
            for word, verb in (("Worse", "worsened"), ("Better", "improved"))
            if words[word]
        ]
        if moved or words["Same status"]:
            yield f"Under the same criteria, {numbers.listed(moved) or 'no status moved'}."
    if report.parts:
        yield size.fit(sentences(gaps(report), lacking_tools(report)))
    caveats = [caveat for section in report.sections for caveat in section.finding.caveats]
    if confirmed := sum(caveat.confirmed is not None for caveat in caveats):
        yield f"The team has set aside {numbers.counted(confirmed, 'caveat')}."
    if limitations:
        qualify = numbers.counted(limitations, "warning qualifies", "warnings qualify")
        yield f"Under Limitations in the report, {qualify} these results."
