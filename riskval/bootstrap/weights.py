"""Resampling schemes as weights W that add up to n (Beutner and Zähle 2018, section 2).

Efron's weights are multinomial. A multiplier scheme has Wᵢ = Yᵢ/Ȳ for independent Y ≥ 0 whose mean
equals their standard deviation; exponential Y give the Bayesian bootstrap. The block schemes count
how often ⌈n/ℓ⌉ random stretches of the series cover each observation.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.base.arguments import Floats, as_choice, as_count, as_sample
from riskval.bootstrap import counts
from riskval.errors import ArgumentError

Resampling: TypeAlias = Literal["efron", "bayesian", "multiplier", "blockwise", "circular", "garch"]
MultiplierName: TypeAlias = Literal["exponential", "poisson", "two_point", "lognormal"]
# A generator and a count, to that many independent draws.
Sampler: TypeAlias = Callable[[np.random.Generator, int], ArrayLike]

_MULTIPLIERS: dict[str, Sampler] = {
    "exponential": lambda rng, size: rng.standard_exponential(size),
    "poisson": lambda rng, size: rng.poisson(1.0, size),
    "two_point": lambda rng, size: rng.integers(0, 2, size),
    "lognormal": lambda rng, size: rng.lognormal(0, math.sqrt(math.log(2)), size),
}
_BATCH_CELLS = 1 << 16
_PILOT = 200_000


@dataclass(frozen=True)
class Scheme:
    """A resampling scheme for n observations; `as_scheme` builds a checked one."""

    name: Resampling
    n: int
    block_length: int | None = None
    multiplier: Sampler | None = None

    def batches(
        self, n_resamples: int, rng: np.random.Generator, *, rows: int | None = None
    ) -> Iterator[NDArray]:
        """Weights in the order of the data, a resample a row, in batches that fit the cache."""
        for count in batch_sizes(n_resamples, self.n, rows):
            yield self.draw(count, rng)

    def draw(self, rows: int, rng: np.random.Generator) -> NDArray:
        """Weights of the shape (rows, n): whole numbers, except under a multiplier scheme."""
        n = self.n
        if self.multiplier is not None:
            return _multiplier_weights(self.multiplier, rows, n, rng)
        if self.block_length is None and n >= counts.SMALLEST:
            return counts.EfronCounts(n, n).draw(rows, rng).astype(np.intp)
        if self.block_length is None:
            return _tally(rng.integers(0, n, (rows, n)), n)
        lengths = self._lengths(self.block_length)
        choices = n if self.name == "circular" else n - self.block_length + 1
        starts = rng.integers(0, choices, (rows, lengths.size))
        width = n + self.block_length
        covered = np.cumsum(_tally(starts, width) - _tally(starts + lengths, width), axis=1)
        covered[:, : self.block_length] += covered[:, n:]
        return covered[:, :n]

    def expected(self) -> Floats:
        """E W, at whose measure the replicates are centred (their equation 9).

        It is 1 throughout, except that blockwise resampling covers the ends of the series less.
        """
        if self.name != "blockwise" or self.block_length is None:
            return np.ones(self.n)
        lengths, last_start = self._lengths(self.block_length), self.n - self.block_length
        at = np.arange(self.n)

        def starts_covering(length: int) -> NDArray:
            return np.maximum(np.minimum(at, last_start) - np.maximum(at - length + 1, 0) + 1, 0)

        total = (lengths.size - 1) * starts_covering(self.block_length)
        return (total + starts_covering(lengths[-1])) / (last_start + 1)

    def _lengths(self, block_length: int) -> NDArray:
        return np.diff(np.arange(0, self.n, block_length), append=self.n)


def as_scheme(
    resampling: Resampling, n: int, *, block_length: int | None = None, multiplier: Any = None
) -> Scheme:
    """The scheme that these arguments of a user describe, for n observations.

    `multiplier` is the name of a distribution, a frozen SciPy distribution, or a `Sampler`.
    """
    as_choice(resampling, "resampling", get_args(Resampling))
    in_blocks = resampling in ("blockwise", "circular")
    if block_length is not None and not in_blocks:
        raise ArgumentError(
            f"block_length applies to blockwise and circular resampling, not to {resampling}."
        )
    if multiplier is not None and resampling != "multiplier":
        raise ArgumentError(f"multiplier applies to multiplier resampling, not to {resampling}.")
    if in_blocks:
        longest = max(1, n // 2)
        if block_length is None:
            return Scheme(resampling, n, min(default_block_length(n), longest))
        length = as_count(block_length, "block_length", at_least=1)
        if length > longest:
            raise ArgumentError(
                f"block_length must be at most {longest:,}, half of the {n:,} observations, "
                f"not {length:,}; longer blocks leave nothing to resample."
            )
        return Scheme(resampling, n, length)
    # The garch scheme draws series and no weights, in riskval.estimators.garch.
    if resampling in ("efron", "garch"):
        return Scheme(resampling, n)
    if resampling == "bayesian":
        return Scheme(resampling, n, multiplier=_MULTIPLIERS["exponential"])
    return Scheme(resampling, n, multiplier=_as_sampler(multiplier))


def default_block_length(n: int) -> int:
    """⌈n^{1/3}⌉, in whole numbers, since the cube root of 27 is above 3 in floating point."""
    root = round(n ** (1 / 3))
    return root if root**3 >= n else root + 1


def batch_sizes(n_resamples: int, width: int, rows: int | None = None) -> Iterator[int]:
    """The rows of each batch, when a resample takes `width` numbers."""
    rows = rows or max(1, _BATCH_CELLS // width)
    for start in range(0, n_resamples, rows):
        yield min(rows, n_resamples - start)


def _tally(cells: NDArray, width: int) -> NDArray:
    """How often each of `width` cells occurs in each row."""
    rows = cells.shape[0]
    flat = (cells + width * np.arange(rows)[:, None]).ravel()
    return np.bincount(flat, minlength=rows * width).reshape(rows, width)


def _multiplier_weights(sampler: Sampler, rows: int, n: int, rng: np.random.Generator) -> Floats:
    weights = np.array(sampler(rng, rows * n), dtype=np.float64).reshape(rows, n)
    # A distribution with an atom at zero can leave a small sample without any weight.
    while (empty := (means := weights.mean(axis=1)) == 0).any():
        weights[empty] = np.reshape(sampler(rng, int(empty.sum()) * n), (-1, n))
    weights /= means[:, None]
    return weights


def _as_sampler(multiplier: Any) -> Sampler:
    if multiplier is None or isinstance(multiplier, str):
        name = "poisson" if multiplier is None else multiplier
        return _MULTIPLIERS[as_choice(name, "multiplier", _MULTIPLIERS)]

    def sampler(rng: np.random.Generator, size: int) -> ArrayLike:
        if hasattr(multiplier, "rvs"):
            return multiplier.rvs(size=size, random_state=rng)
        return multiplier(rng, size)

    try:
        drawn = sampler(np.random.default_rng(0), _PILOT)
    except TypeError as error:
        raise ArgumentError(
            "multiplier must be the name of a distribution, a frozen SciPy distribution, or a "
            f"function of a generator and a count: {error}."
        ) from None
    pilot = as_sample(drawn, "The multiplier's sample")
    if pilot.size != _PILOT:
        raise ArgumentError(f"The multiplier gave {pilot.size:,} values for {_PILOT:,} asked.")
    if pilot.min() < 0 or pilot.max() == 0:
        raise ArgumentError("A multiplier must not be negative, and not always zero.")
    # The standard error comes out wrong by just the ratio of the two.
    if abs(pilot.std() / pilot.mean() - 1) > 0.03:
        raise ArgumentError(
            "A multiplier's mean must equal its standard deviation, but they are about "
            f"{pilot.mean():.3g} and {pilot.std():.3g}."
        )
    return sampler
