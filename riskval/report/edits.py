"""What the report says of a method that the team has edited."""

from collections.abc import Iterator

from riskval.base.words import named
from riskval.report import markdown as md
from riskval.report import numbers
from riskval.report.blocks import Link, Rich, Table
from riskval.report.model import Report, Section

_MOST_LINES, _LONGEST = 60, 400


def notice(report: Report) -> list[str]:
    """For the top of page one, and so of the brief."""
    names = [report.name_of(section) for _, section in report.numbered() if section.edits]
    if not names:
        return []
    whose = "method of {} was" if len(names) == 1 else "methods of {} were"
    edited = f"The {whose.format(named(names, most=4))} edited by the team."
    return [f"{edited} The report's appendix on method shows what differs."]


def link(report: Report, section: Section) -> Link:
    return Link(f"Edits to {report.name_of(section)}", f"edits-{section.id}", to="method")


def remark(report: Report, section: Section) -> Rich:
    """For the section's box, whose criterion is still in the words of the standard method."""
    return [
        "The team has edited the calculation, so it may differ from what is described here. See ",
        link(report, section),
        ".",
    ]


def appendix(report: Report) -> Iterator[str | md.Placed]:
    for number, section in report.numbered():
        if not section.edits:
            continue
        yield md.target_heading(link(report, section), 2)
        yield md.inline(
            [
                "The notebook of ",
                Link(f"section {number}", section.id),
                " differs from the standard one in the lines below. The methods above are the "
                "standard ones, and their measured error rates may not hold for the edited one.",
            ]
        )
        rows = [["Added" if added else "Removed", _shown(line)] for added, line in section.edits]
        note = "The run folder holds the whole notebook."
        if left := rows[_MOST_LINES:]:
            note += f" It differs in {numbers.counted(len(left), 'further line')}."
        caption = "The code that differs, without its comments."
        table = Table("edits", caption, ["Line", "Code"], rows[:_MOST_LINES], "ll", note)
        yield md.Placed(table, f"0-{section.id}")


def _shown(line: str) -> str:
    """With its indentation, which Markdown would drop."""
    code = line.lstrip()
    indent = "\N{NO-BREAK SPACE}" * (len(line) - len(code))
    return indent + (code if len(code) <= _LONGEST else f"{code[:_LONGEST]} …")
