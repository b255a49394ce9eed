"""Does the model's net loss follow from its gross loss and the reinsurance contracts?

This is a test of arithmetic in every scenario, so it has no significance level. The only allowance
is for the rounding of the figures.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.base.arguments import Floats, as_number, as_sample
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.result import Rated, Result
from riskval.base.status import Status
from riskval.base.words import counted, figure, named
from riskval.bootstrap.sample import Sample, design
from riskval.change.materiality import SCR
from riskval.errors import ArgumentError
from riskval.measures import VaR
from riskval.parts import contracts as terms
from riskval.parts.contracts import Contract, Events
from riskval.parts.rounding import rounding_errors
from riskval.validation.shared import OnScenarios

RETURN_PERIODS = (5, 10, 25, 50, 100, 200, 500, 1000)
_NAMED = 5
# Rounding of more than this share of the recoveries could hide a miscoded contract.
_COARSE = 0.05


@dataclass(frozen=True)
class ContractUse(Result):
    """What one contract does, by the recomputed recoveries.

    Attributes
    ----------
    attaches, exhausted
        The chance in a year that it pays, and that it pays all it can. None if it has no such end.
    scr_saved
        How far it lowers the SCR of this loss, after the contracts before it.
    """

    contract: Contract
    attaches: float
    exhausted: float | None
    mean_recovery: float
    scr_saved: float


@dataclass(frozen=True)
class Mismatch(Result):
    """A scenario, by its `position`, whose recovery is not the one that is `due` or possible."""

    position: int
    gross: float
    recovery: float
    due: float


@dataclass(frozen=True)
class Reinsurance(Rated, OnScenarios):
    """The outcome of `reinsurance_test`.

    Attributes
    ----------
    failed
        The number of scenarios that fail. `negative`, `above_gross` and `above_contracts` count
        those whose recovery is impossible, and `differing` the others.
    largest_difference
        The largest distance of a recovery from the one that is due, or from those possible.
    recomputed
        Whether the recoveries could be recomputed, and not only bounded.
    gross_scr, net_scr, recomputed_scr
        The loss of 1 year in 200: gross, net in the model, and net by the contracts.
    scr_saved
        The first less the second.
    return_periods, gross, net
        The losses at each return period.
    worst
        The scenarios that fail by most.
    """

    failed: int
    negative: int
    above_gross: int
    above_contracts: int
    differing: int
    largest_difference: float
    recomputed: bool
    n_scenarios: int
    gross_scr: float
    net_scr: float
    recomputed_scr: float | None
    scr_saved: float
    return_periods: tuple[int, ...]
    gross: tuple[float, ...]
    net: tuple[float, ...]
    contracts: tuple[ContractUse, ...]
    worst: tuple[Mismatch, ...]
    tolerance: float
    status: Status
    warnings: tuple[Caveat, ...]
    # Every failing scenario; and for all scenarios the model's recovery, and the nearest right one.
    failing: NDArray[np.intp] = field(repr=False, compare=False)
    recoveries: tuple[Floats, Floats] = field(repr=False, compare=False)


def reinsurance_test(
    gross: ArrayLike,
    net: ArrayLike,
    contracts: Sequence[Contract] = (),
    *,
    events: ArrayLike | None = None,
    event_scenarios: ArrayLike | None = None,
    tolerance: float = 0.0,
    scales: tuple[float, float] = (1.0, 1.0),
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
) -> Reinsurance:
    """Test the net loss against the gross loss in every scenario.

    A recovery is the gross loss less the net one, plus any premiums that the net one includes. It
    may not be negative, nor above the gross loss or what the contracts can pay. Where it can be
    recomputed, it must be what they do pay. An excess of loss needs the `events` for that.

    Parameters
    ----------
    gross, net
        Each scenario's loss before and after reinsurance.
    contracts
        The programme, in the order in which it applies.
    events, event_scenarios
        The gross loss of each event, and the position of its scenario, counted from 0. A
        scenario's events happen in the order in which they are given.
    tolerance
        The share of a recovery by which it may differ, beyond the rounding of the figures.
    scales
        What the scenarios' file and the events' were multiplied by, which tells their rounding.
    weights, groups
        Those of the scenarios, as in `estimate`.

    Returns
    -------
    Reinsurance
        Red if any scenario fails, and otherwise green.

    Raises
    ------
    ArgumentError
        If the arrays differ in length, an event has no scenario, or an excess of loss follows a
        stop loss.

    Examples
    --------
    >>> layer = Contract("Cat XL", "excess_of_loss", attachment=50, limit=200)
    >>> test = reinsurance_test(
    ...     [30.5, 400.5], [30.5, 50.5], [layer], events=[30.5, 400.5], event_scenarios=[0, 1]
    ... )
    >>> test.status, test.failed, test.largest_difference
    ('red', 1, 150.0)
    """
    before = Sample.of(gross, weights, groups, "gross")
    after = as_sample(net, "net")
    if after.size != before.size:
        raise ArgumentError(f"gross has {before.size:,} scenarios, but net has {after.size:,}.")
    tolerance = as_number(tolerance, "tolerance", at_least=0, below=1)
    single = _as_events(events, event_scenarios, before.size)
    programme = _Programme(contracts, before.losses, single)
    recovery = before.losses - after + programme.premiums
    allowed = _rounding(before.losses, after, single, scales)
    nearest = recovery.clip(programme.least, programme.most)
    differences = np.abs(recovery - nearest)
    failing = np.flatnonzero(differences > allowed + tolerance * np.abs(nearest))
    faults = _faults(
        recovery[failing], before.losses[failing], allowed[failing], programme, failing
    )
    worst = failing[np.argsort(-differences[failing], kind="stable")[:_NAMED]].tolist()
    periods = tuple(period for period in RETURN_PERIODS if 5 * period <= before.size)
    both = before, before.with_losses(after)
    curves = [tuple(one.value(VaR(1 - 1 / p, side="upper")) for p in periods) for one in both]
    uses, recomputed_scr = programme.uses(before)
    caveats = [*_of_the_events(before, single, allowed), *_of_the_cover(nearest, allowed, uses)]
    return Reinsurance(
        failing.size,
        *faults,
        largest_difference=float(differences.max().round(9)),
        recomputed=programme.paid is not None,
        n_scenarios=before.size,
        gross_scr=both[0].value(SCR),
        net_scr=both[1].value(SCR),
        recomputed_scr=recomputed_scr,
        scr_saved=both[0].value(SCR) - both[1].value(SCR),
        return_periods=periods,
        gross=curves[0],
        net=curves[1],
        contracts=uses,
        worst=tuple(
            Mismatch(at, *(float(one[at]) for one in (before.losses, recovery, nearest)))
            for at in worst
        ),
        tolerance=tolerance,
        status="red" if failing.size else "green",
        warnings=raise_caveats(caveats),
        failing=failing,
        recoveries=(recovery, nearest),
        **design([before]),
    )


def _as_events(losses: ArrayLike | None, scenarios: ArrayLike | None, size: int) -> Events | None:
    if losses is None and scenarios is None:
        return None
    amounts, years = as_sample(losses, "events", min_size=0), np.asarray(scenarios)  # type: ignore[arg-type]
    if years.shape != amounts.shape or (years.size and years.dtype.kind not in "iu"):
        raise ArgumentError("event_scenarios needs a whole number for each event.")
    if years.size and not 0 <= years.min() <= years.max() < size:
        raise ArgumentError(f"event_scenarios must lie between 0 and {size - 1:,}.")
    if amounts.min(initial=0) < 0:
        raise ArgumentError("An event's loss cannot be negative.")
    if (years[1:] < years[:-1]).any():
        order = np.argsort(years, kind="stable")
        amounts, years = amounts[order], years[order]
    return Events(amounts, years.astype(np.intp, copy=False), size)


class _Programme:
    """What the contracts pay: `paid` for each if that is known, and `least` to `most` in all.

    `premiums` are those that the net losses include.
    """

    def __init__(self, contracts: Sequence[Contract], gross: Floats, events: Events | None) -> None:
        self.contracts, self.paid = contracts, None
        losses = gross.clip(min=0)
        self.premiums = np.full(gross.size, sum(one.premium for one in contracts), dtype=float)
        low, high = terms.possible_net(contracts, losses) if contracts else (0 * losses, losses)
        self.least, self.most = losses - high, losses - low
        self.possible = self.most
        has_layers = any(one.type == "excess_of_loss" for one in contracts)
        if contracts and (events or not has_layers):
            self.paid = terms.recoveries(contracts, losses, events)
            self.least = self.most = np.sum(self.paid, axis=0)
            self.premiums += sum(map(terms.reinstatement_premiums, contracts, self.paid))
        elif any(one.reinstatement_premium for one in contracts):
            raise ArgumentError("A reinstatement premium can be recomputed only from the events.")

    def uses(self, gross: Sample) -> tuple[tuple[ContractUse, ...], float | None]:
        """Each contract's figures, and the SCR after all of them."""
        if self.paid is None:
            return (), None
        found, left, scr = [], gross.losses, gross.value(SCR)
        for one, paid in zip(self.contracts, self.paid, strict=True):
            left = left - paid + one.premium + terms.reinstatement_premiums(one, paid)
            before, scr = scr, gross.with_losses(left).value(SCR)
            full = gross.mean((paid >= one.capacity * (1 - 1e-9)).astype(float))
            exhausted = full if math.isfinite(one.capacity) else None
            found.append(
                ContractUse(
                    one, gross.mean(np.sign(paid)), exhausted, gross.mean(paid), before - scr
                )
            )
        return tuple(found), scr


