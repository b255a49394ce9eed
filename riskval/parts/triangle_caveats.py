"""What in a triangle makes its chain ladder an unsafe basis for the benchmark."""

from collections.abc import Iterator

import numpy as np

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat
from riskval.base.words import counted
from riskval.parts.mack import ChainLadder

# A last factor above this shows that much development lies beyond the triangle.
_UNSETTLED = 1.05


def understated_error(
    claims: Floats, fit: ChainLadder, first_origin: int, last: int
) -> Iterator[Caveat]:
    """What makes the chain ladder's error too small."""
    origins, latest = np.arange(len(claims)), np.array(fit.latest)
    is_open = fit.ages < len(fit.factors)
    if (stale := is_open & (latest != 0) & (origins + fit.ages < last)).any():
        yield Caveat(
            "missing_cells",
            f"The origin {first_origin + stale.argmax()} has no figure for the latest year "
            f"({counted(int(stale.sum()), 'such origin')} in all), and is projected from an older "
            "one. Supply the latest figures.",
        )
    arose = ((claims[:, :-1] <= 0) & (claims[:, 1:] > 0)).any(axis=0)
    waiting = (latest <= 0) & (last - origins <= np.flatnonzero(arose).max(initial=-1))
    if (waiting := waiting & ~np.isnan(claims).all(axis=1)).any():
        yield Caveat(
            "zero_claims",
            f"The origin {first_origin + waiting.argmax()} has no claims yet, so the chain ladder "
            "gives it no reserve and no risk. But claims have arisen from nothing at that age "
            "before. Test this line together with a like one, or on incurred claims.",
        )
    elif 0 < last <= len(claims) and latest[last - 1] > 0 and not latest[last : last + 1].any():
        yield Caveat(
            "zero_claims",
            f"The origin {first_origin + last} has no claims yet, unlike the year before it. So "
            "the chain ladder gives it no reserve and no risk. If it has business, supply its "
            "claims, or test incurred claims.",
        )
    if fit.factors[-1] > _UNSETTLED:
        yield Caveat(
            "unsettled",
            f"Claims still grow by {fit.factors[-1] - 1:.0%} in the last year of the triangle. The "
            "benchmark leaves out all later development, so it is too low. Supply older origins.",
        )


def part_year(fit: ChainLadder, last: int, share: float) -> Iterator[Caveat]:
    if share < 1 and last < len(fit.latest) and fit.latest[last]:
        yield Caveat(
            "part_year",
            f"Only {round(12 * share)} months of the newest origin year are over. The accidents "
            f"still to come are no reserve risk, so {share:.0%} of its projected cost was taken. "
            "That is rough if claims are seasonal, and the factors still include new accidents. "
            "Supply origins that end at the valuation, such as half-years or quarters.",
        )
