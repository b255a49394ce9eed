"""Every input against the report's facts: the unit, the date, the horizon and last year."""

import numpy as np
import polars as pl
import pytest

import riskval as rv
from riskval.spec import kinds
from tests.every_kind import CASES, example
from tests.workflow.firm import CAPITAL, MODEL, month_ends, names, scr, write_run, write_triangle
from tests.workflow.test_follow_up import run, words

pytestmark = pytest.mark.usefixtures("shared_kernels")

TOP = {"model": MODEL, "valuation_date": "2026-12-31"}
RESERVES = {"kind": "reserves", "triangle": "paid.csv", "modelled": {"standard_deviation": 45}}
HISTORY = {"kind": "calibration", "data": {"column": "Return"}, "n_simulations": 200}
ACTUAL = {"Equity": 30, "Spread": -20, "Catastrophe": 10}


@pytest.fixture(autouse=True)
def columns(project):
    write_triangle(project.folder)
    write_run(project.folder, "prior.csv", seed=2)
    return write_run(project.folder)


def checked(project, *analyses, **top):
    return rv.check(project.spec(*analyses, **TOP | top)).steps[-1]


def _premium(**keys):
    claims = {"file": "synthetic:claims/property", "column": "amount"}
    base = {"kind": "premium", "currency": "CHF", "model": "collective", "claims": claims}
    return base | {"observed_periods": 10, "measure": "es(99%)"} | keys


TYPED = {
    "own funds": lambda x: CAPITAL | {"own_funds": 800 * x},
    "reported SCR": lambda x: CAPITAL | {"reported_scr": 350 * x},
    "add-on": lambda x: CAPITAL | {"adjustments": {"Add-on": 20 * x}},
    "standard formula": lambda x: CAPITAL | {"standard_formula": 400 * x},
    "its modules": lambda x: CAPITAL | {"standard_formula": {"Market": 300 * x}},
    "last year": lambda x: CAPITAL | {"last_year": {"scr": 330 * x, "own_funds": 700 * x}},
    "entity": lambda x: CAPITAL | {"entities": {"L": {"column": "Life", "own_funds": 200 * x}}},
    "stress": lambda x: {"kind": "stress", "tests": [{"name": "Crash", "loss": 250 * x}]},
    "ruin": lambda x: {"kind": "reverse_stress", "loss": 600 * x},
    "limit": lambda x: {"kind": "risk_measures", "limit": 450 * x},
    "results": lambda x: {
        "kind": "pnl_attribution",
        "data": "prior.csv",
        "actual": {k: v * x for k, v in ACTUAL.items()},
    },
    "bare run": lambda x: {"kind": "sensitivity", "runs": [{"scr": 360 * x, "description": "Up"}]},
    "another run": lambda x: {"kind": "stability", "runs": [{"file": "prior.csv", "scale": x}]},
    "triangle": lambda x: RESERVES | {"triangle": {"file": "paid.csv", "scale": x}},
    "premium": lambda x: _premium(charged_total=3e6 * x),
}


@pytest.mark.parametrize("name", TYPED)
@pytest.mark.parametrize("factor", [1, 1000, 0.001])
def test_an_amount_in_another_unit_is_doubted_and_a_sound_one_is_not(project, name, factor):
    step = checked(project, CAPITAL | {"id": "first"}, TYPED[name](factor))
    assert ("scale" in names(step)) == (factor != 1)
    assert all(check.agrees for check in step.checks if check.fact == "unit") == (factor == 1)


def test_a_limit_per_claim_in_thousands_is_doubted(project):
    assert "scale" in names(checked(project, _premium(claim_limit=250)))
    assert "scale" not in names(checked(project, _premium(claim_limit=1e9)))


