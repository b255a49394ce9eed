import json
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import riskval as rv
from riskval.change import change_by_return_period, change_by_scenarios


def normal_runs(n, change, correlation=0.9, seed=1):
    first, other = np.random.default_rng(seed).normal(size=(2, n))
    return first, (1 + change) * (correlation * first + np.sqrt(1 - correlation**2) * other)


def test_figures_follow_their_formulas():
    before, after = normal_runs(20_000, 0.04)
    result = rv.change_test(before, after, threshold=0.05, rng=1)
    assert (result.before, result.after) == (np.sort(before)[-100], np.sort(after)[-100])
    d, se, z = abs(result.change), result.standard_error, stats.norm.ppf(0.95)
    assert result.change == pytest.approx(result.after / result.before - 1)
    assert result.p_immaterial == pytest.approx(stats.norm.cdf((d - 0.05) / se))
    assert result.p_material == pytest.approx(stats.norm.cdf([0.05 - d, -0.05 - d], scale=se).sum())
    assert result.high - result.low == pytest.approx(2 * z * se)
    assert result.p_values(result.smallest_immaterial_threshold)[0] == pytest.approx(0.05)
    needed = 20_000 * ((z + stats.norm.ppf(0.8)) * se / (0.05 - d)) ** 2
    assert result.scenarios_needed == np.ceil(needed)
    assert (
        json.loads(json.dumps(result.to_dict(), allow_nan=False))["measure"] == "var(0.995, upper)"
    )


@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
def test_standard_error_matches_the_corrected_theorem(method):
    # Scale ratio 1.2 and correlation 0.95: σ is 1.923, and 4.118 with the printed sign.
    sigmas = [
        rv.change_test(
            *normal_runs(100_000, 0.2, 0.95, seed), threshold=0.1, error_method=method, rng=seed
        ).standard_error
        * np.sqrt(100_000)
        for seed in range(60)
    ]
    assert np.mean(sigmas) == pytest.approx(1.923, rel=0.04)


@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
def test_unpaired_error_matches_the_closed_form(method):
    q = stats.norm.ppf(0.995)
    exact = np.sqrt(0.005 * 0.995 * (1 / 50_000 + 1 / 200_000)) / stats.norm.pdf(q) / q
    rng = np.random.default_rng(2)
    options = {"threshold": 0.1, "paired": False, "error_method": method, "rng": rng}
    errors = [
        rv.change_test(rng.normal(size=50_000), rng.normal(size=200_000), **options).standard_error
        for _ in range(60)
    ]
    assert np.mean(errors) == pytest.approx(exact, rel=0.06)


def wrong_verdict_rates(change, trials, n=10_000, correlation=0.9, **options):
    verdicts = [
        rv.change_test(
            *normal_runs(n, change, correlation, seed),
            threshold=abs(change),
            n_resamples=300,
            rng=10**6 + seed,
            **options,
        ).verdict
        for seed in range(trials)
    ]
    return verdicts.count("immaterial") / trials, verdicts.count("material") / trials


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (0.03, {}),
        (0.05, {}),
        (-0.1, {}),
        (0.1, {"paired": False, "correlation": 0}),
        (0.1, {"error_method": "asymptotic"}),
        (0.1, {"measure": "es(0.99)"}),
    ],
    ids=str,
)
@pytest.mark.slow
def test_each_wrong_verdict_keeps_alpha_at_the_boundary(change, options):
    trials = 1000
    limit = 0.05 + 2.5 * np.sqrt(0.05 * 0.95 / trials)
    assert max(wrong_verdict_rates(change, trials, **options)) <= limit


@pytest.mark.slow
def test_the_folded_error_passes_too_many_changes():
    options = {"threshold": 0.03, "n_resamples": 300, "error_method": "folded"}
    tests = [
        rv.change_test(*normal_runs(10_000, 0.03, seed=seed), rng=10**6 + seed, **options)
        for seed in range(1000)
    ]
    # By the paper's rule. riskval's verdict also allows for an uneven tail, which takes a few out.
    passed = np.array([abs(t.change) + 1.645 * t.standard_error < 0.03 for t in tests])
    assert passed.mean() == pytest.approx(0.114, abs=0.03)
    assert 0.065 < np.mean([t.verdict == "immaterial" for t in tests]) <= passed.mean()


@given(st.floats(1e-6, 1e9), st.floats(-0.2, 0.2), st.floats(0.005, 0.3))
def test_verdict_ignores_the_unit_and_agrees_with_the_interval(unit, change, threshold):
    before, after = normal_runs(4000, change)
    one = rv.change_test(before, after, threshold=threshold, n_resamples=200, rng=1)
    two = rv.change_test(unit * before, unit * after, threshold=threshold, n_resamples=200, rng=1)
    assert two.standard_error == pytest.approx(one.standard_error)
    assert two.verdict == one.verdict
    assert (one.verdict == "immaterial") == (-threshold <= one.low and one.high <= threshold)


