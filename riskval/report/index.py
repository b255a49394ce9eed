"""The index page of a published site."""

import datetime
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from html import escape
from typing import Literal, get_args
from urllib.parse import quote

from pydantic import BaseModel, ConfigDict

from riskval.base.status import Status
from riskval.report import numbers
from riskval.report.blocks import STATUS_WORDS
from riskval.report.markdown import printable

_File = Literal["report.pdf", "report.html", "report.docx", "report.xlsx", "brief.pdf"]
_LINKS = dict(zip(get_args(_File), ("PDF", "HTML", "Word", "Excel", "Brief"), strict=True))
_NO_ENTITY = "No entity named"
_WIDTHS = {
    "Report": 22,
    "Entity": 12,
    "Valuation date": 11,
    "Run (UTC)": 12,
    "Result": 21,
    "Status": 10,
    "Files": 12,
}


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
    # riskval's own gravest status, and the same as the team has them, if the team has judged any.
    both_statuses: tuple[Status, Status] | None = None


def own_name(folder: str, file: str) -> str:
    """The name of a report's copy that tells it from every other, wherever it is saved."""
    stem, _, form = file.rpartition(".")
    return f"{folder.rpartition('/')[2]}{'' if stem == 'report' else f'-{stem}'}.{form}"


def with_site_links(page: bytes, folder: str, entry: Entry) -> bytes:
    """A report's HTML with a line of links to the index and to its other formats."""
    links = ['<a href="../../index.html">All reports</a>'] + [
        f'<a href="{quote(own_name(folder, name))}">{word}</a>'
        for name, word in _LINKS.items()
        if name in entry.files and name != "report.html"
    ]
    line = f'<p class="site">{" · ".join(links)}</p>\n</header>'
    return page.replace(b"</header>", line.encode(), 1)


def index_page(entries: Mapping[str, Entry], css: str, named: Container[str]) -> str:
    """The reports, keyed by folder, listed by entity, by date and by status; newest first.

    The paths of the copies that have names of their own are `named`.
    """
    newest = sorted(
        entries.items(),
        key=lambda item: (item[1].valuation_date or datetime.date.min, item[1].created),
        reverse=True,
    )
    by_entity: dict[str, list[str]] = {}
    by_date: dict[str, list[str]] = {}
    by_status: dict[str, list[str]] = {
        STATUS_WORDS[status]: [] for status in ("red", "amber", "green", "not_evaluated")
    }
    successors, series = defaultdict(list), defaultdict(list)
    for folder, entry in reversed(newest):
        successors[entry.supersedes].append((_paths(folder, entry, named), entry))
        series[entry.title, entry.entity, entry.valuation_date].append(folder)
    orders = {
        folder: f"Run {number} of {len(runs)}" + (", the latest" if number == len(runs) else "")
        for runs in series.values()
        for number, folder in enumerate(runs, 1)
        if len(runs) > 1
    }
    for folder, entry in newest:
        later = successors.get(folder.rpartition("/")[2].rpartition("-")[2], [])
        row = _row(_paths(folder, entry, named), entry, later, orders.get(folder))
        for name in dict.fromkeys(filter(None, (entry.entity, *entry.entities))) or [_NO_ENTITY]:
            by_entity.setdefault(name, []).append(row)
        year = str(entry.valuation_date.year) if entry.valuation_date else "No valuation date"
        by_date.setdefault(year, []).append(row)
        by_status[STATUS_WORDS[entry.status]].append(row)
    views = {
        "entity": dict(sorted(by_entity.items(), key=lambda item: item[0].casefold())),
        "date": by_date,
        "status": by_status,
    }
    links = " · ".join(f'<a href="#{view}">By {view}</a>' for view in views)
    body = "".join(
        f'<h1 id="{view}">By {view}</h1>\n' + "".join(_table(*group) for group in groups.items())
        for view, groups in views.items()
    )
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="generator" content="riskval">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>Validation reports</title>\n<style>\n{css}\n"
        "body { display: block; max-width: 76rem; margin: auto; }\n"
        "th { text-align: left; }\n</style>\n</head>\n<body>\n"
        '<header class="masthead"><h1 class="title">Validation reports</h1>\n'
        f"<p>{numbers.counted(len(entries), 'report')}. A report's status is the gravest of its "
        f"analyses. {links}</p></header>\n<main>\n{body}</main>\n</body>\n</html>\n"
    )


def _table(title: str, rows: list[str]) -> str:
    if not rows:
        return ""
    header = "".join(f'<th style="width:{w}%">{name}</th>' for name, w in _WIDTHS.items())
    table = f"<thead><tr>{header}</tr></thead>\n<tbody>\n{''.join(rows)}</tbody>"
    return f'<h2>{_text(title)}</h2>\n<table class="index">\n{table}</table>\n'


def _name(entry: Entry) -> str:
    marks = [
        entry.version and f"version {entry.version}",
        f"dated {numbers.date(entry.date)}" if entry.date else None,
        "draft" if entry.draft else None,
        "synthetic data" if entry.synthetic else None,
    ]
    said = ", ".join(filter(None, marks))
    return _text(f"{entry.title} ({said})" if said else entry.title)


def _paths(folder: str, entry: Entry, named: Container[str]) -> dict[str, str]:
    """The address of each format, by the word for it."""
    own = {name: f"{folder}/{own_name(folder, name)}" for name in _LINKS if name in entry.files}
    return {_LINKS[n]: quote(path if path in named else f"{folder}/{n}") for n, path in own.items()}


def _status(entry: Entry) -> str:
    def badge(status: Status, whose: str = "") -> str:
        return f'<span class="status {status}">{whose}{STATUS_WORDS[status]}</span>'

    if entry.both_statuses is None:
        return badge(entry.status)
    return f"{badge(entry.both_statuses[0])} {badge(entry.both_statuses[1], 'Team: ')}"


def _row(
    paths: Mapping[str, str],
    entry: Entry,
    later: Sequence[tuple[Mapping[str, str], Entry]],
    order: str | None,
) -> str:
    marks = [
        f'<br><strong>Superseded</strong> by <a href="{next(iter(own.values()), "")}">'
        f"{_name(new)}</a>"
        for own, new in later
    ]
    cells = [
        _name(entry) + "".join(marks),
        _text(entry.entity or ", ".join(entry.entities) or numbers.MISSING),
        entry.valuation_date.isoformat() if entry.valuation_date else numbers.MISSING,
        "<br>".join(filter(None, [f"{entry.created:%Y-%m-%d %H:%M:%S}", order])),
        _text(entry.result or numbers.MISSING),
        _status(entry),
        " ".join(f'<a href="{path}">{word}</a>' for word, path in paths.items()),
    ]
    named = zip(_WIDTHS, cells, strict=True)
    return "<tr>" + "".join(f'<td data-label="{k}">{cell}</td>' for k, cell in named) + "</tr>\n"


def _text(text: str) -> str:
    return escape(printable(text))
