"""Premium risk: a line's past loss ratios against the model's."""

import numpy as np
import polars as pl
import pytest

import riskval as rv
from riskval.base.caveats import holding
from riskval.spec import kinds
from tests.every_kind import three_steps

MODEL = {"file": "synthetic:capital/motor_model", "column": "loss_ratio"}
RATIOS = 0.72 * np.random.default_rng(5).lognormal(0, 0.06, 16)


def outcome(folder, ratios, **keys):
    pl.DataFrame({"Year": np.arange(2011, 2027), "Ratio": ratios}).write_csv(folder / "past.csv")
    history = {"file": "past.csv", "period": "Year", "column": "Ratio"}
    given = {"kind": "calibration", "values": "loss_ratio", "history": history, "data": MODEL}
    return three_steps(given | {"n_simulations": 1000} | keys, folder)


def test_a_pass_states_how_weak_it_is(tmp_path):
    test, section = outcome(tmp_path, RATIOS)
    assert (test.adverse, test.warnings) == ("high", ()) and test.status != "red"
    assert (
        "weak" in section.finding.conclusion and f"{test.power:.0%}" in section.finding.conclusion
    )


def test_a_default_is_not_put_down_to_the_firm():
    keys = {"kind": "calibration", "values": "loss_ratio", "history": "past.csv", "data": MODEL}
    model = kinds.model("calibration")
    assert {"adverse", "tolerance"} <= model.model_validate(keys).default_criteria()
    assert "tolerance" not in model.model_validate(keys | {"tolerance": 0.5}).default_criteria()


def test_a_model_that_is_too_cheap_is_red(tmp_path):
    assert outcome(tmp_path, RATIOS + 0.12)[0].status == "red"


def test_percentages_are_refused_and_never_red(tmp_path):
    with pytest.raises(rv.InputError, match=r"scale: 0\.01"):
        outcome(tmp_path, 100 * RATIOS)


@pytest.mark.slow
@pytest.mark.parametrize("years", [10, 20])
def test_the_size_of_both_verdicts_with_large_losses(years):
    rng = np.random.default_rng(years)

    def ratios(n):
        return rng.gamma(100, 0.006, n) + 0.15 * rng.binomial(1, 0.15, n) * rng.lognormal(0, 0.6, n)

    model = ratios(5000)
    with holding():
        sound, twice = (
            [
                rv.calibration_test(
                    history, model, adverse="high", n_simulations=400, rng=rng
                ).status
                for history in np.median(model) + times * (ratios((200, years)) - np.median(model))
            ]
            for times in (1, 2)
        )
    assert sound.count("red") / 200 <= 0.08 and twice.count("green") / 200 <= 0.08
