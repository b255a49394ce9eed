"""One trial of each test of a model's parts, on a case whose truth is known.

Each gives whether there was a wrong green, whether a wrong red, whether a clearly sound model was
green, and whether a stated fault was red.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from riskval import parts
from riskval._arguments import Floats
from riskval._caveats import blocking
from riskval.bootstrap.sample import Sample
from riskval.change.materiality import SCR
from riskval.errors import ArgumentError
from riskval.examples import parts as made
from riskval.parts.reserves import FLOOR

Draw = Callable[[np.random.Generator], Floats]


def proxy_verdicts(test: Callable[..., parts.Proxy], truth: float) -> list[bool]:
    """The tolerance is the truth, 4 points more, and 2%. Last comes whether the interval holds."""
    size, hair = abs(truth), 1e-6
    found = test(tolerance=size + hair)
    low, high, free = found.low or 0, found.high or 0, not blocking(found.warnings)
    least, most = max(low, -high), max(high, -low)
    return [
        free and most < size - hair,
        found.status == "red",
        free and most <= size + 0.04,
        least > 0.02 and test(tolerance=0.02).status == "red",
        low <= truth <= high,
    ]


def around_the_scr(run: Sample, count: int) -> np.ndarray:
    """So many scenarios, whose ranks centre on that of the SCR."""
    order, shares = run.ranked(0.005, count)
    first = max(int(shares.searchsorted(0.005)) - count // 2, 0)
    return order[first : first + count]


@dataclass(frozen=True)
class ProxyCase:
    """The proxy is the sum of two standard normal risks. The heavy model adds `fault` to it."""

    fault: Callable[[Floats, Floats, np.random.Generator], Floats]
    points: int = 150
    noise: float = 0.1
    noise_known: bool = True
    at_random: bool = False
    scenarios: int = 100_000

    def __call__(self, rng: np.random.Generator) -> list[bool]:
        first, second = rng.normal(size=(2, self.scenarios))
        run = Sample(first + second)
        heavy = run.losses + self.fault(first, second, rng)
        at = np.arange(self.points) if self.at_random else around_the_scr(run, self.points)
        errors = self.noise * rng.uniform(0.5, 1.5, self.points)
        test = partial(
            parts.proxy_test,
            heavy[at] + errors * rng.normal(size=self.points),
            run.losses[at],
            run.losses,
            standard_errors=errors if self.noise_known else None,
            n_resamples=300,
            rng=rng,
        )
        return proxy_verdicts(test, SCR.of_sample(heavy) / run.value(SCR) - 1)


@dataclass(frozen=True, eq=False)
class ReservesCase:
    """`run_off` draws cumulative claims, the future included, of which `years` are known."""

    run_off: Draw
    years: int = 10

    def __call__(self, runs_for_truth: int, rng: np.random.Generator) -> list[bool]:
        triangle = made.known(self.run_off(rng), self.years)
        truth = _one_year_loss(self, runs_for_truth)
        try:
            exact, ample, short = (
                parts.reserves_test(triangle, times * truth / FLOOR, tolerance=0).status
                for times in (1, 3, 1 / 3)
            )
        except ArgumentError:
            return [False] * 4
        return [exact == "green", exact == "red", ample == "green", short == "red"]


@cache
def _one_year_loss(case: ReservesCase, runs: int) -> float:
    """That of 1 year in 200, by reserving many triangles now and again a year on."""
    rng, losses = np.random.default_rng(99), []
    for _ in range(runs):
        claims = case.run_off(rng)
        now, later = (_ultimate(made.known(claims, case.years + more)) for more in (0, 1))
        losses.append(later - now)
    return SCR.of_sample(np.array(losses))


def _ultimate(triangle: Floats) -> float:
    """By the plain chain ladder, written anew so that the truth does not rest on the test."""
    column = triangle[:, 0]
    for following in triangle.T[1:]:
        seen = ~np.isnan(following)
        base = column[seen].sum()
        column = np.where(seen, following, column * (following[seen].sum() / base if base else 1))
    return float(column.sum())


@dataclass(frozen=True)
class MartingaleCase:
    volatilities: tuple[float, ...]
    scenarios: int = 1000
    years: int = 60
    rate_volatility: float = 0.007
    antithetic: bool = False
    # The yearly chance that the first asset loses 40%, for which its drift makes up.
    crashes: float = 0

    def __call__(self, rng: np.random.Generator) -> list[bool]:
        """The fault adds 0.3% a year to every asset. Green is by a tolerance of 10%."""
        deflator, assets = made.valuation_set(
            rng,
            {str(number): size for number, size in enumerate(self.volatilities)},
            scenarios=self.scenarios,
            years=self.years,
            rate_volatility=self.rate_volatility,
            shocks=_mirrored if self.antithetic else made.normal,
        )
        falls = 1 - 0.4 * (rng.random((self.scenarios, self.years)) < self.crashes)
        assets["0"][:, 1:] *= np.cumprod(falls / (1 - 0.4 * self.crashes), axis=1)
        times = np.arange(self.years + 1.0)
        test = partial(
            parts.martingale_test,
            times,
            deflator,
            curve=dict(zip(times, made.spot_rates(times), strict=True)),
            groups=np.arange(self.scenarios) // 2 if self.antithetic else None,
            tolerance=0.001,
            n_resamples=500,
            rng=rng,
        )
        sound, faulty = test(assets), test({n: one * 1.003**times for n, one in assets.items()})
        errors = [np.abs((deflator * one).mean(axis=0) - 1).max() for one in assets.values()]
        return [
            sound.status == "green" and max(errors) > 0.001,
            sound.status == "red",
            sound.largest_error <= 0.1,
            faulty.status == "red",
        ]


def _mirrored(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    series, scenarios, years = shape
    half = rng.normal(size=(series, scenarios // 2, 1, years))
    return np.concatenate([half, -half], axis=2).reshape(shape)


@dataclass(frozen=True, eq=False)
class CalibrationCase:
    """`months` draws so many monthly changes. The history is each month's change over a year."""

    months: Callable[[int, np.random.Generator], Floats]
    years: int
    adverse: parts.calibration.Adverse = "low"
    overlap_stated: bool = True

    def __call__(self, rng: np.random.Generator) -> list[bool]:
        """Green is wrong with real moves 50% wider and that tolerance. The fault is 25% wider."""
        history = np.convolve(self.months(12 * self.years + 11, rng), np.ones(12), "valid")
        model = rng.choice(_years_of(self), 20_000, replace=False)

        def status(wider: float, **keys: float) -> str:
            middle = np.median(_years_of(self))
            return parts.calibration_test(
                middle + wider * (history - middle),
                model,
                overlap=12 if self.overlap_stated else 1,
                adverse=self.adverse,
                n_simulations=1000,
                rng=rng,
                **keys,  # type: ignore[arg-type]
            ).status

        sound = status(1)
        wrongly_green = status(1.5, tolerance=0.5) == "green" or status(2) == "green"
        return [wrongly_green, sound == "red", sound == "green", status(1.25) == "red"]


