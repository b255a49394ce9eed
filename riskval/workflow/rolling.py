"""Next year's project from a run folder: its spec a year on, with copies of its files."""

import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from riskval.archive.stored import SPEC, RunFolder, open_run
from riskval.base.caveats import raise_caveats
from riskval.base.words import listed
from riskval.errors import InputError
from riskval.inputs import resolve, typed
from riskval.inputs.amounts import WITH_CELLS
from riskval.inputs.files.access import is_synthetic
from riskval.inputs.specs.documents import parse_yaml, read_text
from riskval.report.model import Action
from riskval.spec import kinds
from riskval.spec.analysis import Analysis
from riskval.spec.carried_over import as_text, dated_values, last_key
from riskval.spec.findings import TeamFinding
from riskval.spec.model import KEPT_FOLDER, Spec, as_yaml, load_spec
from riskval.spec.positions import Position
from riskval.spec.schema import SCHEMA, schema_text
from riskval.system.folders import way_to
from riskval.workflow.audit import input_folder

_SCHEMA_LINE = f"# yaml-language-server: $schema={SCHEMA}\n"
_OPENING = """\
# Rolled forward from the run that `previous` names. Replace the data, the opinion, the commentary
# and the chapters, and start a change_log at its last run. Then see the end of this file.
"""
_REASONS = (
    "# Last year's reasons were taken out. Give one again under `confirm` if it still holds.\n"
)
_VALUES = """\
# Last year's amounts and years. No analysis that uses one is green until you have changed it
# above or, if it still holds, deleted its line here.
"""


def rolled_forward(folder: Path, source: Path) -> dict[str, bytes | Path]:
    """The files of the project in `folder` by name, the spec first. A path stands for a copy."""
    run = open_run(source)
    base, (spec, keys, text) = input_folder(source, run.manifest), _source(run)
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
    new = _a_year_on(_repointed(keys, moved), run)
    new["previous"] = way_to(source, folder)
    new["analyses"] = new.pop("analyses")
    closing = _reasons(spec) + _carried_over(spec, keys.get("defaults") or {})
    body = _in_its_layout(text, keys, new, closing) if text else None
    body = (body or as_yaml(new) + closing).replace(_SCHEMA_LINE, "")
    return {SPEC: (_SCHEMA_LINE + _OPENING + body).encode(), **files}


def _source(run: RunFolder) -> tuple[Spec, dict[str, Any], str | None]:
    """The spec, its keys and its text as the team wrote it, if that is unchanged since the run.

    Otherwise the run's own, which has its `model` and its `defaults` written out.
    """
    stored = load_spec(run.folder / SPEC, read_cells=False)[0]
    with suppress(InputError):
        written, document = load_spec(Path(run.manifest.spec))
        if document.sha256 == run.manifest.spec_sha256 and _given(written) == _given(stored):
            return written, dict(_as_text(document.data)), read_text(Path(run.manifest.spec))[0]
    stored = stored.model_copy(update={"model": None, "analyses": _without_stresses(stored)})
    keys = stored.model_dump(mode="json", exclude_defaults=True, context=WITH_CELLS)
    own = (run.folder / KEPT_FOLDER).resolve()
    kept = {str(path): f"{KEPT_FOLDER}/{path.name}" for path in own.glob("*")}
    return stored, dict(_repointed(_without_found(keys), kept)), None


def _without_stresses(spec: Spec) -> tuple[Analysis, ...]:
    """The analyses without the losses that the report's other analyses gave them."""
    supplied = {"The reverse stress"} | {one.title for one in spec.analyses}
    for one in spec.analyses:
        supplied |= getattr(one, "stressed_losses", dict)().keys()

    def without(position: Any) -> Any:
        own = {name: loss for name, loss in position.stresses.items() if name not in supplied}
        entities = {name: without(one) for name, one in getattr(position, "entities", {}).items()}
        return position.model_copy(
            update={"stresses": own} | ({"entities": entities} if entities else {})
        )

    return tuple(without(one) if isinstance(one, Position) else one for one in spec.analyses)


