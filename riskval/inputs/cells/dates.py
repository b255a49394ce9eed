"""A column of dates. The order of day and month is proved or stated, never guessed."""

import datetime
import re
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskval.base.words import quote
from riskval.errors import InputError
from riskval.inputs.cells import notation
from riskval.inputs.formats.grid import NATIVE, Column

Readings = dict[str, dict[str, datetime.date]]

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# Excel's day numbers for 1927 to 2119. Smaller ones are years or counters rather than dates.
_SERIALS = range(10_000, 80_000)


def read_dates(
    column: Column, stated: str | None, epoch: datetime.date
) -> tuple[NDArray[np.datetime64], str]:
    """The column as days in the file's order, and a note on how they were written."""
    cells = column.cells
    if cells.dtype == pl.Date and not cells.has_nulls():
        return cells.to_numpy(writable=True), ""
    text = cells.cast(pl.String).fill_null("").str.strip_prefix(NATIVE).str.strip_chars()
    text = text.str.replace(notation.TIME, "")
    # There are few days, however many rows.
    readings: Readings = {}
    forms: set[str] = set()
    for cell in text.unique(maintain_order=True):
        readings[cell], form = _read(cell, epoch)
        forms.add(form)
    if bad := [cell for cell, found in readings.items() if not found]:
        raise column.error(
            text.is_in(bad), "which is not a date", "Write dates in a form such as 2026-12-31."
        )
    open_ = {cell: found for cell, found in readings.items() if "any" not in found}
    order = "any"
    if open_:
        order = stated or _decide(column, text, open_)
        if misfits := [cell for cell, found in open_.items() if order not in found]:
            problem = f"which is not a date with the {_ORDERS[order]}"
            raise column.error(text.is_in(misfits), problem, "Check 'date_order'.")
        _check_half_converted(column, text, readings, order)
        forms.add(_ORDERS[order])
    days = [found.get("any") or found[order] for found in readings.values()]
    dates = text.replace_strict(list(readings), days, return_dtype=pl.Date)
    return dates.to_numpy(writable=True), ", ".join(sorted(forms - {""}))


def is_date(cell: str, order: str | None, epoch: datetime.date) -> bool:
    """Whether `read_dates` can read it, in this `order` of day and month if one is given."""
    readings, _ = _read(re.sub(notation.TIME, "", cell.strip()), epoch)
    return bool(readings) and (order is None or "any" in readings or order in readings)


def read_years(cells: pl.Series) -> NDArray[np.datetime64] | None:
    """The cells as calendar years, if all are such."""
    text = cells.cast(pl.String).fill_null("").str.strip_prefix(NATIVE).str.strip_chars()
    years = text.str.extract(r"^((?:1[89]|2[01])[0-9]{2})(?:[.,]0+)?$").cast(pl.Int64)
    return None if years.has_nulls() else (years.to_numpy() - 1970).astype("datetime64[Y]")


def rough_dates(
    text: pl.Series, stated: str | None, epoch: datetime.date
) -> NDArray[np.datetime64]:
    """Days for a column that no spec names: in the order that fits most cells, and else NaT."""
    text = text.fill_null("").str.replace(notation.TIME, "")
    readings = {cell: _read(cell, epoch)[0] for cell in text.unique()}
    order = stated or max(_ORDERS, key=lambda one: sum(one in found for found in readings.values()))
    days = [found.get("any") or found.get(order) for found in readings.values()]
    return text.replace_strict(list(readings), days, return_dtype=pl.Date).to_numpy(writable=True)


def _read(cell: str, epoch: datetime.date) -> tuple[dict[str, datetime.date], str]:
    cell = re.sub("""^(?:'|="(.*)"$)""", r"\1", cell)
    if serial := re.fullmatch(r"([0-9]{5})(?:[.,][0-9]+)?", cell):
        day = epoch + datetime.timedelta(int(serial[1]))
        return {"any": day} if int(serial[1]) in _SERIALS else {}, "Excel day numbers"
    if found := notation.read_date(re.sub(r"^([0-9]{8})\.0$", r"\1", cell)):
        return found, ""
    year, month = r"(?P<year>(?:19|20)[0-9]{2})", r"(?P<month>[0-9]{1,2}|[^\W\d]{3,})"
    # 2026.1 may be October, less a zero that was dropped from the number.
    for pattern in (rf"{year}(?:[-/ M]|\.?(?=[0-9]{{2}}$)){month}", rf"{month}\.?[-/. ]{year}"):
        if match := re.fullmatch(pattern, cell):
            found = notation.read_date(f"{match['year']}-{match['month']}-01")
            return found, "months, read as their first day"
    return {}, ""


def _decide(column: Column, text: pl.Series, readings: Readings) -> str:
    counts = {order: sum(order in found for found in readings.values()) for order in _ORDERS}
    fitting = [order for order, fits in counts.items() if fits == len(readings)]
    if not fitting:
        usual = max(counts, key=counts.__getitem__)
        odd = [cell for cell, found in readings.items() if usual not in found]
        raise column.error(
            text.is_in(odd),
            f"but other rows have the {_ORDERS[usual]}",
            "Write all dates in one form, such as 2026-12-31.",
        )
    days = {order: [found[order] for found in readings.values()] for order in fitting}
    # 15/01/26 could be the 26th of January 2015, but then the column would scatter over decades.
    if "ymd" in fitting and any(
        _is_tighter(days[order], days["ymd"]) for order in fitting if order != "ymd"
    ):
        fitting.remove("ymd")
    for cell, found in readings.items():
        if len({found[order] for order in fitting}) > 1:
            options = " or ".join(str(day) for day in sorted({found[order] for order in fitting}))
            keys = " or ".join(f"'date_order: {order}'" for order in fitting)
            at = (text == cell).arg_true()[0]
            raise InputError(
                f"{column.where}, row {column.rows[at]}: {quote(cell)} in column "
                f"{quote(column.name)} could be {options}, and no other row settles which. "
                f"Set {keys}."
            )
    return fitting[0]


def _is_tighter(days: list[datetime.date], others: list[datetime.date]) -> bool:
    """Whether `days` make a likelier series than `others`, another reading of the same text."""

    def travel(series: list[datetime.date]) -> int:
        return sum(abs((later - earlier).days) for earlier, later in pairwise(series))

    # Year-ends 31/12/15 to 31/12/25 must not pass for ten days of 2031, nor the reverse.
    month_ends = all((day + datetime.timedelta(1)).day == 1 for day in days)
    if len({day.replace(day=1) for day in days}) == 1 and len({day.day for day in others}) == 1:
        return others[0].day not in (1, 30, 31) or len(days) > 15
    return len(days) > 2 and (month_ends or travel(days) < travel(others))


def _check_half_converted(column: Column, text: pl.Series, readings: Readings, order: str) -> None:
    """Refuse what Excel makes of foreign dates: 13/01 stays text, and 12/01 becomes December."""
    converted = [found["any"] for found in readings.values() if "any" in found]
    left = [cell for cell, found in readings.items() if "any" not in found]
    if (
        any(day.day != day.month for day in converted)
        and all(day.day <= 12 for day in converted)
        and all(readings[cell][order].day > 12 for cell in left)
    ):
        raise column.error(
            text.is_in(left),
            "while every date up to the 12th of a month is in another form",
            "Excel does this to dates from another country, and swaps day and month in those it "
            "converts. Export the dates again as 2026-12-31.",
        )
