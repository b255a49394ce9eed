"""What reaches HTML, PDF and Word, with each renderer."""

import html
import os
import re
import shutil
import subprocess
import zipfile

import openpyxl
import pypdf
import pytest

import riskval as rv
from riskval.base.resources import REPORTS
from riskval.rendering.engines import environment, find_quarto
from riskval.spec import kinds

pytestmark = pytest.mark.usefixtures("shared_work")

TYPED = (
    "<b>x</b> {{< env HOME >}} #strong[y] $a^2$ @risk a*b*c _u_ | [bold red]z[/] `{r} 1` \\n "
    '"q" it\'s -- ... ~ // :smile: &amp; Łódź Dvořák Ελλάδα “a” ‘b’ c–d {#tbl-x}'
)
LOGO = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 30 10"><circle r="5"/></svg>'


def squeezed(text):
    return re.sub(r"\s+", "", text)


def texts(folder):
    """The visible text of each format."""

    def visible(markup):
        markup = re.sub(r"<(style|head)\b.*?</\1>", "", markup, flags=re.DOTALL)
        return html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"</(td|p|w:p)>", " ", markup)))

    found = {"html": visible((folder / "report.html").read_text("utf-8"))}
    found["pdf"] = " ".join(p.extract_text() for p in pypdf.PdfReader(folder / "report.pdf").pages)
    if (folder / "report.docx").exists():
        with zipfile.ZipFile(folder / "report.docx") as word:
            found["docx"] = visible(word.read("word/document.xml").decode())
    return found


def test_users_text_stays_text(project, renderer):
    (project.folder / "logo.svg").write_text(LOGO)
    odd = "_$x$ <i>{{< a >}}"
    file = "a $b$ @c {d}.csv"
    (project.folder / file).write_text(f"year,scr,{odd}\n2025,1,2\n2026,2,3\n")
    drift = {
        "kind": "model_drift",
        "history": file,
        "period": "year",
        "scr": "scr",
        "benchmarks": [odd],
    }
    own = project.own(
        "from riskval.notebook import start; a = start()",
        "a.table({'Head ' + x[:40]: ['1. cell']}, 'Caption ' + x); a.show('- Parameter ' + x)",
        "a.conclude('green', 'Fine.')",
        parameters={"x": TYPED},
        title=f"Heading {TYPED}",
    )
    spec = project.spec(
        own,
        drift,
        title=f"1. Title {TYPED}",
        entity=f"Entity {TYPED}",
        commentary=f"# Words {TYPED}\n::: {{.callout-note}}\n```{{python}}\n漢",
        findings=[{"title": "F", "severity": "high", "owner": "O", "detail": f"Detail {TYPED}"}],
        logo="logo.svg",
        colour="#c00",
    )
    options = "--renderer", renderer, "--to", "html,pdf,docx", "--out", "run {x} é"
    code, printed = project.cli("run", spec, *options)
    assert code == 0, printed
    assert f"1. Title {TYPED}" in printed
    assert "U+6F22" in printed
    leads = "1. Title", "Entity", "Heading", "# Words", "Detail", "Caption", "- Parameter"
    short = f"Head {TYPED[:40]}", "1. cell", odd, file, "::: {.callout-note} ```{python}", "U+6F22"
    for form, text in texts(project.folder / "run {x} é").items():
        for wanted in (*(f"{lead} {TYPED}" for lead in leads), *short):
            assert squeezed(wanted) in squeezed(text), (form, wanted)
        assert ("漢" in text) == (form != "pdf")
    figure = (project.folder / "run {x} é/figures/model_drift-drift.svg").read_text("utf-8")
    assert f"Against {odd}" in html.unescape(figure)


def test_the_pdf_is_a4_and_archival_and_the_html_stands_alone(finished, renderer):
    run = rv.run(finished.folder / "spec.yml", out=finished.folder / "new", renderer=renderer)
    pdf = pypdf.PdfReader(run.reports["pdf"])
    assert [round(float(x)) for x in pdf.pages[0].mediabox[2:]] == [595, 842]
    assert b"pdfaid:part>2" in run.reports["pdf"].read_bytes()
    first = squeezed(pdf.pages[0].extract_text())
    for words in (
        "Alpha SE",
        "31 December 2026",
        "Amber",
        "would settle it",
        "Contents",
        "Page 1 of",
    ):
        assert squeezed(words) in first
    page = run.reports["html"].read_text("utf-8")
    assert not re.findall(r'(?:src|href)="(?!data:|#)|<script|url\(', page)

    # Both renderers give the same sections, numbers, captions and references.
    ours, reference = texts(run.folder), texts(finished.folder / "run")
    for form in ours:
        own, other = (
            re.sub(r"Run.{10,30}UTC", "", squeezed(one[form])) for one in (ours, reference)
        )
        assert own == other
    assert "Table3testsbothclaims" in squeezed(ours["pdf"])


