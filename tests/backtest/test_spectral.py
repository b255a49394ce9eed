"""The spectral backtest against closed forms and simulation."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import riskval as rv

MEASURES = [
    "es(0.975)",
    "range_var(0.9, 0.99)",
    "exponential(20)",
    "exponential(1000)",
    "odds(0.05)",
    "hazards(0.5)",
    "gaussian(0.25)",
    "distortion(0.5:0.3, 0.9:0.3)",
]


def es_pit(total, n=250):
    """PIT values whose failures at 97.5% add up to `total`."""
    return np.append(np.full(20, 0.975 + 0.025 * total / 20), np.zeros(n - 20))


def irwin_hall_mixture(total, n, rate):
    x = Fraction(total)
    below = sum(
        stats.binom.pmf(k, n, rate)
        * float(
            sum((-1) ** j * math.comb(k, j) * (x - j) ** k for j in range(min(k, int(x)) + 1))
            / math.factorial(k)
        )
        for k in range(60)
    )
    return 1 - below


def test_reference_points_of_expected_shortfall():
    result = rv.backtest_spectral(es_pit(5.477), rv.ExpectedShortfall(0.975))
    assert result.yellow_from == pytest.approx(5.6705, abs=2e-4)
    assert result.red_from == pytest.approx(9.8366, abs=2e-4)
    assert result.p_asymptotic == pytest.approx(0.05, abs=1e-4)
    zones = [rv.backtest_spectral(es_pit(s), "es(0.975)").zone for s in (5.66, 5.68, 9.83, 9.84)]
    assert zones == ["green", "yellow", "yellow", "red"]


@pytest.mark.parametrize("total", [0.3, 2, 5.6705, 9.8366, 13])
def test_expected_shortfall_is_a_mixture_of_irwin_hall_laws(total):
    found = rv.backtest_spectral(es_pit(total), "es(0.975)")
    assert found.statistic == pytest.approx(total)
    # The lattice has steps of 1/4096 here, and errs by at most one, toward a larger p-value.
    low, high = (irwin_hall_mixture(total - move / 4096, 250, 0.025) for move in (0, 1))
    assert low <= found.p_value <= high


@pytest.mark.parametrize("count", [0, 1, 4, 5, 10])
def test_var_is_binomial_with_basel_zones(count):
    pit = np.append(np.full(count, 0.999), np.full(250 - count, 0.5))
    found, plain = rv.backtest_spectral(pit, "var(0.99)"), rv.backtest_var(pit, 0.99, level=0.99)
    assert found.p_value == pytest.approx(stats.binom.sf(count - 1, 250, 0.01), rel=1e-7)
    assert (found.zone, found.power) == (plain.zone, pytest.approx(plain.power))


@pytest.mark.parametrize("text", MEASURES)
def test_moments_by_quadrature_and_law_and_power_by_simulation(text):
    measure, rng = rv.parse_measure(text), np.random.default_rng(1)
    kinks = [0.5, 0.9, 0.975, 0.99, 0.999]
    mean, square = (
        integrate.quad(lambda u, k=k: measure.g(u) ** k, 0, 1, points=kinks)[0] for k in (1, 2)
    )
    pit = rng.random(40) ** 0.5
    found = rv.backtest_spectral(pit, measure)
    z = (measure.g(pit).sum() - 40 * mean) / math.sqrt(40 * (square - mean**2))
    assert found.z == pytest.approx(z, rel=1e-5)
    null = measure.g(rng.random((50_000, 40))).sum(axis=1)
    assert np.mean(null >= found.yellow_from) == pytest.approx(0.05, abs=0.004)
    true = measure.g(stats.norm.cdf(1.25 * rng.normal(size=(20_000, 40)))).sum(axis=1)
    assert np.mean(true >= found.yellow_from) == pytest.approx(found.power, abs=0.012)


def test_a_step_off_the_lattice_keeps_its_ties():
    steps = rv.Distortion(lambda u: (u > 0.8) / 3 + 2 * (u >= 1) / 3)
    found = rv.backtest_spectral([0.9] * 4 + [0.1] * 6, steps)
    assert found.p_value == pytest.approx(stats.binom.sf(3, 10, 0.2))


def test_a_long_history_has_the_normal_law():
    found = rv.backtest_spectral(np.random.default_rng(1).random(300_000), "exponential(20)")
    assert found.p_value == pytest.approx(found.p_asymptotic, abs=2e-3)


@pytest.mark.parametrize("beta", [5, 100])
def test_the_smoothed_failure_by_quadrature_and_its_own_moments(beta):
    measure, b, rng = rv.ExponentialSpectrum(beta), 0.6, np.random.default_rng(3)
    found = rv.backtest_spectral([0.7], measure, bandwidth=b)
    expected = integrate.quad(
        lambda t: 0.75 * (1 - t * t) * measure.g(np.clip(0.7 - b * t, 0, 1)), -1, 1, points=[-0.5]
    )[0]
    assert found.statistic == pytest.approx(expected, abs=1e-5)
    long = rv.backtest_spectral(rng.random(200_000), measure, bandwidth=b)
    assert abs(long.z) < 3
    assert long.z * long.failures.std() * 200_000**0.5 == pytest.approx(
        long.statistic - long.expected, rel=0.01
    )


def test_a_function_that_changes_gets_a_new_null_law():
    power = [2]
    measure = rv.Distortion(lambda u: u ** power[0])
    assert rv.backtest_spectral([0.5], measure).expected == pytest.approx(1 / 3)
    power[0] = 3
    assert rv.backtest_spectral([0.5], measure).expected == pytest.approx(1 / 4)


def test_ten_clean_years_are_green():
    found = rv.backtest_spectral(np.linspace(0, 0.9, 10), "es(0.995)")
    assert (found.zone, found.p_value) == ("green", 1)


@given(st.lists(st.floats(0, 1), min_size=8, max_size=8), st.sampled_from(MEASURES))
def test_worse_losses_never_raise_the_p_value(pit, measure):
    mild, worse = (rv.backtest_spectral(u, measure) for u in (pit, np.sqrt(pit)))
    assert 0 < worse.p_value <= mild.p_value <= 1
    assert worse.z >= mild.z - 1e-12


@pytest.mark.parametrize(
    ("pit", "measure", "words"),
    [([97.5], "mean", "from 0 to 1"), ([0.5], "sd(1)", "no distortion")],
)
def test_bad_arguments_are_named(pit, measure, words):
    with pytest.raises(rv.ArgumentError, match=words):
        rv.backtest_spectral(pit, measure)
