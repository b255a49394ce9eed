"""Amounts as a file has them, to claims in one currency of which none is negative."""

from collections.abc import Mapping
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskval.base.arguments import Floats, as_choice, as_number
from riskval.base.caveats import Caveat, raise_caveats
from riskval.base.words import counted, figure, quotes
from riskval.errors import ArgumentError

Negative: TypeAlias = Literal["zero", "skip"]


def in_one_currency(
    amounts: Floats, currency: ArrayLike | None, rates: Mapping[str, float] | None
) -> Floats:
    """`rates` are the report's units for one of each currency, whatever its case."""
    if currency is None and not rates:
        return amounts
    if currency is None or np.size(currency) != amounts.size:
        raise ArgumentError("rates need the currency of each claim.")
    known = {
        name.strip().upper(): as_number(rate, f"The rate of {name}", above=0)
        for name, rate in (rates or {}).items()
    }
    labels, which = np.unique(np.asarray(currency, dtype=str), return_inverse=True)
    codes = [label.strip().upper() for label in labels]
    if lacking := sorted(set(codes) - set(known)):
        raise ArgumentError(
            f"'rates' has none for {quotes(lacking)}. Give the report's units for one of each; "
            "its own currency has the rate 1."
        )
    return amounts * np.array([known[code] for code in codes])[which]


def without_negatives(
    amounts: Floats, negative: Negative | None
) -> tuple[Floats, NDArray[np.bool_]]:
    """The amounts that are kept, and which those are. With None, negative ones stay."""
    below = amounts < 0
    if negative is None or not below.any():
        return amounts, np.ones(amounts.size, dtype=bool)
    skipped = as_choice(negative, "negative", ("zero", "skip")) == "skip"
    message = (
        f"{counted(int(below.sum()), 'amount is', 'amounts are')} below zero, by "
        f"{figure(-amounts[below].sum())} in all. Each was "
        f"{'left out' if skipped else 'set to zero'}, which gives no credit for it."
    )
    raise_caveats([Caveat("negative_claims", message, blocks_green=False)])
    kept = ~below if skipped else np.ones(amounts.size, dtype=bool)
    return amounts[kept].clip(0), kept
