"""What makes a report a pack: control, opinion, chapters, the brief, Excel and Word."""

import html
import io
import json
import re
import zipfile

import docx
import nbformat
import numpy as np
import openpyxl
import pypdf
import pytest
from docx.shared import Pt
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import riskval as rv
from riskval.rendering.office import repacked
from riskval.report import Table, markdown, prose
from tests.workflow.test_rendering import TYPED, squeezed, texts

pytestmark = pytest.mark.usefixtures("shared_kernels")

ALL = "html,pdf,docx,xlsx,brief"
CHAPTER = """\
# Scope {{< env HOME >}}

We **did** test <script>alert(1)</script> and `{python} 1 + 1`, see [the law](https://example.org/a).

### Skipped a level

1. First
   - Inner $x^2$

```{=typst}
#read("/secret.txt")
```

```{python}
open("ran.txt", "w")
```

{{< include secret.txt >}}

::: {.callout-note}
@fig-none
:::

| Part | Amount |
|---|--:|
| =1+1 | 1,234.50 |

: Our parts

![Our picture](images/a%20b.png)
"""


def pages(path):
    return [squeezed(page.extract_text()) for page in pypdf.PdfReader(path).pages]


def cells(path):
    return [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]


def chapter(project, text=CHAPTER):
    (project.folder / "images").mkdir()
    Image.new("RGB", (300, 100), "navy").save(project.folder / "images/a b.png")
    (project.folder / "secret.txt").write_text("SECRET")
    (project.folder / "scope.md").write_text(text, encoding="utf-8")
    return ["scope.md"]


def test_control_opinion_and_chapters_reach_every_output_as_typed(finished, renderer):
    (finished.folder / "end.md").write_text("No heading here.")
    Image.new("RGB", (300, 100), "teal").save(finished.folder / "logo.jpg")
    spec = finished.spec(
        document={"version": "=1.2", "draft": True, "author": f"Author {TYPED}"}
        | {"date": "2027-02-15", "classification": "Secret <b>$x$"},
        logo="logo.jpg",
        opinion={"statement": f"Fit {TYPED}", "decision": "- Approve it."},
        chapters=[*chapter(finished), {"file": "end.md", "place": "after"}],
        sign_off=["Validator", {"role": "CRO", "name": f"Name {TYPED}"}],
    )
    run = rv.run(spec, out=finished.folder / "new", renderer=renderer, formats=ALL)
    wanted = [
        *(f"{lead} {TYPED}" for lead in ("Author", "Fit", "Name")),
        *("15 February 2027", "- Approve it.", "1 Scope {{< env HOME >}}", "3 End"),
        "We did test <script>alert(1)</script> and {python} 1 + 1",
        *("the law (https://example.org/a)", "Inner $x^2$", '#read("/secret.txt")'),
        *("{{< include secret.txt >}}", "::: {.callout-note} @fig-none", "=1+1", ": Our picture"),
    ]
    for form, text in texts(run.folder).items():
        assert not [words for words in wanted if squeezed(words) not in squeezed(text)], form
        assert text.index("Opinion of the") < text.index("Every result")
        assert text.count("SCR is the solvency capital requirement") == 1
        assert "SECRET" not in text
    assert not list(finished.folder.rglob("ran.txt"))
    for page in (*pages(run.reports["pdf"]), *pages(run.reports["brief"])):
        assert all(mark in page for mark in ("DRAFT", "Secret<b>$x$", "Version=1.2"))
    assert squeezed(f"Fit {TYPED}") in pages(run.reports["brief"])[0]
    assert b"pdfuaid:part>1" in run.reports["pdf"].read_bytes()
    page = run.reports["html"].read_text("utf-8")
    assert "<script" not in page and 'href="#analysis-equity"' in page
    levels = [int(level) for level in re.findall(r"<h(\d)", page)]
    assert np.diff(levels).max() == 1
    found = cells(run.reports["xlsx"])
    assert {"=1+1", 1234.5} <= {cell.value for cell in found}
    assert not [cell for cell in found if cell.data_type == "f"]

    assert {"scope.md", "images/a b.png"} <= set(run.manifest.inputs)
    assert rv.verify(run.folder).ok
    Image.new("RGB", (300, 100), "red").save(finished.folder / "images/a b.png")
    assert not rv.verify(run.folder).ok


def test_no_opinion_is_written_for_the_team(finished):
    for text in texts(finished.folder / "run").values():
        assert "Opinion" not in text and "DRAFT" not in text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# A\n\n![x](missing.png)", r"scope.md, line 3: .*missing.png"),
        ("# A\n\n![x](https://example.org/a.png)", "line 3: .* is an address"),
        ("# A\n\n![x](secret.txt)", "line 3: .*secret.txt"),
        (" \n", "scope.md is empty"),
    ],
)
def test_a_faulty_chapter_is_named_with_its_line(project, text, message):
    with pytest.raises(rv.InputError, match=message):
        rv.check(project.spec(chapters=chapter(project, text)))


