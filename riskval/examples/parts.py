"""What feeds the synthetic model: a proxy, triangles, valuation scenarios and a share index."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.examples import capital

Shocks = Callable[[np.random.Generator, tuple[int, ...]], Floats]
# The share of an origin's claims that is paid in each year.
MOTOR = (0.42, 0.26, 0.12, 0.075, 0.05, 0.032, 0.02, 0.012, 0.007, 0.004)
LIABILITY = (0.14, 0.2, 0.19, 0.15, 0.115, 0.08, 0.055, 0.035, 0.022, 0.013)
_FACTORS = ("share_return", "spread_bp", "storms")


def normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    return rng.normal(size=shape)


def run_off(
    rng: np.random.Generator,
    pattern: Sequence[float] = MOTOR,
    *,
    origins: int = 10,
    volume: float = 300,
    variation: float = 0.15,
    shocks: Shocks = normal,
) -> Floats:
    """Cumulative claims in Mack's model, the future included. Small payments vary more."""
    paid = np.cumsum(pattern)
    claims = np.empty((origins, len(pattern)))
    claims[:, 0] = volume * paid[0] * 1.03 ** np.arange(origins) * rng.lognormal(0, 0.08, origins)
    for age, noise in enumerate(shocks(rng, (len(pattern) - 1, origins)), 1):
        spread = variation * np.sqrt(pattern[age] * pattern[1] * volume / paid[age - 1])
        before = claims[:, age - 1]
        claims[:, age] = before * paid[age] / paid[age - 1] + spread * np.sqrt(abs(before)) * noise
    return claims


def known(claims: Floats, years: int) -> Floats:
    """The triangle after so many calendar years."""
    return np.where(np.add.outer(*map(np.arange, claims.shape)) < years, claims, np.nan)


def triangle(rng: np.random.Generator) -> Floats:
    return known(run_off(rng), 10)


def triangles() -> dict[str, list[Any]]:
    """Two lines' cumulative payments, with a row for each accident year and year of payment."""
    rng = np.random.default_rng(8)
    lines = {
        "Motor": run_off(rng, MOTOR, volume=290, variation=0.07),
        "Liability": run_off(rng, LIABILITY, volume=125, variation=0.11),
    }
    rows = [
        (name, 2017 + origin, 2017 + origin + age, round(paid, 1))
        for name, claims in lines.items()
        for (origin, age), paid in np.ndenumerate(claims)
        if origin + age < 10
    ]
    return dict(
        zip(("line", "origin", "year", "paid"), map(list, zip(*rows, strict=True)), strict=True)
    )


def proxy_points() -> dict[str, Floats]:
    """Heavy valuations of 150 scenarios around the SCR, which are too few for a green."""
    return _valued(np.argsort(capital.year_end()["own_funds"], kind="stable")[30:180])


def heavy_valuations() -> dict[str, Floats]:
    """The same of 420 scenarios around the SCR, and of some at each factor's extremes."""
    run, ranks = capital.year_end(), [3, 15, 60, -61, -16, -4]
    extremes = [np.argsort(run[name], kind="stable")[ranks] for name in _FACTORS]
    return _valued(np.concatenate([np.argsort(run["own_funds"], kind="stable")[15:435], *extremes]))


def _valued(scenarios: NDArray[np.intp]) -> dict[str, Floats]:
    """The proxy errs where spreads are wide."""
    run, rng, chosen = capital.year_end(), np.random.default_rng(4), np.unique(scenarios)
    points = {name: run[name][chosen] for name in ("scenario", *_FACTORS)}
    proxy, error = run["own_funds"][chosen], rng.uniform(3, 6, chosen.size).round(2)
    missed = 0.05 * (points["spread_bp"] - 150) + rng.normal(0, 4, chosen.size)
    heavy = np.round(proxy - missed + error * rng.normal(size=chosen.size), 2)
    return points | {"proxy": proxy, "heavy": heavy, "standard_error": error}


def spot_rates(years: Floats) -> Floats:
    return 0.031 - 0.009 * np.exp(-years / 9)


def valuation_set(
    rng: np.random.Generator,
    volatilities: Mapping[str, float],
    *,
    scenarios: int = 1000,
    years: int = 60,
    rate_volatility: float = 0.007,
    shocks: Shocks = normal,
) -> tuple[Floats, dict[str, Floats]]:
    """A deflator on `spot_rates`, and indices that it prices rightly. Both start at time 0.

    The one-year rate reverts to its mean, as in Hull and White's model.
    """
    rates, *others = shocks(rng, (1 + len(volatilities), scenarios, years))
    # What a shock to the rate has added to its integral, so many years on.
    reach = rate_volatility * (1 - 0.9 ** np.arange(years)) / 0.1
    effects = np.triu(reach[np.subtract.outer(np.arange(years), np.arange(years)).T.clip(0)])
    terms = np.arange(1.0, years + 1)
    deflator = (1 + spot_rates(terms)) ** -terms * np.exp(
        -rates @ effects - np.cumsum(reach**2) / 2
    )
    assets = {
        name: np.exp(np.cumsum(size * (0.95 * own + 0.0975**0.5 * rates) - size**2 / 2, axis=1))
        / deflator
        for (name, size), own in zip(volatilities.items(), others, strict=True)
    }

    def from_today(paths: Floats) -> Floats:
        return np.insert(paths, 0, 1, axis=1)

    return from_today(deflator), {name: from_today(paths) for name, paths in assets.items()}


def paths() -> dict[str, Any]:
    """A thousand valuation scenarios over 30 years."""
    volatilities = {"equity": 0.16, "property": 0.09, "bonds": 0.04}
    deflator, assets = valuation_set(np.random.default_rng(5), volatilities, years=30)
    scenario, year = np.indices(deflator.shape).reshape(2, -1)
    columns = {name: one.ravel().round(5) for name, one in {"deflator": deflator, **assets}.items()}
    return {"scenario": scenario + 1, "year": year, **columns}


def curve() -> dict[str, Any]:
    terms = np.arange(1, 61)
    return {"term": terms, "rate": spot_rates(terms.astype(np.float64)).round(5)}


def equity_index() -> dict[str, Any]:
    """Forty years of a share index at the end of each month."""
    next_months = np.arange("1987-01", "2027-02", dtype="datetime64[M]")
    steps = 0.004 + 0.05 * np.random.default_rng(6).standard_t(6, next_months.size)
    return {
        "date": next_months - np.timedelta64(1, "D"),
        "index": np.round(1000 * np.exp(np.cumsum(steps)), 2),
    }


TABLES = {
    "triangles": triangles,
    "proxy_points": proxy_points,
    "heavy_valuations": heavy_valuations,
    "paths": paths,
    "curve": curve,
    "equity_index": equity_index,
}
