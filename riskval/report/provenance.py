"""The appendix on provenance: one row for each file. The run folder keeps the detail."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from riskval.inputs import Reading
from riskval.inputs.tables.layout import folded
from riskval.report import markdown as md
from riskval.report import numbers
from riskval.report.blocks import Anchor, Link, Rich, Table, joined
from riskval.report.model import Report

_MOST_FIGURES, _MOST_COLUMNS, _DIGITS = 2, 12, 12


def file_links(report: Report) -> dict[tuple[str, str], Link]:
    """A link to the row of each file that an analysis used, by its name and SHA-256."""
    files = dict.fromkeys(file for _, one in report.numbered() for file in one.files)
    return {file: Link(file[0], str(number), to="file") for number, file in enumerate(files, 1)}


def provenance(report: Report) -> Iterator[str | md.Placed]:
    software = ", ".join(f"{name} {version}" for name, version in report.versions.items())
    yield md.inline(
        f"The random seed is {report.seed}. With it, the same specification, files and software "
        f"give the same figures. The software was {software}. The run folder holds how each column "
        "was read, and the whole fingerprint (SHA-256) of every input and output."
    )
    links, files = file_links(report), defaultdict(list)
    for number, section in report.numbered():
        for file in section.files:
            files[file].append((Link(number, section.id), section.readings))
    rows: list[list[Rich]] = []
    for (name, sha256), uses in files.items():
        back = joined([link for link, _ in uses])
        readings = [
            one for _, own in uses for one in own if (one.name, one.sha256) == (name, sha256)
        ]
        how = _read_as(readings, report) if readings else "Fingerprinted, but not read by riskval."
        rows.append([Anchor(links[name, sha256]), back, how, sha256[:_DIGITS]])
    for holds, listed in report.list_files.items():
        what = f"{holds}. {_read_as([listed], report)}"
        rows.append([listed.name, numbers.MISSING, what, listed.sha256[:_DIGITS]])
    for at, chapter in report.own_chapters():
        rows.append([chapter.name, str(at), "A chapter of the team's.", chapter.sha256[:_DIGITS]])
    if rows:
        header = ["File", "Section", "How it was read", "SHA-256 starts"]
        yield md.Placed(Table("provenance", "The files behind this report.", header, rows, "llll"))


def _read_as(readings: Sequence[Reading], report: Report) -> str:
    """What all uses of one file say of it."""

    def told(label: str) -> list[str]:
        found = (text for one in readings for name, text in one.details if name == label)
        return [text for text in dict.fromkeys(found) if text and text != "none"]

    def few(items: list[str], most: int, what: str) -> list[str]:
        return [*items[:most], f"{len(items) - most} more {what}"] if len(items) > most else items

    never = [c for c in readings[0].unused if all(c in one.unused for one in readings)]
    unused = [f"'{report.risk_names.get(folded(c), c)}'" for c in never]
    counts = " or ".join(dict.fromkeys(f"{one.rows:,}" for one in readings))
    facts = {
        "Rows used": counts,
        "One row": "; or ".join(told("One row")),
        "Filter": "; ".join(few(told("Filter"), _MOST_COLUMNS, "filters")),
        "Scale": "; ".join(told("Scale")),
        "Figures": " / ".join(few(told("Figures"), _MOST_FIGURES, "readings")),
        "Rows skipped": " / ".join(few(told("Rows skipped"), _MOST_FIGURES, "readings")),
        "Columns not used": numbers.listed(few(unused, _MOST_COLUMNS, "columns")),
    }
    return " ".join(f"{label}: {text}." for label, text in facts.items() if text)
