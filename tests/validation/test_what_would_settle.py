"""Tolerances, ties, and the size that an amber says would settle it."""

import math

import numpy as np
import pytest
from scipy import stats

from riskval import validation
from riskval.validation.spearman import scores_by_share, under_ties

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
    second = np.minimum(second, 1)
    scores = [scores_by_share(one) for one in (first, second)]
    simulated = stats.spearmanr(first, second).statistic
    assert under_ties(rho, *scores) == pytest.approx(simulated, abs=0.005)


def test_without_ties_it_is_the_correlation_itself():
    scores = scores_by_share(np.arange(8000.0))
    assert under_ties(0.4, scores, scores) == pytest.approx(0.4, abs=0.001)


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
