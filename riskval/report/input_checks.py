"""The table of what the inputs were checked against."""

from collections.abc import Iterator

from riskval.report import markdown as md
from riskval.report import numbers
from riskval.report.blocks import Link, Rich, Table, joined
from riskval.report.model import Fact, Report


def input_checks(report: Report) -> Iterator[md.Placed]:
    """One row for each fact that some input could be compared with."""
    rows: list[list[Rich]] = []
    for fact, statement in _statements(report).items():
        agree: list[Link] = []
        differ: list[Link] = []
        for number, section in report.numbered():
            if own := [check.agrees for check in section.checks if check.fact == fact]:
                (agree if all(own) else differ).append(Link(number, section.id))
        if agree or differ:
            rows.append(
                [statement, *(joined(links) or numbers.MISSING for links in (agree, differ))]
            )
    if rows:
        note = "A section that a row does not list has no input that shows that fact."
        if not report.valuation_date:
            note += " The report states no valuation date, so the dates were not checked."
        header = ["What was checked", "Sections that agree", "Sections that differ"]
        caption = "The inputs against the facts of this report."
        yield md.Placed(Table("input_checks", caption, header, rows, "lll", note))


def _statements(report: Report) -> dict[Fact, str]:
    day = f", {numbers.date(report.valuation_date)}" if report.valuation_date else ""
    return {
        "unit": "The sizes of the amounts fit one unit.",
        "date": f"The data belong to the valuation date{day}.",
        "horizon": "One observation spans the model's horizon.",
        "last_year": "The inputs follow on from last year's, and are not the same ones.",
    }
