"""Publishing verified reports as a static site.

Each report has a folder of its own with an entry.json, and the index is rebuilt from those. So a
later publication can only add, and a damaged index loses nothing. Beside each report lies a copy
under a name of its own, to which the index links. The copy of the HTML also links back, and
to any later run.
"""

from __future__ import annotations

import hashlib
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn

from pydantic import ValidationError

from riskval.archive.integrity import intact, output_problems
from riskval.archive.series import listings, series_of, tested_in
from riskval.archive.stored import FORMAT, RunFolder, open_run, read_manifest
from riskval.base.resources import THEME
from riskval.base.status import Status, gravest, gravity
from riskval.base.words import as_sentence, counted
from riskval.errors import InputError, RunError
from riskval.report.blocks import STATUS_WORDS
from riskval.report.index import Entry, Listing, index_page, own_name, with_site_links
from riskval.report.model import graver
from riskval.spec import kinds
from riskval.system.folders import as_json, cause_of, replace

_INDEX, _REPORTS, _ENTRY = "index.html", "reports", "entry.json"
_MOST_RESULTS = 2
_MARK = b'<meta name="generator" content="riskval">'


def publish(
    runs: Sequence[str | PathLike[str]] | str | PathLike[str],
    *,
    to: str | PathLike[str],
    archive: str | PathLike[str] | None = None,
) -> Path:
    """Add the reports of these run folders to the site `to`.

    Nothing is written unless the outputs of every run match its manifest. Only the rendered reports
    are copied: no input data, spec, notebook or local path. Publishing a run again repairs its
    files.

    Parameters
    ----------
    runs : path or sequence of paths
        The run folders.
    to : path
        The site, new or existing.
    archive : path, optional
        A new zip file for the whole site.

    Returns
    -------
    pathlib.Path
        The index page.

    Raises
    ------
    InputError
        A run has no report, a report of the site is damaged, or something would be overwritten.
    RunError
        A run does not match its manifest, or the disk failed.

    Examples
    --------
    >>> publish(["runs/2025", "runs/2026"], to="site").name  # doctest: +SKIP
    'index.html'
    """
    site = Path(to)
    folders = [runs] if isinstance(runs, str | PathLike) else runs
    checked = [_verified(Path(folder)) for folder in folders]
    if site.exists() and not site.is_dir():
        raise InputError(f"{site} is a file, and a site needs a folder.")
    index = site / _INDEX
    ours = any((site / _REPORTS).glob(f"*/{_ENTRY}"))
    if index.exists() and not ours and _MARK not in index.read_bytes():
        raise InputError(f"{site / _INDEX} is not riskval's, and would be overwritten.")
    if archive is not None and Path(archive).exists():
        raise InputError(f"{archive} already exists, and riskval overwrites nothing.")
    new = [_entry(run) for run in checked]
    added = dict(new)
    # What is wrong with the other reports must show before anything is written.
    others = _entries(site, but=added)
    for folder, entry in others.items() if archive is not None else ():
        _files(site, folder, entry)
    try:
        for run, (folder, entry) in zip(checked, new, strict=True):
            _add(run, site, folder, entry)
        entries: dict[str, Entry] | None = None
        # Another publication may add a report meanwhile; the last index written then has both.
        while entries != (entries := _entries(site)):
            listed = listings(entries)
            named = {
                path
                for folder in listed
                for path in _named_copies(site, folder, listed, renew=folder in added)
            }
            css = (THEME / "theme.css").read_text(encoding="utf-8")
            replace(index, index_page(listed, css, named))
        if archive is not None:
            _zip(site, listings(entries), Path(archive))
    except OSError as error:
        raise RunError(
            f"{error.filename or site} could not be written: {cause_of(error)}"
        ) from None
    return site / _INDEX


def _verified(folder: Path) -> RunFolder:
    if problems := output_problems(folder, read_manifest(folder)):
        raise RunError(
            f"{folder} does not match its manifest, so nothing was published. {' '.join(problems)}"
        )
    run = open_run(folder)
    if not run.reports:
        raise InputError(f"{folder} has no rendered report to publish.")
    return run


def _entry(run: RunFolder) -> tuple[str, Entry]:
    """A run's folder within the site, and its entry."""
    results = run.results
    names = [a.entity for a in results.analyses.values() if a.entity]
    entry = Entry(
        format=FORMAT,
        title=results.title,
        entity=results.entity,
        entities=tuple(dict.fromkeys(names)),
        valuation_date=results.valuation_date,
        created=run.manifest.created,
        status=run.status,
        synthetic=results.synthetic,
        files=_hashes(run),
        version=results.document.version,
        draft=results.document.draft,
        supersedes=run.manifest.supersedes,
        date=results.document.date,
        result=_result(run),
        both_statuses=_both_statuses(run),
        series=series_of(run),
        analyses=tested_in(run),
    )
    words = unicodedata.normalize("NFKD", f"{results.valuation_date or ''} {results.title}")
    slug = "-".join(re.findall(r"[a-z0-9]+", words.encode("ascii", "ignore").decode().lower()))
    return f"{_REPORTS}/" + f"{slug[:60]}-{mark_of(run)}".strip("-"), entry


