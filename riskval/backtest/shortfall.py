"""The backtest of expected shortfall, from forecasts of VaR and expected shortfall at one level."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.backtest.counts import understated_rate
from riskval.backtest.forecasts import as_scenarios
from riskval.backtest.outcome import (
    Outcome,
    as_forecast,
    as_level,
    as_understatement,
    check_same_index,
    normal_tail,
    not_evaluated,
    run_tests,
    tail_of,
    too_few,
)
from riskval.backtest.simulation import (
    LARGEST_HISTORY,
    N_SIMULATIONS,
    Simulation,
    exceedance_histories,
    simulated,
)
from riskval.backtest.tails import (
    ScenarioTail,
    StudentTail,
    Tail,
    depths,
    matching_df,
    student_forecast,
)
from riskval.backtest.var import doubts_about_var
from riskval.base.arguments import Floats, Seed, as_alpha, as_number, as_sample
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.result import Result
from riskval.errors import ArgumentError

_FEWEST_RESIDUALS = 5
_NOT_POSITIVE = "The test needs an expected shortfall above zero in every period."


@dataclass(frozen=True)
class ESBacktest(Result):
    """The result of `backtest_es`.

    Attributes
    ----------
    mean_loss, mean_es
        The mean loss and the mean forecast over the periods with an exceedance, if any.
    tests
        An `Outcome` under each test's name.
    z2_critical
        The value of Z₂ below which that test rejects.
    tail_df
        The degrees of freedom of the Student t tail that the null distributions assume; infinite
        for a normal tail, and None where scenarios give the tail.
    power
        The chance that Z₂ rejects if losses are normal and 1 + `understatement` times as large as
        forecast.
    """

    level: float
    n_periods: int
    exceedances: int
    mean_loss: float | None
    mean_es: float | None
    tests: dict[str, Outcome]
    z2_critical: float | None
    tail_df: float | None
    alpha: float
    understatement: float
    power: float | None
    warnings: tuple[Caveat, ...]


def backtest_es(
    losses: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    *,
    level: float,
    scenarios: Iterable[ArrayLike] | None = None,
    tail_df: float | None = None,
    alpha: float = 0.05,
    understatement: float = 0.25,
    tests: Iterable[str] | None = None,
    n_simulations: int = N_SIMULATIONS,
    rng: Seed = None,
) -> ESBacktest:
    """Test whether the losses beyond VaR were larger than expected shortfall forecast.

    With x exceedances in n periods and p = 1 − `level`, the sums running over the exceedances:

    - ``z1`` is 1 − Σ(L/ES)/x, which tests their size alone;
    - ``z2`` is 1 − Σ(L/ES)/(np), which tests their size and number together;
    - ``mcneil_frey`` is the t statistic of the residuals (L − ES)/(ES − VaR), bootstrapped.

    All are one-sided. Z₁ and Z₂ are negative, and t is positive, when risk is understated.

    Parameters
    ----------
    losses, var, es, level
        As in `backtest_var`. Both forecasts are at `level`.
    scenarios
        A row of simulated losses for each period, from which the null distributions of Z₁ and Z₂
        are drawn.
    tail_df
        Without scenarios, they are drawn from a Student t tail fitted to each period's VaR and
        expected shortfall, with these degrees of freedom; ``math.inf`` is normal. By default, the t
        distribution that has the forecasts' median ratio of expected shortfall to VaR.
    tests
        Some of the three; by default all.
    alpha, understatement, n_simulations, rng
        As in `backtest_var`.

    Returns
    -------
    ESBacktest
        Each of the `tests`, the `mean_loss` and `mean_es` of the exceedances, and the `power`.

    Raises
    ------
    ArgumentError
        If both `scenarios` and `tail_df` are given, and as `backtest_var` does.

    References
    ----------
    Acerbi and Székely (2014). McNeil and Frey (2000).

    Examples
    --------
    >>> result = backtest_es([4.0] * 10 + [0.0] * 240, 1.96, 2.34, level=0.975)
    >>> round(result.tests["z2"].statistic, 2), result.tests["z2"].status
    (-1.74, 'rejected')
    """
    sample = as_sample(losses, "losses")
    quantile, shortfall = as_forecast(var, "var", sample), as_forecast(es, "es", sample)
    check_same_index(losses=losses, var=var, es=es)
    level, alpha = as_level(level), as_alpha(alpha)
    understatement = as_understatement(understatement)
    simulation = Simulation.of(rng, n_simulations)
    n, rate, days = sample.size, tail_of(level), np.flatnonzero(sample > quantile)

    tail: Tail
    if scenarios is None:
        tail_df = matching_df(quantile, shortfall, rate) if tail_df is None else _as_df(tail_df)
        tail = StudentTail(quantile, shortfall, rate, tail_df)
    elif tail_df is None:
        tail = ScenarioTail(as_scenarios(scenarios, n), rate)
    else:
        raise ArgumentError("Give scenarios or tail_df, not both.")

    positive = bool(shortfall.min() > 0)
    null = critical = power = None
    if positive and n * rate <= LARGEST_HISTORY:
        null = _z2_law(tail, shortfall, rate, simulation)
        # The p-value is at most alpha while fewer than this many draws lie at or below Z₂.
        if allowed := math.floor(alpha * (null.size + 1) + 1e-9):
            critical = float(np.partition(null, allowed - 1)[allowed - 1])
        power = _z2_power(n, rate, alpha, understatement, simulation)
    ratios = sample[days] / shortfall[days] if positive else np.empty(0)
    undefined = not_evaluated(_NOT_POSITIVE)
    available = {
        "z1": lambda: _z1(ratios, days, tail, shortfall, simulation) if positive else undefined,
        "z2": lambda: _z2(ratios, n, rate, null) if positive else undefined,
        "mcneil_frey": lambda: _mcneil_frey(
            sample[days], quantile[days], shortfall[days], simulation
        ),
    }
    doubts = doubts_about_var(sample, quantile, level) or _doubts(quantile, shortfall)
    return ESBacktest(
        level=level,
        n_periods=n,
        exceedances=days.size,
        mean_loss=float(sample[days].mean()) if days.size else None,
        mean_es=float(shortfall[days].mean()) if days.size else None,
        tests=run_tests(available, tests, alpha),
        z2_critical=critical,
        tail_df=tail_df,
        alpha=alpha,
        understatement=understatement,
        power=power,
        warnings=raise_caveats(doubts),
    )


def below_var(var: Floats, es: Floats) -> NDArray[np.intp]:
    """The periods in which expected shortfall is below VaR by more than rounding."""
    return np.flatnonzero(es < var - 1e-9 * np.abs(var))


def _doubts(var: Floats, es: Floats) -> list[Caveat]:
    if not (count := below_var(var, es).size):
        return []
    return [
        Caveat(
            "es_below_var",
            f"Expected shortfall is below VaR in {count:,} of {var.size:,} periods, which no "
            "distribution allows at one level. The forecasts may be swapped, at different levels, "
            "or smoothed too much. Check both columns.",
            blocks_green=count > var.size / 20,
        )
    ]


def _as_df(df: float) -> float:
    return df if df == math.inf else as_number(df, "tail_df", above=1)


def _t_statistic(values: Floats) -> Floats:
    """The mean over its standard error along the last axis; infinite where all values agree."""
    mean, error = values.mean(axis=-1), values.std(axis=-1, ddof=1) / math.sqrt(values.shape[-1])
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(mean == 0, 0.0, mean / error)


def _normal_p(terms: Floats) -> float | None:
    """The large-sample p-value against a positive mean of `terms`."""
    return normal_tail(float(_t_statistic(terms))) if terms.size > 1 and np.ptp(terms) else None


def _z1(
    ratios: Floats, days: NDArray[np.intp], tail: Tail, es: Floats, simulation: Simulation
) -> Outcome:
    if not days.size:
        return too_few(1, "exceedance")
    null = None
    if days.size <= LARGEST_HISTORY:
        rows = simulation.count_for(days.size)
        drawn = tail.losses(np.tile(days, rows), simulation).reshape(rows, -1)
        null = 1 - (drawn / es[days]).mean(axis=1)
    return simulated(1 - float(ratios.mean()), null, _normal_p(ratios - 1), sign=-1)


def _z2(ratios: Floats, n: int, rate: float, null: Floats | None) -> Outcome:
    terms = np.append(ratios / rate, np.zeros(n - ratios.size)) - 1
    return simulated(0.0 - float(terms.mean()), null, _normal_p(terms), sign=-1)


def _z2_law(tail: Tail, es: Floats, rate: float, simulation: Simulation) -> Floats:
    hits = exceedance_histories(es.size, rate, simulation)
    return _z2_of(
        tail.losses(hits.indices, simulation) / es[hits.indices], hits.indptr, es.size * rate
    )


def _z2_of(ratios: Floats, starts: NDArray, expected: float) -> Floats:
    """Z₂ of many histories, whose ratios L/ES stand end to end."""
    rows = np.repeat(np.arange(starts.size - 1), np.diff(starts))
    return 1 - np.bincount(rows, ratios, starts.size - 1) / expected


@lru_cache(maxsize=256)
def _z2_power(
    n: int, rate: float, alpha: float, understatement: float, simulation: Simulation
) -> float:
    from scipy.special import ndtri

    _, es = student_forecast(rate, math.inf)
    laws = []
    for excess in (0.0, understatement):
        true_rate = float(understated_rate(rate, excess))
        # Where a history has this many exceedances, a few histories settle the power.
        many = n * true_rate > LARGEST_HISTORY and excess
        rows = 50 if many else simulation.count_for(n * true_rate)
        counts = simulation.generator("power").binomial(n, true_rate, rows)
        losses = -(1 + excess) * ndtri(true_rate * depths(int(counts.sum()), simulation))
        laws.append(_z2_of(losses / es, np.append(0, np.cumsum(counts)), n * rate))
    null, true = np.sort(laws[0]), laws[1]
    return float(np.mean((1 + np.searchsorted(null, true, "right")) / (1 + null.size) <= alpha))


def _mcneil_frey(losses: Floats, var: Floats, es: Floats, simulation: Simulation) -> Outcome:
    count = losses.size
    if count < _FEWEST_RESIDUALS:
        return too_few(_FEWEST_RESIDUALS, "exceedance")
    if np.any(es - var <= 1e-12 * np.abs(var)):
        return not_evaluated(
            "The test needs an expected shortfall above the VaR at every exceedance."
        )
    residuals = (losses - es) / (es - var)
    if np.ptp(residuals) <= 1e-12 * np.abs(residuals).max():
        return not_evaluated("All exceedances have the same residual.")
    statistic, centred = float(_t_statistic(residuals)), residuals - residuals.mean()
    null = None
    if count <= LARGEST_HISTORY:
        null = simulation.law(
            "residuals",
            count,
            lambda rng, rows: _t_statistic(centred[rng.integers(count, size=(rows, count))]),
        )
    return simulated(statistic, null, normal_tail(statistic))
