"""Does more data settle an amber, and never make a sound case less likely to pass?

Each test takes a size, and the room that a sound model has to spare. With no room the criterion
lies on the truth, where green and red are both wrong. Its usual room often leaves it amber.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from riskval import parts, validation
from riskval.backtest import Forecasts, review_forecasts
from riskval.base.arguments import Floats
from riskval.change import change_log_test, change_test
from riskval.change.materiality import SCR
from riskval.estimators import estimate
from riskval.estimators.survey import against_limit
from riskval.examples import parts as made
from riskval.measures import VaR
from riskval.premium import CountLaw, collective_premium, premium_adequacy
from riskval.studies.comparison import compare, rate, show
from riskval.studies.design import Exhibit, Experiment, Setting, Study, Trials, by_setting
from riskval.studies.laws import Severity, true_total
from riskval.studies.part_trials import ProxyCase

WRONG, DECIDED = 0.07, 0.75
_RESAMPLES, _RANK_CORRELATION = 300, 0.35
# A rerun is made if it needs at most this many times the first size.
_MOST_TIMES = 40
Generator = np.random.Generator


@dataclass(frozen=True, eq=False)
class Losses:
    """A distribution of losses by its `quantile` function."""

    quantile: Callable[[Any], Any]

    def draw(self, size: int | tuple[int, int], rng: Generator) -> Floats:
        return self.quantile(rng.random(size).clip(1e-12))

    @property
    def scr(self) -> float:
        return float(self.quantile(0.995))

    @cache  # noqa: B019
    def error(self, size: int) -> float:
        """The SCR's relative standard error, from the beta distribution of its rank."""
        beyond = round(0.005 * size)
        values = self.quantile(np.random.default_rng(0).beta(size + 1 - beyond, beyond, 100_000))
        return float(values.std() / values.mean())


DISTRIBUTIONS = {
    "Gumbel": Losses(lambda p: -np.log(-np.log(p)) - np.euler_gamma),
    "log-logistic": Losses(lambda p: (p / (1 - p)) ** (1 / 4.5) - 1.0861),
}


def _two_runs(losses: Losses, size: int, rng: Generator) -> tuple[Floats, Floats]:
    """The second is 6% wider, and partly drawn anew."""
    first, own = rng.normal(size=(2, size))
    second = 0.99 * first + math.sqrt(1 - 0.99**2) * own
    return losses.quantile(ndtr(first)), 1.06 * losses.quantile(ndtr(second))


