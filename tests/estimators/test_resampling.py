"""Weights, fast paths and intervals against their exact laws, plain resampling and arch."""

import itertools

import numpy as np
import pytest
from arch.bootstrap import CircularBlockBootstrap, IIDBootstrap, MovingBlockBootstrap
from scipy import stats

import riskval as rv
from riskval.bootstrap import counts, ranks
from riskval.bootstrap.weights import as_scheme, default_block_length
from riskval.examples.risk import garch

X = np.random.default_rng(2).standard_t(5, 1200)
SCHEMES = ("efron", "bayesian", "multiplier", "blockwise", "circular")


def same_law(first, second):
    return stats.ks_2samp(np.round(first, 9), np.round(second, 9)).pvalue > 0.001


@pytest.mark.parametrize("resampling", SCHEMES)
@pytest.mark.parametrize("n", [2, 23, 1100])
def test_weights_add_up_to_n_and_average_their_expectation(resampling, n):
    scheme = as_scheme(resampling, n)
    weights = np.concatenate(list(scheme.batches(4000, np.random.default_rng(1))))
    assert weights.shape == (4000, n)
    assert weights.min() >= 0
    np.testing.assert_allclose(weights.sum(axis=1), n)
    np.testing.assert_allclose(weights.mean(axis=0), scheme.expected(), atol=4.5 / np.sqrt(4000))


