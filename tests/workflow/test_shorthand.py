"""Defaults, patterns, bare figures, tables of findings and of correlations, and typed numbers."""

import datetime

import numpy as np
import openpyxl
import pytest

import riskval as rv
from tests.every_kind import example, three_steps

DEFAULTS = {"values": "own_funds", "column": "own_funds", "current": 900, "key": "scenario"}
CHANGE = {"kind": "scr_change", "before": "before.csv", "after": "after.csv", "threshold": "5%"}
REVIEW = {"id": "data", "kind": "review", "question": "Complete?", "conclusion": "Yes."}


def analyses(project, *given, **top):
    return rv.check(project.spec(*given, **top)).spec.analyses


def test_defaults_give_the_spec_that_spells_them_out(project):
    short = analyses(project, CHANGE | {"id": "equity"}, REVIEW, defaults=DEFAULTS)
    assert short == analyses(project, project.change(), REVIEW)


def test_a_key_of_ones_own_or_null_takes_no_default(project):
    own = CHANGE | {"key": None, "after": {"file": "after.csv", "current": 901}, "paired": False}
    [found] = analyses(project, own, defaults=DEFAULTS)
    assert (found.key, found.before.current, found.after.current) == (None, 900, 901)


def test_a_default_that_nothing_takes_is_refused(project):
    with pytest.raises(rv.InputError, match=r"takes 'colum' of 'defaults'\. Did you mean 'column'"):
        analyses(project, project.change(), defaults={"colum": "x"})


def test_a_pattern_gives_the_files_in_natural_order(project):
    for number in (10, 2, 1):
        losses = np.random.default_rng(number).normal(0, 100, 8000)
        project.table(f"seed{number}.csv", losses, np.arange(8000))
    [found] = analyses(project, {"kind": "stability", "runs": "seed*.csv"}, defaults=DEFAULTS)
    assert [run.file for run in found.runs] == ["seed1.csv", "seed2.csv", "seed10.csv"]
    shifts = {"kind": "sensitivity", "base": "before.csv", "runs": ["aft*.csv"]}
    assert analyses(project, shifts, defaults=DEFAULTS)[0].runs[0].description == "after"
    with pytest.raises(rv.InputError, match=r"No file matches the pattern 'run\*\.csv'"):
        analyses(project, {"kind": "stability", "runs": "run*.csv"}, defaults=DEFAULTS)


def test_a_log_of_bare_figures_needs_no_file():
    runs = [
        {"scr": 1400, "date": "2026-01-01", "description": "Approved"},
        {"scr": 1600, "date": "2026-06-01", "description": "New book", "cause": "exposure"},
        {"scr": 1632, "date": "2026-09-01", "description": "New copula"},
    ]
    result, section = three_steps({"kind": "change_log", "threshold": "5%", "runs": runs})
    assert (result.lead.net_change, section.finding.verdict) == (pytest.approx(0.02), "Unconfirmed")
    assert "+EUR\xa0200 came from the exposure" in section.finding.conclusion
    assert "Not tested" in section.blocks[0][2].rows[1]


def test_a_notebooks_number_may_be_typed_as_people_do(project):
    own = project.own("x", defaults="x = 0.1\ny = 3\nz = 'a'", parameters={"x": "5%", "z": "5%"})
    assert rv.check(project.spec(own)).steps[0].parameters == {"x": 0.05, "z": "5%"}
    with pytest.raises(rv.InputError, match="parameter 'y' is 5%, but its default of 3"):
        rv.check(project.spec(own | {"parameters": {"y": "5%"}}))


def correlations(tmp_path, text, **source):
    (tmp_path / "m.csv").write_text(text)
    keys = {"categories": ["equity", "credit", "reserves"], "expected": {"file": "m.csv"} | source}
    result = three_steps(example("dependence") | keys, tmp_path)[0]
    return [one.expected for one in result.expectations]


