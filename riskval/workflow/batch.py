"""Many specs at once, on this machine or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from riskval.archive.stored import RunFolder, open_run
from riskval.errors import RiskvalError, RunError
from riskval.execution.cache_folder import may_be_cached
from riskval.execution.pool import Pool, shared_kernels
from riskval.inputs.files.access import has_digest
from riskval.rendering.render import RendererName
from riskval.spec.handover import Handover
from riskval.system.folders import first_free, require_free, require_writable
from riskval.system.processes import Progress, Supervisor
from riskval.system.versions import code_digest
from riskval.workflow.plan import Plan, checked, spec_file
from riskval.workflow.runner import Options, build, dated_folder

Outcome = RunFolder | RiskvalError


def run_many(
    specs: Sequence[str | PathLike[str]],
    *,
    out: str | PathLike[str] | None = None,
    parameters: Mapping[str, Any] | None = None,
    formats: Sequence[str] | str = ("html", "pdf"),
    render: bool = True,
    renderer: RendererName = "auto",
    jobs: int | None = 1,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> list[RunFolder | RiskvalError]:
    """Run several specs. One that fails does not stop the others.

    Parameters
    ----------
    specs : sequence of paths
        The YAML files.
    out : path, optional
        With more than one spec, the folder in which each gets a run folder named after it.
    parameters, formats, render, renderer, cache, progress
        As in `run`.
    jobs : int or None
        How many reports run at once. None is one a core, but your own notebooks take turns.
    scheduler : str, optional
        The address of a Dask cluster whose workers see the same files and have the same riskval.

    Returns
    -------
    list
        For each spec, in order, its `RunFolder` or the error that stopped it.

    Raises
    ------
    ArgumentError
        An option is wrong.
    RunError
        The cluster cannot be reached.

    Examples
    --------
    >>> [run.status for run in run_many(["life.yml", "motor.yml"], jobs=2)]  # doctest: +SKIP
    ['green', 'amber']
    """
    options = replace(Options.checked(formats, render, renderer, cache), dated=out is None)
    options, jobs = options.with_jobs(jobs)
    paths, supervisor = [Path(spec) for spec in specs], Supervisor(progress)
    tasks = list(zip(paths, _folders(paths, out), strict=True))
    if scheduler:
        plans = [_planned(*task, parameters, supervisor, None, options.cache) for task in tasks]
        ready = [(p, task[1]) for p, task in zip(plans, tasks, strict=True) if isinstance(p, Plan)]
        made = iter(_on_cluster(ready, parameters, options, scheduler, supervisor) if ready else ())
        return [next(made) if isinstance(plan, Plan) else plan for plan in plans]
    within = jobs if len(tasks) == 1 else 1
    with shared_kernels(early=not (cache and may_be_cached(paths))) as pool:
        # Each spec is checked when its turn comes, so that only the data in use are kept.
        return supervisor.map(
            lambda task: _attempt(*task, parameters, options, supervisor, pool, within), tasks, jobs
        )


def _folders(specs: Sequence[Path], out: str | PathLike[str] | None) -> list[Path]:
    """A run folder for each spec; specs of the same name are told apart by their own folders."""
    if out is not None and len(specs) == 1:
        return [Path(out)]
    specs = [spec.resolve() if spec.is_dir() else spec for spec in specs]
    stems = [spec.stem for spec in specs]
    folders: list[Path] = []
    for spec in specs:
        name = (
            spec.stem
            if stems.count(spec.stem) == 1
            else f"{spec.resolve().parent.name}-{spec.stem}"
        )
        folder = dated_folder(Path(f"{name}.yml")) if out is None else Path(out, name)
        free = out is None or folder in folders
        folders.append(first_free(folder, set(folders)) if free else folder)
    return folders


def _planned(
    spec: Path,
    out: Path,
    parameters: Mapping[str, Any] | None,
    supervisor: Supervisor,
    handover: Handover | None,
    cache: bool,
) -> Plan | RiskvalError:
    supervisor.progress(out.name, "checking the spec and its files", None)
    try:
        supervisor.raise_if_stopped()
        require_free(out)
        require_writable(out)
        plan = checked(spec_file(spec), parameters, handover, cache)
    except RiskvalError as error:
        supervisor.progress(out.name, "refused", 1)
        return error
    supervisor.progress(out.name, "checked", 1)
    return plan


def _attempt(
    spec: Path,
    out: Path,
    parameters: Mapping[str, Any] | None,
    options: Options,
    supervisor: Supervisor,
    pool: Pool,
    jobs: int,
) -> Outcome:
    try:
        with Handover() as handover:
            plan = _planned(spec, out, parameters, supervisor, handover, options.cache)
            return (
                build(plan, out, options, supervisor, pool, jobs)
                if isinstance(plan, Plan)
                else plan
            )
    except RiskvalError as error:
        failure = error
    except Exception as error:  # one report's fault must not stop the others
        failure = RunError(f"{spec.name}: {type(error).__name__}: {error}")
    supervisor.progress(out.name, "failed", 1)
    return failure


def _on_worker(
    spec: str, sha256: str, overrides: dict[str, Any], out: str, options: Options, code: str
) -> str | RiskvalError:
    """Tasks and answers hold paths as text, as one system's Path fails on another."""
    if code != code_digest():
        return RunError("A Dask worker has another version of riskval than this machine.")
    if not has_digest(spec, ".", sha256):
        return RunError(f"A Dask worker cannot see {spec}; the files must be on shared storage.")
    with shared_kernels() as pool:
        outcome = _attempt(Path(spec), Path(out), overrides, options, Supervisor(), pool, 1)
    return outcome.folder.name if isinstance(outcome, RunFolder) else outcome


def _as_text(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _as_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_text(item) for item in value]
    return Path(value).as_posix() if isinstance(value, PathLike) else value


def _on_cluster(
    tasks: Sequence[tuple[Plan, Path]],
    parameters: Mapping[str, Any] | None,
    options: Options,
    address: str,
    supervisor: Supervisor,
) -> list[Outcome]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise RunError("A scheduler needs Dask: install riskval with its dask extra.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunError(f"The Dask scheduler at {address} cannot be reached: {error}") from None
    with client:
        futures = {
            client.submit(
                _on_worker,
                *_as_text([plan.path, plan.sha256, parameters or {}, out.resolve()]),
                options,
                code_digest(),
                pure=False,
            ): out
            for plan, out in tasks
        }
        supervisor.progress("cluster", "waiting for the workers", 0)
        outcomes: dict[Path, Outcome] = {}
        for future in as_completed(futures, loop=client.loop):
            out = futures[future]
            try:
                name = future.result()
                outcomes[out] = (
                    open_run(out.resolve().with_name(name)) if isinstance(name, str) else name
                )
            except Exception as error:  # a lost worker, for one
                outcomes[out] = RunError(f"{out.name}: the Dask worker failed: {error}")
            supervisor.progress("cluster", f"finished {out.name}", len(outcomes) / len(tasks))
    return [outcomes[out] for _, out in tasks]
