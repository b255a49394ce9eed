"""Does a risk factor's modelled distribution agree with its history?

Each observation gets its percentile among the model's scenarios, and from that a normal score. The
statistic is the mean square of the scores on the adverse side. A year's change taken every month
shares eleven months with the next, so the statistic's distribution is simulated from overlapping
sums of normal steps. Their mean drifts slowly, and they have spells of high volatility if the
history shows any. The sums pass through the model's own scenarios, which allows for ties and for
their end.

A short history rejects few models, so passing earns no green by itself. The history is also shrunk
towards the model's median until it is too calm for the model. That factor bounds how much wider the
real distribution can be. Green needs the bound to lie within the tolerance, also if the history is
moved to the model's median.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
import scipy
from numpy.typing import ArrayLike

from riskval.base import arguments as check
from riskval.base.arguments import Floats, Seed
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.result import Rated, Result
from riskval.base.status import Status
from riskval.base.words import counted
from riskval.bootstrap.needed import Undecided, size_needed
from riskval.bootstrap.overlap import as_overlap, overlap_caveats, overlap_shown
from riskval.bootstrap.sample import Sample, design
from riskval.errors import ArgumentError
from riskval.parts.histories import Histories, shows_spells
from riskval.validation.shared import OnScenarios, period

Adverse = Literal["low", "high", "both"]
# The power is that against real moves that are this much wider than the model's.
FAULT = 0.25
FEWEST_SCENARIOS, _WORST = 200, 5
_WIDEST = 100.0


@dataclass(frozen=True)
class Episode(Result):
    """An adverse observation, by its `position` in the history, and its modelled return period.

    The period counts spans of one observation, and is infinite if no scenario is as bad.
    """

    position: int
    value: float
    return_period: float


@dataclass(frozen=True)
class Calibration(Rated, OnScenarios):
    """The outcome of `calibration_test`.

    Attributes
    ----------
    p_value
        For "the model's adverse side is at least as wide as the real one".
    power
        The chance that the test would find real moves that are 25% wider than the model's.
    width, low, high
        How many times as wide as the model's the real moves are, with an interval of the confidence
        1 − 2α. `high` is infinite if the history sets no bound.
    n_observations, overlap
        The length of the history, and the rows that the test took each observation to span.
    worst
        The worst observations that do not overlap.
    quantiles
        The model's values at 1 in 200, 1 in 10, the median, and likewise above it.
    needed
        For an amber, the number of observations that should settle it.
    """

    p_value: float
    power: float
    width: float
    low: float
    high: float
    adverse: Adverse
    n_observations: int
    overlap: int
    n_scenarios: int
    worst: tuple[Episode, ...]
    quantiles: tuple[float, ...]
    tolerance: float
    alpha: float
    status: Status
    warnings: tuple[Caveat, ...]
    history: Floats = field(repr=False, compare=False)
    needed: int | None = None


def calibration_test(
    history: ArrayLike,
    scenarios: ArrayLike,
    *,
    overlap: int = 1,
    adverse: Adverse = "both",
    tolerance: float = 1.0,
    alpha: float = 0.05,
    n_simulations: int = 5000,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    rng: Seed = None,
) -> Calibration:
    """Test whether a risk factor's history is wider than the model's scenarios of it.

    Parameters
    ----------
    history
        The factor's changes, oldest first, each over the model's horizon.
    scenarios
        The model's changes of the factor, in the same unit and with the same sign.
    overlap
        The rows that one observation spans, such as 12 for a year's change taken every month.
    adverse
        The side that brings losses.
    tolerance
        Green needs the history to rule out that real moves are wider by more than this share. The
        default only rules out twice the width.
    alpha
        The accepted probability of a wrong green, and of a wrong red.
    n_simulations, rng
        The number of simulated histories, and their seed.
    weights, groups
        Those of the scenarios, as in `estimate`.

    Returns
    -------
    Calibration
        Red if the p-value is at most `alpha`. Otherwise green if the history is long and calm
        enough for the tolerance, and amber if not.

    Raises
    ------
    ArgumentError
        If there are under 200 scenarios or they do not vary, or under two separate observations.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> years = np.convolve(rng.normal(0, 0.06, 491), np.ones(12), "valid")  # 21% a year
    >>> model = rng.normal(0, 0.12, 20_000)
    >>> calibration_test(years, model, overlap=12, adverse="low", rng=1).status
    'red'
    """
    history = check.as_sample(history, "history", min_size=2)
    stated, alpha = as_overlap(overlap, history.size), check.as_alpha(alpha)
    adverse = check.as_choice(adverse, "adverse", get_args(Adverse))
    tolerance = check.as_number(tolerance, "tolerance", above=0)
    count = check.as_count(n_simulations, "n_simulations", at_least=100, at_most=1_000_000)
    sample = Sample.of(scenarios, weights, groups, "scenarios")
    law = ModelLaw(sample, adverse)
    # An overlap that is not stated must not turn a sound model red.
    overlap = max(stated, overlap_shown(history))
    generator = check.as_generator(rng)
    like_it = Histories(history.size, overlap, shows_spells(history, overlap), drifting=True)
    null, faulty = _simulated(law, like_it, count, generator)
    # A history may be one long calm spell, and then shows no spells. Green must allow for that.
    spells, _ = _simulated(law, Histories(history.size, overlap, spells=True), count, generator)
    (usual, wild), calm = np.quantile(null, [0.5, 1 - alpha]), np.quantile(spells, alpha)
    p_value = (np.count_nonzero(null >= law.statistic(history) * (1 - 1e-9)) + 1) / (count + 1)
    low, width, high = (_width_at(law, history, value) for value in (wild, usual, calm))
    # A mean that has drifted to the good side hides how wide the moves are.
    centred = history - np.median(history) + law.median
    high = max(high, _width_at(law, centred, calm))
    status: Status = "green" if high <= 1 + tolerance else "amber"
    needed = None
    if status == "amber" and p_value > alpha:
        widest = max(width, _width_at(law, centred, usual))
        needed = _needed(history.size, (low, width, widest, high), tolerance, alpha)
    return Calibration(
        p_value=float(p_value),
        power=float(np.mean(faulty > wild)),
        width=width,
        low=low,
        high=high,
        adverse=adverse,
        n_observations=history.size,
        overlap=overlap,
        n_scenarios=sample.size,
        worst=tuple(_worst(history, law, overlap)),
        quantiles=tuple(law.quantiles(np.array([0.005, 0.1, 0.5, 0.9, 0.995])).tolist()),
        tolerance=tolerance,
        alpha=alpha,
        status="red" if p_value <= alpha else status,
        warnings=raise_caveats(overlap_caveats(history, stated), _caveats(law, history, high)),
        history=history,
        needed=needed,
        **design([sample]),
    )


class ModelLaw:
    """The distribution of the model's scenarios."""

    def __init__(self, sample: Sample, adverse: Adverse) -> None:
        if sample.size < FEWEST_SCENARIOS or not np.ptp(sample.losses):
            raise ArgumentError(
                f"The model has {counted(sample.size, 'scenario')}, with "
                f"{counted(np.unique(sample.losses).size, 'different value')}. A test needs at "
                f"least {FEWEST_SCENARIOS} scenarios that vary."
            )
        order = np.argsort(sample.losses)
        self.values, self.adverse = sample.losses[order], adverse
        self.below = np.append(0, np.cumsum(sample.masses[order]))
        self.median = float(self.quantiles(np.array(0.5)))

    def quantiles(self, chances: Floats) -> Floats:
        return self.values[self.below[1:-1].searchsorted(chances)]

    def widened(self, values: Floats, times: float) -> Floats:
        return self.median + times * (values - self.median)

    def chances(self, values: Floats) -> tuple[Floats, Floats]:
        """Of a scenario below each value, and of one at or below it."""
        below, through = self.values.searchsorted(values), self.values.searchsorted(values, "right")
        return self.below[below], self.below[through]

    def squares(self, values: Floats) -> Floats:
        """Of the normal scores; zero on the side that is not adverse."""
        edge = 0.5 / (self.values.size + 1)
        scores = scipy.special.ndtri((np.add(*self.chances(values)) / 2).clip(edge, 1 - edge))
        if self.adverse != "both":
            scores = scores.clip(max=0) if self.adverse == "low" else scores.clip(min=0)
        return scores**2

    def statistic(self, history: Floats) -> float:
        return float(self.squares(history).mean())


