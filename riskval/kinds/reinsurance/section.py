"""Reinsurance: gross and net by return period, each contract's use, and the scenarios that fail."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from riskval.base.words import counted, sentences
from riskval.bootstrap.sample import Sample
from riskval.kinds.reinsurance.years import Years
from riskval.parts import Contract, Reinsurance
from riskval.parts.contracts import towers
from riskval.report import Assumption, Figure, Finding, Method, Table, numbers, plots
from riskval.report.blocks import Block, Rich
from riskval.report.lists import as_csv

METHOD = Method(
    "Reinsurance",
    [
        "A scenario's recovery is its gross loss less its net loss, plus any premiums that the net "
        "loss includes. The contracts are applied in their order, each to the loss that the "
        "earlier ones leave, and the layers of one tower to the same loss. An excess of loss pays "
        "for each event until its limit and its reinstatements are used up. Without the events, "
        "its recovery must lie within what any split of the gross loss into events would give.",
        "A recovery may differ by half a unit of the last digit of each figure that it rests on. "
        "The SCR here is the loss of 1 year in 200 of this risk alone, before diversification.",
    ],
    references=[],
)
_IMPOSSIBLE = {
    "negative": "is negative",
    "above_gross": "is above the gross loss",
    "above_contracts": "is more than the contracts can pay",
    "differing": "is not what the contracts give",
}


@dataclass(frozen=True)
class Section:
    test: Reinsurance
    contracts: Sequence[Contract]
    years: Years
    currency: str | None

    @property
    def money(self) -> numbers.Money:
        size = self.test.gross_scr or float(self.years.gross.max())
        return numbers.Money(self.currency, max(numbers.decimals(None, size) - 1, 0))

    def finding(self) -> Finding:
        test, money = self.test, self.money
        saving = f"the loss of 1 year in 200 from {money(test.gross_scr)} to {money(test.net_scr)}"
        saving = f"{'lowers' if test.scr_saved >= 0 else 'raises'} {saving}"
        every = f"all {counted(test.n_scenarios, 'scenario')}"
        if test.failed:
            verdict, (headline, said) = "Wrong recoveries", self._of_the_faults()
            step = "Find the term that the model codes differently, correct it, and run it again."
        elif test.recomputed:
            verdict, step = "As contracted", "Repeat this after each renewal."
            headline = f"Reinsurance {saving}, as the contracts provide."
            said = f"In {every}, the model's recovery is what the contracts give."
        else:
            verdict = "Within the limits"
            step = "Supply the contracts and the events, so that each recovery can be recomputed."
            headline = f"Reinsurance {saving}. The recoveries are possible, but not recomputed."
            bound = "what the contracts can pay" if self.contracts else "the gross loss"
            said = f"In {every}, the model's recovery lies between zero and {bound}."
        within = f", and {numbers.level(test.tolerance)} of it" if test.tolerance else ""
        return Finding(
            status=test.status,
            verdict=verdict,
            headline=headline,
            question="Does the net loss follow from the gross loss and the contracts?",
            criterion="Red if any scenario's recovery is negative, or above its gross loss or what "
            "the contracts can pay, or is not the recomputed one. Each may differ by the rounding "
            f"of the figures{within}.",
            conclusion=sentences(said, f"In the model, reinsurance {saving}."),
            next_step=step,
            assumptions=[*self._assumptions()],
        )

    def _of_the_faults(self) -> tuple[str, str]:
        test, worst = self.test, self.test.worst[0]
        places = max(self.money.places, numbers.decimals(abs(worst.recovery - worst.due) * 3))
        money = numbers.Money(self.currency, places)
        due = "the contracts give" if test.recomputed else "the nearest possible amount is"
        example = f"the model recovers {money(worst.recovery)} where {due} {money(worst.due)}."
        count = f"{test.failed:,} of {counted(test.n_scenarios, 'scenario')}"
        faults = [
            f"In {counted(getattr(test, name), 'scenario')}, the recovery {fault}."
            for name, fault in _IMPOSSIBLE.items()
            if getattr(test, name)
        ]
        right = None
        if test.recomputed_scr is not None:
            right = (
                f"By the contracts, the net loss of 1 year in 200 is {money(test.recomputed_scr)}."
            )
        return (
            f"The reinsurance recoveries are wrong in {count}. At worst, {example}",
            sentences(*faults, f"In scenario {self._name(worst.position)}, {example}", right),
        )

    def _assumptions(self) -> Iterator[Assumption]:
        if not self.test.recomputed:
            yield Assumption("each recovery is the right one among those that are possible")
        if self.contracts:
            yield Assumption("the terms given are those of the signed contracts")
        if any(use.exhausted == 0 for use in self.test.contracts):
            yield Assumption("the model ends the cover of a contract that no scenario exhausts")
        yield Assumption("the reinsurers pay")

    def _name(self, position: int) -> str:
        keys = self.years.keys
        return str(keys[position] if keys is not None and position < len(keys) else position + 1)

    def evidence(self) -> list[Block | None]:
        return [self._figure(), self._of_the_contracts(), self._worst(), self._by_return_period()]

    def _terms(self, contract: Contract) -> str:
        share = numbers.level(contract.share)
        if contract.type == "quota_share":
            return f"Quota share of {share}"
        limit = "Unlimited" if contract.limit is None else numbers.stated(contract.limit)
        terms = [
            f"{limit} above {numbers.stated(contract.attachment)} "
            + ("a year" if contract.type == "stop_loss" else "an event")
        ]
        if contract.share < 1:
            terms.append(f"{share} placed")
        if contract.reinstatements is not None:
            terms.append(counted(contract.reinstatements, "reinstatement"))
        if contract.aggregate_deductible:
            terms.append(f"aggregate deductible {numbers.stated(contract.aggregate_deductible)}")
        return ", ".join(terms)

    def _of_the_contracts(self) -> Table | None:
        if not self.contracts:
            return None
        steps = [n for n, tower in enumerate(towers(self.contracts), 1) for _ in tower]
        header = ["Step", "Contract", "Terms"]
        rows: list[list[Rich]] = [
            [str(step), one.name, self._terms(one)]
            for step, one in zip(steps, self.contracts, strict=True)
        ]
        note = "Each step applies to the loss that the steps before it leave."
        if self.test.contracts:
            header += ["Pays", "Is exhausted", "SCR saved"]
            note += " The chances are those in one year, by the recomputed recoveries."
            for row, use in zip(rows, self.test.contracts, strict=True):
                row += [
                    _chance(use.attaches),
                    _chance(use.exhausted),
                    self.money.bare(use.scr_saved),
                ]
        caption = f"{self.money.label('The contracts')}."
        return Table("contracts", caption, header, rows, "lllrrr"[: len(header)], note, lead=True)

    def _worst(self) -> Table | None:
        places = numbers.decimals(self.test.largest_difference / 3, self.test.gross_scr)
        money = numbers.Money(self.currency, max(places, self.money.places))
        rows = [
            [self._name(one.position), *map(money.bare, (one.gross, one.recovery, one.due))]
            for one in self.test.worst
        ]
        due = "By the contracts" if self.test.recomputed else "Nearest possible"
        header = ["Scenario", "Gross loss", "The model's recovery", due]
        caption = f"{money.label('The scenarios that differ most')}."
        return Table("worst", caption, header, rows) if rows else None

    def _by_return_period(self) -> Table | None:
        test, bare = self.test, self.money.bare
        rows = [
            [f"1 in {period:,}", bare(gross), bare(net), bare(gross - net)]
            for period, gross, net in zip(test.return_periods, test.gross, test.net, strict=True)
        ]
        caption = f"{self.money.label('The loss in the model by return period')}."
        header = ["Year", "Gross", "Net", "Saved"]
        return Table("periods", caption, header, rows) if rows else None

    @plots.styled
    def _figure(self) -> Figure:
        years, (recovery, due) = self.years, self.test.recoveries
        curves = {"Gross": years.gross, "Net in the model": years.net}
        if self.test.failed and self.test.recomputed:
            curves["Net by the contracts"] = years.net + recovery - due
        figure, ax = plots.canvas(2.4)
        styles = (plots.GREY, "-"), (plots.BLUE, "-"), (plots.VERMILION, "--")
        for (label, losses), (colour, line) in zip(curves.items(), styles, strict=False):
            ax.plot(*Sample(losses, years.weights).curve(0.5, 1), line, color=colour, label=label)
        ax.set(xlabel="Return period (years)", ylabel=self.money.label("Loss"))
        plots.log_scale(ax, "x")
        plots.amounts(ax.yaxis)
        plots.legend(figure)
        caption = (
            "The loss by return period. The gap between gross and net is what reinsurance saves."
        )
        return plots.finish(figure, "reinsurance", caption, lead=True)

    def files(self) -> dict[str, str]:
        at, (recovery, due) = self.test.failing, self.test.recoveries
        if not at.size:
            return {}
        columns = {
            "Scenario": [*map(self._name, at.tolist())],
            "Gross": self.years.gross[at],
            "Net": self.years.net[at],
            "Recovery": np.round(recovery[at], 9),
            "Nearest right recovery": np.round(due[at], 9),
        }
        return {"failing-scenarios.csv": as_csv(pl.DataFrame(columns))}


def _chance(chance: float | None) -> str:
    if chance is None:
        return numbers.MISSING
    if chance == 0:
        return "In no scenario"
    return numbers.percent(chance, 0 if chance >= 0.1 else 1 if chance >= 0.01 else 3)
