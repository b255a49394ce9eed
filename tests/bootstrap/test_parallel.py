"""Threads change no replicate, and end with a fault."""

import numpy as np
import pytest

import riskval as rv
from riskval.bootstrap import counts, parallel, ranks, replicates
from riskval.bootstrap.weights import Scheme, batch_sizes


@pytest.mark.parametrize("n", [120_000, 300_000])  # two rows a batch; two segments a row
def test_long_resamples_have_the_measure_of_their_repeated_losses(n):
    losses, measure = np.random.default_rng(1).standard_t(4, n), rv.ExponentialSpectrum(20)
    found = replicates.of_measure(losses, measure, Scheme("efron", n), 7, np.random.default_rng(2))
    sampler, rng = counts.EfronCounts(n, n), np.random.default_rng(2)
    drawn = [sampler.draw(rows, rng) for rows in batch_sizes(7, n, max(1, 2**18 // n))]
    descending = np.sort(losses)[::-1]
    expected = [measure(np.repeat(descending, row)) for row in np.concatenate(drawn)]
    assert found + measure(losses) == pytest.approx(expected, rel=1e-10)


def test_resamples_that_must_be_completed_are_the_same_in_one_thread_or_two(monkeypatch):
    monkeypatch.setattr(ranks, "reach", lambda depth, n: depth)  # so half of them fall short
    losses, found = np.random.default_rng(1).normal(size=5000), []
    for least in (0, np.inf):
        monkeypatch.setattr(parallel, "WORTHWHILE", least)
        rng, measure = np.random.default_rng(2), rv.ExpectedShortfall(0.9)
        found.append(replicates.of_measure(losses, measure, Scheme("efron", 5000), 500, rng))
    assert found[0] == pytest.approx(found[1], abs=1e-12)


@pytest.mark.parametrize("faulty", ["draw", "value"])
def test_a_fault_in_either_thread_ends_an_endless_stream(faulty):
    def checked(number, stage):
        if (number, stage) == (50, faulty):
            raise MemoryError
        return number

    draws = (checked(number, "draw") for number in range(10**15))
    with pytest.raises(MemoryError):
        parallel.evaluated(draws, lambda number: checked(number, "value"), parallel.WORTHWHILE)
