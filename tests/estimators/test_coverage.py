"""Coverage, accuracy and the warnings, by seeded simulation and on real data."""

import numpy as np
import pytest
from arch.data import sp500
from scipy import stats

import riskval as rv
from riskval.estimators import diagnostics
from riskval.examples.risk import garch
from riskval.studies.estimate_coverage import INTERVALS, Case, trial, truth

RNG = np.random.default_rng


def warned(result, text):
    return any(text in message for message in result.warnings)


def coverage(law, n, measure, trials, **options):
    """The share of intervals of each kind that hold the true value, and of wrong greens."""
    case = Case(law, n, measure, **options)
    shares = np.mean([trial(case, RNG(seed)) for seed in range(trials)], axis=0)
    return dict(zip([*INTERVALS, "green"], shares, strict=True))


def test_the_studys_true_values_match_closed_forms():
    assert truth("Normal", "exponential(20)") == pytest.approx(1.85373, abs=1e-5)
    assert truth("Pareto", "es(0.975)") == pytest.approx(3 * 40 ** (2 / 3), rel=1e-3)


@pytest.mark.parametrize("resampling", ["efron", "bayesian", "multiplier", "blockwise", "circular"])
@pytest.mark.slow
def test_coverage_on_independent_data(resampling):
    found = coverage("Normal", 600, "es(0.9)", 250, resampling=resampling)
    assert found.pop("green") <= 0.08
    # 250 trials have a standard error of 1.9 points.
    assert all(0.845 <= share <= 0.955 for share in found.values()), found


@pytest.mark.slow
def test_coverage_of_value_at_risk():
    found = coverage("Student t", 2000, "var(0.99)", 600)
    assert 0.86 <= found["default"] <= 0.94
    assert found["green"] <= 0.07
    assert found["basic"] < found["percentile"] - 0.04


@pytest.mark.parametrize("estimator", ["kernel", "transformed", "kernel_quantile", "chen"])
@pytest.mark.slow
def test_coverage_of_the_smoothed_estimators(estimator):
    found = coverage("Normal", 500, "es(0.9)", 100, estimator=estimator)
    assert 0.81 <= found["default"] <= 0.97


@pytest.mark.slow
def test_blockwise_beats_efron_on_garch():
    def covered(resampling):
        data, true = RNG(1), truth("Brief GARCH", "es(0.9)")
        options = {"resampling": resampling, "n_resamples": 200, "rng": RNG(2)}
        series = (garch(1500, data, reaction=0.2, memory=0.6) for _ in range(300))
        found = [rv.estimate(losses, "es(0.9)", **options) for losses in series]
        return np.mean([each.low <= true <= each.high for each in found])

    blockwise = covered("blockwise")
    assert blockwise >= max(0.82, covered("efron") + 0.03)


def test_order_statistics_cover_value_at_risk():
    rng, true = RNG(1), truth("Student t", "var(0.99)")
    options = {"interval": "order_statistic", "n_resamples": 0}
    found = [rv.estimate(rng.standard_t(4, 2000), "var(0.99)", **options) for _ in range(600)]
    assert np.mean([each.low <= true <= each.high for each in found]) >= 0.89


@pytest.mark.parametrize(("law", "n"), [("Student t", 500), ("Pareto", 2000)])
@pytest.mark.slow
def test_a_fitted_tail_covers_and_guards_the_green_where_the_bootstrap_does_not(law, n):
    fitted, plain = (
        coverage(law, n, "es(0.99)", 200, estimator=e) for e in ("pareto", "empirical")
    )
    assert plain["default"] < 0.8 < 0.83 <= fitted["default"]
    assert max(plain["green"], fitted["green"]) <= 0.08


@pytest.mark.slow
def test_garch_resampling_covers_lasting_volatility():
    assert coverage("Lasting GARCH", 2500, "es(0.95)", 30, resampling="garch")["default"] >= 0.7


@pytest.mark.parametrize(
    ("law", "low", "high"), [("GPD", 0.93, 0.99), ("Student t", 0.88, 1.02), ("Normal", 0.82, 1.2)]
)
@pytest.mark.slow
def test_transformed_error_is_close_to_the_empirical_one(law, low, high):
    rng, measure = RNG(3), "exponential(10)"
    draw = {"GPD": lambda n: 3 * rng.pareto(3, n), "Normal": lambda n: rng.normal(size=n)}
    sample = draw.get(law, lambda n: rng.standard_t(4, n))
    values = [
        [
            rv.estimate(x, measure, estimator=e, n_resamples=0).value
            for e in ("transformed", "empirical")
        ]
        for x in (sample(100) for _ in range(600))
    ]
    squared = np.mean((np.array(values) - truth(law, measure)) ** 2, axis=0)
    assert low <= squared[0] / squared[1] <= high


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.5, 1.2])
def test_pareto_fit_matches_maximum_likelihood(shape):
    excesses = np.sort(stats.genpareto.rvs(shape, scale=3, size=2000, random_state=1))
    likeliest, _, scale = stats.genpareto.fit(excesses, shape, floc=0, scale=3)
    assert diagnostics.fit_pareto(excesses) == pytest.approx((likeliest, scale), abs=0.02)


