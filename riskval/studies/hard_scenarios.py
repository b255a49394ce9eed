"""Every kind that reads scenarios, on every one of the hard distributions.

Each test is asked twice: with its criterion on the truth, where green and red are both wrong, and
with one that the model clearly meets.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, owens_t

from riskval import parts, validation
from riskval.base.arguments import Floats
from riskval.base.caveats import blocking
from riskval.bootstrap.sample import Sample
from riskval.change import change_log_test, change_test
from riskval.change.materiality import SCR
from riskval.errors import ArgumentError
from riskval.estimators import estimate
from riskval.estimators.survey import against_limit
from riskval.examples.parts import triangle
from riskval.measures import VaR
from riskval.parts.coverage import ADVISED
from riskval.studies.comparison import compare, rate, show
from riskval.studies.design import Exhibit, Experiment, Setting, Study, Trials, by_setting
from riskval.studies.hard_laws import CORRELATION, SIZE, Law, Scenarios, laws
from riskval.studies.part_trials import advised_points, proxy_verdicts

WRONG, _RESAMPLES, _SEEDS, _LEVEL = 0.07, 400, 5, 0.95
# A truth on an atom meets "at most" exactly, so the criterion lies this far to either side.
_HAIR = 1e-9
# Whether there was a wrong green, a wrong red, and a green for the sound case.
Verdicts = tuple[bool, bool, bool]


@dataclass(frozen=True)
class Trial:
    law: Law
    run: Scenarios
    seeds: list[tuple[Floats, Floats | None]]
    rng: np.random.Generator
    # How many runs give the true error of one.
    runs_for_truth: int = 4000

    @property
    def keys(self) -> dict[str, Any]:
        return {"weights": self.run.weights, "n_resamples": _RESAMPLES, "rng": self.rng}


def _by_status(status: Callable[[float], Any], truth: float, ample: float) -> Verdicts:
    on_truth = status(truth)
    return on_truth == "green", on_truth == "red", status(ample) == "green"


def _by_ends(found: Any, low: float, high: float, truth: float, ample: float) -> Verdicts:
    """For a figure that must be at most a bound, from the ends that decide its status."""
    free = not blocking(found.warnings)
    return free and high < truth * (1 - _HAIR), low > truth * (1 + _HAIR), free and high <= ample


def _change(estimator: Any, trial: Trial) -> Verdicts:
    runs, size = (trial.run.before, trial.run.after), abs(trial.law.truth.change)
    test = partial(change_test, *runs, estimator=estimator, **trial.keys)
    return _by_status(lambda threshold: test(threshold=threshold).status, size, size + 0.1)


def _log(trial: Trial) -> Verdicts:
    runs, size = [trial.run.before, trial.run.after], abs(trial.law.truth.change)
    test = partial(change_log_test, runs, **trial.keys)
    return _by_status(lambda threshold: test(threshold=threshold).status, size, size + 0.1)


def _sensitivity(trial: Trial) -> Verdicts:
    test = partial(
        validation.sensitivity_test, trial.run.before, {"": trial.run.after}, **trial.keys
    )
    change = trial.law.truth.change
    return _by_status(lambda least: test(expected={"": (least, 100)}).status, change, change - 0.1)


def _limit(trial: Trial) -> Verdicts:
    found, scr = estimate(trial.run.before, SCR, ordered=False, **trial.keys), trial.law.truth.scr
    tests = [
        against_limit(found, times * scr, rng=trial.rng) for times in (1 - _HAIR, 1 + _HAIR, 1.25)
    ]
    below, above, ample = (test and test.status for test in tests)
    return below == "green", above == "red", ample == "green"


def _capital(trial: Trial) -> Verdicts:
    def status(times: float) -> str:
        own_funds = 1.5 * times * trial.law.truth.scr
        return validation.capital_position(
            trial.run.before, own_funds, target=1.5, **trial.keys
        ).status

    return status(1 - _HAIR) == "green", status(1 + _HAIR) == "red", status(1.25) == "green"


def _reverse(trial: Trial) -> Verdicts:
    truth = trial.law.truth
    found = validation.reverse_stress_test(trial.run.before, truth.ruin, weights=trial.run.weights)
    return _by_ends(found, found.low, found.high, truth.chance, 2 * truth.chance)


def _stress(trial: Trial) -> Verdicts:
    truth, period = trial.law.truth, 1 / trial.law.truth.chance

    def status(shortest: float, longest: float) -> str:
        expected = {"": (shortest * period, longest * period)}
        return validation.stress_test(
            trial.run.before, {"": truth.ruin}, expected=expected, weights=trial.run.weights
        ).status

    return status(1, 10) == "green", status(0.1, 1) == "red", status(0.4, 2.5) == "green"


def _dependence(level: float | None, trial: Trial) -> Verdicts:
    """No tolerance is allowed, and the sound case is expected to be 40% weaker than it is."""
    truth = 6 / math.pi * math.asin(CORRELATION / 2)
    if level:
        slope = math.sqrt((1 - CORRELATION) / (1 + CORRELATION))
        truth = float(ndtr(-ndtri(level)) - 2 * owens_t(ndtri(level), slope))
    pair: Any = ("market", "other", level) if level else ("market", "other")
    test = partial(
        validation.dependence_test,
        dict(zip(pair, trial.run.parts, strict=False)),
        tolerance=0,
        joint_tolerance=0,
        levels=(),
        weights=trial.run.weights,
        rng=trial.rng,
    )
    return _by_status(lambda expected: test(expected={pair: expected}).status, truth, 0.6 * truth)


@cache
def true_error(law: Law, runs: int) -> float:
    """The SCR's standard error over its mean, by plain simulation of many runs."""
    rng = np.random.default_rng(99)
    values = [Sample.of(*law.seed(rng)).value(SCR) for _ in range(runs)]
    return float(np.std(values) / np.mean(values))


