"""A validator can learn each built-in method from its notebook."""

import ast
import json
import re
from pathlib import Path

import nbformat
import papermill
import pytest

from riskval.spec import kinds

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
pytestmark = pytest.mark.parametrize("kind", [name for name in kinds.names() if name != "notebook"])


def opening(kind):
    """The prose above the parameters cell, and the names that the cell sets."""
    cells = nbformat.read(NOTEBOOKS / f"{kind}.ipynb", as_version=4).cells
    [at] = [i for i, cell in enumerate(cells) if "parameters" in cell.metadata.get("tags", [])]
    names = [statement.targets[0].id for statement in ast.parse(cells[at].source).body]
    return "\n\n".join(cell.source for cell in cells[:at]), names


def test_it_states_the_question_the_formula_and_what_decides(kind):
    labels = set(re.findall(r"^\*\*(\w+)\.\*\* \w", opening(kind)[0], re.MULTILINE))
    assert {"Question", "Formula"} <= labels
    assert labels & {"Hypotheses", "Criterion"}


def test_every_parameter_is_explained_in_the_order_of_the_cell(kind):
    prose, names = opening(kind)
    table = prose.partition("## Parameters")[2]
    rows = re.findall(r"^\| `(\w+)` \| ([^|]+) \|$", table, re.MULTILINE)
    assert [name for name, _ in rows] == names
    assert [name for name, meaning in rows if len(meaning.split()) < 4] == []


def test_papermill_finds_every_key_of_the_spec(kind):
    model, names = kinds.model(kind), opening(kind)[1]
    assert set(names) == {*model.model_fields, "seed"} - model.outside_notebook
    assert list(papermill.inspect_notebook(NOTEBOOKS / f"{kind}.ipynb")) == names


def test_it_is_stored_valid_and_without_outputs(kind):
    notebook = json.loads((NOTEBOOKS / f"{kind}.ipynb").read_text("utf-8"))
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook["cells"])
