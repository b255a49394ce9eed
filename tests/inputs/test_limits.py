"""Past a limit, input is refused quickly: each case runs under a cap on memory and CPU time."""

import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import polars as pl
import pytest

from riskval.errors import InputError
from riskval.inputs import limits

# Resident memory is checked rather than address space, of which Polars' threads reserve plenty.
CAPPED = """
import os, sys, threading, time
import psutil
from riskval.errors import InputError
from riskval.inputs import Source, load_yaml, read_table

def watch():
    while psutil.Process().memory_info().rss < 500 * 2**20:
        time.sleep(0.01)
    os._exit(9)

threading.Thread(target=watch, daemon=True).start()
try:
    if sys.argv[1].endswith(".yml"):
        load_yaml(sys.argv[1])
    else:
        read_table(Source(file=sys.argv[1]), ".", numbers=["x"])
except InputError as error:
    print(error)
assert time.process_time() < 20
"""


def write_bytes(content):
    return lambda path: path.write_bytes(content())


def sheet_with(*chunks):
    def write(path):
        plain = io.BytesIO()
        openpyxl.Workbook().save(plain)
        with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path, "w", 8, True, 1) as target:
            for name in source.namelist():
                with target.open(name, "w") as part:
                    for chunk in chunks if name.endswith("sheet1.xml") else [source.read(name)]:
                        part.write(chunk)

    return write


def many_rows_npy(path):
    with path.open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        np.lib.format.write_array_header_1_0(file, header)


def many_rows_parquet(path):
    part = pl.LazyFrame({"x": pl.repeat(None, limits.ROWS // 100 + 1, dtype=pl.Int8, eager=True)})
    pl.concat([part] * 100).sink_parquet(path, statistics=False)


def laughs(first):
    lines = [f"a0: &a0 {first}"]
    lines += [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]" for i in range(1, 12)]
    return "\n".join(lines).encode()


SHEET = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>'
END = b"</sheetData></worksheet>"
HEAD = b'<row><c t="inlineStr"><is><t>x</t></is></c></row>'
FAR = b'<row r="%d"><c><v>1</v></c><c r="XFD%d"><v>1</v></c></row>'
ENTITIES = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(10)).encode()
CASES = {
    "rows.gz": (
        write_bytes(lambda: gzip.compress(b"1\n" * 2**22) * 5000),
        "more than 100,000,000 rows",
    ),
    "size.gz": (
        write_bytes(lambda: gzip.compress(b"1" * 2**24) * 50),
        "unpacks to more than 128 MB",
    ),
    "line.csv": (
        write_bytes(lambda: b"x\n" + b"1" * 2**25),
        "row 2: the line is longer than 16 MB",
    ),
    "columns.csv": (write_bytes(lambda: b"x," * 10**6 + b"\n1\n"), "more than 200,000 columns"),
    "size.xlsx": (sheet_with(SHEET, *[b" " * 2**24] * 20, END), "unpacks to more than"),
    "rows.xlsx": (sheet_with(SHEET, b'<row r="2000000000"/>', END), "more rows than Excel"),
    "far.xlsx": (
        sheet_with(SHEET, HEAD, *(FAR % (n, n) for n in range(2, 10**4)), END),
        "unpacks to more than 128 MB",
    ),
    "entities.xlsx": (
        sheet_with(b'<!DOCTYPE a [<!ENTITY e0 "ha">', ENTITIES, b"]>", SHEET, b"&e10;", END),
        "damaged",
    ),
    "rows.npy": (many_rows_npy, "more than 100,000,000 rows"),
    "rows.parquet": (many_rows_parquet, "more than 100,000,000 rows"),
    "size.yml": (write_bytes(lambda: b"a: " + b"x" * 2**20), "larger than 1 MB"),
    "aliases.yml": (write_bytes(lambda: laughs("x")), "aliases written out"),
    "text.yml": (write_bytes(lambda: laughs("x" * 500_000)), "aliases written out"),
    "depth.yml": (write_bytes(lambda: b"[" * 500_000), "nested over 50 deep"),
}


@pytest.mark.parametrize("name", CASES)
def test_refused_under_a_cap(tmp_path, name):
    write, message = CASES[name]
    write(tmp_path / name)
    command = [sys.executable, "-c", CAPPED, str(tmp_path / name)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert message in done.stdout


@pytest.mark.parametrize("content", ["x\n" + "1\n" * 6, [["x"], *[[1]] * 6]])
def test_the_limit_on_rows_is_exact(column, monkeypatch, content):
    monkeypatch.setattr(limits, "ROWS", 6)
    assert column(content) == [1] * 6
    monkeypatch.setattr(limits, "ROWS", 5)
    with pytest.raises(InputError, match="more than 5 rows"):
        column(content if isinstance(content, str) else "x\r" + "1\r" * 6)
