import datetime
import decimal
import gzip
import hashlib
import io
import os
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import polars as pl
import pytest

from riskval import examples
from riskval.errors import InputError, RiskvalWarning
from riskval.inputs import Reading, Source, digest, read_table, recording, resolve
from riskval.inputs.tables import reader


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def edited(content, *changes):
    """The workbook with replacements made in its XML, as other programs would have written it."""
    source, buffer = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    parts = {name: source.read(name).replace(b" />", b"/>") for name in source.namelist()}
    parts = {name: part.replace(b"<v></v>", b"<v/>") for name, part in parts.items()}
    for old, new in changes:
        assert any(old in part for part in parts.values())
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    with zipfile.ZipFile(buffer, "w") as target:
        for name, part in parts.items():
            target.writestr(name, part)
    return buffer.getvalue()


def saved(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def parquet(**columns):
    buffer = io.BytesIO()
    pl.DataFrame(columns).write_parquet(buffer)
    return buffer.getvalue()


def test_a_sheet_with_true_numbers_and_text(read):
    day = datetime.datetime(2026, 1, 2, 15, 30)
    rows = [["Title"], [], [None, "id", "when", "x"], [None, 1.0, day, 1.234]]
    rows += [[None, "2", "2026-01-03", "1.234,5"], [None, 3, 46026, 1e-7], ["Total", None, None, 9]]
    table = read(rows, numbers=["x"], keys=["id"], dates=["when"])
    assert table.numbers["x"].tolist() == [1.234, 1234.5, 1e-7]
    assert table.keys["id"].tolist() == [1, 2, 3]
    assert table.dates["when"].tolist() == [datetime.date(2026, 1, d) for d in (2, 3, 4)]
    assert table.place(1) == "data.xlsx, sheet 'Data', row 5"


def test_true_numbers_do_not_settle_text(column):
    with pytest.raises(InputError, match="could be"):
        column([["x"], [1.5], ["1,234"]])


def test_true_fractions_as_keys_are_not_thousands(read):
    assert read([["id"], [999], [1.234]], keys=["id"]).keys["id"].tolist() == ["999", "1.234"]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#DIV/0!", "has '#DIV/0!'"),
        (None, "is blank"),
        ("=1+1", "has a formula with no stored value"),
        (True, "has 'TRUE'"),
        (datetime.date(2026, 5, 1), "has '2026-05-01'"),
    ],
)
def test_bad_cells_name_sheet_row_and_value(column, cell, message):
    with pytest.raises(InputError, match=f"data.xlsx, sheet 'Data', row 3: column 'x' {message}"):
        column([["id", "x"], [1, 1.5], [2, cell], [3, 2.5]])


def test_a_row_of_nothing_but_uncalculated_formulas_is_not_empty(column):
    with pytest.raises(InputError, match=r"row 3.*no stored value"):
        column([["id", "x"], [1, 1.5], ["=A2+1", "=B2*2"], [3, 2.5]])


def test_an_uncalculated_total_says_so(column):
    with pytest.raises(InputError, match=r"row 4.*no stored value"):
        column([["id", "x"], [1, 1.5], [2, 2.5], [None, "=SUM(B2:B3)"]])


def test_formulas_give_their_stored_values(column):
    book = workbook(Data=[["x"], [1.5], ["=A2*2"]])
    assert column(edited(book, (b"<v/>", b"<v>3</v>"))) == [1.5, 3]
    zero = edited(book, (b"<v/>", b"<v>0</v>"))
    with pytest.raises(InputError, match="no stored value"):
        column(zero)
    assert column(edited(zero, (b'fullCalcOnLoad="1"', b""))) == [1.5, 0]


def test_a_wrong_extent_cuts_nothing_off(column):
    book = workbook(Data=[["x"], [1.5], [2.5], [7]])
    assert column(edited(book, (b'ref="A1:A4"', b'ref="A1:A2"'))) == [1.5, 2.5, 7]


def test_a_full_sheet_warns(column):
    book = edited(
        workbook(Data=[["id", "x"], [1, 1.5]]),
        *[(b'r="%s2"' % c, b'r="%s1048576"' % c) for c in (b"", b"A", b"B")],
    )
    with pytest.warns(RiskvalWarning, match="ends at row 1,048,576"):
        assert column(book) == [1.5]


def test_choice_of_sheet(column):
    data = [["x"], [1.5], [2.5]]
    assert column(workbook(Notes=[["Read me"], ["x is in EUR"]], Run=data, Empty=[])) == [1.5, 2.5]
    both = workbook(Before=data, After=[["x"], [7]])
    assert column(both, sheet="after") == [7]
    with pytest.raises(InputError, match=r"'Before' and 'After'.*Set 'sheet'"):
        column(both)
    with pytest.raises(InputError, match="Did you mean 'After'"):
        column(both, sheet="Aftr")


def test_parquet(read):
    content = parquet(
        id=[2**62 + 1, 2**62 + 2],
        when=[datetime.datetime(2026, 1, 2, 3), datetime.datetime(2026, 1, 3)],
        x=[decimal.Decimal("1.234"), decimal.Decimal("2.345")],
        y=["1,5", "2,5"],
        unused=[[1], [2]],
    )
    table = read(content, numbers=["x", "y"], keys=["id"], dates=["when"])
    assert [v.tolist() for v in table.numbers.values()] == [[1.234, 2.345], [1.5, 2.5]]
    assert table.keys["id"].tolist() == [2**62 + 1, 2**62 + 2]
    assert table.dates["when"][1] == np.datetime64("2026-01-03")


