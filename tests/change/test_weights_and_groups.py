"""Weighted and grouped scenarios, against brute force, closed forms and repeated rows."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import riskval as rv
from riskval.bootstrap import weighted
from riskval.bootstrap.sample import Sample
from riskval.change import (
    attribute_change,
    change_by_return_period,
    change_by_scenarios,
    change_log_test,
)
from riskval.studies.wrong_verdicts import grouped_runs, weighted_runs

SCR = rv.VaR(0.995, "upper")
MEASURES = [
    "var(0.9)",
    "var(0.9, upper)",
    "es(0.9)",
    "range_var(0.8, 0.95)",
    "exponential(5)",
    "mean",
    "sd(0.5)",
    "one_sided(2, 0.5)",
    "expectile(0.9)",
]


def brute_force(runs, measure, weights, groups, n_resamples, rng):
    """Draws every unit of every resample."""
    units = np.arange(runs[0].size) if groups is None else groups
    n, draws = units.max() + 1, []
    orders = [np.argsort(run) for run in runs]
    for _ in range(n_resamples):
        masses = np.bincount(rng.integers(0, n, n), minlength=n)[units] * weights
        draws.append([measure.of_law(x[o], masses[o]) for x, o in zip(runs, orders, strict=True)])
    return np.array(draws).T


@pytest.mark.parametrize("weight", [1, 0.001, 0.0000333333])
def test_equal_weights_and_groups_of_one_give_the_plain_figures(weight):
    before, after, _ = weighted_runs(6000, 0.05, np.random.default_rng(1))
    same = {"weights": np.full(6000, weight), "groups": np.arange(6000)[::-1]}
    plain = rv.change_test(before, after, threshold=0.05, rng=1)
    assert rv.change_test(before, after, threshold=0.05, rng=1, **same) == plain
    assert rv.estimate(before, "es(99%)", rng=1, **same) == rv.estimate(before, "es(99%)", rng=1)


@given(
    st.lists(st.tuples(st.integers(-20, 20), st.integers(0, 4)), min_size=1, max_size=40),
    st.sampled_from(MEASURES),
    st.sampled_from([1, 1e-7, 3e9]),
)
def test_whole_weights_on_any_scale_act_as_repeated_rows(rows, measure, scale):
    losses, counts = np.array([*rows, (3, 1)]).T
    found = rv.estimate(losses, measure, weights=scale * counts, n_resamples=0).value
    assert found == pytest.approx(rv.parse_measure(measure)(np.repeat(losses, counts)), abs=1e-9)


@pytest.mark.parametrize("measure", ["var(0.7, upper)", "es(0.6)"])
def test_a_small_run_has_the_law_of_all_its_resamples(measure):
    measure = rv.parse_measure(measure)
    runs = np.array([[5.0, 1, 3, 3, 8, 2, 6], [2.0, 7, 3, 1, 9, 4, 4]])
    weights, groups = np.array([1.0, 4, 2, 1, 0.5, 3, 1]), np.array([0, 0, 1, 2, 2, 3, 4])
    exact = Counter()
    for drawn in itertools.product(range(5), repeat=5):
        masses = np.bincount(drawn, minlength=5)[groups] * weights
        exact[tuple(round(measure(run, masses), 8) for run in runs)] += 1 / 5**5
    samples = [Sample.of(run, weights, groups) for run in runs]
    draws = weighted.resample_samples(samples, measure, 60_000, np.random.default_rng(1))
    found = Counter(map(tuple, draws.T.round(8).tolist()))
    assert set(found) <= set(exact)
    assert (
        stats.chisquare([found[k] for k in exact], [60_000 * p for p in exact.values()])[1] > 0.01
    )


def designs():
    rng = np.random.default_rng(2)
    before, after, weights = weighted_runs(8000, 0.05, rng)
    yield pytest.param((before, after), weights, None, id="importance")
    wild = rng.lognormal(0, 2, 8000) * np.where(before > 2, 0.02, 1)
    yield pytest.param((before, after), wild, None, id="wild weights")
    yield pytest.param((before.round(2), after.round(2)), weights, None, id="ties")
    before, after, groups = grouped_runs(12_000, 0.05, rng)
    yield pytest.param((before, after), np.ones(12_000), groups, id="groups")
    uneven = np.unique(np.sort(rng.integers(0, 3000, 12_000)), return_inverse=True)[1]
    yield pytest.param((before, after), rng.uniform(size=12_000), uneven, id="both")


@pytest.mark.parametrize("measure", [SCR, rv.ExpectedShortfall(0.99)], ids=["var", "es"])
@pytest.mark.parametrize(("runs", "weights", "groups"), list(designs()))
@pytest.mark.slow
def test_the_bootstrap_agrees_with_brute_force(runs, weights, groups, measure):
    rng = np.random.default_rng(3)
    slow = brute_force(runs, measure, weights, groups, 2500, rng)
    samples = [Sample.of(run, weights, groups) for run in runs]
    fast = weighted.resample_samples(samples, measure, 10_000, rng)
    for ours, theirs in [*zip(fast, slow, strict=True), (fast[1] / fast[0], slow[1] / slow[0])]:
        assert stats.ks_2samp(ours, theirs).pvalue > 0.001
        assert ours.std() == pytest.approx(theirs.std(), rel=0.07)


def test_a_window_that_is_too_narrow_is_widened_and_not_clipped(monkeypatch):
    before, _, weights = weighted_runs(8000, 0.05, np.random.default_rng(4))
    samples = [Sample.of(before, weights)]
    usual = weighted.resample_samples(samples, SCR, 4000, np.random.default_rng(5))[0]
    monkeypatch.setattr(weighted, "_REACH", 0.2)
    monkeypatch.setattr(weighted, "_SPARE", 1)
    narrow = weighted.resample_samples(samples, SCR, 4000, np.random.default_rng(6))[0]
    assert stats.ks_2samp(usual, narrow).pvalue > 0.001


@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
def test_importance_sampling_has_the_error_of_its_closed_form(method):
    """Var = (E w²(1{z > q} − p)²)/n for the tail's share, over the squared density at q."""
    q, n = stats.norm.isf(0.005), 20_000
    in_tail = np.exp(2.25) * stats.norm.sf(q + 1.5)
    error = np.sqrt((0.99 * in_tail + 0.005**2 * np.exp(2.25)) / n) / stats.norm.pdf(q)
    rng, found = np.random.default_rng(7), []
    for _ in range(30):
        before, after, weights = weighted_runs(n, 0.05, rng)
        options = {"weights": weights, "n_resamples": 300, "rng": rng}
        test = rv.change_test(before, after, threshold=0.05, error_method=method, **options)
        alone = rv.estimate(before, SCR, **options)
        own = alone.standard_error if method == "bootstrap" else alone.plug_in_standard_error
        half = (test.before_high - test.before_low) / 2 / stats.norm.isf(0.05)
        found.append([test.before, test.change, own, half, test.standard_error])
    value, change, own, half, of_change = np.mean(found, axis=0)
    assert (value, change) == (pytest.approx(q, abs=0.006), pytest.approx(0.05, abs=0.0015))
    assert [own, half] == pytest.approx([error] * 2, rel=0.08)
    assert of_change == pytest.approx(0.0024, rel=0.12)


