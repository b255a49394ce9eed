"""Signs that a history is not one series in one unit, or does not fill the time that it should."""

import datetime
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat
from riskval.base.words import counted, figure, quote
from riskval.bootstrap.overlap import overlap_shown
from riskval.inputs.doubts import words
from riskval.inputs.tables.unused import Unused

Times = NDArray[Any] | None

# Windows, and the factor by which typical sizes must differ between two in a row. Volatility
# rose less than tenfold within a month in the crashes of 1987, 2008 and 2020.
_BREAKS = ((21, 25), (5, 200))
_PRICE_JUMP, _LEVEL_JUMP = 5, 25
_SHORTEST_STRETCH = 10


def _when(times: Times, at: int) -> str:
    return f"period {at + 1:,}" if times is None else str(times[at])


def scale_break(subject: str, values: Floats, times: Times) -> Iterator[Caveat]:
    """A lasting step in the size of the values, as when their unit changes."""
    at = np.flatnonzero(values)
    sizes = np.log(np.abs(values[at]))
    for width, factor in _BREAKS:
        if sizes.size < 2 * width:
            continue
        windows = sliding_window_view(sizes, width)
        medians = np.median(windows, axis=1)
        steps = medians[width:] - medians[:-width]
        # Widely scattered values, such as claims, need a larger step: six standard errors.
        noise = 6 * 1.3 * np.median(np.abs(np.diff(sizes))) * np.sqrt(2 / width)
        clear = np.abs(steps) > max(np.log(factor), noise)
        if width < 10:
            lows, highs = windows.min(axis=1), windows.max(axis=1)
            clear &= np.maximum(lows[width:] - highs[:-width], lows[:-width] - highs[width:]) > 2.3
        if clear.any():
            means = windows.mean(axis=1)
            best = int(np.argmax(clear * np.abs(means[width:] - means[:-width])))
            # Longer stretches tell the factor better than the windows that found it.
            cut = best + width
            step = np.median(sizes[cut : cut + 100]) - np.median(sizes[max(cut - 100, 0) : cut])
            step = step if step / steps[best] > 0.5 else steps[best]
            yield _break(subject, step, _when(times, int(at[cut])))
            return


def claims_break(subject: str, amounts: Floats, times: NDArray[np.datetime64]) -> Iterator[Caveat]:
    """The same for claims. Those of one date have no order, however the file sorts them."""
    shuffled = np.random.default_rng(0).permutation(amounts.size)
    order = shuffled[np.argsort(times[shuffled], kind="stable")]
    yield from scale_break(subject, amounts[order], times[order])


def price_jump(subject: str, prices: Floats, times: Times) -> Iterator[Caveat]:
    """A move that only a split or a new unit explains."""
    steps = np.diff(np.log(prices))
    best = int(np.abs(steps).argmax())
    if abs(steps[best]) > max(np.log(_PRICE_JUMP), 10 * np.median(np.abs(steps))):
        yield _break(subject, steps[best], _when(times, best + 1))


def level_jump(subject: str, levels: Floats, times: Times) -> Iterator[Caveat]:
    """The same for a rate or a spread. Near zero, a large factor may be only a small step."""
    steps, sizes = np.abs(np.diff(levels)), np.abs(levels)
    if not steps.any():
        return
    with np.errstate(divide="ignore", invalid="ignore"):
        factors = np.nan_to_num(np.log(sizes[1:] / sizes[:-1]), posinf=0, neginf=0)
    is_jump = (np.abs(factors) > np.log(_LEVEL_JUMP)) & (steps > 10 * np.median(steps[steps > 0]))
    if is_jump.any():
        at = int(is_jump.argmax())
        yield _break(subject, factors[at], _when(times, at + 1))


def _break(subject: str, step: float, when: str) -> Caveat:
    return Caveat(
        "break",
        f"{subject} {'rise' if step > 0 else 'fall'} by a factor of about "
        f"{figure(float(f'{np.exp(abs(step)):.1g}'))} near {when}. If the unit changes there, "
        "put the whole history into one unit.",
    )


