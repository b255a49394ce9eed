"""The team's table of findings loses no bad news."""

import datetime

import pytest

import riskval as rv
from riskval.spec.findings import FindingsFile

TODAY = datetime.date(2026, 12, 31)


@pytest.fixture
def read(tmp_path):
    def read(header, *rows, **keys):
        lines = [
            f"Finding,Priority,Owner,{header}",
            *(f"F{n},High,CRO,{r}" for n, r in enumerate(rows)),
        ]
        (tmp_path / "f.csv").write_text("\n".join(lines) + "\n")
        return FindingsFile(file="f.csv", **keys).read(tmp_path, TODAY)

    return read


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("Due date,Revised due date", {}),
        ("Original due date,Due date", {}),
        ("Due date,Neuer Termin", {"columns": {"due": "Neuer Termin"}}),
        ("Frist,Neu", {"columns": {"due": "Frist", "revised_due": "Neu"}}),
    ],
)
def test_a_blank_revised_date_falls_back_to_the_original(read, header, keys):
    kept, moved = read(header, "2026-03-31,", "2026-03-31,2027-06-30", **keys)
    assert [str(day) for day in (kept.due, moved.due, moved.first_due)] == [
        "2026-03-31", "2027-06-30", "2026-03-31",
    ]  # fmt: skip


def test_of_three_dates_the_latest_that_was_set_stands(read):
    [one] = read("Original due date,Due date,Revised due date", "2025-06-30,2026-03-31,")
    assert (str(one.first_due), str(one.due)) == ("2025-06-30", "2026-03-31")


def test_a_closure_that_is_still_to_come_closes_nothing(read):
    found = read(
        "Due date,Closure date",
        *(f"2026-03-31,{x}" for x in ("2027-06-30", "2026-12-31", "yes", "")),
    )
    assert [one.closed for one in found] == [False, True, True, False]


def test_nor_does_it_in_a_report_without_a_date(tmp_path):
    rows = "A,High,CRO,2020-01-31,2020-02-29\nB,High,CRO,2020-01-31,2199-12-31\n"
    (tmp_path / "f.csv").write_text(f"Finding,Priority,Owner,Due date,Closure date\n{rows}")
    assert [one.closed for one in FindingsFile(file="f.csv").read(tmp_path)] == [True, False]


def test_dates_that_were_not_recognised_stop_the_run(read):
    with pytest.raises(rv.InputError, match=r"dates under 'Frist'.*'columns: {due: Frist}'"):
        read("Frist", "31.03.2026")
    with pytest.raises(rv.InputError, match="dates under 'Frist'"):
        read("Due date,Frist", ",31.03.2026")
    assert read("Frist", "31.03.2026", columns={"due": "none"})[0].due is None
    assert read("Due date,Updated", "2026-03-31,2026-11-30")[0].due == datetime.date(2026, 3, 31)
