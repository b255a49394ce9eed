import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import riskval as rv
from riskval.base.multiple_testing import holm
from riskval.change import attribute_change, change_log_test


def scaled_runs(factors, n=20_000, seed=1, noise=0.03):
    """Normal runs whose true SCRs are exactly in these proportions."""
    rng = np.random.default_rng(seed)
    common = np.sqrt(1 - noise**2) * rng.normal(size=n)
    return [factor * (common + noise * rng.normal(size=n)) for factor in factors]


def test_three_immaterial_changes_are_material_together():
    log = change_log_test(scaled_runs([1, 1.03, 1.06, 1.09]), threshold=0.05, rng=1)
    assert [step.verdict for step in log.steps] == ["immaterial"] * 3
    assert (log.accumulated[-1].verdict, log.verdict, log.n_tests) == ("material", "material", 5)


def test_opposite_changes_show_in_the_absolute_sum():
    log = change_log_test(scaled_runs([1, 1.04, 1], noise=0), threshold=0.05, rng=1)
    assert (log.net_change, log.absolute_change) == pytest.approx((0, 0.08))


def test_an_approval_starts_the_accumulation_again():
    log = change_log_test(scaled_runs([1, 1.03, 1.06, 1.09], noise=0), threshold=0.07, approved=[2])
    assert [one.base for one in log.accumulated] == [0, 0, 2]
    assert (log.verdict, log.net_change) == ("immaterial", pytest.approx(1.09 / 1.06 - 1))


def test_holm_matches_a_worked_example():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


@pytest.mark.slow
def test_the_whole_log_keeps_alpha_where_single_tests_do_not():
    logs = [
        change_log_test(
            scaled_runs([1, 1.05, 1, 1.05], n=10_000, seed=seed, noise=0.15),
            threshold=0.05,
            n_resamples=200,
            rng=seed,
        )
        for seed in range(400)
    ]
    unadjusted = [
        any(o.test.verdict == "material" for o in (*g.steps, *g.accumulated)) for g in logs
    ]
    assert np.mean([log.verdict == "material" for log in logs]) <= 0.05 + 2 * np.sqrt(0.0475 / 400)
    assert np.mean(unadjusted) > 0.08


COVARIANCE = np.array([[1, 0.5, 0], [0.5, 4, -0.6], [0, -0.6, 1]])


def split(n, measure, seed=1, n_resamples=200):
    first = np.random.default_rng(seed).multivariate_normal(np.zeros(3), COVARIANCE, n).T
    second = first * [[1.5], [1], [1]]
    totals = first.sum(axis=0), second.sum(axis=0)
    test = rv.change_test(*totals, threshold=0.05, measure=measure, n_resamples=n_resamples, rng=1)
    parts = [dict(zip("abc", book, strict=True)) for book in (first, second)]
    return test, attribute_change(*totals, *parts, test, rng=seed)


@pytest.mark.parametrize("spelling", ["var(0.995, upper)", "es(0.99)"])
def test_contributions_match_the_normal_closed_form(spelling):
    test, found = split(400_000, spelling)
    factor = test.measure.standard_normal()
    exact = factor * COVARIANCE.sum(axis=1) / np.sqrt(COVARIANCE.sum())
    for name, euler, variance in zip("abc", exact, np.diag(COVARIANCE), strict=True):
        assert found.contributions[name].before.value == pytest.approx(euler, abs=0.05)
        assert found.standalone[name].before.value == pytest.approx(
            factor * variance**0.5, rel=0.015
        )
    benefit = factor * (4 - np.sqrt(COVARIANCE.sum()))
    assert found.diversification.before.value == pytest.approx(benefit, rel=0.02)
    assert not found.has_remainder


def test_intervals_of_contributions_cover_the_closed_form():
    scale = np.diag([1.5, 1, 1])
    before, after = (
        stats.norm.ppf(0.995) * c[0].sum() / np.sqrt(c.sum())
        for c in (COVARIANCE, scale @ COVARIANCE @ scale)
    )
    moves = [
        split(10_000, "var(0.995, upper)", seed, 100)[1].contributions["a"] for seed in range(200)
    ]
    assert 0.84 <= np.mean([m.before.low <= before <= m.before.high for m in moves]) <= 0.96
    assert 0.84 <= np.mean([m.change.low <= after - before <= m.change.high for m in moves]) <= 0.98


@given(
    st.sampled_from(["var(0.9)", "var(0.9, upper)", "es(0.93)", "hazards(0.5)"]), st.integers(0, 99)
)
def test_contributions_and_remainder_add_up_whatever_the_ties_and_order(spelling, seed):
    rng = np.random.default_rng(seed)
    a, b, unlisted = rng.integers(1, 6, (3, 200)).astype(float)

    def attributed(rows):
        total, parts = (a + b + unlisted)[rows], {"a": a[rows], "b": b[rows]}
        test = rv.change_test(total, total, threshold=0.05, measure=spelling, n_resamples=5, rng=1)
        found = attribute_change(total, total, parts, parts, test, rng=1)
        assert found.has_remainder
        assert "remainder" in found.warnings[0]
        return test.before, [
            m.before.value for m in (*found.contributions.values(), found.remainder)
        ]

    scr, amounts = attributed(np.arange(200))
    assert sum(amounts) == pytest.approx(scr)
    assert attributed(rng.permutation(200))[1] == pytest.approx(amounts)


def test_categories_of_the_wrong_sign_raise_a_warning():
    total = np.random.default_rng(1).normal(size=4000)
    test = rv.change_test(total, total + 0.1, threshold=0.05, rng=1)
    with pytest.warns(rv.RiskvalWarning, match="sign is probably reversed"):
        attribute_change(total, total + 0.1, {"a": -total}, {"a": -total}, test, rng=1)
