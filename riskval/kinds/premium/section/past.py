"""The past periods, restated at the prices and the volume to be covered, beside the premium."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

from riskval.base.words import listed, sentences
from riskval.kinds.premium.section.subject import Subject
from riskval.premium import Premium, Trend
from riskval.report import Figure, Heading, Paragraph, Strong, Table, numbers, plots
from riskval.report.blocks import Block, Rich

_MOST_ROWS = 25
# Counts that scatter about their trend with this many times a Poisson variance do not follow it.
_UNSTEADY = 5


@dataclass(frozen=True)
class Stretch:
    """Past periods that together are as long as the cover. `restated` is for the whole cover."""

    name: str
    claims: int
    recorded: float
    restated: float


def past_periods(subject: Subject) -> list[Block]:
    """Nothing if the claims have no periods."""
    basis = subject.restating
    past = stretches(subject)
    if len(past) < 2:
        return []
    blocks: list[Block] = [
        Heading("What did past periods cost?"),
        Paragraph(sentences(_restating(subject, basis), _against_the_charge(subject, past))),
        _figure(subject, past),
    ]
    return [*blocks, _table(subject, past)] if len(past) <= _MOST_ROWS else blocks


def stretches(subject: Subject) -> list[Stretch]:
    """Counted back from the latest. A cover of no whole number of periods takes each alone."""
    periods, horizon = subject.restating.past, subject.horizon
    length = 1 if horizon % 1 or 2 * horizon > len(periods) else int(horizon)
    found = []
    for at in range(len(periods) % length, len(periods), length):
        own = periods[at : at + length]
        if volume := sum(one.volume for one in own):
            restated = horizon * sum(one.restated * one.volume for one in own) / volume
            claims, recorded = sum(one.claims for one in own), sum(one.recorded for one in own)
            found.append(Stretch(_name(subject, at), claims, recorded, restated))
    return found


def _name(subject: Subject, at: int) -> str:
    if not subject.period_starts:
        return str(at + 1)
    start: datetime.date = subject.period_starts[at]
    if subject.period == "year" and start.timetuple().tm_yday == 1:
        return str(start.year)
    return f"{numbers.date(start).split()[1][:3]} {start.year}"


def _restating(subject: Subject, basis: Premium) -> str:
    steps = [
        _trend(what, trend)
        for what, trend in (("prices", basis.inflation), ("the volume", basis.growth))
        if trend
    ]
    if basis.growth and basis.growth.fitted and (basis.dispersion or 1) > _UNSTEADY:
        steps.append(
            "But the number of claims did not change at a steady rate, so that fit is rough. A "
            "table of the book's size under 'growth' would do better."
        )
    for what, shares in (("amounts", subject.developed), ("claims", subject.reported)):
        if shares:
            known = listed([numbers.level(share) for share in shares])
            steps.append(f"Of the latest periods' {what}, {known} are taken as known so far.")
    if basis.model == "individual":
        steps.append(f"Each period is scaled to {subject.policies:,} policies in force throughout.")
    if basis.claim_limit:
        steps.append(f"Each claim is limited to {subject.claim(basis.claim_limit)}.")
    source = None
    if subject.unused_column:
        source = f"The periods come from the file's column '{subject.unused_column}'."
    if basis is subject.trended:
        opening = "Each period is restated as if the trends that the claims show went on."
    elif basis.inflation or basis.growth:
        opening = "Each period is restated at the prices and the volume of the period covered."
    else:
        opening = "No inflation or growth is stated, and none is allowed for here."
    return sentences(opening, *steps, source)


def _trend(what: str, trend: Trend) -> str:
    rate = numbers.percent(trend.rate, sign=True)
    if not trend.fitted:
        return f"The stated change in {what} averages {rate} a year."
    ends = numbers.span(*(numbers.percent(end, sign=True) for end in (trend.low, trend.high)))
    return f"The fitted change in {what} is {rate} a year (90% interval: {ends})."


def _against_the_charge(subject: Subject, past: list[Stretch]) -> str | None:
    if subject.adequacy is None:
        return None
    above = sum(one.restated > subject.adequacy.charged for one in past)
    if not above:
        return f"On that basis, none of the {len(past)} cost more than the premium charged."
    if above == len(past):
        return f"On that basis, all {above} cost more than the premium charged."
    return f"On that basis, {above} of the {len(past)} cost more than the premium charged."


def _premiums(subject: Subject) -> list[tuple[str, float]]:
    found = [("Premium needed", subject.premium.total)]
    if subject.trended is subject.restating and subject.trended_total:
        found.append(("Needed if the trends go on", subject.rough(subject.trended_total)))
    if subject.adequacy:
        found.append(("Premium charged", subject.adequacy.charged))
    return found


def _table(subject: Subject, past: list[Stretch]) -> Table:
    cell, charged = subject.total_money.bare, subject.adequacy.charged if subject.adequacy else 0

    def share(amount: float) -> list[Rich]:
        return [numbers.percent(amount / charged, 0)] if charged else []

    rows: list[list[Rich]] = []
    for one in past:
        recorded = [one.name, numbers.number(one.claims), cell(one.recorded)]
        rows.append([*recorded, cell(one.restated), *share(one.restated)])
    rows += [
        [Strong(name), "", "", Strong(cell(amount)), *share(amount)]
        for name, amount in _premiums(subject)
        if amount < math.inf
    ]
    header = [_heading(subject, past), "Claims", "As recorded", "Restated"]
    header += ["Of the premium charged"] if charged else []
    caption = subject.total_money.label("Total claims of past periods, and the premium") + "."
    return Table("past", caption, header, rows)


def _heading(subject: Subject, past: list[Stretch]) -> str:
    if len(past) == len(subject.restating.past) and subject.horizon == 1:
        return subject.period.capitalize()
    return "Period from"


@plots.styled
def _figure(subject: Subject, past: list[Stretch]) -> Figure:
    figure, ax = plots.canvas(2.4)
    at, restated = np.arange(len(past)), [one.restated for one in past]
    ax.bar(at, restated, 0.7, color=plots.SKY, label="Restated")
    ax.plot(at, [one.recorded for one in past], "o", ms=3.5, color=plots.BLUE, label="As recorded")
    styles = {"Premium needed": (plots.INK, "-"), "Premium charged": (plots.VERMILION, "--")}
    for name, amount in _premiums(subject):
        if amount < 10 * max(restated):
            colour, line = styles.get(name, (plots.INK, ":"))
            ax.axhline(amount, color=colour, ls=line, lw=1.2, label=name)
    ticks = at[:: -(-at.size // (12 if len(past[0].name) < 5 else 8))]
    ax.set_xticks(ticks, [past[i].name for i in ticks])
    ax.set(xlabel=_heading(subject, past), ylabel=subject.total_money.label("Total claims"))
    ax.grid(False, axis="x")
    plots.amounts(ax.yaxis)
    plots.legend(figure, columns=3)
    caption = (
        "Each past period's claims, restated for the period covered. An adequate premium lies "
        "above nearly all of the bars."
    )
    return plots.finish(figure, "past", caption, lead=True)
