"""Each report says which run it is, and the site says what a later run changed."""

import html
import re
from unittest.mock import Mock

import pytest

import riskval as rv
from riskval.archive import series
from riskval.archive.texts import letters, text_of
from riskval.report.index import Entry

pytestmark = pytest.mark.usefixtures("shared_kernels")


def test_page_one_gives_the_time_of_the_run_in_every_format(finished, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1800000000")
    formats = "html,pdf,docx,xlsx,brief"
    run = rv.run(finished.folder, out=finished.folder / "new", renderer="embedded", formats=formats)
    for report in run.reports.values():
        assert letters("15 January 2027, 08:00:00 UTC") in letters(text_of(report))[:600], report
    monkeypatch.delenv("SOURCE_DATE_EPOCH")
    assert rv.verify(run.folder, rerun=True).ok


@pytest.fixture
def published(finished, monkeypatch):
    """Runs the spec a minute later each time, publishes it, and gives the index's groups."""
    clock = iter(range(1_800_000_000, 1_900_000_000, 60))

    def publish(spec, **parameters):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(now := next(clock)))
        out = finished.folder / f"run-{now}"
        rv.run(spec, out=out, parameters=parameters, renderer="embedded", formats="html")
        index = rv.publish(out, to=finished.folder / "site").read_text("utf-8")
        groups = re.findall(r"(?s)<h2>(.*?)</h2>.*?<tbody>(.*?)</tbody>", html.unescape(index))
        return {title: re.findall(r"<tr>.*</tr>", rows) for title, rows in groups}

    return publish


def test_a_loosened_criterion_needs_attention_however_many_runs_follow(finished, published):
    spec = finished.spec(finished.change(threshold="0.5%"))
    assert [*published(spec)] == ["Needs attention"]
    [row] = published(spec, **{"equity.threshold": 0.2})["Needs attention"]
    assert "the threshold went from 0.5% to 20%" in row and "went from red to green" in row

    groups = published(spec, **{"equity.threshold": 0.2, "commentary": "Reworded."})
    [row], earlier = groups["Needs attention"], groups["Earlier runs and versions"]
    assert "Criterion loosened" in row and "No status or input changed" in row
    [latest] = re.findall(r'<a href="([^"]+)">A change</a>', row)
    assert len(earlier) == 2 and all(f'by <a href="{latest}">' in one for one in earlier)
    for one in earlier:
        page = finished.folder / "site" / re.findall(r'<a href="([^"]+)">A change', one)[0]
        [link] = re.findall(r'Superseded</strong> by <a href="([^"]+)"', page.read_text("utf-8"))
        assert (page.parent / link).samefile(finished.folder / "site" / latest)


def test_two_specs_with_one_title_are_two_reports(finished, published):
    spec = finished.spec(finished.change(threshold="20%"))
    published(spec)
    other = finished.spec(finished.change(threshold="0.5%")).rename(finished.folder / "other.yml")
    groups = published(other)
    assert {title: len(rows) for title, rows in groups.items()} == {
        "Needs attention": 1,
        "No red or amber result": 1,
    }
    assert str(finished.folder) not in "".join(
        path.read_text("utf-8") for path in (finished.folder / "site").rglob("entry.json")
    )


def test_the_site_holds_no_parameter_that_the_report_does_not_show(finished, published):
    own = finished.own("print(1)", defaults="salary = 1")
    for salary in (731_977, 842_088):
        groups = published(finished.spec(own | {"parameters": {"salary": salary}}))
    assert "has other inputs" in groups["No red or amber result"][0]
    for path in (finished.folder / "site").rglob("entry.json"):
        assert "salary" not in path.read_text("utf-8")


def _site(*runs):
    """Each run is its spec's name, its threshold, and the number of any run that it supersedes."""
    entries = {}
    for at, (spec, threshold, *superseded) in enumerate(runs):
        criteria = {"kind": "scr_change", "threshold": threshold}
        tested = {"kind": "scr_change", "title": "Equity", "status": "green", "inputs": ""}
        entries[f"reports/run-{at}"] = Entry(
            format=1,
            title="A change",
            entity=None,
            entities=(),
            valuation_date=None,
            created=1_800_000_000 + at,
            status="green",
            synthetic=True,
            files={},
            supersedes=next(map(str, superseded), None),
            series=(spec,),
            analyses={"equity": tested | {"criteria": criteria}},
        )
    return [*series.listings(entries).values()]


def test_a_second_run_of_a_new_version_does_not_hide_what_that_version_loosened():
    *_, last = _site(("first", 0.05), ("second", 0.2, 0), ("second", 0.2, 0))
    assert last.loosened == ["In “Equity”, the threshold went from 5% to 20%."]
    assert last.changes == ["No status or input changed."]


@pytest.mark.parametrize(
    "runs",
    [
        pytest.param([("second", 0.2), ("second", 0.2, 0)], id="supersedes is added later"),
        pytest.param([("second", 0.2, 0), ("third", 0.2, 1)], id="a third version follows"),
        pytest.param([("first", 0.2), ("second", 0.2, 1)], id="loosened before the new version"),
    ],
)
def test_a_new_version_is_compared_with_all_that_came_before_it(runs):
    *_, last = _site(("first", 0.05), *runs)
    assert last.loosened == ["In “Equity”, the threshold went from 5% to 20%."]
    assert last.changes == ["No status or input changed."]


def test_many_runs_of_a_spec_are_each_compared_with_few(monkeypatch):
    compared = Mock(wraps=series.differences)
    monkeypatch.setattr(series, "differences", compared)
    *_, last = _site(("spec", 0.05), *[("spec", 0.2), ("spec", 0.1)] * 100)
    assert last.loosened == ["In “Equity”, the threshold went from 5% to 10%."]
    assert last.changes == ["In “Equity”, the threshold went from 20% to 10%."]
    assert compared.call_count <= 4 * 201
