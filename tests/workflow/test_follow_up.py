"""From one year and version to the next: no bad news may stay off page one."""

import html
import json

import numpy as np
import pytest
import yaml

import riskval as rv
from riskval.base.resources import REPORTS
from tests.workflow.test_rendering import TYPED, squeezed, texts

pytestmark = pytest.mark.usefixtures("shared_kernels")

RUN = {"column": "own_funds", "current": 900}
CAPITAL = {"kind": "capital", "values": "own_funds", "target": "150%", "n_resamples": 200}


def run(project, name, *analyses, **top):
    return rv.run(project.spec(*analyses, **top), out=project.folder / name, render=False)


def words(done):
    return html.unescape((done.folder / "report.qmd").read_text("utf-8")).replace("\xa0", " ")


def page_one(done):
    return words(done).partition("::: {.contents}")[0]


def finding(title, **keys):
    return {"title": title, "severity": "high", "owner": "CRO", "due": "2026-06-30"} | keys


def test_nothing_that_happens_to_a_finding_is_hidden(project):
    first = [finding("Tails", id="F1"), finding("Proxy"), finding("Data"), finding("Docs")]
    run(project, "first", findings=first, valuation_date="2025-12-31")
    second = [
        finding("Tail dependence", id="f1", severity="low", due="2027-12-31"),
        finding("Data", id="F3"),
        finding("Docs", closed=True),
        finding("Lapses", due="2027-01-31"),
    ]
    dates = {"valuation_date": "2026-12-31", "document": {"date": "2027-03-19"}}
    done = run(project, "second", findings=second, previous="first", detail="appendix", **dates)
    stored = json.loads((done.folder / "results.json").read_bytes())["findings"]
    assert [(one["title"], one["state"], one["changes"]) for one in stored] == [
        ("Tail dependence", "open", ["extended", "downgraded"]),
        ("Data", "overdue", []),
        ("Docs", "closed", ["closed"]),
        ("Lapses", "overdue", ["opened"]),
        ("Proxy", "dropped", []),
    ]
    for said in (
        "It was first due on 30 June 2026, and was put off. It was downgraded from high to low.",
        "The finding is overdue. It is at least 14 months old.",
        "Dropped: it was open in the earlier report",
        "3 findings are open, with 2 overdue.",
    ):
        assert said in page_one(done)
    assert "template" not in words(done)
    assert rv.verify(done.folder, rerun=True).ok


def test_a_looser_criterion_is_no_improvement(project):
    assert run(project, "first", project.change(threshold="0.5%")).status == "red"
    done = run(project, "second", project.change(threshold="20%"), previous="first")
    assert done.status == "green"
    assert "Criterion loosened: the threshold went from 0.5% to 20%." in page_one(done)
    assert "improved" not in words(done)
    assert "Input files of “Change in the SCR”" in page_one(done)


def test_a_red_analysis_that_is_not_repeated_reaches_page_one(project):
    run(project, "first", project.change(threshold="0.5%", title="Old"))
    done = run(project, "second", project.change("other"), previous="first")
    assert "Old | Not repeated. In the earlier report it was red." in page_one(done)


def test_both_statuses_stay_visible_and_the_graver_one_counts(project):
    judged = {"judgement": {"status": "red", "reason": "Spreads are under review."}}
    spec = project.spec(project.change(threshold="20%", part="Market", **judged))
    code, printed = project.cli("run", spec, "--out", "a", "--no-render", "--fail-on", "red")
    assert code == 3 and "The team judges it red: Spreads are under review." in printed
    done = rv.open_run(project.folder / "a")
    assert (done.status, done.analyses["equity"].status) == ("red", "green")
    assert words(done).count("[Green]{.status .green} [Team: Red]{.status .red}") == 4
    milder = {"judgement": {"status": "green", "reason": "It is approved."}}
    assert run(project, "b", project.change(threshold="0.5%", **milder)).status == "red"


