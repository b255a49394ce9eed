"""The index page of a published site, and the links that it adds to each report."""

import datetime
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, Literal, get_args
from urllib.parse import quote

from pydantic import BaseModel, ConfigDict

from riskval.base.status import Status, gravity
from riskval.report import numbers
from riskval.report.blocks import STATUS_WORDS
from riskval.report.markdown import printable

_File = Literal["report.html", "report.pdf", "report.docx", "report.xlsx", "brief.pdf"]
_LINKS = dict(zip(get_args(_File), ("HTML", "PDF", "Word", "Excel", "Brief"), strict=True))
_WIDTHS = {
    "Report": 25,
    "Status": 8,
    "Result": 34,
    "Valuation date": 11,
    "Run (UTC)": 11,
    "Files": 11,
}


class Tested(BaseModel):
    """What the site keeps of an analysis, to say what a later run changed."""

    model_config = ConfigDict(frozen=True, extra="ignore")

    kind: str
    title: str
    status: Status
    criteria: dict[str, Any] | None
    # One hash of all its input files, and of any parameters that are not to be published.
    inputs: str


class Entry(BaseModel):
    """A published report's entry.json; `files` gives the SHA-256 of each."""

    model_config = ConfigDict(frozen=True, extra="ignore")

    format: int
    title: str
    entity: str | None
    entities: tuple[str, ...]
    valuation_date: datetime.date | None
    created: datetime.datetime
    status: Status
    synthetic: bool
    files: dict[_File, str]
    version: str | None = None
    draft: bool = False
    # The end of the folder's name of the report that this replaces.
    supersedes: str | None = None
    date: datetime.date | None = None
    result: str | None = None
    # riskval's own worst status, and the same as the team has them, if the team has judged any.
    both_statuses: tuple[Status, Status] | None = None
    # Runs of one spec for one date share at least one of these hashes.
    series: tuple[str, ...] = ()
    analyses: dict[str, Tested] = {}


@dataclass(frozen=True)
class Listing:
    """A report's place on the site.

    `later` are the folders of the reports that replace it. `changes` are those since the run
    before it, and `loosened` the criteria that are looser than in any earlier run.
    """

    folder: str
    entry: Entry
    later: Sequence[str] = ()
    changes: Sequence[str] = ()
    loosened: Sequence[str] = ()


def own_name(folder: str, file: str) -> str:
    """The name of a report's copy that tells it from every other, wherever it is saved."""
    stem, _, form = file.rpartition(".")
    return f"{folder.rpartition('/')[2]}{'' if stem == 'report' else f'-{stem}'}.{form}"


def with_site_links(page: bytes, own: Listing, site: Mapping[str, Listing]) -> bytes:
    """A report's HTML, with links to the index, to its other formats and to any later run."""
    links = ['<a href="../../index.html">All reports</a>'] + [
        f'<a href="{quote(own_name(own.folder, name))}">{word}</a>'
        for name, word in _LINKS.items()
        if name in own.entry.files and name != "report.html"
    ]
    lines = [f'<p class="site">{" · ".join(links)}</p>']
    lines += [f'<p class="later">{text}</p>' for text in _replaced(own, site, None, "../../")]
    return page.replace(b"</header>", "\n".join([*lines, "</header>"]).encode(), 1)


def index_page(site: Mapping[str, Listing], css: str, named: Container[str]) -> str:
    """Each report once, with those that need attention first.

    The paths of the copies that have names of their own are `named`.
    """
    groups: dict[str, list[str]] = {
        "Needs attention": [],
        "No red or amber result": [],
        "Earlier runs and versions": [],
    }
    attention, others, earlier = groups.values()
    for one in sorted(site.values(), key=_rank, reverse=True):
        needs_attention = one.entry.status in ("red", "amber") or one.loosened
        group = earlier if one.later else attention if needs_attention else others
        group.append(_row(one, site, named))
    body = "".join(_table(*group) for group in groups.items())
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="generator" content="riskval">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>Validation reports</title>\n<style>\n{css}\n"
        "body { display: block; max-width: 76rem; }\n"
        "th { text-align: left; }\ntime { white-space: nowrap; }\n</style>\n</head>\n<body>\n"
        '<header class="masthead"><h1 class="title">Validation reports</h1>\n'
        f"<p>{numbers.counted(len(site), 'report')}. A report's status is the worst of its "
        f"analyses.</p></header>\n<main>\n{body}</main>\n</body>\n</html>\n"
    )


