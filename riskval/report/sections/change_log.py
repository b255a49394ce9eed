"""The year's model changes: each one, their accumulation, and a waterfall."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from riskval._words import sentences
from riskval.change import ChangeLog
from riskval.change.log import LoggedTest
from riskval.report import Bullets, Figure, Finding, Heading, Paragraph, Ref, Table, numbers, plots
from riskval.report.blocks import Badge, Block, Method, Rich
from riskval.report.glance import Glance, glance, small_table
from riskval.report.sections.comparison import (
    Formats,
    assumptions,
    name_of,
    smoothing_note,
    test_method,
    threshold_band,
)
from riskval.report.sections.validation import row_badge

__all__ = ["LogSection"]


class Entry(Protocol):
    """What the log says of a run."""

    @property
    def date(self) -> datetime.date: ...
    @property
    def description(self) -> str: ...
    @property
    def owner(self) -> str | None: ...
    @property
    def approved(self) -> bool: ...
    @property
    def major(self) -> str | None: ...


_HOLM = Method(
    "Log of changes",
    [
        "Each run is tested against the one before it, and against the latest model approved "
        "before it. The p-values for “material” are adjusted by Holm's (1979) method over all of "
        "these tests, so that the chance of any wrong “material” stays at the significance level. "
        "The intervals are not adjusted. The log is immaterial only if every test says so, which "
        "needs no adjustment. The net sum adds the changes with their signs, and the absolute sum "
        "without; both are shares of the approved model's figure. The absolute sum is shown for "
        "information and is not tested.",
        "The background is Articles 115 and 124 of the Solvency II Directive, on changing and "
        "validating an internal model, and Articles 241, 242 and 246 of Delegated Regulation (EU) "
        "2015/35, on the validation process, its tools and the record of changes.",
    ],
    references=["Delegated Regulation 2015", "Solvency II Directive 2009", "Holm 1979"],
)


@dataclass(frozen=True)
class LogSection:
    """The parts of the report on one log."""

    log: ChangeLog
    entries: Sequence[Entry]
    currency: str | None

    @property
    def _total(self) -> LoggedTest:
        return self.log.accumulated[-1]

    @property
    def _show(self) -> Formats:
        """The digits of the most closely known change, so that the steps add up as printed."""
        tests = [one.test for one in self.log.steps if one.test.standard_error]
        finest = min(tests, key=lambda test: test.standard_error, default=self._total.test)
        return Formats.of(finest, self.currency)

    @property
    def _name(self) -> str:
        return name_of(self._total.test.measure)

    def changes(self) -> list[Block]:
        """The log, each change's test, and the waterfall."""
        money = self._show.money
        rows: list[list[Rich]] = [
            [
                str(number),
                numbers.date(entry.date),
                f"{entry.description} (approved)"
                if entry.approved and number
                else entry.description,
                entry.owner or numbers.MISSING,
                money.bare(value),
            ]
            for number, (entry, value) in enumerate(zip(self.entries, self.log.values, strict=True))
        ]
        header = ["Run", "Date", "Description", "Owner", money.label(numbers.capital(self._name))]
        grounds = [
            f"Change {number} is major on qualitative grounds: {entry.major}"
            for number, entry in enumerate(self.entries)
            if entry.major
        ]
        return [
            Heading("Each change"),
            Table(
                "log", "The runs of the model; run 0 is the approved model.", header, rows, "llllr"
            ),
            self._tests("steps", "Each change against the run before it.", self.log.steps, True),
            *([Bullets(grounds)] if grounds else []),
            self._waterfall(),
        ]

    def accumulation(self) -> list[Block]:
        """The changes added up since the last approved model."""
        text: Rich = [
            f"Since run {self.log.baseline}, the last approved model before the latest change, ",
            self._sums(),
            " The larger the gap between the two, the more opposite changes hide each other. ",
            Ref("tbl-accumulated"),
            " tests the accumulation after each change.",
        ]
        caption = "The accumulated change, against the latest model approved before each run."
        return [
            Heading("The changes together"),
            Paragraph(text),
            self._tests("accumulated", caption, self.log.accumulated, False),
            self._path(),
        ]

    def finding(self) -> Finding:
        test, show = self._total.test, self._show
        threshold = numbers.level(test.threshold)
        # The entries decide, as a log may have been tested without them.
        log = replace(self.log, major=tuple(n for n, one in enumerate(self.entries) if one.major))
        verdict = "material" if log.major else log.verdict_by_figures
        return Finding(
            status=log.status_by_figures,
            verdict="Major" if log.major and log.verdict != "material" else verdict.capitalize(),
            headline=f"{numbers.counted(len(log.steps), 'change')}; net "
            f"{show.percent(log.net_change)} since approval, against {threshold}",
            question=f"Did any change, or their accumulation since the last approved model, move "
            f"the {self._name} by more than {threshold}?",
            criterion=f"Red if a change or an accumulation is shown to be larger than {threshold}, "
            f"at a significance level of {numbers.level(test.alpha)} over the whole log, or if a "
            "change is major on qualitative grounds. Green if all are shown to be smaller.",
            conclusion=sentences(*self._conclusion(log)),
            next_step={
                "material": "Treat what is material or major under the firm's policy for major "
                "changes, and seek approval where it has not yet been given.",
                "inconclusive": "Rerun the inconclusive comparisons with more scenarios, or treat "
                "them as major.",
                "immaterial": "Record the changes as minor, and carry their accumulation forward.",
            }[verdict],
            assumptions=assumptions(log.warnings, paired=test.paired),
            caveats=log.warnings,
        )

    def methods(self) -> list[Method]:
        return [test_method(self._total.test), _HOLM]

    def _sums(self) -> str:
        return (
            f"the net sum of the changes is {self._show.percent(self.log.net_change)}, and their "
            f"absolute sum {self._show.percent(self.log.absolute_change, sign=False)}."
        )

    def _conclusion(self, log: ChangeLog) -> Iterator[str]:
        test, show, name = self._total.test, self._show, self._name
        threshold = numbers.level(test.threshold)
        yield (
            f"Since the approved model the {name} went from {show.money(test.before)} to "
            f"{show.money(test.after)}: {self._sums()}"
        )
        if test.smoothed_over:
            yield f"The net change tested, which is smoothed, is {show.percent(test.change)}."
        if log.verdict_by_figures == "immaterial":
            yield f"Each change, and their accumulation, stays within the threshold of {threshold}."
        elif all(step.verdict_by_figures == "immaterial" for step in log.steps):
            yield f"No single change exceeds the threshold of {threshold}."
        for verdict in ("material", "inconclusive"):
            if runs := [one.run for one in log.steps if one.verdict_by_figures == verdict]:
                yield f"{_changes(runs)} {verdict}."
        if log.major:
            yield f"{_changes(log.major)} major on qualitative grounds."
        together = [one for one in log.accumulated if one.run > one.base + 1]
        if material := [one for one in together if one.verdict_by_figures == "material"]:
            first = material[0]
            way = "raise" if first.test.change > 0 else "lower"
            yield (
                f"Together, changes {_since_approval(first)} {way} the {name} by "
                f"{show.percent(abs(first.test.change), sign=False)}, which is material."
            )
        elif unclear := [one for one in together if one.verdict_by_figures == "inconclusive"]:
            changes = _since_approval(unclear[0])
            yield (
                f"The runs cannot tell whether changes {changes} together stay within the "
                "threshold."
            )

    def _tests(self, id: str, caption: str, tests: Sequence[LoggedTest], grounds: bool) -> Table:
        rows: list[list[Rich]] = []
        for one in tests:
            verdict: Rich = row_badge(one, one.verdict.capitalize())
            if grounds and self.entries[one.run].major:
                verdict = [Badge("red", "Major"), f" Test: {one.verdict}"]
            rows.append(
                [
                    f"{one.run} against {one.base}",
                    self._show.percent(one.test.change),
                    self._show.interval(one.test.low, one.test.high),
                    numbers.p_value(one.test.p_immaterial),
                    numbers.p_value(one.p_material_adjusted),
                    verdict,
                ]
            )
        interval = f"{numbers.level(self._total.test.confidence_level)} interval"
        header = ["Runs", "Change", interval, "p, immaterial", "p, material", "Verdict"]
        note = (
            f"The p-values for “material” allow for all {self.log.n_tests} tests of the log. The "
            "intervals do not, so one just beyond the threshold can still be inconclusive."
        )
        notes = sentences(note if self.log.n_tests > 1 else None, smoothing_note(self._total.test))
        return Table(id, caption, header, rows, "lrrrrl", notes)

    @plots.styled
    def _waterfall(self) -> Figure:
        values, money = np.array(self.log.values), self._show.money
        moves, last = np.diff(values), len(values)
        room = max(float(np.ptp(values)), 0.01 * abs(values[0]))
        figure, ax = plots.canvas(2.6)
        ax.bar([0, last], values[[0, -1]], 0.65, color=plots.GREY, label="Level")
        steps = np.arange(1, last)
        for rising, label, colour in ((True, "Rise", plots.VERMILION), (False, "Fall", plots.BLUE)):
            if (chosen := (moves >= 0) == rising).any():
                ax.bar(
                    steps[chosen],
                    moves[chosen],
                    0.65,
                    values[:-1][chosen],
                    color=colour,
                    label=label,
                )
        ax.hlines(
            values, np.arange(last), np.arange(1, last + 1), color=plots.INK, lw=0.5, zorder=0.9
        )
        if last <= 16:
            tops = [values[0], *np.maximum(values[:-1], values[1:]), values[-1]]
            words = [
                money.bare(values[0]),
                *(money.bare(m, sign=True) for m in moves),
                money.bare(values[-1]),
            ]
            for place, (top, word) in enumerate(zip(tops, words, strict=True)):
                ax.text(place, top + 0.03 * room, word, ha="center", va="bottom", size=8.5)
        ticks = steps[:: 1 + last // 25]
        ax.set_xticks([0, *ticks, last], ["Start", *map(str, ticks), "End"])
        ax.set_ylim(values.min() - 0.5 * room, values.max() + 0.2 * room)
        ax.set(xlabel="Change", ylabel=money.label(numbers.capital(self._name)))
        ax.grid(False, axis="x")
        plots.amounts(ax.yaxis)
        plots.legend(figure)
        return plots.finish(
            figure,
            "waterfall",
            f"How each change moved the {self._name}, from the first run to the latest. The axis "
            "does not start at zero.",
            lead=True,
        )

    @plots.styled
    def _path(self) -> Figure:
        tests = self.log.accumulated
        confidence = numbers.level(self._total.test.confidence_level)
        figure, ax = plots.canvas(2.3)
        threshold_band(ax, self._total.test.threshold)
        for base in dict.fromkeys(one.base for one in tests):
            since = [one for one in tests if one.base == base]
            ax.errorbar(
                [base, *(one.run for one in since)],
                [0, *(one.test.change for one in since)],
                [0, *(one.test.high - one.test.change for one in since)],
                fmt="o-",
                color=plots.BLUE,
                lw=1,
                capsize=3,
                label=f"Accumulated change, with {confidence} interval",
            )
        ax.set(xticks=range(0, len(tests) + 1, 1 + len(tests) // 25), xlabel="Run")
        plots.legend(figure)
        return plots.finish(
            figure,
            "accumulated",
            "The accumulated change after each run. Where it leaves the band, minor changes may "
            "have added up to a major one. An approval sets it back to zero.",
        )


def _since_approval(accumulated: LoggedTest) -> str:
    """The changes that an accumulation holds: 1 and 2, or 1 to 4."""
    first, last = accumulated.base + 1, accumulated.run
    return f"{first} and {last}" if last == first + 1 else f"{first} to {last}"


def _changes(runs: Sequence[int]) -> str:
    return f"Change {runs[0]} is" if len(runs) == 1 else f"Changes {numbers.listed(runs)} are"


@glance.register
def _glance(log: ChangeLog) -> Glance:
    tests = {f"{one.run} against {one.base}": one for one in (*log.steps, *log.accumulated)}
    rows = [
        [runs, Formats.of(one.test, None).percent(one.test.change), one.verdict.capitalize()]
        for runs, one in tests.items()
    ]
    net = numbers.percent(log.net_change, sign=True)
    said = f"The log is {log.verdict}. Since the approved model, the net change is {net}."
    return Glance(said, small_table(["Runs", "Change", "Verdict"], rows))
