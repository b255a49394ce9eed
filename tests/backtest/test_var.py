"""The VaR backtest against published values, enumeration and peers."""

import itertools
import json
import math

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import riskval as rv


def history(n, days):
    losses = np.zeros(n)
    losses[list(days)] = 2
    return losses


def outcome(name, n, days, level, **options):
    return rv.backtest_var(history(n, days), 1, level=level, tests=[name], **options).tests[name]


# 57 exceedances in 53 runs, none at either end: n00 932, n01 53, n10 53, n11 4.
MATLAB_DAYS = sorted([*range(57, 57 + 53 * 18, 18), 58, 76, 94, 112])


@pytest.mark.parametrize(
    ("name", "n", "days", "level", "statistic", "p"),
    [
        ("pof", 1043, MATLAB_DAYS, 0.95, 0.46147, 0.49694),
        ("pof", 250, [5, 100, 200], 0.99, 0.09494, 0.75799),
        ("tuff", 1043, MATLAB_DAYS, 0.95, 1.7354, 0.18773),
        ("independence", 1043, MATLAB_DAYS, 0.95, 0.25866, 0.61104),
    ],
)
def test_matlab_documentation(name, n, days, level, statistic, p):
    found = outcome(name, n, days, level)
    assert found.statistic == pytest.approx(statistic, rel=3e-5)
    assert found.p_asymptotic == pytest.approx(p, abs=5e-6)


def test_basel_zones():
    zones = [
        rv.backtest_var(history(250, range(x)), 1, level=0.99, tests=[]).zone for x in range(13)
    ]
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 3


def test_ten_clean_years_are_green_with_their_closed_form_power():
    result = rv.backtest_var(np.zeros(10), 1, level=0.995)
    assert (result.zone, result.exceedances) == ("green", 0)
    assert result.power == pytest.approx(1 - stats.norm.cdf(stats.norm.ppf(0.995) / 1.25) ** 10)
    assert result.zone_false_alarm == pytest.approx(1 - 0.995**10)
    assert result.tests["tuff"].status == "not_evaluated"
    assert "exceedance" in result.tests["tuff"].reason
    assert result.tests["pof"].p_value == 1


@pytest.mark.parametrize("level", [0.95, 0.995])
def test_periods_needed_is_the_first_by_scipy(level):
    result = rv.backtest_var([0], 1, level=level)
    n = np.arange(1, 2000)
    power = stats.binom.sf(stats.binom.isf(0.05, n, 1 - level), n, result.understated_rate)
    assert result.periods_needed == n[power >= 0.8][0]


def test_binomial_is_scipys():
    expected = stats.binomtest(57, 1043, 0.05, alternative="greater").pvalue
    assert outcome("binomial", 1043, MATLAB_DAYS, 0.95).p_value == pytest.approx(expected)


@pytest.mark.parametrize("name", ["pof", "tuff", "independence", "conditional_coverage"])
def test_exact_p_values_by_enumeration(name):
    hits = np.array(list(itertools.product([0, 1], repeat=9)))
    found = [outcome(name, 9, np.flatnonzero(row), 0.8) for row in hits]
    statistics = np.array([one.statistic for one in found], dtype=float)
    counts = hits.sum(axis=1)
    masses = 0.2**counts * 0.8 ** (9 - counts)
    for one, count in zip(found, counts, strict=True):
        if one.statistic is not None:
            among = counts == count if name == "independence" else ~np.isnan(statistics)
            beyond = among & (statistics >= one.statistic - 1e-9)
            assert one.p_value == pytest.approx(masses[beyond].sum() / masses[among].sum())


def test_independence_is_scipys_g_test():
    hits = np.random.default_rng(1).random(300) < 0.2
    table = pd.crosstab(hits[:-1], hits[1:])
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic
    assert outcome("independence", 300, np.flatnonzero(hits), 0.8).statistic == pytest.approx(
        expected
    )


