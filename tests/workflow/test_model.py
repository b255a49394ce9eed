"""The spec's `model`: stated once, taken by each analysis, and reconciled with what is filed."""

import re
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import scipy

import riskval as rv
from riskval.spec.model import load_spec
from tests.workflow.firm import CAPITAL, MODEL, RISKS, names, scr, write_run
from tests.workflow.test_follow_up import page_one, run, words

pytestmark = pytest.mark.usefixtures("shared_kernels")

STRESS = {"kind": "stress", "tests": [{"name": "Storm", "loss": 90, "return_period": [10, 80]}]}


@pytest.fixture
def columns(project):
    return write_run(project.folder)


def loaded(project, *analyses, **top):
    return load_spec(project.spec(*analyses, **{"model": MODEL} | top))[0]


def test_the_scr_is_the_quantile_with_its_adjustments_at_every_level(project, columns):
    modelled = scr(columns["Total"])
    filed = {
        "adjustments": {"Deferred taxes": -45, "Add-on": 20},
        "reported_scr": round(modelled - 25),
    }
    standard = {"Market": 300, "Equity": 210, "Catastrophe": 200, "Diversification": -95}
    capital = CAPITAL | {"standard_formula": standard}
    done = run(project, "run", capital, {"kind": "dependence"}, model=MODEL | filed)
    found = done.analyses["capital"].results
    assert done.status == "green" and not done.analyses["capital"].caveats
    assert (found["modelled_scr"], found["scr"]) == pytest.approx((modelled, modelled - 25))
    assert found["ratio"] == pytest.approx(800 / (modelled - 25))
    assert found["scr_low"] < found["scr"] < found["scr_high"] < modelled
    assert found["standalone"]["Spread"] == scr(columns["Mkt_Spr"])
    market = scr(columns["Mkt_Eq"] + columns["Mkt_Spr"])
    assert found["branches"] == pytest.approx({"Market": market})
    assert f"| SCR (EUR) | {modelled - 25:.0f} | 405 |" in page_one(done)
    text, saved = words(done), market + scr(columns["Cat_Net"]) - modelled
    assert f"| Diversification | −{saved:.0f} | – | −95 |" in text
    assert "| Deferred taxes | −45 |" in text and "| Reported SCR |" in text
    assert "With the firm's adjustments, the SCR is" in text


def test_the_report_names_risks_in_place_of_their_columns(project, columns):
    write_run(project.folder, "seed.csv", seed=2)
    stability = {"kind": "stability", "runs": ["year_end.csv", "seed.csv"], "n_resamples": 100}
    analyses = [STRESS | {"risk": "catastrophe"}, STRESS | {"id": "market", "risk": "Market"}]
    analyses += [stability, {"kind": "reverse_stress", "loss": 300}]
    done = run(project, "run", *analyses, model=MODEL)
    for name, losses in (
        ("stress", columns["Cat_Net"]),
        ("market", columns["Mkt_Eq"] + columns["Mkt_Spr"]),
    ):
        [test] = done.analyses[name].results["tests"]
        assert test["return_period"] == pytest.approx(1 / np.mean(losses >= 90))
    text = words(done)
    # Only the line on what was tested names a column.
    assert "The loss from the risk “Catastrophe”, from column “Cat_Net”" in text
    text = re.sub(r".*Loss tested.*", "", text)
    assert not [column for column in ("Cat_Net", "Mkt_Eq", "Mkt_Spr") if column in text]
    assert "By part of the model.** Whole model" in text
    assert rv.verify(done.folder, rerun=True).ok


def test_parts_are_the_risks_unless_the_spec_lists_its_own(project):
    analyses = CAPITAL, STRESS | {"risk": "Equity"}, STRESS | {"id": "m", "risk": "Market"}
    spec = loaded(project, *analyses)
    assert spec.parts == ("Whole model", "Equity", "Spread", "Catastrophe")
    assert [one.part for one in spec.analyses] == [
        ("Whole model",),
        ("Equity",),
        ("Equity", "Spread"),
    ]
    spec = loaded(project, *analyses, parts=["Market", "Cyber"])
    assert [one.part for one in spec.analyses] == [(), ("Market",), ("Market",)]


def test_other_runs_take_the_layout_but_not_this_years_own_funds(project):
    data = {"file": "y.csv", "column": "OF", "current": 900, "scale": 0.001, "sheet": "A"}
    model = {"data": data, "values": "own_funds"}
    own = STRESS | {"data": "cat.csv", "values": "loss"}
    change = {"kind": "scr_change", "before": "old.csv", "threshold": "5%"}
    spec = loaded(project, {"kind": "stability", "runs": ["a.csv"]}, change, own, model=model)
    seeds, change, own = spec.analyses
    assert seeds.runs[0].model_dump(exclude_defaults=True) == {
        "file": "a.csv", "column": "OF", "current": 900, "scale": 0.001,
    }  # fmt: skip
    assert (change.before.current, change.before.column, change.after.current) == (None, "OF", 900)
    assert own.data.model_dump(exclude_defaults=True) == {"file": "cat.csv"}


