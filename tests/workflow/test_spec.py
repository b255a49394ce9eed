"""A spec is checked whole before any notebook starts."""

import re
from pathlib import Path

import pytest
import yaml

import riskval as rv
from riskval.inputs import validate
from riskval.spec import kinds
from riskval.spec.shorthand import models_within

REPORTS = Path(rv.__file__).parents[1] / "reports"


def refusal(spec, **options):
    with pytest.raises(rv.InputError) as caught:
        rv.check(spec, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"treshold": 0.1}, "Did you mean 'threshold'"),
        ({"threshold": 5}, "5%"),
        ({"values": None}, "values"),
        ({"values": "profit"}, "own_funds"),
        ({"kind": "scr_chnage"}, "Did you mean 'scr_change'"),
        ({"id": "../up"}, "An id names files"),
        ({"id": "NUL"}, "Windows"),
        ({"measure": "var(99.5)"}, "below 1"),
        ({"measure": "var(0.9999)"}, "too few"),
        ({"n_resamples": "1e9"}, "at most 1000000"),
        ({"key": "run"}, "'scenario'"),
        ({"before": {"file": "befor.csv", "current": 1}}, "Did you mean 'before.csv'"),
        ({"before": {"file": "before.csv", "column": "own_funds"}}, "current"),
        ({"before": {"file": "before.csv", "column": "own_funds", "current": 0}}, "above zero"),
        ({"categories": ["a"], "measure": "sd(1)"}, "distortion"),
    ],
    ids=str,
)
def test_a_bad_key_is_named(project, keys, cause):
    message = refusal(project.spec(project.change(**keys)))
    assert cause in message
    assert "spec.yml" in message


def test_every_problem_is_listed_at_once(project):
    analyses = project.change(alpha=2), project.change("b", paired="perhaps")
    message = refusal(project.spec(*analyses, colour="blue"))
    assert all(word in message for word in ("analyses[1].alpha", "analyses[2].paired", "colour"))


def test_bad_data_in_the_last_analysis_stops_the_first_from_running(project):
    lines = (project.folder / "after.csv").read_text().splitlines()
    lines[5] = lines[5].partition(",")[0] + ",n/a"
    (project.folder / "after.csv").write_text("\n".join(lines))
    project.spec(project.own("open('ran', 'w')"), project.change())
    code, printed = project.cli("run", "spec.yml", "--out", "run")
    assert code == 2
    assert all(word in printed for word in ("equity", "after.csv", "row 6", "n/a"))
    assert not {"ran", "run"} & {path.name for path in project.folder.iterdir()}


@pytest.mark.parametrize(
    ("top", "cause"),
    [
        ({"logo": "before.csv"}, "no PNG, JPEG or SVG"),
        ({"previous": "."}, "no run folder"),
        (
            {"findings": [{"title": "t", "severity": "low", "owner": "o", "analysis": "equit"}]},
            "'equity'",
        ),
        ({"title": " "}, "blank"),
    ],
    ids=str,
)
def test_a_bad_top_level_key_is_named(project, top, cause):
    assert cause in refusal(project.spec(**top))


def test_ids_must_differ_by_more_than_case(project):
    assert "2 analyses have the id" in refusal(
        project.spec(project.change("a"), project.change("A"))
    )


def test_overrides_reach_nested_keys_and_leave_aliases_alone(project):
    first = project.change()
    spec = project.spec(first, first | {"id": "twin"})
    assert "*id" in spec.read_text()
    overrides = {"equity.before.current": 901, "seed": "7", "equity.return_periods": [10]}
    checked = rv.check(spec, parameters=overrides).spec
    assert [a.before.current for a in checked.analyses] == [901, 900]
    assert (checked.seed, checked.analyses[0].return_periods) == (7, (10,))


def test_a_lone_analysis_needs_no_id_in_an_override(project):
    assert (
        rv.check(project.spec(), parameters={"threshold": "2%"}).spec.analyses[0].threshold == 0.02
    )


@pytest.mark.parametrize(
    ("key", "cause"),
    [("equty.threshold", "Did you mean 'equity'"), ("equity.treshold", "Did you mean 'threshold'")],
)
def test_a_misspelt_override_is_refused(project, key, cause):
    assert cause in refusal(project.spec(), parameters={key: 0.1})


