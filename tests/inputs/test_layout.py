import gzip
import warnings

import pytest

from riskval.errors import InputError, RiskvalWarning
from riskval.inputs.files import streams

PLAIN = "id,x\n1,1.5\n2,-2.25\n3,1234.5\n"
VALUES = [1.5, -2.25, 1234.5]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.rstrip(),
        PLAIN + "\n\n,\n \n\x1a",
        *(PLAIN.replace("\n", end) for end in ["\r\n", "\r", "\r\r\n", "\n\n", ",\n"]),
        *(PLAIN.replace(",", mark) for mark in [";", "\t", "|", " ", "   ", ", ", " ; "]),
        *(PLAIN.encode(e) for e in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
        gzip.compress(PLAIN.encode()),
        gzip.compress(PLAIN.encode("utf-16")),
        "sep=~\n" + PLAIN.replace(",", "~"),
        '\ufeff"sep=;"\r\n' + PLAIN.replace(",", ";"),
        "Run 7, final; do not share\nScenarios,3\n\n" + PLAIN,
        "x\n\n" + PLAIN,
        "```csv\n" + PLAIN + "```\n",
        "# id,x\n1,1.5\n2,-2.25\n3,1234.5\n",
        "# id x\n1 1.5\n2 -2.25\n3 1234.5\n",
        ",,,\n,ID , X ,\n,1,1.5,\n,,,\n,2,-2.25,\n,3,1234.5,note\n",
        "id,x\n,EUR m\n1,1.5\n2,-2.25\n3,1234.5\n",
        "id,x\n,-\n1,1.5\n2,-2.25\n3,1234.5\n",
        "id,x\n--,----\n1,1.5\n2,-2.25\n3,1234.5\n\n(3 rows affected)\n",
        "id,x\n(1),(2)\n1,1.5\n2,-2.25\n3,1234.5\n",
        '"id", "x"\n"1", "1.5"\n"2", "-2.25"\n"3", "1,234.5"\n',
        '"id" "x"\n"1" 1 1.5\n"2" 2 -2.25\n"3" 3 1234.5\n',
        'id,x,note\n1,1.5,5" pipe\n2,-2.25,6" pipe\n3,1234.5,"two\nlines, here"\n',
        "id,x,tags\n1,1.5,a;b\n2,-2.25,c;d\n3,1234.5,e;f\n",
        "id;x;note\n1;1,5;a, b\n2;-2,25;c, d\n3;1.234,5;e, f\n",
        'id,x,"long\nname"\n1,1.5,a\n2,-2.25\n3,1234.5,b\n',
        PLAIN + "Source: model 7, run 3, final\n",
    ],
)
def test_forms_give_the_plain_files_result(read, content):
    table = read(content, numbers=["x"], keys=["id"])
    assert table.numbers["x"].tolist() == VALUES
    assert table.keys["id"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "content",
    [
        "1.5\n-2.25\n1234.5\n",
        "1,5\n-2,25\n1234,5\n",
        "loss\n1,5\n-2,25\n1.234,5\n",
        "loss\n1.5\n-2.25\n1,234.5\n",
        "own funds\n1,5\n-2,25\n1 234,5\n",
        'loss\n1.5\n-2.25\n"1,234.5"\n',
        "Model run\n\nloss\n1.5\n-2.25\n1234.5\n",
        "Model run 2026\nloss\nEUR\n1.5\n-2.25\n1234.5\n\nMade for the board\n",
        "1.5,\n-2.25,\n1234.5,\n",
        ";loss;\n;1,5;\n;-2,25;\n;1234,5;\n",
        ",0\n0,1.5\n1,-2.25\n2,1234.5\n",
        '"","x"\n"1",1.5\n"2",-2.25\n"3",1234.5\n',
    ],
)
def test_the_only_column_needs_no_name(column, content):
    with warnings.catch_warnings(action="error"):
        assert column(content, None) == VALUES


def test_without_a_header_columns_go_by_number(column):
    assert column("1,2\n2,7.5\n3,8.5\n", "2") == [2, 7.5, 8.5]
    assert column("a,1.5\nb,2.5\n", "2") == [1.5, 2.5]
    assert column("Title\n1 250.5\n2 310.5\n", "2") == [250.5, 310.5]


@pytest.mark.parametrize("content", [PLAIN, "1,250\n2,310\n3,905\n", "id x\n1 250.5\n2 310.5\n"])
def test_several_columns_are_listed(column, content):
    with pytest.raises(InputError, match=r"several columns.*'(id|1)' and '(x|2)'"):
        column(content, None)


def test_one_number_or_two_is_ambiguous(column):
    with pytest.raises(InputError, match="'separator: none'"):
        column("935,4\n862,9\n", None)
    assert column("935,4\n862,9\n", None, separator="none") == [935.4, 862.9]
    assert column("935,4\n862,9\n", None, decimal="comma") == [935.4, 862.9]