def test_an_analysis_of_an_entity_tests_that_entity(project):
    model = MODEL | {"entities": {"Life": {"column": "Life", "own_funds": 300}}}
    group = CAPITAL | {"entities": {"Life": {"target": "140%"}}}
    spec = loaded(project, group, CAPITAL | {"id": "life", "entity": "Life"}, model=model)
    life = spec.analyses[0].entities["Life"]
    assert (life.column, life.own_funds, life.target) == ("Life", 300, 1.4)
    alone = spec.analyses[1]
    assert (alone.data.column, alone.own_funds, alone.risks, alone.entities) == (
        "Life",
        300,
        {},
        {},
    )


def test_a_risk_of_a_year_loss_table_is_a_value_of_its_column(project):
    rows = {"Year": [1, 1, 2, 5], "Peril": ["WS", "EQ", "WS", "FL"], "Loss": [10, 200, 30, 4000]}
    pl.DataFrame(rows).write_csv(project.folder / "ylt.csv")
    data = {
        "file": "ylt.csv",
        "key": "Year",
        "column": "Loss",
        "scenarios": 10,
        "category": "Peril",
    }
    risks = {"Weather": {"Storm": "WS", "Flood": "FL"}, "Earthquake": "EQ"}
    model = {"data": data, "values": "loss", "risks": risks}
    [stress] = loaded(project, STRESS | {"risk": "Weather"}, model=model).analyses
    assert sorted(stress.load(project.folder).losses)[-4:] == [0, 10, 30, 4000]


@pytest.mark.parametrize(
    ("analysis", "top", "cause"),
    [
        (STRESS | {"risk": "Catastrofe"}, {}, "no risk 'Catastrofe'. Did you mean 'Catastrophe'"),
        (STRESS | {"values": "pnl"}, {}, "what it takes from 'model' holds loss"),
        (STRESS | {"entity": "Life"}, {"entity": "Group"}, "would test the run of 'model'"),
        (STRESS | {"currency": "USD"}, {}, "would test the run of 'model'"),
        (CAPITAL | {"risk": "Market"}, {}, "One risk has no solvency ratio"),
        (CAPITAL | {"categories": ["Market", "Equity"]}, {}, "count a risk twice"),
        ({"kind": "calibration", "history": "h.csv"}, {}, "Name the 'column' that it tests"),
        (CAPITAL, {"model": MODEL | {"risks": {"A": "x", "B": "X"}}}, "column 'x' stands twice"),
        (CAPITAL, {"model": MODEL | {"risks": RISKS | {"Equity": "z"}}}, "'Equity' stands twice"),
        (
            STRESS | {"risk": "Market", "data": "a.csv", "values": "loss"},
            {"model": None},
            "has no 'model'",
        ),
    ],
)
def test_what_contradicts_the_model_is_refused(project, analysis, top, cause):
    with pytest.raises(rv.InputError, match=cause):
        loaded(project, analysis, **top)


def test_a_filed_scr_must_agree_within_error_and_rounding():
    losses = scipy.stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000) * 160

    def found(reported, own_funds=900, **keys):
        keys |= {"target": 1.5, "reported_scr": reported, "n_resamples": 500, "rng": 1}
        return rv.capital_position(losses, own_funds, **keys)

    # The quantile is 412, with a standard error of 5.5.
    assert [found(scr).status for scr in (412, 420, 432, 387)] == ["green"] * 2 + ["amber"] * 2
    assert found(432, adjustments={"Add-on": 20}).status == "green"
    assert "The reported SCR is 432, but" in found(432).warnings[0]
    assert "the ratio is too low" in found(422, own_funds=632).warnings[0]
    # An add-on counts against the target, and one that no model could meet is red.
    assert [found(None, adjustments={"Add-on": a}).status for a in (100, 250, 700)] == [
        "green", "red", "red",
    ]  # fmt: skip
    with pytest.raises(rv.ArgumentError, match="leave nothing of the modelled 412"):
        found(None, adjustments={"Deferred taxes": -45_000})


@pytest.mark.parametrize(
    ("rows", "total", "caveats"),
    [
        ({"Diversification": -69, "Operational": 18, "Deferred taxes": -45}, 244, []),
        ({"Diversification": -69, "Basic SCR": 271, "Operational": 18, "SCR": 289}, 289, []),
        ({"Diversification": -69, "total": 244}, 244, ["standard_formula"]),
        ({"Deferred taxes": -45, "total": 244}, 244, []),
    ],
)
def test_the_rows_of_the_supervisory_template(project, columns, rows, total, caveats):
    standard = {"market": 200, "Cat_Net": 140} | rows
    done = run(project, "run", CAPITAL | {"standard_formula": standard}, model=MODEL)
    assert f"| {total} |" in page_one(done)
    assert [caveat.name for caveat in done.analyses["capital"].caveats] == caveats


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ({"Market": 200, "Diversification": 69}, "give it as a negative amount"),
        ({"Market": -200}, "below zero"),
        ({"Market risk": 200, "Diversification": -69}, "Did you mean 'Market'"),
    ],
)
def test_a_slip_in_the_template_is_refused(project, columns, rows, cause):
    with pytest.raises(rv.InputError, match=cause):
        rv.check(project.spec(CAPITAL | {"standard_formula": rows}, model=MODEL))