@pytest.mark.parametrize("design", ["weights", "groups"])
@pytest.mark.slow
def test_the_level_holds_on_the_threshold(design):
    rng, verdicts, ignoring = np.random.default_rng(8), Counter(), Counter()
    for _ in range(400):
        if design == "weights":
            before, after, given = weighted_runs(4000, 0.05, rng)
        else:
            before, after, given = grouped_runs(20_000, 0.1, rng)
        options = {"threshold": 0.05 if design == "weights" else 0.1, "n_resamples": 200}
        verdicts[rv.change_test(before, after, **options, **{design: given}, rng=rng).verdict] += 1
        ignoring[rv.change_test(before, after, **options, rng=rng).verdict] += 1
    most = stats.binom.isf(0.005, 400, 0.05)
    assert 4 <= verdicts["immaterial"] <= most
    assert 4 <= verdicts["material"] <= most
    assert ignoring["immaterial"] > most


@pytest.mark.parametrize("measure", MEASURES[2:])
def test_the_plug_in_error_is_the_derivative_by_each_groups_weight(measure):
    rng = np.random.default_rng(9)
    losses, weights = rng.gamma(2, size=3000), rng.uniform(0.2, 2, 3000)
    groups = np.argsort(np.argsort(losses + rng.normal(size=3000))) // 10
    of = rv.parse_measure(measure)
    slopes = [
        (of(losses, weights * (1 + 1e-6 * (groups == g))) - of(losses, weights)) / 1e-6
        for g in range(300)
    ]
    found = rv.estimate(losses, of, weights=weights, groups=groups, interval="plug_in")
    assert found.standard_error == pytest.approx(np.linalg.norm(slopes), rel=0.01)


@pytest.mark.parametrize("resampling", ["efron", "bayesian", "multiplier"])
def test_copies_in_one_group_add_no_precision(resampling):
    losses = np.random.default_rng(10).normal(size=2000)
    once = rv.estimate(losses, "es(95%)", rng=1)
    labels = np.tile([f"P{i}" for i in range(2000)], 5)
    five = rv.estimate(np.tile(losses, 5), "es(95%)", groups=labels, resampling=resampling, rng=1)
    assert five.value == pytest.approx(once.value)
    assert five.standard_error == pytest.approx(once.standard_error, rel=0.07)
    assert (five.n_groups, five.tail_observations) == (2000, pytest.approx(100))


def test_the_tail_is_counted_by_kishs_size():
    losses = np.arange(1000.0)
    weights = np.append(np.full(996, 990 / 996), [1, 1, 1, 7])
    found = rv.estimate(losses, "es(99%)", weights=weights, rng=1)
    assert found.tail_observations == pytest.approx(10**2 / (3 + 49))
    assert any("Only about 1 observation" in text for text in found.warnings)
    with pytest.raises(rv.ArgumentError, match=r"worth only 1\.9 independent"):
        rv.change_test(losses, losses, weights=weights, measure="es(99%)", threshold=0.1)


