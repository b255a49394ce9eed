"""Continuous claim laws: published figures, closed forms, and simulated coverage and bias.

``python tests/premium/test_known_laws.py`` prints the coverage tables of docs/methods/premiums.md.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import optimize, stats

import riskval as rv
from riskval.bootstrap.intervals import bootstrap_interval
from riskval.premium import CountLaw, compound_law, premium_adequacy


def atoms_of(severity, cells=20_000, top=1e-11):
    """A continuous law as atoms at the means of narrow cells, by Gauss's two-point rule."""
    edges = np.unique(np.append(np.linspace(0.01, 1, cells // 2), np.geomspace(top, 1, cells // 2)))
    middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    means = (severity.isf(middle - half / 3**0.5) + severity.isf(middle + half / 3**0.5)) / 2
    return means, 2 * half


@dataclass(frozen=True)
class Case:
    """200 policies with a claim probability of 0.1 or, given a `rate`, 10 years of a collective."""

    name: str
    severity: object
    measure: str
    policies: int = 200
    rate: float | None = None
    resampling: str = "efron"

    def truth(self, tolerance=2e-3):
        count = CountLaw.poisson(self.rate) if self.rate else CountLaw.binomial(200, 0.1)
        atoms, weights = atoms_of(self.severity, top=1e-9)
        if self.measure.startswith("var"):
            atoms = atoms.clip(max=20 * count.mean * self.severity.mean())
        return compound_law(atoms, count, self.measure, weights=weights, tolerance=tolerance).value

    def estimate(self, rng, n_resamples):
        options = {"n_resamples": n_resamples, "rng": rng, "tolerance": 1e-3}
        options["resampling"] = self.resampling
        if self.rate:
            counts = rng.poisson(self.rate, 10)
            claims = self.severity.rvs(counts.sum(), random_state=rng)
            return rv.collective_premium(claims, self.measure, counts_by_period=counts, **options)
        claims = self.severity.rvs(self.policies, random_state=rng)
        claims *= rng.random(self.policies) < 0.1
        return rv.individual_premium(claims, self.measure, n_policies=200, **options)


def simulate(case, trials, n_resamples=400, seed=1):
    """Coverage of each 90% interval, and errors as shares of the true premium."""
    rng, truth = np.random.default_rng(seed), case.truth()
    found = [case.estimate(rng, n_resamples) for _ in range(trials)]
    ends = {
        method: np.array([bootstrap_interval(p.total, p.replicates, 0.9, method) for p in found])
        for method in ("percentile", "basic", "normal")
    }
    ends["asymptotic"] = np.array([(p.asymptotic_low, p.asymptotic_high) for p in found])
    figures = {name: np.mean((e[:, 0] <= truth) & (truth <= e[:, 1])) for name, e in ends.items()}
    too_low, warned = ends["percentile"][:, 1] < truth, np.array([bool(p.warnings) for p in found])
    figures |= {"too_low": too_low.mean(), "warned": warned.mean()}
    figures["too_low_unwarned"] = np.mean(too_low & ~warned)
    verdicts = [premium_adequacy(p, truth).verdict for p in found]
    figures["wrongly_adequate"] = verdicts.count("adequate") / trials
    plain, corrected = np.array([(p.total, p.bias_corrected) for p in found]).T / truth - 1
    figures |= {"bias": plain.mean(), "corrected_bias": corrected.mean()}
    return figures | {
        "error": np.sqrt(np.mean(plain**2)),
        "corrected_error": np.sqrt(np.mean(corrected**2)),
    }


LIGHT, HEAVY = stats.lomax(10, scale=90), stats.lomax(3, scale=20)
CASES = [
    Case("Lomax(10, 90), 200 policies", LIGHT, "es(95%)"),
    Case("The same, Bayesian weights", LIGHT, "es(95%)", resampling="bayesian"),
    Case("Lomax(10, 90), 2,000 policies", LIGHT, "es(95%)", policies=2000),
    Case("Lomax(3, 20), 200 policies", HEAVY, "es(95%)"),
    Case("Lomax(3, 20), 200 policies", HEAVY, "var(95%)"),
    Case("Lomax(3, 20), 2,000 policies", HEAVY, "es(95%)", policies=2000),
    Case("Gamma(2), 50 claims a year", stats.gamma(2), "es(99.5%)", rate=50),
    Case("Lognormal(0, 1), 50 claims a year", stats.lognorm(1), "es(99.5%)", rate=50),
    Case("Lomax(2.3), 200 claims a year", stats.lomax(2.3), "var(99.5%)", rate=200),
    Case("Lomax(2.3), 200 claims a year", stats.lomax(2.3), "es(99.5%)", rate=200),
]


@pytest.mark.parametrize(
    ("severity", "var", "shortfall"),
    [
        (HEAVY, 1.764, 2.181),
        (stats.lomax(6, scale=50), 1.624, 1.844),
        (LIGHT, 1.586, 1.778),
        (stats.lognorm(0.9, scale=np.exp(1.9)), 1.593, 1.811),
    ],
)
def test_lauers_true_values_as_recomputed(severity, var, shortfall):
    assert Case("", severity, "var(95%)").truth(1e-4) / 200 == pytest.approx(var, abs=7e-4)
    assert Case("", severity, "es(95%)").truth() / 200 == pytest.approx(shortfall, abs=7e-4)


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


def test_intervals_cover_near_their_level_with_light_claims_and_the_asymptotic_one_does_not():
    figures = simulate(Case("", stats.gamma(2), "es(99.5%)", rate=20), 300, n_resamples=200)
    for method in ("percentile", "basic", "normal"):
        assert 0.85 <= figures[method] <= 0.95
    assert figures["too_low"] <= 0.09
    assert figures["asymptotic"] < 0.84


def test_heavy_claims_undercover_and_the_correction_trades_bias_for_error():
    figures = simulate(Case("", HEAVY, "es(95%)"), 300, n_resamples=200)
    assert 0.55 < figures["percentile"] < 0.78
    assert figures["too_low_unwarned"] < figures["too_low"] / 2
    assert figures["wrongly_adequate"] < figures["too_low"]
    assert figures["bias"] < figures["corrected_bias"] - 0.01 < -0.05
    assert figures["corrected_error"] > figures["error"]


def test_the_verdict_keeps_its_size_where_the_interval_does_not_given_hundreds_of_claims():
    figures = simulate(Case("", stats.lognorm(1), "es(99.5%)", rate=50), 200, n_resamples=150)
    assert figures["too_low"] > 0.2
    assert figures["wrongly_adequate"] <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / 200)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rv.RiskvalWarning)
    for case in CASES:
        figures = simulate(case, 1000)
        if case is CASES[0]:
            print("Claims", "Measure", *figures, sep=" | ")
        print(
            case.name, case.measure, *(f"{v:.1%}" for v in figures.values()), sep=" | ", flush=True
        )