def test_the_accumulation_is_carried_into_the_next_year(project):
    def log(year, *factors, **keys):
        for factor in factors:
            project.table(f"{factor}.csv", factor * project.before, np.arange(8000))
        runs = [
            RUN | {"file": f"{factor}.csv", "date": day, "description": f"Model {factor}"}
            for factor, day in zip(factors, (f"{year - 1}-12-31", f"{year}-06-30"), strict=True)
        ]
        runs[0] |= keys
        return {"kind": "change_log", "values": "own_funds", "threshold": "5%", "runs": runs}

    assert run(project, "first", log(2025, 1, 1.0259)).status == "green"
    done = run(project, "second", log(2026, 1.0259, 1.0503), previous="first")
    assert (done.status, done.results.warnings) == ("red", ())
    assert done.analyses["change_log"].results["net_change"] == pytest.approx(0.0503, abs=1e-5)
    approved = log(2026, 1.0259, 1.0503, approved=True)
    assert run(project, "third", approved, previous="first").status == "green"
    again = run(project, "fourth", log(2025, 1, 1.0259), previous="first")
    assert again.analyses["change_log"].results["opening"] == 0


def test_page_one_has_the_ratio_beside_last_years_and_after_each_stress(project):
    first = run(project, "first", CAPITAL | {"data": RUN | {"file": "before.csv"}})
    data = {"data": RUN | {"file": "after.csv"}, "values": "own_funds"}
    stress = data | {"kind": "stress", "tests": [{"name": "Storm", "loss": 300}]}
    said = {"opinion": {"statement": "It is {{capital.scr}}, or {{ capital.ratio }}. {{x.y}}"}}
    done = run(project, "second", CAPITAL | data, stress, previous="first", **said)
    old, new = (one.analyses["capital"].results for one in (first, done))
    assert f"| **{new['ratio']:.0%}** | {old['ratio']:.0%} |" in page_one(done)
    assert f"“Storm”, the ratio would be {600 / new['scr']:.0%}." in page_one(done)
    assert f"It is EUR {new['scr']:.0f}, or {new['ratio']:.0%}. {{{{x.y}}}}" in page_one(done)
    assert any("quotes {{x.y}}, but no analysis has that id" in w for w in done.results.warnings)
    assert "The fall in own funds, from column “own_funds”." in words(done)
    with pytest.raises(rv.InputError, match=r"there is no 'ratoi'\. Did you mean 'ratio'"):
        run(project, "third", CAPITAL | data, commentary="{{capital.ratoi}}")


def test_another_figure_called_the_scr_is_a_caveat(project):
    project.table("small.csv", project.before / 2, np.arange(8000))
    capital = CAPITAL | {"data": RUN | {"file": "before.csv"}}
    other = {"kind": "stability", "values": "own_funds", "tolerance": "50%", "n_resamples": 200}
    small = other | {"runs": [RUN | {"file": "small.csv"}]}
    found = run(project, "a", capital, small).analyses["stability"]
    assert (found.status, [caveat.name for caveat in found.caveats]) == ("amber", ["other_scr"])
    confirmed = small | {"confirm": {"other_scr": "It is the life fund alone."}}
    assert run(project, "b", capital, confirmed).status == "green"
    assert run(project, "c", capital, small | {"entity": "Life"}).status == "green"
    close = run(project, "d", capital, other | {"runs": [RUN | {"file": "after.csv"}]})
    assert close.status == "green" and "Simulation error can explain that." in words(close)


def test_a_new_version_says_what_changed(project):
    old = {"findings": [finding("Tails"), finding("Proxy")], "opinion": {"statement": "Not fit."}}
    run(project, "first", project.change(threshold="0.5%"), document={"version": "1"}, **old)
    new = {"findings": [finding("Tails", severity="low")], "opinion": {"statement": "Fit."}}
    control = {"version": "2", "supersedes": "first"}
    done = run(project, "second", project.change(threshold="20%"), document=control, **new)
    for said in ("It was red, and is green.", "Its severity was “high”", "finding was removed."):
        assert said in page_one(done)
    assert "**The opinion.** It read: Not fit." in words(done)


