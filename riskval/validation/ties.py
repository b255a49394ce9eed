"""What a rank correlation should be when a cap, a layer or a mass of zeros ties many scenarios.

Ties hide how the model ranked those scenarios, and so lower the correlation. What is expected is
therefore replaced by what a Gaussian copula would show through the same ties. Another copula may be
strong where the ranks can be seen and weak where they cannot. So this allowance is only made if the
dependence is as strong as that in both halves of the other risk.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from riskval.base.arguments import Floats
from riskval.bootstrap.sample import Sample
from riskval.validation.spearman import scores

_SLICES, _FEWEST_UNTIED, _STEP = 400, 100, 0.05
# The other risk shows enough of both its halves if no value is that of more scenarios than this.
_MOST_TIED = 0.1


@dataclass(frozen=True)
class Ties:
    """The scores of the risk that is more `tied`, and of the `other`."""

    tied: Floats
    other: Floats

    @classmethod
    def of(cls, sample: Sample, first: Floats, second: Floats) -> "Ties | None":
        """None if too little can be seen. With weights, a few scenarios can carry the figure."""
        if sample.weights is not None:
            return None
        shares = [np.unique(one, return_counts=True)[1].max() / one.size for one in (first, second)]
        if min(shares) > _MOST_TIED or (1 - max(shares)) * sample.n_units < _FEWEST_UNTIED:
            return None
        risks = (first, second) if shares[0] >= shares[1] else (second, first)
        tied, other = (scores(one, None).astype(np.float64) for one in risks)
        return cls(tied, other)

    def gaussian(self, rho: float) -> float:
        """What a Gaussian copula with the rank correlation `rho` shows through these ties."""
        return _gaussian(rho, self.tied, self.other)

    def reaches_in_both_halves(self, rho: float) -> bool:
        """Also if the dependence goes on weakening, by half of what the two halves differ by."""
        halves = self.other.clip(max=0), self.other.clip(min=0)
        weaker, stronger = sorted(self._beyond(rho, half) for half in halves)
        return weaker >= (stronger - weaker) / 2

    def _beyond(self, rho: float, half: Floats) -> float:
        """About how much higher than `rho` the rank correlation is that this half suggests."""
        at, below = (_gaussian(one, self.tied, half) for one in (rho, rho - _STEP))
        return _STEP * (np.corrcoef(self.tied, half)[0, 1] - at) / max(abs(at - below), 1e-12)


def _gaussian(rho: float, first: Floats, second: Floats) -> float:
    """The correlation of two scores that rise with the variables of a Gaussian copula."""
    parameter = 2 * math.sin(math.pi / 6 * max(rho, -1))
    edges = scipy.special.ndtri(np.linspace(0, 1, _SLICES + 1))
    middles = scipy.special.ndtri((np.arange(_SLICES) + 0.5) / _SLICES)
    spread = math.sqrt(max(1 - parameter**2, 1e-12))
    # For each slice of the first risk, the chance of each slice of the second.
    chances = np.diff(scipy.special.ndtr((edges - parameter * middles[:, None]) / spread))
    rows, columns = _by_slice(first), _by_slice(second)
    return float(rows @ chances @ columns / math.sqrt((rows @ rows) * (columns @ columns)))


def _by_slice(values: Floats) -> Floats:
    """The centred mean in each of many equally likely slices, from the lowest up."""
    sums = np.append(0, np.cumsum(np.sort(values) - values.mean()))
    edges = np.linspace(0, values.size, _SLICES + 1)
    return np.diff(np.interp(edges, np.arange(sums.size), sums))
