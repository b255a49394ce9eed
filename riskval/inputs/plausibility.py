"""Signs that a run is in another unit, has the other sign, or is not what the spec calls it.

Each is a warning and never a correction. The thresholds lie far from what a change to a model does.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_FEWEST = 20
_SAMPLE = 200_000
_UNIT_FACTOR = 8.0


def doubts_about_run(label: str, values: Floats, kind: str, current: float | None) -> list[str]:
    """Warnings if `values` do not look like the `kind` (own_funds, pnl, loss) they are called."""
    if len(values) < _FEWEST:
        return []
    values = _thinned(values)
    low, middle, high = np.quantile(values, [0.005, 0.5, 0.995])
    if kind == "own_funds" and current and current > 0:
        if not current / 3 < middle < current * 3:
            return [
                f"In the run {label} the typical value is {_figure(middle)}, far from the current "
                f"own funds of {_figure(current)}. The values may be profits or losses rather "
                "than own funds, or in another unit; if so, the capital figures are wrong."
            ]
    elif kind == "pnl" and low >= 0 and high > 0:
        return [
            f"The run {label} is read as profit and loss, yet it shows a loss in hardly any "
            "scenario. The values may be own funds or losses; if so, the capital figures are wrong."
        ]
    elif kind == "loss" and high <= 0 and low < 0:
        return [
            f"The run {label} is read as losses, yet hardly any value is above zero. The values "
            "may be profit and loss, in which a loss is negative; if so, the capital figures are "
            "wrong."
        ]
    elif kind == "loss" and current and low > 0 and abs(middle / current - 1) < 0.2:
        return [
            f"The run {label} is read as losses, yet its typical value of {_figure(middle)} is "
            f"close to the current own funds of {_figure(current)}. The values may be own funds; "
            "if so, the capital figures are wrong."
        ]
    return []


def doubts_about_pair(
    labels: tuple[str, str], first: Floats, second: Floats, *, paired: bool
) -> list[str]:
    """Warnings if two runs seem to differ in unit or in sign."""
    if min(len(first), len(second)) < _FEWEST:
        return []
    # Where nearly every year is zero, only the extremes show a scale.
    for tail in (0.01, 0.0):
        a, b = (np.quantile(_thinned(run), [tail, 0.5, 1 - tail]) for run in (first, second))
        spreads = a[2] - a[0], b[2] - b[0]
        if min(spreads) > 0:
            break
    else:
        return []
    first, second = _thinned(first), _thinned(second)
    deviations = np.abs(first - a[1]).mean(), np.abs(second - b[1]).mean()
    runs = f"The runs {labels[0]} and {labels[1]}"
    doubts = []
    # One measure alone is easily moved by a single event.
    factor = min(max(pair) / min(pair) for pair in (spreads, deviations))
    if factor > _UNIT_FACTOR:
        doubts.append(
            f"{runs} differ in scale by a factor of about {_figure(float(f'{factor:.2g}'))}. They "
            "may be in different units, such as thousands and millions; if so, the change "
            "between them is meaningless."
        )
    a, b = a / spreads[0], b / spreads[1]
    mirrored = np.abs(a + b[::-1]).sum() < np.abs(a - b).sum() / 4 and np.abs(a - b).sum() > 0.5
    if mirrored or (paired and _move_oppositely(first / spreads[0], second / spreads[1])):
        doubts.append(
            f"{runs} look like mirror images. One may show losses as positive numbers and the "
            "other as negative; if so, the change between them is meaningless."
        )
    return doubts


def _move_oppositely(first: Floats, second: Floats) -> bool:
    # Four standard errors keep small independent samples from raising a false alarm.
    return bool(np.corrcoef(first, second)[0, 1] < -max(0.5, 4 / np.sqrt(len(first))))


def _thinned(values: Floats) -> Floats:
    return values[:: -(-len(values) // _SAMPLE)]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def doubts_about_years(label: str, years: NDArray[np.int64], values: Floats) -> list[str]:
    """A warning if a run with ascending, distinct `years` looks like a year loss table."""
    if len(years) < _FEWEST or not ((values > 0).all() or (values < 0).all()):
        return []
    steps = np.diff(years)
    # Numbers that start near one and skip at random, unlike 10, 20, 30 or blocks of thousands.
    if not (0 <= years[0] <= 10 * steps.mean() < 10_000 and len(np.unique(steps)) > 2):
        return []
    return [
        f"The run {label} has {len(years):,} scenarios, numbered up to {years[-1]:,}. If the "
        "others are years without a loss, the number of simulated years must be stated, or the "
        "risk is overstated."
    ]
