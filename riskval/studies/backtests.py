"""The size and power of every backtest.

Losses follow a GARCH model. A sound forecast knows each day's volatility and the distribution of
the shock. Each other forecast has one fault, and each test meets the fault that it was designed to
find.
"""

import math
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
from scipy.special import bdtr, ndtr, ndtri, stdtr, stdtrit

from riskval.backtest import (
    Outcome,
    backtest_es,
    backtest_pit,
    backtest_spectral,
    backtest_var,
    compare_scores,
    fissler_ziegel_loss,
    quantile_loss,
    rolling_forecasts,
)
from riskval.base.arguments import Floats
from riskval.measures import ExpectedShortfall, ExponentialSpectrum
from riskval.studies import laws
from riskval.studies.comparison import Comparison, Known, Rule, compare, rate
from riskval.studies.design import (
    Exhibit,
    Experiment,
    Setting,
    Study,
    Trials,
    by_setting,
    p_value_curve,
)

_ALPHA, _VAR_LEVEL, _LEVEL, _UNDERSTATEMENT, _FREEDOM = 0.05, 0.99, 0.975, 0.25, 5
_DAYS, _WINDOW = (250, 1000), 250
_SHORTFALL, _SPECTRUM = ExpectedShortfall(_LEVEL), ExponentialSpectrum(20)
_SOUND, _HEAVY = "sound", "sound, heavy tails"
_LOW, _FLAT = "losses 25% larger", "volatility ignored"
_NOT_EVALUATED = 2.0
# A simulated null distribution has a fixed seed, and so a standard error that no number of trials
# removes.
_NULL_ERROR = 0.003
# By test: its name, the fault that it should find, and how its size stands to α. A statistic with
# few possible values, or one that is often undefined, cannot use all of α.
TESTS: dict[str, tuple[str, str, Rule]] = {
    "pof": ("Proportion of failures", _LOW, "at_most"),
    "binomial": ("Binomial", _LOW, "at_most"),
    "tuff": ("Time until first failure", _LOW, "at_most"),
    "independence": ("Independence", _FLAT, "at_most"),
    "conditional_coverage": ("Conditional coverage", _FLAT, "at_most"),
    "duration": ("Duration", _FLAT, "at_most"),
    "dynamic_quantile": ("Dynamic quantile", _FLAT, "at_most"),
    "z1": ("Acerbi–Székely Z1", _LOW, "equal"),
    "z2": ("Acerbi–Székely Z2", _LOW, "equal"),
    "mcneil_frey": ("McNeil–Frey", _LOW, "at_most"),
    "du_escanciano": ("Du–Escanciano", _LOW, "equal"),
    "du_escanciano_conditional": ("Du–Escanciano, lags", _FLAT, "equal"),
    "multinomial": ("Multinomial", _LOW, "at_most"),
    "berkowitz": ("Berkowitz", _LOW, "equal"),
    "kolmogorov_smirnov": ("Kolmogorov–Smirnov", _LOW, "equal"),
    "shortfall": ("Spectral, shortfall", _LOW, "equal"),
    "spectrum": ("Spectral, exponential", _LOW, "equal"),
    "smoothed": ("Spectral, smoothed", _LOW, "equal"),
    "quantile_loss": ("Quantile score", _LOW, "at_most"),
    "fissler_ziegel": ("Fissler–Ziegel score", _LOW, "at_most"),
}
# The tests for which a report states a power. The first is the traffic light.
_STATED = ("zone", "binomial", "z2", "multinomial", "spectrum")
_COLUMNS = [*TESTS, "zone", *(f"stated {name}" for name in _STATED)]

_BLIND = Known(
    "Over 250 days at 99%, the independence test has next to no power",
    "It sees only exceedances on consecutive days, and a year holds two or three exceedances in "
    "all. It then rejects faulty forecasts about as rarely as sound ones.",
    0.005,
    _ALPHA,
    limitation=True,
)


