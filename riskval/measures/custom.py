"""The user's own distortion, as a function or as points joined by straight lines."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import Floats
from riskval.errors import ArgumentError
from riskval.measures.base import DistortionMeasure

_ROUNDING = 1e-9


@dataclass(frozen=True, init=False)
class Distortion(DistortionMeasure):
    """The measure ∫ F⁻¹(u) dg(u) of a function g of your own.

    Parameters
    ----------
    g
        It acts on the distribution function, so a convex g is risk averse. One that takes arrays is
        faster than one that takes single numbers.
    name
        What a report calls the measure.

    Raises
    ------
    ArgumentError
        Unless g is finite, never decreases, and has g(0) = 0 and g(1) = 1. That is checked on a
        grid of some 4,000 points.

    Examples
    --------
    >>> Distortion(lambda u: u**2)([0, 100])
    75.0
    """

    function: Callable[[Any], Any] = field(repr=False)
    name: str
    short_name = "distortion"

    def __init__(self, g: Callable[[Any], Any], *, name: str = "own distortion measure") -> None:
        if not callable(g):
            raise ArgumentError(f"A distortion must be a function on [0, 1], not {g!r}.")
        ends = np.logspace(-12, -3, 50)
        grid = np.unique(np.concatenate([np.linspace(0, 1, 4001), ends, 1 - ends]))
        function, values = _vectorised(g, grid)
        _refuse_unless_distortion(grid, values)
        self._set("function", function)
        self._set("name", name)

    @classmethod
    def through(cls, points: Sequence[tuple[float, float]]) -> Distortion:
        """The distortion that joins (0, 0), some points and (1, 1) by straight lines.

        Parameters
        ----------
        points
            Pairs (u, g(u)).

        Returns
        -------
        Distortion
            One whose `spelling` a spec can hold.

        Raises
        ------
        ArgumentError
            Unless u rises strictly and g never falls, both from 0 to 1.

        Examples
        --------
        >>> Distortion.through([(0.5, 0.25)])([0, 100])
        75.0
        """
        inner = tuple((float(u), float(g)) for u, g in points if (u, g) not in ((0, 0), (1, 1)))
        line = _Line(((0.0, 0.0), *inner, (1.0, 1.0)))
        levels, values = np.array(line.points).T
        if not np.all(np.diff(levels) > 0):
            raise ArgumentError("The levels of a distortion must rise strictly, between 0 and 1.")
        _refuse_unless_distortion(levels, values)
        return cls(line)

    def g(self, u: ArrayLike) -> Floats:
        u = np.asarray(u, dtype=np.float64)
        with np.errstate(all="ignore"):
            values = np.asarray(self.function(u.ravel()), dtype=np.float64).reshape(u.shape)
        if np.isnan(values).any():
            raise ArgumentError(f"The distortion is undefined at {u[np.isnan(values)].flat[0]}.")
        return np.where(u <= 0, 0.0, np.where(u >= 1, 1.0, np.clip(values, 0, 1)))

    def dual(self, s: Floats) -> Floats:
        return 1 - self.g(1 - s)

    @property
    def label(self) -> str:
        return self.name

    @property
    def spelling(self) -> str:
        if isinstance(self.function, _Line):
            inner = self.function.points[1:-1] or ((1.0, 1.0),)
            return f"distortion({', '.join(f'{u!r}:{g!r}' for u, g in inner)})"
        return self.name


@dataclass(frozen=True)
class _Line:
    points: tuple[tuple[float, float], ...]

    def __call__(self, u: Floats) -> Floats:
        levels, values = zip(*self.points, strict=True)
        return np.interp(u, levels, values)


def _vectorised(g: Callable[[Any], Any], grid: Floats) -> tuple[Callable[[Any], Any], Floats]:
    """`g` in a form that takes arrays, and its values on the grid."""
    cause: object = "it does not give one value for each level"
    for function in (g, np.vectorize(g, otypes=[np.float64])):
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(function(grid.copy()), dtype=np.float64)
        except Exception as error:  # the user's code may raise anything
            cause = error
            continue
        if values.shape == grid.shape:
            return function, values
    raise ArgumentError(f"The distortion cannot be evaluated on [0, 1]: {cause}.")


def _refuse_unless_distortion(levels: Floats, values: Floats) -> None:
    finite = np.isfinite(values)
    if not finite.all():
        raise ArgumentError(f"This is no distortion: it is not finite at {levels[~finite][0]:g}.")
    if abs(values[0]) > _ROUNDING or abs(values[-1] - 1) > _ROUNDING:
        raise ArgumentError(
            f"This is no distortion: g(0) must be 0 and g(1) must be 1, "
            f"but they are {values[0]:g} and {values[-1]:g}."
        )
    falls = np.maximum.accumulate(values) - values > _ROUNDING
    if falls.any():
        raise ArgumentError(f"This is no distortion: it decreases near {levels[falls][0]:g}.")
