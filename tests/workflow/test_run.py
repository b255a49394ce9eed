"""From a spec to a run folder, as a user would."""

import hashlib
import json
import subprocess
import sys

import nbformat
import numpy as np
import pytest
import yaml

import riskval as rv
from riskval.base.resources import NOTEBOOKS
from riskval.execution.outputs import collect
from riskval.spec import kinds

pytestmark = pytest.mark.usefixtures("shared_kernels")


def test_run_folder_holds_the_figures_and_their_origin(finished):
    run = finished.folder / "run"
    results = json.loads((run / "results.json").read_text("utf-8"))
    figures = results["analyses"]["equity"]["results"]
    assert (results["format"], results["analyses"]["equity"]["kind"]) == (1, "scr_change")
    assert figures["before"] == pytest.approx(np.sort(finished.before)[-40])
    assert figures["after"] == pytest.approx(np.sort(finished.after)[-40])
    assert figures["rank_correlation"] > 0.99  # the shuffled rows were paired by key

    manifest = json.loads((run / "manifest.json").read_text("utf-8"))
    assert manifest["renderer"] == "embedded"
    wanted = {"report.html", "report.pdf", "report.qmd", "_quarto.yml", "notebooks/equity.ipynb"}
    assert wanted < set(manifest["outputs"])
    for base, files in ((run, manifest["outputs"]), (finished.folder, manifest["inputs"])):
        for name, sha256 in files.items():
            assert hashlib.sha256((base / name).read_bytes()).hexdigest() == sha256
    notebook = nbformat.read(run / "notebooks/equity.ipynb", 4)
    nbformat.validate(notebook)
    assert notebook.metadata.papermill.parameters["threshold"] == 0.05


@pytest.mark.parametrize(
    ("threshold", "share", "verdict", "status", "code"),
    [
        ("0.1", 0.1, "immaterial", "green", 0),
        ("5%", 0.05, "inconclusive", "amber", 3),
        ("1%", 0.01, "material", "red", 3),
    ],
)
def test_overrides_give_the_three_verdicts(finished, threshold, share, verdict, status, code):
    options = "--no-render", "--out", "new", "--fail-on", "amber"
    ended, printed = finished.cli(
        "run", "spec.yml", "-p", f"equity.threshold={threshold}", *options
    )
    assert ended == code
    assert f"equity: {verdict} ({status})" in printed
    assert rv.open_run(finished.folder / "new").status == status
    stored = yaml.safe_load((finished.folder / "new/spec.yml").read_text("utf-8"))
    assert stored["analyses"][0]["threshold"] == share
    text = (finished.folder / "new/report.qmd").read_text("utf-8")
    assert ("would settle it" in text) == (verdict == "inconclusive")


def test_fail_on_red_lets_amber_pass(finished):
    assert finished.cli("run", "spec.yml", "--no-render", "--fail-on", "red")[0] == 0
    assert len(list((finished.folder / "runs").iterdir())) == 1


def test_a_run_is_never_overwritten(finished):
    code, printed = finished.cli("run", "spec.yml", "--out", "run")
    assert (code, "already exists" in printed) == (2, True)
    assert rv.verify(finished.folder / "run").ok


@pytest.mark.usefixtures("at_the_same_time")
def test_a_stored_spec_runs_again_to_the_same_bytes(finished, tmp_path):
    """Computed anew, in another folder, and beside another analysis on two threads."""
    first = finished.folder / "run"
    options = {"renderer": "embedded", "formats": "html,pdf,docx", "cache": False}
    second = rv.run(first / "spec.yml", out=tmp_path / "é {x} y" / "again", **options).folder
    for name in ("results.json", "report.html", "report.pdf", "report.docx"):
        assert (first / name).read_bytes() == (second / name).read_bytes(), name

    both = finished.spec(finished.change("other"), finished.change(), name="both.yml")
    third = rv.run(both, out=tmp_path / "third", jobs=2, cache=False, render=False).analyses
    assert third["equity"].results == rv.open_run(first).analyses["equity"].results
    assert third["other"].results["standard_error"] != third["equity"].results["standard_error"]


def test_only_affected_analyses_run_again(finished):
    spec = finished.spec(finished.change(), finished.change("other", alpha=0.1))

    def cached(name, **options):
        run = rv.run(spec, out=finished.folder / name, render=False, **options)
        return [origin.cached for origin in run.manifest.analyses.values()]

    assert cached("a") == [True, False]
    assert cached("b", parameters={"title": "New", "other.commentary": "Words"}) == [True, True]
    assert cached("c", parameters={"other.threshold": 0.2}) == [True, False]


