"""Running one notebook with papermill, in a kernel of the running interpreter."""

import ast
import json
import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import Empty
from typing import Any

import nbformat
import papermill
from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import Engine, papermill_engines

from riskval.execution import unlisted
from riskval.execution.imports import QUESTION, Imports
from riskval.execution.outputs import PROGRESS_KEY
from riskval.execution.pool import QUIET, Kernel, Pool, event_loop
from riskval.report.display import CONTEXT_VARIABLE
from riskval.spec import handover, kinds
from riskval.spec.step import Step
from riskval.system.processes import Supervisor, kill_tree

# What papermill logs reaches the user as an error of ours, or is of no use to them.
logging.getLogger("papermill").addHandler(logging.NullHandler())
_STARTUP = 120


@dataclass(frozen=True)
class Execution:
    """A notebook as far as it ran, and why it stopped if it did not finish."""

    notebook: dict[str, Any]
    failure: str | None = None
    bad_input: bool = False
    # The files that it opened, if it is a user's that may be cached.
    opened: Sequence[str] = ()


def execute(
    step: Step,
    supervisor: Supervisor,
    pool: Pool,
    progress: Callable[[str, float | None], None],
) -> Execution:
    """Run the notebook of `step` in its folder."""
    source = nbformat.reads(step.notebook.decode("utf-8-sig"), as_version=4)
    job = _Job(step, supervisor, pool, progress)
    # A notebook object and no output path: papermill would read braces in a path as fields.
    with event_loop(), suppress(papermill.PapermillExecutionError):
        papermill.execute_notebook(
            source,
            None,
            step.parameters,
            engine_name="riskval",
            kernel_name="python3",
            language="python",
            progress_bar=False,
            job=job,
        )
    supervisor.raise_if_stopped()
    notebook = job.notebook
    notebook["metadata"]["papermill"]["input_path"] = step.analysis.notebook_file(step.base).name
    if job.failure:
        return Execution(notebook, job.failure)
    return replace(_judge(notebook), opened=job.opened)


def _judge(notebook: dict[str, Any]) -> Execution:
    """papermill reports success after sys.exit(0), so the cells themselves decide."""
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    for cell in cells:
        state, number = cell["metadata"]["papermill"], cell["execution_count"]
        errors = [out for out in cell["outputs"] if out["output_type"] == "error"]
        if not state["exception"]:
            continue
        name, cause = (errors[0]["ename"], errors[0]["evalue"]) if errors else ("An error", "")
        if name in ("InputError", "ArgumentError"):
            return Execution(notebook, cause, bad_input=True)
        if name == "SystemExit":
            return Execution(notebook, f"Cell [{number}] exited before the notebook had finished.")
        return Execution(notebook, f"Cell [{number}] failed. {name}: {cause}")
    return Execution(notebook)


@dataclass
class _Job:
    step: Step
    supervisor: Supervisor
    pool: Pool
    progress: Callable[[str, float | None], None]
    notebook: Any = None
    failure: str | None = None
    opened: Sequence[str] = ()

    @property
    def _built_in(self) -> bool:
        analysis = self.step.analysis
        return analysis.kind in kinds.BUILT_IN and not analysis.notebook

    @property
    def _variables(self) -> dict[str, str]:
        context = json.dumps(self.step.context)
        return {CONTEXT_VARIABLE: context, handover.VARIABLE: str(self.step.handed or "")}

    def run(self, manager: Any) -> None:
        kernel = self.pool.take() if self._built_in else Kernel(self.step.base, self._variables)
        again = False
        try:
            with self.supervisor.watching(kernel.process.pid):
                self._run(manager, kernel)
            # A copy, since papermill goes on to insert cells of its own into a failed notebook.
            manager.nb.metadata.papermill["input_path"] = None
            self.notebook = json.loads(json.dumps(manager.nb))
            sound = not (self.failure or _judge(self.notebook).failure)
            again = self._built_in and sound and kernel.is_fit()
        finally:
            self.pool.give(kernel) if again else kernel.close()

    def _run(self, manager: Any, kernel: Kernel) -> None:
        late, timeout = threading.Event(), self.step.analysis.timeout

        def time_out() -> None:
            late.set()
            kill_tree(kernel.process.pid)

        alarm = threading.Timer(timeout, time_out)
        alarm.daemon = True
        # On a busy machine a cell's outputs can lag; the analysis's time-out bounds that.
        waits = {"timeout": None, "iopub_timeout": int(timeout) + 1}
        client = _Client(manager, km=kernel.manager, log=QUIET, **waits)
        client.progress, client.questions, client.answers = self.progress, self._questions(), {}
        client.preamble, client.kc = self._preamble(), kernel.manager.client()
        try:
            try:
                alarm.start()
                run_sync(_connect)(client.kc)
                client.execute()
            finally:
                alarm.cancel()
                client.kc.stop_channels()
            if not self._built_in:
                # A user's notebook may have files to flush.
                run_sync(kernel.manager.shutdown_kernel)()
            if modules := client.answers.get("modules"):
                Imports.found(modules, self.step.base).keep_in(manager.nb)
            self.opened = client.answers.get("opened", ())
        except (DeadKernelError, RuntimeError, OSError) as error:
            self.failure = (
                f"It did not finish within its time-out of {timeout:g} seconds."
                if late.is_set()
                else _why(error, kernel, client.started)
            )

    def _questions(self) -> dict[str, str]:
        """What the kernel is asked after a notebook that is not riskval's own."""
        analysis = self.step.analysis
        questions = {} if self._built_in else {"modules": QUESTION}
        is_watched = analysis.notebook and analysis.cache
        return questions | ({"opened": unlisted.QUESTION} if is_watched else {})

    def _preamble(self) -> str:
        """Lets a user's notebook import modules beside it and beside the spec, as in Jupyter."""
        base = str(self.step.base)
        if self._built_in:
            launcher = "__import__('sys').modules['riskval.execution.launcher']"
            return f"{launcher}.begin({base!a}, {self._variables!a})"
        if not self.step.analysis.notebook:
            return ""
        folders = [str(self.step.analysis.notebook_file(self.step.base).parent), base]
        return (
            "__import__('os').environ.pop('PYTHONSAFEPATH')\n"
            f"__import__('sys').path[:0] = {folders!a}\n"
            + (unlisted.WATCH if self.step.analysis.cache else "")
        )


