"""Tolerances, ties, and the size that an amber says would settle it."""

import math

import numpy as np
import pytest
from scipy import stats

from riskval import validation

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


def test_a_shortfall_within_the_tolerance_is_never_red_however_clear_it_is():
    rng = np.random.default_rng(2)
    columns = risks(0.47, rng, 200_000)
    found = [outcome(columns, 0.5, rng, tolerance=one).status for one in (0.05, 0.01)]
    assert found == ["green", "red"]


def test_a_correlation_that_ties_hide_stays_amber():
    rng = np.random.default_rng(6)
    found = outcome(risks(0.4, rng, 50_000, zero=0.9), 0.4, rng)
    assert (found.status, found.needed) == ("amber", None)


@pytest.mark.slow
def test_a_sound_correlation_passes_and_one_on_the_criterion_seldom_does():
    rng = np.random.default_rng(3)
    drawn = [risks(0.4, rng, 5000) for _ in range(200)]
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
