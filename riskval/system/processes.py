"""Keeps track of kernels and renderers, so that none outlives a run that is stopped."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from riskval.errors import RunError

# Called with a task's name, what it is doing, and the share done if that is known.
Progress = Callable[[str, str, float | None], None]
_Item = TypeVar("_Item")
_Made = TypeVar("_Made")


def usual_jobs() -> int:
    """One for each core that this process may use, up to a number that any report can employ."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


def kill_tree(pid: int) -> None:
    """Kill a process that leads its own session, with all that it started."""
    import psutil

    family = []
    with suppress(psutil.Error):
        leader = psutil.Process(pid)
        family = [*leader.children(recursive=True), leader]
    if hasattr(os, "killpg"):
        # The group also holds the orphans of a leader that has died.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)
    for process in family:
        with suppress(psutil.Error):
            process.kill()


@contextmanager
def with_its_children(pid: int) -> Iterator[None]:
    """Whatever the process starts ends with the block, even if the process has died by then.

    Windows needs a job for that. Elsewhere `kill_tree` finds them in the process's group.
    """
    if sys.platform != "win32":
        yield
    else:
        import ctypes

        system, handle = ctypes.WinDLL("kernel32"), ctypes.c_void_p
        system.CreateJobObjectW.restype = system.OpenProcess.restype = handle
        job = handle(system.CreateJobObjectW(None, None))
        may_assign_and_end = 0x0101
        process = handle(system.OpenProcess(may_assign_and_end, False, pid))
        system.AssignProcessToJobObject(job, process)
        system.CloseHandle(process)
        try:
            yield
        finally:
            system.TerminateJobObject(job, 1)
            system.CloseHandle(job)


class Supervisor:
    """Shared by the threads of one run or batch."""

    def __init__(self, progress: Progress | None = None) -> None:
        self.progress: Progress = progress or (lambda *_: None)
        # For work that must not run side by side.
        self.turn = threading.Lock()
        self._pids: set[int] = set()
        self._needed = 0
        self._room = 0.0
        self._stopped = False
        self._changed = threading.Condition()

    @property
    def stopped(self) -> bool:
        return self._stopped

    def raise_if_stopped(self) -> None:
        if self._stopped:
            raise RunError("The run was stopped.")

    @contextmanager
    def task(self, need: int = 0, free: Callable[[], float] | None = None) -> Iterator[None]:
        """Work that starts once the bytes that it will `need` fit beside those of the other tasks.

        They must fit into what was `free` before any of them. A task alone always starts.
        """
        with self._changed:
            self._changed.wait_for(
                lambda: (
                    self._stopped
                    or not (need and self._needed)
                    or self._needed + need <= self._room
                )
            )
            self.raise_if_stopped()
            if free and not self._needed:
                self._room = free()
            self._needed += need
        try:
            yield
        finally:
            with self._changed:
                self._needed -= need
                self._changed.notify_all()

    @contextmanager
    def watching(self, pid: int) -> Iterator[None]:
        """A process that `stop` kills during the block."""
        try:
            with self._changed:
                self.raise_if_stopped()
                self._pids.add(pid)
            yield
        finally:
            with self._changed:
                self._pids.discard(pid)

    def stop(self) -> None:
        """Kill every process, and refuse new work. `map` then waits for its threads to clean up."""
        with self._changed:
            self._stopped = True
            for pid in self._pids:
                kill_tree(pid)
            self._changed.notify_all()

    def map(self, work: Callable[[_Item], _Made], items: Sequence[_Item], jobs: int) -> list[_Made]:
        """`work` on each item, `jobs` at once. A failure or an interrupt stops everything.

        Threads are enough, since kernels and renderers are processes. Even one job runs off the
        main thread, where an interrupt would land in the middle of a kernel's event loop.
        """
        if jobs == 1 and threading.current_thread() is not threading.main_thread():
            return [work(item) for item in items]
        failures: list[BaseException] = []

        def attempt(item: _Item) -> Any:
            try:
                return None if failures else work(item)
            except BaseException as error:
                failures.append(error)

        with ThreadPoolExecutor(jobs) as threads:
            try:
                coming = futures = [threads.submit(attempt, item) for item in items]
                while coming and not failures:
                    # Windows cannot interrupt a wait without a time-out.
                    coming = list(wait(coming, 0.1).not_done)
                if failures:
                    raise failures[0]
            except BaseException as error:
                failures.append(error)
                self.stop()
                raise
        return [future.result() for future in futures]

    def call(
        self,
        name: str,
        command: Sequence[str],
        folder: Path,
        env: Mapping[str, str],
        timeout: float,
    ) -> None:
        """Run a program to its end; a failure is a RunError with the end of what it printed."""
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=os.environ | dict(env),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as error:
            raise RunError(f"{name} could not be started: {error.strerror}.") from None
        with process, with_its_children(process.pid):
            try:
                with self.watching(process.pid):
                    printed = process.communicate(timeout=timeout)[0].decode("utf-8", "replace")
            except subprocess.TimeoutExpired:
                raise RunError(f"{name} did not finish within {timeout:,.0f} seconds.") from None
            finally:
                kill_tree(process.pid)
        if process.returncode:
            last = "\n".join(printed.partition("Stack trace:")[0].strip().splitlines()[-15:])
            raise RunError(f"{name} failed with exit code {process.returncode}:\n{last}")
