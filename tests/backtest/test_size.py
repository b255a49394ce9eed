"""How often each test rejects a sound model, by seeded simulation."""

import math
from collections import defaultdict

import numpy as np
import pytest
from scipy import optimize, stats

from benchmarks.backtest_sizes import p_values, sound_histories
from riskval.backtest import (
    Forecasts,
    backtest_spectral,
    compare_scores,
    quantile_loss,
    review_forecasts,
    rolling_forecasts,
)

TRIALS = 1000
# Three standard errors, of the trials and of the simulated null law together.
MARGIN = 3 * math.sqrt(0.05 * 0.95 * (1 / TRIALS + 1 / 1999))
# With few possible values, a test cannot use all of its 5%. Enumeration checks these.
COARSE = {"pof", "tuff", "independence"}


@pytest.mark.parametrize(
    ("n", "level", "garch"), [(10, 0.995, False), (250, 0.99, False), (500, 0.95, True)]
)
@pytest.mark.slow
def test_every_test_keeps_its_size(n, level, garch):
    rejected = defaultdict(list)
    for history in sound_histories(n, level, garch, TRIALS):
        for name, (p, _) in p_values(*history, level, n_simulations=1999).items():
            rejected[name].append(p is not None and p <= 0.05)
    assert len(rejected) == 17
    for name, found in rejected.items():
        assert np.mean(found) <= 0.05 + MARGIN, name
        if garch:
            assert np.mean(found) > (0 if name in COARSE else 0.05 - MARGIN), name


def test_diebold_mariano_keeps_its_size_with_many_exceedances():
    def mean_score(var):
        return stats.norm.pdf(var) - var * stats.norm.sf(var) + 0.05 * var

    high = optimize.brentq(lambda var: mean_score(var) - mean_score(1.45), 1.65, 9)
    found = [
        compare_scores(*(quantile_loss(x, var, level=0.95) for var in (1.45, high))).test.status
        for x in np.random.default_rng(1).normal(size=(TRIALS, 1000))
    ]
    assert found.count("rejected") / TRIALS == pytest.approx(0.05, abs=MARGIN)


def test_a_rolling_window_with_ties_gives_uniform_ranks_and_a_cautious_test():
    rng = np.random.default_rng(1)
    pits = np.array(
        [
            rolling_forecasts(x, level=0.9, window=20, rng=rng).pit
            for x in rng.poisson(1, (TRIALS, 60))
        ]
    )
    assert stats.kstest(pits[:, -1], "uniform").pvalue > 0.01
    assert np.mean([backtest_spectral(u, "es(0.9)").p_value <= 0.05 for u in pits]) <= 0.05


def test_many_tests_do_not_turn_a_sound_model_red():
    reviews = [
        review_forecasts(losses, {"m": Forecasts(var, es, pit)}, level=0.99, n_simulations=999)
        for losses, var, es, pit in sound_histories(250, 0.99, False, 300)
    ]
    some = [any(t.status == "rejected" for t in one.models["m"].tests.values()) for one in reviews]
    assert np.mean(some) > 0.2
    assert [one.status for one in reviews].count("red") <= 1
    amber = np.mean([one.status == "amber" for one in reviews])
    assert amber == pytest.approx(stats.binom.sf(4, 250, 0.01), abs=0.05)
