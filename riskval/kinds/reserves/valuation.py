"""The month at whose end a triangle is valued."""

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat, raise_caveats
from riskval.errors import InputError
from riskval.inputs.cells.periods import last_day, month_in_words
from riskval.kinds.reserves.run_off import Months, Timing
from riskval.kinds.reserves.triangle_source import TriangleSource

# A time without a payment is chance if fewer than this many were to be expected in it.
_QUIET = 7


def last_month(
    timing: Timing, amounts: Floats, source: TriangleSource, name: str, *, cumulative: bool
) -> int:
    """That of the latest diagonal. Later cells that are all zero stand for the future."""
    filled, stated = np.nan_to_num(amounts) != 0, source.last_month
    if source.valued and not timing.dated:
        raise InputError(f"The origins of {name} are no periods, so 'valued' cannot place them.")
    if stated is not None and not (filled := filled & (timing.ends <= stated)).any():
        key = "valued" if source.valued else "last_year"
        raise InputError(f"{name} has no amount up to {month_in_words(stated)}, its '{key}'.")
    if timing.days is not None and not cumulative:
        return _of_payments(timing.days[filled], source, name)
    last = int(timing.ends[filled].max())
    if stated is None:
        if (
            last - timing.origins[filled].max() >= max(timing.ages.max(), 24)
            and not source.payments
        ):
            raise InputError(
                f"In {name} even the newest origin is fully developed. If the later cells are "
                "projections, or repeat the latest amount, give the last real year as 'last_year'."
            )
        if not cumulative:
            # A year without any payment is real if an origin begins in it.
            last = max(last, int(timing.origins[~np.isnan(amounts)].max()) + timing.first_age)
    _refuse_part_year(np.unique(timing.ends[filled]), last, name)
    return last


def _of_payments(days: NDArray[np.datetime64], source: TriangleSource, name: str) -> int:
    """A list does not say when it was drawn. Its payments go on until shortly before that."""
    latest = days.max()
    month = int(latest.astype("datetime64[M]").astype(int)) + 12 * 1970
    a_day = np.unique(days[days > latest - 365]).size / 365

    def is_quiet_until(end: int) -> bool:
        return bool(a_day * (np.datetime64(last_day(end)) - latest).astype(int) <= _QUIET)

    if source.last_month is not None:
        if not is_quiet_until(source.last_month):
            message = (
                f"{name} has no payment after {latest}, but was read up to "
                f"{last_day(source.last_month)}. If later payments are missing, supply them."
            )
            raise_caveats([Caveat("missing_cells", message)])
        return source.last_month
    for end in (month + 2 - month % 3, month):
        if is_quiet_until(end):
            return end
    raise InputError(
        f"The payments of {name} end on {latest}, within a month. Give the last day to read as "
        f"'valued', such as {last_day(month - 1 - month % 3)}."
    )


def _refuse_part_year(valuations: Months, last: int, name: str) -> None:
    """Yearly valuations, and then one within the year, give no years that end at that one."""
    years = (last - int(valuations[0])) // 12
    alike = np.count_nonzero((last - valuations[valuations < last]) % 12 == 0)
    counts = np.bincount(valuations % 12)
    if years >= 2 and 2 * alike < years and counts.max() >= years:
        whole = int(valuations[valuations % 12 == counts.argmax()].max())
        key = f"last_year: {whole // 12}" if whole % 12 == 11 else f"valued: {last_day(whole)}"
        raise InputError(
            f"{name} is valued once a year up to {month_in_words(whole)}, and then at "
            f"{month_in_words(last)}, only {last - whole} months later. That part of a year cannot "
            f"be set against whole ones. Set '{key}' to end with the last whole year."
        )
