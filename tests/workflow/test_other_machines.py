"""What another machine may change in a run, and what it may not."""

import io
import zipfile

import numpy as np
import pytest
from matplotlib.image import imsave

import riskval as rv
from riskval.archive.compare import compare
from riskval.archive.likeness import same_content
from riskval.estimators.pareto import _Likelihood
from riskval.inputs.files import access
from riskval.spec import kinds, step
from tests.workflow.test_trust import forge

pytestmark = pytest.mark.usefixtures("shared_kernels")


def as_windows_writes_it(path, old=b"", new=b""):
    out = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(out, "w") as target:
        for name in source.namelist():
            member, content = zipfile.ZipInfo(name), source.read(name)
            member.create_system = 0
            if name.endswith(".xml"):
                content = content.replace(b"\r", b"").replace(b"\n", b"\r\n").replace(old, new)
            target.writestr(member, content)
    return out.getvalue()


@pytest.mark.parametrize(
    ("kind", "gap", "differs"),
    [("premium", 7e-9, False), ("premium", 1e-5, True), ("scr_change", 7e-9, True)],
)
def test_a_figure_may_differ_by_what_its_method_allows(kind, gap, differs):
    tolerance = kinds.class_of(kind).machine_rounding
    assert bool([*compare("figures", 1120.0, 1120 * (1 + gap), "", tolerance)]) == differs


def test_a_last_digit_does_not_change_the_draws_of_a_tail_near_its_bound(monkeypatch):
    tail = _Likelihood(np.sort(np.random.default_rng(1).pareto(2, 10)), 0, 0.25)
    here = tail.draw(500, np.random.default_rng(1))
    expm1 = np.expm1
    monkeypatch.setattr(np, "expm1", lambda x: np.nextafter(expm1(x), np.inf))
    np.testing.assert_allclose(tail.draw(500, np.random.default_rng(1)), here, rtol=1e-9)


def test_word_and_excel_are_compared_by_content(project):
    folder = project.folder / "run"
    run = rv.run(project.spec(), out=folder, renderer="embedded", formats="docx,xlsx")
    change = f"{run.analyses['equity'].results['change']:.12f}"[:12].encode()
    word, book = (folder / f"report.{form}" for form in ("docx", "xlsx"))
    forge(folder, word.name, as_windows_writes_it(word))
    forge(folder, book.name, as_windows_writes_it(book, change, change + b"1"))
    assert rv.verify(folder, rerun=True).problems == ()
    forge(folder, word.name, as_windows_writes_it(word, b"8,000", b"9,000"))
    forge(folder, book.name, as_windows_writes_it(book, change, b"0.01"))
    assert [problem.split()[0] for problem in rv.verify(folder, rerun=True).problems] == [
        "report.docx",
        "report.xlsx",
    ]


def test_a_bitmap_may_differ_in_a_shade_but_not_in_a_dot():
    def png(shade):
        out = io.BytesIO()
        imsave(out, [[1, 1], [1, shade]], cmap="gray", vmin=0, vmax=1, format="png")
        return out.getvalue()

    assert same_content("a.png", png(1), png(0.95)) and not same_content("a.png", png(1), png(0))


def test_a_file_that_is_replaced_between_two_analyses_stops_the_run(project, monkeypatch):
    unread = step.unread

    def then_replaced(*arguments):
        project.table("after.csv", 1.2 * project.before, range(8000))
        return unread(*arguments)

    monkeypatch.setattr(step, "unread", then_replaced)
    spec = project.spec(project.change("first"), project.change("second"))
    with pytest.raises(rv.RunError, match=r"after\.csv changed during the run"):
        rv.run(spec, out=project.folder / "run", render=False, cache=False)
    assert access.one_version([[("a", "1")], [("a", "1"), ("b", "2")]]) == {"a": "1", "b": "2"}