@pytest.mark.parametrize("first", ["0", "2026"])
def test_a_number_that_may_be_a_header_is_ambiguous(column, amounts, first):
    text = "\n".join(map(str, [first, *amounts]))
    with pytest.raises(InputError, match="'header: 1' or 'header: none'"):
        column(text, None)
    assert column(text, None, header=1) == amounts
    assert column(text, None, header="none") == [int(first), *amounts]


@pytest.mark.parametrize("first", ["n/a", "#DIV/0!", "about 886.16", "-", "pending", '""'])
def test_a_spoilt_first_value_is_not_taken_for_the_header(column, first):
    with pytest.raises(InputError, match="row 2: column 'loss'"):
        column(f"loss\n{first}\n1.5\n2.5\n3.5\n", None)


def test_an_empty_row_in_a_single_column_is_refused_until_settled(column):
    with pytest.raises(InputError, match=r"row 3: the only column is blank.*empty_rows: skip"):
        column("x\n1.5\n\n2.5\n7\n")
    assert column("x\n1.5\n\n2.5\n7\n", empty_rows="skip") == [1.5, 2.5, 7]


def test_a_row_that_seems_commented_out_warns(column):
    table = "id,x\na,1.5\n#b,9\nc,2.5\nd,7\n"
    with pytest.warns(RiskvalWarning, match="1 row starting with #, the first at row 3"):
        assert column(table) == [1.5, 9, 2.5, 7]
    assert column(table, skip_rows=3) == [1.5, 2.5, 7]


def test_names_match_but_for_case_and_spaces(column):
    assert column("Own  Funds ,y\n1.5,2\n", "own_funds") == [1.5]
    assert column("x,X\n1.5,2\n", "X") == [2]
    assert column("id,2025,2026\n1,1.5,2.5\n", "2026") == [2.5]
    assert column("VaR 99.5,VaR 995\n1,2\n", "var 99.5") == [1]


def test_a_missing_column_lists_those_there(column):
    with pytest.raises(InputError, match=r"Did you mean 'loss'\? Its columns are 'id' and 'loss'"):
        column("id;loss\n1;1,5\n2;2,5\n", "los")


def test_a_repeated_name_is_refused_only_if_in_use(column):
    assert column("x,y,y\n1,2,3\n") == [1]
    with pytest.raises(InputError, match="columns 2 and 3 are all called 'y'"):
        column("x,y,y\n1,2,3\n", "y")


@pytest.mark.parametrize(
    ("content", "row"),
    [
        ("id,x\n1,935,4\n2,862,9\n", 2),
        ("id,x\n1,935.4\n2,1,862.9\n3,7.5\n", 3),
        ("id,x,\n1,935,4,\n2,862,9,\n", 2),
        ("id,x\n" + "1,935.4\n" * 500 + "2,1,862.9\n", 502),
    ],
)
def test_a_separator_inside_a_number_is_refused(column, content, row):
    with pytest.raises(InputError, match=f"row {row}: the row has more cells"):
        column(content)


@pytest.mark.parametrize("later", ["c", '"c"', 'c"'])
def test_an_open_quote_swallows_no_rows(column, later):
    with pytest.raises(InputError, match="row 3: a quote is opened"):
        column(f'id,x,note\n1,1.5,a\n2,2.5,"b\n3,3.5,{later}\n4,4.5,d\n')


def test_a_second_table_is_refused(column):
    with pytest.raises(InputError, match="row 6: column 'x' has 'x'"):
        column(PLAIN + "\n" + PLAIN)


def test_rows_keep_their_numbers_across_pieces(read, monkeypatch):
    monkeypatch.setattr(streams, "PIECE_BYTES", 37)
    rows = [f'{i},{i}.5,"é\r\nb"' if i % 7 == 0 else f"{i},{i}.5,c" for i in range(1, 301)]
    table = read("Title\r\n\r\nid,x,note\r\n" + "\r\n".join(rows), numbers=["x"])
    assert table.numbers["x"].tolist() == [i + 0.5 for i in range(1, 301)]
    assert table.place(299) == f"data.csv, row {3 + 300 + 299 // 7}"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["Schäden €", "Coût", "Año", "Beløb", "£000", "Situação"])
def test_what_excel_writes_in_the_west_needs_no_key(column, name, encoding):
    assert column(f"id;{name}\n1;1,5\n".encode(encoding), name) == [1.5]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Środki własne", "cp1250"),
        ("Ζημιά", "cp1253"),
        ("Убыток", "cp1251"),
        ("Schäden", "cp850"),
        ("Schäden", "mac_roman"),
        ("損失額", "cp932"),
    ],
)
def test_another_code_page_needs_the_key_and_the_message_says_so(column, name, encoding):
    content = f"id;{name}\n1;1,5\n".encode(encoding)
    with pytest.raises(InputError, match=r"(Its columns are 'id' and '.+'|not valid).*'encoding'"):
        column(content, name)
    assert column(content, name, encoding=encoding) == [1.5]


