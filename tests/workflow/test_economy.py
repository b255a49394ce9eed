"""Files are parsed once and kernels are shared, and no result can tell."""

import json
import tempfile
import threading
import time
from collections import Counter

import nbformat
import openpyxl
import polars as pl
import psutil
import pytest
import yaml

import riskval as rv
from riskval.execution import pool
from riskval.inputs.formats import delimited
from riskval.inputs.formats.workbooks.xlsx import Xlsx
from riskval.kinds.scr_change.analysis import ScrChange
from riskval.spec import handover
from riskval.system.processes import Supervisor


def counted(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(a) or original(*a, **k))
    return calls


def edited_copy(project, first_cell):
    """An analysis whose notebook runs `first_cell` after its parameters."""
    notebook = nbformat.read(rv.workflow.copy_notebook("scr_change", project.folder), 4)
    at = next(i for i, c in enumerate(notebook.cells) if "parameters" in c.metadata.get("tags", ()))
    notebook.cells.insert(at + 1, nbformat.v4.new_code_cell(first_cell))
    nbformat.write(notebook, project.folder / "scr_change.ipynb")
    return project.change(notebook="scr_change.ipynb")


@pytest.mark.parametrize("name", ["both.csv", "both.xlsx"])
def test_a_file_that_sources_share_is_parsed_once(project, monkeypatch, name):
    table = pl.DataFrame(
        {"scenario": range(8000), "before": project.before, "after": project.after}
    )
    table.write_csv(project.folder / "both.csv")
    book = openpyxl.Workbook()
    for row in (table.columns, *table.rows()):
        book.active.append(row)
    book.save(project.folder / "both.xlsx")
    runs = {side: {"file": name, "column": side} for side in ("before", "after")}
    spec = project.spec(*(project.change(id, **runs, values="loss") for id in "ab"))
    parsed = counted(
        monkeypatch, *((Xlsx, "_survey") if "xlsx" in name else (delimited, "_split_fast"))
    )
    assert len(rv.check(spec).steps) == 2
    assert len(parsed) == 1


def test_the_notebook_gets_the_checks_data_and_nothing_is_left_behind(
    project, monkeypatch, tmp_path
):
    (scratch := tmp_path / "t").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    blind = "import riskval.inputs.tables.reader as t; t.open_grid = None"
    before = set(psutil.Process().children())
    run = rv.run(project.spec(edited_copy(project, blind)), out=project.folder / "r", render=False)
    assert run.analyses["equity"].results["before"] == pytest.approx(sorted(project.before)[-40])
    assert "before.csv" in (run.folder / "provenance.json").read_text("utf-8")
    assert not list(scratch.iterdir())
    assert set(psutil.Process().children()) <= before


def test_a_notebook_that_changes_its_parameters_reads_for_itself(project):
    spec = project.spec(edited_copy(project, "before, after = after, before"))
    run = rv.run(spec, out=project.folder / "r", render=False)
    assert run.analyses["equity"].results["after"] == pytest.approx(sorted(project.before)[-40])


def test_data_that_cannot_be_handed_over_are_read_again(finished, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(handover, "_write", full)
    run = rv.run(finished.folder / "spec.yml", out=finished.folder / "r", render=False, cache=False)
    assert run.results == rv.open_run(finished.folder / "run").results


def test_a_cached_analysis_is_hashed_but_not_parsed(finished, monkeypatch):
    loads = counted(monkeypatch, ScrChange, "load")
    run = rv.run(finished.folder / "spec.yml", out=finished.folder / "same", render=False)
    assert not loads and run.results == rv.open_run(finished.folder / "run").results
    (finished.folder / "after.csv").write_text("scenario,own_funds\n1,x\n")
    with pytest.raises(rv.InputError, match=r"after\.csv"):
        rv.run(finished.folder / "spec.yml", out=finished.folder / "other", render=False)


def test_the_command_starts_no_kernel_for_a_cached_run(finished):
    imports = {"PYTHONPROFILEIMPORTTIME": "1"}
    code, printed = finished.cli("run", "spec.yml", "--no-render", env=imports)
    assert code == 0 and "riskval.workflow.runner" in printed
    assert "jupyter_client" not in printed


def test_a_kernel_serves_the_next_analysis_and_is_no_launcher(project, monkeypatch):
    started = counted(monkeypatch, pool.Kernel, "__init__")
    spec = project.spec(project.change("a"), project.change("b"))
    with pool.shared_kernels() as kernels:
        rv.run(spec, out=project.folder / "r", render=False, cache=False, jobs=1)
        [kernel] = kernels._idle
        # The process whose memory is watched is the one that has imported NumPy.
        assert psutil.Process(kernel.process.pid).memory_info().rss > 50 * 2**20
    assert len(started) == 1


@pytest.mark.slow
def test_no_result_depends_on_the_notebooks_before_it_or_on_the_jobs(tmp_path, monkeypatch):
    spec = rv.init(tmp_path / "annual", template="annual")
    started = counted(monkeypatch, pool.Kernel, "__init__")
    first = rv.run(spec, out=tmp_path / "one", render=False, cache=False)
    # One kernel for riskval's notebooks, and one for the team's.
    assert Counter(len(call) > 1 for call in started) == {False: 1, True: 1}
    keys = yaml.safe_load(spec.read_text("utf-8"))
    keys["analyses"].reverse()
    spec.write_text(yaml.safe_dump(keys, sort_keys=False), "utf-8")
    second = rv.run(spec, out=tmp_path / "two", render=False, cache=False, jobs=2)
    assert first.analyses == second.analyses
    for path in (first.folder / "figures").iterdir():
        assert path.read_bytes() == (second.folder / "figures" / path.name).read_bytes(), path.name
    for path in (first.folder / "notebooks").iterdir():
        cells = [c for c in json.loads(path.read_bytes())["cells"] if c["cell_type"] == "code"]
        assert [cell["execution_count"] for cell in cells] == [*range(1, len(cells) + 1)]


def test_a_users_notebook_cannot_reach_the_next_analysis(finished):
    meddler = finished.own("import riskval; riskval.change_test = None; threshold = 9")
    spec = finished.spec(meddler, finished.change())
    run = rv.run(spec, out=finished.folder / "r", render=False, cache=False)
    stored = rv.open_run(finished.folder / "run")
    assert run.analyses["equity"].results == stored.analyses["equity"].results


def test_by_default_a_users_notebook_may_read_what_an_earlier_one_wrote(project):
    writer = project.own("import time, pathlib; time.sleep(2); pathlib.Path('x').touch()", id="a")
    project.spec(writer, project.own("open('x').close()", id="b"))
    code, printed = project.cli("run", "spec.yml", "--no-render")
    assert code == 0, printed


@pytest.mark.parametrize(("free", "together"), [(1000, 4), (250, 2), (50, 1)])
def test_jobs_run_side_by_side_only_as_far_as_the_memory_goes(free, together):
    supervisor, running, seen, enough = Supervisor(), [], [], threading.Barrier(together)

    def work(item):
        with supervisor.task(100, lambda: free):
            running.append(item)
            enough.wait(60)
            time.sleep(0.05)
            seen.append(len(running))
            running.remove(item)

    supervisor.map(work, range(4), 4)
    assert max(seen) == together
