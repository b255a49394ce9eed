"""Which tools cover which parts of the model, and which of Article 242's the report contains."""

import math
from collections.abc import Iterator, Mapping, Sequence

from riskval.base.status import gravest
from riskval.base.words import named, sentences
from riskval.report import markdown as md
from riskval.report import numbers
from riskval.report.blocks import Inline, Link, Rich, Table, joined
from riskval.report.model import Judgement, Report, Section, badges

_MOST_TOOLS = 10
# Each with its paragraph.
_ARTICLE_242: dict[str, tuple[int, str]] = {
    "backtest": (1, "test against experience"),
    "pnl_attribution": (2, "profit and loss attribution"),
    "sensitivity": (4, "sensitivity analysis"),
    "stability": (5, "test of stability"),
    "reverse_stress": (6, "reverse stress test"),
}


def schedule(report: Report) -> Iterator[str | md.Placed]:
    used = dict.fromkeys(section.tool for section in report.sections)
    tools = [*_ARTICLE_242, *(tool for tool in used if tool not in _ARTICLE_242)]
    covers = {part: [s for s in report.sections if part in s.parts] for part in report.parts}
    if unplaced := [section for section in report.sections if not section.parts]:
        covers["(No part named)"] = unplaced
    yield md.inline(
        gaps(report) or "Every part has an analysis, and each of the five tools is used."
    )
    yield from map(md.Placed, _tables(covers, tools))
    rows: list[list[Rich]] = []
    for tool, (paragraph, name) in _ARTICLE_242.items():
        where = joined([Link(n, one.id) for n, one in report.numbered() if one.tool == tool])
        status = _gravest(report.sections, tool)
        rows.append(
            [f"242({paragraph})", numbers.capital(name), where or "Not in this report", status]
        )
    caption = "The tools that Article 242 of Delegated Regulation (EU) 2015/35 names."
    note = "That a tool is used does not show that it is used enough, or that the firm complies."
    header = ["Article", "Tool", "Section", "Status"]
    yield md.Placed(Table("tools", caption, header, rows, "llll", note))


def _tables(covers: Mapping[str, Sequence[Section]], tools: Sequence[str]) -> Iterator[Table]:
    """One table, or as many as a page needs for the tools."""
    count = math.ceil(len(tools) / _MOST_TOOLS)
    width = math.ceil(len(tools) / count)
    for number in range(count):
        own = tools[number * width : (number + 1) * width]
        rows: list[list[Rich]] = [
            [part, *(_gravest(sections, tool) for tool in own)] for part, sections in covers.items()
        ]
        header = ["Part", *(numbers.capital(tool.replace("_", " ")) for tool in own)]
        name = "schedule"
        caption = "The parts of the model against the tools, with the gravest status of each."
        if number:
            name, caption = f"schedule_{number + 1}", "The same for further tools."
        note = "A dash is a gap: this report does not apply that tool to that part."
        yield Table(name, caption, header, rows, "l" * len(header), "" if number else note)


def gaps(report: Report) -> str:
    """The parts that no analysis covers, and the tools that none uses."""
    bare = [part for part in report.parts if all(part not in s.parts for s in report.sections)]
    used = {section.tool for section in report.sections}
    lacking = [f"no {name}" for tool, (_, name) in _ARTICLE_242.items() if tool not in used]
    return sentences(
        f"No analysis covers {named(bare)}." if bare else None,
        f"The report has {numbers.listed(lacking)}." if lacking else None,
    )


def gravest_badges(sections: Sequence[Section]) -> list[Inline]:
    """The gravest of riskval's statuses, and beside it the gravest as the team has them."""
    own = gravest(section.finding.status for section in sections)
    judged = gravest((section.judgement or section.finding).status for section in sections)
    overridden = any(section.judgement for section in sections)
    return badges(own, Judgement(judged, "") if overridden and judged != own else None)


def _gravest(sections: Sequence[Section], tool: str) -> Rich:
    own = [section for section in sections if section.tool == tool]
    return gravest_badges(own) if own else numbers.MISSING
