"""A curve of spot rates, as a plain table or as EIOPA publishes it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from riskval.base.words import quote
from riskval.errors import InputError
from riskval.inputs.cells.periods import MONTHS_IN, read_count, unit_named
from riskval.inputs.sources import Source, record
from riskval.inputs.specs.fields import Text
from riskval.inputs.tables.body import Body
from riskval.inputs.tables.reader import Request, parse
from riskval.kinds.martingale.paths import MOST_YEARS

_TERM = re.compile(
    r"(?i)(\d[\d.,]*) *(?:(y|yrs?|years?)|(m|mos?|mths?|months?)|(w|weeks?)|(d|days?))?"
)
_IN_A_YEAR = (1, 12, 365 / 7, 365)
# No market has had spot rates above this, though per cents and discount factors are.
_HIGHEST = 0.6


class CurveSource(Source):
    """Spot rates, with a row for each term."""

    _header_is_one_row: ClassVar[bool] = True

    time: Text | None = Field(None, description="The column of terms; by default the first column.")
    time_in: Literal["years", "quarters", "months"] | None = Field(
        None, description="The unit of terms that are bare numbers; by default years."
    )
    compounding: Literal["yearly", "continuous"] = Field(
        "yearly", description="How the rates are compounded. EIOPA's are yearly."
    )
    column: Text | None = Field(
        None, description="The column of rates, such as Euro. Not needed if there is only one."
    )


def read_curve(source: CurveSource, base: Path) -> dict[float, float]:
    """The yearly compounded rate by term in years."""
    names = [source.time] if source.time else []

    def settle(headers: Sequence[str], where: str) -> Request:
        if not names:
            # A column of terms without a header is known by its number.
            others = (name for name in headers if name and name != source.column)
            names.append(
                "1" if not headers[0] and headers[1:2] == [source.column] else next(others, "1")
            )
        return replace(request, texts=names)

    def choose(body: Body, at: Mapping[Any, int]) -> None:
        """EIOPA lists the curve's parameters above its first term."""
        terms = body.column(at[names[0]])
        rows = range(min(len(body.rows), 15))
        first = next((row for row in rows if _term(terms.shown(row)) is not None), 0)
        body.drop(body.rows[:first].tolist(), "above the first term")

    request = Request([source.column], texts=names, choose=choose)
    table = parse(source, base, request, settle).announced()[0]
    rates, curve = table.numbers[source.column], dict[float, float]()
    for row, label in enumerate(table.texts[names[0]]):
        term = _term(label, source.time_in)
        if term is None or curve.get(term, rates[row]) != rates[row]:
            problem = "is no term" if term is None else "stands a second time, with another rate"
            raise InputError(
                f"{table.place(row)}: {quote(label)} {problem}. Check 'time' and 'filter'."
            )
        curve[term] = float(rates[row])
    if not source.time and max(curve) <= _HIGHEST:
        raise InputError(
            f"{table.place(0)}: column {quote(names[0])} was taken for the terms, but they would "
            f"end at {max(curve):g} years. Name the column of terms under 'time'."
        )
    are_bare = all(label[-1].isdigit() for label in table.texts[names[0]])
    unit = unit_named(names[0]) if are_bare else None
    if not source.time_in and (unit or max(curve) > MOST_YEARS):
        raise InputError(
            f"{table.reading.name}: read as years, the terms in column {quote(names[0])} would run "
            f"for {max(curve):g} years. Give their unit, as with 'time_in: {unit or 'months'}'."
        )
    if np.abs(rates).max() > _HIGHEST:
        at = int(np.abs(rates).argmax())
        raise InputError(
            f"{table.place(at)}: a spot rate of {rates[at]:g} would be {rates[at]:.0%}. For per "
            "cents without their sign, set 'scale: 0.01'. Discount factors must be made into rates."
        )
    record(table.reading.telling("a term of a spot curve", f"terms up to {max(curve):g} years"))
    if source.compounding == "continuous":
        return {term: math.expm1(rate) for term, rate in curve.items()}
    return curve


def _term(label: str, unit: str | None = None) -> float | None:
    """In years: of 10, 0.5, 10Y or 6M, but not of a parameter. A bare number has the `unit`."""
    match = _TERM.fullmatch(label)
    if not match or (count := read_count(match[1])) is None:
        return None
    named = [times for times, word in zip(_IN_A_YEAR, match.groups()[1:], strict=True) if word]
    return count / named[0] if named else count * MONTHS_IN[unit or "years"] / 12
