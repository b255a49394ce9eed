"""The scenarios and their events, as models write them."""

import numpy as np
import polars as pl
import pytest
import yaml

import riskval as rv
from riskval.examples import reinsurance as made
from tests.every_kind import example, three_steps

YEARS, EVENTS = pl.DataFrame(made.years()), pl.DataFrame(made.events())
NAMED = ("S" + pl.col("scenario").cast(pl.String)).alias("scenario")
AMOUNTS = pl.exclude("scenario")


def outcome(folder, years=YEARS, events=EVENTS, data=(), of_events=(), **keys):
    years.write_csv(folder / "years.csv")
    events.write_csv(folder / "events.csv")
    files = {
        "data": {"file": "years.csv", "key": "scenario"} | dict(data),
        "events": {"file": "events.csv", "column": "loss"} | dict(of_events),
    }
    return three_steps(example("reinsurance") | files | keys, folder)


@pytest.mark.parametrize(
    "form",
    [
        {"years": YEARS.reverse(), "events": EVENTS.sample(fraction=1, shuffle=True, seed=1)},
        {"years": YEARS.with_columns(NAMED), "events": EVENTS.with_columns(NAMED)},
        {"years": YEARS.with_columns(-AMOUNTS), "values": "pnl"},
        {
            "years": YEARS.filter(pl.col("gross") > 0),
            "data": {"scenarios": 20_000},
            "events": EVENTS.filter(pl.col("loss") > 0),
        },
        {"events": EVENTS.with_columns((AMOUNTS * 1000).round()), "of_events": {"scale": 0.001}},
    ],
)
def test_each_form_gives_the_same_result(tmp_path, form):
    plain, other = (outcome(tmp_path, net="miscoded", **keys)[0] for keys in ({}, form))
    assert (other.failed, other.net_scr) == (plain.failed, pytest.approx(plain.net_scr))
    assert other.failed == np.count_nonzero(YEARS["net"] != YEARS["miscoded"])
    assert outcome(tmp_path, **form)[0].status == "green"


def test_a_total_row_is_no_event(tmp_path):
    total = pl.DataFrame({"scenario": "Total", "loss": EVENTS["loss"].sum()})
    events = pl.concat([EVENTS.cast({"scenario": pl.String}), total])
    assert outcome(tmp_path, events=events)[0].status == "green"


def test_an_event_of_no_scenario_is_refused(tmp_path):
    with pytest.raises(rv.InputError, match=r"events.csv, row \d+: years.csv has no scenario"):
        outcome(tmp_path, years=YEARS.head(19_000))


def test_the_model_gives_the_file_and_its_layout(tmp_path):
    YEARS.with_columns(own_funds=2000 - pl.col("net")).write_csv(tmp_path / "years.csv")
    run = {"file": "years.csv", "key": "scenario", "column": "own_funds", "current": 1950}
    keys = {k: v for k, v in example("reinsurance").items() if k not in ("data", "values")}
    spec = {"title": "T", "model": {"data": run, "values": "own_funds"}, "analyses": [keys]}
    (tmp_path / "spec.yml").write_text(yaml.safe_dump(spec), "utf-8")
    [step] = rv.check(tmp_path).steps
    assert (step.analysis.values, step.analysis.data.key, step.caveats) == ("loss", "scenario", ())
