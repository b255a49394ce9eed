"""Pricing errors against closed forms, and the joint test against SciPy and by its size."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import riskval as rv
from riskval.base.caveats import raised
from riskval.examples import parts as made
from riskval.studies import model_parts

RNG = np.random.default_rng
TIMES = np.arange(21.0)
CURVE = dict(zip(TIMES, made.spot_rates(TIMES), strict=True))
DEFLATOR, ASSETS = made.valuation_set(RNG(1), {"Equity": 0.15}, scenarios=2000, years=20)


def martingale_test(assets=ASSETS, deflator=DEFLATOR, **keys):
    return rv.martingale_test(TIMES, deflator, assets, **{"curve": CURVE, "rng": 1} | keys)


def test_without_randomness_the_errors_are_those_of_the_rates():
    deflator, cash = np.tile(1.02**-TIMES, (40, 1)), np.tile(100 * 1.021**TIMES, (40, 1))
    test = martingale_test({"Cash": cash}, deflator, curve=dict.fromkeys(TIMES, 0.03))
    errors = [one.largest_error for one in test.series]
    assert errors == pytest.approx([(1.03 / 1.02) ** 20 - 1, (1.021 / 1.02) ** 20 - 1])
    assert test.largest_error == errors[0] and test.p_value < 0.001


def test_with_one_symmetric_point_the_test_is_students():
    shocks = 0.2 * stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    values = 0.99 + RNG(1).permutation(shocks)
    test = rv.martingale_test([1], None, {"A": values[:, None]}, start=1, n_resamples=50_000, rng=1)
    assert test.p_value == pytest.approx(stats.ttest_1samp(values, 1).pvalue, abs=0.005)
    assert test.series[0].standard_errors[0] == pytest.approx(stats.sem(values))


def test_an_error_beyond_the_tolerance_is_red_only_if_it_is_no_bad_luck():
    drifting = {"Equity": ASSETS["Equity"] * 1.005**TIMES}
    assert martingale_test(tolerance=0.05).status == "green"
    assert martingale_test(drifting, tolerance=0.05).status == "red"
    noisy = martingale_test(tolerance=0.002)
    assert noisy.status == "amber" and noisy.scenarios_needed > 100_000


@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.floats(1e-3, 1e6), st.integers(0, 99))
def test_neither_the_unit_nor_the_order_changes_the_errors(unit, seed):
    order = RNG(seed).permutation(2000)
    test = martingale_test({"Equity": unit * ASSETS["Equity"][order]}, DEFLATOR[order])
    assert test.largest_error == pytest.approx(martingale_test().largest_error)


def test_a_scenario_given_twice_in_one_group_adds_no_precision():
    twice = {"Equity": ASSETS["Equity"].repeat(2, axis=0)}
    test = martingale_test(twice, DEFLATOR.repeat(2, axis=0), groups=np.arange(4000) // 2)
    once = martingale_test().series[1].standard_errors
    assert test.series[1].standard_errors == pytest.approx(once)


def test_a_rescaled_set_passes_and_is_said_to_show_nothing():
    equity = ASSETS["Equity"] / (ASSETS["Equity"] * DEFLATOR).mean(axis=0)
    test = martingale_test({"Equity": equity}, tolerance=0.05)
    assert test.status == "green" and raised(test.warnings, "rescaled")


@pytest.mark.parametrize("curve", [None, {term: CURVE[term] for term in range(1, 11)}])
def test_terms_without_a_curve_withhold_green(curve):
    test = martingale_test(curve=curve, tolerance=0.5)
    assert test.status == "amber" and raised(test.warnings, "no_curve")


def test_a_set_that_lacks_a_rare_default_by_chance_is_not_red():
    def status(chance):
        bond = np.tile((1 - chance) ** -TIMES[:2], (1000, 1))
        return rv.martingale_test(TIMES[:2], None, {"Bond": bond}, tolerance=0.001, rng=1).status

    # No default among 1,000 paths has a chance of 14% in the first case, and none in the second.
    assert [status(0.002), status(0.02)] == ["amber", "red"]


def test_returns_in_place_of_an_index_are_refused():
    with pytest.raises(rv.ArgumentError, match="not a rate or a return"):
        martingale_test({"Equity": np.log(ASSETS["Equity"])})


@pytest.mark.slow
def test_a_sound_set_is_seldom_red():
    rng = RNG(5)
    rates = np.mean([model_parts.VALUATIONS["250 scenarios"](rng) for _ in range(300)], axis=0)
    assert rates[1] <= 0.08 and rates[3] > 0.5
