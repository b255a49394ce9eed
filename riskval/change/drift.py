"""Model drift: the SCR over the years, as a ratio to benchmarks that the model does not set."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskval.base.arguments import as_number, as_sample
from riskval.base.result import Result
from riskval.base.status import Status
from riskval.errors import ArgumentError


@dataclass(frozen=True)
class BenchmarkDrift(Result):
    """The SCR over one benchmark. `drifts` are the ratio's changes since the first period.

    `breached` tells whether the latest drift is beyond the threshold, and `breached_earlier`
    whether any before it was; both are None without a threshold.
    """

    values: tuple[float, ...]
    ratios: tuple[float, ...]
    drifts: tuple[float, ...]
    breached: bool | None
    breached_earlier: bool | None


@dataclass(frozen=True)
class Drift(Result):
    """The outcome of `model_drift`, by benchmark."""

    scr: tuple[float, ...]
    benchmarks: dict[str, BenchmarkDrift]
    threshold: float | None

    @property
    def status(self) -> Status:
        """Red if a benchmark is breached now, amber if one was earlier, and otherwise green."""
        if self.threshold is None:
            return "not_evaluated"
        if any(one.breached for one in self.benchmarks.values()):
            return "red"
        return "amber" if any(one.breached_earlier for one in self.benchmarks.values()) else "green"


def model_drift(
    scr: ArrayLike, benchmarks: Mapping[str, ArrayLike], *, threshold: float | None = None
) -> Drift:
    """How the ratio of the SCR to each benchmark has moved since the first period.

    The drift at time t is (SCRₜ/Bₜ)/(SCR₀/B₀) − 1, so growth that the benchmark shares is not
    drift. This is monitoring and no statistical test: a few yearly figures carry no error
    distribution.

    Parameters
    ----------
    scr
        The SCR of each period, in order of time.
    benchmarks
        By name, a value for each period, such as premiums or the standard formula's SCR.
    threshold
        The drift, as a fraction, beyond which a benchmark counts as breached.

    Returns
    -------
    Drift
        Under each name in `benchmarks`, its `ratios`, `drifts`, `breached` and `breached_earlier`.

    Raises
    ------
    ArgumentError
        If there is no benchmark or only one period, the lengths differ, or a figure is not above
        zero.

    Examples
    --------
    >>> drift = model_drift([100, 90], {"premiums": [200, 240]}, threshold=0.1)
    >>> drift.benchmarks["premiums"].drifts
    (0.0, -0.25)
    """
    capital = as_sample(scr, "scr", min_size=2)
    limit = None if threshold is None else as_number(threshold, "threshold", above=0)
    if not benchmarks:
        raise ArgumentError("Drift needs at least one benchmark.")
    found = {}
    for name, given in benchmarks.items():
        values = as_sample(given, f"benchmark '{name}'")
        if values.size != capital.size:
            raise ArgumentError(
                f"Benchmark '{name}' has {values.size} values, and scr {capital.size}."
            )
        if min(values.min(), capital.min()) <= 0:
            raise ArgumentError(
                f"The SCR and the benchmark '{name}' must be above zero throughout."
            )
        ratios = capital / values
        drifts = ratios / ratios[0] - 1
        # A drift of exactly the threshold is within it, whatever the rounding.
        beyond = np.abs(drifts) > (limit or 0) + 1e-12
        found[name] = BenchmarkDrift(
            values=tuple(values.tolist()),
            ratios=tuple(ratios.tolist()),
            drifts=tuple(drifts.tolist()),
            breached=None if limit is None else bool(beyond[-1]),
            breached_earlier=None if limit is None else bool(beyond[:-1].any()),
        )
    return Drift(tuple(capital.tolist()), found, limit)
