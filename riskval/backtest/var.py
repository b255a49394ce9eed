"""The backtest of value at risk."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.backtest import clustering, counts
from riskval.backtest.dynamic import dynamic_quantile
from riskval.backtest.outcome import (
    Outcome,
    Zone,
    as_forecast,
    as_level,
    as_understatement,
    check_same_index,
    run_tests,
    tail_of,
)
from riskval.backtest.simulation import N_SIMULATIONS, Simulation
from riskval.base.arguments import Floats, Seed, as_alpha, as_sample
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.result import Result
from riskval.base.words import counted

_UNIT_FACTOR = 20
_TOO_FEW = 0.001


@dataclass(frozen=True)
class VaRBacktest(Result):
    """The result of `backtest_var`.

    Attributes
    ----------
    exceedances, expected
        The number of losses above their VaR, and its mean under a sound model.
    zone, yellow_from, red_from
        The Basel traffic light, and the counts at which its zones start.
    zone_false_alarm
        The chance that a sound model's light is not green.
    tests
        An `Outcome` under each test's name.
    power, zone_power
        The chance that the binomial test rejects, and that the light is not green, if losses are
        normal and 1 + `understatement` times as large as forecast. Exceedances then come at
        `understated_rate`.
    periods_needed
        The shortest history on which the binomial test would have a power of 80%.
    hits
        Whether each period was an exceedance.
    """

    level: float
    n_periods: int
    exceedances: int
    expected: float
    zone: Zone
    yellow_from: int
    red_from: int
    zone_false_alarm: float
    tests: dict[str, Outcome]
    alpha: float
    understatement: float
    understated_rate: float
    power: float
    zone_power: float
    periods_needed: int | None
    warnings: tuple[Caveat, ...]
    hits: NDArray[np.bool_] = field(repr=False, compare=False)


def backtest_var(
    losses: ArrayLike,
    var: ArrayLike,
    *,
    level: float,
    alpha: float = 0.05,
    understatement: float = 0.25,
    tests: Iterable[str] | None = None,
    n_simulations: int = N_SIMULATIONS,
    rng: Seed = None,
) -> VaRBacktest:
    """Test whether losses exceeded their value at risk as often, and as randomly, as promised.

    An exceedance is a loss above its VaR. Under the null, exceedances are independent and have
    the probability 1 − `level`, so periods must not overlap.

    Parameters
    ----------
    losses, var
        In order of time, with a loss positive. ``var[t]`` is the forecast of ``losses[t]`` made
        before that period; one number stands for all periods.
    level
        The level of the VaR, such as 0.99.
    alpha
        The significance level, for each test's status and for the power.
    understatement
        The power is stated against losses that are larger than forecast by this share.
    tests
        Some of pof, binomial, tuff, independence, conditional_coverage, duration and
        dynamic_quantile; by default all. The binomial test is one-sided, against too many
        exceedances. The last two have simulated p-values, and the others exact ones.
    n_simulations, rng
        For the simulated p-values. The default is a fixed seed. Null distributions are cached, so
        repeated calls are fast unless `rng` is a generator.

    Returns
    -------
    VaRBacktest
        The `exceedances`, the traffic light's `zone`, each of the `tests`, and the `power`.

    Raises
    ------
    ArgumentError
        If an argument is invalid, or the series differ in length or in their pandas index.

    Warns
    -----
    RiskvalWarning
        If the VaR's level, sign or unit looks mistaken, or exceedances are far too few.

    References
    ----------
    Kupiec (1995), Christoffersen (1998), Christoffersen and Pelletier (2004), Engle and Manganelli
    (2004), and the Basel Committee's framework for backtesting (1996).

    Examples
    --------
    >>> result = backtest_var([2.0] * 3 + [0.0] * 247, 1.0, level=0.99)
    >>> result.exceedances, result.zone, round(result.tests["pof"].statistic, 5)
    (3, 'green', 0.09494)
    """
    sample = as_sample(losses, "losses")
    forecast = as_forecast(var, "var", sample)
    check_same_index(losses=losses, var=var)
    level, alpha = as_level(level), as_alpha(alpha)
    understatement = as_understatement(understatement)
    simulation = Simulation.of(rng, n_simulations)

    hits = sample > forecast
    days, n, rate = np.flatnonzero(hits), sample.size, tail_of(level)
    count = days.size
    available = {
        "pof": lambda: counts.proportion_of_failures(count, n, rate),
        "binomial": lambda: counts.binomial(count, n, rate),
        "tuff": lambda: counts.time_until_first_failure(days, n, rate),
        "independence": lambda: clustering.independence(days, n),
        "conditional_coverage": lambda: clustering.conditional_coverage(days, n, rate),
        "duration": lambda: clustering.duration(days, n, simulation),
        "dynamic_quantile": lambda: dynamic_quantile(days, forecast, rate, simulation),
    }
    yellow, red = counts.zone_starts(n, rate)
    true_rate = float(counts.understated_rate(rate, understatement))
    return VaRBacktest(
        level=level,
        n_periods=n,
        exceedances=count,
        expected=n * rate,
        zone="red" if count >= red else "yellow" if count >= yellow else "green",
        yellow_from=yellow,
        red_from=red,
        zone_false_alarm=float(counts.at_least(yellow, n, rate)),
        tests=run_tests(available, tests, alpha),
        alpha=alpha,
        understatement=understatement,
        understated_rate=true_rate,
        power=float(counts.at_least(counts.critical_count(n, rate, alpha), n, true_rate)),
        zone_power=float(counts.at_least(yellow, n, true_rate)),
        periods_needed=counts.periods_needed(rate, true_rate, alpha),
        warnings=raise_caveats(doubts_about_var(sample, forecast, level)),
        hits=hits,
    )


def doubts_about_var(losses: Floats, var: Floats, level: float) -> list[Caveat]:
    """A caveat if the level, the sign or the unit of the VaR looks mistaken."""
    if level < 0.5:
        return [
            Caveat(
                "level",
                f"The level is {level:g}, so most losses are expected to exceed the VaR. The level "
                f"is the confidence level; {tail_of(level):g} may be meant.",
            )
        ]
    share = float(np.mean(losses > var))
    if np.mean(var < 0) > 0.5 and share > max(0.5, float(np.mean(losses > -var))):
        return [
            Caveat(
                "values",
                f"The VaR is mostly negative, and is exceeded in {share:.0%} of periods. It seems "
                "to have the opposite sign, as a quantile of profit and loss has; if so, the "
                "results are wrong. Give it as a loss.",
            )
        ]
    gains = np.count_nonzero(losses < 0)
    if gains >= 20 and gains > 0.95 * np.count_nonzero(losses) and np.median(var) > 0:
        return [
            Caveat(
                "values",
                "Nearly every loss is negative, while the VaR is positive. The losses may have the "
                "opposite sign; if so, the results are wrong. Give a loss as a positive figure.",
            )
        ]
    sizes, typical = np.abs(losses), float(np.median(np.abs(var)))
    too_large = 0 < _UNIT_FACTOR * sizes.max() < typical
    too_small = 0 < _UNIT_FACTOR * typical < sizes.mean() and share > 0.25
    if losses.size >= 10 and (too_large or too_small):
        return [
            Caveat(
                "scale",
                f"The VaR is over {_UNIT_FACTOR} times as {'large' if too_large else 'small'} as "
                "the losses. They may be in different units; if so, the results are wrong. Give "
                "both in one unit.",
            )
        ]
    return _too_few(losses, var, level)


def _too_few(losses: Floats, var: Floats, level: float) -> list[Caveat]:
    """A wrong horizon, level, unit or sign looks just like prudence."""
    from scipy.special import bdtr

    n, rate, count = losses.size, tail_of(level), int(np.count_nonzero(losses > var))
    # A loss that equals its VaR, as under a cap, may stand for one beyond it.
    chance = float(bdtr(np.count_nonzero(losses >= var), n, rate))
    if chance < _TOO_FEW:
        seen = (
            f"The VaR was exceeded {counted(count, 'time')}, against {n * rate:,.3g} expected. A "
            f"sound model has so few with a chance of {_chance(chance)}."
        )
    elif n * rate >= 2 and np.unique(losses).size > 2 and np.all(2 * losses.clip(0) < var):
        seen = f"In {counted(n, 'period')}, no loss reached even half of its VaR."
    else:
        return []
    advice = (
        "The VaR may be for another horizon, level or unit, or the losses have another sign. Check "
        "those; if the model is just prudent, confirm that."
    )
    return [Caveat("too_few_exceedances", f"{seen} {advice}")]


def _chance(chance: float) -> str:
    return "under 0.001%" if chance < 1e-5 else f"{100 * chance:.1g}%"
