import numpy as np
import pytest

import riskval as rv
from riskval.change import change_by_scenarios, change_log_test
from riskval.examples.capital import model_run
from riskval.studies.smoothed_change import CASES, trial, true_change

RNG = np.random.default_rng


def runs(n=20_000, seed=1):
    return [1250 - model_run(equity=e, n=n, seed=seed)["own_funds"] for e in (1, 1.09)]


def smoothed(before, after, **options):
    return rv.change_test(
        before, after, estimator="smoothed", **{"threshold": 0.05, "rng": 1} | options
    )


def test_the_change_is_that_of_the_mean_of_the_ranks_around_the_scr():
    before, after = runs()
    test = smoothed(before, after)
    first, second = (np.sort(run)[::-1] for run in (before, after))
    assert (test.before, test.after) == (first[99], second[99])
    assert test.change == pytest.approx(second[80:120].mean() / first[80:120].mean() - 1, abs=2e-5)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.slow
def test_the_bootstrap_agrees_with_brute_force(weighted):
    before, after = runs(10_000)
    weights = RNG(1).uniform(1, 3, 10_000) if weighted else np.ones(10_000)
    test, rng = smoothed(before, after, weights=weights, n_resamples=8000), RNG(2)
    mean = test.smoothed_over
    drawn = [
        mean(after[at], weights[at]) / mean(before[at], weights[at]) - 1
        for at in rng.integers(10_000, size=(1500, 10_000))
    ]
    assert test.replicates.std() == pytest.approx(np.std(drawn), rel=0.06)
    assert test.replicates.mean() == pytest.approx(np.mean(drawn), abs=0.1 * np.std(drawn))


@pytest.mark.parametrize("paired", [False, True])
def test_the_asymptotic_error_is_near_the_bootstraps(paired):
    errors = [
        smoothed(*runs(100_000), paired=paired, error_method=method).standard_error
        for method in ("bootstrap", "asymptotic")
    ]
    assert errors[1] == pytest.approx(errors[0], rel=0.3)


def test_a_recalibration_needs_under_a_quarter_of_the_scenarios():
    few = [smoothed(*runs(5000, seed), n_resamples=50).change for seed in range(100)]
    many = [rv.change_test(*runs(seed=s), threshold=1, n_resamples=2).change for s in range(100)]
    assert np.std(few) < 0.85 * np.std(many)


def test_the_scenarios_needed_give_the_error_wanted():
    test = smoothed(
        *runs(),
    )
    threshold = test.change + 0.45 * test.standard_error * (1.645 + 0.842)
    needed, wanted = (
        smoothed(*runs(), threshold=threshold).scenarios_needed,
        0.45 * test.standard_error,
    )
    errors = [smoothed(*runs(needed, seed), n_resamples=300).standard_error for seed in range(5)]
    assert np.median(errors) == pytest.approx(wanted, rel=0.25)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_wrong_verdicts_are_rare(case):
    wrong = np.mean([trial(case, 10_000, RNG(seed))[:2] for seed in range(200)], axis=0)
    # 200 trials have a standard error of 1.6 points.
    assert wrong.max() <= 0.09


@pytest.mark.parametrize("case", CASES)
def test_the_studys_true_changes_match_a_long_run(case):
    before, after, design = CASES[case][0](2_000_000, RNG(1))
    test = rv.change_test(before, after, threshold=1, n_resamples=50, rng=1, **design)
    assert test.change == pytest.approx(true_change(case), abs=4 * test.standard_error)


def test_the_log_and_the_profiles_keep_the_estimator():
    before, after = runs()
    test = smoothed(before, after)
    log = change_log_test([before, after], threshold=0.05, estimator="smoothed", rng=1)
    assert log.steps[0].test.change == test.change
    assert log.net_change == pytest.approx(test.after / test.before - 1)
    half = next(p for p in change_by_scenarios(before, after, test, rng=1) if p.at == 10_000)
    assert half.standard_error < 1.7 * test.standard_error


def test_only_a_quantile_is_smoothed():
    with pytest.raises(rv.ArgumentError, match="applies to value at risk"):
        smoothed(*runs(), measure="es(0.99)")
