"""What a doubt does to a run, from `check` to page one."""

import json
import warnings

import numpy as np
import pytest

import riskval as rv
from riskval.base.caveats import raise_caveats
from riskval.kinds.scr_change.analysis import ScrChange

pytestmark = pytest.mark.usefixtures("shared_kernels")


def doubted(project, **keys):
    """A change of 5% that own funds of 1,250, left from a template, shrink to a green 2%."""
    runs = {
        side: {"file": f"{side}.csv", "column": "own_funds", "current": 1250}
        for side in ("before", "after")
    }
    return project.change(**runs, **keys)


def test_a_doubt_turns_green_to_amber_until_it_is_confirmed(project):
    reason = "Own funds *do* fall {{< env HOME >}}"
    spec = project.spec(
        doubted(project, id="open"), doubted(project, id="settled", confirm={"mean_loss": reason})
    )
    run = rv.run(spec, out=project.folder / "run", renderer="embedded", formats="html")
    stored = json.loads((run.folder / "results.json").read_text("utf-8"))["analyses"]
    assert [(a["status"], a["verdict"]) for a in stored.values()] == [
        ("amber", "unconfirmed"),
        ("green", "Immaterial"),
    ]
    assert stored["open"]["results"]["change"] == stored["settled"]["results"]["change"]
    assert [{(d["name"], d["confirmed"]) for d in a["doubts"]} for a in stored.values()] == [
        {("mean_loss", None)},
        {("mean_loss", reason)},
    ]
    html = " ".join((run.folder / "report.html").read_text("utf-8").split())
    page_one = html.partition('id="doubts"')[2].partition('id="conclusion"')[0]
    assert "implausible beside an SCR" in page_one
    assert "Own funds *do* fall {{&lt; env HOME &gt;}}" in html
    assert "Columns not used" not in html
    assert "One row" in html


def test_no_doubt_or_warning_depends_on_pythons_filters(project, monkeypatch):
    """Those are the whole process's, and libraries change them in the threads of other reports."""
    load = ScrChange.load

    def silenced(*arguments):
        with warnings.catch_warnings(action="ignore"):
            raise_caveats(["The export is old."])
            return load(*arguments)

    monkeypatch.setattr(ScrChange, "load", silenced)
    run = rv.run(project.spec(doubted(project)), out=project.folder / "run", render=False)
    assert (run.status, run.analyses["equity"].verdict) == ("amber", "unconfirmed")
    assert "The export is old." in run.analyses["equity"].warnings


def test_check_states_the_doubt_and_the_figures(project):
    code, printed = project.cli("check", project.spec(doubted(project)))
    assert code == 0
    assert "Doubt “mean_loss”" in printed
    assert "current own funds 1,250" in printed
    assert "The spec is sound" not in printed


@pytest.mark.parametrize(
    ("confirm", "message"),
    [({"mean_los": "It is so."}, "mean_loss"), ({"mean_loss": True}, "a reason in words")],
)
def test_a_confirmation_needs_a_name_and_a_reason(project, confirm, message):
    with pytest.raises(rv.InputError, match=message):
        rv.run(project.spec(doubted(project, confirm=confirm)), render=False)


def test_a_confirmation_is_not_cached_and_an_idle_one_is_reported(project):
    def run(name, analysis):
        spec = project.spec(analysis)
        return rv.run(spec, out=project.folder / name, render=False).analyses["equity"]

    confirm = {"mean_loss": "A dividend is paid.", "weights": "They are not."}
    settled = run("a", doubted(project, confirm=confirm))
    assert settled.status == "green"
    assert any("“weights”, which these data do not raise" in text for text in settled.warnings)
    assert run("b", doubted(project)).status == "amber"


def test_weights_and_groups_reach_every_kind(project):
    """Twice the weight is the same as twice the row."""
    losses = np.random.default_rng(1).normal(size=(2, 4000)).round(4)
    twice = 1 + (losses[0] > 0)
    rows = [
        f"{i},{i // 2},{twice[i]},{a},{a + b / 20},{a / 2}" for i, (a, b) in enumerate(losses.T)
    ]
    (project.folder / "w.csv").write_text("\n".join(["id,g,w,a,b,part", *rows]))
    a, b = ({"file": "w.csv", "column": c, "weight": "w", "group": "g", "key": "id"} for c in "ab")
    keys = {"values": "loss", "n_resamples": 200}
    logged = {"date": "2026-01-31", "description": "A change"}
    test = keys | {"threshold": "5%"}
    spec = project.spec(
        {"kind": "scr_change", "before": a, "after": b, "categories": ["part"]} | test,
        {"kind": "change_log", "runs": [a | logged, b | logged]} | test,
        {"kind": "risk_measures", "data": a, "measures": ["var(99.5%, upper)", "es(99%)"]} | keys,
    )
    change, log, risk = rv.run(spec, out=project.folder / "run", render=False).analyses.values()
    before, after = (
        rv.VaR(0.995, "upper")(np.repeat(x, twice)) for x in (losses[0], losses[0] + losses[1] / 20)
    )
    assert (change.results["before"], change.results["after"]) == pytest.approx((before, after))
    assert change.results["n_groups"] == log.results["n_groups"] == 2000
    assert risk.results["estimates"][0]["value"] == pytest.approx(before)
    assert not any(analysis.doubts for analysis in (change, log, risk))
