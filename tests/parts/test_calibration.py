"""The test of a calibration against the χ² law and brute force, and by its size."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import riskval as rv
from riskval.base.caveats import raised
from riskval.parts import histories
from riskval.studies import model_parts

RNG = np.random.default_rng
MODEL = stats.norm.ppf((np.arange(50_000) + 0.5) / 50_000)


def overlapping(months):
    return np.lib.stride_tricks.sliding_window_view(months, 12, axis=-1).sum(axis=-1) / 12**0.5


def calibration_test(history, scenarios=MODEL, **keys):
    return rv.calibration_test(history, scenarios, **{"n_simulations": 1000, "rng": 1} | keys)


def test_without_drift_separate_normal_years_have_the_p_value_and_power_of_chi_squared(monkeypatch):
    monkeypatch.setattr(histories, "_MOST_DRIFT", 0)
    years = 1.2 * RNG(3).normal(size=30)
    test = calibration_test(years, n_simulations=40_000)
    assert test.p_value == pytest.approx(stats.chi2.sf(years @ years, 30), abs=0.007)
    assert test.power == pytest.approx(
        stats.chi2.sf(stats.chi2.isf(0.05, 30) / 1.25**2, 30), abs=0.02
    )
    assert test.width == pytest.approx((years @ years / stats.chi2.median(30)) ** 0.5, rel=0.01)


def test_overlapping_years_have_the_p_value_of_brute_force():
    years = np.arange(240) // 12
    lasting = np.exp(-np.abs(np.subtract.outer(np.arange(20), np.arange(20))) / 10)
    means = RNG(3).multivariate_normal(np.zeros(20), 0.1 * lasting, 8000)[:, years]
    drawn = 0.9**0.5 * overlapping(RNG(4).normal(size=(8000, 251))) + means
    squares = np.mean(drawn.clip(max=0) ** 2, axis=1)
    test = calibration_test(drawn[0], overlap=12, adverse="low", n_simulations=8000)
    assert test.p_value == pytest.approx(np.mean(squares >= squares[0]), abs=0.025)


def test_the_worst_years_do_not_overlap_and_have_the_models_return_periods():
    history = overlapping(RNG(5).normal(size=491))
    worst = calibration_test(history, overlap=12, adverse="low").worst
    assert worst[0].value == history.min()
    assert np.diff(sorted(one.position for one in worst)).min() >= 12
    for one in worst:
        assert one.return_period == pytest.approx(1 / stats.norm.cdf(one.value), rel=0.03)


@settings(derandomize=True, max_examples=8, deadline=None)
@given(st.floats(1e-3, 1e3), st.floats(-5, 5))
def test_unit_level_and_sign_do_not_matter(unit, level):
    years = RNG(6).normal(size=40)
    plain = calibration_test(years, adverse="low")
    turned = calibration_test(level - unit * years, level - unit * MODEL, adverse="high")
    assert turned.width == pytest.approx(plain.width, rel=0.06)


def test_only_the_adverse_side_counts():
    years = RNG(7).normal(size=60)
    years[years > 0] *= 3
    assert [calibration_test(years, adverse=a).status for a in ("low", "high")] == ["green", "red"]


def test_a_wide_history_is_not_green_because_its_mean_lay_on_the_good_side():
    years = 2.2 * RNG(7).permutation(MODEL[500::1000]) + 1.5
    test = calibration_test(years, adverse="low")
    assert test.width < 1.5 and test.high > 2.2 and test.status == "amber"


def test_a_short_history_that_passes_is_not_green():
    test = calibration_test([0.3, -1.1, 0.8, -0.2], adverse="low")
    assert test.p_value > 0.05 and test.status == "amber"


def test_a_history_in_another_unit_or_with_a_hidden_overlap_is_not_green():
    history = overlapping(RNG(8).normal(size=491))
    small, unstated = calibration_test(history / 100, overlap=12), calibration_test(history)
    assert (small.status, unstated.status) == ("amber", "amber")
    assert raised(small.warnings, "too_calm") and raised(unstated.warnings, "overlap")


@pytest.mark.slow
def test_wrong_statuses_are_rare():
    rng, case = RNG(5), model_parts.HISTORIES["normal months, 25 years"]
    assert np.mean([case(rng) for _ in range(120)], axis=0)[:2].max() <= 0.1
