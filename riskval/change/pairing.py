"""Signs that runs said to be paired are not."""

import math

import numpy as np

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat

_SAMPLE = 4096
SORTED = Caveat(
    "sorted",
    "Both runs are sorted by size, so the rows probably pair ranks and not scenarios. That makes "
    "the standard error too small. Pair by scenario number, or set paired to false.",
)


def rank_correlation(before: Floats, after: Floats) -> float | None:
    """Spearman's correlation on evenly spaced scenarios; None if either run is constant there."""
    step = math.ceil(before.size / _SAMPLE)
    first, second = _centred_ranks(before[::step]), _centred_ranks(after[::step])
    scale = math.sqrt(np.sum(first**2) * np.sum(second**2))
    return float(np.sum(first * second) / scale) if scale else None


def pairing_caveats(before: Floats, after: Floats, correlation: float | None) -> list[Caveat]:
    """Caveats for a lost pairing, and for a false one made by sorting."""
    if correlation is None:
        return []
    if both_sorted(before, after):
        return [SORTED]
    if correlation < max(0.1, 2.5 / math.sqrt(min(before.size, _SAMPLE))):
        found = "move against each other" if correlation < -0.5 else "show almost no dependence"
        return [
            Caveat(
                "pairing_lost",
                f"The runs are said to be paired but {found} (rank correlation {correlation:.2f}). "
                "The seed or the row order was probably lost, which makes the test much less "
                "sharp.",
                blocks_green=False,
            )
        ]
    return []


def both_sorted(before: Floats, after: Floats) -> bool:
    """Whether both runs are in order of size, and not constant."""
    return all(_is_sorted(run) and run[0] != run[-1] for run in (before, after))


def _centred_ranks(values: Floats) -> Floats:
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[group] - values.size / 2


def _is_sorted(values: Floats) -> bool:
    if values[0] > values[-1]:
        values = values[::-1]
    # The thinned run settles nearly every case at no cost.
    thinned = values[:: math.ceil(values.size / _SAMPLE)]
    return all(np.all(part[1:] >= part[:-1]) for part in (thinned, values))
