"""Triangles, points, paths and curves, in the forms that teams keep them in."""

import csv

import numpy as np
import openpyxl
import pytest

import riskval as rv
from riskval._caveats import holding, raised
from riskval.examples import parts as made
from riskval.inputs.parts.curves import CurveSource, read_curve
from riskval.inputs.parts.paths import PathsSource, read_paths
from riskval.inputs.parts.points import PointsSource, read_points
from riskval.inputs.parts.triangle_source import TriangleSource
from riskval.inputs.parts.triangles import read_triangles

PAID = made.triangle(np.random.default_rng(1)).round(1)
CELLS = [(o, a) for o in range(10) for a in range(10 - o)]
LONG = {"origin": "origin", "development": "dev", "column": "paid"}
HEADER = ["origin", "dev", "paid"]


@pytest.fixture
def write(tmp_path):
    def written(rows, name="file.csv"):
        with (tmp_path / name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        return str(tmp_path / name)

    return written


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


def test_points_are_joined_by_key_and_rows_that_do_not_match_are_named(write, tmp_path):
    heavy = write([["Stress", "heavy"], *([f"s{n}", n] for n in range(6))], "heavy.csv")

    def read(numbers):
        proxy = write([["id", "value"], *([f"S{n}", 10 * n] for n in numbers)], "proxy.csv")
        keys = {"key": "Stress", "heavy": "heavy", "proxy": {"file": proxy, "key": "id"}}
        return read_points(PointsSource(file=heavy, **keys), tmp_path, "own_funds", [], 100)

    with holding() as caveats:
        points = read(range(6, -1, -1))
    assert points.heavy.tolist() == [100, 99, 98, 97, 96, 95]
    assert points.proxy.tolist() == [100, 90, 80, 70, 60, 50]
    assert any("'S6'" in caveat for caveat in caveats)
    with pytest.raises(rv.InputError, match=r"proxy.csv has no row for 1 point.*'s0'"):
        read(range(1, 6))


DEFLATOR, ASSETS = made.valuation_set(np.random.default_rng(1), {"E": 0.2}, scenarios=12, years=4)
SERIES = {"D": DEFLATOR, **ASSETS}
BY_TIME = [["n", "t", "D", "E"]]
BY_TIME += [[n, t, DEFLATOR[n, t], ASSETS["E"][n, t]] for t in range(5) for n in range(12)]
ACROSS = [[n, name, *one[n]] for name, one in SERIES.items() for n in range(11, -1, -1)]


@pytest.mark.parametrize(
    ("rows", "keys"),
    [
        (BY_TIME, {"time": "t"}),
        ([BY_TIME[0], *([n, 2026 + t, *x] for n, t, *x in BY_TIME[1:])], {"time": "t"}),
        ([["n", "what", *range(5)], *ACROSS], {"variable": "what"}),
        ([["n", "what", "1e-05", 1.0, 2.0, 3.0, 4.0], *ACROSS], {"variable": "what"}),
        ([["n", "what", *range(0, 49, 12)], *ACROSS], {"variable": "what", "time_in": "months"}),
        (
            [["n", "what", "t", "x"], *([n, v, *c] for n, v, *x in ACROSS for c in enumerate(x))],
            {"variable": "what", "time": "t", "column": "x"},
        ),
    ],
)
def test_paths_long_or_wide(write, tmp_path, rows, keys):
    source = PathsSource(file=write(rows), scenario="n", deflator="D", assets="E", **keys)
    found = read_paths(source, tmp_path)
    np.testing.assert_allclose(found.times, range(5), atol=1e-4)
    for name, expected in SERIES.items():
        np.testing.assert_array_equal(found.series[name], expected)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (BY_TIME[:-1], "no row of 'D' for the scenario '11' at 4 years"),
        ([*BY_TIME, BY_TIME[3]], "the scenario '2' at 0 years stands a second time"),
    ],
)
def test_a_missing_or_repeated_row_of_the_paths_is_named(write, tmp_path, rows, message):
    with pytest.raises(rv.InputError, match=message):
        read_paths(PathsSource(file=write(rows), scenario="n", time="t", deflator="D"), tmp_path)


