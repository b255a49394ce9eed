"""One spec to one run folder."""

from __future__ import annotations

import datetime
import hashlib
import os
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from riskval.archive import stored
from riskval.archive.site import mark_of
from riskval.archive.stored import RunFolder
from riskval.base.arguments import as_choice, as_count
from riskval.base.caveats import raise_caveats
from riskval.errors import ArgumentError
from riskval.execution.cache_folder import may_be_cached
from riskval.execution.imports import Imports
from riskval.execution.pool import Pool, shared_kernels
from riskval.execution.steps import Done, run_step
from riskval.inputs import Reading, digest
from riskval.inputs.files.access import changed_input, has_digest, is_synthetic, one_version
from riskval.rendering.project import write_project
from riskval.rendering.render import Renderer, RendererName, choose_renderer
from riskval.rendering.render import render as render_project
from riskval.report import fonts
from riskval.report.document import compose
from riskval.spec import kinds
from riskval.spec.handover import Handover
from riskval.spec.model import KEPT, KEPT_FOLDER
from riskval.spec.step import Step
from riskval.system.folders import (
    building,
    first_free,
    require_free,
    require_writable,
    way_to,
    write,
    write_json,
)
from riskval.system.processes import Progress, Supervisor, usual_jobs
from riskval.system.versions import code_digest, versions
from riskval.workflow.assembly import report_of, results_of
from riskval.workflow.chapters import Reader
from riskval.workflow.mappings import as_file
from riskval.workflow.plan import Plan, checked, spec_file


@dataclass(frozen=True)
class Options:
    """How to run; `renderer` is None where nothing is to be rendered."""

    formats: tuple[str, ...]
    renderer: RendererName | None
    cache: bool
    # Whether riskval chose the folder's name, and so may choose another.
    dated: bool = False
    # Whether users' notebooks run one at a time, as one may read what another wrote.
    in_turn: bool = False
    # The time that the report states, if not the present: that of a run which is repeated.
    started: datetime.datetime | None = None

    def with_jobs(self, jobs: int | None) -> tuple[Options, int]:
        if jobs is None:
            return replace(self, in_turn=True), usual_jobs()
        return self, as_count(jobs, "jobs", at_least=1)

    @classmethod
    def checked(
        cls, formats: Sequence[str] | str, render: bool, renderer: RendererName, cache: bool
    ) -> Options:
        names = formats.split(",") if isinstance(formats, str) else formats
        known = [as_choice(name.strip().lower(), "A format", stored.REPORTS) for name in names]
        if not known:
            raise ArgumentError("Name at least one format.")
        as_choice(renderer, "renderer", ("auto", "quarto", "embedded"))
        return cls(tuple(dict.fromkeys(known)), renderer if render else None, cache)


def run(
    spec: str | PathLike[str] | Mapping[str, Any],
    *,
    out: str | PathLike[str] | None = None,
    parameters: Mapping[str, Any] | None = None,
    formats: Sequence[str] | str = ("html", "pdf"),
    render: bool = True,
    renderer: RendererName = "auto",
    jobs: int | None = 1,
    cache: bool = True,
    progress: Progress | None = None,
) -> RunFolder:
    """Check a spec, run its notebooks and write the report, as ``riskval run`` does.

    Parameters
    ----------
    spec : path or mapping
        The YAML file, a folder that holds it, or its keys. In a mapping, a source or its `file`
        may be an array or a data frame, which the run folder then keeps.
    out : path, optional
        The run folder, which must be new or empty; by default a dated one under ``runs``.
    parameters : mapping, optional
        Overrides, such as ``{"equity.threshold": 0.1}``.
    formats : sequence of {"html", "pdf", "docx", "xlsx", "brief"}
        The reports to write.
    render : bool
        False stops at report.qmd and results.json.
    renderer : {"auto", "quarto", "embedded"}
        By default Quarto, where it is installed.
    jobs : int or None
        How many notebooks run at once. None is one a core, but your own notebooks take turns.
    cache : bool
        Whether to reuse and keep executed notebooks.
    progress : callable, optional
        Called with a task's name, what it is doing, and the share done or None.

    Returns
    -------
    RunFolder
        Its `folder`, `status`, `analyses` and `reports`.

    Raises
    ------
    InputError
        The spec or a file is wrong.
    RunError
        A notebook, the renderer or the disk failed. No unfinished run folder is left.

    Examples
    --------
    >>> run("spec.yml", out="first", parameters={"equity.threshold": 0.1}).status  # doctest: +SKIP
    'green'
    """
    options = replace(Options.checked(formats, render, renderer, cache), dated=out is None)
    return run_with(spec, out, parameters, *options.with_jobs(jobs), progress)


