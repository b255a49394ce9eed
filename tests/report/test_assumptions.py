"""“Tested and held” is printed only where a test ran on the data, and could have failed."""

import numpy as np
import polars as pl
import pytest

from tests.every_kind import CASES, example, three_steps

RNG = np.random.default_rng(1)


@pytest.fixture
def outcome(tmp_path):
    def find(keys, words, **columns):
        """Whether the assumption with these words held; "absent" if it is not listed."""
        if columns:
            pl.DataFrame(columns).write_csv(tmp_path / "t.csv")
        listed = three_steps(keys, tmp_path)[1].finding.assumptions
        return next((one.holds for one in listed if words in one.text), "absent")

    return find


def green(kind, **keys):
    return example(kind) | CASES[kind]["green"] | keys


@pytest.mark.parametrize(("n", "holds"), [(20, None), (40, True)])
def test_an_overlap_needs_thirty_observations_to_show(outcome, n, holds):
    keys = green("calibration", history="t.csv", values="change")
    assert outcome(keys, "do not overlap", x=RNG.normal(0, 0.15, n)) is holds


def test_an_overlap_that_riskval_made_itself_is_no_finding(outcome):
    assert outcome(green("calibration"), "overlap") == "absent"


@pytest.mark.parametrize(
    ("days", "holds"), [([50], None), ([50, 150], True), ([50, 51, 52], False)]
)
def test_one_exceedance_cannot_come_in_a_row(outcome, days, holds):
    losses = RNG.uniform(-1, 1, 250)
    losses[days] = 3
    keys = green(
        "backtest", data={"file": "t.csv", "column": "x"}, values="loss", models=[{"var": "v"}]
    )
    assert outcome(keys, "in a row", x=losses, v=np.full(250, 2)) is holds


def test_a_sign_needs_twenty_periods_to_show(outcome):
    assert outcome(green("backtest", last=10), "sign and size") is None
    assert outcome(green("backtest"), "sign and size") is True


def test_a_tail_that_cannot_be_fitted_is_not_called_light(outcome):
    keys = green("stability", runs=["t.csv"], values="loss", key=None, measure="es(99%)")
    assert outcome(keys, "light enough", x=RNG.choice([0, 1, 5], 5000)) is None
    assert outcome(keys, "light enough", x=RNG.normal(size=5000)) is True


def test_blocks_are_only_assumed_to_catch_the_dependence(outcome):
    keys, x = green("risk_measures", data="t.csv", values="loss"), RNG.normal(size=2000)
    keys |= {"purpose": "general", "units": None}
    assert outcome(keys, "independent", x=x) is True
    assert outcome(keys | {"resampling": "circular"}, "any dependence", x=x) is None


def test_trends_that_were_fitted_cannot_be_exceeded(outcome):
    assert outcome(green("premium", inflation="fitted", growth="fitted"), "no faster") is None
    assert outcome(green("premium", inflation="2%", growth="0%"), "no faster") is True


def test_two_periods_cannot_show_immature_claims(outcome):
    window = {"start": "2024-01-01", "end": "2025-12-31", "outside": "ignore"}
    assert outcome(green("premium", window=window), "latest claims") is None
    assert outcome(green("premium"), "latest claims") is True


def test_categories_that_were_summed_are_not_found_to_add_up(outcome):
    keys = green("reverse_stress", values="loss", loss=400, drivers=[], reweight=[])
    assert outcome(keys | {"data": "synthetic:capital/year_end"}, "add up") == "absent"
    assert outcome(green("reverse_stress"), "add up") is True


def test_a_review_tests_nothing(outcome):
    assert outcome(green("review"), "evidence") is None
