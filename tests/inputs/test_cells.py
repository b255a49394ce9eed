"""An amount of a spec may be one cell of the firm's own table."""

import openpyxl
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

import riskval as rv
from riskval.inputs.amounts import WITH_CELLS, Amount, PositiveAmount, reading_cells
from riskval.inputs.tables.cell import Cell, read_cell

TEMPLATE = [
    ["Own funds at 31.12.2026"],
    ["EUR thousand"],
    [],
    [None, None, "Group", "Life"],
    [None, None, "C0010", "C0020"],
    ["Basic own funds", "R0290", 1300000.5, 620000],
    ["Eligible own funds", "R0540", 1250000, 540000],
    ["Total", "R0600", 2550000.5, 1160000],
]


def read(folder, content, **keys):
    if isinstance(content, str):
        (folder / (name := "table.csv")).write_text(content, "utf-8")
    else:
        book, name = openpyxl.Workbook(), "table.xlsx"
        for row in content:
            book.active.append(row)
        book.save(folder / name)
    return read_cell(Cell(file=name, **keys), folder)[0]


@pytest.mark.parametrize(
    ("row", "column", "amount"),
    [
        ("Eligible own funds", "Group", 1250),
        ("eligible  OWN funds", "life", 540),
        ("R0290", "C0010", 1300.0005),
        ("Total", "Life", 1160),
    ],
)
def test_a_cell_of_a_template_is_found_by_label_or_code(tmp_path, row, column, amount):
    assert read(tmp_path, TEMPLATE, row=row, column=column, scale=0.001) == amount


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("Own funds,1250\nSCR,500\n", {}),
        ("Item;Amount\nOwn funds:;1.250,0\nSCR;500,5\n", {}),
        ("Item;Amount\nOwn funds;1.250\nSCR;500,5\n", {}),
        ("Item,2026,2025\nOwn funds,1250,1100\n", {"column": "2026"}),
        ([["Item", 2025, 2026], ["Own funds", 1100, 1250]], {"column": "2026"}),
        ("Item;31.12.2026;31.12.2025\nOwn funds;1250;1100\n", {"column": "2026-12-31"}),
        ("Own funds\n\nItem,Amount\nOwn funds,1250\n", {}),
        ("Year,Item,Sum\n2025,Own funds,1100\n2026,Own funds,1250\n", {"filter": {"Year": 2026}}),
    ],
)
def test_tables_as_people_keep_them(tmp_path, content, keys):
    assert read(tmp_path, content, row="Own funds", **keys) == 1250


def test_a_parquet_file_has_its_headers_apart(tmp_path):
    pl.DataFrame({"Item": ["SCR", "Own funds"], "A": [1.0, 2.0], "B": [3, 4]}).write_parquet(
        tmp_path / "t.parquet"
    )
    assert read_cell(Cell(file="t.parquet", row="Own funds", column="B"), tmp_path)[0] == 4


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        ("Item,Sum\nOwn fund,1\n", {}, "no row 'Own funds'. Did you mean 'Own fund'"),
        ("Item,2026,2025\nOwn funds,1250,1100\n", {}, "several columns of amounts"),
        ("Item,2026,2025\nOwn funds,,1100\nSCR,5,4\n", {}, "several columns of amounts"),
        ("Item,2026,2025\nOwn funds,,1100\n", {"column": "2026"}, "row 2: column '2026' is blank"),
        ("Item,2025,2024\nOwn funds,1250,1100\n", {"column": "2026"}, "no column '2026'"),
        ("Item,Sum\nOwn funds,1\nOwn funds,2\n", {}, "in the rows 2 and 3"),
        ("Item,A,A\nOwn funds,1,2\n", {"column": "A"}, "2 columns are called 'A'"),
        (",Group,\n,2025,2026\nOwn funds,1,2\n", {"column": "Group"}, "seems to span"),
        ("Item;Sum\nOwn funds;1.250\n", {}, "decimal"),
        ("Item,Sum\nOwn funds,250%\n", {"column": "Sum"}, "is a percentage"),
        ([["Item", "Sum"], ["Own funds", "=1+2"]], {}, "formula with no stored value"),
    ],
)
def test_what_could_be_another_cell_is_refused(tmp_path, content, keys, cause):
    with pytest.raises(rv.InputError, match=cause):
        read(tmp_path, content, row="Own funds", **keys)


@given(
    st.permutations(range(4)),
    st.permutations(range(3)),
    st.sampled_from([",", ";", "\t"]),
    st.integers(0, 3),
)
def test_the_order_of_rows_and_columns_does_not_matter(
    tmp_path_factory, rows, columns, sep, titles
):
    lines = [f"Title {n}{sep * 3}" for n in "abc"[:titles]]
    lines += [sep.join(["Item", *(f"Entity {'ABC'[c]}" for c in columns)])]
    lines += [sep.join([f"Row {'wxyz'[r]}", *(f"{100 * r + c}.5" for c in columns)]) for r in rows]
    folder = tmp_path_factory.mktemp("cell")
    assert read(folder, "\n".join(lines) + "\n", row="Row y", column="Entity B") == 201.5


def test_an_amount_is_a_number_that_remembers_its_cell(tmp_path):
    (tmp_path / "t.csv").write_text("Own funds,1250\nTax,-45\n")
    adapter, cell = TypeAdapter(Amount), {"file": "t.csv", "row": "Own funds"}
    with reading_cells(tmp_path):
        amount = adapter.validate_python(cell | {"found": 7})
        with pytest.raises(ValidationError, match="greater than 0"):
            TypeAdapter(PositiveAmount).validate_python(cell | {"row": "Tax"})
    assert amount == adapter.dump_python(amount) == 1250
    stored = adapter.dump_python(amount, context=WITH_CELLS)
    assert stored == cell | {"found": 1250}
    # A run folder's spec opens where the file has gone.
    (tmp_path / "t.csv").unlink()
    assert adapter.validate_python(stored) == 1250