@pytest.mark.parametrize(
    "text",
    [
        ",equity,credit,reserves\nequity,1,0.5,0.25\ncredit,0.5,1,0\nreserves,0.25,0,1",
        "Risk;Reserves;Credit;Equity\nReserves;1;;\nCredit;0;1;\nEquity;0,25;0,5;1",
        "Matrix\n\n,equity,credit,reserves\nequity,100,50,25\ncredit,,100,0\nreserves,,,100",
        ",equity,credit,reserves\nequity,100%,50%,25%\ncredit,50%,100%,0%\nreserves,25%,0%,100%",
    ],
)
def test_a_matrix_of_correlations(tmp_path, text):
    assert correlations(tmp_path, text) == [0.5, 0.25, 0]


def test_a_copulas_matrix_is_converted_and_a_lopsided_one_refused(tmp_path):
    text = ",equity,credit,reserves\nequity,1,0.5,0\ncredit,0.5,1,0\nreserves,0,0,1"
    assert correlations(tmp_path, text, correlation="gaussian")[0] == 0.4826
    with pytest.raises(rv.InputError, match=r"'equity' and 'credit' both 0\.4 and 0\.5"):
        correlations(tmp_path, text.replace("credit,0.5", "credit,0.4"))


HEADER = ["Ref.", "Finding", "Risk rating", "Action Owner", "Due date", "Status", "SCR impact (m)"]


def test_findings_come_from_the_teams_workbook(project):
    book = openpyxl.Workbook()
    for row in (
        ["Findings log"],
        [],
        HEADER,
        [
            7,
            "Total loss of data",
            "1 - High",
            "CRO",
            datetime.date(2027, 3, 1),
            "In progress",
            12.5,
        ],
        [8, "Note: manual steps", "low", "Actuary", None, "Done", None],
        [],
        ["Source: the team"],
    ):
        book.active.append(row)
    book.save(project.folder / "f.xlsx")
    plan = rv.check(project.spec(REVIEW, findings={"file": "f.xlsx"}))
    assert [
        (f.id, f.severity, f.due, f.closed, f.scr_impact) for f in plan.lists.items["findings"]
    ] == [
        ("7", "high", datetime.date(2027, 3, 1), False, 12.5),
        ("8", "low", None, True, None),
    ]
    assert "f.xlsx" in plan.inputs


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,B,High,CRO,,Open,", "2 findings have the id '1'"),
        ("2,B,2,CRO,,Open,", "row 3: column 'Risk rating' has '2', whose meaning is not clear"),
        ("2,B,High,CRO,,Accepted,", "row 3: column 'Status' has 'Accepted'"),
        ("2,B,High,,,Open,", "row 3: column 'Action Owner' is blank"),
        ("2,B,High,CRO,Q3,Open,", "row 3: column 'Due date' has 'Q3', which is not a date"),
    ],
)
def test_a_faulty_finding_is_named_with_its_place(project, row, message):
    (project.folder / "f.csv").write_text(
        f"{','.join(HEADER)}\n1,A,Low,CRO,2027-01-31,Open,\n{row}"
    )
    with pytest.raises(rv.InputError, match=message):
        rv.check(project.spec(REVIEW, findings="f.csv"))


def test_a_first_finding_without_figures_is_no_part_of_the_header(project):
    rows = ["Due,Title,Rating,Owner,SCR impact", "TBD,A,High,CRO,", *3 * ["2027-01-31,B,Low,CRO,5"]]
    (project.folder / "f.csv").write_text("\n".join(rows))
    assert len(rv.check(project.spec(REVIEW, findings="f.csv")).lists.items["findings"]) == 4


def test_other_headers_are_named_in_the_spec(project):
    (project.folder / "f.csv").write_text("Feststellung;Rating;Owner\nA;High;CRO\n")
    with pytest.raises(rv.InputError, match="no column for the title"):
        rv.check(project.spec(REVIEW, findings="f.csv"))
    findings = {"file": "f.csv", "columns": {"title": "Feststellung"}}
    assert rv.check(project.spec(REVIEW, findings=findings)).lists.items["findings"][0].title == "A"
