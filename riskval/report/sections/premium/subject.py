"""What every part of a premium report describes, and the digits that it prints."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

from riskval.errors import ArgumentError
from riskval.premium import Adequacy, Premium
from riskval.report import numbers

METHOD_NAMES = {"plug_in": "Plug-in", "normal": "Normal approximation"}


@dataclass(frozen=True)
class Subject:
    """Both estimates, the `method` that gives the verdict, and the setting of the claims."""

    plug_in: Premium
    normal: Premium
    method: str = "plug_in"
    adequacy: Adequacy | None = None
    currency: str | None = None
    period: str = "year"
    horizon: float = 1
    observed_periods: float | None = None
    period_starts: Sequence[datetime.date] = ()
    counts_by_period: Sequence[int] | None = None

    @property
    def premium(self) -> Premium:
        return self.plug_in if self.method == "plug_in" else self.normal

    @property
    def ends(self) -> tuple[float, float]:
        low, high = self.premium.low, self.premium.high
        if low is None or high is None:
            raise ArgumentError("A premium report needs an interval, so n_resamples must not be 0.")
        return low, high

    @property
    def policies(self) -> int:
        """What divides a total into the amounts that the report leads with."""
        return self.premium.n_policies or 1

    @property
    def basis(self) -> str:
        return "per policy" if self.premium.n_policies else "in total"

    @property
    def money(self) -> numbers.Money:
        """For amounts per policy or, with no number of policies, for totals."""
        return self._money(self.policies)

    @property
    def total_money(self) -> numbers.Money:
        return self._money(1)

    def _money(self, divisor: int) -> numbers.Money:
        premium = self.premium
        size = abs(premium.total) or premium.expected_claims
        places = numbers.decimals((premium.standard_error or 0) / divisor, size / divisor)
        if premium.standard_error:
            # A rough estimate keeps three digits, so that its parts can be told apart.
            places = max(places, numbers.decimals(3 * size / divisor / 100))
        if self.adequacy:
            # An end of the interval must not print as the premium charged, if they differ.
            gap = (
                min(
                    abs(end - self.adequacy.charged) for end in (*self.ends, self.adequacy.required)
                )
                / divisor
            )
            most = places + 3
            while places < most and 0 < gap < 10.0**-places:
                places += 1
        return numbers.Money(self.currency, places)

    def amount(self, total: float, *, sign: bool = False) -> str:
        """A total on the report's basis, for a sentence."""
        return self.money(total / self.policies, sign=sign)

    def cell(self, total: float | None, *, sign: bool = False) -> str:
        """The same for a table."""
        return self.money.bare(None if total is None else total / self.policies, sign=sign)

    def charged_amount(self, charged: float) -> str:
        """The user's own figure keeps its digits."""
        each = charged / self.policies
        places = max(self.money.places, 0)
        exact = [p for p in range(places, places + 5) if abs(round(each, p) - each) <= 1e-12 * each]
        if exact:
            # Cents come in pairs.
            places = 2 if exact[0] == 1 and " " not in (self.currency or " ") else exact[0]
        return numbers.Money(self.currency, places)(each)

    def periods(self, count: float) -> str:
        """One year, 2.5 years."""
        return f"one {self.period}" if count == 1 else f"{numbers.stated(count)} {self.period}s"
