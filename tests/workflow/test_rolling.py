"""`init --from`: the spec keeps its layout, and nothing of last year gives this year's green."""

import pytest

import riskval as rv
from riskval.inputs import load_yaml
from tests.workflow.firm import names, write_run, write_triangle

pytestmark = pytest.mark.usefixtures("shared_kernels")

SPEC = """\
# The group's annual validation
title: Validation 2026   # for the board
valuation_date: 2026-12-31
model:
    data: {file: year_end.csv, column: Total,
           key: SimID}
    values: loss
    own_funds: 800
findings:
-   {title: Done, severity: low, owner: CRO, closed: yes}
-   title: Tails   # from the audit
    severity: low
    owner: CRO
analyses:
-   kind: capital
    target: 150%
    n_resamples: 200
    judgement: {status: amber, reason: Wait.}

# Motor, net of reinsurance
-   kind: reserves
    triangle: {file: paid.csv, last_year: 2026}
    modelled: {standard_deviation: 60}
    tolerance: 10%
    confirm:
        adverse_experience: One ruling in 2026.
# The experts' view
-   {kind: stress, tests: [{name: Crash, loss: 250,
                            return_period: [10, 100]}]}
"""


@pytest.fixture
def last_year(project):
    write_run(project.folder)
    write_triangle(project.folder)
    (project.folder / "spec.yml").write_text(SPEC)
    done = rv.run(project.folder, out=project.folder / "run", render=False)
    assert {one.status for one in done.analyses.values()} == {"green"}
    return done.folder


def open_caveats(spec):
    return {step.analysis.id: names(step) for step in rv.check(spec).steps}


def edit(spec, *pairs):
    text = spec.read_text()
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new, 1)
    spec.write_text(text)


def test_comments_and_layout_are_kept(last_year, tmp_path):
    text = rv.init(tmp_path / "2027", from_run=last_year).read_text()
    gone = [line for line in SPEC.splitlines() if line not in text.splitlines()]
    assert [line.split()[0] for line in gone] == [
        "title:", "valuation_date:", "-", "judgement:", "confirm:", "adverse_experience:",
    ]  # fmt: skip
    assert "title: Validation 2027   # for the board\nvaluation_date: 2027-12-31\n" in text
    assert '#   reserves: {"adverse_experience": "One ruling in 2026."}' in text
    assert load_yaml(tmp_path / "2027/spec.yml").data["carried_over"] == {
        "model.own_funds": "800",
        "reserves.triangle.last_year": "2026",
        "reserves.modelled.standard_deviation": "60",
        "stress.tests.1.loss": "250",
    }


def test_nothing_is_green_until_it_is_new_or_restated(last_year, tmp_path):
    spec = rv.init(tmp_path / "2027", from_run=last_year)
    assert open_caveats(spec) == {
        "capital": ["old_amount", "old_file", "carried_over"],
        "reserves": ["other_date", "old_file", "carried_over"],
        "stress": ["old_file", "carried_over"],
    }
    write_run(spec.parent, seed=2)
    write_triangle(spec.parent, 2027)
    done = rv.run(spec, out=tmp_path / "stale", render=False)
    assert "green" not in {one.status for one in done.analyses.values()}
    assert not [c for c in done.analyses["reserves"].caveats if c.confirmed]
    # Changing a value restates it, and so does deleting its line.
    edit(spec, ("own_funds: 800", "own_funds: 840"), ("last_year: 2026}", "last_year: 2027}"))
    assert open_caveats(spec) == {
        "capital": [],
        "reserves": ["carried_over"],
        "stress": ["carried_over"],
    }
    edit(
        spec,
        ("  reserves.modelled.standard_deviation: 60\n", ""),
        ("  stress.tests.1.loss: 250\n", ""),
    )
    done = rv.run(spec, out=tmp_path / "run", render=False)
    assert {one.status for one in done.analyses.values()} == {"green"}
    assert rv.verify(done.folder, rerun=True).ok

    # A further year lists them anew, and piles up nothing.
    third = rv.init(tmp_path / "2028", from_run=done.folder)
    assert load_yaml(third).data["carried_over"]["model.own_funds"] == "840"
    text = third.read_text()
    assert [text.count(words) for words in ("Rolled forward", "Last year's amounts", "ruling")] == [
        1,
        1,
        0,
    ]
    assert "# Motor, net of reinsurance" in text


def test_a_new_id_or_order_restates_nothing(last_year, tmp_path):
    spec = rv.init(tmp_path / "2027", from_run=last_year)
    edit(spec, ("{kind: stress, tests: [", "{kind: stress, id: new, tests: [{name: A, loss: 9}, "))
    assert "carried_over" in open_caveats(spec)["new"]


def test_own_funds_copied_by_hand_are_doubted_but_a_rerun_is_not(last_year, project):
    spec = project.folder / "spec.yml"
    edit(spec, ("model:", "previous: run\nmodel:"))
    assert open_caveats(spec)["capital"] == []
    edit(spec, ("2026-12-31", "2027-12-31"))
    write_run(project.folder, seed=2)
    assert open_caveats(spec)["capital"] == ["old_amount"]


def test_the_runs_own_spec_serves_where_the_teams_has_changed(last_year, project, tmp_path):
    (project.folder / "spec.yml").unlink()
    spec = rv.init(tmp_path / "2027", from_run=last_year)
    keys = load_yaml(spec).data
    # An edit of a `model` that is written out would change nothing, so there is none.
    assert "model" not in keys and "stresses" not in keys["analyses"][0]
    assert keys["carried_over"]["capital.own_funds"] == "800"
    assert all("carried_over" in own for own in open_caveats(spec).values())


def test_years_that_choose_the_data_and_shared_amounts_are_listed(project, tmp_path):
    (project.folder / "funds.csv").write_text("Item,2026,2027\nOwn funds,800,850\n")
    cell = {"file": "funds.csv", "row": "Own funds", "column": "2026"}
    capital = {"kind": "capital", "data": "after.csv", "own_funds": cell, "n_resamples": 100}
    review = {"kind": "review", "question": "Sound?", "conclusion": "It is.", "status": "green"}
    own = project.own("pass", defaults="x = 1\nshare = 0.1", parameters={"x": 2026, "share": 0.05})
    defaults = {"values": "own_funds", "column": "own_funds", "current": 900}
    spec = project.spec(capital, review, own, defaults=defaults)
    done = rv.run(spec, out=tmp_path / "run", render=False)
    rolled = rv.init(tmp_path / "next", from_run=done.folder)
    assert load_yaml(rolled).data["carried_over"] == {
        "defaults.current": "900",
        "capital.own_funds.column": "2026",
        "review.conclusion": "It is.",
        "own.parameters.x": "2026",
    }
    assert all("carried_over" in own for own in open_caveats(rolled).values())
