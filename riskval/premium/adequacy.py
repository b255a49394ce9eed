"""Whether the premium charged is enough: by the estimate, and under all that it leaves open."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal

import numpy as np
import scipy

from riskval.base.arguments import Seed, as_generator, as_number
from riskval.base.caveats import Caveat, blocking, holding, merged, raise_caveats
from riskval.base.result import Judged
from riskval.base.status import Status
from riskval.base.words import counted, figure
from riskval.bootstrap.needed import Undecided, size_needed
from riskval.errors import ArgumentError
from riskval.estimators.splice import percentiles
from riskval.premium.allowances import added_by
from riskval.premium.caveats import NO_WIDTH, TREND_LEVEL, trends_in_words
from riskval.premium.experience import Experience
from riskval.premium.history import History, PastPeriod, Trend
from riskval.premium.plug_in import Options, plug_in_premium
from riskval.premium.result import Premium
from riskval.premium.tail import fitted_premium, premium_of_the_largest
from riskval.premium.trends import Tally, fit_line

# A period with less of the covered volume scatters too much to be held against the premium.
_COMPARABLE = 0.8
# Claims by period get allowances for their tail, their count and their trends, one on top of the
# other. So the tail may fail in this multiple of α, and a trend that may be chance in that one.
_TAIL_RISK, _TREND_RISK = 1.6, 4
# The largest claim stands apart if it is this many times the tenth largest.
_APART = 4
# A green must then survive so many more claims in the time observed, each twice as large.
_UNSEEN = 3


@dataclass(frozen=True)
class Adequacy(Judged):
    """The total premium `charged` against the one needed; `margin` is the first less the second.

    Attributes
    ----------
    required
        The least premium that counts as adequate; infinite if the data cannot bound it.
    warnings
        The caveats of the estimates and of the verdict.
    trended, few_largest
        The premium under the trends that the claims show, and with a tail fitted to their ten
        largest alone. Each is None where it does not apply.
    needed
        If it is inconclusive, the number of observations that should settle it, if any would.
    """

    STATUSES: ClassVar[Mapping[str, Status]] = {
        "adequate": "green",
        "inconclusive": "amber",
        "inadequate": "red",
    }

    charged: float
    margin: float
    required: float
    verdict: Literal["adequate", "inconclusive", "inadequate"]
    warnings: tuple[Caveat, ...] = field(default=(), repr=False)
    trended: Premium | None = None
    few_largest: Premium | None = None
    needed: int | None = None


def premium_adequacy(
    premium: Premium, charged: float, *, fitted: Premium | None = None, rng: Seed = 0
) -> Adequacy:
    """Whether the premium charged covers the premium needed.

    It is adequate at or above the upper end of the interval, and inadequate below the lower end.
    Each is a one-sided test at half of 1 − confidence_level. Neither is declared against the
    estimate itself, and an interval without width cannot show adequacy.

    An adequate premium must also hold under a fitted tail, under a tail of the ten largest claims
    alone, and under any trends that the claims show and that were not stated. If the largest claim
    stands apart from the others, it must survive a few more of twice that size.

    Parameters
    ----------
    premium
        What `individual_premium` or `collective_premium` gave.
    charged
        The total premium charged, net of expenses.
    fitted
        The estimate with a fitted tail. By default it is made here, with a fixed seed.
    rng
        The seed of the other two estimates.

    Returns
    -------
    Adequacy
        The `verdict`, the `margin`, and the premium `required` to count as adequate.

    Raises
    ------
    ArgumentError
        If `charged` is negative, or an estimate has no interval.

    Examples
    --------
    >>> from riskval import collective_premium
    >>> claims = np.random.default_rng(1).exponential(10, 500)
    >>> premium = collective_premium(claims, "es(99%)", observed_periods=5, n_resamples=200, rng=1)
    >>> round(premium.total), premium_adequacy(premium, charged=1100).verdict
    (1376, 'inadequate')
    """
    charged = as_number(charged, "charged", at_least=0)
    fitted = fitted or with_fitted_tail(premium)
    if premium.low is None or premium.high is None or fitted.high is None:
        raise ArgumentError("A verdict needs an interval, so n_resamples must not be 0.")
    short = charged < min(premium.low, premium.total) - premium.numerical_error
    required = max(_reach(premium), _reach(fitted, _TAIL_RISK if premium.past else 1))
    caveats = [] if short else [*_of_the_past(premium, charged)]
    if premium.high == premium.low < math.inf:
        caveats.append(NO_WIDTH)
    first, second = as_generator(rng).spawn(2)
    trended = trended_premium(premium, rng=first)
    few_largest = None
    if not short and required < math.inf:
        few_largest = premium_of_the_largest(fitted, rng=second)
    rising = trended is not None and clearly_rises(trended)
    checks: list[tuple[float, Caveat]] = []
    if trended:
        reach = _reach(trended, 1 if rising else _TREND_RISK)
        checks.append((reach, trend_caveat(trended, reach)))
    if few_largest:
        checks.append((_reach(few_largest), _largest_claims_caveat(_reach(few_largest))))
    if not short and required < math.inf:
        checks += _with_unseen_claims(premium)
    for reach, caveat in checks:
        if reach <= min(charged, required):
            continue
        # It is named where it alone stands in the way, and a clear trend wherever it does so.
        named = required <= charged or (rising and caveat.name == "trend")
        own = raise_caveats([caveat] if named and reach > charged else [])
        caveats += own
        if blocking(own) or not own:
            required = max(required, reach)
    verdict: Literal["adequate", "inconclusive", "inadequate"] = "inconclusive"
    if short or charged >= required:
        verdict = "inadequate" if short else "adequate"
    every = merged([*premium.warnings, *fitted.warnings, *raise_caveats(caveats)])
    needed = None
    if verdict == "inconclusive" and not rising:
        undecided = Undecided(premium.total, premium.low, required, most=charged)
        needed = size_needed(premium.n_observations, [undecided], _alpha(premium))
    margin = charged - premium.total
    return Adequacy(charged, margin, required, verdict, every, trended, few_largest, needed)


def with_fitted_tail(premium: Premium) -> Premium:
    """`premium` if it has a fitted tail, or else the same with one, from a fixed seed."""
    with holding():
        return premium if premium.tail == "pareto" else fitted_premium(premium, rng=0)


def trended_premium(premium: Premium, *, rng: Seed = 0) -> Premium | None:
    """The premium with a fitted tail, if the trends that the claims show go on.

    A trend in size or in number is fitted where none was stated, and where the claims clearly
    outrun the one that was.

    Parameters
    ----------
    premium
        What `individual_premium` or `collective_premium` gave.
    rng
        The seed of its interval.

    Returns
    -------
    Premium or None
        None if the claims have no periods, or no trend is left to fit.

    Raises
    ------
    ArgumentError
        If `rng` is no seed, or a lattice would be too large.

    Examples
    --------
    >>> from riskval import collective_premium
    >>> years = np.repeat(np.arange(5), 100)
    >>> claims = np.random.default_rng(1).gamma(2, 1.1**years)
    >>> premium = collective_premium(claims, "var(99%)", claim_periods=years, observed_periods=5)
    >>> round(trended_premium(premium).inflation.rate, 1)
    0.1
    """
    data = premium._experience
    if data.history is None:
        return None
    stated = premium.model == "collective" and not data.estimated
    history = _with_open_trends(data.history, count_is_stated=stated)
    if history is data.history:
        return None
    restated = Experience.of(history, data.horizon, data.count if stated else None)
    options = replace(Options.of(premium), method="plug_in", tolerance=max(premium.tolerance, 1e-3))
    with holding():
        found = plug_in_premium(replace(restated, large=data.large), options, 0, None)
        return fitted_premium(found, n_resamples=premium.n_resamples, rng=rng)


def _with_open_trends(history: History, *, count_is_stated: bool) -> History:
    def is_open(stated: object, tally: Tally | None) -> bool:
        line = fit_line(tally)
        return line is not None and (stated is None or line.p_rising < TREND_LEVEL)

    if is_open(history.inflation, history.sizes()):
        history = history.inflated("fitted")
        history = replace(history, inflation=_as_a_check(history.inflation))
    if not count_is_stated and is_open(history.growth, history.numbers()):
        history = history.grown("fitted")
        history = replace(history, growth=_as_a_check(history.growth))
    return history


def _as_a_check(trend: Trend | None) -> Trend | None:
    return trend and replace(trend, stated=False)


def check_trends(premium: Premium, *, rng: Seed = 0) -> Premium | None:
    """The rule on trends where no premium charged is judged: a clear rise raises a caveat.

    Parameters
    ----------
    premium, rng
        As in `trended_premium`.

    Returns
    -------
    Premium or None
        What `trended_premium` gives.

    Raises
    ------
    ArgumentError
        As `trended_premium` does.

    Examples
    --------
    >>> from riskval import collective_premium
    >>> check_trends(collective_premium([10, 20, 30], "mean", observed_periods=1)) is None
    True
    """
    trended = trended_premium(premium, rng=rng)
    if trended and clearly_rises(trended):
        raise_caveats([trend_caveat(trended)])
    return trended


def total_under_trends(premium: Premium, trended: Premium | None) -> float | None:
    """The total under the trends of `trended`, by the method of `premium`.

    Parameters
    ----------
    premium
        The headline estimate.
    trended
        What `trended_premium` gave for it.

    Returns
    -------
    float or None
        None if there is no trend to fit.

    Raises
    ------
    ArgumentError
        If a lattice would be too large.

    Examples
    --------
    >>> from riskval import collective_premium
    >>> premium = collective_premium([10, 20, 30], "mean", observed_periods=1)
    >>> total_under_trends(premium, trended_premium(premium)) is None
    True
    """
    if trended is None:
        return None
    if premium.tail == "pareto":
        return trended.total
    return plug_in_premium(trended._experience, Options.of(premium), 0, None).total


def _alpha(premium: Premium) -> float:
    return (1 - premium.confidence_level) / 2


def _reach(premium: Premium, risk: float = 1) -> float:
    """The upper end of a fitted premium at this multiple of its α."""
    high = premium.high or 0
    if risk > 1 and premium.fit and premium.replicates.size:
        high = percentiles(premium.replicates, max(1 - 2 * risk * _alpha(premium), 0))[1]
    return max(high, premium.total)


def _with_unseen_claims(premium: Premium) -> list[tuple[float, Caveat]]:
    """A claim that stands apart may be the only one seen of a kind that sets the premium."""
    data = premium._experience
    largest = np.repeat(data.sizes[-10:], data.times[-10:].clip(max=10))[-10:]
    if data.large or largest.size < 10 or not 0 < _APART * largest[0] < largest[-1]:
        return []
    amount = min(2 * largest[-1], premium.claim_limit or math.inf)
    reach = _reach(premium) + added_by(data, premium, _UNSEEN * data.count.mean / data.n, amount)
    message = (
        f"The largest claim, {figure(largest[-1])}, is {largest[-1] / largest[0]:.0f} times the "
        f"tenth largest. With a few more of twice that size, the total premium needed "
        f"{_may_reach(reach)}. State how large and how frequent such claims are under "
        "'large_claims', or state a 'claim_limit'."
    )
    return [(reach, Caveat("large_claims", message))]


def clearly_rises(premium: Premium) -> bool:
    """Whether a trend that was fitted as a check is a rise that chance does not explain."""
    trends = [trend for trend in (premium.inflation, premium.growth) if trend and not trend.stated]
    return any(trend.p_rising is not None and trend.p_rising < TREND_LEVEL for trend in trends)


def trend_caveat(trended: Premium, reach: float | None = None) -> Caveat:
    return Caveat(
        "trend",
        f"{trends_in_words(trended.inflation, trended.growth)} If that goes on, the total premium "
        f"needed {_may_reach(reach or _reach(trended))}. State what you expect under 'inflation' "
        "and 'growth', or set them to 'fitted'.",
    )


def _largest_claims_caveat(reach: float) -> Caveat:
    return Caveat(
        "largest_claims",
        "With a tail fitted to the ten largest claims alone, the total premium needed "
        f"{_may_reach(reach)}. State a 'claim_limit' if there is one.",
    )


def _may_reach(reach: float) -> str:
    if reach == math.inf:
        return "may be of any size"
    return f"may reach {figure(float(f'{reach:.3g}'))}"


def _of_the_past(premium: Premium, charged: float) -> Iterator[Caveat]:
    """A check without a model: the past should seldom have cost more than is charged."""
    totals = _totals(premium.past, premium._experience.horizon)
    above, rarity = int(np.sum(totals > charged)), float(premium.measure.tail_probability)
    if above and rarity < 1 and scipy.special.bdtrc(above - 1, totals.size, rarity) < 0.05:
        yield Caveat(
            "past_periods",
            f"The premium charged is to cover the {premium.measure.label}, but "
            f"{counted(above, 'past period')} cost more. Raise it, or state what has changed "
            "since.",
        )


def _totals(past: Sequence[PastPeriod], horizon: float) -> np.ndarray:
    """The restated totals of stretches as long as the cover, counted back from the latest."""
    if horizon % 1:
        return np.empty(0)
    length = int(horizon)
    rows = np.array([(one.restated, one.volume) for one in past[len(past) % length :]])
    totals, volumes = rows.reshape(-1, length, 2).sum(axis=1).T
    return totals[volumes >= _COMPARABLE * length]
