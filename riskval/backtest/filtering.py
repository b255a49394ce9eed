"""Filtered historical simulation: past losses brought to the volatility of the day to come."""

from typing import Literal, TypeAlias, get_args

import numpy as np

from riskval.base.arguments import Floats, as_choice
from riskval.estimators.garch import EWMA_MEMORY, fit_garch, start_variance

Volatility: TypeAlias = Literal["ewma", "garch"]
REFIT = 21


def filtered(windows: Floats, volatility: Volatility) -> Floats:
    """Each row rescaled, from that row alone and from parameters fitted to no later one."""
    as_choice(volatility, "volatility", get_args(Volatility))
    models = np.tile([0, 0, 1 - EWMA_MEMORY, EWMA_MEMORY], (len(windows), 1))
    for start in range(0, len(windows), REFIT) if volatility == "garch" else ():
        if np.ptp(windows[start]):
            fit = fit_garch(windows[start])
            models[start : start + REFIT] = fit.mean, fit.omega, fit.alpha, fit.beta
    mean, omega, alpha, beta = models.T
    errors = windows - mean[:, None]
    squares = errors.T**2
    # After days without a move, the next one must not count as endless.
    least = 1e-4 * squares.mean(axis=0) + 1e-300
    variances = np.empty((len(squares) + 1, len(windows)))
    variances[0] = omega + (alpha + beta) * start_variance(errors)
    for day, square in enumerate(squares):
        variances[day + 1] = omega + alpha * square + beta * variances[day]
    variances = np.maximum(variances, least)
    return mean[:, None] + errors * np.sqrt(variances[-1] / variances[:-1]).T
