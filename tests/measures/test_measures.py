import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import riskval as rv

# Each measure with its value on N(0, 1) and on the Danish claims.
REFERENCE = [
    (rv.VaR(0.995), 2.57583, 38.154392),
    (rv.ExpectedShortfall(0.99), 2.66521, 59.078712),
    (rv.RangeVaR(0.99, 0.999), 2.58723, 43.091539),
    (rv.ExponentialSpectrum(20), 1.85373, 20.839277),
    (rv.ProportionalOdds(0.05), 1.57748, 18.695769),
    (rv.ProportionalHazards(0.5), 0.70431, 14.933649),
    (rv.GaussianDistortion(0.25), 1.38629, 22.277225),
    (rv.Mean(), 0, 3.385088),
    (rv.StandardDeviationPrinciple(0.5), 0.5, 7.637833),
    (rv.OneSidedMoment(2, 0.5), 0.35355, 7.564672),
    (rv.Expectile(0.99), 1.71744, 31.494702),
]
SPELLED = [row[0] for row in REFERENCE] + [
    rv.VaR(0.8, side="upper"),
    rv.Expectile(0.2),
    rv.Distortion.through([(0.5, 0.1), (0.9, 0.4)]),
]
MONOTONE = [m for m in SPELLED if not isinstance(m, rv.StandardDeviationPrinciple)]
COHERENT = [m for m in MONOTONE if not isinstance(m, rv.VaR | rv.RangeVaR)]
COHERENT.remove(rv.Expectile(0.2))

amounts = st.floats(-1e4, 1e4).map(lambda x: round(x, 3))
pairs = st.lists(st.tuples(amounts, amounts), min_size=1, max_size=40).map(lambda p: np.array(p).T)


@pytest.mark.parametrize(("measure", "normal", "claims"), REFERENCE, ids=str)
def test_reference_values(measure, normal, claims, danish):
    assert measure.standard_normal() == pytest.approx(normal, abs=5e-6)
    assert measure(danish) == pytest.approx(claims, abs=5e-7)


@pytest.mark.parametrize("level", ["0.995", "0.99", "0.9", "0.57", "29/30"])
@pytest.mark.parametrize("n", [1, 30, 200, 999, 1000, 20_000])
def test_var_ranks_match_rational_arithmetic(level, n):
    alpha, values = Fraction(level), np.arange(1.0, n + 1)
    lower, upper = rv.VaR(float(alpha)), rv.VaR(float(alpha), side="upper")
    for masses in (np.ones(n, dtype=int), np.full(n, 1 / n)):
        assert lower(values) == lower.of_law(values, masses) == math.ceil(alpha * n)
        assert upper(values) == upper.of_law(values, masses) == n + 1 - math.ceil((1 - alpha) * n)


@given(st.sampled_from(SPELLED), st.lists(st.tuples(amounts, st.integers(0, 4)), max_size=20))
def test_whole_weights_match_repeated_values(measure, rows):
    values, counts = np.array([(1.0, 1), *rows]).T
    repeated = measure(np.repeat(values, counts.astype(int)))
    assert measure(values, counts) == pytest.approx(repeated, abs=1e-8)
    assert measure(values, counts / counts.sum()) == pytest.approx(repeated, abs=1e-8)


@pytest.mark.parametrize("measure", SPELLED, ids=str)
def test_a_batch_of_laws_matches_one_at_a_time(measure):
    rng = np.random.default_rng(1)
    atoms, counts = np.sort(rng.normal(size=6)), rng.multinomial(6, np.ones(6) / 6, size=200)
    singly = [measure(np.repeat(atoms, row)) for row in counts]
    assert measure.of_law(atoms, counts) == pytest.approx(singly, abs=1e-12)


@given(st.sampled_from(SPELLED), pairs, amounts, st.floats(1e-3, 1e3))
def test_shift_and_scale(measure, pair, shift, scale):
    expected = shift + scale * measure(pair[0])
    assert measure(shift + scale * pair[0]) == pytest.approx(expected, abs=1e-6)


@given(st.sampled_from(MONOTONE), pairs)
def test_monotone(measure, pair):
    assert measure(pair[0]) <= measure(pair[0] + np.abs(pair[1])) + 1e-8


@given(st.sampled_from(COHERENT), pairs)
def test_coherent_measures_are_subadditive(measure, pair):
    assert measure(pair[0] + pair[1]) <= measure(pair[0]) + measure(pair[1]) + 1e-8


@given(pairs, st.floats(0.01, 0.99))
def test_expectile_matches_a_root_finder(pair, level):
    x = pair[0]

    def balance(m):
        return level * np.maximum(x - m, 0).sum() - (1 - level) * np.maximum(m - x, 0).sum()

    root = optimize.brentq(balance, x.min() - 1, x.max() + 1, xtol=1e-10)
    assert rv.Expectile(level)(x) == pytest.approx(root, abs=1e-7)


@pytest.mark.parametrize("measure", SPELLED, ids=str)
def test_constant_losses_give_the_constant(measure):
    assert measure([0.1] * 7) == 0.1


def test_extreme_parameters_do_not_overflow():
    assert rv.ExponentialSpectrum(1e6)([1, 2, 3]) == 3
    assert rv.OneSidedMoment(500, 1)([0, 2e9]) == pytest.approx(1e9 * (1 + 0.5 ** (1 / 500)))


def test_a_far_tail_keeps_its_weight():
    assert rv.ProportionalHazards(0.1)([0, 1], [1, 1e-30]) == pytest.approx(1e-3)


def test_own_distortion_matches_the_expected_maximum_of_two():
    assert rv.Distortion(lambda u: u**2).standard_normal() == pytest.approx(1 / math.sqrt(math.pi))
    scalar_only = rv.Distortion(lambda u: max(u - 0.8, 0) / 0.2)
    assert scalar_only(range(1, 11)) == pytest.approx(9.5)


@pytest.mark.parametrize(
    ("g", "cause"),
    [
        (lambda u: 1 - u, r"g\(0\) must be 0"),
        (lambda u: u + np.sin(2 * np.pi * u), "decreases"),
        (lambda u: np.log(u), "not finite"),
        (lambda u: "a", "cannot be evaluated"),
        (0.5, "must be a function"),
    ],
)
def test_a_function_that_is_no_distortion_is_refused(g, cause):
    with pytest.raises(rv.ArgumentError, match=cause):
        rv.Distortion(g)


@pytest.mark.parametrize("measure", SPELLED, ids=str)
def test_spelling_reads_back(measure):
    assert rv.parse_measure(measure.spelling) == measure


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("var(99.5)", "below 1"),
        ("var(0,995)", "level must be"),
        ("es(0,99)", "decimal points"),
        ("expectil(0.9)", "Did you mean 'expectile'"),
        ("distortion(0.5:0.6, 0.7:0.2)", "decreases"),
        ("es(x)", "no number"),
    ],
)
def test_bad_spelling_names_the_cause(text, cause):
    with pytest.raises(rv.ArgumentError, match=cause):
        rv.parse_measure(text)


@pytest.mark.parametrize(
    ("losses", "weights", "cause"),
    [
        ([], None, "0 values"),
        ([1, float("nan")], None, "missing value at position 1"),
        ([1, None], None, "missing value at position 1"),
        (["1"], None, "real numbers"),
        ([[1, 2]], None, "one-dimensional"),
        ([1, 2], [1], "2 losses but 1 weights"),
        ([1, 2], [1, -1], "negative"),
    ],
)
def test_bad_arguments_name_the_cause(losses, weights, cause):
    with pytest.raises(ValueError, match=cause):
        rv.Mean()(losses, weights)
