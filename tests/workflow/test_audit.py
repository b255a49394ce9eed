"""verify, diff and publish."""

import hashlib
import json
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import riskval as rv
from riskval.execution.outputs import collect

pytestmark = pytest.mark.usefixtures("shared_kernels")

FORMAT_1 = Path(__file__).parents[1] / "data" / "run_format_1"


def test_a_sound_run_verifies_and_recomputes(finished):
    code, printed = finished.cli("verify", "run", "--rerun")
    assert code == 0
    assert all(words in printed for words in ("2 of 2 inputs", "Recomputed", "no signature"))


@pytest.mark.parametrize(
    ("harm", "problem"),
    [
        (lambda run: (run / "report.pdf").write_bytes(b"x"), "report.pdf has been changed"),
        (lambda run: (run / "results.json").write_text("{"), "results.json has been changed"),
        (lambda run: (run / "figures/equity-tails.svg").unlink(), "equity-tails.svg is missing"),
        (lambda run: (run / "extra.txt").touch(), "extra.txt was not part"),
        (lambda run: (run / "manifest.json").write_text("[]"), "manifest.json is damaged"),
        (lambda run: (run / "manifest.json").unlink(), "no manifest.json"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_harm_is_found_and_stops_publication(finished, harm, problem):
    harm(finished.folder / "run")
    assert problem in " ".join(rv.verify(finished.folder / "run").problems)
    with pytest.raises(rv.RiskvalError):
        rv.publish([FORMAT_1, finished.folder / "run"], to=finished.folder / "site")
    assert not (finished.folder / "site").exists()


def test_a_changed_input_is_a_difference_and_an_absent_one_a_note(finished, tmp_path):
    finished.table("after.csv", finished.before, np.arange(8000))
    code, printed = finished.cli("verify", "run")
    assert (code, "input after.csv" in printed) == (1, True)
    (tmp_path / "empty").mkdir()
    found = rv.verify(finished.folder / "run", inputs=tmp_path / "empty")
    assert found.ok
    assert "Not reached, so not checked: after.csv" in found.notes
    assert not rv.verify(finished.folder / "run", inputs=tmp_path / "empty", rerun=True).ok


def test_only_a_rerun_finds_a_figure_forged_with_its_hash(finished):
    run = finished.folder / "run"
    results, manifest = (
        json.loads((run / f"{n}.json").read_bytes()) for n in ("results", "manifest")
    )
    results["analyses"]["equity"]["results"]["after"] -= 0.01
    (run / "results.json").write_text(json.dumps(results))
    forged = hashlib.sha256((run / "results.json").read_bytes()).hexdigest()
    manifest["outputs"]["results.json"] = forged
    (run / "manifest.json").write_text(json.dumps(manifest))
    assert rv.verify(run).ok
    (problem,) = rv.verify(run, rerun=True).problems
    assert "equity.after" in problem


def test_diff_shows_parameters_inputs_versions_figures_and_verdicts(finished):
    finished.table("after.csv", 1.2 * finished.after, np.arange(8000))
    options = {"parameters": {"equity.alpha": 0.01}, "render": False}
    rv.run(finished.folder / "spec.yml", out=finished.folder / "new", **options)
    code, printed = finished.cli("diff", "run", "new")
    assert code == 0
    for line in (
        "equity: inconclusive (amber) -> material (red)",
        "equity.alpha: 0.05 -> 0.01",
        "after.csv (SHA-256)",
        "renderer: embedded",
        "equity.change: ",
    ):
        assert line in printed
    assert "before.csv" not in printed
    assert rv.diff(finished.folder / "run", finished.folder / "run") == []


def test_publishing_adds_to_a_site_and_copies_reports_only(finished, tmp_path):
    site = tmp_path / "site"
    rv.publish(finished.folder / "run", to=site)
    (site / "index.html").write_text("damaged")
    other = finished.spec(title="<b>Second</b>", entity="Beta & Co")
    rv.run(other, out=finished.folder / "second", renderer="embedded", formats="pdf")
    assert finished.cli("publish", "second", "second", "--to", site, "--zip", "pack.zip")[0] == 0

    index = (site / "index.html").read_text("utf-8")
    assert all(text in index for text in ("Alpha SE", "Beta &amp; Co", "&lt;b&gt;Second", "Amber"))
    links = set(re.findall(r'href="([^#][^"]*)"', index))
    files = {p.relative_to(site).as_posix() for p in site.rglob("*") if p.is_file()}
    assert len(links) == 4
    plain = ("entry.json", "index.html", "/report.pdf", "/report.html", "/report.docx")
    assert links == {name for name in files if not name.endswith(plain)}
    assert len(files) == 2 * len(links) + 3
    with zipfile.ZipFile(finished.folder / "pack.zip") as pack:
        assert set(pack.namelist()) == files
    assert not any(tmp_path.parent.name.encode() in (site / name).read_bytes() for name in files)


def test_publishing_refuses_to_overwrite_someone_elses_page(finished):
    (finished.folder / "index.html").write_text("mine")
    with pytest.raises(rv.InputError, match="would be overwritten"):
        rv.publish(finished.folder / "run", to=finished.folder)


def test_a_later_format_is_refused_clearly(finished):
    (finished.folder / "run/manifest.json").write_text('{"format": 2}')
    with pytest.raises(rv.InputError, match="later release"):
        rv.open_run(finished.folder / "run")


def test_the_stored_run_of_format_1_always_opens(finished, tmp_path):
    """Never regenerate this fixture: it stands for what users have kept."""
    assert rv.verify(FORMAT_1, rerun=True).ok
    assert rv.open_run(FORMAT_1).analyses["drift"].results["scr"] == [100, 104, 90]
    assert {d.topic for d in rv.diff(FORMAT_1, finished.folder / "run")} >= {"verdicts", "figures"}
    assert rv.check(FORMAT_1 / "spec.yml").spec.title == "Stored run of format 1"
    site = shutil.copytree(FORMAT_1.with_name("site_format_1"), tmp_path / "site")
    index = rv.publish([FORMAT_1, finished.folder / "run"], to=site).read_text("utf-8")
    assert "2 reports" in index
    assert "Stored run of format 1" in index


def test_the_stored_run_with_doubts_and_warnings_always_opens(finished):
    """Never regenerate this fixture either."""
    folder = FORMAT_1.with_name("run_365b665")
    assert rv.verify(folder, rerun=True).ok
    settled, still_open, review = rv.open_run(folder).analyses.values()
    assert [(d.name, d.confirmed) for d in settled.doubts] == [
        ("mean_loss", "A dividend is planned.")
    ]
    assert (still_open.verdict, still_open.doubts[0].blocks_green) == ("unconfirmed", True)
    assert review.warnings == ("This judgement names no evidence.",)
    notebook = json.loads((folder / "notebooks/stress.ipynb").read_bytes())
    assert collect(notebook).caveats == list(settled.warnings)
    assert rv.check(finished.spec(previous=str(folder))).earlier.outcomes["open"].status == "amber"


def test_an_edited_earlier_run_is_refused(finished):
    results = finished.folder / "run/results.json"
    results.write_bytes(results.read_bytes().replace(b"amber", b"green"))
    with pytest.raises(rv.InputError, match="changed since its run"):
        rv.check(finished.spec(previous="run"))
