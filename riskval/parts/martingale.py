"""Do the valuation scenarios reprice the market?

Deflated total-return indices should average their starting value, and the deflator the curve's
discount factor. The set is used as it is, so its errors are facts, and are set against the
tolerance. A test only tells whether an error beyond it is a fault or bad luck.

Bands around each point would flag most sound sets, as there are hundreds of points. So there is one
test, on the largest t statistic of all, whose distribution comes from a multiplier bootstrap. For
an index it takes the running sum of (one-step ratio − 1), which is far less skewed than the level.
The deflator is no martingale, so only its level can be tested. Hall's (1992) transformation removes
what skewness is left.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskval.base import arguments as check
from riskval.base.arguments import Floats, Seed
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.result import Rated, Result
from riskval.base.status import Status, gravest
from riskval.base.words import named
from riskval.bootstrap.sample import Sample
from riskval.parts.paths import Paths

# The bootstrap needs only the correlations of the points, which so many sums of scenarios show.
_BATCHES = 250
# Files round their figures, and a curve its rates: the test overlooks this much, and this a year.
_ROUNDING, _ROUNDING_A_YEAR = 1e-4, 5e-6
# A red must survive the total loss of an asset in so many more scenarios.
_UNSEEN_DEFAULTS = 3


@dataclass(frozen=True)
class Repricing(Result):
    """One asset, or the deflator.

    Attributes
    ----------
    times, errors, standard_errors
        By term in years: the mean deflated value over today's price, less 1, and its noise.
    largest_error, term
        The error that is furthest from zero, with its sign, and its term.
    p_value
        For "its errors are sampling error", allowing for all assets and terms.
    """

    name: str
    largest_error: float
    term: float
    p_value: float
    status: Status
    times: tuple[float, ...]
    errors: tuple[float, ...]
    standard_errors: tuple[float, ...]


@dataclass(frozen=True)
class Martingale(Rated):
    """The outcome of `martingale_test`.

    Attributes
    ----------
    largest_error, p_value
        The largest size of any error, and the p-value of the one test for all.
    scenarios_needed
        About how many would bring every error within the tolerance, if the generator is sound.
    needed
        For an amber, that number, but at least twice the present one.
    n_groups
        The number of independent groups of scenarios, if they have any.
    """

    largest_error: float
    p_value: float
    series: tuple[Repricing, ...]
    n_scenarios: int
    n_groups: int | None
    scenarios_needed: int | None
    tolerance: float | None
    alpha: float
    status: Status
    warnings: tuple[Caveat, ...]
    needed: int | None = None


def martingale_test(
    times: ArrayLike,
    deflator: ArrayLike | None,
    assets: Mapping[str, ArrayLike] | None = None,
    *,
    curve: Mapping[float, float] | None = None,
    start: float | None = None,
    tolerance: float | None = None,
    alpha: float = 0.05,
    n_resamples: int = 2000,
    groups: ArrayLike | None = None,
    rng: Seed = None,
) -> Martingale:
    """Find how far a set of market-consistent scenarios misprices each asset at each term.

    Parameters
    ----------
    times
        In years from today, rising. They start at 0, unless `start` is given.
    deflator
        A row for each scenario and a column for each time. None if the assets are deflated already.
    assets
        Total-return indices by name, each of that shape.
    curve
        The spot rate, compounded yearly, by term in years. The deflator is tested at these terms.
    start
        The value of every index today, if `times` lacks 0.
    tolerance
        The largest error accepted, as a share of today's price. Without it, there is no status.
    alpha
        The accepted probability of a wrong red.
    n_resamples, rng
        The number of bootstrap draws, and their seed.
    groups
        A label for each scenario, which those of an antithetic pair share.

    Returns
    -------
    Martingale
        Green if every error is within the tolerance. Otherwise red if the test shows a fault in a
        series that exceeds it, and amber if not.

    Raises
    ------
    ArgumentError
        If the shapes differ, a value is negative, the paths do not start alike, or there is nothing
        to test.

    Examples
    --------
    >>> shocks = np.random.default_rng(1).normal(size=(5000, 10))
    >>> years = np.arange(1, 11)
    >>> equity = np.exp(np.cumsum(0.1 * shocks - 0.005, axis=1)) * 1.03**years  # 1% too much
    >>> deflator = np.tile(1.02**-years, (5000, 1))
    >>> keys = {"curve": dict.fromkeys(years, 0.02), "start": 1, "tolerance": 0.02, "rng": 1}
    >>> martingale_test(years, deflator, {"Equity": equity}, **keys).status
    'red'
    """
    alpha = check.as_alpha(alpha)
    resamples = check.as_count(n_resamples, "n_resamples", at_least=100, at_most=100_000)
    if tolerance is not None:
        tolerance = check.as_number(tolerance, "tolerance", above=0)
    paths = Paths.of(times, deflator, assets, curve, start, groups)
    tested = {name: _Tested.of(paths, *series) for name, series in paths.each()}
    batches = np.hstack([one.batches for one in tested.values()])
    generator = check.as_generator(rng)
    largest = []
    for size in np.diff([*range(0, resamples, 500), resamples]):
        multipliers = generator.standard_normal((size, len(batches)))
        largest.append(np.abs(multipliers @ batches).max(axis=1))
    null = np.concatenate(largest)
    series = tuple(one.rated(name, null, tolerance, alpha) for name, one in tested.items())
    noise = max(max(one.standard_errors) for one in series)
    # The largest of the errors is seldom above 2.5 times the largest standard error.
    needed = math.ceil(paths.units.size * (2.5 * noise / tolerance) ** 2) if tolerance else None
    status = gravest(one.status for one in series)
    return Martingale(
        largest_error=max(abs(one.largest_error) for one in series),
        p_value=min(one.p_value for one in series),
        series=series,
        n_scenarios=paths.units.size,
        n_groups=None if paths.units.groups is None else paths.units.n_units,
        scenarios_needed=needed,
        tolerance=tolerance,
        alpha=alpha,
        status=status,
        needed=max(needed or 0, 2 * paths.units.size) if status == "amber" else None,
        warnings=raise_caveats(paths.caveats(), _rescaled(series)),
    )


@dataclass(frozen=True)
class _Tested:
    """One series, with its largest t `statistic` and the sums that give its distribution."""

    times: Floats
    errors: Floats
    standard_errors: Floats
    statistic: float
    batches: Floats

    @classmethod
    def of(cls, paths: Paths, times: Floats, values: Floats, is_index: bool) -> _Tested:
        """`values` are deflated, and should average 1. They are overwritten."""
        errors, _, spread = _centred(values - 1, paths.units)
        if is_index:
            # After a total loss, an index has no further surprise.
            before = values[:, :-1].copy()
            np.divide(values[:, 1:], before, out=values[:, 1:], where=before > 0)
            values[:, 1:][before == 0] += 1
            values -= 1
            np.cumsum(values, axis=1, out=values)
        else:
            values -= 1
        means, parts, noise = _centred(values, paths.units)
        scale = np.hypot(noise, _ROUNDING + _ROUNDING_A_YEAR * times)
        if is_index:
            # An index gains where its set holds too few defaults, and then shows no noise either.
            means -= means.clip(0, _UNSEEN_DEFAULTS / paths.units.size)
        t, skew = means / scale, np.einsum("ij,ij,ij->j", parts, parts, parts)
        skew = skew / (len(values) * scale) ** 3
        statistic = np.abs(t + skew * t**2 / 3 + skew**2 * t**3 / 27 + skew / 6).max()
        edges = np.unique(np.linspace(0, len(parts), _BATCHES, endpoint=False).astype(int))
        batches = np.add.reduceat(parts, edges)
        batches *= noise / scale / np.linalg.norm(batches, axis=0).clip(min=1e-300)
        return cls(times, errors, spread, float(statistic), batches)

    def rated(self, name: str, null: Floats, tolerance: float | None, alpha: float) -> Repricing:
        worst = int(np.abs(self.errors).argmax())
        p_value = (np.count_nonzero(null >= self.statistic) + 1) / (null.size + 1)
        status: Status = "not_evaluated"
        if tolerance is not None:
            beyond: Status = "red" if p_value <= alpha else "amber"
            status = "green" if abs(self.errors[worst]) <= tolerance else beyond
        by_term = (tuple(one.tolist()) for one in (self.times, self.errors, self.standard_errors))
        largest = float(self.errors[worst]), float(self.times[worst])
        return Repricing(name, *largest, float(p_value), status, *by_term)


def _centred(values: Floats, units: Sample) -> tuple[Floats, Floats, Floats]:
    """The columns' means, each independent unit's sum of deviations, and the means' errors."""
    means = values.mean(axis=0)
    values -= means
    if units.groups is not None:
        order = np.argsort(units.groups, kind="stable")
        starts = np.flatnonzero(np.diff(units.groups[order], prepend=-1))
        values = np.add.reduceat(values[order], starts)
    squares = np.einsum("ij,ij->j", values, values) * len(values) / (len(values) - 1)
    return means, values, np.sqrt(squares) / units.size


def _rescaled(series: tuple[Repricing, ...]) -> Iterator[Caveat]:
    exact = [
        one.name
        for one in series
        if len(one.times) > 2 and abs(one.largest_error) < 0.01 * max(one.standard_errors) > 1e-6
    ]
    if exact:
        yield Caveat(
            "rescaled",
            f"The errors of {named(exact, most=3)} are far smaller than chance allows, so the set "
            "was rescaled to match. It reprices the market, but this test then shows nothing about "
            "its generator. Test the set before the rescaling too.",
            blocks_green=False,
        )
