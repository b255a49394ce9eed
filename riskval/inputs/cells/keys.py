"""Keys and labels, which match as a person would expect: 7, 7.0, 007 and " 7" are one key."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskval.inputs.cells import notation
from riskval.inputs.formats.grid import NATIVE, Column, to_array

_ERROR = r"(?i)^(?:#(?:n/a|nv|[\w/¡¿ ]+[!?])|#{3,}|err:[0-9]+)$"
_GROUPED = rf"^-?[1-9][0-9]{{0,2}}(?:[.,{notation.GROUPING}][0-9]{{3}})+$"
_EXPONENT = r"^-?[0-9](?:[.,][0-9]+)?(?:[eE]\+[0-9]{1,2}|e[0-9]{1,2})$|^-?[0-9]+\.?[0-9]*e0$"
_DIGRAPHS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe"})
_STROKES = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "æ": "ae", "œ": "oe", "ı": "i"})
_IDLE = r"([<>=+]|[-−]$|(?<=[0-9])[^\w\s](?=[0-9]))|[\W_]"


def _trimmed(cells: pl.Series) -> pl.Series:
    text = cells.cast(pl.String).fill_null("").str.strip_prefix(NATIVE)
    text = text.str.replace_all(f"[{notation.SPACES}]", " ").str.strip_chars()
    return text.str.replace("""^(?:'|="(.*)"$|""$)""", "${1}").str.normalize("NFC")


def read_texts(column: Column, *, blanks: bool = False) -> pl.Series:
    """The column as trimmed text. Error cells are refused, and so are `blanks` unless allowed."""
    text = _trimmed(column.cells)
    bad = text.str.contains(_ERROR) if blanks else (text == "") | text.str.contains(_ERROR)
    if bad.any():
        raise column.error(bad, "which stands for a missing value")
    return text


def are_errors(cells: pl.Series) -> pl.Series:
    """Which cells hold an error of a spreadsheet's, or nothing but spaces of any kind."""
    text = _trimmed(cells)
    return text.str.contains(_ERROR) | (text == "")


def comparable(cells: pl.Series) -> pl.Series:
    """`cells` as text that is equal wherever a person would take the cells to be."""
    return _canonical(cells).str.to_lowercase()


def _canonical(cells: pl.Series) -> pl.Series:
    """`cells` as trimmed text, with each whole number in plain digits, however many."""
    text = _trimmed(cells)
    grouped = text.str.contains(_GROUPED)
    if (
        grouped.any()
        and cells.dtype == pl.String
        and not cells.str.contains(NATIVE + r"\d+\.").any()
    ):
        # In 1.000, 2.000, 3.000 the zeros are decimals; after 999 they are thousands.
        decimals = text.str.contains(r"^-?[0-9]+[.,]000$").all()
        if not decimals and (grouped | text.str.contains(r"^-?[0-9]+$")).all():
            text = text.str.replace_all(r"[^-0-9]", "")
    text = text.str.replace(r"^([-+]?[0-9]+)[.,]0*$", "${1}")
    text = text.str.replace(r"^(?:\+|(-))?0*([0-9]+)$", "${1}${2}")
    # R writes 100000 as 1e+05, and NumPy every number in that way.
    exponents = text.filter(text.str.contains(_EXPONENT)).unique().to_list()
    return text.replace(exponents, [_expanded(cell) for cell in exponents]) if exponents else text


def _expanded(cell: str) -> str:
    number = Decimal(cell.replace(",", "."))
    return str(int(number)) if number == number.to_integral_value() else cell


def read_keys(column: Column) -> NDArray[Any]:
    """The column as int64 if every key is a whole number that fits, otherwise as text."""
    cells = column.cells
    if cells.dtype.is_integer() or cells.dtype == pl.String:
        whole = cells.cast(pl.Int64, strict=False)
        if not whole.has_nulls():
            return to_array(whole)
    text = read_texts(column)
    missing = text.str.contains(r"(?i)^(?:[-+]?(?:nan|inf)|<na>|n/a|null)$")
    keys = _canonical(cells)
    if keys.filter(keys != "NA").str.contains("^-?[0-9]+$").all():
        missing |= keys == "NA"
    if missing.any():
        raise column.error(missing, "which stands for a missing value")
    _check_digits_kept(column, text)
    whole = keys.cast(pl.Int64, strict=False)
    return (keys if whole.has_nulls() else whole).to_numpy(writable=True)


def _check_digits_kept(column: Column, text: pl.Series) -> None:
    """Refuse 1.23457E+15: Excel has rounded it, and it may now equal another key."""
    rounded = text.str.contains(r"^[0-9][.,][0-9]{3,}[eE]\+?(?:1[1-9]|[2-9][0-9])$")
    for cell in text.filter(rounded).head(1000):
        digits, exponent = re.split(r"[eE]\+?", cell[2:])
        if len(digits) < int(exponent) or int(exponent) > 15:
            raise column.error(
                text == cell,
                "a long key whose last digits have been rounded away",
                "Export the file again with this column as text.",
            )


def joined(columns: Sequence[NDArray[Any]]) -> pl.Series:
    """The keys of one column, or those of several as one text such as "7, 3"."""
    parts = [pl.Series(keys if keys.dtype.kind == "i" else keys.tolist()) for keys in columns]
    return (
        parts[0]
        if len(parts) == 1
        else pl.select(pl.concat_str(parts, separator=", ")).to_series().alias("")
    )


def natural_order(keys: pl.Series) -> NDArray[np.integer]:
    """The order in which S2 comes before S10."""
    if keys.dtype != pl.String:
        return np.arange(len(keys)) if keys.is_sorted() else keys.arg_sort().to_numpy()
    padded = keys.str.to_lowercase().str.replace_all("([0-9]+)", "0" * 40 + "${1}")
    padded = padded.str.replace_all("0*([0-9]{40,})", "${1}")
    frame = pl.DataFrame({"padded": padded, "key": keys})
    return frame.select(pl.arg_sort_by("padded", "key")).to_series().to_numpy()


def distinct(names: Sequence[str]) -> list[str]:
    """One spelling, the first, of each name that differs by more than case."""
    return sorted({name.casefold(): name for name in reversed(names)}.values(), key=str.casefold)


def matches(column: Column, values: tuple[str, ...]) -> tuple[pl.Series, list[str]]:
    """Which cells equal one of `values`, case aside, and the values that no cell equals."""
    read_texts(column)
    keys = _canonical(column.cells).str.to_lowercase()
    wanted = [_canonical(pl.Series([value])).str.to_lowercase()[0] for value in values]
    present = set(keys.filter(keys.is_in(wanted)).unique())
    absent = [value for value, key in zip(values, wanted, strict=True) if key not in present]
    return keys.is_in(wanted), absent


def near_misses(cells: pl.Series, values: tuple[str, ...]) -> list[str]:
    """The cells that differ from one of `values` only in accents, spacing or punctuation."""
    wanted = {form for value in values for form in _skeletons(value)}
    others = _trimmed(cells).unique(maintain_order=True).head(100_000)
    return [cell for cell in others if wanted & _skeletons(cell)] if wanted else []


def near_twins(labels: Sequence[str]) -> tuple[str, str] | None:
    """The first two `labels` that differ only in accents, spacing or punctuation."""
    seen: dict[str, str] = {}
    for label in labels:
        for form in sorted(_skeletons(label)):
            if seen.setdefault(form, label) != label:
                return seen[form], label
    return None


def _skeletons(label: str) -> set[str]:
    """The letters and digits of `label`, with ä as a and as ae; nothing for a number.

    The sign of a rating such as A+ stays, and so does the point of 1.1.
    """
    if not any(c.isalpha() for c in label):
        return set()
    spelt_out = label.casefold().translate(_DIGRAPHS)
    plain = {notation.unaccented(text).translate(_STROKES) for text in (label, spelt_out)}
    return {re.sub(_IDLE, r"\1", text) for text in plain}
