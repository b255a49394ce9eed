"""What the times of a history show: how far apart its rows lie, and when it ends."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Times = NDArray[Any] | None
TimeUnit = Literal["years", "quarters", "months", "weeks", "days"]
# Rows of days are trading days, unless their dates say otherwise.
_IN_A_YEAR = {"years": 1, "quarters": 4, "months": 12, "weeks": 52, "days": 252}
YEAR = 365.25


def as_days(times: Times) -> NDArray[np.datetime64] | None:
    """Ascending times as dates. A calendar year stands for its last day; other numbers for none."""
    if times is None or not times.size:
        return None
    if times.dtype.kind == "M":
        return times.astype("datetime64[D]")
    if times[0] < 1600 or times[-1] > 2200:
        return None
    return (times - 1969).astype("datetime64[Y]").astype("datetime64[D]") - 1


def rows_per_year(times: Times, unit: TimeUnit | None) -> float | None:
    """From the dates, or else from the stated `unit`. None if neither tells."""
    is_numbered = times is None or (times.dtype.kind != "M" and unit not in (None, "years"))
    days = None if is_numbered else as_days(times)
    if days is None or days.size < 2:
        step = 1 if times is None or times.size < 2 else float(np.median(np.diff(times)))
        return _IN_A_YEAR[unit] / step if unit else None
    elapsed = (days - days[0]).astype(float)
    step = float(np.median(np.diff(elapsed)))
    starts = elapsed[elapsed <= elapsed[-1] - YEAR]
    if step > 4 or not starts.size:
        return YEAR / (step if step > 4 else np.diff(elapsed).mean())
    # Weekends and holidays have no rows, so the rows of a whole year are counted.
    return float(np.median(elapsed.searchsorted(starts + YEAR) - np.arange(starts.size)) - 1)
