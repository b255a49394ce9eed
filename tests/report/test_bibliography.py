"""The reports, the manual and the code cite only works that the bibliography has."""

import ast
import datetime
import json
import re
from pathlib import Path

import pytest

from riskval.report import Finding
from riskval.report.bibliography import cited, manual_page, works
from riskval.report.document import compose
from riskval.report.finding import Method
from riskval.report.model import Report, Section

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs/references.md"
NAME, YEAR = r"\b[A-Z]\w*[a-zé]", r"(?:18|19|20)\d\d[a-z]?"
CITATION = re.compile(
    rf"""{NAME}(?:['’]s?)?\ \({YEAR}[),;]
       | {NAME},\ {YEAR}[);]
       | {NAME}\ and\ {NAME},?\ {YEAR}[),;]
       | {NAME}\ et\ al\b
       | (?:Directive|Regulation)\ (?:\(EU\)\ )?\d+/\d+
    """,
    re.VERBOSE,
)


def unknown_citations(text):
    """What looks like a citation once those of the bibliography are blanked out."""
    text = " ".join(text.split())
    for work in works():
        for match in work.citations(text):
            text = text[: match.start()] + "_" * len(match[0]) + text[match.end() :]
    return CITATION.findall(text)


def strings(node):
    values = [n.value for n in ast.walk(node) if isinstance(n, ast.Constant)]
    return [value for value in values if isinstance(value, str)]


def texts():
    """The prose of every page, notebook and module, by path."""
    found = {}
    for path in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        found[path] = path.read_text("utf-8")
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        cells = json.loads(path.read_text("utf-8"))["cells"]
        found[path] = " | ".join("".join(cell["source"]) for cell in cells)
    for path in (ROOT / "riskval").rglob("*.py"):
        found[path] = " | ".join(strings(ast.parse(path.read_text("utf-8"))))
    del found[PAGE], found[ROOT / "riskval/report/bibliography.py"]
    return found


def passages():
    """The words of each statement of the sections that makes a `Method`."""
    for path in sorted((ROOT / "riskval/kinds").rglob("*.py")):
        for node in ast.parse(path.read_text("utf-8")).body:
            calls = [n.func for n in ast.walk(node) if isinstance(n, ast.Call)]
            if any(getattr(function, "id", "") == "Method" for function in calls):
                yield " | ".join(strings(node))


def appendix(*methods_by_analysis):
    finding = Finding("green", "Met", "", "", "", "", "")
    sections = [
        Section(f"a{n}", "Title", None, "See Holm (1979).", finding, [], methods, [])
        for n, methods in enumerate(methods_by_analysis)
    ]
    text = compose(
        Report(
            "Report", sections, 1, {}, [("Validator", "")], "#000000", datetime.datetime(2027, 1, 1)
        )
    ).text
    return text.rpartition("# Appendix A")[2].partition("# Appendix B")[0]


def test_every_work_cited_is_in_the_bibliography_and_the_reverse():
    found = texts()
    unknown = {path.name: missing for path in found if (missing := unknown_citations(found[path]))}
    assert not unknown, "Add these to riskval/report/bibliography.toml."
    assert cited(found.values()) == list(works())


@pytest.mark.parametrize(
    "text",
    [
        "as Taylor (2000) shows",
        "Taylor's (2000) error",
        "the error (Taylor, 2000; Kupiec, 1995)",
        "Kupiec (1996)",
        "Wu and Chen (2008)",
        "(England and Verrall 2002, section 3)",
        "Artzner et al.",
        "Regulation (EU) 2015/460",
    ],
)
def test_an_unknown_work_is_noticed(text):
    assert len(unknown_citations(text)) == 1


def test_no_account_of_a_method_credits_unknown_authors_without_a_year():
    pages = [path.read_text("utf-8") for path in (ROOT / "docs/methods").glob("*.md")]
    pairs = re.findall(
        rf"({NAME} and {NAME})['’]", " ".join(" ".join([*pages, *passages()]).split())
    )
    assert pairs
    assert [pair for pair in pairs if not any(w.names.endswith(pair) for w in works())] == []


def test_a_passage_that_names_authors_gives_the_year_too():
    found = list(passages())
    assert len(found) > 10
    for text in found:
        listed = " ".join(work.names for work in cited([text]))
        named = [work.names for work in works() if re.search(rf"\b{work.names}\b", text)]
        assert [names for names in named if names not in listed] == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Kupiec (1995) and Christoffersen\n(1998)", ["Christoffersen 1998", "Kupiec 1995"]),
        ("Christoffersen and Pelletier's (2004) test", ["Christoffersen and Pelletier 2004"]),
        ("Zhang and Stephens’ (2009) method", ["Zhang and Stephens 2009"]),
        ("(Costanzino & Curran, 2018)", ["Costanzino and Curran 2018"]),
        ("Patton, Ziegel, and Chen (2019)", ["Patton, Ziegel and Chen 2019"]),
        ("the SCR and Gaigall (2021)", ["Gaigall 2021"]),
        ("Article 115 of the Solvency II Directive", ["Solvency II Directive 2009"]),
        ("Wu and Chen (2008), Stockholm (1979), Kupiec (2005) and Gaigall", []),
    ],
)
def test_a_citation_is_found_by_authors_and_year(text, expected):
    assert [f"{work.names} {work.year}" for work in cited([text])] == expected


def test_the_method_appendix_ends_with_the_works_that_its_passages_cite():
    first = Method("One", ["We follow Lauer (2017) and Taylor (2000)."])
    second = Method("Two", ["So does Berkowitz (2001).", "See Lauer's (2017) chapter 2."])
    berkowitz, lauer = appendix([first], [second]).partition("## References")[2].split("\n\n- ")[1:]
    assert berkowitz.startswith("Berkowitz, J. (2001).") and "As cited in" in berkowitz
    assert lauer.startswith("Lauer, A. (2017).") and "Doctoral thesis" in lauer


def test_each_of_riskvals_passages_names_just_the_works_that_it_cites():
    for path in (ROOT / "riskval/kinds").rglob("*.py"):
        for node in ast.parse(path.read_text("utf-8")).body:
            for call in ast.walk(node):
                if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "Method":
                    [keys] = [ast.literal_eval(one.value) for one in call.keywords]
                    prose = [text for text in strings(node) if text not in keys]
                    assert keys == [work.key for work in cited([" | ".join(prose)])], path


def test_stated_references_decide_and_may_be_a_plug_ins_own():
    own = Method("One", ["Unlike Lauer (2017)."], ["Mack, T. (1993). A title.", "Holm 1979"])
    holm, mack = appendix([own]).partition("## References")[2].split("\n\n- ")[1:]
    assert holm.startswith("Holm, S. (1979).") and mack.startswith("Mack, T. (1993).")


def test_a_report_that_cites_nothing_has_no_references():
    assert "References" not in appendix([Method("Own", ["Actual less planned."])])
    assert "References" not in appendix([])


def test_entries_are_in_order_and_say_what_they_rest_on():
    surnames = [work.entry.split()[0].rstrip(",") for work in works()]
    assert surnames == sorted(surnames, key=str.casefold)
    assert len({(work.names, work.year) for work in works()}) == len(works())
    for work in works():
        assert bool(work.seen) != bool(work.cited_in), work.names
        assert str(work.year) in work.entry


def test_the_manuals_page_is_that_of_the_bibliography():
    assert PAGE.read_text("utf-8") == manual_page(), "Run `make reference`."