def test_a_run_folder_is_a_quarto_project(finished):
    if not (quarto := find_quarto()):
        pytest.skip("Quarto is not installed; put it on PATH or set QUARTO_PATH")
    run = rv.run(finished.folder / "spec.yml", out=finished.folder / "new", render=False)
    subprocess.run(
        [quarto, "render"],
        cwd=run.folder,
        env=os.environ | environment(quarto),
        check=True,
        capture_output=True,
    )
    assert all("would settle it" in " ".join(text.split()) for text in texts(run.folder).values())


def test_a_plain_notebooks_long_table_breaks_with_its_header(project):
    cells = (
        "import pandas as pd, matplotlib.pyplot as plt",
        "pd.set_option('display.max_rows', None); pd.DataFrame({'Heading': range(1000, 1120)})",
        "plt.plot([1, 2]);",
    )
    spec = project.spec(project.own(*cells))
    run = rv.run(spec, out=project.folder / "run", renderer="embedded", formats="pdf")
    pages = [page.extract_text() for page in pypdf.PdfReader(run.reports["pdf"]).pages]
    holding = [text for text in pages if re.search(r"\b1(0\d|1[01])\d\b", text)]
    assert len(holding) >= 3
    assert all("Heading" in text for text in holding)
    assert (run.status, len(list(run.folder.glob("figures/*.png")))) == ("not_evaluated", 1)
    assert not (project.folder / ".riskval").exists()  # a user's notebook is not cached


def test_an_earlier_run_shows_how_each_finding_moved(finished):
    finding = {"title": "Rerun", "severity": "high", "owner": "CRO", "due": "2026-01-31"}
    then = finished.spec(finished.change(), findings=[finding, finding | {"title": "Lost"}])
    rv.run(then, out=finished.folder / "then", render=False)
    finished.table("after.csv", 1.5 * finished.before, range(8000))
    analyses = finished.change(), finished.change("more", entity="Beta")
    now = finished.spec(*analyses, previous="then", findings=[finding], valuation_date="2026-12-31")
    run = rv.run(now, out=finished.folder / "now", render=False, jobs=2)
    text = (run.folder / "report.qmd").read_text("utf-8")
    for words in (
        "1 status worsened",
        "| Worse |",
        "New in this report",
        "is overdue",
        "| Dropped",
    ):
        assert words in text
    assert re.search(r"^# 2\s+Beta", text, re.MULTILINE)


def assert_fit_for_a_board(text):
    # "nan", reprs, paths, and markup that was not resolved.
    stray = r"\b(nan|NaN|inf|None|np\.float64|dtype)\b|/tmp/|&#\d|@(tbl|fig)-|\*\*"
    assert not re.findall(stray, text)


@pytest.mark.slow
def test_the_annual_template_holds_every_kind_and_renders(tmp_path, renderer):
    spec = rv.init(tmp_path / "annual", template="annual")
    run = rv.run(
        spec, out=tmp_path / "run", renderer=renderer, formats="html,pdf,docx,xlsx", jobs=2
    )
    cells = [c for sheet in openpyxl.load_workbook(run.reports["xlsx"]) for r in sheet for c in r]
    words = [c.value for c in cells if c.data_type == "s" and c.alignment.horizontal == "right"]
    assert not [text for text in words if re.search(r"\d\.\d(?!.*%)", text)]
    p_value = run.analyses["market"].results["p_value"]
    assert pytest.approx(p_value, rel=1e-15) in [c.value for c in cells if c.data_type == "n"]
    assert {a.kind for a in run.analyses.values()} == set(kinds.names()) - {"method_check"}
    for text in texts(run.folder).values():
        assert_fit_for_a_board(text)
        assert "synthetic data" in text
        assert all(squeezed(a.headline) in squeezed(text) for a in run.analyses.values())


@pytest.mark.parametrize(
    "name",
    sorted(p.stem for p in REPORTS.glob("*.yml") if p.stem not in ("annual", "method_check")),
)
@pytest.mark.slow
def test_each_example_spec_runs_as_it_stands(tmp_path, name):
    spec = shutil.copy(REPORTS / f"{name}.yml", tmp_path)
    run = rv.run(spec, out=tmp_path / "run", renderer="embedded")
    assert run.results.synthetic
    stored, original = (rv.check(path).steps for path in (run.folder / "spec.yml", spec))
    assert [step.parameters for step in stored] == [step.parameters for step in original]
    for text in texts(run.folder).values():
        assert_fit_for_a_board(text)


def test_the_pdf_numbers_and_cites_its_tables_and_figures_as_the_html_does(project):
    """Pandoc converts the PDF's source in two halves, and the HTML whole."""
    changes = [project.change(name, n_resamples=200) for name in ("first", "second", "third")]
    run = rv.run(project.spec(*changes), out=project.folder / "run", renderer="embedded")
    pdf = " ".join(page.extract_text() for page in pypdf.PdfReader(run.reports["pdf"]).pages)
    page = re.sub("<[^>]*>", "", run.reports["html"].read_text("utf-8"))
    in_pdf, in_html = (re.findall(r"(Table|Figure)\s+(\d+)(:?)", text) for text in (pdf, page))
    assert in_pdf == in_html
    assert sum(not colon for _, _, colon in in_pdf) >= 6
