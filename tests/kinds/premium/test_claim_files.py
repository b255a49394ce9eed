"""Files of claims as insurers have them: with years, currencies, exposures and tables beside."""

import numpy as np
import pandas as pd
import pytest

import riskval as rv
from riskval.base.caveats import blocking, holding
from riskval.inputs import validate
from riskval.inputs.tables import unused
from riskval.kinds.premium import SPEC
from riskval.report import Table

RNG = np.random.default_rng(1)
YEAR = np.repeat(np.arange(2018, 2026), 100)
LEVEL = RNG.gamma(3, 300, YEAR.size).round(2)
RISING = (LEVEL * 1.1 ** (YEAR - 2018)).round(2)
DAY = pd.to_datetime(YEAR.astype(str), format="%Y") + pd.to_timedelta(
    RNG.integers(0, 365, YEAR.size), "D"
)
WINDOW = {"start": "2018-01-01", "end": "2025-12-31"}
POLICIES = {"model": "individual", "n_policies": 1000, "observed_periods": None}


class Context:
    def rng(self, purpose=""):
        return np.random.default_rng(1)


@pytest.fixture
def read(tmp_path):
    """The spec, what it loads, and the names of the caveats that withhold green."""

    def read(table, source=(), index=None, **keys):
        pd.DataFrame(table).to_csv(tmp_path / "claims.csv", index=False)
        pd.DataFrame(index).to_csv(tmp_path / "index.csv", index=False)
        claims = {"file": "claims.csv", "column": "amount"} | dict(source)
        usual = {"kind": "premium", "model": "collective", "measure": "var(99%)", "claims": claims}
        usual |= {"n_resamples": 100} | ({} if "window" in keys else {"observed_periods": 8})
        spec = validate(SPEC, usual | keys, where="spec.yml")
        with holding() as caveats:
            claims = spec.load(tmp_path)
        return spec, claims, {caveat.name for caveat in blocking(caveats)}

    return read


def expected_claims(spec, claims, _):
    with holding():
        return spec.compute(claims, Context()).by_method["normal"].expected_claims


@pytest.mark.parametrize("keys", [{}, {"window": WINDOW}])
def test_dates_may_be_years(read, keys):
    _, claims, caveats = read({"Year": YEAR, "amount": LEVEL}, {"date": "Year"}, **keys)
    assert (claims.counts_by_period, caveats) == ((100,) * 8, set())


def test_an_empty_year_in_a_busy_book_is_doubted(read):
    window = WINDOW | {"start": "2017-01-01"}
    assert read({"Year": YEAR, "amount": LEVEL}, {"date": "Year"}, window=window)[2] == {"window"}


@pytest.mark.parametrize(
    "column",
    [
        {"Year": YEAR},
        {"k7": YEAR},
        {"year": YEAR - 2017},
        {"k7": DAY.strftime("%d.%m.%Y")},
        {"Schadendatum": np.where(np.arange(YEAR.size) % 100 == 50, "", DAY.strftime("%Y-%m-%d"))},
        {"Built": RNG.integers(1950, 2018, YEAR.size), "k7": YEAR},
    ],
    ids=range(6),
)
def test_an_unused_column_gives_the_periods(read, column):
    _, claims, caveats = read(column | {"amount": RISING})
    assert claims.claim_periods.tolist() == (YEAR - 2018).tolist()
    assert (claims.counts_by_period, caveats) == (None, set())


def test_it_does_so_for_rows_beyond_those_examined(read, monkeypatch):
    monkeypatch.setattr(unused, "_MOST_ROWS", 500)
    _, claims, _ = read({"Year": YEAR, "amount": RISING})
    assert claims.claim_periods.tolist() == (YEAR - 2018).tolist()


def test_years_that_do_not_fit_the_periods_leave_the_trend_unchecked(read):
    assert read({"Year": YEAR, "amount": LEVEL}, observed_periods=7)[2] == {"trend"}


