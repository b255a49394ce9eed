"""Tolerances, ties, and the size that an amber says would settle it."""

import math

import numpy as np
import pytest
from scipy import stats

from riskval import validation
from riskval.bootstrap.needed import Undecided, size_needed
from riskval.bootstrap.sample import Sample
from riskval.spec import kinds
from riskval.studies import more_data
from riskval.validation.ties import Ties

pytestmark = pytest.mark.filterwarnings("ignore::riskval.RiskvalWarning")
PAIR = "a", "b"


def risks(rho, rng, size=10_000, zero=0.0):
    """A Gaussian copula with this rank correlation. The first risk is often `zero`."""
    r = 2 * math.sin(math.pi / 6 * rho)
    first, own = rng.normal(size=(2, size))
    second = r * first + math.sqrt(1 - r * r) * own
    return {"a": np.maximum(first, stats.norm.ppf(zero)) if zero else first, "b": second}


def outcome(columns, expected, rng, **keys):
    return validation.dependence_test(
        columns, expected={PAIR: expected}, levels=(), rng=rng, **keys
    )


@pytest.mark.parametrize("rho", [-0.3, 0.2, 0.5, 0.85])
def test_the_correlation_under_ties_is_that_of_plain_simulation(rho):
    first, second = risks(rho, np.random.default_rng(1), 400_000, zero=0.7).values()
    simulated = stats.spearmanr(first, second).statistic
    assert Ties.of(Sample(first), first, second).gaussian(rho) == pytest.approx(
        simulated, abs=0.005
    )


def test_without_ties_it_is_the_correlation_itself():
    ranks = np.arange(8000.0)
    assert Ties.of(Sample(ranks), ranks, ranks).gaussian(0.4) == pytest.approx(0.4, abs=0.001)


def test_a_shortfall_within_the_tolerance_is_never_red_however_clear_it_is():
    rng = np.random.default_rng(2)
    columns = risks(0.47, rng, 200_000)
    found = [outcome(columns, 0.5, rng, tolerance=one).status for one in (0.05, 0.01)]
    assert found == ["green", "red"]


def test_ties_are_not_allowed_for_with_weights_or_few_scenarios_beside_them():
    rng = np.random.default_rng(6)
    [few], [many] = (
        outcome(risks(0.4, rng, 5000, zero), 0.4, rng).expectations for zero in (0.99, 0.7)
    )
    assert (few.with_ties, few.status, many.status) == (None, "amber", "green")
    weighted = outcome(risks(0.4, rng, 5000, 0.7), 0.4, rng, weights=rng.random(5000))
    assert (weighted.expectations[0].with_ties, weighted.status) == (None, "amber")


@pytest.mark.slow
@pytest.mark.parametrize("zero", [0, 0.7])
def test_a_sound_correlation_passes_and_one_on_the_criterion_seldom_does(zero):
    rng = np.random.default_rng(3)
    drawn = [risks(0.4, rng, 5000, zero) for _ in range(200)]
    sound, on_it = ([outcome(one, e, rng).status for one in drawn] for e in (0.4, 0.45))
    assert sound.count("green") >= 170
    assert max(on_it.count("green"), on_it.count("red")) <= stats.binom.ppf(0.995, 200, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("rho", [0.38, 0.32])
def test_a_dependence_is_decided_at_the_size_needed(rho):
    rng, decided = np.random.default_rng(4), []
    while len(decided) < 60:
        first = outcome(risks(rho, rng, 1000), 0.4, rng)
        assert (first.needed is not None) == (first.status == "amber")
        if first.needed:
            again = outcome(risks(rho, rng, min(first.needed, 50_000)), 0.4, rng)
            decided.append(again.status != "amber")
    assert np.mean(decided) >= 0.75


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [3, 8])
def test_a_stability_is_decided_at_the_size_needed(seeds):
    """The tolerance is the true error of the 99.5% point of 5,000 normal scenarios."""
    rng, point, decided = np.random.default_rng(5), stats.norm.ppf(0.995), []
    tolerance = math.sqrt(0.995 * 0.005 / 5000) / stats.norm.pdf(point) / point

    def rerun(size):
        runs = rng.normal(size=(seeds, size))
        return validation.stability_test(runs, tolerance=tolerance, n_resamples=200, rng=rng)

    while len(decided) < 60:
        if (first := rerun(5000)).status == "amber" and first.needed:
            decided.append(rerun(first.needed).status == "green")
    assert np.mean(decided) >= 0.75


def test_ties_are_not_allowed_for_where_the_dependence_weakens_towards_them():
    rng = np.random.default_rng(7)
    survival_clayton = -(
        (1 + rng.exponential(size=(2, 20_000)) / rng.gamma(1.25, size=20_000)) ** -1.25
    )
    first, second = survival_clayton
    on_the_criterion = stats.spearmanr(first, second).statistic + 0.05
    found = outcome({"a": first.clip(min=-0.3), "b": second}, on_the_criterion, rng)
    assert (found.status, found.expectations[0].with_ties) == ("amber", None)


def test_the_size_needed_is_the_textbook_sample_size():
    half = stats.norm.ppf(0.95)
    errors = half + stats.norm.ppf(0.9)
    for most in (0.5, -0.5):
        needed = size_needed(1000, [Undecided(0, -half, half, most=most)], 0.05)
        assert needed == pytest.approx(1000 * (errors / 0.5) ** 2, abs=1)
    assert size_needed(1000, [Undecided(0, -1, 1, most=0)], 0.05) is None


def test_every_kind_with_a_statistical_test_is_in_the_study_of_more_data():
    untested = {"data_quality", "method_check", "model_drift", "notebook", "reinsurance", "review"}
    assert {case.kind for case in more_data.CASES.values()} == set(kinds.BUILT_IN) - untested


@pytest.mark.slow
@pytest.mark.parametrize("name", more_data.CASES)
def test_more_data_does_no_harm_and_the_size_needed_decides(name):
    rng, count = np.random.default_rng(8), 8 if name in ("Premium", "Proxy") else 24
    case, losses = more_data.CASES[name], more_data.DISTRIBUTIONS["Gumbel"]
    counts = np.sum([more_data.trial(case, losses, rng) for _ in range(count)], axis=0)
    green, red, first, larger, reruns, decided = counts
    assert max(green, red) <= stats.binom.ppf(0.999, count, 0.05)
    assert larger >= first - (0 if case.gives_needed else 3) and larger > count / 2
    assert decided >= stats.binom.ppf(0.01, reruns, 0.8)


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [3, 7, 8])
def test_stability_passes_at_one_and_a_half_times_the_error_with_any_number_of_seeds(seeds):
    rng, losses = np.random.default_rng(seeds), more_data.DISTRIBUTIONS["Gumbel"]
    found = [
        more_data.CASES["Stability, by seeds"].test(losses, seeds, 0.5, rng) for _ in range(60)
    ]
    assert sum(one.status == "green" for one in found) >= stats.binom.ppf(0.05, 60, 0.8)
    assert all(one.low <= one.error < one.high for one in found if one.high != one.bootstrap_error)
