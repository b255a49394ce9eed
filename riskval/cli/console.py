"""What the commands print. Users' text is printed as it is, never as markup."""

import os
import shlex
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

from riskval.archive.compare import Difference
from riskval.base.caveats import Caveat, blocking
from riskval.report import numbers, tracking
from riskval.report.blocks import STATUS_WORDS
from riskval.report.finding import in_a_line
from riskval.report.markdown import printable
from riskval.system.processes import Progress
from riskval.workflow import RunFolder
from riskval.workflow.audit import Verification
from riskval.workflow.plan import Plan

_QUIET_SECONDS = 10
_ENDED = "done", "taken from the cache"
_MOST_DIFFERENCES = 40


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def complain(text: str) -> None:
    print(printable(f"Error: {text}"), file=sys.stderr, flush=True)


def argument(path: Path | str) -> str:
    """A path as the user's shell needs it."""
    return subprocess.list2cmdline([str(path)]) if os.name == "nt" else shlex.quote(str(path))


@contextmanager
def progress() -> Iterator[Progress]:
    """Bars on a terminal; in a log, a line for each stage, and now and then for a long task."""
    lock = threading.Lock()
    if not sys.stderr.isatty():
        last: dict[str, float] = {}

        def log(task: str, doing: str, share: float | None) -> None:
            with lock:
                now = time.monotonic()
                partway = share is not None and share < 1
                # The results follow, so a task that ends soon and well needs no line.
                if doing in _ENDED or (
                    partway and now - last.setdefault(task, now) < _QUIET_SECONDS
                ):
                    return
                last[task] = now
                done = f" ({share:.0%})" if partway and share else ""
                print(printable(f"{task}: {doing}{done}"), file=sys.stderr, flush=True)

        yield log
        return

    from rich import progress as rich
    from rich.console import Console

    label = rich.TextColumn("{task.description}", markup=False)
    columns = rich.SpinnerColumn(), label, rich.BarColumn(20), rich.TimeElapsedColumn()
    tasks: dict[str, rich.TaskID] = {}
    with rich.Progress(*columns, console=Console(stderr=True), transient=True) as bars:

        def draw(task: str, doing: str, share: float | None) -> None:
            with lock:
                text = printable(f"{task}: {doing}")
                if task not in tasks:
                    tasks[task] = bars.add_task(text, total=None)
                total = None if share is None else 1
                bars.update(tasks[task], description=text, total=total, completed=share or 0)
                if share == 1:
                    bars.remove_task(tasks.pop(task))

        yield draw


def show_run(run: RunFolder) -> None:
    """Each verdict and caveat, and where the report is."""
    say(f"\n{run.results.title}")
    for name, analysis in run.analyses.items():
        status = STATUS_WORDS[analysis.status].lower()
        say(f"  {name}: {analysis.verdict.lower()} ({status}). {analysis.headline}")
        if judgement := analysis.judgement:
            say(f"    The team judges it {judgement.status}: {judgement.reason}")
        for caveat in analysis.caveats:
            say(f"    {in_a_line(caveat)}")
    for finding in filter(tracking.is_bad_news, run.results.findings):
        say(f"  Finding “{finding.name}”: {' '.join(tracking.news(finding))}")
    for warning in run.results.warnings:
        say(f"  Warning: {warning}")
    _say_what_is_open({name: analysis.caveats for name, analysis in run.analyses.items()})
    if run.manifest.renderer:
        say(f"Renderer: {run.manifest.renderer} ({run.manifest.renderer_version})")
    if run.manifest.renderer_notice:
        say(f"Notice: {run.manifest.renderer_notice}")
    for path in run.reports.values():
        say(f"Report: {path}")
    if not run.reports:
        say(f"Not rendered. The results are in {run.folder}")


def show_plan(plan: Plan) -> None:
    """How each file was read."""
    for step in plan.steps:
        say(f"{step.analysis.id} ({step.analysis.kind})")
        for reading in (*step.readings, *step.cells):
            say(f"  {reading.file}")
            for label, text in reading.facts():
                say(f"    {label}: {text}")
        units = [check.agrees for check in step.checks if check.fact == "unit"]
        if units and all(units):
            say("  Checked: The sizes of its amounts fit one unit.")
        for check in (one for one in step.checks if one.agrees and one.fact != "unit"):
            say(f"  Checked: {check.found}")
        for caveat in step.caveats:
            say(f"  {in_a_line(caveat)}")
    for holds, listed in plan.lists.files.items():
        say(f"{holds}\n  {listed.file}")
        for label, text in listed.facts():
            say(f"    {label}: {text}")
    for warning in plan.warnings:
        say(f"Warning: {warning}")
    runs = f"{numbers.counted(len(plan.steps), 'analysis', 'analyses')} can run"
    caveats = {step.analysis.id: step.caveats for step in plan.steps}
    say(f"{runs}." if any(map(blocking, caveats.values())) else f"The spec is sound: {runs}.")
    _say_what_is_open(caveats)


def _say_what_is_open(caveats: Mapping[str, Sequence[Caveat]]) -> None:
    if names := [name for name, own in caveats.items() if blocking(own)]:
        say(
            f"{numbers.listed(names)} cannot be green while a caveat is open. Fix its cause or, "
            "if it does no harm, add 'confirm: {NAME: reason}' to the analysis."
        )


def show_verification(found: Verification) -> None:
    for line in found.notes:
        say(line)
    for problem in found.problems:
        say(f"Difference: {problem}")
    say(
        "Verified."
        if found.ok
        else f"Not verified: {numbers.counted(len(found.problems), 'difference')}."
    )
    say("Hashes show accidents and edits. They are no signature: a manifest can be rewritten too.")


def show_differences(differences: Sequence[Difference]) -> None:
    for topic, group in groupby(differences, key=lambda difference: difference.topic):
        say(topic.capitalize())
        for _, within in groupby(group, key=lambda difference: difference.key.partition(".")[0]):
            lines = list(within)
            for difference in lines[:_MOST_DIFFERENCES]:
                say(f"  {difference}")
            if len(lines) > _MOST_DIFFERENCES:
                say(f"  and {len(lines) - _MOST_DIFFERENCES:,} more")
    if not differences:
        say("No differences in parameters, inputs, versions, figures or verdicts.")
