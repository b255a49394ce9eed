"""Why the SCR moved: standalone figures and Euler contributions by risk category."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.base.arguments import Floats, Seed, as_generator, as_sample
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.result import Result
from riskval.bootstrap import ranks
from riskval.bootstrap.joint import (
    Statistic,
    resample_tails,
    tail_depth,
)
from riskval.bootstrap.sample import Sample
from riskval.bootstrap.weighted import resample_bands, resample_samples
from riskval.change.materiality import ChangeTest, tested_samples
from riskval.errors import ArgumentError
from riskval.measures import DistortionMeasure, VaR

# A remainder within this share of the SCR in every scenario is the rounding of an export.
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Amount(Result):
    """An amount with its standard error and interval."""

    value: float
    standard_error: float
    low: float
    high: float


@dataclass(frozen=True)
class Movement(Result):
    """An amount in both runs, and the difference between them."""

    before: Amount
    after: Amount
    change: Amount


@dataclass(frozen=True)
class Attribution(Result):
    """The outcome of `attribute_change`; the mappings are by risk category.

    The contributions and the `remainder` add up to the measure of each run exactly. The remainder
    belongs to the part of the total that no category holds; `has_remainder` tells whether that part
    is more than rounding. `diversification` is the sum of the standalone figures, that of the
    remainder included, less the measure of the total.
    """

    standalone: dict[str, Movement]
    contributions: dict[str, Movement]
    remainder_standalone: Movement
    remainder: Movement
    has_remainder: bool
    diversification: Movement
    warnings: tuple[Caveat, ...]


def attribute_change(
    before: ArrayLike,
    after: ArrayLike,
    categories_before: Mapping[str, ArrayLike],
    categories_after: Mapping[str, ArrayLike],
    test: ChangeTest,
    *,
    rng: Seed = None,
) -> Attribution:
    """Split the measure of each run over risk categories, with the settings of `test`.

    A category's Euler contribution to value at risk is E[Lᵢ | L = VaR]. One scenario cannot
    estimate that, so Lᵢ is regressed on L over the scenarios within 2k^0.8 ranks of the k-th
    worst, with Epanechnikov weights, and the line is read at the VaR. The regression is linear in
    Lᵢ and reproduces L itself, so the contributions add up with no rescaling. For any other
    distortion measure, a contribution is the category's loss under the total's own weights.
    Intervals are normal, from Efron's bootstrap of whole scenarios. The weights and groups are
    those of `test`; the window then spans the same share of the tail's probability.

    Parameters
    ----------
    before, after
        The total losses that were tested.
    categories_before, categories_after
        By name, each category's loss in every scenario.
    test
        What `change_test` gave for the totals.
    rng
        The seed of the bootstrap.

    Returns
    -------
    Attribution
        Each category's `standalone` figure and its share in `contributions`: before, after and the
        change, each with a `value`, `standard_error`, `low` and `high`.

    Raises
    ------
    ArgumentError
        If the measure is no distortion measure, the runs do not have the same categories, or a
        category differs in length from its total.

    Examples
    --------
    >>> from riskval import change_test
    >>> equity, credit = np.random.default_rng(1).normal(0, 100, (2, 20_000))
    >>> old, new = {"equity": equity, "credit": credit}, {"equity": 1.2 * equity, "credit": credit}
    >>> before, after = sum(old.values()), sum(new.values())
    >>> test = change_test(before, after, threshold=0.05, rng=1)
    >>> split = attribute_change(before, after, old, new, test, rng=1)
    >>> {name: round(part.change.value) for name, part in split.standalone.items()}
    {'equity': 51, 'credit': 0}
    """
    measure = test.measure
    if not isinstance(measure, DistortionMeasure):
        raise ArgumentError(f"Contributions need a distortion measure, not the {measure.label}.")
    names = list(categories_before)
    if not names or set(names) != set(categories_after):
        raise ArgumentError("Both runs need the same risk categories, and at least one.")
    first, second = tested_samples(before, after, test)
    books = [
        _columns(first, categories_before, names, "before"),
        _columns(second, categories_after, names, "after"),
    ]
    scales = abs(test.before), abs(test.after)
    has_remainder = any(
        np.abs(book[-1].losses).max() > _ROUNDING * scale
        for book, scale in zip(books, scales, strict=True)
    )
    generator, z = as_generator(rng), NormalDist().inv_cdf(1 - test.alpha)
    groups = [books] if test.paired else [books[:1], books[1:]]

    # Each array is by run, then estimate and replicates, then column.
    euler = np.concatenate([_euler(g, measure, test.n_resamples, generator) for g in groups])
    alone = np.concatenate([_alone(g, measure, test.n_resamples, generator) for g in groups])
    benefit = alone[..., 1:].sum(axis=-1) - alone[..., 0]
    return Attribution(
        standalone={name: _movement(alone[..., i], z) for i, name in enumerate(names, 1)},
        contributions={name: _movement(euler[..., i], z) for i, name in enumerate(names)},
        remainder_standalone=_movement(alone[..., -1], z),
        remainder=_movement(euler[..., -1], z),
        has_remainder=has_remainder,
        diversification=_movement(benefit, z),
        warnings=raise_caveats(_caveats(books, euler[:, 0, -1], scales)),
    )


def contributions(total: Sample, parts: Mapping[str, Floats], measure: DistortionMeasure) -> Floats:
    """Of one run: each part's Euler contribution, and last that of what they leave over."""
    book = _columns(total, parts, list(parts), "the run")
    return _euler([book], measure, 2, np.random.default_rng(0))[0, 0]


