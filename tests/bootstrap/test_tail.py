"""The diagnosis of a tail, on laws whose shape is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskval.bootstrap.sample import Sample
from riskval.bootstrap.tail import Tail, highest_chance
from riskval.change.materiality import SCR


def tail(losses, weights=None):
    return Tail.of(Sample.of(losses, weights), SCR)


def with_default(rng, chance=0.0045, size=20_000):
    return rng.normal(0, 40, size) + 600 * (rng.random(size) < chance)


def test_the_gamma_bound_is_that_of_the_r_package_dsrtest():
    """Its vignette's example: Down's syndrome in fifth and later births, from Fay and Feuer."""
    cases = np.array([0, 8, 63, 112, 262, 295])
    births = np.array([327, 30666, 123419, 149919, 104088, 34392])
    standard = np.array([319933, 931318, 786511, 488235, 237863, 61313])
    weights = standard / standard.sum() / births
    high = highest_chance(weights @ cases, weights**2 @ cases, weights.max(), 0.025)
    assert 1e5 * high == pytest.approx(188.30017, abs=1e-5)


@pytest.mark.parametrize("law", ["normal", "lognormal", "exponential"])
def test_a_smooth_tail_is_seldom_called_uneven_and_hardly_ever_a_cliff(law):
    rng = np.random.default_rng(1)
    tails = [tail(getattr(rng, law)(size=10_000)) for _ in range(300)]
    assert np.mean([not one.even for one in tails]) < 0.06
    assert np.mean([one.cliff is not None for one in tails]) < 0.015
    assert np.mean([one.rough for one in tails]) < 0.01
    assert not any(one.unseen for one in tails)


def test_a_large_default_is_a_cliff_of_its_own_height_and_chance():
    losses = with_default(np.random.default_rng(2))
    cliff = tail(losses).cliff
    assert cliff.below <= losses[losses < 300].max() < losses[losses > 300].min() <= cliff.above
    assert cliff.return_period == pytest.approx(1 / np.mean(losses > 300), rel=0.05)
    assert cliff.jump == pytest.approx(cliff.above / SCR(losses) - 1)
    assert [(one.name, one.blocks_green) for one in tail(losses).caveats()] == [("cliff", False)]


def test_a_layer_that_ends_near_the_quantile_is_uneven_and_whole_numbers_are_rough():
    gross = np.random.default_rng(3).normal(0, 100, 20_000)
    assert not tail(gross - (gross.clip(200, 260) - 200)).even
    assert tail((gross / 5).round()).rough


def test_weights_are_heavy_only_where_they_miss_a_risk():
    market, other = np.random.default_rng(4).normal(size=(2, 10_000))
    weights = np.exp(-2 * (market + 2))
    assert not tail(market + 2, weights).unseen
    missed = tail(market + 2 + np.exp(other), weights)
    assert missed.unseen > 0.005 / 30
    assert missed.upper_end(0.05) >= missed.with_unseen() > missed.sample.value(SCR)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.sampled_from([0.25, 4.0, 1024.0]))
def test_the_diagnosis_depends_on_neither_the_unit_nor_the_order(seed, unit):
    rng = np.random.default_rng(seed)
    losses = with_default(rng, size=5000)
    first, second = tail(losses), tail(unit * rng.permutation(losses))
    assert first.even == second.even
    assert (first.cliff and first.cliff.jump) == (second.cliff and second.cliff.jump)
