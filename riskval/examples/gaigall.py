"""The synthetic portfolio of Gaigall (2021), section 3.2: a put option less a year's claims.

The stock is a geometric Brownian motion, the interest rate follows Cox, Ingersoll and Ross, and
claims are compound Poisson with Fréchet sizes. The model change raises the volatility of the rate
and that of the contract together, from 1 to 5, 10, 15 or 20.

The paper prints d₁ with σ/2 where Black and Scholes have σ²/2, and its Table 2 follows the print.
Both forms are here; at a volatility of 1 they are the same.
"""

import math
from functools import partial

import numpy as np
import scipy
from numpy.typing import NDArray

from riskval.base.arguments import Floats

VOLATILITIES = (5, 10, 15, 20)
_STRIKE, _MATURITY = 1.5, 2.0
_STOCK, _DRIFT, _STOCK_VOLATILITY = 1.0, 1.0, 1.0
_RATE, _REVERSION, _LONG_RATE = 0.01, 0.01, 0.02
_CLAIM_SCALE, _CLAIM_SHAPE = 0.1, 1.5


def model_run(
    volatility: int = 1, *, black_scholes: bool = False, n: int = 20_000, seed: int = 2021
) -> dict[str, NDArray]:
    """One run: own funds in a year's time, and the loss against those of today.

    Runs with one seed share the stock and the claims of each scenario.
    """
    rng = np.random.default_rng(seed)
    growth = _DRIFT - _STOCK_VOLATILITY**2 / 2 + _STOCK_VOLATILITY * rng.normal(size=n)
    counts = rng.poisson(1, n)
    sizes = _CLAIM_SCALE * rng.exponential(size=counts.sum()) ** (-1 / _CLAIM_SHAPE)
    claims = np.bincount(np.repeat(np.arange(n), counts), sizes, n)
    # The sampler takes a varying count of random numbers, so a shared stream would tie one
    # scenario's rate to another's in the other run.
    rates = _rates(volatility, n, np.random.default_rng([seed, volatility]))

    put = partial(put_value, volatility=volatility, black_scholes=black_scholes)
    own_funds = put(_STOCK * np.exp(growth), rates, _MATURITY - 1) - claims
    current = put(np.array(_STOCK), np.array(_RATE), _MATURITY)
    return {"scenario": np.arange(1, n + 1), "own_funds": own_funds, "loss": current - own_funds}


def put_value(
    stock: Floats, rate: Floats, years: float, *, volatility: float, black_scholes: bool
) -> Floats:
    """The put with so many years to run, by Black and Scholes or with d₁ as printed."""
    spread = volatility * math.sqrt(years)
    convexity = (volatility**2 if black_scholes else volatility) / 2
    d1 = (np.log(stock / _STRIKE) + (rate + convexity) * years) / spread
    return (
        scipy.special.ndtr(spread - d1) * _STRIKE * np.exp(-rate * years)
        - scipy.special.ndtr(-d1) * stock
    )


def _rates(volatility: float, n: int, rng: np.random.Generator) -> Floats:
    """The rate in a year, exactly: a scaled noncentral chi-square."""
    scale = volatility**2 * -math.expm1(-_REVERSION) / (4 * _REVERSION)
    freedom = 4 * _REVERSION * _LONG_RATE / volatility**2
    return scale * rng.noncentral_chisquare(freedom, _RATE * math.exp(-_REVERSION) / scale, n)


TABLES = {
    "before": model_run,
    **{f"printed_{v}": partial(model_run, v) for v in VOLATILITIES},
    **{f"black_scholes_{v}": partial(model_run, v, black_scholes=True) for v in VOLATILITIES},
}
