"""The simulation error of one run, from the spread over seeds and the evidence within the runs.

The spread over m seeds has a χ² distribution with m − 1 degrees of freedom, whatever the sampling
design, as long as the figure is normal. Even twenty seeds bound it only loosely. So where the
scenarios seem independent, the evidence within the runs may bring the upper end down, and the
interval must hold the error that it gives. It never raises the lower end, since a run may be
stratified unseen.

That evidence is the bootstrap's. Its error for a quantile rests on the r scenarios that one
standard error spans, which is √k with k beyond it. In large samples that is as good as 1.77r
degrees of freedom. Smaller ones more often overstate the error, so the interval's upper end has
1.5r, and its lower end half of that. Beside an atom or a cliff neither χ² distribution holds, and
`within_runs` decides.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import scipy

from riskval.base.arguments import Floats
from riskval.bootstrap.sample import Sample
from riskval.bootstrap.tail import Tail
from riskval.measures import Measure, VaR
from riskval.validation.shared import FEW
from riskval.validation.within_runs import Sampling, quantile_error

Basis: TypeAlias = Literal["seeds", "bootstrap", "pooled"]
# The runs do not show a slight dependence between their scenarios, nor weights heavier than their
# own. An upper end that rests on the evidence within them allows for that by this factor.
_MARGIN = 1.3
# The level at which seeds that agree too well show the runs to be stratified.
_TOO_ALIKE = 0.001


@dataclass(frozen=True)
class Error:
    """A standard error as a share of the figure, with its interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, value: float, freedom_below: float, freedom_above: float, alpha: float) -> "Error":
        return cls(
            value,
            value * math.sqrt(freedom_below / scipy.special.chdtri(freedom_below, alpha)),
            value * math.sqrt(freedom_above / scipy.special.chdtri(freedom_above, 1 - alpha)),
        )

    def widened(self, low: float, high: float) -> "Error":
        return Error(self.value, min(self.low, low), max(self.high, high))


@dataclass(frozen=True)
class Runs:
    """Runs of one model, with each one's figure and bootstrap error, and the tail of them all."""

    samples: Sequence[Sample]
    values: Floats
    errors: Floats
    whole: Tail
    n_resamples: int

    @property
    def sizes(self) -> Floats:
        return np.array([run.size for run in self.samples], dtype=np.float64)

    @property
    def mean(self) -> float:
        return float(np.average(self.values, weights=self.sizes))

    @property
    def bootstrap_error(self) -> float:
        # A run's variance falls with its size, so all are brought to the size of the smallest.
        return math.sqrt(np.mean(self.sizes * self.errors**2) / self.sizes.min()) / self.mean

    @property
    def basis(self) -> Basis:
        if len(self.samples) == 1:
            return "bootstrap"
        # Runs that agree exactly sit on an atom of the distribution, and say little of the next
        # one.
        normal = self.whole.even and not self.whole.unseen and np.ptp(self.values)
        return "seeds" if normal else "pooled"

    def over_seeds(self, alpha: float, *, without_outlier: bool = False) -> Error:
        values, sizes = self.values, self.sizes
        if without_outlier:
            kept = np.argsort(np.abs(values - np.median(values)))[:-1]
            values, sizes = values[kept], sizes[kept]
        if values.size < 2:
            return Error(0, 0, math.inf)
        freedom, centred = values.size - 1, values - np.average(values, weights=sizes)
        spread = math.sqrt(sizes @ centred**2 / freedom / self.sizes.min()) / self.mean
        return Error.of(spread, freedom, freedom, alpha)

    def within(self, alpha: float, rng: np.random.Generator) -> Error:
        measure = self.whole.measure
        freedom = sum(_freedom(run, measure, self.n_resamples) for run in self.samples)
        found = Error.of(self.bootstrap_error, freedom / 2, freedom, alpha)
        if isinstance(measure, VaR):
            # An atom has two edges, and the error may be misjudged at either.
            level = alpha if self.whole.even else alpha / 2
            exact = Error(*quantile_error(self.whole, int(self.sizes.min()), level, rng))
            found = exact if self.basis == "pooled" else found.widened(exact.low, exact.high)
        if not self.whole.unseen:
            return found
        # A heavy scenario that is missing here may fall into the next run, or a heavier one still.
        with_one = [Tail.of(run, measure).with_unseen() for run in self.samples]
        jump = float(np.max(with_one - self.values)) / self.mean
        return replace(found, high=_MARGIN * math.hypot(found.high, jump))

    def judged(self, sampling: Sampling, alpha: float, rng: np.random.Generator) -> Error:
        """The error and its interval, from the evidence that holds for these runs."""
        if self.basis == "bootstrap":
            within = self.within(alpha, rng)
            return replace(within, low=0.0) if sampling == "stratified" else within
        seeds, within = self.over_seeds(alpha), self.within(alpha, rng)
        if sampling == "dependent" or seeds.low > within.high:
            return seeds if self.basis == "seeds" else seeds.widened(within.low, within.high)
        if self.basis == "pooled":
            # One seed that falls over a cliff says little of how often that happens.
            stratified = sampling == "stratified"
            low = min(self.over_seeds(alpha, without_outlier=stratified).low, within.low)
            return Error(min(max(within.value, low), within.high), low, within.high)
        high = min(seeds.high, max(within.high, _MARGIN * within.value))
        # Seeds that lie far apart by chance tell the error less well than the runs do.
        value = seeds.value if seeds.value < (within.value + high) / 2 else within.value
        found = Error(min(value, seeds.value), min(seeds.low, value), high)
        if sampling == "stratified" or self.over_seeds(_TOO_ALIKE).high < within.low:
            return found
        return found.widened(within.value, within.value)


def _freedom(run: Sample, measure: Measure, n_resamples: int) -> float:
    """The degrees of freedom that a run's bootstrap error is as good as."""
    share = float(measure.tail_probability)
    spanned = math.sqrt(run.tail_count(measure.tail_probability))
    if run.weights is not None and isinstance(measure, VaR):
        edge = run.weights[run.ranked(share)[0][-FEW:]]
        spanned = min(spanned, run.share_error(share) / edge.mean())
    return 1 / (1 / max(1.5 * spanned, 1) + 1 / n_resamples)
