"""What the board reads is in sentences, and holds nothing that is meant for the software."""

import ast
import html
import re
from pathlib import Path

import pytest
from matplotlib import pyplot

import riskval as rv
from riskval.report import plots
from riskval.report.finding import what_was_seen

PACKAGE = Path(rv.__file__).parent
SNAPSHOTS = sorted((PACKAGE.parent / "tests" / "kinds").glob("*/snapshots/*.txt"))
A_KEY = re.compile(r"(?<!\w)'[a-z_]+['\:]|\bthe spec\b|\.(json|yml)\b")


def test_every_headline_is_a_sentence_and_no_advice_names_a_key():
    assert len(SNAPSHOTS) > 60
    for path in SNAPSHOTS:
        lines = dict(re.findall(r"(?m)^(Headline|Result|Next step): (.*)", path.read_text("utf-8")))
        assert re.fullmatch(r"[A-Z0-9“]\S* (\S+ ){3,}\S+\.", lines["Headline"].replace("\xa0", " "))
        assert not A_KEY.search(" ".join(lines.values())), path


def test_no_caveat_names_a_key_in_the_sentence_that_page_one_shows():
    checked = 0
    for path in PACKAGE.rglob("*.py"):
        # There, what was seen is put in front of each message.
        if path.name == "facts.py":
            continue
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_caveat = isinstance(call, ast.Call) and getattr(call.func, "id", "") == "Caveat"
            if is_caveat and len(call.args) > 1 and not call.keywords:
                parts = getattr(call.args[1], "values", [call.args[1]])
                text = "".join(p.value if isinstance(p, ast.Constant) else "X" for p in parts)
                # A message that opens with a sentence made elsewhere cannot be judged here.
                if not text.startswith("X "):
                    assert not A_KEY.search(what_was_seen(rv.Caveat("any", text))), (path, text)
                    checked += 1
    assert checked > 50


@pytest.mark.parametrize(
    "seen", ["It is 1.5 times that.", "In “St. Gallen” and 'No. Of claims', the model's is zero."]
)
def test_what_was_seen_is_the_first_sentence(seen):
    assert what_was_seen(rv.Caveat("any", f"{seen} Set 'scale'.")) == seen


@pytest.mark.usefixtures("shared_kernels")
def test_page_one_has_no_key_no_caveats_name_and_no_overruled_advice(project):
    same = {"file": "before.csv", "column": "own_funds", "current": 1000}
    judged = {"status": "green", "reason": "It was approved."}
    spec = project.spec(
        project.change(id="same", before=same, after=same),
        project.change(id="judged", threshold="0.1%", judgement=judged),
        project.change(id="owned", threshold="0.1%"),
        findings=[{"title": "Apply", "severity": "high", "owner": "CRO", "analysis": "owned"}],
    )
    run = rv.run(spec, out=project.folder / "run", render=False)
    text = html.unescape((run.folder / "report.qmd").read_text("utf-8"))
    page_one, _, rest = text.partition("{.contents}")
    assert "The two runs are identical in every scenario." in page_one
    assert not re.search(r"identical.{1,5}runs|confirm\b|Check that", page_one)
    assert "(high severity)" in page_one and page_one.count("an owner") == 1
    sections = dict(re.findall(r"(?s)\{#analysis-(\w+)\}(.*?)\n:::\n", rest))
    assert "Next step" in sections["owned"] and "Next step" not in sections["judged"]


def test_a_users_figure_grows_to_hold_its_labels():
    figure, ax = pyplot.subplots(figsize=(4, 2))
    ax.set_xlabel("A label\nof four\nlines\nin all")
    svg = plots.finish(figure, "own", "Own.").content
    pyplot.close(figure)
    height = float(re.search(r'height="([\d.]+)pt"', svg)[1])
    baseline = float(re.search(r"<!-- in all -->\s*<g[^>]*translate\([\d.]+ ([\d.]+)", svg)[1])
    assert 144 < baseline < height


def test_a_tall_figure_is_narrowed_to_fit_on_a_page():
    figure, _ = pyplot.subplots(figsize=(4, 12))
    shown = plots.finish(figure, "own", "Own.")
    pyplot.close(figure)
    wide, high = map(float, re.search(r'viewBox="0 0 (\S+) (\S+)"', shown.content).groups())
    # The text is 165 mm wide and 255 mm high.
    assert 150 < 165 * shown.width / 100 * high / wide < 220
