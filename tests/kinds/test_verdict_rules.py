"""Cases that lie just beside a rule, so that a slip in either end of it changes their status."""

import numpy as np
import pytest
from scipy import stats

import riskval as rv
from riskval.backtest import Forecasts, review_forecasts
from riskval.base.caveats import raised
from riskval.change import change_log_test
from riskval.premium import premium_adequacy
from tests.every_kind import example, three_steps

RNG = np.random.default_rng
LOSSES = 100 * stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)


def proxy(times, points, tolerance):
    heavy = times * points + RNG(1).normal(0, 3, points.size)
    keys = {"standard_errors": np.full(points.size, 3.0), "n_resamples": 100, "rng": 1}
    return rv.proxy_test(heavy, points, LOSSES, tolerance=tolerance, **keys)


@pytest.mark.parametrize("times", [0.98, 1.02])
def test_a_proxy_whose_interval_crosses_either_end_of_the_tolerance_is_amber(times):
    points = LOSSES[-300:-30]
    test = proxy(times, points, abs(proxy(times, points, None).scr_error) + 1e-4)
    assert test.status_by_figures == "amber"


def test_points_far_from_the_scr_make_no_red():
    test = proxy(1.5, LOSSES[15_000:15_100], 0.02)
    assert test.low > 0.02 and test.status == "amber"


def test_a_second_line_below_its_benchmark_is_named_as_such():
    modelled = {"Motor": {"standard_deviation": 25}, "Liability": {"standard_deviation": 22}}
    _, section = three_steps(example("reserves") | {"modelled": modelled})
    assert "The benchmark is not shown to be met in “Liability”" in section.finding.conclusion


@pytest.mark.parametrize(
    ("years", "status"), [((50, 200), "green"), ((50, 101), "amber"), ((99, 200), "amber")]
)
def test_a_stress_needs_its_whole_interval_within_the_range(years, status):
    loss = 100 * stats.norm.ppf(0.99)
    assert rv.stress_test(LOSSES, {"Crash": loss}, expected={"Crash": years}).status == status


@pytest.mark.parametrize(
    ("below", "above", "status"), [(1, 1, "green"), (1e-4, 1, "amber"), (1, 1e-4, "amber")]
)
def test_a_sensitivity_needs_its_whole_interval_within_the_range(below, above, status):
    base = RNG(2).permutation(LOSSES)
    runs = {"More": base + RNG(3).normal(10, 10, base.size)}
    change = rv.sensitivity_test(base, runs, n_resamples=200, rng=1).runs[0].change
    expected = {"More": (change - below, change + above)}
    test = rv.sensitivity_test(base, runs, expected=expected, n_resamples=200, rng=1)
    assert test.status == status


def test_a_correlation_needs_its_lower_end_within_the_tolerance():
    first, own = RNG(4).normal(size=(2, 2000))
    risks = {"a": first, "b": first + 2 * own}
    expected = stats.spearmanr(*risks.values()).statistic + 0.049
    assert rv.dependence_test(risks, expected={("a", "b"): expected}, rng=1).status == "amber"


def test_a_step_of_a_log_is_material_only_by_its_adjusted_p_value():
    base = RNG(5).permutation(LOSSES)
    after = base + RNG(6).normal(20, 20, base.size)
    runs = [base, after, after - 15, after - 16]
    step = change_log_test(runs, threshold=0.5, n_resamples=200, rng=1).steps[0].test
    log = change_log_test(runs, threshold=step.low - 1e-4, n_resamples=200, rng=1)
    assert (log.steps[0].test.verdict, log.steps[0].verdict) == ("material", "inconclusive")


def test_a_premium_must_survive_more_claims_like_one_that_stands_apart():
    claims = np.append(RNG(7).gamma(2.5, 1, 2000), 60)

    def adequacy(**keys):
        keys |= {"observed_periods": 10, "n_resamples": 200, "tolerance": 1e-3, "rng": 1}
        premium = rv.collective_premium(claims, "var(99.5%)", **keys)
        return premium_adequacy(premium, 1.25 * premium.total)

    unknown = adequacy()
    assert unknown.status == "amber" and raised(unknown.warnings, "large_claims")
    assert adequacy(large_claims={"per_period": 0.01, "amount": 60}).status == "green"


@pytest.mark.parametrize(("count", "status"), [(15, "green"), (16, "amber"), (22, "red")])
def test_a_primary_test_is_amber_between_its_two_levels(count, status):
    p_value = stats.binom.sf(count - 1, 1000, 0.01)
    assert status == ("red" if p_value <= 0.001 else "amber" if p_value <= 0.05 else "green")
    losses = RNG(8).permutation(np.append(RNG(9).uniform(-1, 0.9, 1000 - count), [1.2] * count))
    model = {"Model": Forecasts(var=np.ones(1000))}
    keys = {"level": 0.99, "primary": "binomial", "n_simulations": 999, "rng": 1}
    assert review_forecasts(losses, model, **keys).status == status


@pytest.mark.parametrize(("times", "status"), [(0.5, "green"), (0.001, "amber"), (2, "amber")])
def test_events_in_another_unit_than_the_gross_loss_withhold_green(times, status):
    gross = RNG(10).lognormal(3, 1, 1000)
    share = rv.Contract("Share", "quota_share", share=0.2)
    events = {"events": times * gross, "event_scenarios": np.arange(1000)}
    test = rv.reinsurance_test(gross, 0.8 * gross, [share], **events)
    assert test.status == status and raised(test.warnings, "events_differ")
