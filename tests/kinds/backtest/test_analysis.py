"""The `backtest` kind: reading histories, aligning forecasts, and the report."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import riskval as rv
from riskval.base.result import by_figures
from riskval.inputs import validate
from riskval.inputs.series import SeriesSource, gaps, read_series
from riskval.kinds.backtest import section
from riskval.kinds.backtest.analysis import Backtest
from riskval.report import Figure
from tests.every_kind import Context

pytestmark = pytest.mark.usefixtures("shared_kernels")

DAYS = np.busday_offset("2026-01-05", np.arange(400))
DATA = {"file": "data.csv", "column": "x", "date": "date"}


@pytest.fixture
def write(tmp_path):
    return lambda name="data.csv", **columns: pl.DataFrame(columns).write_csv(tmp_path / name)


def spec(**keys):
    keys = {"kind": "backtest", "data": DATA, "values": "loss", "level": "90%"} | keys
    return validate(Backtest, keys, where="spec")


@pytest.fixture
def load(tmp_path):
    def losses_and_forecasts(**keys):
        history = spec(**keys).load(tmp_path)
        return history.losses.tolist(), next(iter(history.forecasts().values()))

    return losses_and_forecasts


@pytest.mark.parametrize(
    ("values", "keys", "expected"),
    [
        ("loss", {}, [100, 80, 100]),
        ("pnl", {}, [-100, -80, -100]),
        ("return", {"position": -2}, [200, 160, 200]),
        ("price", {"position": 50}, [10, -12.5]),
        ("price", {"log_returns": True}, -np.log([0.8, 1.25])),
    ],
)
def test_each_kind_of_value_by_hand(write, tmp_path, values, keys, expected):
    write(date=DAYS[[1, 2, 0]], x=[80, 100, 100])
    series = read_series(SeriesSource(**DATA, **keys), tmp_path, values=values)
    assert series.losses == pytest.approx(expected)
    assert series.times[-1] == DAYS[2]


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (np.delete(DAYS, [5, 6, 90]), None),
        (np.arange("2020-01", "2022-01", dtype="M8[M]").astype("M8[D]"), None),
        (np.delete(DAYS, range(5, 10)), "a gap, from 2026-01-09 to 2026-01-19"),
        (np.delete(DAYS, range(0, 400, 6)), "more than holidays explain"),
        (np.array([2016, 2017, 2018, 2020]), "2018 to 2020"),
    ],
)
def test_gaps_are_told_from_holidays(times, words):
    found = gaps(times, "f")
    assert words in found[0] if words else found == []


def test_dates_align_another_file_and_mismatches_are_reported(write, load):
    write(date=DAYS[:4], x=[1, 2, 3, 4])
    write("f.csv", day=DAYS[[4, 3, 1, 0]], v=[-50, -40, -20, -10])
    model = {"var": "v", "sign": "pnl", "forecasts": {"file": "f.csv", "date": "day"}}
    with pytest.warns(rv.RiskvalWarning) as raised:
        losses, found = load(models=[model])
    assert (losses, found.var.tolist()) == ([1, 2, 4], [10, 20, 40])
    assert "no forecast for 1 period with an outcome (2026-01-07)" in str(raised[0].message)
    assert "1 period with no outcome (2026-01-09)" in str(raised[1].message)


def test_lag_prices_ranges_and_windows_pick_the_right_rows(write, load):
    write(date=DAYS[:5], x=[1, 2, 4, 8, 16], v=[10, 20, 30, 40, 50], u=[0.25] * 5)
    losses, found = load(models={"var": "v", "lag": 1})
    assert (losses, found.var.tolist()) == ([2, 4, 8, 16], [10, 20, 30, 40])
    losses, found = load(models={"var": "v", "pit": "u", "pit_of": "pnl"}, values="price")
    assert (losses, found.var.tolist(), found.pit[0]) == ([-1] * 4, [20, 30, 40, 50], 0.75)
    losses, found = load(models=[{"window": 2}, {"var": "v"}], end="2026-01-08", last=1)
    assert (losses, found.var.tolist()) == ([8], [4])


def test_long_and_wide_scenarios_agree(write, load):
    write(date=DAYS[:2], x=[5, 5])
    rows = np.array([np.arange(1, 11), np.arange(11, 21)])
    write("wide.csv", date=DAYS[1::-1], **{f"s{i}": -rows[::-1, i] for i in range(10)})
    write("long.csv", date=np.tile(DAYS[:2], 10), s=rows.T.ravel())
    for source in (
        {"file": "wide.csv", "values": "pnl"},
        {"file": "long.csv", "values": "loss", "column": "s"},
    ):
        _, found = load(models={"scenarios": source | {"date": "date"}})
        assert (found.var.tolist(), found.es.tolist()) == ([9, 19], [10, 20])


def test_a_var_of_the_opposite_sign_is_warned_of_before_the_run(write, load):
    write(date=DAYS[:30], x=np.sin(np.arange(30)), v=np.full(30, -2))
    with pytest.warns(rv.RiskvalWarning, match="opposite sign"):
        load(models={"var": "v"})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "under 'models'"),
        ({"models": {"var": "v", "window": 2}}, "exactly one source"),
        ({"models": {"es": "v"}}, "'es' needs 'var'"),
        ({"models": [{"var": "v"}] * 2}, "give each a 'name'"),
        ({"models": {"pit": "v"}, "values": "pnl"}, "pit_of"),
        ({"models": {"pit": "v"}}, "between 0 and 1"),
        ({"models": {"var": "v"}, "primary": "z2"}, "needs the first model's 'es'"),
        ({"models": {"window": 2}, "measure": "sd(1)"}, "no distortion"),
        ({"models": {"var": "v", "es": "w"}}, "below the VaR"),
        ({"models": {"window": 3}}, "leaves none"),
        ({"models": {"window": 2, "bandwidth": 1}}, "no bandwidth"),
        ({"models": {"var": "v"}, "start": "2030-01-01"}, "no period to test"),
        ({"models": {"var": "v"}, "values": "price"}, "row 2: the price is 0"),
        ({"models": {"var": "v", "forecasts": "data.csv"}}, "in both"),
        ({"models": {"var": "v"}, "data": DATA | {"date": "twice"}}, "second time, after row 2"),
        ({"models": {"var": "v"}, "data": DATA | {"position": 5}}, "returns and prices"),
    ],
)
def test_bad_specs_and_files_are_named(write, load, keys, words):
    write(date=DAYS[:3], twice=DAYS[[0, 1, 0]], x=[0, 1, 5], v=[7, 8, 7], w=[6, 9, 9])
    with pytest.raises(rv.InputError, match=words):
        load(**keys)


@pytest.mark.parametrize(
    ("keys", "primary"),
    [
        ({"models": {"window": 9}}, "traffic_light"),
        ({"models": {"var": "v", "es": "e"}}, "z2"),
        ({"models": {"window": 9}, "measure": "exponential(20)"}, "spectral"),
        ({"models": {"var": "v", "es": "e"}, "primary": "pof"}, "pof"),
    ],
)
def test_the_documented_primary_test(keys, primary):
    assert spec(**keys).primary_test == primary


NOISE = np.random.default_rng(2).normal(size=400)
BOTH = [{"var": "v", "es": "e"}, {"window": 20}]


@pytest.mark.parametrize(
    ("x", "keys", "status", "words"),
    [
        (NOISE, {"models": BOTH}, "green", "finds no fault"),
        (
            4 * NOISE[:60],
            {"models": BOTH, "primary": "traffic_light", "values": "return"},
            "red",
            "red zone",
        ),
        (NOISE[:25] + 9, {"models": {"var": "v"}}, "red", "exceeded 25 times"),
        ([0] * 360 + [2] * 40, {"models": {"var": "v"}}, "green", "250 days alone have 40"),
        ([0.5] * 10, {"models": {"var": "v"}}, "green", "weak evidence"),
        ([0.5], {"models": {"var": "v"}}, "amber", "a caveat is open"),
        ([0.5] * 3, {"models": {"var": "v"}, "primary": "tuff"}, "not_evaluated", "could not be"),
        ([0.1, 0.999, *[0.4] * 8], {"values": "pit", "level": 0.995}, "amber", "exceeded once"),
    ],
)
def test_the_section_for_each_verdict(write, tmp_path, x, keys, status, words):
    write(date=DAYS[: len(x)], x=x, v=[1.2816] * len(x), e=[1.755] * len(x))
    analysis = spec(**keys, n_simulations=999)
    history = analysis.load(tmp_path)
    study = analysis.compute(history, Context())
    review, forecasts = by_figures(study.lead), study.forecasts
    view = section.View(review, history.losses, forecasts, history.times, history.unit, "EUR")
    finding = analysis.presentation_of(history, study, "EUR").finding
    assert finding.status == status and words in finding.conclusion
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parts = (section.exceedances, section.traffic_light, section.test_results)
        blocks = [
            b for part in (*parts, section.percentiles, section.comparison) for b in part(view)
        ]
    text = " ".join(b.caption if isinstance(b, Figure) else repr(b) for b in [finding, *blocks])
    assert not re.search(r"\b(nan|inf|None)\b|np\.", text)
    json.dumps(review.to_dict(), allow_nan=False)


def test_ten_years_end_to_end(tmp_path):
    example = Path(__file__).parents[3] / "reports" / "backtest_annual.yml"
    rv.run(example, out=tmp_path / "run", render=False, cache=False)
    found = json.loads((tmp_path / "run" / "results.json").read_text("utf-8"))["analyses"]["annual"]
    assert (found["status"], found["results"]["exceedances"]) == ("amber", 0)
    assert [one["name"] for one in found["caveats"] if one["blocks_green"]] == ["beyond_data"]
    assert found["results"]["power"] == pytest.approx(0.18, abs=0.005)
    assert "weak evidence" in (tmp_path / "run" / "report.qmd").read_text("utf-8")
