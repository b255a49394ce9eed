"""How each analysis moved between two reports. Statuses compare only under the same criterion."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from riskval.base.status import gravity
from riskval.base.words import counted, listed
from riskval.report.blocks import STATUS_WORDS
from riskval.report.criteria import Criterion, described, shown
from riskval.report.model import Earlier, Outcome, Report, Section, graver

# The entry of `criteria` that lists the caveats which the spec confirms.
SET_ASIDE = "caveats set aside"
# Those that identify the team's own code and a plug-in's.
CODE, PLUGIN = "code", "version of the plug-in"


@dataclass(frozen=True)
class Move:
    """An analysis in either report or both, and what changed in its criterion."""

    name: str
    section: Section | None
    then: Outcome | None
    changes: tuple[str, ...] = ()
    loosened: bool = False

    @property
    def word(self) -> str:
        if self.section is None or self.then is None:
            return "New" if self.section else "Not repeated"
        if self.changes:
            return "Criterion loosened" if self.loosened else "Criterion changed"
        then, now = graver(self.then.status, self.then.judgement), self.section.status
        if then == now:
            return "Same status"
        if "not_evaluated" in (then, now):
            return "Now rated" if then == "not_evaluated" else "No longer rated"
        if gravity(now) > gravity(then):
            return "Worse"
        # A judgement that is merely not repeated makes nothing better.
        improved = gravity(self.section.finding.status) < gravity(self.then.status)
        return "Better" if improved else "Judgement changed"

    @property
    def news(self) -> str:
        """What page one must say of it, if anything."""
        if self.then is None or self.word in ("Same status", "Now rated", "Better"):
            return ""
        was = STATUS_WORDS[graver(self.then.status, self.then.judgement)].lower()
        said = f"{self.word}: {listed(self.changes, most=3)}" if self.changes else self.word
        if self.word == "Worse":
            return f"Worse than in the earlier report, where it was {was}."
        return f"{said}. In the earlier report it was {was}."


def moves(report: Report, earlier: Earlier) -> list[Move]:
    """Those of this report's analyses, and then of those that it no longer has."""
    found = []
    for _, section in report.numbered():
        then = earlier.outcomes.get(section.id)
        changes = (
            list(differences(then.criteria, section.criteria, section.criterion_terms))
            if then
            else []
        )
        texts, loosened = tuple(text for text, _ in changes), any(flag for _, flag in changes)
        found.append(Move(report.name_of(section), section, then, texts, loosened))
    present = {section.id for section in report.sections}
    for name, then in earlier.outcomes.items():
        if name not in present:
            several = then.entity and (report.entities or then.entity != report.entity)
            found.append(
                Move(f"{then.entity}: {then.title}" if several else then.title, None, then)
            )
    return found


def differences(
    then: Mapping[str, Any] | None, now: Mapping[str, Any], terms: Sequence[Criterion]
) -> Iterator[tuple[str, bool]]:
    """Each change of a criterion in words, and whether it is known to make a green easier."""
    if then is None or then.get("kind") != now.get("kind"):
        yield "the earlier test is of another kind, or its keys cannot be read", False
        return
    for key in {**then, **now}:
        old, new = then.get(key), now.get(key)
        criterion = described(key, terms)
        label = criterion.label
        if key == SET_ASIDE:
            if count := len({*(new or ())} - {*(old or ())}):
                yield f"the team now sets aside {counted(count, 'more caveat')}", True
        elif key == CODE:
            yield from [(_code_change(old, new), False)] if old != new else []
        elif old is None and new is not None:
            yield f"the {label} is now set, at {shown(criterion, new)}", False
        elif new is None and old is not None:
            yield f"the {label} of {shown(criterion, old)} is no longer set", True
        elif old != new:
            text = f"the {label} went from {shown(criterion, old)} to {shown(criterion, new)}"
            yield text, criterion.is_loosened(old, new)


def _code_change(old: str | None, new: str | None) -> str:
    if old and new:
        return "the code of the team's notebook changed"
    return "the method is now edited" if new else "the method is no longer edited"
