"""A column of numbers in any country's notation, decided from all of its rows."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskval.base.words import quote, quotes
from riskval.errors import InputError
from riskval.inputs.cells import notation
from riskval.inputs.formats.grid import NATIVE, Column, Line, to_array

MARK_NAMES = {".": "point", ",": "comma"}
_PATTERNS = {mark: notation.number_pattern(mark) for mark in ".,"}
_OTHER = {".": ",", ",": "."}
_SAMPLE = 500
_MOST_TOGETHER = 100_000
_MARKER = r'(?i)^\s*(?:|""|[-–—.]|\.\.|#?n[/.]?a\.?|#nv|nan|<na>|null|none|nd)\s*$'
# Excel's accounting format shows zero as a dash, padded or beside the currency.
_ACCOUNTING_ZERO = rf"^ *(?:{notation.CURRENCY} *-|- +{notation.CURRENCY}|- {{2,}}| - ) *$"


class Numbers(NamedTuple):
    """A column's values, with the decimal mark that its text had, if any."""

    values: NDArray[np.float64]
    mark: str | None = None
    percent: bool = False


class Undecided(InputError):
    """Every value of a column reads under both decimal marks, as 1,234 does.

    `mark` is the one that the values hold.
    """

    mark = ""


def _bare(cells: pl.Series) -> pl.Series:
    """`cells` without currency and percent signs, with a plain minus and "_" between thousands."""
    text = pl.first().str.replace_all(f"[{notation.SPACES}]", " ")
    text = text.str.replace_all(f"[{notation.MINUSES}]", "-")
    text = text.str.replace_many(list("０１２３４５６７８９．，"), list("0123456789.,"))
    text = text.str.replace_all("[\u200b\u200e\u200f\ufeff]", "")
    money = notation.CURRENCY
    text = text.str.replace(_ACCOUNTING_ZERO, "0")
    text = text.str.strip_chars().str.replace("""^(?:'|="(.*)"$)""", "${1}")
    text = text.str.replace(rf"^([-+(]?) *{money} *| *{money}(\)?)$", "${1}${2}")
    text = text.str.replace(r" *[%％](\)?)$", "${1}")
    text = text.str.replace(r"^\( *([0-9.,][^()]*?) *\)$|^((?:[0-9.,].*)?[0-9]) ?-$", "-${1}${2}")
    # In 250,- the dash stands for no cents, and is no minus.
    text = text.str.replace(r"([0-9][.,])--?$", "${1}00")
    text = text.str.replace(r"^([-+]) +", "${1}").str.replace(r"[dD]([-+][0-9]+)$", "e${1}")
    return cells.to_frame().select(text.str.replace_all(f"[{notation.GROUPING}]", "_")).to_series()


def _fits(text: pl.Series, mark: str) -> pl.Series:
    return text.str.contains(_PATTERNS[mark]).fill_null(False)


def _digits(text: pl.Series, mark: str) -> pl.Series:
    """`text` as Python would write it."""
    for group in (_OTHER[mark], "_"):
        if text.str.contains(group, literal=True).any():
            text = text.str.replace_all(group, "", literal=True)
    return text.str.replace(",", ".", literal=True) if mark == "," else text


def how_many(cells: Sequence[str]) -> int:
    """How many of `cells` are numbers in some notation."""
    text = _bare(pl.Series(cells, dtype=pl.String))
    return int((_fits(text, ".") | _fits(text, ",")).sum())


def are_numbers(cells: pl.Series, mark: str | None) -> pl.Series:
    """Which cells are numbers with this decimal mark, or with either."""
    text = _bare(cells)
    fits = _fits(text, mark) if mark else _fits(text, ".") | _fits(text, ",")
    return fits | cells.str.starts_with(NATIVE)


def marks_shown(lines: Sequence[Line], columns: Sequence[int]) -> set[str]:
    """The decimal marks that the text in these columns of `lines` proves."""
    marks = set()
    for i in columns:
        cells = [line.cell(i) for line in lines if line.cell(i)]
        # Months such as 01.2026 and 2026.01 are no evidence.
        if all(re.fullmatch(r"\d\d?\.(19|20)\d\d|(19|20)\d\d\.[01]\d", cell) for cell in cells):
            continue
        text = _bare(pl.Series(cells, dtype=pl.String))
        fits = {mark: _fits(text, mark).sum() for mark in ".,"}
        best = max(fits, key=fits.__getitem__)
        if fits[best] > fits[_OTHER[best]] and fits[best] >= 0.9 * len(cells):
            marks.add(best)
    return marks


