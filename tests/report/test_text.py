"""Escaping, checked by Pandoc's own reader, and the printing of numbers."""

import json
import subprocess
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskval.rendering.engines import find_pandoc
from riskval.report import markdown, numbers, plots

PIECES = [
    *"\\`*_{}[]()<>#+-.!$&@^~|\"':=%/;?, aI1é",
    "{{<",
    ">}}",
    "---",
    ":::",
    "1.",
    "(a)",
    "http://x.y",
]
typed = st.lists(st.sampled_from(PIECES), max_size=8).map("".join).filter(str.strip)


def words(inlines):
    assert {part["t"] for part in inlines} <= {"Str", "Space"}
    return "".join(part.get("c", " ") for part in inlines)


@settings(max_examples=15)
@given(st.lists(typed, min_size=40, max_size=40))
def test_pandoc_reads_back_what_was_typed(texts):
    source = "\n\n".join(f"{markdown.heading(t, 1, '.x')}\n\n{markdown.inline(t)}" for t in texts)
    command = [find_pandoc(), "--from=markdown-smart", "--to=json"]
    blocks = json.loads(subprocess.check_output(command, input=source.encode()))["blocks"]
    assert [block["t"] for block in blocks] == ["Header", "Para"] * len(texts)
    for text, heading, paragraph in zip(texts, blocks[::2], blocks[1::2], strict=True):
        assert words(heading["c"][2]) == words(paragraph["c"]) == " ".join(text.split())


def test_control_characters_cannot_reach_a_document():
    assert markdown.inline("a\x00b\x1b[31m\ud800") == "a\ufffdb\ufffd&#91;31m\ufffd"


@pytest.mark.parametrize(
    ("value", "error", "currency", "printed"),
    [
        (310.191, 2.9, "DKK million", "DKK\xa0310.2 million"),
        (310_191_234, 2.9e6, "EUR", "EUR\xa0310,200,000"),
        (-0.031019, 0.0004, "k€", "−0.0310 k€"),
        (-1234.5678, None, "USD", "−USD\xa01,235"),
        (-0.004, 1, None, "0.0"),
        (float("inf"), 1, "EUR", "–"),
    ],
)
def test_money_has_the_digits_of_its_error(value, error, currency, printed):
    assert numbers.Money(currency, numbers.decimals(error, value))(value) == printed


def test_small_formats():
    assert [numbers.p_value(p) for p in (0, 0.0312, 0.9999, 1)] == [
        "< 0.001",
        "0.031",
        "> 0.999",
        "1.000",
    ]
    assert [numbers.level(x) for x in (0.995, 0.07, 0.1)] == ["99.5%", "7%", "10%"]
    assert [numbers.stated(x) for x in (-1e-17, -1250.5, 1000)] == ["0", "−1,250.5", "1,000"]
    assert numbers.about(1_149_852) == "1,200,000"
    assert numbers.span("3", numbers.MISSING) == "at least 3"
    assert numbers.listed(["a", "b", "c"]) == "a, b and c"


def test_a_label_with_a_noncharacter_gives_a_well_formed_figure():
    figure, ax = plots.canvas()
    ax.set_xlabel("storm\uffff\x01")
    assert ElementTree.fromstring(plots.finish(figure, "a", "").content).tag.endswith("svg")
