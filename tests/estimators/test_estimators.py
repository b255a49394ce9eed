"""The five estimators against their formulas, written out with n × n arrays."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import riskval as rv
from riskval.estimators.fitting import why_not
from riskval.estimators.kernel import DENSITY, INTEGRATED, SLOPE, KernelSums

ESTIMATORS = ("empirical", "kernel", "transformed", "kernel_quantile", "chen")
REFERENCE = {  # N(0, 1), and the Danish claims
    "var(0.995)": (2.57583, 38.154392),
    "es(0.99)": (2.66521, 59.078712),
    "range_var(0.99, 0.999)": (2.58723, 43.091539),
    "exponential(20)": (1.85373, 20.839277),
    "odds(0.05)": (1.57748, 18.695769),
    "hazards(0.5)": (0.70431, 14.933649),
    "gaussian(0.25)": (1.38629, 22.277225),
    "mean": (0, 3.385088),
    "sd(0.5)": (0.5, 7.637833),
    "one_sided(2, 0.5)": (0.35355, 7.564672),
    "expectile(0.99)": (1.71744, 31.494702),
}
PAIRS = [
    (estimator, spelling)
    for estimator in ESTIMATORS
    for spelling in (*REFERENCE, "distortion(0.9:0, 0.99:0.5)")
    if not why_not(estimator, rv.parse_measure(spelling))
]
X = np.random.default_rng(5).standard_t(4, 203)


def point(losses, measure, estimator, **options):
    return rv.estimate(losses, measure, estimator=estimator, n_resamples=0, **options)


def big_k(t):
    t = np.clip(t, -1, 1)
    return 0.5 + 0.75 * t - 0.25 * t**3


def small_k(t):
    return 0.75 * (1 - t**2) * (np.abs(t) <= 1)


def sigma(x):
    return min(x.std(ddof=1), stats.iqr(x) / 1.349)


def cdf_of(x, h, b=None):
    def plain(at):
        return big_k((np.asarray(at)[..., None] - x) / h).mean(axis=-1)

    def transformed(at):
        u, own = plain(at)[..., None], plain(x)
        images = big_k((u - own) / b) + big_k((u + own) / b) + big_k((u - 2 + own) / b)
        return images.mean(axis=-1) - 1

    return plain if b is None else transformed


@pytest.mark.parametrize("spelling", REFERENCE)
def test_danish_reference_values(danish, spelling):
    found = rv.estimate(danish, spelling, n_resamples=200, rng=1)
    assert found.value == pytest.approx(REFERENCE[spelling][1], abs=1e-6)
    assert found.low < found.value < found.high


@pytest.mark.parametrize(("estimator", "spelling"), PAIRS)
def test_normal_reference_values(estimator, spelling):
    losses = stats.norm.ppf((np.arange(40_000) + 0.5) / 40_000)
    expected = REFERENCE.get(spelling, [rv.parse_measure(spelling).standard_normal()])[0]
    # Smoothing adds h²/5 to the variance, which is 2% at the transformed estimator's bandwidth.
    tolerance = 0.025 if estimator == "transformed" else 0.01
    assert point(losses, spelling, estimator).value == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("h", [0.003, 0.4, 50])
def test_running_sums_match_the_double_sum_despite_far_outliers(h):
    rng = np.random.default_rng(1)
    x = np.sort(np.concatenate([X, X[:20], 1e9 + X[:50], [-1e12]]))
    weights, at = rng.random((2, x.size)), np.concatenate([x, rng.normal(size=99), [2e9, -2e12]])
    sums, t = KernelSums(x, h), (x - at[:, None]) / h
    for cubic, dense in (
        (INTEGRATED, big_k(t)),
        (DENSITY, small_k(t)),
        (SLOPE, -1.5 * t * (np.abs(t) <= 1)),
    ):
        found = sums.at(at, sums.running(weights), cubic)
        np.testing.assert_allclose(found, weights @ dense.T, atol=1e-9)


def test_altman_leger_bandwidth_matches_the_triple_sum():
    x, n = X[:90], 90
    alpha = n**-0.3 * sigma(x)
    t = (x[:, None] - x) / alpha
    rho = 2 * integrate.quad(lambda u: u * small_k(u) * big_k(u), -1, 1)[0]
    v = rho * (small_k(t).sum() - n * 0.75) / (n * (n - 1) * alpha)
    slope = -1.5 * t * (np.abs(t) <= 1)
    d = np.einsum("ij,il->", slope, slope) / (n**3 * alpha**4)
    expected = (0.25 * v / (0.25 * d * 0.2**2) / n) ** (1 / 3)
    assert point(x, "mean", "kernel").bandwidth == pytest.approx(expected, rel=1e-10)


def test_transformed_bandwidths_match_equation_5_standardised():
    b = (375 * np.sqrt(3) / (28 * np.pi) / X.size) ** (1 / 7)
    found = point(X, "mean", "transformed")
    assert (found.probability_bandwidth, found.bandwidth) == pytest.approx((b, b * sigma(X)))


def test_chen_tang_bandwidth_matches_the_true_pareto_density():
    n, law = 200_000, stats.genpareto(0.25)
    q = law.ppf(0.99)
    slope = (law.pdf(q + 1e-4) - law.pdf(q - 1e-4)) / 2e-4
    expected = (2 * law.pdf(q) * (9 / 70) / (0.2**2 * slope**2 * n)) ** (1 / 3)
    losses = law.ppf((np.arange(n) + 0.5) / n)
    assert point(losses, "es(0.99)", "chen").bandwidth == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("estimator", ["kernel", "transformed"])
@pytest.mark.parametrize("spelling", ["es(0.95)", "exponential(20)", "odds(0.05)", "mean"])
def test_smoothed_distortions_match_quadrature(estimator, spelling):
    found = point(X, spelling, estimator)
    h, measure = found.bandwidth, found.measure
    grid = np.linspace(X.min() - h, X.max() + h, 8001)
    cdf = cdf_of(X, h, found.probability_bandwidth)(grid)
    expected = grid[0] + integrate.trapezoid(1 - measure.g(np.clip(cdf, 0, 1)), grid)
    assert found.value == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("estimator", ["kernel", "transformed"])
@pytest.mark.parametrize("level", [0.01, 0.5, 0.95, 0.999])
def test_smoothed_quantile_is_the_root(estimator, level):
    found = point(X, rv.VaR(level), estimator)
    cdf = cdf_of(X, found.bandwidth, found.probability_bandwidth)
    root = optimize.brentq(lambda x: cdf(x) - level, -50, 50, xtol=1e-13)
    assert found.value == pytest.approx(root, abs=1e-9)


def test_smoothed_quantiles_on_a_flat_stretch_take_its_two_ends():
    ends = [point([0, 10], rv.VaR(0.5, side), "kernel", bandwidth=1) for side in ("lower", "upper")]
    assert [end.value for end in ends] == pytest.approx([1, 9], abs=1e-4)


def test_kernel_variance_is_the_samples_plus_the_kernels():
    found = point(X, "sd(1)", "kernel", bandwidth=0.8)
    assert found.bandwidth == 0.8
    assert found.value == pytest.approx(X.mean() + np.sqrt(X.var() + 0.8**2 / 5), abs=1e-4)


def kernel_quantile(x, u, b):
    n, u = x.size, np.asarray(u)[..., None]
    b = np.sqrt(5 * u * (1 - u) / (n + 1)) if b is None else b
    weights = np.diff(big_k((np.arange(n + 1) / n - u) / b))
    return weights @ np.sort(x) / weights.sum(axis=-1)


@pytest.mark.parametrize("b", [None, 0.002, 0.2])
def test_kernel_quantile_matches_its_weights(b):
    def found(measure):
        return point(X, measure, "kernel_quantile", probability_bandwidth=b).value

    for level in (0.001, 0.5, 0.95, 0.999):
        assert found(rv.VaR(level)) == pytest.approx(kernel_quantile(X, level, b), rel=1e-10)
    edges = np.linspace(0, 1, 20_001)
    quantiles = kernel_quantile(X, (edges[1:] + edges[:-1]) / 2, b)
    for measure in (rv.ExpectedShortfall(0.95), rv.RangeVaR(0.9, 0.99), rv.ExponentialSpectrum(9)):
        assert found(measure) == pytest.approx(quantiles @ np.diff(measure.g(edges)), rel=1e-4)


@pytest.mark.parametrize("h", [None, 0.01, 3])
@pytest.mark.parametrize("p", [0.5, 0.05, 0.001])
def test_chen_matches_its_formula(h, p):
    found = point(X, rv.ExpectedShortfall(1 - p), "chen", bandwidth=h)
    h = found.bandwidth
    q = optimize.brentq(lambda z: big_k((X - z) / h).mean() - p, -50, 50, xtol=1e-14)
    assert found.value == pytest.approx(X @ big_k((X - q) / h) / (X.size * p), rel=1e-9)
    assert found.value <= found.measure(X) + 1e-9


@given(
    pair=st.sampled_from(PAIRS),
    seed=st.integers(0, 10**6),
    n=st.integers(2, 300),
    shift=st.sampled_from([0, -3.7, 1e6]),
    scale=st.sampled_from([1e-60, 1e-3, 7.3, 1e9, 1e60]),
)
def test_shift_and_scale_on_random_samples(pair, seed, n, shift, scale):
    check_equivariance(np.random.default_rng(seed).standard_t(3, n), *pair, shift, scale)


@pytest.mark.parametrize(("estimator", "spelling"), PAIRS)
def test_shift_and_scale_of_every_estimator_and_measure(estimator, spelling):
    check_equivariance(X, estimator, spelling, 1e7, 250.0)
    check_equivariance(np.round(X), estimator, spelling, -0.3, 0.01)


def check_equivariance(x, estimator, spelling, shift, scale):
    plain, moved = (point(y, spelling, estimator) for y in (x, scale * (shift + x)))
    assert moved.value / scale - shift == pytest.approx(plain.value, rel=1e-6, abs=1e-6)
    assert (moved.bandwidth or 0) / scale == pytest.approx(plain.bandwidth or 0, rel=1e-5)


@given(
    seed=st.integers(0, 10**6),
    estimator=st.sampled_from(["empirical", "kernel", "kernel_quantile"]),
    spelling=st.sampled_from(["var(0.9)", "es(0.9)", "exponential(5)", "hazards(0.7)"]),
)
def test_monotone_at_a_fixed_bandwidth(seed, estimator, spelling):
    rng = np.random.default_rng(seed)
    x, options = rng.normal(size=60), {"bandwidth": 0.5} if estimator == "kernel" else {}
    low, high = (point(y, spelling, estimator, **options) for y in (x, x + rng.random(60)))
    assert low.value <= high.value


@given(
    seed=st.integers(0, 10**6),
    spelling=st.sampled_from(sorted(set(REFERENCE) - {"var(0.995)", "range_var(0.99, 0.999)"})),
)
def test_empirical_estimates_of_coherent_measures_are_subadditive(seed, spelling):
    x, y = np.random.default_rng(seed).standard_t(2, (2, 150))
    first, second, both = (point(z, spelling, "empirical").value for z in (x, y, x + y))
    assert both <= first + second + 1e-9


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    "losses",
    [
        [3.5, 3.5],
        [0, 1],
        [0] * 95 + [1, 2, 3, 50, 400],
        [0] * 50 + [9] * 50,
        [*X, 1e14],
        [*X, -1e14],
        [*(1e-30 * X), 1.0],
        1e15 + np.arange(50),
    ],
)
def test_awkward_samples_give_figures_within_reach_of_the_data(estimator, losses):
    found = rv.estimate(losses, "es(0.9)", estimator=estimator, n_resamples=50, rng=1)
    h = found.bandwidth or 0
    assert np.mean(losses) - 1e-9 <= found.value <= max(losses) + h
    assert np.isfinite([found.low, found.high, found.standard_error]).all()
    assert found.to_dict()["estimator"] == estimator


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_one_loss_is_its_own_estimate_and_the_input_stays_as_it_was(estimator):
    assert point([4.0], "es(0.9)", estimator).value == 4
    losses = X.copy()
    rv.estimate(losses, "es(0.9)", estimator=estimator, n_resamples=10)
    assert np.array_equal(losses, X)


@pytest.mark.parametrize("estimator", ["kernel", "transformed", "chen"])
def test_a_vanishing_bandwidth_gives_the_empirical_estimate(estimator):
    options = {"probability_bandwidth": 1e-6} if estimator == "transformed" else {}
    found = point(X, "es(0.9)", estimator, bandwidth=1e-7, **options)
    assert found.value == pytest.approx(found.measure(X), rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "var(0.9)", "estimator": "chen"}, "expected shortfall only"),
        ({"measure": "sd(1)", "estimator": "kernel_quantile"}, "quantiles only"),
        ({"estimator": "kernal"}, "Did you mean 'kernel'"),
        ({"bandwidth": 1}, "has no bandwidth"),
        ({"estimator": "kernel", "bandwidth": 0}, "above 0"),
        ({"estimator": "kernel_quantile", "bandwidth": 0.1}, "give probability_bandwidth"),
        ({"estimator": "kernel", "probability_bandwidth": 0.1}, "not to the kernel one"),
        ({"estimator": "transformed", "probability_bandwidth": 2}, "at most 1"),
        ({"resampling": "block"}, "Did you mean 'blockwise'"),
        ({"block_length": 5}, "not to efron"),
        ({"resampling": "circular", "block_length": 102}, "at most 101"),
        ({"multiplier": "poisson"}, "not to efron"),
        ({"resampling": "multiplier", "multiplier": stats.uniform()}, "must equal its standard"),
        ({"resampling": "multiplier", "multiplier": stats.norm(1)}, "not be negative"),
        ({"resampling": "multiplier", "multiplier": 3}, "name of a distribution"),
        ({"interval": "order_statistic"}, "applies to value at risk"),
        (
            {"measure": "var(0.9)", "interval": "order_statistic", "resampling": "circular"},
            "assumes independent",
        ),
        ({"confidence_level": 90}, "below 1"),
        ({"n_resamples": 1}, "at least 2"),
        ({"losses": [1.0]}, "at least 2 losses"),
        ({"losses": [1, np.nan]}, "missing value at position 1"),
    ],
)
def test_bad_arguments_name_their_cause(options, message):
    with pytest.raises(rv.ArgumentError, match=message):
        rv.estimate(**{"losses": X, "measure": "es(0.9)"} | options)