def test_a_parameter_that_a_users_notebook_lacks_is_refused(project):
    analysis = project.own(defaults="limit: float = 1", parameters={"limt": 2})
    assert "Did you mean 'limit'" in refusal(project.spec(analysis))


def test_a_change_log_must_be_in_order_and_warns_of_mixed_valuation_dates(project):
    def log(*dates):
        runs = [
            project.change()[name] | {"date": day, "valuation_date": day, "description": name}
            for name, day in zip(("before", "after"), dates, strict=True)
        ]
        keys = {"values": "own_funds", "key": "scenario", "threshold": "5%", "runs": runs}
        return project.spec({"kind": "change_log"} | keys)

    assert "order of date" in refusal(log("2026-06-30", "2026-01-31"))
    (step,) = rv.check(log("2026-01-31", "2026-06-30")).steps
    assert "different valuation dates" in step.warnings[0]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("2026,90,240\n2025,100,200", ["2025", "2026"]),
        ("31.12.2026,90,240\n31.12.2025,100,200", ["2025-12-31", "2026-12-31"]),
        ("2026,90,240\n2026,100,200", "row 3: the period 2026 is repeated"),
        ("2025,90,240\n2026,100,0", "row 3: column 'premiums' is 0"),
    ],
)
def test_a_drift_history_is_sorted_or_refused(project, rows, expected):
    (project.folder / "history.csv").write_text(f"at,scr,premiums\n{rows}\n")
    keys = {"history": "history.csv", "period": "at", "scr": "scr", "benchmarks": ["premiums"]}
    spec = project.spec({"kind": "model_drift"} | keys)
    if isinstance(expected, str):
        assert expected in refusal(spec)
    else:
        history = rv.check(spec).spec.analyses[0].load(project.folder)
        assert (history.periods, list(history.scr)) == (expected, [100, 90])


WRONG = [None, "x", -1, 1.5, 10**30, True, [], [[1]], ["a"] * 300, {}, {"a": {"b": 1}}, {1: None}]
PYDANTIC = r"Input should|should have a|valid (\w+er|list|tuple|dict|str)|after validation|Tuple"


@pytest.mark.parametrize("spec", sorted(REPORTS.glob("*.yml")), ids=lambda path: path.stem)
def test_no_wrong_value_of_any_key_is_refused_in_pydantics_words(spec):
    for analysis in yaml.safe_load(spec.read_text("utf-8"))["analyses"]:
        model = kinds.model(analysis["kind"])
        sources = [k for k, v in analysis.items() if isinstance(v, dict) and "file" in v]
        spoilt = [analysis | {key: value} for key in model.model_fields for value in WRONG]
        for key in sources[:1] if analysis["kind"] != "notebook" else ():
            inner = models_within([model], key)[0].model_fields
            spoilt += [analysis | {key: analysis[key] | {k: v}} for k in inner for v in WRONG]
        refusals = set()
        for keys in spoilt:
            try:
                validate(model, keys, where="spec")
            except rv.InputError as error:
                refusals.add(str(error))
        assert refusals
        assert not [text for text in refusals if re.search(PYDANTIC, text)]


def test_too_many_categories_name_the_limit(project):
    spec = project.spec(project.change(categories=[f"c{i}" for i in range(51)]))
    assert "categories: It has 51 items, and the limit is 50" in refusal(spec)


def test_the_problems_announced_are_those_listed(project):
    analyses = [project.change(f"a{n}", threshold="x", alpha="y", typo=1) for n in range(2)]
    with pytest.raises(rv.InputError) as refused:
        rv.check(project.spec(*analyses, seed="one", colour=7))
    first, *listed = str(refused.value).splitlines()
    assert first.endswith("has 8 problems:") and len(listed) == 8


@pytest.mark.parametrize(
    "text",
    [
        ">" * 90 + " deep",
        "- " * 500 + "deep",
        "*a " * 900 + "b" + " a*" * 900,
        "![" * 99 + "a" + "](a)" * 99,
    ],
    ids=["quotations", "lists", "emphasis", "images"],
)
def test_markdown_that_is_nested_too_deeply_is_refused(project, text):
    (project.folder / "deep.md").write_text(f"# Deep\n\n{text}\n")
    with pytest.raises(rv.InputError, match=r"deep\.md.*nested at most 20 deep"):
        rv.check(project.spec(chapters=["deep.md"]))
