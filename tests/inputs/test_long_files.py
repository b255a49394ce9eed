"""A long file's numbers are parsed without their text, and must come out as they would with it."""

import warnings

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from riskval.errors import InputError
from riskval.inputs.files import streams
from riskval.inputs.tables import column_builder, reader

ODD = [
    "",
    "N/A",
    "1e3",
    " 7.5",
    '"2.5"',
    "inf",
    "nan",
    "1,5",
    "(3.5)",
    "5%",
    "1_0",
    "+.5",
    "x",
    "7",
]
FEET = ["", "Total{0}{1}{0}1", "{0}{1}{0}", "\nSource: the model", "{0}{0}", "999{0}1.5"]


def outcome(read, text, options):
    with warnings.catch_warnings(record=True, action="always") as raised:
        try:
            table = read(text, numbers=["x", "y"], keys=["id"], **options)
        except InputError as error:
            return str(error)
    columns = [column.tolist() for column in (*table.numbers.values(), table.keys["id"])]
    # The garbage collector can warn, at any moment, of what another test left open.
    told = [str(one.message) for one in raised if one.category is not ResourceWarning]
    return columns, table.reading, told


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(
    separator=st.sampled_from(",;\t"),
    odd=st.dictionaries(st.integers(0, 299), st.sampled_from(ODD), max_size=2),
    foot=st.sampled_from(FEET),
    options=st.sampled_from([{}, {"missing": "skip"}, {"last_row": 200}, {"skip_rows": [150]}]),
)
def test_the_quick_way_gives_what_the_text_gives(read, monkeypatch, separator, odd, foot, options):
    values = [n * 37 % 101 + 0.25 for n in range(300)]
    rows = [f"{n}{separator}{odd.get(n, x)}{separator}{-x}" for n, x in enumerate(values)]
    last = foot.format(separator, sum(values))
    text = "\n".join([separator.join(["id", "x", "y"]), *rows, last]) + "\n"
    with monkeypatch.context() as patch:
        patch.setattr(streams, "PIECE_BYTES", 700)
        quick = outcome(read, text, options)
        patch.setattr(reader, "_pointed", lambda *_: frozenset())
        assert quick == outcome(read, text, options)


@pytest.mark.parametrize(("cell", "quick"), [("1.25", True), ("1.250", False), ("1,25", False)])
def test_it_is_taken_only_where_the_first_rows_prove_a_decimal_point(
    read, monkeypatch, cell, quick
):
    taken, whole = [], column_builder.ColumnBuilder.whole
    monkeypatch.setattr(streams, "PIECE_BYTES", 700)
    monkeypatch.setattr(
        column_builder.ColumnBuilder, "whole", lambda s: taken.append(whole(s)) or taken[-1]
    )
    text = "id;x\n" + "".join(f"{n};{cell}\n" for n in range(400)) + "400;0.5\n" * ("," not in cell)
    assert read(text, numbers=["x"]).numbers["x"][300] == 1.25
    assert (taken[0][1] is not None) == quick
