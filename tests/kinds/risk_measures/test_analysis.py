"""The kind `risk_measures`: its spec, its section, and runs on real data."""

import json
import re

import numpy as np
import polars as pl
import pytest
import yaml
from arch.data import sp500

import riskval as rv
from riskval.estimators import Estimate
from riskval.estimators.survey import against_limit, by_risk_aversion, estimate_each
from riskval.inputs import validate
from riskval.kinds.risk_measures import section
from riskval.kinds.risk_measures.analysis import RiskMeasures
from riskval.report import Figure, Heading, Paragraph, Table
from riskval.report.blocks import as_plain

pytestmark = pytest.mark.usefixtures("shared_kernels")

NORMAL = np.random.default_rng(1).normal(100, 50, 2000)
PRICES = "date,close\n2026-01-07,99\n2026-01-05,100\n2026-01-06,110\n2026-01-08,118.8\n"


def spec_of(**keys):
    data = {"file": "prices.csv", "column": "close", "date": "date"} | keys.pop("data", {})
    keys = {"kind": "risk_measures", "data": data, "values": "price"} | keys
    return validate(RiskMeasures, keys, where="spec")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "prices.csv").write_text(PRICES)
    return tmp_path


def streams(purpose):
    return np.random.default_rng(list(purpose.encode()))


def test_prices_are_sorted_by_date_and_valued_at_the_latest(folder):
    series, position = spec_of(units=-10).load(folder)
    assert position == pytest.approx(-1188)
    assert series.losses == pytest.approx([118.8, -118.8, 237.6])
    assert spec_of().load(folder)[0].losses == pytest.approx([-0.1, 0.1, -0.2])


def test_a_repeated_date_is_refused(folder):
    (folder / "prices.csv").write_text(PRICES + "2026-01-06,111\n")
    with pytest.raises(rv.InputError, match="2026-01-06 stands a second time"):
        spec_of().load(folder)


def test_measures_and_limits_as_people_type_them():
    cut = yaml.safe_load("[range_var(0.99, 0.999), var(99.5%, upper), es(99%)]")
    assert spec_of(measures=cut).measures == (
        "range_var(0.99, 0.999)",
        "var(0.995, upper)",
        "es(0.99)",
    )
    assert spec_of(measures="es(99%)", estimators="chen", limit="2.5%").limit == 0.025
    assert spec_of(units=1, limit="1,250,000").limit == 1_250_000


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"estimators": ["chen", "empirical"]}, "first estimator must apply"),
        ({"measures": ["mean"], "estimators": ["empirical", "chen"]}, "shortfall only"),
        ({"measures": ["es(0.9)", "mean"], "estimators": ["chen"]}, "Add the empirical"),
        ({"measures": ["es(0.99)", "es(99%)"]}, "twice"),
        ({"bandwidth": 1}, "applies to the estimators kernel"),
        ({"units": 1, "data": {"position": 5}}, "not both"),
        ({"units": 1, "values": "loss"}, "applies to prices"),
        ({"units": 0}, "is zero"),
        ({"units": 1, "limit": "5%"}, "give the limit as an amount"),
        ({"limit": 5}, "would be 500%"),
        ({"limit": "much"}, "is not a number"),
        ({"block_length": 1}, "not to efron"),
        ({"resampling": "blockwise", "block_length": 2}, "at most 1"),
        ({"interval": "order_statistic"}, "applies to value at risk"),
    ],
)
def test_bad_specs_are_refused_before_the_notebook(folder, keys, message):
    with pytest.raises(rv.InputError, match=message):
        spec_of(**keys).load(folder)


def test_a_figure_does_not_depend_on_its_neighbours():
    es, var = rv.ExpectedShortfall(0.9), rv.VaR(0.9)
    options = {"n_resamples": 100, "bandwidth": 9.0}
    many = estimate_each(NORMAL, [var, es], ["empirical", "chen"], streams, **options)
    assert [(each.measure, each.bandwidth) for each in many] == [(var, None), (es, None), (es, 9)]
    assert estimate_each(NORMAL, [es], ["chen"], streams, **options) == many[-1:]


def test_the_verdict_follows_the_interval():
    lead = rv.estimate(NORMAL, "es(0.95)", rng=1)
    for limit, status in (
        (lead.high, "green"),
        (lead.high - 0.01, "amber"),
        (lead.low, "amber"),
        (lead.low - 0.01, "red"),
        (None, "not_evaluated"),
    ):
        subject = section.Subject(NORMAL, limit=limit)
        assert section.finding(subject, lead, against_limit(lead, limit)).status == status
    beyond = rv.estimate(NORMAL[:400], "var(0.995)", rng=1)
    assert against_limit(beyond, 1e9).verdict == "beyond_data"


def test_an_end_of_the_interval_never_prints_as_the_limit_that_it_passes():
    lead = Estimate(
        value=96.0,
        standard_error=4.0,
        high=100.04,
        measure=rv.Mean(),
        estimator="empirical",
        n_observations=9,
    )
    assert section.Subject(NORMAL, limit=100).bare(lead.high, lead) == "100.04"


def said_by(finding):
    assumed = [one.text for one in finding.assumptions]
    return [*(text for text in vars(finding).values() if isinstance(text, str)), *assumed]


