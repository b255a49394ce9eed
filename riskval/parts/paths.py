"""A set of valuation scenarios, checked, as series that should each average 1."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import Floats, as_number, as_sample
from riskval.base.caveats import Caveat
from riskval.base.words import counted, figure, listed
from riskval.bootstrap.sample import Sample
from riskval.errors import ArgumentError

DEFLATOR, FEWEST_SCENARIOS = "Deflator", 30
# Times that are this close, in years, are the same.
_SAME_TIME = 2e-3


@dataclass(frozen=True)
class Paths:
    """The paths after today, with each index's value today.

    `discount` is the curve's factor at each of the `times`, and NaN where it has no such term.
    `units` tells which scenarios are independent.
    """

    times: Floats
    deflator: Floats | None
    assets: Mapping[str, tuple[float, Floats]]
    discount: Floats
    units: Sample

    @classmethod
    def of(
        cls,
        times: ArrayLike,
        deflator: ArrayLike | None,
        assets: Mapping[str, ArrayLike] | None,
        curve: Mapping[float, float] | None,
        start: float | None,
        groups: ArrayLike | None,
    ) -> Paths:
        """From the arguments of `martingale_test`."""
        times = as_sample(times, "times")
        # Some generators start a moment after 0, to avoid dividing by it.
        times = np.where(np.abs(times) < 1e-4, 0, times)
        if times[0] < 0 or times[-1] <= 0 or (np.diff(times) <= 0).any():
            raise ArgumentError("The times must rise from 0 or later, and go beyond 0.")
        if DEFLATOR in (assets or {}):
            raise ArgumentError(f"No asset may be called '{DEFLATOR}'.")
        given = ({} if deflator is None else {DEFLATOR: deflator}) | dict(assets or {})
        if not given:
            raise ArgumentError("There is neither a deflator nor an asset to test.")
        series = _as_arrays(given, times.size)
        starts = _starts(series, times, start)
        later = {name: one[:, int(times[0] == 0) :] for name, one in series.items()}
        times = times[times > 0]
        units = Sample.of(np.zeros(len(next(iter(series.values())))), None, groups, "The set")
        if units.n_units < FEWEST_SCENARIOS:
            raise ArgumentError(
                f"The set has {counted(units.n_units, 'independent scenario')}; a test needs at "
                f"least {FEWEST_SCENARIOS}."
            )
        deflating = later.pop(DEFLATOR, None)
        discount = _discount(curve if deflating is not None else None, times)
        if not later and np.isnan(discount).all():
            raise ArgumentError(
                "Without an asset, the deflator needs a curve to be tested against."
            )
        return cls(
            times, deflating, {n: (starts[n], one) for n, one in later.items()}, discount, units
        )

    def each(self) -> Iterator[tuple[str, tuple[Floats, Floats, bool]]]:
        """By name: the terms, a new array of values over prices, and whether it is an index."""
        priced = ~np.isnan(self.discount)
        if self.deflator is not None and priced.any():
            values = self.deflator[:, priced] / self.discount[priced]
            yield DEFLATOR, (self.times[priced], values, False)
        for name, (start, index) in self.assets.items():
            values = index / start
            if self.deflator is not None:
                values *= self.deflator
            yield name, (self.times, values, True)

    def caveats(self) -> Iterator[Caveat]:
        priced = self.times[~np.isnan(self.discount)]
        if not priced.size:
            yield Caveat(
                "no_curve",
                "No deflator was tested against the market's curve, so the scenarios may misprice "
                "every bond. Supply the deflator and the curve.",
            )
            return
        # A yearly curve serves for monthly steps, as the deflator cannot stray far within a year.
        edges, is_priced = np.append(0, priced), ~np.isnan(self.discount)
        after = edges.searchsorted(self.times)
        gaps = np.append(np.diff(edges), np.inf)[after - 1]
        gaps[after == edges.size] = self.times[after == edges.size] - priced[-1] + 2 * _SAME_TIME
        if (untested := self.times[~is_priced & (gaps > 1 + _SAME_TIME)]).size:
            terms = listed([figure(term) for term in untested], most=6)
            yield Caveat(
                "no_curve",
                f"The deflator was not tested in the years that the curve lacks: {terms}. "
                "Supply the curve for every year of the scenarios.",
            )


def _as_arrays(given: Mapping[str, ArrayLike], n_times: int) -> dict[str, Floats]:
    series: dict[str, Floats] = {}
    for name, values in given.items():
        try:
            array = np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            raise ArgumentError(f"'{name}' must hold numbers in rows of one length.") from None
        first = next(iter(series.values()), array)
        if array.ndim != 2 or not array.size or array.shape != (len(first), n_times):
            raise ArgumentError(
                f"'{name}' has the shape {array.shape}, but needs a row for each scenario and a "
                f"column for each of the {n_times:,} times."
            )
        if not (array.min() >= 0 and array.max() < 1e100):
            row, column = np.argwhere(~((array >= 0) & (array < 1e100)))[0]
            raise ArgumentError(
                f"'{name}' is {array[row, column]:g} in scenario number {row + 1}, at time number "
                f"{column + 1}. It must be a deflator or an index, not a rate or a return."
            )
        series[str(name)] = array
    return series


def _starts(series: Mapping[str, Floats], times: Floats, start: float | None) -> dict[str, float]:
    """Each series' value today."""
    if times[0] > 0:
        if start is None and series.keys() != {DEFLATOR}:
            raise ArgumentError(
                "The paths have no time 0, so today's prices are unknown. Add that time, or give "
                "the value that all indices have then as 'start'."
            )
        return dict.fromkeys(series, 1.0 if start is None else as_number(start, "start", above=0))
    for name, values in series.items():
        low, high = values[:, 0].min(), values[:, 0].max()
        if low <= 0 or high > low * (1 + 1e-6):
            raise ArgumentError(
                f"At time 0, '{name}' runs from {figure(low)} to {figure(high)}. It must be the "
                "same in all scenarios then, and above zero."
            )
        if name == DEFLATOR and abs(high - 1) > 1e-6:
            raise ArgumentError(f"At time 0 the deflator is {high:g}, but it must be 1.")
    return {name: float(values[0, 0]) for name, values in series.items()}


def _discount(curve: Mapping[float, float] | None, times: Floats) -> Floats:
    """Nothing is interpolated, as the generator's own interpolation would show as an error."""
    discount = np.full(times.size, np.nan)
    if curve is None:
        return discount
    for term, rate in curve.items():
        years = as_number(term, "A term of the curve", at_least=0)
        spot = as_number(rate, f"The spot rate at {years:g} years", above=-0.5, below=1)
        discount[np.abs(times - years) < _SAME_TIME] = (1 + spot) ** -years
    if np.isnan(discount).all():
        raise ArgumentError(
            f"The curve has none of the scenarios' times, which run from {figure(times[0])} to "
            f"{figure(times[-1])} years."
        )
    return discount
