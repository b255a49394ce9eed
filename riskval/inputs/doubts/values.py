"""Signs that values have another unit or sign, or are not what the spec calls them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat
from riskval.base.words import figure, quote
from riskval.bootstrap.sample import Sample
from riskval.change.pairing import SORTED, both_sorted
from riskval.inputs.doubts import words

_FEWEST = 20
_SAMPLE = 200_000
_UNIT_FACTOR = 8.0
# The share of the values that may be odd ones, whatever the others are.
_FEW = 0.05
_CALLED = {
    "loss": "losses",
    "pnl": "profit and loss",
    "own_funds": "own funds",
    "return": "returns",
    "price": "prices",
}


def _suggested(name: str, kind: str, values: Floats) -> list[str]:
    """The other kinds of values that the name suggests, as far as their signs bear it out."""
    found = words.meanings(name)
    if not found or kind in found:
        return []
    below = _share_below_zero(values)
    fits = {"loss": below < 1 - _FEW, "own_funds": below < 0.5, "price": below < _FEW}
    return sorted(other for other in found if fits.get(other, below > _FEW))


def _share_below_zero(values: Floats) -> float:
    some = _thinned(values)
    return float(np.sum(some < 0) / (np.count_nonzero(some) or 1))


def column_name(file: str, name: str, kind: str, values: Floats) -> Iterator[Caveat]:
    """A name that contradicts the `kind` of values that the spec states."""
    if found := _suggested(name, kind, values):
        yield Caveat(
            "values",
            f"In {file}, the column {quote(name)} is read as {_CALLED[kind]}, but its name "
            f"suggests {_CALLED[min(found)]}. If so, the results are wrong. Check 'values'.",
        )


def id_as_loss(file: str, name: str, values: Floats) -> Iterator[Caveat]:
    """Whole numbers that count the rows, in any order, or that are called an id."""
    if values.size < _FEWEST or (_thinned(values) % 1).any():
        return
    ordered = np.sort(values)
    steps = np.diff(ordered)
    filled = steps.min() >= 1 and ordered[-1] - ordered[0] < 1.5 * values.size
    even = steps[0] > 0 and np.ptp(np.diff(values)) == 0
    if filled or even or any(name in known for known in (words.ID, words.SCENARIO, words.EVENT)):
        yield Caveat(
            "id_as_loss",
            f"In {file}, the column {quote(name)} was taken for the values, but it looks like an "
            f"id: whole numbers from {ordered[0]:,.0f} to {ordered[-1]:,.0f}. Name the column of "
            "values under 'column'.",
        )


def of_run(
    label: str, name: str, run: Sample, kind: str, current: float | None
) -> Iterator[Caveat]:
    """Values of the column `name` that do not look like the `kind` that they are called."""
    # Where the name itself contradicts `kind`, that is doubted already.
    if run.size < _FEWEST or _suggested(name, kind, run.losses):
        return
    low, lowish, middle, high = _quantiles(run, [0.005, _FEW, 0.5, 0.995])
    if kind == "own_funds":
        if current and current > 0 and not current / 3 < middle < current * 3:
            yield Caveat(
                "values",
                f"In the run {label} the typical value is {figure(middle)}, far from the current "
                f"own funds of {figure(current)}. The values may be profits or losses rather than "
                "own funds, or in another unit. Check 'values', 'current' and 'scale'.",
            )
        return
    found = None
    # Rare losses that dwarf the usual profit are those of a bond, or of a catastrophe cover.
    if kind == "pnl" and lowish >= 0 and high > 0 and -low <= middle:
        found = "it shows a loss in hardly any scenario. The values may be own funds or losses"
    elif kind == "loss" and high <= 0 and low < 0:
        found = f"hardly any value is above zero. {_MAY_BE_PNL}"
    elif kind == "loss" and current and low > 0 and abs(middle / current - 1) < 0.2:
        found = (
            f"its typical value of {figure(middle)} is close to the current own funds of "
            f"{figure(current)}. The values may be own funds"
        )
    elif run.size >= 500 and kind not in words.meanings(name):
        gains, losses = (middle - low, high - middle)[:: 1 if kind == "loss" else -1]
        if gains > 3 * losses > 0:
            other = _MAY_BE_PNL if kind == "loss" else "The values may be losses"
            found = f"its gains reach over three times as far as its losses. {other}"
    if found:
        yield Caveat(
            "values", f"The run {label} is read as {_CALLED[kind]}, yet {found}. Check 'values'."
        )


_MAY_BE_PNL = "The values may be profit and loss, in which a loss is negative"


def of_series(file: str, values: Floats, kind: str) -> Iterator[Caveat]:
    """The same for a history."""
    if values.size < _FEWEST:
        return
    opening, below = f"{file} is read as {_CALLED[kind]}, yet", _share_below_zero(values)
    if kind in ("pnl", "return") and below < _FEW and np.count_nonzero(values) >= _FEWEST:
        found = "The values may be prices, running totals or losses, or have lost their signs"
        yield Caveat(
            "values", f"{opening} hardly any value is below zero. {found}. Check 'values'."
        )
    elif kind == "loss" and below > 1 - _FEW:
        yield Caveat(
            "values", f"{opening} hardly any value is above zero. {_MAY_BE_PNL}. Check 'values'."
        )
    elif kind == "return" and values.min() < -1:
        yield Caveat(
            "scale",
            f"{file} has a return of {values.min():.3g}, a loss of more than the whole position. "
            "If the returns are percentages without the % sign, set 'scale: 0.01'.",
        )


def mean_loss(
    label: str, run: Sample, scr: float, kind: str, current: float | None
) -> Iterator[Caveat]:
    """A mean that is much of the SCR: an amount added to every loss shrinks a relative change.

    A year's expected result is a small part of its capital, and seldom a loss. Only a total of
    claims has a large mean, so `values: loss` is allowed nearly all of the SCR.
    """
    if run.size < 200 or scr <= 0:
        return
    mean = run.mean()
    if -1.5 * scr < mean < (0.9 if kind == "loss" else 0.25) * scr:
        return
    check = "Check that the values are losses and not levels, such as a liability's value."
    if kind == "own_funds" and current is not None:
        check = (
            f"Own funds average {figure(current - mean)} in the scenarios, against a 'current' of "
            f"{figure(current)}: check that figure."
        )
    yield Caveat(
        "mean_loss",
        f"In the run {label} the mean {'loss' if mean > 0 else 'gain'} is {figure(abs(mean))}, "
        f"which is implausible beside an SCR of {figure(scr)}. {check}",
    )


def of_pair(
    labels: tuple[str, str], runs: tuple[Sample, Sample], *, paired: bool
) -> Iterator[Caveat]:
    """Two runs that seem to differ in unit or in sign, or to be paired by rank."""
    if min(run.size for run in runs) < _FEWEST:
        return
    if paired and both_sorted(runs[0].losses, runs[1].losses):
        yield SORTED
    # Where nearly every year is zero, only the extremes show a scale.
    for tail in (0.01, 0.0):
        a, b = (_quantiles(run, [tail, 0.5, 1 - tail]) for run in runs)
        spreads = a[2] - a[0], b[2] - b[0]
        if min(spreads) > 0:
            break
    else:
        return
    deviations = [run.mean(np.abs(run.losses - q[1])) for run, q in zip(runs, (a, b), strict=True)]
    both = f"The runs {labels[0]} and {labels[1]}"
    # One measure alone is easily moved by a single event.
    factor = min(max(pair) / min(pair) for pair in (spreads, deviations))
    if factor > _UNIT_FACTOR:
        yield Caveat(
            "scale",
            f"{both} differ in scale by a factor of about {figure(float(f'{factor:.2g}'))}. If "
            "they are in different units, such as thousands and millions, give one a 'scale'.",
        )
    a, b = a / spreads[0], b / spreads[1]
    first, second = (_thinned(run.losses) / s for run, s in zip(runs, spreads, strict=True))
    mirrored = np.abs(a + b[::-1]).sum() < np.abs(a - b).sum() / 4 and np.abs(a - b).sum() > 0.5
    if mirrored or (paired and _move_oppositely(first, second)):
        yield Caveat(
            "values",
            f"{both} look like mirror images. One may show losses as positive numbers and the "
            "other as negative; if so, the change between them is meaningless.",
        )


def _move_oppositely(first: Floats, second: Floats) -> bool:
    if not (np.ptp(first) and np.ptp(second)):
        return False
    # Four standard errors keep small independent samples from raising a false alarm.
    return bool(np.corrcoef(first, second)[0, 1] < -max(0.5, 4 / np.sqrt(len(first))))


def _thinned(values: Floats) -> Floats:
    return values[:: -(-len(values) // _SAMPLE)]


def _quantiles(run: Sample, levels: list[float]) -> Floats:
    if run.weights is None:
        return np.quantile(_thinned(run.losses), levels)
    return np.quantile(run.losses, levels, weights=run.weights, method="inverted_cdf")


def absent_years(label: str, years: NDArray[np.int64], values: Floats) -> Iterator[Caveat]:
    """A run with ascending, distinct `years` that looks like a year loss table."""
    if len(years) < _FEWEST or not ((values > 0).all() or (values < 0).all()):
        return
    steps = np.diff(years)
    # Numbers that start near one and skip at random, unlike 10, 20, 30 or blocks of thousands.
    if 0 <= years[0] <= 10 * steps.mean() < 10_000 and len(np.unique(steps)) > 2:
        yield Caveat(
            "scenarios",
            f"The run {label} has {len(years):,} scenarios, numbered up to {years[-1]:,}. If the "
            "others are years without a loss, the risk is overstated: give the number of "
            "simulated years as 'scenarios'.",
        )
