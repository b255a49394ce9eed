"""The shortest ways in: one command, a mapping, and a template beside one's own data."""

import shlex
import shutil

import numpy as np
import pandas as pd
import polars as pl
import pytest

import riskval as rv

FILES = "before.csv", "after.csv"


@pytest.mark.usefixtures("shared_kernels")
def test_change_lists_the_columns_and_the_command_to_complete(project):
    code, printed = project.cli("change", *FILES, "--threshold", "5%", "--no-render")
    assert code == 2
    assert "needs --values and --column" in printed and "'scenario' and 'own_funds'" in printed
    assert not list(project.folder.glob("*.yml"))
    command = printed.splitlines()[-1]
    for blank, value in {
        "own_funds/pnl/loss": "own_funds",
        "--column NAME": "--column own_funds",
        "AMOUNT": "900",
        "--key NAME": "--key scenario",
    }.items():
        command = command.replace(blank, value)
    code, printed = project.cli(*shlex.split(command)[1:], "--out", "run")
    assert code == 0, printed
    results = rv.open_run(project.folder / "run").analyses["change"].results
    assert results["after"] == pytest.approx(np.sort(project.after)[-40])
    assert rv.check(project.folder).spec.analyses[0].threshold == 0.05


def test_change_keeps_a_spec_that_was_edited(project):
    (project.folder / "change.yml").write_text("mine")
    options = "--values pnl --column own_funds --key scenario --threshold 5% --no-render"
    assert "Wrote change-2.yml" in project.cli("change", *FILES, *options.split())[1]
    assert (project.folder / "change.yml").read_text() == "mine"


@pytest.mark.parametrize("frame", [None, pd.DataFrame, pl.DataFrame])
@pytest.mark.usefixtures("shared_kernels")
def test_a_mapping_keeps_its_data_and_reruns_anywhere(project, frame, monkeypatch):
    monkeypatch.chdir(project.folder)
    runs = {"before": project.before, "after": project.after}
    if frame:
        table = frame(runs)
        runs = {side: {"file": table, "column": side} for side in runs}
    analysis = {"kind": "scr_change", **runs, "values": "loss", "threshold": 0.05}
    run = rv.run({"title": "In memory", "analyses": [analysis]}, out="run", render=False)
    assert run.analyses["scr_change"].results["before"] == np.sort(project.before)[-40]
    kept = list((run.folder / "inputs").iterdir())
    assert len(kept) == (1 if frame else 2)
    moved = shutil.move(run.folder, project.folder.parent / "moved")
    assert rv.verify(moved, rerun=True).ok
    (moved / "inputs" / kept[0].name).write_bytes(b"other")
    assert not rv.verify(moved).ok


def test_a_faulty_mapping_names_the_key_and_no_temporary_file(project):
    analysis = {"kind": "scr_change", "before": project.before, "after": project.after}
    with pytest.raises(rv.InputError, match=r"(?s)The spec.*values") as caught:
        rv.run(
            {"title": "T", "analyses": [analysis | {"threshold": 0.05}]}, out=project.folder / "r"
        )
    assert "spec.yml" not in str(caught.value)


@pytest.mark.usefixtures("shared_kernels")
def test_a_templates_words_do_not_slip_into_a_report_on_real_files(project):
    spec = rv.init(project.folder)
    assert not rv.check(project.folder).leftovers
    assert (project.folder / "before.csv").exists()
    rv.init(project.folder)  # nothing differs, so nothing is overwritten
    for path in (project.folder / "data").iterdir():
        path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    run = rv.run(project.folder, out=project.folder / "run", render=False)
    masthead = (run.folder / "report.qmd").read_text("utf-8").split("---")[1]
    assert "template are still in this report: the title" in masthead
    assert any("commentary" in warning for warning in run.results.warnings)
    with pytest.raises(rv.InputError, match="overwrites nothing"):
        rv.init(spec.parent)


def test_a_synthetic_banner_on_real_files_is_questioned(project):
    assert "before.csv is none of" in rv.check(project.spec(synthetic=True)).leftovers[0]
