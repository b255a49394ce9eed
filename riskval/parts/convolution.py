"""The heavy model's quantile, from a proxy's full run and its errors at a few points.

A scenario's heavy loss is its proxy loss, plus a bias that is a straight line in that loss, plus a
scatter. The points show both. Their scatter also holds the heavy model's inner noise, so it is
shrunk until its variance has lost that of the noise. Beyond the points, the bias stays level.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskval.base.arguments import Floats
from riskval.bootstrap.sample import Sample

_HALVINGS, _CELLS, _CELLS_AT_ONCE = 14, 2**15, 250_000


@dataclass(frozen=True)
class Points:
    """The `proxy` loss of each, its heavy loss less that, its inner variance and its weight."""

    proxy: Floats
    errors: Floats
    noise: Floats
    weights: Floats

    def with_unseen(self, like: int | np.intp) -> Points:
        """With one more point, whose error is 1.5 times as unusual as the one it is `like`."""
        errors = np.append(self.errors, 1.5 * self.errors[like] - 0.5 * self.errors.mean())
        proxy, noise, weights = (
            np.append(values, values[like]) for values in (self.proxy, self.noise, self.weights)
        )
        return Points(proxy, errors, noise, weights)


@dataclass(frozen=True)
class Fits:
    """Several fits to the points, each under a row of `weights` that adds up to 1.

    The bias is `first` at the proxy loss `start`, and `last` at `end`.
    """

    start: float
    end: float
    weights: Floats
    first: Floats
    last: Floats
    scatter: Floats

    @classmethod
    def of(cls, points: Points, weights: Floats, *, with_scatter: bool = True) -> Fits:
        weights = weights / weights.sum(axis=1, keepdims=True)

        def mean(values: Floats) -> Floats:
            return (weights * values).sum(axis=1, keepdims=True)

        bias, offsets = mean(points.errors), points.proxy - mean(points.proxy)
        slope = np.zeros_like(bias)
        if np.ptp(points.proxy) > 1e-9 * np.abs(points.proxy).max():
            # A slope of −1 would mean that the heavy loss does not rise with the proxy's.
            slope = (mean(offsets * points.errors) / mean(offsets**2)).clip(min=-0.9)
        scatter = points.errors - bias - slope * offsets
        count = points.proxy.size
        seen = mean(scatter**2).clip(min=1e-300)
        own = (seen * count / (count - 2) - mean(points.noise)).clip(min=0) * with_scatter
        first, last = (bias + slope * end(offsets, axis=1)[:, None] for end in (np.min, np.max))
        ends = points.proxy.min(), points.proxy.max()
        return cls(*ends, weights, first, last, scatter * np.sqrt(own / seen))

    def proxy_losses(self, heavy: Floats | float) -> Floats:
        """For each point's scatter, the proxy loss that leads to this `heavy` loss."""
        level, rise = heavy - self.first - self.scatter, self.last - self.first
        along = np.subtract(level, self.start) / np.maximum(self.end - self.start + rise, 1e-300)
        return level - along.clip(0, 1) * rise


@dataclass(frozen=True)
class Convolution:
    """A proxy's full `run`, over which errors can be spread."""

    run: Sample

    def interval(
        self,
        points: Points,
        share: float,
        alpha: float,
        resamples: int,
        rng: np.random.Generator,
        noise_unknown: bool,
    ) -> tuple[float, float, float]:
        """The heavy quantile and its ends, by the Bayesian bootstrap of the points.

        The points may miss a rare, large error. So each end allows for one more point, which lies
        1.5 times as far from the mean residual as the furthest on that side.
        """
        fit = Fits.of(points, points.weights[None])
        [value] = self.quantiles(fit, share)
        share_error, count = self.share_error(fit, value), points.proxy.size
        widened = [
            points.with_unseen(at) for at in (points.errors.argmin(), points.errors.argmax())
        ]
        draws: tuple[list[Floats], list[Floats]] = [], []
        step = max(_CELLS_AT_ONCE // count, 1)
        for size in np.diff([*range(0, resamples, step), resamples]):
            weights = rng.exponential(size=(size, count)) * points.weights
            more = rng.exponential(size=size) * points.weights.mean()
            shares = np.clip(share + share_error * rng.normal(size=size), 1e-9, 1)
            weights = np.column_stack([weights, more])
            for side, with_one in enumerate(widened):
                found = self.quantiles(Fits.of(with_one, weights), shares)
                if noise_unknown:
                    bare = self.quantiles(Fits.of(with_one, weights, with_scatter=False), share)
                    found = np.maximum(found, bare) if side else np.minimum(found, bare)
                draws[side].append(found)
        low = np.quantile(np.concatenate(draws[0]), alpha)
        high = np.quantile(np.concatenate(draws[1]), 1 - alpha)
        return float(value), float(min(low, value)), float(max(high, value))

    def quantiles(self, fits: Fits, shares: Floats | float) -> Floats:
        """For each fit, the heavy loss that is reached with the chance in `shares`."""
        needed = np.broadcast_to(shares, len(fits.weights))[:, None] * (1 - 1e-9)
        losses, beyond = self._ranked
        plain = losses[np.minimum(beyond.searchsorted(needed), losses.size - 1)]
        low = plain + np.minimum(fits.first, fits.last) + fits.scatter.min(axis=1, keepdims=True)
        high = plain + np.maximum(fits.first, fits.last) + fits.scatter.max(axis=1, keepdims=True)
        # A table over the losses that can matter is much quicker than a search.
        reach = (high - low).max() + 1e-9 * np.abs(plain).max()
        start, step = plain.min() - reach, (np.ptp(plain) + 2 * reach) / _CELLS
        table = self.chances(start + step * (np.arange(_CELLS) + 0.5))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            cells = (fits.proxy_losses(middle) - start) / step
            chances = table.take(cells.astype(np.intp), mode="clip")
            reached = np.einsum("ij,ij->i", fits.weights, chances)[:, None] >= needed
            low, high = np.where(reached, middle, low), np.where(reached, high, middle)
        return ((low + high) / 2)[:, 0]

    def share_error(self, fit: Fits, quantile: float) -> float:
        """The error in the tail's share that comes from not knowing each scenario's own scatter."""
        needed = fit.proxy_losses(quantile)[0]
        order = np.argsort(needed)
        losses = self.run.losses
        open_ = np.flatnonzero((losses >= needed.min()) & (losses < needed.max()))
        passed = needed[order].searchsorted(losses[open_], "right")
        inside = np.cumsum(fit.weights[0, order])[passed - 1]
        spread = self.run.masses[open_] * np.sqrt((inside * (1 - inside)).clip(min=0))
        return float(np.linalg.norm(self.run.by_unit(spread, open_)))

    @cached_property
    def _ranked(self) -> tuple[Floats, Floats]:
        """The losses, worst first, and the chance of at least each."""
        order, shares = self.run.ranked(1.0)
        return self.run.losses[order], shares

    def chances(self, losses: Floats) -> Floats:
        """The run's chance of at least each of these."""
        own, shares = self._ranked
        count = own.size - own[::-1].searchsorted(losses)
        return np.where(count > 0, shares[count - 1], 0)