@pytest.mark.parametrize("overrides", [{}, {"equity.threshold": "7%"}])
def test_a_pack_rolls_forward_and_names_what_was_left_as_it_was(project, overrides):
    (project.folder / "scope.md").write_text("# Scope\n\nThe threshold is {{equity.threshold}}.")
    spec = project.spec(
        project.change(judgement={"status": "red", "reason": "Under review."}),
        title="Validation 2025",
        valuation_date="2025-12-31",
        opinion={"statement": "Fit."},
        chapters=["scope.md"],
        findings=[finding("Tails", id="1.10"), finding("Docs", closed=True)],
    )
    rv.run(spec, out=project.folder / "first", render=False, parameters=overrides)
    assert project.cli("init", "../next", "--from", "first")[0] == 0
    folder = project.folder.parent / "next"
    keys = yaml.safe_load((folder / "spec.yml").read_bytes())
    assert (keys["title"], [one["id"] for one in keys["findings"]]) == ("Validation 2026", ["1.10"])
    done = rv.run(folder, out=folder / "run", render=False)
    assert done.analyses["equity"].judgement is None
    assert (done.results.document.draft, done.results.findings[0].state) == (True, "overdue")
    unchanged = "The opinion, the chapter “Scope” and input files of “Change in the SCR”."
    assert unchanged in page_one(done)
    assert f"The threshold is {overrides.get('equity.threshold', '5%')}." in words(done)


def test_users_text_stays_text_in_the_follow_up(project, renderer):
    def pack(name, *findings, **top):
        rows = [f"{id}\t{title}\tHigh\tOwner {TYPED}\tAnswer {TYPED}" for id, title in findings]
        table = "\n".join(["ID\tTitle\tSeverity\tOwner\tResponse", *rows])
        (project.folder / "f.txt").write_text(table, encoding="utf-8")
        entities = {f"Entity {TYPED}": {"data": RUN | {"file": "after.csv"}}}
        capital = CAPITAL | {"data": RUN | {"file": "before.csv"}, "entities": entities}
        capital |= {"stresses": {f"Stress {TYPED}": 10}, "part": f"Part {TYPED}"}
        capital |= {"judgement": {"status": "amber", "reason": f"Reason {TYPED}"}}
        spec = project.spec(capital, project.change(), findings="f.txt", **top)
        options = {"renderer": renderer, "formats": "html,pdf,docx", "render": bool(top)}
        return rv.run(spec, out=project.folder / name, **options)

    pack("first", ("1", f"Gone {TYPED}"))
    (project.folder / "a.md").write_text("# A\n\nText[^1].\n\n[^1]: Note {{< env HOME >}} <b>$x$")
    done = pack("second", ("2", f"New {TYPED}"), previous="first", chapters=["a.md"])
    leads = ("Gone", "New", "Owner", "Answer", "Entity", "Stress", "Part", "Reason")
    wanted = [*(f"{lead} {TYPED}" for lead in leads)]
    for form, text in texts(done.folder).items():
        notes = ["Note {{< env HOME >}} <b>$x$"] if form != "docx" else []
        assert not [w for w in (*wanted, *notes) if squeezed(w) not in squeezed(text)], form


@pytest.mark.slow
def test_the_templates_earlier_run_is_what_its_spec_gives(tmp_path):
    stored = rv.open_run(REPORTS / "last_year")
    spec, here = stored.folder / "spec.yml", {"folder": str(tmp_path)}
    fresh = rv.run(spec, out=tmp_path / "run", render=False, parameters=here)
    assert rv.verify(stored.folder).ok
    for name, analysis in stored.analyses.items():
        assert fresh.analyses[name].status == analysis.status
    assert fresh.analyses["capital"].results["scr"] == stored.analyses["capital"].results["scr"]
