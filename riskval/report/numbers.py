"""Numbers as a report prints them, with digits that match their simulation error."""

import datetime
import math
import re
from dataclasses import dataclass

from riskval.base.words import capital as capital
from riskval.base.words import counted as counted
from riskval.base.words import listed as listed

__all__ = ["Money", "decimals", "level", "number", "p_value", "percent", "span"]

MISSING = "–"
_MONTHS = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
]


@dataclass(frozen=True)
class Exact:
    """What a printed figure stands for: its values in full, and a spreadsheet's format for them.

    `second` names the second value, such as the upper end of an interval.
    """

    values: tuple[float | None, ...]
    format: str
    second: str = ""


class _Shown(str):
    """Text that remembers its figures, so that a workbook can hold them unrounded."""

    exact: Exact


def shown(text: str, *values: float | None, format: str, second: str = "") -> str:
    """`text`, standing for these values."""
    marked = _Shown(text)
    finite = (float(v) if v is not None and math.isfinite(v) else None for v in values)
    marked.exact = Exact(tuple(finite), format, second)
    return marked


def exact(text: object) -> Exact | None:
    return text.exact if isinstance(text, _Shown) else None


def joined(text: str, *figures: str, second: str = "") -> str:
    """`text`, standing for the one or two printed `figures` that it is made of."""
    known = [exact(figure) for figure in figures]
    if not any(known):
        return text
    values = (one.values[0] if one else None for one in known)
    return shown(text, *values, format=next(filter(None, known)).format, second=second)


def affixed(before: str, figure: str, after: str = "") -> str:
    """A printed figure with words around it, which a workbook puts into the cell's format."""
    if (known := exact(figure)) is None:
        return before + figure + after
    form = f'"{before}"{known.format}"{after}"'.replace('""', "")
    return shown(before + figure + after, *known.values, format=form)


def _format(places: int) -> str:
    return f"#,##0.{'0' * places}" if places > 0 else "#,##0"


def decimals(error: float | None, value: float = 0.0) -> int:
    """The decimal places whose last digit is at most a third of a figure's error.

    Parameters
    ----------
    error
        Its standard error. With none, it gets four significant digits, and all its whole ones.
    value
        The figure.

    Returns
    -------
    int
        Negative for tens, hundreds and so on.

    Examples
    --------
    >>> decimals(0.4), decimals(None, 12.345)
    (1, 2)
    """
    if error and math.isfinite(error) and error > 1e-9 * abs(value):
        return -math.floor(math.log10(error / 3))
    if not value or not math.isfinite(value):
        return 0
    return max(0, 3 - math.floor(math.log10(abs(value))))


def number(value: float | None, places: int = 0, *, sign: bool = False) -> str:
    """A figure with thousands separators and a true minus; a dash if missing or infinite.

    Parameters
    ----------
    value, places
        The figure, and its decimal places.
    sign
        Whether a positive figure gets a plus.

    Returns
    -------
    str
        The text, which keeps the unrounded figure for the workbook.

    Examples
    --------
    >>> number(-1234.56, 1)
    '−1,234.6'
    """
    if value is None or not math.isfinite(value):
        return MISSING
    rounded = round(float(value), places)
    text = f"{abs(rounded):,.{max(places, 0)}f}"
    mark = "−" if rounded < 0 else "+" if sign and rounded > 0 else ""
    return shown(mark + text, value, format=_format(places))


def stated(value: float) -> str:
    """A figure that the user gave, with all of its digits and no more."""
    digits = f"{value:,.10f}".rstrip("0").rstrip(".") if round(value, 10) else "0"
    return shown(digits.replace("-", "−"), value, format=_format(len(digits.partition(".")[2])))


def percent(value: float | None, places: int = 1, *, sign: bool = False) -> str:
    """A fraction as a percentage.

    Parameters
    ----------
    value, places, sign
        As in `number`.

    Returns
    -------
    str
        The text, which keeps the unrounded figure for the workbook.

    Examples
    --------
    >>> percent(0.0874, sign=True)
    '+8.7%'
    """
    text = number(None if value is None else 100 * value, places, sign=sign)
    return text if text == MISSING else shown(f"{text}%", value, format=f"{_format(places)}%")


def percent_places(error: float | None) -> int:
    """Decimal places, from one to four, for a percentage whose fraction has this error."""
    return min(max(decimals(100 * error), 1), 4) if error else 1


