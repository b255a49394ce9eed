"""The index page of a published site."""

import datetime
from collections.abc import Mapping
from html import escape
from typing import Literal, get_args
from urllib.parse import quote

from pydantic import BaseModel, ConfigDict

from riskval._status import Status
from riskval.report import numbers
from riskval.report.blocks import STATUS_WORDS
from riskval.report.markdown import printable

_File = Literal["report.pdf", "report.html", "report.docx", "report.xlsx", "brief.pdf"]
_LINKS = dict(zip(get_args(_File), ("PDF", "HTML", "Word", "Excel", "Brief"), strict=True))
_NO_ENTITY = "No entity named"
_WIDTHS = {
    "Report": 28,
    "Entity": 18,
    "Valuation date": 14,
    "Run (UTC)": 15,
    "Status": 10,
    "Files": 15,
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


def index_page(entries: Mapping[str, Entry], css: str) -> str:
    """The reports, keyed by folder, listed by entity, by date and by status; newest first."""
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
    for folder, entry in newest:
        later = [(f, e) for f, e in newest if e.supersedes and folder.endswith(e.supersedes)]
        row = _row(folder, entry, later)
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
        "body { display: block; max-width: 62rem; margin: auto; }\n"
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
        "draft" if entry.draft else None,
        "synthetic data" if entry.synthetic else None,
    ]
    said = ", ".join(filter(None, marks))
    return _text(f"{entry.title} ({said})" if said else entry.title)


def _row(folder: str, entry: Entry, later: list[tuple[str, Entry]]) -> str:
    marks = [
        f'<br><strong>Superseded</strong> by <a href="{quote(place)}/{next(iter(new.files), "")}">'
        f"{_name(new)}</a>"
        for place, new in later
    ]
    files = [
        f'<a href="{quote(folder)}/{name}">{word}</a>'
        for name, word in _LINKS.items()
        if name in entry.files
    ]
    cells = [
        _name(entry) + "".join(marks),
        _text(entry.entity or ", ".join(entry.entities) or numbers.MISSING),
        entry.valuation_date.isoformat() if entry.valuation_date else numbers.MISSING,
        f"{entry.created:%Y-%m-%d %H:%M}",
        f'<span class="status {entry.status}">{STATUS_WORDS[entry.status]}</span>',
        " ".join(files),
    ]
    named = zip(_WIDTHS, cells, strict=True)
    return "<tr>" + "".join(f'<td data-label="{k}">{cell}</td>' for k, cell in named) + "</tr>\n"


def _text(text: str) -> str:
    return escape(printable(text))
