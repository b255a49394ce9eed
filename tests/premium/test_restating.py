"""Claims restated at the prices and the volume to be covered, against closed forms and peers."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import riskval as rv
from riskval.premium import fitted_premium, premium_adequacy, trended_premium
from riskval.premium.trends import Tally, fit_line, p_falling_off, sizes_by_period
from riskval.studies import changing_claims

pytestmark = pytest.mark.filterwarnings("ignore::riskval.RiskvalWarning")
RNG = np.random.default_rng
YEARS = np.repeat(np.arange(5), 40)
CLAIMS = RNG(1).gamma(2, 100, YEARS.size)


def expected(claims=CLAIMS, years=YEARS, **keys):
    keys = {"observed_periods": 5, "n_resamples": 0} | keys
    return rv.collective_premium(claims, "mean", claim_periods=years, **keys).total


def names(result):
    return {caveat.name for caveat in result.warnings if caveat.blocks_green}


def test_periods_alone_change_no_figure():
    keys = {"observed_periods": 5, "n_resamples": 200, "rng": 1}
    plain = rv.collective_premium(CLAIMS, "var(99%)", **keys)
    dated = rv.collective_premium(CLAIMS, "var(99%)", claim_periods=YEARS, **keys)
    assert (dated.total, dated.low, dated.high) == (plain.total, plain.low, plain.high)


def test_a_rate_runs_from_the_middle_of_a_period_to_that_of_the_cover():
    assert expected(inflation=0.05) == pytest.approx(CLAIMS @ 1.05 ** (5 - YEARS) / 5)
    two_years_later = CLAIMS @ 1.05 ** (6.5 - YEARS) / 5 * 2
    assert expected(inflation=0.05, horizon=2, delay=1) == pytest.approx(two_years_later)
    monthly = CLAIMS @ 1.05 ** ((5 - YEARS) / 12) / 5
    assert expected(inflation=0.05, periods_per_year=12) == pytest.approx(monthly)


def test_growth_and_late_reports_change_the_volume_and_not_the_sizes():
    policies = np.array([100, 120, 150, 160, 200, 250])
    known = policies[:5] * [1, 1, 1, 0.9, 0.6]
    found = expected(growth=policies, reported=[0.6, 0.9])
    assert found == pytest.approx(CLAIMS.sum() / known.sum() * 250)


def test_a_claim_is_developed_and_indexed_before_it_is_limited():
    final = CLAIMS * 1.1 ** (5 - YEARS) / np.where(YEARS == 4, 0.5, 1)
    found = expected(inflation=0.1, developed=[0.5], claim_limit=400)
    assert found == pytest.approx(np.minimum(final, 400).sum() / 5)


def test_a_reporting_threshold_rises_to_its_highest_indexed_value():
    claims = CLAIMS + 100
    indexed = claims * 1.1 ** (5 - YEARS)
    found = expected(claims, inflation=0.1, reporting_threshold=100)
    assert found == pytest.approx(indexed[indexed >= 100 * 1.1**5].sum() / 5)


@given(st.floats(-0.2, 0.5), st.floats(0.01, 1000))
def test_a_table_agrees_with_its_rate_in_any_unit(rate, unit):
    table = unit * (1 + rate) ** np.arange(6)
    for key in ("inflation", "growth"):
        assert expected(**{key: table}) == pytest.approx(expected(**{key: rate}))


def test_past_periods_are_restated_totals_for_the_covered_volume():
    found = rv.collective_premium(
        CLAIMS, "mean", claim_periods=YEARS, observed_periods=5, inflation=0.05, growth=0.1
    )
    recorded = np.bincount(YEARS, CLAIMS)
    assert [one.recorded for one in found.past] == pytest.approx(recorded)
    restated = recorded * (1.05 * 1.1) ** np.arange(5, 0, -1)
    assert [one.restated for one in found.past] == pytest.approx(restated)


def test_policies_for_part_of_a_period_give_whole_claims_at_a_higher_rate():
    claims = np.where(np.arange(1000) < 50, 200.0, 0)
    found = rv.individual_premium(
        claims, "var(99%)", n_policies=400, exposure=np.full(1000, 0.5), n_resamples=0
    )
    assert found.total == pytest.approx(200 * stats.poisson(40).ppf(0.99))


def test_large_claims_are_a_second_poisson_count():
    large = {"per_period": 0.1, "amount": 1000}
    found = rv.collective_premium(
        [10] * 100, "var(99.5%)", observed_periods=5, large_claims=large, n_resamples=0
    )
    totals, events = np.arange(0, 5000, 10), np.arange(10)[:, None]
    law = (stats.poisson(0.1).pmf(events) * stats.poisson(20).cdf(totals / 10 - 100 * events)).sum(
        0
    )
    assert found.total == pytest.approx(totals[law >= 0.995][0])


def test_currencies_and_negative_amounts():
    keys = {"currency": ["EUR", "dkk", "DKK"], "rates": {"eur": 7.5, "DKK": 1}}
    assert expected([10, 20, -5], None, negative="zero", **keys) == pytest.approx(95 / 5)
    skipped = rv.collective_premium([10, -5], "mean", observed_periods=1, negative="skip")
    assert skipped.n_observations == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"years": None, "inflation": 0.05}, "need claim_periods"),
        ({"inflation": [1, 2, 3]}, "needs 6 values above zero"),
        ({"inflation": "fited"}, "fitted"),
        ({"developed": [0.5] * 6}, "6 shares, but 5 periods"),
        ({"years": YEARS + 2016}, "must count the periods from 0"),
        ({"currency": ["EUR"] * 200, "rates": {"USD": 1}}, "has none for 'EUR'"),
        ({"reporting_threshold": 100}, "include one of"),
        ({"growth": 0.1, "count": rv.premium.CountLaw.poisson(5)}, "takes no growth"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(rv.ArgumentError, match=message):
        expected(**keys)


def test_the_trend_in_counts_is_statsmodels_quasi_poisson_regression():
    counts = RNG(1).negative_binomial(20, 20 / (20 + 100 * 1.07 ** np.arange(12)))
    line = fit_line(Tally(counts.astype(float), np.ones(12)))
    peer = sm.GLM(counts, sm.add_constant(np.arange(12)), sm.families.Poisson()).fit(scale="X2")
    assert (line.slope, line.full_error) == pytest.approx((peer.params[1], peer.bse[1]))


@pytest.mark.parametrize("law", [stats.lognorm(1.5), stats.gamma(0.7), stats.lomax(1.5)])
def test_the_tests_of_trend_and_of_immaturity_keep_their_size(law):
    rng, years, p_values = RNG(1), np.repeat(np.arange(8), 30), []
    for _ in range(400):
        tally = sizes_by_period(law.rvs(years.size, random_state=rng), years, 8)
        p_values.append([fit_line(tally).p_rising, p_falling_off(tally, 2)])
    assert (np.mean(np.less(p_values, 0.05), axis=0) < 0.07).all()


def test_a_fitted_trends_error_widens_the_interval():
    keys = {"claim_periods": YEARS, "observed_periods": 5, "n_resamples": 500, "rng": 1}
    fitted = rv.collective_premium(CLAIMS, "mean", inflation="fitted", **keys)
    known = rv.collective_premium(CLAIMS, "mean", inflation=fitted.inflation.rate, **keys)
    assert fitted.total == pytest.approx(known.total)
    assert fitted.high - fitted.low > 1.3 * (known.high - known.low)


@pytest.mark.parametrize(
    ("book", "name"),
    [
        ("Inflation of 8%", "trend"),
        ("Amounts immature", "immature"),
        ("Claims reported late", "immature"),
    ],
)
def test_a_change_that_the_spec_is_silent_on_withholds_green(book, name):
    book = changing_claims.BOOKS[book]
    amounts, years = book.claims(RNG(1))
    premium = rv.collective_premium(
        amounts, "var(99.5%)", claim_periods=years, observed_periods=10, n_resamples=200, rng=1
    )
    found = premium_adequacy(premium, changing_claims.truth(book))
    assert found.status == "amber"
    assert name in names(found)


def test_a_stated_trend_is_fitted_again_only_if_the_claims_outrun_it():
    amounts, years = changing_claims.BOOKS["Inflation of 8%"].claims(RNG(1))
    keys = {"claim_periods": years, "observed_periods": 10, "growth": 0, "n_resamples": 100}
    right, low = (rv.collective_premium(amounts, "mean", inflation=r, **keys) for r in (0.08, 0.02))
    assert trended_premium(right) is None
    assert trended_premium(low).inflation.rate == pytest.approx(0.08, abs=0.02)


def test_a_few_large_claims_are_not_lost_among_many_ordinary_ones():
    claims = RNG(1).gamma(4, 1, 4000)
    claims[:4] = 50, 60, 75, 90
    premium = rv.collective_premium(claims, "var(99.5%)", observed_periods=10, rng=1)
    fitted = fitted_premium(premium, rng=1)
    found = premium_adequacy(premium, max(fitted.high, premium.high) + 1, fitted=fitted)
    assert (found.status, names(found)) == ("amber", {"largest_claims"})


def test_a_premium_that_past_years_exceed_is_not_adequate():
    claims = np.where(YEARS == 2, 2.5, 1) * CLAIMS
    premium = rv.collective_premium(claims, "var(99.9%)", claim_periods=YEARS, observed_periods=5)
    assert "past_periods" in names(premium_adequacy(premium, 0.95 * premium.past[2].restated))


@pytest.mark.slow
@pytest.mark.parametrize("book", ["Inflation of 4%", "Growth of 2%", changing_claims.STEADY])
def test_wrong_greens_are_rare_and_ample_premiums_pass(book):
    trials = [changing_claims.trial(changing_claims.BOOKS[book], RNG([7, i])) for i in range(30)]
    short, ample, _ = np.sum(trials, axis=0)
    assert short <= 3
    assert ample >= (24 if book == changing_claims.STEADY else 12)
