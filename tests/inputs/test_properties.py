"""Hypothesis writes tables in people's forms and reads them back, and feeds in arbitrary bytes."""

import contextlib
import csv
import datetime
import gzip
import io
from decimal import Decimal

import numpy as np
import openpyxl
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from riskval.errors import InputError
from riskval.inputs import ScenarioSource, Source, load_yaml, read_table, typed, validate

pytestmark = pytest.mark.filterwarnings("ignore::riskval.errors.RiskvalWarning")
MANY = settings(max_examples=200)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "data"


def read(path, content, source=None, **columns):
    path.write_bytes(content)
    return read_table(Source(file=path.name, **(source or {})), path.parent, **columns)


@st.composite
def styles(draw, places=(0, 1, 2, 4)):
    """A function that writes a Decimal as some country's spreadsheet would."""
    mark = draw(st.sampled_from(".,"))
    group = draw(st.sampled_from(["", " ", "\u00a0", "'", {".": ",", ",": "."}[mark]]))
    negative = draw(st.sampled_from(["-{}", "−{}", "({})", "{}-"]))
    money = draw(st.sampled_from(["{}", "{}", "€{}", "{} €", "EUR {}", " {} "]))
    digits = draw(st.sampled_from(places))

    def write(value):
        text = f"{abs(value):,.{digits}f}".translate({ord(","): group, ord("."): mark})
        return money.format(negative.format(text) if value < 0 else text)

    return write, digits, mark


def csv_bytes(draw, rows):
    separator, buffer = draw(st.sampled_from(",;\t|")), io.StringIO()
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(buffer, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(rows)
    text = draw(st.sampled_from(["", f"sep={separator}{ending}"])) + buffer.getvalue()
    content = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    return gzip.compress(content) if draw(st.booleans()) else content


def xlsx_bytes(rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


UNITS = st.lists(st.integers(-(10**10), 10**10) | st.integers(-9999, 9999), min_size=1, max_size=15)


@MANY
@given(st.data(), styles(places=(1, 2, 4)), UNITS)
def test_a_table_reads_back_as_written(path, data, style, units):
    draw, (write, digits, _) = data.draw, style
    values = [Decimal(unit).scaleb(-digits) for unit in units]
    start = draw(st.dates(datetime.date(1970, 1, 1), datetime.date(2060, 1, 1))).replace(day=13)
    days = [start + datetime.timedelta(i) for i in range(len(values))]
    form = draw(st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y"]))
    rows = [[f"{i}", day.strftime(form), write(values[i]), "a, b; c"] for i, day in enumerate(days)]
    if draw(st.booleans()):
        rows.insert(draw(st.integers(0, len(rows))), [""] * 4)
    rows.insert(
        0, [draw(st.sampled_from([n, n.upper(), f" {n} "])) for n in ("id", "on", "x", "y")]
    )
    if draw(st.booleans()):
        rows.append([draw(st.sampled_from(["Total", "Summe", ""])), "", write(sum(values)), ""])
    if draw(st.booleans()):
        rows[:0] = [["Run 7, of 31.12.2026"], []]
    if draw(st.booleans()):
        rows = [["", *row, ""] for row in rows]
    content = xlsx_bytes(rows) if draw(st.integers(0, 5)) == 5 else csv_bytes(draw, rows)
    table = read(path, content, numbers=["x"], keys=["id"], dates=["on"])
    assert table.numbers["x"].tolist() == [float(value) for value in values]
    assert table.keys["id"].tolist() == list(range(len(values)))
    assert table.dates["on"].tolist() == days


@MANY
@given(st.data(), styles(places=(0, 3)), UNITS)
def test_three_digits_after_a_mark_are_right_or_refused(path, data, style, units):
    write, digits, mark = style
    values = [Decimal(unit).scaleb(-digits) for unit in units]
    rows = [["id", "x"], *([i, write(value)] for i, value in enumerate(values))]
    content = csv_bytes(data.draw, rows)
    try:
        table = read(path, content, {"total_rows": "none"}, numbers=["x"])
    except InputError as error:
        assert "'decimal: comma'" in str(error)
        table = read(path, content, {"decimal": mark, "total_rows": "none"}, numbers=["x"])
    # Between commas a lone point is a decimal point, as the manual says.
    if mark == "." or dict(table.reading.facts())["Separator"] != "comma":
        assert table.numbers["x"].tolist() == [float(value) for value in values]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=30))
def test_every_float_reads_back_to_the_bit(path, values):
    text = "id,x\n" + "".join(f"{i},{value!r}\n" for i, value in enumerate(values))
    assert (
        read(path, text.encode(), {"total_rows": "none"}, numbers=["x"]).numbers["x"].tolist()
        == values
    )


def _samples():
    array, table = io.BytesIO(), io.BytesIO()
    np.save(array, np.array([1.5, 2.5]))
    pl.DataFrame({"id": [1, 2], "x": [1.5, 2.5]}).write_parquet(table)
    text = b'Title\nid;x;y\n1;"1,5";2026-01-02\n2;(2,5);13/01/2026\nTotal;4\n'
    book = xlsx_bytes([["id", "x"], [1, 1.5]])
    return [
        text,
        text.decode().encode("utf-16"),
        gzip.compress(text, mtime=0),
        book,
        array.getvalue(),
        table.getvalue(),
    ]


@st.composite
def damaged(draw, samples):
    content = bytearray(samples[draw(st.integers(0, len(samples) - 1))])
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, 10**4)) % len(content)
        content[at : at + draw(st.integers(0, 2))] = draw(st.binary(max_size=2))
    return bytes(content)


def soup(pieces):
    return st.lists(st.sampled_from(pieces), max_size=40).map("".join).map(str.encode)


CELLS = [*'\n\n\n,,;;\t" .-()%€x10\r|#\x01', "id", "y", "Total", "1.234", "1e999", "1/2/26", "sep="]
REQUESTS = [
    {"numbers": [None]},
    {"numbers": ["x"], "keys": ["id"]},
    {"dates": ["y"], "texts": ["x"]},
    {"dates": ["1"], "other_numbers": True},
    {"keys": ["1"], "numbers": ["2"]},
]
SOURCES = [
    {},
    {},
    {"header": 2},
    {"header": 0},
    {"separator": " "},
    {"skip_rows": 2, "last_row": 3},
]


@settings(max_examples=600)
@given(
    st.binary(max_size=60) | soup(CELLS) | damaged(_samples()),
    st.sampled_from(REQUESTS),
    st.sampled_from(SOURCES),
)
def test_any_bytes_give_a_table_or_an_input_error(path, content, request_, source):
    with contextlib.suppress(InputError):
        table = read(path, content, source, **request_)
        assert table.rows > 0
        for values in table.numbers.values():
            assert len(values) == table.rows and np.isfinite(values).all()


YAML = [
    *"\n\n  \t:-[]{},'\"\\#|>?%!",
    ": ",
    "- ",
    "&a ",
    "*a",
    "<<: ",
    "file: ",
    "header: ",
    "---",
    "1",
]


@settings(max_examples=400)
@given(st.binary(max_size=60) | soup(YAML))
@example(b"%YAML 1." + b"1" * 5000 + b"\n---\n")
@example(b'file: a\nencoding: "\\0"\nscenarios: 1e300\nfilter: [a]\n')
def test_any_bytes_give_a_spec_or_an_input_error(path, content):
    path.write_bytes(content)
    with contextlib.suppress(InputError):
        document = load_yaml(path)
        typed(document.data)
        assert validate(ScenarioSource, document.data, where="spec", document=document).file
