"""Each fault is injected; none may leave a half-made run folder or a stray process."""

import errno
import os
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import riskval as rv
from riskval.rendering.engines import version_of
from riskval.system import folders
from riskval.system.processes import Supervisor

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and scripts")

# Starts a child, and notes its own and the child's process ids.
FAMILY = """
import os, pathlib, subprocess, sys, time
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)"])
pathlib.Path(f"pids-{os.getpid()}-{child.pid}").touch()
"""


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def assert_clean(project):
    pids = [int(p) for note in project.folder.glob("pids-*") for p in note.name.split("-")[1:]]
    wait_until(lambda: all(map(gone, pids)), 10)
    assert not (project.folder / "new").exists()
    assert not list(project.folder.glob(".riskval-partial*"))


@pytest.mark.parametrize(
    ("cell", "keys", "cause"),
    [
        ("raise KeyError('x')", {}, "Cell [3] failed. KeyError"),
        ("sys.exit(0)", {}, "exited before"),
        ("os._exit(0)", {}, "kernel ended early"),
        pytest.param("os.kill(os.getpid(), 9)", {}, "kernel ended early", marks=posix),
        ("time.sleep(120)", {"timeout": 8}, "time-out of 8 seconds"),
        ("from riskval.notebook import start; start()", {}, "without recording a result"),
    ],
)
@pytest.mark.usefixtures("shared_kernels")
def test_a_failed_notebook_is_named_and_kept(finished, cell, keys, cause):
    finished.spec(finished.change(), finished.own(FAMILY, cell, "x", **keys))
    code, printed = finished.cli("run", "spec.yml", "--out", "new")
    assert code == 1
    assert cause in printed
    assert "analysis 'own'" in printed
    assert cell in (finished.folder / "failed-notebooks/new-own.ipynb").read_text("utf-8")
    assert_clean(finished)
    assert rv.verify(finished.folder / "run").ok


@posix
@pytest.mark.parametrize(("name", "jobs"), [("SIGINT", 1), ("SIGINT", 2), ("SIGTERM", 1)])
def test_an_interrupt_leaves_nothing_behind(project, name, jobs):
    project.spec(*(project.own(FAMILY, "time.sleep(120)", id=id) for id in "abc"))
    process = project.start("run", "spec.yml", "--out", "new", "--jobs", jobs)
    wait_until(lambda: len(list(project.folder.glob("pids-*"))) == jobs)
    process.send_signal(getattr(signal, name))
    printed = process.communicate(timeout=60)[0]
    assert (process.returncode, "Traceback" in printed) == (128 + getattr(signal, name), False)
    assert len(list(project.folder.glob("pids-*"))) == jobs
    assert_clean(project)


@pytest.mark.parametrize("failing", ["report.qmd", "results.json", "manifest.json"])
def test_a_full_disk_leaves_no_run_folder(finished, monkeypatch, failing):
    write_bytes = Path.write_bytes

    def until_full(path, data):
        if path.name == failing:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, data)

    monkeypatch.setattr(Path, "write_bytes", until_full)
    with pytest.raises(rv.RunError, match="No space left"):
        rv.run(finished.folder / "spec.yml", out=finished.folder / "new", render=False)
    assert_clean(finished)


def test_a_cache_that_cannot_be_written_does_not_fail_the_run(project, monkeypatch):
    monkeypatch.setenv("RISKVAL_CACHE", str(project.folder / "before.csv" / "cache"))
    assert rv.run(project.spec(), out=project.folder / "new", render=False).status == "amber"


def broken_quarto(project, body):
    """Stands in for a Quarto that fails. It says nothing about rendering."""
    path = project.folder / "quarto"
    version = "import sys\nif '--version' in sys.argv: print('1.7.0'); sys.exit()"
    path.write_text(f"#!{sys.executable}\n{version}\n{body}")
    path.chmod(0o755)
    return {"QUARTO_PATH": str(path)}


@posix
def test_a_quarto_that_cannot_start_gives_way_with_a_notice_unless_it_was_asked_for(finished):
    path = finished.folder / "quarto"
    path.write_text("#!/bin/sh\necho 'deno: not found' >&2\nexit 127\n")
    path.chmod(0o755)
    env = {"QUARTO_PATH": str(path)}
    code, printed = finished.cli("run", "spec.yml", "--out", "new", "--to", "html", env=env)
    assert (code, "Notice: The embedded" in printed, "deno: not found" in printed) == (
        0,
        True,
        True,
    )
    assert rv.open_run(finished.folder / "new").manifest.renderer == "embedded"
    code, printed = finished.cli("run", "spec.yml", "--renderer", "quarto", env=env)
    assert (code, "deno: not found" in printed) == (1, True)