@pytest.mark.parametrize("what", ["input", "seed", "damaged entry", "code"])
def test_the_cache_is_not_used_after_a_change(finished, what, monkeypatch):
    if what == "input":
        finished.table("after.csv", finished.after * 2, np.arange(8000))
    elif what == "code":
        monkeypatch.setattr("riskval.execution.cache.code_digest", lambda: "other")
    elif what == "damaged entry":
        (entry,) = (finished.folder / ".riskval/cache").iterdir()
        entry.write_bytes(entry.read_bytes().replace(b"inconclusive", b"immaterial"))
    spec = finished.spec(seed=2 if what == "seed" else 1)
    run = rv.run(spec, out=finished.folder / "new", render=False)
    assert not run.manifest.analyses["equity"].cached
    assert run.status == ("red" if what == "input" else "amber")


def test_two_runs_at_once_share_the_cache(project):
    project.spec()
    both = [project.start("run", "spec.yml", "--no-render", "--out", name) for name in "ab"]
    assert [(p.communicate(timeout=300), p.returncode)[1] for p in both] == [0, 0]
    assert not rv.diff(project.folder / "a", project.folder / "b")
    assert len(list((project.folder / ".riskval/cache").iterdir())) == 1


def test_one_failed_report_does_not_stop_the_others(finished):
    finished.spec(finished.own("1 / 0"), name="broken.yml")
    finished.spec(finished.change(threshold=5), name="refused.yml")
    specs = "broken.yml", "refused.yml", "spec.yml"
    code, printed = finished.cli("run", *specs, "--jobs", "2", "--no-render", "--out", "all")
    assert (code, "1 of 3 reports" in printed) == (1, True)
    assert sorted(p.name for p in (finished.folder / "all").iterdir()) == [
        "failed-notebooks",
        "spec",
    ]


@pytest.mark.usefixtures("dask_can_start")
@pytest.mark.usefixtures("at_the_same_time")
def test_a_dask_cluster_gives_the_serial_results(finished):
    from distributed import LocalCluster

    specs = [finished.folder / "spec.yml", finished.spec(finished.own("1 / 0"), name="broken.yml")]
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as cluster:
        done, failed = rv.run_many(
            specs,
            out=finished.folder / "all",
            scheduler=cluster.scheduler_address,
            renderer="embedded",
            cache=False,
        )
    assert "ZeroDivisionError" in str(failed)
    for name in ("results.json", "report.pdf"):
        assert (done.folder / name).read_bytes() == (finished.folder / "run" / name).read_bytes()


def papermill(project, *parameters):
    """Bare papermill, whose python3 kernel is that of the interpreter running it."""
    command = [sys.executable, "-m", "papermill", NOTEBOOKS / "scr_change.ipynb", "out.ipynb"]
    return subprocess.run(
        [*command, *parameters], cwd=project.folder, capture_output=True, text=True
    )


def test_the_notebook_shows_the_same_under_bare_papermill(finished):
    keys = {key: value for key, value in finished.change().items() if key != "kind"}
    done = papermill(
        finished, "-y", json.dumps(keys), "-p", "currency", "EUR", "-p", "threshold", "0.05"
    )
    assert done.returncode == 0, done.stderr
    bare, ours = (
        collect(nbformat.read(finished.folder / name, 4))
        for name in ("out.ipynb", "run/notebooks/equity.ipynb")
    )
    assert '"stderr"' not in (finished.folder / "run/notebooks/equity.ipynb").read_text("utf-8")
    assert (bare.blocks, bare.record) == (ours.blocks, ours.record)


def test_bare_papermill_refuses_a_misspelt_parameter(project):
    assert "Did you mean 'threshold'" in papermill(project, "-p", "treshold", "0.1").stderr


@pytest.mark.parametrize("kind", sorted(set(kinds.names()) - {"notebook"}))
def test_each_notebook_declares_sound_defaults_for_every_key_and_holds_no_output(kind):
    cells = nbformat.read(NOTEBOOKS / f"{kind}.ipynb", 4).cells
    assert not any(cell.get("outputs") for cell in cells)
    defaults = {}
    exec(next(c.source for c in cells if "parameters" in c.metadata.get("tags", [])), {}, defaults)
    keys = {key: value for key, value in defaults.items() if key != "seed"}
    spec = kinds.model(kind).model_validate(keys | {"kind": kind})
    assert set(spec.notebook_parameters(1, None)) == set(defaults)
    spec.load(NOTEBOOKS)


def test_doctor_and_init(project):
    code, printed = project.cli("doctor")
    assert (code, "ok      Embedded renderer" in printed) == (0, True)
    assert project.cli("init", "new")[0] == 0
    code, printed = project.cli("check", "new/spec.yml")
    assert (code, "Rows used: 20,000" in printed) == (0, True)
    (project.folder / "new/spec.yml").write_text("edited")
    assert project.cli("init", "new")[0] == 2


def test_help_loads_no_numerics():
    code = "import sys, riskval.cli; print({'numpy', 'pydantic', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