def zeros(subject: str, values: Floats, times: Times) -> Iterator[Caveat]:
    """A stretch of one value, mostly zero, far longer than the rest of the series would give."""
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=values.size)
    start, length = int(starts[lengths.argmax()]), int(lengths.max())
    if length < _SHORTEST_STRETCH:
        return
    # The chance that this value follows itself, as the rest of the series shows it.
    others = np.delete(lengths, lengths.argmax())[
        np.delete(values[starts], lengths.argmax()) == values[start]
    ]
    stays = ((others - 1).sum() + 1) / (others.sum() + 3)
    if (others.size + 1) * stays ** (length - 1) < 1e-4:
        yield Caveat(
            "zeros",
            f"{subject} stay at {figure(values[start])} for {counted(length, 'period')}, from "
            f"{_when(times, start)} to {_when(times, start + length - 1)}. If those stand for "
            "missing data, they hide risk: fill them in, or leave them out.",
        )


def weekends(subject: str, values: Floats, times: Times) -> Iterator[Caveat]:
    """Days of the week on which nothing happens, though they count as periods."""
    dated = times is not None and times.dtype.kind == "M"
    day = (times.astype(np.int64) if times is not None and dated else np.arange(values.size)) % 7
    idle = (values == 0) | (values == np.roll(values, 1))
    rows = np.bincount(day, minlength=7)
    shares = np.bincount(day, idle, 7) / rows.clip(1)
    quiet = (shares > 0.8) & (rows >= 10)
    if quiet.any() and rows[~quiet].sum() > rows[quiet].sum() and idle[~quiet[day]].mean() < 0.3:
        yield Caveat(
            "zeros",
            f"{subject} stand still on {counted(int(quiet.sum()), 'day')} of each week, in "
            f"{counted(int(idle[quiet[day]].sum()), 'row')}. Such days count as periods without "
            "risk, which flatters the result. Leave out the days without trading.",
        )


def running_total(subject: str, values: Floats, times: Times) -> Iterator[Caveat]:
    """Values that wander as a sum of all earlier ones does."""
    n = values.size
    # Without times, values that only rise or fall may just have been sorted.
    sorted_by_size = times is None and np.abs(np.diff(values)).sum() <= 1.001 * np.ptp(values)
    if n < 30 or not np.ptp(values) or sorted_by_size:
        return
    ranks = np.sort(values).searchsorted(values).astype(float)
    likeness = 1 - np.mean(np.diff(ranks) ** 2) / (2 * ranks.var())
    moves = np.mean(np.diff(values) != 0) > 0.5
    if moves and likeness > np.clip(1 - 30 / n, 0.8, 0.97) and overlap_shown(values) == 1:
        yield Caveat(
            "values",
            f"{subject} hardly change from one period to the next, as a running total or a level "
            "does. If so, supply each period's own figure. If each spans several rows, set "
            "'overlap'.",
        )


def unfilled_period(
    name: str, tested: NDArray[Any], start: datetime.date | None, end: datetime.date | None
) -> Iterator[Caveat]:
    """Ascending days under test that leave out much of the time from `start` to `end`."""
    if tested.size < 2:
        return
    first = tested[0] if start is None else np.datetime64(start)
    last = tested[-1] if end is None else np.datetime64(end)
    edges = np.concatenate([[first], tested, [last]])
    gaps, span = np.diff(edges).astype(np.int64), (last - first).astype(np.int64)
    # Exchanges close for up to ten days, and a month's figure has one date.
    usual = np.quantile(gaps[1:-1], 0.5, method="lower")
    long = gaps > max(1.6 * usual, 12 if tested.dtype.kind == "M" else 0)
    ends = gaps[[0, -1]][long[[0, -1]]].sum()
    if ends > 0.02 * span or (gaps[long] - usual).sum() > 0.1 * span:
        at = int(gaps.argmax())
        yield Caveat(
            "period",
            f"The test is to run from {first} to {last}, but {name} gives nothing to test between "
            f"{edges[at]} and {edges[at + 1]}. Supply the missing periods, or set 'start' and "
            "'end' to those covered.",
        )