@pytest.mark.parametrize(
    "spelling",
    [
        "range_var(0.9,0.99)",
        "exponential(20)",
        "odds(0.05)",
        "hazards(0.5)",
        "gaussian(0.25)",
        "mean",
        "sd(0.5)",
        "one_sided(2,0.5)",
        "expectile(0.99)",
        "distortion(0.9:0.2)",
    ],
)
def test_every_measure_has_the_error_of_scipys_bootstrap(spelling):
    measure = rv.parse_measure(spelling)
    runs = [run + 5 for run in normal_runs(600, 0.1)]
    peer = stats.bootstrap(
        runs,
        lambda b, a: measure(a) / measure(b) - 1,
        paired=True,
        vectorized=False,
        n_resamples=1500,
        method="percentile",
        rng=1,
    )
    ours = rv.change_test(*runs, threshold=0.05, measure=measure, rng=2)
    assert ours.standard_error == pytest.approx(peer.standard_error, rel=0.08)


def test_lists_and_series_give_the_same_result():
    runs = normal_runs(4000, 0.1)
    expected = rv.change_test(*runs, threshold=0.05, rng=1)
    for convert in (list, pd.Series, pl.Series):
        assert rv.change_test(*map(convert, runs), threshold=0.05, rng=1) == expected


LOSSES = normal_runs(5000, 0)[0]


@pytest.mark.parametrize("measure", ["var(0.995, upper)", "es(0.99)"])
@pytest.mark.parametrize(
    ("before", "after", "verdict", "warning"),
    [
        (LOSSES, LOSSES, "inconclusive", "identical"),
        (np.full(5000, 3.0), np.full(5000, 4.0), "material", "no simulation error"),
        (LOSSES, 1.05 * LOSSES, "inconclusive", "no simulation error"),
        (LOSSES, LOSSES - 10, "material", "not above zero"),
        (LOSSES, 2 * np.roll(LOSSES, 1), "material", "seed or the row order"),
        (np.sort(LOSSES), np.sort(LOSSES) + 1, "material", "sorted by size"),
        (LOSSES[:1000], LOSSES[:1000] + 2, "material", "tail scenarios"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_degenerate_runs_give_a_sound_result_and_a_warning(
    before, after, verdict, warning, measure
):
    with pytest.warns(rv.RiskvalWarning, match=warning):
        result = rv.change_test(before, after, threshold=0.05, measure=measure, rng=1)
    assert result.verdict == verdict
    assert any(warning in text for text in result.warnings)
    json.dumps(result.to_dict(), allow_nan=False)


def test_sound_runs_raise_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert rv.change_test(*normal_runs(20_000, 0.1, 0.3), threshold=0.05).warnings == ()


@pytest.mark.parametrize(
    ("before", "after", "options", "cause"),
    [
        (LOSSES - 10, LOSSES, {}, "needs it above zero"),
        (LOSSES - np.sort(LOSSES)[-27], LOSSES, {}, "within simulation error of zero"),
        (LOSSES[:100], LOSSES[:100], {}, "100 scenarios are too few"),
        (LOSSES, LOSSES[:-1], {}, "before has 5,000 and after has 4,999"),
        (LOSSES, LOSSES, {"threshold": 0}, "threshold must be above 0"),
        (LOSSES, LOSSES, {"alpha": 0.5}, "alpha must be"),
        (LOSSES, LOSSES, {"n_resamples": 10**9}, "at most 1,000,000"),
        (LOSSES, LOSSES, {"error_method": "fold"}, "Did you mean 'folded'"),
        (LOSSES, LOSSES, {"measure": rv.VaR}, "must be a risk measure"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors_name_the_cause(before, after, options, cause):
    with pytest.raises(rv.ArgumentError, match=cause):
        rv.change_test(before, after, **{"threshold": 0.05, "rng": 1} | options)


def test_profiles_match_order_statistics_and_repeat_the_tests_own_figures():
    before, after = normal_runs(4000, 0.1)
    test = rv.change_test(before, after, threshold=0.05, rng=1)
    periods = {p.at: p for p in change_by_return_period(before, after, test, rng=2)}
    assert list(periods) == [5, 10, 20, 50, 100, 200]
    assert periods[50].after == np.sort(after)[-80]
    sizes = change_by_scenarios(before, after, test, rng=2)
    assert [p.at for p in sizes] == [2000, 3000, 4000]
    assert (sizes[-1].low, periods[200].low) == (test.low, test.low)
