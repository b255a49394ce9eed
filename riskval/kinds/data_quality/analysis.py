"""The keys of the kind `data_quality`, and how it reads its files."""

import datetime
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.words import named
from riskval.errors import InputError
from riskval.inputs.cells import leniently
from riskval.inputs.sources import as_names
from riskval.kinds.data_quality.checking import Quality
from riskval.kinds.data_quality.checks import Check, OtherTable
from riskval.kinds.data_quality.records import Records, RecordSource, read_records
from riskval.report.criteria import TOLERANCE
from riskval.report.finding import Presentation
from riskval.spec.analysis import Analysis
from riskval.spec.walking import Keys


class Loaded(NamedTuple):
    """The data, and by a check's position the table that it compares them with."""

    records: Records
    others: dict[int, Records]


class DataQuality(Analysis):
    """Checks a file of the model's data, row by row and in its totals."""

    default_title = "Data quality"
    default_tool = "data_quality"
    default_areas = ("data",)
    criterion_terms = (TOLERANCE,)
    machine_rounding = 1e-9

    kind: Literal["data_quality"]
    data: RecordSource = Field(description="The file to check, with its 'key'.")
    checks: tuple[Check, ...] = Field(
        min_length=1, max_length=200, description="The checks, each with its own 'tolerance'."
    )

    @model_validator(mode="after")
    def _hides_no_blank(self) -> Self:
        if self.data.missing == "skip":
            raise ValueError("'missing: skip' would hide the blanks that the checks are to find.")
        return self

    def criterion_keys(self, results: Mapping[str, Any]) -> dict[str, Any]:
        """A check that is dropped, or has another rule, shows as a tolerance no longer set."""
        found, seen = {}, Counter[str]()
        for check in self.checks:
            # One total may be compared with the ledger, and then with last year's file.
            seen[check.rule] += 1
            again = f" ({seen[check.rule]})" if seen[check.rule] > 1 else ""
            found[f"tolerance for the check “{check.rule}”{again}"] = check.tolerance
        return found

    def to_restate(self) -> dict[Keys, Any]:
        """A range of amounts may stand for years. One of dates, or a typed total, does not."""
        values = super().to_restate().items()
        return {k: v for k, v in values if "against" in k or isinstance(v, datetime.date)}

    def lasting_files(self) -> list[str]:
        """Last year's data are rightly the file of last year's report."""
        return [one.against.file for one in self.checks if isinstance(one.against, OtherTable)]

    def load(self, base: Path) -> Loaded:
        checks = self.checks
        columns = [name for one in checks for name in (*one.columns, *as_names(one.by))]
        valued = [one for one in checks if one.form in ("between", "against") and one.column]
        records = read_records(
            self.data,
            base,
            [*as_names(self.data.key), *columns],
            numbers={one.columns[0] for one in valued if not one.is_of_dates},
            dates={one.columns[0] for one in valued if one.is_of_dates},
        )
        others = {}
        for at, check in enumerate(checks):
            if isinstance(check.against, OtherTable):
                others[at] = _read_other(check, check.against, base)
                raise_caveats(self._compared_with_itself(check, check.against, records, others[at]))
        return Loaded(records, others)

    def _compared_with_itself(
        self, check: Check, source: OtherTable, records: Records, other: Records
    ) -> Iterator[Caveat]:
        same_table = (source.sheet, source.filter) == (self.data.sheet, self.data.filter)
        same_column = source.column in (None, check.column)
        if same_table and same_column and other.reading.sha256 == records.reading.sha256:
            yield Caveat(
                "same_file",
                f"{other.reading.name} is the very file that is checked, so the totals must agree. "
                "Name the ledger or last year's file under 'against'.",
            )

    def present(self, loaded: Loaded, result: Quality, currency: str | None) -> Presentation:
        from riskval.kinds.data_quality import section

        shown = section.Section(result, self.checks, loaded.records, loaded.others)
        files = shown.files(as_names(self.data.key))
        return Presentation(shown.finding(), shown.evidence(), [section.METHOD], files)


def _read_other(check: Check, source: OtherTable, base: Path) -> Records:
    """A ledger is taken to be right, so an amount of it that cannot be read is an error."""
    amounts = as_names(source.column or check.column)
    other = read_records(
        source, base, [*amounts, *as_names(source.by or check.by)], numbers=amounts
    )
    for name in amounts:
        unread = (other.numbers[name].is_null() & ~leniently.missing(other.cells[name])).arg_true()
        if len(unread):
            raise InputError(
                f"{other.reading.name}, row {other.rows[unread[0]]}: column {named([name])} has no "
                f"number ({len(unread):,} in all), so its total is unknown. Correct it, or name "
                "the row in 'skip_rows'."
            )
    return other