@posix
def test_a_quarto_from_conda_gets_the_variables_of_its_environment(tmp_path, monkeypatch):
    (scripts := tmp_path / "etc/conda/activate.d").mkdir(parents=True)
    (scripts / "quarto.sh").write_text('  export QUARTO_A="1.9.38"\n  export QUARTO_B=theirs\n')
    (path := tmp_path / "bin/quarto").parent.mkdir()
    path.write_text('#!/bin/sh\necho "$QUARTO_A-$QUARTO_B"\n')
    path.chmod(0o755)
    monkeypatch.setenv("QUARTO_B", "ours")
    assert version_of(str(path)) == "1.9.38-ours"


@posix
def test_a_failing_quarto_is_an_error_and_no_quiet_switch(finished):
    env = broken_quarto(finished, "sys.exit('out of ink')")
    code, printed = finished.cli("run", "spec.yml", "--out", "new", env=env)
    assert (code, "Quarto" in printed, "out of ink" in printed) == (1, True, True)
    assert_clean(finished)


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_an_interrupt_while_rendering_leaves_nothing_behind(finished, name):
    body = f"import os; os.chdir({str(finished.folder)!r})\n{FAMILY}\ntime.sleep(120)"
    process = finished.start("run", "spec.yml", "--out", "new", env=broken_quarto(finished, body))
    wait_until(lambda: list(finished.folder.glob("pids-*")))
    process.send_signal(getattr(signal, name))
    process.communicate(timeout=45)
    assert process.returncode in (130, 143)
    assert_clean(finished)


def test_a_failure_within_a_task_does_not_wait_for_that_task(monkeypatch):
    supervisor, waits = Supervisor(), []
    with pytest.raises(ZeroDivisionError), supervisor.task():
        monkeypatch.setattr(supervisor._changed, "wait_for", lambda *a, **k: waits.append(a))
        supervisor.map(lambda number: 1 / number, [0, 1], 2)
    assert supervisor.stopped and not waits


@pytest.mark.usefixtures("shared_kernels")
def test_a_full_temporary_folder_is_not_blamed_on_the_output(finished, monkeypatch):
    write_bytes = Path.write_bytes

    def until_full(path, data):
        if path.suffix == ".css" and not path.is_relative_to(finished.folder):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, data)

    monkeypatch.setattr(Path, "write_bytes", until_full)
    with pytest.raises(
        rv.RunError, match=r"^The temporary folder .*No space left on device\. Free"
    ):
        rv.run(finished.folder / "spec.yml", out=finished.folder / "new", renderer="embedded")
    assert_clean(finished)


@pytest.mark.usefixtures("shared_kernels")
def test_a_place_that_cannot_be_written_is_refused_before_any_notebook(project):
    said = []
    with pytest.raises(rv.RunError, match="new could not be written"):
        out = project.folder / "before.csv" / "new"
        rv.run(project.spec(), out=out, progress=lambda *words: said.append(words))
    assert not said


def test_a_path_that_is_too_long_for_windows_is_called_so(monkeypatch):
    monkeypatch.setattr(folders, "os", SimpleNamespace(name="nt"))
    long, short = (FileNotFoundError(errno.ENOENT, "Not found", "C:" + n * "x") for n in (270, 9))
    assert "272 characters is more than Windows allows" in folders.cause_of(long)
    assert folders.cause_of(short) == "Not found."


@pytest.mark.usefixtures("shared_kernels")
def test_a_run_writes_no_path_longer_than_was_tried(project, monkeypatch):
    write_bytes, lengths = Path.write_bytes, []

    def noted(path, data):
        if path.is_relative_to(project.folder):
            lengths.append(len(str(path.relative_to(project.folder))))
        return write_bytes(path, data)

    spec = project.spec(title="Ω ∑ ✓")
    monkeypatch.setattr(Path, "write_bytes", noted)
    run = rv.run(spec, out=project.folder / "annual-20261231-235959", render=False)
    assert max(map(len, run.manifest.outputs)) < folders._LONGEST_WITHIN
    assert max(lengths) - len(run.folder.name) < 70


@pytest.mark.parametrize("when", ["before it is used", "after it is used"])
@pytest.mark.usefixtures("shared_kernels")
def test_an_input_that_changes_during_the_run_is_noticed(finished, when):
    meddler = finished.own("print(file=open('after.csv', 'a'))")
    order = (
        [meddler, finished.change(alpha=0.1)] if "before" in when else [finished.change(), meddler]
    )
    with pytest.raises(rv.RunError, match=r"after\.csv changed during the run"):
        rv.run(finished.spec(*order), out=finished.folder / "new", render=False)
    assert_clean(finished)
    # What was kept came from the file as the check read it, and does not serve the changed one.
    run = rv.run(finished.spec(order["before" in when]), out=finished.folder / "r", render=False)
    assert not run.manifest.analyses["equity"].cached