def _result(run: RunFolder) -> str:
    """The worst results, the findings' bad news, any solvency ratio, and the statuses."""
    ranked = sorted(
        run.analyses.values(), key=lambda one: -gravity(graver(one.status, one.judgement))
    )
    counts = Counter(graver(one.status, one.judgement) for one in ranked)
    said = [one.headline for one in ranked[: min(counts["red"] + counts["amber"], _MOST_RESULTS)]]
    states = Counter(finding.state for finding in run.results.findings)
    said += [f"{counted(states[s], 'finding')} {s}" for s in ("overdue", "dropped") if states[s]]
    leading = [one for one in ranked if kinds.class_of(one.kind).gives_the_position]
    said += [one.headline for one in (ranked if len(ranked) == 1 else leading)[:1]]
    if len(ranked) > 1:
        said.append(
            "In all: " + ", ".join(f"{n} {STATUS_WORDS[one].lower()}" for one, n in counts.items())
        )
    return " ".join(map(as_sentence, dict.fromkeys(said)))


def _both_statuses(run: RunFolder) -> tuple[Status, Status] | None:
    analyses = run.analyses.values()
    if not any(one.judgement for one in analyses):
        return None
    own = gravest(one.status for one in analyses)
    return own, gravest((one.judgement or one).status for one in analyses)


def _hashes(run: RunFolder) -> dict[Any, str]:
    return {path.name: run.manifest.outputs[path.name] for path in run.reports.values()}


def mark_of(run: RunFolder) -> str:
    """What tells this run's reports from all others, on a site and to a later version."""
    return hashlib.sha256(repr(sorted(_hashes(run).items())).encode()).hexdigest()[:12]


def _add(run: RunFolder, site: Path, folder: str, entry: Entry) -> None:
    """Write what the site lacks or has spoilt. The entry comes last, and lists the report."""
    for name, sha256 in entry.files.items():
        if intact(site / folder / name, sha256) is None:
            replace(
                site / folder / name,
                intact(run.folder / name, sha256) or _damaged(run.folder / name),
            )
    if _read(site / folder / _ENTRY) is None:
        replace(site / folder / _ENTRY, as_json(entry.model_dump(mode="json")))


def _named_copies(
    site: Path, folder: str, listed: Mapping[str, Listing], *, renew: bool
) -> Iterator[str]:
    """Write the copies that are missing, or link to a later run. A damaged report gets none."""
    for name, sha256 in listed[folder].entry.files.items():
        path = f"{folder}/{own_name(folder, name)}"
        is_due = renew or not (site / path).is_file()
        is_due |= name.endswith(".html") and bool(listed[folder].later)
        if is_due and (content := intact(site / folder / name, sha256)):
            replace(site / path, _copy(name, content, folder, listed))
        if (site / path).is_file():
            yield path


def _copy(name: str, content: bytes, folder: str, listed: Mapping[str, Listing]) -> bytes:
    return with_site_links(content, listed[folder], listed) if name.endswith(".html") else content


def _read(path: Path) -> Entry | None:
    try:
        return Entry.model_validate_json(path.read_bytes())
    except (ValidationError, FileNotFoundError):
        return None


def _entries(site: Path, but: Container[str] = ()) -> dict[str, Entry]:
    """Each published report, by its folder within the site."""
    entries = {}
    for path in sorted((site / _REPORTS).glob(f"[!.]*/{_ENTRY}")):
        if (folder := f"{_REPORTS}/{path.parent.name}") not in but:
            entries[folder] = _read(path) or _damaged(path)
    return entries


def _files(site: Path, folder: str, entry: Entry) -> dict[str, bytes]:
    """The entry's reports, checked against their hashes."""
    return {
        f"{folder}/{name}": intact(site / folder / name, sha256) or _damaged(site / folder / name)
        for name, sha256 in entry.files.items()
    }


def _damaged(path: Path) -> NoReturn:
    raise InputError(f"{path} is damaged. Publish its run again, or remove its folder.")


def _zip(site: Path, listed: Mapping[str, Listing], archive: Path) -> None:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as pack:

        def add(name: str, content: bytes | None = None) -> None:
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            pack.writestr(member, content or (site / name).read_bytes(), zipfile.ZIP_DEFLATED)

        add(_INDEX)
        for folder, one in listed.items():
            for name, content in _files(site, folder, one.entry).items():
                file = name.rpartition("/")[2]
                add(name, content)
                add(f"{folder}/{own_name(folder, file)}", _copy(file, content, folder, listed))
            add(f"{folder}/{_ENTRY}")
    replace(archive, packed.getvalue())
