"""The proxy's error against closed forms and brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import riskval as rv
from riskval.base.caveats import raised
from riskval.studies import model_parts

RNG = np.random.default_rng
RUN = 100 * stats.norm.ppf((np.arange(40_000) + 0.5) / 40_000)
POINTS = RUN[-300:-100]
SCATTER = RNG(1).permutation(stats.norm.ppf((np.arange(200) + 0.5) / 200))


def proxy_test(heavy, proxy=POINTS, run=RUN, **keys):
    keys = {"standard_errors": np.zeros(len(heavy)), "n_resamples": 200, "rng": 1} | keys
    return rv.proxy_test(heavy, proxy, run, **keys)


def test_an_omitted_normal_risk_adds_its_variance_though_the_mean_residual_is_zero():
    test = proxy_test(POINTS + 30 * np.tile([1, -1], 100) * np.abs(SCATTER[::2]).repeat(2))
    assert test.residuals.mean == pytest.approx(0, abs=1e-9)
    expected = np.hypot(1, test.residuals.root_mean_square / 100) - 1
    assert test.scr_error == pytest.approx(expected, abs=0.003)
    assert test.low < expected < test.high


def test_the_heavy_models_own_noise_is_no_error():
    test = proxy_test(POINTS + 10 * SCATTER, standard_errors=np.full(200, 10.0), tolerance=0.02)
    assert (test.status_by_figures, test.scr_error) == ("green", pytest.approx(0, abs=0.002))
    assert test.residuals.p_noise == pytest.approx(stats.chi2.sf(SCATTER @ SCATTER, 200))


def test_the_heavy_scr_is_that_of_every_residual_added_to_every_scenario():
    run, errors = np.sort(RNG(2).lognormal(4, 0.6, 5000)), 9 * np.abs(SCATTER) ** 2
    test = proxy_test(run[-25] + errors, np.full(200, run[-25]), run)
    assert test.heavy_scr == pytest.approx(np.quantile(np.add.outer(run, errors), 0.995), rel=1e-3)


@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.floats(-0.2, 0.2), st.floats(1e-3, 1e6))
def test_a_share_missed_everywhere_is_the_error_in_any_unit(share, unit):
    heavy = unit * ((1 + share) * POINTS + 0.01 * SCATTER)
    assert proxy_test(heavy, unit * POINTS, unit * RUN).scr_error == pytest.approx(share, abs=2e-4)


@pytest.mark.parametrize(("times", "status"), [(1.01, "green"), (1.05, "red"), (0.95, "red")])
def test_the_tolerance_holds_either_way(times, status):
    assert proxy_test(times * POINTS + SCATTER, tolerance=0.02).status_by_figures == status


def test_errors_that_change_near_the_scr_make_no_red_unless_all_are_beyond_the_tolerance():
    uneven = np.linspace(0, 60, 200) * SCATTER
    test = proxy_test(POINTS + uneven, tolerance=0.005)
    assert test.low > 0.005 and test.status == "amber" and raised(test.warnings, "uneven_errors")
    assert proxy_test(POINTS + uneven + 90, tolerance=0.005).status == "red"


def test_equal_weights_are_no_weights():
    heavy = POINTS + 9 * SCATTER
    weighted = proxy_test(heavy, weights=np.full(RUN.size, 3.0))
    assert weighted.scr_error == pytest.approx(proxy_test(heavy).scr_error, abs=1e-5)


def test_without_the_run_the_error_is_unknown():
    test = proxy_test(POINTS + SCATTER, run=None, tolerance=0.5)
    assert (test.status, test.scr_error) == ("amber", None)


def test_the_factor_behind_the_residuals_comes_first():
    factors = {"lapse": RNG(3).normal(size=200), "rates": SCATTER}
    first, second = proxy_test(POINTS + SCATTER**2, factors=factors).factors
    assert first.name == "rates" and first.p_value < 1e-6 < 0.05 < second.p_value


def _chosen_by_the_heavy_loss():
    heavy = RUN + RNG(4).normal(0, 15, RUN.size)
    at = np.argsort(heavy)[-240:-160]
    return heavy[at], RUN[at]


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("fitted_points", (POINTS, POINTS)),
        ("chosen_points", _chosen_by_the_heavy_loss()),
        ("points_elsewhere", (RUN[20_000:20_200] + SCATTER / 99, RUN[20_000:20_200])),
        ("missed_tail", (np.append(POINTS + SCATTER, 400), np.append(POINTS, 0))),
    ],
)
def test_points_that_are_no_fair_test_give_no_green(name, points):
    test = proxy_test(*points, tolerance=0.2)
    assert test.status == "amber" and raised(test.warnings, name)


class Model:
    """The proxy lacks a guarantee that bites where the third factor is high."""

    def __init__(self, slope):
        first, second, third = RNG(6).normal(size=(3, 40_000))
        self.factors = {"rates": first, "shares": second, "lapse": third}
        self.run = first + second
        self.heavy = self.run + slope * (third - 2.2).clip(min=0) + RNG(7).normal(0, 0.02, 40_000)
        self.truth = np.quantile(self.heavy, 0.995) / np.quantile(self.run, 0.995) - 1

    def test(self, at, tolerance=0.02, unit=1):
        return proxy_test(
            self.heavy[at],
            self.run[at],
            self.run,
            factors={name: unit * one[at] for name, one in self.factors.items()},
            run_factors=self.factors,
            tolerance=tolerance,
        )

    def as_listed(self, **keys):
        """The test on points that all miss the guarantee, and after those that it asks for."""
        order = np.argsort(self.run)[-300:-150]
        at = order[self.factors["lapse"][order] < 2]
        first = self.test(at, **keys)
        assert not set(at) & set(first.to_revalue)
        return first, self.test([*at, *first.to_revalue], **keys)


def test_a_sound_proxy_is_green_once_the_listed_scenarios_are_valued():
    first, second = Model(0).as_listed()
    assert (first.status_by_figures, first.status, first.needed) == ("green", "amber", 400)
    assert {one.name for one in first.warnings} == {"few_points", "extremes"}
    assert "Very high “lapse”" in first.to_revalue.values()
    assert (second.status, second.to_revalue, second.needed) == ("green", {}, None)


@pytest.mark.parametrize("slope", [5, 12])
def test_a_missed_guarantee_is_found_at_its_true_size(slope):
    model = Model(slope)
    first, second = model.as_listed(tolerance=0.01)
    assert first.status == "amber" and abs(first.scr_error) < 0.005
    assert (second.status, second.explained_by[0]) == ("red", "lapse")
    assert second.scr_error == pytest.approx(model.truth, rel=0.15)
    assert second.low < model.truth < second.high


def test_factors_in_another_unit_do_not_pass_for_extremes():
    test = Model(0).test(np.argsort(Model(0).run)[-450:-30], unit=100)
    assert test.status == "amber" and raised(test.warnings, "scale")


@pytest.mark.slow
def test_wrong_statuses_are_rare_and_the_interval_holds():
    rng = RNG(5)
    rates = np.mean([model_parts.PROXIES["a risk omitted"](rng) for _ in range(100)], axis=0)
    assert rates[:2].max() <= 0.08 and rates[4] >= 0.85
