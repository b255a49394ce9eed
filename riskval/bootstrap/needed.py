"""How much more data would settle a test whose interval lies across its criterion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

# The aim is a decision in four reruns of five. The estimate is itself off, so this is higher.
_POWER = 0.9
_quantile = NormalDist().inv_cdf


@dataclass(frozen=True)
class Undecided:
    """An estimate, its interval, and the range from `least` to `most` in which it should lie."""

    value: float
    low: float
    high: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def is_inside(self) -> bool:
        return self.least <= self.value <= self.most

    @property
    def excess(self) -> float:
        """How many times too wide the interval is to stay on the estimate's side of the range."""
        below, above = self.value - self.low, self.high - self.value
        if self.value < self.least:
            return _ratio(above, self.least - self.value)
        if self.value > self.most:
            return _ratio(below, self.value - self.most)
        return max(_ratio(below, self.value - self.least), _ratio(above, self.most - self.value))


def _ratio(width: float, room: float) -> float:
    if room == math.inf:
        return 0.0
    return width / room if room > 0 else math.inf


def size_needed(
    size: int, undecided: Sequence[Undecided], alpha: float, n_tests: int = 1
) -> int | None:
    """The amount of data that should decide, in place of `size`; None if no amount would.

    Intervals narrow with the square root of the size. A green needs all estimates to be shown
    inside their ranges. A red needs only one to be shown outside, allowing for `n_tests` tests.
    """
    if not undecided:
        return None
    if outside := [one.excess for one in undecided if not one.is_inside]:
        excess, errors = min(outside), _quantile(1 - alpha / n_tests) + _quantile(_POWER)
    else:
        excess = max(one.excess for one in undecided)
        errors = _quantile(1 - alpha) + _quantile(_POWER ** (1 / len(undecided)))
    growth = (max(excess, 1) * errors / _quantile(1 - alpha)) ** 2
    return math.ceil(size * growth) if growth < 1e12 else None