def test_rising_claims_are_not_green_and_the_section_leads_with_them(read):
    spec, claims, _ = read({"Year": YEAR, "amount": RISING}, charged_total=190_000)
    with holding():
        study = spec.compute(claims, Context())
        shown = spec.presentation_of(claims, study, "EUR")
    assert study.lead.high < 190_000
    assert (study.status, shown.finding.status) == ("amber", "amber")
    assert "trend" in {caveat.name for caveat in blocking(study.adequacy.warnings)}
    assert "if the trends go on" in shown.finding.headline
    [table] = (block for block in shown.blocks[0] if isinstance(block, Table))
    assert [row[0] for row in table.rows[:8]] == [str(year) for year in range(2018, 2026)]


def test_a_bound_that_comes_from_scattered_counts_is_not_put_down_to_larger_claims(read):
    years = np.repeat(np.arange(2018, 2026), [40, 160, 60, 140, 150, 50, 130, 70])
    spec, claims, _ = read(
        {"Year": years, "amount": LEVEL}, {"date": "Year"}, growth=0, inflation=0
    )
    with holding():
        said = spec.presentation_of(
            claims, spec.compute(claims, Context()), "EUR"
        ).finding.conclusion
    assert "numbers of claims that scatter as the past ones did, it may be up to" in said


def test_tables_of_prices_and_of_policies(read):
    years = np.arange(2015, 2029)
    index = {"Year": years, "Prices": 100 * 1.1 ** (years - 2015), "Policies": years - 2000}
    table = {"file": "index.csv", "period": "Year"}
    keys = {"inflation": table | {"column": "Prices"}, "growth": table | {"column": "Policies"}}
    found = read({"Year": YEAR, "amount": RISING}, {"date": "Year"}, index, **keys)
    volume = np.arange(18, 26).sum()
    assert expected_claims(*found) == pytest.approx(LEVEL.sum() * 1.1**8 * 26 / volume, rel=1e-5)
    found = read(
        {"Year": YEAR, "amount": RISING}, {"date": "Year"}, index, cover_start="2027-01-01", **keys
    )
    assert expected_claims(*found) == pytest.approx(LEVEL.sum() * 1.1**9 * 27 / volume, rel=1e-5)


def test_a_monthly_index_is_averaged_and_must_reach_the_cover(read):
    months = pd.date_range("2018-01-01", "2026-12-01", freq="MS")
    index = {"month": months, "level": 1.1 ** (months.year - 2018)}
    keys = {"inflation": {"file": "index.csv", "period": "month"}, "window": WINDOW}
    claims = {"day": DAY, "amount": RISING}
    found = read(claims, {"date": "day"}, index, **keys)
    assert expected_claims(*found) == pytest.approx(LEVEL.sum() * 1.1**8 / 8, rel=1e-5)
    with pytest.raises(rv.InputError, match="no value for the time from 2026-01-01 to 2026-12-31"):
        read(claims, {"date": "day"}, pd.DataFrame(index)[:-12], **keys)


def test_yearly_rates_are_not_taken_for_an_index(read):
    index = {"Year": range(2018, 2027), "rate": [1.8, 1.4, 0.5, 3.1, 6.9, 5.9, 2.2, 2.1, 2.0]}
    keys = {"inflation": {"file": "index.csv", "period": "Year"}}
    assert read({"Year": YEAR, "amount": LEVEL}, {"date": "Year"}, index, **keys)[2] == {"values"}


@pytest.mark.parametrize("name", ["Währung", "k7"])
def test_currencies(read, name):
    codes = np.where(np.arange(YEAR.size) % 5, "DKK", "EUR")
    table = {name: codes, "amount": LEVEL}
    assert read(table)[2] == {"currency"}
    found = read(table, {"currency": name}, rates={"EUR": 7.46}, currency="DKK thousand")
    assert found[1].amounts == pytest.approx(LEVEL * np.where(codes == "EUR", 7.46, 1))
    with pytest.raises(rv.InputError, match="'rates' has none for 'DKK'"):
        read(table, {"currency": name}, rates={"EUR": 1.1}, currency="USD")