@pytest.mark.parametrize(
    ("text", "kept", "warning"),
    [
        (
            "| a | b |\n|-|-|\n| P(A|B) | 0.5 | LOST |",
            "B) | 0.5 | LOST",
            "line 3: The row has more",
        ),
        ("See [1].\n\n[1]: Gaigall\n\n[Note]: unaudited", "[Note]: unaudited", None),
        ("See [1].\n\n[1]: https://example.org", "1 (https://example.org)", None),
        ("---\nauthor: Me\n---\n\n# Scope\n\nText.", "Text.", "does not print 'author'"),
        ("---\ntitle: Work\ntags:\n  - a\n---\nText.", "Text.", "does not print 'tags'"),
        ("Text[^a].\n\n[^a]: Unaudited.", "[^chapter_1_0]: Unaudited.", None),
        ("Text.\n\n[^a]: Never cited.", "[^a]: Never cited.", None),
        ("| a |\n|-|\n| 1[^a] |\n\n[^a]: Unaudited.", "1 (Unaudited.)", None),
    ],
)
def test_a_chapter_loses_nothing_silently(project, text, kept, warning):
    plan = rv.check(project.spec(chapters=chapter(project, text)))
    [found] = plan.chapters
    assert kept in html.unescape("".join(markdown.block(one, "0", 1) for one in found.blocks))
    assert [warning in one for one in plan.warnings] == ([True] if warning else [])


def test_a_table_too_wide_for_the_page_is_cut_into_several():
    header = [f"Category {number}" for number in range(16)]
    table = Table("wide", "Wide.", header, [["-1,234.56"] * 16])
    heads = [line for line in markdown.block(table, "0", 1).splitlines() if "Category" in line]
    names = [line.strip("| ").split(" | ") for line in heads]
    assert len(names) > 1 and {own[0] for own in names} == {"Category 0"}
    assert [name for own in names for name in own[1:]] == header[1:]


@given(st.text("ab1. \n#*_`<>{}[]()!$@:|-=\\~&", max_size=60))
def test_no_mark_of_the_teams_reaches_the_renderer(text):
    for block in prose.parse(text, lambda source, line: None):
        written = re.sub(
            r"\{\.(em|strong|unlisted)\}|\{#tbl-.*\}", "", markdown.block(block, "0", 1)
        )
        assert not re.search(r"[`<$@{}]|:::", written.replace("{.brace}", ""))


