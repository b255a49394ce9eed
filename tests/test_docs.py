"""The manual's examples run, and its references agree with the code."""

import csv
import io
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import openpyxl
import polars as pl
import pytest
import typer
import yaml

import riskval as rv
from riskval import examples
from riskval.archive.stored import AnalysisOrigin, AnalysisResult, Manifest, Results
from riskval.cli.commands import app
from riskval.rendering.engines import environment, find_quarto
from riskval.spec import kinds
from riskval.spec.model import load_spec
from riskval.spec.schema import for_editors

pytestmark = pytest.mark.usefixtures("shared_work")

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]

# The files of the examples that a synthetic table can stand for.
FILES = {
    "scenarios.csv": "risk/annual_losses",
    "future.csv": "risk/futures",
    "share.csv": "risk/share",
    "claims.csv": "claims/property",
    "policies.csv": "claims/motor",
    "history.csv": "market/portfolio",
    "reconciliation.xlsx": "capital/data_checks",
    "points.csv": "parts/heavy_valuations",
    "proxy_run.csv": "capital/year_end",
    "paid.csv": "parts/triangles",
    "paths.csv": "parts/paths",
    "curve.csv": "parts/curve",
    "index.csv": "parts/equity_index",
    "motor.csv": "capital/motor_history",
    "motor_model.csv": "capital/motor_model",
    "minutes.pdf": "capital/data_checks",
}


def blocks(page, language):
    """Those that were typed. `make reference` runs the others as it writes them."""
    typed = re.sub(r"(?s)<!-- example: .*<!-- end of example -->", "", page.read_text("utf-8"))
    return re.findall(rf"^```{language}\n(.*?)^```", typed, re.DOTALL | re.MULTILINE)


def pages_with(language):
    chosen = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.stem)


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A working folder with the files that the examples name."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(1)
    parts = dict(zip(("equity", "credit", "storm"), 120 * rng.normal(size=(3, 8000)), strict=True))
    losses, scenario = sum(parts.values()), np.arange(8000)
    factors = {"before": 1, "after": 1.02, "base": 1, "equity": 1.05, "lapse": 0.99}
    runs = {name: factor * losses for name, factor in factors.items()}
    for name, run in (runs | {f"seed{n}": rng.normal(0, 100, 8000) for n in "123"}).items():
        pl.DataFrame({"scenario": scenario, "own_funds": 900 - run}).write_csv(f"{name}.csv")
    drivers = {"share_return": -parts["equity"] / 400, "interest_rate": rng.normal(0, 0.01, 8000)}
    for name in ("model", "model_2025"):
        pl.DataFrame({"own_funds": 900 - losses, **parts, **drivers}).write_csv(f"{name}.csv")
    for folder in map(Path, ("old", "new")):
        folder.mkdir()
        ids = {"Period": scenario % 1000 + 1, "EventId": scenario, "SummaryId": 1, "SampleId": 1}
        pl.DataFrame(ids | {"Loss": losses**2}).write_csv(folder / "gul_S1_splt.csv")
    Path("own_funds.csv").write_text("Item,Group,Life\nEligible own funds,880000,400000\n")
    years = np.arange(2016, 2027)
    pl.DataFrame({"Year": years, "Policies": 100 * (years - 1990)}).write_csv("book.csv")
    for name, table in FILES.items():
        Path(name).write_bytes(examples.csv_bytes(table))
    book = openpyxl.Workbook()
    for row in (["date", "amount"], ["2026-01-31", 1.5]):
        book.active.append(row)
    book.save("claims.xlsx")
    for name in ("notebooks/starter.ipynb", "reports/scope.md"):
        shutil.copy(ROOT / name, tmp_path)
    shutil.copytree(ROOT / "reports", "reports", ignore=shutil.ignore_patterns(".*"))
    Path("spec.yml").write_text(blocks(ROOT / "docs/first-report.md", "yaml")[0], "utf-8")
    return tmp_path


@pages_with("python")
def test_python_examples_run(page, desk):
    script = "\n".join(blocks(page, "python"))
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pages_with("yaml")
def test_specs_run_and_their_fragments_are_sound(page, desk):
    change = yaml.safe_load(Path("spec.yml").read_text("utf-8"))["analyses"][0]
    backtest = {"kind": "backtest", "data": "history.csv", "values": "pnl", "level": 0.99}
    for number, text in enumerate(blocks(page, "yaml")):
        keys = yaml.safe_load(text)
        if isinstance(keys, list):
            keys = {
                "analyses": [change | one if one["kind"] == "scr_change" else one for one in keys]
            }
        whole, path = "analyses" in keys, desk / f"{number}.yml"
        keys = keys if whole else {"analyses": [(backtest if "models" in keys else change) | keys]}
        path.write_text(yaml.safe_dump({"title": "Example"} | keys, sort_keys=False), "utf-8")
        found = rv.run(path, out=f"run-{number}", render=False) if whole else load_spec(path)[0]
        assert found.analyses