def test_a_curve_laid_out_as_eiopa_publishes_it(tmp_path):
    book = openpyxl.Workbook()
    rows = [[], [None, "Main menu", "Euro", "Austria"], [None, None, "EUR_SWP", "AT_SWP"]]
    rows += [[None, name, x, x] for name, x in (("Coupon_freq", 1), ("LLP", 20), ("UFR", 3.3))]
    rows += [[None, "VA"], *([None, term, term / 1000, 0.5] for term in range(1, 31))]
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "curves.xlsx")
    curve = read_curve(CurveSource(file="curves.xlsx", column="Euro"), tmp_path)
    assert curve == {term: term / 1000 for term in range(1, 31)}


@pytest.mark.parametrize(
    ("rows", "keys"),
    [
        ([["rate", "term"], [0.02, 1], [0.025, 2]], {}),
        ([["", "Euro", "UK"], [1, 0.02, 0.03], [2, 0.025, 0.03]], {"column": "UK"}),
    ],
)
def test_rates_are_not_taken_for_terms(write, tmp_path, rows, keys):
    with pytest.raises(rv.InputError, match=r"end at 0\.025 years\. Name the column of terms"):
        read_curve(CurveSource(file=write(rows), **keys), tmp_path)


def test_rates_in_per_cent_are_refused(write, tmp_path):
    with pytest.raises(rv.InputError, match=r"scale: 0\.01"):
        read_curve(CurveSource(file=write([["term", "rate"], [1, 2.1], [2, 2.3]])), tmp_path)


def test_repeated_points_count_once(write, tmp_path):
    def read(rows, **keys):
        file = write([["heavy", "proxy", "error", "x"], *rows])
        source = PointsSource(
            file=file, heavy="heavy", proxy="proxy", standard_error="error", **keys
        )
        with holding() as caveats:
            return read_points(source, tmp_path, "loss", [], None), caveats

    rows = [[100.5 + 3 * n, 100 + 3 * n, 2, n] for n in range(30)]
    points, [doubt] = read(rows[:5] * 30)
    assert (points.heavy.size, doubt.name, doubt.blocks_green) == (5, "repeated_rows", True)
    # A scenario that was valued again has the mean of its values, with a smaller error.
    points, [note] = read([*rows, [102.5, 100, 2, 0]], factors="x")
    assert (points.heavy.size, points.heavy[0], note.blocks_green) == (30, 101.5, False)
    assert points.standard_errors[:2].tolist() == pytest.approx([2**0.5, 2])
    # At a cap, different scenarios have one value.
    assert read([*rows, *[[500, 500, 0, 1]] * 9])[0].heavy.size == 39


def test_a_header_that_is_an_uncalculated_formula_is_named_as_such(tmp_path):
    book = openpyxl.Workbook()
    for row in [[None, "=base!B1"], *([term, 0.02] for term in range(1, 6))]:
        book.active.append(row)
    book.save(tmp_path / "rates.xlsx")
    with pytest.raises(rv.InputError, match=r"no column 'Euro'.*without calculating its formulas"):
        read_curve(CurveSource(file="rates.xlsx", column="Euro"), tmp_path)


@pytest.mark.parametrize(
    ("terms", "lacking"),
    [(range(1, 6), None), ([1, 5], "1.5, 2, 2.5"), (range(1, 5), "5"), (range(2, 6), "0.5, 1")],
)
def test_a_curve_needs_a_term_in_every_year(terms, lacking):
    times = np.arange(11) / 2
    noise = np.random.default_rng(1).normal(1, 1e-4, (100, 11)) ** (times > 0)
    curve = dict.fromkeys(terms, 0.02)
    found = rv.martingale_test(times, noise * 1.02**-times, curve=curve, tolerance=0.05, rng=1)
    assert found.status == ("amber" if lacking else "green")
    assert not lacking or f"the curve lacks: {lacking}" in found.warnings[0]
