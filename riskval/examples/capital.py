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


def history() -> dict[str, list[float]]:
    """Made-up year-end figures: the model's SCR grows a little more slowly than the business."""
    return {
        "Year": [2021, 2022, 2023, 2024, 2025, 2026],
        "SCR": [402.3, 409.8, 427.5, 436.1, 451.5, 490.8],
        "Standard formula": [468.0, 481.5, 512.2, 531.9, 549.4, 579.0],
        "Premiums": [1510.0, 1562.0, 1655.0, 1718.0, 1790.0, 1851.0],
        "Best estimate": [2890.0, 2871.0, 3012.0, 3150.0, 3204.0, 3345.0],
    }


def loss_ratios() -> dict[str, list[object]]:
    """Made-up planned and actual loss ratios, for the starter notebook."""
    return {
        "Line": ["Motor", "Property", "Liability", "Marine"],
        "Planned": [0.71, 0.62, 0.66, 0.68],
        "Actual": [0.73, 0.65, 0.63, 0.7],
    }


_MARCH = partial(model_run, credit=1.07)
_JUNE = partial(_MARCH, catastrophe=0.98)
_SEPTEMBER = partial(_JUNE, reserves=1.19)
TABLES = {
    "before": model_run,
    "after": partial(model_run, equity=1.09),
    "march": _MARCH,
    "june": _JUNE,
    "september": _SEPTEMBER,
    "november": partial(_SEPTEMBER, equity=1.125),
    "history": history,
    "loss_ratios": loss_ratios,
}
