"""What the runs show of the true change: its interval, and the p-value of any bound on it.

On even tails the change is normal. Beside an atom, a gap or a kink it is not, but its bootstrap
still follows the binomial distribution of the order statistics. There the bootstrap's own quantiles
must agree, at half the level: the change is the ratio of two such quantiles, and either may be off.
With heavy weights, each end moves out by what an unseen scenario in one run would do.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist

import numpy as np

from riskval.base.arguments import Floats
from riskval.bootstrap.tail import Tail

# A relative change or error below this is floating-point rounding.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Bounds:
    """A `change` and its standard `error`.

    `draws` are its ascending replicates if the normal distribution does not hold, and else empty.
    An unseen scenario or a bias could take it `down` or `up` by so much.
    """

    change: float
    error: float
    draws: Floats = field(default_factory=lambda: np.empty(0))
    down: float = 0.0
    up: float = 0.0

    @classmethod
    def of(cls, change: float, error: float, draws: Floats, tails: Sequence[Tail]) -> "Bounds":
        before, after = (tail.sample.value(tail.measure) for tail in tails)
        down = after / before - after / tails[0].with_unseen() if tails[0].unseen else 0.0
        up = (tails[1].with_unseen() - after) / before if tails[1].unseen else 0.0
        return cls(change, error, np.sort(draws), max(down, 0), up)

    @property
    def normal(self) -> bool:
        """Whether the normal distribution alone is relied on."""
        return not self.draws.size

    def less(self, bias: float) -> "Bounds":
        """Allowing too that the change may be off by `bias`."""
        return replace(self, down=self.down + max(bias, 0), up=self.up + max(-bias, 0))

    def interval(self, alpha: float) -> tuple[float, float]:
        """Each end errs with a probability of at most `alpha`."""
        half = NormalDist().inv_cdf(1 - alpha) * self.error
        low, high = self.change - half, self.change + half
        if self.draws.size:
            beyond = int(alpha / 2 * self.draws.size)
            low, high = min(low, self.draws[beyond]), max(high, self.draws[-1 - beyond])
        return float(low - self.down), float(high + self.up)

    def p_below(self, bound: float) -> float:
        """The p-value for "the change is below `bound`"."""
        reaching = self.draws >= bound - self.up - ROUNDING
        return self._p_value(self.change + self.up - bound, reaching)

    def p_above(self, bound: float) -> float:
        reaching = self.draws <= bound + self.down + ROUNDING
        return self._p_value(bound + self.down - self.change, reaching)

    def p_within(self, low: float, high: float) -> float:
        """The p-value for "the change lies between `low` and `high`"."""
        return max(self.p_above(low), self.p_below(high))

    def p_outside(self, low: float, high: float) -> float:
        """The same for "it lies outside". Chance could also have carried it past the far end."""
        if self.change >= (low + high) / 2:
            near, far = self.p_above(high), self._normal(low - self.change)
        else:
            near, far = self.p_below(low), self._normal(self.change - high)
        return min(near + far, 1.0)

    def _p_value(self, distance: float, reaching: np.ndarray) -> float:
        by_draws = min(2 * np.count_nonzero(reaching) / max(reaching.size, 1), 1)
        return float(max(self._normal(distance), by_draws))

    def _normal(self, distance: float) -> float:
        """Φ(distance/error); with no error, its limit."""
        if self.error == 0:
            return 0.5 if abs(distance) <= ROUNDING else float(distance > 0)
        return math.erfc(-distance / self.error / math.sqrt(2)) / 2