@pytest.mark.parametrize(
    ("word", "encoding"), [("Süd", "cp1252"), ("Łódź", "cp1250"), ("Москва", "cp1251")]
)
def test_text_in_an_assumed_code_page_warns(read, word, encoding):
    content = f"x;region\n1;{word}\n".encode(encoding)
    with pytest.warns(RiskvalWarning, match="was read as Windows-1252"):
        [found] = read(content, texts=["region"]).texts["region"]
    assert found == word.encode(encoding).decode("cp1252")
    with warnings.catch_warnings(action="error"):
        assert read(content, texts=["region"], encoding=encoding).texts["region"][0] == word


def test_a_file_in_two_encodings_is_never_misread_silently(read):
    content = "x;region\n1;Süd\n2;Köln\n".encode() + "3;Zürich\n".encode("cp1252")
    with pytest.warns(RiskvalWarning, match="If 'SÃ¼d' looks wrong"):
        read(content, texts=["region"])
    with pytest.raises(InputError, match="from row 4: the text is not valid UTF-8"):
        read(content, texts=["region"], encoding="utf-8")


def test_a_wide_table_gives_every_other_column(read):
    names = [str(i) for i in range(1, 301)]
    rows = [[f"2026-01-{d:02}", *(f"{d},{i:03}5" for i in range(300))] for d in (1, 2, 3)]
    text = "\n".join(";".join(row) for row in [["date", *names], *rows])
    table = read(text, dates=["date"], other_numbers=True)
    assert list(table.numbers) == names
    assert table.numbers["300"].tolist() == [1.2995, 2.2995, 3.2995]
    assert ("288 further columns", "from 1.0125 to 3.2995") in table.reading.facts()


def test_stated_rows(read):
    text = "x,y\n9,9\nx,y\n1,2\njunk,\n3,4\n5,6\n"
    table = read(text, numbers=["x"], header=3, skip_rows=5, last_row=6)
    assert table.numbers["x"].tolist() == [1, 3]
    assert dict(table.reading.facts())["Rows skipped"] == (
        "2 rows above the table; 1 row below 'last_row'; row 5 (named in 'skip_rows')"
    )


def test_filter(column):
    text = "unit,run,x\nLife,1,1.5\nNon-life,1,oops\n life ,2.0,2.5\nHealth,2,3.5\n"
    assert column(text, filter={"Unit": "life"}) == [1.5, 2.5]
    assert column(text, filter={"unit": ["Life", "Health"], "run": 2}) == [2.5, 3.5]
    with pytest.raises(InputError, match=r"no row has 'Lief'.*Did you mean '[Ll]ife'"):
        column(text, filter={"unit": "Lief"})
    with pytest.raises(InputError, match="row 3: column 'unit' is blank"):
        column(text.replace("Non-life", ""), filter={"unit": "Life"})


@pytest.mark.parametrize("end", ["2,2.5,3\n3,2,3.5,7\n", "2,2,2"])
def test_a_row_that_lost_a_number_is_refused(column, end):
    with pytest.raises(InputError, match="row 5: the row has more cells, or fewer"):
        column("id,a,x,z\n" + "1,2,1.5,3\n" * 3 + end)


def test_a_column_without_a_name_goes_by_its_number(read):
    text = ",x\n2024-01-02,1.5\n2024-01-03,1.6\n"
    with pytest.raises(InputError, match="Column 1 has no name; call it 1"):
        read(text, dates=["date"])
    assert str(read(text, dates=["1"], numbers=["x"]).dates["1"][1]) == "2024-01-03"


PRICES = "".join(f"2026-01-{day:02},{day}.5,7.5\n" for day in range(5, 25))


@pytest.mark.parametrize(
    ("header", "name", "date"),
    [
        ("Price,Close,High\nTicker,ABC,ABC\nDate,,\n", "Close", "Date"),
        ("Price,Close,Close\nTicker,ABC,XYZ\nDate,,\n", "Close ABC", "Date"),
        ("Price,Close,High\n\nTicker,ABC,ABC\nDate,,\n", "Close", "Date"),
        ("Ticker,ABC,ABC\nPrice,Close,High\nDate,,\n", "Close", "Date"),
        (",S.X,S.Y\n,A rate,Another\nDecimals,2,2\nunit,EUR,EUR\nlast update,,\n", "S.X", "1"),
    ],
)
def test_a_header_of_several_rows(read, header, name, date):
    table = read(header + PRICES, numbers=[name], dates=[date])
    assert table.numbers[name].tolist() == [day + 0.5 for day in range(5, 25)]
    assert str(table.dates[date][0]) == "2026-01-05"


def test_a_second_table_is_refused_with_the_key_that_ends_the_first(column):
    rows = "".join(f"{202001 + i},{i}.5\n" for i in range(12))
    text = f"month,x\n{rows}\nAnnual figures\nyear,x\n2020,70.5\n2021,80.5\n"
    with pytest.raises(InputError, match=r"second table.*'last_row: 13'"):
        column(text)
    assert len(column(text, last_row=13)) == 12
