"""The one gate for green: in every kind, edited notebook and report."""

import json
import shutil

import nbformat
import numpy as np
import pypdf
import pytest

import riskval as rv
from riskval import Caveat
from riskval.inputs import Source, read_table
from riskval.plugin import raise_caveats
from riskval.report.finding import what_was_seen
from riskval.spec import kinds
from tests.every_kind import CASES, example

pytestmark = pytest.mark.usefixtures("shared_work")
MESSAGE = "The export is a year old. Ask for this year's."
RAISE = f"analysis.caveat('old_export', {MESSAGE!r})"


def edited(source, target, *cells, at=None):
    """A copy of a notebook with more cells, by default at its end."""
    notebook = nbformat.read(source, 4)
    at = len(notebook.cells) if at is None else at
    notebook.cells[at:at] = map(nbformat.v4.new_code_cell, cells)
    nbformat.write(notebook, target)
    return target


def brief_of(run):
    return " ".join(
        " ".join(p.extract_text() for p in pypdf.PdfReader(run.reports["brief"]).pages).split()
    )


@pytest.mark.parametrize("kind", kinds.names())
def test_a_blocking_caveat_withholds_green_and_reaches_the_brief(project, monkeypatch, kind):
    if kind == "notebook":
        start = "from riskval.notebook import start; analysis = start()"
        analysis = project.own(start, RAISE, "analysis.conclude('green', 'Fine.')", id=kind)
    else:
        model, analysis = kinds.model(kind), example(kind) | CASES[kind]["green"]
        ours = edited(model.shipped_notebook(), project.folder / "ours.ipynb", RAISE, at=-2)
        monkeypatch.setattr(model, "shipped_notebook", classmethod(lambda cls: ours))
    run = rv.run(
        project.spec(analysis), out=project.folder / "run", renderer="embedded", formats="brief"
    )
    stored = json.loads((run.folder / "results.json").read_text("utf-8"))["analyses"][kind]
    assert (stored["status"], stored["verdict"]) == ("amber", "unconfirmed")
    [caveat] = [one for one in stored["caveats"] if one["blocks_green"]]
    assert (caveat["name"], caveat["message"]) == ("old_export", MESSAGE)
    assert MESSAGE in stored["warnings"]
    brief = brief_of(run)
    assert all(words in brief for words in (what_was_seen(Caveat("any", MESSAGE)), "unconfirmed"))
    assert "old_export" not in brief and "'confirm'" not in brief


def test_identical_exports_are_not_green_until_confirmed_and_the_console_says_why(project):
    shutil.copy(project.folder / "before.csv", project.folder / "after.csv")
    reason = "The change concerns a portfolio that was sold."
    project.spec(
        project.change("open"), project.change("settled", confirm={"identical_runs": reason})
    )
    code, printed = project.cli("run", "spec.yml", "--no-render", "--out", "run")
    assert code == 0
    for words in (
        "open: unconfirmed (amber)",
        "Caveat “identical_runs”",
        "open cannot be green",
        reason,
    ):
        assert words in printed
    first, second = rv.open_run(project.folder / "run").analyses.values()
    assert (first.status, first.results["verdict"]) == ("amber", "inconclusive")
    assert (second.status, second.results["verdict"], second.warnings) == (
        "green",
        "immaterial",
        (),
    )
    assert [(c.name, c.confirmed, c.blocks_green) for c in second.caveats] == [
        ("identical_runs", reason, False)
    ]


def test_no_filter_and_no_order_of_cells_hides_a_caveat(project):
    start = "import warnings, riskval as rv; from riskval.notebook import start; a = start()"
    same = "rv.change_test(range(1, 9000), range(1, 9000), threshold=0.05, rng=1)"
    green = "a.conclude('green', 'Fine.')"
    spec = project.spec(
        project.own(start, "warnings.simplefilter('ignore')", same, green, id="silenced"),
        project.own(start, green, same, id="late"),
    )
    for analysis in rv.run(spec, out=project.folder / "run", render=False).analyses.values():
        assert (analysis.status, analysis.caveats[0].name) == ("amber", "identical_runs")


def test_each_analysis_has_its_cause_on_page_one_and_in_the_brief(project, monkeypatch):
    loaded = kinds.model("review").load

    def load(self, base):
        # What the check has read is handed to the notebook, and its caveats with it.
        read_table(Source(file="before.csv"), base, numbers=["own_funds"])
        count = 8 if self.id == "r0" else 1
        raise_caveats(rv.Caveat("stale", f"Cause {n} of {self.id}.") for n in range(count))
        return loaded(self, base)

    monkeypatch.setattr(kinds.model("review"), "load", load)
    review = {"kind": "review", "question": "Is it?", "conclusion": "It is.", "status": "green"}
    spec = project.spec(*(review | {"id": f"r{n}"} for n in range(7)))
    run = rv.run(spec, out=project.folder / "run", renderer="embedded", formats="brief")
    page_one = (run.folder / "report.qmd").read_text("utf-8").partition("{#conclusion")[0]
    for text in (page_one, brief_of(run)):
        assert all(f"Cause 0 of r{n}." in text for n in range(7))
        assert "7 further caveats" in text


@pytest.fixture
def weighted(project):
    """A stability analysis of runs whose weights bring the SCR well down."""
    rng = np.random.default_rng(1)
    for name in "abc":
        losses = rng.normal(1.5, 1, 8000)
        rows = [f"{100 * x:.4f},{np.exp(-1.5 * x):.8g}" for x in losses]
        (project.folder / f"{name}.csv").write_text("\n".join(["loss,weight", *rows]))
    runs = [{"file": f"{name}.csv", "column": "loss", "weight": "weight"} for name in "abc"]
    keys = {"values": "loss", "tolerance": 0.5, "n_resamples": 100, "notebook": "ours.ipynb"}
    return {"kind": "stability", "runs": runs} | keys


def test_an_edited_notebook_that_drops_the_weights_is_refused(project, weighted):
    text = kinds.model("stability").shipped_notebook().read_text("utf-8")
    (project.folder / "ours.ipynb").write_text(text.replace("loaded.weights", "None"), "utf-8")
    with pytest.raises(rv.RiskvalError, match="calculates without them"):
        rv.run(project.spec(weighted), out=project.folder / "run", render=False)


def test_bare_figures_from_a_result_without_the_weights_are_not_green(project, weighted):
    notebook = nbformat.read(kinds.model("stability").shipped_notebook(), 4)
    notebook.cells[5:] = map(
        nbformat.v4.new_code_cell,
        [
            "import riskval as rv; test = rv.stability_test([run.losses for run in loaded], rng=1)",
            "analysis.conclude('green', 'Stable.', results={'mean': test.mean})",
        ],
    )
    nbformat.write(notebook, project.folder / "ours.ipynb")
    [found] = rv.run(
        project.spec(weighted), out=project.folder / "run", render=False
    ).analyses.values()
    assert (found.status, found.caveats[-1].name) == ("amber", "weights_dropped")
