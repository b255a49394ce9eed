"""The tables of a change test, with the sentences that lead into them and into its figures."""

from collections.abc import Mapping, Sequence

from riskval.base.words import sentences
from riskval.bootstrap.sample import Sample
from riskval.change import ChangePoint, ChangeTest
from riskval.change.materiality import SCR
from riskval.inputs import Run
from riskval.kinds.scr_change.section import figures
from riskval.measures import ExpectedShortfall, VaR
from riskval.report import Heading, Paragraph, Ref, Strong, Table, numbers
from riskval.report.blocks import Block, Rich
from riskval.report.comparison import (
    Formats,
    definition,
    name_of,
    own_change,
    smoothing_note,
)
from riskval.report.simulation import row_badge


def entities(
    group: ChangeTest, companies: Mapping[str, ChangeTest], currency: str | None
) -> Table | None:
    """A row for the group, and one for each company."""
    rows: list[list[Rich]] = []
    for name, test in [("The group", group), *companies.items()]:
        show = Formats.of(test, currency)
        levels = map(show.money.bare, (test.before, test.after))
        tested = show.percent(test.change), show.interval(test.low, test.high)
        limit = numbers.level(test.threshold) if companies else ""
        rows.append([name, *levels, *tested, limit, row_badge(test, test.verdict.capitalize())])
    interval = f"{numbers.level(group.confidence_level)} interval"
    header = ["Entity", "Before", "After", "Change tested", interval, "Threshold", "Verdict"]
    caption = numbers.Money(currency, 0).label(f"The {name_of(group.measure)} of each entity") + "."
    note = smoothing_note(group)
    return (
        Table("entities", caption, header, rows, "lrrrrrl", note, lead=True) if companies else None
    )


def scr_table(
    test: ChangeTest, before: Run, after: Run, currency: str | None, *, lead: bool = True
) -> list[Block]:
    """Own funds, the SCR with its interval, and the solvency ratio."""
    show, name = Formats.of(test, currency), name_of(test.measure)
    money, confidence = show.money, numbers.level(test.confidence_level)
    rows: list[list[Rich]] = [
        [
            Strong(money.label(numbers.capital(name))),
            Strong(money.bare(test.before)),
            Strong(money.bare(test.after)),
            Strong(money.bare(test.after - test.before, sign=True)),
            Strong(show.percent(own_change(test))),
        ],
        [
            f"{confidence} interval",
            money.span(test.before_low, test.before_high),
            money.span(test.after_low, test.after_high),
            "",
            show.interval(test.low, test.high),
        ],
    ]
    if test.smoothed_over:
        rows[1][-1] = ""
        rows.append(
            [Strong("Change tested, smoothed"), "", "", "", Strong(show.percent(test.change))]
        )
        rows.append([f"{confidence} interval", "", "", "", show.interval(test.low, test.high)])
    notes = [definition(test.measure, test.n_before, test.weighted), smoothing_note(test)]
    if test.n_after != test.n_before:
        notes.append(definition(test.measure, test.n_after, test.weighted, after=True))
    if test.n_groups:
        notes.append(
            f"The intervals allow for dependence within {test.n_groups:,} groups of scenarios."
        )
    elif isinstance(test.measure, VaR) and not test.weighted:
        notes.append("The interval for each run comes from order statistics.")
    if test.paired and test.high - test.low < (test.before_high - test.before_low) / test.before:
        notes.append(
            "The change is known more closely than either run, as they share their scenarios."
        )
    if before.current is not None and after.current is not None:
        funds = before.current, after.current
        # The user's own figures keep their whole digits, however rough the simulation is.
        exact = numbers.Money(currency, max(money.places, 0))
        moved = funds[1] - funds[0]
        relative = show.percent(moved / funds[0]) if funds[0] > 0 else numbers.MISSING
        label = money.label("Current own funds")
        rows.insert(0, [label, *map(exact.bare, funds), exact.bare(moved, sign=True), relative])
        rows.append(_ratio_row(test, funds, show))
    else:
        notes.append("Current own funds were not given, so no solvency ratio is shown.")
    caption = f"The {name} before and after the change."
    header = ["", "Before", "After", "Change", "Relative change"]
    table = Table("scr", caption, header, rows, note=sentences(*notes), lead=lead)
    return [table] if test.verdict == "not_tested" else [table, figures.at_a_glance(test)]


