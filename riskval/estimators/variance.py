"""The plug-in standard error of the empirical estimate (Beutner and Zähle 2018, section 2.3.1)."""

import math

import numpy as np

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat
from riskval.bootstrap.influence import influence, unit_errors
from riskval.bootstrap.joint import tail_depth
from riskval.bootstrap.ranks import worst
from riskval.bootstrap.sample import Sample
from riskval.measures import DistortionMeasure, Measure, VaR


def plug_in_standard_error(sample: Sample, measure: Measure, block_length: int | None) -> float:
    """σ/√n, where σ² = ∫∫ g′(F(x)) F(x ∧ y)(1 − F(x ∨ y)) g′(F(y)) dx dy at the empirical F.

    That double integral is the variance of the losses' influence values. With a `block_length` ℓ,
    their autocovariances are added with Bartlett's weights 1 − lag/ℓ, as in the paper's theorem 3.
    """
    n, length = sample.n_units, block_length or 1
    values = (
        _influence(sample.losses, measure) if sample.plain else n * unit_errors(sample, measure)
    )
    values = values - values.mean()
    if length > 1:
        # Bartlett's sum is the mean square of the totals of all windows, partial ones included.
        running = np.cumsum(np.concatenate([np.zeros(length), values, np.zeros(length - 1)]))
        values = running[length:] - running[:-length]
    return math.sqrt(values @ values / length) / n


def short_block_caveats(
    sample: Sample, measure: Measure, block_length: int | None, error: float | None
) -> list[Caveat]:
    """A caveat if blocks four times as long give a clearly larger plug-in error than `error`."""
    longer = 4 * (block_length or 0)
    if not error or not 0 < longer <= sample.size / 10:
        return []
    # Under independence the ratio has a standard deviation of about 0.43·√(longer/n).
    allowed = 1 + max(0.2, 1.3 * math.sqrt(longer / sample.size))
    if plug_in_standard_error(sample, measure, longer) <= allowed * error:
        return []
    return [
        Caveat(
            "short_blocks",
            f"The dependence of the losses outlasts blocks of {block_length:,}: blocks of "
            f"{longer:,} give a clearly larger standard error. The interval is too narrow; use "
            "longer blocks.",
        )
    ]


def _influence(losses: Floats, measure: Measure) -> Floats:
    """`influence`, without sorting the losses that a distortion of the tail cannot see."""
    if not isinstance(measure, DistortionMeasure) or isinstance(measure, VaR):
        return influence(losses, measure)
    n = losses.size
    count = tail_depth(measure, n) + 1
    order = worst(losses, count)[::-1] if 10 * count < n else np.argsort(losses)[-count:]
    slopes = -n * np.diff(measure.dual(np.arange(order.size - 1, -1, -1) / n))
    values = np.zeros(n)
    values[order[1:]] = np.cumsum(slopes * np.diff(losses[order]))
    return values
