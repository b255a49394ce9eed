"""Checking a spec whole, its files included, before any notebook starts."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from riskval.archive.integrity import intact
from riskval.archive.stored import RESULTS, SPEC, RunFolder, open_run
from riskval.errors import ArgumentError, InputError
from riskval.execution.steps import recalled
from riskval.inputs import digest, resolve
from riskval.inputs.files.access import one_version
from riskval.inputs.files.parse_cache import sharing
from riskval.rendering.images import Image, read_image
from riskval.report import numbers
from riskval.report.model import Chapter, Earlier
from riskval.spec.analysis import Analysis, Surroundings
from riskval.spec.handover import Handover
from riskval.spec.model import Spec, load_spec
from riskval.spec.step import Step, collecting, prepare
from riskval.spec.walking import amounts_read
from riskval.workflow.chapters import Reader
from riskval.workflow.earlier import currency_of, earlier_of, unchanged
from riskval.workflow.facts import checked_against_facts
from riskval.workflow.leftovers import leftovers
from riskval.workflow.team_lists import TeamLists, read_lists

_T = TypeVar("_T")
# Python collects warnings for the whole process, and one reader at a time bounds the memory.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Plan:
    """A checked spec. `base` is the folder that its paths are relative to."""

    path: Path
    sha256: str
    spec: Spec
    base: Path
    steps: tuple[Step, ...]
    logo: Image | None
    earlier: Earlier | None
    inputs: dict[str, str]
    warnings: tuple[str, ...]
    # Those of the warnings that page one states.
    leftovers: tuple[str, ...] = ()
    chapters: tuple[Chapter, ...] = ()
    word_template: bytes | None = field(default=None, repr=False)
    superseded: RunFolder | None = None
    lists: TeamLists = field(default_factory=TeamLists)
    # What is just as it was in the `earlier` report.
    unchanged: tuple[str, ...] = ()


def check(spec: str | PathLike[str], *, parameters: Mapping[str, Any] | None = None) -> Plan:
    """Check a spec and read every file that it names, without running anything.

    Parameters
    ----------
    spec : path
        The YAML file, or a folder that holds it.
    parameters : mapping, optional
        Overrides, such as ``{"equity.threshold": 0.1}``.

    Returns
    -------
    Plan
        Its `steps` tell how each file was read, and the doubts that it raised.

    Raises
    ------
    InputError
        One error lists the problems of all analyses.
    RunError
        There is not enough memory to read a file.

    Examples
    --------
    >>> check("spec.yml").steps[0].doubts  # doctest: +SKIP
    ()
    """
    return checked(spec_file(spec), parameters, None)


def checked(
    path: Path, parameters: Mapping[str, Any] | None, handover: Handover | None, cache: bool = False
) -> Plan:
    """`check` for a run: the `handover` gets the data, except of what is in the `cache`."""
    with _ONE_AT_A_TIME:
        return _checked(path, parameters, handover, cache)


def _checked(
    path: Path, parameters: Mapping[str, Any] | None, handover: Handover | None, cache: bool
) -> Plan:
    with collecting() as notes:
        model, document = load_spec(path, parameters)
    base = resolve(model.folder or ".", path.parent).resolve()
    if not base.is_dir():
        raise InputError(f"{path}: 'folder' is {base}, which is no folder.")
    problems: list[str] = []
    inputs: dict[str, str] = {}

    def attempt(read: Callable[[Any], _T], given: Any, subject: str = "") -> _T | None:
        try:
            return read(given) if given else None
        except (InputError, ArgumentError) as error:
            problems.append(f"{path}{subject}: {error}")
            return None

    def step_of(analysis: Analysis) -> Step:
        analysis = analysis.with_surroundings(_around(analysis, model, base, previous))
        known = recalled(analysis, model, base) if cache else None
        return known or prepare(analysis, model, base, handover)

    previous, superseded = (
        attempt(partial(_stored_run, base, inputs), folder)
        for folder in (model.previous, model.document and model.document.supersedes)
    )
    with sharing([analysis.model_dump(mode="json") for analysis in model.analyses]):
        tried = [attempt(step_of, one, f", analysis '{one.id}'") for one in model.analyses]
    steps = tuple(checked_against_facts(model, [*filter(None, tried)], previous))
    reader = Reader(base, inputs)
    logo = attempt(partial(_logo, base, inputs), model.logo)
    template = attempt(partial(_word_template, base, inputs), model.word_template)
    with collecting() as remarks:
        chapters = attempt(lambda files: tuple(reader.chapters(files)), model.chapters) or ()
        lists = attempt(partial(read_lists, base=base), model) or TeamLists()
    if problems:
        raise InputError("\n".join(problems))
    cells = filter(None, (amount.reading for amount in amounts_read(model)))
    others = [(reading.file, reading.sha256) for reading in (*lists.files.values(), *cells)]
    inputs = one_version([*(step.inputs.items() for step in steps), inputs.items(), others])
    readings = [reading for step in steps for reading in (*step.readings, *step.cells)]
    left = leftovers(model, readings, [one.sha256 for one in chapters], lists.files, previous)
    same = tuple(unchanged(model, steps, chapters, previous)) if previous else ()
    stale = [f"Unchanged since the earlier report: {numbers.listed(same)}."] if same else []
    return Plan(
        path=path.resolve(),
        sha256=document.sha256,
        spec=model.model_copy(update={"analyses": tuple(step.analysis for step in steps)}),
        base=base,
        steps=steps,
        logo=logo,
        earlier=earlier_of(previous, model) if previous else None,
        inputs=inputs,
        warnings=(*map(str, notes + remarks), *left, *stale),
        leftovers=tuple(left),
        chapters=chapters,
        word_template=template,
        superseded=superseded,
        lists=lists,
        unchanged=same,
    )


def _around(analysis: Analysis, spec: Spec, base: Path, previous: RunFolder | None) -> Surroundings:
    currency = analysis.currency or spec.currency
    beside = [
        (one.entity or spec.entity, one)
        for one in spec.analyses
        if (one.currency or spec.currency) == currency
    ]
    earlier = previous.analyses.get(analysis.id) if previous else None
    results = earlier.results if earlier and earlier.kind == analysis.kind else None
    same_unit = previous is not None and currency_of(previous, analysis.id) == currency
    return Surroundings(base, analysis.entity or spec.entity, beside, results, same_unit)


def spec_file(given: str | PathLike[str]) -> Path:
    """`given`, or for a folder its spec.yml, or else its only YAML file."""
    path = Path(given)
    if not path.is_dir():
        return path
    found = [p for p in sorted(path.glob("[!_.]*")) if p.suffix in (".yml", ".yaml")]
    if path / SPEC in found or len(found) == 1:
        return path / SPEC if path / SPEC in found else found[0]
    others = (
        f"Name one of {', '.join(p.name for p in found)}."
        if found
        else "`riskval init` writes one."
    )
    raise InputError(f"The folder {path} has no {SPEC}. {others}")


def _logo(base: Path, inputs: dict[str, str], file: str) -> Image:
    logo = read_image(resolve(file, base), "logo")
    inputs[file] = hashlib.sha256(logo.content).hexdigest()
    return logo


def _word_template(base: Path, inputs: dict[str, str], file: str) -> bytes:
    from riskval.rendering.word import read_template

    content = read_template(resolve(file, base))
    inputs[file] = hashlib.sha256(content).hexdigest()
    return content


def _stored_run(base: Path, inputs: dict[str, str], folder: str) -> RunFolder:
    run, results = open_run(resolve(folder, base)), f"{folder}/{RESULTS}"
    inputs[results] = digest(results, base)
    if not intact(run.folder / RESULTS, run.manifest.outputs.get(RESULTS, "")):
        raise InputError(f"{results} has been changed since its run.")
    return run
