"""One analysis, from its checked step to its part of the report."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from riskval.errors import InputError, RunError
from riskval.execution import plain_outputs
from riskval.execution.cache import Entry
from riskval.execution.cache_folder import folder_of
from riskval.execution.outputs import Outputs, Record, collect
from riskval.execution.pool import Pool
from riskval.inputs.files.access import changed_input, digest, has_digest
from riskval.inputs.files.memory import headroom
from riskval.inputs.files.parse_cache import named_files
from riskval.report import Figure, Ref, Table
from riskval.report.blocks import Bullets, Paragraph, parts
from riskval.spec import handover, implied
from riskval.spec.analysis import Analysis
from riskval.spec.model import Spec
from riskval.spec.step import Step, unread
from riskval.system.folders import write_json
from riskval.system.processes import Supervisor

# The memory that a notebook is expected to need: its kernel, and so many copies of its data.
_KERNEL_BYTES, _COPIES = 400 * 2**20, 3
# The key of an executed notebook's metadata that keeps what the analysis's inputs imply.
_IMPLIED = "riskval_implied"


@dataclass(frozen=True)
class Done:
    """A finished analysis."""

    step: Step
    notebook: dict[str, Any]
    outputs: Outputs
    record: Record
    cached: bool


def recalled(analysis: Analysis, spec: Spec, base: Path) -> Step | None:
    """The step, if the cache has its result. Its files are then hashed, and need no parsing."""
    if not (analysis.cacheable and os.path.isdir(folder_of(base))):  # noqa: PTH112
        return None
    with suppress(InputError):
        files = dict.fromkeys(named_files(analysis.model_dump(mode="json")))
        step = unread(analysis, spec, base, {file: digest(file, base) for file in files})
        if notebook := Entry.of(step).read():
            readings = tuple(collect(notebook).readings)
            said = implied.from_json(notebook["metadata"][_IMPLIED])
            return replace(step, readings=readings, implied=said, recalled=notebook)
    return None


def run_step(
    step: Step, spec: str, out: Path, cache: bool, supervisor: Supervisor, pool: Pool
) -> Done:
    """Run an analysis, or take it from the cache. A failed notebook is kept beside `out`."""
    analysis = step.analysis

    def progress(doing: str, share: float | None) -> None:
        supervisor.progress(f"{out.name}: {analysis.id}", doing, share)

    entry = Entry.of(step) if cache and analysis.cacheable else None
    if entry and (notebook := step.recalled or entry.read()):
        progress("taken from the cache", 1)
        return _finish(step, notebook, cached=True)

    # papermill takes longer to import than a cached run takes in all.
    from riskval.execution.kernel import execute

    progress("running", 0)
    name = f"{spec}, analysis '{analysis.id}'"
    try:
        need = _KERNEL_BYTES + _COPIES * handover.size(step.handed)
        with supervisor.task(need, headroom):
            execution = execute(step, supervisor, pool, progress)
    except OSError as error:
        raise RunError(
            f"{name}: Its kernel could not start, as no temporary folder can be written to: "
            f"{error.strerror or error}."
        ) from None
    finally:
        handover.discard(step.handed)
    try:
        if execution.failure:
            raise (InputError if execution.bad_input else RunError)(execution.failure)
        execution.notebook["metadata"][_IMPLIED] = implied.as_json(step.implied)
        done = _finish(step, execution.notebook, cached=False)
        for reading in done.outputs.readings:
            if step.inputs.get(reading.file, reading.sha256) != reading.sha256:
                raise changed_input(reading.file)
    except (InputError, RunError) as error:
        kept = _keep(execution.notebook, out, analysis.id)
        failure = type(error)(f"{name}: {error}{kept}")
        failure.postscript = kept
        raise failure from None
    # A user's notebook may have read a table that its spec does not list, so the key misses it.
    covered = all(reading.file in step.inputs for reading in done.outputs.readings)
    if (
        entry
        and covered
        and all(has_digest(f, step.base, step.inputs[f]) for f in analysis.other_inputs())
    ):
        entry.write(execution.notebook, execution.opened)
    progress("done", 1)
    return done


def _finish(step: Step, notebook: dict[str, Any], *, cached: bool) -> Done:
    outputs = collect(notebook)
    if not outputs.started:
        outputs = plain_outputs.collect(notebook)
    if outputs.record is None:
        raise RunError("The notebook ended without recording a result.")
    _check_references(outputs)
    return Done(step, notebook, outputs, outputs.record, cached)


def _check_references(outputs: Outputs) -> None:
    labels = [
        f"{'tbl' if isinstance(block, Table) else 'fig'}-{block.id}"
        for block in outputs.blocks
        if isinstance(block, Table | Figure)
    ]
    if repeated := {label for label in labels if labels.count(label) > 1}:
        raise RunError(f"The notebook shows {min(repeated)} more than once.")
    texts = [block.text for block in outputs.blocks if isinstance(block, Paragraph)]
    texts += [
        item for block in outputs.blocks if isinstance(block, Bullets) for item in block.items
    ]
    for part in (part for text in texts for part in parts(text)):
        if isinstance(part, Ref) and part.target not in labels:
            raise RunError(f"The notebook refers to {part.target}, but does not show it.")


def _keep(notebook: dict[str, Any], out: Path, name: str) -> str:
    path = out.parent / "failed-notebooks" / f"{out.name}-{name}.ipynb"
    try:
        write_json(path, notebook)
    except (OSError, ValueError):
        with suppress(OSError):
            path.unlink()
        return ""
    return f"\nThe notebook is kept as {path}."
