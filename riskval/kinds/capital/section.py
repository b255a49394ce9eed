"""Capital and solvency: the ratio against its target and last year, and what makes up the SCR."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from riskval.base.caveats import about, raised
from riskval.base.status import gravest, gravity
from riskval.base.words import named, sentences
from riskval.report import Figure, Finding, Strong, Table, numbers, plots
from riskval.report.blocks import Badge, Block, Rich
from riskval.report.comparison import at_a_cliff, name_of
from riskval.report.finding import Assumption, Method
from riskval.report.glance import Glance, first_table, glance
from riskval.report.simulation import (
    MOST_DRAWN,
    confidence,
    label_rows,
    more_scenarios,
    row_badge,
    with_doubt,
)
from riskval.validation import Capital

METHOD = Method(
    "Capital and solvency",
    [
        "The SCR is the model's figure plus any adjustments that the firm states. "
        "The solvency ratio is own funds over the SCR. It reaches its target if the SCR is at most "
        "own funds over the target, which is tested by the bootstrap's interval for the SCR. Own "
        "funds are taken as given. A standalone figure applies the measure to one category alone, "
        "and diversification is what their sum exceeds the modelled SCR by. A contribution is the "
        "category's expected loss in the scenarios that set the SCR, so these add up to it.",
        "The ratio after a stress takes its loss from own funds, and leaves the SCR as it is. It "
        "allows for no tax, no action of management, and no change in the risks after the loss.",
    ],
    references=[],
)
# A row of a table: its label and its figures.
_Line = tuple[Rich, list[float | None]]
_WORDS = {"green": "On target", "amber": "Unclear", "red": "Too low", "not_evaluated": "No target"}


class LastYear(Protocol):
    """What the spec says of it."""

    @property
    def scr(self) -> float: ...
    @property
    def own_funds(self) -> float: ...
    @property
    def standalone(self) -> Mapping[str, float]: ...
    @property
    def adjustments(self) -> Mapping[str, float]: ...


class StandardFormula(Protocol):
    """Its rows: those of the model's `risks`, and `others` such as deferred taxes."""

    @property
    def risks(self) -> Mapping[str, float]: ...
    @property
    def others(self) -> Mapping[str, float]: ...
    @property
    def diversification(self) -> float | None: ...
    @property
    def total(self) -> float | None: ...


@dataclass(frozen=True)
class Position:
    """The firm or the group, whose `name` is empty, or one of its entities.

    `depths` has every risk in the order of their tree, with 0 for those at its top.
    """

    name: str
    now: Capital
    last_year: LastYear | None = None
    standard: StandardFormula | None = None
    depths: Mapping[str, int] = field(default_factory=dict)
    currency: str | None = None

    @property
    def money(self) -> numbers.Money:
        """To three digits or more, so that the ratio follows from the amounts as printed."""
        by_error = numbers.decimals(self.now.standard_error, self.now.scr)
        finest = numbers.decimals(None, self.now.scr)
        three_digits = numbers.decimals(0.003 * self.now.scr) - 1
        return numbers.Money(self.currency, min(max(by_error, three_digits), finest))

    @property
    def last_ratio(self) -> float | None:
        return self.last_year.own_funds / self.last_year.scr if self.last_year else None

    def ratio(self, value: float | None) -> str:
        """In whole per cent, unless it would then print as a bound that it differs from."""
        bounds = (1, self.now.target or 1)
        close = value is not None and any(0 < abs(value - bound) < 0.005 for bound in bounds)
        return numbers.percent(value, 2 if close else 0)

    @property
    def standard_total(self) -> float | None:
        return self.standard.total if self.standard else None


def evidence(whole: Position, entities: Sequence[Position]) -> list[Block]:
    """The picture, the position, and for each that has them its categories and stresses."""
    blocks: list[Block] = [_figure(whole, entities), _position(whole)]
    if entities:
        blocks.append(_entities(whole, entities))
    for number, one in enumerate([whole, *entities]):
        suffix = f"_{number}" if number else ""
        if one.now.adjustments or one.now.reported_scr:
            blocks.append(_bridge(one, f"bridge{suffix}"))
        if one.now.standalone or (one.standard and one.standard.others):
            blocks.append(_categories(one, f"categories{suffix}"))
        if one.now.stresses:
            blocks.append(_stresses(one, f"stresses{suffix}"))
    return blocks


