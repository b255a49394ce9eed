"""The criteria are the firm's: it can set them, and the report says where it did not."""

import numpy as np
import pytest

import riskval as rv
from tests.workflow.firm import MODEL, write_run, write_triangle
from tests.workflow.test_follow_up import page_one, run, words

pytestmark = pytest.mark.usefixtures("shared_kernels")

RESERVES = {
    "kind": "reserves",
    "triangle": "paid.csv",
    "tolerance": "10%",
}
PAIR = {"first": "Equity", "second": "Spread", "spearman": 0.1}


def test_a_lower_benchmark_is_the_firms_and_counts_as_loosened(project):
    write_triangle(project.folder)
    paid = np.genfromtxt(project.folder / "paid.csv", delimiter=",")[1:, 1:]
    error = rv.chain_ladder(paid).one_year_error
    spread = 5 * error / 2.5758
    reserves = RESERVES | {"modelled": {"standard_deviation": float(spread)}}
    first = run(project, "first", reserves)
    assert first.status == "amber"
    assert "Raise the reserve" not in words(first)
    assert (
        "The firm set the tolerance. The default of riskval stands for the significance level and "
        "the benchmark." in words(first)
    )
    second = run(project, "second", reserves | {"benchmark": 5}, previous="first")
    results = second.analyses["reserves"].results
    assert (second.status, results["benchmark"]) == ("green", pytest.approx(5 * error, rel=1e-3))
    assert "The firm set the tolerance and the benchmark." in words(second)
    assert "Criterion loosened: the benchmark went from 5.84 to 5" in page_one(second)


def test_the_tolerance_of_a_correlation_is_followed_and_takes_no_default(project):
    write_run(project.folder)
    dependence = {"kind": "dependence", "expected": [PAIR]}
    stability = {"kind": "stability", "n_resamples": 200}
    top = {"model": MODEL, "defaults": {"tolerance": "20%"}}
    first = run(project, "first", dependence, stability, **top)
    assert [one.results["tolerance"] for one in first.analyses.values()] == [0.05, 0.2]
    assert "The firm set the expectations." in words(first)
    second = run(project, "second", dependence | {"tolerance": 0.1}, model=MODEL, previous="first")
    assert "loosened: the tolerance in correlation went from 0.05 to 0.1" in page_one(second)


def log(year, *figures, **keys):
    runs = [
        {"scr": scr, "date": f"{year}-0{month}-01", "description": f"Run {month}"}
        for month, scr in enumerate(figures, 1)
    ]
    return {"kind": "change_log", "runs": runs, "threshold": "5%"} | keys


def test_an_absolute_sum_is_carried_into_the_next_year_but_a_net_one_is_not(project):
    absolute = {"accumulation": "absolute"}
    first = run(project, "first", log(2025, 100, 102, 100, **absolute))
    assert "by 4.0% in all, up or down" in first.analyses["change_log"].headline
    second = run(project, "second", log(2026, 100, 98, **absolute), previous="first")
    assert second.status == "red"
    assert "the absolute sum of the changes is 6" in words(second)
    with pytest.raises(rv.InputError, match=r"accumulated absolute changes.*'opening'"):
        run(project, "third", log(2026, 100, 98), previous="first")
    third = run(project, "third", log(2026, 100, 98, opening=0), previous="first")
    assert "loosened: the way of adding up changes went from" in page_one(third)


def test_large_claims_are_checked_for_their_unit_and_followed(project):
    write_triangle(project.folder)
    reserves = RESERVES | {"modelled": {"standard_deviation": 45}}
    first = run(project, "first", reserves | {"large_claims": 150})
    assert first.status == "amber" and "for one claim" in words(first)
    assert "the allowance for large claims" in page_one(
        run(project, "second", reserves, previous="first")
    )
    slip = run(project, "slip", reserves | {"large_claims": [0.15, 0.02]}).analyses["reserves"]
    assert slip.status == "amber" and [one.name for one in slip.caveats] == ["scale"]
