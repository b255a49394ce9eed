"""Next year's project from a run folder: its spec a year on, with copies of its files."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from riskval._caveats import raise_caveats
from riskval._words import listed
from riskval.archive.stored import SPEC, RunFolder, open_run
from riskval.errors import InputError
from riskval.inputs import resolve, typed
from riskval.inputs.files.access import is_synthetic
from riskval.report.model import Action
from riskval.spec import kinds
from riskval.spec.findings import TeamFinding
from riskval.spec.model import KEPT_FOLDER, Spec, as_yaml, load_spec
from riskval.spec.schema import SCHEMA, schema_text
from riskval.system.folders import way_to
from riskval.workflow.audit import input_folder

_OPENING = f"""\
# yaml-language-server: $schema={SCHEMA}
# Rolled forward from the run that `previous` names. Replace the data, the opinion, the commentary
# and the chapters: page one names whatever is left as it was. Start a change_log at its last run.
"""


def rolled_forward(folder: Path, source: Path) -> dict[str, bytes | Path]:
    """The files of the project in `folder` by name, the spec first. A path stands for a copy."""
    run = open_run(source)
    base, keys = input_folder(source, run.manifest), _keys(run)
    files: dict[str, bytes | Path] = {SCHEMA: schema_text().encode()}
    files |= {f"{KEPT_FOLDER}/{path.name}": path for path in (source / KEPT_FOLDER).glob("*")}
    moved, missing = {}, []
    runs = (keys.get("previous"), (keys.get("document") or {}).get("supersedes"))
    for name in run.manifest.inputs:
        if is_synthetic(name) or name in (f"{one}/results.json" for one in runs):
            continue
        path, inner = resolve(name, base), Path(os.path.normpath(name.replace("\\", "/")))
        if not path.is_file():
            missing.append(name)
        elif inner.is_absolute() or ".." in inner.parts:
            # It is shared with other projects, and stays where it is.
            moved[name] = name if inner.is_absolute() else way_to(path, folder)
        else:
            files[inner.as_posix()] = path
    if missing:
        raise_caveats([f"Not found, so not copied: {listed(missing, most=8)}."])
    keys = _a_year_on(_repointed(keys, moved), run)
    keys.pop("folder", None)
    keys["previous"] = way_to(source, folder)
    keys["analyses"] = keys.pop("analyses")
    return {SPEC: (_OPENING + as_yaml(keys)).encode(), **files}


def _keys(run: RunFolder) -> dict[str, Any]:
    """The spec as the team wrote it, if that is still there and was not overridden.

    Otherwise the run's own, which has its `defaults` written out.
    """
    stored = load_spec(run.folder / SPEC)[0]
    with suppress(InputError):
        written, document = load_spec(Path(run.manifest.spec))
        if document.sha256 == run.manifest.spec_sha256 and _given(written) == _given(stored):
            return dict(_as_text(document.data))
    keys = stored.model_dump(mode="json", exclude_defaults=True)
    own = (run.folder / KEPT_FOLDER).resolve()
    return dict(
        _repointed(keys, {str(path): f"{KEPT_FOLDER}/{path.name}" for path in own.glob("*")})
    )


def _as_text(value: Any) -> Any:
    """With plain numbers and flags where they read back as typed. Version 1.10 is not 1.1."""
    if isinstance(value, dict):
        return {str(k): typed(v) if k == "parameters" else _as_text(v) for k, v in value.items()}
    if isinstance(value, list):
        return [_as_text(item) for item in value]
    plain = typed(value)
    if value is None or str(plain).lower() == value.lower():
        return str(plain) if isinstance(plain, str) else plain
    return str(value)


def _given(spec: Spec) -> Any:
    """Its keys but for those that a run fills in."""
    filled: Any = dict.fromkeys(("stresses", "last_year", "opening", "opening_error"), True)
    filled |= {"entities": {"__all__": dict(filled)}}
    analyses = [one.model_dump(mode="json", exclude=filled) for one in spec.analyses]
    return spec.model_dump(mode="json", exclude={"folder", "analyses"}), analyses


def _repointed(value: Any, moved: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _repointed(item, moved) for key, item in value.items()}
    if isinstance(value, list):
        return [_repointed(item, moved) for item in value]
    return moved.get(value, value) if isinstance(value, str) else value


def _a_year_on(keys: dict[str, Any], run: RunFolder) -> dict[str, Any]:
    if day := run.results.valuation_date:
        next_day = day.replace(
            year=day.year + 1, day=28 if (day.month, day.day) == (2, 29) else day.day
        )
        keys["valuation_date"] = next_day
        keys["title"] = re.sub(rf"\b{day.year}\b", str(day.year + 1), run.results.title)
    kept = {
        "author": run.results.document.author,
        "classification": run.results.document.classification,
    }
    keys["document"] = {"draft": True} | {key: value for key, value in kept.items() if value}
    if isinstance(keys.get("findings"), list):
        keys["findings"] = [
            _carried(one)
            for one in run.results.findings
            if not one.closed and one.state != "dropped"
        ]
    for analysis in keys["analyses"]:
        # A judgement is of one year's result, and the rest comes from `previous`.
        for key in ("judgement", *kinds.model(analysis["kind"]).from_previous):
            analysis.pop(key, None)
        entities = analysis.get("entities") or ()
        for entity in entities.values() if isinstance(entities, dict) else entities:
            entity.pop("last_year", None)
    return keys


def _carried(finding: Action) -> dict[str, Any]:
    keys = {name: getattr(finding, name) for name in TeamFinding.model_fields}
    if finding.first_due == finding.due:
        del keys["first_due"]
    return {name: value for name, value in keys.items() if value is not None and value is not False}