def finding(whole: Position, entities: Sequence[Position] = ()) -> Finding:
    """The status and the conclusion."""
    now, name = whole.now, name_of(whole.now.measure)
    status = gravest(one.now.status for one in (whole, *entities))
    headline = [_against_target("The solvency ratio", whole)]
    if short := [one for one in entities if one.now.status in ("amber", "red")]:
        lowest = min(
            short, key=lambda one: (-gravity(one.now.status), one.now.ratio / (one.now.target or 1))
        )
        headline.append(_against_target(f"That of {lowest.name}", lowest))
    criterion = (
        "Green if each ratio is shown to reach its target, and red if one is shown not to, at a "
        f"significance level of {numbers.level(now.alpha)}."
    )
    if not any(one.now.target for one in (whole, *entities)):
        criterion = "No target was set, so it is not rated unless a ratio may be below 100%."
    needed = max(one.now.needed or 0 for one in (whole, *entities)) or None
    caveats = [*now.warnings, *(c for e in entities for c in about(e.name, e.now.warnings))]
    found = Finding(
        status=status,
        verdict=_WORDS[status],
        headline=with_doubt(sentences(*headline), status),
        question=f"Do own funds cover the {name} with enough to spare?",
        criterion=criterion,
        conclusion=sentences(*_conclusion(whole, entities)),
        next_step={
            "green": "Keep the ratio under review against the stresses.",
            "amber": f"{more_scenarios(needed)} Until then, act as if the ratio were too low.",
            "red": "Raise own funds or reduce the risks, under the firm's capital policy.",
            "not_evaluated": "",
        }[status],
        assumptions=[
            Assumption("the scenarios reach the level", not raised(caveats, "beyond_data")),
            *_assumed_of_filing([one.now for one in (whole, *entities)]),
        ],
    )
    return at_a_cliff(found, now.cliff, name, whole.money)


def _assumed_of_filing(positions: Sequence[Capital]) -> Iterator[Assumption]:
    if filed := [one for one in positions if one.reported_scr]:
        agree = not any(raised(one.warnings, "reported_scr") for one in filed)
        yield Assumption("the reported SCR agrees with the model", agree)
    if any(one.adjustments for one in positions):
        yield Assumption("the adjustments are right")
    yield Assumption("the own funds are eligible, and at the model's valuation date")


@glance.register
def _glance(now: Capital) -> Glance:
    return Glance(finding(Position("", now)), first_table([_position(Position("", now))]))


def _against_target(subject: str, one: Position) -> str:
    target = f", against a target of {numbers.level(one.now.target)}" if one.now.target else ""
    return f"{subject} is {one.ratio(one.now.ratio)}{target}."


def _conclusion(whole: Position, entities: Sequence[Position]) -> Iterator[str]:
    now, money, name = whole.now, whole.money, name_of(whole.now.measure)
    ends = numbers.span(whole.ratio(now.ratio_low), whole.ratio(now.ratio_high))
    yield (
        f"Own funds of {money(now.own_funds)} are {whole.ratio(now.ratio)} of the {name} of "
        f"{money(now.scr)} ({confidence(now.alpha)} {ends})."
    )
    if now.adjustments:
        yield (
            f"The model gives {money(now.modelled_scr)}, and the adjustments "
            f"{'add' if now.scr > now.modelled_scr else 'take off'} "
            f"{money(abs(now.scr - now.modelled_scr))}."
        )
    if now.reported_scr:
        yield f"The reported {name} is {money(now.reported_scr)}."
    if whole.last_year:
        yield f"A year ago the ratio was {whole.ratio(whole.last_ratio)}."
    if now.contributions:
        largest = max(now.contributions, key=now.contributions.__getitem__)
        share = numbers.percent(now.contributions[largest] / now.modelled_scr, 0)
        whose = "modelled " if now.adjustments else ""
        yield f"The largest risk is “{largest}”, with {share} of the {whose}{name}."
    if standard := whole.standard_total:
        gap = numbers.percent(abs(now.scr / standard - 1), 0)
        side = "below" if now.scr < standard else "above"
        yield f"The {name} is {gap} {side} that of the standard formula."
    for status, text in (("red", "is too low for"), ("amber", "is not shown to be enough for")):
        if names := [one.name for one in entities if one.now.status == status]:
            yield f"The ratio {text} {named(names, most=3)}."
    yield _worst_stress(whole)


def _worst_stress(one: Position) -> str:
    after = one.now.after_stress
    if not after:
        return ""
    worst = min(after, key=after.__getitem__)
    return f"After the worst stress, “{worst}”, the ratio would be {one.ratio(after[worst])}."


