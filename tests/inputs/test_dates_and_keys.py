import datetime

import pytest

from riskval.errors import InputError

DAYS = [datetime.date(2024, 1, 5) + datetime.timedelta(3 * i) for i in range(40)]


@pytest.fixture
def dates(read):
    def dates(cells, **options):
        text = "when;x\n" + "".join(f"{cell};1\n" for cell in cells)
        return read(text, dates=["when"], **options).dates["when"].tolist()

    return dates


@pytest.fixture
def keys(read):
    def keys(*cells):
        text = "id;x\n" + "".join(f"{cell};1\n" for cell in cells)
        return read(text, keys=["id"], total_rows="none").keys["id"].tolist()

    return keys


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "form",
    [
        *["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d. %m. %Y"],
        *["%d/%m/%y", "%m/%d/%y", "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%d%b%Y", "%A, %d %B %Y"],
        *["%Y-%m-%dT23:30:00-05:00", "%Y-%m-%d 00:00:00.000", "%m/%d/%Y 4:30 PM", "%a %d %b %Y"],
    ],
)
def test_forms_give_strftimes_date(dates, form, step):
    assert dates([day.strftime(form) for day in DAYS[::step]]) == DAYS[::step]


@pytest.mark.parametrize(
    "cell", ["3. März 2026", "3 mars 2026", "3 de marzo de 2026", "March 3rd, 2026", "3-mrt-2026"]
)
def test_month_names(dates, cell):
    assert dates([cell]) == [datetime.date(2026, 3, 3)]


def test_excel_day_numbers_match_excels_own(dates):
    assert dates(["45292", "36526.75"]) == [datetime.date(2024, 1, 1), datetime.date(2000, 1, 1)]


def test_months(dates):
    assert dates(["2026-01", "Feb 2026", "03/2026", "202604"]) == [
        datetime.date(2026, month, 1) for month in (1, 2, 3, 4)
    ]


@pytest.mark.parametrize("mark", "/.-")
def test_day_and_month_are_never_guessed(dates, mark):
    cells = [f"01{mark}0{month}{mark}2026" for month in (1, 2, 3)]
    with pytest.raises(InputError, match=r"row 3.*2026-01-02 or 2026-02-01.*'date_order: dmy'"):
        dates(cells)
    assert dates(cells, date_order="dmy")[2] == datetime.date(2026, 3, 1)
    assert dates(cells, date_order="mdy")[2] == datetime.date(2026, 1, 3)


def test_a_short_year_first_is_not_read_as_a_day(dates):
    cells = [day.strftime("%y-%m-%d") for day in DAYS]
    with pytest.raises(InputError, match="date_order: ymd"):
        dates(cells)
    assert dates(cells, date_order="ymd") == DAYS


def test_year_ends_with_short_years(dates):
    ends = [datetime.date(year, 12, 31) for year in range(2015, 2026)]
    assert dates([end.strftime("%d/%m/%y") for end in ends]) == ends
    with pytest.raises(InputError, match="date_order"):
        dates([end.strftime("%y/%m/%d") for end in ends])


def test_both_orders_in_a_column_are_refused(dates):
    with pytest.raises(InputError, match=r"row 4.*'01/15/2026', but other rows have the day first"):
        dates(["13/01/2026", "14/01/2026", "01/15/2026"])


def test_dates_that_excel_half_converted_are_refused(read):
    rows = [["when"], [datetime.date(2026, 11, 1)], [datetime.date(2026, 12, 1)], ["13/01/2026"]]
    with pytest.raises(InputError, match="swaps day and month"):
        read(rows, dates=["when"])


@pytest.mark.parametrize("cell", ["2026-02-30", "31/04/2026", "2026", "17", "Jan-26", "soon", ""])
def test_what_is_no_date_is_named(dates, cell):
    with pytest.raises(InputError, match="row 3: column 'when'"):
        dates(["2026-01-01", cell, "2026-01-03"])


def test_keys_match_as_people_expect(keys):
    assert keys("7", "7.0", " 7", "007", "7,00", '="7"', "7.000000e+00") == [7] * 7
    assert keys("99999", "1e+05") == [99999, 100000]
    assert keys("999", "1.000", "1.001") == keys("999", "1 000", "1 001") == [999, 1000, 1001]
    assert keys("1.000", "2.000") == [1, 2]
    assert keys(" S1 ", "NA", "1.10", "1.1", "7.0") == ["S1", "NA", "1.10", "1.1", "7"]


def test_long_keys_keep_every_digit(keys):
    assert keys("9007199254740993", "9007199254740992.0") == [2**53 + 1, 2**53]
    assert keys(10**30 + 1, 10**30 + 2) == [str(10**30 + 1), str(10**30 + 2)]


@pytest.mark.parametrize("cell", ["", "#N/A", "NaN", "NA", "1.23457E+15"])
def test_lost_keys_are_refused(keys, cell):
    with pytest.raises(InputError, match="row 3: column 'id'"):
        keys("1", cell, "3")