def test_a_matrix_may_cover_some_risks_at_any_level(project, columns):
    def tested(name, matrix):
        (project.folder / "m.csv").write_text(matrix)
        done = run(project, name, {"kind": "dependence", "expected": "m.csv"}, model=MODEL)
        return done.analyses["dependence"]

    some = tested("some", ",Mkt_Eq,spread,Lapse\nMkt_Eq,1,,\nspread,0.55,1,\nLapse,0,0,1\n")
    [pair] = some.results["expectations"]
    rho = scipy.stats.spearmanr(columns["Mkt_Eq"], columns["Mkt_Spr"]).statistic
    assert (pair["first"], pair["second"], pair["found"]) == (
        "Equity",
        "Spread",
        pytest.approx(rho),
    )
    assert some.status == "green" and "does not cover “Catastrophe”" in some.caveats[0]
    top = tested("top", ",Market,Catastrophe\nMarket,1,\nCatastrophe,0.25,1\n")
    assert top.status == "red"
    assert [*top.results["diversification"]["standalone"]] == ["Market", "Catastrophe"]
    with pytest.raises(
        rv.InputError, match="no column 'Catastrophe', but it has a row 'Catastrofe'"
    ):
        tested("slip", ",Equity,Spread,Catastrofe\nEquity,1,,\nSpread,0.5,1,\nCatastrofe,0.9,0,1\n")


def test_an_entitys_eligible_own_funds_are_not_its_columns_current(project):
    losses = np.random.default_rng(1).normal(-40, 200, 10_000).round(2)
    pl.DataFrame({"Group": 1250 - losses, "Life": 625 - losses / 2}).write_csv(
        project.folder / "g.csv"
    )
    model = {"data": {"file": "g.csv", "column": "Group", "current": 1250}, "values": "own_funds"}
    life = {"column": "Life", "own_funds": 540, "target": "250%"}
    entities = {"Stated": life | {"current": 625}, "Unstated": life}
    found = run(project, "run", CAPITAL, model=model | {"entities": entities}).analyses["capital"]
    for one in found.results["entities"].values():
        assert (one["scr"], one["status"]) == (pytest.approx(scr(losses / 2)), "red")
    assert names(found) == ["estimated_current"] and found.caveats[0].startswith("Unstated:")


@pytest.mark.filterwarnings("error:Pydantic serializer")
def test_a_cell_is_an_input_like_any_other(project, columns):
    table = project.folder / "funds.csv"
    table.write_text("Item,Group\nOwn funds,800000\nImpact,12\n")
    cell = {"file": "funds.csv", "row": "Own funds", "scale": 0.001}
    finding = {
        "title": "A",
        "severity": "low",
        "owner": "CRO",
        "scr_impact": cell | {"row": "Impact", "scale": 1},
    }
    top = {"model": MODEL | {"own_funds": cell}, "findings": [finding]}
    first = run(project, "first", CAPITAL, **top)
    assert first.analyses["capital"].results["own_funds"] == 800
    assert first.results.findings[0].scr_impact == 12
    assert "Own funds: 800" in words(first) and rv.verify(first.folder, rerun=True).ok
    table.write_text("Item,Group\nOwn funds,300000\nImpact,12\n")
    assert rv.verify(first.folder).problems == (
        "The input funds.csv is not the file that the run used.",
    )
    second = run(project, "second", CAPITAL, previous="first", **top)
    assert second.status == "red" and second.analyses["capital"].results["own_funds"] == 300
    assert "| 300 | 800 |" in page_one(second)


def test_page_ones_stress_is_the_worst_real_one(project, columns):
    reverse = {"kind": "reverse_stress", "loss": 800, "title": "Ruin"}
    text = page_one(run(project, "run", CAPITAL, reverse, STRESS, model=MODEL))
    ratio = (800 - 90) / scr(columns["Total"])
    assert f"After the worst stress, “Storm”, the ratio would be {ratio:.0%}" in text


@pytest.mark.slow
def test_a_run_from_before_the_model_block_is_a_sound_previous(tmp_path):
    spec = rv.init(tmp_path / "annual", template="annual")
    shutil.copytree(Path(__file__).parents[1] / "data/run_147e80c", spec.parent / "released")
    assert rv.verify(spec.parent / "released").ok
    done = rv.run(spec, out=tmp_path / "run", parameters={"previous": "released"}, render=False)
    text = words(done)
    assert done.analyses["capital"].status == done.analyses["dependence"].status == "green"
    # It knew the risks by their columns, and no criterion was lost in giving them names.
    assert "no longer set" not in text
    then = rv.open_run(spec.parent / "released").analyses["capital"].results["standalone"]
    assert f"| {then['equity']:.0f} | 270 |" in text
