"""One trial of each test of a model's parts, on a case whose truth is known.

Each gives whether there was a wrong green, whether a wrong red, whether a clearly sound model was
green, and whether a stated fault was red.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from riskval import parts
from riskval.base.arguments import Floats
from riskval.base.caveats import blocking
from riskval.bootstrap.sample import Sample
from riskval.change.materiality import SCR
from riskval.errors import ArgumentError
from riskval.examples import parts as made
from riskval.parts.benchmark import FLOOR
from riskval.parts.coverage import ADVISED, Coverage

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


def advised_points(
    run: Sample, factors: Mapping[str, Floats], count: int, rng: np.random.Generator
) -> np.ndarray:
    """The scenarios that riskval lists for someone who has valued only a middling one."""
    middling = {name: np.median(values, keepdims=True) for name, values in factors.items()}
    coverage = Coverage(run, factors, np.zeros(1), middling, n_near=0)
    return np.array([*coverage.to_revalue(count, rng)])


@dataclass(frozen=True)
class ProxyCase:
    """The heavy model is the sum of the first two of four normal factors, plus the `fault`.

    The proxy is that sum, or else a `quadratic` in each factor that was fitted to the heavy model.
    Its points are those that riskval lists, with so many near the SCR.
    """

    fault: Callable[[Floats, np.random.Generator], Floats]
    points: int = ADVISED
    noise: float = 0.1
    noise_known: bool = True
    quadratic: bool = False
    scenarios: int = 50_000

    def __call__(self, rng: np.random.Generator) -> list[bool]:
        test, truth = self.drawn(rng)
        return proxy_verdicts(test, truth)

    def drawn(self, rng: np.random.Generator) -> tuple[Callable[..., parts.Proxy], float]:
        """The test, which still needs its tolerance, and the SCR's true error."""
        values = rng.normal(size=(4, self.scenarios))
        proxy, factors = values[0] + values[1], dict(zip("abcd", values, strict=True))
        heavy = proxy + self.fault(values, rng)
        if self.quadratic:
            terms = np.column_stack([np.ones(self.scenarios), *values, *values**2])
            proxy = terms @ np.linalg.lstsq(terms[:5000], heavy[:5000], rcond=None)[0]
        at = advised_points(Sample(proxy), factors, self.points, rng)
        errors = self.noise * rng.uniform(0.5, 1.5, at.size)
        test = partial(
            parts.proxy_test,
            heavy[at] + errors * rng.normal(size=at.size),
            proxy[at],
            proxy,
            standard_errors=errors if self.noise_known else None,
            factors={name: one[at] for name, one in factors.items()},
            run_factors=factors,
            n_resamples=200,
            rng=rng,
        )
        return test, SCR.of_sample(heavy) / SCR.of_sample(proxy) - 1


@dataclass(frozen=True)
class LargeClaims:
    """Pareto claims from the size `least` up, which the firm may have `listed` for the test."""

    a_year: float
    least: float
    index: float
    listed: bool = False


@dataclass(frozen=True, eq=False)
class ReservesCase:
    """`run_off` draws cumulative claims, the future included, of which `years` are known."""

    run_off: Draw
    years: int = 10
    large: LargeClaims | None = None

    def drawn(self, rng: np.random.Generator) -> tuple[Floats, Floats | None]:
        """The cumulative claims, and the large ones so far if the firm lists them."""
        claims, large = self.run_off(rng), self.large
        if large is None:
            return claims, None
        counts = rng.poisson(large.a_year * np.tile(made.LIABILITY, (len(claims), 1)))
        cells = np.repeat(np.arange(counts.size), counts.ravel())
        amounts = large.least * (1 + rng.pareto(large.index, cells.size))
        claims += np.bincount(cells, amounts, counts.size).reshape(counts.shape).cumsum(axis=1)
        so_far = amounts[np.add(*np.divmod(cells, counts.shape[1])) < self.years]
        return claims, so_far if large.listed and so_far.size else None

    def __call__(self, runs_for_truth: int, rng: np.random.Generator) -> list[bool]:
        claims, large_claims = self.drawn(rng)
        truth = _one_year_loss(self, runs_for_truth)
        test = partial(
            parts.reserves_test,
            made.known(claims, self.years),
            tolerance=0,
            large_claims=large_claims,
        )
        try:
            exact, ample, short = (test(times * truth / FLOOR).status for times in (1, 3, 1 / 3))
        except ArgumentError:
            return [False] * 4
        return [exact == "green", exact == "red", ample == "green", short == "red"]


@cache
def _one_year_loss(case: ReservesCase, runs: int) -> float:
    """That of 1 year in 200, by reserving many triangles now and again a year on."""
    rng, losses = np.random.default_rng(99), []
    for _ in range(runs):
        claims, _ = case.drawn(rng)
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
    # The yearly chance that the first asset loses so much, for which its drift makes up.
    crashes: float = 0
    loss: float = 0.4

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
        falls = 1 - self.loss * (rng.random((self.scenarios, self.years)) < self.crashes)
        assets["0"][:, 1:] *= np.cumprod(falls / (1 - self.loss * self.crashes), axis=1)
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
    """A gamma distribution of mean zero and unit variance."""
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
