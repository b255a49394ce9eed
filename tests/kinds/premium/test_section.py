"""The `premium` kind: its keys, its reading of claims, and its report."""

import json
import re

import pytest
import yaml

import riskval as rv
from riskval.base.result import by_figures
from riskval.inputs import validate
from riskval.kinds.premium import SPEC, section
from riskval.report import Figure
from riskval.report.display import as_html
from riskval.report.finding import with_caveats
from tests.every_kind import Context

pytestmark = pytest.mark.usefixtures("shared_kernels")

DATED = {"file": "claims.csv", "column": "amount", "date": "day"}
WINDOW = {"start": "2020-01-01", "end": "2024-12-31"}
ROWS = "day,amount\n2021-01-01,10\n2021-12-31,25\n2023-06-15,40\n"
HEAVY = {"rows": "amount\n" + "\n".join(f"{(201 / i) ** 1.3:.2f}" for i in range(1, 201))}
HEAVY["observed_periods"] = 10


def spec_of(folder, rows=ROWS, **keys):
    (folder / "claims.csv").write_text(rows)
    usual = {"kind": "premium", "model": "collective", "measure": "es(99%)", "claims": DATED}
    return validate(SPEC, usual | {"window": WINDOW, "n_resamples": 200} | keys, where="spec.yml")


def undated(**keys):
    return {"claims": {"file": "claims.csv", "column": "amount"}, "window": None} | keys


def report(spec, folder):
    """The finding, and all text of the section."""
    data = spec.load(folder)
    study = by_figures(spec.compute(data, Context()))
    found, fitted = study.by_method, study.fitted
    subject = section.Subject(
        **found,
        fitted=fitted,
        tail=spec.tail,
        method=spec.method,
        adequacy=study.adequacy,
        currency="EUR",
        period=spec.period,
        observed_periods=data.observed_periods,
        period_starts=data.period_starts,
        counts_by_period=data.counts_by_period,
    )
    blocks = [
        *section.estimates(subject),
        *section.fitted_tail(subject, study.by_threshold, study.by_limit),
    ]
    finding = with_caveats(section.finding(subject), study.warnings)
    texts = [b.caption if isinstance(b, Figure) else as_html(b) for b in [*blocks, finding]]
    return finding, " ".join([*texts, *section.methods(subject)[0].paragraphs])


def test_periods_without_a_claim_count_at_both_ends(tmp_path):
    spec = spec_of(tmp_path)
    data = spec.load(tmp_path)
    assert (data.counts_by_period, data.observed_periods) == ((0, 2, 0, 1, 0), 5)
    assert spec.compute(data, Context()).lead.expected_claims == pytest.approx(75 / 5)


def test_periods_run_from_the_start_of_the_window(tmp_path):
    years = spec_of(tmp_path, window={"start": "2020-07-01", "end": "2023-06-30"})
    assert years.load(tmp_path).counts_by_period == (1, 1, 1)
    quarters = spec_of(tmp_path, period="quarter", horizon=4)
    data = quarters.load(tmp_path)
    assert [i for i, n in enumerate(data.counts_by_period) if n] == [4, 7, 13]
    assert quarters.compute(data, Context()).lead.expected_claims == pytest.approx(15)


def test_claims_outside_the_window_are_left_out_only_on_request(tmp_path):
    spec = spec_of(
        tmp_path, window={"start": "2022-01-01", "end": "2024-12-31", "outside": "ignore"}
    )
    with pytest.warns(rv.RiskvalWarning, match="leaves out 2 of the 3"):
        assert spec.load(tmp_path).amounts.tolist() == [40]