def _without_found(value: Any) -> Any:
    """Cells without what last year's run read there."""
    if isinstance(value, dict):
        is_cell = value.keys() >= {"file", "row"}
        return {k: _without_found(v) for k, v in value.items() if not (is_cell and k == "found")}
    return [_without_found(item) for item in value] if isinstance(value, list) else value


def _in_its_layout(text: str, old: Any, new: Any, closing: str) -> str | None:
    """The team's own text with the `new` keys, provided that it reads back as just those."""
    from ruamel.yaml.error import YAMLError

    from riskval.workflow.round_trip import with_changes

    # What an earlier year's roll-forward added goes.
    text = re.sub(rf"{re.escape(_REASONS)}(#   .*\n)*", "", text.rstrip() + "\n")
    text = text.replace(_OPENING, "").replace(_VALUES, "")
    meant = _as_text(parse_yaml(as_yaml(new) + closing, SPEC))
    with suppress(YAMLError, KeyError):
        for form in with_changes(text, old, new):
            changed = form.rstrip() + "\n" + closing
            with suppress(InputError):
                if _as_text(parse_yaml(changed, SPEC)) == meant:
                    return changed
    raise_caveats(["The spec's comments and layout could not be kept, so it was written anew."])
    return None


def _reasons(spec: Spec) -> str:
    """As comments. A reason was given for one year's caveat, and must not settle the next one."""
    lines = [
        f"#   {one.id}: {json.dumps(one.confirm, ensure_ascii=False)}\n"
        for one in spec.analyses
        if one.confirm
    ]
    return "".join(["\n", _REASONS, *lines]) if lines else ""


def _carried_over(spec: Spec, defaults: Mapping[str, Any]) -> str:
    """The key `carried_over`. What `model` or `defaults` state for several analyses stands once."""
    values = {".".join(keys): value for keys, value in dated_values(spec.model, ("model",))}
    shared = {(last_key(path), value) for path, value in values.items()}
    for analysis in spec.analyses:
        for keys, value in analysis.to_restate().items():
            path = ".".join((analysis.id, *keys))
            key = last_key(path)
            if key in defaults and as_text(defaults[key]) == as_text(value):
                values[f"defaults.{key}"] = value
            elif (key, value) not in shared:
                values[path] = value
    shown = {path: _plain(value) for path, value in values.items()}
    return f"\n{_VALUES}{as_yaml({'carried_over': shown})}" if values else ""


def _plain(value: Any) -> Any:
    """As a person would type it: 1250, and not 1250.0."""
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(value)
    return as_text(value) if isinstance(value, str) else value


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
    analyses = [
        one.model_dump(mode="json", exclude=filled, context=WITH_CELLS) for one in spec.analyses
    ]
    top = spec.model_dump(mode="json", exclude={"folder", "analyses", "model"}, context=WITH_CELLS)
    return _without_found([top, analyses])


def _repointed(value: Any, moved: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _repointed(item, moved) for key, item in value.items()}
    if isinstance(value, list):
        return [_repointed(item, moved) for item in value]
    return moved.get(value, value) if isinstance(value, str) else value


def _a_year_on(keys: dict[str, Any], run: RunFolder) -> dict[str, Any]:
    for key in ("folder", "carried_over"):
        keys.pop(key, None)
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
        # A judgement or a reason is of one year's result, and the rest comes from `previous`.
        for key in ("judgement", "confirm", *kinds.model(analysis["kind"]).from_previous):
            analysis.pop(key, None)
    (keys.get("defaults") or {}).pop("confirm", None)
    for group in (*keys["analyses"], keys.get("model")):
        entities = group.get("entities") or () if isinstance(group, dict) else ()
        for entity in entities.values() if isinstance(entities, dict) else entities:
            entity.pop("last_year", None)
    return keys


def _carried(finding: Action) -> dict[str, Any]:
    keys = {name: getattr(finding, name) for name in TeamFinding.model_fields}
    if finding.first_due == finding.due:
        del keys["first_due"]
    return {name: value for name, value in keys.items() if value is not None and value is not False}
