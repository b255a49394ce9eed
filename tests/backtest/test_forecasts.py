"""Rolling and scenario forecasts, and the review of several models."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import riskval as rv
from riskval.backtest import (
    Forecasts,
    review_forecasts,
    rolling_estimates,
    rolling_forecasts,
    scenario_forecasts,
)

ESTIMATORS = ["empirical", "kernel", "transformed", "kernel_quantile", "chen"]
LOSSES = np.random.default_rng(1).standard_t(4, 70)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("day", [0, 11, 29])
def test_no_forecast_sees_its_own_day_or_a_later_one(estimator, day):
    changed = LOSSES.copy()
    changed[40 + day :] += 1000
    first, second = (
        rolling_forecasts(x, level=0.9, window=40, estimator=estimator) for x in (LOSSES, changed)
    )
    for name in ("var", "es"):
        assert np.array_equal(getattr(first, name)[: day + 1], getattr(second, name)[: day + 1])
    assert np.array_equal(first.pit[:day], second.pit[:day])
    assert second.pit[day] > 40 / 41
    assert np.all(second.es[day + 1 :] > first.es[day + 1 :] + 10)


@given(st.integers(0, 29), st.floats(-1e6, 1e6), st.sampled_from(["exponential(5)", "sd(1)"]))
def test_no_estimate_of_any_measure_sees_its_own_day(day, loss, measure):
    changed = LOSSES.copy()
    changed[40 + day] = loss
    first, second = (rolling_estimates(x, measure, window=40) for x in (LOSSES, changed))
    assert np.array_equal(first[: day + 1], second[: day + 1])


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_each_forecast_is_the_estimate_of_its_window(estimator):
    found = rolling_forecasts(LOSSES, level=0.9, window=40, estimator=estimator)
    expected = [
        rv.estimate(LOSSES[t : t + 40], "es(0.9)", estimator=estimator, n_resamples=0).value
        for t in range(30)
    ]
    assert found.es == pytest.approx(expected)
    assert rolling_estimates(LOSSES, "es(0.9)", window=40, estimator=estimator) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("estimator", ESTIMATORS[1:])
def test_a_loss_at_the_var_has_the_level_as_its_pit(estimator):
    options = {"level": 0.9, "window": 69, "estimator": estimator}
    at_var = np.append(LOSSES[:-1], rolling_forecasts(LOSSES, **options).var)
    assert rolling_forecasts(at_var, **options).pit == pytest.approx([0.9], abs=1e-5)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_windows_without_spread_are_ordinary_input(estimator):
    found = rolling_forecasts([0] * 30 + [5, 0, 0], level=0.9, window=20, estimator=estimator)
    assert found.var[0] == found.es[0] == 0
    assert np.all((found.pit >= 0) & (found.pit <= 1)) and found.pit[10] > 0.95


def test_historical_simulation_of_the_sp500_is_pandas_and_clusters():
    from arch.data import sp500

    losses = -sp500.load()["Adj Close"].pct_change().dropna()
    found = rolling_forecasts(losses, level=0.99)
    peer = losses.rolling(250).quantile(0.99, interpolation="higher").shift().dropna()
    assert np.array_equal(found.var, peer)
    result = rv.backtest_var(losses[250:], peer, level=0.99)
    assert result.exceedances == (losses[250:] > peer).sum()
    assert result.tests["duration"].status == result.tests["dynamic_quantile"].status == "rejected"


def test_scenario_forecasts_by_hand():
    found = scenario_forecasts([8.5, 0], [range(10, 0, -1), range(1, 6)], level=0.8)
    assert (found.var.tolist(), found.es.tolist()) == ([8, 4], pytest.approx([9.5, 5]))
    assert 8 / 11 < found.pit[0] < 9 / 11 and 0 < found.pit[1] < 1 / 6
    frame = pd.DataFrame([range(10), range(10, 20)])
    assert scenario_forecasts([0, 0], frame, level=0.8).var.tolist() == [7, 17]


def test_windows_that_cannot_work_are_named():
    with pytest.raises(rv.ArgumentError, match="leaves none"):
        rolling_forecasts(LOSSES, level=0.9, window=70)
    with pytest.warns(rv.RiskvalWarning, match="too small to reach"):
        rolling_forecasts(LOSSES, level=0.995, window=50)


def normal_model(losses, scale):
    var, es = (np.full(losses.size, scale * x) for x in (1.959964, 2.337803))
    return Forecasts(var, es, stats.norm.cdf(losses / scale))


@pytest.mark.parametrize("primary", ["traffic_light", "pof", "z2", "spectral", "berkowitz"])
def test_the_primary_test_tells_a_sound_model_from_an_understated_one(primary):
    losses = np.random.default_rng(3).normal(size=500)
    models = {"sound": normal_model(losses, 1), "low": normal_model(losses, 0.6)}
    found = review_forecasts(losses, models, level=0.975, primary=primary, n_simulations=1999)
    assert (found.status, found.models["low"].status) == ("green", "red")
    assert found.power > 0.9
    for scores in found.quantile_scores, found.joint_scores:
        assert scores["low"].difference > 0 and scores["low"].test.status == "rejected"


def test_a_primary_test_that_cannot_run_rates_nothing():
    found = review_forecasts(
        np.zeros(10), {"m": Forecasts(np.ones(10))}, level=0.995, primary="duration"
    )
    assert (found.status, found.p_value, found.power) == ("not_evaluated", None, 0)
    with pytest.raises(rv.ArgumentError, match="needs pit"):
        review_forecasts([0], {"m": Forecasts([1])}, level=0.9, primary="spectral")


def test_percentiles_of_profit_are_noticed():
    with pytest.warns(rv.RiskvalWarning, match="of profit and not of loss"):
        review_forecasts(LOSSES, {"m": Forecasts(pit=stats.t.sf(LOSSES, 4))}, level=0.9)
