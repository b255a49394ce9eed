"""How far off is the SCR because of the proxy model?

The mean residual near the quantile does not tell. A proxy that omits a risk has no bias there, and
still understates the SCR, because it ranks the scenarios wrongly. So the residuals are spread over
the proxy's full run, and the quantile is taken anew. Where risk factors explain a part of them,
that part goes only to the scenarios that have it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.base import arguments as check
from riskval.base.arguments import Floats, Seed
from riskval.base.caveats import Caveat, amended, raise_caveats
from riskval.base.result import Rated
from riskval.base.status import Status
from riskval.base.words import counted, figure
from riskval.bootstrap.needed import Undecided, size_needed
from riskval.bootstrap.sample import Sample, design
from riskval.bootstrap.tail import Tail
from riskval.change.materiality import SCR
from riskval.errors import ArgumentError
from riskval.parts import residuals
from riskval.parts.convolution import Convolution, Points
from riskval.parts.coverage import NEAR, Coverage, is_near
from riskval.parts.refit import refit
from riskval.parts.residuals import Band, FactorEffect, Residuals
from riskval.validation.shared import OnScenarios, as_columns

FEWEST_POINTS, FEWEST_SCENARIOS = 5, 1000
# With fewer points near the SCR, they tell nothing of its error.
ENOUGH_NEAR = 20
# Broken lines only approximate an error, so this share of their effect widens the interval.
_ROUGH = 1 / 3
_SHARE = float(SCR.tail_probability)


@dataclass(frozen=True)
class Proxy(Rated, OnScenarios):
    """The outcome of `proxy_test`. Without the full run, the first five fields are None.

    Attributes
    ----------
    scr, heavy_scr
        The proxy's SCR, and the one that the heavy model would give on the same scenarios.
    scr_error, low, high
        The second less the first, as a share of the first, with an interval of the confidence
        1 − 2α. It is positive where the proxy's SCR is too low.
    n_points, n_used
        All points, and those near enough to the SCR to tell its error.
    residuals, factors, bands
        Where the proxy errs: over all points, by risk factor and by return period.
    explained_by
        The factors whose part of the error was put on the scenarios that have it.
    needed
        The number of points near the SCR that should settle an amber, if more would.
    to_revalue
        The positions in the run of the scenarios that the heavy model should value, each with why.
    """

    scr: float | None
    heavy_scr: float | None
    scr_error: float | None
    low: float | None
    high: float | None
    n_points: int
    n_used: int
    n_scenarios: int | None
    residuals: Residuals
    factors: tuple[FactorEffect, ...]
    bands: tuple[Band, ...]
    tolerance: float | None
    alpha: float
    status: Status
    warnings: tuple[Caveat, ...]
    # The points' proxy losses, their residuals, and which of them were used.
    points: tuple[Floats, Floats, NDArray[np.bool_]] = field(repr=False, compare=False)
    explained_by: tuple[str, ...] = ()
    needed: int | None = None
    to_revalue: dict[int, str] = field(default_factory=dict, repr=False)


def proxy_test(
    heavy: ArrayLike,
    proxy: ArrayLike,
    run: ArrayLike | None = None,
    *,
    standard_errors: ArrayLike | None = None,
    factors: Mapping[str, ArrayLike] | None = None,
    run_factors: Mapping[str, ArrayLike] | None = None,
    tolerance: float | None = None,
    alpha: float = 0.05,
    n_resamples: int = 1000,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    rng: Seed = None,
) -> Proxy:
    """Estimate the error that a proxy model brings into the SCR.

    The points must be scenarios of the run that were chosen by their proxy loss, by their factors
    or at random. Those that the proxy was fitted to, or that were chosen by their heavy loss, are
    no test. A green needs 400 points near the SCR, and points at both extremes of every factor.

    Parameters
    ----------
    heavy, proxy
        The loss at each point, by the heavy model and by the proxy.
    run
        The proxy's loss in every scenario. Without it, the SCR's error is unknown.
    standard_errors
        Of the heavy losses, from their inner simulation. Without them, the interval allows for
        anything from no noise to nothing but noise.
    factors, run_factors
        The value of each risk factor by name, at the points and in every scenario of the run.
    tolerance
        The largest error accepted, as a share of the SCR. Without it, there is no status.
    alpha
        The accepted probability of a wrong green, and of a wrong red.
    n_resamples, rng
        The number of resamples of the points, and their seed.
    weights, groups
        Those of the run, as in `estimate`.

    Returns
    -------
    Proxy
        Green if the interval lies within the tolerance, red if wholly beyond it, and else amber.

    Raises
    ------
    ArgumentError
        If there are under 5 points or 1,000 scenarios, or the proxy's SCR is not above zero.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> run = rng.normal(0, 100, 100_000)
    >>> points = np.sort(run)[-575:-425]
    >>> heavy = points + rng.normal(0, 30, 150)  # the proxy omits a risk, which adds 4.4%
    >>> test = proxy_test(heavy, points, run, standard_errors=np.zeros(150), rng=1)
    >>> test.low < 0.044 < test.high
    True
    """
    heavy = check.as_sample(heavy, "heavy", min_size=FEWEST_POINTS)
    proxy = as_columns({"proxy": proxy}, heavy.size)["proxy"]
    noise = _as_noise(standard_errors, heavy.size)
    alpha = check.as_alpha(alpha)
    if tolerance is not None:
        tolerance = check.as_number(tolerance, "tolerance", above=0)
    errors = heavy - proxy
    summary, at_points = residuals.summary(heavy, proxy, noise), as_columns(factors, heavy.size)
    caveats = [*_unfit_points(proxy, errors, summary)]
    result = Proxy(
        *(None, None, None, None, None),
        n_points=heavy.size,
        n_used=0,
        n_scenarios=None,
        residuals=summary,
        factors=tuple(residuals.by_factor(errors, at_points)),
        bands=(),
        tolerance=tolerance,
        alpha=alpha,
        status="not_evaluated" if tolerance is None else "amber",
        warnings=(),
        points=(proxy, errors, np.zeros(heavy.size, bool)),
    )
    if run is None:
        return replace(result, warnings=raise_caveats(caveats))

    sample = Sample.of(run, weights, groups, "run")
    resamples = check.as_count(n_resamples, "n_resamples", at_least=100, at_most=100_000)
    valued = _Valued(heavy, proxy, noise, at_points)
    result = replace(result, warnings=tuple(caveats))
    return _with_the_run(result, valued, sample, run_factors, resamples, check.as_generator(rng))


class _Valued(NamedTuple):
    """At each point: both losses, the heavy one's standard error, and the risk factors."""

    heavy: Floats
    proxy: Floats
    noise: Floats | None
    factors: Mapping[str, Floats]