@pytest.mark.parametrize(("n", "length"), [(7, 3), (8, 4), (9, 2), (5, 1)])
def test_expected_block_weights_match_enumeration(n, length):
    resamples = [
        np.concatenate([np.arange(start, start + length) for start in starts])[:n]
        for starts in itertools.product(range(n - length + 1), repeat=-(-n // length))
    ]
    expected = np.bincount(np.concatenate(resamples)) / len(resamples)
    np.testing.assert_allclose(as_scheme("blockwise", n, block_length=length).expected(), expected)


def test_default_block_length_is_the_exact_ceiling():
    assert [default_block_length(n) for n in (1, 8, 9, 27, 28, 1000, 1001)] == [
        1,
        2,
        3,
        3,
        4,
        10,
        11,
    ]


@pytest.mark.parametrize("shortfall", [3.0, 0.1])
@pytest.mark.parametrize("cells", [1000, 300])
def test_byte_counts_match_the_binomial_law(monkeypatch, shortfall, cells):
    # At 0.1, nearly half of the resamples overshoot and are drawn afresh.
    monkeypatch.setattr(counts, "_SHORTFALL", shortfall)
    drawn = counts.EfronCounts(1000, cells).draw(6000, np.random.default_rng(4))
    observed = np.bincount(np.minimum(drawn.ravel(), 7))
    shares = np.append(stats.binom.pmf(range(7), 1000, 0.001), stats.binom.sf(6, 1000, 0.001))
    assert stats.chisquare(observed, shares * drawn.size).pvalue > 0.001
    # Independent Poisson counts would have the variance 300 here.
    part = drawn[:, :300].sum(axis=1)
    assert (part.mean(), part.var()) == (pytest.approx(300, abs=0.7), pytest.approx(210, rel=0.06))


@pytest.mark.parametrize(
    "spelling", ["var(0.99)", "es(0.975)", "range_var(0.9, 0.99)", "exponential(20)", "sd(1)"]
)
@pytest.mark.parametrize("narrow", [False, True])
def test_fast_paths_match_plain_resampling(monkeypatch, spelling, narrow):
    if narrow:
        # Half of the resamples now leave the window, and must be completed.
        monkeypatch.setattr(ranks, "reach", lambda depth, n: min(n, depth))
    measure, rng, ordered = rv.parse_measure(spelling), np.random.default_rng(3), np.sort(X)
    plain = {
        "efron": [measure(rng.choice(X, X.size)) for _ in range(2000)],
        "bayesian": measure.of_law(ordered, rng.dirichlet(np.ones(X.size), 2000)),
    }
    for resampling, expected in plain.items():
        assert same_law(rv.estimate(X, measure, resampling=resampling, rng=1).replicates, expected)


def test_the_mean_of_a_long_sample_has_its_exact_bootstrap_variance():
    losses = np.random.default_rng(1).exponential(size=70_001)
    found = rv.estimate(losses, "mean", n_resamples=1500, rng=1)
    exact = losses.std() / np.sqrt(losses.size)
    assert found.plug_in_standard_error == pytest.approx(exact)
    assert found.standard_error == pytest.approx(exact, rel=0.06)
    assert abs(found.bias) < 0.1 * exact


@pytest.mark.parametrize(
    ("resampling", "peer"),
    [("blockwise", MovingBlockBootstrap), ("circular", CircularBlockBootstrap)],
)
def test_block_replicates_match_arch_once_centred(resampling, peer):
    losses, measure = garch(1003, np.random.default_rng(1)), rv.ExpectedShortfall(0.9)
    # Large losses at the very start, where blockwise resampling seldom looks.
    losses[:5] += 4
    found = rv.estimate(losses, measure, resampling=resampling, block_length=40, rng=1)
    centre = measure(losses, as_scheme(resampling, 1003, block_length=40).expected())
    expected = peer(40, losses, seed=1).apply(measure, 2000)[:, 0] - centre
    assert same_law(found.replicates - found.value, expected)
    assert (centre < found.value - 0.05) == (resampling == "blockwise")


@pytest.mark.parametrize(
    ("interval", "method"), [("basic", "basic"), ("percentile", "percentile"), ("normal", "norm")]
)
def test_intervals_match_arch(interval, method):
    losses, measure = np.exp(X[:300] / 2), rv.ExpectedShortfall(0.9)
    found = rv.estimate(losses, measure, interval=interval, n_resamples=20_000, rng=1)
    expected = IIDBootstrap(losses, seed=1).conf_int(measure, 5000, method, 0.9)[:, 0]
    assert [found.low, found.high] == pytest.approx(expected, abs=0.1 * found.standard_error)


@pytest.mark.parametrize(
    "multiplier",
    [
        "poisson",
        "exponential",
        "two_point",
        "lognormal",
        stats.expon(scale=5),
        lambda rng, size: 3.0 * rng.poisson(1, size),
    ],
)
def test_multipliers_give_the_standard_error_of_the_mean(multiplier):
    found = rv.estimate(X, "mean", resampling="multiplier", multiplier=multiplier, rng=1)
    assert found.standard_error == pytest.approx(X.std() / np.sqrt(X.size), rel=0.05)


@pytest.mark.parametrize(
    ("estimator", "spelling"),
    [
        ("kernel", "var(0.95)"),
        ("kernel", "expectile(0.9)"),
        ("transformed", "var(0.95)"),
        ("transformed", "exponential(10)"),
        ("kernel_quantile", "var(0.95)"),
        ("chen", "es(0.95)"),
    ],
)
def test_smoothed_replicates_match_estimating_each_resample(estimator, spelling):
    losses, options = X[:400], {"resampling": "circular", "block_length": 1}
    found = rv.estimate(losses, spelling, estimator=estimator, n_resamples=3, rng=8, **options)
    fixed = {"bandwidth": found.bandwidth}
    weights = as_scheme(n=400, **options).draw(3, np.random.default_rng(8))
    expected = [
        rv.estimate(np.repeat(losses, w), spelling, estimator=estimator, n_resamples=0, **fixed)
        for w in weights
    ]
    # Replicates move the losses within a step of the grid together, and interpolate a quantile.
    tolerance = 0.01 * found.plug_in_standard_error
    assert found.replicates == pytest.approx([each.value for each in expected], abs=tolerance)


@pytest.mark.parametrize("resampling", SCHEMES)
def test_grouped_weights_of_a_large_sample_agree_with_the_plug_in(resampling):
    losses = np.random.default_rng(1).normal(size=12_000)
    options = {"estimator": "transformed", "resampling": resampling, "n_resamples": 500}
    found = rv.estimate(losses, "exponential(5)", rng=1, **options)
    assert found.standard_error == pytest.approx(found.plug_in_standard_error, rel=0.1)


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_plug_in_variance_matches_the_double_integral(level):
    x = np.sort(X[:400])
    cdf, steps = np.arange(1, 400) / 400, np.diff(x)
    slope = steps * (cdf > level - 1e-12) / (1 - level)
    variance = slope @ (np.minimum.outer(cdf, cdf) * (1 - np.maximum.outer(cdf, cdf))) @ slope
    found = rv.estimate(X[:400], rv.ExpectedShortfall(level), interval="plug_in", n_resamples=0)
    assert found.standard_error == pytest.approx(np.sqrt(variance / 400))
    assert found.high - found.value == pytest.approx(1.6448536 * found.standard_error)


def test_plug_in_variance_of_a_series_matches_bartletts_sum():
    centred, n = X - X.mean(), X.size
    lags = sum(2 * (1 - lag / 9) * centred[lag:] @ centred[:-lag] for lag in range(1, 9))
    options = {"resampling": "circular", "block_length": 9, "interval": "plug_in"}
    found = rv.estimate(X, "mean", n_resamples=0, **options)
    assert found.standard_error == pytest.approx(np.sqrt(centred @ centred + lags) / n)


def test_order_statistic_interval_matches_scipy():
    found = rv.estimate(X, "var(0.99)", interval="order_statistic", n_resamples=0)
    assert (found.low, found.high) == stats.quantile_test(X, p=0.99).confidence_interval(0.9)
    with pytest.warns(rv.RiskvalWarning) as raised:
        short = rv.estimate(X[:10], "var(0.995)", interval="order_statistic")
    assert any("too few losses to bound" in str(warning.message) for warning in raised)
    assert (short.high, short.to_dict()["high"]) == (np.inf, None)


def test_defaults_and_seeds():
    first, again, other = (rv.estimate(list(X), "es(0.9)", rng=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert (first.interval, rv.estimate(X, "var(0.9)").interval) == ("basic", "percentile")
    alone = rv.estimate(X, "es(0.9)", n_resamples=0)
    assert (alone.value, alone.low, alone.standard_error) == (first.value, None, None)


@pytest.mark.parametrize("resampling", SCHEMES)
def test_intervals_follow_shift_and_scale(resampling):
    plain, moved = (
        rv.estimate(x, "es(0.95)", resampling=resampling, n_resamples=200, rng=1)
        for x in (X, 1e6 + 40 * X)
    )
    assert [(end - 1e6) / 40 for end in (moved.low, moved.high)] == pytest.approx(
        [plain.low, plain.high]
    )