def run_with(
    spec: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None,
    parameters: Mapping[str, Any] | None,
    options: Options,
    jobs: int,
    progress: Progress | None,
) -> RunFolder:
    in_memory, cache = isinstance(spec, Mapping), options.cache
    with (
        as_file(spec) if isinstance(spec, Mapping) else nullcontext(spec_file(spec)) as path,
        shared_kernels(early=not (cache and may_be_cached([path]))) as pool,
        Handover() as handover,
    ):
        name = Path("report") if in_memory else Path(spec)  # type: ignore[arg-type]
        folder = Path(out) if out is not None else first_free(dated_folder(name))
        require_free(folder)
        require_writable(folder)
        supervisor = Supervisor(progress)
        supervisor.progress(folder.name, "checking the spec and its files", None)
        plan = checked(path, parameters, handover, cache)
        # An array lies under another path each time, so its entry would never be used.
        options = replace(options, cache=cache and not (in_memory and _kept(plan)))
        done = build(plan, folder, options, supervisor, pool, jobs)
    # Whoever follows the progress has a console, which gives the notice with the result.
    if done.manifest.renderer_notice and progress is None:
        raise_caveats([done.manifest.renderer_notice])
    return done


def dated_folder(spec: Path) -> Path:
    """The run folder of a spec, or of its folder, for which none is named."""
    name = spec.resolve().name if spec.is_dir() else spec.stem
    return Path("runs", f"{name}-{time.strftime('%Y%m%d-%H%M%S')}")


def build(
    plan: Plan, out: Path, options: Options, supervisor: Supervisor, pool: Pool, jobs: int
) -> RunFolder:
    """Run a checked spec into the folder `out`."""
    started, clock = options.started or _now(), time.monotonic()
    renderer = choose_renderer(options.renderer) if options.renderer else None
    # While the notebooks run, this process has nothing to do but get ready.
    threading.Thread(target=_get_ready, args=[renderer is not None]).start()

    def work(step: Step) -> Done:
        with supervisor.turn if options.in_turn and step.analysis.notebook else nullcontext():
            return run_step(step, plan.path.name, out, options.cache, supervisor, pool)

    ordered = options.in_turn and sum(bool(step.analysis.notebook) for step in plan.steps) > 1
    done = supervisor.map(work, plan.steps, 1 if ordered else jobs)

    def require_unchanged(file: str) -> None:
        if not is_synthetic(file) and not has_digest(file, plan.base, plan.inputs[file]):
            raise changed_input(file)

    supervisor.map(require_unchanged, list(plan.inputs), jobs)
    # Two notebooks may each have read another version of a file that the spec does not list.
    one_version([plan.inputs.items(), *map(_hashes_read, done)])
    reader, kept = Reader(plan.base), _kept(plan)
    report = report_of(plan, done, reader, started)
    document = compose(report)
    supervisor.raise_if_stopped()
    with building(out, or_next=options.dated) as made:
        draft = made.path
        # Git must not convert line ends, as the files are checked by hash.
        write(draft / ".gitattributes", "* -text\n")
        write_project(draft, report, document, options.formats, plan.logo, plan.word_template)
        for one in done:
            write_json(draft / "notebooks" / f"{one.step.analysis.id}.ipynb", one.notebook)
            for name, text in one.outputs.files.items():
                write(draft / "files" / one.step.analysis.id / Path(name).name, text)
        for file, name in kept.items():
            write(draft / KEPT_FOLDER / name, Path(file).read_bytes())
        renamed = {file: KEPT + name for file, name in kept.items()}
        write(draft / stored.SPEC, plan.spec.resolved(way_to(plan.base, out), renamed))
        results = results_of(report, done, document.warnings)
        write_json(draft / stored.RESULTS, results.model_dump(mode="json"))
        write_json(
            draft / stored.PROVENANCE, {s.id: [*map(_told, s.readings)] for s in report.sections}
        )
        if renderer:
            supervisor.progress(out.name, f"rendering ({renderer.name})", None)
            render_project(draft, options.formats, renderer, report, document, supervisor, jobs)
        manifest = _manifest(
            replace(plan, inputs=plan.inputs | reader.inputs),
            done,
            renderer,
            draft,
            started,
            time.monotonic() - clock,
        )
        write_json(draft / stored.MANIFEST, manifest.model_dump(mode="json"))
        supervisor.raise_if_stopped()
    supervisor.progress(out.name, "done", 1)
    return RunFolder(made.place, results, manifest)


