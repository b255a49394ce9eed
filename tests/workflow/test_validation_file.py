"""Registers, reviews with items, the table of coverage, and the one decision on a change."""

import datetime

import numpy as np
import openpyxl
import polars as pl
import pytest

import riskval as rv
from tests.every_kind import three_steps
from tests.workflow.test_follow_up import page_one, run, words

pytestmark = pytest.mark.usefixtures("shared_work")

REVIEW = {"kind": "review", "question": "Is it right?", "conclusion": "Yes.", "status": "green"}
TAIL = {"id": "J1", "title": "Tail", "owner": "Actuary", "value": "25%", "review_by": "2027-06-30"}
LOAD = {
    "id": "J2",
    "title": "Load",
    "value": 1.1,
    "review_by": "2026-06-30",
    "approved": "2025-06-01",
}
CYBER = {"title": "No cyber risk", "mitigation": "An add-on.", "scr_impact": 12}


def year(project, when, *analyses, **keys):
    previous = {"previous": str(when - 1)} if (project.folder / str(when - 1)).exists() else {}
    return run(
        project, str(when), *analyses or [REVIEW], valuation_date=f"{when}-12-31", **previous | keys
    )


def states(items):
    return {item.id or item.title: (item.state, *item.changes) for item in items}


def test_registers_are_followed_and_their_bad_news_reaches_page_one(project):
    third = {"id": "J3", "title": "Lapses"}
    first = year(project, 2025, expert_judgements=[TAIL, LOAD, third], model_limitations=[CYBER])
    assert "Tail" not in page_one(first) and "Rationale" not in words(first)
    second = year(
        project,
        2026,
        expert_judgements=[TAIL | {"value": "20%"}, LOAD, third | {"status": "Retired"}],
    )
    assert states(second.results.expert_judgements) == {
        "J1": ("open", "changed"),
        "J2": ("overdue",),
        "J3": ("closed", "closed"),
    }
    assert states(second.results.model_limitations) == {"No cyber risk": ("dropped",)}
    for said in (
        "Its value went from “25%” to “20%”",
        "Its review is overdue",
        "No cyber risk",
        "Dropped",
    ):
        assert said in page_one(second)
    assert "Lapses" not in page_one(second)
    assert rv.verify(second.folder, rerun=True).ok


def test_a_review_that_is_put_off_is_news_and_one_that_was_done_is_not(project):
    year(project, 2025, expert_judgements=[TAIL, LOAD])
    done = LOAD | {"review_by": "2027-06-30", "approved": "2026-06-01"}
    later = TAIL | {"review_by": "2029-01-01", "value": 0.25}
    second = year(project, 2026, expert_judgements=[later, done])
    assert states(second.results.expert_judgements) == {"J1": ("open", "extended"), "J2": ("open",)}


def test_a_workbook_with_the_teams_own_headers_is_ranked_by_measured_effect(project):
    book = openpyxl.Workbook()
    for row in (
        ["Expert judgement log"],
        [],
        [
            "Ref",
            "Assumption",
            "Selected value",
            "Date approved",
            "Next review",
            "RAG",
            "Impact on SCR",
            "Sensitivity run",
        ],
        ["A", "Unknown *effect* <b>", "High", "Board", None, None, None, None],
        ["B", "Typed", 0.3, datetime.date(2026, 3, 1), datetime.date(2027, 3, 1), "Red", -15, None],
        ["C", "Measured", 1.2, None, None, "Approved", None, "storms -10%"],
    ):
        book.active.append(row)
    book.save(project.folder / "log.xlsx")
    runs = [{"scr": 370, "description": "Storms −10%"}]
    shifts = {"kind": "sensitivity", "base": {"scr": 400}, "runs": runs}
    done = year(project, 2026, shifts, expert_judgements={"file": "log.xlsx"})
    items = done.results.expert_judgements
    assert [(one.id, one.scr_impact) for one in items] == [("C", -30), ("B", -15), ("A", None)]
    assert (items[1].value, items[1].approved, items[2].approved) == ("0.3", "2026-03-01", "Board")
    assert "The team rates it red" in page_one(done) and "log.xlsx" in done.manifest.inputs
    assert "<b>" not in (done.folder / "report.qmd").read_text("utf-8").replace("\\<", "")


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("Judgement,Sensitivity\nTail,Storms\n", "no sensitivity run"),
        ("Judgement,Wiedervorlage\nTail,2026-01-31\n", "no judgement could be overdue"),
        ("Ref,Judgement\n1,Tail\n1,Load\n", "2 judgements have the id"),
        ("Ref,Judgement,Review by\n1,Tail,soon\n", "row 2.*not a date"),
    ],
)
def test_a_register_that_cannot_be_followed_is_refused(project, text, error):
    (project.folder / "log.csv").write_text(text)
    with pytest.raises(rv.InputError, match=error):
        rv.check(project.spec(REVIEW, expert_judgements="log.csv"))


