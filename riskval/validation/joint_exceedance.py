"""The chance that two risks are both above their own p-quantiles.

It is (1 − p)² under independence and at most 1 − p. The binomial interval takes the quantiles as
known. That is on the safe side, unless weights leave one of them to a few heavy scenarios.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.bootstrap.sample import Sample
from riskval.measures import VaR
from riskval.validation.shared import Chance


def _above(sample: Sample, level: float) -> NDArray[Any]:
    """Whether each scenario is above its quantile. Those that tie on it share what is left."""
    edge = sample.value(VaR(level))
    above, tied = sample.losses > edge, sample.losses == edge
    if np.count_nonzero(tied) < 2:
        return above
    left = (1 - level - sample.masses[above].sum()) / (sample.masses[tied].sum() or 1)
    return above + tied * np.float32(min(max(left, 0), 1))


def joint_exceedances(
    sample: Sample, arrays: Sequence[Floats], level: float
) -> dict[tuple[int, int], Chance]:
    """The chance that both of two columns are above their quantiles; that of one, under (i, i)."""
    above = [_above(sample.with_losses(values), level) for values in arrays]
    found = {(i, i): Chance(sample.mean(own), 1) for i, own in enumerate(above)}
    bits = [np.packbits(own) if sample.plain and own.dtype == bool else None for own in above]
    for i, j in combinations(range(len(arrays)), 2):
        if (first := bits[i]) is not None and (second := bits[j]) is not None:
            both = int(np.bitwise_count(first & second).sum())
            found[i, j] = Chance(both / sample.size, sample.size)
        else:
            found[i, j] = Chance.of(sample, above[i] * above[j], heavy=False)
    return found


def joint_bounds(
    sample: Sample, first: Floats, second: Floats, level: float
) -> tuple[Chance, Chance]:
    """The joint exceedance, and the most that it could be with the ties counted in."""
    runs = [sample.with_losses(values) for values in (first, second)]
    above = [_above(run, level) for run in runs]
    # Both risks must be high, so the weights that are better aimed bound an unseen scenario.
    chance, most = (
        min((Chance.of(run, event) for run in runs), key=lambda one: one.unseen)
        for event in (above[0] * above[1], (above[0] > 0) & (above[1] > 0))
    )
    if sample.weights is None or not (variance := _variance(runs, above, level)):
        return chance, most

    def widened(one: Chance) -> Chance:
        trials = one.value * (1 - one.value) / variance
        return replace(one, trials=trials) if 0 < trials < one.trials else one

    return widened(chance), widened(most)


def _variance(runs: Sequence[Sample], above: Sequence[NDArray[Any]], level: float) -> float:
    """Allowing for the quantiles: each moves it by the chance that the other risk is high there."""
    step = 0.4 * min(level, 1 - level)
    influence = np.multiply(*above, dtype=np.float64)
    for run, own, other in zip(runs, above, above[::-1], strict=True):
        band = np.subtract(_above(run, level - step), _above(run, level + step), dtype=np.float64)
        influence -= own * run.mean(band * other) / (run.mean(band) or 1)
    sample = runs[0]
    return float(np.sum(sample.by_unit(sample.masses * (influence - sample.mean(influence))) ** 2))