def test_a_failed_check_withholds_green_from_the_cache_too_until_it_is_confirmed(project, columns):
    plain = CAPITAL | {"data": MODEL["data"], "values": "loss", "own_funds": 800_000}
    first, again = (run(project, name, plain) for name in ("first", "again"))
    assert again.manifest.analyses["capital"].cached and again.analyses == first.analyses
    [doubt] = first.analyses["capital"].doubts
    assert first.status == "amber"
    assert f"(800,000) and the modelled SCR ({scr(columns['Total']):.4g})" in doubt
    assert "| The sizes of the amounts fit one unit. | – | [1]" in words(first)
    settled = run(project, "settled", plain | {"confirm": {"scale": "It is a run-off shell."}})
    assert settled.status == "green"
    assert [caveat.name for caveat in settled.analyses["capital"].caveats] == ["scale"]


def test_without_capital_the_models_own_funds_give_the_unit(project):
    stability = {"kind": "stability"}
    assert names(checked(project, stability)) == []
    assert names(checked(project, stability, model=MODEL | {"own_funds": 800_000})) == ["scale"]


@pytest.mark.parametrize(
    ("last", "valued", "agrees"),
    [
        (2026, "2026-12-31", True),
        (2026, "2027-01-01", True),
        (2025, "2026-12-31", False),
        (2027, "2026-12-31", False),
        (2026, "2026-06-30", False),
    ],
)
def test_the_latest_diagonal_is_that_of_the_valuation_date(project, last, valued, agrees):
    write_triangle(project.folder, last)
    step = checked(project, RESERVES, valuation_date=valued)
    assert names(step) == ([] if agrees else ["other_date"])
    assert f"31 December {last}" in step.checks[0].found


@pytest.mark.parametrize(
    "kind", ["backtest", "calibration", "model_drift", "reserves", "change_log"]
)
def test_last_years_data_are_doubted_in_every_dated_kind(project, kind):
    keys = example(kind) | CASES[kind]["green"]
    assert "other_date" not in names(checked(project, keys, model=None))
    assert "other_date" in names(checked(project, keys, model=None, valuation_date="2027-12-31"))


def test_a_premium_covers_the_time_after_the_valuation_date(project):
    keys = example("premium") | {"currency": "CHF"}
    assert names(checked(project, keys, valuation_date="2025-12-31")) == []
    assert names(checked(project, keys)) == ["other_date"]
    assert names(checked(project, keys | {"cover_start": "2027-01-01"})) == []
    later = keys | {"cover_start": "2029-01-01"}
    assert names(checked(project, later, valuation_date="2028-12-31")) == ["other_date"]


def test_the_year_end_run_is_no_forecast_of_the_past_year(project):
    keys = {"kind": "pnl_attribution", "actual": ACTUAL}
    assert names(checked(project, keys)) == ["other_date"]
    assert names(checked(project, keys | {"data": "prior.csv"})) == []


def history(project, times, series, column="date", **keys):
    source = {"file": "h.csv", "column": "x"} | keys.pop("source", {})
    table = {"x": series} | ({} if times is None else {column: times})
    pl.DataFrame(table).write_csv(project.folder / "h.csv")
    source |= {} if times is None else {column: column}
    step = checked(project, HISTORY | {"history": source} | keys)
    return step, step.analysis.load(project.folder)[0]


def _prices(count, per_year):
    return 100 * np.exp(np.random.default_rng(4).normal(0, 0.2 / per_year**0.5, count).cumsum())


_WEEKDAYS = np.arange("2007-01-01", "2027-01-01", dtype="datetime64[D]")
_WEEKDAYS = _WEEKDAYS[np.is_busday(_WEEKDAYS)]