async def _connect(client: Any) -> None:
    """As Jupyter's `wait_for_ready`, less the fifth of a second that it then spends listening."""
    client.start_channels()
    client.allow_stdin, deadline = False, time.monotonic() + _STARTUP
    while await client.is_alive():
        if time.monotonic() > deadline:
            raise RuntimeError(f"it gave no answer in {_STARTUP} seconds")
        client.kernel_info()
        with suppress(Empty):
            await client.shell_channel.get_msg(timeout=1)
            await client.iopub_channel.get_msg(timeout=0.05)
            return
    raise RuntimeError("it ended before it answered")


def _why(error: Exception, kernel: Kernel, started: bool) -> str:
    """Why a kernel failed, by the evidence that it left."""
    what = "Its kernel ended early" if started else "Its kernel could not start"
    scratch, log, exit_code = kernel.scratch, kernel.log(), kernel.process.poll()
    try:
        (scratch / "room").write_bytes(bytes(1 << 20))
    except OSError as full:
        return (
            f"{what}, as the temporary folder {scratch.parent} cannot be written to: "
            f"{full.strerror}. Free some space there, or set TMPDIR to another folder."
        )
    if "memory allocation of" in log or (exit_code == -9 and started and not log):
        return f"{what}: it ran out of memory, or was killed."
    cause = getattr(error, "strerror", None) or str(error).rstrip(".")
    cause += f", exit code {exit_code}" if exit_code not in (None, -9) else ""
    return f"{what} ({cause}). Its log ends:\n{log}" if log else f"{what} ({cause})."


class _Client(PapermillNotebookClient):
    """Reports each cell, and what a notebook says of its own progress."""

    progress: Callable[[str, float | None], None]
    preamble: str
    questions: dict[str, str]
    answers: dict[str, Any]
    started = False

    def papermill_execute_cells(self) -> None:
        self.started = True
        if self.preamble and (reply := self._silently(self.preamble))["status"] != "ok":
            raise RuntimeError(reply.get("evalue", "it could not be prepared"))
        super().papermill_execute_cells()
        for name, question in self.questions.items():
            with suppress(KeyError):
                answer = self._silently("", answer=question)["user_expressions"]["answer"]
                self.answers[name] = json.loads(ast.literal_eval(answer["data"]["text/plain"]))

    def _silently(self, code: str, **expressions: str) -> dict[str, Any]:
        asked = self.kc.execute(code, silent=True, user_expressions=expressions)
        return dict(self.wait_for_reply(asked)["content"])

    def execute_cell(self, cell: Any, cell_index: int, *args: Any, **kwargs: Any) -> Any:
        self.progress("running", cell_index / len(self.nb.cells))
        return super().execute_cell(cell, cell_index, *args, **kwargs)

    def process_message(self, msg: Any, cell: Any, cell_index: int) -> Any:
        if said := msg["content"].get("metadata", {}).get(PROGRESS_KEY):
            self.progress(*said)
            return None
        return super().process_message(msg, cell, cell_index)


class _Engine(Engine):
    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **kwargs: Any) -> None:
        kwargs["job"].run(nb_man)


papermill_engines.register("riskval", _Engine)
