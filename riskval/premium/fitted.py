"""The premium with a generalised Pareto tail in place of the largest claims.

Each draw takes the tail's parameters from their posterior, and Bayesian weights for the other
claims and for the tail as a whole; their sum gives the rate of claims. The total of claims cut at a
cap goes on the lattice. The cap is so high that a claim beyond it is rare, and lifts the total past
the measure's level on its own. Its excess then simply adds to the worst totals.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from riskval.base.arguments import Floats
from riskval.bootstrap.weights import as_scheme
from riskval.errors import ArgumentError
from riskval.estimators.pareto import ParetoTail, draw_tails
from riskval.estimators.splice import Tails, spliced
from riskval.measures import Measure, VaR
from riskval.premium import accuracy, lattice
from riskval.premium.accuracy import Compound
from riskval.premium.compound import CompoundLaw, law_of
from riskval.premium.experience import Experience
from riskval.premium.replicates import refuse_beyond_limit

_FINE_CELLS = 40_000
_ROUGH_DEPTHS = np.arange(0, 30, 0.5)[None]
# The cap lies this many standard deviations of the total above a rare claim.
_CLEARANCE = 8
_BODY_GROUPS = 512
_BATCH_ROWS = 2048
_CACHE_CELLS = 1 << 15


@dataclass(frozen=True)
class Point:
    """The premium at the likeliest parameters. Any of the first three may be infinite."""

    value: float
    mean: float
    deviation: float
    error: float
    law: CompoundLaw
    cap: float
    uncut: Compound


@dataclass(frozen=True)
class Model:
    """Claims with the `tail`, if there is one, and at most `limit` each.

    In `data` the claims of the tail stand at its threshold, as the last size.
    """

    data: Experience
    tail: ParetoTail | None
    limit: float
    measure: Measure

    @classmethod
    def of(
        cls, data: Experience, tail: ParetoTail | None, limit: float, measure: Measure
    ) -> "Model":
        if tail:
            body = data.sizes <= tail.threshold
            sizes = np.append(data.sizes[body], tail.threshold)
            data = replace(data, sizes=sizes, times=np.append(data.times[body], tail.n_excesses))
        return cls(data, tail, limit, measure)

    @property
    def rare(self) -> float:
        """The expected number of claims beyond the cap, at most."""
        tail = accuracy.linear_tail(self.measure)[0] or 5e-4
        return max(min(tail, 5e-3), tail / 10) / 2

    def tails(self, shape: object, scale: object, rates: Floats) -> Tails:
        room = self.limit - self.data.sizes[-1] if self.tail else 0.0
        return Tails.of(shape, scale, rates[:, -1], room)

    def point(self, tolerance: float) -> Point:
        whole, tail = self.data.total, self.tail
        tails = self.tails(tail.shape if tail else 0, tail.scale if tail else 1, whole.rates[None])
        cap = float(self._caps(whole, whole.rates[None], tails)[0][0])
        cut = replace(tails, room=cap)
        total = _with_cells(whole, cut, np.linspace(0, cut.depth(cap)[0, 0], _FINE_CELLS))
        solution = accuracy.solve_or_coarser(total, self.measure, tolerance, whole_law=True)
        law, beyond = law_of(total, self.measure, solution), tails.beyond(cap)
        added = spliced(self.measure, law.atoms, law.masses[None], beyond)[0]
        value = solution.value + float(added - self.measure.of_law(law.atoms, law.masses))
        if beyond.room and beyond.chance[0, 0] > 1e-6 * self.rare:
            least = max(total.mean - _CLEARANCE * total.deviation, total.shift)
            law = replace(law, valid_below=least + whole.sizes[-1] + cap - law.step)
        uncut = _with_cells(whole, tails, np.arange(0, 160, 0.01))
        shape = tails.shape[0, 0] if math.isinf(tails.room) else 0
        mean = uncut.mean if shape < 1 else math.inf
        deviation = uncut.deviation if shape < 0.5 else math.inf
        return Point(value, mean, deviation, solution.error, replace(law, value=value), cap, uncut)

    def draws(
        self, point: Point, count: int, rng: np.random.Generator, dispersions: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The premium and the shape of each draw.

        `dispersions` are equally likely ratios of the count's variance to its mean.
        """
        data, law = replace(self.data.grouped(_BODY_GROUPS), by_period=None), self.data.count
        shapes, scales = draw_tails(self.tail, count, rng) if self.tail else np.ones((2, count))
        scheme, values = as_scheme("bayesian", data.n), np.empty(count)
        contagions = [law.contagion] if dispersions is None else self.data.contagion_at(dispersions)
        for start in range(0, count, _BATCH_ROWS):
            for stratum, contagion in enumerate(contagions):
                rows = np.arange(start + stratum, min(start + _BATCH_ROWS, count), len(contagions))
                rates = data.resample(scheme, rows.size, rng)
                if dispersions is not None and data.estimated:
                    worth = data.n / dispersions[stratum]
                    expected = rng.gamma(worth, law.mean / worth, rows.size).clip(1e-12)
                    rates *= (expected / rates.sum(axis=1))[:, None]
                total = replace(data.total, contagion=float(contagion))
                tails = self.tails(shapes[rows], scales[rows], rates)
                values[rows] = self._values(total, rates, tails, point, count)
        return values, shapes

    def _caps(self, total: Compound, rates: Floats, tails: Tails) -> tuple[Floats, Floats, Floats]:
        """Each row's cap on the excess, and roughly the mean and deviation of its total."""
        depth = np.log(np.maximum(tails.chance / self.rare, 1))
        rare, utmost = (np.minimum(tails.excess(depth + more), tails.room) for more in (0, 20))
        chances, excesses = tails.cells(_ROUGH_DEPTHS)
        sizes = total.sizes[-1] + np.minimum(excesses, rare)
        shares = -np.diff(chances, axis=1, append=0)
        mean, square = (
            rates[:, :-1] @ total.sizes[:-1] ** p + np.sum(shares * sizes**p, axis=1)
            for p in (1, 2)
        )
        deviation = np.sqrt(np.maximum(square + total.contagion * mean**2, 0))
        return np.minimum(rare[:, 0] + _CLEARANCE * deviation, utmost[:, 0]), mean, deviation

    def _values(
        self, total: Compound, rates: Floats, tails: Tails, point: Point, count: int
    ) -> Floats:
        if total.frequency == 0 and not self.tail:
            return np.full(len(rates), point.value)
        caps, mean, deviation = self._caps(total, rates, tails)
        tops = total.sizes[-1] + caps
        # Splitting the claims may add this much variance: less where more claims are known.
        blur = (
            np.clip(0.5 * math.sqrt(total.rates.sum() / self.data.n), 0.002, 0.015) * deviation**2
        )
        frequency = rates[:, :-1] @ (total.sizes[:-1] > 0) + rates[:, -1]
        steps = np.maximum(np.sqrt(6 * blur / frequency), blur / mean)
        reach = np.maximum(tops, _CLEARANCE * deviation)
        if isinstance(self.measure, VaR) and point.value > total.shift:
            reach *= min(1, (point.value - total.shift) / (total.sizes[-1] + point.cap))
        steps = np.maximum(np.minimum(steps, reach / 200), tops / 2**16)
        keys = np.rint(1.5 * np.log2([tops, steps])).T @ [10_000, 1]
        values = np.empty(len(rates))
        for key in np.unique(keys):
            rows = np.flatnonzero(keys == key)
            step, cap = float(np.median(steps[rows])), float(caps[rows].max())
            values[rows] = self._on_lattice(total, rates[rows], tails.take(rows), step, cap, count)
        return values

    def _on_lattice(
        self, total: Compound, rates: Floats, tails: Tails, step: float, cap: float, count: int
    ) -> Floats:
        threshold, contagion = total.sizes[-1], total.contagion
        # The expected number of claims above a point, averaged over its step, keeps each mean.
        points = np.arange(math.ceil((threshold + cap) / step) + 1.0)
        layers = tails.mean_up_to(tails.depth(np.clip(step * points - threshold, 0, cap)[None]))
        above = np.diff(layers + np.minimum(step * points, threshold), axis=1) / step
        on_points = tails.chance * -np.diff(above, axis=1, append=0).clip(max=0)
        if total.sizes[:-1].any():
            at, body = lattice.discretise(total.sizes[:-1], rates[:, :-1], step)
            on_points[:, at.astype(np.intp) - 1] += body
        depth = 1e-3 * self.rare
        if not accuracy.linear_tail(self.measure)[0]:
            alike = Compound(np.ones(1), np.array([total.frequency or 1]), contagion)
            depth = min(depth, accuracy.tail_depth(alike, self.measure, 1e-3))
        window = lattice.find_window(points[1:], on_points, contagion, depth)
        if window.size > 4 * accuracy.MAX_POINTS:
            raise ArgumentError(
                f"A draw of the fitted tail needs a lattice of {window.size:,} points, beyond the "
                "limit. So large a collective is better priced in parts."
            )
        refuse_beyond_limit(count, window.work // 4)
        atoms, beyond, values = step * np.arange(float(window.size)), tails.beyond(cap), []
        for rows in np.array_split(np.arange(len(rates)), _parts(len(rates), window.size)):
            masses = lattice.masses(points[1:], on_points[rows], contagion, window.take(rows))
            values.append(spliced(self.measure, atoms, masses, beyond.take(rows)))
        return total.shift + step * window.first + np.concatenate(values)


def _parts(rows: int, width: int) -> int:
    return min(rows, math.ceil(rows * width / _CACHE_CELLS))


def _with_cells(total: Compound, tails: Tails, depths: Floats) -> Compound:
    """`total` with its last size spread out over one tail."""
    chances, excesses = (row[0] for row in tails.cells(depths[None]))
    rates = -np.diff(chances, append=0)
    sizes = np.maximum.accumulate(total.sizes[-1] + excesses[rates > 0])
    return replace(
        total,
        sizes=np.append(total.sizes[:-1], sizes),
        rates=np.append(total.rates[:-1], rates[rates > 0]),
    )
