"""Each doubt is raised by the fault that it stands for, and settled by the key that it names."""

import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from arch.data import nasdaq, sp500, wti

from riskval.base.caveats import holding
from riskval.base.explanations import doubts as every_doubt
from riskval.errors import InputError, RiskvalWarning
from riskval.examples.risk import garch
from riskval.workflow.plan import check
from tests.inputs import sound

ROOT = Path(__file__).parents[2]
RNG = np.random.default_rng(1)
N = 1000
LOSS = (100 * RNG.standard_t(5, N)).round(2)
CLAIMS = RNG.lognormal(8, 1, N).round(2)
YEAR = np.sort(RNG.integers(1, 501, N))
DAYS = pd.bdate_range("2021-01-04", periods=N).strftime("%Y-%m-%d")
PNL = 100 * garch(N, RNG) / garch(N, np.random.default_rng(1)).std()


def names(found):
    return {doubt.name for doubt in found[1]}


def test_the_manual_lists_every_doubt():
    text = (ROOT / "docs/doubts.md").read_text("utf-8")
    assert sorted(re.findall(r"^\| `(\w+)` \|", text, re.MULTILINE)) == sorted(every_doubt())


@pytest.mark.parametrize("name", ["weight", "Gewicht", "probabilité", "вес", "k7"])
@pytest.mark.parametrize("total", [1, N])
def test_weights_are_known_by_name_or_contents(sample, name, total):
    weights = np.exp(-LOSS / 150)
    weights *= total / weights.sum()
    table = {"loss": LOSS, name: weights}
    assert names(sample(table, column="loss")) == {"weights"}
    (series, _), doubts, _ = sample(table, column="loss", weight=name)
    assert not doubts
    assert series.weights == pytest.approx(weights / total)


@pytest.mark.parametrize("name", ["Year", "Jahr", "année", "Sim No", "k7"])
def test_events_are_not_taken_for_years(sample, name):
    table = {name: YEAR, "loss": CLAIMS}
    assert names(sample(table, column="loss")) == {"year"}
    (series, _), doubts, _ = sample(table, column="loss", key=name, scenarios=500)
    assert not doubts
    assert np.sort(series.losses) == pytest.approx(np.sort(np.bincount(YEAR, CLAIMS)[1:]))


