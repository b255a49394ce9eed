"""The checks of the arguments that describe claims and their periods."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.base.arguments import Floats, as_count, as_number, as_sample
from riskval.bootstrap.ranks import Indices
from riskval.errors import ArgumentError
from riskval.premium.amounts import Negative, in_one_currency, without_negatives
from riskval.premium.compound import as_claims
from riskval.premium.history import Change

_MOST_PERIODS = 100_000


def cleaned(
    claims: ArrayLike,
    currency: ArrayLike | None,
    rates: Mapping[str, float] | None,
    negative: Negative | None,
) -> tuple[Floats, NDArray[np.bool_]]:
    """The claims in one currency, and which of those given they are."""
    amounts = in_one_currency(as_sample(claims, "claims", min_size=0), currency, rates)
    amounts, kept = without_negatives(amounts, negative)
    return as_claims(amounts), kept


def needs_periods(
    periods: ArrayLike | None, inflation: Change, growth: Change, *shares: Sequence[float]
) -> bool:
    """Whether the claims are to be restated, which takes their periods."""
    restated = inflation is not None or growth is not None or any(map(len, shares))
    if restated and periods is None:
        raise ArgumentError("inflation, growth, developed and reported need claim_periods.")
    return restated


def as_periods(given: ArrayLike, kept: NDArray[np.bool_], observed: float | None) -> Indices:
    periods = _one_each(given, "claim_periods", kept)
    count = math.ceil(observed or _MOST_PERIODS)
    if (periods % 1).any() or periods.min() < 0 or periods.max() >= count:
        raise ArgumentError(
            f"claim_periods must count the periods from 0 to at most {count - 1:,.0f}, but runs "
            f"from {periods.min():g} to {periods.max():g}."
        )
    return periods.astype(np.intp)


def as_exposure(given: ArrayLike | None, kept: NDArray[np.bool_]) -> Floats:
    shares = (
        np.ones(np.count_nonzero(kept)) if given is None else _one_each(given, "exposure", kept)
    )
    if shares.min() < 0 or not shares.any():
        raise ArgumentError("exposure must not be negative, and not all zero.")
    return shares


def timing(horizon: float, delay: float, periods_per_year: int) -> tuple[float, int]:
    """How far the middle of the cover lies beyond the claims, and the periods in a year."""
    ahead = as_number(delay, "delay", at_least=0, at_most=1200) + horizon / 2
    return ahead, as_count(periods_per_year, "periods_per_year", at_least=1, at_most=366)


def as_limit(limit: float | None) -> float | None:
    return None if limit is None else as_number(limit, "claim_limit", above=1e-100)


def as_floor(threshold: float | None, amounts: Floats) -> float:
    floor = as_number(threshold or 0, "reporting_threshold", at_least=0)
    if amounts.min() < floor:
        raise ArgumentError(
            f"reporting_threshold is {floor:,.12g}, but the claims include one of "
            f"{amounts.min():,.12g}."
        )
    return floor


def as_large(large: Mapping[str, float] | None, horizon: float) -> tuple[float, float] | None:
    """The number expected over the horizon, and their amount."""
    if large is None:
        return None
    if not isinstance(large, Mapping) or set(large) != {"per_period", "amount"}:
        raise ArgumentError("large_claims needs the keys 'per_period' and 'amount', and no other.")
    rate = as_number(large["per_period"], "per_period of large_claims", above=0, at_most=1e6)
    amount = as_number(large["amount"], "amount of large_claims", above=0, below=1e100)
    return rate * horizon, amount


def as_counts(counts_by_period: ArrayLike, n_claims: int, periods: float | None) -> Floats:
    counts = as_sample(counts_by_period, "counts_by_period")
    if counts.min() < 0 or np.any(counts != np.rint(counts)):
        raise ArgumentError("counts_by_period must hold whole numbers, none of them negative.")
    if counts.sum() != n_claims:
        raise ArgumentError(
            f"counts_by_period adds up to {counts.sum():,.0f}, but there are {n_claims:,} claims."
        )
    if periods not in (None, counts.size):
        raise ArgumentError(
            f"counts_by_period has {counts.size:,} periods, but observed_periods is {periods:g}. "
            "List the periods with no claim too."
        )
    return counts


def _one_each(given: ArrayLike, name: str, kept: NDArray[np.bool_]) -> Floats:
    values = as_sample(given, name)
    if values.size != kept.size:
        raise ArgumentError(
            f"There are {kept.size:,} claims, but {values.size:,} values of {name}."
        )
    return values[kept]