def rough_numbers(cells: pl.Series, mark: str | None) -> NDArray[np.float64]:
    """The likeliest values of `cells`, with NaN for the rest. For recognising, not for use."""
    if cells.dtype != pl.String:
        return cells.cast(pl.Float64, strict=False).to_numpy()
    native = cells.str.strip_prefix(NATIVE).cast(pl.Float64, strict=False)
    if not native.has_nulls() and mark != ",":
        return native.to_numpy()
    text = _bare(cells)
    mark = mark or max(".,", key=lambda mark: _fits(text, mark).sum())
    values = _digits(text, mark).cast(pl.Float64, strict=False)
    return native.zip_with(cells.str.starts_with(NATIVE).fill_null(False), values).to_numpy()


def read_numbers(column: Column, stated: str | None, *, points: bool = False) -> Numbers:
    """The column's values under the `stated` decimal mark, or else the one that its rows prove.

    Raises `Undecided` if they prove none. `points` says that 1.234 is known to be a fraction.
    """
    cells = column.cells
    if cells.dtype == pl.Date:
        raise column.error(pl.repeat(True, len(cells), eager=True), "which is not a number")
    if cells.dtype != pl.String:
        return Numbers(_finite(column, cells.cast(pl.Float64)))
    quick = _read_plain(cells, stated, points)
    values, mark, percent = (*quick, False) if quick else _read_any(column, stated)
    return Numbers(_finite(column, values), mark, percent)


def read_together(columns: Sequence[Column], stated: str | None, points: bool) -> list[Numbers]:
    """The many columns of a wide table in one go, if all are in one plain notation; else none."""
    if len(columns) < 20 or len(columns[0].cells) > _MOST_TOGETHER:
        return []
    if any(column.cells.dtype != pl.String for column in columns):
        return []
    cells = pl.concat([column.cells for column in columns], rechunk=True)
    if cells.str.starts_with(NATIVE).all():
        cells, stated = cells.str.strip_prefix(NATIVE), "."
    quick = _read_plain(cells, stated, points)
    if quick is None or not np.isfinite(values := quick[0].to_numpy(writable=True)).all():
        return []
    return [Numbers(part, quick[1]) for part in values.reshape(len(columns), -1)]


def _finite(column: Column, values: pl.Series) -> NDArray[np.float64]:
    array = to_array(values)
    if not np.isfinite(array).all():
        bad = pl.Series(~np.isfinite(array))
        raise column.error(bad, "which is not a finite number", _hint(column.cells, bad))
    return array


def are_missing(cells: pl.Series) -> NDArray[np.bool_]:
    """Which cells are blank, or hold a marker for a missing value. An error is not one."""
    if cells.dtype != pl.String:
        absent = cells.is_nan() if cells.dtype.is_float() else cells.is_null()
    else:
        absent = cells.str.contains(_MARKER) & ~cells.str.contains(_ACCOUNTING_ZERO)
    return absent.fill_null(True).to_numpy()


def _hint(cells: pl.Series, bad: pl.Series, otherwise: str = "") -> str:
    if not are_missing(cells.filter(bad).head(1)).all():
        return otherwise
    return "Fill it in or, to leave out the rows without a value, set 'missing: skip'."


def _read_plain(
    cells: pl.Series, stated: str | None, points: bool
) -> tuple[pl.Series, str | None] | None:
    """The quick way, for bare numbers whose first rows settle the mark."""
    sample = cells.head(_SAMPLE)
    if stated != "," and not sample.cast(pl.Float64, strict=False).has_nulls():
        values = cells.cast(pl.Float64, strict=False)
        if values.has_nulls():
            return None
        if not any(part.str.contains(".", literal=True).any() for part in (sample, cells)):
            return values, None
        if stated or points or not _fits(sample, ",").all():
            return values, "."
    fitting = [mark for mark in stated or ".," if _fits(sample, mark).all()]
    if len(fitting) == 1 and _fits(cells, fitting[0]).all():
        return _digits(cells, fitting[0]).cast(pl.Float64, strict=False), fitting[0]
    return None


