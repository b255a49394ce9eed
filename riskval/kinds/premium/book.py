"""The claims with all that places them in time and restates them, ready for an estimate."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat, raise_caveats
from riskval.errors import InputError
from riskval.kinds.premium.periods import MONTHS, IndexSource, edges_from, read_index

# A yearly rate, "fitted", or a level for each period observed and for the period covered.
Trend = float | Literal["fitted"] | Floats | None


@dataclass(frozen=True)
class Claims:
    """The amounts. The other fields are the arguments of the same names of `collective_premium`.

    `period_starts` are the first days of the periods. `unused_column` names the column that gave
    the claims their periods, if the spec does not.
    """

    amounts: Floats
    observed_periods: float | None = None
    period_starts: tuple[datetime.date, ...] = ()
    counts_by_period: tuple[int, ...] | None = None
    unused_column: str | None = None
    exposure: Floats | None = None
    claim_periods: NDArray[np.intp] | None = None
    periods_per_year: int = 1
    reporting_threshold: float | None = None
    delay: float = 0
    inflation: Trend = None
    growth: Trend = None


@dataclass(frozen=True)
class Cover:
    """The `horizon` periods from `start` that the premium covers, after those between `edges`."""

    edges: Sequence[datetime.date]
    start: datetime.date
    horizon: float
    period: str

    def __post_init__(self) -> None:
        if self.start < self.edges[-1]:
            raise InputError(
                f"'cover_start' must not lie before {self.edges[-1]}, when the claims end."
            )

    @property
    def delay(self) -> float:
        """The periods between the end of the claims and the start of the cover."""
        return round((self.start - self.edges[-1]).days / 365.25 * 12) / MONTHS[self.period]

    def check_shares(self, key: str, shares: Sequence[float]) -> None:
        if len(shares) > (observed := len(self.edges) - 1):
            raise InputError(f"'{key}' has more shares than the {observed} periods observed.")

    def trend(self, key: str, given: Trend | IndexSource, base: Path) -> Trend:
        """As given, or read from its table."""
        if not isinstance(given, IndexSource):
            return given
        covered = edges_from(self.start, self.horizon, self.period)
        return read_index(given, base, key, self.edges, covered)


def all_policies(amounts: Floats, observed: int | None, file: str) -> Floats:
    """With a zero for each of the `observed` policies that the file leaves out."""
    if observed is None:
        if amounts.all():
            message = (
                f"Every policy in {file} has a claim. If policies without one were left out, the "
                "premium is far too high; give 'observed_policies'."
            )
            raise_caveats([Caveat("no_zeros", message, blocks_green=False)])
        return amounts
    if observed < amounts.size:
        raise InputError(
            f"{file} has {amounts.size:,} policies, more than the {observed:,} of "
            "'observed_policies'."
        )
    return np.append(amounts, np.zeros(observed - amounts.size))
