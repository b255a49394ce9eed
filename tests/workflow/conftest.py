import contextlib
import ctypes
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
import yaml

import riskval as rv
from riskval.rendering.engines import find_quarto


class Project:
    """A folder with two small paired runs, to which tests add specs and notebooks."""

    def __init__(self, folder, command=None):
        self.folder, self.command = folder, command
        folder.mkdir(parents=True, exist_ok=True)
        rng = np.random.default_rng(1)
        self.before = np.round(100 * rng.normal(size=8000), 3)
        self.after = np.round(1.05 * self.before + 6 * rng.normal(size=8000), 3)
        self.table("before.csv", self.before, np.arange(8000))
        self.table("after.csv", self.after, rng.permutation(8000))

    def table(self, name, losses, order):
        rows = [f"{i + 1},{900 - losses[i]:.3f}" for i in order]
        (self.folder / name).write_text("\n".join(["scenario,own_funds", *rows]) + "\n")

    @staticmethod
    def change(id="equity", **keys):
        return {
            "id": id,
            "kind": "scr_change",
            "before": {"file": "before.csv", "column": "own_funds", "current": 900},
            "after": {"file": "after.csv", "column": "own_funds", "current": 900},
            "values": "own_funds",
            "key": "scenario",
            "threshold": "5%",
        } | keys

    def own(self, *cells, id="own", defaults="x = 1", **keys):
        """An analysis that runs a notebook of these cells."""
        made = [nbformat.v4.new_code_cell(source) for source in (defaults, *cells)]
        made[0].metadata["tags"] = ["parameters"]
        nbformat.write(nbformat.v4.new_notebook(cells=made), self.folder / f"{id}.ipynb")
        return {"id": id, "kind": "notebook", "notebook": f"{id}.ipynb"} | keys

    def spec(self, *analyses, name="spec.yml", **top):
        keys = {"title": "A change", "currency": "EUR"} | top
        keys["analyses"] = list(analyses) or [self.change()]
        text = yaml.safe_dump(keys, allow_unicode=True, sort_keys=False)
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name

    def start(self, *arguments, env=None):
        root = {"PYTHONPATH": str(Path(rv.__file__).parents[1]), "PYTHONUTF8": "1"}
        return subprocess.Popen(
            [sys.executable, "-m", "riskval", *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | root | (env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )

    def cli(self, *arguments, env=None):
        """The exit code and all output of a command, which must show no traceback."""
        if self.command and not env:
            with contextlib.chdir(self.folder):
                return self.command(*arguments)
        process = self.start(*arguments, env=env)
        printed = process.communicate(timeout=300)[0]
        assert "Traceback" not in printed, printed
        return process.returncode, printed


@pytest.fixture
def _command(request, command):
    """A test that shares kernels runs its commands in this process. Any other starts riskval."""
    return command if "shared_kernels" in request.fixturenames else None


@pytest.fixture
def project(tmp_path, _command):
    return Project(tmp_path / "project", _command)


@pytest.fixture(scope="session")
def _finished(tmp_path_factory):
    made = Project(tmp_path_factory.mktemp("finished") / "project")
    spec = made.spec(entity="Alpha SE", valuation_date="2026-12-31")
    rv.run(spec, out=made.folder / "run", renderer="embedded", formats="html,pdf,docx")
    return made


@pytest.fixture
def finished(_finished, tmp_path, _command):
    """A project with a rendered run in its folder `run`, and a warm cache."""
    shutil.copytree(_finished.folder, tmp_path / "project")
    return Project(tmp_path / "project", _command)


@pytest.fixture
def at_the_same_time(finished, monkeypatch):
    """Later runs state the time of the finished one."""
    created = rv.open_run(finished.folder / "run").manifest.created
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int(created.timestamp())))


@pytest.fixture(params=["embedded", "quarto"])
def renderer(request):
    if request.param == "quarto" and not find_quarto():
        pytest.skip("Quarto is not installed; put it on PATH or set QUARTO_PATH")
    return request.param


@pytest.fixture
def dask_can_start():
    if sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version"):
        pytest.skip("Dask waits for ever for Wine's clock to tick as coarsely as that of Windows")
