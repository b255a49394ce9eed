"""xlsx, xlsb, xls and ods give the same table, and none turns an error into a blank."""

import datetime
import io
import struct
import zipfile
from xml.sax.saxutils import escape

import pytest
import xlwt

from riskval.errors import InputError, RiskvalWarning
from riskval.inputs.formats.workbooks.book import Book
from tests.inputs.test_formats import edited, workbook

CODES = {"#DIV/0!": 7, "#N/A": 42}
OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(parts):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return out.getvalue()


def xlsx(rows, hidden=None):
    book = workbook(Data=rows)
    return (
        edited(book, (b'<row r="%d"' % hidden, b'<row r="%d" hidden="1"' % hidden))
        if hidden
        else book
    )


def xlsb(rows, hidden=None, manual=False):
    """The records of MS-XLSB that a table needs. With `manual`, each number is a formula."""

    def record(kind, body=b""):
        head = [kind & 127 | 128, kind >> 7] if kind > 127 else [kind]
        return bytes([*head, len(body)]) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows), 0, 9)) + record(145)
    for down, row in enumerate(rows):
        sheet += record(0, struct.pack("<IIHBBBI", down, 0, 0, 0, 16 * (down + 1 == hidden), 0, 0))
        for across, cell in enumerate(row):
            at = struct.pack("<II", across, 0)
            if cell in CODES:
                sheet += record(11, at + bytes([CODES[cell]]) + bytes(10))
            elif isinstance(cell, str):
                sheet += record(6, at + text(cell))
            elif cell is not None:
                sheet += record(
                    9 if manual else 5, at + struct.pack("<d", cell) + bytes(10 * manual)
                )
    calculation = struct.pack("<IIIdIH", 0, not manual, 100, 0.001, 1, 0x4A if manual else 0x6A)
    book = (
        record(131)
        + record(143)
        + record(156, struct.pack("<II", 0, 1) + text("r1") + text("Data"))
    )
    link = f'<Relationship Id="r1" Type="{OFFICE}/worksheet" Target="worksheets/sheet1.bin"/>'
    main = f'<Relationship Id="r1" Type="{OFFICE}/officeDocument" Target="xl/workbook.bin"/>'
    return zipped(
        {
            "_rels/.rels": f"<Relationships>{main}</Relationships>",
            "xl/workbook.bin": book + record(144) + record(157, calculation) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )


def xls(rows, hidden=None, merge=None):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for down, row in enumerate(rows):
        sheet.row(down).hidden = down + 1 == hidden
        for across, cell in enumerate(row):
            if cell in CODES:
                sheet.row(down).set_cell_error(across, CODES[cell])
            elif cell is not None:
                sheet.write(down, across, cell)
    if merge:
        sheet.merge(*merge)
    book.save(out)
    return out.getvalue()


def ods(rows, hidden=None, last=""):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        kind += '" office:string-value="" calcext:value-type="error' * (value in CODES)
        shown = f"<text:p>{escape(str(value))}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{shown}</table:table-cell>'

    marks = {hidden: ' table:visibility="collapse"'}
    body = "".join(
        f"<table:table-row{marks.get(number, '')}>{''.join(map(cell, row))}</table:table-row>"
        for number, row in enumerate(rows, 1)
    )
    sheet = f'<table:table table:name="Data">{body}{last}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{sheet}</office:document-content>",
        }
    )


each_format = pytest.mark.parametrize("save", [xlsx, xlsb, xls, ods])


@each_format
def test_a_table_away_from_the_corner(read, save):
    rows = [[], [], [None, "id", "when", "x"], [None, 1, 46026, 0.1 + 0.2], [None, 2, 46027, "1,5"]]
    table = read(save(rows), numbers=["x"], keys=["id"], dates=["when"])
    assert table.numbers["x"].tolist() == pytest.approx([0.3, 1.5], rel=1e-15)
    assert table.keys["id"].tolist() == [1, 2]
    assert table.dates["when"][0] == datetime.date(2026, 1, 4)
    assert table.place(1).endswith("sheet 'Data', row 5")


@each_format
@pytest.mark.parametrize("row", [2, 4])
def test_an_error_is_named_even_where_blanks_are_skipped(column, save, row):
    rows = [[None, "x"], [None, 1.5], [None, 2.5], [None, 3.5]]
    rows[row - 1][1] = "#DIV/0!"
    with pytest.raises(InputError, match=f"row {row}: column 'x' has '#DIV/0!'"):
        column(save(rows), missing="skip")


@each_format
def test_a_hidden_row_is_read_with_a_warning(column, save):
    with pytest.warns(RiskvalWarning, match="has 1 hidden row"):
        assert column(save([["x"], [1.5], [2.5], [7]], hidden=3)) == [1.5, 2.5, 7]