@pytest.mark.parametrize(
    ("times", "keys", "rows"),
    [
        (month_ends(480), {}, 12),
        (month_ends(480)[2::3], {}, 4),
        (month_ends(480)[11::12], {}, 1),
        (_WEEKDAYS[::5], {}, 52),
        (_WEEKDAYS, {}, 261),
        (_WEEKDAYS, {"overlap": 250}, 250),
        (month_ends(480), {"horizon": "quarter"}, 3),
        (np.arange(1980, 2027), {"column": "period"}, 1),
        (np.arange(480), {"column": "period", "source": {"time_in": "months"}}, 12),
        (None, {"source": {"time_in": "quarters"}}, 4),
    ],
)
def test_the_times_give_the_overlap(project, times, keys, rows):
    prices = _prices(160 if times is None else len(times), rows)
    step, found = history(project, times, prices, values="price", **keys)
    assert found.overlap == rows and names(step) == []
    assert found.losses == pytest.approx(prices[rows:] / prices[:-rows] - 1)


@pytest.mark.parametrize("overlap", [1, 4, 11, 250])
def test_a_stated_overlap_must_agree_with_the_dates(project, overlap):
    with pytest.raises(
        rv.InputError, match=f"1 month apart.* 12 of them, but 'overlap' is {overlap}"
    ):
        history(project, month_ends(480), _prices(480, 12), values="price", overlap=overlap)


@pytest.mark.parametrize(
    ("months", "stated"), [(1, None), (3, None), (3, 12), (12, None), (12, 12)]
)
def test_changes_over_another_span_are_doubted(project, months, stated):
    prices = _prices(480 + months, 12)
    returns = prices[months:] / prices[:-months] - 1
    step, _ = history(project, month_ends(480), returns, values="return", overlap=stated)
    assert names(step) == ([] if months == 12 else ["span"])
    if months != 12:
        assert (
            f"spans {months} month" in step.caveats[-1] and "horizon is 1 year" in step.caveats[-1]
        )


def test_rows_that_change_their_spacing_or_have_no_dates_are_doubted(project):
    mixed = np.concatenate([month_ends(240, "2006-12")[2::3], month_ends(240)])
    assert "span" in names(history(project, mixed, _prices(320, 12), values="price")[0])
    assert names(history(project, None, _prices(480, 12), values="price")[0]) == ["span"]
    assert names(history(project, None, _prices(30, 1), values="price")[0]) == []


@pytest.mark.parametrize(("months", "factor"), [(12, 100), (1, 100), (60, 0.01), (12, 1)])
def test_a_rate_that_changes_its_unit_is_doubted(project, months, factor):
    rates = 0.03 * np.exp(np.random.default_rng(2).normal(0, 0.03, 480).cumsum())
    rates[-months:] *= factor
    step, _ = history(project, month_ends(480), rates, values="level")
    assert names(step).count("break") == (factor != 1)


def test_rates_near_zero_are_no_change_of_unit(project):
    rates = np.round(np.random.default_rng(3).normal(0, 0.0015, 480).cumsum(), 5)
    assert np.abs(np.diff(np.log(np.abs(rates[rates != 0])))).max() > np.log(25)
    assert "break" not in names(history(project, month_ends(480), rates, values="level")[0])


def log(*runs, **keys):
    entries = [{"file": file, "date": day, "description": file} for file, day in runs]
    return {"kind": "change_log", "threshold": "5%", "n_resamples": 200, "runs": entries} | keys


def test_a_log_begins_where_last_years_ended(project):
    for name, times in {"a": 1, "b": 1.04, "c": 1.04 * 1.03, "x": 1.2, "y": 1.21}.items():
        write_run(project.folder, f"{name}.csv", times=times)
    run(project, "2026", log(("a.csv", "2025-12-31"), ("b.csv", "2026-06-30")), **TOP)
    later = TOP | {"valuation_date": "2027-12-31", "previous": "2026"}
    # The date that a rolled-forward spec leaves on its first run does not decide where it starts.
    for day in ("2026-06-30", "2025-12-31"):
        done = run(project, day, log(("b.csv", day), ("c.csv", "2027-06-30")), **later)
        found = done.analyses["change_log"]
        assert (found.status, names(found)) == ("red", [])
        assert found.results["net_change"] == pytest.approx(1.04 * 1.03 - 1, abs=1e-4)
    gap = log(("x.csv", "2026-12-31"), ("y.csv", "2027-06-30"))
    assert names(checked(project, gap, **later)) == ["log_gap"]
    gap["runs"][0]["approved"] = True
    assert names(checked(project, gap, **later)) == []