def _stability(seeds: int, trial: Trial) -> Verdicts:
    runs, weights = zip(*trial.seeds[:seeds], strict=True)
    found = validation.stability_test(runs, weights=weights, n_resamples=_RESAMPLES, rng=trial.rng)
    error = true_error(trial.law, trial.runs_for_truth)
    return _by_ends(found, found.low, found.high, error, max(2 * error, 0.01))


def _attribution(trial: Trial) -> Verdicts:
    """A year of the model's own distribution. One year can hardly show a model to be wrong."""
    year = trial.law.before.parts(*_factors(1, trial.rng))
    status = validation.pnl_attribution(
        dict(zip("ab", trial.run.parts, strict=True)),
        {name: float(result[0]) for name, result in zip("ab", year, strict=True)},
        alpha=0.05,
        weights=trial.run.weights,
    ).status
    return False, status == "red", status == "green"


def _proxy(trial: Trial) -> Verdicts:
    """The model before its change is the proxy of the one after."""
    run, heavy = Sample.of(trial.run.before, trial.run.weights), trial.run.after
    factors = dict(zip(("market", "other"), trial.run.parts, strict=True))
    at = advised_points(run, factors, ADVISED, trial.rng)
    test = partial(
        parts.proxy_test,
        *(heavy[at], run.losses[at], run.losses),
        standard_errors=np.zeros(at.size),
        factors={name: one[at] for name, one in factors.items()},
        run_factors=factors,
        **trial.keys | {"n_resamples": 200},
    )
    truth = run.with_losses(heavy).value(SCR) / run.value(SCR) - 1
    green, red, sound, *_ = proxy_verdicts(test, truth)
    return green, red, sound


def _reserves(trial: Trial) -> Verdicts:
    """One triangle is scaled until its floor or its benchmark is what the model truly holds."""
    paid, truth = triangle(np.random.default_rng(1)), trial.law.truth
    paid *= (truth.scr - max(truth.mean, 0)) / parts.chain_ladder(paid).one_year_error

    def status(errors: float) -> str:
        keys: dict[str, Any] = {"tolerance": 0, "weights": trial.run.weights, "rng": trial.rng}
        return parts.reserves_test(paid / errors, trial.run.before, large_claims=0, **keys).status

    line = parts.reserves_test(paid)
    floor, benchmark = line.floor / line.one_year_error, line.benchmark / line.one_year_error
    wrong_green = status(benchmark * (1 - _HAIR)) == "green"
    return wrong_green, status(floor) == "red", status(1.25 * benchmark) == "green"


