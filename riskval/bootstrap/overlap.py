"""Overlapping observations, such as a year's return taken every month.

A sum over h rows shares all but one of them with the next. So the step from one observation to the
next is a new row less the one h rows back, and steps that lie h apart have a correlation of −1/2.
"""

import math
from collections.abc import Iterator

import numpy as np

from riskval.base.arguments import Floats, as_count
from riskval.base.caveats import Caveat
from riskval.errors import ArgumentError

FEWEST_FOR_OVERLAP, _LONGEST = 30, 400


def as_overlap(overlap: object, n: int) -> int:
    rows = as_count(overlap, "overlap", at_least=1)
    if rows > 1 and 2 * rows > n:
        raise ArgumentError(
            f"With an overlap of {rows:,}, the {n:,} observations hold fewer than two separate "
            "ones."
        )
    return rows


def even_quantiles(losses: Floats, count: int) -> Floats:
    """So many ascending losses, which have the distribution of all."""
    return np.sort(losses)[((np.arange(count) + 0.5) * losses.size / count).astype(np.intp)]


def correlation_with_next(series: Floats) -> float:
    """With the outer 2% at each end pulled in, so that no odd value decides it."""
    centred = _pulled_in(series)
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))


def overlap_shown(series: Floats) -> int:
    """The rows that each observation seems to span; 1 if they do not overlap."""
    if series.size < FEWEST_FOR_OVERLAP or correlation_with_next(series) < 0.3:
        return 1
    steps = _pulled_in(np.diff(series))
    n, longest = steps.size, min(steps.size // 3, _LONGEST)
    power = np.abs(np.fft.rfft(steps, 2 * n)) ** 2
    products = np.fft.irfft(power)[:n] / (n - np.arange(n))
    correlations = products / (products[0] or 1)
    lag = 2 + int(correlations[2 : longest + 1].argmin())
    # Seasons make steps alternate too, but bring them back in line after twice the lag.
    seasonal = correlations[2 * lag] > -correlations[lag] / 2
    # They also put the series itself in opposition at that lag, where an overlap just ends.
    levels = _pulled_in(series)
    seasonal |= np.mean(levels[lag:] * levels[:-lag]) < -0.7 * np.mean(levels**2)
    clear = correlations[lag] < -max(0.28, 3.3 / math.sqrt(n - lag))
    return lag if clear and not seasonal else 1


def overlap_caveats(series: Floats, stated: int) -> Iterator[Caveat]:
    """A caveat if the series overlaps by more than is `stated`, or not at all though it is."""
    if (shown := overlap_shown(series)) > stated:
        yield Caveat(
            "overlap",
            f"The observations seem to overlap: each spans about {shown:,} rows, and shares all "
            "but one with the next. So they tell far less than their number suggests. If so, set "
            f"'overlap: {shown}'.",
        )
    elif stated > 1 and series.size >= FEWEST_FOR_OVERLAP and correlation_with_next(series) < 0.15:
        yield Caveat(
            "overlap",
            f"Each observation is said to span {stated:,} rows, but neighbours do not resemble "
            "each other as they then would. If each is for one row alone, the risk is understated: "
            "supply the figures for the whole span, or prices.",
        )


def _pulled_in(series: Floats) -> Floats:
    ends = np.quantile(series[:: max(1, series.size // 5000)], [0.02, 0.98])
    clipped = np.clip(series, *ends)
    return clipped - clipped.mean()
