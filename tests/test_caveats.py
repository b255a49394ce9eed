"""Caveats in Python: the type, its names, and what it does to a result's own status."""

import ast
import copy
import dataclasses
import inspect
import pickle
import typing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskval as rv
from riskval import change, validation
from riskval.backtest import Forecasts, review_forecasts
from riskval.base.caveats import blocking, holding, merged, settled
from riskval.base.explanations import every_name
from riskval.base.result import by_figures
from riskval.estimators.survey import against_limit, estimate_each
from riskval.report import Finding

ROOT = Path(__file__).parents[1]
RNG = np.random.default_rng
LOSSES = RNG(1).normal(size=20_000)
STATUSES = st.sampled_from(["green", "amber", "red", "not_evaluated"])
CAVEATS = st.lists(
    st.builds(rv.Caveat, st.sampled_from("ab"), st.sampled_from("xyz"), blocks_green=st.booleans())
)


def names(caveats):
    return [caveat.name for caveat in caveats]


def test_a_caveat_is_its_message_and_survives_copying():
    caveat = rv.Caveat("old", "It is old.", blocks_green=False)
    assert caveat == caveat.message == "It is old." and type(caveat.message) is str
    for other in (pickle.loads(pickle.dumps(caveat)), copy.deepcopy(caveat)):
        assert (other, other.name, other.blocks_green) == (caveat, "old", False)
    with pytest.raises(rv.ArgumentError, match="small letters"):
        rv.Caveat("Old data", "It is old.")


@given(STATUSES, CAVEATS, st.sets(st.sampled_from("ab")))
def test_a_finding_is_green_only_if_its_figures_are_and_no_caveat_is_open(status, raised, confirm):
    caveats = settled(raised, dict.fromkeys(confirm, "It is known."))
    finding = Finding(status, "Word", "", "", "", "So.", "", caveats=caveats)
    is_open = any(one.blocks_green and one.name not in confirm for one in raised)
    assert finding.status == ("amber" if status == "green" and is_open else status)
    assert dataclasses.replace(finding) == finding


@given(CAVEATS)
def test_merging_loses_no_message_and_no_block(caveats):
    def told_apart(own):
        return sorted((one.name, one.message) for one in own)

    assert told_apart(merged(caveats)) == sorted({*told_apart(caveats)})
    assert told_apart(blocking(merged(caveats))) == sorted({*told_apart(blocking(caveats))})


def test_confirming_one_caveat_does_not_settle_another_with_the_same_message():
    caveats = [rv.Caveat("old", "Check the file."), rv.Caveat("short", "Check the file.")]
    assert names(blocking(settled(caveats, {"short": "It is known."}))) == ["old"]


def test_the_names_are_those_of_the_code():
    used = {"skipped_study", "known_difference", "quick_setting"}  # made from a list
    for path in (ROOT / "riskval").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            made = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Caveat"
            if made and isinstance(node.args[0], ast.Constant):
                used.add(node.args[0].value)
    assert used == every_name()


@pytest.mark.parametrize("paired", [True, False])
def test_identical_runs_are_not_immaterial_in_any_order(paired):
    after = LOSSES if paired else RNG(2).permutation(LOSSES)
    with pytest.warns(rv.RiskvalWarning, match="identical") as caught:
        test = rv.change_test(LOSSES, after, threshold=0.2, paired=paired, rng=1)
    assert caught[0].message.args[0].name == "identical_runs"
    assert (test.verdict, test.status, test.verdict_by_figures) == (
        "inconclusive",
        "amber",
        "immaterial",
    )
    assert (by_figures(test).verdict, test.verdict) == ("immaterial", "inconclusive")
    assert "unconfirmed" in str(test) and "Check that the second" in str(test)


def test_a_change_outside_the_tail_is_no_identity():
    after = np.where(LOSSES < 0, 0.9 * LOSSES, LOSSES)
    test = rv.change_test(LOSSES, after, threshold=0.05, rng=1)
    assert (test.verdict, names(test.warnings)) == ("immaterial", ["no_width"])


