"""The words and tables on a change, for ordinary and for awkward runs."""

from types import SimpleNamespace

import numpy as np
import pytest

import riskval as rv
from riskval.change import (
    attribute_change,
    change_by_return_period,
    change_by_scenarios,
)
from riskval.kinds.scr_change import section
from riskval.report import Table, markdown
from riskval.report.blocks import as_plain

LOSSES = 100 * np.random.default_rng(1).normal(size=4000)


def run(losses, current=900):
    return SimpleNamespace(losses=losses, current=current)


def test_the_scr_table_shows_own_funds_and_the_solvency_ratio():
    before = np.arange(1.0, 4001) - 3581  # the 20th worst is 400
    test = rv.change_test(before, 1.25 * before, threshold=0.05, rng=1)
    (table,) = [
        b
        for b in section.scr_table(test, run(before), run(before, 1000), "EUR")
        if isinstance(b, Table)
    ]
    rows = [[as_plain(cell) for cell in row] for row in table.rows]
    assert rows[0] == ["Current own funds (EUR)", "900.0", "1,000.0", "+100.0", "+11.1%"]
    assert rows[1] == ["SCR (EUR)", "400.0", "500.0", "+100.0", "+25.0%"]
    assert rows[3] == ["Solvency ratio", "225.0%", "200.0%", "−25.0 points", "−11.1%"]
    assert "20th worst loss of 4,000 scenarios: the upper quantile" in table.note


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning:matplotlib")
@pytest.mark.parametrize(
    ("before", "after", "options"),
    [
        (LOSSES, LOSSES, {}),
        (np.full(400, 3.0), np.full(400, 4.0), {}),
        (LOSSES, LOSSES - 1000, {}),
        (1e9 * LOSSES, 1e9 * LOSSES[:3000], {"paired": False, "measure": "es(0.99)"}),
        (LOSSES + 500, 1.05 * (LOSSES + 500), {"measure": "exponential(5)"}),
    ],
    ids=["identical", "constant", "negative", "unpaired", "on the threshold"],
)
def test_awkward_runs_give_a_whole_section(before, after, options):
    test = rv.change_test(before, after, threshold=0.05, n_resamples=200, rng=1, **options)
    split = attribute_change(before, after, {"a": before / 2}, {"a": after / 2}, test, rng=1)
    blocks = [
        *section.scr_table(test, run(before), run(after), "EUR"),
        *section.certainty(test),
        *section.categories(test, split, "EUR"),
        *section.profile(test, change_by_return_period(before, after, test, rng=1), "EUR"),
        *section.tails(test, run(before), run(after), "EUR"),
        *section.convergence(test, change_by_scenarios(before, after, test, rng=1)),
    ]
    text = (
        " ".join(markdown.block(block, "x", 2) for block in blocks)
        + section.finding(test).conclusion
    )
    assert "Unallocated remainder" in text
    assert not {"nan", "inf", "nan%", "None"} & set(text.split())
    assert split.to_dict()["has_remainder"]


def test_a_smoothed_test_shows_the_firms_figures_and_says_what_was_tested():
    after = 1.02 * LOSSES + np.random.default_rng(2).normal(0, 5, LOSSES.size)
    test = rv.change_test(LOSSES, after, threshold=0.05, estimator="smoothed", rng=1)
    table = section.scr_table(test, run(LOSSES), run(after), "EUR")[0]
    rows = {as_plain(row[0]): as_plain(row[-1]) for row in table.rows}
    own = np.sort(after)[-20] / np.sort(LOSSES)[-20] - 1
    assert rows["SCR (EUR)"] == f"{own:+.1%}" != rows["Change tested, smoothed"]
    assert rows["Change tested, smoothed"] == f"{test.change:+.1%}"
    assert "mean loss between 1 in 154 and 1 in 286" in table.note
    assert f"rose by {own:.1%}" in section.finding(test).conclusion
