"""Recoveries against cases worked by hand, a plain loop over the events, and a peer's figures."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskval import Contract, reinsurance_test
from riskval.errors import ArgumentError
from riskval.parts.contracts import Events, possible_net, recoveries

XL, QS, SL = "excess_of_loss", "quota_share", "stop_loss"


def paid(contracts, losses, small=0.0):
    """For one year."""
    events = Events(np.array(losses, float), np.zeros(len(losses), np.intp), 1)
    return [one.item() for one in recoveries(contracts, events.by_year() + small, events)]


@pytest.mark.parametrize(
    ("contracts", "losses", "expected"),
    [
        ([Contract("", XL, 50, 200, 0.95, 1)], [30, 120, 400], [0.95 * 270]),
        ([Contract("", XL, 50, 200, reinstatements=1)], [300, 300, 300], [400]),
        ([Contract("", XL, 50, 200, reinstatements=0)], [150, 180], [200]),
        ([Contract("", XL, 50, 200, aggregate_deductible=120)], [150, 180], [110]),
        ([Contract("", QS, share=0.5), Contract("", XL, 50, 200)], [300], [150, 100]),
        ([Contract("", XL, 50, 200), Contract("", QS, share=0.5)], [300], [200, 50]),
        # A tower, and the same two layers one after the other.
        ([Contract("", XL, 50, 50), Contract("", XL, 100, 100)], [180], [50, 80]),
        (
            [Contract("", XL, 50, 50), Contract("", XL, 100, 100, after_previous=True)],
            [180],
            [50, 30],
        ),
        # The second layer takes over once the first is exhausted.
        (
            [Contract("", XL, 50, 100, reinstatements=0), Contract("", XL, 50, 100)],
            [120, 140],
            [100, 60],
        ),
        ([Contract("", XL, 50, 100), Contract("", SL, 80, 30, 0.5)], [120, 140], [160, 10]),
    ],
)
def test_cases_worked_by_hand(contracts, losses, expected):
    assert paid(contracts, losses) == pytest.approx(expected)


def by_a_loop(contracts, losses):
    """Event by event, with each contract on what the earlier ones leave."""
    used, total = [0.0] * len(contracts), 0.0
    for loss in losses:
        for at, one in enumerate(contracts):
            if one.type == QS:
                loss *= 1 - one.share
            else:
                cover = one.limit * (one.reinstatements + 1) - used[at]
                ceded = min(max(loss - one.attachment, 0), one.limit, cover)
                used[at] += ceded
                loss -= one.share * ceded
        total += loss
    return total


SHARES, AMOUNTS = st.floats(0.05, 1), st.floats(1, 300)
PROGRAMMES = st.lists(
    st.builds(lambda share: Contract("", QS, share=share), SHARES)
    | st.builds(
        lambda *terms: Contract("", XL, *terms, after_previous=True),
        AMOUNTS,
        AMOUNTS,
        SHARES,
        st.integers(0, 2),
    ),
    min_size=1,
    max_size=4,
)


@given(PROGRAMMES, st.lists(st.lists(st.floats(0, 900), max_size=6), min_size=1, max_size=5))
def test_any_programme_agrees_with_a_loop_and_lies_within_its_bounds(contracts, years):
    at = np.repeat(np.arange(len(years)), [*map(len, years)])
    events = Events(np.array([loss for year in years for loss in year]), at, len(years))
    gross = events.by_year()
    net = gross - sum(recoveries(contracts, gross, events))
    assert net == pytest.approx([by_a_loop(contracts, year) for year in years], abs=1e-7)
    low, high = possible_net(contracts, gross)
    assert (low - 1e-7 <= net).all() and (net <= high + 1e-7).all()


def simulated(seed, contracts, n=20_000):
    rng = np.random.default_rng(seed)
    at = np.repeat(np.arange(n), rng.poisson(3, n))
    events = Events(rng.lognormal(np.log(30), 1.1, at.size), at, n)
    gross = events.by_year()
    return events, gross, gross - sum(recoveries(contracts, gross, events))


# From gemact 1.3.0's LossModel by FFT: Poisson(3) events, lognormal with scale 30 and shape 1.1.
# The share is 100%, since gemact applies aggregate terms after a share, and riskval before it.
@pytest.mark.parametrize(
    ("contract", "mean"),
    [
        (Contract("", XL, 50, 100, reinstatements=1), 45.627),
        (Contract("", XL, 50, 100, reinstatements=0, aggregate_deductible=40), 22.723),
        (Contract("", SL, 250, 200), 23.336),
    ],
)
def test_mean_recoveries_agree_with_gemact(contract, mean):
    _, gross, net = simulated(1, [contract], 400_000)
    assert (gross - net).mean() == pytest.approx(mean, abs=3.5 * (gross - net).std() / 400_000**0.5)


TRUE = [Contract("Share", QS, share=0.2), Contract("Layer", XL, 50, 200, 0.95, 1)]
ROUNDINGS = {
    "two places": lambda values: values.round(2),
    "six digits": lambda values: np.array([float(f"{value:g}") for value in values]),
    "single precision": lambda values: values.astype(np.float32).astype(float),
    "none": lambda values: values,
}


def _test(coded, rounding="two places", seed=2, with_events=True):
    events, gross, net = simulated(seed, coded)
    as_saved = ROUNDINGS[rounding]
    given = {"events": as_saved(events.losses), "event_scenarios": events.years}
    return reinsurance_test(as_saved(gross), as_saved(net), TRUE, **given if with_events else {})


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("with_events", [True, False])
def test_rounding_alone_fails_no_scenario(rounding, with_events):
    test = _test(TRUE, rounding, with_events=with_events)
    assert (test.status, test.failed, test.recomputed, test.warnings) == (
        "green",
        0,
        with_events,
        (),
    )


@pytest.mark.parametrize(
    "coded",
    [
        [TRUE[0], Contract("", XL, 50, 250, 0.95, 1)],
        [TRUE[0], Contract("", XL, 50, 199, 0.95, 1)],
        [TRUE[0], Contract("", XL, 50, 200, 0.95, 2)],
        [TRUE[0], Contract("", XL, 50, 200, 0.949, 1)],
        TRUE[::-1],
    ],
)
def test_a_miscoded_term_is_red_in_just_the_scenarios_that_it_touches(coded):
    gaps = np.abs(simulated(2, coded)[2] - simulated(2, TRUE)[2])
    test = _test(coded, "none")
    assert test.status == "red"
    assert (gaps > 1e-2).sum() <= test.failed <= (gaps > 1e-9).sum()
    assert test.largest_difference == pytest.approx(gaps.max())
    assert _test(coded).status == "red"


def test_impossible_recoveries_are_found_without_the_events():
    layer = [Contract("", XL, 50, 200, reinstatements=0)]
    test = reinsurance_test([10.5, 100.5, 100.5, 900.5, 900.5], [11, -2, 20, 650, 700.5], layer)
    assert (test.negative, test.above_gross, test.above_contracts, test.failed) == (1, 1, 2, 4)


def test_premiums_within_the_net_loss():
    layer = Contract("", XL, 50, 200, 0.5, 1, premium=7, reinstatement_premium=10)
    gross, net = [20.25, 150, 600], [27.25, 150 - 50 + 7 + 5, 600 - 200 + 7 + 10]
    events = {"events": [20.25, 150, 300, 300], "event_scenarios": [0, 1, 2, 2]}
    assert reinsurance_test(gross, net, [layer], **events).failed == 0


def test_chances_and_savings_follow_the_weights():
    losses, weights = np.array([10.5, 100.5, 300.5]), [0.97, 0.02, 0.01]
    test = reinsurance_test(
        losses,
        [10.5, 50, 100.5],
        [Contract("", XL, 50, 200, reinstatements=0)],
        events=losses,
        event_scenarios=[0, 1, 2],
        weights=weights,
    )
    [use] = test.contracts
    assert (use.attaches, use.exhausted, use.scr_saved) == pytest.approx((0.03, 0.01, 200))


def test_slips_are_not_green():
    events, gross, net = simulated(2, TRUE)
    given = {"events": events.losses, "event_scenarios": events.years}
    thousands = [TRUE[0], Contract("Layer", XL, 50_000, 200_000)]
    for test in (
        reinsurance_test(gross, gross),
        reinsurance_test(net, gross, TRUE),
        reinsurance_test(gross, net, TRUE, **given | {"events": events.losses / 1000}),
        reinsurance_test(gross, net, TRUE, **given | {"events": events.losses * 1000}),
        reinsurance_test(gross, net, TRUE, **given | {"events": events.losses[::-1]}),
        reinsurance_test(gross, 0.8 * gross, thousands, **given),
        reinsurance_test((gross / 100).round(), (net / 100).round()),
    ):
        assert test.status != "green"


def test_a_layer_cannot_follow_a_stop_loss():
    with pytest.raises(ArgumentError, match="cannot follow a stop loss"):
        reinsurance_test([1.0], [1.0], [Contract("a", SL, 5, 5), Contract("b", XL, 5, 5)])
