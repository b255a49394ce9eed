"""A synthetic file of policies with a few faults, and the ledger that it should agree with."""

from typing import Any

import numpy as np

_LINES = "Motor", "Property", "Liability"


def _book(n: int = 12_000) -> dict[str, Any]:
    rng = np.random.default_rng(2026)
    line = rng.choice(3, n, p=[0.6, 0.3, 0.1])
    sums = np.round(np.array([3e4, 4e5, 1e6])[line] * rng.lognormal(0, 0.7, n), -2)
    return {
        "PolicyID": [f"P{number:06}" for number in range(1, n + 1)],
        "Line": np.array(_LINES)[line],
        "SumInsured": sums,
        "Inception": np.datetime64("2026-01-01") + rng.integers(0, 365, n),
    }


def policies() -> dict[str, Any]:
    """Four policies have lost their sum insured."""
    book = _book()
    sums = [int(amount) for amount in book["SumInsured"]]
    return book | {"SumInsured": [None if at % 3001 == 700 else s for at, s in enumerate(sums)]}


def ledger() -> dict[str, Any]:
    book = _book()
    totals = [int(book["SumInsured"][book["Line"] == line].sum()) for line in _LINES]
    return {"Line": list(_LINES), "Amount": totals}


TABLES = {"policies": policies, "ledger": ledger}
