"""What a year loss table leaves out: the number of years and samples, and how likely each is."""

import math

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.words import quote
from riskval.errors import InputError
from riskval.inputs import limits
from riskval.inputs.scenarios.source import ScenarioSource
from riskval.inputs.tables.layout import folded

# The tail that gives the SCR, and the share of its chance by which rounding may move it.
_TAIL, _MOST_ROUNDING = 0.005, 0.05


def samples(
    ids: NDArray[np.int64], column: str, source: ScenarioSource, label: str
) -> tuple[tuple[int, ...], NDArray[np.intp]]:
    """The samples of a table whose rows have these `ids`, and each row's place among them."""
    listed, highest = np.unique(ids), int(ids.max())
    if folded(column) in map(folded, source.filter):
        return tuple(listed.tolist()), listed.searchsorted(ids)
    if highest > (source.samples or limits.ROWS):
        raise InputError(
            f"The run {label} has the sample {highest:,} in column {quote(column)}, more than "
            "'samples' allows."
        )
    if not source.samples and listed.size < highest:
        message = (
            f"The run {label} has losses in only {listed.size:,} of the samples 1 to {highest:,}, "
            "so there may be more samples without one. Give their number as 'samples'."
        )
        raise_caveats([Caveat("scenarios", message)])
    return tuple(range(1, (source.samples or highest) + 1)), ids - 1


def number_of_years(
    label: str, source: ScenarioSource, keys: pl.Series, weights: Floats | None, samples: int
) -> int:
    """The spec's `scenarios`, or what a period loss table proves it to be.

    With `samples`, the spec's key names the sample too, and `scenarios` may count their years.
    """
    highest = len(keys) if keys.dtype == pl.String else max(len(keys), keys[-1])
    if size := source.scenarios:
        return (
            size // samples
            if samples and size % samples == 0 and size >= highest * samples
            else size
        )
    hint = ""
    if weights is None or not weights.any():
        if highest == len(keys) >= 100:
            return highest
    elif _are_equal(weights):
        weight, error = float(weights[0]), _rounding(weights)
        least, most = math.ceil(1 / (weight + error)), math.floor(1 / max(weight - error, 1e-12))
        if least == most >= highest:
            return most
        if max(least, highest) <= most < limits.ROWS:
            hint = f" Its weights and periods allow {max(least, highest):,} to {most:,}."
    elif highest == len(keys) and abs(weights.sum() - 1) <= len(keys) * _rounding(weights):
        return highest
    raise InputError(
        f"The run {label} is a period loss table, which leaves out the periods without a loss. "
        f"Give 'scenarios', the number of periods that were simulated.{hint}"
    )


def probabilities(label: str, weights: Floats, losses: Floats, size: int) -> Floats | None:
    """The listed years' `weights`, checked against the `size` in all; None if all are alike."""
    error, total = _rounding(weights), float(weights.sum())
    if _are_equal(weights):
        weight = float(weights[0])
        if abs(weight - 1 / size) <= error or weight >= 1 or weights.size == size:
            return None
        implied = f", as for {round(1 / weight):,} years" if 0 < weight * weights.size <= 1 else ""
        message = (
            f"In the run {label} every listed year has the weight {weight:.6g}{implied}, but "
            f"there are said to be {size:,} years. If 'scenarios' is wrong, so is the simulation "
            "error."
        )
        raise_caveats([Caveat("scenarios", message)])
    if weights.size < size and total > 1 + weights.size * error:
        raise InputError(
            f"In the run {label} the weights of the {weights.size:,} listed years add up to "
            f"{total:.6g}. In a year loss table 'weight' is the year's probability, and the absent "
            "years share what is left of 1. Check 'weight', 'key' and 'scenarios'."
        )
    if total > 0 and (off := _error_of_the_tail(weights, losses, error)) > _MOST_ROUNDING:
        message = (
            f"The weights of the run {label} are printed with too few digits: the chance of its "
            f"worst years may be off by {off:.0%}. Export them with more, or as Parquet."
        )
        raise_caveats([Caveat("weights", message)])
    return weights if total else None


def _error_of_the_tail(weights: Floats, losses: Floats, error: float) -> float:
    """How far rounding may move the tail's chance, as a share. Equal weights all err one way."""
    worst_first = weights[np.argsort(-losses, kind="stable")]
    shares = np.cumsum(worst_first) / max(weights.sum(), 1)
    tail = worst_first[: shares.searchsorted(_TAIL) + 1]
    alike = np.unique(tail, return_counts=True)[1]
    return error * float(np.linalg.norm(alike) / tail.sum())


def _are_equal(weights: Floats) -> bool:
    return bool(np.ptp(weights) <= 1e-9 * weights.max())


def _rounding(weights: Floats) -> float:
    """How far a weight may be off: Oasis prints six decimals, and stores single precision."""
    digits = next((d for d in range(6, 16) if (weights.round(d) == weights).all()), 16)
    return 10.0**-digits / 2 + 1e-7 * float(weights.mean())