def test_a_repeated_event_id(sample):
    table = {"EventID": np.tile(np.arange(N // 2), 2), "loss": CLAIMS}
    assert names(sample(table, column="loss")) == {"repeated_id"}


@pytest.mark.parametrize("labels", [("Gross", "Net"), ("brutto", "netto"), ("P1", "P2")])
def test_rows_that_repeat_an_event_under_another_label(sample, labels):
    table = {
        "year": np.tile(YEAR, 2),
        "k7": np.repeat(labels, N),
        "loss": np.concatenate([CLAIMS, np.minimum(CLAIMS, 5000)]),
    }
    source = {"column": "loss", "key": "year", "scenarios": 500}
    assert names(sample(table, **source)) == {"repeated_rows"}
    (series, _), doubts, _ = sample(table, **source, filter={"k7": labels[0]})
    assert not doubts
    assert series.losses.sum() == pytest.approx(CLAIMS.sum())


@pytest.mark.parametrize(
    "ids", [np.arange(N) + 1, RNG.permutation(N) + 500_000, 10 * np.arange(N)], ids=range(3)
)
def test_an_id_is_not_taken_for_the_loss(change, ids):
    assert "id_as_loss" in names(change({"k7": ids}))


@pytest.mark.parametrize(
    ("name", "values"),
    [("pnl", "loss"), ("P&L", "loss"), ("Ergebnis", "loss"), ("Verlust", "pnl"), ("BOF", "pnl")],
)
def test_a_name_that_contradicts_values_is_doubted_once(sample, name, values):
    column = 900 - LOSS if name == "BOF" else LOSS
    assert [doubt.name for doubt in sample({name: column}, values)[1]] == ["values"]


def test_a_name_is_no_evidence_where_the_signs_contradict_it(sample):
    assert not names(sample({"PL 2025 indexed": CLAIMS}, "loss"))
    assert not names(sample({"Loss": -CLAIMS}, "pnl"))


def test_own_funds_left_from_a_template(change):
    table = {"own_funds": 900 - LOSS}
    _, (doubt, _), _ = change(table, source={"current": 1250}, values="own_funds")
    assert doubt.name == "mean_loss"
    assert f"average {900 - LOSS.mean():.1f} in the scenarios" in doubt.message
    _, doubts, facts = change(table, source={"current": 900}, values="own_funds")
    assert not doubts
    assert facts[0]["Figures"] == (
        f"mean loss {LOSS.mean():.4g}; SCR {np.sort(LOSS)[-5]:.4g}; current own funds 900"
    )


def test_an_unused_total_that_is_not_the_sum(change):
    table = {"id": np.arange(N), "a": LOSS, "b": LOSS[::-1], "Gesamt": 0.8 * (LOSS + LOSS[::-1])}
    assert names(change(table, categories=["a", "b"])) == {"total"}


def test_sorted_runs_are_not_pairs(change):
    assert names(change({"x": np.sort(LOSS)}, {"x": np.sort(1.1 * LOSS)})) == {"sorted"}


@pytest.mark.parametrize("written", ["%Y-%m-%d", "%d.%m.%Y", "%b %d, %Y"])
def test_dates_that_run_backwards(sample, written):
    prices = 100 * np.exp(np.cumsum(PNL / 1e4))
    table = {"k7": pd.to_datetime(DAYS).strftime(written)[::-1], "close": prices[::-1]}
    assert names(sample(table, "price", column="close")) == {"order"}
    (series, _), doubts, facts = sample(table, "price", column="close", date="k7")
    assert not doubts
    assert series.losses == pytest.approx(1 - prices[1:] / prices[:-1])
    assert facts[0]["Figures"] == f"from {DAYS[0]} to {DAYS[-1]}"


def test_returns_in_per_cent(sample):
    table = {"x": (LOSS / 100).round(2)}
    assert names(sample(table, "return")) == {"scale"}
    (series, _), doubts, _ = sample(table, "return", scale=0.01)
    assert not doubts
    assert series.losses == pytest.approx(-table["x"] / 100)


@pytest.fixture
def backtest(load):
    def backtest(pnl=PNL, var=250.0, model=(), **keys):
        data = {"file": "a.csv", "column": "pnl", "date": "date"}
        keys |= {"values": "pnl", "level": 0.99, "models": [{"var": "var", **dict(model)}]}
        return load("backtest", {"date": DAYS, "pnl": pnl, "var": var}, data=data, **keys)

    return backtest


@pytest.mark.parametrize(("factor", "name"), [(0, "zeros"), (1e-3, "break")])
def test_a_history_that_turns_to_zeros_or_thousands(backtest, factor, name):
    var = np.quantile(-PNL, 0.99)
    assert not names(backtest(var=var))
    assert name in names(backtest(np.where(np.arange(N) < 700, PNL, factor * PNL), var))


def test_a_share_split(sample):
    prices = 100 * np.exp(np.cumsum(PNL / 1e4)) / np.where(np.arange(N) < 400, 1, 10)
    _, (doubt,), _ = sample({"d": DAYS, "x": prices}, "price", date="d")
    assert f"fall by a factor of about 10 near {DAYS[400]}" in doubt.message


@pytest.mark.parametrize("keys", [{"end": "2025-12-31"}, {"start": "2020-01-01"}, {"last": 1250}])
def test_a_test_period_that_the_data_do_not_fill(backtest, keys):
    assert names(backtest(var=np.quantile(-PNL, 0.99), **keys)) == {"period"}


def test_forecasts_that_have_seen_their_own_day(backtest):
    var = 2.4 * np.sqrt((pd.Series(PNL) ** 2).ewm(alpha=0.06).mean().to_numpy())
    assert "shift" in names(backtest(var=var))
    assert not names(backtest(var=var, model={"lag": 1}))
    assert "shift" in names(backtest(var=np.roll(var, 1), model={"lag": 1}))


@pytest.fixture
def premium(load):
    def premium(table, source=(), **keys):
        claims = {"file": "a.csv", "column": "amount", **dict(source)}
        keys = keys or {"observed_periods": 4}
        return load("premium", table, claims=claims, model="collective", measure="es(99%)", **keys)

    return premium


@pytest.mark.parametrize("name", ["claim_id", "Schaden-Nr.", "N° de sinistre", "k7"])
def test_payments_are_not_taken_for_claims(premium, name):
    table = {name: [f"C{i}" for i in YEAR], "amount": CLAIMS}
    assert names(premium(table)) == {"repeated_id"}
    claims, doubts, facts = premium(table, {"id": name})
    assert not doubts
    assert claims.amounts == pytest.approx(pd.Series(CLAIMS).groupby(YEAR).sum())
    assert facts[0]["One row"].endswith(f"add up, to {np.unique(YEAR).size} in all")


def test_a_claim_counts_at_its_first_payment_and_net_of_reversals(premium):
    table = {"id": [1, 2, 1, 2], "amount": [5, 7, -2, 1]}
    table["date"] = ["2022-03-01", "2022-04-01", "2021-05-01", "2023-06-01"]
    window = {"start": "2021-01-01", "end": "2023-12-31"}
    claims, _, _ = premium(table, {"id": "id", "date": "date"}, window=window)
    assert (claims.amounts.tolist(), claims.counts_by_period) == ([3, 8], (1, 1, 0))


def test_a_window_that_the_claims_do_not_fill(premium):
    table = {"date": DAYS, "amount": CLAIMS}
    window = {"start": "2019-01-01", "end": "2024-12-31"}
    assert names(premium(table, {"date": "date"}, window=window)) == {"window"}
    assert names(premium(table, observed_periods=10)) == {"window"}
    assert not names(premium(table, observed_periods=4))


@pytest.mark.parametrize(
    ("wanted", "other", "shown"),
    [
        ("Santé", "SANTE", "'SANTE'"),
        ("Motor TPL", "Motor  TPL", "'Motor[2 spaces]TPL'"),
        ("Non-life", "Non life", "'Non life'"),
        ("Gebäude", "Gebaeude", "'Gebaeude'"),
        ("A+", "A-", None),
        ("Layer 1.1", "Layer 11", None),
    ],
)
def test_filter_values_that_nearly_match(sample, wanted, other, shown):
    table = {"line": [wanted, other, "Fire"] * 10, "x": LOSS[:30]}
    doubts = sample(table, filter={"line": wanted})[1]
    assert [(d.name, shown in d.message) for d in doubts] == [("filter", True)] * bool(shown)
    assert not names(sample(table, filter={"line": [wanted, other]}))


def repacked(path, changes):
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, part in parts.items():
            for before, after in changes:
                part = re.sub(before, after, part)
            new.writestr(name, part)


@pytest.mark.parametrize(
    ("settings", "of", "stale"),
    [
        (b'calcMode="manual" calcOnSave="0"', "x", True),
        (b'calcCompleted="0"', "x", True),
        (b'calcMode="manual" calcOnSave="0"', "y", False),
        (b'calcMode="manual"', "x", False),
    ],
)
def test_formulas_that_were_not_recalculated(column, tmp_path, settings, of, stale):
    column([["y", "x"], [1.5, "=2*A2"]], "y")
    stored = (rb"<v ?/>|<v></v>", b"<v>7</v>"), (rb"<calcPr[^>]*>", b"<calcPr %s/>" % settings)
    repacked(tmp_path / "data.xlsx", stored)
    with holding() as doubts:
        assert column(None, of, name="data.xlsx") == [{"x": 7, "y": 1.5}[of]]
    assert [doubt.name for doubt in doubts] == ["stale"] * stale


def test_hidden_rows_are_read_and_counted(read, tmp_path):
    read([["x"], [1.5], [2.5], [7.5]], numbers=["x"])
    book = openpyxl.load_workbook(tmp_path / "data.xlsx")
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "data.xlsx")
    with pytest.warns(RiskvalWarning, match="1 hidden row"):
        table = read(None, name="data.xlsx", numbers=["x"])
    assert (table.rows, dict(table.reading.facts())["Hidden rows"][0]) == (3, "1")


def test_a_strict_workbook_is_refused_for_what_it_is(column, tmp_path):
    column([["x"], [1.5]])
    strict = rb"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"
    repacked(tmp_path / "data.xlsx", [strict])
    with pytest.raises(ValueError, match="is a Strict Open XML workbook"):
        column(None, name="data.xlsx")


@pytest.mark.parametrize("family", sound.FAMILIES, ids=lambda family: family.__name__)
@pytest.mark.slow
def test_sound_files_raise_no_false_alarm(family, tmp_path):
    assert not sound.false_alarms(family, range(40), tmp_path)


@pytest.mark.parametrize("spec", sorted((ROOT / "reports").glob("*.yml")), ids=lambda p: p.stem)
def test_no_template_raises_a_doubt(spec):
    assert not [doubt for step in check(spec).steps for doubt in step.doubts]


@pytest.mark.parametrize(("data", "column"), [(sp500, "Close"), (nasdaq, "Close"), (wti, None)])
def test_real_prices_raise_no_doubt(load, data, column):
    source = {"file": "a.csv", "column": column, "date": "Date", "missing": "skip"}
    keys = {"values": "price", "level": 0.99, "models": [{"window": 250}]}
    assert not names(load("backtest", data.load().to_csv(), data=source, **keys))


def test_the_danish_claims_raise_no_doubt(premium, sample, danish):
    assert not names(premium({"amount": danish}, observed_periods=11))
    assert not names(sample({"amount": danish}))


def test_a_default_probability_is_no_weight(sample):
    chance = np.exp(LOSS / 60 - 9)
    assert not names(sample({"loss": LOSS, "H1": np.minimum(chance, 0.1)}, column="loss"))


def test_own_funds_are_not_taken_for_profits_though_a_few_are_negative(sample):
    assert names(sample({"o1": 250 - LOSS}, "pnl")) == {"values"}
    bond = np.where(np.arange(N) % 50, 4 + LOSS / 100, -60)
    assert not names(sample({"o1": bond}, "pnl"))


@pytest.mark.parametrize("name", ["Market", "All"])
def test_a_transposed_table_is_called_so(sample, name):
    rows = [["Risk", *range(1, N + 1)], ["Market", *LOSS], ["All", *CLAIMS]]
    with pytest.raises(InputError, match=f"transposed: '{name}' names row"):
        sample("\n".join(",".join(map(str, row)) for row in rows), column=name)
