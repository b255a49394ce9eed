"""Faults of a firm's laptop, each injected: scanners, Windows, full disks, and other runs."""

import asyncio
import errno
import os
import pickle
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

import riskval as rv

START = "from riskval.notebook import start\na = start()\n"


def run(project, *analyses, out="new", **top):
    return rv.run(project.spec(*analyses, **top), out=project.folder / out, render=False)


def test_a_notebook_imports_a_module_beside_it_or_the_spec_and_is_not_cached_past_a_change(project):
    cells = "import near, far", START + "a.conclude('green', 'So.', results={'x': near.X + far.X})"
    own = project.own(*cells, cache=True) | {"notebook": "books/own.ipynb"}
    (project.folder / "books").mkdir()
    (project.folder / "own.ipynb").rename(project.folder / "books/own.ipynb")
    (project.folder / "books/near.py").write_text("X = 1")
    (project.folder / "random.py").write_text("raise SystemExit('not the standard one')")
    for out, far, cached in (("a", 10, False), ("b", 10, True), ("c", 200, False)):
        (project.folder / "far.py").write_text(f"X = {far}")
        done = run(project, own, out=out)
        assert done.analyses["own"].results["x"] == 1 + far
        assert done.manifest.analyses["own"].cached == cached
    assert set(done.manifest.inputs) == {"books/own.ipynb", "books/near.py", "far.py"}


def test_an_upgraded_package_is_in_the_manifest_and_spoils_the_cache(project, monkeypatch):
    packages = project.folder.with_name("packages")
    (info := packages / "tables-1.dist-info").mkdir(parents=True)
    (packages / "mortality.py").write_text("")
    (info / "top_level.txt").write_text("mortality")
    monkeypatch.syspath_prepend(packages)
    monkeypatch.setenv("PYTHONPATH", str(packages))
    own = project.own("import mortality", cache=True)
    for version in ("1.0", "2.0"):
        (info / "METADATA").write_text(f"Name: tables\nVersion: {version}\n")
        done = run(project, own, out=version)
        assert not done.manifest.analyses["own"].cached
        assert done.manifest.versions["tables"] == version


def test_the_cache_keeps_to_its_limit_and_leaves_other_files(finished, monkeypatch):
    cache = finished.folder / ".riskval/cache"
    [old] = cache.iterdir()
    (cache / "notes.txt").write_text("mine")
    monkeypatch.setenv("RISKVAL_CACHE_MB", str(1.5 * old.stat().st_size / 2**20))
    run(finished, finished.change(alpha=0.1))
    assert not old.exists()
    assert len(list(cache.iterdir())) == 2


def test_outputs_that_lag_do_not_fail_a_run(project):
    late = (
        "kernel = get_ipython().kernel\npublish = kernel._publish_status\n"
        "def slowly(status, *more, **named):\n"
        "    if status == 'idle':\n"
        "        kernel._publish_status = publish\n"
        "        __import__('time').sleep(5)\n"
        "    publish(status, *more, **named)\n"
        "kernel._publish_status = slowly"
    )
    assert run(project, project.own(late)).status == "not_evaluated"


def test_a_kernel_that_cannot_start_shows_its_log(project, monkeypatch):
    (project.folder / "broken").mkdir()
    (project.folder / "broken/ipykernel_launcher.py").write_text("raise SystemExit('DLL blocked')")
    monkeypatch.setenv("PYTHONPATH", str(project.folder / "broken"))
    with pytest.raises(rv.RunError, match=r"(?s)could not start.*DLL blocked") as caught:
        run(project)
    assert "memory" not in str(caught.value)


