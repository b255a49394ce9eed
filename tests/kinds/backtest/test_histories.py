"""Histories that flatter a model: overlap, running totals, lost signs and idle days."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskval as rv
from riskval.backtest import Forecasts, review_forecasts
from riskval.base.caveats import blocking, holding
from riskval.bootstrap.overlap import overlap_shown
from riskval.estimators.survey import against_limit
from riskval.inputs import validate
from riskval.spec import kinds
from riskval.studies import laws, short_histories
from riskval.studies.short_histories import yearly

pytestmark = pytest.mark.filterwarnings("ignore::riskval.RiskvalWarning")
RNG = np.random.default_rng
DAYS = pd.bdate_range("2020-01-06", periods=1000)
PNL = 100 * RNG(1).normal(size=1000)
MONTHS = pd.date_range("1985-01-01", periods=480, freq="MS")
DATA = {"file": "data.csv", "column": "x", "date": "date"}
BACKTEST = {"kind": "backtest", "level": "99%", "models": [{"var": "v"}], "n_simulations": 999}
MEASURES = {"kind": "risk_measures", "measures": ["var(90%)"], "n_resamples": 200}


class Context:
    def rng(self, purpose=""):
        return RNG(1)


@pytest.fixture
def run(tmp_path):
    """The result, and the names of the caveats that withhold green."""

    def run(keys, **columns):
        pd.DataFrame(columns).to_csv(tmp_path / "data.csv", index=False)
        keys = {"data": DATA, "values": "pnl"} | keys
        spec = validate(kinds.model(keys["kind"]), keys, where="spec.yml")
        with holding() as caveats:
            data = spec.load(tmp_path)
            result = spec.compute(data, Context())
            assert spec.present(data, result, None).finding.headline
        return result.lead, {caveat.name for caveat in blocking(caveats)}

    return run


def with_one_odd(values):
    return np.where(np.arange(values.size) == 500, -300, values)


def test_a_sound_history_raises_nothing(run):
    assert not run(BACKTEST, date=DAYS, x=PNL, v=233)[1]


@pytest.mark.parametrize(
    "x",
    [
        np.abs(PNL),
        np.cumsum(PNL) - np.cumsum(PNL).mean(),
        pd.Series(PNL).groupby(DAYS.year).cumsum(),
    ],
    ids=["unsigned", "running total", "year to date"],
)
def test_one_odd_value_silences_no_doubt(run, x):
    assert "values" in run(BACKTEST, date=DAYS, x=with_one_odd(np.asarray(x)), v=233)[1]


@pytest.mark.parametrize("dated", [True, False])
def test_weekends_without_trading(run, dated):
    days = pd.date_range("2020-01-06", periods=1000)
    keys = BACKTEST | {"data": DATA | {"date": "date" if dated else None}}
    assert "zeros" in run(keys, date=days, x=with_one_odd(PNL * (days.day_of_week < 5)), v=233)[1]


@pytest.mark.parametrize("n", [250, 1000])
def test_a_var_for_ten_days(run, n):
    found, caveats = run(BACKTEST, date=DAYS[:n], x=PNL[:n], v=233 * 10**0.5)
    assert (found.status, caveats) == ("amber", {"too_few_exceedances"})


@pytest.mark.parametrize(("n", "freedom"), [(250, 3), (250, 30), (1000, 5), (2500, 5)])
def test_a_sound_model_seldom_has_too_few(n, freedom):
    law, rng = stats.t(freedom), RNG(1)
    raised = [
        rv.backtest_var(law.rvs(n, random_state=rng), law.ppf(0.99), level=0.99, tests=[]).warnings
        for _ in range(500)
    ]
    assert sum(map(bool, raised)) <= 3


@pytest.mark.parametrize(
    ("primary", "status"), [("traffic_light", "amber"), ("berkowitz", "green")]
)
def test_a_history_that_expects_no_loss_beyond_the_level(primary, status):
    pit = RNG(1).permutation(np.arange(25) + 0.5) / 25
    found = review_forecasts(pit, {"m": Forecasts(pit=pit)}, level=0.995, primary=primary)
    assert found.status == status


def test_nor_does_a_fitted_tail_make_such_a_history_green():
    found = rv.estimate(RNG(1).normal(size=25), "var(99.5%)", estimator="pareto", rng=1)
    assert against_limit(found, 1e9).verdict == "beyond_data"


@pytest.mark.parametrize(("span", "n"), [(3, 120), (10, 1000), (12, 240), (250, 2500)])
def test_the_overlap_is_read_from_the_series(span, n):
    sums = (np.convolve(RNG(i).standard_t(4, n + span), np.ones(span), "valid") for i in range(100))
    assert sum(overlap_shown(series) == span for series in sums) >= 90


@pytest.mark.parametrize("n", [40, 240, 2000])
def test_no_overlap_is_read_into_other_series(n):
    rng, found = RNG(1), []
    for _ in range(100):
        seasons = np.sin(np.arange(n) * np.pi / 6) + 0.2 * rng.normal(size=n)
        others = laws.garch(n, rng)[0], laws.autoregression(n, 0.8, rng), seasons
        found += [overlap_shown(series) > 1 for series in others]
    assert np.mean(found) <= 0.01


@pytest.mark.parametrize("keys", [MEASURES, MEASURES | {"resampling": "blockwise"}, BACKTEST])
def test_an_overlap_that_is_not_stated_is_the_one_caveat(run, keys):
    keys = keys | ({"level": "90%"} if keys is BACKTEST else {})
    columns = {"date": MONTHS, "x": yearly(480, RNG(3)), "v": 1.28}
    assert run(keys, **columns)[1] == {"overlap"}
    assert not run(keys | {"overlap": 12}, **columns)[1]


def test_so_is_one_that_is_stated_of_single_months(run):
    assert "overlap" in run(MEASURES | {"overlap": 12}, date=MONTHS, x=PNL[:480])[1]


def test_the_interval_of_a_quantile_is_the_binomial_one_of_the_years():
    losses = yearly(480, RNG(1))
    found = rv.estimate(losses, "var(80%)", overlap=12, rng=1)
    rank = int(stats.binom(40, 0.8).ppf(0.95))
    assert found.value == rv.VaR(0.8)(losses)
    assert found.high == np.sort(losses)[12 * rank + 6]
    assert found.tail_observations == pytest.approx(8)


def test_blocks_outlast_the_overlap():
    found = rv.estimate(yearly(480, RNG(1)), "es(80%)", overlap=12, resampling="circular", rng=1)
    assert found.block_length == 24


def test_prices_give_returns_over_the_whole_span(run):
    prices = 100 * np.exp(np.cumsum(RNG(1).normal(0, 0.04, 480)))
    found, caveats = run(MEASURES | {"values": "price", "overlap": 12}, date=MONTHS, x=prices)
    assert found.value == pytest.approx(rv.VaR(0.9)(1 - prices[12:] / prices[:-12]))
    assert not caveats


def test_a_backtest_takes_the_median_series_without_overlap():
    losses = yearly(480, RNG(1))
    found = review_forecasts(losses, {"m": Forecasts(var=1.28)}, level=0.9, overlap=12)
    counts = (losses > 1.28).reshape(40, 12).sum(axis=0)
    assert (found.n_periods, found.exceedances) == (40, np.sort(counts)[6])
    assert found.all_exceedances == counts.sum()


def test_a_window_ends_before_the_observation_begins(tmp_path):
    pd.DataFrame({"date": MONTHS, "x": np.arange(480.0)}).to_csv(tmp_path / "data.csv", index=False)
    keys = BACKTEST | {"data": DATA, "values": "loss", "overlap": 12, "models": [{"window": 50}]}
    history = validate(kinds.model("backtest"), keys, where="spec.yml").load(tmp_path)
    [forecasts] = history.forecasts(1).values()
    assert (history.losses - forecasts.var == 12).all()


def test_a_sound_model_is_not_red_on_overlapping_years():
    red, green, _ = np.sum(
        [short_histories.backtest_trial(20, 0.95, RNG(i)) for i in range(150)], 0
    )
    assert red == 0
    assert green >= 130


@pytest.mark.parametrize("name", list(short_histories.CASES)[:3])
def test_a_limit_on_the_truth_is_seldom_green(name):
    assert sum(short_histories.limit_trial(name, RNG(i))[0] for i in range(200)) <= 14


def test_keyed_scenarios_and_lists_of_claims_are_not_tested_as_series(run):
    quasi = stats.norm.ppf(stats.qmc.Sobol(1, seed=1).random(1024)[:, 0])
    keyed = MEASURES | {"data": {"file": "data.csv", "column": "x", "key": "k"}}
    assert not run(keyed, k=np.arange(1024), x=quasi)[1]
    unkeyed = MEASURES | {"data": {"file": "data.csv", "column": "x"}, "values": "loss"}
    assert run(unkeyed, x=quasi)[1] == {"serial_dependence"}
    claims = np.sort(RNG(1).lognormal(6, 2, (10, 300)).round() + 500).ravel()
    assert not run(unkeyed, Year=np.repeat(np.arange(2016, 2026), 300), x=claims)[1]
