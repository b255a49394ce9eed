"""Is the diversification credible? Rank correlations, joint exceedances, and the benefit.

A joint exceedance at the level p is the chance that two risks are both above their own p-quantiles.
It is (1 − p)² under independence and at most 1 − p. Its interval takes the quantiles as known,
which is on the safe side. The error of Spearman's correlation comes from its spread over separate
batches of scenarios.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtr, stdtrit

from riskval._arguments import Floats, Seed, as_alpha, as_generator, as_number, as_probability
from riskval._caveats import Caveat, raise_caveats
from riskval._multiple_testing import holm
from riskval._result import Rated, Result
from riskval._status import Status, gravest
from riskval.bootstrap.sample import Sample, design
from riskval.change.materiality import SCR
from riskval.errors import ArgumentError, did_you_mean
from riskval.measures import Measure, VaR
from riskval.measures.spelling import as_measure
from riskval.validation._shared import Chance, OnScenarios, as_columns, refuse_lopsided
from riskval.validation.diversification import Diversification, diversification

LEVELS = (0.9, 0.95, 0.99)
_FEWEST, _BATCHES, _LARGEST_BATCH, _CHUNK = 100, 50, 2000, 1 << 15
# A green needs the dependence shown to fall short by no more than this: in Spearman's correlation,
# and as a share of a joint exceedance.
SLACK, JOINT_SLACK = 0.05, 0.25


@dataclass(frozen=True)
class Pair(Result):
    """Two categories. The mappings are by level, such as "0.9".

    `spearman` is None if one is constant. `independent` is the joint exceedance without dependence,
    which ties can put below (1 − p)².
    """

    first: str
    second: str
    spearman: float | None
    spearman_error: float | None
    joint_exceedance: dict[str, float]
    joint_error: dict[str, float]
    independent: dict[str, float]


@dataclass(frozen=True)
class Expectation(Result):
    """Spearman's correlation or, at a `level`, a joint exceedance, against what was `expected`.

    `p_weaker` is the adjusted p-value for a weaker dependence.
    """

    first: str
    second: str
    level: float | None
    expected: float
    found: float
    low: float
    high: float
    p_weaker: float
    status: Status


@dataclass(frozen=True)
class Dependence(Rated, OnScenarios):
    """The outcome of `dependence_test`. Intervals have the confidence 1 − 2α."""

    pairs: tuple[Pair, ...]
    expectations: tuple[Expectation, ...]
    diversification: Diversification
    status: Status
    n_scenarios: int
    alpha: float
    measure: Measure
    warnings: tuple[Caveat, ...]


def dependence_test(
    categories: Mapping[str, ArrayLike],
    *,
    expected: Mapping[tuple[str, str] | tuple[str, str, float], float] | None = None,
    levels: Sequence[float] = LEVELS,
    measure: Measure | str = SCR,
    alpha: float = 0.05,
    rng: Seed = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
) -> Dependence:
    """Measure the dependence between risk categories, and test that it is no weaker than expected.

    Parameters
    ----------
    categories
        Each category's losses, by its name.
    expected
        Under two names, Spearman's correlation; under two names and a level, the joint exceedance.
    levels
        The levels of the joint exceedances.
    measure
        For the diversification benefit; by default the SCR.
    alpha
        The accepted probability of any wrong red, by Holm's adjustment.
    rng
        The seed of the batches and of the shuffle.
    weights, groups
        As in `estimate`.

    Returns
    -------
    Dependence
        The `pairs`, the `diversification` and the `status`. That is red if a dependence is shown to
        be weaker than expected, and green if each is shown to fall short by at most 0.05 in
        correlation or a quarter in joint exceedance.

    Raises
    ------
    ArgumentError
        With fewer than two categories or 100 independent scenarios, or if an expectation names no
        pair or a constant category.

    Examples
    --------
    >>> first, other = np.random.default_rng(1).normal(size=(2, 20_000))
    >>> risks = {"equity": first, "credit": 0.3 * first + other}
    >>> found = dependence_test(risks, expected={("equity", "credit"): 0.5}, rng=1)
    >>> round(found.pairs[0].spearman, 1), found.status
    (0.3, 'red')
    """
    columns, first, wanted = checked(categories, expected or {}, weights, groups)
    names, alpha, generator = list(columns), as_alpha(alpha), as_generator(rng)
    asked = [level for *_, level in wanted if level]
    levels = sorted({as_probability(level, "A level") for level in (*levels, *asked)})
    arrays = list(columns.values())
    spearman = _spearman(arrays, first.weights)
    errors, freedom = _spearman_errors(first, arrays, generator)
    joint = {level: _joint(first, arrays, level) for level in levels}

    pairs = [
        Pair(
            first=names[i],
            second=names[j],
            spearman=None if np.isnan(spearman[i, j]) else float(spearman[i, j]),
            spearman_error=None if np.isnan(spearman[i, j]) else float(errors[i, j]),
            joint_exceedance={repr(p): at[i, j].value for p, at in joint.items()},
            joint_error={repr(p): at[i, j].error for p, at in joint.items()},
            independent={repr(p): at[i, i].value * at[j, j].value for p, at in joint.items()},
        )
        for i, j in combinations(range(len(names)), 2)
    ]
    checks = []
    for (i, j, level), value in wanted.items():
        if level:
            chance = joint[level][i, j]
            found = chance.value, *chance.interval(alpha), chance.p_below(value)
        else:
            rho, error = float(spearman[i, j]), max(float(errors[i, j]), 1e-6)
            half = float(stdtrit(freedom, 1 - alpha)) * error
            ends = max(rho - half, -1), min(rho + half, 1)
            found = rho, *ends, float(stdtr(freedom, (rho - value) / error))
        met = found[1] >= (value * (1 - JOINT_SLACK) if level else value - SLACK)
        status: Status = "green" if met else "amber"
        checks.append(Expectation(names[i], names[j], level, value, *found, status))
    checks = [
        replace(check, p_weaker=p_value, status="red" if p_value <= alpha else check.status)
        for check, p_value in zip(checks, holm([c.p_weaker for c in checks]), strict=True)
    ]
    measure = as_measure(measure)
    return Dependence(
        pairs=tuple(pairs),
        expectations=tuple(checks),
        diversification=diversification(first, columns, measure, generator),
        status=gravest(check.status for check in checks),
        n_scenarios=first.size,
        alpha=alpha,
        measure=measure,
        warnings=raise_caveats(_caveats(first, columns, measure)),
        **design([first]),
    )


def checked(
    categories: Mapping[str, ArrayLike],
    expected: Mapping[Any, float],
    weights: ArrayLike | None,
    groups: ArrayLike | None,
) -> tuple[dict[str, Floats], Sample, dict[tuple[int, int, float | None], float]]:
    """The columns, the first as a sample, and what is expected by their positions and the level."""
    columns = as_columns(categories)
    if len(columns) < 2:
        raise ArgumentError("Dependence needs at least two categories.")
    names, first = list(columns), Sample.of(next(iter(columns.values())), weights, groups)
    if refuse_lopsided(first).n_units < _FEWEST:
        raise ArgumentError(
            f"Dependence needs at least {_FEWEST} independent scenarios, not {first.n_units:,}."
        )
    wanted: dict[tuple[int, int, float | None], float] = {}
    for key, value in expected.items():
        if not isinstance(key, tuple) or len(key) not in (2, 3) or key[0] == key[1]:
            raise ArgumentError(f"An expectation is for two different categories, not for {key!r}.")
        for name in key[:2]:
            if name not in columns:
                raise ArgumentError(f"No category is called '{name}'.{did_you_mean(name, names)}")
            if not np.ptp(columns[name]):
                raise ArgumentError(f"'{name}' is constant, so it has no dependence to test.")
        level = as_probability(key[2], "A level") if key[2:] else None
        least, most = (0, round(1 - level, 12)) if level else (-1, 1)
        what = f"What is expected of '{key[0]}' and '{key[1]}'"
        i, j = sorted(map(names.index, key[:2]))
        if (i, j, level) in wanted:
            raise ArgumentError(f"{what} is given twice.")
        wanted[i, j, level] = as_number(value, what, at_least=least, at_most=most)
    return columns, first, wanted


def _scores(values: Floats, weights: Floats | None) -> NDArray[np.float32]:
    """Each value's place in the law, from −1/2 to 1/2; ties share the middle of theirs."""
    order, n = np.argsort(values), values.size
    ordered = values[order]
    ends = np.arange(1, n + 1) / n if weights is None else np.cumsum(weights[order]) / weights.sum()
    last = np.flatnonzero(np.append(ordered[1:] != ordered[:-1], True))
    middles = ends[last] - np.diff(ends[last], prepend=0) / 2 - 0.5
    scores = np.empty(n, np.float32)
    scores[order] = middles if last.size == n else np.repeat(middles, np.diff(last, prepend=-1))
    return scores


