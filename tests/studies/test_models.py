"""The data and the truths of the studies, which no check could do without."""

import math

import numpy as np
import pytest
from scipy import stats

import riskval as rv
from riskval.examples import gaigall
from riskval.studies import backtests, laws
from riskval.studies.change_test import paired_losses
from riskval.studies.interval_coverage import true_total


@pytest.mark.parametrize("copula", ["normal", "t"])
@pytest.mark.parametrize(
    ("law", "margin"), [("Pareto", stats.pareto(1.5)), ("Fréchet", stats.invweibull(1.5))]
)
def test_gaigalls_runs_have_scipys_margins_and_kendalls_tau(law, margin, copula):
    runs = paired_losses(law, copula, 0.75, 20_000, np.random.default_rng(1))
    assert min(stats.kstest(run - margin.mean(), margin.cdf).pvalue for run in runs) > 0.001
    tau = 2 / math.pi * math.asin(0.75)
    assert stats.kendalltau(*runs).statistic == pytest.approx(tau, abs=0.012)


@pytest.mark.parametrize("volatility", [1, 2])
def test_the_put_is_the_discounted_mean_of_its_payoff(volatility):
    stock = stats.lognorm(volatility, scale=1.2 * math.exp(0.03 - volatility**2 / 2))
    expected = math.exp(-0.03) * stock.expect(lambda s: 1.5 - s, ub=1.5)
    usual, printed = (
        gaigall.put_value(1.2, 0.03, 1, volatility=volatility, black_scholes=form)
        for form in (True, False)
    )
    assert usual == pytest.approx(expected)
    assert (printed == usual) == (volatility == 1)


def test_the_rate_has_the_moments_of_cox_ingersoll_and_ross():
    rates, decay = gaigall._rates(1, 2_000_000, np.random.default_rng(1)), math.exp(-0.01)
    assert rates.mean() == pytest.approx(0.01 * decay + 0.02 * (1 - decay), rel=0.03)
    assert rates.var() == pytest.approx(decay - decay**2 + (1 - decay) ** 2, rel=0.05)


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        ("GPD", stats.genpareto(1 / 3)),
        ("Student t", stats.t(4)),
        ("Normal", stats.norm()),
        ("Lognormal", stats.lognorm(0.5)),
    ],
)
def test_true_shortfalls_match_scipys_quadrature(law, peer):
    expected = peer.expect(lb=peer.ppf(0.95), conditional=True)
    assert laws.true_value(law, rv.ExpectedShortfall(0.95)) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("heavy", "peer"), [(False, stats.norm()), (True, stats.t(5))])
def test_sound_forecasts_match_scipys_quadrature(heavy, peer):
    var = peer.ppf(0.975)
    assert backtests._shock(0.975, heavy) == pytest.approx((var, peer.expect(lb=var) / 0.025))


def test_series_have_their_stationary_moments():
    rng = np.random.default_rng(1)
    series = laws.autoregression(200_000, 0.5, rng)
    assert (series.var(), np.mean(series[1:] * series[:-1])) == pytest.approx((1, 0.5), abs=0.015)
    losses, volatility = laws.garch(500_000, rng)
    assert losses.var() == pytest.approx(1, abs=0.08)
    assert np.var(losses / volatility) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("individual", [False, True])
def test_the_closed_form_premium_matches_simulated_years(individual):
    rng = np.random.default_rng(1)
    counts = rng.binomial(200, 0.1, 500_000) if individual else rng.poisson(20, 500_000)
    simulated = rv.ExpectedShortfall(0.95)(rng.gamma(counts))
    assert true_total(individual) == pytest.approx(simulated, rel=0.003)
