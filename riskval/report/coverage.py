"""What the validation covers: each part of the model, and each requirement on it."""

import datetime
from collections.abc import Iterator, Sequence

from riskval.base.status import gravest, gravity
from riskval.report import markdown as md
from riskval.report import numbers
from riskval.report.blocks import Badge, Inline, Link, Rich, Table, joined
from riskval.report.follow_up import concern_of
from riskval.report.model import Area, Judgement, Part, Report, Section, badges

# Article 241(1) of the Delegated Regulation names the Directive's articles that must be covered.
_AREAS: dict[Area, tuple[str, str]] = {
    "scr": ("Calculation of the SCR", "101, 122"),
    "methods": ("Methods", "121(2)"),
    "assumptions": ("Assumptions and expert judgement", "121(2); R 230"),
    "data": ("Data", "121(3); R 231"),
    "diversification": ("Diversification", "121(5)"),
    "mitigation": ("Risk mitigation", "121(6)"),
    "attribution": ("Profit and loss attribution", "123"),
    "limitations": ("Limitations of the model", "125; R 245"),
    "documentation": ("Documentation", "125"),
    "use": ("Use of the model", "120"),
    "governance": ("Systems to manage risk", "112(5)"),
}
_OF_A_REGISTER = {"assumptions": "expert_judgements", "limitations": "model_limitations"}
# The tools that Article 242 names.
_TOOLS = {
    "backtest": "test against experience",
    "pnl_attribution": "profit and loss attribution",
    "sensitivity": "sensitivity analysis",
    "stability": "test of stability",
    "reverse_stress": "reverse stress test",
}
_UNRATED = {"not_due": "Not due", "overdue": "Overdue", "untested": "Not tested"}


def coverage(report: Report) -> Iterator[md.Placed]:
    yield md.Placed(_of_the_parts(report))
    yield md.Placed(_of_the_areas(report))


def part_rating(report: Report, part: Part) -> list[Inline]:
    if part.state == "validated":
        own = [section for section in report.sections if section.id in part.analyses]
        return _worst_badges(report.sections if part.is_whole else own)
    is_a_gap = part.material and part.state != "not_due"
    return [Badge("amber" if is_a_gap else "not_evaluated", _UNRATED[part.state])]


def _of_the_parts(report: Report) -> Table:
    rows: list[list[Rich]] = [
        [
            part.name,
            numbers.percent(part.share, 0),
            part.owner or numbers.MISSING,
            _links(report, [one for one in report.sections if one.id in part.analyses]),
            part_rating(report, part),
            *map(_month, (part.last_validated, part.next_due)),
        ]
        for part in report.parts
    ]
    header = ["Part", "Share of the SCR", "Owner", "Tested in section", "Rating"]
    note = (
        "A share is the part's contribution after diversification. A rating is the worst of its "
        "tests"
    )
    note += ", and the whole model's is the worst of all." if report.parts[0].is_whole else "."
    if sum(part.share or 0 for part in report.parts if not part.is_whole) > 1.005:
        note += " The shares exceed 100% in all, since adjustments lower the SCR or parts overlap."
    caption = "The parts of the model, and their validation."
    return Table(
        "schedule", caption, [*header, "Last validated", "Next due"], rows, "lrlllll", note
    )


def _of_the_areas(report: Report) -> Table:
    rows: list[list[Rich]] = []
    for area, (name, articles) in _AREAS.items():
        own = [section for section in report.sections if area in section.areas]
        evidence: list[Inline] = [*_sections(report, own)]
        items = report.registers.get(_OF_A_REGISTER.get(area, ""), ())
        if count := sum(item.state != "dropped" for item in items):
            evidence += ["; a" if own else "A", f" register of {numbers.counted(count, 'item')}"]
        rating = _worst_badges(own) if own else [Badge("not_evaluated")]
        concern = gravest(filter(None, map(concern_of, items)))
        if gravity(concern) > gravity(gravest(section.status for section in own)):
            rating = [Badge(concern)]
        rows.append([name, articles, *((evidence, rating) if evidence else _NO_EVIDENCE)])
    used = [section for section in report.sections if section.tool in _TOOLS]
    lacking = lacking_tools(report)
    evidence = [*_sections(report, used), *([". " * bool(used) + lacking] if lacking else [])]
    rating = [Badge("amber", "Gap")] if lacking else _worst_badges(used)
    rows.append(["Validation tools", "124; R 242", evidence, rating])
    caption = "The requirements that a validation must cover, and this report's evidence on each."
    note = (
        "Article 241 of Delegated Regulation (EU) 2015/35 sets this scope. The articles are those "
        "of the Solvency II Directive (2009/138/EC), or after an R those of that Regulation. "
        "Evidence on a requirement does not show that the firm complies with it."
    )
    return Table(
        "tools", caption, ["Requirement", "Article", "Evidence", "Rating"], rows, "llll", note
    )


_NO_EVIDENCE = "No evidence", [Badge("amber", "Gap")]


def lacking_tools(report: Report) -> str:
    used = {section.tool for section in report.sections}
    lacking = [f"no {name}" for tool, name in _TOOLS.items() if tool not in used]
    return f"The report has {numbers.listed(lacking)}." if lacking else ""


def gaps(report: Report) -> str:
    """For page one: the requirements without any evidence."""
    covered = {area for section in report.sections for area in section.areas}
    covered |= {area for area in _AREAS if report.registers.get(_OF_A_REGISTER.get(area, ""))}
    names = (name for area, (name, _) in _AREAS.items() if area not in covered)
    lacking = [name[0].lower() + name[1:] for name in names]
    colon = ":" if len(lacking) > 1 else ""
    return f"This report has no evidence on{colon} {'; '.join(lacking)}." if lacking else ""


def _links(report: Report, sections: Sequence[Section]) -> list[Inline]:
    ids = {section.id for section in sections}
    links = [Link(number, one.id) for number, one in report.numbered() if one.id in ids]
    return joined(links) or [numbers.MISSING]


def _sections(report: Report, sections: Sequence[Section]) -> list[Inline]:
    noun = "Section " if len(sections) == 1 else "Sections "
    return [noun, *_links(report, sections)] if sections else []


def _month(day: datetime.date | None) -> str:
    """Dec 2026, which a narrow column keeps on one line."""
    if day is None:
        return numbers.MISSING
    _, month, year = numbers.date(day).split()
    return f"{month[:3]}\N{NO-BREAK SPACE}{year}"


def _worst_badges(sections: Sequence[Section]) -> list[Inline]:
    """The worst of riskval's statuses, and beside it the worst as the team has them."""
    own = gravest(section.finding.status for section in sections)
    judged = gravest((section.judgement or section.finding).status for section in sections)
    overridden = any(section.judgement for section in sections)
    return badges(own, Judgement(judged, "") if overridden and judged != own else None)
