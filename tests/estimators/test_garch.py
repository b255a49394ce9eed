import numpy as np
import pytest
from arch import arch_model
from arch.data import nasdaq, sp500

import riskval as rv
from riskval.backtest import quantile_loss, rolling_forecasts
from riskval.estimators.garch import _draw_models, fit_garch
from riskval.estimators.survey import against_limit
from riskval.studies import laws

RNG = np.random.default_rng


def daily(data):
    return -100 * data.load().Close.pct_change().dropna().to_numpy()


@pytest.mark.parametrize("data", [sp500, nasdaq])
@pytest.mark.parametrize("unit", [1, 1e-2, 1e6])
def test_the_fit_is_that_of_arch_in_any_unit(data, unit):
    peer, fit = arch_model(daily(data)).fit(disp="off"), fit_garch(unit * daily(data))
    ours = fit.mean / unit, fit.omega / unit**2, fit.alpha, fit.beta
    assert ours == pytest.approx(peer.params.to_numpy(), abs=1e-4)
    assert fit.log_likelihood + peer.nobs * np.log(unit) == pytest.approx(peer.loglikelihood)


@pytest.mark.parametrize("data", [sp500, nasdaq])
def test_the_fit_with_leverage_is_archs_gjr_model(data):
    # arch takes returns, and adds its γ after a fall.
    peer = arch_model(-daily(data), o=1).fit(disp="off").params
    fit = fit_garch(daily(data), leverage=True)
    ours = fit.omega, fit.alpha * (1 - fit.leverage), 2 * fit.alpha * fit.leverage, fit.beta
    assert ours == pytest.approx(peer.to_numpy()[1:], abs=2e-4)


def test_the_posterior_has_the_spread_of_archs_robust_errors(monkeypatch):
    monkeypatch.setattr("riskval.estimators.garch._DOUBT", 1)
    losses = laws.garch(5000, RNG(2), shock=0.1, memory=0.85, leverage=0.4)[0]
    _, alpha, beta, leverage = _draw_models(
        losses, fit_garch(losses, leverage=True), 1000, RNG(1)
    ).T
    errors = arch_model(-losses, o=1).fit(disp="off").std_err.to_numpy()[2:]
    drawn = alpha * (1 - leverage), 2 * alpha * leverage, beta
    assert np.std(drawn, axis=1) == pytest.approx(errors, rel=0.15)


def test_without_volatility_the_interval_is_about_the_bootstraps():
    losses = RNG(1).normal(size=2500)
    garch, efron = (
        rv.estimate(losses, "es(0.95)", resampling=r, rng=1) for r in ("garch", "efron")
    )
    assert garch.value == efron.value
    assert (garch.low, garch.high) == pytest.approx((efron.low, efron.high), rel=0.03)


def test_a_green_on_a_dependent_series_needs_a_scheme_that_allows_for_it():
    def verdicts(losses, limit):
        found = (
            rv.estimate(losses, "es(0.9)", resampling=scheme, n_resamples=300, rng=1)
            for scheme in ("efron", "blockwise", "garch")
        )
        return [against_limit(each, limit).verdict for each in found]

    assert verdicts(daily(sp500), 9) == ["dependent", "within", "within"]
    assert verdicts(daily(sp500), 2.6) == ["dependent", "inconclusive", "inconclusive"]
    assert verdicts(laws.autoregression(2000, 0.5, RNG(1)), 9) == [
        "dependent",
        "within",
        "dependent",
    ]


def test_a_green_from_few_long_blocks_must_hold_under_garch_resampling():
    losses = laws.garch(2500, RNG(1), shock=0.2, memory=0.6)[0]
    found = rv.estimate(losses, "es(0.95)", resampling="blockwise", block_length=200, rng=1)
    assert against_limit(found, 2 * found.high).cross_checks[-1].garch


@pytest.mark.parametrize(("losses", "message"), [(range(99), "at least 100"), ([1] * 200, "alike")])
def test_refusals(losses, message):
    with pytest.raises(rv.ArgumentError, match=message):
        rv.estimate(losses, "es(0.9)", resampling="garch")


def test_ewma_forecasts_equal_a_plain_loop():
    losses = daily(sp500)[:130]
    found = rolling_forecasts(losses, level=0.95, window=100, volatility="ewma")
    for t in (0, 29):
        past, weights = losses[t : t + 100], 0.94 ** np.arange(75)
        variances = [np.average(past[:75] ** 2, weights=weights)]
        for loss in past:
            variances.append(0.94 * variances[-1] + 0.06 * loss**2)
        rescaled = past * np.sqrt(variances[-1] / np.array(variances[:-1]))
        assert found.var[t] == pytest.approx(np.sort(rescaled)[94])


@pytest.mark.parametrize("options", [{}, {"estimator": "pareto"}])
@pytest.mark.parametrize("volatility", ["ewma", "garch"])
def test_no_forecast_sees_its_own_day_or_a_later_one(volatility, options):
    losses = daily(sp500)[2250:2550]
    first, second = (
        rolling_forecasts(x, level=0.99, window=250, volatility=volatility, **options).es
        for x in (losses, np.append(losses[:271], 3 * losses[271:]))
    )
    assert first[:22].tolist() == second[:22].tolist()
    assert first[22] != second[22]


@pytest.mark.parametrize("volatility", ["ewma", "garch"])
def test_filtering_beats_plain_historical_simulation_on_the_sp500(volatility):
    losses = daily(sp500)
    plain, filtered = (
        rolling_forecasts(losses, level=0.975, window=500, volatility=v).var
        for v in (None, volatility)
    )
    scores = [quantile_loss(losses[500:], var, level=0.975).mean() for var in (plain, filtered)]
    assert scores[1] < 0.9 * scores[0]
    assert np.mean(losses[500:] > filtered) == pytest.approx(0.025, abs=0.006)
