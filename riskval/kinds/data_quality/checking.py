"""The checks themselves: which rows fail, and which totals differ."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import reduce
from operator import or_

import numpy as np
import polars as pl

from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.result import Rated, Result
from riskval.base.status import Status, gravest
from riskval.base.words import named
from riskval.inputs.cells import leniently
from riskval.inputs.cells.keys import comparable
from riskval.inputs.formats.grid import shown
from riskval.inputs.sources import as_names
from riskval.kinds.data_quality.checks import Check, Dimension, Form, OtherTable
from riskval.kinds.data_quality.records import Records

# The failing rows or groups that the results name. The run's own list has them all.
NAMED = 5
# A range that reaches so many times beyond all values could not find a wrong unit.
_WIDE = 500


@dataclass(frozen=True)
class FailingRow(Result):
    row: int
    key: str | None


@dataclass(frozen=True)
class Total(Result):
    """A group's total in the data, and what it is compared with."""

    group: str | None
    total: float
    expected: float

    @property
    def difference(self) -> float:
        """As a share of what was expected; infinite if that is nothing."""
        if not self.expected:
            return np.inf if self.total else 0.0
        return (self.total - self.expected) / abs(self.expected)


@dataclass(frozen=True)
class CheckResult(Result):
    """One check. `failed` and `tested` count rows, or else the groups whose totals are compared.

    `rows` are the first that fail, and `totals` those that differ most.
    """

    name: str
    form: Form
    dimension: Dimension
    status: Status
    failed: int
    tested: int
    tolerance: float
    rows: tuple[FailingRow, ...] = ()
    totals: tuple[Total, ...] = ()
    # The position of every failing row; and every failing group.
    positions: pl.Series | None = field(default=None, repr=False, compare=False)
    differing: tuple[Total, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Quality(Rated):
    """The outcome of `check_data`. A dimension without a check is not evaluated."""

    n_rows: int
    checks: tuple[CheckResult, ...]
    dimensions: dict[str, Status]
    status: Status
    warnings: tuple[Caveat, ...]


def check_data(
    records: Records,
    checks: Sequence[Check],
    *,
    key: str | Sequence[str] | None = None,
    others: Mapping[int, Records] | None = None,
) -> Quality:
    """Run the checks. `others` has, by a check's position, the table that it compares with.

    A check is red if more rows fail than its tolerance allows, or if any total differs by more.
    A blank cell fails the check for completeness of its column. If there is none, it fails every
    other check of that column's rows, so that no blank goes uncounted.
    """
    rows = _Rows(records, checks)

    def one(at: int) -> CheckResult:
        if checks[at].form == "against":
            return _of_totals(checks[at], records, (others or {}).get(at))
        return _of_rows(checks[at], rows.failing(checks[at]), records, as_names(key))

    with ThreadPoolExecutor(2) as threads:
        found = tuple(threads.map(one, range(len(checks))))
    headings = "accuracy", "completeness", "appropriateness"
    return Quality(
        n_rows=len(records.rows),
        checks=found,
        dimensions={h: gravest(c.status for c in found if c.dimension == h) for h in headings},
        status=gravest(check.status for check in found),
        warnings=raise_caveats(_wide_ranges(checks, records)),
    )


class _Rows:
    """Tells which rows fail a check."""

    def __init__(self, records: Records, checks: Sequence[Check]) -> None:
        self.records = records
        self.counted = {name for one in checks if one.form == "complete" for name in one.columns}
        # "None" or "NA" is no blank where it is one of the column's allowed values.
        self.allowed = {one.column: one.allowed for one in checks if one.form == "allowed"}

    def failing(self, check: Check) -> pl.Series:
        if check.form == "complete":
            return reduce(or_, map(self._blank, check.columns))
        cells = [self.records.cells[name] for name in check.columns]
        if check.form == "unique":
            bad = _repeated(cells)
        elif check.form == "allowed":
            bad = ~_among(cells[0], check.allowed)
        else:
            bad = ~self._within(check)
        for name in check.columns:
            if name not in self.counted and check.form == "unique":
                bad |= self._blank(name)
            elif name in self.counted and bad.any():
                at = bad.arg_true()
                bad = bad.scatter(at.filter(self._blank(name, at)), False)
        return bad

    def _blank(self, name: str, at: pl.Series | None = None) -> pl.Series:
        cells = self.records.cells[name] if at is None else self.records.cells[name].gather(at)
        blank = leniently.missing(cells)
        if name in self.allowed and blank.any():
            return blank & ~_among(cells, self.allowed[name])
        return blank

    def _within(self, check: Check) -> pl.Series:
        low, high = check.between or (None, None)
        values = (self.records.dates if check.is_of_dates else self.records.numbers)[
            check.columns[0]
        ]
        within = values.is_not_null()
        within &= True if low is None else values >= low
        within &= True if high is None else values <= high
        return within.fill_null(False)


def _among(cells: pl.Series, allowed: Sequence[str]) -> pl.Series:
    """Most cells are spelt just as the spec has them, so only the others need a closer look."""
    cells = cells.cast(pl.String)
    among = cells.is_in([*allowed]).fill_null(False)
    others = cells.filter(~among).unique().drop_nulls()
    wanted = comparable(pl.Series([*allowed], dtype=pl.String)).implode()
    alike = others.filter(comparable(others).is_in(wanted))
    return among | cells.is_in(alike.implode()).fill_null(False) if len(alike) else among


def _repeated(columns: Sequence[pl.Series]) -> pl.Series:
    """Every row that shares its value with another, the first of them too."""
    keys = pl.DataFrame({str(at): _as_key(cells) for at, cells in enumerate(columns)})
    # Sorting hashes is several times as quick as grouping, and leaves few rows to compare.
    hashes = keys.hash_rows()
    ordered = hashes.sort().to_numpy()
    twice = pl.Series(ordered[1:][ordered[1:] == ordered[:-1]])
    at = hashes.is_in(twice.implode()).arg_true() if len(twice) else twice.cast(pl.UInt32)
    repeated = pl.repeat(False, keys.height, eager=True)
    return repeated.scatter(at.filter(keys[at].is_duplicated()), True) if len(at) else repeated


def _as_key(cells: pl.Series) -> pl.Series:
    """So that 7, 007 and 7.0 are one key, and so are "P7" and " p7"."""
    if cells.dtype != pl.String:
        return cells
    if not cells.head(100).cast(pl.Int64, strict=False).has_nulls():
        whole = cells.cast(pl.Int64, strict=False)
        if whole.null_count() == cells.null_count():
            return whole
    # These need no change, but for their letter case.
    is_plain = cells.str.contains(r"^(?:[A-Za-z][!-~]*|[1-9][0-9]*)$").fill_null(True)
    at = (~is_plain).arg_true()
    return cells.str.to_lowercase().scatter(at, comparable(cells.gather(at)))


def keys_at(records: Records, key: Sequence[str], positions: pl.Series) -> pl.Series:
    """The keys of some rows, as the file has them."""
    columns = [records.cells[name].gather(positions).cast(pl.String) for name in key]
    texts = (column.fill_null("").str.strip_chars(" \x01") for column in columns)
    return pl.select(pl.concat_str(texts, separator=", ")).to_series()


def _of_rows(check: Check, failing: pl.Series, records: Records, key: Sequence[str]) -> CheckResult:
    positions, tested = failing.arg_true(), len(failing)
    first = positions.head(NAMED)
    keys = keys_at(records, key, first) if key else [None] * len(first)
    return CheckResult(
        name=check.label,
        form=check.form,
        dimension=check.heading,
        status="green" if len(positions) <= check.tolerance * tested * (1 + 1e-12) else "red",
        failed=len(positions),
        tested=tested,
        tolerance=check.tolerance,
        rows=tuple(
            FailingRow(int(records.rows[at]), own or None)
            for at, own in zip(first, keys, strict=True)
        ),
        positions=positions,
    )


def _of_totals(check: Check, records: Records, other: Records | None) -> CheckResult:
    ours = _sums(records, check.column, as_names(check.by))
    if isinstance(check.against, OtherTable) and other:
        theirs = _sums(
            other, check.against.column or check.column, as_names(check.against.by or check.by)
        )
    else:
        theirs = {(): (None, float(check.against))}  # type: ignore[arg-type]
    totals = [
        Total(name, ours.get(group, (name, 0.0))[1], theirs.get(group, (name, 0.0))[1])
        for group, (name, _) in (ours | theirs).items()
    ]
    totals.sort(key=lambda one: (-abs(one.difference), one.group or ""))
    differing = tuple(one for one in totals if abs(one.difference) > check.tolerance + 1e-9)
    return CheckResult(
        name=check.label,
        form="against",
        dimension=check.heading,
        status="red" if differing else "green",
        failed=len(differing),
        tested=len(totals),
        tolerance=check.tolerance,
        totals=(differing or tuple(totals))[: NAMED if differing else 1],
        differing=differing,
    )


def _sums(
    records: Records, column: str | None, by: Sequence[str]
) -> dict[tuple[str, ...], tuple[str | None, float]]:
    """Each group's name and total. Without a `column`, the total is the number of its rows."""
    amounts = records.numbers[column] if column else pl.ones(len(records.rows), eager=True)
    if not by:
        return {(): (None, float(amounts.sum()))}
    labels = [str(at) for at in range(len(by))]
    frame = pl.DataFrame({at: records.cells[name] for at, name in zip(labels, by, strict=True)})
    sums = frame.with_columns(total=amounts).group_by(labels).agg(pl.sum("total")).sort(labels)
    groups = zip(*(comparable(sums[at]) for at in labels), strict=True)
    found: dict[tuple[str, ...], tuple[str | None, float]] = {}
    for group, (*cells, total) in zip(groups, sums.iter_rows(), strict=True):
        name, so_far = found.get(group, (", ".join(shown(c) or "(blank)" for c in cells), 0.0))
        found[group] = name, so_far + total
    return found


def _wide_ranges(checks: Sequence[Check], records: Records) -> Iterator[Caveat]:
    for check in (one for one in checks if one.between and not one.is_of_dates):
        values, high = records.numbers[check.columns[0]], check.between and check.between[1]
        largest = values.max()
        if isinstance(largest, float) and isinstance(high, float) and 0 < _WIDE * largest < high:
            yield Caveat(
                "wide_range",
                f"The range for {named(check.columns)} ends over {_WIDE} times above its largest "
                "value. The file may be in another unit than the range.",
                blocks_green=False,
            )