def _with_the_run(
    result: Proxy,
    valued: _Valued,
    sample: Sample,
    run_factors: Any,
    resamples: int,
    generator: np.random.Generator,
) -> Proxy:
    """The `result` of the points alone, with the error of the SCR and its status."""
    heavy, proxy, noise, at_points = valued
    errors, caveats, tolerance, alpha = (
        heavy - proxy,
        [*result.warnings],
        result.tolerance,
        result.alpha,
    )
    in_run = {n: one for n, one in as_columns(run_factors, sample.size).items() if n in at_points}
    scr, law = checked_scr(sample), Convolution(sample)
    chances = law.chances(proxy)
    used, elsewhere = _near_points(proxy, chances, scr)
    variances = np.zeros(heavy.size) if noise is None else noise**2
    points = Points(proxy[used], errors[used], variances[used], _weights_of(proxy[used], sample))
    expected, slack = proxy, 0.0
    if correction := refit(errors, proxy, at_points, in_run):
        expected = proxy + correction(at_points)
        law = Convolution(sample.with_losses(sample.losses + correction(in_run)))
        points = replace(points, proxy=expected[used], errors=(heavy - expected)[used])
        slack = _ROUGH * abs(law.run.value(SCR) - scr)
    heavy_scr, *ends = law.interval(points, _SHARE, alpha, resamples, generator, noise is None)
    error, low, high = (one / scr - 1 for one in (heavy_scr, ends[0] - slack, ends[1] + slack))

    tail, n_near = Tail.of(sample, SCR), int((used & is_near(chances) | (proxy == scr)).sum())
    harmless = ~used & (law.chances(expected) > _SHARE * NEAR)
    surely = heavy - 3 * np.sqrt(variances)
    caveats += [*elsewhere, *_missed(surely[harmless], scr), *_uneven(tail)]
    # Points elsewhere show nothing of the SCR's error, either way.
    status = result.status if elsewhere else _status(low, high, tolerance)
    coverage = Coverage(sample, in_run, proxy, at_points, n_near)
    needed = coverage.advised if n_near < coverage.advised else 0
    if status == "red" and (
        doubt := _overstated(errors[used], points, tail, scr * (tolerance or 0))
    ):
        status = "amber"
        caveats.append(doubt)
    elif status == "amber" and tolerance and noise is not None and not elsewhere:
        undecided = Undecided(error, low, high, -tolerance, tolerance)
        needed = max(needed, _points_needed(n_near, undecided, slack / scr, points.errors, alpha))
    if status in ("green", "amber"):
        caveats += (one for one in coverage.caveats() if not elsewhere or one.name != "few_points")
    return replace(
        result,
        scr=scr,
        heavy_scr=heavy_scr,
        scr_error=error,
        low=low,
        high=high,
        n_used=int(used.sum()),
        n_scenarios=sample.size,
        bands=tuple(residuals.by_rank(errors, chances, _SHARE)),
        status=status,
        warnings=raise_caveats(caveats),
        points=(proxy, errors, used),
        explained_by=correction.factors if correction else (),
        needed=needed if needed and status in ("green", "amber") else None,
        to_revalue={} if status == "red" else coverage.to_revalue(needed, generator),
        **design([sample]),
    )


