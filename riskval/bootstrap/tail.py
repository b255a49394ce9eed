"""The diagnosis of a run's tail, which every test of scenarios shares.

A normal distribution for a quantile needs two things that real models often lack.

The loss must rise evenly with its rarity around the quantile. A cap or a lumpy portfolio makes an
atom, a single large default a gap, and the end of a layer a kink. So the ranks within 3.5 standard
errors are cut into seven cells. The rise over a cell of r scenarios is a sum of r exponential
spacings, which gives an F test of each stretch of cells against the others.

And no scenario that matters may be missing. Weights aimed at one risk leave the years of another to
few scenarios, each of great weight, and a run that has none of them looks precise. So where the
scenarios near the tail include a heavy one, intervals allow for one more such in the tail, as Fay
and Feuer (1997) do for a weighted rate.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat
from riskval.base.result import Result
from riskval.base.words import figure
from riskval.bootstrap.sample import Sample
from riskval.measures import Measure, VaR

# The cells' edges, in standard errors of the tail's share.
_EDGES = np.arange(-3.5, 4)
_STRETCHES = np.array(
    [[a <= cell < b for cell in range(7)] for a, b in combinations(range(8), 2) if b < 7]
)
# The level of each stretch's test. Together they call a smooth tail uneven 3 to 5 times in 100.
_UNEVEN, _PLAINLY = 0.001, 0.00002
# Spacings grow like share^−(1 + ξ). This lies between a light tail and a very heavy one.
_GROWTH = 1.2
# A cliff rises this many times as fast as the rest, and by this share of the quantile.
_STEEP, _HIGH = 4, 0.05
# Scenarios are near a tail if they lie within this multiple of its share.
_NEAR = 10
# A weight is heavy from this share of the tail's.
_HEAVY = 1 / 30


@dataclass(frozen=True)
class Cliff(Result):
    """Near a quantile, at about 1 in `return_period`, the loss jumps from `below` to `above`.

    `jump` is the share by which the quantile would move if it crossed, and is negative if it
    lies at the top.
    """

    below: float
    above: float
    return_period: float
    jump: float


@dataclass(frozen=True)
class Tail:
    """What carries a measure in one run.

    Attributes
    ----------
    count
        How many independent, equally likely scenarios the tail is worth.
    unseen
        The weight of a heavy scenario that the tail may lack; 0 if there is none to fear.
    p_even
        The smallest p-value of a stretch near a quantile. An atom, a gap or a kink makes it small.
    """

    sample: Sample
    measure: Measure
    count: float
    unseen: float
    p_even: float = 1.0
    cliff: Cliff | None = None

    @classmethod
    def of(cls, sample: Sample, measure: Measure) -> Tail:
        share = float(measure.tail_probability)
        shape = _shape(sample, measure) if isinstance(measure, VaR) else (1.0, None)
        unseen = unseen_weight(sample, share)
        count = sample.tail_count(measure.tail_probability)
        # Heavy scenarios make gaps of their own, which are not the model's.
        return cls(sample, measure, count, unseen, shape[0], None if unseen else shape[1])

    @property
    def share(self) -> float:
        return float(self.measure.tail_probability)

    @property
    def even(self) -> bool:
        return self.p_even > _UNEVEN

    @property
    def rough(self) -> bool:
        """Too uneven to smooth: plainly so, or most losses within two standard errors tie."""
        reach = 2 * self.sample.share_error(self.share)
        order, shares = self.sample.ranked(min(self.share + reach, 1))
        near = self.sample.losses[order[shares >= self.share - reach]]
        return self.p_even < _PLAINLY or np.unique(near).size < 0.75 * near.size

    def with_unseen(self) -> float:
        """The measure if the unseen scenario were in the run, and as bad as its worst."""
        if not self.unseen:
            return self.sample.value(self.measure)
        losses, masses = self.sample.losses, self.sample.masses
        more = Sample.of(np.append(losses, losses.max()), np.append(masses, self.unseen))
        return more.value(self.measure)

    def upper_end(self, alpha: float) -> float:
        """Of a quantile with an unseen scenario: the least loss that is shown to be rare enough."""
        order, shares = self.sample.ranked(self.share)
        squares = np.cumsum(self.sample.masses[order] ** 2)
        # Groups and the weights of the other scenarios add to the variance.
        variances = squares * max(self.sample.share_error(self.share) ** 2 / squares[-1], 1)
        beyond = highest_chance(np.append(0, shares), np.append(0, variances), self.unseen, alpha)
        rare = np.flatnonzero(beyond[:-1] <= self.share)
        return float(self.sample.losses[order[rare[-1]]]) if rare.size else math.inf

    def caveats(self) -> Iterator[Caveat]:
        """Those on heavy weights and on a cliff."""
        if self.unseen:
            yield heavy_weights(self.unseen, self.share, blocks_green=self.unseen >= self.share)
        if cliff := self.cliff:
            yield Caveat(
                "cliff",
                f"The {self.measure.label} sits at a cliff: at about 1 in "
                f"{cliff.return_period:,.0f}, the loss jumps from "
                f"{figure(cliff.below)} to {figure(cliff.above)}. Another seed, or a small change "
                f"in that chance, could {'raise' if cliff.jump > 0 else 'lower'} it by "
                f"{abs(cliff.jump):.0%}.",
                blocks_green=False,
            )


def unseen_weight(sample: Sample, chance: float) -> float:
    """The largest weight near a tail of this `chance`, if that is heavy beside it; else 0."""
    if sample.weights is None or not chance:
        return 0.0
    near = sample.weights[sample.ranked(min(_NEAR * chance, 1))[0]]
    # Among weights that are alike, the usual intervals allow for one more scenario already.
    usual = np.median(near[near > 0])
    return float(near.max()) if near.max() > max(_HEAVY * chance, 3 * usual) else 0.0


def highest_chance(
    chance: Floats | float, variance: Floats | float, unseen: float, alpha: float
) -> Floats:
    """Fay and Feuer's gamma upper bound, with the unseen weight in mean and variance."""
    from scipy.special import gammainccinv

    mean, spread = np.add(chance, unseen), np.add(variance, unseen**2)
    return np.asarray(gammainccinv(mean**2 / spread, alpha) * spread / mean)