def _ratio_row(test: ChangeTest, funds: tuple[float, float], show: Formats) -> list[Rich]:
    name = name_of(test.measure)
    label = "Solvency ratio" if test.measure == SCR else f"Own funds over {name}"
    first = funds[0] / test.before
    places = min(max(numbers.decimals(100 * first * test.standard_error, 100 * first), 0), 1)
    if test.after <= 0:
        return [label, numbers.percent(first, places), *[numbers.MISSING] * 3]
    second = funds[1] / test.after
    return [
        label,
        numbers.percent(first, places),
        numbers.percent(second, places),
        numbers.affixed("", numbers.number(100 * (second - first), places, sign=True), " points"),
        show.percent(second / first - 1) if first > 0 else numbers.MISSING,
    ]


def certainty(test: ChangeTest) -> list[Block]:
    """Both p-values, at the firm's threshold and at every other."""
    show, threshold = Formats.of(test, None), numbers.level(test.threshold)
    rows = [
        [claim, numbers.p_value(p), "Yes" if p <= test.alpha else "No"]
        for claim, p in (
            (f"Immaterial: the change is smaller than {threshold}", test.p_immaterial),
            (f"Material: the change is larger than {threshold}", test.p_material),
        )
    ]
    header = ["Claim", "p-value", f"Shown at {numbers.level(test.alpha)}"]
    error = numbers.number(100 * test.standard_error, show.places + 1)
    # Rounded up, so that the sentence holds for the figure as printed.
    smallest = show.percent(
        test.smallest_immaterial_threshold + 0.005 * 0.1**show.places, sign=False
    )
    text: Rich = [
        f"The standard error of the change is {error} percentage points. ",
        Ref("tbl-claims"),
        " tests both claims at the firm's threshold, and ",
        Ref("fig-p_values"),
        f" at every other. The change is shown immaterial at any threshold from {smallest}.",
    ]
    return [
        Heading("How sure the verdict is"),
        Paragraph(text),
        Table("claims", "A claim is shown when its p-value is small.", header, rows),
        figures.p_values(test),
    ]


def profile(test: ChangeTest, points: Sequence[ChangePoint], currency: str | None) -> list[Block]:
    """The change at several return periods."""
    if len(points) < 2:
        return []
    show = Formats.of(test, currency)
    rows = [
        [
            f"1 in {numbers.stated(point.at)} years",
            show.money.bare(point.before),
            show.money.bare(point.after),
            show.percent(point.change),
            show.interval(point.low, point.high),
        ]
        for point in points
    ]
    what = "expected shortfall beyond" if isinstance(test.measure, ExpectedShortfall) else "loss at"
    header = ["Return period", show.money.label("Before"), show.money.label("After"), "Change"]
    header.append(f"{numbers.level(test.confidence_level)} interval")
    changes = [point.change for point in points]
    text: Rich = [
        "A change can spare one level and still move the rest of the distribution. ",
        Ref("fig-periods"),
        " and ",
        Ref("tbl-periods"),
        f" show that it ranges from {show.interval(min(changes), max(changes))} over the return "
        "periods. They are for information, and do not set the verdict.",
    ]
    return [
        Heading("The change at other return periods"),
        Paragraph(text),
        figures.return_periods(test, points),
        Table(
            "periods",
            f"The {what} each return period.",
            header,
            rows,
            note="The changes are smoothed, like the one tested." if test.smoothed_over else "",
        ),
    ]


def tails(test: ChangeTest, before: Run, after: Run, currency: str | None) -> list[Block]:
    """The two loss tails and, for paired runs, the scenarios in them."""
    first, second = (
        Sample(r.losses, r.weights if test.weighted else None) for r in (before, after)
    )
    blocks: list[Block] = [
        Heading("The worst scenarios"),
        figures.loss_tails(test, first, second, currency),
    ]
    if test.paired:
        blocks.append(figures.paired_tail(test, first, second, currency))
    return blocks


def convergence(test: ChangeTest, points: Sequence[ChangePoint]) -> list[Block]:
    """The estimate against the number of scenarios."""
    if len(points) < 2:
        return []
    return [Heading("Whether the runs are large enough"), figures.convergence(test, points)]
