"""What the tests share: named columns, and the chance of an event."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from riskval.base.arguments import Floats, as_sample
from riskval.base.caveats import Caveat
from riskval.base.result import Result
from riskval.base.status import Status
from riskval.bootstrap.ranks import worst
from riskval.bootstrap.sample import Sample, effective_size
from riskval.bootstrap.tail import heavy_weights, highest_chance, unseen_weight
from riskval.errors import ArgumentError

# With fewer independent scenarios, a figure of the tail is rough.
FEW = 20


@dataclass(frozen=True, kw_only=True)
class OnScenarios(Result):
    """Whether the scenarios differed in weight, and the number of their groups, if any."""

    weighted: bool = False
    n_groups: int | None = None


def refuse_lopsided(sample: Sample) -> Sample:
    """`sample`, unless its weights leave too little of it to tell any chance."""
    if sample.weights is None:
        return sample
    if effective_size(sample.by_unit(sample.weights)) < 2:
        raise ArgumentError(
            f"With their weights, the {sample.size:,} scenarios are worth fewer than 2 independent "
            f"ones: one has {sample.weights.max():.4%} of all the weight. Check the weights."
        )
    return sample


def at_most(bound: float | None, low: float, high: float) -> Status:
    """The status of a figure that must not exceed `bound`, from the ends of its interval."""
    if bound is None:
        return "not_evaluated"
    if low > bound:
        return "red"
    return "green" if high <= bound else "amber"


def as_columns(given: Mapping[str, ArrayLike] | None, size: int | None = None) -> dict[str, Floats]:
    """Checked columns of one length, from a mapping or a data frame."""
    table: Any = {} if given is None else given
    columns = {
        str(name): as_sample(table[name], f"'{name}'") for name in getattr(table, "columns", table)
    }
    for name, column in columns.items():
        size = size or column.size
        if column.size != size:
            raise ArgumentError(f"'{name}' has {column.size:,} values, but {size:,} are needed.")
    return columns


@dataclass(frozen=True)
class Chance:
    """A probability, known as well as if it were a share of `trials` independent scenarios.

    That is the number of scenarios, for which the binomial interval is exact. With weights or
    groups it is the number that gives the same variance. Its upper end also allows for any
    `unseen` scenario of so great a weight.
    """

    value: float
    trials: float
    unseen: float = 0.0

    @classmethod
    def of(cls, sample: Sample, event: NDArray[Any], *, heavy: bool = True) -> "Chance":
        """Of an `event`, which may hold in part. With `heavy`, it lies in the sample's own tail."""
        if sample.plain:
            hits = np.count_nonzero(event) if event.dtype == bool else event.sum(dtype=float)
            return cls(float(hits / sample.size), sample.size)
        value = min(float(sample.masses @ event), 1.0)
        variance = float(np.sum(sample.by_unit(sample.masses * (event - value)) ** 2))
        if 1e-300 < value < 1 - 1e-12 and variance:
            return cls(value, value * (1 - value) / variance, unseen_weight(sample, value * heavy))
        # An event that was never seen would have had the weight of the worst scenarios.
        masses = sample.by_unit(sample.masses)[sample.unit_of(worst(sample.losses, FEW))]
        unseen = unseen_weight(sample, float(masses.sum())) if heavy and value < 0.5 else 0.0
        return cls(value, 1 / float(masses.mean() or sample.masses.max()), unseen)

    @property
    def hits(self) -> float:
        return round(self.value * self.trials, 6)

    @property
    def error(self) -> float:
        return float(np.sqrt(self.value * (1 - self.value) / self.trials))

    def interval(self, alpha: float) -> tuple[float, float]:
        """Clopper and Pearson's; each end errs with a probability of at most `alpha`."""
        hits, misses = self.hits, self.trials - self.hits
        low = scipy.special.betaincinv(hits, misses + 1, alpha) if hits else 0.0
        high = scipy.special.betaincinv(hits + 1, misses, 1 - alpha) if misses > 1e-6 else 1.0
        if self.unseen:
            high = max(high, min(highest_chance(self.value, self.error**2, self.unseen, alpha), 1))
        return float(low), float(high)

    def p_below(self, chance: float) -> float:
        """The p-value for "the probability is below `chance`"."""
        misses = self.trials - self.hits
        p_value = (
            1 - float(scipy.special.betainc(self.hits + 1, misses, chance))
            if misses > 1e-6
            else 1.0
        )
        if not self.unseen:
            return p_value
        mean, spread = self.value + self.unseen, self.error**2 + self.unseen**2
        return max(
            p_value, float(scipy.special.gammaincc(mean**2 / spread, chance * mean / spread))
        )

    def caveats(self) -> list[Caveat]:
        """The interval allows for an unseen scenario, so nothing is withheld."""
        return (
            [heavy_weights(self.unseen, self.value, blocks_green=False)]
            if self.unseen and self.value
            else []
        )


def period(chance: float) -> float:
    """The return period of a yearly chance."""
    return 1 / chance if chance else np.inf