def test_policies_without_a_claim_are_added_or_missed_aloud(tmp_path):
    keys = undated(model="individual", n_policies=10)
    padded = spec_of(tmp_path, **keys, observed_policies=5).load(tmp_path)
    assert padded.amounts.tolist() == [10, 25, 40, 0, 0]
    with pytest.warns(rv.RiskvalWarning, match="Every policy"):
        spec_of(tmp_path, **keys).load(tmp_path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"window": None, "observed_periods": 5}, "Dated claims need a 'window'"),
        (undated(), "how long claims were observed"),
        ({"observed_periods": 5}, "not both"),
        ({"window": WINDOW | {"end": "2024-06-30"}}, "2023-12-31 or 2024-12-31"),
        ({"window": WINDOW | {"end": "2019-12-31"}}, "cannot run from"),
        ({"window": WINDOW | {"start": "2022-01-01"}}, "row 2: the date 2021-01-01 lies outside"),
        ({"rows": ROWS + "2024-01-01,-3\n"}, "row 5: the claim of -3 is negative"),
        ({"rows": "day,amount\n2021-01-01,0\n"}, "no claims above zero"),
        ({"charged_per_policy": 5}, "needs 'n_policies'"),
        ({"charged_per_policy": 5, "charged_total": 5}, "not both"),
        ({"tail_threshold": 30}, "claims.csv: A tail_threshold of 30 leaves fewer than two"),
        ({"tail": "pareto", "method": "normal"}, "no tail to fit"),
        ({"model": "individual"}, "needs 'n_policies'"),
        ({"model": "individual", "n_policies": 5, "horizon": 2}, "belongs to the collective model"),
        (undated(model="individual", n_policies=5, window=WINDOW), "'window' needs 'date'"),
        (undated(model="individual", n_policies=5, observed_policies=2), "more than the 2"),
        ({"count": {"law": "binomial", "mean": 3}}, "takes 'n' and 'probability'"),
        ({"count": {"law": "negative_binomial", "mean": 3, "variance": 2}}, "above its mean"),
        ({"count": {"law": "fixed", "n": 3}, "horizon": 0.5}, "no whole number"),
    ],
)
def test_refusals(tmp_path, keys, message):
    with pytest.raises(rv.InputError, match=message):
        spec_of(tmp_path, **keys).load(tmp_path)


@pytest.mark.parametrize(
    ("keys", "status", "words"),
    [
        ({}, "not_evaluated", "The premium needed is"),
        ({"charged_total": 10**6}, "amber", "The data cannot bound it"),
        ({"charged_total": 10**6, "tail": "pareto"}, "amber", "if claims were limited"),
        ({"charged_total": 1000, "claim_limit": 100}, "green", "No claim costs more than"),
        ({"charged_total": 1000, "claim_limit": 5, "tail": "pareto"}, "green", "too alike"),
        (undated(**HEAVY, tail="pareto", charged_total=1), "red", "no premium may be enough"),
        (undated(**HEAVY, measure="var(90%)", tail_threshold=2), "not_evaluated", "may be up to"),
        (
            {"charged_per_policy": 10.25, "n_policies": 10, "period": "month", "horizon": 12},
            "amber",
            "10.25",
        ),
        (
            undated(count={"law": "fixed", "n": 50}, charged_total=1, method="normal"),
            "red",
            "exactly 50",
        ),
        (undated(observed_periods=5000, measure="var(99%)"), "not_evaluated", "needed is"),
        (
            undated(model="individual", n_policies=3, rows="amount\n5\n5\n", charged_total=99),
            "amber",
            "too little variety",
        ),
        (undated(observed_periods=1, rows="amount\n5\n"), "not_evaluated", "cannot bound"),
    ],
)
def test_every_verdict_and_awkward_data_read_well(tmp_path, keys, status, words):
    finding, text = report(spec_of(tmp_path, **keys), tmp_path)
    assert finding.status == status
    assert words in text
    assert not re.search(r"\b(nan|inf|None)\b|\de[-+]\d", text)


def test_danish_report_end_to_end_warns_of_the_heavy_tail(tmp_path, danish):
    (tmp_path / "claims.csv").write_text("amount\n" + "\n".join(map(str, danish)))
    keys = {"kind": "premium", "model": "collective", "claims": "claims.csv"}
    keys |= {"measure": "es(99.5%)", "observed_periods": 11}
    (tmp_path / "spec.yml").write_text(yaml.safe_dump({"title": "Fire", "analyses": [keys]}))
    rv.run(tmp_path / "spec.yml", out=tmp_path / "run", render=False, cache=False)
    found = json.loads((tmp_path / "run/results.json").read_text("utf-8"))["analyses"]["premium"]
    assert found["status"] == "not_evaluated"
    assert found["results"]["total"] == pytest.approx(1214.70, abs=0.01)
    assert found["results"]["standard_error"] == pytest.approx(154, rel=0.06)
    assert "heavy tail" in (tmp_path / "run/report.qmd").read_text("utf-8")