def test_a_full_temporary_folder_is_named(project, monkeypatch):
    write_bytes = Path.write_bytes

    def full(path, data):
        if path.parent.name.startswith("riskval-"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, data)

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(rv.RunError, match=r"temporary folder .* No space left") as caught:
        run(project, project.own("import os; os._exit(1)"))
    assert "memory" not in str(caught.value)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_running_out_of_memory_while_reading_is_a_plain_error(project):
    (project.folder / "before.csv").write_text(
        "scenario,own_funds\n" + "1234567,1.25\n" * 6_000_000
    )
    script = (
        "import resource, sys, psutil, riskval.workflow, riskval.cli\n"
        "limit = psutil.Process().memory_info().vms + 450 * 2**20\n"
        "resource.setrlimit(resource.RLIMIT_AS, (limit, limit))\n"
        "riskval.cli.main()"
    )
    command = [sys.executable, "-c", script, "check", project.spec()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert "not enough memory to read" in done.stderr


def test_two_runs_of_the_same_second_both_finish(finished, monkeypatch):
    monkeypatch.chdir(finished.folder)
    monkeypatch.setattr(time, "strftime", lambda *_: "20261231-120000")
    inner = []

    def meanwhile(task, doing, share):
        if doing == "taken from the cache":
            inner.append(rv.run("spec.yml", render=False))

    outer = rv.run("spec.yml", render=False, progress=meanwhile)
    assert outer.folder != inner[0].folder
    assert rv.verify(outer.folder).ok
    assert rv.verify(inner[0].folder).ok


def test_the_drafts_of_a_killed_run_are_cleared_and_those_of_a_live_one_kept(finished):
    script = (
        "import os, pathlib, time, riskval as rv\n"
        "def stall(task, doing, share):\n"
        "    if doing.startswith('rendering'): print(flush=True); time.sleep(120)\n"
        "rv.run('spec.yml', out='killed', renderer='embedded', progress=stall)"
    )
    with subprocess.Popen([sys.executable, "-c", script], cwd=finished.folder, stdout=-1) as other:
        other.stdout.readline()
        rv.run(finished.folder / "spec.yml", out=finished.folder / "a", render=False)
        other.kill()
        assert len(list(finished.folder.glob(".riskval-partial*"))) == 1
    rv.run(finished.folder / "spec.yml", out=finished.folder / "b", render=False)
    assert not list(finished.folder.glob(".riskval-partial*"))


@pytest.fixture
def scanner(monkeypatch):
    """Denies the renaming of a draft as often as it is told to."""
    rename, denials = Path.rename, []

    def denied(path, target):
        if path.name.startswith(".riskval-partial") and denials:
            raise denials.pop()
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", denied)
    monkeypatch.setattr("riskval.system.folders.FIRST_PAUSE", 0.001)
    return lambda times: denials.extend([PermissionError(errno.EACCES, "Access is denied")] * times)


@pytest.mark.parametrize("times", [2, 99])
def test_a_scanner_that_holds_the_draft_does_not_fail_the_run(finished, scanner, times):
    scanner(times)
    done = rv.run(finished.folder / "spec.yml", out=finished.folder / "new", render=False)
    assert rv.verify(done.folder).ok


def test_finished_work_that_cannot_be_moved_is_kept(finished, scanner, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Access is denied")

    scanner(99)
    with monkeypatch.context() as patch, pytest.raises(rv.RunError, match="is kept as"):
        patch.setattr(shutil, "copytree", refuse)
        rv.run(finished.folder / "spec.yml", out=finished.folder / "new", render=False)
    [kept] = finished.folder.glob(".riskval-partial*")
    os.utime(kept, (0, 0))
    rv.run(finished.folder / "spec.yml", out=finished.folder / "later", render=False)
    assert rv.verify(kept).ok


def test_a_warning_shows_no_folder(project):
    (project.folder / "my data").mkdir()
    (project.folder / "my data/empty.txt").touch()
    cells = (
        START + "import numpy, os, warnings\nnumpy.loadtxt(os.path.abspath('my data/empty.txt'))",
        r"warnings.warn('See C:\\Users\\me\\x.csv, /srv/in/y.csv and 1/2/3.')",
        "a.conclude('green', 'So.')",
    )
    first, second = run(project, project.own(*cells)).analyses["own"].warnings
    assert '"empty.txt"' in first
    assert "“See x.csv, y.csv and 1/2/3”" in second


def test_the_event_loop_is_a_selector_loop_on_windows(project, monkeypatch):
    import jupyter_core.utils

    made = []

    class Policy:
        def new_event_loop(self):
            made.append(asyncio.SelectorEventLoop())
            return made[-1]

    # Only Jupyter is told that this is Windows, so that the test does the same on every system.
    windows = SimpleNamespace(platform="win32", version_info=sys.version_info)
    loops = SimpleNamespace(**vars(asyncio) | {"WindowsSelectorEventLoopPolicy": Policy})
    monkeypatch.setattr(jupyter_core.utils, "sys", windows)
    monkeypatch.setattr(jupyter_core.utils, "asyncio", loops)
    with ThreadPoolExecutor(1) as fresh:
        fresh.submit(run, project, project.own("1")).result()
    assert len(made) == 3  # to start a kernel early, to run the notebook, and to end that kernel
    assert all(loop.is_closed() for loop in made)


def test_a_run_from_a_coroutine_leaves_the_caller_s_loop_running(project):
    async def caller():
        other = asyncio.create_task(asyncio.sleep(0, "still running"))
        rv.run(project.spec(project.own("1")), out=project.folder / "new", render=False, jobs=1)
        return await other

    with ThreadPoolExecutor(1) as fresh:
        assert fresh.submit(asyncio.run, caller()).result() == "still running"
    assert (project.folder / "new" / "results.json").exists()


def test_output_in_cp1252_has_a_plain_minus(finished):
    finished.table("after.csv", 0.8 * finished.before, range(8000))
    judged = "equity.judgement={status: red, reason: It is −20.0%.}"
    env = {"PYTHONIOENCODING": "cp1252"}
    process = finished.start("run", "spec.yml", "--no-render", "-p", judged, env=env)
    printed = process.stdout.buffer.read().decode("cp1252")
    process.communicate()
    assert "It is -20.0" in printed


def test_a_notebook_opens_files_as_it_would_in_jupyter(project, monkeypatch):
    monkeypatch.setenv("PYTHONUTF8", "0")
    cell = START + "a.conclude('green', 'So.', results={'x': __import__('sys').flags.utf8_mode})"
    assert run(project, project.own(cell)).analyses["own"].results["x"] == 0


@pytest.mark.usefixtures("dask_can_start")
def test_dask_tasks_and_answers_hold_no_path_objects(finished, monkeypatch):
    from distributed import Client, LocalCluster

    sent, submit = [], Client.submit

    def spy(client, function, *arguments, **options):
        future = submit(client, function, *arguments, **options)
        sent.append(pickle.dumps([arguments, future.result()]))
        return future

    monkeypatch.setattr(Client, "submit", spy)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=1, protocol="tcp", **settings) as cluster:
        [done] = rv.run_many(
            [finished.folder / "spec.yml"],
            out=finished.folder / "new",
            parameters={"folder": finished.folder},
            scheduler=cluster.scheduler_address,
            render=False,
        )
    assert done.status == "amber"
    assert b"pathlib" not in sent[0]
