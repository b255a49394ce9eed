"""The proxy's error against closed forms and brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import riskval as rv
from riskval._caveats import raised
from riskval.studies import model_parts

RNG = np.random.default_rng
RUN = 100 * stats.norm.ppf((np.arange(40_000) + 0.5) / 40_000)
POINTS = RUN[-300:-100]
SCATTER = RNG(1).permutation(stats.norm.ppf((np.arange(200) + 0.5) / 200))


def proxy_test(heavy, proxy=POINTS, run=RUN, **keys):
    keys = {"standard_errors": np.zeros(len(heavy)), "n_resamples": 200, "rng": 1} | keys
    return rv.proxy_test(heavy, proxy, run, **keys)


def test_an_omitted_normal_risk_adds_its_variance_though_the_mean_residual_is_zero():
    test = proxy_test(POINTS + 30 * np.tile([1, -1], 100) * np.abs(SCATTER[::2]).repeat(2))
    assert test.residuals.mean == pytest.approx(0, abs=1e-9)
    expected = np.hypot(1, test.residuals.root_mean_square / 100) - 1
    assert test.scr_error == pytest.approx(expected, abs=0.003)
    assert test.low < expected < test.high


def test_the_heavy_models_own_noise_is_no_error():
    test = proxy_test(POINTS + 10 * SCATTER, standard_errors=np.full(200, 10.0), tolerance=0.02)
    assert (test.status, test.scr_error) == ("green", pytest.approx(0, abs=0.002))
    assert test.residuals.p_noise == pytest.approx(stats.chi2.sf(SCATTER @ SCATTER, 200))


def test_the_heavy_scr_is_that_of_every_residual_added_to_every_scenario():
    run, errors = np.sort(RNG(2).lognormal(4, 0.6, 5000)), 9 * np.abs(SCATTER) ** 2
    test = proxy_test(run[-25] + errors, np.full(200, run[-25]), run)
    assert test.heavy_scr == pytest.approx(np.quantile(np.add.outer(run, errors), 0.995), rel=1e-3)


@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.floats(-0.2, 0.2), st.floats(1e-3, 1e6))
def test_a_share_missed_everywhere_is_the_error_in_any_unit(share, unit):
    heavy = unit * ((1 + share) * POINTS + 0.01 * SCATTER)
    assert proxy_test(heavy, unit * POINTS, unit * RUN).scr_error == pytest.approx(share, abs=2e-4)


@pytest.mark.parametrize(("times", "status"), [(1.01, "green"), (1.05, "red"), (0.95, "red")])
def test_the_tolerance_holds_either_way(times, status):
    assert proxy_test(times * POINTS + SCATTER, tolerance=0.02).status == status


def test_errors_that_change_near_the_scr_make_no_red_unless_all_are_beyond_the_tolerance():
    uneven = np.linspace(0, 60, 200) * SCATTER
    test = proxy_test(POINTS + uneven, tolerance=0.005)
    assert test.low > 0.005 and test.status == "amber" and raised(test.warnings, "uneven_errors")
    assert proxy_test(POINTS + uneven + 90, tolerance=0.005).status == "red"


def test_equal_weights_are_no_weights():
    heavy = POINTS + 9 * SCATTER
    weighted = proxy_test(heavy, weights=np.full(RUN.size, 3.0))
    assert weighted.scr_error == pytest.approx(proxy_test(heavy).scr_error, abs=1e-5)


def test_without_the_run_the_error_is_unknown():
    test = proxy_test(POINTS + SCATTER, run=None, tolerance=0.5)
    assert (test.status, test.scr_error) == ("amber", None)


def test_the_factor_behind_the_residuals_comes_first():
    factors = {"lapse": RNG(3).normal(size=200), "rates": SCATTER}
    first, second = proxy_test(POINTS + SCATTER**2, factors=factors).factors
    assert first.name == "rates" and first.p_value < 1e-6 < 0.05 < second.p_value


def _chosen_by_the_heavy_loss():
    heavy = RUN + RNG(4).normal(0, 15, RUN.size)
    at = np.argsort(heavy)[-240:-160]
    return heavy[at], RUN[at]


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("fitted_points", (POINTS, POINTS)),
        ("chosen_points", _chosen_by_the_heavy_loss()),
        ("points_elsewhere", (RUN[20_000:20_200] + SCATTER / 99, RUN[20_000:20_200])),
        ("missed_tail", (np.append(POINTS + SCATTER, 400), np.append(POINTS, 0))),
    ],
)
def test_points_that_are_no_fair_test_give_no_green(name, points):
    test = proxy_test(*points, tolerance=0.2)
    assert test.status == "amber" and raised(test.warnings, name)


@pytest.mark.slow
def test_wrong_statuses_are_rare_and_the_interval_holds():
    rng = RNG(5)
    rates = np.mean([model_parts.PROXIES["a risk omitted"](rng) for _ in range(100)], axis=0)
    assert rates[:2].max() <= 0.08 and rates[4] >= 0.85