def heavy_weights(unseen: float, chance: float, *, blocks_green: bool) -> Caveat:
    return Caveat(
        "heavy_weights",
        f"A single scenario near the tail weighs {unseen / chance:.0%} as much as the whole tail, "
        "so the weights are not aimed at every risk that reaches it. The intervals allow for one "
        "more such scenario. Aim the weights at those risks too, or shift them less.",
        blocks_green=blocks_green,
    )


def _shape(sample: Sample, measure: VaR) -> tuple[float, Cliff | None]:
    """The p-value for an even rise around the quantile, and any cliff there."""
    from scipy.special import betainc

    share = float(measure.tail_probability)
    step = sample.share_error(share) / (2 * math.sqrt(share))
    edges = (math.sqrt(share) + step * _EDGES).clip(0, 1) ** 2
    order, shares = sample.ranked(float(edges[-1]))
    at = shares.searchsorted(edges).clip(max=order.size - 1)
    losses, masses = sample.losses[order], np.diff(shares, prepend=0)
    rises = -np.diff(losses[at])
    if at[0] == at[-1] or not rises.any():
        # An atom that spans the whole window leaves the quantile no room to move.
        return 1.0, None

    def by_cell(values: Floats) -> Floats:
        return np.diff(np.append(0, np.cumsum(values))[at])

    widths = by_cell(masses / np.maximum(shares, 1e-300) ** _GROWTH)
    counts = by_cell(masses) ** 2 / np.maximum(by_cell(masses**2), 1e-300)
    if sample.groups is not None:
        counts *= np.unique(sample.groups[order[at[0] : at[-1]]]).size / (at[-1] - at[0])
    (rise, width, count), (other_rise, other_width, others) = (
        np.array([rises, widths, counts]) @ cells.T for cells in (_STRETCHES, ~_STRETCHES)
    )
    tested = (count > 0) & (others > 0)
    own, rest = (rise * other_width * count)[tested], (other_rise * width * others)[tested]
    below = betainc(count[tested], others[tested], own / (own + rest))
    p_value = float(np.minimum(below, 1 - below).min(initial=1))
    if p_value > _UNEVEN:
        return p_value, None
    return p_value, _cliff(losses, shares, at, sample.value(measure), share)


def _cliff(
    losses: Floats, shares: Floats, at: np.ndarray, value: float, share: float
) -> Cliff | None:
    """The steepest stretch of half a cell, if it is steep and high enough."""
    length = max((at[-1] - at[0]) // 14, 1)
    window = losses[at[0] : at[-1] + 1]
    rises = window[:-length] - window[length:]
    top = int(rises.argmax())
    above, below = float(window[top]), float(window[top + length])
    if value <= 0 or rises[top] < max(_HIGH * value, 2 * _STEEP * np.median(rises)):
        return None
    where = float(shares[at[0] + top + length // 2])
    return Cliff(below, above, 1 / where, (above if where < share else below) / value - 1)
