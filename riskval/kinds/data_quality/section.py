"""Data quality: each check under its heading, and the rows and totals that fail."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from riskval.base.words import counted, figure, listed, named, sentences
from riskval.kinds.data_quality.checking import CheckResult, Quality, Total, keys_at
from riskval.kinds.data_quality.checks import Check
from riskval.kinds.data_quality.records import Records
from riskval.report import Assumption, Badge, Finding, Method, Table, numbers
from riskval.report.blocks import Block, Rich
from riskval.report.lists import as_csv

METHOD = Method(
    "Data quality",
    [
        "Each check covers every row of the file. A cell is blank if it is empty, or holds a "
        "marker such as N/A or an error. Keys and allowed values match in any letter case. All "
        "rows that share a key count as failing, and so does a value that cannot be read as a "
        "number or date. A group that only one of two files has is compared with zero.",
        "Article 231 of Delegated Regulation (EU) 2015/35 asks for data that are accurate, "
        "complete and appropriate. The checks give evidence on each, but cannot show that a "
        "plausible value is the true one.",
    ],
    references=["Delegated Regulation 2015"],
)


@dataclass(frozen=True)
class Section:
    result: Quality
    checks: Sequence[Check]
    records: Records
    others: Mapping[int, Records]

    @property
    def _failed(self) -> list[int]:
        """The positions of the red checks, with the largest share of failures first."""
        found = self.result.checks
        red = [at for at, one in enumerate(found) if one.status == "red"]
        return sorted(red, key=lambda at: -found[at].failed / found[at].tested)

    def finding(self) -> Finding:
        result, failed, file = self.result, self._failed, self.records.reading.name
        count, rows = counted(len(result.checks), "check"), counted(result.n_rows, "row")
        faults = [self._fault(at) for at in failed]
        headline = f"The {rows} of the data pass {'all ' * (len(result.checks) > 1)}{count}."
        said = f"The {rows} of {file} are within the tolerance of every check."
        if failed:
            more = f" {counted(len(failed) - 1, 'other check fails', 'other checks fail')} too."
            headline = faults[0] + more * (len(failed) > 1)
            said = sentences(f"{file} fails {len(failed)} of {count}.", *faults[:3])
        elif tolerated := sum(one.failed > 0 for one in result.checks):
            said += f" In {counted(tolerated, 'check')}, some rows fail but are tolerated."
        lacking = [name for name, status in result.dimensions.items() if status == "not_evaluated"]
        return Finding(
            status=result.status,
            verdict="Fails its checks" if failed else "Passes its checks",
            headline=headline,
            question="Are the data accurate, complete and appropriate, as far as checks can show?",
            criterion="Red if more rows fail a check than its tolerance allows, or if a total "
            "differs by more than its tolerance.",
            conclusion=sentences(said, f"No check covers {listed(lacking)}." if lacking else None),
            next_step="Correct the data at their source, and assess what the faults did to the SCR."
            if failed
            else "Repeat the checks on each delivery of the data.",
            assumptions=[
                Assumption("this is the file that the model read"),
                *([Assumption("the totals compared with are right")] if self.others else []),
            ],
        )

    def _fault(self, at: int) -> str:
        check, found = self.checks[at], self.result.checks[at]
        columns = named(check.columns, most=3)
        if found.totals:
            worst = found.totals[0]
            what = f"The total of {columns}" if columns else "The number of rows"
            group = f" for “{worst.group}”" if worst.group else ""
            source = f"in {self.others[at].reading.name}" if at in self.others else "expected"
            return (
                f"{what}{group} is {_amount(worst.total, worst)}, against "
                f"{_amount(worst.expected, worst)} {source}."
            )
        fault = {
            "complete": f"no {columns.replace(' and ', ' or ')}",
            "unique": f"a repeated or blank {columns}",
            "allowed": f"a {columns} that is not allowed",
        }.get(found.form) or f"a {columns} that is not {check.range}"
        verb = "has" if found.failed == 1 else "have"
        return f"{found.failed:,} of {counted(found.tested, 'row')} {verb} {fault}."

    def evidence(self) -> list[Block]:
        rows: list[list[Rich]] = []
        for heading in self.result.dimensions:
            own = [one for one in self.result.checks if one.dimension == heading]
            labels = [heading.capitalize(), *[""] * len(own)]
            rows += [[label, *_row(one)] for label, one in zip(labels, own, strict=False)]
            if not own:
                rows.append([labels[0], "No check", "", "", Badge("not_evaluated")])
        header = ["Heading", "Check", "Found", "Tolerance", "Status"]
        checks = Table("checks", "Every check of the data.", header, rows, "llrrl", lead=True)
        failing: list[list[Rich]] = [
            [numbers.capital(one.name), _first_failures(one)]
            for one in self.result.checks
            if one.failed
        ]
        caption = "The first rows and groups that fail each check."
        note = "The validation team holds the full list, which is not published."
        first = Table("failing", caption, ["Check", "Rows or groups"], failing, "ll", note)
        return [checks, first] if failing else [checks]

    def files(self, key: Sequence[str]) -> dict[str, str]:
        """Every failing row by number and key, with the checks that it fails; and every group."""
        numbered = list(enumerate(self.result.checks, 1))
        files = {}
        failures = [
            pl.DataFrame({"at": one.positions, "Checks failed": f"{number}: {one.name}"})
            for number, one in numbered
            if one.failed and not one.totals
        ]
        if failures:
            by_row = pl.concat(failures).group_by("at").agg(pl.col("Checks failed").str.join("; "))
            at, checks = by_row.sort("at")
            keys = {"Key": keys_at(self.records, key, at)} if key else {}
            rows = {"Row": self.records.rows[at.to_numpy()], **keys, "Checks failed": checks}
            files["failing-rows.csv"] = as_csv(pl.DataFrame(rows))
        groups = [
            (f"{number}: {one.name}", total.group or "All", total.total, total.expected)
            for number, one in numbered
            for total in one.differing
        ]
        if groups:
            header = ["Check", "Group", "Total", "Expected"]
            files["failing-totals.csv"] = as_csv(pl.DataFrame(groups, header, orient="row"))
        return files


def _amount(value: float, total: Total) -> str:
    """With enough digits to tell the two totals apart."""
    if figure(total.total) != figure(total.expected) or total.total == total.expected:
        return figure(value)
    return numbers.number(value, numbers.decimals(abs(total.total - total.expected)))


def _row(found: CheckResult) -> list[Rich]:
    seen = f"{found.failed:,} failing"
    if found.totals:
        difference = found.totals[0].difference
        seen = numbers.percent(difference, 2, sign=True)
        seen = "Not in the other file" if seen == numbers.MISSING else seen
    badge = Badge(found.status, "Passed" if found.status == "green" else "Failed")
    return [numbers.capital(found.name), seen, numbers.level(found.tolerance), badge]


def _first_failures(found: CheckResult) -> str:
    first = [f"row {one.row}" + (f" ({one.key[:40]})" if one.key else "") for one in found.rows]
    first += [
        f"{one.group or 'all rows'} ({_amount(one.total, one)} against "
        f"{_amount(one.expected, one)})"
        for one in found.totals
    ]
    more = [f"{found.failed - len(first):,} more"] if found.failed > len(first) else []
    text = listed([*first, *more])
    return f"{numbers.capital(text) if found.rows else text}."