@pytest.mark.parametrize("days", [[3, 4, 6, 50, 51, 140], [0, 30, 45, 90, 199], [20, 55, 99, 150]])
def test_duration_is_scipys_censored_weibull(days):
    complete = np.diff(days)
    censored = [days[0] + 1] * (days[0] > 0) + [199 - days[-1]] * (days[-1] < 199)

    def minus_log(shape, log_scale):
        law = stats.weibull_min(shape, scale=math.exp(log_scale))
        return -law.logpdf(complete).sum() - law.logsf(censored).sum()

    free = optimize.minimize(lambda x: minus_log(*x), [1, 3], bounds=[(0.01, 10), (0, 9)]).fun
    null = minus_log(1, math.log((complete.sum() + sum(censored)) / complete.size))
    assert outcome("duration", 200, days, 0.95).statistic == pytest.approx(2 * (null - free), 1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_dynamic_quantile_is_least_squares(seed):
    rng = np.random.default_rng(seed)
    n, level = [(30, 0.9), (200, 0.7)][seed % 2]
    losses, var = rng.normal(size=n), stats.norm.ppf(level) + (seed > 1) * 0.2 * rng.normal(size=n)
    losses[[1, -2][seed // 4]] = 9
    hit = (losses > var) - (1 - level)
    x = np.column_stack([np.ones(n - 4), var[4:], *(hit[4 - k : n - k] for k in range(1, 5))])
    fitted = x @ np.linalg.lstsq(x, hit[4:], rcond=1e-10)[0]
    expected = fitted @ fitted / (level * (1 - level))
    found = rv.backtest_var(losses, var, level=level).tests["dynamic_quantile"]
    assert found.statistic == pytest.approx(expected)
    assert found.p_asymptotic == pytest.approx(stats.chi2.sf(expected, np.linalg.matrix_rank(x)))


def test_a_cluster_is_caught_although_the_count_is_right():
    tests = rv.backtest_var(
        history(1000, [*range(400, 405), *range(700, 705)]), 1, level=0.99
    ).tests
    assert tests["pof"].status == "passed"
    for name in ("independence", "conditional_coverage", "duration", "dynamic_quantile"):
        assert tests[name].p_value < 0.01


def test_the_seed_alone_sets_a_simulated_p_value():
    def p(**options):
        return outcome("duration", 250, [3, 9, 80, 200], 0.99, **options).p_value

    assert p() == p() != p(rng=5) == p(rng=np.random.default_rng(5))


def test_a_loss_equal_to_the_var_is_no_exceedance():
    assert rv.backtest_var(pl.Series([1, 2, 3]), pd.Series([1, 1, 3]), level=0.9).exceedances == 1


@given(st.lists(st.booleans(), min_size=1, max_size=40), st.sampled_from([0.5, 0.9, 0.995]))
def test_any_record_gives_figures_or_a_reason(hits, level):
    result = rv.backtest_var(hits, 0.5, level=level, n_simulations=99)
    json.dumps(result.to_dict(), allow_nan=False)
    for one in result.tests.values():
        assert bool(one.reason) if one.status == "not_evaluated" else 0 <= one.p_value <= 1


@given(st.floats(-1e3, 1e3), st.floats(1e-2, 1e6))
def test_shift_and_scale_change_nothing(shift, scale):
    rng = np.random.default_rng(2)
    losses, var = rng.normal(size=100), rng.uniform(1, 1.5, 100)
    first, second = (
        rv.backtest_var(a + s * losses, a + s * var, level=0.9, n_simulations=99).tests
        for a, s in ((0, 1), (shift, scale))
    )
    assert [t.p_value for t in first.values()] == pytest.approx(
        [t.p_value for t in second.values()]
    )


@pytest.mark.parametrize(
    ("var", "level", "words"),
    [
        (-2.3, 0.99, "opposite sign"),
        (2300, 0.99, "units"),
        (0.02, 0.99, "units"),
        (2, 0.01, "0.99"),
    ],
)
def test_likely_mistakes_are_warned_of(var, level, words):
    with pytest.warns(rv.RiskvalWarning, match=words):
        rv.backtest_var(np.random.default_rng(1).normal(size=250), var, level=level, tests=[])


def test_a_rightly_negative_var_raises_no_warning():
    losses = np.random.default_rng(1).normal(-10, size=250)
    assert rv.backtest_var(losses, -7.67, level=0.99, tests=[]).warnings == ()


@pytest.mark.parametrize(
    ("losses", "var", "options", "words"),
    [
        ([1, 2], [1, 2, 3], {}, "2 losses but 3"),
        ([1, math.nan], 1, {}, "missing value"),
        ([], 1, {}, "at least 1"),
        ([1], "high", {}, "real numbers"),
        ([1], 1, {"level": 99}, "level"),
        ([1], 1, {"tests": ["pofs"]}, "Did you mean 'pof'"),
        (pd.Series([1, 2], ["a", "b"]), pd.Series([1, 2], ["b", "c"]), {}, "different indexes"),
    ],
)
def test_bad_arguments_are_named(losses, var, options, words):
    with pytest.raises(rv.ArgumentError, match=words):
        rv.backtest_var(losses, var, **{"level": 0.99} | options)
