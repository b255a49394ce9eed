"""Triangles as actuaries keep them: lists of payments, sheets, templates, mid-year valuations."""

import csv
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import riskval as rv
from riskval.base.caveats import holding
from riskval.inputs import recording
from riskval.kinds.reserves.triangle_source import TriangleSource
from riskval.kinds.reserves.triangles import read_triangles
from tests.kinds.reserves.test_triangles import CELLS, HEADER, LONG, PAID, assert_paid, made

STEPS = np.diff(PAID, prepend=0).round(1)
OTHER = made.triangle(np.random.default_rng(2)).round(1)


@pytest.fixture
def read(tmp_path):
    def read(rows, **keys):
        """The triangles, and the caveats by name."""
        with (tmp_path / "t.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        with holding() as caveats:
            found = read_triangles(TriangleSource(file="t.csv", **keys), tmp_path)
        return found, {caveat.name: caveat for caveat in caveats}

    return read


def wide(amounts, top=range(1, 11), extra=lambda row: []):
    body = [
        [2017 + o, *("" if np.isnan(x) else x for x in row), *extra(row[~np.isnan(row)])]
        for o, row in enumerate(amounts)
    ]
    return [["Year", *top], *body]


@pytest.mark.parametrize(
    ("top", "name"),
    [
        (["Year 0", *range(1, 10)], "Year 0"),
        ([*range(9), "Tail"], "Tail"),
        ([*range(9), ""], "11"),
        (["", *range(1, 10)], "2"),
    ],
)
def test_a_column_at_the_edge_is_never_lost(read, top, name):
    with pytest.raises(rv.InputError, match=f"the column '{name}' adjoins the triangle"):
        read(wide(PAID, top))


def test_other_amounts_beside_the_periods_must_be_named(read):
    rows = wide(PAID, [*range(1, 11), "Premium"], lambda row: [3 * row[0]])
    with pytest.raises(rv.InputError, match="'skip_columns'"):
        read(rows)
    assert_paid(read(rows, skip_columns="premium")[0])


@pytest.mark.parametrize(
    ("amounts", "margin", "meaning"),
    [
        (STEPS, lambda row: [round(row.sum(), 1)], "the sum of each row"),
        (PAID, lambda row: [row[-1]], "the latest diagonal"),
    ],
)
def test_margins_are_known_by_their_sums_in_any_language(read, amounts, margin, meaning):
    rows = wide(amounts, [*range(1, 11), "Kõik"], margin)
    rows.append(["Kõik aastad", *np.nansum(amounts, axis=0).round(1), ""])
    with recording() as readings:
        assert_paid(read(rows, cumulative=amounts is PAID)[0])
    told = str(readings[0].details)
    assert meaning in told and ("is a total" in told or "row 12 (total" in told)


def test_origins_without_a_header_are_not_taken_for_the_first_lag(read):
    rows = wide(PAID)
    rows[0][0] = ""
    assert_paid(read(rows)[0])


@pytest.mark.parametrize("prior", ["Prior", "Vorjahre", "before 2017", "Tidigare"])
def test_the_supervisory_template(read, prior):
    rows = wide(STEPS, [*range(10), "10 & +"], lambda row: [""])
    for back, row in enumerate(reversed(rows[1:])):
        row[0] = f"N-{back}" if back else "N"
    rows.insert(1, [prior, *[""] * 10, 64])
    found, caveats = read(rows, cumulative=False)
    np.testing.assert_allclose(found.lines["All lines"], PAID)
    assert "Its amounts of 64 were left out" in caveats["left_out"]


@pytest.mark.parametrize(
    "lines", [["Motor", "Fire", "X"], ["X", "Motor", "Fire"], ["Fire", "Hail", "X", "Motor"]]
)
def test_a_line_that_is_the_sum_of_others_is_refused(read, lines):
    claims = {"Motor": PAID, "Fire": OTHER, "X": PAID + OTHER, "Hail": (PAID**0.9).round(1)}
    rows = [
        [*HEADER, "line"],
        *([2017 + o, a, round(claims[n][o, a], 1), n] for n in lines for o, a in CELLS),
    ]
    with pytest.raises(
        rv.InputError, match=r"the line 'X' is the sum of '(Motor|Fire)' and '(Motor|Fire)'"
    ):
        read(rows, **LONG, line="line")
    assert len(read(rows, **LONG, line="line", total_rows="none")[0].lines) == len(lines)


def test_the_total_of_one_line_is_doubted(read):
    rows = [
        [*HEADER, "line"],
        *([2017 + o, a, PAID[o, a], n] for n in ("Motor", "Alle") for o, a in CELLS),
    ]
    assert read(rows, **LONG, line="line")[1]["total"].blocks_green


def test_a_sheet_for_each_line(tmp_path):
    book = openpyxl.Workbook()
    sheets = {"Motor": wide(PAID), "Fire": [["Year", *range(8)], *(r[:9] for r in wide(OTHER)[3:])]}
    sheets |= {"All": wide((PAID + np.where(np.arange(10)[:, None] < 2, 0, OTHER)).round(1))}
    sheets |= {"Old": [wide(PAID)[0], *([row[0] - 1, *row[1:]] for row in wide(PAID)[1:])]}
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(tmp_path / "t.xlsx")

    def read(*names):
        return read_triangles(TriangleSource(file="t.xlsx", sheet=names), tmp_path)

    found = read("Motor", "Fire")
    assert_paid(found, "Motor")
    np.testing.assert_array_equal(found.lines["Fire"][2:], OTHER[2:])
    with pytest.raises(rv.InputError, match="'All' is the sum of 'Motor' and 'Fire'"):
        read("Motor", "Fire", "All")
    with pytest.raises(rv.InputError, match="valued at 2026-12-31, but 'Old' at 2025-12-31"):
        read("Motor", "Old")


def payments(start="2019-01-01", end="2026-12-31", count=4000):
    rng = np.random.default_rng(5)
    start, end = np.datetime64(start), np.datetime64(end)
    accidents = start + rng.integers(0, (end - start).astype(int) + 1, count)
    paid = accidents + rng.geometric(1 / 500, count)
    kept = paid <= end
    return accidents[kept], paid[kept], rng.lognormal(6, 1, count).round(2)[kept]


def pivot(accidents, paid, amounts, last_month):
    """By brute force, in years that end with that month."""
    back = [
        (np.datetime64(last_month) - days.astype("datetime64[M]")).astype(int) // 12
        for days in (accidents, paid)
    ]
    size = back[0].max() + 1
    steps = np.zeros((size, size))
    for origin, year, amount in zip(*back, amounts, strict=True):
        steps[size - 1 - origin, origin - year] += amount
    return made.known(steps.cumsum(axis=1), size)


def test_a_list_of_payments_is_added_up(read):
    listed = payments()
    rows = [HEADER, *zip(*listed, strict=True)]
    found, caveats = read(rows, **LONG, cumulative=False)
    np.testing.assert_allclose(found.lines["All lines"], pivot(*listed, "2026-12"))
    assert (found.first_origin, str(found.valued), caveats) == (2019, "2026-12-31", {})
    serial = [
        HEADER,
        *((*(int(day.astype(int)) + 25569 for day in row[:2]), row[2]) for row in rows[1:]),
    ]
    np.testing.assert_array_equal(
        read(serial, **LONG, cumulative=False)[0].lines["All lines"], found.lines["All lines"]
    )
    with pytest.raises(rv.InputError, match="row 2: the payment has no amount"):
        read([HEADER, (*rows[1][:2], "n/a"), *rows[2:]], **LONG, cumulative=False)
    with pytest.raises(rv.InputError, match="as a list of payments does"):
        read(rows, **LONG)
    years = [HEADER, *((str(a)[:4], str(p)[:4], x) for a, p, x in zip(*listed, strict=True))]
    with pytest.raises(rv.InputError, match="set 'payments: true'"):
        read(years, **LONG, cumulative=False)
    np.testing.assert_allclose(
        read(years, **LONG, payments=True)[0].lines["All lines"], pivot(*listed, "2026-12")
    )


def test_a_list_that_is_drawn_within_a_month_needs_its_valuation(read):
    accidents, paid, amounts = payments(end="2027-02-10")
    rows = [HEADER, *zip(accidents, paid, amounts, strict=True)]
    with pytest.raises(rv.InputError, match="'valued', such as 2026-12-31"):
        read(rows, **LONG, cumulative=False)
    found, _ = read(rows, **LONG, cumulative=False, valued="2026-12-31")
    known = paid <= np.datetime64("2026-12-31")
    np.testing.assert_allclose(
        found.lines["All lines"], pivot(accidents[known], paid[known], amounts[known], "2026-12")
    )
    assert "missing_cells" in read(rows, **LONG, cumulative=False, valued="2027-12-31")[1]


def test_payments_that_stand_again_under_another_label_are_doubted(read):
    listed = [*zip(*payments(), strict=True)]
    rows = [[*HEADER, "basis"], *([*row, basis] for row in listed for basis in ("Gross", "Net"))]
    assert "repeated_rows" in read(rows, **LONG, cumulative=False)[1]


def test_an_incomplete_oldest_year_sets_no_factor(read):
    accidents, paid, amounts = payments(end="2026-06-30")
    found, caveats = read(
        [HEADER, *zip(accidents, paid, amounts, strict=True)], **LONG, cumulative=False
    )
    whole = accidents >= np.datetime64("2019-07-01")
    np.testing.assert_allclose(
        found.lines["All lines"], pivot(accidents[whole], paid[whole], amounts[whole], "2026-06")
    )
    left_out = pivot(accidents, paid, amounts, "2026-06")[0, -1]
    assert "only its last 6 months" in caveats["left_out"]
    assert f"claims of {left_out:,.0f} were left out" in caveats["left_out"]
    assert found.newest_share == 1


def test_a_half_finished_year_is_projected_for_its_past_accidents_alone(read):
    accidents, paid, amounts = payments(end="2026-06-30", count=60_000)
    rows = [HEADER, *zip(accidents.astype("datetime64[Y]"), paid, amounts, strict=True)]
    found, _ = read(rows, **LONG, cumulative=False)
    assert found.newest_share == 0.5
    test = rv.reserves_test(found.lines, newest_share=0.5)
    # Each accident's one payment has a geometric delay, so the true reserve is a closed form.
    days = np.arange(1, 2738)
    truth = 60_000 / days.size * np.exp(6.5) * ((1 - 1 / 500) ** days).sum()
    assert test.reserve == pytest.approx(truth, rel=0.05)
    assert rv.reserves_test(found.lines).reserve > 1.25 * truth
    assert [caveat.name for caveat in test.warnings] == ["part_year"]


@pytest.mark.parametrize("cumulative", [True, False])
def test_a_last_valuation_within_the_year_is_named(read, cumulative):
    amounts = PAID if cumulative else STEPS
    rows = [[2017 + o, f"{2017 + o + a}-12-31", amounts[o, a]] for o, a in CELLS]
    rows += [[2017 + o, "2027-06-30", amounts[o, 9 - o] * 1.01] for o in range(10)]
    with pytest.raises(rv.InputError, match=r"only 6 months later.*'last_year: 2026'"):
        read([HEADER, *rows], **LONG, cumulative=cumulative)
    assert_paid(read([HEADER, *rows], **LONG, cumulative=cumulative, last_year=2026)[0])


def test_increments_that_stop_at_some_age_are_not_taken_to_be_settled(read):
    rows = [HEADER, *([2017 + o, a, STEPS[o, a]] for o, a in CELLS if a < 4)]
    np.testing.assert_allclose(
        read(rows, **LONG, cumulative=False)[0].lines["All lines"], PAID[:, :4]
    )


@pytest.mark.parametrize("newest", [0.0, np.nan])
def test_an_origin_without_a_payment_yet_withholds_green(newest):
    claims = PAID.copy()
    claims[9, 0] = newest
    found = rv.reserves_test(claims, 1000.0 * PAID[0, 0] / 3000, tolerance=0.1)
    assert "zero_claims" in [caveat.name for caveat in found.warnings] and found.status != "green"
    # A book that has paid nothing for two origins, where all others paid at once, is in run-off.
    claims[8, :2] = newest
    assert not rv.reserves_test(claims).warnings


def test_chainladders_list_of_claims_gives_its_triangle_and_its_error():
    chainladder = pytest.importorskip("chainladder")
    file = Path(chainladder.__file__).parent / "utils" / "data" / "prism.csv"
    keys = {
        "origin": "AccidentDate",
        "development": "PaymentDate",
        "column": "Paid",
        "line": "Line",
    }
    found = read_triangles(TriangleSource(file=str(file), cumulative=False, **keys), Path())
    peer = (
        chainladder.load_sample("prism")["Paid"].groupby("Line").sum().incr_to_cum().grain("OYDY")
    )
    for line in ("Auto", "Home"):
        theirs = peer.loc[line].set_backend("numpy")
        np.testing.assert_allclose(
            np.nan_to_num(found.lines[line]), np.nan_to_num(theirs.values[0, 0]), rtol=1e-9
        )
    theirs = chainladder.Development(sigma_interpolation="mack").fit_transform(
        peer.loc["Auto"].set_backend("numpy")
    )
    mack, ours = chainladder.MackChainladder().fit(theirs), rv.chain_ladder(found.lines["Auto"])
    assert ours.reserve == pytest.approx(mack.ibnr_.sum(), rel=1e-9)
    assert ours.mack_error == pytest.approx(mack.total_mack_std_err_.to_numpy().item(), rel=1e-6)
