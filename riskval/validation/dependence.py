"""Is the diversification credible? Rank correlations, joint exceedances, and the benefit.

A cap, a layer or a mass of zeros ties many scenarios, and hides how the model ranked them. That
lowers a positive rank correlation. So one counts as too weak only if it is so however the ties are
broken, and `ties` lowers what a green needs.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from riskval.base.arguments import Floats, Seed, as_alpha, as_generator, as_number, as_probability
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.multiple_testing import holm
from riskval.base.result import Rated, Result
from riskval.base.status import Status, gravest
from riskval.bootstrap.needed import Undecided, size_needed
from riskval.bootstrap.sample import Sample, design
from riskval.change.materiality import SCR
from riskval.errors import ArgumentError, did_you_mean
from riskval.measures import Measure
from riskval.measures.spelling import as_measure
from riskval.validation.diversification import Diversification, diversification
from riskval.validation.joint_exceedance import joint_bounds, joint_exceedances
from riskval.validation.shared import Chance, OnScenarios, as_columns, refuse_lopsided
from riskval.validation.spearman import (
    has_ties,
    most_tied,
    spearman,
    spearman_errors,
    utmost_spearman,
    weighted_error,
    with_antithetic_pairs,
)
from riskval.validation.ties import Ties

LEVELS = (0.9, 0.95, 0.99)
_FEWEST = 100
# How far a dependence may fall short by default: in Spearman's correlation, and as a share of a
# joint exceedance.
TOLERANCE, JOINT_TOLERANCE = 0.05, 0.25


@dataclass(frozen=True)
class Pair(Result):
    """Two categories. The mappings are by level, such as "0.9".

    `spearman` is None if one is constant. `independent` is the joint exceedance without dependence.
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

    `least` is the lowest figure that the tolerance accepts, and `p_weaker` the adjusted p-value for
    a weaker dependence still. Where ties were allowed for, `with_ties` is what the expected
    correlation would show through them, and `least` is lowered likewise.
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
    least: float = field(kw_only=True)
    with_ties: float | None = field(default=None, kw_only=True)
    # Whether either risk has ties, be they allowed for or not.
    _tied: bool = field(default=False, kw_only=True, repr=False)

    @property
    def comparable(self) -> float:
        """What is expected, on the scale of the figure found."""
        return self.expected if self.with_ties is None else self.with_ties

    @property
    def margin(self) -> float:
        """By how much it may fall short and still be green."""
        return self.comparable - self.least


@dataclass(frozen=True)
class Dependence(Rated, OnScenarios):
    """The outcome of `dependence_test`. Intervals have the confidence 1 − 2α.

    For an amber, `needed` is the number of scenarios that should settle it, or None if none would.
    """

    pairs: tuple[Pair, ...]
    expectations: tuple[Expectation, ...]
    diversification: Diversification
    status: Status
    n_scenarios: int
    alpha: float
    measure: Measure
    warnings: tuple[Caveat, ...]
    tolerance: float = TOLERANCE
    joint_tolerance: float = JOINT_TOLERANCE
    needed: int | None = None


