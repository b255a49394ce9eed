import datetime
import hashlib
from typing import Annotated, Literal

import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from pydantic import Field, TypeAdapter, ValidationError

from riskval.errors import InputError, RiskvalWarning
from riskval.inputs import (
    Count,
    Date,
    FilePath,
    Flag,
    Model,
    Number,
    ScenarioSource,
    Share,
    Text,
    load_yaml,
    parse_yaml_value,
    typed,
    validate,
)


class Change(Model):
    kind: Literal["change"]
    before: ScenarioSource
    threshold: Share = Field(gt=0)
    values: Literal["loss", "pnl"] = "loss"


class Note(Model):
    kind: Literal["note"]


class Spec(Model):
    title: Text
    date: Date | None = None
    seed: Count = 1
    draft: Flag = False
    analyses: list[Annotated[Change | Note, Field(discriminator="kind")]] = Field(min_length=1)


SPEC = """\
title: 1.10
date: 31.12.2026
seed: 20 000
draft: no
analyses:
  - kind: change
    before: runs\\before.csv
    threshold: 150%
  - kind: change
    before: {file: b.xlsx, sheet: 2026, current: "1 250,5", header: none, decimal: comma}
    threshold: 0.05
  - kind: change
    before: {file: c.csv, separator: tab, skip_rows: 3, filter: {year: 2026, unit: [a, b]}}
    threshold: 5,0 %
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "spec.yml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_yaml(path)

    return load


@pytest.mark.parametrize(
    ("kind", "given_", "value"),
    [
        (Text, 2026, "2026"),
        (Text, datetime.date(2026, 1, 2), "2026-01-02"),
        (Text, "e\u0301", "é"),
        *((Number, text, 1e6) for text in ["1e6", "1_000_000", "1,000,000", "1.000.000", 10**6]),
        *((Number, text, 1250.5) for text in ["1 250,5", "1,250.5", "1.250,5", "1'250.5", 1250.5]),
        (Number, "1.250", 1.25),
        (Number, "−0,125", -0.125),
        *((Count, text, 20000) for text in ["2e4", "20 000", "20,000", "20000.0", 20000.0]),
        (Count, str(2**70 + 1), 2**70 + 1),
        *(
            (Share, text, 0.05)
            for text in [0.05, "0.05", "0,05", "5%", "5,0 %", "5\u00a0%", "5e-2"]
        ),
        *((Share, text, 0.995) for text in ["99.5%", "99,500%", "0,995"]),
        (Share, "150%", 1.5),
        *(
            (Date, text, datetime.date(2026, 12, 31))
            for text in ["2026-12-31", "31/12/2026", "12/31/2026", "31 Dec 2026", 20261231]
        ),
        (Date, "05/05/2026", datetime.date(2026, 5, 5)),
        (Flag, "Yes", True),
        (Flag, False, False),
        (FilePath, '"a b\\c.csv"', "a b\\c.csv"),
    ],
)
def test_fields_take_what_people_type(kind, given_, value):
    found = TypeAdapter(kind).validate_python(given_)
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("kind", "given_", "message"),
    [
        (Number, "1,234", "ambiguous: write 1234 or 1.234"),
        *((Number, bad, "not a number") for bad in ["nan", "1e999", float("inf"), True, "5%"]),
        (Count, "20.000", "ambiguous"),
        (Count, 2.5, "not a whole number"),
        (Share, 5, "write 5% or, if you mean it, 500%"),
        (Share, "1", "ambiguous"),
        (Date, "01/02/2026", "write 2026-01-02 or 2026-02-01"),
        (Date, "2026-02-30", "not a date"),
        (Flag, "maybe", "not true or false"),
        (Text, {"a": 1}, "in quotes"),
        (FilePath, "C:\new", "single quotes"),
    ],
)
def test_fields_refuse_the_rest(kind, given_, message):
    with pytest.raises(ValidationError, match=message):
        TypeAdapter(kind).validate_python(given_)


@given(st.floats(-1e30, 1e30))
def test_shares_survive_a_dump(value):
    adapter = TypeAdapter(Share)
    assert adapter.validate_python(adapter.dump_python(value, mode="json")) == value


def test_a_spec_survives_a_dump_and_fits_its_schema(load):
    spec = validate(Spec, load(SPEC).data, where="spec.yml")
    assert (spec.title, spec.seed, spec.draft) == ("1.10", 20000, False)
    assert [analysis.threshold for analysis in spec.analyses] == [1.5, 0.05, 0.05]
    dumped = spec.model_dump(mode="json")
    assert Spec.model_validate(dumped) == spec
    for data in (dumped, yaml.safe_load(SPEC)):
        jsonschema.validate(data, Spec.model_json_schema())
    with pytest.raises(ValidationError, match="frozen"):
        spec.title = "other"


def test_every_problem_is_listed_with_line_and_key(load):
    document = load(
        "titel: A\nanalyses:\n  - kind: change\n    before:\n      file: a.csv\n      colum: x\n"
        "      encoding: zip\n    threshold: 0\n    values: PnL\n  - kind: notes\n  - 7\n"
    )
    with pytest.raises(InputError) as error:
        validate(Spec, document.data, where="spec.yml", document=document)
    lines = str(error.value).splitlines()
    assert lines[4].startswith("- spec.yml, line 7, analyses[1].before.encoding: 'zip' is not")
    assert lines[:4] + lines[5:] == [
        "spec.yml has 8 problems:",
        "- spec.yml: The key 'title' is missing.",
        "- spec.yml, line 1, titel: This key is not known. Did you mean 'title'?",
        "- spec.yml, line 6, analyses[1].before.colum: This key is not known. "
        "Did you mean 'column'?",
        "- spec.yml, line 8, analyses[1].threshold: It must be above 0, and is 0.",
        "- spec.yml, line 9, analyses[1].values: 'PnL' is not one of 'loss' or 'pnl'. "
        "Did you mean 'pnl'?",
        "- spec.yml, line 10, analyses[2]: 'notes' is not one of 'change', 'note'. "
        "Did you mean 'note'?",
        "- spec.yml, line 11, analyses[3]: It should be a set of keys, each written as "
        "'key: value', not '7'.",
    ]


def test_a_part_is_placed_by_its_prefix(load):
    document = load(
        "analyses:\n  - kind: note\n  - kind: change\n    before: a\n    threshold: 5\n"
    )
    with pytest.raises(InputError, match=r"^s, line 5, analyses\[2\].threshold: A bare 5"):
        validate(
            Change,
            document.data["analyses"][1],
            where="s",
            document=document,
            prefix=("analyses", 1),
        )


def test_scalars_stay_as_typed(load):
    text = "a: NO\nb: 1.10\nc: 007\nd: 12:30\n2026: ~\nf: 'null'\ng: #003366\nh: # none yet\n"
    document = load(text)
    assert list(document.data.items()) == list(
        zip(
            ["a", "b", "c", "d", "2026", "f", "g", "h"],
            [*["NO", "1.10", "007", "12:30"], None, "null", "#003366", None],
            strict=True,
        )
    )
    assert document.sha256 == hashlib.sha256(text.encode()).hexdigest()


@pytest.mark.parametrize(
    "content",
    [
        *("a:\n  b: Łódź\n".encode(e) for e in ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
        "a:\r\n  b: Łódź\r\n",
        "a:\r  b: Łódź",
        "---\na:\t\n\t\n  b:\tŁódź\t# a comment\n---\n",
        "a:\n\u00a0\u00a0b:\u00a0Łódź\n",
        '{"a": {\n\t"b": "\\u0141\\u00f3d\\u017a"}}',
    ],
)
def test_forms_of_a_spec(load, content):
    assert load(content).data == {"a": {"b": "Łódź"}}


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        ("Änderung in Mio. €", "cp1252"),
        ("Société Générale d’assurance", "cp1252"),
    ],
)
def test_a_code_page_is_read_with_a_warning(load, title, encoding):
    with pytest.warns(RiskvalWarning, match="save the file as UTF-8"):
        assert load(f"title: {title}\n".encode(encoding)).data == {"title": title}


@pytest.mark.parametrize(
    "path", [r"C:\new\file.csv", r"C:\Users\x", r"..\runs\a b.xlsx", r"runs\new.csv", r"\\srv\a\b"]
)
def test_windows_paths_survive_any_quotes(load, path):
    doubled = path.replace("\\", "\\\\")
    data = load(f'a: {path}\nb: \'{path}\'\nc: {{d: "{path}"}}\ne: "{doubled}"\n').data
    assert data == {"a": path, "b": path, "c": {"d": path}, "e": path}


def test_escapes_in_other_text_work(load):
    assert load('a: "one\\ntwo"\nb: "donn\\xE9es.csv"').data == {
        "a": "one\ntwo",
        "b": "données.csv",
    }


def test_aliases_and_merges_match_pyyaml(load):
    text = "a: &a {x: p, y: [q]}\nb: *a\nc:\n  x: r\n  <<: *a\n"
    data = load(text).data
    assert data == yaml.safe_load(text)
    assert data["a"]["y"] is not data["b"]["y"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a: 1\nb: 2\na: 3\n", "line 3: The key 'a' is repeated from line 1"),
        ("a:\n\tb: 1\n", "line 2: A tab indents"),
        ("a: Change: equity\n", "line 1: .*in quotes"),
        ('a: 1\nb: "x\\q"\n', "line 2: .*single quotes"),
        ("a: 'x\nb: 1\n", "line 1: The quote opened here"),
        ("a: 1\nb:2\nc: 3\n", "line 2: A key needs a colon and a space"),
        ("a: !!python/object/apply:os.getcwd []\n", "line 1: The tag"),
        ("a: &a [*a]\n", "no finished anchor"),
        ("a: {{ b }}\n", "A key must be a word"),
        ("a: 1\n---\nb: 2\n", "line 2: A second document"),
        ("a: 1\nb: \x07\n", "line 2: remove the control character U\\+0007"),
        ('a: "\\UFFFFFFFF"\n', "out of range"),
        (b"PK\x03\x04\0\0", "not a text file"),
    ],
)
def test_faults_name_the_line(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_command_line_values():
    for text in [
        "a: b # c",
        "NO",
        "'x'",
        " 5% ",
        "",
        "C:\\new",
        "[Draft] Report",
        "{{< env HOME >}}",
    ]:
        assert parse_yaml_value(text) == text
    assert parse_yaml_value("[007, {a: NO}]") == ["007", {"a": "NO"}]
    with pytest.raises(InputError, match=r"The value '\[a'"):
        parse_yaml_value("[a")


def test_typed_follows_yaml_1_2(load):
    found = typed(load("a: [1, 1e6, -.5, 0x1F, true, NO, 2026-12-31, '7', .inf, 1_0, ~]").data)
    expected = [1, 1e6, -0.5, 31, True, "NO", "2026-12-31", "7", ".inf", "1_0", None]
    assert [(v, type(v)) for v in found["a"]] == [(v, type(v)) for v in expected]
    assert typed(parse_yaml_value("0.1")) == 0.1
    assert typed("0.1") == "0.1"