def _now() -> datetime.datetime:
    """The present; or SOURCE_DATE_EPOCH, by which a reproducible build fixes its time."""
    given = os.environ.get("SOURCE_DATE_EPOCH", "")
    return datetime.datetime.fromtimestamp(
        int(given) if given.isdecimal() else time.time(), datetime.UTC
    )


def _get_ready(rendering: bool) -> None:
    """Fill the caches that writing the report needs. A fault shows again where it matters."""
    with suppress(Exception):
        fonts.missing("α")
        versions()
        code_digest()
        if rendering:
            import_module("typst")


def _hashes_read(one: Done) -> list[tuple[str, str]]:
    return [(reading.file, reading.sha256) for reading in one.outputs.readings]


def _kept(plan: Plan) -> dict[str, str]:
    """The names of the inputs that the run folder holds itself, by their paths."""
    own = plan.path.parent / KEPT_FOLDER
    return {file: Path(file).name for file in plan.inputs if Path(file).parent == own}


def _told(reading: Reading) -> dict[str, Any]:
    return reading.model_dump(include={"name", "sha256", "size", "rows", "details"})


def _manifest(
    plan: Plan,
    done: Sequence[Done],
    renderer: Renderer | None,
    folder: Path,
    started: datetime.datetime,
    seconds: float,
) -> stored.Manifest:
    inputs, origins, kept = dict(plan.inputs), {}, _kept(plan)
    packages: dict[str, str] = {}
    for one in done:
        used = one.step.inputs | dict(_hashes_read(one))
        imports, plugin = Imports.of(one.notebook), kinds.package(one.step.analysis.kind)
        used |= imports.modules
        inputs |= used
        packages |= imports.packages | plugin
        origins[one.step.analysis.id] = stored.AnalysisOrigin(
            notebook=one.step.analysis.notebook_file(plan.base).name,
            notebook_sha256=hashlib.sha256(one.step.notebook).hexdigest(),
            inputs=tuple(KEPT + kept[f] if f in kept else f for f in used),
            seed=plan.spec.seed,
            cached=one.cached,
            kind=one.step.analysis.kind,
            plugin=plugin,
        )
    names = sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())
    return stored.Manifest(
        format=stored.FORMAT,
        created=started,
        seconds=round(seconds, 2),
        renderer=renderer.name if renderer else None,
        renderer_version=renderer.version if renderer else None,
        renderer_notice=renderer.notice if renderer else None,
        versions=versions() | packages,
        code_sha256=code_digest(),
        seed=plan.spec.seed,
        spec=str(plan.path),
        spec_sha256=plan.sha256,
        input_folder=str(plan.base),
        inputs={file: sha256 for file, sha256 in inputs.items() if file not in kept},
        analyses=origins,
        outputs={name: digest(name, folder) for name in names},
        supersedes=mark_of(plan.superseded) if plan.superseded else None,
    )