def dependence_test(
    categories: Mapping[str, ArrayLike],
    *,
    expected: Mapping[tuple[str, str] | tuple[str, str, float], float] | None = None,
    tolerance: float = TOLERANCE,
    joint_tolerance: float = JOINT_TOLERANCE,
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
    tolerance, joint_tolerance
        How far a correlation may fall short, and by what share of it a joint exceedance may.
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
        The `pairs`, the `diversification` and the `status`. That is green if each dependence is
        shown to fall short by at most its tolerance, and red if one is shown to fall short by more.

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
    tolerance = as_number(tolerance, "tolerance", at_least=0, below=1)
    joint_tolerance = as_number(joint_tolerance, "joint_tolerance", at_least=0, below=1)
    asked = [level for *_, level in wanted if level]
    levels = sorted({as_probability(level, "A level") for level in (*levels, *asked)})
    arrays = list(columns.values())
    correlations = spearman(arrays, first.weights)
    errors, freedom = spearman_errors(with_antithetic_pairs(first, arrays), arrays, generator)
    joint = {level: joint_exceedances(first, arrays, level) for level in levels}

    pairs = [
        Pair(
            first=names[i],
            second=names[j],
            spearman=None if np.isnan(correlations[i, j]) else float(correlations[i, j]),
            spearman_error=None if np.isnan(correlations[i, j]) else float(errors[i, j]),
            joint_exceedance={repr(p): at[i, j].value for p, at in joint.items()},
            joint_error={repr(p): at[i, j].error for p, at in joint.items()},
            independent={repr(p): at[i, i].value * at[j, j].value for p, at in joint.items()},
        )
        for i, j in combinations(range(len(names)), 2)
    ]
    checks, heaviest = [], Chance(0, 1)
    tied = [*map(has_ties, arrays)]
    for (i, j, level), value in wanted.items():
        least = value * (1 - joint_tolerance) if level else value - tolerance
        with_ties = None
        if level:
            chance, most = joint_bounds(first, arrays[i], arrays[j], level)
            heaviest = max(heaviest, chance, key=lambda one: one.unseen)
            found = (
                chance.value,
                chance.interval(alpha)[0],
                most.interval(alpha)[1],
                most.p_below(least),
            )
        else:
            batches = float(errors[i, j]), float(freedom)
            rho = float(correlations[i, j])
            found = _of_ranks(first, arrays[i], arrays[j], rho, batches, least, alpha)
            ties = Ties.of(first, arrays[i], arrays[j]) if tied[i] or tied[j] else None
            if ties and ties.reaches_in_both_halves(least):
                least, with_ties = ties.gaussian(least), ties.gaussian(value)
        status: Status = "green" if found[1] >= least else "amber"
        figures = names[i], names[j], level, value, *found, status
        checks.append(
            Expectation(*figures, least=least, with_ties=with_ties, _tied=tied[i] or tied[j])
        )
    checks = [
        replace(check, p_weaker=p_value, status=_with_red(check, p_value <= alpha))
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
        warnings=raise_caveats(_caveats(first, columns, measure), heaviest.caveats()),
        tolerance=tolerance,
        joint_tolerance=joint_tolerance,
        needed=_needed(checks, first.size, alpha),
        **design([first]),
    )


def _with_red(check: Expectation, is_weaker: bool) -> Status:
    """A figure within the tolerance is never red, whatever ties do to its bounds."""
    return "red" if is_weaker and check.found < check.least else check.status


def _needed(checks: Sequence[Expectation], size: int, alpha: float) -> int | None:
    if gravest(check.status for check in checks) != "amber":
        return None
    # Ties may hide so much that the interval never comes to lie below.
    unclear = [one for one in checks if one.status == "amber"]
    if any(one._tied and one.found < one.least for one in unclear):
        unclear = [one for one in unclear if not one._tied and one.found < one.least]
    undecided = [Undecided(one.found, one.low, one.high, least=one.least) for one in unclear]
    return size_needed(size, undecided, alpha, len(checks))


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


def _of_ranks(
    sample: Sample,
    first: Floats,
    second: Floats,
    rho: float,
    by_batches: tuple[float, float],
    least: float,
    alpha: float,
) -> tuple[float, float, float, float]:
    """A rank correlation, its interval, and the p-value for "it is below `least`"."""
    error, freedom = by_batches
    if sample.weights is not None:
        own_error, own_freedom = weighted_error(sample, first, second)
        error, freedom = max(error, own_error), min(freedom, own_freedom)
    error, utmost = max(error, 1e-6), max(rho, utmost_spearman(first, second, sample.weights))
    half = float(scipy.special.stdtrit(freedom, 1 - alpha)) * error
    p_value = float(scipy.special.stdtr(freedom, (utmost - least) / error))
    return rho, max(rho - half, -1), min(utmost + half, 1), p_value


def _caveats(sample: Sample, columns: dict[str, Floats], measure: Measure) -> Iterator[Caveat]:
    for name, values in columns.items():
        repeats, size = most_tied(values)
        if not np.ptp(values):
            message = f"“{name}” is the same in every scenario, so it has no correlation."
            yield Caveat("constant", message, blocks_green=False)
        elif (tied := repeats / size) > 0.2:
            message = (
                f"“{name}” has one value in {tied:.0%} of the scenarios. Such ties keep its rank "
                "correlations below those of the copula behind it. So one is red only if it falls "
                "short however they are broken."
            )
            yield Caveat("ties", message, blocks_green=False)
    if (count := sample.tail_count(measure.tail_probability)) < 20:
        message = (
            f"Only about {count:.0f} scenarios carry the {measure.label}, so the benefit is rough."
        )
        yield Caveat("thin_tail", message, blocks_green=False)