@pytest.mark.parametrize(("name", "unit"), [("Exposure", 1), ("k7", 1), ("k7", 365)])
def test_exposures(read, name, unit):
    rng = np.random.default_rng(2)
    share = rng.uniform(0.01, 1, 5000).round(3)
    amounts = (rng.random(5000) < 0.2 * share) * rng.gamma(2, 500, 5000).round()
    table = {name: unit * share, "amount": amounts}
    assert read(table, **POLICIES)[2] == {"exposure"}
    found = read(table, {"exposure": name}, **POLICIES)
    assert expected_claims(*found) == pytest.approx(1000 * amounts.sum() / share.sum() / unit)
    assert found[2] == (set() if unit == 1 else {"exposure"})
    assert not read({"score": rng.random(5000), "amount": amounts}, **POLICIES)[2]


@pytest.mark.parametrize("square", [False, True])
def test_a_triangle_is_no_list_of_claims(read, square):
    cells = [(2018 + a, lag) for a in range(8) for lag in range(8 if square else 8 - a)]
    origin, lag = np.array(cells).T
    paid = (1000 + origin % 7) * (1 - 0.6 ** (lag + 1))
    assert "triangle" in read({"k1": origin, "k2": origin + lag, "amount": paid})[2]


def test_negative_claims_need_a_key_and_are_counted(read):
    table = {"amount": [10, -4, 30]}
    with pytest.raises(rv.InputError, match=r"row 3.*set 'negative' to zero or skip"):
        read(table)
    assert read(table, {"negative": "zero"})[1].amounts.tolist() == [10, 0, 30]
    assert read(table, {"negative": "skip"})[1].amounts.tolist() == [10, 30]


def test_every_cell_that_is_no_date_is_counted(read):
    with pytest.raises(rv.InputError, match="800 such rows"):
        read({"day": YEAR - 1000, "amount": LEVEL}, {"date": "day"})


@pytest.mark.parametrize(
    "columns",
    [
        {"Event": RNG.choice([f"Hail in district {c}" for c in "ABCDEFGHIJKLMNOPQRSTUVW"], 800)},
        {"ClaimID": np.arange(800) // 2 + 7000, "PolicyID": np.arange(800) + 50_000},
        {"NClaims": RNG.geometric(0.03, 800)},
    ],
    ids=["descriptions", "ids under several policies", "counts"],
)
def test_repeats_that_are_no_payments(read, columns):
    assert not read(columns | {"amount": LEVEL})[2]


def test_a_policy_has_a_row_for_each_period(read):
    table = {"PolicyID": np.arange(800) // 4 + 7000, "Period": np.arange(800) % 4 + 1}
    assert not read(table | {"amount": LEVEL * (LEVEL > 900)}, **POLICIES)[2]


def test_claims_that_are_sorted_within_a_date_have_no_break(read):
    table = pd.DataFrame({"day": YEAR, "amount": RNG.lognormal(6, 2, 800)})
    assert not read(table.sort_values(["day", "amount"]), {"date": "day"})[2]


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        ({}, {"inflation": "5%"}, "'inflation' needs the column of dates"),
        ({"date": "Year"}, {"inflation": "fited"}, "Did you mean 'fitted'"),
        ({"date": "Year"}, {"inflation": 5}, "write 5%"),
        ({"date": "Year"}, {"developed": ["50%"] * 9}, "more shares than the 8 periods"),
        ({"date": "Year"}, {"cover_start": "2025-07-01"}, "must not lie before 2026-01-01"),
        ({"date": "Year"}, {"period": "month"}, "only years"),
        ({"date": "Year"}, {"observed_periods": 9}, "run from 2018 to 2025"),
        ({"exposure": "Year"}, {}, "belongs to the individual model"),
        ({}, {"rates": {"EUR": 1}}, "needs the column of currencies"),
        ({}, {"reporting_threshold": 500}, r"row \d+: the claim of .* is below"),
    ],
)
def test_refusals(read, source, keys, message):
    with pytest.raises(rv.InputError, match=message):
        read({"Year": YEAR, "amount": LEVEL}, source, **keys)