@cache
def _shock(level: float, heavy: bool) -> tuple[float, float]:
    """The value at risk and the expected shortfall of a shock."""
    if not heavy:
        var = ndtri(level)
        return var, math.exp(-(var**2) / 2) / math.sqrt(2 * math.pi) / (1 - level)
    v, var = _FREEDOM, stdtrit(_FREEDOM, level)
    peak = math.gamma((v + 1) / 2) / math.gamma(v / 2) / math.sqrt(v * math.pi)
    return var, peak * (1 + var**2 / v) ** ((1 - v) / 2) * v / (v - 1) / (1 - level)


def _history(world: str, n: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """The losses, their true scale, and the scale that was forecast."""
    losses, volatility = laws.garch(n, rng)
    if world == _HEAVY:
        return volatility * rng.standard_t(_FREEDOM, n), volatility, volatility
    if world == _FLAT:
        return losses, volatility, np.full(n, math.sqrt(np.mean(volatility**2)))
    return losses, volatility, volatility / (1 + _UNDERSTATEMENT * (world == _LOW))


def _trial(world: str, n: int, rng: np.random.Generator) -> list[float]:
    losses, truth, scale = _history(world, n, rng)
    heavy = world == _HEAVY
    var, es = _shock(_LEVEL, heavy)
    pit = stdtr(_FREEDOM, losses / scale) if heavy else ndtr(losses / scale)
    at_var = backtest_var(losses, _shock(_VAR_LEVEL, heavy)[0] * scale, level=_VAR_LEVEL)
    at_es = backtest_es(losses, var * scale, es * scale, level=_LEVEL)
    at_pit = backtest_pit(pit, level=_LEVEL)
    spectral = {
        "shortfall": backtest_spectral(pit, _SHORTFALL),
        "spectrum": backtest_spectral(pit, _SPECTRUM),
        "smoothed": backtest_spectral(pit, _SPECTRUM, bandwidth=0.1),
    }
    # Two rivals with noise of their own. They are equally good unless the second has the fault.
    rivals = np.exp(0.1 * rng.normal(size=(2, n))) * [truth, scale]
    scores = {
        "quantile_loss": [quantile_loss(losses, var * s, level=_LEVEL) for s in rivals],
        "fissler_ziegel": [
            fissler_ziegel_loss(losses, var * s, es * s, level=_LEVEL) for s in rivals
        ],
    }
    outcomes: dict[str, Outcome] = at_var.tests | at_es.tests | at_pit.tests
    outcomes |= {name: compare_scores(*pair).test for name, pair in scores.items()}
    p_values = {name: test.p_value for name, test in (outcomes | spectral).items()}
    stated = at_var.zone_power, at_var.power, at_es.power, at_pit.power, spectral["spectrum"].power
    row = [*(p_values[name] for name in TESTS), float(at_var.zone == "green"), *stated]
    return [_NOT_EVALUATED if figure is None else figure for figure in row]


def _rolling(law: str, rng: np.random.Generator) -> list[float]:
    """Biswas and Sen's design: each of 250 days is forecast from the 250 before it."""
    losses = laws.draw(law, _WINDOW + _DAYS[0], rng)
    pit = rolling_forecasts(losses, level=_LEVEL, window=_WINDOW, rng=rng).pit
    return [backtest_spectral(np.asarray(pit), _SPECTRUM).p_value]


def experiments(setting: Setting) -> dict[Any, Experiment]:
    plan = {}
    for world, n in product((_SOUND, _HEAVY, _LOW, _FLAT), _DAYS):
        many = 2000 if world == _SOUND else 500 if world == _FLAT else 1000
        few = 100 if (world, n) == (_SOUND, _DAYS[0]) else 20
        plan[world, n] = Experiment(
            partial(_trial, world, n), by_setting(setting, quick=few, full=many)
        )
    count = by_setting(setting, quick=100, full=2000)
    return plan | {("rolling", "Student t"): Experiment(partial(_rolling, "Student t"), count)}


def _column(trials: Trials, world: str, n: int, name: str) -> Floats:
    return trials[world, n][:, _COLUMNS.index(name)]


def _not_green(n: int) -> float:
    """The chance that a sound model's count reaches the 95% point of its binomial distribution."""
    at_most = bdtr(np.arange(n), n, 1 - _VAR_LEVEL)
    return float(1 - at_most[at_most < 0.95][-1])


def _sizes(trials: Trials) -> list[Comparison]:
    rows = []
    for (key, (name, _, rule)), n in product(TESTS.items(), _DAYS):
        size = rate(_column(trials, _SOUND, n, key) <= _ALPHA)
        rows.append(compare(f"{name}, {n:,} days", size, _ALPHA, rule=rule, rounding=_NULL_ERROR))
    for key, n in product(("z1", "z2", "mcneil_frey"), _DAYS):
        name, _, rule = TESTS[key]
        size = rate(_column(trials, _HEAVY, n, key) <= _ALPHA)
        rows.append(
            compare(
                f"{name}, {n:,} days, heavy tails", size, _ALPHA, rule=rule, rounding=_NULL_ERROR
            )
        )
    size = rate(trials["rolling", "Student t"][:, 0] <= _ALPHA)
    rows.append(compare("Spectral, 250 days of rolling forecasts", size, _ALPHA, rule="at_most"))
    for n in _DAYS:
        size = rate(_column(trials, _SOUND, n, "zone") == 0)
        rows.append(compare(f"Traffic light not green, {n:,} days", size, _not_green(n)))
    return rows


def _powers(trials: Trials) -> tuple[list[Comparison], list[Comparison]]:
    """Against the fault of each test, and against the power that riskval states."""
    powers = [
        compare(
            f"{name}, {n:,} days, {fault}",
            rate(_column(trials, fault, n, key) <= _ALPHA),
            _ALPHA,
            rule="at_least",
            known=_BLIND if (key, n) == ("independence", _DAYS[0]) else None,
        )
        for (key, (name, fault, _)), n in product(TESTS.items(), _DAYS)
    ]
    stated = [
        compare(
            f"{TESTS[key][0] if key in TESTS else 'Traffic light'}, {n:,} days",
            rate(_column(trials, _LOW, n, key) <= _ALPHA),
            float(_column(trials, _LOW, n, f"stated {key}").mean()),
            rounding=0.005,
        )
        for key, n in product(_STATED, _DAYS)
    ]
    return powers, stated


def summarise(trials: Trials) -> Study:
    powers, stated = _powers(trials)
    curves = []
    for (key, (name, _, _)), n in product(TESTS.items(), _DAYS):
        curves.append(p_value_curve(name, f"{n:,} days", _column(trials, _SOUND, n, key)))
    sizes = _sizes(trials)
    short = {key: row.value for key, row in zip(TESTS, powers[::2], strict=True)}
    rolling = rate(trials["rolling", "Student t"] <= _ALPHA).value
    counts = sorted({len(rows) for rows in trials.values()})
    return Study(
        title="Size and power of the backtests",
        source="The tests' own promises",
        design="Daily losses have lasting volatility, and value at risk is forecast at 99% and "
        "expected shortfall at 97.5%. A test's size is how often it rejects a sound forecast, "
        "which should be at most 5%. Its power is how often it rejects a faulty one: losses 25% "
        "larger than forecast, or a forecast that ignores the changes in volatility. A test that "
        "could not be evaluated counts as not rejecting.",
        effort=f"{counts[0]:,} to {counts[-1]:,} histories for each case. No paper here has such "
        "a study.",
        lesson="In 250 days, the binomial test finds losses 25% larger than forecast in "
        f"{short['binomial']:.0%} of the histories, and the spectral test in "
        f"{short['spectrum']:.0%}. The independence test finds ignored volatility in "
        f"{short['independence']:.0%}, so passing it in one year says little. With forecasts from "
        "a rolling window the spectral test is cautious, since each large loss raises the "
        f"forecasts after it: its size is {rolling:.1%}.",
        exhibits=[
            Exhibit("sizes", "How often a sound forecast is rejected.", sizes, against="Promised"),
            Exhibit(
                "powers",
                "How often a faulty forecast is rejected. A test should do better than chance.",
                powers,
                against="Chance",
            ),
            Exhibit(
                "stated_powers",
                "The power against losses 25% larger, and what a backtest report states for it.",
                stated,
                against="Stated",
            ),
        ],
        curves=curves,
    )
