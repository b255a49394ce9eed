"""An earlier run as a report compares with it, and what of it was merely left as it was."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from riskval.archive import migration
from riskval.archive.integrity import intact
from riskval.archive.stored import SPEC, RunFolder
from riskval.base.words import named
from riskval.errors import InputError
from riskval.inputs import load_yaml
from riskval.inputs.files.access import file_name
from riskval.inputs.tables.layout import folded
from riskval.report.model import Chapter, Earlier
from riskval.report.movement import CODE, PLUGIN, SET_ASIDE
from riskval.spec import kinds
from riskval.spec.analysis import Analysis
from riskval.spec.model import Spec
from riskval.spec.step import Step
from riskval.workflow.edits import fingerprint


def criteria_of(
    analysis: Analysis, results: Mapping[str, Any], code: str | None, plugin: Mapping[str, str]
) -> dict[str, Any]:
    """With the fingerprint of any `code` of the team's, and the version of any `plugin`."""
    own = {"kind": analysis.kind, SET_ASIDE: sorted(analysis.confirm), CODE: code}
    own[PLUGIN] = ", ".join(plugin.values()) or None
    return own_criteria(analysis, results) | own


def own_criteria(analysis: Analysis, results: Mapping[str, Any]) -> dict[str, Any]:
    # A user's notebook may record other results than its kind's.
    with suppress(KeyError, TypeError):
        return analysis.criterion_keys(results)
    return Analysis.criterion_keys(analysis, results)


def earlier_of(run: RunFolder, spec: Spec) -> Earlier:
    """With the criteria of its own spec. Where that is damaged, they are not known.

    Its criteria may name columns, which the later `spec` calls by the names of their risks.
    """
    risks = spec.model.risk_names() if spec.model else {}

    def renamed(key: str) -> str:
        return re.sub("(?<=“)[^”]+", lambda name: risks.get(folded(name[0]), name[0]), key)

    earlier, keys = run.as_earlier(), _stored_keys(run)
    outcomes = dict(earlier.outcomes)
    for item in keys.get("analyses", ()):
        name = item["id"]
        with suppress(InputError, ValidationError):
            if kinds.exists(item["kind"]) and name in outcomes:
                analysis = kinds.model(item["kind"]).model_validate(item)
                code, plugin = _code_of(run, analysis), run.manifest.analyses[name].plugin
                criteria = criteria_of(analysis, run.analyses[name].results, code, plugin)
                if getattr(analysis, "risks", None) == {}:
                    criteria = {renamed(key): value for key, value in criteria.items()}
                outcomes[name] = replace(outcomes[name], criteria=criteria)
    validated = earlier.validated or migration.validated(run, keys.get("analyses", ()))
    return replace(
        earlier, outcomes=outcomes, commentary=keys.get("commentary"), validated=validated
    )


def _code_of(run: RunFolder, analysis: Analysis) -> str | None:
    """The fingerprint of a stored notebook. One that is damaged agrees with no other."""
    if not analysis.notebook:
        return None
    file = f"notebooks/{analysis.id}.ipynb"
    content = intact(run.folder / file, run.manifest.outputs.get(file, ""))
    return fingerprint(analysis, json.loads(content)) if content else "unknown"


def currency_of(run: RunFolder, analysis: str) -> str | None:
    keys = _stored_keys(run)
    own = (item.get("currency") for item in keys.get("analyses", ()) if item["id"] == analysis)
    return next(own, None) or keys.get("currency")


def unchanged(
    spec: Spec, steps: Sequence[Step], chapters: Sequence[Chapter], previous: RunFolder
) -> Iterator[str]:
    """The team's words and the files that are just those of the `previous` report."""
    keys = _stored_keys(previous)
    if spec.opinion and _same(spec.opinion.statement, keys.get("opinion", {}).get("statement")):
        yield "the opinion"
    if _same(spec.commentary, keys.get("commentary")):
        yield "the commentary"
    hashes = set(previous.manifest.inputs.values())
    if titles := [chapter.title for chapter in chapters if chapter.sha256 in hashes]:
        yield f"the chapter{'s' if len(titles) > 1 else ''} {named(titles, most=3)}"
    before = {item["id"]: item for item in keys.get("analyses", ())}
    outcomes, words, files = previous.as_earlier().outcomes, [], []
    for step in (step for step in steps if step.analysis.id in outcomes):
        analysis, title = step.analysis, spec.title_of(step.analysis)
        own = {key: getattr(analysis, key, None) for key in ("commentary", "conclusion")}
        if any(_same(text, before.get(analysis.id, {}).get(key)) for key, text in own.items()):
            words.append(title)
        if old_files(step, outcomes[analysis.id].inputs):
            files.append(title)
    if words:
        yield f"the team's words on {named(words, most=3)}"
    if files:
        yield f"input files of {named(files, most=5)}"


def old_files(step: Step, earlier: Mapping[str, str]) -> list[str]:
    """The names of its files that should be new, but are among the `earlier` ones."""
    analysis, then = step.analysis, set(earlier.values())
    lasting = {analysis.notebook, *analysis.lasting_files()}
    due = [file for file in step.inputs if file not in lasting]
    # What riskval does not read may be a standing document, beside this year's evidence.
    unread = [file for file in due if file in analysis.other_inputs()]
    if any(step.inputs[file] not in then for file in unread):
        due = [file for file in due if file not in unread]
    return [file_name(file) for file in due if step.inputs[file] in then]


def _same(now: object, then: object) -> bool:
    return isinstance(now, str) and isinstance(then, str) and now.split() == then.split() != []


def _stored_keys(run: RunFolder) -> dict[str, Any]:
    sha256 = run.manifest.outputs.get(SPEC, "")
    return _parsed(run.folder / SPEC, sha256) if intact(run.folder / SPEC, sha256) else {}


@lru_cache(maxsize=4)
def _parsed(path: Path, sha256: str) -> dict[str, Any]:
    return dict(load_yaml(path).data)
