"""The statuses: their size by simulation, and awkward data."""

import numpy as np
import pytest
from scipy import stats

import riskval as rv
from riskval.errors import ArgumentError
from riskval.studies import validation_tools

LOSSES = np.random.default_rng(1).normal(0, 100, (3, 20_000))
TOTAL = LOSSES.sum(axis=0)


@pytest.mark.parametrize("case", validation_tools.CASES)
@pytest.mark.slow
def test_a_sound_model_is_rarely_red_and_a_faulty_one_more_often(case):
    rng = np.random.default_rng(7)
    designs = validation_tools.DESIGNS * 40
    red, green, found = np.sum([validation_tools.trial(case, d, rng) for d in designs], axis=0)
    most = stats.binom.isf(0.01, len(designs), 0.05)
    assert red <= most < found
    assert green <= most or not validation_tools.CASES[case][2]


def test_without_a_criterion_nothing_is_rated():
    parts = dict(zip("abc", LOSSES, strict=True))
    results = [
        rv.stability_test(LOSSES, rng=1),
        rv.sensitivity_test(TOTAL, {"x": 1.5 * TOTAL}, rng=1),
        rv.stress_test(TOTAL, {"x": 400}),
        rv.reverse_stress_test(TOTAL, 400),
        rv.dependence_test(parts, rng=1),
        rv.pnl_attribution(parts, dict.fromkeys(parts, 900), total=0),
    ]
    assert {result.status for result in results} == {"not_evaluated"}


@pytest.mark.parametrize(
    ("loss", "expected", "verdict"),
    [
        (403, (50, 200), "agrees"),
        (403, (20, 50), "rarer"),
        (403, (200, 500), "commoner"),
        (403, (100, 500), "unclear"),
        (5000, (100, 500), "rarer"),
        (5000, (5000, 1e6), "unclear"),
    ],
)
def test_the_verdict_of_a_stress(loss, expected, verdict):
    test = rv.stress_test(TOTAL, {"x": loss}, expected={"x": expected}).tests[0]
    assert (test.verdict, test.status == "green") == (verdict, verdict == "agrees")
    if loss == 5000:
        assert test.to_dict()["return_period"] is None
        assert test.low == pytest.approx(1 / (1 - 0.05 ** (1 / 20_000)))


def test_a_loss_that_few_scenarios_reach_shows_the_furthest_level_supported():
    found = rv.reverse_stress_test(TOTAL, 2000, categories={"a": LOSSES[0]}, tolerated=1e-5)
    assert (found.probability, found.status) == (0, "amber")
    assert (found.level, found.n_failing) == (np.sort(TOTAL)[-20], 20)
    assert "Too few scenarios reach the loss of 2,000" in found.warnings[0]


def test_a_constant_column_a_single_category_and_ties_get_sound_figures():
    flat, lumpy = np.full(20_000, 5.0), 100.0 * (LOSSES[0] > 200)
    found = rv.reverse_stress_test(lumpy + flat, 105, categories={"a": lumpy, "flat": flat})
    assert (found.at, found.importance) == (
        pytest.approx({"a": 100, "flat": 5}),
        {"a": 1, "flat": 0},
    )
    alone = rv.reverse_stress_test(TOTAL, 400, categories={"all": TOTAL})
    assert (alone.at["all"], alone.importance["all"]) == pytest.approx((400, 1))
    pairs = rv.dependence_test({"a": lumpy, "b": LOSSES[0], "flat": flat}, rng=1).pairs
    assert [pair.spearman is None for pair in pairs] == [False, True, True]
    assert pairs[0].independent["0.99"] == pytest.approx(0.01**2)
    placed = rv.pnl_attribution({"flat": flat}, {"flat": 5}, alpha=0.05)
    assert (placed.percentiles, placed.status) == ({"flat": 0.5}, "green")
    assert rv.pnl_attribution({"flat": flat}, {"flat": 6}, alpha=0.05).status == "red"


def test_runs_that_share_random_numbers_cannot_be_stable():
    runs = [TOTAL + noise / 100 for noise in LOSSES]
    found = rv.stability_test(runs, tolerance=0.05, rng=1)
    assert (found.high < 0.05, found.status) == (True, "amber")


def test_a_shortfall_of_infinite_variance_cannot_be_stable():
    runs = np.random.default_rng(1).pareto(2, (8, 10_000))
    for measure, status in (("es(99%)", "amber"), ("var(99%)", "green")):
        assert rv.stability_test(runs, tolerance=0.5, measure=measure, rng=1).status == status


@pytest.mark.parametrize(
    ("actual", "total", "status"),
    [
        ({"a": 50, "b": -50}, 5, "green"),
        ({"a": 50, "b": -50}, 50, "red"),
        ({"a": 50, "b": -50, "cyber": 50}, 50, "amber"),
        ({"a": 450, "b": -50}, 400, "red"),
        ({"a": -450, "b": -50}, -500, "amber"),
        ({"a": 205, "b": 205}, 410, "red"),
    ],
)
def test_the_status_of_an_attribution(actual, total, status):
    parts = {"a": LOSSES[0], "b": LOSSES[1]}
    assert rv.pnl_attribution(parts, actual, total=total, tolerance=0.1).status == status


def test_too_few_scenarios_give_no_green():
    assert rv.pnl_attribution({"a": TOTAL[:15]}, {"a": 9e9}, alpha=0.05).status == "amber"
    assert rv.stability_test([TOTAL[:1000]], tolerance=0.9, rng=1).status == "amber"
    pair = {"a": TOTAL[:100], "b": LOSSES[0, :100]}
    assert rv.dependence_test(pair, expected={("a", "b"): 0.56}, rng=1).status == "amber"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rv.stability_test([TOTAL, TOTAL[::-1]]), "Runs 1 and 2 hold the same losses"),
        (lambda: rv.stability_test([TOTAL[:100]]), "at least 2 scenarios in the tail"),
        (lambda: rv.stability_test([TOTAL - 9000]), "above zero"),
        (lambda: rv.sensitivity_test(TOTAL, {"rate": TOTAL}, expected={"rat": "up"}), "'rate'"),
        (lambda: rv.stress_test(TOTAL, {"x": 1}, expected={"x": (9, 3)}), "shorter"),
        (lambda: rv.reverse_stress_test(TOTAL[:30], 9), "at least 40"),
        (lambda: rv.reverse_stress_test(TOTAL, 9, drivers={"a": [1]}), "'a' has 1 values"),
        (lambda: rv.dependence_test({"a": TOTAL}), "two categories"),
        (
            lambda: rv.dependence_test({"a": TOTAL, "b": 0 * TOTAL}, expected={("a", "b"): 0}),
            "'b' is constant",
        ),
        (lambda: rv.pnl_attribution({"equity": TOTAL}, {"equty": 1}), "Did you mean 'equty'"),
        (lambda: rv.pnl_attribution({"a": TOTAL}, {"a": 1}, tolerance=0.1), "needs the total"),
    ],
)
def test_what_cannot_be_tested_is_refused(call, words):
    with pytest.raises(ArgumentError, match=words):
        call()
