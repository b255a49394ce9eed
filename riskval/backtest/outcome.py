"""What every backtest shares: the outcome of one test, and the checks of common arguments."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import Floats, as_choice, as_number, as_probability, as_sample, exact
from riskval.base.result import Result
from riskval.base.words import counted
from riskval.errors import ArgumentError

Zone: TypeAlias = Literal["green", "yellow", "red"]
# The Basel Committee's bounds on the probability of a result no worse than the one seen.
YELLOW, RED = 0.95, 0.9999


@dataclass(frozen=True)
class Outcome(Result):
    """One statistical test.

    Attributes
    ----------
    statistic
        As its source defines it.
    p_value
        From the null distribution at this number of periods; `method` says how it was found.
    p_asymptotic
        From the large-sample distribution, which is what most other software reports.
    n_simulations
        The number of draws behind a simulated p-value.
    status, reason
        Rejected means ``p_value <= alpha``. A test that was not evaluated has no figures, and
        `reason` says why.
    """

    statistic: float | None
    p_value: float | None
    p_asymptotic: float | None
    method: Literal["exact", "simulated", "asymptotic"] | None = "exact"
    n_simulations: int | None = None
    status: Literal["passed", "rejected", "not_evaluated"] = "passed"
    reason: str | None = None


def not_evaluated(reason: str) -> Outcome:
    return Outcome(None, None, None, None, status="not_evaluated", reason=reason)


def too_few(needed: int, noun: str) -> Outcome:
    return not_evaluated(f"The test needs at least {counted(needed, noun)}.")


def run_tests(
    available: Mapping[str, Callable[[], Outcome]], wanted: Iterable[str] | None, alpha: float
) -> dict[str, Outcome]:
    """Run the `wanted` tests, or all, and judge each at `alpha`."""
    if wanted is None:
        wanted = available
    elif isinstance(wanted, str) or not isinstance(wanted, Iterable):
        wanted = [wanted]
    names = [as_choice(name, "tests", available) for name in wanted]
    return {name: judged(available[name](), alpha) for name in names}


def judged(outcome: Outcome, alpha: float) -> Outcome:
    rejected = outcome.p_value is not None and outcome.p_value <= alpha
    return replace(outcome, status="rejected") if rejected else outcome


def zone_of(no_worse: float, *, clean: bool) -> Zone:
    """The zone of a result that a sound model does not exceed with probability `no_worse`.

    A `clean` record is green, although ten clean years at 99.5% have a probability above 95%.
    """
    return "green" if clean or no_worse < YELLOW else "yellow" if no_worse < RED else "red"


def chi_squared(statistic: float, df: float) -> float:
    """The upper tail of the χ² distribution."""
    from scipy.special import chdtrc

    return float(chdtrc(df, max(statistic, 0.0)))


def normal_tail(z: float) -> float:
    from scipy.special import ndtr

    return float(ndtr(-z))


def tail_of(level: float) -> float:
    """1 − level, without the rounding of the subtraction."""
    return float(1 - exact(level))


def as_level(level: object) -> float:
    return as_number(as_probability(level, "level"), "level", at_least=1e-9, at_most=1 - 1e-9)


def as_understatement(understatement: object) -> float:
    return as_number(understatement, "understatement", above=0, at_most=100)


def as_forecast(values: ArrayLike, name: str, losses: Floats) -> Floats:
    """One forecast per loss; a single number stands for every period."""
    single = np.isscalar(values) or getattr(values, "ndim", None) == 0
    forecast = as_sample(np.full(losses.size, values) if single else values, name)
    if forecast.size != losses.size:
        raise ArgumentError(
            f"There are {losses.size:,} losses but {forecast.size:,} values of {name}; each "
            "period needs one of each."
        )
    return forecast


def check_same_index(**series: object) -> None:
    """Refuse pandas series of one length with different labels, since values pair by position."""
    indexes = [(n, i) for n, s in series.items() if hasattr(i := getattr(s, "index", 0), "equals")]
    for name, index in indexes[1:]:
        first, labels = indexes[0]
        counted = "RangeIndex" in (type(index).__name__, type(labels).__name__)
        if not counted and not index.equals(labels):  # type: ignore[union-attr]
            raise ArgumentError(
                f"{first} and {name} have different indexes. Align them, or pass arrays to pair "
                "them by position."
            )


def as_pit(values: ArrayLike) -> Floats:
    pit = as_sample(values, "pit")
    if pit.min() < 0 or pit.max() > 1:
        at = int(np.argmax((pit < 0) | (pit > 1)))
        raise ArgumentError(
            f"pit must hold probabilities from 0 to 1, but has {pit[at]:g} at position {at}."
        )
    return pit