@pytest.mark.parametrize(("size", "verdict"), [(800, "inconclusive"), (1000, "immaterial")])
def test_a_change_needs_five_tail_scenarios_to_be_immaterial(size, verdict):
    test = rv.change_test(LOSSES[:size], LOSSES[:size] + 0.01, threshold=0.05, rng=1)
    assert (test.verdict, names(test.warnings)) == (verdict, ["thin_tail"])


def test_every_sensitivity_run_that_equals_the_base_is_named():
    runs = {"First": LOSSES, "Sound": LOSSES + 0.001, "Second": LOSSES}
    test = rv.sensitivity_test(LOSSES, runs, expected=dict.fromkeys(runs, "none"), rng=1)
    assert [run.status for run in test.runs] == ["amber", "green", "amber"]
    [caveat] = blocking(test.warnings)
    assert (test.status, caveat.startswith("“First” and “Second”:")) == ("amber", True)


def test_a_log_names_every_step_that_changed_nothing_and_a_major_change_stays_red():
    runs = [LOSSES, LOSSES, LOSSES + 0.01, LOSSES + 0.01]
    log = change.change_log_test(runs, threshold=0.05, rng=1)
    assert [step.status for step in log.steps] == ["amber", "green", "amber"]
    assert (log.verdict, log.warnings[0][:17]) == ("inconclusive", "Changes 1 and 3: ")
    major = dataclasses.replace(log, major=(2,))
    assert (major.status, major.status_by_figures) == ("red", "red")


def test_a_backtest_in_other_units_is_not_green_but_a_compared_model_may_be():
    sound, wrong = Forecasts(var=np.full(500, 2.4)), Forecasts(var=np.full(500, 2400.0))
    assert review_forecasts(LOSSES[:500], {"a": wrong}, level=0.99, rng=1).status == "amber"
    review = review_forecasts(LOSSES[:500], {"a": sound, "b": wrong}, level=0.99, rng=1)
    assert (review.status, review.models["b"].status) == ("green", "amber")
    assert names(review.warnings) == ["scale"]


def test_only_the_headline_estimate_withholds_green():
    measures = [rv.VaR(0.9), rv.VaR(0.9999)]
    with holding() as raised:
        lead, far = estimate_each(LOSSES[:2000], measures, ["empirical"], lambda _: RNG(1))
    assert (names(raised), blocking(raised)) == (["beyond_data"], [])
    assert (against_limit(lead, 9).status, against_limit(far, 9).status) == ("green", "amber")


@pytest.mark.parametrize(
    "test",
    [
        lambda parts, **w: rv.reverse_stress_test(parts["a"], 2, tolerated=0.005, **w),
        lambda parts, **w: rv.stress_test(parts["a"], {"Crash": 2}, **w),
        lambda parts, **w: rv.dependence_test(parts, **w),
        lambda parts, **w: rv.pnl_attribution(parts, {"a": 0, "b": 0}, alpha=0.05, **w),
    ],
)
def test_one_huge_weight_is_refused(test):
    parts = {"a": np.append(0, LOSSES[:4000]), "b": np.append(0, LOSSES[-4000:])}
    with pytest.raises(rv.ArgumentError, match="fewer than 2 independent"):
        test(parts, weights=np.append(1e9, np.ones(4000)))
    assert test(parts, weights=np.append(100, np.ones(4000))).weighted


def test_every_function_that_takes_weights_says_in_its_result_that_it_had_them():
    """A session's guard against dropped weights rests on these fields."""
    functions = [getattr(m, name) for m in (change, validation) for name in m.__all__]
    weighted = [
        f
        for f in [rv.estimate, *functions]
        if inspect.isfunction(f) and "weights" in inspect.signature(f).parameters
    ]
    assert len(weighted) >= 10
    for function in weighted:
        fields = dataclasses.fields(typing.get_type_hints(function)["return"])
        assert {"weighted", "n_groups"} <= {field.name for field in fields}, function