def _points_needed(size: int, found: Undecided, slack: float, errors: Floats, alpha: float) -> int:
    """Zero if more points would not settle it. They do not narrow the interval's `slack`."""
    room = -slack if found.is_inside else slack
    low, high, most = found.low + slack, found.high - slack, found.most + room
    rest = Undecided(found.value, low, high, -most, most)
    if rest.is_inside != found.is_inside:
        return 0
    growth = (size_needed(size, [rest], alpha) or 0) / size
    # Where the errors have heavy tails, more points bring larger ones, and so help less.
    squares = (errors - errors.mean()) ** 2
    is_heavy = np.mean(squares**2) > 5 * np.mean(squares) ** 2
    return round(size * growth ** (1.5 if is_heavy else 1))


def checked_scr(run: Sample) -> float:
    """The proxy's SCR, of which the error is a share."""
    if run.size < FEWEST_SCENARIOS:
        raise ArgumentError(
            f"The proxy's run has {counted(run.size, 'scenario')}; its SCR needs at least "
            f"{FEWEST_SCENARIOS:,}."
        )
    if (scr := run.value(SCR)) <= 0:
        raise ArgumentError(f"The proxy's SCR is {figure(scr)}, but it must be above zero.")
    return scr


def _as_noise(standard_errors: ArrayLike | None, size: int) -> Floats | None:
    if standard_errors is None:
        return None
    [noise] = as_columns({"standard_errors": standard_errors}, size).values()
    if noise.min() < 0:
        raise ArgumentError("standard_errors must not be negative.")
    return noise


def _status(low: float, high: float, tolerance: float | None) -> Status:
    if tolerance is None:
        return "not_evaluated"
    if low > tolerance or high < -tolerance:
        return "red"
    return "green" if -tolerance <= low and high <= tolerance else "amber"


