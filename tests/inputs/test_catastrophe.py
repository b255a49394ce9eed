"""Invented tables in the shape of Oasis's, against sums by pandas."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from riskval.errors import InputError

PERIODS, SAMPLES = 500, 4
RNG = np.random.default_rng(1)
EVENTS = pd.DataFrame({"Period": np.sort(RNG.integers(1, PERIODS + 1, 600))}).assign(
    PeriodWeight=1 / PERIODS, EventId=np.arange(600) + 1, SummaryId=1
)
SIZES = RNG.lognormal(11, 1.2, 600)
LEGACY = {"Period": "period_no", "EventId": "event_id", "SummaryId": "summary_id"}
LEGACY |= {"SampleType": "type", "MeanLoss": "mean"}


def rows(label, ids, loss):
    parts = [
        EVENTS.assign(**{label: i, loss: (SIZES * RNG.uniform(0.5, 1.5, 600)).round(2)})
        for i in ids
    ]
    return pd.concat(parts).sort_values("EventId", kind="stable").assign(ImpactedExposure=1e7)


SPLT = rows("SampleId", [-5, -3, -2, -1, 1, 2, 3, 4], "Loss")
MPLT = rows("SampleType", [1, 2], "MeanLoss")


def annual(table, loss, by=("Period",), size=PERIODS):
    sums = table.groupby(list(by))[loss].sum()
    return np.sort(np.append(sums, np.zeros(size - len(sums))))


@pytest.mark.parametrize(
    "source",
    [
        {},
        {"key": "Period", "column": "Loss", "scenarios": PERIODS},
        {"key": ["Period", "SampleId"], "scenarios": PERIODS * SAMPLES},
        {"filter": {"SampleId": [1, 2, 3, 4]}},
        {"file": "a.parquet"},
    ],
    ids=str,
)
def test_each_period_and_sample_is_a_year(sample, tmp_path, source):
    single = pl.DataFrame(SPLT.to_dict("list")).cast({pl.Float64: pl.Float32})
    single.write_parquet(tmp_path / "a.parquet")
    (series, _), doubts, (facts,) = sample(SPLT, **source)
    expected = annual(SPLT[SPLT.SampleId > 0], "Loss", ("Period", "SampleId"), PERIODS * SAMPLES)
    assert np.sort(series.losses) == pytest.approx(expected, rel=1e-6)
    assert np.bincount(series.groups).tolist() == [SAMPLES] * PERIODS
    assert series.weights is None
    assert not doubts
    assert "in each of 4 samples" in facts["One row"]
    assert "'ImpactedExposure'" in facts["Columns not used"]


def test_the_analytical_mean_is_read_only_on_its_own(sample):
    (series, _), _, _ = sample(SPLT, filter={"SampleId": -1})
    assert np.sort(series.losses) == pytest.approx(annual(SPLT[SPLT.SampleId == -1], "Loss"))
    with pytest.raises(InputError, match="statistics and no losses"):
        sample(SPLT, filter={"SampleId": -2})


@pytest.mark.parametrize("legacy", [False, True])
def test_one_kind_of_mean_must_be_chosen(sample, legacy):
    table = MPLT.drop(columns="PeriodWeight").rename(columns=LEGACY) if legacy else MPLT
    name = "type" if legacy else "SampleType"
    with pytest.raises(InputError, match=f"2 is the sample mean.*'filter: {{{name}: 2}}'"):
        sample(table, scenarios=PERIODS)
    (series, _), doubts, _ = sample(table, scenarios=PERIODS, filter={name: 2})
    assert np.sort(series.losses) == pytest.approx(annual(MPLT[MPLT.SampleType == 2], "MeanLoss"))
    assert not doubts


def test_summaries_are_chosen_or_added(change):
    one = MPLT[MPLT.SampleType == 1]
    table, source = pd.concat([one, one.assign(SummaryId=2, MeanLoss=SIZES[::-1])]), {}
    with pytest.raises(InputError, match=r"2 summaries.*'filter: {SummaryId: 1}'.*'category: "):
        change(table, source=source)
    (run, _), _, _ = change(table, source={"category": "SummaryId"})
    assert np.sort(run.losses) == pytest.approx(annual(table, "MeanLoss"))
    assert run.categories["2"].sum() == pytest.approx(SIZES.sum())


def test_the_number_of_periods_is_never_guessed(sample):
    with pytest.raises(InputError, match="Give 'scenarios', the number of periods"):
        sample(SPLT.drop(columns="PeriodWeight"))
    # Six decimals print every number of periods from 95,239 to 105,263 alike.
    with pytest.raises(InputError, match="allow 95,239 to 105,263"):
        sample(SPLT.assign(PeriodWeight=0.00001))
    assert "scenarios" in [doubt.name for doubt in sample(SPLT, scenarios=5 * PERIODS)[1]]


def test_no_number_of_periods_is_suggested_that_the_file_contradicts(sample):
    late = SPLT.assign(PeriodWeight=0.000007, Period=SPLT.Period + 149_000)
    with pytest.raises(InputError, match=f"allow {late.Period.max():,} to 153,846"):
        sample(late)
    with pytest.raises(InputError, match=r"that were simulated\.$"):
        sample(late.assign(PeriodWeight=0.00001))


@pytest.mark.parametrize(("tail", "others", "doubted"), [(2e-6, 1e-4, True), (1e-4, 2e-6, False)])
def test_rounded_weights_are_judged_by_those_of_the_tail(sample, tail, others, doubted):
    periods = np.arange(1, 9001)
    table = pd.DataFrame({"Period": periods, "EventId": periods, "SummaryId": 1})
    table = table.assign(PeriodWeight=np.where(periods > 6000, tail, others), Loss=periods * 10.5)
    doubts = sample(table, scenarios=10_000)[1]
    assert ("weights" in [doubt.name for doubt in doubts]) is doubted


@pytest.mark.parametrize(
    "header", ["SummaryId SampleType MeanLoss SDLoss", "summary_id type mean standard_deviation"]
)
def test_an_average_loss_table_is_refused_for_what_it_is(sample, header):
    table = pd.DataFrame([np.arange(600), np.ones(600), SIZES, 3 * SIZES], header.split()).T
    with pytest.raises(InputError, match="is an average loss table"):
        sample(table, column=header.split()[2])


def test_period_weights_are_used_unasked_and_absent_years_share_the_rest(change):
    table = MPLT[MPLT.SampleType == 1]
    moved = table.assign(PeriodWeight=np.where(table.Period % 2, 0.001, 0.0025))
    (before, after), doubts, _ = change(table, moved, {"scenarios": PERIODS})
    assert before.weights is None
    assert not doubts
    assert after.weights @ after.losses == pytest.approx(moved.PeriodWeight @ moved.MeanLoss)
    listed = moved.groupby("Period").PeriodWeight.first()
    absent = after.weights[after.losses == 0]
    assert absent == pytest.approx(np.full(PERIODS - len(listed), (1 - listed.sum()) / absent.size))


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.linspace(0.001, 0.002, 600), "belongs to the whole year"),
        (0.01 + EVENTS.Period % 2 / 100, "absent years share what is left of 1"),
        (-0.001, "is negative"),
    ],
    ids=range(3),
)
def test_weights_that_are_no_probabilities_of_years(sample, weights, message):
    with pytest.raises(InputError, match=message):
        sample(MPLT[MPLT.SampleType == 1].assign(PeriodWeight=weights), scenarios=PERIODS)


PERIOD = np.array([2, 5, 10, 25, 50, 100, 200, 250, 500, 1000])


@pytest.mark.parametrize(
    ("table", "what"),
    [
        ({"EVENTID": EVENTS.EventId, "RATE": 1 / SIZES, "Loss": SIZES}, "an event loss table"),
        ({"Ereignis": EVENTS.EventId, "Häufigkeit": 1 / SIZES, "Loss": SIZES}, "an event loss"),
        (SPLT.drop(columns=["Period", "PeriodWeight"]), "an event loss table"),
        ({"EPType": 3, "ReturnPeriod": PERIOD, "Loss": np.log(PERIOD)}, "an exceedance curve"),
        ({"k7": PERIOD, "Loss": np.log(PERIOD)}, "an exceedance curve"),
        ({"k7": 1 - 1 / PERIOD, "Loss": np.log(PERIOD)}, "an exceedance curve"),
        (EVENTS.assign(Quantile=0.5, Loss=SIZES), "a quantile period loss table"),
    ],
    ids=range(7),
)
def test_tables_that_are_no_samples_say_what_to_export(sample, table, what):
    with pytest.raises(InputError, match=f"a.csv is {what}.* Export the "):
        sample(table, column="Loss")


def test_a_whole_ranked_run_is_a_sample(sample):
    table = {"return_period": 600 / np.arange(1, 601), "Loss": np.sort(SIZES)[::-1]}
    assert sample(table, column="Loss")[0][0].losses.size == 600