def words(blocks):
    for block in blocks:
        if isinstance(block, Table):
            yield from (block.caption, block.note, *block.header)
            yield from (as_plain(cell) for row in block.rows for cell in row)
        elif isinstance(block, Paragraph | Heading):
            yield as_plain(block.text)
        elif isinstance(block, Figure):
            yield block.caption


@pytest.mark.parametrize(
    ("losses", "spelling", "options"),
    [
        (NORMAL[:10], "var(0.995)", {"interval": "order_statistic"}),
        (NORMAL[:2], "expectile(0.9)", {"resampling": "circular"}),
        (np.full(50, 0.1), "es(0.9)", {}),
        (1e12 + NORMAL, "distortion(0.9:0, 0.99:0.5)", {"resampling": "bayesian"}),
    ],
)
def test_awkward_samples_read_as_plain_words(losses, spelling, options):
    options = options | {"n_resamples": 100}
    measures = [rv.parse_measure(spelling)]
    estimates = estimate_each(losses, measures, ["empirical", "transformed"], streams, **options)
    lead, times = estimates[0], 2000 + np.arange(losses.size)
    subject = section.Subject(losses, times, currency="EUR", purpose="margin", limit=300)
    curve = by_risk_aversion(losses, [1, 10], "chen", streams, **options)
    blocks = [
        *section.estimates_table(subject, estimates),
        *section.tail(subject, lead),
        *section.certainty(subject, lead),
        *section.risk_aversion(subject, curve),
    ]
    finding = section.finding(subject, lead, against_limit(lead, 300))
    text = " ".join([*words(blocks), *said_by(finding)])
    assert "EUR\N{NO-BREAK SPACE}300" in finding.conclusion
    assert "–" not in finding.conclusion
    assert not re.search(r"\b(nan|inf|None)\b(?! beyond)|_|\de[+-]\d", text)


def test_runs_on_the_sp500_and_the_danish_claims(tmp_path, danish):
    index = sp500.load()["Adj Close"]
    # Newest first, as many vendors export it.
    index[::-1].to_csv(tmp_path / "sp500.csv")
    pl.DataFrame({"claim": danish}).write_csv(tmp_path / "danish.csv")
    shared = {"kind": "risk_measures", "n_resamples": 200, "risk_aversions": [20]}
    margin = {
        "id": "sp500",
        "data": {"file": "sp500.csv", "column": "Adj Close", "date": "Date"},
        "values": "price",
        "purpose": "margin",
        "measures": ["es(99%)"],
        "resampling": "blockwise",
        "limit": "2.5%",
    }
    claims = {
        "id": "danish",
        "data": "danish.csv",
        "values": "loss",
        "estimators": ["empirical", "chen"],
    }
    spec = {"title": "Real data", "analyses": [shared | margin, shared | claims]}
    (tmp_path / "spec.yml").write_text(yaml.safe_dump(spec))
    rv.run(tmp_path / "spec.yml", out=tmp_path / "run", render=False, cache=False)
    found = json.loads((tmp_path / "run/results.json").read_text("utf-8"))["analyses"]

    losses, es = -index.pct_change().dropna().to_numpy(), rv.ExpectedShortfall(0.99)
    results = found["sp500"]["results"]
    assert found["sp500"]["status"] == "red"
    assert results["value"] == pytest.approx(es(losses))
    assert results["opposite_position"]["value"] == pytest.approx(es(-losses))
    assert results["block_length"] == 18

    results = found["danish"]["results"]
    assert found["danish"]["status"] == "not_evaluated"
    values = [each["value"] for each in results["estimates"][:2] + results["by_risk_aversion"]]
    assert values == pytest.approx([38.154392, 59.078712, 20.839277], abs=1e-6)
    assert "heavy tail" in results["estimates"][1]["warnings"][0]


@pytest.mark.parametrize(
    ("losses", "estimator", "options", "limit", "said"),
    [
        (np.random.default_rng(1).pareto(0.6, 500), "pareto", {}, 1e9, "is unbounded"),
        (np.random.default_rng(1).pareto(1, 500), "empirical", {}, 1e9, "it may be of any size"),
        (NORMAL[:500], "empirical", {}, 1e6, "That is still within the limit"),
        (NORMAL[:5], "pareto", {}, 9, "no upper bound"),
        (np.cumsum(NORMAL[:500]), "empirical", {}, 1e6, "this interval ignores"),
        (NORMAL[:500], "kernel", {"resampling": "garch"}, 9, "a shock takes about"),
    ],
    ids=range(6),
)
def test_fitted_tails_and_garch_read_as_plain_words(losses, estimator, options, limit, said):
    options = options | {"n_resamples": 100}
    [lead] = estimate_each(losses, [rv.ExpectedShortfall(0.95)], [estimator], streams, **options)
    subject, test = section.Subject(losses, limit=limit), against_limit(lead, limit)
    blocks = [
        *section.estimates_table(subject, [lead], test),
        *section.tail(subject, lead),
        *section.certainty(subject, lead),
        *section.risk_aversion(
            subject, by_risk_aversion(losses, [1, 9], estimator, streams, **options)
        ),
    ]
    finding = section.finding(subject, lead, test)
    text = " ".join([*words(blocks), *said_by(finding)])
    assert said in text
    assert not re.search(r"\b(nan|inf|None)\b|_|\de[+-]\d|is –", text)