def test_markdown_in_a_users_notebook_appears(project):
    own = project.own("from IPython.display import Markdown; Markdown('Shown *here*.')")
    notebook = nbformat.read(project.folder / "own.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_markdown_cell("## Our view\n\nIt <b>holds</b>."))
    nbformat.write(notebook, project.folder / "own.ipynb")
    run = rv.run(project.spec(own), out=project.folder / "run", renderer="embedded")
    for text in texts(run.folder).values():
        assert all(w in squeezed(text) for w in ("Shownhere.", "Ourview", "It<b>holds</b>."))


def test_the_brief_keeps_the_gravest_findings_on_two_pages(finished):
    findings = [
        {"title": f"Finding {n} " * 8, "severity": "high" if n == 77 else "low", "owner": "CRO"}
        for n in range(80)
    ]
    words = "Many words. " * 700
    spec = finished.spec(findings=findings, opinion={"statement": words}, commentary=words)
    run = rv.run(spec, out=finished.folder / "new", renderer="embedded", formats="brief")
    found = pages(run.reports["brief"])
    assert len(found) <= 2
    assert all(w in "".join(found) for w in ("Finding77", "(seethereport)", "furtherpoints"))


def test_the_workbook_has_every_table_with_unrounded_figures(finished):
    run = rv.run(finished.folder / "spec.yml", out=finished.folder / "new", formats="xlsx")
    captions = re.findall(r"\{#tbl-", (run.folder / "report.qmd").read_text("utf-8"))
    names = openpyxl.load_workbook(run.reports["xlsx"]).sheetnames
    assert [n for n in names if "Table" in n] == [f"Table {n + 1}" for n in range(len(captions))]
    values = [cell.value for cell in cells(run.reports["xlsx"]) if cell.data_type == "n"]
    results = run.analyses["equity"].results
    for key in ("before", "after", "change", "low", "high", "p_material"):
        assert pytest.approx(results[key], rel=1e-15) in values, key


def test_word_takes_the_firms_template_and_keeps_the_statuses(finished, renderer):
    firm = docx.Document()
    firm.styles["Heading 1"].font.size = Pt(31)
    firm.sections[0].header.paragraphs[0].text = "The firm's letterhead"
    firm.add_paragraph("Text of the template")
    firm.save(finished.folder / "firm.docx")
    spec = finished.spec(word_template="firm.docx", document={"draft": True})
    run = rv.run(spec, out=finished.folder / "new", renderer=renderer, formats="docx")
    made = docx.Document(run.reports["docx"])
    assert made.styles["Heading 1"].font.size == Pt(31)
    assert made.sections[-1].header.paragraphs[0].text == "The firm's letterhead"
    assert all(word in made.sections[-1].footer._element.xml for word in ("DRAFT", '"PAGE"'))
    assert "FCE9BF" in made.styles["Status amber"].element.xml
    with zipfile.ZipFile(run.reports["docx"]) as parts:
        body = parts.read("word/document.xml").decode()
    assert all(mark in body for mark in ('"StatusAmber"', "TOC \\o", '<w:jc w:val="right"'))
    assert "Text of the template" not in body

    (finished.folder / "firm.docx").write_text("not Word")
    with pytest.raises(rv.InputError, match=r"firm\.docx is no Word document"):
        rv.check(spec)


def test_a_template_from_a_german_word_keeps_its_styles_together(finished, renderer):
    firm, saved = docx.Document(), io.BytesIO()
    firm.save(saved)
    ids = {b"Normal": b"Standard", b"Heading1": b"berschrift1", b"Caption": b"Beschriftung"}
    pattern = rb'((?:styleId|basedOn w:val|next w:val)=")(Normal|Heading1|Caption)"'
    german = repacked(
        saved.getvalue(), lambda xml: re.sub(pattern, lambda m: m[1] + ids[m[2]] + b'"', xml)
    )
    (finished.folder / "firm.docx").write_bytes(german)
    spec = finished.spec(word_template="firm.docx")
    run = rv.run(spec, out=finished.folder / "new", renderer=renderer, formats="docx")
    made = docx.Document(run.reports["docx"])
    for name in ("Compact", "Table Caption", "Image Caption", "toc 1", "Small Print"):
        assert made.styles[name].base_style.style_id == "Standard", name
    used = set(re.findall(r'<w:pStyle w:val="([^"]+)"', made.element.xml))
    assert "berschrift1" in used and used <= {style.style_id for style in made.styles}
    assert any("Validation report" in one.text for one in made.paragraphs[:2])


def test_the_site_marks_a_superseded_report_whichever_comes_first(finished):
    spec = finished.spec(document={"version": "2", "supersedes": "run"})
    run = rv.run(spec, out=finished.folder / "new", renderer="embedded")
    assert "Supersedes" in texts(run.folder)["html"]
    site = finished.folder / "site"
    assert "Superseded" not in rv.publish(run.folder, to=site).read_text("utf-8")
    index = rv.publish(finished.folder / "run", to=site).read_text("utf-8")
    marked = [row for row in index.split("<tr>") if "Superseded" in row]
    [row] = marked
    assert "Alpha SE" in row and ">version 2</a>" in row


def test_two_runs_of_one_spec_are_told_apart_and_each_download_has_its_own_name(finished):
    second = rv.run(
        finished.folder / "spec.yml",
        out=finished.folder / "new",
        parameters={"threshold": "20%"},
        renderer="embedded",
    )
    site = finished.folder / "site"
    index = rv.publish([second.folder, finished.folder / "run"], to=site).read_text("utf-8")
    rows = re.findall(r"<tr><td.*", index)
    assert len(rows) == 2 and "threshold of 20%" in rows[0] and "threshold of 5%" in rows[1]
    downloads = {site / path for path in re.findall(r'href="(reports/[^"]+)"', index)}
    assert len({path.name for path in downloads}) == len(downloads) == 5
    for path in (path for path in downloads if path.suffix == ".pdf"):
        assert path.read_bytes() == (path.parent / "report.pdf").read_bytes()


def test_provenance_is_one_table_and_the_run_folder_has_the_detail(finished):
    appendix = (finished.folder / "run/report.qmd").read_text("utf-8").partition("{#provenance}")[2]
    assert appendix.count("{#tbl-") == 1 and "before.csv" in appendix
    detail = json.loads((finished.folder / "run/provenance.json").read_bytes())["equity"][0]
    assert detail["sha256"] == rv.open_run(finished.folder / "run").manifest.inputs["before.csv"]
    assert (detail["rows"], "own_funds" in str(detail["details"])) == (8000, True)
