"""Kernels of the running interpreter: starting them, lending them, and ending them.

Starting one takes as long as most analyses. So riskval's own notebooks, which leave nothing behind
but imported modules and caches of pure functions, take turns in kernels that start early. Any
other notebook gets a kernel that ends with it.
"""

import logging
import os
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from riskval.base.resources import PACKAGE
from riskval.system.processes import kill_tree, with_its_children

QUIET = logging.getLogger("riskval.kernel")
QUIET.addHandler(logging.NullHandler())
QUIET.propagate = False
# A kernel that has grown beyond this is not used again, so that its memory is free.
_MOST_BYTES = 500 * 2**20
_open: ContextVar["Pool | None"] = ContextVar("pool", default=None)


@contextmanager
def event_loop() -> Iterator[None]:
    """Give this thread a loop to talk to kernels in, and close it afterwards."""
    import asyncio

    from jupyter_core.utils import ensure_event_loop

    with ExitStack() as held:
        try:
            # A caller's own loop is left alone; Jupyter then talks from a thread of its own.
            asyncio.get_running_loop()
        except RuntimeError:
            # ZeroMQ needs a selector loop, and on Windows this thread would get another kind.
            loop = ensure_event_loop(prefer_selector_loop=True)
            held.enter_context(asyncio.Runner(loop_factory=lambda: loop))
        yield


class Kernel:
    """A running kernel. It is a shared one unless it is given the `folder` to run in."""

    def __init__(self, folder: Path | None = None, variables: Mapping[str, str] = {}) -> None:
        from jupyter_client.kernelspec import KernelSpecManager
        from jupyter_client.manager import AsyncKernelManager
        from jupyter_core.utils import run_sync

        with ExitStack() as held:
            made = tempfile.TemporaryDirectory(prefix="riskval-", ignore_cleanup_errors=True)
            self.scratch = scratch = Path(held.enter_context(made))
            log = held.enter_context((scratch / "log").open("wb"))
            # Sockets in the file system cannot race for a port, but their paths must be short.
            local = os.name == "posix" and len(os.fsencode(scratch)) < 90
            manager: Any = AsyncKernelManager(
                kernel_name="python3",
                # With no folder of kernels, python3 is the running interpreter.
                kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
                connection_file=str(scratch / "kernel.json"),
                transport="ipc" if local else "tcp",
                ip=str(scratch / "socket") if local else "127.0.0.1",
                log=QUIET,
            )
            python, in_its_environment = _interpreter()
            program = ["-m", "ipykernel_launcher"]
            if folder is None:
                program = ["-c", "from riskval.execution.launcher import main; main()"]
            manager.kernel_spec.argv = [python, *program, "-f", "{connection_file}"]
            run_sync(manager.start_kernel)(
                extra_arguments=[
                    "--HistoryManager.enabled=False",
                    "--InteractiveShellApp.ignore_cwd=True",
                ],
                cwd=str(folder or scratch),
                env=_environment(scratch) | in_its_environment | dict(variables),
                stdout=log,
                stderr=log,
            )
            self.manager, self.process = manager, manager.provisioner.process
            held.enter_context(with_its_children(self.process.pid))
            self._held = held.pop_all()

    def log(self) -> str:
        """The end of what it printed outside any notebook."""
        with suppress(OSError):
            lines = (self.scratch / "log").read_text("utf-8", "replace").strip().splitlines()
            return "\n".join(lines[-15:])
        return ""

    def is_fit(self) -> bool:
        """Whether it is alive, small and alone."""
        import psutil

        with suppress(psutil.Error):
            if self.process.poll() is None:
                own = psutil.Process(self.process.pid)
                # Windows gives a console program that helper.
                children = [one for one in own.children() if one.name().lower() != "conhost.exe"]
                return own.memory_info().rss < _MOST_BYTES and not children
        return False

    def close(self) -> None:
        from jupyter_core.utils import run_sync

        with self._held:
            if self.manager.has_kernel:
                kill_tree(self.process.pid)
                self.process.wait()
                run_sync(self.manager.shutdown_kernel)(now=True)


class Pool:
    """The shared kernels that are idle."""

    def __init__(self) -> None:
        self._idle: list[Kernel] = []
        self._lock = threading.Lock()

    def take(self) -> Kernel:
        with self._lock:
            if self._idle:
                return self._idle.pop()
        return Kernel()

    def give(self, kernel: Kernel) -> None:
        with self._lock:
            self._idle.append(kernel)

    def _start(self) -> None:
        # Whatever keeps a kernel from starting is reported when an analysis needs one.
        with suppress(Exception), event_loop():
            self.give(Kernel())

    def _close(self) -> None:
        while self._idle:
            with event_loop():
                self._idle.pop().close()


@contextmanager
def shared_kernels(*, early: bool = True) -> Iterator[Pool]:
    """A pool whose first kernel starts now, if `early`. Nested blocks share one pool."""
    if outer := _open.get():
        yield outer
        return
    pool = Pool()
    token = _open.set(pool)
    # An interrupt of the main thread would land in the middle of a kernel's event loop.
    with ThreadPoolExecutor(1) as thread:
        try:
            if early:
                thread.submit(pool._start).result()
            yield pool
        finally:
            _open.reset(token)
            thread.submit(pool._close)


def _interpreter() -> tuple[str, dict[str, str]]:
    """The running Python's program, and the variables that it needs to find its packages.

    In a virtual environment on Windows, `sys.executable` is only a launcher that starts the real
    one as its child. As multiprocessing does, riskval starts the real one itself.
    """
    real = getattr(sys, "_base_executable", sys.executable)
    if os.name == "nt" and real != sys.executable:
        return real, {"__PYVENV_LAUNCHER__": sys.executable}
    return sys.executable, {}


def _environment(scratch: Path) -> dict[str, str]:
    env = os.environ | {
        # No start-up file of the user's, and no sum that depends on the number of threads.
        "IPYTHONDIR": str(scratch),
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "MKL_NUM_THREADS": "1",
        "PYTHONHASHSEED": "0",
        # A file such as random.py beside the data must not keep the kernel from starting.
        "PYTHONSAFEPATH": "1",
    }
    env.pop("MPLBACKEND", None)
    if PACKAGE.parent.name not in ("site-packages", "dist-packages"):
        paths = [str(PACKAGE.parent), env.get("PYTHONPATH")]
        env["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return env
