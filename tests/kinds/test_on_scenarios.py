"""The seven kinds and the schedule, from users' files to the report."""

import hashlib
import re

import numpy as np
import polars as pl
import pytest
import yaml

import riskval as rv
from riskval.errors import InputError

pytestmark = pytest.mark.usefixtures("shared_kernels")

RNG = np.random.default_rng(1)
PARTS = dict(zip(("market", "fire"), RNG.gamma(2, 30, (2, 8000)) - 60, strict=True))
TOTAL, WEIGHTS = sum(PARTS.values()), RNG.uniform(0.5, 1.5, 8000)
SOURCE = {"file": "run.csv", "column": "pnl", "weight": "weight"}
COMMON = {"data": SOURCE, "values": "pnl", "categories": list(PARTS)}
REVIEW = {"kind": "review", "question": "Sound?", "conclusion": "Yes.", "status": "green"}


@pytest.fixture
def spec(tmp_path):
    """Writes a spec beside a weighted run that shows profits."""
    table = {name: -part for name, part in PARTS.items()} | {"pnl": -TOTAL, "weight": WEIGHTS}
    pl.DataFrame(table | {"rate": PARTS["market"] / 1000}).write_csv(tmp_path / "run.csv")

    def write(*analyses, files=(), **top):
        for name, text in dict(files).items():
            (tmp_path / name).write_text(text)
        keys = {"title": "T", "analyses": list(analyses)} | top
        (tmp_path / "spec.yml").write_text(yaml.safe_dump(keys))
        return tmp_path / "spec.yml"

    return write


def loaded(path):
    plan = rv.check(path)
    return plan.steps[0].analysis.load(plan.base)


def test_each_kind_gives_the_weighted_figures_of_its_function(spec, tmp_path):
    plain = {"values": "pnl"}
    scaled = SOURCE | {"scale": 1.1, "description": "More", "expected": "down"}
    path = spec(
        {"kind": "stability", "runs": [SOURCE], "tolerance": "20%", "part": "All"} | plain,
        {"kind": "sensitivity", "base": SOURCE, "runs": [scaled], "part": ["All", "Fire"]} | plain,
        {"kind": "stress", "data": SOURCE, "tests": [{"name": "Far", "loss": 9000}]} | plain,
        COMMON
        | {"kind": "reverse_stress", "drivers": ["rate"], "loss": 150, "tolerated": "1%"}
        | {"reweight": [{"driver": "fire", "mean": 5}, {"probability": "4%"}]},
        COMMON
        | {"kind": "dependence", "part": "All"}
        | {"expected": [{"first": "fire", "second": "market", "joint_exceedance": {"90%": "3%"}}]},
        COMMON | {"kind": "pnl_attribution", "actual": {"market": 20, "fire": -90}, "total": -75},
        REVIEW | {"evidence": "minutes.pdf", "tool": "stress", "part": "Fire"},
        files={"minutes.pdf": "x"},
        parts=["All", "Fire", "Life"],
    )
    run = rv.run(path, out=tmp_path / "out", renderer="embedded", formats="pdf", jobs=2)
    found = {name: analysis.results for name, analysis in run.analyses.items()}
    statuses = [analysis.status for analysis in run.analyses.values()]
    assert statuses == ["green", "red", "not_evaluated", "red", "red", "not_evaluated", "green"]

    assert found["stability"]["mean"] == pytest.approx(rv.VaR(0.995, "upper")(TOTAL, WEIGHTS))
    assert found["sensitivity"]["runs"][0]["change"] == pytest.approx(0.1)
    assert found["stress"]["tests"][0]["return_period"] is None
    reverse = found["reverse_stress"]
    assert reverse["probability"] == pytest.approx(np.average(TOTAL >= 150, weights=WEIGHTS))
    assert reverse["at"]["market"] + reverse["at"]["fire"] == pytest.approx(150)
    assert reverse["at"]["rate"] == pytest.approx(reverse["at"]["market"] / 1000)
    assert [one["change"] > 0 for one in reverse["reweighted"]] == [True, True]
    pair = rv.dependence_test(PARTS, weights=WEIGHTS).pairs[0]
    assert found["dependence"]["pairs"][0]["joint_exceedance"] == pytest.approx(
        pair.joint_exceedance
    )
    percentile = np.average(PARTS["fire"] < 90, weights=WEIGHTS)
    assert found["pnl_attribution"]["percentiles"]["fire"] == pytest.approx(percentile)
    assert found["pnl_attribution"]["unexplained"] == -5
    assert run.manifest.inputs["minutes.pdf"] == hashlib.sha256(b"x").hexdigest()

    text = re.sub(
        r"\[(\w[\w ]*)\]\{.status[^}]*\}", r"\1", (run.folder / "report.qmd").read_text("utf-8")
    )
    assert (
        "| Life | This report has no rated test of this part." in text.partition("{.contents}")[0]
    )
    assert "The report has no test against experience." in text.partition("{.contents}")[0]
    assert {part.name: part.state for part in run.results.parts}["Fire"] == "validated"
    assert re.search(r"(?m)^\| Fire \|.*\| Red \|", text)
    assert "The team judges, with no test by riskval: Yes." in text
    assert rv.check(run.folder / "spec.yml").spec.analyses == rv.check(path).spec.analyses
    (tmp_path / "minutes.pdf").write_text("y")
    assert not rv.verify(run.folder).ok


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "stress", "data": "D", "tests": [{"name": "x", "loss": 1}]},
        {"kind": "stability", "runs": ["D"]},
        {"kind": "sensitivity", "base": "D", "runs": [{"description": "x"}]},
        {"kind": "reverse_stress", "data": "D", "loss": 100},
        {"kind": "dependence", "data": "D", "categories": list(PARTS)},
        {"kind": "pnl_attribution", "data": "D", "categories": ["fire"], "actual": {"fire": 1}},
    ],
    ids=lambda keys: keys["kind"],
)
def test_each_kind_doubts_weights_that_go_unused(spec, keys):
    source = {"file": "run.csv", "column": "pnl"}
    keys = {key: source if value == "D" else value for key, value in keys.items()}
    if "runs" in keys:
        keys["runs"] = [source | (run if run != "D" else {}) for run in keys["runs"]]
    assert {d.name for d in rv.check(spec(keys | {"values": "pnl"})).steps[0].doubts} == {"weights"}


