"""Compound laws against actuar's figures, Panjer's recursion, brute force and closed forms."""

import itertools

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import special, stats

import riskval as rv
from riskval.premium import CountLaw, compound_law, panjer
from riskval.premium.accuracy import MAX_POINTS

MEASURES = [
    "var(0.995)",
    "es(0.99)",
    "range_var(0.9, 0.99)",
    "exponential(20)",
    "odds(0.05)",
    "hazards(0.5)",
    "hazards(0.1)",
    "gaussian(0.02)",
    "mean",
    "sd(0.5)",
    "one_sided(3, 0.5)",
    "expectile(0.99)",
    "distortion(0.9:0, 0.99:0.5)",
]
COUNTS = {
    "poisson": (CountLaw.poisson(7.5), stats.poisson(7.5)),
    "rare": (CountLaw.poisson(1e-5), stats.poisson(1e-5)),
    "binomial": (CountLaw.binomial(40, 0.2), stats.binom(40, 0.2)),
    "geometric": (CountLaw.geometric(3), stats.nbinom(1, 0.25)),
    "negative binomial": (CountLaw.negative_binomial(6, 15), stats.nbinom(4, 0.4)),
}


@pytest.mark.parametrize(
    ("count", "var", "shortfall"),
    [
        (CountLaw.poisson(197), 1131.04, 1214.70),
        (CountLaw.poisson(1970), 7851.98, 8025.52),
        (CountLaw.fixed(197), 1114.24, 1195.09),
    ],
)
def test_danish_totals_as_tabulated(danish, count, var, shortfall):
    found = compound_law(danish, count, "var(0.995)", tolerance=4e-6)
    assert found.value == pytest.approx(var, abs=0.011)
    assert compound_law(danish, count).value == pytest.approx(shortfall, abs=0.006)
    default = compound_law(danish, count, "var(0.995)")
    assert abs(default.value - found.value) <= default.numerical_error <= 1e-4 * var


def test_actuars_recursion_at_step_one_tenth(danish):
    assert panjer(danish, CountLaw.poisson(197), step=0.1).value == pytest.approx(
        1214.702, abs=1e-3
    )


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("name", COUNTS)
def test_claims_of_one_size_give_scipys_count_law(name, measure):
    count, law = COUNTS[name]
    n = np.arange(2000)
    expected = rv.parse_measure(measure)(2.5 * n, law.pmf(n))
    assert compound_law([2.5], count, measure).value == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("measure", ["var(0.995)", "es(0.995)", "hazards(0.1)", "gaussian(0.01)"])
@pytest.mark.parametrize(
    "count",
    [CountLaw.poisson(1970), CountLaw.binomial(500, 0.1), CountLaw.negative_binomial(20, 90)],
)
def test_fft_agrees_with_panjer_into_the_far_tail(danish, count, measure):
    fast, slow = (law(danish, count, measure, step=4) for law in (compound_law, panjer))
    assert fast.value == pytest.approx(slow.value, rel=1e-6)
    assert fast.exceedance(slow.atoms) == pytest.approx(slow.exceedance(slow.atoms), abs=1e-8)


@pytest.mark.parametrize("theta", [0.5, 0.1, 0.03])
def test_far_tail_of_a_million_policies_against_the_binomial_in_logarithms(theta):
    k = np.arange(120_000)
    log_above = np.logaddexp.accumulate(stats.binom.logpmf(k, 10**6, 0.1)[::-1])[::-1]
    expected = np.exp(special.logsumexp(theta * (log_above[1:] - log_above[0])))
    found = compound_law([0] * 9 + [1], CountLaw.fixed(10**6), rv.ProportionalHazards(theta))
    assert found.value - 1e5 == pytest.approx(expected - 1e5, rel=1e-5)


@given(
    st.lists(st.floats(0.5, 100), min_size=2, max_size=5),
    st.integers(1, 4),
    st.sampled_from(MEASURES),
)
@example([1.0, 1.0, 2.0, 25.0, 3.375], 2, "es(0.99)")
def test_error_covers_the_distance_to_brute_force(claims, n, measure):
    totals = [sum(draw) for draw in itertools.product(claims, repeat=n)]
    expected = rv.parse_measure(measure)(totals)
    found = compound_law(claims, CountLaw.fixed(n), measure, tolerance=1e-3)
    assert found.numerical_error <= 1e-3 * expected * 1.01
    assert abs(found.value - expected) <= 2 * found.numerical_error + 1e-12 * expected


@pytest.mark.parametrize("measure", ["var(0.995)", "es(0.995)", "hazards(0.3)", "sd(1)"])
@pytest.mark.parametrize("unit", [1e-9, 7.46038, 1e12])
def test_currency_unit_does_not_matter(danish, measure, unit):
    plain, scaled = (compound_law(danish * u, CountLaw.poisson(197), measure) for u in (1, unit))
    assert scaled.value == pytest.approx(unit * plain.value, rel=1e-9)


def test_round_claims_are_held_exactly_so_that_the_two_quantiles_differ():
    count = CountLaw.fixed(2)
    assert compound_law([10, 25], count, rv.VaR(0.75)).value == 35
    assert compound_law([10, 25], count, rv.VaR(0.75, side="upper")).value == 50


def test_a_claim_too_rare_for_the_quantile_gives_zero_and_still_the_whole_law(danish):
    law = compound_law(danish, CountLaw.poisson(1e-3), "var(0.995)")
    assert law.value == 0
    assert law.atoms @ law.masses == pytest.approx(1e-3 * danish.mean())


def test_claims_that_barely_differ_keep_their_loading():
    found = compound_law([1e6, 1e6 + np.pi], CountLaw.fixed(100), "sd(1)")
    assert found.value - 100 * (1e6 + np.pi / 2) == pytest.approx(5 * np.pi, rel=1e-4)


@pytest.mark.parametrize("name", COUNTS)
def test_count_moments_are_scipys_and_add_over_periods(name):
    count, law = COUNTS[name]
    assert (count.over(3).mean, count.over(3).variance) == pytest.approx(3 * np.array(law.stats()))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: compound_law(y, CountLaw.poisson(197), tolerance=1e-13), "No lattice can meet"),
        (lambda y: compound_law(y, CountLaw.poisson(9), "var(0.99)", tolerance=1e-9), "4,194,304"),
        (lambda y: compound_law(y, CountLaw.poisson(1e12)), "normal approximation"),
        (lambda y: compound_law(y, CountLaw.poisson(9), "hazards(0.001)"), "less extreme"),
        (
            lambda y: compound_law(
                y, CountLaw.poisson(9), rv.Distortion(lambda u: 1 - (1 - u) ** 0.1)
            ),
            "less likely than 1e-15",
        ),
        (lambda y: compound_law(y, CountLaw.poisson(9), step=1 / MAX_POINTS), "out of scale"),
        (lambda y: compound_law(y, 197), "count must be a distribution"),
        (lambda y: compound_law(y, CountLaw.fixed(1), weights=[1]), "but 1 weights"),
        (lambda y: panjer(y, CountLaw.poisson(1e6), step=1), "Widen the step"),
        (lambda y: panjer(y, CountLaw.fixed(197), step=0.02), "unstable"),
        (lambda y: CountLaw.negative_binomial(5, 5), "variance above its mean"),
        (lambda y: CountLaw.fixed(3).over(0.5), "no whole number"),
    ],
)
def test_refusals(danish, call, message):
    with pytest.raises(rv.ArgumentError, match=message):
        call(danish)
