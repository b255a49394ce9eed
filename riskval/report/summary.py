"""Page one: the team's opinion, every finding with its status, and the conclusion in plain words.

The board's brief is the same page, held to some `Room`.
"""

import textwrap
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from riskval._status import Status, gravity
from riskval.report import markdown as md
from riskval.report import numbers
from riskval.report.blocks import STATUS_WORDS, Badge, Link, Rich, Strong, Table, as_plain
from riskval.report.doubts import statement
from riskval.report.follow_up import SEVERITY_STATUS
from riskval.report.model import Report
from riskval.report.schedule import gaps

_SCR = (
    "SCR is the solvency capital requirement: the loss that the model expects to be exceeded in "
    "one year of 200."
)


@dataclass(frozen=True)
class Room:
    """The most rows, conclusions and characters of a passage; the gravest are kept."""

    rows: int = 10**9
    conclusions: int = 5
    characters: int = 10**9
    brief: bool = True

    def fit(self, text: str, share: int = 1) -> str:
        if len(text) <= self.characters // share:
            return text
        return textwrap.shorten(text, self.characters // share, placeholder=" … (see the report)")


WHOLE = Room(brief=False)
# Each is tried in turn, until the brief fits on two pages.
BRIEFS = (Room(40, 5, 3000), Room(24, 3, 1500), Room(12, 2, 800), Room(4, 1, 400))


def summary(report: Report, limitations: int, room: Room = WHOLE) -> Iterator[str | md.Placed]:
    if opinion := report.opinion:
        said = (
            ("Opinion of the validation team", opinion.statement),
            ("Decision sought", opinion.decision),
        )
        texts = [f"**{label}.** {md.prose(room.fit(text))}" for label, text in said if text]
        yield md.division("opinion", "\n\n".join(texts))
    yield md.heading("Summary", 1, "#summary")
    yield md.Placed(_table(report, room))
    yield from _doubts(report, room)
    yield md.heading("Conclusion", 2, "#conclusion .unlisted")
    if len(report.sections) == 1:
        finding = report.sections[0].finding
        yield md.inline(room.fit(finding.conclusion))
        if finding.next_step:
            yield md.inline([Strong("Next step."), f" {room.fit(finding.next_step)}"])
        if report.lead and room.conclusions > 1:
            yield md.Placed(report.lead, report.sections[0].id)
    else:
        yield from _conclusions(report, room)
    if notes := _notes(report, limitations, room):
        yield md.inline(" ".join(notes))
    if report.commentary:
        yield md.heading("Commentary of the validation team", 2, "#commentary .unlisted")
        yield md.prose(room.fit(report.commentary))


def _doubts(report: Report, room: Room) -> Iterator[str]:
    doubts = [
        [*report.lead_in(section), *statement(doubt)]
        for _, section in report.numbered()
        for doubt in section.doubts
        if not doubt.confirmed
    ]
    if doubts:
        yield md.heading("Doubts about the data", 2, "#doubts .unlisted")
        yield md.bullets(doubts[: room.conclusions])
    if (more := len(doubts) - room.conclusions) > 0:
        yield md.inline(f"The report's Limitations have {numbers.counted(more, 'further doubt')}.")


def _table(report: Report, room: Room) -> Table:
    groups: dict[str, list[tuple[Rich, str, str, Badge]]] = {}
    for number, section in report.numbered():
        found, title = section.finding, md.numbered(number, room.fit(section.title, 4))
        subject = title if room.brief else Link(title, section.id)
        groups.setdefault(report.entity_of(section) * bool(report.entities), []).append(
            (subject, room.fit(found.headline, 4), found.verdict, Badge(found.status))
        )
    for action in (action for action in report.actions if not action.closed):
        due = f", due {numbers.date(action.due)}" if action.due else ""
        badge = Badge(SEVERITY_STATUS[action.severity], action.severity.capitalize())
        groups.setdefault("Raised by the validation team", []).append(
            (room.fit(action.title, 4), f"{action.owner}{due}", "Open", badge)
        )
    ranked = sorted(
        (row for rows in groups.values() for row in rows), key=lambda r: -gravity(r[3].status)
    )
    kept, left = set(map(id, ranked[: room.rows])), ranked[room.rows :]
    rows: list[list[Rich]] = []
    for name, members in groups.items():
        listed: list[list[Rich]] = [list(row) for row in members if id(row) in kept]
        rows += [[Strong(name), "", "", ""], *listed] if name and listed else listed
    texts = [report.title, report.commentary or "", *(as_plain(c) for row in rows for c in row)]
    texts += [section.finding.conclusion for section in report.sections]
    notes = [_SCR] * any("SCR" in text for text in texts)
    if left:
        tally = _tally(Counter(row[3].status for row in left))
        notes.append(f"Of {len(left)} further findings in the report, {tally}.")
    caption = f"{'The gravest findings' if left else 'Every finding'} of this report."
    header = ["Subject", "Result", "Verdict", "Status"]
    return Table("findings", caption, header, rows, "llll", " ".join(notes))


def _tally(counts: Counter[Status]) -> str:
    ranked = sorted(counts.items(), key=lambda item: -gravity(item[0]))
    return numbers.listed(
        [f"{n} {'is' if n == 1 else 'are'} {STATUS_WORDS[status].lower()}" for status, n in ranked]
    )


def _conclusions(report: Report, room: Room) -> Iterator[str]:
    counts = Counter(section.finding.status for section in report.sections)
    opening = f"Of {len(report.sections)} analyses, {_tally(counts)}."
    grave = [s for s in report.sections if s.finding.status in ("red", "amber")]
    grave.sort(key=lambda section: -gravity(section.finding.status))
    if len(grave) > room.conclusions:
        opening += " Those that need attention most:"
    elif grave:
        opening += " These need attention:"
    elif counts["green"]:
        opening += " No test calls for action."
    yield md.inline(opening)
    yield md.bullets(
        [
            [Strong(f"{room.fit(report.name_of(s), 4)}."), f" {room.fit(s.finding.conclusion)}"]
            for s in (grave or report.sections)[: room.conclusions]
        ]
    )


def _notes(report: Report, limitations: int, room: Room) -> list[str]:
    notes = [room.fit(gap)] if report.parts and (gap := gaps(report)) else []
    if report.earlier:
        before = report.earlier.outcomes
        moves = Counter(
            "worsened" if gravity(now) > gravity(then) else "improved"
            for now, then in (
                (s.finding.status, before[s.id].status) for s in report.sections if s.id in before
            )
            if now != then and "not_evaluated" not in (now, then)
        )
        moved = [
            f"{numbers.counted(n, 'status', 'statuses')} {m}" for m, n in sorted(moves.items())
        ]
        notes.append(f"Since the earlier report, {numbers.listed(moved) or 'no status moved'}.")
    if confirmed := sum(bool(d.confirmed) for section in report.sections for d in section.doubts):
        notes.append(
            f"The team has set aside {numbers.counted(confirmed, 'doubt')} about the data."
        )
    if limitations:
        notes.append(
            f"{numbers.counted(limitations, 'warning')} under Limitations"
            f"{' in the report' * room.brief} "
            f"{'qualifies' if limitations == 1 else 'qualify'} these results."
        )
    return notes
