"""What a new version of a report changes in the one that it supersedes."""

from collections.abc import Iterator
from dataclasses import replace

from riskval.base.words import sentences
from riskval.report import markdown as md
from riskval.report import numbers, tracking
from riskval.report.blocks import STATUS_WORDS, Rich, Strong
from riskval.report.model import Action, Earlier, Outcome, Report
from riskval.report.movement import moves

# What is compared of a finding, and its name in a sentence.
_FIELDS = {
    "severity": "severity",
    "due": "due date",
    "closed": "state",
    "owner": "owner",
    "title": "title",
}


def revision(report: Report, old: Earlier) -> Iterator[str]:
    found: list[Rich] = [
        [Strong(f"{subject}."), f" {text}"] for subject, text, _ in revised(report, old)
    ]
    yield md.inline(f"This replaces {old.name.replace('Version', 'version', 1)}.")
    yield md.bullets(found) if found else "No result, criterion, file, finding or opinion differs."


def revised(report: Report, old: Earlier) -> Iterator[tuple[str, str, bool]]:
    """What differs from the version superseded, and whether page one must say so."""
    for move in moves(report, old):
        if move.section is None or move.then is None:
            yield move.name, "Added." if move.section else "Removed.", move.section is None
            continue
        then, now = move.then, move.section.outcome
        files = [name for name, sha in now.inputs.items() if sha not in then.inputs.values()]
        statuses = [_status_words(one) for one in (then, now)]
        text = sentences(
            f"{move.word}: {numbers.listed(move.changes)}." if move.changes else None,
            f"It was {statuses[0]}, and is {statuses[1]}." if len({*statuses}) > 1 else None,
            f"The result read: {then.headline}." if then.headline != now.headline else None,
            f"Other files: {numbers.listed(files, most=5)}." if files else None,
        )
        if text:
            yield move.name, text, bool(move.changes) or len({*statuses}) > 1
    yield from _revised_findings(report, old)
    yield from _revised_registers(report, old)
    if report.opinion != old.opinion:
        was = old.opinion and sentences(old.opinion.statement, old.opinion.decision)
        yield "The opinion", f"It read: {was}" if was else "Added.", False
    if report.commentary != old.commentary:
        yield "The commentary", "Rewritten.", False
    for chapter in (one for one in report.chapters if one.sha256 not in old.hashes):
        yield chapter.title, "The chapter's file is new or has changed.", False


def _status_words(outcome: Outcome) -> str:
    word = STATUS_WORDS[outcome.status].lower()
    return f"{word} with the team's {outcome.judgement.status}" if outcome.judgement else word


def _revised_findings(report: Report, old: Earlier) -> Iterator[tuple[str, str, bool]]:
    now, before = ([a for a in one.actions if a.state != "dropped"] for one in (report, old))
    matches, gone = tracking.matched(now, before)
    for action, then in zip(now, matches, strict=True):
        if then is None:
            yield action.name, "This finding was added.", False
            continue
        changes = [
            f"Its {label} was {_field(then, key)}, and is {_field(action, key)}."
            for key, label in _FIELDS.items()
            if getattr(then, key) != getattr(action, key)
        ]
        softened = then.closed != action.closed or then.due != action.due
        if changes:
            yield action.name, sentences(*changes), softened or then.severity != action.severity
    for action in gone:
        yield action.name, "This finding was removed.", True


def _field(action: Action, key: str) -> str:
    if key == "closed":
        return "closed" if action.closed else "open"
    if key == "due":
        return numbers.date(action.due) if action.due else "not set"
    return f"“{getattr(action, key)}”"


def _revised_registers(report: Report, old: Earlier) -> Iterator[tuple[str, str, bool]]:
    for key, before in old.registers.items():
        now, then = (
            [item for item in items if item.state != "dropped"]
            for items in (report.registers.get(key, ()), before)
        )
        for item in tracking.tracked([replace(one, changes=()) for one in now], then, None):
            if item.changes or item.state == "dropped":
                news = (
                    "Removed."
                    if item.state == "dropped"
                    else sentences(*tracking.register_news(item))
                )
                yield item.name, news, tracking.is_bad_news(item)