@pytest.mark.parametrize(
    ("ratings", "own", "status"),
    [
        ("Green,Amber", {"status": "green"}, "amber"),
        ("Pass,OK", {}, "green"),
        ("Pass,N/A", {}, "not_evaluated"),
    ],
)
def test_a_review_is_no_better_than_its_items(project, ratings, own, status):
    rows = [f"Item {n},{rating},So {n}." for n, rating in enumerate(ratings.split(","))]
    (project.folder / "items.csv").write_text("\n".join(["Topic,RAG,Comment", *rows]))
    review = {
        "kind": "review",
        "question": "Is it?",
        "items": "items.csv",
        "evidence": "before.csv",
    }
    done = year(project, 2026, review | own)
    assert done.status == status
    assert ("“Item 1” is amber. So 1." in page_one(done)) == (status == "amber")
    assert "before.csv" in words(done).partition("Provenance")[2]


def test_coverage_has_each_parts_share_and_when_it_is_due(project):
    normal = np.random.default_rng(1).normal(size=(3, 20_000))
    columns = dict(zip(("a", "b", "c"), normal * [[100], [100], [5]], strict=True))
    pl.DataFrame(columns).write_csv(project.folder / "run.csv")
    risks = {"Market": "a", "Storm": "b", "Small": "c"}
    model = {"data": "run.csv", "values": "loss", "own_funds": 900, "risks": risks}
    parts = {"Market": {"owner": "Head of market risk", "every_years": 2}}
    capital = {"kind": "capital", "n_resamples": 100}
    first = year(project, 2025, capital, REVIEW | {"part": "Market"}, model=model, parts=parts)
    found = {part.name: part for part in first.results.parts}
    assert found["Market"].share == pytest.approx(0.5, abs=0.05)
    assert [found[name].state for name in risks] == ["validated", "untested", "untested"]
    attention = page_one(first).partition("What is the matter")[2].partition("What needs")[0]
    assert "Storm" in attention and "Small" not in attention
    for when, state in ((2026, "not_due"), (2027, "overdue")):
        later = year(project, when, capital, model=model, parts=parts)
        [market] = (part for part in later.results.parts if part.name == "Market")
        assert (market.state, market.next_due) == (state, datetime.date(2027, 12, 31))
        assert ("was due on 31 December 2027" in page_one(later)) == (state == "overdue")
    assert "does not show that the firm complies" in words(first)


@pytest.mark.parametrize(
    ("life", "decision"), [(1.01, "minor"), (1.0815, "not shown to be minor"), (1.2, "major")]
)
def test_a_group_and_its_entities_get_one_decision(project, life, decision):
    first, second, noise = 100 * np.random.default_rng(1).normal(size=(3, 20_000))
    for name, changed in (("old", first), ("new", life * first + 0.03 * noise)):
        columns = {"life": changed, "group": changed + 4 * second}
        pl.DataFrame(columns).write_csv(project.folder / f"{name}.csv")

    def change(column, threshold, **keys):
        files = {
            "before": {"file": "old.csv", "column": column},
            "after": {"file": "new.csv", "column": column},
        }
        return {"kind": "scr_change", "values": "loss", "threshold": threshold} | files | keys

    group = change("group", "5%", entities={"Life": {"column": "life", "threshold": "8%"}})
    together = run(project, "one", group)
    apart = run(
        project,
        "two",
        change("group", "5%", id="group"),
        change("life", "8%", id="life", entity="Life"),
    )
    for done in (together, apart):
        assert done.results.decision == decision
        assert f"The change is {decision}." in page_one(done)
    assert three_steps(group, project.folder)[0].status == together.status == apart.status
    measured = together.analyses["scr_change"].results["entities"]["Life"]["change"]
    if decision != "minor":
        assert "The SCR of “Life” rose by" in page_one(together)
        assert measured > 0.08 and "above the threshold of 8%" in page_one(together)


def test_a_move_without_a_threshold_is_explained_and_decides_nothing(project):
    done = run(project, "run", project.change(threshold=None, n_resamples=200))
    assert (done.status, done.results.decision) == ("not_evaluated", None)
    assert "threshold" not in page_one(done)


def test_a_change_is_not_minor_beside_a_major_accumulation_or_an_entity_without_a_test(project):
    change = project.change(threshold="50%", n_resamples=200)
    days = {"2026-01-01": 100, "2026-06-01": 104, "2026-12-01": 108}
    runs = [{"scr": scr, "date": day, "description": day} for day, scr in days.items()]
    log = {"kind": "change_log", "values": "loss", "runs": runs, "threshold": "5%"}
    untested = change | {"id": "life", "entity": "Life", "threshold": None}
    assert run(project, "alone", change).results.decision == "minor"
    for name, other, said in (
        ("log", log, "have moved the SCR by +8"),
        ("life", untested, "No threshold is set for that."),
    ):
        done = run(project, name, change, other)
        assert done.analyses[change.get("id", "scr_change")].status == "green"
        assert done.results.decision == "not shown to be minor"
        assert said in page_one(done)


@pytest.mark.parametrize(
    ("keys", "rating"),
    [({}, "Green"), ({"review_by": "2026-01-31"}, "Amber"), ({"status": "Red"}, "Red")],
)
def test_a_requirement_is_rated_no_better_than_its_register(project, keys, rating):
    review = REVIEW | {"evidence_for": "assumptions", "part": "Market"}
    done = year(project, 2026, review, expert_judgements=[TAIL | keys], parts=["Market"])
    [row] = [line for line in words(done).splitlines() if line.startswith("| Assumptions and")]
    assert f"[{rating}]" in row
