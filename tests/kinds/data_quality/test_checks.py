"""Planted faults are counted exactly, in every form of file, and no other column is shown."""

import csv
import datetime
import json

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskval as rv
from riskval.base.caveats import holding
from riskval.kinds.data_quality.analysis import DataQuality
from tests.every_kind import three_steps

HEADER = ["PolicyID", "Name", "Line", "SumInsured", "Start"]
CHECKS = [
    {"complete": ["Line", "SumInsured"]},
    {"unique": "PolicyID"},
    {"column": "SumInsured", "between": [0, 50_000]},
    {"column": "Line", "allowed": ["Motor", "Home"]},
    {"column": "Start", "between": ["2026-01-01", "2026-12-31"]},
]
FAILED = [3, 2, 3, 1, 2]


def sound(n=60):
    day = datetime.date(2026, 1, 13)
    return [
        [f"P{i}", f"Secret{i}", ("Motor", "Home")[i % 2], 1000.25 + 10 * i, day] for i in range(n)
    ]


def faulty():
    rows = sound()
    rows[0][3], rows[5][2], rows[59][3] = None, None, "N/A"
    rows[7][0] = " p3"
    rows[9][3], rows[10][3], rows[11][3] = -5.5, 50_000.5, "unknown"
    rows[12][2], rows[13][2] = "Boat", "MOTOR "
    rows[14][4], rows[15][4] = datetime.date(2025, 12, 31), "31.02.2026"
    return rows


def checked(file, checks=CHECKS, **source):
    keys = {"kind": "data_quality", "data": {"file": str(file), "key": "PolicyID"} | source}
    with holding():
        return three_steps(keys | {"checks": checks})


def as_german(path, rows):
    def cell(value):
        if isinstance(value, datetime.date):
            return f"{value:%d.%m.%Y}"
        return (
            f"{value:,}".translate(str.maketrans(",.", ".,")) if isinstance(value, float) else value
        )

    with path.open("w", newline="", encoding="cp1252") as file:
        lines = [["Bestand für 2026"], [], [name.upper() for name in HEADER]]
        csv.writer(file, delimiter=";").writerows(lines + [[*map(cell, row)] for row in rows])


def as_workbook(path, rows):
    book = openpyxl.Workbook()
    for row in (HEADER, *rows):
        book.active.append(row)
    book.save(path)


def as_parquet(path, rows):
    texts = [[None if cell is None else str(cell) for cell in row] for row in rows]
    pl.DataFrame(texts, HEADER, orient="row").write_parquet(path)


