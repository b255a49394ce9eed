"""Every test that some forecasts allow, with one primary test that sets the verdict."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.backtest import review_caveats
from riskval.backtest.forecasts import Forecasts
from riskval.backtest.outcome import (
    Outcome,
    as_forecast,
    as_level,
    as_pit,
    as_understatement,
    judged,
    not_evaluated,
    tail_of,
)
from riskval.backtest.pit import PITBacktest, backtest_pit
from riskval.backtest.scores import (
    ScoreComparison,
    compare_scores,
    fissler_ziegel_loss,
    quantile_loss,
)
from riskval.backtest.shortfall import ESBacktest, backtest_es
from riskval.backtest.simulation import LARGEST_HISTORY, N_SIMULATIONS, Simulation
from riskval.backtest.spectral import SpectralBacktest, backtest_spectral
from riskval.backtest.var import VaRBacktest, backtest_var
from riskval.base.arguments import Floats, Seed, as_alpha, as_choice, as_number, as_sample
from riskval.base.caveats import Caveat, holding, raise_caveats
from riskval.base.result import Rated
from riskval.base.status import Status
from riskval.bootstrap.overlap import as_overlap, overlap_caveats
from riskval.errors import ArgumentError
from riskval.measures import ExpectedShortfall, Measure

_OfExceedances: TypeAlias = Literal[
    "traffic_light",
    "binomial",
    "pof",
    "tuff",
    "independence",
    "conditional_coverage",
    "duration",
    "dynamic_quantile",
]
_OfShortfall: TypeAlias = Literal["z1", "z2", "mcneil_frey"]
_OfPIT: TypeAlias = Literal[
    "spectral",
    "du_escanciano",
    "du_escanciano_conditional",
    "multinomial",
    "berkowitz",
    "kolmogorov_smirnov",
]
Primary: TypeAlias = Literal[_OfExceedances, _OfShortfall, _OfPIT]

# The forecast that each test needs beyond a record of exceedances.
NEEDS: dict[str, str | None] = {
    test: need
    for tests, need in ((_OfExceedances, None), (_OfShortfall, "es"), (_OfPIT, "pit"))
    for test in get_args(tests)
}
_POWER_TRIALS = 400
# With fewer expected exceedances, the lower forecast wins by luck far more often than alpha.
_FEWEST_TO_COMPARE = 10


@dataclass(frozen=True)
class ModelReview(Rated):
    """One model's backtests; None where it lacks the forecasts for one."""

    status: Status
    var: VaRBacktest
    es: ESBacktest | None
    spectral: SpectralBacktest | None
    pit: PITBacktest | None
    warnings: tuple[Caveat, ...] = field(default=(), repr=False)

    @property
    def tests(self) -> dict[str, Outcome]:
        """The outcome of every test but the traffic light."""
        tests = self.var.tests | (self.es.tests if self.es else {})
        if found := self.spectral:
            outcome = Outcome(found.statistic, found.p_value, found.p_asymptotic)
            tests["spectral"] = judged(outcome, found.alpha)
        tests |= self.pit.tests if self.pit else {}
        return {name: tests[name] for name in NEEDS if name in tests}


@dataclass(frozen=True)
class Review(Rated):
    """The result of `review_forecasts`. Its leading fields are those of the first model.

    Attributes
    ----------
    p_value
        Of the primary test; for the traffic light, the chance of so many exceedances or more.
    power
        The chance of amber or red if losses are normal and 1 + `understatement` times as large as
        forecast.
    quantile_scores, joint_scores
        Each other model against the first, by quantile loss and by Fissler–Ziegel loss.
    overlap, offset, all_exceedances
        Every `overlap`-th period was tested, from the position `offset`. The last is the first
        model's number of exceedances in all periods.
    """

    status: Status
    model: str
    primary: str
    p_value: float | None
    level: float
    n_periods: int
    exceedances: int
    zone: str
    alpha: float
    red_alpha: float
    understatement: float
    power: float
    models: dict[str, ModelReview]
    quantile_scores: dict[str, ScoreComparison]
    joint_scores: dict[str, ScoreComparison]
    warnings: tuple[Caveat, ...]
    overlap: int = 1
    offset: int = 0
    all_exceedances: int | None = None