def _columns(
    total: Sample, given: Mapping[str, ArrayLike], names: list[str], run: str
) -> list[Sample]:
    """The total, each category, and what they leave over."""
    parts = [as_sample(given[name], f"category '{name}' of {run}") for name in names]
    if any(part.size != total.size for part in parts):
        raise ArgumentError(
            f"Each category of {run} needs {total.size:,} values, as its total has."
        )
    return [total, *map(total.with_losses, [*parts, total.losses - sum(parts)])]


def _alone(
    books: list[list[Sample]],
    measure: DistortionMeasure,
    n_resamples: int,
    rng: np.random.Generator,
) -> Floats:
    """Every column's own measure, resampled together so that sums of them have the right error."""
    columns = [column for book in books for column in book]
    values = np.array([[column.value(measure)] for column in columns])
    table = np.hstack([values, resample_samples(columns, measure, n_resamples, rng)])
    return table.reshape(len(books), -1, n_resamples + 1).transpose(0, 2, 1)


def _euler(
    books: list[list[Sample]],
    measure: DistortionMeasure,
    n_resamples: int,
    rng: np.random.Generator,
) -> Floats:
    if not all(book[0].plain for book in books):
        return _weighted_euler(books, measure, n_resamples, rng)
    totals, n = [book[0].losses for book in books], books[0][0].size
    depth = tail_depth(measure, n)
    width = math.ceil(2 * depth**0.8) if isinstance(measure, VaR) else 0
    depth = min(n, depth + width)

    def prepare(run: int, order: ranks.Indices) -> Statistic:
        losses = totals[run][order]
        parts = _averaged_over_ties(books[run], order)
        if isinstance(measure, VaR):
            return _regression(measure, losses, parts, n, width)
        dual = measure.dual(np.arange(depth + 1) / n)
        return lambda counts: (
            np.diff(dual.take(np.cumsum(counts, axis=1), mode="clip"), prepend=0) @ parts
        )

    orders = [ranks.worst(total, depth) for total in totals]
    estimates = [prepare(i, order)(np.ones((1, depth), int)) for i, order in enumerate(orders)]
    replicates = resample_tails(totals, depth, prepare, n_resamples, rng)
    return np.concatenate([np.array(estimates), replicates], axis=1)


