"""Where a proxy must be checked: around the SCR, and at both extremes of each risk factor.

No method finds an error that no point touches. With n points, one that hits fewer than 3/n of the
scenarios is easily missed, and so is one that only sets in where a factor is extreme.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat
from riskval.base.words import counted, listed, named
from riskval.bootstrap.ranks import Indices
from riskval.bootstrap.sample import Sample
from riskval.change.materiality import SCR

# Scenarios are near the SCR if their return period is within this factor of 200 years.
NEAR = 10
# A green needs so many points near the SCR. They seldom miss an error in 0.75% of the scenarios.
ADVISED = 400
# A point is at a factor's extreme if at most this share of the scenarios lies beyond it.
_EXTREME = 0.001
# The shares of scenarios beyond those that are chosen at each extreme.
_CHOSEN = (0.0002, 0.0008, 0.003, 0.012, 0.05)
_SHARE = float(SCR.tail_probability)
AROUND_THE_SCR = "Around the SCR"


def is_near(chances: Floats) -> np.ndarray:
    """`chances` are those of a loss at least as large."""
    return (chances >= _SHARE / NEAR) & (chances <= _SHARE * NEAR)


@dataclass(frozen=True)
class Coverage:
    """The points' `proxy` losses and factors, against the `run` and those factors that it has."""

    run: Sample
    run_factors: Mapping[str, Floats]
    proxy: Floats
    factors: Mapping[str, Floats]
    n_near: int

    @cached_property
    def _near(self) -> Indices:
        """The run's scenarios near the SCR, worst first."""
        order, shares = self.run.ranked(_SHARE * NEAR)
        return order[is_near(shares)]

    @cached_property
    def advised(self) -> int:
        """A small run has fewer scenarios near its SCR, and some may share a loss."""
        return min(ADVISED, int(0.9 * np.unique(self.run.losses[self._near]).size))

    @cached_property
    def untouched(self) -> dict[str, Indices]:
        """By name, each extreme that no point reaches, with the scenarios that would cover it."""
        found = {}
        for name, values in self.run_factors.items():
            for side, sign in (("low", -1), ("high", 1)):
                factor = self.run.with_losses(sign * values)
                order, shares = factor.ranked(_CHOSEN[-1])
                edge, *chosen = order[shares.searchsorted([_EXTREME, *_CHOSEN])]
                if (sign * self.factors[name]).max() < factor.losses[edge]:
                    found[f"{side} {named([name])}"] = np.array(chosen)
        return found

    def to_revalue(self, n_near: int, rng: np.random.Generator) -> dict[int, str]:
        """The scenarios that give `n_near` points near the SCR and all extremes, and why."""
        wanted = {}
        if n_near > self.n_near:
            fresh = self._near[~_among(self.run.losses[self._near], self.proxy)]
            # In inverse proportion to their ranks, they spread about evenly over the losses.
            ranks = np.arange(fresh.size) + fresh.size / NEAR**2
            lots = np.argsort(rng.exponential(size=fresh.size) * ranks)[: n_near - self.n_near]
            wanted = dict.fromkeys(fresh[lots].tolist(), AROUND_THE_SCR)
        for extreme, scenarios in self.untouched.items():
            wanted |= dict.fromkeys(scenarios.tolist(), f"Very {extreme}")
        return dict(sorted(wanted.items()))

    def caveats(self) -> Iterator[Caveat]:
        if self.n_near < self.advised:
            yield Caveat(
                "few_points",
                f"With {counted(self.n_near, 'point')} near the SCR, an error in "
                f"{min(3 / max(self.n_near, 1), 1):.1%} of the scenarios can be missed. That is "
                f"enough to move the SCR, so {self.advised:,} points are needed.",
            )
        if not self.factors:
            yield Caveat(
                "extremes",
                "No risk factors are named, so the proxy is not shown to hold at their extremes. "
                "Name their columns under 'factors', and have the same columns in the full run.",
            )
        if lacking := [name for name in self.factors if name not in self.run_factors]:
            yield Caveat(
                "extremes",
                f"The full run lacks {named(lacking, most=3)}, so the proxy is not shown to hold "
                "at those extremes. Add the columns to the run, under the same names.",
            )
        if self.untouched:
            yield Caveat(
                "extremes",
                f"No point reaches these extremes: {listed([*self.untouched], most=4)}. An error "
                "that sets in there, such as a guarantee that the proxy lacks, would be missed.",
            )
        # Points lie further out than most scenarios, but not many times as far as all of them.
        spreads = {name: np.ptp(values) for name, values in self.run_factors.items()}
        if odd := [
            name for name, spread in spreads.items() if np.ptp(self.factors[name]) > 3 * spread
        ]:
            yield Caveat(
                "scale",
                f"At the points, {named(odd, most=3)} ranges over three times as widely as in the "
                "full run. Check that both files have the same unit.",
            )


def _among(losses: Floats, valued: Floats) -> np.ndarray:
    """Whether each loss is that of a point, but for rounding."""
    ordered, slack = np.sort(valued), 1e-7 * np.abs(losses)
    return ordered.searchsorted(losses + slack, "right") > ordered.searchsorted(losses - slack)
