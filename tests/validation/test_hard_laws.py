"""Verdicts on capped, lumpy, weighted and stratified scenarios."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri
from scipy.stats import qmc, spearmanr

import riskval as rv
from riskval.base.caveats import raised
from riskval.kinds.dependence import section as dependence_section
from riskval.kinds.scr_change.section.finding import finding as change_finding
from riskval.kinds.stability import section as stability_section
from riskval.spec import kinds
from riskval.spec.on_scenarios import OnScenarios
from riskval.studies import hard_scenarios
from riskval.studies.hard_laws import laws
from riskval.validation import dependence_test, reweight, stability_test

QUICK = {"n_resamples": 200, "rng": 1}


def seeds(law, count, seed):
    rng = np.random.default_rng(seed)
    return [laws()[law].seed(rng)[0] for _ in range(count)]


def test_every_kind_that_reads_scenarios_meets_the_hard_laws():
    readers = {kind for kind in kinds.BUILT_IN if issubclass(kinds.model(kind), OnScenarios)}
    assert readers | {"risk_measures", "reserves", "calibration"} == set(hard_scenarios.TESTS)


def test_the_true_change_of_a_law_is_that_of_quadrature():
    nodes, masses = np.polynomial.hermite_e.hermegauss(100)

    def scr(market):
        def beyond(loss):
            gaps = (loss - 3 * np.exp(0.7 * nodes)) / market - 0.3 * nodes
            return np.average(ndtr(-gaps / np.sqrt(1 - 0.3**2)), weights=masses)

        return brentq(lambda loss: beyond(loss) - 0.005, 0, 1000)

    truth = laws()["Weights, well aimed"].truth
    assert truth.scr == pytest.approx(scr(90), rel=2e-4)
    assert truth.change == pytest.approx(scr(96) / scr(90) - 1, abs=5e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "law"),
    [
        ("Change", "Weights that miss a risk, 1.6σ"),
        ("Change, smoothed", "Lumpy credit"),
        ("Limit", "Weights that miss a risk, 2σ"),
        ("Reverse stress", "Weights that miss a risk, 2σ"),
        ("Joint exceedance", "A layer on one risk"),
        ("Rank correlation", "Antithetic"),
        ("Stability, 3 seeds", "A default of 0.4%"),
        ("Stability, 3 seeds", "Lumpy credit"),
    ],
)
def test_wrong_statuses_are_rare(test, law):
    rng, law, rows = np.random.default_rng(7), laws()[law], []
    for _ in range(100):
        drawn = hard_scenarios.Trial(law, law.run(rng), [law.seed(rng) for _ in "abc"], rng, 1500)
        rows.append(hard_scenarios.verdicts(hard_scenarios.EVERY_TEST[test], drawn))
    assert np.mean(rows, axis=0)[:2].max() <= 0.11


def test_seeds_that_agree_beside_a_cliff_are_not_stable_and_the_board_is_told():
    rng = np.random.default_rng(5)
    runs = [rng.normal(0, 40, 10_000) + 600 * (np.arange(10_000) < 46) for _ in range(3)]
    test = stability_test([rng.permutation(run) for run in runs], tolerance=0.15, **QUICK)
    assert test.seed_error < 0.1 < 0.15 < test.error
    assert (test.status, test.basis, test.scenarios_needed) == ("amber", "pooled", None)
    assert (
        "A cliff in the losses could move the SCR by +"
        in stability_section.finding(test, None).headline
    )
    change = rv.change_test(runs[0], 1.01 * runs[0], threshold=0.05, **QUICK)
    assert "The SCR sits at a cliff" in change_finding(change).conclusion


def test_seeds_with_the_very_same_scr_are_never_unstable():
    runs = [np.round(np.random.default_rng(i).normal(0, 1.37, 10_000)) for i in (1, 3, 5, 6, 8)]
    runs = [run for run in runs if rv.VaR(0.995, side="upper")(run) == 4]
    test = stability_test(runs, tolerance=0.001, **QUICK)
    assert (len(runs) > 1, test.seed_error, test.status) == (True, 0, "amber")


@pytest.mark.parametrize("shuffled", [False, True])
def test_one_seed_at_several_sizes_is_noticed(shuffled):
    rng = np.random.default_rng(2)
    losses = rng.normal(size=20_000)
    runs = [rng.permutation(losses[:n]) if shuffled else losses[:n] for n in (10_000, 20_000)]
    test = stability_test(runs, tolerance=0.5, **QUICK)
    assert raised(test.warnings, "shared_seeds")
    assert (test.status_by_figures, test.status) == ("green", "amber")


def test_scramblings_of_one_sobol_sequence_do_not_share_a_seed():
    points = [qmc.Sobol(2, seed=seed).random(8192) for seed in range(6)]
    test = stability_test([ndtri(one).sum(axis=1) for one in points], tolerance=0.05, **QUICK)
    assert (test.sampling, test.warnings, test.status) == ("stratified", (), "green")


def test_one_stratified_run_is_never_red():
    [sobol], [latin] = seeds("Sobol", 1, 1), seeds("Latin hypercube", 1, 1)
    assert stability_test([sobol], tolerance=0.002, **QUICK).status == "amber"
    assert stability_test([latin], tolerance=0.002, **QUICK).status == "red"
    assert stability_test([latin], tolerance=0.002, stratified=True, **QUICK).status == "amber"


def test_three_seeds_show_an_error_of_half_the_tolerance():
    """The normal 99.5% quantile of 10,000 has the relative error √(pq/n)/(z φ(z)) = 1.89%."""
    rng = np.random.default_rng(3)
    found = [
        stability_test(rng.normal(size=(3, 10_000)), tolerance=0.0378, **QUICK) for _ in range(30)
    ]
    assert np.mean([test.status == "green" for test in found]) > 0.8


@pytest.mark.parametrize("tolerance", [0.01, 0.015, 0.018, 0.02, 0.025, 0.1])
def test_more_scenarios_are_advised_unless_the_result_is_green(tolerance):
    test = stability_test(seeds("Smooth", 3, 4), tolerance=tolerance, **QUICK)
    advice = stability_section.finding(test, None).next_step
    assert advice.startswith("Run the model with about") == (test.status != "green")
    assert test.status == "green" or test.needed > max(test.n_scenarios, test.scenarios_needed)
    assert (test.scenarios_needed > test.n_scenarios) == (test.error > tolerance)


def test_a_layer_at_the_quantile_does_not_make_a_sound_dependence_red():
    first, own = np.random.default_rng(1).normal(size=(2, 50_000))
    gross = 0.5 * first + 0.75**0.5 * own
    truth = np.mean((first > ndtri(0.95)) & (gross > ndtri(0.95)))
    risks = {"a": first, "b": gross - (gross.clip(1.2, 2.4) - 1.2)}
    assert dependence_test(risks, expected={("a", "b", 0.95): truth}, rng=1).status != "red"
    assert dependence_test(risks, expected={("a", "b", 0.95): 3 * truth}, rng=1).status == "red"


def test_a_green_dependence_names_its_shortfall_and_an_untested_tail():
    first, own = np.random.default_rng(1).normal(size=(2, 50_000))
    rho = spearmanr(first, first + 3 * own).statistic
    test = dependence_test(
        {"a": first, "b": first + 3 * own}, expected={("a", "b"): round(rho + 0.006, 3)}, rng=1
    )
    finding = dependence_section.finding(test, None)
    assert finding.status == "green"
    assert f"is {rho:.3f}, where {rho + 0.006:.3f} is expected" in finding.conclusion
    assert "the dependence in the tail was not tested" in finding.conclusion


def test_the_interval_of_a_reweighting_covers_the_closed_form():
    """Doubling the chance of a normal loss above 2.5 moves the SCR to the 99.75% quantile."""
    rng, truth = np.random.default_rng(8), ndtri(0.9975) / ndtri(0.995) - 1
    found = [
        reweight(rng.normal(size=20_000), loss=2.5, probability=2 * ndtr(-2.5)) for _ in range(200)
    ]
    covered = [abs(one.change - truth) < 1.645 * one.standard_error for one in found]
    assert 0.85 <= np.mean(covered) <= 0.96


def test_a_tilt_of_a_heavy_tailed_driver_depends_on_the_size_of_the_run():
    driver, other = np.random.default_rng(1).normal(size=(2, 20_000))
    assert not reweight(driver + other, driver=driver, mean=0.3).warnings
    heavy = np.exp(driver)
    [caveat] = reweight(heavy + other, driver=heavy, mean=heavy.mean() + 0.2).warnings
    assert caveat.name == "run_size"