def _paths(project, times, header="year", first=True):
    rng, years = np.random.default_rng(1), np.arange(11)
    deflator = np.exp(-0.02 * years + 0.001 * rng.normal(size=(200, 11)) * (years > 0))
    table = {"s": np.repeat(np.arange(200), 11), header: np.tile(times, 200)}
    table = pl.DataFrame(table | {"d": deflator.ravel(), "e": 1 / deflator.ravel()})
    table.filter(pl.lit(first) | (pl.col(header) != times[0])).write_csv(project.folder / "p.csv")
    return {"file": "p.csv", "scenario": "s", "time": header, "deflator": "d", "assets": "e"}


@pytest.mark.parametrize("first", [True, False])
def test_a_start_moves_no_term_if_the_file_has_today(project, first):
    paths = _paths(project, np.arange(2026, 2037), first=first) | {"start": 1}
    step = checked(project, {"kind": "martingale", "paths": paths})
    assert step.analysis.load(project.folder).times[-1] == 10 and names(step) == []
    later = checked(project, {"kind": "martingale", "paths": paths}, valuation_date="2027-12-31")
    assert names(later) == ["other_date"]


def test_every_time_axis_can_state_its_unit(project):
    paths = _paths(project, 12 * np.arange(11), "Month")
    keys = {"kind": "martingale", "paths": paths | {"time_in": "months"}}
    assert names(checked(project, keys | {"paths": paths})) == ["span"]
    for header, count in (("month", 120), ("term", 240)):
        table = {header: np.arange(1, count + 1), "rate": np.linspace(0.01, 0.03, count)}
        pl.DataFrame(table).write_csv(project.folder / "c.csv")
        with pytest.raises(rv.InputError, match="'time_in: months'"):
            checked(project, keys | {"curve": "c.csv"})
        step = checked(project, keys | {"curve": {"file": "c.csv", "time_in": "months"}})
        assert step.analysis.load(project.folder).curve[10] == table["rate"][119]


@pytest.mark.parametrize("kind", sorted({*kinds.BUILT_IN} - {"method_check", "notebook", "review"}))
def test_every_kind_that_reads_data_states_what_they_imply(project, kind):
    step = checked(project, example(kind), model=None)
    # The example's paths count their years from today, and have no unit. Records need not
    # be in the report's unit, and their dates are a matter for the checks.
    assert bool(step.implied) == (kind not in ("martingale", "data_quality"))


@pytest.mark.parametrize("source", [{"date": "Year"}, {"period": "Year"}, {}])
def test_years_serve_as_dates_even_where_the_spec_does_not_name_them(project, source):
    returns = np.random.default_rng(1).normal(0, 0.2, 70)
    pl.DataFrame({"Year": range(1957, 2027), "x": returns}).write_csv(project.folder / "h.csv")
    keys = HISTORY | {"history": {"file": "h.csv", "column": "x"} | source, "values": "return"}
    step = checked(project, keys)
    assert names(step) == [] and "spans 1 year" in step.checks[1].found
    assert names(checked(project, keys, valuation_date="2027-12-31")) == ["other_date"]


def test_periods_that_count_back_from_today_have_no_date_to_check(project):
    (project.folder / "h.csv").write_text("year,scr,sf\n-3,340,400\n-2,345,404\n-1,350,411\n")
    keys = {"history": "h.csv", "period": "year", "scr": "scr", "benchmarks": ["sf"]}
    step = checked(project, {"kind": "model_drift", "threshold": "10%"} | keys)
    assert [check.fact for check in step.checks] == ["unit"]
