"""Does the model agree with the experts on how rare some losses are?"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import as_alpha, as_number
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.multiple_testing import holm
from riskval.base.result import Rated, Result
from riskval.base.status import Status, gravest
from riskval.bootstrap.needed import Undecided, size_needed
from riskval.bootstrap.sample import Sample, design
from riskval.errors import ArgumentError, did_you_mean
from riskval.validation.shared import Chance, OnScenarios, period, refuse_lopsided

Verdict = Literal["agrees", "rarer", "commoner", "unclear", "not_rated"]
_STATUS: dict[str, Status] = {"agrees": "green", "rarer": "red", "not_rated": "not_evaluated"}


@dataclass(frozen=True)
class StressedLoss(Result):
    """One loss with the model's return period, its interval, and the range that experts `expected`.

    Beyond the worst scenario, the period and `high` are infinite. `p_rarer` is the adjusted p-value
    for a period above that range.
    """

    name: str
    loss: float
    return_period: float
    low: float
    high: float
    expected: tuple[float, float] | None
    p_rarer: float | None
    verdict: Verdict
    status: Status


@dataclass(frozen=True)
class Stress(Rated, OnScenarios):
    """The outcome of `stress_test`. Intervals have the confidence 1 − 2α.

    For an amber, `needed` is the number of scenarios that should settle the unclear stresses.
    """

    tests: tuple[StressedLoss, ...]
    status: Status
    n_scenarios: int
    alpha: float
    warnings: tuple[Caveat, ...]
    needed: int | None = None


def stress_test(
    losses: ArrayLike,
    stresses: Mapping[str, float],
    *,
    expected: Mapping[str, tuple[float, float]] | None = None,
    alpha: float = 0.05,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
) -> Stress:
    """Find the modelled return period of each stress, and set it against the experts' range.

    The period is one over the chance of a loss at least as large, with the exact binomial interval.

    Parameters
    ----------
    losses
        The model's annual losses.
    stresses
        The loss of each stress, by its name.
    expected
        By name, the shortest and the longest return period that the experts hold plausible.
    alpha
        The accepted probability of any wrong red, by Holm's adjustment.
    weights, groups
        As in `estimate`.

    Returns
    -------
    Stress
        Its `tests` have the `return_period`, `low`, `high` and `status`. That is red if the model
        is shown to make the loss rarer, green if the interval lies within the range, and else
        amber.

    Raises
    ------
    ArgumentError
        If there is no stress, or a range is not one or names none.

    Examples
    --------
    >>> losses = np.random.default_rng(1).normal(0, 100, 20_000)
    >>> stress_test(losses, {"Crash": 300}, expected={"Crash": (50, 100)}).tests[0].verdict
    'rarer'
    """
    sample, alpha = refuse_lopsided(Sample.of(losses, weights, groups)), as_alpha(alpha)
    if not stresses:
        raise ArgumentError("A stress test needs at least one stress.")
    ranges = {name: _range(name, ends) for name, ends in (expected or {}).items()}
    for name in ranges.keys() - stresses.keys():
        raise ArgumentError(f"No stress is called '{name}'.{did_you_mean(name, stresses)}")
    amounts = {name: as_number(loss, f"The loss of '{name}'") for name, loss in stresses.items()}
    chances = {name: Chance.of(sample, sample.losses >= loss) for name, loss in amounts.items()}
    p_values = [chances[name].p_below(1 / longest) for name, (_, longest) in ranges.items()]
    adjusted = dict(zip(ranges, holm(p_values), strict=True))
    heaviest = max(chances.values(), key=lambda one: one.unseen / (one.value or math.inf))
    tests, caveats = [], heaviest.caveats()
    for name, chance in chances.items():
        high, low = map(period, chance.interval(alpha))
        ends, p_value = ranges.get(name), adjusted.get(name)
        verdict = _verdict(low, high, ends, (p_value or 0) <= alpha)
        figures = amounts[name], period(chance.value), low, high
        tests.append(
            StressedLoss(name, *figures, ends, p_value, verdict, _STATUS.get(verdict, "amber"))
        )
        if not chance.value:
            caveats.append(
                Caveat(
                    "unreached",
                    f"No scenario reaches “{name}”, so its return period has only a lower bound.",
                    blocks_green=False,
                )
            )
        elif chance.value > 0.5:
            caveats.append(
                Caveat(
                    "loss_sign",
                    f"Most scenarios are worse than “{name}”. Check its sign and unit: a loss is "
                    "positive.",
                    blocks_green=ends is not None,
                )
            )
    status = gravest(test.status for test in tests)
    # Chances, unlike return periods, have intervals that narrow evenly.
    unclear = [
        Undecided(*(1 / years for years in (one.return_period, one.high, one.low, *ends[::-1])))
        for one in tests
        if one.verdict == "unclear" and (ends := one.expected)
    ]
    needed = size_needed(sample.size, unclear, alpha, len(ranges)) if status == "amber" else None
    return Stress(
        tuple(tests), status, sample.size, alpha, raise_caveats(caveats), needed, **design([sample])
    )


def _range(name: str, ends: tuple[float, float]) -> tuple[float, float]:
    found = [as_number(end, f"A return period of '{name}'", at_least=1) for end in np.ravel(ends)]
    if len(found) != 2 or found[0] >= found[1]:
        raise ArgumentError(f"'{name}' needs a shorter return period, and then a longer one.")
    return found[0], found[1]


def _verdict(low: float, high: float, ends: tuple[float, float] | None, rarer: bool) -> Verdict:
    if ends is None:
        return "not_rated"
    if rarer:
        return "rarer"
    if ends[0] <= low and high <= ends[1]:
        return "agrees"
    return "commoner" if high < ends[0] else "unclear"
