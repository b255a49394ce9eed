"""Synthetic storms in millions, and each year's loss under a quota share and a layer."""

from typing import Any

import numpy as np

_YEARS = 20_000


def events() -> dict[str, Any]:
    rng = np.random.default_rng(2026)
    years = np.repeat(np.arange(1, _YEARS + 1), rng.poisson(0.6, _YEARS))
    return {
        "scenario": years,
        "loss": np.round(np.minimum(105 * rng.pareto(2.5, years.size), 1500), 2),
    }


def years() -> dict[str, Any]:
    """In `miscoded`, the layer has a limit of 700, which is its top, in place of 400."""
    at, losses = events()["scenario"].astype(int) - 1, events()["loss"]
    gross = np.bincount(at, losses, _YEARS)

    def net(limit: float) -> Any:
        to_layer = np.bincount(at, (0.8 * losses - 300).clip(0, limit), _YEARS)
        return np.round(0.8 * gross - 0.95 * np.minimum(to_layer, 2 * limit), 2)

    columns = {"gross": np.round(gross, 2), "net": net(400), "miscoded": net(700)}
    return {"scenario": np.arange(1, _YEARS + 1), **columns}


TABLES = {"events": events, "years": years}
