"""A log whose changes are not all the model's, that starts from an opening, or has bare figures."""

import numpy as np
import pytest

from riskval.change import change_log_test
from riskval.validation import sensitivity_test

LOSSES = np.random.default_rng(1).normal(0, 100, 20_000)
OPTIONS = {"threshold": 0.05, "n_resamples": 200, "rng": 1}


def scaled(*factors):
    return [factor * LOSSES for factor in np.cumprod([1, *factors])]


def test_only_the_models_changes_count():
    runs = scaled(1.02, 1.3, 1.01)
    assert change_log_test(runs, **OPTIONS).status == "red"
    log = change_log_test(runs, causes={2: "exposure"}, **OPTIONS)
    assert (log.status, log.net_change) == ("green", pytest.approx(1.02 * 1.01 - 1))
    assert [step.counted for step in log.steps] == [True, False, True]
    assert log.by_cause["exposure"] == pytest.approx(0.3 * log.values[1])
    assert sum(log.by_cause.values()) == pytest.approx(log.values[-1] - log.values[0])


def test_a_fall_in_exposure_hides_no_model_change():
    log = change_log_test(scaled(1.04, 0.9, 1.04), causes={2: "market"}, **OPTIONS)
    assert (log.status, log.accumulated[-1].test.change) == ("red", pytest.approx(0.0816))


def test_an_opening_change_counts_until_an_approval():
    log = change_log_test(scaled(1.0238), opening=0.0259, **OPTIONS)
    assert (log.status, log.net_change) == ("red", pytest.approx(1.0259 * 1.0238 - 1))
    unsure = change_log_test(scaled(1.02), opening=0.0259, opening_error=0.01, **OPTIONS)
    assert unsure.status == "amber"
    later = change_log_test(scaled(1.01, 1.03), opening=0.03, approved=[1], **OPTIONS)
    assert (later.status, later.net_change) == ("green", pytest.approx(0.03))


def test_a_compounded_change_on_the_threshold_is_seldom_decided():
    rng, statuses = np.random.default_rng(3), []
    for _ in range(100):
        first, second = rng.normal(size=(2, 10_000))
        other = 0.99 * first + np.sqrt(1 - 0.99**2) * second
        runs = [first, 1.05 * other, 1.4 * other, 1.4 * 1.05 * first]
        options = OPTIONS | {"threshold": 1.05**2 - 1, "rng": rng}
        statuses.append(change_log_test(runs, causes={2: "exposure"}, **options).status)
    assert max(statuses.count("green"), statuses.count("red")) <= 8


def test_bare_figures_are_compared_but_never_green_untested():
    assert change_log_test([1400, 1440, 1482], **OPTIONS).status == "red"
    log = change_log_test([260.0, LOSSES], **OPTIONS)
    assert log.net_change == pytest.approx(np.sort(LOSSES)[-100] / 260 - 1)
    assert (log.status_by_figures, log.status, log.warnings[0].name) == (
        "green",
        "amber",
        "untested",
    )
    runs, expected = {"Up": 1.1 * LOSSES, "Bare": 200}, {"Up": "up", "Bare": "up"}
    found = sensitivity_test(LOSSES, runs, expected=expected, rng=1)
    assert [run.status for run in found.runs] == ["green", "red"]