def _rank(one: Listing) -> tuple[Any, ...]:
    """The latest year comes first, and within it the worst status."""
    day = one.entry.valuation_date or one.entry.created.date()
    return day.year, gravity(one.entry.status), day, one.entry.created


def _table(title: str, rows: list[str]) -> str:
    if not rows:
        return ""
    header = "".join(f'<th style="width:{w}%">{name}</th>' for name, w in _WIDTHS.items())
    table = f"<thead><tr>{header}</tr></thead>\n<tbody>\n{''.join(rows)}</tbody>"
    table = f'<div class="scroll"><table class="index">\n{table}</table></div>'
    return f"<h2>{_text(title)}</h2>\n{table}\n"


def _particulars(entry: Entry) -> str:
    marks = [
        entry.entity or ", ".join(entry.entities),
        entry.version and f"version {entry.version}",
        f"dated {numbers.date(entry.date)}" if entry.date else None,
        "draft" if entry.draft else None,
        "synthetic data" if entry.synthetic else None,
    ]
    return _text(", ".join(filter(None, marks)))


def _paths(one: Listing, named: Container[str] | None) -> dict[str, str]:
    """The address of each format, by the word for it. Without `named`, each has its own name."""
    own = {
        name: f"{one.folder}/{own_name(one.folder, name)}"
        for name in _LINKS
        if name in one.entry.files
    }
    return {
        _LINKS[name]: quote(path if named is None or path in named else f"{one.folder}/{name}")
        for name, path in own.items()
    }


def _link(one: Listing, text: str, named: Container[str] | None, root: str = "") -> str:
    return f'<a href="{root}{next(iter(_paths(one, named).values()), "")}">{_text(text)}</a>'


def _replaced(
    own: Listing, site: Mapping[str, Listing], named: Container[str] | None, root: str = ""
) -> list[str]:
    """A sentence for each report that replaces this one."""
    said = []
    for new in (site[folder] for folder in own.later):
        name = f"the run of {numbers.date(new.entry.created)}, {new.entry.created:%H:%M:%S} UTC"
        if new.entry.version != own.entry.version and new.entry.version:
            name = f"version {new.entry.version}"
        said.append(f"<strong>Superseded</strong> by {_link(new, name, named, root)}.")
    return said


def _status(entry: Entry) -> str:
    def badge(status: Status, whose: str = "") -> str:
        return f'<span class="status {status}">{whose}{STATUS_WORDS[status]}</span>'

    if entry.both_statuses is None:
        return badge(entry.status)
    return f"{badge(entry.both_statuses[0])} {badge(entry.both_statuses[1], 'Team: ')}"


def _row(one: Listing, site: Mapping[str, Listing], named: Container[str]) -> str:
    entry = one.entry
    result = [f"<strong>Criterion loosened.</strong> {_text(text)}" for text in one.loosened]
    result.append(_text(entry.result or numbers.MISSING))
    if one.changes:
        result.append(f"<strong>Since the run before.</strong> {_text(' '.join(one.changes))}")
    cells = [
        [_link(one, entry.title, named), _particulars(entry), *_replaced(one, site, named)],
        [_status(entry)],
        result,
        [f"<time>{entry.valuation_date}</time>" if entry.valuation_date else numbers.MISSING],
        [f"<time>{entry.created:%Y-%m-%d}</time> {entry.created:%H:%M:%S}"],
        [" ".join(f'<a href="{path}">{word}</a>' for word, path in _paths(one, named).items())],
    ]
    row = "".join(
        f'<td data-label="{label}">{"<br>".join(filter(None, lines))}</td>'
        for label, lines in zip(_WIDTHS, cells, strict=True)
    )
    return f"<tr>{row}</tr>\n"


def _text(text: str) -> str:
    return escape(printable(text))
