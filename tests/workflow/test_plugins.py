"""Kinds from other packages, and edited copies of riskval's own notebooks."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import riskval as rv

pytestmark = pytest.mark.usefixtures("shared_kernels")

PAGE = (Path(rv.__file__).parents[1] / "docs/plugins.md").read_text("utf-8")
ANALYSIS = {
    "kind": "worst",
    "data": {"file": "before.csv", "column": "own_funds", "current": 900},
    "limit": 500,
    "part": "Market",
}
# A plug-in as the released manual had it: `load`, and the rest in its notebook.
RELEASED = """
import warnings
from typing import Literal

from riskval.inputs import Source, read_table
from riskval.plugin import Analysis, Number, Text


class Lowest(Analysis):
    default_tool = "Extremes"

    kind: Literal["lowest"]
    data: Source
    column: Text
    least: Number = 0

    def load(self, base):
        warnings.warn("The reader is old.")
        return read_table(self.data, base, numbers=[self.column]).numbers[self.column]
"""
RELEASED_CELLS = [
    'id, data, column, least, currency, seed = "lowest", "run.csv", "own_funds", 0, None, 1',
    'from riskval.notebook import start; analysis = start("lowest", globals())',
    'import warnings; lowest = analysis.read().min(); warnings.warn("The fit is poor.")',
    'analysis.conclude("green" if lowest >= analysis.spec.least else "red", "It is low.")',
]


def install(site, name, version, entry_points, **files):
    """Lay out a package as pip would."""
    (info := site / f"{name}-{version}.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    (info / "entry_points.txt").write_text(f"[riskval.kinds]\n{entry_points}\n")
    for module, source in files.items():
        (site / f"{module}.py").write_text(source)
    return info


@pytest.fixture
def site(tmp_path):
    """The plug-in of the manual, installed beside three that are broken."""
    module, *cells = re.findall(r"(?ms)^```py\n(.*?)^```", PAGE)
    site = tmp_path / "site"
    install(site, "worst_case", "1.0", "worst = worst_case:Worst", worst_case=module)
    install(site, "released", "1.0", "lowest = released:Lowest", released=RELEASED)
    for name, sources in (("worst", cells), ("lowest", RELEASED_CELLS)):
        made = [nbformat.v4.new_code_cell(cell) for cell in sources]
        made[0].metadata["tags"] = ["parameters"]
        nbformat.write(nbformat.v4.new_notebook(cells=made), site / f"{name}.ipynb")
    points = "exits = exits:Kind\nodd = json:loads\npremium = exits:Kind"
    install(site, "broken", "0.3", points, exits="raise SystemExit('no licence')")
    return site


def test_a_plug_in_gives_its_report_and_is_in_the_manifest_the_cache_and_the_schema(project, site):
    env = {"PYTHONPATH": f"{site}{os.pathsep}{Path(rv.__file__).parents[1]}"}
    project.spec(ANALYSIS)

    def origin(out, *options):
        assert project.cli("run", "spec.yml", "--out", out, *options, env=env)[0] == 0
        return rv.open_run(project.folder / out).manifest.analyses["worst"]

    first = origin("a", "--renderer", "embedded", "--to", "html")
    assert (first.plugin, first.cached) == ({"worst_case": "1.0"}, False)
    html = (project.folder / "a/report.html").read_text("utf-8")
    assert f"The worst loss is EUR\N{NO-BREAK SPACE}{project.before.max():,.0f}." in html
    for words in (
        "Unconfirmed",
        "Supply 10,000",
        "largest loss simulated",
        "at the right",
    ):
        assert words in html
    assert "worst_case 1.0" in html
    assert origin("b", "--no-render").cached
    metadata = site / "worst_case-1.0.dist-info/METADATA"
    metadata.write_text(metadata.read_text().replace("1.0", "1.1"))
    assert not origin("c", "--no-render").cached
    assert "limit" in json.loads(project.cli("schema", env=env)[1])["$defs"]["Worst"]["properties"]


def test_a_plug_ins_warnings_are_kept_and_its_caveats_can_be_confirmed(project, site):
    env = {"PYTHONPATH": f"{site}{os.pathsep}{Path(rv.__file__).parents[1]}"}
    released = {"kind": "lowest", "data": "before.csv", "column": "own_funds"}
    confirmed = ANALYSIS | {"confirm": {"small_run": "The book is small."}, "tool": "Extremes"}
    project.spec(released, confirmed)
    assert project.cli("run", "spec.yml", "--out", "run", "--no-render", env=env)[0] == 0
    lowest, worst = rv.open_run(project.folder / "run").analyses.values()
    assert (lowest.status, lowest.verdict) == ("amber", "unconfirmed")
    assert [one.split("“")[1][:10] for one in lowest.warnings] == ["The reader", "The fit is"]
    assert (worst.status, worst.results["status"]) == ("green", "green")


def test_a_broken_plug_in_stops_only_its_own_analyses(project, site):
    project.spec({"kind": "exits"}, {"kind": "odd"}, name="bad.yml")
    script = (
        "import sys, riskval as rv; from riskval.spec import kinds\n"
        f"sys.path.append({str(site)!r}); rv.check({str(project.spec())!r})\n"
        "print(*kinds.survey()[1], sep='\\n')\n"
        f"try: rv.check({str(project.folder / 'bad.yml')!r})\n"
        "except rv.InputError as error: print(error)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.count("plug-in broken 0.3 is broken: SystemExit: no licence") == 2
    assert printed.count("json:loads is no subclass") == 2
    assert "'premium' of the plug-in broken 0.3 is ignored" in printed


def test_an_edited_copy_runs_with_the_specs_keys_seed_and_currency(project):
    assert project.cli("notebook", "scr_change", "ours.ipynb")[0] == 0
    assert project.cli("notebook", "scr_change", "ours.ipynb")[0] == 2
    copy = nbformat.read(project.folder / "ours.ipynb", 4)
    copy.cells.append(nbformat.v4.new_code_cell("analysis.show(f'Ours, seed {analysis.seed}.')"))
    nbformat.write(copy, project.folder / "ours.ipynb")
    keys = {key: value for key, value in project.change().items() if key != "kind"}
    analyses = {
        "shipped": project.change(),
        "copy": project.change(notebook="ours.ipynb"),
        "own": {"id": "equity", "kind": "notebook", "notebook": "ours.ipynb", "parameters": keys},
    }
    runs = [
        rv.run(project.spec(analysis, seed=7), out=project.folder / name, render=False)
        for name, analysis in analyses.items()
    ]
    assert runs[0].analyses["equity"].results == runs[2].analyses["equity"].results
    shipped, copy = (run.analyses["equity"] for run in runs[:2])
    assert shipped.model_copy(update={"edited": True, "criteria": copy.criteria}) == copy
    assert copy.criteria.keys() - shipped.criteria.keys() <= {"code"}
    for run in runs[1:]:
        text = (run.folder / "report.qmd").read_text("utf-8")
        assert "Ours, seed 7" in text
        assert "SCR (EUR)" in text.replace("&#40;", "(").replace("&#41;", ")")
        assert "ours.ipynb" in run.manifest.inputs


def test_a_copy_that_lacks_a_key_of_the_spec_is_refused(project):
    path = rv.workflow.copy_notebook("scr_change", project.folder)
    path.write_text(path.read_text("utf-8").replace("estimator = ", "older = "), "utf-8")
    assert rv.check(project.spec(project.change(notebook=path.name)))
    with pytest.raises(rv.InputError, match="has no parameter 'estimator'"):
        rv.check(project.spec(project.change(notebook=path.name, estimator="smoothed")))
