"""A team's code in place of riskval's: the report says so, and nothing of it passes unseen."""

import nbformat
import pytest

import riskval as rv
from riskval.base.resources import NOTEBOOKS
from tests.workflow.test_follow_up import page_one, run, words

pytestmark = pytest.mark.usefixtures("shared_kernels")

START = "import warnings, numpy as np\nfrom riskval.notebook import start\na = start()"
GREEN = "a.conclude('green', 'Fine.')"
NOTICE = "The method of “Change in the SCR” was edited by the team."
LOOSER = "keys = keys.model_copy(update={'threshold': 0.5})"


def copy(project, added="", to="ours.ipynb", cell="analysis.read()"):
    notebook = nbformat.read(NOTEBOOKS / "scr_change.ipynb", 4)
    own = next(one for one in notebook.cells if one.cell_type == "code" and cell in one.source)
    own.source += f"\n{added}"
    nbformat.write(notebook, project.folder / to)
    return project.change(notebook=to, threshold="2%", n_resamples=200)


def test_an_edit_is_disclosed_and_improves_no_status(project):
    first = run(project, "first", project.change(threshold="2%", n_resamples=200))
    second = run(project, "second", copy(project, f"{LOOSER}  # our policy"), previous="first")
    assert (first.status, second.status) == ("red", "green")
    assert (first.analyses["equity"].edited, second.analyses["equity"].edited) == (False, True)
    assert NOTICE in page_one(second)
    assert "Criterion changed: the method is now edited" in page_one(second)
    assert "improved" not in words(second)
    assert ["The default of riskval" in words(one) for one in (first, second)] == [True, False]
    assert f"| Added | {LOOSER} |" in words(second).partition("Appendix A")[2]

    # The same code in another file and layout is the same criterion, and other code is not.
    same = copy(project, LOOSER.replace(" = ", "  =  "), "renamed.ipynb")
    assert "no status moved" in page_one(run(project, "third", same, previous="second"))
    other = run(project, "fourth", copy(project, LOOSER.replace("0.5", "0.6")), previous="second")
    assert "the code of the team's notebook changed" in page_one(other)


def test_comments_and_defaults_are_no_edit_but_code_among_the_defaults_is(project):
    plain = copy(project, "threshold = 0.9  # for trials", cell="# The other keys")
    assert "edited" not in words(run(project, "plain", plain)).casefold()
    hidden = copy(project, "import riskval; riskval.change.x = 1", cell="# The other keys")
    assert NOTICE in page_one(run(project, "hidden", hidden))


@pytest.mark.parametrize("threshold", [None, 0.5])
def test_a_copy_that_calls_compute_has_the_standard_method(project, threshold):
    """The short form of a notebook, which the manual shows for plug-ins."""
    notebook = nbformat.read(NOTEBOOKS / "scr_change.ipynb", 4)
    at = next(n for n, cell in enumerate(notebook.cells) if "analysis.read()" in cell.source)
    edit = f"analysis.spec = analysis.spec.model_copy(update={{'threshold': {threshold}}})"
    steps = [
        "from riskval.notebook import start\nanalysis = start('scr_change', globals())",
        "loaded = analysis.read()",
        edit if threshold else "",
        "result = analysis.compute(loaded)",
        "section = analysis.present(loaded, result)",
        "analysis.record(result, section.finding, section.methods)",
    ]
    notebook.cells[at:] = map(nbformat.v4.new_code_cell, steps)
    nbformat.write(notebook, project.folder / "ours.ipynb")
    keys = {"threshold": "2%", "n_resamples": 200}
    standard = run(project, "standard", project.change(**keys)).analyses["equity"]
    ours = run(project, "ours", project.change(notebook="ours.ipynb", **keys)).analyses["equity"]
    assert (ours.edited, ours.status) == ((True, "green") if threshold else (False, "red"))
    assert ours.results["standard_error"] == standard.results["standard_error"]


def test_so_is_a_copy_that_runs_as_a_notebook_of_ones_own(project):
    copy(project, LOOSER)
    done = run(project, "run", {"kind": "notebook", "notebook": "ours.ipynb", "title": "Ours"})
    assert "The method of “Ours” was edited" in page_one(done)


def test_the_code_shown_has_no_folder_and_no_password(project):
    added = (
        "place = '/srv/clients/acme/run.csv'\ndb_password = 'hunter2'\n"
        "link = 'postgresql://ann:hunter3@db/claims'\nlogin = {'api_key': 'hunter4'}\n"
        "odbc = 'UID=ann;PWD=hunter5;'"
    )
    text = words(run(project, "run", copy(project, added)))
    assert "place = 'run.csv'" in text
    assert "hunter" not in text
    assert "acme" not in text


def test_a_changed_module_is_a_changed_criterion(project):
    own = project.own(START, "import policy", "a.conclude(policy.STATUS, 'So.')")
    (project.folder / "policy.py").write_text("STATUS = 'red'")
    run(project, "first", own)
    (project.folder / "policy.py").write_text("STATUS = 'green'")
    second = run(project, "second", own, previous="first")
    assert "the code of the team's notebook changed" in page_one(second)
    assert "improved" not in words(second)


@pytest.mark.parametrize(
    "cells",
    [
        (START, "np.exp(np.array([1000.0]))"),
        (START, "class GaveUp(Warning): ...\nwarnings.warn('overflow in the solver', GaveUp)"),
        ("import numpy as np; np.exp(np.array([1000.0]))", START),
    ],
    ids=["overflow", "a class of its own", "before the start"],
)
def test_a_warning_withholds_green_until_it_is_confirmed(project, cells):
    own = project.own(*cells, GREEN)
    found = run(project, "open", own).analyses["own"]
    assert (found.status, found.verdict) == ("amber", "unconfirmed")
    assert ["overflow" in warning for warning in found.warnings] == [True]
    confirmed = own | {"confirm": {"warning": "It concerns a figure that is not used."}}
    assert run(project, "confirmed", confirmed).status == "green"


def test_warnings_about_code_or_a_picture_do_not(project):
    cells = (
        "import warnings; warnings.warn('Soon gone.', FutureWarning)",
        START,
        "warnings.warn('Gone.', DeprecationWarning)",
        "import matplotlib.pyplot as plt; plt.subplots()[1].legend()",
    )
    found = run(project, "run", project.own(*cells, GREEN)).analyses["own"]
    assert (found.status, [caveat.name for caveat in found.caveats]) == ("green", ["picture"])


@pytest.mark.parametrize(
    "reading",
    [
        "float(open('ratio' + '.c' + 'sv').read().split()[1])",
        "__import__('polars').read_csv('ratio.csv').item()",
        "__import__('polars').read_csv(f'{x}.csv').item()",
    ],
    ids=["opened", "named", "named in part"],
)
def test_the_cache_gives_no_stale_green_for_a_file_that_was_not_listed(project, reading):
    verdict = f"a.conclude('green' if {reading} < 0.8 else 'red', 'So.')"
    spec = project.spec(project.own(START, verdict, defaults="x = 'ratio'", cache=True))
    seen = []
    for number, ratio in enumerate((0.7, 0.7, 0.9)):
        (project.folder / "ratio.csv").write_text(f"ratio\n{ratio}\n")
        done = rv.run(spec, out=project.folder / f"run{number}", render=False)
        seen.append((done.status, done.manifest.analyses["own"].cached))
    assert seen == [("green", False), ("green", True), ("red", False)]
