"""Capital and solvency: the ratio against its target and last year, and what makes up the SCR."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from riskval._caveats import about, raised
from riskval._status import gravest
from riskval._words import named, sentences
from riskval.report import Figure, Finding, Strong, Table, numbers, plots
from riskval.report.blocks import Badge, Block, Rich
from riskval.report.finding import Assumption, Method
from riskval.report.glance import Glance, first_table, glance
from riskval.report.sections.comparison import at_a_cliff, name_of
from riskval.report.sections.validation import MOST_DRAWN, confidence, label_rows, row_badge
from riskval.validation import Capital

METHOD = Method(
    "Capital and solvency",
    [
        "The solvency ratio is own funds over the SCR. It reaches its target if the SCR is at most "
        "own funds over the target, which is tested by the bootstrap's interval for the SCR. Own "
        "funds are taken as given. A standalone figure applies the measure to one category alone, "
        "and diversification is what their sum exceeds the SCR by. A contribution is the "
        "category's expected loss in the scenarios that set the SCR, so these add up to it.",
        "The ratio after a stress takes its loss from own funds, and leaves the SCR as it is. It "
        "allows for no tax, no action of management, and no change in the risks after the loss.",
    ],
    references=[],
)
_WORDS = {"green": "On target", "amber": "Unclear", "red": "Too low", "not_evaluated": "No target"}


class LastYear(Protocol):
    """What the spec says of it."""

    @property
    def scr(self) -> float: ...
    @property
    def own_funds(self) -> float: ...
    @property
    def standalone(self) -> Mapping[str, float]: ...


@dataclass(frozen=True)
class Position:
    """The firm or the group, whose `name` is empty, or one of its entities."""

    name: str
    now: Capital
    last_year: LastYear | None = None
    standard_formula: Mapping[str, float] = field(default_factory=dict)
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

    def standard(self, category: str) -> float | None:
        figures = {name.casefold(): value for name, value in self.standard_formula.items()}
        return figures.get(category.casefold())


def evidence(whole: Position, entities: Sequence[Position]) -> list[Block]:
    """The picture, the position, and for each that has them its categories and stresses."""
    blocks: list[Block] = [_figure(whole, entities), _position(whole)]
    if entities:
        blocks.append(_entities(whole, entities))
    for number, one in enumerate([whole, *entities]):
        suffix = f"_{number}" if number else ""
        if one.now.standalone or one.standard_formula:
            blocks.append(_categories(one, f"categories{suffix}"))
        if one.now.stresses:
            blocks.append(_stresses(one, f"stresses{suffix}"))
    return blocks


def finding(whole: Position, entities: Sequence[Position] = ()) -> Finding:
    """The status and the conclusion."""
    now, name = whole.now, name_of(whole.now.measure)
    status = gravest(one.now.status_by_figures for one in (whole, *entities))
    headline = f"Solvency ratio {whole.ratio(now.ratio)}"
    if now.target:
        headline += f", against a target of {numbers.level(now.target)}"
    if short := [one for one in entities if one.now.status_by_figures in ("amber", "red")]:
        lowest = min(short, key=lambda one: one.now.ratio / (one.now.target or 1))
        headline += f"; {lowest.name} {lowest.ratio(lowest.now.ratio)}"
    criterion = (
        "Green if each ratio is shown to reach its target, and red if one is shown not to, at a "
        f"significance level of {numbers.level(now.alpha)}."
    )
    if not any(one.now.target for one in (whole, *entities)):
        criterion = "No target was set, so it is not rated unless a ratio may be below 100%."
    caveats = [*now.warnings, *(c for e in entities for c in about(e.name, e.now.warnings))]
    found = Finding(
        status=status,
        verdict=_WORDS[status],
        headline=headline,
        question=f"Do own funds cover the {name} with enough to spare?",
        criterion=criterion,
        conclusion=sentences(*_conclusion(whole, entities)),
        next_step={
            "green": "Keep the ratio under review against the stresses.",
            "amber": "Run more scenarios, or act as if the ratio were too low.",
            "red": "Raise own funds or reduce the risks, under the firm's capital policy.",
            "not_evaluated": "",
        }[status],
        assumptions=[
            Assumption("the scenarios reach the level", not raised(caveats, "beyond_data")),
            Assumption("the own funds are eligible, and at the model's valuation date"),
        ],
        caveats=caveats,
    )
    return at_a_cliff(found, now.cliff, name, whole.money)


@glance.register
def _glance(now: Capital) -> Glance:
    return Glance(finding(Position("", now)), first_table([_position(Position("", now))]))


def _conclusion(whole: Position, entities: Sequence[Position]) -> Iterator[str]:
    now, money, name = whole.now, whole.money, name_of(whole.now.measure)
    ends = numbers.span(whole.ratio(now.ratio_low), whole.ratio(now.ratio_high))
    yield (
        f"Own funds of {money(now.own_funds)} are {whole.ratio(now.ratio)} of the {name} of "
        f"{money(now.scr)} ({confidence(now.alpha)} {ends})."
    )
    if whole.last_year:
        yield f"A year ago the ratio was {whole.ratio(whole.last_ratio)}."
    if now.contributions:
        largest = max(now.contributions, key=now.contributions.__getitem__)
        share = numbers.percent(now.contributions[largest] / now.scr, 0)
        yield f"The largest risk is “{largest}”, with {share} of the {name}."
    if standard := whole.standard("total"):
        gap = numbers.percent(abs(now.scr / standard - 1), 0)
        side = "below" if now.scr < standard else "above"
        yield f"The {name} is {gap} {side} that of the standard formula."
    for status, text in (("red", "is too low for"), ("amber", "is not shown to be enough for")):
        if names := [one.name for one in entities if one.now.status_by_figures == status]:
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
    if standard := one.standard("total"):
        header.append("Standard formula")
        cells = money.bare(now.own_funds), money.bare(standard), one.ratio(now.own_funds / standard)
        rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
    target = f"The target is {numbers.level(now.target)}." if now.target else None
    note = sentences(target, _worst_stress(one))
    return Table("position", "The solvency position.", header, rows, note=note)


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
            row_badge(one.now, _WORDS[one.now.status_by_figures]),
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
    return Table("entities", money.label("Each entity") + ".", header, rows, "lrrrrrl", note)


def _categories(one: Position, id: str) -> Table:
    now, money = one.now, one.money
    then = one.last_year.standalone if one.last_year else {}
    lines: list[tuple[Rich, list[float | None]]] = [
        (name, [alone, now.contributions[name], then.get(name), one.standard(name)])
        for name, alone in now.standalone.items()
    ]
    if now.remainder is not None:
        lines.append(("Unallocated remainder", [now._remainder_alone, now.remainder, None, None]))
    totals = [now.scr, now.scr, one.last_year.scr if one.last_year else None, one.standard("total")]
    if lines:
        # A column that lacks a category cannot show its diversification.
        columns = zip(*(figures for _, figures in lines), strict=True)
        saved = [
            None if total is None or None in column else total - sum(column)
            for total, column in zip(totals, columns, strict=True)
        ]
        lines.append(("Diversification", [saved[0], None, *saved[2:]]))
    header = ["Standalone", "Contribution", "Standalone last year", "Standard formula"]
    shown = [at for at, wanted in enumerate([True, lines, then, one.standard_formula]) if wanted]
    rows: list[list[Rich]] = [
        [label, *(money.bare(figures[at]) for at in shown)] for label, figures in lines
    ]
    name = name_of(now.measure)
    rows.append([Strong(numbers.capital(name)), *(Strong(money.bare(totals[at])) for at in shown)])
    caption = money.label(f"The {name}{_of(one)} by category") + "."
    note = "Rounding can make a column's sum differ in its last digit."
    return Table(id, caption, ["Category", *(header[at] for at in shown)], rows, note=note)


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