@pytest.mark.slow
@pages_with("sh")
def test_the_commands_run(page, desk, command):
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line)
        if program == "riskval":
            code, printed = command(*arguments)
        else:
            done = subprocess.run([sys.executable, "-m", program, *arguments], capture_output=True)
            code, printed = done.returncode, done.stderr
        assert code == 0, (line, printed)


def test_the_spec_reference_and_schema_are_those_of_the_code():
    for path, text in runpy.run_path(str(ROOT / "docs/reference.py"))["files"]().items():
        assert path.read_text("utf-8") == text, "Run `make reference`."


@pytest.mark.slow
def test_each_kinds_page_shows_what_its_example_gives():
    pages, pictures = runpy.run_path(str(ROOT / "docs/reference.py"))["kind_pages"]()
    assert {page.stem for page in pages} == set(kinds.BUILT_IN) - {"method_check", "notebook"}
    for path, text in pages.items():
        assert path.read_text("utf-8") == text, "Run `make reference`."
        headings = re.findall(r"^## (.*)", text, re.MULTILINE)
        assert headings[:2] == ["Example", "On amber or red"]
        assert headings[-2:] == ["Limits", "Method"]
    assert all(path.is_file() for path in pictures)


def test_the_schema_takes_every_example_and_refuses_a_misspelt_key():
    jsonschema.Draft202012Validator.check_schema(for_editors())
    validator = jsonschema.Draft202012Validator(for_editors())
    for path in (ROOT / "reports").glob("*.yml"):
        keys = json.loads(json.dumps(yaml.safe_load(path.read_text("utf-8")), default=str))
        validator.validate(keys)
        keys["analyses"][0]["treshold"] = 0.1
        assert not validator.is_valid(keys)


def test_every_command_option_and_stored_key_is_documented():
    commands = (ROOT / "docs/commands.md").read_text("utf-8")
    for name, command in typer.main.get_command(app).commands.items():
        assert f"`riskval {name}" in commands
        assert all(o in commands for p in command.params for o in p.opts if o.startswith("-"))
    folder = (ROOT / "docs/run-folder.md").read_text("utf-8")
    for model in (Results, AnalysisResult, Manifest, AnalysisOrigin):
        assert not [key for key in model.model_fields if f"`{key}`" not in folder]


def test_every_public_function_is_documented():
    text = (ROOT / "docs/python.md").read_text("utf-8")
    assert not [name for name in rv.__all__ if not re.search(rf"\b{name}\b", text)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    text = re.sub(r"`[^`\n]+`", "", page.read_text("utf-8"))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.slow
def test_the_root_is_a_quarto_project(tmp_path):
    if not (quarto := find_quarto()):
        pytest.skip("Quarto is not installed; put it on PATH or set QUARTO_PATH")
    for name in ("docs", "reports", "_extensions"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("_quarto.yml", "README.md", "CHANGELOG.md", ".gitignore"):
        shutil.copy(ROOT / name, tmp_path)
    subprocess.run(["git", "init", "--quiet"], cwd=tmp_path, check=True)
    subprocess.run(
        [quarto, "render"],
        cwd=tmp_path,
        env=os.environ | environment(quarto),
        check=True,
        capture_output=True,
    )
    assert (tmp_path / ".gitignore").read_bytes() == (ROOT / ".gitignore").read_bytes()
    built = [page.relative_to(ROOT).with_suffix(".html") for page in PAGES[1:]]
    for name in (*built, "index.html", "reports/examples.html", "reports/examples.pdf"):
        assert (tmp_path / "_site" / name).is_file(), name


@pytest.mark.parametrize("name", examples.names())
def test_a_csv_that_init_writes_holds_no_formula(name):
    cells = {
        cell for row in csv.reader(io.StringIO(examples.csv_bytes(name).decode())) for cell in row
    }
    assert not [c for c in cells if re.match(r"[=+@\t\r]|-(?![\d.e+-]+$)", c)]