def _calibration(trial: Trial) -> Verdicts:
    """Forty years of the model's own distribution. Green is wrong if they are twice as wide."""
    years = trial.law.before.total(*_factors(40, trial.rng))
    middle = Sample.of(trial.run.before, trial.run.weights).value(VaR(0.5))

    def status(wider: float) -> str:
        return parts.calibration_test(
            middle + wider * (years - middle),
            trial.run.before,
            adverse="high",
            n_simulations=1000,
            weights=trial.run.weights,
            rng=trial.rng,
        ).status

    sound = status(1)
    return status(2) == "green", sound == "red", sound == "green"


def _factors(years: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    first, own = rng.normal(size=(2, years))
    return first, CORRELATION * first + math.sqrt(1 - CORRELATION**2) * own


# By kind, and then by name. A kind that reads scenarios must have an entry.
TESTS: dict[str, dict[str, Callable[[Trial], Verdicts]]] = {
    "scr_change": {
        "Change": partial(_change, "empirical"),
        "Change, smoothed": partial(_change, "smoothed"),
    },
    "change_log": {"Log of changes": _log},
    "sensitivity": {"Sensitivity": _sensitivity},
    "risk_measures": {"Limit": _limit},
    "reverse_stress": {"Reverse stress": _reverse},
    "stress": {"Stress": _stress},
    "dependence": {
        "Rank correlation": partial(_dependence, None),
        "Joint exceedance": partial(_dependence, _LEVEL),
    },
    "stability": {
        "Stability, one run": partial(_stability, 1),
        "Stability, 3 seeds": partial(_stability, 3),
        "Stability, 5 seeds": partial(_stability, _SEEDS),
    },
    "pnl_attribution": {"P&L attribution": _attribution},
    "capital": {"Solvency ratio": _capital},
    "proxy": {"Proxy": _proxy},
    "reserves": {"Reserves": _reserves},
    "calibration": {"Calibration": _calibration},
}
EVERY_TEST = {name: test for tests in TESTS.values() for name, test in tests.items()}


def trial(name: str, runs_for_truth: int, rng: np.random.Generator) -> list[bool]:
    """The three verdicts of each test in turn."""
    law = laws()[name]
    run, seeds = law.run(rng), [law.seed(rng) for _ in range(_SEEDS)]
    drawn = Trial(law, run, seeds, rng, runs_for_truth)
    return [verdict for test in EVERY_TEST.values() for verdict in verdicts(test, drawn)]


def verdicts(test: Callable[[Trial], Verdicts], drawn: Trial) -> Verdicts:
    """A run that is refused gets no status, not even for the sound case."""
    try:
        return test(drawn)
    except ArgumentError:
        return False, False, False


def experiments(setting: Setting) -> dict[Any, Experiment]:
    count = by_setting(setting, quick=2, full=500)
    runs = by_setting(setting, quick=200, full=4000)
    return {name: Experiment(partial(trial, name, runs), count) for name in laws()}


def summarise(trials: Trials) -> Study:
    def rates(verdict: int) -> dict[str, Any]:
        return {
            f"{test}: {law}": rate(rows[:, 3 * number + verdict])
            for number, test in enumerate(EVERY_TEST)
            for law, rows in trials.items()
        }

    greens, reds = (
        [compare(*row, WRONG, rule="at_most") for row in rates(verdict).items()]
        for verdict in (0, 1)
    )
    sound = [show(case, share) for case, share in rates(2).items()]
    exhibit = partial(Exhibit, against="Promised")
    return Study(
        title="Verdicts on capped, lumpy and weighted scenarios",
        source="The tests' own promise",
        design=f"Runs have {SIZE:,} scenarios of two risks. Each test's criterion lies on the "
        "truth, so that green and red are both wrong. A clearly sound case has 10 points to spare "
        "in a change, a quarter in a limit or a ratio, half of a chance or of an error, and 40% "
        "of a dependence.",
        effort=f"{len(next(iter(trials.values()))):,} trials for each case, with {_RESAMPLES} "
        "resamples.",
        lesson=f"At worst, a test was wrongly green in {max(row.value for row in greens):.1%} of "
        f"the trials, and wrongly red in {max(row.value for row in reds):.1%}.",
        exhibits=[
            exhibit("hard_greens", "How often a test is wrongly green.", greens),
            exhibit("hard_reds", "How often it is wrongly red.", reds),
            exhibit("hard_sound", "How often a clearly sound case is green.", sound),
        ],
    )