def _products(rows: NDArray[Any], weights: Floats | None) -> Floats:
    """The weighted sums of the products of each two rows, a piece at a time to save memory."""
    total = np.zeros((len(rows), len(rows)))
    for start in range(0, rows.shape[1], _CHUNK):
        piece = rows[:, start : start + _CHUNK].astype(np.float64)
        total += (piece if weights is None else piece * weights[start : start + _CHUNK]) @ piece.T
    return total


def _spearman(arrays: Sequence[Floats], weights: Floats | None) -> Floats:
    scores = np.empty((len(arrays), arrays[0].size), np.float32)
    for row, values in zip(scores, arrays, strict=True):
        row[:] = _scores(values, weights)
    products = _products(scores, weights)
    spread = np.where([np.ptp(values) > 0 for values in arrays], np.sqrt(np.diag(products)), np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.clip(products / np.outer(spread, spread), -1, 1)


def _spearman_errors(
    sample: Sample, arrays: Sequence[Floats], rng: np.random.Generator
) -> tuple[Floats, int]:
    """The standard errors, and their degrees of freedom."""
    count = min(_BATCHES, sample.n_units // 10)
    size = min(sample.n_units // count, _LARGEST_BATCH if sample.plain else sample.n_units)
    batch = np.full(sample.n_units, count)
    batch[rng.choice(sample.n_units, count * size, replace=False)] = np.arange(count * size) // size
    batch = batch if sample.groups is None else batch[sample.groups]
    order = np.flatnonzero(batch < count)
    order = order[np.argsort(batch[order], kind="stable")]
    found = []
    for rows in np.split(order, np.cumsum(np.bincount(batch[order]))[:-1]):
        weights = None if sample.weights is None else sample.weights[rows] + 1e-300
        found.append(np.nan_to_num(_spearman([values[rows] for values in arrays], weights)))
    return np.std(found, axis=0, ddof=1) * math.sqrt(size / sample.n_units), count - 1


def _joint(sample: Sample, arrays: Sequence[Floats], level: float) -> dict[tuple[int, int], Chance]:
    """The chance that both of two columns are above their quantiles; that of one, under (i, i)."""
    above = np.array([values > sample.with_losses(values).value(VaR(level)) for values in arrays])
    cells = [(i, j) for i in range(len(arrays)) for j in range(i, len(arrays))]
    if sample.plain:
        bits = np.packbits(above, axis=1)
        counts = {(i, j): int(np.bitwise_count(bits[i] & bits[j]).sum()) for i, j in cells}
        return {cell: Chance(count / sample.size, sample.size) for cell, count in counts.items()}
    if sample.groups is not None:
        return {(i, j): Chance.of(sample, above[i] & above[j]) for i, j in cells}
    chances, squares = _products(above, sample.masses), _products(above, sample.masses**2)
    variances = squares * (1 - 2 * chances) + chances**2 * np.sum(sample.masses**2)
    with np.errstate(invalid="ignore", divide="ignore"):
        trials = np.where(chances > 0, chances * (1 - chances) / variances, 1 / sample.masses.max())
    return {cell: Chance(float(chances[cell]), float(trials[cell])) for cell in cells}


def _caveats(sample: Sample, columns: dict[str, Floats], measure: Measure) -> Iterator[Caveat]:
    for name, values in columns.items():
        pilot = values[:: max(1, values.size // 5000)]
        if not np.ptp(values):
            message = f"“{name}” is the same in every scenario, so it has no correlation."
            yield Caveat("constant", message, blocks_green=False)
        elif (tied := np.unique(pilot, return_counts=True)[1].max() / pilot.size) > 0.2:
            message = (
                f"“{name}” has one value in {tied:.0%} of the scenarios. Such ties keep its rank "
                "correlations below those of the copula behind it."
            )
            yield Caveat("ties", message, blocks_green=False)
    if (count := sample.tail_count(measure.tail_probability)) < 20:
        message = (
            f"Only about {count:.0f} scenarios carry the {measure.label}, so the benefit is rough."
        )
        yield Caveat("thin_tail", message, blocks_green=False)
