"""A file of claims or policies: an amount for each, and the period in which it was observed."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat, holding, raise_caveats
from riskval.base.words import figure, quote, quotes
from riskval.errors import ArgumentError, InputError
from riskval.inputs import Source, Table, Text
from riskval.inputs.cells.keys import joined
from riskval.inputs.doubts import claims as signs
from riskval.inputs.doubts import columns, histories, values, words
from riskval.inputs.sources import Columns, as_names, record
from riskval.inputs.tables.reader import Request, name_of, read_requested
from riskval.inputs.tables.unused import Spare, Unused
from riskval.kinds.premium.periods import (
    MONTHS,
    ObservationWindow,
    Times,
    are_years,
    calendar_edges,
    edges_from,
    later,
    periods_of,
)
from riskval.premium.amounts import Negative, in_one_currency, without_negatives


class ClaimSource(Source):
    """Observed claims: a row per claim or, in the individual model, a row per policy."""

    column: Text | None = Field(
        None, description="The column of amounts. Not needed if the file has only one."
    )
    date: Text | None = Field(
        None, description="The column of the claims' dates or years, to count them by period."
    )
    id: Columns | None = Field(
        None,
        description="The column, or a list of columns, that names the claim or policy. Rows with "
        "one id are summed, and count at their earliest date and their largest exposure.",
    )
    exposure: Text | None = Field(
        None, description="Individual model: the column with the share of a period in force."
    )
    currency: Text | None = Field(
        None, description="The column of currencies, which the analysis's `rates` convert."
    )
    negative: Negative | None = Field(
        None, description="What to do with amounts below zero, which are otherwise refused."
    )


@dataclass(frozen=True)
class Setting:
    """What the analysis says of its claims. `observed` is the number of periods, if it is known."""

    policies: bool
    period: str
    window: ObservationWindow | None
    observed: float | None
    rates: Mapping[str, float]
    currency: str | None
    growth_is_stated: bool

    @property
    def years(self) -> float | None:
        return self.observed and self.observed * MONTHS[self.period] / 12


@dataclass(frozen=True)
class ClaimFile:
    """Each claim's or policy's amount, and the `rows` of `table` where it starts.

    `periods` lie between `edges`. Their `times` may come from an `unused` column of that name,
    and may then be `numbered` years, which have no dates.
    """

    table: Table
    rows: NDArray[np.intp]
    amounts: Floats
    times: Times | None
    exposure: Floats | None
    unused: str | None = None
    numbered: bool = False
    periods: NDArray[np.intp] | None = None
    edges: Sequence[datetime.date] = ()

    @property
    def name(self) -> str:
        return self.table.reading.name

    def place(self, i: Any) -> str:
        return self.table.place(int(self.rows[i]))

    def take(self, which: NDArray[Any]) -> "ClaimFile":
        each = {key: value for key, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **{key: value[which] for key, value in each.items()})  # type: ignore[arg-type]


def read_claims(source: ClaimSource, base: Path, setting: Setting) -> ClaimFile:
    """The claims within the window, in one currency, and none below zero."""
    file = _read(source, base, setting)
    if file.times is not None:
        place = _in_the_window if source.date else _roughly_placed
        file = place(file, file.times, setting)
    if source.negative is None and (below := np.flatnonzero(file.amounts < 0)).size:
        netting = (
            "" if source.id else "If rows of one claim should net, name its column under 'id'. "
        )
        raise InputError(
            f"{file.place(below[0])}: the claim of {file.amounts[below[0]]:,.12g} is negative "
            f"({below.size:,} in all). {netting}To count such claims as nil or to leave them out, "
            "set 'negative' to zero or skip."
        )
    amounts, kept = without_negatives(file.amounts, source.negative)
    if not amounts.any():
        within = " within the window" if source.date else ""
        raise InputError(
            f"{file.name} has no claims above zero{within}, so no premium can be estimated."
        )
    return replace(file.take(kept), amounts=amounts)


def _read(source: ClaimSource, base: Path, setting: Setting) -> ClaimFile:
    ids, shares = as_names(source.id), as_names(source.exposure)
    request = Request(
        numbers=[source.column, *shares],
        keys=ids,
        dates=as_names(source.date),
        texts=as_names(source.currency),
        unscaled=shares,
        examine=True,
        together=ids[0] if ids else None,
        years=True,
    )
    table, unused = read_requested(source, base, request)
    amounts = table.numbers[source.column]
    keys = joined([table.keys[name] for name in ids]) if ids else None
    knows_exposure = source.exposure or setting.growth_is_stated
    raise_caveats(
        values.id_as_loss(unused.file, name_of(table, source.column), amounts),
        columns.versions(unused, amounts, keys, over_time=setting.policies),
        columns.claim_ids(unused, policies=setting.policies) if keys is None else (),
        histories.observed_time(unused, setting.years) if setting.years and not source.date else (),
        () if knows_exposure else signs.exposures(unused, amounts, policies=setting.policies),
        () if source.currency else signs.currencies(unused),
        signs.triangle(unused, amounts),
    )
    converted = ""
    if source.currency:
        amounts, converted = _converted(table, amounts, table.texts[source.currency], setting)
    file = ClaimFile(
        table,
        np.arange(table.rows),
        amounts,
        table.dates.get(source.date or ""),
        _exposure(table, source),
    )
    if not source.date and (clock := _clock(unused, setting.years)):
        if unused.at.size < table.rows:
            with holding():
                [clock] = read_requested(source, base, replace(request, whole=clock.name))[
                    1
                ].columns
        file = replace(file, times=_times(clock), unused=clock.name, numbered=clock.times is None)
    row = "a policy's total" if setting.policies else "a claim"
    if keys is not None:
        file = _summed(file, keys.rank("dense").to_numpy().astype(np.intp) - 1)
        row = (
            f"a part of {row}. Rows with the same {quotes(ids)} add up, to {file.rows.size:,} in "
            "all"
        )
    known = {
        "total": file.amounts.sum(),
        "mean": file.amounts.mean(),
        "largest": file.amounts.max(),
    }
    figures = "; ".join(f"{what} {figure(amount)}" for what, amount in known.items())
    record(table.reading.telling(row + converted, figures))
    return file


def _converted(
    table: Table, amounts: Floats, codes: NDArray[Any], setting: Setting
) -> tuple[Floats, str]:
    """The amounts in the report's currency, which needs no rate; and a clause that says how."""
    rates = {code.strip().upper(): rate for code, rate in setting.rates.items()}
    lacking = {code.upper() for code in set(codes)} - set(rates)
    if setting.currency:
        lacking &= set(re.findall(r"[^\s\d'.,()]+", setting.currency.upper()))
    if len(lacking) == 1:
        rates[lacking.pop()] = 1.0
    try:
        amounts = in_one_currency(amounts, codes, rates)
    except ArgumentError as error:
        raise InputError(f"{table.reading.name}: {error}") from None
    return amounts, "; converted at " + ", ".join(f"{r:g} for {code}" for code, r in rates.items())


