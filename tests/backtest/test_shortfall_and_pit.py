"""Tests of expected shortfall, of PIT values and of scores, against formulas and peers."""

import json
import math

import numpy as np
import pytest
from arch.covariance.kernel import Bartlett
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import riskval as rv
from riskval.backtest import (
    backtest_es,
    backtest_pit,
    compare_scores,
    fissler_ziegel_loss,
    quantile_loss,
)

VAR, ES = 1.959964, 2.337803
LOSSES = np.random.default_rng(4).normal(size=250) * 1.2
PIT = stats.norm.cdf(LOSSES)


def test_acerbi_szekely_five_percent_point():
    found = backtest_es(LOSSES, VAR, ES, level=0.975, n_simulations=100_000, tests=[])
    assert found.tail_df == math.inf
    assert found.z2_critical == pytest.approx(-0.70, abs=0.01)


def test_the_t_tail_matches_direct_simulation():
    law = stats.t(4)
    var = law.ppf(0.975)
    es = law.expect(lb=var, conditional=True)
    found = backtest_es(LOSSES, var, es, level=0.975, n_simulations=50_000, tests=[])
    drawn = law.rvs((20_000, 250), random_state=1)
    z2 = 1 - np.sum(drawn * (drawn > var), axis=1) / (es * 6.25)
    assert found.tail_df == 4
    assert found.z2_critical == pytest.approx(np.quantile(z2, 0.05), abs=0.025)


def test_scenarios_give_the_null_law_of_their_distribution():
    grid = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    plain = backtest_es(LOSSES, VAR, ES, level=0.975)
    found = backtest_es(LOSSES, VAR, ES, level=0.975, scenarios=[grid[::-1]] * 250)
    for name in ("z1", "z2"):
        assert found.tests[name].p_value == pytest.approx(plain.tests[name].p_value, abs=0.005)


def test_shortfall_statistics_by_formula_and_scipy():
    tests, beyond = backtest_es(LOSSES, VAR, ES, level=0.975).tests, LOSSES[LOSSES > VAR]
    assert tests["z1"].statistic == pytest.approx(1 - beyond.mean() / ES)
    assert tests["z2"].statistic == pytest.approx(1 - beyond.sum() / ES / 6.25)
    assert tests["mcneil_frey"].statistic == pytest.approx(stats.ttest_1samp(beyond, ES).statistic)


def test_stated_powers_by_simulation():
    histories = 1.25 * np.random.default_rng(1).normal(size=(600, 100))
    options = {"level": 0.975, "n_simulations": 4999}
    for name, results in (
        ("z2", [backtest_es(x, VAR, ES, tests="z2", **options) for x in histories]),
        (
            "multinomial",
            [backtest_pit(stats.norm.cdf(x), tests="multinomial", **options) for x in histories],
        ),
    ):
        share = np.mean([one.tests[name].status == "rejected" for one in results])
        assert share == pytest.approx(results[0].power, abs=0.06)


def test_impossible_forecasts_are_explained():
    found = backtest_es(LOSSES - 9, VAR - 9, ES - 9, level=0.975)
    assert "above zero" in found.tests["z2"].reason
    assert found.tests["mcneil_frey"].p_value is not None
    with pytest.warns(rv.RiskvalWarning, match="below VaR in 250"):
        backtest_es(LOSSES, ES, VAR, level=0.975)


def test_du_escanciano_by_formula():
    tests, h = backtest_pit(PIT, level=0.9).tests, np.maximum(PIT - 0.9, 0) / 0.1 - 0.05
    z = math.sqrt(250) * h.mean() / math.sqrt(0.1 * (1 / 3 - 0.1 / 4))
    assert tests["du_escanciano"].statistic == pytest.approx(z)
    rho = [np.mean(h[k:] * h[:-k]) / np.mean(h * h) for k in range(1, 6)]
    assert tests["du_escanciano_conditional"].statistic == pytest.approx(250 * np.dot(rho, rho))


def test_nass_scales_scipys_pearson_to_its_simulated_variance():
    found, chances = backtest_pit(PIT, level=0.975), np.array([0.975, *[0.00625] * 4])
    cells = np.histogram(PIT, np.append(0, np.cumsum(chances)))[0]
    assert found.tail_counts == tuple(cells[1:])
    drawn = np.random.default_rng(1).multinomial(250, chances, 200_000)
    scale = 8 / stats.chisquare(drawn, 250 * chances, axis=1).statistic.var()
    pearson = stats.chisquare(cells, 250 * chances).statistic
    assert found.tests["multinomial"].statistic == pytest.approx(scale * pearson, rel=0.02)


@pytest.mark.parametrize("n", [6, 40])
def test_berkowitz_is_the_multivariate_normal_likelihood(n):
    z = LOSSES[:n] + 0.6 * LOSSES[1 : n + 1]
    lags = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))

    def minus_log(x):
        law = stats.multivariate_normal(np.full(n, x[0]), math.exp(x[1]) * math.tanh(x[2]) ** lags)
        return -law.logpdf(z)

    expected = 2 * (minus_log([0, 0, 0]) - optimize.minimize(minus_log, [0, 0, 0]).fun)
    found = backtest_pit(stats.norm.cdf(z), level=0.9).tests["berkowitz"]
    assert found.statistic == pytest.approx(expected, rel=1e-6)


def test_kolmogorov_smirnov_is_scipys():
    found, peer = (
        backtest_pit(PIT, level=0.9).tests["kolmogorov_smirnov"],
        stats.kstest(PIT, "uniform"),
    )
    assert found.statistic == pytest.approx(peer.statistic)
    assert found.p_value == pytest.approx(peer.pvalue, abs=0.015)


def test_a_very_long_history_takes_large_sample_laws():
    tests = backtest_pit(np.random.default_rng(1).random(20_000), level=0.99).tests
    assert tests["berkowitz"].method == "asymptotic"
    assert tests["berkowitz"].p_value == tests["berkowitz"].p_asymptotic


@given(st.lists(st.sampled_from([0, 0.2, 0.9, 0.95, 0.999, 1]), min_size=1, max_size=25))
def test_any_record_gives_figures_or_a_reason(pit):
    options = {"level": 0.9, "n_simulations": 99}
    for result in backtest_pit(pit, **options), backtest_es(pit, 0.9, 0.95, **options):
        json.dumps(result.to_dict(), allow_nan=False)
        for one in result.tests.values():
            assert bool(one.reason) if one.status == "not_evaluated" else 0 <= one.p_value <= 1


def test_the_true_forecast_has_the_lowest_score():
    law = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    var = optimize.minimize_scalar(lambda v: quantile_loss(law, v, level=0.975).mean()).x
    both = optimize.minimize(
        lambda x: fissler_ziegel_loss(law, *x, level=0.975).mean(), [1.5, 3], method="Nelder-Mead"
    ).x
    assert [var, *both] == pytest.approx([VAR, VAR, ES], abs=2e-3)
    with pytest.raises(rv.ArgumentError, match="above zero"):
        fissler_ziegel_loss(law, -2, -1, level=0.975)


def test_diebold_mariano_has_archs_long_run_variance():
    first, second = (quantile_loss(LOSSES, v, level=0.9) for v in (1.5, 0.2))
    found = compare_scores(first, second, lags=6)
    variance = Bartlett(second - first, bandwidth=6).cov.long_run.item()
    assert found.test.statistic == pytest.approx(
        np.mean(second - first) / math.sqrt(variance / 250)
    )
    assert found.test.status == "rejected" and found.difference > 0
    assert compare_scores(first, first).test.status == "not_evaluated"