def _rounding(
    gross: Floats, net: Floats, events: Events | None, scales: tuple[float, float]
) -> Floats:
    """How far rounding alone can move each recovery. No contract magnifies an error."""
    # Both columns are written alike, and one of them may be round by chance.
    amount, share = rounding_errors(np.concatenate([gross, net]), scales[0])
    allowed = 2 * amount + share * (np.abs(gross) + np.abs(net))
    if events is None:
        return allowed
    amount, share = rounding_errors(events.losses, scales[1])
    counts = np.bincount(events.years, minlength=gross.size)
    return allowed + amount * counts + share * np.abs(gross)


def _faults(
    recovery: Floats, gross: Floats, allowed: Floats, programme: _Programme, at: NDArray[np.intp]
) -> tuple[int, int, int, int]:
    """Of the failing scenarios, how many have each fault. Each counts under the first that fits."""
    faults = [
        recovery < -allowed,
        recovery > gross.clip(min=0) + allowed,
        recovery > programme.possible[at] + allowed,
    ]
    negative, above_gross, above_contracts, differing = np.bincount(
        np.select(faults, [0, 1, 2], 3), minlength=4
    ).tolist()
    return negative, above_gross, above_contracts, differing


def _of_the_events(gross: Sample, events: Events | None, allowed: Floats) -> Iterator[Caveat]:
    if events is None:
        return
    rest = gross.losses - events.by_year()
    if beyond := int(np.count_nonzero(rest < -allowed)):
        yield Caveat(
            "events_differ",
            f"In {counted(beyond, 'scenario')}, the events add up to more than the gross loss. "
            "Check that both files are of one run and in one unit.",
        )
    elif (rest > allowed).any():
        share = gross.mean(rest) / gross.mean()
        yield Caveat(
            "events_differ",
            f"{share:.1%} of the gross loss is in no event. It was taken to be small losses, which "
            "reach no excess of loss.",
            # So little in events is likelier to be another unit.
            blocks_green=share > 0.99,
        )


def _of_the_cover(due: Floats, allowed: Floats, uses: Sequence[ContractUse]) -> Iterator[Caveat]:
    paying = due > 1e-9 * np.abs(due).max()
    if not paying.any():
        yield Caveat(
            "no_recoveries",
            "No scenario has a recovery, so no contract is tested. Check the columns of the gross "
            "and the net loss, and the unit of the contracts.",
        )
        return
    if (error := allowed[paying].mean()) > _COARSE * (usual := due[paying].mean()):
        yield Caveat(
            "coarse_figures",
            f"The figures are rounded by up to {figure(error)}, beside recoveries of about "
            f"{figure(usual)}. That could hide a miscoded contract. Export them with more digits.",
        )
    if idle := [use.contract.name for use in uses if not use.attaches]:
        yield Caveat(
            "idle_contract",
            f"No scenario reaches {named(idle)}, so those terms are not tested. Check their unit.",
        )
