"""Signs, in the unused columns of a file of claims, that its amounts are not what they seem."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from riskval.base.arguments import Floats
from riskval.base.caveats import Caveat
from riskval.base.words import quote, quotes
from riskval.inputs.doubts import words
from riskval.inputs.tables.unused import Spare, Unused

_CURRENCIES = frozenset(
    """AED ARS AUD BGN BMD BRL CAD CHF CLP CNY COP CZK DEM DKK EGP EUR FRF GBP HKD HRK HUF IDR ILS
    INR ISK JPY KES KRW MAD MXN MYR NGN NOK NZD PEN PHP PLN RON RSD RUB SAR SEK SGD THB TRY TWD UAH
    USD VND ZAR € $ £ ¥""".split()  # noqa: SIM905
)
_FEWEST_CELLS = 10


def exposures(unused: Unused, amounts: Floats, *, policies: bool) -> Iterator[Caveat]:
    """A column that says for how long each row was at risk, where each was taken to be a period."""
    for column in unused.columns:
        values = column.numbers
        if values is None or not np.isfinite(values).all() or values.min() < 0:
            continue
        named, shares = column.name in words.EXPOSURE, values.max() < 1.05
        if policies:
            partial = values.mean() < 0.99 * min(values.max(), 366) or values.max() < 0.99
            found = partial and (named or _raises_the_chance(values, amounts[unused.at] > 0))
            advice = "each row was taken to be a policy for a whole period"
            key = "If it is the share of a period in force, name it under 'exposure'"
        else:
            # Beside claims, only a size of the book has few values; a sum insured has many.
            found = (
                named
                and np.ptp(values) > 0
                and (shares or 5 * np.unique(values).size < values.size)
            )
            advice = "the book was taken to be of one size throughout"
            key = "Give its size by period under 'growth'"
        if found:
            yield Caveat(
                "exposure",
                f"In {unused.file}, the unused column {quote(column.name)} looks like exposures, "
                f"with a mean of {values.mean():.3g}, but {advice}. {key}.",
            )
            return


def _raises_the_chance(values: Floats, claimed: NDArray[np.bool_]) -> bool:
    """Whether they reach a year, as shares or in days, and claims come in proportion to them."""
    values = values / 365 if values.max() > 2 else values
    if not (0.95 < values.max() < 1.05 and (values % 1).any() and claimed.any()):
        return False
    lift = values[claimed].mean() - values.mean()
    proportional = values.var() / values.mean()
    return bool(lift > max(proportional / 2, 3 * values.std() / np.sqrt(claimed.sum())))


def currencies(unused: Unused) -> Iterator[Caveat]:
    """A column that names several currencies."""
    for column in unused.columns:
        if column.numbers is not None:
            continue
        codes = column.labels.str.to_uppercase()
        found = sorted(codes.unique())
        if not 2 <= len(found) <= 100:
            continue
        known = codes.is_in(_CURRENCIES).sum() > 0.9 * len(codes)
        if column.name in words.CURRENCY or (known and len(_CURRENCIES.intersection(found)) > 1):
            yield Caveat(
                "currency",
                f"In {unused.file}, the unused column {quote(column.name)} names several "
                f"currencies ({quotes(found, most=4)}), but the amounts were added up as they "
                "stand. Name the column under 'currency', and give 'rates'.",
            )
            return


def triangle(unused: Unused, amounts: Floats) -> Iterator[Caveat]:
    """Two columns that place each row in a run-off triangle, or in a grid of running totals."""
    ranks = {c.name: found for c in unused.columns if (found := _ranks(c)) is not None}
    for origin, development in permutations(list(ranks)[:8], 2):
        if _is_a_triangle(ranks[origin], ranks[development], amounts[unused.at]):
            yield Caveat(
                "triangle",
                f"In {unused.file}, the columns {quote(origin)} and {quote(development)} make a "
                "run-off triangle, but each row was taken to be a claim. A premium needs the "
                "single claims: supply those.",
            )
            return


def _ranks(column: Spare) -> NDArray[np.intp] | None:
    values = column.numbers if column.numbers is not None else column.times
    if values is None or column.fractional:
        return None
    distinct, ranks = np.unique(values, return_inverse=True)
    return ranks if 4 <= distinct.size <= 400 else None


def _is_a_triangle(origin: NDArray[np.intp], step: NDArray[np.intp], amounts: Floats) -> bool:
    cells, which, rows = np.unique(origin * 400 + step, return_inverse=True, return_counts=True)
    # Several lines in one file give each cell as many rows.
    filled = cells.size / ((origin.max() + 1) * (step.max() + 1))
    if cells.size < _FEWEST_CELLS or np.ptp(rows) or filled < 0.4:
        return False
    lengths = np.bincount(cells // 400)
    shorter = -np.diff(lengths[-4:])
    if shorter[0] > 0 and not np.ptp(shorter):
        return True
    within = np.diff(cells // 400) == 0
    rises = np.diff(np.bincount(which, amounts))[within] >= 0
    return bool(lengths.min() >= 4 and rises.size >= 20 and rises.mean() > 0.9)
