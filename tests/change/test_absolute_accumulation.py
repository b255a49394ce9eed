"""A log whose changes are added up without their signs."""

import math

import numpy as np
import pytest
from scipy import stats

from riskval.change import change_log_test

pytestmark = pytest.mark.filterwarnings("ignore::riskval.RiskvalWarning")


def test_opposite_changes_do_not_offset_each_other():
    losses = np.random.default_rng(1).normal(size=20_000)
    runs = [losses * factor for factor in (1, 1.03, 0.99)]
    net, absolute = (
        change_log_test(runs, threshold=0.05, accumulation=way, rng=1)
        for way in ("net", "absolute")
    )
    assert (net.verdict, absolute.verdict) == ("immaterial", "material")
    assert [one.test.change for one in absolute.accumulated] == pytest.approx([0.03, 0.07])
    assert absolute.net_change == pytest.approx(-0.01)


def test_an_opening_counts_until_an_approval_and_a_move_of_the_market_does_not():
    log = change_log_test(
        [100, 98, 120, 123, 121.77],
        threshold=0.05,
        accumulation="absolute",
        opening=0.01,
        causes={2: "market"},
        approved=[3],
    )
    found = [one.test.change for one in log.accumulated]
    assert found == pytest.approx([0.03, 0.03, 0.055, 0.01])


@pytest.mark.slow
@pytest.mark.parametrize("factors", [(1, 1.04, 1), (1, 1, 1, 1.08), (1, 0.97, 1.02)])
def test_a_sum_on_the_threshold_is_seldom_green_or_red(factors):
    rng, statuses = np.random.default_rng(2), []
    for _ in range(200):
        kept, *own = rng.normal(size=(1 + len(factors), 20_000))
        runs = [
            factor * (0.999 * kept + math.sqrt(1 - 0.999**2) * noise)
            for factor, noise in zip(factors, own, strict=True)
        ]
        keys = {"accumulation": "absolute", "n_resamples": 200, "rng": rng}
        statuses.append(change_log_test(runs, threshold=0.08, **keys).status)
    assert max(map(statuses.count, ("green", "red"))) <= stats.binom.ppf(0.995, 200, 0.05)
