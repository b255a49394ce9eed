"""GARCH(1, 1): its fit, and an interval for a risk measure of a series with lasting volatility.

The loss is μ + σₜzₜ, with σₜ² = ω + α(the last loss − μ)² + βσₜ₋₁². The fit maximises the normal
likelihood, which is consistent for other distributions of z too. The variance starts from a
weighted mean of the first 75 squares, as in the package arch.

With leverage τ, a square counts 1 + τ times after a loss and 1 − τ times after a gain, as in the
GJR-GARCH model. Share prices have a τ near 1.

Ten years hold few spells of volatility, so a sample's measure strays far from the long-run one. How
far is found by simulation. Each draw takes the parameters from their posterior. Residuals resampled
through the recursion give its long-run measure; resampled along the volatility that was observed,
they give an estimate like the sample's.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy

from riskval.base.arguments import Floats
from riskval.base.result import Result
from riskval.errors import ArgumentError
from riskval.measures import Measure

FEWEST_PERIODS = 100
EWMA_MEMORY = 0.94
_START = EWMA_MEMORY ** np.arange(75)
_MOST_PERSISTENT = 0.9999
# The power of the likelihood. With 1, a 90% interval covers only 83% where volatility lasts.
_DOUBT = 0.7
_MODELS, _MODELS_A_BATCH, _PROPOSALS = 100, 50, 250
_PATHS, _WARM_UP, _STEPS = 40, 500, 2000


@dataclass(frozen=True)
class Garch(Result):
    """A fitted GARCH(1, 1). A shock to the variance halves in `half_life` periods.

    `drifts` says that the residuals still follow each other in level, which the model leaves out.
    With `leverage` τ, the weight of the last square is α(1 + τ) after a loss, and α(1 − τ) else.
    """

    mean: float
    omega: float
    alpha: float
    beta: float
    half_life: float
    log_likelihood: float
    drifts: bool
    residuals: Floats = field(repr=False, compare=False)
    leverage: float = 0.0


def start_variance(errors: Floats) -> Floats:
    """Of one series, or of each row."""
    weights = _START[: errors.shape[-1]]
    return errors[..., : weights.size] ** 2 @ weights / weights.sum()


def _variances(
    errors: Floats, start: float, omega: float, alpha: float, beta: float, leverage: float = 0.0
) -> Floats:
    from scipy.linalg.lapack import dtbtrs

    last = errors[:-1]
    # The recursion is a triangular system with two diagonals.
    shocks = omega + alpha * np.append(start, last * (last + leverage * np.abs(last)))
    shocks[0] += beta * start
    return np.asarray(dtbtrs(np.full((2, errors.size), -beta, order="F"), shocks, "L", "N", "U")[0])


def _log_likelihood(errors: Floats, start: float, *parameters: float) -> float:
    variances = _variances(errors, start, *parameters)
    return -float(np.log(2 * np.pi * variances).sum() + errors**2 @ (1 / variances)) / 2


def _parameters(
    log_omega: float, persistence: float, share: float, leverage: float = 0.0, skew: float = 0.0
) -> tuple[float, float, float, float]:
    """ω, α, β and τ. `skew` is the mean of z|z|, by which leverage adds to the persistence."""
    alpha = persistence * share / (1 + leverage * skew)
    return math.exp(log_omega), alpha, persistence * (1 - share), leverage


def _skew(residuals: Floats) -> float:
    return float(np.mean(residuals * np.abs(residuals)))


def refuse_too_few(losses: Floats) -> None:
    if losses.size < FEWEST_PERIODS:
        raise ArgumentError(
            f"A GARCH model needs at least {FEWEST_PERIODS} periods, but there are {losses.size:,}."
        )
    if not np.ptp(losses):
        raise ArgumentError("A GARCH model needs losses that vary, but these are all alike.")


def fit_garch(losses: Floats, *, leverage: bool = False) -> Garch:
    """The fit to checked losses, in order of time."""
    from scipy.optimize import minimize

    refuse_too_few(losses)
    centre, unit = float(losses.mean()), float(losses.std())
    scaled = (losses - centre) / unit
    start = float(start_variance(scaled))

    def cost(x: Floats) -> float:
        return -_log_likelihood(scaled - x[0], start, *_parameters(*x[1:])) / scaled.size

    guesses = [(0, math.log(1 - p), p, a) for p in (0.5, 0.9, 0.98) for a in (0.02, 0.08, 0.25)]
    bounds = [(-1, 1), (-16, 2), (0, _MOST_PERSISTENT), (0, 1)]
    first = min(map(np.array, guesses), key=cost)
    if leverage:
        first = np.append(first, 0)
        bounds.append((-1, 1))
    best = minimize(cost, first, method="SLSQP", bounds=bounds, options={"ftol": 1e-11})
    omega, alpha, beta, tilt = _parameters(*best.x[1:])
    errors = scaled - best.x[0]
    residuals = errors / np.sqrt(_variances(errors, start, omega, alpha, beta, tilt))
    residuals = (residuals - residuals.mean()) / residuals.std()
    followed = sum(residuals[lag:] @ residuals[:-lag] for lag in range(1, 6))
    return Garch(
        mean=centre + unit * float(best.x[0]),
        omega=unit**2 * omega,
        alpha=float(alpha),
        beta=float(beta),
        half_life=math.log(0.5) / math.log(max(alpha + beta, 1e-9)),
        log_likelihood=-losses.size * (float(best.fun) + math.log(unit)),
        drifts=bool(followed > 3 * math.sqrt(5 * losses.size)),
        residuals=residuals,
        leverage=float(tilt),
    )


def _draw_models(losses: Floats, fit: Garch, count: int, rng: np.random.Generator) -> Floats:
    """Rows of ω, α, β and τ, by importance sampling that adapts to the posterior over a few rounds.

    The prior is flat in log ω, in √(1 − α − β), in α's share of α + β, and in τ. That leans toward
    lasting volatility, which a finite sample understates. The likelihood is tempered by the
    residuals' kurtosis, so that its spread is that of the estimate even if they are not normal.
    """
    errors = (losses - fit.mean) / losses.std()
    start, temper = float(start_variance(errors)), _DOUBT * min(2 / np.var(fit.residuals**2), 1)
    persistence = np.clip(fit.alpha + fit.beta, 0.1, 0.997)
    skew, tilt = _skew(fit.residuals), np.clip((1 + fit.leverage) / 2, 0.05, 0.95)
    centre = scipy.special.logit(
        [0.5, persistence, np.clip(fit.alpha / persistence, 0.02, 0.9), tilt]
    )
    # The first coordinate is the log of the long-run variance, which the others hardly move.
    spread = np.diag([0.3, 0.7, 0.5, 0.8]) * min(1, math.sqrt(2500 / losses.size))
    for proposals in (*[_PROPOSALS] * 3, max(_PROPOSALS, 10 * count - 750)):
        steps = rng.standard_t(5, (proposals, 4))
        points = centre + steps @ spread.T
        persistence, share, tilt = scipy.special.expit(points[:, 1:].T).clip(1e-9, 1 - 1e-9)
        log_omega = points[:, 0].clip(-30, 30) + np.log1p(-persistence)
        drawn = zip(log_omega, persistence, share, 2 * tilt - 1, strict=True)
        models = np.array([_parameters(*model, skew) for model in drawn])
        logs = temper * np.array([_log_likelihood(errors, start, *model) for model in models])
        logs += np.log(persistence * np.sqrt(1 - persistence) * share * (1 - share))
        logs += np.log(tilt * (1 - tilt))
        logs += 3 * np.log1p(steps**2 / 5).sum(axis=1)
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        centre = weights @ points
        found = (points - centre).T * weights @ (points - centre)
        spread = np.linalg.cholesky(found + spread @ spread.T / 8)
    order = np.argsort(points[:, 0])
    chosen = order[np.cumsum(weights[order]).searchsorted((np.arange(count) + 0.5) / count)]
    return models[chosen] * [losses.var(), 1, 1, 1]


def _long_runs(models: Floats, residuals: Floats, rng: np.random.Generator) -> Floats:
    """Stationary losses of each model as a row, with no mean, from many paths side by side."""
    omega, alpha, beta, leverage = np.repeat(models, _PATHS, axis=0).T
    variance = omega / (1 - alpha * (1 + leverage * _skew(residuals)) - beta)
    steps = residuals[rng.integers(residuals.size, size=(_WARM_UP + _STEPS, omega.size))]
    for losses in steps:
        losses *= np.sqrt(variance)
        variance = omega + alpha * losses * (losses + leverage * np.abs(losses)) + beta * variance
    return steps[_WARM_UP:].T.reshape(len(models), -1)


def garch_replicates(
    losses: Floats, fit: Garch, measure: Measure, value: float, count: int, rng: np.random.Generator
) -> Floats:
    """What the long-run measure may be, given the estimate `value`.

    A simulated estimate misses its model's long-run measure by some multiple of its own size, which
    is its risk loading or at least its standard deviation. The sample may miss by as much.
    """

    def size(series: Floats, found: float) -> float:
        return max(found - float(series.mean()), float(series.std()))

    models = _draw_models(losses, fit, min(count, max(_MODELS, min(count // 8, 1000))), rng)
    errors, residuals, misses = losses - fit.mean, fit.residuals, []
    start = float(start_variance(errors))
    for batch in np.array_split(models, -(-len(models) // _MODELS_A_BATCH)):
        for model, long_run in zip(batch, _long_runs(batch, residuals, rng), strict=True):
            truth = measure.of_sample(long_run)
            volatility = np.sqrt(_variances(errors, start, *model))
            for _ in range(-(-count // len(models))):
                series = volatility * residuals[rng.integers(losses.size, size=losses.size)]
                found = measure.of_sample(series)
                misses.append((truth - found) / (size(series, found) or 1))
    return value + size(losses, value) * rng.permutation(misses)[:count]
