"""A synthetic capital model: own funds in a year's time, in millions, over four risk categories.

All versions share their random numbers, as the runs of a real model share a seed.
"""

from functools import partial

import numpy as np

from riskval._arguments import Floats

CURRENT = 1250.0


def model_run(
    *,
    equity: float = 1.0,
    credit: float = 1.0,
    catastrophe: float = 1.0,
    reserves: float = 1.0,
    n: int = 20_000,
    seed: int = 2026,
) -> dict[str, Floats]:
    """One run; each argument scales the volatility of a category."""
    rng = np.random.default_rng(seed)
    economy, own_equity, own_credit, own_reserves = rng.normal(size=(4, n))
    stress = np.sqrt(8 / rng.chisquare(8, n))
    events = rng.poisson(0.6, n)
    storms = np.bincount(
        np.repeat(np.arange(n), events), np.minimum(rng.pareto(2.5, events.sum()), 9), n
    )
    spread = 0.45 * credit * (0.6 * economy + 0.8 * own_credit)
    losses = {
        "equity": 520 * -np.expm1(-0.19 * equity * stress * (0.8 * economy + 0.6 * own_equity))
        - 20,
        "credit": 85 * np.expm1(spread) - 12,
        "catastrophe": 62 * catastrophe * storms - 25,
        "reserves": 900 * np.expm1(0.075 * reserves * (0.25 * economy + 0.97 * own_reserves)) - 10,
    }
    rounded = {name: np.round(values, 2) for name, values in losses.items()}
    own_funds = np.round(CURRENT - sum(rounded.values()), 2)
    return {"scenario": np.arange(1, n + 1), **rounded, "own_funds": own_funds}


TABLES = {
    "before": model_run,
    "after": partial(model_run, equity=1.09),
    "march": partial(model_run, credit=1.08),
    "june": partial(model_run, credit=1.08, catastrophe=0.96),
    "september": partial(model_run, credit=1.08, catastrophe=0.96, reserves=1.13),
    "november": partial(model_run, credit=1.08, catastrophe=0.96, reserves=1.13, equity=1.09),
}
