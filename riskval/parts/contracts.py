"""Reinsurance contracts, and what a programme of them pays in each year.

The contracts apply in their order, each to the loss that the earlier ones leave. The layers of one
tower are the exception: they all apply to the same loss. Layers that follow each other form a
tower as long as no part of a loss would be ceded more than once.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats, as_choice, as_count, as_number
from riskval.base.result import Result
from riskval.errors import ArgumentError

ContractType = Literal["quota_share", "excess_of_loss", "stop_loss"]


@dataclass(frozen=True)
class Contract(Result):
    """One reinsurance contract.

    Parameters
    ----------
    name
        What the report calls it.
    type
        A "quota_share" takes its `share` of every loss. An "excess_of_loss" applies to each event,
        and a "stop_loss" to the year's total.
    attachment, limit
        The layer pays the part of a loss above the attachment, up to the limit. None is no limit.
    share
        The share of the layer that is placed.
    reinstatements
        How often an excess of loss is restored, so that it pays 1 + so many limits in a year. None
        is without end.
    aggregate_deductible
        The first part of a year's losses to an excess of loss that the firm keeps.
    premium, reinstatement_premium
        What the firm pays for its placed share, and for one full reinstatement of it. Give each
        only if the net losses include it.
    after_previous
        True if a layer applies to what the layer before it leaves, though they could be a tower.

    Raises
    ------
    ArgumentError
        If an amount is negative, or a term does not belong to the contract's type.

    Examples
    --------
    >>> Contract("Cat XL", "excess_of_loss", 50, 200, share=0.95, reinstatements=1).capacity
    380.0
    """

    name: str
    type: ContractType
    attachment: float = 0.0
    limit: float | None = None
    share: float = 1.0
    reinstatements: int | None = None
    aggregate_deductible: float = 0.0
    premium: float = 0.0
    reinstatement_premium: float = 0.0
    after_previous: bool = False

    def __post_init__(self) -> None:
        as_choice(self.type, "type", get_args(ContractType))
        as_number(self.share, "share", above=0, at_most=1)
        for name in ("attachment", "aggregate_deductible", "premium", "reinstatement_premium"):
            as_number(getattr(self, name), name, at_least=0)
        if self.limit is not None:
            as_number(self.limit, "limit", above=0)
        if self.reinstatements is not None:
            as_count(self.reinstatements, "reinstatements")
        if self.type == "quota_share" and (self.attachment or self.limit):
            raise ArgumentError("A quota share has no attachment or limit.")
        restored = self.reinstatements is not None or self.reinstatement_premium
        if (restored or self.aggregate_deductible) and self.type != "excess_of_loss":
            raise ArgumentError(
                "Only an excess of loss has reinstatements or an aggregate deductible."
            )
        if restored and self.limit is None:
            raise ArgumentError("Reinstatements need a limit.")

    @property
    def capacity(self) -> float:
        """The most that it pays in a year."""
        times = 1 if self.type == "stop_loss" else _or_infinite(self.reinstatements) + 1
        return float(self.share * _or_infinite(self.limit) * times)


def _or_infinite(value: float | None) -> float:
    return math.inf if value is None else value


@dataclass(frozen=True)
class Events:
    """Each event's loss and the index of its year. A year's events are together, and in order."""

    losses: Floats
    years: NDArray[np.intp]
    n_years: int

    def by_year(self, amounts: Floats | None = None) -> Floats:
        sums = np.bincount(self.years, self.losses if amounts is None else amounts, self.n_years)
        return np.asarray(sums, dtype=float)


def towers(contracts: Sequence[Contract]) -> list[list[Contract]]:
    """The contracts in groups that each apply to one loss."""
    groups: list[list[Contract]] = []
    for contract in contracts:
        if contract.type == "excess_of_loss" and any(g[0].type == "stop_loss" for g in groups):
            raise ArgumentError(
                f"'{contract.name}' applies to each event, so it cannot follow a stop loss, which "
                "applies to the year. Change their order."
            )
        if groups and _joins(groups[-1], contract):
            groups[-1].append(contract)
        else:
            groups.append([contract])
    return groups


def _joins(tower: Sequence[Contract], layer: Contract) -> bool:
    if layer.type != tower[0].type or layer.type == "quota_share" or layer.after_previous:
        return False
    layers = [*tower, layer]

    def ceded_above(point: float) -> float:
        tops = ((one, one.attachment + _or_infinite(one.limit)) for one in layers)
        return sum(one.share for one, top in tops if one.attachment <= point < top * (1 - 1e-12))

    return all(ceded_above(one.attachment) <= 1 + 1e-9 for one in layers)


def _in_layer(losses: Floats, contract: Contract) -> Floats:
    return (losses - contract.attachment).clip(0, _or_infinite(contract.limit))


def _paid(to_layer: Floats, contract: Contract) -> Floats:
    """From a year's losses to an excess of loss."""
    ceded = contract.share * (to_layer - contract.aggregate_deductible)
    return ceded.clip(0, contract.capacity)


