"""What every benchmark shares: a row of the table, a timer and a memory gauge."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One ratio against its target; a ratio of None means that the peer is not installed."""

    work: str
    ratio: float | None
    target: float
    at_least: bool
    detail: str

    @property
    def outcome(self) -> str:
        if self.ratio is None:
            return "skipped"
        met = self.ratio >= self.target if self.at_least else self.ratio <= self.target
        return "met" if met else "MISSED"


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall-clock time of `work`, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


_GAUGE = """
import re, sys
def _read(name):
    return 1024 * int(re.search(name + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
exec(sys.argv[1])
open("/proc/self/clear_refs", "w").write("5")
_start = _read("VmRSS")
exec(sys.argv[2])
print(_read("VmHWM") - _start)
"""


def peak_memory(setup_code: str, work_code: str) -> int:
    """Bytes by which `work_code` lifts a fresh process's resident memory at its peak (Linux)."""
    command = [sys.executable, "-c", _GAUGE, setup_code, work_code]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
    return int(done.stdout.split()[-1])