def unfilled_window(
    name: str, days: NDArray[np.datetime64], start: datetime.date, end: datetime.date
) -> Iterator[Caveat]:
    """A time without claims that neither chance nor the seasons explain."""
    if days.dtype == "datetime64[Y]":
        yield from _empty_years(name, days, start, end)
        return
    edges = np.concatenate([[np.datetime64(start)], np.unique(days), [np.datetime64(end)]])
    gaps = np.diff(edges).astype(np.int64)
    share, at = gaps.max() / max(gaps.sum(), 1), int(gaps.argmax())
    if gaps.size < 4 or share < 0.02 or gaps.size * (1 - share) ** (gaps.size - 1) > 1e-4:
        return
    # Quiet seasons come back, and leave several such gaps.
    if gaps[at] > 2 * np.sort(gaps)[-3]:
        yield Caveat(
            "window",
            f"{name} has no claim between {edges[at]} and {edges[at + 1]}, which is {share:.0%} of "
            "the window. If claims were not observed then, the premium is too low: set 'window' to "
            "the time that the data cover.",
        )


def _empty_years(
    name: str, years: NDArray[np.datetime64], start: datetime.date, end: datetime.date
) -> Iterator[Caveat]:
    count = round((end - start).days / 365.25)
    claims = np.bincount(years.astype(np.int64) + 1970 - start.year, minlength=count)
    # A year's claims may come in clusters, so the bar is the quietest of the other years.
    if claims.min() == 0 and years.size and claims[claims > 0].min() >= 10:
        yield Caveat(
            "window",
            f"{name} has no claim in {start.year + claims.argmin()}, and at least "
            f"{claims[claims > 0].min():,} in each year that has any. If claims were not observed "
            "then, the premium is too low: set 'window' to the time that the data cover.",
        )


def observed_time(unused: Unused, years: float) -> Iterator[Caveat]:
    """Unused dates of claims that span another time than the `years` said to be observed."""
    spans = {}
    for column in unused.columns:
        if column.name not in words.CLAIM_TIME or unused.rows < 30:
            continue
        if column.calendar_years and column.numbers is not None:
            # A year of cover may straddle two calendar years, and one may pass without a claim.
            spans[column.name] = np.nanmax(column.numbers) - np.nanmin(column.numbers) + 1, 1.0
        elif column.days is not None and np.unique(column.days).size >= 30:
            spans[column.name] = np.ptp(column.days) / 365.25, 0.6
    if spans and all(
        abs(span - years) > max(0.25 * years, slack) for span, slack in spans.values()
    ):
        name, (span, _) = next(iter(spans.items()))
        yield Caveat(
            "window",
            f"In {unused.file}, the unused column {quote(name)} spans about {span:.2g} years, but "
            f"the claims were taken to come from {years:.3g}. Check 'observed_periods' or "
            "'window', or name the column under 'date'.",
        )


def shift(model: str, losses: Floats, var: Floats) -> Iterator[Caveat]:
    """A VaR whose largest rises come with large losses, or two periods after them, not one.

    A sound forecast cannot know its own period's surprise, so on any days that it picks, the
    ranks of |loss|/VaR are uniform. Fisher's sum of −log ranks then has a gamma distribution.
    """
    from scipy.special import gammaincc

    if losses.size < 50 or np.mean(var > 0) < 0.9:
        return
    var = np.where(var > 0, var, np.median(var))
    rises = np.diff(np.log(var))[1:]
    days = 2 + np.argsort(-rises)[: min(np.count_nonzero(rises > 0), max(8, losses.size // 25))]
    if days.size < 3:
        return
    surprise = np.abs(losses) / var
    rarity = 1 - np.sort(surprise).searchsorted(surprise) / surprise.size
    early, timely, late = (-np.log(rarity[days - lag]).sum() for lag in range(3))
    best = max(early, late)
    if best > 1.5 * timely and best > 2 * days.size and gammaincc(days.size, best) < 1e-4:
        seen = (
            "in the very period of a large move, as if it had seen it. If each figure is the "
            "forecast for the next period, set 'lag: 1'; as it stands, it hides exceedances"
            if early > late
            else "two periods after a large move, not one. Check 'lag' and the dates"
        )
        yield Caveat("shift", f"The VaR of {model} rises {seen}.")
