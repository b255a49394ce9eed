"""Continuous claim laws: published figures, closed forms, and simulated coverage."""

import numpy as np
import pytest
from scipy import optimize, stats

from riskval.bootstrap.intervals import bootstrap_interval
from riskval.premium import CountLaw, compound_law
from riskval.studies import laws
from riskval.studies.premium_coverage import CASES, Case, trial, truth


def atoms_of(severity, cells=20_000, top=1e-11):
    """A continuous law as atoms at the means of narrow cells, by Gauss's two-point rule."""
    edges = np.unique(np.append(np.linspace(0.01, 1, cells // 2), np.geomspace(top, 1, cells // 2)))
    middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    means = (severity.isf(middle - half / 3**0.5) + severity.isf(middle + half / 3**0.5)) / 2
    return means, 2 * half


@pytest.mark.parametrize(
    ("severity", "var", "shortfall"),
    [
        (laws.Lomax(3, 20), 1.764, 2.181),
        (laws.Lomax(6, 50), 1.624, 1.844),
        (laws.Lomax(10, 90), 1.586, 1.778),
        (laws.Lognormal(1.9, 0.9), 1.593, 1.811),
    ],
)
def test_lauers_true_values_as_recomputed(severity, var, shortfall):
    assert truth(Case(severity, "var(95%)")) / 200 == pytest.approx(var, abs=7e-4)
    assert truth(Case(severity, "es(95%)")) / 200 == pytest.approx(shortfall, abs=7e-4)


def test_shevchenkos_quantile():
    atoms, weights = atoms_of(stats.lognorm(2), cells=200_000, top=1e-13)
    # Capping claims above the quantile leaves it as it is.
    law = compound_law(
        atoms.clip(max=6500), CountLaw.poisson(100), "var(0.999)", weights=weights, tolerance=2e-5
    )
    assert law.value == pytest.approx(5853.06, abs=0.1)


@pytest.mark.parametrize("mean", [0.5, 30])
def test_geometric_count_of_exponential_claims_is_exponential_with_an_atom(mean):
    atoms, weights = atoms_of(stats.expon())
    var = (1 + mean) * np.log(mean / (1 + mean) / 0.01)
    hazards = (mean / (1 + mean)) ** 0.7 * (1 + mean) / 0.7
    for measure, value in {
        "var(99%)": var,
        "es(99%)": var + 1 + mean,
        "hazards(0.7)": hazards,
    }.items():
        law = compound_law(atoms, CountLaw.geometric(mean), measure, weights=weights)
        assert law.value == pytest.approx(value, rel=2e-4)


@pytest.mark.parametrize("rate", [0.1, 10, 100_000])
def test_poisson_count_of_exponential_claims_is_a_mixture_of_gammas(rate):
    n = np.arange(max(1, int(rate - 9 * rate**0.5)), rate + 9 * rate**0.5 + 30)
    chances = stats.poisson.pmf(n, rate)
    var = optimize.brentq(lambda x: chances @ stats.gamma.sf(x, n) - 0.005, 0, 2 * rate + 50)
    shortfall = (chances * n) @ stats.gamma.sf(var, n + 1) / 0.005
    atoms, weights = atoms_of(stats.expon())
    for measure, value in {"var(0.995)": var, "es(0.995)": shortfall}.items():
        law = compound_law(atoms, CountLaw.poisson(rate), measure, weights=weights)
        assert law.value - rate == pytest.approx(value - rate, rel=5e-4)


def plug_ins(case, trials):
    rng = np.random.default_rng(1)
    return [case.plug_in(rng) for _ in range(trials)], truth(case)


@pytest.mark.slow
def test_intervals_cover_near_their_level_with_light_claims_and_the_asymptotic_one_does_not():
    found, true = plug_ins(Case(laws.gamma_claims(2), "es(99.5%)", 20), 300)
    for method in ("percentile", "basic", "normal"):
        low, high = np.array(
            [bootstrap_interval(p.total, p.replicates, 0.9, method) for p in found]
        ).T
        assert 0.85 <= np.mean((low <= true) & (true <= high)) <= 0.95
    assert np.mean([p.high < true for p in found]) <= 0.09
    assert np.mean([p.asymptotic_low <= true <= p.asymptotic_high for p in found]) < 0.84


@pytest.mark.slow
def test_heavy_claims_undercover_and_the_correction_trades_bias_for_error():
    found, true = plug_ins(CASES[3], 300)
    assert 0.55 < np.mean([p.low <= true <= p.high for p in found]) < 0.78
    plain, corrected = np.array([(p.total, p.bias_corrected) for p in found]).T / true - 1
    assert plain.mean() < corrected.mean() - 0.01 < -0.05
    assert np.mean(corrected**2) > np.mean(plain**2)


@pytest.mark.parametrize("number", [3, 7, 10], ids=lambda number: str(CASES[number]))
@pytest.mark.slow
def test_the_verdict_keeps_its_size_where_the_plug_in_interval_does_not(number):
    rng = np.random.default_rng(1)
    low, high, _, plug_in, *passed = np.array([trial(number, rng) for _ in range(120)]).T
    assert np.mean(plug_in < 1) > 0.2
    # 120 trials have a standard error of 2 points at 5%, and of 2.7 at 90%.
    assert np.mean(passed, axis=1).max() <= 0.09
    assert np.mean((low <= 1) & (high >= 1)) >= 0.82
