"""The annual validation's figures against closed forms, SciPy and brute force."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import riskval as rv
from riskval.errors import ArgumentError

SPREADS = np.array([100, 60, 40])
CORRELATIONS = np.array([[1, 0.5, 0.25], [0.5, 1, 0], [0.25, 0, 1]])


def near(found, error, truth):
    """Within four standard errors, which must themselves be small."""
    return abs(found - truth) <= 4 * error <= 0.25 * abs(truth)


@pytest.fixture(scope="module", params=["plain", "weighted"])
def normal(request):
    """Three normal losses. The weighted ones are drawn with a shifted mean."""
    plain = request.param == "plain"
    draws = np.random.default_rng(1).normal(size=(3, 1_000_000 if plain else 300_000))
    draws[0] += 0 if plain else 1
    columns = SPREADS[:, None] * (np.linalg.cholesky(CORRELATIONS) @ draws)
    design = {} if plain else {"weights": np.exp(-draws[0])}
    return dict(zip("abc", columns, strict=True)), columns.sum(axis=0), design


@pytest.fixture(scope="module")
def gammas():
    """Independent gamma losses of one scale, whose shares of their sum are Dirichlet."""
    columns = np.random.default_rng(2).gamma([[1], [2], [3]], size=(3, 500_000))
    return dict(zip("abc", columns, strict=True)), columns.sum(axis=0)


def test_reverse_stress_of_normal_losses(normal):
    parts, total, design = normal
    found = rv.reverse_stress_test(total, 450, categories=parts, **design)
    assert near(found.probability, (found.high - found.low) / 3.29, 0.0015664)
    truths = {
        "at": (271.55, 128.02, 50.43),
        "beyond": (297.87, 140.43, 55.32),
        "importance": (0.9191, 0.7222, 0.4267),
        "own_return_period": 1 / stats.norm.sf([271.55, 128.02, 50.43] / SPREADS),
    }
    for field, values in truths.items():
        for name, truth in zip(parts, values, strict=True):
            error = found.errors[field][name]
            assert abs(getattr(found, field)[name] - truth) < 4 * error < 0.5 * truth, (field, name)
    assert sum(found.at.values()) == pytest.approx(450)


def test_stress_of_normal_losses(normal):
    _, total, design = normal
    test = rv.stress_test(total, {"x": 450}, alpha=0.001, **design).tests[0]
    assert test.low < 638.4 < test.high < 1.2 * test.low


def test_dependence_of_normal_losses(normal):
    parts, _, design = normal
    found = rv.dependence_test(parts, rng=1, **design)
    pair, benefit = found.pairs[0], found.diversification
    assert near(pair.spearman, pair.spearman_error, 0.48258)
    for level, truth in {"0.9": 0.032402, "0.95": 0.012189, "0.99": 0.001294}.items():
        assert near(pair.joint_exceedance[level], pair.joint_error[level], truth)
    z = stats.norm.ppf(0.995)
    truths = {"modelled": 392.339, "independent": z * math.hypot(*SPREADS), "dependent": z * 200}
    for case, truth in (truths | {"benefit": 1 - 392.339 / (z * 200)}).items():
        assert near(getattr(benefit, case), benefit.errors[case], truth), case


def test_euler_contributions_of_normal_losses(normal):
    parts, total, design = normal
    found = rv.reverse_stress_test(total, 392.339, categories=parts, **design)
    for name, truth in zip(parts, (236.756, 111.614, 43.969), strict=True):
        assert near(found.at[name], found.errors["at"][name], truth)


def test_percentiles_of_normal_losses_in_either_sign(normal):
    parts, _, design = normal
    actual = {"a": 100, "b": -60, "c": 80, "fraud": 7}
    found = rv.pnl_attribution(parts, actual, total=130, **design)
    assert list(found.percentiles.values()) == pytest.approx(stats.norm.cdf([1, -1, 2]), abs=0.004)
    assert found.outcomes[-1].percentile == pytest.approx(stats.norm.cdf(120 / 152.315), abs=0.004)
    assert (found.unexplained, found.unexplained_share) == (3, 3 / 250)
    gains = [{name: -value for name, value in given.items()} for given in (parts, actual)]
    mirrored = rv.pnl_attribution(*gains, total=-130, values="pnl", **design)
    assert (mirrored.percentiles, mirrored.unexplained) == (found.percentiles, -3)


def test_reverse_stress_of_gamma_losses(gammas):
    parts, total = gammas
    found, share = rv.reverse_stress_test(total, 15, categories=parts), stats.gamma.sf(15, 6)
    assert near(found.probability, (found.high - found.low) / 3.29, share)
    for shape, name in enumerate(parts, 1):
        beyond = shape * stats.gamma.sf(15, 7) / share
        utmost = shape * stats.gamma.sf(stats.gamma.isf(share, shape), shape + 1) / share
        truths = {"at": 15 * shape / 6, "beyond": beyond}
        truths["importance"] = (beyond - shape) / (utmost - shape)
        for field, truth in truths.items():
            assert near(getattr(found, field)[name], found.errors[field][name], truth)


def test_stress_and_percentiles_of_gamma_losses(gammas):
    parts, total = gammas
    test = rv.stress_test(total, {"x": 14}).tests[0]
    exact = stats.binomtest(int((total >= 14).sum()), total.size).proportion_ci(0.9)
    assert (test.low, test.high) == pytest.approx((1 / exact.high, 1 / exact.low))
    found = rv.pnl_attribution(parts, {"a": 2, "b": 1, "c": 7}, subtotals={"ab": ["a", "b"]})
    truths = stats.gamma.cdf([2, 1, 7, 3, 10], [1, 2, 3, 3, 6])
    for one, truth in zip(found.outcomes, truths, strict=True):
        assert near(one.percentile, one.standard_error, truth)


def test_independent_gamma_losses_are_their_own_benchmark(gammas):
    found = rv.dependence_test(gammas[0], rng=1).diversification
    assert near(found.independent, found.errors["independent"], stats.gamma.ppf(0.995, 6))
    assert near(found.dependent, found.errors["dependent"], stats.gamma.ppf(0.995, [1, 2, 3]).sum())


def test_joint_exceedance_of_a_clayton_copula_and_scipys_spearman_with_ties():
    rng = np.random.default_rng(3)
    first, second = rng.exponential(size=(2, 400_000)) / rng.gamma(0.5, size=400_000)
    pair = rv.dependence_test({"a": first, "b": second}, rng=1).pairs[0]
    for level, found in pair.joint_exceedance.items():
        assert near(found, pair.joint_error[level], (2 * (1 - float(level)) ** -2 - 1) ** -0.5)
    tied = np.floor(first).clip(max=20), second
    pair = rv.dependence_test(dict(zip("ab", tied, strict=True)), rng=1).pairs[0]
    assert pair.spearman == pytest.approx(stats.spearmanr(*tied).statistic, abs=1e-6)


def test_stability_of_exponential_losses():
    """The k-th largest of n has the mean Σ 1/i and the variance Σ 1/i², for i from k to n."""
    runs, ranks = np.random.default_rng(4).exponential(size=(60, 20_000)), np.arange(100, 20_001)
    found = rv.stability_test(runs, tolerance=0.01, alpha=0.001, n_resamples=300, rng=1)
    truth = math.sqrt(np.sum(1.0 / ranks**2)) / np.sum(1 / ranks)
    values = np.sort(runs)[:, -100]
    assert found.seed_error == pytest.approx(values.std(ddof=1) / values.mean())
    assert found.low == pytest.approx(found.seed_error * math.sqrt(59 / stats.chi2.isf(0.001, 59)))
    assert found.high == pytest.approx(1.3 * found.bootstrap_error)
    assert found.low < truth < found.high
    assert found.bootstrap_error == pytest.approx(truth, rel=0.08)
    assert found.status == "red"
    assert found.scenarios_needed == math.ceil(20_000 * (found.error / 0.01) ** 2)


def test_sensitivity_of_gamma_losses(gammas):
    parts, total = gammas
    runs = {"less": total - parts["a"], "far less": parts["c"], "more": 1.02 * total}
    expected = {"less": "down", "far less": (-0.2, -0.1), "more": "none"}
    found = rv.sensitivity_test(total, runs, expected=expected, negligible=0.03, rng=1)
    truths = stats.gamma.ppf(0.995, [5, 3]) / stats.gamma.ppf(0.995, 6) - 1
    assert all(
        map(near, *zip(*((r.change, r.standard_error) for r in found.runs), strict=True), truths)
    )
    assert [(r.rank, r.status) for r in found.runs] == [(2, "green"), (1, "red"), (3, "green")]


def test_reweighting_a_gamma_mean_changes_its_scale(gammas):
    total = gammas[1]
    found = rv.reweight(total, driver=total, mean=6.6)
    assert near(found.change, found.standard_error, 0.1)
    assert found.weights @ total == pytest.approx(6.6)
    # For the tilt exp(θx) with θ = 1/11, Kish's share is ((1 − 2θ)/(1 − θ)²)^6.
    assert found.effective_scenarios / total.size == pytest.approx(0.99**6, rel=0.005)


def test_reweighting_the_tail_moves_the_level(gammas):
    total = gammas[1]
    found = rv.reweight(total, loss=12, probability=2 * np.mean(total >= 12))
    assert found.after == pytest.approx(np.sort(total)[-1250])


@pytest.mark.parametrize(
    "stress", [{"mean": 99}, {"mean": 22}, {"loss": 26, "probability": 0.01}], ids=str
)
def test_a_stress_that_the_scenarios_cannot_carry_is_refused(gammas, stress):
    total = gammas[1]
    with pytest.raises(ArgumentError, match="cannot carry"):
        rv.reweight(total, **stress, **({"driver": total} if "mean" in stress else {}))


def test_the_ways_to_fail_tell_apart_what_the_mean_hides():
    rng = np.random.default_rng(5)
    parts = {"storm": 100.0 * (rng.random(200_000) < 0.003), "fraud": rng.normal(size=200_000)}
    parts["fraud"] += 100 * (rng.random(200_000) < 0.001)
    found = rv.reverse_stress_test(sum(parts.values()), 90, categories=parts)
    assert [way.led_by for way in found.ways[:2]] == [("storm",), ("fraud",)]
    assert near(found.ways[0].share, found.ways[0].standard_error, 0.75)


@given(st.integers(0, 2**32), st.integers(2, 4))
def test_whole_weights_give_the_figures_of_repeated_rows_in_any_order(seed, most):
    rng = np.random.default_rng(seed)
    columns, times = rng.integers(0, 30, (2, 400)).astype(float), rng.integers(1, most + 1, 400)

    def figures(table, **design):
        parts, total = dict(zip("ab", table, strict=True)), table.sum(axis=0)
        pair = rv.dependence_test(parts, rng=1, **design).pairs[0]
        reverse = rv.reverse_stress_test(total, 35, categories=parts, **design)
        return [
            pair.spearman,
            *pair.joint_exceedance.values(),
            reverse.probability,
            *reverse.beyond.values(),
            *reverse.importance.values(),
            rv.stress_test(total, {"x": 40}, **design).tests[0].return_period,
            *rv.pnl_attribution(parts, {"a": 3, "b": 20}, **design).percentiles.values(),
        ]

    repeated = rng.permutation(np.repeat(columns, times, axis=1), axis=1)
    assert figures(columns, weights=times) == pytest.approx(figures(repeated), abs=1e-6)
