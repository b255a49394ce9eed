"""The part of a proxy's error that single risk factors explain, such as a guarantee that it lacks.

Such an error does not strike all scenarios alike. Points around the SCR may all miss it, or may
hold far more of it than the run does. So the residuals of all points are fitted by broken lines in
the factors, which are added one at a time while each is significant.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from riskval.base.arguments import Floats

# A line may break where this share of the run's scenarios lies beyond, on either side.
_BREAKS = (0.5, 0.25, 0.12, 0.06, 0.03, 0.015, 0.007, 0.003, 0.001)
# The chance of any line by chance alone, and the most lines.
_LEVEL, _MOST = 0.01, 12


@dataclass(frozen=True)
class Hinge:
    """Zero up to the factor's value `start`, and then rising until `end`, the furthest point."""

    factor: str
    start: float
    end: float

    def __call__(self, factors: Mapping[str, Floats]) -> Floats:
        return ((factors[self.factor] - self.start) / (self.end - self.start)).clip(0, 1)


@dataclass(frozen=True)
class Refit:
    """What the `hinges`, each with its `height`, add to the proxy."""

    hinges: tuple[Hinge, ...]
    heights: Floats

    @property
    def factors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(hinge.factor for hinge in self.hinges))

    def __call__(self, factors: Mapping[str, Floats]) -> Floats:
        return self.heights @ np.array([hinge(factors) for hinge in self.hinges])


def refit(
    errors: Floats, proxy: Floats, at_points: Mapping[str, Floats], in_run: Mapping[str, Floats]
) -> Refit | None:
    """None if no factor explains more than a straight line in the proxy's loss does."""
    hinges = [hinge for name in in_run for hinge in _hinges(name, at_points[name], in_run[name])]
    if not hinges:
        return None
    terms = np.column_stack([hinge(at_points) for hinge in hinges])
    line = np.column_stack([np.ones(proxy.size), (proxy - proxy.mean()) / (proxy.std() or 1)])
    chosen: list[int] = []
    while len(chosen) < min(_MOST, errors.size // 10):
        best = _best_term(errors, np.column_stack([line, terms[:, chosen]]), terms)
        if best is None:
            break
        chosen.append(best)
    if not chosen:
        return None
    heights = np.linalg.lstsq(np.column_stack([line, terms[:, chosen]]), errors, rcond=1e-9)[0]
    return Refit(tuple(hinges[at] for at in chosen), heights[2:])


def _hinges(name: str, at_points: Floats, in_run: Floats) -> list[Hinge]:
    lower, upper = np.quantile(in_run, [_BREAKS, np.subtract(1, _BREAKS)])
    least, most = float(at_points.min()), float(at_points.max())
    return [
        *(Hinge(name, start, least) for start in np.unique(lower).tolist() if start > least),
        *(Hinge(name, start, most) for start in np.unique(upper).tolist() if start < most),
    ]


def _best_term(errors: Floats, so_far: Floats, terms: Floats) -> int | None:
    """The one that explains most of what is left, if its F test allows for the number of terms."""
    both = np.column_stack([errors, terms])
    both -= so_far @ np.linalg.lstsq(so_far, both, rcond=1e-9)[0]
    left, others = both[:, 0], both[:, 1:]
    total, sizes = left @ left, np.einsum("ij,ij->j", others, others)
    if total <= 1e-16 * (errors @ errors):
        return None
    gains = np.where(sizes > 1e-9, (left @ others) ** 2 / sizes.clip(min=1e-9), 0)
    best, freedom = int(gains.argmax()), errors.size - so_far.shape[1] - 1
    ratio = gains[best] * freedom / max(total - gains[best], 1e-300)
    return best if scipy.special.fdtrc(1, freedom, ratio) < _LEVEL / gains.size else None