def _exposure(table: Table, source: ClaimSource) -> Floats | None:
    if source.exposure is None:
        return None
    shares = table.numbers[source.exposure]
    if shares.min() < 0 or not shares.any():
        raise InputError(
            f"{table.place(int(shares.argmin()))}: the exposure in column {quote(source.exposure)} "
            f"is {shares.min():g}. None may be negative, and not all zero."
        )
    if shares.mean() > 1.05:
        message = (
            f"In {table.reading.name}, the exposures in column {quote(source.exposure)} average "
            f"{shares.mean():.3g} periods. If they are days or months, the premium is far too low: "
            "give each as a share of a period."
        )
        raise_caveats([Caveat("exposure", message)])
    return shares


def _summed(file: ClaimFile, claim: NDArray[np.intp]) -> ClaimFile:
    """One entry for each `claim`, in the order of their first rows."""
    rows = np.unique(claim, return_index=True)[1]
    claim = np.argsort(np.argsort(rows))[claim]
    merged = file.take(np.sort(rows))
    if merged.times is not None and file.times is not None:
        np.minimum.at(merged.times, claim, file.times)
    if merged.exposure is not None and file.exposure is not None:
        np.maximum.at(merged.exposure, claim, file.exposure)
    sums, sizes = np.bincount(claim, file.amounts), np.bincount(claim, np.abs(file.amounts))
    # Payments that a reversal cancels leave a rounding error, which may be negative.
    return replace(merged, amounts=np.where(np.abs(sums) > 1e-12 * sizes, sums, 0.0))