def test_the_tail_index_is_that_of_the_weighted_law():
    uniform = np.random.default_rng(11).uniform(size=50_000)
    found = rv.estimate(uniform ** (-2 / 3), "es(99%)", weights=uniform, n_resamples=100)
    assert found.tail_index == pytest.approx(3, rel=0.15)


def test_each_run_may_have_weights_of_its_own():
    losses = np.random.default_rng(12).normal(size=20_000)
    tilted = np.exp(0.2 * losses)
    options = {"weights": (None, tilted), "threshold": 0.05, "rng": 1}
    test = rv.change_test(losses, losses, **options)
    assert test.after == SCR(losses, tilted) == pytest.approx(test.before + 0.2, abs=0.05)
    assert not any("identical" in text for text in test.warnings)
    log = change_log_test([losses] * 3, **options | {"weights": [None, tilted, tilted]})
    assert log.values == (test.before, test.after, test.after)
    unpaired = rv.change_test(losses[:9000], losses, paired=False, **options)
    assert unpaired.standard_error > test.standard_error


@pytest.mark.parametrize(
    ("measure", "factor"), [(SCR, 2.5758), (rv.ExpectedShortfall(0.99), 2.6652)]
)
def test_contributions_of_normal_risks_under_importance_sampling(measure, factor):
    rng, sizes = np.random.default_rng(13), np.array([3.0, 4.0])
    shift = 1.5 * sizes / 5
    shocks = rng.normal(size=(20_000, 2)) + shift
    weights = np.exp(-shocks @ shift)
    parts = [dict(zip("ab", (shocks * sizes * s).T, strict=True)) for s in ([1, 1], [1.1, 1])]
    totals = [sum(part.values()) for part in parts]
    options = {"threshold": 0.05, "measure": measure, "n_resamples": 200, "rng": 1}
    test = rv.change_test(*totals, weights=weights, **options)
    split = attribute_change(*totals, *parts, test, rng=1)
    assert sum(c.after.value for c in split.contributions.values()) == pytest.approx(test.after)
    for name, size in zip("ab", sizes, strict=True):
        for found, truth in (
            (split.contributions[name].before, factor * size**2 / 5),
            (split.standalone[name].before, factor * size),
        ):
            assert abs(found.value - truth) < 3.5 * found.standard_error < 0.08 * truth


def test_profiles_take_the_weights_and_keep_groups_whole():
    before, after, weights = weighted_runs(20_000, 0.05, np.random.default_rng(14))
    test = rv.change_test(before, after, weights=weights, threshold=0.05, n_resamples=300, rng=1)
    points = change_by_return_period(before, after, test, return_periods=[20, 10_000], rng=1)
    assert [p.before for p in points] == pytest.approx(stats.norm.isf([0.05, 1e-4]), abs=0.04)
    twice = [np.repeat(run, 2) for run in (before, after)]
    options = {"weights": np.repeat(weights, 2), "groups": np.arange(40_000) // 2}
    doubled = rv.change_test(*twice, threshold=0.05, n_resamples=300, rng=1, **options)
    ours, theirs = (
        change_by_scenarios(*twice, doubled, rng=2),
        change_by_scenarios(before, after, test, rng=2),
    )
    assert [(p.at, p.before) for p in ours] == [(2 * p.at, p.before) for p in theirs]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, 2]}, "has 100 values, but there are 2 weights"),
        ({"weights": [-1] + [1] * 99}, "not be negative"),
        ({"weights": [0] * 100}, "not all zero"),
        ({"weights": [np.nan] * 100}, "missing value"),
        ({"groups": [1] * 100}, "one group"),
        ({"groups": [np.nan, 1] * 50}, "none missing"),
        ({"groups": [None, "a"] * 50}, "one type"),
        ({"groups": [1, 2]}, "shape"),
        ({"weights": range(100), "estimator": "kernel"}, "kernel estimator cannot take weights"),
        ({"groups": [1, 2] * 50, "estimator": "kernel_quantile"}, "cannot take weights or groups"),
        ({"weights": range(100), "interval": "order_statistic"}, "cannot take weights"),
        ({"groups": [1, 2] * 50, "resampling": "circular"}, "resampled whole"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(rv.ArgumentError, match=message):
        rv.estimate(np.arange(100), "var(0.9)", **options)


def test_paired_runs_need_the_same_groups():
    losses = np.arange(4000)
    with pytest.raises(rv.ArgumentError, match="same groups"):
        rv.change_test(losses, losses, threshold=0.1, groups=(losses // 2, losses // 4))
    with pytest.raises(rv.ArgumentError, match="one for each of the 2 runs, not 3"):
        rv.change_test(losses, losses, threshold=0.1, weights=[losses] * 3)
