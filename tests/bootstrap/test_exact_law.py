"""The fast bootstraps against the plain one: all n^n resamples listed, or many of them drawn."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import riskval as rv
from riskval.bootstrap import joint, ranks
from riskval.bootstrap.influence import influence
from riskval.bootstrap.joint import resample_measure
from riskval.bootstrap.sample import Sample

TINY = {
    "similar": ([1, 2, 3, 4, 5, 6], [2, 1, 3, 6, 4, 5]),
    "opposite tails": ([1, 2, 3, 4, 5, 6], [6, 5, 4, 3, 2, 1]),
    "ties": ([1, 1, 2, 2, 2, 7], [3, 0, 3, 0, 5, 3]),
}
MEASURES = [
    rv.VaR(0.5),
    rv.VaR(0.5, side="upper"),
    rv.VaR(0.9),
    rv.VaR(0.1),
    rv.ExpectedShortfall(0.6),
    rv.RangeVaR(0.5, 0.8),
    rv.Expectile(0.8),
]


@pytest.fixture(params=["usual reach", "most resamples leave the window"])
def reach(request, monkeypatch):
    if request.param != "usual reach":
        monkeypatch.setattr(ranks, "reach", lambda depth, n: min(depth, n))


def tally(replicates):
    return Counter(map(tuple, np.round(replicates.T, 7).tolist()))


def plain(runs, measure, indices):
    counts = np.array([np.bincount(row, minlength=indices.shape[1]) for row in indices])
    orders = [np.argsort(run) for run in runs]
    return np.array([measure.of_law(r[o], counts[:, o]) for r, o in zip(runs, orders, strict=True)])


@pytest.mark.parametrize("measure", MEASURES, ids=str)
@pytest.mark.parametrize("case", TINY)
@pytest.mark.slow
def test_joint_law_matches_complete_enumeration(case, measure, reach):
    runs = np.array(TINY[case], dtype=float)
    exact = tally(plain(runs, measure, np.array(list(itertools.product(range(6), repeat=6)))))
    size = 200_000 if isinstance(measure, rv.VaR) else 10_000
    fast = tally(resample_measure(runs, measure, size, np.random.default_rng(1)))
    assert set(fast) <= set(exact)
    expected = np.array(list(exact.values())) * size / 6**6
    observed = np.array([fast[cell] for cell in exact])
    rare = expected <= max(5, expected.min())
    pooled = [np.append(x[~rare], x[rare].sum()) for x in (observed, expected)]
    assert stats.chisquare(*pooled).pvalue > 1e-4


@pytest.mark.parametrize("measure", [rv.VaR(0.95, "upper"), rv.ExpectedShortfall(0.953)], ids=str)
@pytest.mark.parametrize("correlation", [0.95, 0, -0.9])
@pytest.mark.slow
def test_law_of_the_change_matches_plain_resampling(correlation, measure, reach):
    rng = np.random.default_rng(2)
    runs = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], 700).T.round(2)
    slow = plain(runs, measure, rng.integers(0, 700, (6000, 700)))
    fast = resample_measure(runs, measure, 6000, rng)
    for project in ([1, 0], [0, 1], [-1, 1], [1, 1]):
        assert stats.ks_2samp((project @ fast).round(9), (project @ slow).round(9)).pvalue > 1e-4


def test_single_quantile_matches_the_binomial_law():
    n, k, size = 300, 7, 100_000
    measure = rv.VaR(1 - k / n, "upper")
    draws = resample_measure([-np.arange(1.0, n + 1)], measure, size, np.random.default_rng(3))[0]
    for rank in range(1, 20):
        assert np.mean(-draws <= rank) == pytest.approx(
            stats.binom.sf(k - 1, n, rank / n), abs=5e-3
        )


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=200), st.integers(1, 220))
def test_worst_matches_a_stable_sort(values, count):
    losses = np.array(values, dtype=float)
    assert (
        ranks.worst(losses, count).tolist() == np.argsort(-losses, kind="stable")[:count].tolist()
    )


def test_worst_survives_a_misleading_pilot():
    losses = np.random.default_rng(4).normal(size=200_000)
    losses[::10] += 100
    assert np.array_equal(ranks.worst(losses, 5000), np.argsort(-losses)[:5000])


@pytest.mark.parametrize(("n", "level"), [(20_000, 0.995), (1000, 0.99), (59, 0.5)])
def test_order_statistic_interval_matches_scipy(n, level):
    losses = np.random.default_rng(5).normal(size=n)
    peer = stats.quantile_test(losses, p=level).confidence_interval(0.9)
    assert ranks.order_statistic_interval(losses, rv.VaR(level), 0.9) == (peer.low, peer.high)


def test_order_statistic_interval_is_open_where_the_sample_ends():
    assert ranks.order_statistic_interval(np.arange(100.0), rv.VaR(0.995), 0.9)[1] == np.inf


@pytest.mark.parametrize(
    "spelling", ["es(0.9)", "exponential(5)", "sd(0.5)", "one_sided(2, 0.5)", "expectile(0.9)"]
)
def test_influence_matches_the_derivative_in_a_weight(spelling):
    measure, n = rv.parse_measure(spelling), 2001
    losses = np.random.default_rng(6).gamma(3, size=n)
    chosen = np.argsort(losses)[[10, 1000, 1900, 1990]]
    slopes = [
        n * (measure(losses, 1 + 1e-4 * (np.arange(n) == i)) - measure(losses)) / 1e-4
        for i in chosen
    ]
    values = influence(losses, measure)
    assert (values - values.mean())[chosen] == pytest.approx(slopes, rel=0.01, abs=0.01)


@pytest.mark.parametrize("side", ["lower", "upper"])
@pytest.mark.parametrize("narrow", [False, True])
def test_many_long_runs_get_the_very_replicates_of_the_general_route(monkeypatch, side, narrow):
    runs = list(np.random.default_rng(1).normal(size=(4, 100_000)).round(3))
    runs, measure = [*runs, runs[0]], rv.VaR(0.8, side)
    if narrow:  # so that some resamples leave the ranks that are told apart
        monkeypatch.setattr(ranks, "reach", lambda depth, n: depth + 100)
    kth_worst, found = joint._kth_worst, []
    monkeypatch.setattr(joint, "_kth_worst", lambda *a: found.append(kth_worst(*a)) or found[0])
    quick = joint.resample_measure(runs, measure, 30, np.random.default_rng(2))
    assert (found[0] is None) == narrow
    monkeypatch.setattr(joint, "_kth_worst", lambda *_: None)
    general = joint.resample_measure(runs, measure, 30, np.random.default_rng(2))
    assert quick == pytest.approx(general, rel=1e-12)


def test_a_long_tail_is_ranked_as_by_a_stable_sort():
    losses = np.random.default_rng(1).normal(size=100_000).round(2)
    assert (
        ranks.worst(losses, 50_000).tolist() == np.argsort(-losses, kind="stable")[:50_000].tolist()
    )


@pytest.mark.parametrize("shape", ["random", "tied", "ascending", "hidden from the pilot"])
def test_the_losses_at_given_ranks_of_a_long_run_are_those_of_a_sort(shape):
    losses = np.random.default_rng(3).standard_t(3, 200_000)
    if shape == "tied":
        losses = losses.round()
    elif shape == "ascending":
        losses.sort()
    elif shape != "random":
        losses[::10] += 100
    descending = np.sort(losses)[::-1]
    for wanted in ([1], [1000, 950], [9999], [200_000, 1]):
        assert ranks.at_ranks(losses, *wanted) == [descending[rank - 1] for rank in wanted]
    assert Sample(losses).value(rv.VaR(0.995, "upper")) == descending[999]
    assert Sample(losses).value(rv.VaR(0.995, "lower")) == descending[1000]