def _in_the_window(file: ClaimFile, times: Times, setting: Setting) -> ClaimFile:
    window = setting.window
    if are_years(times) and setting.period != "year":
        raise InputError(f"{file.name} gives only years, so 'period' must be year.")
    if window is None:
        edges = calendar_edges(times, setting.period)
        if not setting.policies and not (are_years(times) and len(edges) - 1 == setting.observed):
            raise InputError(
                f"The claims of {file.name} run from {times.min()} to {times.max()}. "
                f"{NEEDS_A_WINDOW}"
            )
        return replace(file, periods=periods_of(times, edges), edges=edges)
    edges = window.edges(setting.period)
    periods = periods_of(times, edges)
    if (outside := np.flatnonzero(periods < 0)).size:
        if window.outside == "refuse":
            raise InputError(
                f"{file.place(outside[0])}: the date {times[outside[0]]} lies outside the window "
                f"from {window.start} to {window.end} ({outside.size:,} in all). Widen the window, "
                "or give it 'outside: ignore'."
            )
        message = (
            f"The observation window leaves out {outside.size:,} of the {times.size:,} claims in "
            f"{file.name}."
        )
        raise_caveats([Caveat("outside_window", message, blocks_green=False)])
    file, times = (
        replace(file, periods=periods, edges=edges).take(periods >= 0),
        times[periods >= 0],
    )
    if not setting.policies:
        raise_caveats(
            histories.unfilled_window(file.name, times, window.start, window.end),
            histories.claims_break(f"The claims of {file.name}", file.amounts, times),
        )
    return file


NEEDS_A_WINDOW = (
    "Dated claims need a 'window' with the first and last day observed. The first and last claim "
    "do not show it, since quiet times at either end count too."
)


def _times(column: Spare) -> Times | None:
    """Its days or years. Years that are numbered, such as from 1, are put in any era."""
    numbers = column.numbers
    if column.times is not None or numbers is None or column.name not in words.CLAIM_TIME:
        return column.times
    counted = not column.fractional and np.all((numbers >= 0) & (numbers <= 200))
    return numbers.astype("datetime64[Y]") if counted else None


def _clock(unused: Unused, years: float | None) -> Spare | None:
    """The unused column that tells when the claims happened.

    It is called so, or spans the `years` observed. Of several, the earliest is the occurrence.
    """
    found = []
    for column in unused.columns:
        # Any number of five digits could be one of Excel's days.
        if column.numbers is not None and not (column.calendar_years or column.name in words.TIME):
            continue
        if (times := _times(column)) is None or times.min() == times.max():
            continue
        days = times.astype("datetime64[D]").astype(np.int64)
        span = np.ptp(days) / 365.25 + are_years(times)
        fits = years is not None and abs(span - years) <= max(0.25 * years, 1)
        named = column.name in words.CLAIM_TIME
        if fits or (named and (column.times is not None or years is None)):
            middle = days.mean() + 200 * are_years(times)
            found.append(((not fits, not named, middle), column))
    return min(found, key=lambda one: one[0])[1] if found else None


def _roughly_placed(file: ClaimFile, times: Times, setting: Setting) -> ClaimFile:
    """With the periods that an unused column gives, so that trends can be checked."""
    edges, observed = calendar_edges(times, setting.period), setting.observed
    if observed is not None and observed < 2:
        return file
    if setting.window and not file.numbered:
        edges = setting.window.edges(setting.period)
    elif observed and are_years(times):
        # Any quiet years are put first, where they make a rise the steepest.
        start = (
            later(edges[-1], -math.ceil(observed), setting.period) if observed < 1000 else edges[0]
        )
        edges = edges_from(start, min(observed, 1000), setting.period)
    elif observed and len(edges) - 1 != math.ceil(observed):
        edges = edges_from(times.min().item(), min(observed, 1000), setting.period)
    periods = periods_of(times, edges)
    if periods.min() >= 0 and (setting.period == "year" or not are_years(times)):
        return replace(file, periods=periods, edges=() if file.numbered else edges)
    message = (
        f"In {file.name}, the times of the unused column {quote(file.unused)} do not fit the "
        f"{setting.period}s observed, so the claims could not be checked for trends. Name their "
        "dates under 'date', and give the 'window'."
    )
    raise_caveats([Caveat("trend", message)])
    return file
