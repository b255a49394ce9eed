"""The format of a run folder's results.json and manifest.json, and reading them back."""

from __future__ import annotations

import datetime
import json
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from riskval.base.status import Status, gravest
from riskval.errors import InputError
from riskval.inputs.files.access import open_file
from riskval.inputs.specs.checking import sentence
from riskval.report.finding import StoredCaveat
from riskval.report.model import (
    REGISTERS,
    Action,
    Control,
    Decision,
    Earlier,
    InputCheck,
    Judgement,
    Opinion,
    Outcome,
    Part,
    RegisterItem,
    graver,
)

FORMAT = 1
RESULTS, MANIFEST, SPEC, PROVENANCE = "results.json", "manifest.json", "spec.yml", "provenance.json"
REPORTS = {
    "html": "report.html",
    "pdf": "report.pdf",
    "docx": "report.docx",
    "xlsx": "report.xlsx",
    "brief": "brief.pdf",
}


class _Stored(BaseModel):
    """Unknown keys are ignored, so that adding one needs no new format."""

    model_config = ConfigDict(frozen=True, extra="ignore")


class AnalysisResult(_Stored):
    """How one analysis ended. `results` holds the result object's fields.

    `caveats` has all that qualifies it. `doubts` are those about the files, and `warnings` the
    messages of those that are not confirmed. `status` is riskval's, whatever the `judgement`.
    """

    kind: str
    status: Status
    title: str
    entity: str | None
    verdict: str
    headline: str
    warnings: tuple[str, ...]
    doubts: tuple[StoredCaveat, ...] = ()
    caveats: tuple[StoredCaveat, ...] = ()
    judgement: Judgement | None = None
    input_checks: tuple[InputCheck, ...] = ()
    edited: bool = False
    # What its status was judged by. A site compares these between the runs of one spec.
    criteria: dict[str, Any] | None = None
    results: dict[str, Any]


class Results(_Stored):
    """results.json: nothing in it varies between identical runs."""

    format: int
    title: str
    entity: str | None
    valuation_date: datetime.date | None
    currency: str | None
    synthetic: bool
    warnings: tuple[str, ...]
    findings: tuple[Action, ...]
    analyses: dict[str, AnalysisResult]
    document: Control = Control()
    opinion: Opinion | None = None
    expert_judgements: tuple[RegisterItem, ...] = ()
    model_limitations: tuple[RegisterItem, ...] = ()
    parts: tuple[Part, ...] = ()
    decision: Decision | None = None


class AnalysisOrigin(_Stored):
    """What one analysis was computed from."""

    notebook: str
    notebook_sha256: str
    inputs: tuple[str, ...]
    seed: int
    cached: bool
    kind: str | None = None
    plugin: dict[str, str] = {}


class Manifest(_Stored):
    """manifest.json: `inputs` and `outputs` give the SHA-256 of each file."""

    format: int
    created: datetime.datetime
    seconds: float
    renderer: str | None
    renderer_version: str | None
    versions: dict[str, str]
    code_sha256: str
    seed: int
    spec: str
    spec_sha256: str
    input_folder: str
    inputs: dict[str, str]
    analyses: dict[str, AnalysisOrigin]
    outputs: dict[str, str]
    supersedes: str | None = None
    renderer_notice: str | None = None


@dataclass(frozen=True)
class RunFolder:
    """A finished run, with the contents of its results.json and manifest.json."""

    folder: Path
    results: Results = field(repr=False)
    manifest: Manifest = field(repr=False)

    @property
    def analyses(self) -> dict[str, AnalysisResult]:
        """Each analysis by id."""
        return self.results.analyses

    @property
    def status(self) -> Status:
        """The worst status of any analysis, be it riskval's or the team's."""
        return gravest(graver(one.status, one.judgement) for one in self.analyses.values())

    @property
    def reports(self) -> dict[str, Path]:
        """The rendered reports by format."""
        outputs = self.manifest.outputs
        return {form: self.folder / name for form, name in REPORTS.items() if name in outputs}

    def as_earlier(self) -> Earlier:
        """This run as a later report compares with it."""
        manifest, results, outcomes = self.manifest, self.results, {}
        for name, one in self.analyses.items():
            files = manifest.analyses[name].inputs if name in manifest.analyses else ()
            inputs = {file: manifest.inputs[file] for file in files if file in manifest.inputs}
            said = one.status, one.verdict, one.headline, one.judgement
            outcomes[name] = Outcome(one.title, one.entity, *said, inputs=inputs)
        day = results.document.date or results.valuation_date
        return Earlier(
            results.title,
            results.valuation_date,
            outcomes,
            [replace(one, reported=one.reported or day) for one in results.findings],
            control=results.document,
            opinion=results.opinion,
            hashes=frozenset(manifest.inputs.values()),
            registers={key: getattr(results, key) for key in REGISTERS},
            validated={p.name: p.last_validated for p in results.parts if p.last_validated},
        )


def open_run(folder: str | PathLike[str]) -> RunFolder:
    """Read a run folder, without checking its files; `verify` does that.

    Parameters
    ----------
    folder : path
        The run folder.

    Returns
    -------
    RunFolder
        Its `status`, `analyses`, `reports`, `results` and `manifest`.

    Raises
    ------
    InputError
        It is no run folder, is damaged, or has the format of a later release.

    Examples
    --------
    >>> open_run("runs/equity").analyses["equity"].status  # doctest: +SKIP
    'green'
    """
    path = Path(folder)
    return RunFolder(path, manifest=read_manifest(path), results=_read(Results, path / RESULTS))


def read_manifest(folder: Path) -> Manifest:
    """The manifest alone, which can be read where the results are damaged."""
    if not (folder / MANIFEST).is_file():
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is no run folder: {cause}.")
    return _read(Manifest, folder / MANIFEST)


_Model = TypeVar("_Model", bound=_Stored)


def _read(model: type[_Model], path: Path) -> _Model:
    with open_file(path) as stream:
        content = stream.read()
    try:
        keys = json.loads(content)
        version = keys.get("format") if isinstance(keys, dict) else None
        if not isinstance(version, int) or version <= FORMAT:
            return model.model_validate(keys)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"])) or "its top level"
        raise InputError(f"{path} is damaged at {place}: {sentence(problem)}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}.") from None
    raise InputError(f"{path} has format {version}, which needs a later release of riskval.")