def test_tail_index_of_a_pareto_law_whatever_the_shift():
    losses = RNG(1).pareto(1.5, 100_000)
    index = diagnostics.tail_index(losses)
    assert index == pytest.approx(1.5, abs=0.25)
    assert diagnostics.tail_index(1e4 + 3 * losses) == pytest.approx(index)
    assert diagnostics.tail_index(losses[:30]) is None


def test_heavy_tail_warning_is_rare_for_light_tails_and_usual_for_heavy_ones():
    def rate(draw):
        indices = (diagnostics.tail_index(draw(1000)) for _ in range(300))
        return np.mean([bool(diagnostics.heavy_tail_caveats(index)) for index in indices])

    rng = RNG(1)
    assert rate(rng.standard_normal) == 0
    assert rate(rng.standard_exponential) < 0.01
    assert rate(lambda n: rng.pareto(1.5, n)) > 0.9


def test_danish_claims_have_a_heavy_tail_which_a_quantile_does_not_mind(danish):
    with pytest.warns(rv.RiskvalWarning, match="heavy tail") as raised:
        found = rv.estimate(danish, "es(0.99)", rng=1)
    assert found.warnings == tuple(str(warning.message) for warning in raised)
    assert raised[0].filename == __file__
    assert not warned(rv.estimate(danish, "var(0.99)", rng=1), "heavy tail")
    assert warned(rv.estimate(danish, "sd(1)", n_resamples=100), "index above 4")
    assert warned(rv.estimate(danish, "hazards(0.5)", n_resamples=100), "very worst")


def test_few_tail_observations():
    losses = RNG(1).normal(size=2000)
    assert rv.estimate(losses, "es(0.99)", rng=1).warnings == ()
    assert warned(rv.estimate(losses[:1999], "es(0.99)"), "Only about 19 observations")
    assert warned(rv.estimate(losses[:10], "var(0.995)"), "beyond the data")
    # 1/Σw² is n/∫φ², and ∫φ² = β/2 for a large β.
    assert rv.estimate(losses, "exponential(100)").tail_observations == pytest.approx(40, rel=1e-3)


@pytest.mark.parametrize("law", [stats.norm(), stats.pareto(1.2), stats.poisson(0.4)])
@pytest.mark.parametrize("n", [100, 1000])
def test_size_of_the_dependence_test(law, n):
    p_values = np.array(
        [diagnostics.dependence_p_value(x) for x in law.rvs(size=(1500, n), random_state=1)]
    )
    assert np.mean(p_values < diagnostics.DEPENDENCE_LEVEL) <= 0.025


def test_dependence_is_reported_only_under_a_scheme_that_ignores_it():
    prices = sp500.load()["Adj Close"].to_numpy()
    for losses in (1 - prices[1:] / prices[:-1], garch(2000, RNG(1))):
        efron, blocks = (
            rv.estimate(losses, "es(0.975)", resampling=name, rng=1)
            for name in ("efron", "blockwise")
        )
        assert warned(efron, "serial dependence")
        assert not warned(blocks, "serial dependence")
        assert blocks.standard_error > 1.2 * efron.standard_error


def test_short_blocks_are_reported_for_lasting_volatility_and_seldom_by_chance():
    def rate(draw, trials):
        options = {"resampling": "blockwise", "interval": "plug_in", "n_resamples": 0}
        results = (rv.estimate(draw(), "es(0.95)", **options) for _ in range(trials))
        return np.mean([warned(result, "outlasts blocks of") for result in results])

    rng = RNG(1)
    assert rate(lambda: rng.standard_t(4, 400), 300) <= 0.02
    assert rate(lambda: rng.normal(size=2500), 300) <= 0.02
    assert rate(lambda: garch(2500, rng), 100) >= 0.8


def test_sorted_scenarios_are_no_series():
    losses = np.sort(RNG(1).normal(size=1000))
    assert rv.estimate(losses, "es(0.9)", rng=1).warnings == ()
    assert warned(rv.estimate(losses, "es(0.9)", resampling="circular"), "sorted by size")


def test_other_warnings():
    losses = RNG(1).normal(size=1000)
    options = {"estimator": "kernel", "n_resamples": 100, "rng": 1}
    assert rv.estimate(losses, "es(0.9)", **options).warnings == ()
    assert warned(rv.estimate(np.maximum(losses, 0), "es(0.9)", **options), "share one value")
    assert warned(rv.estimate(losses, "es(0.9)", bandwidth=2, **options), "bias of smoothing")
    assert warned(rv.estimate(np.minimum(losses, 0), "es(0.9)"), "no width")
    assert warned(rv.estimate(losses, "es(0.9)", n_resamples=20), "use at least 100")