@cache
def _years_of(case: CalibrationCase) -> Floats:
    return case.months(12 * 100_000, np.random.default_rng(99)).reshape(-1, 12).sum(axis=1)


def student(freedom: float) -> made.Shocks:
    """Of unit variance."""
    return lambda rng, shape: rng.standard_t(freedom, shape) * math.sqrt(1 - 2 / freedom)


def skewed(shape_parameter: float) -> made.Shocks:
    """A gamma law of mean zero and unit variance."""
    root = math.sqrt(shape_parameter)
    return lambda rng, shape: rng.gamma(shape_parameter, size=shape) / root - root


def with_calendar_shocks(size: float, rng: np.random.Generator) -> Floats:
    """All payments of one calendar year move together, which Mack's model does not allow."""
    payments = np.diff(made.run_off(rng, variation=0.08), prepend=0)
    years = np.add.outer(*map(np.arange, payments.shape))
    return np.cumsum(payments * rng.lognormal(0, size, years.max() + 1)[years], axis=1)


def few_claims(a_year: float, sigma: float, rng: np.random.Generator) -> Floats:
    """A small book of lognormal claims, in which many cells have no payment."""
    counts = rng.poisson(a_year * np.tile(made.LIABILITY, (10, 1)))
    cells = np.repeat(np.arange(counts.size), counts.ravel())
    payments = np.bincount(cells, rng.lognormal(0, sigma, cells.size), counts.size)
    return np.cumsum(payments.reshape(counts.shape), axis=1)