@each_format
def test_a_file_that_is_cut_short_is_refused(column, save):
    with pytest.raises(InputError, match="damaged"):
        column(save([["x"], [1.5]])[:300])


def test_a_binary_workbook_that_was_not_calculated_is_doubted(column):
    with pytest.warns(RiskvalWarning, match="without calculating"):
        assert column(xlsb([["x"], [1.5], [2.5]], manual=True)) == [1.5, 2.5]


def test_a_far_note_is_no_obstacle_in_xlsx(column, monkeypatch):
    monkeypatch.setattr(Book, "_calamine", None)  # which would need 160 MB for it
    rows = [["x"], [1.5, *[None] * 16_000, "note"], *[[n + 0.5] for n in range(300)]]
    assert column(xlsx(rows))[:3] == [1.5, 0.5, 1.5]


def test_a_vast_block_of_repeated_cells_is_refused(column):
    cell = '<table:table-cell table:number-columns-repeated="16000" office:value-type="float"/>'
    block = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    with pytest.raises(InputError, match="cells far outside its table"):
        column(ods([["x"], [1.5]], last=block))


def test_cells_and_rows_without_addresses(column):
    book = workbook(Data=[["id", "x"], [1, 1.5], [2, 2.5], [3, "#N/A"]])
    bare = edited(book, *((b' r="%s"' % at, b"") for at in (b"4", b"A4", b"B4")))
    with pytest.raises(InputError, match="row 4: column 'x' has '#N/A'"):
        column(bare)


def renamed(content, rename):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return zipped({rename(name): archive.read(name) for name in archive.namelist()})


@pytest.mark.parametrize("save", [xlsx, xlsb])
@pytest.mark.parametrize("rename", [lambda name: name.replace("/", "\\"), str.upper, str.title])
def test_the_names_of_parts_may_have_any_case_and_slash(column, save, rename):
    assert column(renamed(save([["x"], [1.5], [2.5]]), rename)) == [1.5, 2.5]


@pytest.mark.parametrize("with_calamine", [True, False])
def test_parts_are_found_through_their_relationships(column, monkeypatch, with_calamine):
    if not with_calamine:
        monkeypatch.setattr(Book, "_calamine", None)
    book = edited(xlsx([["x"], [1.5], [2.5]]), (b"xl/", b"all/"), (b"workbook.xml", b"book.xml"))
    moved = renamed(book, lambda name: name.replace("xl/", "all/").replace("workbook", "book"))
    assert column(moved) == [1.5, 2.5]


def test_an_xls_file_may_count_too_many_texts(column):
    content = xls([["x"], [1.5], [2.5]])
    at = content.index(b"\xfc\x00\x0c\x00") + 8
    assert column(content[:at] + struct.pack("<I", 7) + content[at + 4 :]) == [1.5, 2.5]


def with_formulas(*values):
    book = xlsx([["x"], *([f"={number}"] for number in range(len(values)))])
    stored = (
        (b"<f>%d</f><v/>" % n, b"<f>%d</f><v>%d</v>" % (n, value)) for n, value in enumerate(values)
    )
    return edited(book, *stored)


def test_zeros_are_true_only_in_a_column_that_was_calculated(column):
    assert column(with_formulas(0, 7, 0)) == [0, 7, 0]
    with pytest.raises(InputError, match="no stored value"):
        column(with_formulas(0, 0, 0))


def test_a_sheet_that_asks_to_be_calculated_is_doubted(column):
    asks = (b"</sheetData>", b'</sheetData><sheetCalcPr fullCalcOnLoad="true"/>')
    with pytest.warns(RiskvalWarning, match="without calculating"):
        column(edited(with_formulas(3, 7), (b' fullCalcOnLoad="1"', b""), asks))


MERGED = [["year", "x"], [2025, 1.5], [None, 2.5], [2026, 3.5]]


def merged(save):
    """With the first two rows of data merged in the first column."""
    if save is xlsx:
        cells = b'</sheetData><mergeCells><mergeCell ref="A2:A3"/></mergeCells>'
        return edited(xlsx(MERGED), (b"</sheetData>", cells))
    if save is ods:
        return edited(ods(MERGED), (b'"2025"', b'"2025" table:number-rows-spanned="2"'))
    if save is xlsb:
        record = b"\xb0\x01\x10" + struct.pack("<4I", 1, 2, 0, 0)
        return edited(xlsb(MERGED), (b"\x92\x01\x00", b"\x92\x01\x00" + record))
    return xls(MERGED, merge=(1, 2, 0, 0))


@each_format
def test_a_merged_label_names_each_row_but_a_merged_amount_is_not_repeated(column, save):
    assert column(merged(save), filter={"year": 2025}) == [1.5, 2.5]
    assert column(merged(save), of="year", missing="skip") == [2025, 2026]
