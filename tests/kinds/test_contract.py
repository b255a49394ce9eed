"""Every kind keeps the contract, and nothing outside its folder knows of it."""

import ast
import json
from pathlib import Path

import pytest

import riskval as rv
from riskval.base.caveats import Collector, collecting_all
from riskval.base.result import Bundle, Rated
from riskval.spec import kinds
from riskval.spec.method import Streams
from riskval.testing import check_kind
from tests.every_kind import EXAMPLES

PACKAGE = Path(rv.__file__).parent
CORE = "archive base cli execution inputs rendering report spec system workflow"
# A command for one kind; the tools of Article 242; and what earlier releases stored.
MAY_NAME_KINDS = {"cli/quick.py", "report/coverage.py", "archive/migration.py"}


@pytest.mark.parametrize("kind", EXAMPLES)
def test_it_keeps_the_contract(kind, shared_kernels):
    check_kind(kind)


def test_the_core_names_no_kind():
    # "notebook" is also a key, and the word for any notebook.
    names = {*kinds.BUILT_IN} - {"notebook"}
    found = {
        (path.relative_to(PACKAGE).as_posix(), node.value)
        for package in CORE.split()
        for path in (PACKAGE / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and node.value in names
    }
    # A register's key `sensitivity` is no kind.
    found -= {("spec/registers.py", "sensitivity")}
    assert {file for file, _ in found} == MAY_NAME_KINDS, found


def withheld(result):
    """The same result as if it had been calculated with a caveat open."""
    old = rv.Caveat("old", "It is old.")
    for one in vars(result).values() if isinstance(result, Bundle) else [result]:
        if isinstance(one, Rated):
            vars(one)["warnings"] = (old,)
            one.__post_init__()
        elif hasattr(one, "warnings"):
            vars(one)["warnings"] = (old,)
    return result


@pytest.mark.parametrize(
    "kind", sorted(EXAMPLES.keys() - {"review", "method_check", "model_drift"})
)
def test_a_withheld_green_is_worded_by_its_figures_and_is_not_green(kind):
    analysis = kinds.model(kind).model_validate(EXAMPLES[kind].at("green"))
    with collecting_all(Collector()):
        data = analysis.load(Path())
        result = analysis.compute(data, Streams(kind))
    green = analysis.presentation_of(data, result, "EUR").finding
    finding = analysis.presentation_of(data, withheld(result), "EUR").finding
    assert (result.status, finding.status, finding.verdict) == ("amber", "amber", "Unconfirmed")
    assert finding.headline == f"{green.headline} An open caveat leaves this unconfirmed."
    assert "It is old." in str(result) and "status green" not in str(result)


@pytest.mark.parametrize("kind", EXAMPLES)
def test_its_notebook_shows_the_method_and_imports_only_public_names(kind):
    public = set((PACKAGE.parent / "tests/data/public_api.txt").read_text("utf-8").splitlines())
    cells = json.loads(kinds.model(kind).shipped_notebook().read_bytes())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    assert "analysis.compute" not in code
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("riskval."):
            assert {f"{node.module}.{one.name}" for one in node.names} <= public
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            home = {"rv": "riskval", "premium": "riskval.premium", "change": "riskval.change"}
            assert node.value.id not in home or f"{home[node.value.id]}.{node.attr}" in public