def level(value: float) -> str:
    """A level or a threshold that the user gave, with all of its digits.

    Parameters
    ----------
    value
        A fraction.

    Returns
    -------
    str
        The text, which keeps the unrounded figure for the workbook.

    Examples
    --------
    >>> level(0.995)
    '99.5%'
    """
    digits = stated(round(100 * value, 8))
    return shown(f"{digits}%", value, format=f"{_format(len(digits.partition('.')[2]))}%")


def p_value(value: float | None) -> str:
    """A p-value to three decimals, never printed as zero.

    Parameters
    ----------
    value
        None gives a dash.

    Returns
    -------
    str
        The text, which keeps the unrounded figure for the workbook.

    Examples
    --------
    >>> p_value(0.0002)
    '< 0.001'
    """
    if value is None:
        return MISSING
    text = "< 0.001" if value < 0.001 else "> 0.999" if 0.999 < value < 1 else f"{value:.3f}"
    return shown(text, value, format="0.000")


def span(low: str, high: str) -> str:
    """An interval.

    Parameters
    ----------
    low, high
        Its formatted ends, of which one may be missing.

    Returns
    -------
    str
        The text, which keeps the unrounded figure for the workbook.

    Examples
    --------
    >>> span(percent(0.02), percent(None))
    'at least 2.0%'
    """
    if low == high == MISSING:
        return MISSING
    text = f"at most {high}" if low == MISSING else f"{low} to {high}"
    return joined(f"at least {low}" if high == MISSING else text, low, high, second="to")


def about(count: float) -> str:
    """A rough count, rounded up to two significant digits."""
    step = 10 ** max(0, math.floor(math.log10(max(count, 1))) - 1)
    return number(math.ceil(count / step) * step)


def date(day: datetime.date) -> str:
    """31 December 2026, whatever the locale."""
    text = f"{day.day} {_MONTHS[day.month - 1]} {day.year}"
    # Spreadsheets count days from the end of 1899, and are wrong before March 1900.
    serial = day.toordinal() - datetime.date(1899, 12, 30).toordinal()
    return shown(text, serial, format="d mmmm yyyy") if serial > 60 else text


def with_currency(amount: str, currency: str | None) -> str:
    """A printed amount as a sentence has it."""
    if not currency or amount == MISSING:
        return amount
    if match := re.fullmatch(r"([A-Z]{3}|[€£$¥])( .+)?", currency):
        digits = amount.lstrip("+−")
        prefix = amount.removesuffix(digits) + match[1]
        return joined(f"{prefix}\N{NO-BREAK SPACE}{digits}{match[2] or ''}", amount)
    return joined(f"{amount} {currency}", amount)


@dataclass(frozen=True)
class Money:
    """Amounts in one currency, to fixed places.

    Parameters
    ----------
    currency
        "EUR", "EUR million" or any other words; or None.
    places
        As `decimals` gives them.

    Examples
    --------
    >>> money = Money("thousand kroner", 1)
    >>> money.bare(1250), money.span(1200, 1300), money.label("Loss")
    ('1,250.0', '1,200.0 to 1,300.0', 'Loss (thousand kroner)')
    """

    currency: str | None
    places: int

    def __call__(self, value: float | None, *, sign: bool = False) -> str:
        """An amount for a sentence, such as EUR 1,250.0 million.

        Parameters
        ----------
        value, sign
            As in `number`.

        Returns
        -------
        str
            The text, which keeps the unrounded figure for the workbook.

        Examples
        --------
        >>> Money("kroner", 0)(1250)
        '1,250 kroner'
        """
        return with_currency(self.bare(value, sign=sign), self.currency)

    def bare(self, value: float | None, *, sign: bool = False) -> str:
        """An amount for a table whose heading names the currency.

        Parameters
        ----------
        value, sign
            As in `number`.

        Returns
        -------
        str
            The text, which keeps the unrounded figure for the workbook.
        """
        return number(value, self.places, sign=sign)

    def span(self, low: float | None, high: float | None, *, sign: bool = False) -> str:
        """An interval, for such a table.

        Parameters
        ----------
        low, high, sign
            As in `number`.

        Returns
        -------
        str
            The text, which keeps the unrounded figure for the workbook.
        """
        return span(self.bare(low, sign=sign), self.bare(high, sign=sign))

    def label(self, text: str) -> str:
        """A heading or an axis label with the currency.

        Parameters
        ----------
        text
            What the amounts are.

        Returns
        -------
        str
            Such as Loss (EUR).
        """
        return f"{text} ({self.currency})" if self.currency else text
