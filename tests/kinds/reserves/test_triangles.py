"""Triangles, in the forms that teams keep them in."""

import numpy as np
import openpyxl
import pytest

import riskval as rv
from riskval.base.caveats import holding, raised
from riskval.examples import parts as made
from riskval.kinds.martingale.curves import CurveSource, read_curve
from riskval.kinds.reserves.triangle_source import TriangleSource
from riskval.kinds.reserves.triangles import read_triangles

PAID = made.triangle(np.random.default_rng(1)).round(1)


CELLS = [(o, a) for o in range(10) for a in range(10 - o)]


LONG = {"origin": "origin", "development": "dev", "column": "paid"}


HEADER = ["origin", "dev", "paid"]


@pytest.fixture
def triangles(write, tmp_path):
    return lambda rows, **keys: read_triangles(TriangleSource(file=write(rows), **keys), tmp_path)


def assert_paid(found, line="All lines"):
    np.testing.assert_allclose(found.lines[line], PAID)
    assert found.first_origin == 2017


@pytest.mark.parametrize(
    "development",
    [
        lambda o, a: a,
        lambda o, a: a + 1,
        lambda o, a: 12 * (a + 1),
        lambda o, a: f"Dev {a + 1}",
        lambda o, a: 2017 + o + a,
        lambda o, a: f"{2017 + o + a}-12-31",
    ],
)
def test_development_as_a_lag_in_months_or_by_calendar(triangles, development):
    rows = [[2017 + o, development(o, a), PAID[o, a]] for o, a in CELLS[::-1]]
    assert_paid(triangles([HEADER, *rows], **LONG))


@pytest.mark.parametrize("future", ["", "0", "NA"])
@pytest.mark.parametrize("top", [range(10), range(1, 11), range(12, 121, 12)])
def test_a_wide_triangle(triangles, top, future):
    rows = [[2017 + o, *(future if np.isnan(x) else x for x in row)] for o, row in enumerate(PAID)]
    assert_paid(triangles([["Paid claims"], ["Accident year", *top], *rows]))


@pytest.mark.parametrize(
    ("at", "message"), [(0, "adjoins the triangle"), (4, "stands among the periods")]
)
def test_a_damaged_header_loses_no_column_silently(triangles, at, message):
    top = ["n/a" if age == at else age + 1 for age in range(10)]
    rows = [[2017 + o, *row[~np.isnan(row)]] for o, row in enumerate(PAID)]
    with pytest.raises(rv.InputError, match=message):
        triangles([["origin", *top], *rows])


def test_increments_are_never_guessed_and_a_wrong_statement_is_doubted(triangles):
    steps = np.diff(PAID, prepend=0)
    rows = [HEADER, *([2017 + o, a, steps[o, a]] for o, a in CELLS)]
    assert_paid(triangles(rows, **LONG, cumulative=False))
    with pytest.raises(rv.InputError, match=r"die away.*Set 'cumulative"):
        triangles(rows, **LONG)
    cumulative = [HEADER, *([2017 + o, a, PAID[o, a]] for o, a in CELLS)]
    for given, stated in ((rows, True), (cumulative, False)):
        with holding() as caveats:
            triangles(given, **LONG, cumulative=stated)
        assert raised(caveats, "values")


@pytest.mark.parametrize("by_calendar", [False, True])
def test_quarters_add_up_to_years(triangles, by_calendar):
    steps = np.random.default_rng(2).integers(-2, 99, (24, 24))
    cells = [(o, a) for o in range(24) for a in range(24 - o)]
    expected = np.zeros((6, 6))
    for o, a in cells:
        expected[o // 4, (o + a) // 4 - o // 4] += steps[o, a]

    def quarter(number):
        return f"{2021 + number // 4}Q{number % 4 + 1}"

    rows = [[quarter(o), quarter(o + a) if by_calendar else a, steps[o, a]] for o, a in cells]
    found = triangles([HEADER, *rows], **LONG, cumulative=False)
    np.testing.assert_array_equal(found.lines["All lines"], made.known(expected.cumsum(axis=1), 6))
    assert found.first_origin == 2021


def test_a_line_with_a_cell_twice_is_left_out_and_lines_in_one_are_refused(triangles):
    rows = [[2017 + o, a, PAID[o, a], line] for line in ("Motor", "Fire") for o, a in CELLS]
    rows = [[*HEADER, "line"], *rows, rows[-1]]
    found = triangles(rows, **LONG, line="line")
    assert_paid(found, "Motor")
    assert "stands a second time" in found.left_out["Fire"]
    with pytest.raises(rv.InputError, match="under 'line'"):
        triangles(rows, **LONG)


@pytest.mark.parametrize(("other", "doubted"), [("Motor.", True), ("Motor 2", False)])
def test_a_line_that_is_spelt_in_two_ways_is_doubted(triangles, other, doubted):
    rows = [[2017 + o, a, PAID[o, a], "Motor" if o else other] for o, a in CELLS]
    with holding() as caveats:
        triangles([[*HEADER, "line"], *rows], **LONG, line="line", cumulative=True)
    assert raised(caveats, "spelling") == doubted


def test_a_filled_square_needs_its_last_real_year(triangles):
    square = np.fmax.accumulate(PAID, axis=1)
    rows = [[2017 + o, a, x] for (o, a), x in np.ndenumerate(np.where(PAID > 0, PAID, square))]
    with pytest.raises(rv.InputError, match="'last_year'"):
        triangles([HEADER, *rows], **LONG)
    assert_paid(triangles([HEADER, *rows], **LONG, last_year=2026))


def test_a_header_that_is_an_uncalculated_formula_is_named_as_such(tmp_path):
    book = openpyxl.Workbook()
    for row in [[None, "=base!B1"], *([term, 0.02] for term in range(1, 6))]:
        book.active.append(row)
    book.save(tmp_path / "rates.xlsx")
    with pytest.raises(rv.InputError, match=r"no column 'Euro'.*without calculating its formulas"):
        read_curve(CurveSource(file="rates.xlsx", column="Euro"), tmp_path)