def _read_any(column: Column, stated: str | None) -> tuple[pl.Series, str | None, bool]:
    cells = column.cells.fill_null("")
    native = cells.str.starts_with(NATIVE)
    stored = cells.str.strip_prefix(NATIVE).cast(pl.Float64, strict=False)
    if native.all():
        return stored, None, False
    text = _bare(cells).set(native, "0")
    fits = {mark: _fits(text, mark) for mark in ".,"}
    if not (fits["."] | fits[","]).all():
        bad = ~(fits["."] | fits[","])
        hint = "Correct it or, if the row is not data, name it in 'skip_rows'."
        raise column.error(bad, "which is not a number", _hint(cells, bad, hint))
    _check_currency(column)
    percent = cells.str.contains("[%％]")
    marked = text.str.contains("[.,]")
    mark = stated or (_decide(column, text, fits, marked, percent) if marked.any() else ".")
    if not fits[mark].all():
        raise column.error(
            ~fits[mark],
            f"which is not a number with a decimal {MARK_NAMES[mark]}",
            "Check 'decimal'.",
        )
    digits = _digits(text, mark)
    values = digits.cast(pl.Float64, strict=False)
    if percent.any():
        # Moving the point gives the float nearest to the fraction; dividing may miss it.
        hundredths = (digits + "e-2").cast(pl.Float64, strict=False).fill_null(values / 100)
        values = hundredths.zip_with(percent, values)
    return stored.zip_with(native, values), mark if marked.any() else None, bool(percent.any())


def _check_currency(column: Column) -> None:
    signs = column.cells.str.extract(f"({notation.CURRENCY})").drop_nulls().unique().sort()
    same = {"€": "EUR", "£": "GBP", "$": "USD", "US$": "USD", "zł": "PLN", "Kč": "CZK"}
    if len({same.get(sign, sign).rstrip(".").upper() for sign in signs}) > 1:
        raise InputError(
            f"{column.where}: column {quote(column.name)} mixes the currencies "
            f"{quotes(signs.to_list())}. Convert them to one."
        )


def _decide(
    column: Column,
    text: pl.Series,
    fits: dict[str, pl.Series],
    marked: pl.Series,
    percent: pl.Series,
) -> str:
    whole = [mark for mark in ".," if fits[mark].all()]
    if len(whole) == 1:
        return whole[0]
    if not whole:
        usual = max(".,", key=lambda mark: fits[mark].sum())
        other = (~fits[_OTHER[usual]]).arg_true()[0]
        raise column.error(
            ~fits[usual],
            f"but row {column.rows[other]} has {quote(column.shown(other))}",
            "They cannot have the same decimal mark. Write the column in one notation.",
        )
    at = marked.arg_true()[0]
    held = "," if "," in text[at] else "."
    for settles, mark in _clues(column, text, marked, percent, held):
        if not text.str.contains(_OTHER[held], literal=True).any() and settles():
            return mark
    readings = notation.read_number(text[at])
    error = Undecided(
        f"{column.where}, row {column.rows[at]}: {quote(column.shown(at))} in column "
        f"{quote(column.name)} could be {readings['.']} or {readings[',']}, and nothing in the "
        "file settles which. Set 'decimal: point' or 'decimal: comma'."
    )
    error.mark = held
    raise error


def _clues(
    column: Column, text: pl.Series, marked: pl.Series, percent: pl.Series, held: str
) -> list[tuple[Callable[[], object], str]]:
    """What else in a column of values like 1,234 shows its decimal mark, and that mark."""
    small = text.str.contains(r"^[-+]?[1-9][0-9]{0,2}$")
    return [
        # Percentages do not run to thousands.
        (lambda: percent.filter(marked).all(), held),
        # Where £ or a bare $ leads the amount, a comma groups thousands.
        (lambda: held == "," and column.cells.filter(marked).str.contains(r"^\W*[$£]").all(), "."),
        # A writer that gives 850 no decimals drops trailing zeros, so it never writes 1,250.
        (
            lambda: small.any() and text.filter(marked & text.str.ends_with("0")).n_unique() >= 3,
            _OTHER[held],
        ),
    ]
