"""Automatic bandwidths. Each is the half-width of an Epanechnikov kernel, and scales with the data.

All take ascending losses, and give 0 where there is no spread to smooth.
"""

import math

import numpy as np

from riskval.base.arguments import Floats
from riskval.estimators import kernel
from riskval.estimators.diagnostics import fit_pareto, tail_excesses

_MOST_FITTED = 2000
_SWANEPOEL = (375 * math.sqrt(3) / (28 * math.pi)) ** (1 / 7)
# Altman and Léger's rule for a normal distribution: ∫f² = 1/(2√π) and ∫f′²f = 1/(6√3π).
_NORMAL_REFERENCE = (
    kernel.VARIANCE_GAIN * 3 * math.sqrt(3 * math.pi) / kernel.SECOND_MOMENT**2
) ** (1 / 3)


def spread(ordered: Floats) -> float:
    """σ = min(sd, IQR/1.349); the standard deviation alone where ties close the quartiles."""
    n, width = ordered.size, float(ordered[-1] - ordered[0])
    if width == 0:
        return 0.0

    def quantile(level: float) -> float:
        index, part = divmod(level * (n - 1), 1)
        below, above = ordered[int(index) : int(index) + 2]
        return float(below + part * (above - below))

    deviation = width * float(np.std((ordered - ordered[n // 2]) / width, ddof=1))
    return min(deviation, (quantile(0.75) - quantile(0.25)) / 1.349) or deviation


def altman_leger(ordered: Floats) -> float:
    """h = (ϱ ∫f² / (μ₂² n ∫f′²f))^{1/3} (Biswas and Sen, section 5.1).

    Both integrals are means over the sample, of a kernel density and of its squared slope, with the
    pilot bandwidth n^{−0.3}σ. On a lattice or a handful of losses the pilot sees no slope, so the
    result is held to twice what the rule gives for a normal distribution.
    """
    n, sigma = ordered.size, spread(ordered)
    if sigma == 0:
        return 0.0
    pilot, reference = sigma * n**-0.3, _NORMAL_REFERENCE * sigma * n ** (-1 / 3)
    sums = kernel.KernelSums(ordered, pilot)
    running = sums.running(np.ones(n))
    pairs = float(sums.at(ordered, running, kernel.DENSITY).sum()) - n * kernel.DENSITY[0]
    slopes = float(np.sum(sums.at(ordered, running, kernel.SLOPE) ** 2))
    if min(pairs, slopes) < 1e-9:
        return reference
    cube = kernel.VARIANCE_GAIN * pairs * n / (kernel.SECOND_MOMENT**2 * slopes * (n - 1))
    return min(pilot * cube ** (1 / 3), 2 * reference)


def swanepoel(n: int) -> float:
    """b = c·n^{−1/7} for data of unit spread (Biswas and Sen, equation 5)."""
    return _SWANEPOEL * n ** (-1 / 7)


def chen_tang(ordered: Floats, tail: float) -> float:
    """h = (ϱ f / (μ₂² f′² n))^{1/3} at the quantile with the tail probability `tail`.

    f and f′ come from a generalised Pareto distribution fitted to the worst max(30, 2np) losses, at
    most half of all unless p is larger. With its shape ξ, and its scale s at the quantile, f = p/s
    and f′ = −(1 + ξ)p/s². Biswas and Sen print f³ for f, which would not scale with the data.
    """
    n = ordered.size
    count = max(min(max(30, math.ceil(2 * n * tail)), n // 2), math.ceil(n * tail))
    excesses = tail_excesses(ordered, count)
    if excesses.size == 0:
        return 0.0
    # The fit to k values costs k^1.5, and evenly spaced ones among them serve as well.
    stride = math.ceil(excesses.size / _MOST_FITTED)
    fitted = excesses[stride // 2 :: stride]
    shape, scale = fit_pareto(fitted) if fitted.size >= 5 else (0.0, float(fitted.mean()))
    # Below −1/2 the density flattens and the rule explodes; above 1 no shortfall exists.
    shape = min(max(shape, -0.5), 1.0)
    beyond = max(n * tail, 1.0)
    scale *= (excesses.size / beyond) ** shape
    cube = kernel.VARIANCE_GAIN / (kernel.SECOND_MOMENT**2 * (1 + shape) ** 2 * beyond)
    return scale * cube ** (1 / 3)