def recoveries(contracts: Sequence[Contract], gross: Floats, events: Events | None) -> list[Floats]:
    """What each contract pays in each year. Only an excess of loss needs the `events`.

    Any part of a year's `gross` loss that is in no event never reaches an excess of loss.
    """
    groups, found, left = towers(contracts), list[Floats](), gross
    each = np.empty(0) if events is None else events.losses
    for at, tower in enumerate(groups):
        first = tower[0]
        more_layers = any(later[0].type == "excess_of_loss" for later in groups[at + 1 :])
        if first.type == "quota_share":
            paid = [first.share * left]
            each = (1 - first.share) * each if more_layers else each
        elif first.type == "stop_loss":
            paid = [layer.share * _in_layer(left, layer) for layer in tower]
        else:
            assert events is not None
            hit = np.flatnonzero(each > min(layer.attachment for layer in tower))
            large = Events(each[hit], events.years[hit], events.n_years)
            paid = [_paid(large.by_year(_in_layer(large.losses, one)), one) for one in tower]
            if more_layers:
                each = each.copy()
                each[hit] -= sum(_by_event(large, layer) for layer in tower)
        found += paid
        left = left - sum(paid)
    return found


def _by_event(events: Events, layer: Contract) -> Floats:
    """What the layer pays for each event. A year's first events use up its cover."""
    to_layer = _in_layer(events.losses, layer)
    by_year = events.by_year(to_layer)
    so_far = np.cumsum(to_layer) - (np.cumsum(by_year) - by_year)[events.years]
    return _paid(so_far, layer) - _paid(so_far - to_layer, layer)


def reinstatement_premiums(contract: Contract, paid: Floats) -> Floats:
    """In proportion to the cover that is restored. The last limit is not restored."""
    if not (contract.reinstatement_premium and contract.limit):
        return np.zeros(paid.size)
    limits_used = paid / (contract.share * contract.limit)
    restored = np.minimum(limits_used, _or_infinite(contract.reinstatements))
    return contract.reinstatement_premium * restored


def possible_net(contracts: Sequence[Contract], gross: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest net loss of each year, whatever events make up its `gross` loss.

    Without an excess of loss, the two are the same.
    """
    low = high = gross
    for tower in towers(contracts):
        if tower[0].type == "excess_of_loss":
            low = (low - sum(_most_paid(high, tower))).clip(min=0)
            continue
        low, high = (ends - sum(recoveries(tower, ends, None)) for ends in (low, high))
    return low, high


def _most_paid(total: Floats, tower: Sequence[Contract]) -> Iterator[Floats]:
    """A layer pays most if the year's loss comes in events that each just fill it."""
    for layer in tower:
        if layer.limit is None:
            yield _paid(_in_layer(total, layer), layer)
        else:
            full, rest = np.divmod(total, layer.attachment + layer.limit)
            yield _paid(full * layer.limit + _in_layer(rest, layer), layer)
