import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from riskval.studies.comparison import (
    Known,
    Simulated,
    compare,
    mean,
    rate,
    ratio,
    root_mean_square,
    show,
)

SIDES = {"equal": "two-sided", "at_most": "greater", "at_least": "less"}


def hits(count, trials):
    return rate(np.arange(trials) < count)


@given(st.integers(0, 200), st.floats(0.01, 0.99), st.sampled_from(["at_most", "at_least"]))
def test_a_promised_rate_matches_scipys_binomial_test(count, promised, rule):
    expected = stats.binomtest(count, 200, promised, alternative=SIDES[rule]).pvalue
    ours = compare("", hits(count, 200), promised, rule=rule).p_value
    assert ours == pytest.approx(expected, rel=1e-6, abs=1e-300)


@given(st.integers(0, 60), st.integers(0, 2000), st.sampled_from(["at_most", "at_least"]))
def test_a_published_rate_matches_scipys_fisher_test(count, theirs, rule):
    table = [[count, 60 - count], [theirs, 2000 - theirs]]
    ours = compare("", hits(count, 60), theirs / 2000, rule=rule, paper_trials=2000).p_value
    assert ours == pytest.approx(stats.fisher_exact(table, SIDES[rule]).pvalue, rel=1e-6)


@pytest.mark.parametrize("rule", SIDES)
def test_a_mean_matches_scipys_t_test(rule):
    values = np.random.default_rng(1).normal(0.3, size=25)
    expected = stats.ttest_1samp(values, 0, alternative=SIDES[rule]).pvalue
    assert compare("", mean(values), 0, rule=rule).p_value == pytest.approx(expected)


def test_the_papers_error_is_ours_scaled_to_its_trials():
    row = compare("", Simulated(1.0, 0.4, 100), 0, paper_trials=1600)
    assert row.reference_error == pytest.approx(0.1)
    assert row.p_value == pytest.approx(2 * stats.t.sf(1 / math.hypot(0.4, 0.1), 99))


@pytest.mark.parametrize("figure", [lambda a, b: ratio(a + b, a), lambda a, _: root_mean_square(a)])
def test_delta_method_errors_match_the_spread_of_repeats(figure):
    rng = np.random.default_rng(2)
    repeats = [figure(*rng.gamma(3, size=(2, 300))) for _ in range(2000)]
    spread = np.std([repeat.value for repeat in repeats])
    assert np.mean([repeat.error for repeat in repeats]) == pytest.approx(spread, rel=0.05)


def test_an_exact_figure_may_differ_by_its_rounding_alone():
    outcomes = [compare("", Simulated(x), 1, rounding=0.1).judged(1).outcome for x in (1.09, 1.11)]
    assert outcomes == ["agrees", "disagrees"]


@pytest.mark.parametrize(
    ("z", "comparisons", "outcome"),
    [(2.5, 1, "agrees"), (3, 1, "disagrees"), (3, 500, "borderline"), (4.4, 500, "disagrees")],
)
def test_outcomes_follow_bonferronis_rule(z, comparisons, outcome):
    assert compare("", Simulated(z, 1.0), 0).judged(comparisons).outcome == outcome


def test_sound_figures_fail_one_report_in_a_hundred():
    def fails(values):
        worst = Simulated(float(np.abs(values).max()), 1.0)
        return compare("", worst, 0).judged(values.size).outcome == "disagrees"

    reports = np.random.default_rng(3).normal(size=(10_000, 100))
    assert np.mean([fails(values) for values in reports]) == pytest.approx(0.01, abs=0.003)


@pytest.mark.parametrize(
    ("covered", "outcome"),
    [(900, "agrees"), (800, "known"), (600, "disagrees"), (990, "disagrees")],
)
def test_an_explanation_excuses_its_own_range_only(covered, outcome):
    known = Known("Thin tails", "Why.", 0.75, 0.9)
    row = compare("", hits(covered, 1000), 0.9, known=known).judged(20)
    assert (row.outcome, row.difference) == (outcome, "Thin tails" if outcome == "known" else None)


def test_a_figure_for_information_is_never_judged():
    assert show("", Simulated(1.0, 0.001), 99.0).judged(1).outcome == "shown"
