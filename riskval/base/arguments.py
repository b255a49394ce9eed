"""Argument checks shared by all numerics."""

import math
from collections.abc import Callable, Collection
from fractions import Fraction
from functools import lru_cache
from numbers import Integral, Real
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.errors import ArgumentError, did_you_mean

Floats: TypeAlias = NDArray[np.float64]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
# A purpose to its own random stream, so that adding a calculation moves no other figure.
Streams: TypeAlias = Callable[[str], np.random.Generator]
_Choice = TypeVar("_Choice", bound=str)

MAX_RESAMPLES = 1_000_000
# Beyond this a square overflows, and no amount of money comes near it.
_LARGEST = 1e100


def as_sample(values: ArrayLike, name: str, *, min_size: int = 1) -> Floats:
    """One-dimensional finite floats, without a copy where `values` already is that."""
    if np.ma.is_masked(values):
        raise ArgumentError(f"{name} has masked values; remove or fill them first.")
    try:
        raw = np.asarray(values)
        if raw.dtype.kind not in "fiubO" or (
            raw.dtype.kind == "O" and any(isinstance(v, str | bytes) for v in raw.flat)
        ):
            raise TypeError
        array = raw.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ArgumentError(f"{name} must hold real numbers only.") from None
    if array.ndim != 1:
        raise ArgumentError(f"{name} must be one-dimensional, but has the shape {array.shape}.")
    if array.size < min_size:
        raise ArgumentError(f"{name} has {array.size} values; at least {min_size} needed.")
    if array.size and not (array.min() > -_LARGEST and array.max() < _LARGEST):
        at = int(np.argmin(np.abs(array) < _LARGEST))
        cause = "a missing value" if np.isnan(array[at]) else f"the value {array[at]}"
        raise ArgumentError(
            f"{name} has {cause} at position {at}; every value must be finite and below 1e100."
        )
    return array


def as_number(
    value: object,
    name: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """A finite float within the bounds given."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ArgumentError(f"{name} must be a finite number, not {value!r}.")
    number = float(value)
    bounds = [
        (f"above {above}", above is None or number > above, above),
        (f"at least {at_least}", at_least is None or number >= at_least, at_least),
        (f"below {below}", below is None or number < below, below),
        (f"at most {at_most}", at_most is None or number <= at_most, at_most),
    ]
    if not all(holds for _, holds, _ in bounds):
        wanted = " and ".join(text for text, _, bound in bounds if bound is not None)
        raise ArgumentError(f"{name} must be {wanted}, not {number:.12g}.")
    return number


def as_probability(value: object, name: str) -> float:
    """A float strictly between 0 and 1."""
    return as_number(value, name, above=0, below=1)


def as_alpha(alpha: object) -> float:
    """A significance level."""
    return as_number(alpha, "alpha", above=0, below=0.5)


def as_count(value: object, name: str, *, at_least: int = 0, at_most: int | None = None) -> int:
    """A whole number within the bounds given; 1e6 counts as one."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise ArgumentError(f"{name} must be a whole number, not {value!r}.")
    count = int(value)  # type: ignore[call-overload]
    if count < at_least:
        raise ArgumentError(f"{name} must be at least {at_least:,}, not {count:,}.")
    if at_most is not None and count > at_most:
        raise ArgumentError(f"{name} must be at most {at_most:,}, not {count:,}.")
    return count


def as_choice(value: _Choice, name: str, choices: Collection[str]) -> _Choice:
    """`value`, if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ArgumentError(
            f"{name} must be one of {', '.join(choices)}, not {value!r}."
            + did_you_mean(value, choices)
        )
    return value


def as_generator(rng: Seed) -> np.random.Generator:
    """A generator from a seed, a generator, or None for fresh entropy."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ArgumentError(
            f"rng must be a non-negative whole number, a NumPy generator or None, not {rng!r}."
        ) from None


@lru_cache(maxsize=1024)
def exact(level: float) -> Fraction:
    """The simple fraction that a float stands for: 199/200 for 0.995, 29/30 for 1 − 1/30.

    Ranks need it, since ceil((1 − 0.995)·1000) is 6 in floating point.
    """
    simple = Fraction(level).limit_denominator(10**7)
    if 0 < simple < 1 and abs(float(simple) - level) <= 2**-52:
        return simple
    return Fraction(repr(float(level)))
