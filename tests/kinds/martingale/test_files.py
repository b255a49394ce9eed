"""Paths and curves, in the forms that teams keep them in."""

import numpy as np
import openpyxl
import pytest

import riskval as rv
from riskval.examples import parts as made
from riskval.kinds.martingale.curves import CurveSource, read_curve
from riskval.kinds.martingale.paths import PathsSource, read_paths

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