def review_forecasts(
    losses: ArrayLike,
    models: Mapping[str, Forecasts],
    *,
    level: float,
    measure: Measure | str | None = None,
    primary: str = "traffic_light",
    alpha: float = 0.05,
    red_alpha: float = 0.001,
    understatement: float = 0.25,
    tail_df: float | None = None,
    n_simulations: int = N_SIMULATIONS,
    rng: Seed = None,
    overlap: int = 1,
) -> Review:
    """Backtest the first of `models`, and compare the others with it.

    One test sets the status, because among a dozen at 5% a sound model fails one about a third of
    the time.

    Parameters
    ----------
    losses
        In order of time, with a loss positive.
    models
        Each model's `Forecasts` by name.
    measure
        That of the spectral test; by default expected shortfall at `level`.
    primary
        The test that sets the status: "traffic_light", which gives its zone, "spectral", or a test
        of `backtest_var`, `backtest_es` or `backtest_pit`.
    alpha, red_alpha
        Any primary test but the traffic light gives amber, and red, at these p-values or less.
    level, understatement, tail_df, n_simulations, rng
        As in `backtest_var` and `backtest_es`.
    overlap
        The rows that one observation spans. The periods then fall into so many series without
        overlap. That with the median number of exceedances is tested; of two, the worse.

    Returns
    -------
    Review
        The first model's `status`, `p_value` and `power`, the backtests of all `models`, and the
        comparisons of their scores.

    Raises
    ------
    ArgumentError
        If an argument is invalid, forecasts and losses differ in length, a model has neither `var`
        nor `pit` alone, or the first lacks what the primary test needs.

    Examples
    --------
    >>> losses = np.random.default_rng(1).normal(size=500)
    >>> review = review_forecasts(losses, {"low": Forecasts(var=np.full(500, 1.5))}, level=0.99)
    >>> review.exceedances, review.status
    (24, 'red')
    """
    sample, level = as_sample(losses, "losses"), as_level(level)
    alpha, understatement = as_alpha(alpha), as_understatement(understatement)
    red_alpha = as_number(red_alpha, "red_alpha", above=0, at_most=alpha)
    _check_models(models, as_choice(primary, "primary", NEEDS), sample.size)
    overlap = as_overlap(overlap, sample.size)
    overlapping = [*overlap_caveats(sample, overlap)]
    offset, all_exceedances = 0, None
    if overlap > 1:
        hits = _hits(sample, next(iter(models.values())), level)
        rates = [hits[start::overlap].mean() for start in range(overlap)]
        offset, all_exceedances = (
            int(np.argsort(rates, kind="stable")[overlap // 2]),
            int(hits.sum()),
        )
        tested = np.arange(offset, sample.size, overlap)
        models = {name: _spelt_out(given, sample).take(tested) for name, given in models.items()}
        sample = sample[tested]
    simulation = Simulation.of(rng, n_simulations)
    battery = _Battery(
        level, measure or ExpectedShortfall(level), alpha, understatement, tail_df, simulation
    )
    reviews = {}
    with holding():
        for name, forecasts in models.items():
            found = battery.run(sample, forecasts)
            own = raise_caveats(
                (found.es or found.var).warnings,
                review_caveats.of_the_percentiles(
                    sample, forecasts, level, are_primary=NEEDS[primary] == "pit"
                ),
            )
            status = _status(found, primary, alpha, red_alpha)
            reviews[name] = replace(found, status=status, warnings=own)
        name, first = next(iter(reviews.items()))
        power = battery.power(first, primary)
    decisive = first.tests["binomial" if primary == "traffic_light" else primary]
    caveats = raise_caveats(
        overlapping,
        review_caveats.of_models({name: one.warnings for name, one in reviews.items()}),
        review_caveats.beyond_data(sample.size, first.spectral, level, primary),
        review_caveats.of_the_test(decisive, sample.size, power, understatement, red_alpha),
    )
    by_quantile, jointly = _compare(sample, models, level, alpha)
    return Review(
        status=first.status_by_figures,
        model=name,
        primary=primary,
        p_value=decisive.p_value,
        level=level,
        n_periods=sample.size,
        exceedances=first.var.exceedances,
        zone=first.var.zone,
        alpha=alpha,
        red_alpha=red_alpha,
        understatement=understatement,
        power=power,
        models=reviews,
        quantile_scores=by_quantile,
        joint_scores=jointly,
        warnings=caveats,
        overlap=overlap,
        offset=offset,
        all_exceedances=all_exceedances,
    )


@dataclass(frozen=True)
class _Battery:
    level: float
    measure: Measure | str
    alpha: float
    understatement: float
    tail_df: float | None
    simulation: Simulation

    @property
    def _options(self) -> dict[str, Any]:
        # One whole-number seed, so that all models share their cached null distributions.
        return {
            "level": self.level,
            "alpha": self.alpha,
            "understatement": self.understatement,
            "n_simulations": self.simulation.count,
            "rng": self.simulation.seed,
        }

    def run(self, losses: Floats, given: Forecasts) -> ModelReview:
        es = spectral = pit = None
        if given.pit is not None:
            pit = backtest_pit(given.pit, **self._options)
            spectral = backtest_spectral(
                given.pit, self.measure, alpha=self.alpha, understatement=self.understatement
            )
        if given.var is None:
            # Percentiles have no unit or sign to doubt.
            var = backtest_var(_hits(losses, given, self.level), 0.5, **self._options)
        else:
            var = backtest_var(losses, given.var, **self._options)
            if given.es is not None:
                tail_df = self.tail_df if given.scenarios is None else None
                tail: dict[str, Any] = {"scenarios": given.scenarios, "tail_df": tail_df}
                es = backtest_es(losses, given.var, given.es, **tail, **self._options)
        return ModelReview("not_evaluated", var, es, spectral, pit)

    def power(self, found: ModelReview, test: str) -> float:
        """The power of `test`: as its own backtest states it, or else by simulation."""
        stated = {
            "traffic_light": found.var.zone_power,
            "binomial": found.var.power,
            "z2": found.es.power if found.es else None,
            "spectral": found.spectral.power if found.spectral else None,
            "multinomial": found.pit.power if found.pit else None,
        }.get(test)
        if stated is not None:
            return stated
        rng, n = self.simulation.generator("understated"), found.var.n_periods
        trials = _POWER_TRIALS if n <= LARGEST_HISTORY else _POWER_TRIALS // 8
        histories = ((1 + self.understatement) * rng.normal(size=n) for _ in range(trials))
        return float(np.mean([o.status == "rejected" for o in self._outcomes(histories, test)]))

    def _outcomes(self, histories: Iterable[Floats], test: str) -> Iterable[Outcome]:
        """`test` of standard normal forecasts, on each history."""
        from scipy.special import ndtr, ndtri

        var, es = ndtri(self.level), ExpectedShortfall(self.level).standard_normal()
        options: dict[str, Any] = self._options | {
            "tests": [test],
            "n_simulations": min(self.simulation.count, 999),
        }
        for losses in histories:
            if NEEDS[test] == "pit":
                yield backtest_pit(np.clip(ndtr(losses), 1e-16, 1 - 1e-16), **options).tests[test]
            elif NEEDS[test] == "es":
                yield backtest_es(losses, var, es, **options).tests[test]
            else:
                yield backtest_var(losses, var, **options).tests[test]


def _check_models(models: Mapping[str, Forecasts], primary: str, n: int) -> None:
    if not isinstance(models, Mapping) or not models:
        raise ArgumentError("models must map at least one name to its Forecasts.")
    for name, given in models.items():
        if not isinstance(given, Forecasts):
            raise ArgumentError(
                f"The model '{name}' must be Forecasts, not {type(given).__name__}."
            )
        if given.var is None and (given.pit is None or given.es is not None):
            raise ArgumentError(f"The model '{name}' needs var, or pit alone.")
        if given.pit is not None and (size := as_pit(given.pit).size) != n:
            raise ArgumentError(f"There are {n:,} losses but {size:,} values of pit in '{name}'.")
    name, first = next(iter(models.items()))
    if (need := NEEDS[primary]) and getattr(first, need) is None:
        raise ArgumentError(f"The primary test, {primary}, needs {need}, which '{name}' lacks.")


def _hits(losses: Floats, given: Forecasts, level: float) -> NDArray[np.bool_]:
    if given.var is None:
        return as_pit(given.pit) > level  # type: ignore[arg-type]
    return losses > as_forecast(given.var, "var", losses)


def _spelt_out(given: Forecasts, losses: Floats) -> Forecasts:
    """With an array for each forecast, where one number stood for all periods."""
    var, es = (
        None if values is None else as_forecast(values, name, losses)
        for name, values in (("var", given.var), ("es", given.es))
    )
    return replace(given, var=var, es=es, pit=None if given.pit is None else as_pit(given.pit))


def _status(found: ModelReview, primary: str, alpha: float, red_alpha: float) -> Status:
    if primary == "traffic_light":
        return "amber" if found.var.zone == "yellow" else found.var.zone
    outcome = found.tests.get(primary)
    if outcome is None or outcome.p_value is None:
        return "not_evaluated"
    return (
        "red" if outcome.p_value <= red_alpha else "amber" if outcome.p_value <= alpha else "green"
    )


def _compare(
    losses: Floats, models: Mapping[str, Forecasts], level: float, alpha: float
) -> tuple[dict[str, ScoreComparison], dict[str, ScoreComparison]]:
    by_quantile, jointly = {}, {}
    for name, given in models.items():
        if given.var is not None:
            by_quantile[name] = quantile_loss(losses, given.var, level=level)
            if given.es is not None and np.min(given.es) > 0:
                jointly[name] = fissler_ziegel_loss(losses, given.var, given.es, level=level)
    first = next(iter(models))

    def against_first(scores: dict[str, Floats]) -> dict[str, ScoreComparison]:
        own = scores.pop(first, None)
        if own is None:
            return {}
        found = {name: compare_scores(own, other, alpha=alpha) for name, other in scores.items()}
        if losses.size * tail_of(level) >= _FEWEST_TO_COMPARE:
            return found
        short = not_evaluated(
            f"The test needs a history in which {_FEWEST_TO_COMPARE} exceedances are expected."
        )
        return {name: replace(one, standard_error=None, test=short) for name, one in found.items()}

    return against_first(by_quantile), against_first(jointly)
