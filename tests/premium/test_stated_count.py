"""The tests of a stated law for the number of claims."""

import numpy as np
import pytest
from scipy import stats

import riskval as rv
from riskval.premium import CountLaw, premium_adequacy
from riskval.premium.caveats import chance_of_so_many, of_a_stated_law

# Each law, with SciPy's for the total of `m` periods.
LAWS = {
    "poisson": (CountLaw.poisson(55), lambda m: stats.poisson(55 * m)),
    "rare": (CountLaw.poisson(2), lambda m: stats.poisson(2 * m)),
    "binomial": (CountLaw.binomial(100, 0.5), lambda m: stats.binom(100 * m, 0.5)),
    "negative binomial": (
        CountLaw.negative_binomial(40, 160),
        lambda m: stats.nbinom(40 / 3 * m, 0.25),
    ),
    "geometric": (CountLaw.geometric(9), lambda m: stats.nbinom(m, 0.1)),
}


def rejected(law, counts):
    return any(of_a_stated_law(law, int(counts.sum()), counts.size, counts.astype(float)))


@pytest.mark.parametrize("name", LAWS)
def test_the_chance_of_so_many_claims_is_scipys(name):
    law, total = LAWS[name]
    for claims in total(10).ppf([0.1, 0.9, 0.999]).astype(int):
        assert chance_of_so_many(law, claims, 10) == pytest.approx(total(10).sf(claims - 1))


@pytest.mark.parametrize("periods", [5, 10, 40])
@pytest.mark.parametrize("name", LAWS)
def test_a_true_law_is_rejected_in_at_most_6_percent(name, periods):
    law, total = LAWS[name]
    histories = total(1).rvs((2000, periods), random_state=np.random.default_rng(periods))
    # Three standard errors of the simulation are allowed.
    assert np.mean([rejected(law, counts) for counts in histories if counts.any()]) <= 0.076


def test_a_fixed_count_is_rejected_by_any_other():
    assert not rejected(CountLaw.fixed(4), np.array([4, 4, 4]))
    assert rejected(CountLaw.fixed(4), np.array([4, 3, 4]))
    assert rejected(CountLaw.fixed(4), np.array([5, 5, 5]))


@pytest.mark.parametrize("tail", ["none", "pareto"])
@pytest.mark.parametrize(
    ("counts", "verdict"),
    [
        ([50, 58, 49, 61, 55], "adequate"),
        ([20, 90, 35, 100, 30], "inconclusive"),
        ([80] * 5, "inconclusive"),
    ],
)
def test_no_premium_is_adequate_under_a_law_that_the_counts_reject(counts, verdict, tail):
    claims = np.random.default_rng(1).uniform(1, 9, sum(counts))
    options = {"counts_by_period": counts, "count": CountLaw.binomial(1000, 0.055), "tail": tail}
    premium = rv.collective_premium(claims, "es(99%)", **options, n_resamples=200, rng=1)
    adequacy = premium_adequacy(premium, 600)
    assert (adequacy.verdict, adequacy.verdict_by_figures) == (verdict, "adequate")
