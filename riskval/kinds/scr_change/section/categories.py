"""Why the SCR moved: the tables and the figure by risk category."""

from collections.abc import Mapping

from riskval.change import Attribution, ChangeTest
from riskval.change.attribution import Movement
from riskval.report import Figure, Heading, Paragraph, Ref, Strong, Table, numbers, plots
from riskval.report.blocks import Block, Rich
from riskval.report.comparison import Formats, name_of

_REMAINDER = "Unallocated remainder"


def categories(test: ChangeTest, split: Attribution | None, currency: str | None) -> list[Block]:
    """Contributions, standalone figures and diversification; nothing without a split."""
    if split is None:
        return []
    money, name = Formats.of(test, currency).money, name_of(test.measure)
    contributions = _contributions(split)
    standalone = split.standalone | (
        {_REMAINDER: split.remainder_standalone} if split.has_remainder else {}
    )
    text: Rich = [
        Ref("tbl-contributions"),
        f" splits the {name} over the risk categories. ",
        "A category's contribution can move although the category did not, because other "
        "scenarios now set the total. ",
        Ref("tbl-standalone"),
        " shows each category on its own.",
    ]
    interval = f"{numbers.level(test.confidence_level)} interval"
    header = ["Category", "Before", interval, "After", interval, "Change", interval]
    total: list[Rich] = [Strong(numbers.capital(name))]
    for value, sign in (
        (test.before, False),
        (test.after, False),
        (test.after - test.before, True),
    ):
        total += [Strong(money.bare(value, sign=sign)), ""]
    benefit = {"Less diversification": split.diversification}
    return [
        Heading(f"Why the {name} moved"),
        Paragraph(text),
        Table(
            "contributions",
            money.label(f"Euler contributions, which add up to the {name}") + ".",
            header,
            [*_rows(contributions, money), total],
            note="Rounding can make a column's sum differ in its last digit.",
        ),
        _changes(contributions, test, money),
        Table(
            "standalone",
            money.label(f"Each category's standalone {name}, and the diversification benefit")
            + ".",
            header,
            [*_rows(standalone, money), *_rows(benefit, money), total],
        ),
    ]


def largest_part(test: ChangeTest, split: Attribution | None, currency: str | None) -> str:
    """The why in a sentence."""
    if split is None or test.after == test.before:
        return ""
    money, contributions = Formats.of(test, currency).money, _contributions(split)
    way = -1 if test.after < test.before else 1
    largest = max(contributions, key=lambda category: way * contributions[category].change.value)
    part, whole = way * contributions[largest].change.value, abs(test.after - test.before)
    said = f"“{largest}” {'takes off' if way < 0 else 'adds'} the most, {money(part)}"
    is_offset = part > whole and money(part) != money(whole)
    return f"{said}, and the other risks offset some of that." if is_offset else f"{said}."


def _contributions(split: Attribution) -> dict[str, Movement]:
    return split.contributions | ({_REMAINDER: split.remainder} if split.has_remainder else {})


def _rows(movements: Mapping[str, Movement], money: numbers.Money) -> list[list[Rich]]:
    rows = []
    for name, moved in movements.items():
        row: list[Rich] = [name]
        for amount, sign in ((moved.before, False), (moved.after, False), (moved.change, True)):
            row += [
                money.bare(amount.value, sign=sign),
                money.span(amount.low, amount.high, sign=sign),
            ]
        rows.append(row)
    return rows


@plots.styled
def _changes(movements: Mapping[str, Movement], test: ChangeTest, money: numbers.Money) -> Figure:
    changes = [moved.change for moved in movements.values()]
    figure, ax = plots.canvas(min(0.75 + 0.27 * len(changes), 8))
    ax.barh(
        range(len(changes)),
        [change.value for change in changes],
        0.6,
        xerr=[change.high - change.value for change in changes],
        color=[plots.VERMILION if change.value > 0 else plots.BLUE for change in changes],
        error_kw={"ecolor": plots.INK, "lw": 0.8, "capsize": 2.5},
    )
    ax.axvline(0, color=plots.GREY, lw=0.6)
    ax.set_yticks(range(len(changes)), [plots.shorten(name) for name in movements])
    ax.invert_yaxis()
    ax.grid(False, axis="y")
    ax.set(xlabel=money.label("Change in contribution"), ylabel="Category")
    plots.amounts(ax.xaxis)
    return plots.finish(
        figure,
        "contributions",
        f"The change in each contribution, with its {numbers.level(test.confidence_level)} "
        f"interval. The bars add up to the change in the {name_of(test.measure)}.",
        lead=True,
    )