def _position(one: Position) -> Table:
    now, then, money = one.now, one.last_year, one.money
    rows: list[list[Rich]] = [
        [money.label("Own funds"), money.bare(now.own_funds)],
        [money.label(numbers.capital(name_of(now.measure))), money.bare(now.scr)],
        [Strong("Solvency ratio"), Strong(one.ratio(now.ratio))],
    ]
    header = ["Figure", "Now"]
    if then:
        header += ["Last year", "Change"]
        for row, (new, old) in zip(
            rows, [(now.own_funds, then.own_funds), (now.scr, then.scr)], strict=False
        ):
            change = numbers.percent(new / old - 1 if old > 0 else None, sign=True)
            row += [money.bare(old), change]
        points = round(100 * now.ratio) - round(100 * then.own_funds / then.scr)
        unit = " point" if abs(points) == 1 else " points"
        moved = numbers.affixed("", numbers.number(points, sign=True), unit)
        rows[-1] += [one.ratio(one.last_ratio), moved]
    if standard := one.standard_total:
        header.append("Standard formula")
        cells = money.bare(now.own_funds), money.bare(standard), one.ratio(now.own_funds / standard)
        rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
    target = f"The target is {numbers.level(now.target)}." if now.target else None
    note = sentences(target, _worst_stress(one))
    return Table("position", "The solvency position.", header, rows, note=note, page_one=True)


def _entities(whole: Position, entities: Sequence[Position]) -> Table:
    money, name = whole.money, name_of(whole.now.measure)
    rows: list[list[Rich]] = [
        [
            one.name,
            one.money.bare(one.now.own_funds),
            one.money.bare(one.now.scr),
            one.ratio(one.now.ratio),
            one.ratio(one.last_ratio),
            numbers.level(one.now.target) if one.now.target else numbers.MISSING,
            row_badge(one.now, _WORDS[one.now.status]),
        ]
        for one in entities
    ]
    header = [
        "Entity",
        "Own funds",
        numbers.capital(name),
        "Ratio",
        "Last year",
        "Target",
        "Verdict",
    ]
    apart = sum(one.now.scr for one in entities)
    note = (
        f"These entities need {money(apart)} between them, against the group's {name} of "
        f"{money(whole.now.scr)}."
    )
    return Table(
        "entities", money.label("Each entity") + ".", header, rows, "lrrrrrl", note, page_one=True
    )


def _bridge(one: Position, id: str) -> Table:
    """From the model's figure to the SCR, and on to the one that is filed."""
    now, then, money, name = one.now, one.last_year, one.money, name_of(one.now.measure)
    before = {key.casefold(): amount for key, amount in then.adjustments.items()} if then else {}
    steps = _spelt_once([*now.adjustments, *(then.adjustments if then else ())])
    lines: list[_Line] = [
        (f"Modelled {name}", [now.modelled_scr, _modelled(then)]),
        *((step, [now.adjustments.get(step), before.get(step.casefold())]) for step in steps),
        (Strong(numbers.capital(name)), [now.scr, then.scr if then else None]),
    ]
    note = ""
    if now.reported_scr:
        lines += [
            (f"Reported {name}", [now.reported_scr, None]),
            ("Difference", [now.reported_scr - now.scr, None]),
        ]
        note = f"The simulation error of the modelled {name} is {money(now.standard_error)}."
    shown = [0, 1] if then else [0]
    header = ["Figure", *(["Now", "Last year"][at] for at in shown)]
    caption = money.label(f"From the model's figure to the {name}{_of(one)}") + "."
    return Table(id, caption, header, _rows(lines, shown, money), note=note, lead=True)


def _categories(one: Position, id: str) -> Table:
    now, then, standard, name = one.now, one.last_year, one.standard, name_of(one.now.measure)
    lines = [*_risk_lines(one)]
    steps = _spelt_once(
        [
            *now.adjustments,
            *(then.adjustments if then else ()),
            *(standard.others if standard else ()),
        ]
    )
    columns = (
        now.adjustments,
        now.adjustments,
        then and then.adjustments,
        standard and standard.others,
    )
    by_fold = [{key.casefold(): amount for key, amount in (c or {}).items()} for c in columns]
    lines += [(step, [column.get(step.casefold()) for column in by_fold]) for step in steps]
    totals = [now.scr, now.scr, then.scr if then else None, one.standard_total]
    lines.append((Strong(numbers.capital(name)), totals))
    has_standard = standard and (standard.risks or standard.others or standard.total)
    wanted = [True, now.standalone, then and then.standalone, has_standard]
    shown = [at for at, column in enumerate(wanted) if column]
    header = ["Standalone", "Contribution", "Standalone last year", "Standard formula"]
    caption = one.money.label(f"The {name}{_of(one)} by category") + "."
    note = sentences(
        "A risk's figure allows for the diversification among those listed under it."
        if now.branches
        else None,
        "Rounding can make a column's sum differ in its last digit.",
    )
    rows = _rows(lines, shown, one.money)
    return Table(id, caption, ["Category", *(header[at] for at in shown)], rows, note=note)