def _weighted_euler(
    books: list[list[Sample]],
    measure: DistortionMeasure,
    n_resamples: int,
    rng: np.random.Generator,
) -> Floats:
    """`_euler` with shares of the distribution in place of ranks."""
    totals, tail = [book[0] for book in books], float(measure.tail_probability)
    band, width = (0.0, tail), 0.0
    if isinstance(measure, VaR):
        # Scenarios of one group differ in their categories too, so they count singly here.
        singly = [replace(total, groups=None) for total in totals]
        width = 2 * tail * min(s.tail_count(measure.tail_probability) for s in singly) ** -0.2
        band = (max(tail - width, 0), min(tail + width, 1))

    def prepare(run: int, order: ranks.Indices) -> Statistic:
        losses, parts = totals[run].losses[order], _averaged_over_ties(books[run], order)
        value = totals[run].value(measure)

        def statistic(masses: NDArray) -> Floats:
            shares = np.cumsum(masses, axis=1)
            shares = np.minimum(shares[:, :-1] / shares[:, -1:], 1)
            weights = np.diff(measure.dual(shares), axis=1)
            if not width:
                return weights @ parts
            t = np.clip((shares - tail) / width, -1, 1)
            kernel = np.diff(3 * t - t**3, axis=1)
            kernel /= kernel.sum(axis=1, keepdims=True)
            return _line_at(weights @ losses, kernel, losses, value) @ parts

        return statistic

    estimates = []
    for run, total in enumerate(totals):
        order, shares = total.ranked(band[1])
        masses = np.concatenate([[0], total.masses[order], [max(1 - shares[-1], 0)]])
        estimates.append(prepare(run, order)(masses[None]))
    replicates = resample_bands(totals, band, prepare, n_resamples, rng)
    return np.concatenate([np.array(estimates), replicates], axis=1)


def _averaged_over_ties(book: list[Sample], order: ranks.Indices) -> Floats:
    """The categories of the scenarios in `order`, averaged over scenarios with the same total.

    Otherwise the order of a file's rows would decide which of them counts.
    """
    total, *parts = book
    tail = np.flatnonzero(total.losses >= total.losses[order[-1]])
    _, group = np.unique(total.losses[tail], return_inverse=True)
    weights = np.ones(tail.size) if total.weights is None else total.weights[tail]
    sums = np.column_stack([np.bincount(group, weights * part.losses[tail]) for part in parts])
    means = sums / np.maximum(np.bincount(group, weights), 1e-300)[:, None]
    return means[group[np.searchsorted(tail, order)]]


def _regression(measure: VaR, losses: Floats, parts: Floats, n: int, width: int) -> Statistic:
    k = measure.rank_from_worst(n)
    # Epanechnikov weights by rank, accumulated: a hard edge would add noise to every difference.
    kernel = np.maximum(1 - ((np.arange(1, min(n, k + width) + 1) - k) / (width + 1)) ** 2, 0)
    accumulated = np.append(0, np.cumsum(kernel / kernel.sum()))

    def statistic(counts: NDArray) -> Floats:
        reached = np.cumsum(counts, axis=1)
        points = losses[(reached >= k).argmax(axis=1)]
        # No resample gives a weight to the scenarios before these.
        near = slice(int((reached.max(axis=0) >= k - width).argmax()), None)
        weights = np.diff(accumulated.take(reached[:, near], mode="clip"), prepend=0)
        return _line_at(points, weights, losses[near], losses[k - 1]) @ parts[near]

    return statistic


def _line_at(points: Floats, weights: Floats, losses: Floats, origin: float) -> Floats:
    """For each row of `weights`, the factors that read a regression on `losses` at its point."""
    x = losses - origin
    centre = weights @ x
    offsets = x - centre[:, None]
    spread = np.sum(weights * offsets**2, axis=1)
    flat = spread <= (1e-12 * origin) ** 2
    slope = np.where(flat, 0, (points - origin - centre) / np.where(flat, 1, spread))
    return weights * (1 + slope[:, None] * offsets)


def _movement(table: Floats, z: float) -> Movement:
    amounts = []
    for row in (table[0], table[1], table[1] - table[0]):
        value, error = float(row[0]), float(row[1:].std(ddof=1))
        amounts.append(Amount(value, error, value - z * error, value + z * error))
    return Movement(*amounts)


def _caveats(
    books: list[list[Sample]], remainders: Floats, scales: tuple[float, float]
) -> list[Caveat]:
    total, *_, remainder = books[0]
    if remainder.losses.std() > 1.5 * total.losses.std():
        return [
            Caveat(
                "category_sign",
                "The risk categories move against the total, so their sign is probably reversed. "
                "Say whether they hold losses or P&L with the key category_values.",
                blocks_green=False,
            )
        ]
    share = max(abs(r) / scale for r, scale in zip(remainders, scales, strict=True) if scale)
    if share > 0.05:
        return [
            Caveat(
                "category_sum",
                f"The risk categories do not add up to the total: up to {share:.0%} of the capital "
                "is left as a remainder that no category explains.",
                blocks_green=False,
            )
        ]
    return []
