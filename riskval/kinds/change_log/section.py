"""The year's model changes: each one, their accumulation, and a waterfall."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from riskval.base.caveats import raised
from riskval.base.result import by_figures
from riskval.base.words import named, sentences
from riskval.change import ChangeLog
from riskval.change.log import LoggedTest
from riskval.kinds.change_log.figures import accumulated_path, waterfall
from riskval.report import Bullets, Finding, Heading, Paragraph, Ref, Table, numbers
from riskval.report.blocks import Badge, Block, Rich
from riskval.report.comparison import (
    Formats,
    against_threshold,
    assumptions,
    headline_change,
    name_of,
    smoothing_note,
    test_method,
)
from riskval.report.finding import Method
from riskval.report.glance import Glance, glance, small_table
from riskval.report.simulation import more_scenarios, row_badge, with_doubt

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
    @property
    def cause(self) -> str: ...


_CAUSES = {"exposure": "the exposure", "market": "the markets"}
_GAP = "The larger the gap between the two, the more opposite changes hide each other."
_HOLM = Method(
    "Log of changes",
    [
        "Each run is tested against the one before it, and against the latest model approved "
        "before it. The p-values for “material” are adjusted by Holm's (1979) method over all of "
        "these tests, so that the chance of any wrong “material” stays at the significance level. "
        "The intervals are not adjusted. The log is immaterial only if every test says so, which "
        "needs no adjustment. The net sum adds the changes with their signs, and the absolute sum "
        "without; both are shares of the approved model's figure. The criterion says which of the "
        "two is tested. For the absolute sum, the errors of the changes are added up too.",
        "A change of the exposure or the markets does not count. The model's changes on either "
        "side of it, and any carried over from the year before, are compounded, and their errors "
        "added.",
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
                _described(entry, number),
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
                "log",
                "The runs of the model, from the one that the log starts with.",
                header,
                rows,
                "llllr",
            ),
            replace(
                self._tests(
                    "steps", "Each change against the run before it.", self.log.steps, True
                ),
                lead=True,
            ),
            *([Bullets(grounds)] if grounds else []),
            waterfall(self.log, self.entries, money),
        ]

    def accumulation(self) -> list[Block]:
        """The changes added up since the last approved model."""
        text: Rich = [
            "Since the last approved model before the latest change, ",
            self._sums(),
            " " if self._has_no_net_sum else f" {_GAP} ",
            Ref("tbl-accumulated"),
            " tests the accumulation after each change.",
        ]
        caption = "The accumulated change, against the latest model approved before each run."
        return [
            Heading("The changes together"),
            Paragraph(text),
            self._tests("accumulated", caption, self.log.accumulated, False),
            accumulated_path(self.log),
        ]

    def finding(self) -> Finding:
        test = self._total.test
        threshold = numbers.level(test.threshold)
        # The entries decide, as a log may have been tested without them.
        major = tuple(number for number, one in enumerate(self.entries) if one.major)
        log = by_figures(replace(self.log, major=major))
        verdict = "material" if log.major else log.verdict
        return Finding(
            status=log.status,
            verdict="Major" if log.major and log.verdict != "material" else verdict.capitalize(),
            headline=self._headline(log),
            question=f"Did any change of the model, or their accumulation since its last "
            f"approval, move the {self._name} by more than {threshold}?",
            criterion=f"Red if a change, or the {log.accumulation} sum of the changes, is shown to "
            f"be larger than {threshold}, at a significance level of {numbers.level(test.alpha)} "
            "over the whole log, or if a change is major "
            "on qualitative grounds. Green if all are shown to be smaller.",
            conclusion=sentences(*self._conclusion(log)),
            next_step={
                "material": "Treat what is material or major under the firm's policy for major "
                "changes, and seek approval where it has not yet been given.",
                "inconclusive": f"{more_scenarios(log.needed)} Until then, treat the inconclusive "
                "changes as major.",
                "immaterial": "Record the changes as minor, and carry their accumulation forward.",
            }[verdict],
            assumptions=assumptions(
                log.warnings,
                paired=test.paired,
                correlations=[one.test.rank_correlation for one in log.steps],
            ),
        )

    def _headline(self, log: ChangeLog) -> str:
        """The accumulation; and the change that sets the status, if the accumulation does not."""
        total, name = log.accumulated[-1], self._name
        steps = [one for one in log.steps if one.counted]
        since = f"Since the model's approval, its changes have moved the {name} by"
        size, threshold = headline_change(total.test), numbers.level(total.test.threshold)
        if log.accumulation == "absolute":
            size = f"{self._show.percent(total.test.change, sign=False)} in all, up or down"
        said = [f"{since} {size}, against a threshold of {threshold}."]
        if log.verdict == total.verdict_by_figures == "inconclusive":
            said = [with_doubt(said[0], "amber")]
        elif log.verdict != total.verdict_by_figures:
            deciding = [
                one for one in (*steps, *log.accumulated) if one.verdict_by_figures == log.verdict
            ]
            for one in deciding[:1]:
                how = "With" if any(one is step for step in steps) else "Up to"
                change = named([self.entries[one.run].description])
                said.append(
                    f"{how} {change}, the {name} {against_threshold(one.test, log.verdict)}"
                )
        if log.major:
            changes = named([self.entries[at].description for at in log.major], most=2)
            said.append(f"The firm counts {changes} as major on other grounds.")
        return sentences(*said)

    def methods(self) -> list[Method]:
        tested = [one.test for one in (self._total, *self.log.steps) if one.test.n_resamples]
        return [*map(test_method, tested[:1]), _HOLM]

    @property
    def _has_no_net_sum(self) -> bool:
        """An absolute sum that is carried over does not show the signs of its changes."""
        log = self.log
        return log.accumulation == "absolute" and log.baseline == 0 and bool(log.opening)

    def _sums(self) -> str:
        if self._has_no_net_sum:
            total = self._show.percent(self.log.absolute_change, sign=False)
            return f"the absolute sum of the changes is {total}."
        return (
            f"the net sum of the changes is {self._show.percent(self.log.net_change)}, and their "
            f"absolute sum {self._show.percent(self.log.absolute_change, sign=False)}."
        )

    def _conclusion(self, log: ChangeLog) -> Iterator[str]:
        test, show, name = self._total.test, self._show, self._name
        threshold = numbers.level(test.threshold)
        carried = log.opening if log.baseline == 0 else 0
        others = {cause: move for cause, move in log.by_cause.items() if cause != "model"}
        if carried or others:
            start, end = map(show.money, (log.values[0], log.values[-1]))
            yield f"In this log the {name} went from {start} to {end}."
            for cause, move in others.items():
                yield f"Of that, {show.money(move, sign=True)} came from {_CAUSES[cause]}."
            yield f"For the model since its approval, {self._sums()}"
        else:
            yield (
                f"Since the approved model the {name} went from {show.money(test.before)} to "
                f"{show.money(test.after)}: {self._sums()}"
            )
        if carried:
            yield f"That includes {show.percent(carried)} from before this log."
        steps = [one for one in log.steps if one.counted]
        yield f"The log has {numbers.counted(len(steps), 'change')} of the model."
        if test.smoothed_over:
            tested = show.percent(test.change)
            yield f"The {log.accumulation} change tested, which is smoothed, is {tested}."
        if log.verdict == "immaterial":
            yield f"Each change, and their accumulation, stays within the threshold of {threshold}."
        elif all(step.verdict_by_figures == "immaterial" for step in steps):
            yield f"No single change exceeds the threshold of {threshold}."
        for verdict in ("material", "inconclusive"):
            if runs := [one.run for one in steps if one.verdict_by_figures == verdict]:
                yield f"{_changes(runs)} {verdict}."
        if log.major:
            yield f"{_changes(log.major)} major on qualitative grounds."
        alone = {id(one.test) for one in log.steps}
        together = [one for one in log.accumulated if id(one.test) not in alone]
        if material := [one for one in together if one.verdict_by_figures == "material"]:
            first = material[0]
            way = "raise" if first.test.change > 0 else "lower"
            way = "move" if log.accumulation == "absolute" else way
            yield (
                f"Together, the changes up to change {first.run} {way} the {name} by "
                f"{show.percent(abs(first.test.change), sign=False)}, which is material."
            )
        elif unclear := [one for one in together if one.verdict_by_figures == "inconclusive"]:
            yield (
                f"The runs cannot tell whether the changes up to change {unclear[0].run} together "
                "stay within the threshold."
            )

    def _tests(self, id: str, caption: str, tests: Sequence[LoggedTest], grounds: bool) -> Table:
        rows: list[list[Rich]] = []
        for one in tests:
            verdict: Rich = row_badge(one, one.verdict.capitalize())
            if grounds and self.entries[one.run].major:
                verdict = [Badge("red", "Major"), f" Test: {one.verdict}"]
            tested = [
                self._show.interval(one.test.low, one.test.high),
                numbers.p_value(one.test.p_immaterial),
                numbers.p_value(one.p_material_adjusted),
            ]
            if raised(one.warnings, "untested"):
                tested = ["Not tested", numbers.MISSING, numbers.MISSING]
            if not one.counted:
                tested[1:], verdict = [numbers.MISSING] * 2, Badge("not_evaluated", "Not counted")
            runs = f"{one.run} against {one.base}" if grounds else f"Up to {one.run}"
            rows.append([runs, self._show.percent(one.test.change), *tested, verdict])
        interval = f"{numbers.level(self._total.test.confidence_level)} interval"
        header = ["Runs", "Change", interval, "p, immaterial", "p, material", "Verdict"]
        note = (
            f"The p-values for “material” allow for all {self.log.n_tests} tests of the log. The "
            "intervals do not, so one just beyond the threshold can still be inconclusive."
        )
        notes = sentences(note if self.log.n_tests > 1 else None, smoothing_note(self._total.test))
        return Table(id, caption, header, rows, "lrrrrl", notes)


def _described(entry: Entry, number: int) -> str:
    marks = ["approved"] if entry.approved else []
    if number and entry.cause != "model":
        marks.append(entry.cause)
    return f"{entry.description} ({', '.join(marks)})" if marks else entry.description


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
