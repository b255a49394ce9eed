import dataclasses
import json
import re
from pathlib import Path

import pytest

import riskval as rv
from riskval.kinds.method_check import section
from riskval.report.blocks import Badge, Figure, Ref, Table, as_plain, parts
from riskval.studies import STUDIES, check_methods, market_data

SPEC = Path(__file__).parents[3] / "reports" / "method_check.yml"


@pytest.fixture(scope="module")
def quick():
    return check_methods(STUDIES, rng=1)


def blocks_of(check):
    return [*section.overview(check), *section.studies(check), *section.every_comparison(check)]


def figures_of(study):
    return [(row.case, row.value, row.error, row.p_value) for row in study.comparisons]


@pytest.mark.slow
def test_the_quick_setting_reproduces_every_study_and_reports_every_row(quick):
    rows = [row for study in quick.studies.values() for row in study.comparisons]
    assert [row.case for row in rows if row.outcome == "disagrees"] == []
    assert tuple(quick.studies) == STUDIES
    assert quick.n_agreeing + quick.n_borderline + quick.n_known == quick.n_comparisons > 500
    assert section.finding(quick).status == "green"
    assert "only gross faults" in quick.warnings[-1]
    json.dumps(quick.to_dict(), allow_nan=False)

    blocks = blocks_of(quick)
    tables = {block.id: block for block in blocks if isinstance(block, Table)}
    assert len(tables) == sum(isinstance(block, Table) for block in blocks)
    assert sum(isinstance(block, Figure) for block in blocks) == len(STUDIES)
    for study in quick.studies.values():
        for exhibit in study.exhibits:
            assert [row[0] for row in tables[exhibit.id].rows] == [
                row.case for row in exhibit.comparisons
            ]
    texts = [cell for table in tables.values() for row in table.rows for cell in row]
    texts += [getattr(block, "text", "") for block in blocks]
    texts += [item for block in blocks for item in getattr(block, "items", ())]
    inline = [part for text in texts for part in parts(text)]
    assert {part.target[4:] for part in inline if isinstance(part, Ref)} <= set(tables)
    words = " ".join(map(as_plain, texts))
    assert not re.search(r"\b(nan|inf|None)\b|np\.|\w_\w", words)
    marked = {p.text[6:] for p in inline if isinstance(p, Badge) and p.text.startswith("Known ")}
    assert marked == set(re.findall(r"Known difference (\d+):", words)) != set()

    # A study's figures depend neither on the processes nor on the other studies.
    seen = []
    alone = check_methods(["case_study"], jobs=2, rng=1, progress=lambda *said: seen.append(said))
    assert figures_of(alone.studies["case_study"]) == figures_of(quick.studies["case_study"])
    assert seen == [("case study", share) for share in (0.25, 0.5, 0.75, 1)]


def spoil(monkeypatch, study, function, fault):
    """Pass each result of the function, as the study calls it, through `fault`."""
    module = __import__(f"riskval.studies.{study}", fromlist=[function])
    sound = getattr(module, function)
    monkeypatch.setattr(module, function, lambda *a, **k: fault(sound(*a, **k)))


def scaled(factor, *names):
    return lambda r: dataclasses.replace(r, **{name: factor * getattr(r, name) for name in names})


@pytest.mark.slow
def test_an_estimator_that_is_3_percent_high_turns_the_report_red(monkeypatch):
    def fault(result):
        return scaled(1.03, "value")(result) if result.estimator == "transformed" else result

    spoil(monkeypatch, "kernel_estimators", "estimate", fault)
    check = check_methods(["kernel_estimators"], rng=1)
    finding = section.finding(check)
    assert finding.status == "red"
    assert "Kernel estimators of risk measures" in finding.conclusion
    attention = next(block for block in blocks_of(check) if getattr(block, "id", "") == "attention")
    assert "Transformed" in as_plain(attention.rows[0][0])
    assert attention.rows[0][-1] == Badge("red", "Disagrees")


@pytest.mark.parametrize(
    ("study", "function", "fault"),
    [
        ("change_test", "change_test", scaled(0.5, "standard_error")),
        ("case_study", "change_test", scaled(1.1, "after")),
        ("market_data", "estimate", scaled(1.1, "value")),
        ("premium_convergence", "individual_premium", scaled(1.4, "total")),
    ],
)
@pytest.mark.slow
def test_other_faults_turn_their_studies_red(monkeypatch, study, function, fault):
    spoil(monkeypatch, study, function, fault)
    assert section.finding(check_methods([study], rng=1)).status == "red"


def test_a_method_that_gives_no_figure_stops_the_run(monkeypatch):
    spoil(monkeypatch, "case_study", "change_test", scaled(float("nan"), "after"))
    with pytest.raises(rv.RunError, match="no finite figure in a trial of the study case_study"):
        check_methods(["case_study"], rng=1)


def test_without_arch_the_market_study_is_left_out_and_says_so(monkeypatch):
    monkeypatch.setattr(market_data, "find_spec", lambda name: None)
    with pytest.warns(rv.RiskvalWarning, match="arch, which is not installed"):
        check = check_methods(["market_data"], setting="full", rng=1)
    assert section.finding(check).status == "not_evaluated"
    assert "not installed" in blocks_of(check)[-1].text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"studies": ["backtest"]}, "Did you mean 'backtests'"),
        ({"studies": "backtests"}, "must be a list"),
        ({"studies": []}, "one or more"),
        ({"setting": "fast"}, "quick, full"),
        ({"jobs": 0}, "at least 1"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(rv.ArgumentError, match=message):
        check_methods(**options)


@pytest.mark.slow
def test_a_spec_runs_its_chosen_studies_in_parallel(tmp_path):
    spec = tmp_path / "spec.yml"
    spec.write_text(
        SPEC.read_text().partition("    studies:")[0] + "    studies: [case_study]\n    jobs: 2\n"
    )
    rv.run(spec, out=tmp_path / "run", render=False, cache=False)
    record = json.loads((tmp_path / "run" / "results.json").read_text("utf-8"))["analyses"]
    assert record["method_check"]["status"] == "green"
    study = record["method_check"]["results"]["studies"]["case_study"]
    assert study["exhibits"][0]["comparisons"][0]["reference"] == 4.022875
    assert "Black and Scholes" in study["differences"][0]["title"]
