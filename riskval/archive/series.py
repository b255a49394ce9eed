"""Which reports of a site are runs of one spec, and what changed from each to the next."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from riskval.archive.stored import RunFolder
from riskval.report.blocks import STATUS_WORDS
from riskval.report.criteria import described
from riskval.report.index import Entry, Listing, Tested
from riskval.report.model import graver
from riskval.report.movement import CODE, PLUGIN, SET_ASIDE, differences
from riskval.spec import kinds

_MOST_CHANGES = 5


def series_of(run: RunFolder) -> tuple[str, ...]:
    """Two marks of its spec: the path outlasts an edit, and the text outlasts a move.

    They are hashes, as the path is not to be published. One spec may serve several entities.
    """
    report = run.results.title, run.results.entity, run.results.valuation_date
    return _hashed(run.manifest.spec, report), _hashed(run.manifest.spec_sha256, report)


def tested_in(run: RunFolder) -> dict[str, Tested]:
    found = {}
    for name, one in run.analyses.items():
        files = sorted(run.manifest.inputs.get(f, f) for f in run.manifest.analyses[name].inputs)
        criteria = one.criteria or {}
        private = {key: criteria[key] for key in criteria if _is_private(key, one.kind)}
        found[name] = Tested(
            kind=one.kind,
            title=one.title,
            status=graver(one.status, one.judgement),
            criteria=one.criteria and {k: v for k, v in criteria.items() if k not in private},
            inputs=_hashed(files, private),
        )
    return found


def _is_private(key: str, kind: str) -> bool:
    """A parameter of the team's notebook or a plug-in may be data that its report does not show."""
    model = kinds.class_of(kind)
    is_declared = model.criterion_terms is not None and not model.written_by_the_team
    return not (
        is_declared or key in ("kind", CODE, PLUGIN, SET_ASIDE) or described(key, ()).looser
    )


def _hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def listings(entries: Mapping[str, Entry]) -> dict[str, Listing]:
    """By folder. A report is replaced by the latest run of its spec, and by any later version."""
    marks = {folder: folder.rpartition("/")[2].rpartition("-")[2] for folder in entries}
    by_mark = {mark: folder for folder, mark in marks.items()}
    runs: dict[str, list[str]] = defaultdict(list)
    versions = defaultdict(list)
    first_with: dict[str, str] = {}
    earlier: dict[str, list[Entry]] = {}
    for folder, entry in sorted(entries.items(), key=lambda item: item[1].created):
        first = next((first_with[mark] for mark in entry.series if mark in first_with), folder)
        first_with |= dict.fromkeys(entry.series, first)
        # A run follows the version that it supersedes, the last run of its spec, and all before.
        superseded = [by_mark[entry.supersedes]] if entry.supersedes in by_mark else []
        follows = superseded + runs[first][-1:]
        earlier[folder] = _to_compare(
            [run for one in follows for run in (*earlier.get(one, []), entries[one])]
        )
        runs[first].append(folder)
        versions[entry.supersedes].append(folder)
    found = {}
    for folders in runs.values():
        latest = folders[-1]
        for folder in folders:
            entry, before = entries[folder], earlier[folder]
            later = versions[marks[folder]] or ([latest] if folder != latest else [])
            changes = _few([*_changes(before[-1], entry)]) if before and entry.analyses else []
            found[folder] = Listing(folder, entry, later, changes, _few(_loosened(before, entry)))
    return found


def _to_compare(runs: Sequence[Entry]) -> list[Entry]:
    """Of the runs that have the same criteria, only the last. Their order is kept."""
    last: dict[str, Entry] = {}
    for run in reversed(runs):
        if run.analyses:
            last.setdefault(repr({name: one.criteria for name, one in run.analyses.items()}), run)
    return [*reversed(last.values())]


def _few(texts: Sequence[str]) -> list[str]:
    more = len(texts) - _MOST_CHANGES
    return [*texts[:_MOST_CHANGES], *([f"And {more} more."] if more > 0 else [])]


def _criteria(then: Tested, now: Tested) -> Iterator[tuple[str, bool]]:
    """Each change of a criterion as a sentence, and whether it loosens the criterion."""
    if then.criteria is None or now.criteria is None:
        yield f"The criteria of “{now.title}” cannot be compared.", False
        return
    terms = kinds.class_of(now.kind).criterion_terms or ()
    for text, loosened in differences(then.criteria, now.criteria, terms):
        yield f"In “{now.title}”, {text}.", loosened


def _loosened(before: Sequence[Entry], entry: Entry) -> list[str]:
    """Against every earlier run, so that one more run cannot hide it."""
    found = (
        text
        for old in before
        for name, now in entry.analyses.items()
        if name in old.analyses
        for text, loosened in _criteria(old.analyses[name], now)
        if loosened
    )
    return [*dict.fromkeys(found)]


def _changes(old: Entry, new: Entry) -> Iterator[str]:
    """What `_loosened` does not say, with the most important first."""
    pairs = [
        (old.analyses[name], now) for name, now in new.analyses.items() if name in old.analyses
    ]
    said = [
        f"“{then.title}”, which was {_word(then)}, is left out."
        for name, then in old.analyses.items()
        if name not in new.analyses
    ]
    said += [
        f"“{now.title}” went from {_word(then)} to {_word(now)}."
        for then, now in pairs
        if then.status != now.status
    ]
    said += [text for pair in pairs for text, loosened in _criteria(*pair) if not loosened]
    said += [f"“{now.title}” has other inputs." for then, now in pairs if then.inputs != now.inputs]
    said += [
        f"“{now.title}” is new." for name, now in new.analyses.items() if name not in old.analyses
    ]
    yield from said or ["No status or input changed."]


def _word(one: Tested) -> str:
    return STATUS_WORDS[one.status].lower()
