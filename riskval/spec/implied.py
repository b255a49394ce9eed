"""What an analysis's inputs imply about the firm: their scale, their last date and their span.

A kind only states these. `workflow/facts.py` compares them with the report's facts.
"""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias, get_args

import numpy as np
from pydantic import TypeAdapter

from riskval.base.arguments import Floats
from riskval.bootstrap.sample import Sample
from riskval.inputs.time_axis import YEAR, Times, as_days
from riskval.measures import parse_measure

# How many times as large as another an amount may be, at least and at most. The usual slip is a
# factor of 1,000, so beyond 30 an amount is nearer to that slip than to the other amount.
SAME = (1 / 5, 5.0)  # two figures for one thing, such as this year's SCR and last year's
COVER = (1 / 30, 30.0)  # funds or a premium, beside the loss that they cover
PART = (1 / 500, 20.0)  # a part or an event, which may be gross, beside the whole
BOOK = (1 / 1000, 50.0)  # the claims or results of one book, which may be small, beside the SCR
# Two SCRs are those of one run if they agree to this share, which allows for a typed figure.
SAME_RUN = 5e-4


@dataclass(frozen=True)
class Scale:
    """An amount that must be in the same unit as another.

    Parameters
    ----------
    subject
        What it is, as within a sentence.
    amount
        Its size. Zero has no unit, and is not checked.
    within
        How many times as large as the other it may be, at least and at most.
    beside
        The other's subject and amount; by default the firm's SCR.

    Examples
    --------
    >>> Scale("the largest exposure", 120.0).within
    (0.002, 20.0)
    """

    subject: str
    amount: float
    within: tuple[float, float] = PART
    beside: tuple[str, float] | None = None


@dataclass(frozen=True)
class LastDate:
    """A date of the data that must lie near the valuation date.

    Parameters
    ----------
    subject
        What it is, as within a sentence.
    day
        The date.
    months_before, months_after
        By how many calendar months it may miss the valuation date.

    Examples
    --------
    >>> LastDate("the last date of rates.csv", datetime.date(2026, 12, 31)).months_before
    6
    """

    subject: str
    day: datetime.date
    months_before: int = 6
    months_after: int = 6


@dataclass(frozen=True)
class Span:
    """The time that one observation covers, which must be the horizon of the model.

    Parameters
    ----------
    subject
        What it is, as within a sentence.
    years, horizon
        The span and the horizon, in years.

    Examples
    --------
    >>> Span("one return of index.csv", 1 / 12).horizon
    1.0
    """

    subject: str
    years: float
    horizon: float = 1.0


@dataclass(frozen=True)
class FirmScr:
    """The SCR of the analysis's entity, which shows the unit that other amounts must have."""

    amount: float


@dataclass(frozen=True)
class Renewed:
    """An amount that cannot well be the same as `last_year`."""

    subject: str
    amount: float
    last_year: float


@dataclass(frozen=True)
class LogOfRuns:
    """The SCR of each run of a log, which must take up where last year's log ended."""

    values: tuple[float, ...]


@dataclass(frozen=True)
class Forecast:
    """A file of scenarios that must have been made before the year which it forecasts."""

    file: str


Implied: TypeAlias = Scale | LastDate | Span | FirmScr | Renewed | LogOfRuns | Forecast
_TYPES = {one.__name__: one for one in get_args(Implied)}


@cache
def _adapter(name: str) -> TypeAdapter[Any]:
    return TypeAdapter(_TYPES[name])


def size_of(losses: Floats, weights: Floats | None = None) -> float:
    """The mean of the largest 0.5% of the amounts. Unlike a quantile, a rare loss shows in it."""
    return Sample(np.abs(losses), weights).value(parse_measure("es(0.995)"))


def last_date(subject: str, times: Times) -> Iterator[LastDate]:
    """A history may end half a year from the valuation date, or less than one of its own steps."""
    if (days := as_days(times)) is not None:
        step = np.median(np.diff(days).astype(float)) if days.size > 1 else 0
        months = max(6, round(12 * step / YEAR) - 1)
        yield LastDate(subject, days[-1].item(), months, months)


def as_json(implied: Iterable[Implied]) -> list[dict[str, Any]]:
    """For the cache, which spares a run the reading of its files."""
    named = [(type(one).__name__, one) for one in implied]
    return [{name: _adapter(name).dump_python(one, mode="json")} for name, one in named]


def from_json(kept: Sequence[Mapping[str, Any]]) -> tuple[Implied, ...]:
    return tuple(_adapter(name).validate_python(keys) for one in kept for name, keys in one.items())
