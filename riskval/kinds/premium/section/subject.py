"""What every part of a premium report describes, and the digits that it prints."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from riskval.errors import ArgumentError
from riskval.premium import Adequacy, Premium, TailPoint
from riskval.premium.adequacy import clearly_rises, with_fitted_tail
from riskval.report import numbers

METHOD_NAMES = {"plug_in": "Plug-in", "normal": "Normal approximation"}
TRENDED = "Fitted tail and trends"
FEW_LARGEST = "Tail of the ten largest"


def name_of(premium: Premium) -> str:
    return "Fitted tail" if premium.tail == "pareto" else METHOD_NAMES[premium.method]


def _cost(premium: Premium) -> float:
    return sum(period.restated for period in premium.past)


@dataclass(frozen=True)
class Subject:
    """The estimates, the `method` and `tail` of the one that leads, and the claims' setting."""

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
    fitted: Premium | None = None
    tail: str = "none"
    trended: Premium | None = None
    trended_total: float | None = None
    unused_column: str | None = None
    developed: Sequence[float] = ()
    reported: Sequence[float] = ()

    @cached_property
    def with_tail(self) -> Premium:
        return self.fitted or with_fitted_tail(self.plug_in)

    @property
    def premium(self) -> Premium:
        if self.tail == "pareto":
            return self.with_tail
        return self.plug_in if self.method == "plug_in" else self.normal

    @property
    def restating(self) -> Premium:
        """Whose past periods are shown: the estimate under open trends, if those raise them."""
        if self.trended and _cost(self.trended) > _cost(self.premium):
            return self.trended
        return self.premium

    @property
    def if_rising(self) -> float | None:
        """The total needed under the open trends, if those clearly raise the claims."""
        rises = self.restating is self.trended and clearly_rises(self.restating)
        total = self.trended_total
        return self.rough(total) if rises and total and total < math.inf else None

    def rough(self, total: float) -> float:
        """To three digits on the report's basis, as befits a trend that is carried on."""
        return float(f"{total / self.policies:.3g}") * self.policies

    @property
    def interval_name(self) -> str:
        return f"{numbers.level(self.premium.confidence_level)} interval"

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
        bounded = math.inf not in (self.premium.total, self.premium.standard_error)
        premium = self.premium if bounded else self.plug_in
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
        if total == math.inf:
            return "Unbounded"
        return self.money.bare(None if total is None else total / self.policies, sign=sign)

    def span(self, found: Premium | TailPoint) -> str:
        """An interval, for a table."""
        if found.high == math.inf:
            return "Unbounded" if found.low == math.inf else f"at least {self.cell(found.low)}"
        return numbers.span(self.cell(found.low), self.cell(found.high))

    def claim(self, amount: float, *, bare: bool = False) -> str:
        """The size of a claim, which has no error."""
        money = numbers.Money(
            self.currency, 0 if amount % 1 == 0 else numbers.decimals(None, amount)
        )
        return money.bare(amount) if bare else money(amount)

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
