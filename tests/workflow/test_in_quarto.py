"""riskval inside a Quarto project of the user's own."""

import os
import re
import shutil
import subprocess
import sys

import pytest

import riskval as rv
from riskval.base.resources import THEME
from riskval.rendering.engines import environment, find_quarto, version_of
from tests.workflow.test_rendering import squeezed, texts

pytestmark = pytest.mark.skipif(
    not find_quarto(), reason="Quarto is not installed; put it on PATH or set QUARTO_PATH"
)
OWN = """\
---
title: Our report
subtitle: Our subtitle
kicker: OUR KICKER
abstract: Our abstract
author: The validators
date: 2027-02-15
toc: true
number-sections: true
format: {riskval-html: default, riskval-typst: default, riskval-docx: default}
---

# Opening

```python
x = 1
```
"""


def quarto(folder, *arguments):
    env = os.environ | environment(find_quarto()) | {"QUARTO_PYTHON": sys.executable}
    done = subprocess.run([find_quarto(), *arguments], cwd=folder, env=env, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_quarto_add_gives_a_theme_that_honours_quartos_keys(tmp_path):
    shutil.copytree(THEME, tmp_path / "repository/_extensions/riskval")
    (own := tmp_path / "own").mkdir()
    # For a callout, Quarto 1.7 downloads a package.
    recent = [*map(int, version_of(find_quarto()).split(".")[:2])] >= [1, 9]
    (own / "report.qmd").write_text(
        OWN + ("\n::: {.callout-note}\nMind.\n:::\n" if recent else "\nMind.")
    )
    (own / "_brand.yml").write_text("color: {primary: '#7a1f5c'}")
    (own / "_quarto.yml").write_text("project: {type: default}")
    quarto(own, "add", tmp_path / "repository", "--no-prompt")
    quarto(own, "render", "report.qmd")
    for form, text in texts(own).items():
        ours = "Our subtitle", "OUR KICKER", "Our abstract"
        for words in (*ours, "The validators", "2027-02-15", "x = 1", "Mind."):
            assert squeezed(words) in squeezed(text), (form, words)
        assert re.search(r"1\.?Opening", squeezed(text))
        assert text.count("Opening") == (1 if form == "docx" else 2)  # Word fills its contents
    assert "7a1f5c" in (own / "report.html").read_text("utf-8").lower()
    assert b"SourceSansPro" in (own / "report.pdf").read_bytes()


@pytest.mark.slow
def test_the_template_renders_prose_floats_and_results_with_a_parameter(tmp_path):
    document = rv.init(tmp_path, template="quarto")
    quarto(tmp_path, "render", document.name, "-P", "threshold:0.2", "--no-execute-daemon")
    for text in map(squeezed, texts(tmp_path).values()):
        for words in (
            *("against a threshold of 20%", "Green", "Table 1 gives"),
            "The expected shortfall at 99% is",
        ):
            assert squeezed(words) in text
        assert re.search(r"asFigure\dis", text)
        assert not re.search(r"Unabletodisplay|\?@|standard_error", text)