@pytest.mark.parametrize("bad", [None, float("nan"), float("inf")])
def test_parquet_gaps_are_errors(column, bad):
    with pytest.raises(InputError, match="row 2: column 'x'"):
        column(parquet(x=[1.5, bad, 2.5]))


def test_parquet_total(column, amounts):
    ids = [*map(str, range(len(amounts))), "Total"]
    assert column(parquet(id=ids, x=[*amounts, 1.0])) == amounts


def test_npy(column):
    matrix = np.array([[1, 1.5], [2, 2.5], [3, 7]])
    for vector in (matrix[:, 1], matrix[:, 1:], matrix[:, 1:].T, matrix[:, 1].astype(">f4")):
        assert column(saved(vector), None) == [1.5, 2.5, 7]
    assert column(saved(matrix), "2") == column(saved(matrix.copy("F")), "2") == [1.5, 2.5, 7]
    assert column(saved(np.rec.fromarrays(matrix.T, names="id,x"))) == [1.5, 2.5, 7]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.array([{"a": 1}])), "pickled"),
        (saved(np.ones((2, 2, 2))), "not a table"),
        (saved(np.ones(3, complex)), "not real numbers"),
        (saved(np.ones(3))[:-1], "incomplete"),
        (saved(np.ones(0)), "no rows"),
        (saved(np.array([1, np.nan])), "row 2"),
        (parquet(x=[1.5])[:-3], "damaged Parquet"),
        (workbook(Data=[[1]])[:-30], "damaged"),
        (gzip.compress(b"x\n1\n")[:-3], "damaged or incomplete gzip"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "damaged"),
        (b"<html><table>", "HTML"),
        (b"x\n1\n\0\0\0", "zero bytes"),
        (b"", "is empty"),
        (b"x\n", "no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_files_say_why(column, content, message):
    with pytest.raises(InputError, match=message):
        column(content, None)


@pytest.mark.parametrize(
    "content",
    [b"x\n1\n", gzip.compress(b"x\n1\n"), "x\n1\n".encode("utf-16"), parquet(x=[1])],
    ids=["csv", "gzip", "utf-16", "parquet"],
)
def test_the_digest_is_hashlibs(read, tmp_path, content):
    reading = read(content, numbers=["x"]).reading
    assert reading.sha256 == digest("data.csv", tmp_path) == hashlib.sha256(content).hexdigest()
    assert reading.size == len(content)


@pytest.mark.parametrize("content", [b"x\n1\n", saved(np.ones(2))], ids=["csv", "npy"])
def test_a_file_that_changes_while_read_is_noticed(column, tmp_path, monkeypatch, content):
    def gather(*arguments, original=reader.gather):
        with (tmp_path / "data.csv").open("ab") as file:
            file.write(b"2\n")
        return original(*arguments)

    monkeypatch.setattr(reader, "gather", gather)
    with pytest.raises(InputError, match="changed while it was being read"):
        column(content, None)


def test_a_reading_tells_how_the_file_was_read(tmp_path):
    (tmp_path / "my {é} runs").mkdir()
    content = "Läufe\nid;x\n1;1.234,5\n\n2;-2,5\nSumme;1.232\n".encode("cp1252")
    (tmp_path / "my {é} runs" / "a.csv").write_bytes(content)
    source = Source(file="my {é} runs\\a.csv")
    with recording() as outer, recording() as inner:
        reading = read_table(source, tmp_path, numbers=["x"], keys=["id"]).reading
    read_table(source, tmp_path, numbers=["x"])
    assert outer == inner == [reading] == [Reading.model_validate_json(reading.model_dump_json())]
    assert (reading.name, reading.rows, reading.synthetic) == ("a.csv", 2, False)
    assert resolve(source.file, tmp_path) == tmp_path / "my {é} runs" / "a.csv"
    assert dict(reading.facts()) == {
        "Format": "Delimited text",
        "Encoding": "Windows-1252 (assumed)",
        "Separator": "semicolon",
        "Decimal mark": "comma",
        "Header": "row 2",
        "Rows used": "2",
        "Column 'x'": "from -2.5 to 1,234.5",
        "Column 'id'": "keys from 1 to 2",
        "Rows skipped": "1 row above the table; 1 empty row; row 6 (total, labelled 'Summe')",
    }


def test_synthetic_tables(monkeypatch):
    monkeypatch.setattr(examples, "csv_bytes", {"a/b": b"x\n1.234\n"}.__getitem__)
    table = read_table(Source(file="synthetic:a/b"), ".", numbers=[None])
    assert table.numbers[None].tolist() == [1.234]
    assert table.reading.synthetic
    assert table.reading.sha256 == digest("synthetic:a/b", ".")


def test_missing_files(read, tmp_path):
    (tmp_path / "before.csv").touch()
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match=r"no file .*Did you mean 'before\.csv'"):
        read(None, name="befor.csv")
    with pytest.raises(InputError, match="a folder"):
        read(None, name="folder")
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        with pytest.raises(InputError, match="not a file"):
            read(None, name="pipe")


def test_importing_leaves_heavy_modules_alone():
    code = "import sys, riskval.inputs; sys.exit(bool({'openpyxl', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