def _near_points(
    proxy: Floats, chances: Floats, scr: float
) -> tuple[NDArray[np.bool_], list[Caveat]]:
    """The points that tell the SCR's error: those near it, or else the nearest."""
    near = is_near(chances) | (proxy == scr)
    if near.sum() >= ENOUGH_NEAR:
        reach = 0.1 * np.ptp(proxy[near]) + 0.005 * scr
        if proxy[near].min() - reach <= scr <= proxy[near].max() + reach:
            return near, []
        seen = "The points near the SCR all lie on one side of it."
    else:
        seen = (
            f"Only {near.sum():,} of the points have a proxy loss between 1 in "
            f"{1 / _SHARE / NEAR:.0f} and 1 in {NEAR / _SHARE:,.0f}."
        )
        near[np.argsort(np.abs(proxy - scr), kind="stable")[:ENOUGH_NEAR]] = True
    advice = (
        "So the error is carried over from other losses. Value scenarios around the SCR with the "
        "heavy model, and check that all files have the same unit."
    )
    return near, [Caveat("points_elsewhere", f"{seen} {advice}")]


def _weights_of(losses: Floats, run: Sample) -> Floats:
    """Each point weighs as much as the scenario of the run that has its loss."""
    if run.weights is None:
        return np.ones(losses.size)
    order = run.ranked(1.0)[0][::-1]
    ascending = run.losses[order]
    nearest = ((ascending[1:] + ascending[:-1]) / 2).searchsorted(losses)
    return run.weights[order[nearest]].clip(min=1e-300)


def _unfit_points(proxy: Floats, errors: Floats, summary: Residuals) -> Iterator[Caveat]:
    """Signs that the points are no fair test."""
    if summary.root_mean_square <= 1e-9 * np.abs(proxy).max():
        yield Caveat(
            "fitted_points",
            "The proxy matches the heavy model exactly at every point. Check that the columns "
            "differ, and that the proxy was not fitted to these points.",
        )
        return
    if summary.p_noise is not None and summary.p_noise > 0.999:
        yield Caveat(
            "fitted_points",
            "The residuals are smaller than the heavy model's own noise. So the proxy was fitted "
            "to these points, the valuations share their random numbers, or the standard errors "
            "are too large. Supply fresh points with their own standard errors.",
        )
    if np.ptp(proxy):
        offsets = proxy - proxy.mean()
        slope = offsets @ errors / (offsets @ offsets)
        error = np.std(errors - slope * offsets, ddof=2) / np.linalg.norm(offsets)
        if slope + 3 * error < -0.5:
            yield Caveat(
                "chosen_points",
                "Among the points, the heavy loss hardly rises with the proxy's. Either the proxy "
                "is poor, their rows or signs do not match, or they were chosen by their heavy "
                "loss, which makes them no test. Choose scenarios by their proxy loss.",
            )


def _missed(heavy: Floats, scr: float) -> Iterator[Caveat]:
    """`heavy` are the least heavy losses that fit the points which the proxy finds harmless."""
    if count := int((heavy > scr).sum()):
        yield Caveat(
            "missed_tail",
            f"At {counted(count, 'point')} the heavy loss exceeds the SCR, though the proxy's is "
            "far below it. So the proxy misses a part of the tail, which the estimate leaves out. "
            "Find what those scenarios share, and refit the proxy.",
        )


def _overstated(errors: Floats, points: Points, tail: Tail, tolerated: float) -> Caveat | None:
    """Errors that are not alike at all losses must not be spread over the run to make a red."""
    least, most = np.quantile(errors, [0.1, 0.9])
    if least > tolerated or most < -tolerated:
        return None
    if not tail.rough and residuals.are_alike(points.errors, points.proxy):
        return None
    return Caveat(
        "uneven_errors",
        "The SCR's error seems to be beyond the tolerance. But that rests on the proxy erring "
        "alike at milder losses, and its errors or its losses change near the SCR. Refit the "
        "proxy, or compare whole runs with 'scr_change'.",
    )


def _uneven(tail: Tail) -> Iterator[Caveat]:
    yield from (amended(one, blocks_green=True) for one in tail.caveats())
    if tail.rough and not tail.cliff:
        yield Caveat(
            "uneven_tail",
            "The proxy's losses pile up or bend near the SCR, as at the end of a layer. Its errors "
            "are then unlikely to be alike on both sides, as the estimate assumes. Test the proxy "
            "before the layer is applied.",
        )
