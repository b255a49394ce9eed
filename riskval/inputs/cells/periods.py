"""Labels of periods, such as 2024, 2024Q3, 2024-07 and AY 2024, and headers that are times."""

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from riskval.base.words import quote
from riskval.errors import InputError
from riskval.inputs.cells import notation
from riskval.inputs.formats.grid import EXCEL_EPOCH

MONTHS_IN = {"years": 12, "quarters": 3, "months": 1}
_UNIT_WORDS = {
    "months": r"month|monat|mois|maand|\bmes(es|i|e)?\b",
    "quarters": r"quart|trimest|kwart",
}
_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_WORD = r"(?:[^\W\d]|[ _.=:'-])*"
_FORMS = (
    (3, rf"{_WORD}{_YEAR}[-_ /.]*[QqTtKk](?P<part>[1-4])"),
    (3, rf"(?:[QqTtKk](?=\d)|(?=\d[QqTtKk]))(?P<part>[1-4])[QqTtKk]?[-_ /.]*{_YEAR}"),
    (6, rf"{_WORD}{_YEAR}[-_ /.]*[HhSs](?P<part>[12])"),
    (1, rf"{_YEAR}[-/M]?(?P<part>0[1-9]|1[0-2])"),
    (1, rf"(?P<part>0?[1-9]|1[0-2])[-/.]{_YEAR}"),
    (12, rf"{_WORD}{_YEAR}(?:[.,]0+|[-/](?:\d\d|\d{{4}}))?"),
)
_NUMBER = re.compile(
    rf"({_WORD}?)(\d{{1,4}}(?:[.,]\d+)?(?:[eE][-+]\d\d?)?)(?: ?&? ?\+)?((?:[^\W\d]|[ _.])*)"
)


class Period(NamedTuple):
    """By its last month, counted from the year 0. A date or a month has a `length` of 1."""

    end: int
    length: int


def read_periods(labels: Sequence[str], date_order: str | None = None) -> list[Period | None]:
    """None for a label that is no period, or whose day and month could be swapped."""
    dates = _possible_days(labels, date_order)
    # 2004/05 and 2005/06 are years of account, unless months follow each other within a year.
    straddling = len(labels) > 1 and all(_straddles(label) for label in labels)
    periods = []
    for label, found in zip(labels, dates, strict=True):
        months = {12 * day.year + day.month - 1 for day in found}
        named = _named_period(label[:4] if straddling else label)
        periods.append(named or (Period(months.pop(), 1) if len(months) == 1 else None))
    return periods


def read_days(labels: Sequence[str], date_order: str | None) -> list[datetime.date | None]:
    """None for a label that is no date, or whose day and month could be swapped."""
    return [days.pop() if len(days) == 1 else None for days in _possible_days(labels, date_order)]


def _possible_days(labels: Sequence[str], date_order: str | None) -> list[set[datetime.date]]:
    """Each label's dates, under the orders of day and month that fit all of the labels."""
    if all(re.fullmatch(r"[2-6]\d{4}", label) for label in labels):
        # Excel's numbers of the days from 1954 to 2091.
        return [{EXCEL_EPOCH + datetime.timedelta(int(label))} for label in labels]
    dates = [notation.read_date(label) for label in labels]
    orders = {"dmy", "mdy", "ymd"} if date_order is None else {date_order}
    for found in (found for found in dates if found and "any" not in found):
        orders &= found.keys()
    return [{day for order, day in one.items() if order in ("any", *orders)} for one in dates]


def _dates(label: str) -> dict[str, int]:
    days = notation.read_date(re.sub(notation.TIME, "", label))
    return {order: 12 * day.year + day.month - 1 for order, day in days.items()}


def _straddles(label: str) -> bool:
    match = re.fullmatch(r"(\d{4})[-/](?:\d\d)?(\d\d)", label)
    return bool(match and (int(match[1]) + 1) % 100 == int(match[2]))


def _named_period(label: str) -> Period | None:
    for length, form in _FORMS:
        if match := re.fullmatch(form, label):
            part = int(match.groupdict().get("part", 1))
            return Period(12 * int(match["year"]) + part * length - 1, length)
    return None


def last_day(month: int) -> datetime.date:
    year, next_month = divmod(month + 1, 12)
    return datetime.date(year, next_month + 1, 1) - datetime.timedelta(days=1)


def month_in_words(month: int) -> str:
    return f"{month // 12}-{month % 12 + 1:02}"


def unit_named(header: str) -> str | None:
    """Months or quarters, if a column of times is called so in one of the main languages."""
    for unit, words in _UNIT_WORDS.items():
        if re.search(words, header, re.IGNORECASE):
            return unit
    return None


def read_count(label: str) -> float | None:
    """The number in a label such as 12, 0.5, "Dev 3" or "24 months"."""
    match = _NUMBER.fullmatch(label)
    return float(match[2].replace(",", ".")) if match else None


def across(headers: Sequence[str]) -> dict[int, float]:
    """The largest family of headers that are times, by position. A period counts by its month."""
    shapes: dict[int, tuple[object, float]] = {}
    for at, header in enumerate(headers):
        if period := _named_period(header):
            shapes[at] = re.sub(r"[\d.,]+", "0", header), period.end
        elif months := _dates(header):
            shapes[at] = "a date", min(months.values())
        elif match := _NUMBER.fullmatch(header):
            shapes[at] = (match[1], match[3].removesuffix("s")), read_count(header) or 0
    counts = Counter(shape for shape, _ in shapes.values())
    usual = max(counts, key=counts.__getitem__, default=None)
    return {at: time for at, (shape, time) in shapes.items() if shape == usual}


def times_across(headers: Sequence[str], labels: Sequence[str], where: str) -> dict[int, float]:
    """As `across`, but for the columns of `labels`. No other may stand among the times."""
    labels = [name for name in headers if name.casefold() in map(str.casefold, labels)]
    family = across(["" if name in labels else name for name in headers])
    for at in range(min(family, default=0), max(family, default=0)) if len(family) > 2 else ():
        if at not in family and headers[at] and headers[at] not in labels:
            raise InputError(
                f"{where}: the column {quote(headers[at])} stands among the periods across the "
                "top, but is not written like them. Correct its header, or move it to the end."
            )
    return family