def test_the_ruinous_loss_is_the_current_own_funds_by_default(spec):
    data = SOURCE | {"current": 900}
    plan = rv.check(spec({"kind": "reverse_stress", "data": data, "values": "pnl"}))
    assert plan.spec.analyses[0].ruinous_loss == 900


@pytest.mark.parametrize(
    ("text", "keys", "amounts", "total"),
    [
        ("category,amount\nMarket,20\nfire,-90\ncyber,-4\n", {}, {"cyber": -4}, None),
        ("category,amount\nmarket,20\nfire,-90\nTotal,-75\n", {}, {}, -75),
        ("Risiko;Betrag\nmarket;20,0\nfire;-90,0\n", {"category": "Risiko"}, {}, None),
        ("year,market,fire\n2026,20,-90\n", {}, {}, None),
        ("year,market,fire\n2025,1,2\n2026,20,-90\n", {"filter": {"year": 2026}}, {}, None),
        ("category,unit,x\nmarket,A,15\nmarket,B,5\nfire,B,-90\n", {"unit": "unit"}, {}, None),
    ],
)
def test_actual_results_are_read_from_a_long_or_a_wide_table(spec, text, keys, amounts, total):
    analysis = COMMON | {"kind": "pnl_attribution", "actual": {"file": "a.csv"} | keys}
    _, actual = loaded(spec(analysis, files={"a.csv": text}))
    assert (actual.amounts, actual.total) == ({"market": 20, "fire": -90} | amounts, total)
    assert not actual.subtotals


ATTRIBUTION = COMMON | {"kind": "pnl_attribution"}
REVERSE = COMMON | {"kind": "reverse_stress", "loss": 150}


@pytest.mark.parametrize(
    ("analysis", "words"),
    [
        (ATTRIBUTION | {"actual": {"market": 1, "fyre": 2}}, "no actual result for 'fire'"),
        (ATTRIBUTION | {"actual": {"market": "much", "fire": 2}}, "market.*'much' is not a number"),
        (ATTRIBUTION | {"actual": {"file": "a.csv", "colum": "x"}}, "Did you mean 'column'"),
        (ATTRIBUTION | {"actual": "a.csv"}, "a.csv, row 4: 'fire' is repeated"),
        (ATTRIBUTION | {"actual": {"market": 1, "fire": 2}, "tolerance": "5%"}, "'total'"),
        (REVERSE | {"loss": None}, "Give the 'loss'"),
        (REVERSE | {"drivers": ["Fire"]}, "'Fire' twice"),
        (REVERSE | {"reweight": [{"driver": "fir", "mean": 1}]}, "Did you mean 'fire'"),
        (REVERSE | {"reweight": [{"driver": "fire", "mean": 200}]}, "Stress 1.*cannot carry"),
        (COMMON | {"kind": "dependence", "categories": ["fire"]}, "at least two categories"),
        (
            COMMON
            | {"kind": "dependence", "expected": [{"first": "fire", "second": "x", "spearman": 0}]},
            "No category is called 'x'",
        ),
        ({"kind": "stability", "runs": [SOURCE, SOURCE], "values": "pnl"}, "seed of its own"),
        (REVIEW | {"evidence": ["lost.pdf"]}, "lost.pdf"),
        (REVIEW | {"part": "Fier"}, "'parts' does not list. Did you mean 'Fire'"),
    ],
)
def test_the_check_refuses_what_does_not_match(spec, analysis, words):
    files = {"a.csv": "category,amount\nmarket,1\nfire,2\nfire,3\n"}
    with pytest.raises(InputError, match=words):
        rv.check(spec(analysis, files=files, parts=["Fire"]))
