"""What a user's own notebook hands to the report."""

import nbformat
import pytest

import riskval as rv
from riskval.execution.outputs import collect, shown, teaching_tag
from riskval.report import Figure, Table

pytestmark = pytest.mark.usefixtures("shared_kernels")

CELLS = (
    "import warnings, pandas as pd, polars as pl, matplotlib.pyplot as plt\n"
    "from riskval.notebook import start\n"
    "a = start()",
    "a.table(pd.DataFrame({'Ratio': [0.5, None], 'Count': [1200, -3]}, [2025, 2026]), 'Pandas.')\n"
    "a.table(pl.DataFrame({'Name': ['x', None], 'Amount': [1234.56, 2.0]}), 'Polars.', decimals=1)",
    "figure, ax = plt.subplots(); ax.plot([1, 2]); a.figure(figure, 'A line.')",
    "warnings.warn('Thin data.')",
    "a.conclude('amber', 'Close.', results={'x': x, 'draw': a.rng().random(), 'seed': a.seed})",
)


def test_tables_figures_warnings_parameters_and_status_reach_the_run(project):
    values = {"limit": 0.5, "name": "NO", "years": [2025, 2026], "code": "007"}
    analysis = project.own(*CELLS, parameters={"x": values}, inputs=["before.csv"], cache=True)
    spec = project.spec(analysis, seed=5)
    run = rv.run(spec, out=project.folder / "run", render=False)
    own = run.analyses["own"]
    assert own.status == "amber"
    assert own.warnings == ("The calculation gave a warning: “Thin data”. Find its cause.",)
    assert (own.results["x"], own.results["seed"]) == (values, 5)
    assert set(run.manifest.inputs) == {"own.ipynb", "before.csv"}

    blocks = collect(nbformat.read(run.folder / "notebooks/own.ipynb", 4)).blocks
    assert [type(block) for block in blocks] == [Table, Table, Figure]
    assert blocks[0].rows == [["2025", "0.5000", "1,200"], ["2026", "–", "−3"]]
    assert blocks[1].rows == [["x", "1,234.6"], ["–", "2.0"]]

    assert rv.verify(run.folder, rerun=True).ok
    again = rv.run(spec, out=project.folder / "again", render=False)
    assert again.manifest.analyses["own"].cached


def test_a_notebook_that_reads_an_unlisted_table_is_not_cached(project):
    cells = (
        "from riskval.notebook import start; from riskval.inputs import Source, read_table",
        "a = start(); read_table(Source(file='after.csv'), '.', numbers=['own_funds'])",
        "a.conclude('green', 'Fine.')",
    )
    run = rv.run(
        project.spec(project.own(*cells, cache=True)), out=project.folder / "run", render=False
    )
    assert "after.csv" in run.manifest.inputs
    assert not (project.folder / ".riskval").exists()


def test_a_teaching_cell_of_any_release_stays_out_of_the_report_until_it_is_edited():
    cell = {"cell_type": "markdown", "source": ["How the method works."], "metadata": {}}
    cell["metadata"]["tags"] = [teaching_tag(cell)]
    edited = cell | {"source": ["How we apply the method."]}
    assert [one.text for one in shown({"cells": [cell, edited]})] == ["How we apply the method."]