def _change(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    runs = _two_runs(losses, size, rng)
    return change_test(*runs, threshold=0.06 + room, n_resamples=_RESAMPLES, rng=rng)


def _log(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    before, after = _two_runs(losses, size, rng)
    runs = [before, 1.02 * before, after]
    return change_log_test(runs, threshold=0.06 + room, n_resamples=_RESAMPLES, rng=rng)


def _sensitivity(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    (base, run), expected = _two_runs(losses, size, rng), {"": (0.06 - room, 1.0)}
    return validation.sensitivity_test(
        base, {"": run}, expected=expected, n_resamples=_RESAMPLES, rng=rng
    )


def _limit(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    found = estimate(losses.draw(size, rng), SCR, n_resamples=_RESAMPLES, ordered=False, rng=rng)
    return against_limit(found, (1 + room) * losses.scr, rng=rng)


def _capital(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    own_funds = 1.5 * (1 + room) * losses.scr
    return validation.capital_position(
        losses.draw(size, rng), own_funds, target=1.5, n_resamples=_RESAMPLES, rng=rng
    )


def _reverse(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    tolerated = 0.005 * (1 + room)
    return validation.reverse_stress_test(losses.draw(size, rng), losses.scr, tolerated=tolerated)


def _stress(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    expected = {"": (40, 200 * (1 + room))}
    return validation.stress_test(losses.draw(size, rng), {"": losses.scr}, expected=expected)


def _dependence(zeros: float, losses: Losses, size: int, room: float, rng: Generator) -> Any:
    parameter, (first, own) = (
        2 * math.sin(math.pi / 6 * _RANK_CORRELATION),
        rng.normal(size=(2, size)),
    )
    second = parameter * first + math.sqrt(1 - parameter**2) * own
    risks = {"a": losses.quantile(ndtr(first).clip(min=zeros)), "b": second}
    expected: Any = {("a", "b"): _RANK_CORRELATION + 0.05 - room}
    return validation.dependence_test(risks, expected=expected, levels=(), rng=rng)


def _stability(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    """The tolerance stays that of the first size."""
    tolerance = (1 + room) * losses.error(10_000)
    runs = [*losses.draw((4, size), rng)]
    return validation.stability_test(runs, tolerance=tolerance, n_resamples=_RESAMPLES, rng=rng)


def _seeds(losses: Losses, seeds: int, room: float, rng: Generator) -> Any:
    runs, tolerance = [*losses.draw((seeds, 10_000), rng)], (1 + room) * losses.error(10_000)
    return validation.stability_test(runs, tolerance=tolerance, n_resamples=_RESAMPLES, rng=rng)


def _proxy(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    """It omits a risk of this distribution."""
    case = ProxyCase(lambda factors, rng: _omitted(losses, rng), size, scenarios=100_000)
    test, truth = case.drawn(rng)
    return test(tolerance=abs(truth) + room)


def _omitted(losses: Losses, rng: Generator) -> Floats:
    return losses.draw(100_000, rng) / losses.scr


def _reserves(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    paid = made.triangle(np.random.default_rng(1))
    paid *= losses.scr / (1 + room) / parts.reserves_test(paid).benchmark
    return parts.reserves_test(paid, losses.draw(size, rng), tolerance=0, large_claims=0, rng=rng)


def _martingale(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    """The returns have a mean of zero. The errors are facts, so the tolerance is all the room."""
    years, returns = np.arange(1.0, 11), 0.2 * losses.draw((size, 10), rng) / losses.scr
    return parts.martingale_test(
        years,
        np.ones((size, 10)),
        {"": np.cumprod(1 - returns.clip(max=1), axis=1)},
        curve=dict.fromkeys(years, 0.0),
        start=1,
        tolerance=room or 1e-9,
        n_resamples=_RESAMPLES,
        rng=rng,
    )


def _calibration(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    history, scenarios = losses.draw(size, rng), losses.draw(20_000, rng)
    return parts.calibration_test(
        history, scenarios, adverse="high", tolerance=room or 1e-9, n_simulations=500, rng=rng
    )


@cache
def _claims(losses: Losses) -> tuple[Severity, float]:
    """The losses moved above zero, and the premium that 100 of them a year need."""
    least = losses.quantile(1e-10)
    severity = Severity("", lambda share: losses.quantile(1 - share.clip(1e-15, 1 - 1e-9)) - least)
    return severity, true_total(severity, CountLaw.poisson(100), VaR(0.99))


def _premium(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    (severity, need), years = _claims(losses), round(size / 100)
    claims = severity.exceeded(rng.random(rng.poisson(100 * years)))
    premium = collective_premium(
        claims, VaR(0.99), observed_periods=years, n_resamples=200, tolerance=1e-3, rng=rng
    )
    return premium_adequacy(premium, (1 + room) * need, rng=rng)


def _attribution(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    model = dict(zip("ab", losses.draw((2, size), rng), strict=True))
    year = dict(zip("ab", losses.draw(2, rng), strict=True))
    return validation.pnl_attribution(model, year, alpha=0.05)


def _backtest(losses: Losses, size: int, room: float, rng: Generator) -> Any:
    models = {"": Forecasts(var=np.full(size, losses.quantile(0.99)))}
    return review_forecasts(losses.draw(size, rng), models, level=0.99, n_simulations=199, rng=rng)


@dataclass(frozen=True)
class Case:
    """`wrong` are the statuses that are wrong without room. Some tests give no size `needed`."""

    kind: str
    test: Callable[[Losses, int, float, Generator], Any]
    size: int
    room: float
    wrong: tuple[str, ...] = ("green", "red")
    gives_needed: bool = True


CASES = {
    "Change": Case("scr_change", _change, 10_000, 0.03),
    "Log of changes": Case("change_log", _log, 10_000, 0.03),
    "Sensitivity": Case("sensitivity", _sensitivity, 10_000, 0.03),
    "Limit": Case("risk_measures", _limit, 10_000, 0.06),
    "Solvency ratio": Case("capital", _capital, 10_000, 0.06),
    "Reverse stress": Case("reverse_stress", _reverse, 10_000, 0.25),
    "Stress": Case("stress", _stress, 10_000, 0.25),
    "Rank correlation": Case("dependence", partial(_dependence, 0), 2000, 0.035),
    "The same with 70% zeros": Case("dependence", partial(_dependence, 0.7), 10_000, 0.05),
    "Stability": Case("stability", _stability, 10_000, 0.2),
    "Stability, by seeds": Case("stability", _seeds, 3, 0.5, gives_needed=False),
    "Proxy": Case("proxy", _proxy, 400, 0.015),
    "Reserves": Case("reserves", _reserves, 10_000, 0.06),
    "Martingale": Case("martingale", _martingale, 500, 0.005, wrong=("red",)),
    "Calibration": Case("calibration", _calibration, 30, 0.6),
    "Premium": Case("premium", _premium, 500, 0.07),
    "P&L attribution": Case("pnl_attribution", _attribution, 1000, 0, ("red",), False),
    "Backtest": Case("backtest", _backtest, 250, 0, ("red",), False),
}


def trial(case: Case, losses: Losses, rng: Generator) -> list[bool]:
    """A wrong green and a wrong red; a sound green, also on four times the data; whether there was
    a rerun at the size needed, and whether that decided."""
    on_it, first, larger = (
        case.test(losses, times * case.size, room, rng)
        for times, room in ((1, 0), (1, case.room), (4, case.room))
    )
    needed = first.needed if case.gives_needed and first.status == "amber" else None
    is_rerun = needed is not None and needed <= _MOST_TIMES * case.size
    return [
        *(on_it.status == one and one in case.wrong for one in ("green", "red")),
        first.status == "green",
        larger.status == "green",
        is_rerun,
        is_rerun and case.test(losses, needed or 0, case.room, rng).status != "amber",
    ]


def _named_trial(name: str, distribution: str, rng: Generator) -> list[bool]:
    return trial(CASES[name], DISTRIBUTIONS[distribution], rng)


def experiments(setting: Setting) -> dict[Any, Experiment]:
    count = by_setting(setting, quick=1, full=200)
    return {
        f"{name}: {distribution}": Experiment(partial(_named_trial, name, distribution), count)
        for name in CASES
        for distribution in DISTRIBUTIONS
    }


def summarise(trials: Trials) -> Study:
    rates = {name: [rate(column) for column in rows.T] for name, rows in trials.items()}
    greens, reds = (
        [compare(name, own[at], WRONG, rule="at_most") for name, own in rates.items()]
        for at in (0, 1)
    )
    sound = [show(name, own[2]) for name, own in rates.items()]
    larger = [
        compare(name, own[3], own[2].value, rule="at_least", paper_trials=int(own[2].trials))
        for name, own in rates.items()
    ]
    decided = [
        compare(name, rate(rows[rows[:, 4] > 0, 5]), DECIDED, rule="at_least")
        for name, rows in trials.items()
        if rows[:, 4].any()
    ]
    exhibit = partial(Exhibit, against="Promised")
    return Study(
        title="What more data does to a verdict",
        source="The tests' own promise",
        design="Losses are Gumbel or log-logistic. Each test meets a model on its criterion, and "
        "a sound one with little to spare. The sound one is tested again on four times the data "
        f"and, if it was amber, at the size needed, up to {_MOST_TIMES} times the first.",
        effort=f"{len(next(iter(trials.values()))):,} trials for each case.",
        lesson="An amber that was rerun at the size needed was decided in at least "
        f"{min((row.value for row in decided), default=1):.0%} of the trials.",
        exhibits=[
            exhibit("more_greens", "How often a test is wrongly green.", greens),
            exhibit("more_reds", "How often it is wrongly red.", reds),
            exhibit("more_sound", "How often the sound case is green.", sound),
            exhibit("more_larger", "The same on four times the data.", larger),
            exhibit("more_decided", "How often a rerun at the size needed decides.", decided),
        ],
    )