def _needed(size: int, widths: Sequence[float], tolerance: float, alpha: float) -> int | None:
    """For a red, the width must be shown above 1. For a green, the widest within the tolerance."""
    low, width, widest, high = map(math.log, widths)
    ways = [Undecided(width, low, high, most=0)] if width > 0 else []
    if widest < (most := math.log1p(tolerance)):
        ways.append(Undecided(widest, low, high, most=most))
    return min(filter(None, (size_needed(size, [one], alpha) for one in ways)), default=None)


def _simulated(
    law: ModelLaw, histories: Histories, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The statistic of so many histories of the model's own distribution, and of a wider one."""
    grid = law.quantiles(histories.percentiles())
    tables = law.squares(grid), law.squares(law.widened(grid, 1 + FAULT))
    found = [[table.take(at).mean(axis=1) for table in tables] for at in histories.draw(count, rng)]
    null, faulty = np.concatenate(found, axis=1)
    return null, faulty


def _width_at(law: ModelLaw, history: Floats, value: float) -> float:
    """The least factor by which the history must shrink for its statistic to fall below `value`."""

    def is_below(width: float) -> bool:
        return law.statistic(law.widened(history, 1 / width)) < value * (1 - 1e-9)

    low, high = 1 / _WIDEST, _WIDEST
    if not is_below(high):
        return math.inf
    for _ in range(24):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_below(middle) else (middle, high)
    return high


def _worst(history: Floats, law: ModelLaw, overlap: int) -> Iterator[Episode]:
    below, through = law.chances(history)
    is_low = history < law.median if law.adverse == "both" else law.adverse == "low"
    chances = np.where(is_low, through, 1 - below).round(12)
    taken: list[int] = []
    for at in np.lexsort((-np.abs(history - law.median), chances)).tolist():
        if len(taken) == _WORST or chances[at] > 0.5:
            return
        if all(abs(at - other) >= overlap for other in taken):
            taken.append(at)
            yield Episode(at, float(history[at]), period(float(chances[at])))


def _caveats(law: ModelLaw, history: Floats, high: float) -> Iterator[Caveat]:
    if high < 0.5:
        yield Caveat(
            "too_calm",
            "On its adverse side the history is less than half as wide as the model. That looks "
            "like prudence, but so does a wrong unit, sign or horizon. Check that both hold the "
            "same kind of change, and check 'overlap'.",
        )
    if not law.values[0] <= np.median(history) <= law.values[-1]:
        yield Caveat(
            "scale",
            "Most of the history lies beyond all scenarios. Check that both hold the same kind of "
            "change, in the same unit: a return of 5% is 0.05, not 5 or 1.05.",
        )
