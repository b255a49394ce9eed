"""The chain ladder against published values, chainladder and simulation; and its verdicts."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import riskval as rv
from riskval.base.caveats import raised
from riskval.examples import parts as made
from riskval.parts.benchmark import BENCHMARK, FLOOR, outlying_cell
from riskval.parts.mack import chain_ladders
from riskval.studies import model_parts

RNG = np.random.default_rng
PAID = made.triangle(RNG(1))
ERROR = rv.chain_ladder(PAID).one_year_error
WIDER = 1 + ERROR / rv.chain_ladder(PAID).reserve


def test_the_floor_and_the_benchmark_are_scipys_quantiles():
    assert pytest.approx((stats.norm.ppf(0.995), stats.t(3).ppf(0.995))) == (FLOOR, BENCHMARK)


@pytest.fixture(scope="module")
def peer():
    return pytest.importorskip("chainladder")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        # Merz and Wüthrich (2008), and Mack (1993) for the last figure of genins.
        ("mw2008", (2_237_826, 81_081, 108_401)),
        ("genins", (18_680_856, 1_778_968, 2_447_095)),
        ("raa", (52_135, 25_182, 26_909)),
    ],
)
def test_the_reference_triangles_give_their_values(peer, name, expected):
    fit = rv.chain_ladder(peer.load_sample(name).values[0, 0])
    assert (fit.reserve, fit.one_year_error, fit.mack_error) == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize("name", ["abc", "ukmotor", "m3ir5", "mortgage"])
def test_chainladder_has_the_same_reserve_and_error(peer, name):
    triangle = peer.load_sample(name)
    factors = peer.Development(sigma_interpolation="mack").fit_transform(triangle)
    theirs, fit = peer.MackChainladder().fit(factors), rv.chain_ladder(triangle.values[0, 0])
    assert fit.reserve == pytest.approx(np.nansum(theirs.ibnr_.values))
    assert fit.mack_error == pytest.approx(theirs.total_mack_std_err_.values[0, 0])


def test_the_one_year_error_is_the_spread_of_reserving_again_a_year_on():
    rng, results, squares = RNG(2), [], []
    for _ in range(1500):
        claims = made.run_off(rng)
        now, later = (rv.chain_ladder(made.known(claims, years)) for years in (10, 11))
        results.append(sum(later.ultimates) - sum(now.ultimates))
        squares.append(now.one_year_error**2)
    assert np.sqrt(np.mean(squares)) == pytest.approx(np.std(results), rel=0.05)


def test_a_past_year_is_what_the_triangle_of_that_time_foresaw():
    claims = made.run_off(RNG(3), origins=14)
    before, after = (rv.chain_ladder(made.known(claims, years)) for years in (13, 14))
    last = rv.reserves_test(made.known(claims, 14), first_origin=2001).experience[-1]
    payments = np.fliplr(np.diff(claims[4:13], axis=1)).trace()
    assert (last.year, last.error) == (2014, before.one_year_error)
    assert last.actual == pytest.approx(payments)
    assert last.result == pytest.approx(sum(after.ultimates[:13]) - sum(before.ultimates))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.sampled_from([0, 0, 1, 7, 50, -3, np.nan]), min_size=36, max_size=36))
def test_any_triangle_has_a_reason_or_errors_in_order_that_scale_with_it(cells):
    payments = np.reshape(cells, (6, 6))
    claims = made.known(np.where(np.isnan(payments), np.nan, np.nancumsum(payments, axis=1)), 6)
    try:
        fit = rv.chain_ladder(claims)
    except rv.ArgumentError as error:
        assert str(error).endswith(".")
        return
    assert 0 < fit.one_year_error <= fit.mack_error * (1 + 1e-9)
    assert rv.chain_ladder(1024 * claims).one_year_error == pytest.approx(1024 * fit.one_year_error)


def test_a_triangle_is_projected_among_others_of_any_shape_as_it_is_alone():
    triangles = [PAID, PAID[:7, :5], np.zeros((3, 12)), PAID[4:], PAID[:, :1], PAID[-3:]]
    together = chain_ladders(triangles)
    assert [isinstance(fit, str) for fit in together] == [False, False, True, False, True, True]
    for triangle, fit in zip(triangles, together, strict=True):
        [alone] = chain_ladders([triangle])
        if isinstance(alone, str):
            assert fit == alone
            continue
        for name in ("mack_error", "one_year_error", "sigmas", "ultimates", "residuals"):
            np.testing.assert_allclose(getattr(fit, name), getattr(alone, name), rtol=1e-12)


@pytest.mark.parametrize(
    ("errors", "status"),
    [(1, "red"), (FLOOR, "amber"), (5.8 * WIDER, "amber"), (5.9 * WIDER, "green")],
)
def test_green_needs_the_benchmark(errors, status):
    assert rv.reserves_test(PAID, errors * ERROR / FLOOR, tolerance=0).status == status


def test_the_floor_and_the_benchmark_move_apart_unless_the_firm_sets_its_own():
    test = rv.reserves_test(PAID)
    assert (test.floor, test.benchmark) == pytest.approx(
        (FLOOR * ERROR / WIDER, BENCHMARK * ERROR * WIDER)
    )
    assert rv.reserves_test(PAID, benchmark=4).benchmark == pytest.approx(4 * ERROR)


def test_incurred_claims_without_a_reserve_are_sized_by_an_origins_claims():
    incurred = made.known(100 + RNG(1).normal(size=(10, 10)).cumsum(axis=1), 10)
    test = rv.reserves_test(incurred)
    assert test.benchmark / test.one_year_error == pytest.approx(
        BENCHMARK * (1 + test.one_year_error / 50), rel=0.01
    )


def test_the_largest_possible_claim_joins_the_benchmark_of_its_line_and_of_the_total():
    plain = rv.reserves_test({"a": PAID, "b": 2 * PAID})
    test = rv.reserves_test({"a": PAID, "b": 2 * PAID}, large_claims={"b": 300})
    expected = [plain.lines[0].benchmark, np.hypot(plain.lines[1].benchmark, 300)]
    assert [line.benchmark for line in test.lines] == pytest.approx(expected)
    assert test.benchmark == pytest.approx(np.hypot(plain.benchmark, 300))
    with pytest.raises(rv.ArgumentError, match="No line is called 'c'"):
        rv.reserves_test({"a": PAID}, large_claims={"c": 1})


def test_a_list_of_claims_covers_the_true_claim_of_200_years_at_the_level_alpha():
    rng, truth = RNG(2), 5 * (200 * 3) ** (1 / 2.5)
    developed = np.prod(rv.chain_ladder(PAID).factors[1:])
    lists = 5 * (1 + rng.pareto(2.5, (300, 30)))
    found = np.array([rv.reserves_test(PAID, large_claims=one).large_claim for one in lists])
    assert 0.9 < np.mean(found / developed > truth) < 0.99


def test_a_cell_that_stands_out_asks_for_the_large_claims():
    claims = PAID.copy()
    claims[3, 2:] += 60
    held = 1.1 * rv.reserves_test(claims, large_claims=60).benchmark / FLOOR
    unknown, stated = (
        rv.reserves_test(claims, held, tolerance=0, first_origin=2001, large_claims=one)
        for one in (None, 60)
    )
    assert (unknown.status, stated.status) == ("amber", "green")
    assert "2004 rose unusually in their year 3" in unknown.warnings[0]


def test_a_cell_of_a_plain_triangle_seldom_stands_out():
    fits = chain_ladders([made.triangle(RNG(seed)) for seed in range(400)])
    assert sum(outlying_cell(fit) is not None for fit in fits) <= stats.binom.ppf(0.995, 400, 0.06)


def test_an_expected_loss_covers_no_surprise():
    losses = RNG(1).normal(0, ERROR, 20_000)
    test = rv.reserves_test(PAID, losses + BENCHMARK * ERROR, tolerance=0, rng=1)
    assert (test.status, test.held) == ("amber", pytest.approx(FLOOR * ERROR, rel=0.05))


def test_under_a_cap_the_error_of_the_mean_still_counts():
    losses = RNG(1).normal(ERROR, 4 * ERROR, 10_000)
    capped = losses.clip(max=np.quantile(losses, 0.98))
    scale = (capped.max() - capped.mean()) / (BENCHMARK * WIDER * ERROR)
    statuses = [
        rv.reserves_test(scale * k * PAID, capped, tolerance=0).status for k in (0.999, 0.9)
    ]
    assert statuses == ["amber", "green"]


def test_a_bad_line_stops_no_other_but_the_total_is_not_green():
    young = np.full((10, 10), np.nan)
    young[9, 0] = 40
    lines = {"Motor": PAID, "Cyber": young}
    total = rv.reserves_test(lines, 3 * ERROR, tolerance=0)
    assert (total.status, total.one_year_error) == ("amber", ERROR)
    assert raised(total.warnings, "line_left_out") and total.lines[1].reason
    assert rv.reserves_test(lines, {"Motor": 3 * ERROR}, tolerance=0).status == "green"
    assert rv.reserves_test(lines, {"Cyber": 3 * ERROR}, tolerance=0).status == "amber"


def test_lines_that_move_together_add_their_errors():
    test = rv.reserves_test({"a": PAID, "b": 2 * PAID})
    assert (test.correlation, test.one_year_error) == pytest.approx((1, 3 * ERROR))


def test_claims_that_cancel_out_give_no_error():
    claims = PAID.copy()
    claims[8, 0] = 0.01 - claims[:8, 0].sum()
    with pytest.raises(rv.ArgumentError, match="tiny or cancel out"):
        rv.chain_ladder(claims)


def _inflating(claims):
    years = np.add.outer(*map(np.arange, claims.shape))
    return np.cumsum(np.diff(claims, prepend=0) * 1.08 ** (years - 4).clip(0) ** 2, axis=1)


def _with(row, column, value):
    claims = PAID.copy()
    claims[row, column] = value
    return claims


@pytest.mark.parametrize(
    ("name", "claims"),
    [
        ("adverse_experience", _inflating(made.known(made.run_off(RNG(1), variation=0.03), 10))),
        ("missing_cells", _with(6, 3, np.nan)),
        ("zero_claims", _with([3, 9], 0, 0)),
        ("unsettled", _with(0, 9, 1.2 * PAID[0, 8])),
        ("short_triangle", made.known(PAID[:5, :5], 5)),
    ],
)
def test_what_makes_the_benchmark_too_low_withholds_green(name, claims):
    test = rv.reserves_test(claims, 3 * rv.chain_ladder(claims).one_year_error, tolerance=0)
    assert (test.status_by_figures, test.status) == ("green", "amber")
    assert raised(test.warnings, name)


def test_a_model_in_another_unit_is_not_green():
    assert raised(rv.reserves_test(PAID, 1000 * ERROR, tolerance=0).warnings, "scale")


def test_wrong_statuses_are_rare_and_a_third_of_the_risk_is_red():
    rng = RNG(5)
    green, red, _, found = np.mean(
        [model_parts.RESERVES["t steps"](3000, rng) for _ in range(80)], 0
    )
    assert max(green, red) <= 0.07 and found > 0.5
