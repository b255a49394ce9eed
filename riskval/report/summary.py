"""Page one: the team's opinion, every finding with its status, and the conclusion in plain words.

The board's brief is the same page, cut to a `Size` that fits on two pages.
"""

import textwrap
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from riskval._caveats import blocking
from riskval._status import Status, gravity
from riskval.report import markdown as md
from riskval.report import numbers
from riskval.report.blocks import (
    HOW_TO_SETTLE,
    STATUS_WORDS,
    UNCONFIRMED,
    Badge,
    Link,
    Rich,
    Strong,
    Table,
    as_plain,
    statement,
)
from riskval.report.follow_up import SEVERITY_STATUS
from riskval.report.model import Report
from riskval.report.schedule import gaps

_SCR = (
    "SCR is the solvency capital requirement: the loss that the model expects to be exceeded in "
    "one year of 200."
)


@dataclass(frozen=True)
class Size:
    """The most rows, conclusions and characters of a passage; the gravest are kept."""

    rows: int = 10**9
    conclusions: int = 5
    characters: int = 10**9
    brief: bool = True

    def fit(self, text: str, share: int = 1) -> str:
        if len(text) <= self.characters // share:
            return text
        return textwrap.shorten(text, self.characters // share, placeholder=" … (see the report)")


WHOLE = Size(brief=False)
# Each is tried in turn, until the brief fits on two pages.
BRIEFS = (Size(40, 5, 3000), Size(24, 3, 1500), Size(12, 2, 800), Size(4, 1, 400))


def summary(report: Report, limitations: int, size: Size = WHOLE) -> Iterator[str | md.Placed]:
    if opinion := report.opinion:
        said = (
            ("Opinion of the validation team", opinion.statement),
            ("Decision sought", opinion.decision),
        )
        texts = [f"**{label}.** {md.prose(size.fit(text))}" for label, text in said if text]
        yield md.division("opinion", "\n\n".join(texts))
    yield md.heading("Summary", 1, "#summary")
    yield md.Placed(_table(report, size))
    yield from _open_caveats(report, size)
    yield md.heading("Conclusion", 2, "#conclusion .unlisted")
    if len(report.sections) == 1:
        finding = report.sections[0].finding
        yield md.inline(size.fit(finding.conclusion))
        if finding.next_step:
            yield md.inline([Strong("Next step."), f" {size.fit(finding.next_step)}"])
        if report.lead and size.conclusions > 1:
            yield md.Placed(report.lead, report.sections[0].id)
    else:
        yield from _conclusions(report, size)
    if notes := _notes(report, limitations, size):
        yield md.inline(" ".join(notes))
    if report.commentary:
        yield md.heading("Commentary of the validation team", 2, "#commentary .unlisted")
        yield md.prose(size.fit(report.commentary))


def _open_caveats(report: Report, size: Size) -> Iterator[str]:
    """Why green is withheld, and the way out. Each analysis has its first before any has more."""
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
    shown = ranked[: max(min(firsts, size.rows), size.conclusions)]
    yield md.heading("Open caveats", 2, "#doubts .unlisted")
    yield md.inline(f"No analysis is green while it has an open caveat. {HOW_TO_SETTLE}")
    yield md.bullets([[*report.lead_in(one), *statement(caveat)] for _, one, caveat in shown])
    if more := len(ranked) - len(shown):
        yield md.inline(f"The report's Limitations have {numbers.counted(more, 'further caveat')}.")


def _table(report: Report, size: Size) -> Table:
    groups: dict[str, list[tuple[Rich, str, str, Badge]]] = {}
    for number, section in report.numbered():
        found, title = section.finding, md.numbered(number, size.fit(section.title, 4))
        subject = title if size.brief else Link(title, section.id)
        groups.setdefault(report.entity_of(section) if report.entities else "", []).append(
            (subject, size.fit(found.headline, 4), found.verdict, Badge(found.status))
        )
    for action in (action for action in report.actions if not action.closed):
        due = f", due {numbers.date(action.due)}" if action.due else ""
        badge = Badge(SEVERITY_STATUS[action.severity], action.severity.capitalize())
        groups.setdefault("Raised by the validation team", []).append(
            (size.fit(action.title, 4), f"{action.owner}{due}", "Open", badge)
        )
    ranked = sorted(
        (row for rows in groups.values() for row in rows), key=lambda r: -gravity(r[3].status)
    )
    kept, left = set(map(id, ranked[: size.rows])), ranked[size.rows :]
    rows: list[list[Rich]] = []
    for name, members in groups.items():
        listed: list[list[Rich]] = [list(row) for row in members if id(row) in kept]
        rows += [[Strong(name), "", "", ""], *listed] if name and listed else listed
    texts = [report.title, report.commentary or "", *(as_plain(c) for row in rows for c in row)]
    texts += [section.finding.conclusion for section in report.sections]
    notes = [_SCR] if any("SCR" in text for text in texts) else []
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


def _conclusions(report: Report, size: Size) -> Iterator[str]:
    counts = Counter(section.finding.status for section in report.sections)
    opening = f"Of {len(report.sections)} analyses, {_tally(counts)}."
    grave = [s for s in report.sections if s.finding.status in ("red", "amber")]
    grave.sort(key=lambda section: -gravity(section.finding.status))
    if len(grave) > size.conclusions:
        opening += " Those that need attention most:"
    elif grave:
        opening += " These need attention:"
    elif counts["green"]:
        opening += " No test calls for action."
    yield md.inline(opening)
    yield md.bullets(
        [
            [Strong(f"{size.fit(report.name_of(s), 4)}."), f" {size.fit(s.finding.conclusion)}"]
            for s in (grave or report.sections)[: size.conclusions]
        ]
    )


def _notes(report: Report, limitations: int, size: Size) -> list[str]:
    notes = [size.fit(gap)] if report.parts and (gap := gaps(report)) else []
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
    caveats = [caveat for section in report.sections for caveat in section.finding.caveats]
    if confirmed := sum(caveat.confirmed is not None for caveat in caveats):
        notes.append(f"The team has set aside {numbers.counted(confirmed, 'caveat')}.")
    if limitations:
        qualify = numbers.counted(limitations, "warning qualifies", "warnings qualify")
        notes.append(f"Under Limitations in the report, {qualify} these results.")
    return notes