def _risk_lines(one: Position) -> Iterator[_Line]:
    """Each risk, and then the diversification among those at the top of the tree."""
    now, then, standard = one.now, one.last_year, one.standard
    depths = one.depths or dict.fromkeys(now.standalone, 0)
    alone, names, top = now.standalone | now.branches, [*depths], []
    for at, (risk, depth) in enumerate(depths.items()):
        end = next((i for i in range(at + 1, len(names)) if depths[names[i]] <= depth), len(names))
        figures = [
            alone[risk],
            sum(now.contributions.get(leaf, 0) for leaf in names[at:end]),
            then.standalone.get(risk) if then else None,
            standard.risks.get(risk) if standard else None,
        ]
        top += [figures] if depth == 0 else []
        yield "– " * depth + risk, figures
    if now.remainder is not None:
        yield "Unallocated remainder", [now._remainder_alone, now.remainder, None, None]
    if not top:
        return

    def saved(column: int, total: float | None) -> float | None:
        """A column that lacks a risk cannot show its diversification."""
        figures = [one[column] for one in top]
        return None if total is None or None in figures else total - sum(filter(None, figures))

    stated = standard.diversification if standard else None
    if standard and stated is None and standard.total is not None:
        stated = saved(3, standard.total - sum(standard.others.values()))
    last_year = saved(2, _modelled(then)) if now.remainder is None else None
    own = saved(0, now.modelled_scr - now._remainder_alone)
    yield "Diversification", [own, None, last_year, stated]


def _modelled(then: LastYear | None) -> float | None:
    return then.scr - sum(then.adjustments.values()) if then else None


def _spelt_once(names: Sequence[str]) -> list[str]:
    """Names that differ only in their case count as one, in its first spelling."""
    first: dict[str, str] = {}
    for name in names:
        first.setdefault(name.casefold(), name)
    return [*first.values()]


def _rows(lines: Sequence[_Line], shown: Sequence[int], money: numbers.Money) -> list[list[Rich]]:
    """The columns `shown`. A line whose label is bold has bold figures."""
    rows: list[list[Rich]] = []
    for label, figures in lines:
        cells = [money.bare(figures[at]) for at in shown]
        rows.append([label, *(map(Strong, cells) if isinstance(label, Strong) else cells)])
    return rows


def _stresses(one: Position, id: str) -> Table:
    now, rows = one.now, list[list[Rich]]()
    for name, ratio in now.after_stress.items():
        remark: Rich = ""
        if ratio < (now.target or 1):
            remark = Badge("red", "Below 100%") if ratio < 1 else Badge("amber", "Below target")
        loss = now.stresses[name]
        amounts = map(one.money.bare, (loss, now.own_funds - loss))
        rows.append([name, *amounts, one.ratio(ratio), remark])
    header = ["Stress", one.money.label("Loss"), "Own funds after", "Ratio after", "Remark"]
    note = f"The {name_of(now.measure)} is left as it is. These ratios set no status."
    return Table(id, f"The ratio{_of(one)} after each stress.", header, rows, "lrrrl", note)


def _of(one: Position) -> str:
    return f" of “{one.name}”" if one.name else ""


@plots.styled
def _figure(whole: Position, entities: Sequence[Position]) -> Figure:
    bars = [("The group" if entities else "Now", whole.now.ratio, whole, plots.BLUE)]
    if whole.last_ratio is not None:
        bars.append(("Last year", whole.last_ratio, whole, plots.GREY))
    lowest = sorted(entities, key=lambda one: one.now.ratio / (one.now.target or 1))
    bars += [(one.name, one.now.ratio, one, plots.BLUE) for one in lowest[: MOST_DRAWN - 6]]
    worst = sorted(whole.now.after_stress.items(), key=lambda item: -item[1])[-4:]
    bars += [(f"After: {name}", ratio, whole, plots.SKY) for name, ratio in worst]
    figure, ax = plots.canvas(1.0 + 0.27 * len(bars))
    for row, (_, ratio, one, colour) in enumerate(bars):
        ax.barh(row, ratio, 0.6, color=colour)
        if one.now.target:
            ends = [row - 0.5, row + 0.5]
            ax.plot([one.now.target] * 2, ends, color=plots.INK, lw=1.4, label="The target")
    labels = [one.ratio(ratio) for _, ratio, one, _ in bars]
    ax.secondary_yaxis("right").set_ticks(range(len(bars)), labels)
    ax.axvline(1, color=plots.VERMILION, lw=1, ls="--", label="100%")
    ax.set_xlabel("Solvency ratio")
    plots.percents(ax.xaxis)
    label_rows(ax, [label for label, *_ in bars], 44)
    plots.legend(figure)
    caption = f"Own funds as a share of the {name_of(whole.now.measure)}."
    if len(lowest) > MOST_DRAWN - 6 or len(whole.now.after_stress) > len(worst):
        caption += " The lowest ratios are drawn."
    return plots.finish(figure, "ratios", f"{caption} Dark bars should pass each line.", lead=True)