def as_csv(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([HEADER, *rows])


FORMS = pytest.mark.parametrize("save", [as_csv, as_german, as_workbook, as_parquet])


@FORMS
def test_every_planted_fault_is_counted_once(tmp_path, save):
    save(tmp_path / "sound", sound())
    save(tmp_path / "faulty", faulty())
    assert checked(tmp_path / "sound")[0].status == "green"
    result, _ = checked(tmp_path / "faulty")
    assert ([one.failed for one in result.checks], result.status) == (FAILED, "red")
    assert [row.key for row in result.checks[1].rows] == ["P3", "p3"]


@FORMS
def test_a_row_that_is_blank_in_the_checked_columns_is_still_a_row(tmp_path, save):
    rows = sound()
    rows[20] = rows[59] = [None, "Secret", None, None, None]
    save(tmp_path / "file", rows)
    assert checked(tmp_path / "file", CHECKS[:1])[0].checks[0].failed == 2


@pytest.mark.parametrize("check", CHECKS[1:])
def test_a_blank_fails_any_check_unless_completeness_counts_it(tmp_path, check):
    as_csv(tmp_path / "file", [*sound(), [None, "Secret", None, None, None], *sound(70)[61:]])
    assert checked(tmp_path / "file", [check])[0].checks[0].failed == 1


@pytest.mark.parametrize(("tolerance", "status"), [(0.05, "green"), (0.049, "red")])
def test_the_tolerance_is_a_share_of_the_rows(tmp_path, tolerance, status):
    as_csv(tmp_path / "file", faulty())
    assert checked(tmp_path / "file", [CHECKS[0] | {"tolerance": tolerance}])[0].status == status


@pytest.mark.parametrize("label", ["Total", None])
def test_totals_by_group_leave_out_total_rows_and_find_a_lost_group(tmp_path, write, label):
    rows = sound()
    sums = pd.DataFrame(rows, columns=HEADER).groupby("Line").SumInsured.sum()
    as_csv(tmp_path / "file", [*rows, [label, None, None, sums.sum(), None]])

    def against(*ledger, **keys):
        file = write([["line", "Amount"], *ledger, ["Total", sum(a for _, a in ledger)]])
        check = {"column": "SumInsured", "by": "Line", "tolerance": 0.005}
        other = {"file": file, "column": "Amount"} | keys
        return checked(tmp_path / "file", [check | {"against": other}])[0].checks[0].failed

    home = "home", sums["Home"]
    assert against(("MOTOR", sums["Motor"] * 1.004), home) == 0
    assert against(("Motor", sums["Motor"] * 1.006), home) == 1
    assert against(("Motor", sums["Motor"]), home, ("Marine", 12.5)) == 1
    assert against(home, ("Motors", sums["Motor"])) == 2
    thousands = [(line, amount / 1000) for line, amount in sums.items()]
    assert (against(*thousands), against(*thousands, scale=1000)) == (2, 0)


def test_a_count_against_last_years_file_and_against_itself(tmp_path):
    as_csv(tmp_path / "now", sound(60))
    as_csv(tmp_path / "then", sound(50))

    def status(other, tolerance):
        check = {"against": {"file": str(tmp_path / other)}, "tolerance": tolerance}
        keys = {"kind": "data_quality", "data": str(tmp_path / "now"), "checks": [check]}
        with holding() as raised:
            return three_steps(keys)[0].status, [caveat.name for caveat in raised]

    assert [status("then", 0.2), status("then", 0.19)] == [("green", []), ("red", [])]
    assert status("now", 0)[1] == ["same_file"]


@given(st.lists(st.sampled_from(["7", "007", "7.0", "8", "A1", "a1 ", "B", "9"]), min_size=3))
def test_repeated_keys_are_those_of_a_plain_count(tmp_path_factory, ids):
    path = tmp_path_factory.mktemp("keys") / "file.csv"
    as_csv(path, [[key, *row[1:]] for key, row in zip(ids, sound(len(ids)), strict=True)])
    plain = [str(int(float(key))) if key[0].isdigit() else key.strip().lower() for key in ids]
    expected = sum(plain.count(key) > 1 for key in plain)
    assert checked(path, [{"unique": "PolicyID"}])[0].checks[0].failed == expected


def test_nothing_published_holds_another_column_and_the_list_is_whole(tmp_path, shared_kernels):
    rows = faulty() + [[f"=X{i}", "Secret", "Boat", 77_777.5, None] for i in range(30)]
    as_csv(tmp_path / "policies.csv", rows)
    keys = {"kind": "data_quality", "data": {"file": "policies.csv", "key": "PolicyID"}}
    spec = {"title": "Data", "folder": str(tmp_path), "analyses": [keys | {"checks": CHECKS}]}
    run = rv.run(spec, out=tmp_path / "run", formats="html", renderer="embedded")
    for path in (
        path for path in run.folder.rglob("*") if path.suffix in (".qmd", ".json", ".ipynb", ".csv")
    ):
        text = path.read_text("utf-8")
        assert not any(
            secret in text for secret in ("Secret", "Boat", "77777", "77,777", "unknown")
        )
    assert "row 11 (P9)" in (run.folder / "report.qmd").read_text("utf-8").replace(
        "\\", ""
    ).casefold().replace("p9", "P9")
    listed = pl.read_csv(run.folder / "files" / "data_quality" / "failing-rows.csv")
    assert listed.columns == ["Row", "Key", "Checks failed"]
    assert (listed.height, listed["Key"][-1]) == (sum(FAILED) + 30, "'=X29")
    site = rv.publish(run.folder, to=tmp_path / "site").parent
    assert not [*site.rglob("*.csv")]
    assert (
        json.loads((run.folder / "results.json").read_text("utf-8"))["analyses"]["data_quality"][
            "status"
        ]
        == "red"
    )


@pytest.mark.parametrize(
    ("check", "words"),
    [
        ({"unique": "Policy"}, "no column 'Policy'"),
        ({"column": "SumInsured", "between": [5, 1]}, "the lower one first"),
        ({"complete": "Line", "unique": "Line"}, "exactly one of"),
        ({"allowed": ["Motor"]}, "needs a 'column'"),
    ],
)
def test_a_wrong_check_is_refused_without_a_word_of_the_data(tmp_path, check, words):
    as_csv(tmp_path / "file", sound())
    with pytest.raises(ValueError, match=words) as refused:
        checked(tmp_path / "file", [check])
    assert "Secret" not in str(refused.value)


def test_a_range_in_another_unit_is_named(tmp_path):
    as_csv(tmp_path / "file", sound())
    result, _ = checked(tmp_path / "file", [{"column": "SumInsured", "between": [0, 5e7]}])
    assert [caveat.name for caveat in result.warnings] == ["wide_range"]
    assert np.array_equal(
        [*result.dimensions.values()], ["green", "not_evaluated", "not_evaluated"]
    )


def test_two_comparisons_of_one_total_are_told_apart(tmp_path):
    for name, amount in {"now": 100, "ledger": 100, "last_year": 90}.items():
        (tmp_path / f"{name}.csv").write_text(f"PolicyID,Sum\n{name},{amount}\n")
    checks = [
        {"column": "Sum", "against": str(tmp_path / f"{name}.csv"), "tolerance": tolerance}
        for name, tolerance in (("ledger", 0.01), ("last_year", 0.2))
    ]
    result, _ = checked(tmp_path / "now.csv", checks)
    assert [one.name.split()[-1] for one in result.checks] == ["ledger.csv", "last_year.csv"]
    analysis = DataQuality(kind="data_quality", data="now.csv", checks=checks)
    assert [*analysis.criterion_keys({}).values()] == [0.01, 0.2]
